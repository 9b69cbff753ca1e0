"""From assets as they were written to those that are planned, with a second try where it helps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintopt.errors import Mistake, option
from maintopt.numerics import Flags
from maintopt.plan.checks import RawProblems, raw_problems
from maintopt.plan.fitted import Fitted
from maintopt.plan.origins import Rows
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.settings import Limits
from maintopt.plan.siblings import Siblings
from maintopt.validation import ValidationErrors
from maintopt.wording import counted, first_few, shown

_MOST_NAMED = 10


def usable_assets(
    raw: RawAssets,
    fit: Callable[[RawAssets], Fitted],
    objective: str | None,
    limits: Limits,
    skip_bad_rows: bool,
) -> tuple[Fitted, list[Mistake | str]]:
    """The assets with their laws, and the mistakes that remain in them."""

    def checked(assets: RawAssets) -> tuple[Fitted, RawProblems]:
        siblings = Siblings(assets.table)
        fitted = fit(replace(assets, table=siblings.completed()))
        return fitted, raw_problems(fitted.assets, siblings, objective, limits)

    fitted, found = checked(raw)
    # A plan that has an answer without a column of repair times keeps that answer.
    if "failure_time" in found.missed_keys and raw.with_repair_times:
        raw = raw.with_repair_times()
        fitted, found = checked(raw)
    problems = [*found.general, *found.of_assets]
    if not found.of_assets or not _are_some_rows_of_a_table(raw, found.bad_rows):
        return fitted, problems
    if not skip_bad_rows:
        if not found.general and found.bad_rows.mean() <= 0.1:
            last = found.of_assets[-1]
            advice = f"To plan without such rows, add {option('skip_bad_rows', True)}."
            problems[-1] = replace(last, remedy=f"{last.remedy} {advice}".strip())
        return fitted, problems
    rest, left = checked(_without(raw, found, limits))
    # A mistake that moves on to another row is one of the whole plan.
    return (fitted, problems) if left.of_assets else (rest, left.general)


def as_skipped(mistake: Mistake) -> str:
    """The warning that takes the place of a mistake, once its row is left out."""
    return str(replace(mistake, remedy="The row is skipped." if mistake.place else ""))


def _are_some_rows_of_a_table(raw: RawAssets, bad: Flags) -> bool:
    """Whether the `bad` assets are all in the table, which comes last, and leave some of it."""
    rows = raw.table.origins[-1]
    if not isinstance(rows, Rows):
        return False
    in_table = raw.table.table_rows >= 0
    return not bad[~in_table].any() and not bad[in_table].all()


def _without(raw: RawAssets, found: RawProblems, limits: Limits) -> RawAssets:
    table, rows = raw.table, np.flatnonzero(found.bad_rows)

    def line(row: int) -> str:
        origin, position = table.origin(row)
        assert isinstance(origin, Rows)
        label = f"{'line' if origin.file else 'row'} {shown(origin.labels[position])}"
        return f"{label} ({shown(table.names[row])})" if table.names[row] else label

    counted_in = "the totals" if limits == Limits() else "the totals and the shared limits"
    summary = (
        f"Skipped {counted(len(rows), 'bad row')} of assets, which {counted_in} leave out: "
        f"{first_few(rows, _MOST_NAMED, line)}."
    )
    return replace(
        raw,
        table=table.take(~found.bad_rows),
        mistakes=ValidationErrors(),
        warnings=(*raw.warnings, *map(as_skipped, found.of_assets)),
        notes=(*raw.notes, summary),
    )

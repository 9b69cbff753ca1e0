"""The checks on a table of assets as a whole, which give each mistake its place."""

from typing import NamedTuple

import numpy as np

from maintopt.errors import Mistake, option
from maintopt.lifetime import LAWS, law_keys
from maintopt.numerics import Flags
from maintopt.plan.columns.cells import written
from maintopt.plan.columns.headings import key_of
from maintopt.plan.columns.lookalikes import suggested_key
from maintopt.plan.keys import STRATEGY_KEYS, plain, without_unit
from maintopt.plan.origins import Rows
from maintopt.plan.raw_assets import RawAssets, marked_unreadable
from maintopt.plan.settings import DEFAULTS, LIMIT_KEYS, Limits
from maintopt.plan.siblings import Siblings, anywhere
from maintopt.plan.table import AssetTable
from maintopt.plan.value_checks import value_mistakes
from maintopt.policies import POLICIES
from maintopt.validation import Fault, ValidationErrors
from maintopt.wording import closest, printable, shown

_LABELS = ("title", "currency")
"""The settings that are also usual headings in a register."""


def table_problems(table: AssetTable, objective: str | None, limits: Limits) -> list[Mistake]:
    """The mistakes in a table that was made or changed in code, and so was not read."""
    table = table.by_mode()[0]
    siblings = Siblings(table)
    mistakes = value_mistakes(table, objective, limits, is_raw=False)
    mistakes = siblings.unsound_modes().followed_by(siblings.without_echoes(mistakes))
    for key, codes, choices in (("law", table.law, LAWS), ("policy", table.policy, POLICIES)):
        mistakes.add(
            (codes < 0) | (codes >= len(choices)),
            key,
            f"the code is not that of a {key}.",
            f"Use 0 to {len(choices) - 1}.",
        )
    repeats = ValidationErrors() if table.has_repeats else siblings.repeated_names()
    return located(repeats, table) + located(mistakes, table)


class RawProblems(NamedTuple):
    """All that is wrong with assets as they were written."""

    general: list[Mistake | str]
    """The mistakes that belong to no one asset."""
    of_assets: list[Mistake]
    bad_rows: Flags
    missed_keys: list[str]
    """The keys that columns were plainly meant for, though their headings do not say so."""


def raw_problems(
    raw: RawAssets, siblings: Siblings, objective: str | None, limits: Limits
) -> RawProblems:
    """`raw` is complete and fitted, and `siblings` are its rows as they were written."""
    table, problems, missed = raw.table, list(raw.problems), []
    mistakes = value_mistakes(table, objective, limits, is_raw=True)
    # A column that looks like a misspelt key is at fault if that key would clear up mistakes.
    for heading, key in _lookalikes(table).items() if mistakes else ():
        amended = marked_unreadable(table, key, written(table.extra[heading]))
        fewer = value_mistakes(amended, objective, limits, is_raw=True)
        if len(fewer) < len(mistakes) or _completes_a_life(table, key):
            table, mistakes = amended, fewer
            problems.append(_not_a_key(table, heading, key))
            missed.append(key)
    repeats = ValidationErrors() if _is_numbered(table) else siblings.repeated_names()
    together = siblings.mistakes().followed_by(Siblings(table).unsound_modes())
    mistakes = siblings.without_echoes(mistakes)
    mistakes = repeats.followed_by(raw.mistakes).followed_by(together).followed_by(mistakes)
    bad_rows = np.zeros(len(table), bool)
    for kind in mistakes.kinds:
        bad_rows[kind.rows] = True
    if mistakes:
        # An asset without one of its modes or options would get a wrong answer.
        bad_rows = anywhere(siblings.asset, bad_rows)
    return RawProblems(problems, located(mistakes, table), bad_rows, missed)


def table_warnings(table: AssetTable) -> tuple[str, ...]:
    """Doubts about the columns that are carried to the output unread."""
    doubts = {
        heading: _not_a_key(table, heading, key) for heading, key in _lookalikes(table).items()
    }
    for heading in table.extra if _has_rows(table) else ():
        if plain(heading) in (*LIMIT_KEYS, *DEFAULTS) and plain(heading) not in _LABELS:
            problem = f"{plain(heading)} is set for a whole plan, in a plan file."
            doubts[heading] = Mistake(_rows(table).heading(heading), problem)
    return tuple(f"{doubt} The column is only carried to the output." for doubt in doubts.values())


def located(errors: ValidationErrors, table: AssetTable) -> list[Mistake]:
    """The mistakes with their places, in the order of the rows."""
    found: list[tuple[int, Mistake]] = []
    counts = []
    for key, listed, every in errors.kinds:
        # A row of costs may have become many assets, which all have its mistakes.
        total = len(np.unique(table.origin_rows[every]))
        if total > 1 and _is_missing_column(table, key, listed):
            row, fault = next(iter(listed.items()))
            rows = "1 more row needs" if total == 2 else f"{total - 1:,} more rows need"
            also = f"{fault.remedy} The table has no such column, and {rows} it too."
            listed, total = {row: fault._replace(remedy=also.strip())}, 1
        for row, (problem, remedy, value) in listed.items():
            found.append((row, Mistake(table.place(row, key), problem, remedy, key, value)))
        if more := total - len(np.unique(table.origin_rows[list(listed)])):
            place = table.place(max(listed), key)
            counts.append(
                Mistake("", f"... and {more:,} more like the mistake at {place}.", key=key)
            )
    once = {str(mistake): mistake for _, mistake in sorted(found, key=lambda pair: pair[0])}
    return [*once.values(), *counts]


def _is_missing_column(table: AssetTable, key: str | None, listed: dict[int, Fault]) -> bool:
    """Whether these are all one mistake: the user's table has no column for the key."""
    origin, _ = table.origin(min(listed))
    return (
        isinstance(origin, Rows)
        and key is not None
        and key not in origin.headings
        and len(set(map(str, listed.values()))) == 1
    )


def _completes_a_life(table: AssetTable, key: str) -> bool:
    """Whether `key` may be one of two misspelt keys of a law. Mending it alone would not help."""
    return key in law_keys() and bool((table.law < 0).all())


def _is_numbered(table: AssetTable) -> bool:
    """Whether the names are just the numbers of its rows."""
    first, *others = table.origins
    is_nameless = not others and isinstance(first, Rows) and "name" not in first.headings
    return is_nameless and all(map(str.isdigit, table.names))


def _has_rows(table: AssetTable) -> bool:
    return any(isinstance(origin, Rows) for origin in table.origins)


def _rows(table: AssetTable) -> Rows:
    """The user's table, which is where extra columns come from."""
    return next(origin for origin in table.origins if isinstance(origin, Rows))


def _lookalikes(table: AssetTable) -> dict[str, str]:
    """The headings that look like a key that has no column, each with that key."""
    if not table.extra or not _has_rows(table):
        return {}
    taken = {*_rows(table).headings, *_rows(table).idle}
    return {
        heading: key
        for heading in table.extra
        if heading not in _rows(table).settled
        and (key := suggested_key(heading, table.extra[heading], taken))
        # A heading that is a key's own name was set aside on purpose.
        and key_of(heading) not in (key, *STRATEGY_KEYS)
    }


def _not_a_key(table: AssetTable, heading: str, key: str) -> Mistake:
    problem = f"{shown(heading)} is not an asset key."
    advice = f'Did you mean "{key}"?'
    if not closest(without_unit(heading), [key]):
        advice += f" If so, add {option('columns', f'{printable(heading)}={key}')}."
    return Mistake(_rows(table).heading(heading), problem, advice, heading)

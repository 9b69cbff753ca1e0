"""The tables of a result's assets: the decision for each, and the figures behind it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from maintopt.numerics import Ints
from maintopt.plan import allowed
from maintopt.report import actions
from maintopt.report.decisions import KEEP, Decisions
from maintopt.report.description import (
    EVERYWHERE,
    TERMINAL,
    TERMINAL_ROWS,
    Column,
    Description,
    Medium,
    Paragraph,
    Table,
)
from maintopt.report.formatting import (
    STATISTIC_HEADINGS,
    band,
    column_format,
    minimised_quantity,
    percent,
)

ALL_ON_A_PAGE = 24
"""Up to this many assets all get a row and a curve on a page."""
_MOST_IN_WORDS = 5000
_ENDS = (("from", "low"), ("to", "high"))


def decision_table(found: Decisions, rows: Ints | None = None, title: str = "") -> Description:
    """Every asset with the totals, or only those in `rows`.

    With neither today's intervals nor ages there is room for the figures too.
    """
    result, rows = found.result, _in_order(found, rows)
    columns = [*_names(found, rows), *_decision(found, rows), *_statistic(found, rows)]
    if result.saving:
        columns.append(_saving(found, rows))
    if not _has_two_tables(found):
        columns += [*_minimised(found, rows), *_intervals(found, rows), *_others(found, rows)]
    elif not (result.saving or result.robustness):
        columns += _minimised(found, rows)
    yield _table(found, columns, title)
    yield Paragraph(" ".join(_key(found)), "aside")


def figures_table(found: Decisions, rows: Ints | None = None) -> Description:
    """What `decision_table` had no room for."""
    if _has_two_tables(found):
        rows, never = _in_order(found, rows), _never(found)
        columns = [next(_names(found, rows)), _times(found, rows, "Best", "interval", blank=never)]
        columns += [*_intervals(found, rows), *_minimised(found, rows), *_others(found, rows)]
        yield _table(found, columns, "At the best intervals")


def searchable_table(found: Decisions) -> Table:
    """Every asset of a fleet, in columns that can be sorted."""
    result, rows, unit = found.result, found.order, found.units.time_unit
    columns = list(_names(found, rows))
    if found.has_today:
        columns.append(Column("Today", found.today[rows], unit, digits=7))
    if len(rows) <= _MOST_IN_WORDS:
        columns.append(_words("What to do", rows, found.what_to_do))
    else:
        said = np.where(found.keep, KEEP, actions.actions(result))
        columns.append(Column("What to do", said[rows], numeric=False))
    columns.append(Column("Interval", found.interval[rows], unit))
    if "safe_low" in result.assets:
        columns += [_times(found, rows, f"Safe {x}", f"safe_{y}") for x, y in _ENDS]
    elif not found.has_today:
        columns += _rounded(found, rows)
    if found.has_ages:
        columns.append(_words("Next due", rows, found.next_due))
    columns += _statistic(found, rows, len(rows))
    if result.saving:
        columns.append(_saving(found, rows))
    columns += _minimised(found, rows)
    if not (found.has_ages and found.has_today):
        columns.append(_failures(found, rows, EVERYWHERE))
    return Table(columns, noun="asset", page_rows=ALL_ON_A_PAGE)


def _in_order(found: Decisions, rows: Ints | None) -> Ints:
    return found.order if rows is None else found.order[np.isin(found.order, rows)]


def _never(found: Decisions) -> str:
    return "never" if actions.checked(found.table).any() else "to failure"


def _has_two_tables(found: Decisions) -> bool:
    return found.has_today or found.has_ages or bool(found.result.robustness)


def _table(found: Decisions, columns: list[Column], title: str) -> Table:
    if len(columns[0].values) < len(found.table):
        columns = [replace(column, total=None) for column in columns]
    return Table(columns, title, "asset", stacked=True)


def _words(heading: str, rows: Ints, write: Callable[[int], str], **style: Any) -> Column:
    return Column(heading, rows, numeric=False, wraps=False, write=write, **style)


def _times(found: Decisions, rows: Ints, heading: str, key: str, **style: Any) -> Column:
    values = found.result.assets[key].to_numpy(float)[rows]
    return Column(heading, values, found.units.time_unit, **style)


def _names(found: Decisions, rows: Ints) -> Iterator[Column]:
    yield Column("Asset", actions.labels(found.table)[rows], total="Total", numeric=False)
    if found.table.description_heading:
        yield Column("Description", found.table.descriptions[rows], numeric=False, under=True)


def _decision(found: Decisions, rows: Ints) -> Iterator[Column]:
    year = bool(found.units.year)
    if found.has_today:
        yield _words("Today", rows, found.today_in_words)
        if year:
            yield _words("", rows, found.today_exactly, under=True)
    yield _words("What to do", rows, found.what_to_do)
    if year:
        yield _words("", rows, found.in_other_words, under=True)
    if found.has_ages:
        yield _words("Next due", rows, found.next_due)
        yield _words("", rows, found.beside_due, under=True)


def _statistic(found: Decisions, rows: Ints, shown: int = TERMINAL_ROWS) -> Iterator[Column]:
    """What a robust plan minimised. It is worked out only for the rows that can be `shown`."""
    result, units = found.result, found.units
    if result.robustness and result.objective is not None:
        unit, scale = units.of_statistic
        values = np.full(len(rows), np.nan)
        values[:shown] = scale * found.statistic(rows[:shown])
        heading = STATISTIC_HEADINGS[units.statistic].format(units.minimised)
        is_money = (unit, scale) == units.costs and bool(units.year)
        yield Column(heading, values, unit, scale * result.objective, is_money=is_money)


def _saving(found: Decisions, rows: Ints) -> Column:
    (unit, scale), total = found.units.scaled, found.total_saving or 0.0
    values = scale * found.saving[rows]
    return Column("Saving", values, unit, scale * total, digits=3, is_money=found.units.in_money)


def _rounded(found: Decisions, rows: Ints) -> Iterator[Column]:
    assets = found.result.assets
    if not assets["round_interval"].equals(assets["interval"]):
        yield _times(found, rows, "Rounded", "round_interval", digits=7, media=~TERMINAL)


def _intervals(found: Decisions, rows: Ints) -> Iterator[Column]:
    """A column with nothing to say is left out. A terminal has room for fewer than a page."""
    result, plan, assets = found.result, found.result.plan, found.result.assets

    def ranges(heading: str, kind: str, digits: int, media: Medium) -> Column:
        ends = np.stack([assets[f"{kind}_{end}"].to_numpy(float)[rows] for _, end in _ENDS], 1)
        shown = ends[:TERMINAL_ROWS]
        form = column_format(shown[~(shown < 1e-6 * shown[:, 1:])], digits)
        unit = found.units.time_unit
        return Column(heading, ends, unit, write=lambda x: band(x, form), media=media)

    if assets["interval"].notna().any():
        yield from _rounded(found, rows)
        yield ranges(f"Within {percent(plan.tolerance)}", "band", 3, EVERYWHERE)
        if "safe_low" in assets:
            yield ranges("Safe range", "safe", 5, ~TERMINAL)
    never = _never(found)
    if allowed.KEY in plan.table.texts:
        yield _times(found, rows, "If free", "free_interval", blank=never, media=TERMINAL)
    if result.robustness and result.robustness.nominal:
        yield _times(found, rows, "Nominal", "nominal_interval", blank=never, media=TERMINAL)


def _minimised(found: Decisions, rows: Ints) -> Iterator[Column]:
    yield from (_cost if found.units.minimised == "cost" else _downtime)(found, rows, EVERYWHERE)


def _others(found: Decisions, rows: Ints) -> Iterator[Column]:
    if found.units.minimised != "cost":
        yield from _cost(found, rows, EVERYWHERE)
    elif found.result.downtime:
        yield from _downtime(found, rows, TERMINAL)
    yield _failures(found, rows, EVERYWHERE if found.result.objective is None else TERMINAL)


def _cost(found: Decisions, rows: Ints, media: Medium) -> Iterator[Column]:
    if (total := found.result.cost_rate) is not None:
        (unit, scale), is_money = found.units.costs, bool(found.units.year)
        values = scale * found.result.assets["cost_rate"].to_numpy()[rows]
        yield Column("Cost", values, unit, scale * total, is_money=is_money, media=media)


def _downtime(found: Decisions, rows: Ints, media: Medium) -> Iterator[Column]:
    shares, total = found.result.assets["downtime"].to_numpy()[rows], found.result.downtime or 0.0
    yield Column("Downtime", 100 * shares, "% of time", 100 * total, digits=3, media=media)


def _failures(found: Decisions, rows: Ints, media: Medium) -> Column:
    result, (unit, scale) = found.result, found.units.yearly
    # A hidden failure stops nothing and so counts as 0, which would read as "never fails".
    rates = np.where(actions.proof_tested(found.table), np.nan, result.assets["failure_rate"])
    total = scale * (result.failure_rate or 0.0)
    return Column(
        "Failures", scale * rates[rows], unit, total, digits=3, blank="hidden", media=media
    )


def _key(found: Decisions) -> Iterator[str]:
    """What the decision table cannot be read without."""
    result, units = found.result, found.units
    if found.has_ages and units.year:
        yield f"Dates are counted from {result.plan.as_of}."
    if (found.table.use_share != 1).any():
        yield 'For a part-time asset, "run" marks running time, and the rest is calendar time.'
    if units.discount_rate and result.cost_rate is not None:
        yield (
            f"Each cost is an equivalent yearly cost at {percent(units.discount_rate, 6)}: the "
            "steady amount with the same present value, from new."
        )
    if result.robustness and result.objective is not None:
        if len(found.table) > 1 and (units.statistic not in ("mean", "asset_mse")):
            yield (
                f"Each asset's {minimised_quantity(result.plan)} is its own, so the rows need not "
                "add up to the plan's total."
            )
        yield f"Any other {units.minimised} or saving is at the stated inputs."
    if result.plan.groups:
        yield "What a group loses while it is down counts only in the total."

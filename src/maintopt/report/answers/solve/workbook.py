"""The summary sheet, which lets a result's workbook be sent on as it is."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from maintopt.files.xlsx import Layout, Line
from maintopt.plan import Plan
from maintopt.report.actions import own_headings
from maintopt.report.answers.solve.findings import optimality_gap, verdict
from maintopt.report.decisions import decision_table
from maintopt.report.description import Description
from maintopt.report.formatting import Units, percent, stated, versions, with_unit
from maintopt.report.workbook import LaidOutSheet
from maintopt.results.result import Result
from maintopt.wording import counted, listed, some_names

_MOST_BESIDE = 5
"""Any more of the user's own columns would push the decision off the page, so they follow it."""


class _Column(NamedTuple):
    heading: str
    values: Any
    total: float | str | None = None
    is_money: bool = False
    as_given: bool = False
    warns_if_overdue: bool = False


def sheets(result: Result) -> Description:
    if result.status != "infeasible":
        yield _summary(result)


def _summary(result: Result) -> LaidOutSheet:
    plan, decisions = result.plan, decision_table(result)
    table, rows = plan.table, decisions.index.to_numpy()
    own = [
        _Column(heading, table.extra[heading][rows], as_given=True)
        for heading in own_headings(table)
    ]
    name = _Column("Asset", decisions["name"], "Total", warns_if_overdue=True)
    printed = [name, *own[:_MOST_BESIDE], *_decision_columns(result, decisions)]
    columns = [*printed, *own[_MOST_BESIDE:]]
    late = decisions["overdue"].to_numpy()
    layout = Layout(
        above=list(_opening(result, decisions)),
        below=list(_closing(result, decisions)),
        totals={n: one.total for n, one in enumerate(columns) if one.total is not None},
        money=[n for n, one in enumerate(columns) if one.is_money],
        currency=plan.currency,
        as_given=[n for n, one in enumerate(columns) if one.as_given],
        alerts={n: late for n, one in enumerate(columns) if one.warns_if_overdue},
        printed_columns=len(printed),
        opens_first=True,
    )
    frame = pd.DataFrame({n: np.asarray(one.values) for n, one in enumerate(columns)})
    return LaidOutSheet(
        "summary", frame.set_axis([c.heading for c in columns], axis=1), layout=layout
    )


def _decision_columns(result: Result, decisions: pd.DataFrame) -> Iterator[_Column]:
    """A column with nothing to say is left out."""
    table, units, rows = result.plan.table, Units.of(result.plan), decisions.index.to_numpy()
    unit = units.time_unit and units.time_unit + " run" * bool((table.use_share != 1).any())

    def of_money(quantity: str) -> str:
        return with_unit(f"{quantity} {units.yearly[0]}", units.currency)

    if "option" in table.texts:
        yield _Column("Option", table.texts["option"][rows])
    if (table["count"] > 1).any():
        yield _Column("Units", np.fmax(table["count"][rows], 1))
    if decisions["today"].notna().any():
        today = decisions["today"].astype(object).where(decisions["today"] != np.inf, "never")
        yield _Column(with_unit("Interval today", unit), today.infer_objects())
    yield _Column("What to do", decisions["what_to_do"])
    if decisions["interval"].notna().any():
        yield _Column(with_unit("Interval to use", unit), decisions["interval"])
    if decisions["due_date"].notna().any():
        yield _Column("Next due", decisions["due_date"], warns_if_overdue=True)
    elif decisions["due_in"].notna().any():
        yield _Column(with_unit("Next due in", unit), decisions["due_in"], warns_if_overdue=True)
    if decisions["overdue"].any():
        yield _Column("Overdue by", decisions["overdue_by"], warns_if_overdue=True)
    if result.cost_rate is not None:
        heading = of_money("Equivalent cost" if units.discount_rate else "Cost")
        yield _Column(heading, decisions["cost"], units.costs[1] * result.cost_rate, is_money=True)
    if result.downtime:
        shares = 100 * result.assets["downtime"].to_numpy()[rows]
        yield _Column(
            "Downtime (% of time)", np.where(shares > 0, shares, np.nan), 100 * result.downtime
        )
    if result.saving:
        is_money = units.minimised == "cost"
        heading = of_money("Saving") if is_money else "Downtime saved (% of time)"
        yield _Column(heading, decisions["saving"], decisions.attrs["saving"], is_money)


def _opening(result: Result, decisions: pd.DataFrame) -> Iterator[Line]:
    """These stay in view with the headings, so they are few and short."""
    units, headline = Units.of(result.plan), verdict(result)
    if 0 < abs(saving := decisions.attrs["saving"] or 0) < np.inf:
        change = units.change(abs(saving) / units.scaled[1])
        headline += f" Against today, the changes {'save' if saving > 0 else 'add'} {change}."
    yield Line(result.plan.title or "Maintenance intervals", "title")
    yield Line(headline, "strong")
    alerts = []
    if late := int(decisions["overdue"].sum()):
        alerts.append(f"Work is overdue on {counted(late, 'asset')}, marked in red.")
    if result.warnings:
        alerts.append(f"See the {counted(len(result.warnings), 'warning')} under the table.")
    if alerts:
        yield Line(" ".join(alerts), "alert")


def _closing(result: Result, decisions: pd.DataFrame) -> Iterator[Line]:
    if len(late := decisions[decisions["overdue"]]):
        each = (
            f"{name} by {by}" for name, by in zip(late["name"], late["overdue_by"], strict=True)
        )
        yield from (Line("Overdue", "strong"), Line(", ".join(each) + ".", "alert"), Line(""))
    if result.warnings:
        yield Line("Warnings", "strong")
        yield from (Line(warning, "alert") for warning in result.warnings)
        yield Line("")
    yield Line("What this rests on", "strong")
    yield from map(Line, optimality_gap(result))
    if decisions["keep"].any():
        yield Line(
            "Today's interval is kept where it is within "
            f"{percent(result.plan.tolerance)} of the best. The figures are those of the best "
            "intervals, except that no saving is counted for an interval that is kept."
        )
    if result.plan.groups:
        yield Line("The totals count each group of unlike assets as a whole: see the sheet groups.")
    yield from map(Line, _settings(result.plan))


def _settings(plan: Plan) -> Iterator[str]:
    units, limits = Units.of(plan), plan.limits
    kept_to = [
        limits.reliability
        and f"a reliability of {stated(limits.reliability)} over "
        f"{units.time(limits.mission_time or 0.0, 12)}",
        limits.downtime and f"a downtime of at most {percent(limits.downtime, 12)}",
        limits.budget and f"a budget of {units.cost(limits.budget, 12)}",
    ]
    if any(kept_to):
        yield f"The intervals keep to {listed([one for one in kept_to if one], 'and')}."
    if plan.time_per_year:
        year = "" if plan.time_per_year == 1 else f"A year is {units.time(plan.time_per_year, 6)}. "
        yield f"{year}Ages and dates are as of {plan.as_of}."
    if plan.discount_rate:
        yield f"Costs are discounted at {percent(plan.discount_rate, 6)} a year."
    for noise in plan.noise:
        whose = some_names(np.array(noise.assets, object)) if noise.assets else "each asset"
        levels = [one if isinstance(one, str) else stated(one) for one in noise.levels or ()]
        how = listed(levels) if levels else f"off by {percent(noise.spread, 6)} either way"
        yield f"The {noise.parameter} of {whose} may be {how}."
    if plan.factors is not None:
        yield "The figures in the table are at the stated inputs."
    files = listed(dict.fromkeys(path.name for path in plan.sources), "and") if plan.sources else ""
    yield f"Computed{files and ' from '}{files} with {versions()}."

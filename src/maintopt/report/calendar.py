"""A calendar for people: sentences, terminal tables and the sheets of a workbook."""

from collections.abc import Iterator
from typing import TextIO

import pandas as pd
from rich.console import RenderableType

from maintopt.analysis.wording import some
from maintopt.report.figures import Units, number, percent
from maintopt.report.table import Column
from maintopt.report.terminal import Page, laid_out
from maintopt.scheduling import Calendar
from maintopt.wording import counted

_MOST_ROWS = 60


def render(calendar: Calendar, stream: TextIO) -> str:
    return laid_out(lambda page: _parts(calendar, page), stream)


def extra_sheets(calendar: Calendar) -> dict[str, pd.DataFrame]:
    sheets = {
        "periods": calendar.periods,
        "assets": calendar.assets,
        "limits": calendar.limits,
        "findings": pd.DataFrame({"finding": [verdict(calendar), *findings(calendar)]}),
        "assumptions": pd.DataFrame({"assumption": [*calendar.assumptions, *calendar.warnings]}),
    }
    return {title: frame for title, frame in sheets.items() if len(frame)}


def verdict(calendar: Calendar) -> str:
    if calendar.status == "infeasible":
        return "Infeasible: there is no calendar."
    size = (
        f"{counted(len(calendar.jobs), 'job')} in {counted(len(calendar.periods), 'period')} "
        f"from {calendar.periods['start'][0]}"
    )
    if calendar.status == "optimal":
        return f"Optimal: {size}."
    return (
        f"Feasible: {size}. A better calendar could save at most {percent(calendar.gap, 2)} of "
        f"the whole objective, which is {percent(calendar.extra_gap, 2)} of the part above the "
        "ideal."
    )


def findings(calendar: Calendar) -> list[str]:
    if calendar.objective is None or calendar.ideal is None:
        return list(calendar.diagnosis)
    plan, assets, said = calendar.plan, calendar.assets, []
    units = Units.of(plan)
    if calendar.extra_cost is not None:
        said.append(
            f"Cost above the unconstrained ideal: {number(calendar.extra_cost)}, of which "
            f"{number(calendar.moving_cost)} is for moving jobs and "
            f"{number(calendar.setup_cost)} for set-ups."
        )
    if plan.objective == "downtime":
        said.append(f"Downtime above the ideal: {units.time(calendar.extra_downtime or 0.0)}.")
    if calendar.extra_cost is not None or plan.objective == "downtime":
        name = plan.objective if plan.factors is None else f"statistic {plan.robust.statistic}"
        said.append(
            f"The {name} is {units.optimum(calendar.objective)}, against "
            f"{units.optimum(calendar.ideal)} with every job on its ideal date."
        )
    for limit in calendar.limits.itertuples():
        holds = f"The {limit.name} limit of {number(limit.target, 12)} holds as a long-run rate"
        said.append(f"{holds}, at {number(limit.value, 6)}.")
        if limit.name == "reliability":
            said[-1] += (
                f" On these dates it averages {number(limit.horizon_average, 6)}, and is "
                f"{number(limit.horizon_lowest, 6)} at its lowest."
            )
    lists = {
        "Past a cap or longest interval, so done as early as possible": assets["past_limit"],
        "Overdue": assets["overdue"] & ~assets["past_limit"],
        "Due before the horizon ends, but left until then, at a price": assets["deferred"],
        "Run to failure, with no jobs": assets["action"] == "run_to_failure",
    }
    names = assets["name"].to_numpy()
    return said + [f"{title}: {some(names[rows])}." for title, rows in lists.items() if rows.any()]


def _parts(calendar: Calendar, page: Page) -> Iterator[RenderableType]:
    if calendar.plan.title:
        yield page.text(calendar.plan.title, "bold")
    yield page.text(verdict(calendar), "bold")
    for title, frame, columns, with_total in (
        ("Work list", calendar.jobs, _job_columns, False),
        ("By period", _idle_runs_merged(calendar.periods), _period_columns, True),
    ):
        if len(frame):
            yield from ("", page.text(title, "bold"))
            yield page.table(columns(frame, calendar.plan.time_unit), with_total)
        if len(frame) > _MOST_ROWS:
            yield page.text(
                f"These are the first {_MOST_ROWS} of {len(frame):,} rows. For all of them, use "
                "--out FILE.xlsx or --json."
            )
    yield from ("", page.points(findings(calendar)))
    if calendar.assumptions:
        yield from ("", page.text("Assumed", "bold"))
        yield page.points(calendar.assumptions)


def _job_columns(jobs: pd.DataFrame, unit: str) -> list[Column]:
    jobs = jobs.head(_MOST_ROWS)
    actions = jobs["action"].where(~jobs["overdue"], jobs["action"] + ", overdue")
    return [
        Column("Asset", list(jobs["name"]), numeric=False),
        Column("Date", list(jobs["date"]), numeric=False),
        Column("Action", list(actions), numeric=False),
        Column("Crew", [number(hours) for hours in jobs["crew_hours"]], "hours"),
        Column("Age", [number(age) for age in jobs["age"]], unit),
        Column("Shift", [number(shift, 3) for shift in jobs["shift"]], unit),
        Column("Price", [number(round(cost, 6), 3) for cost in jobs["moving_cost"]], "of shift"),
    ]


def _idle_runs_merged(periods: pd.DataFrame) -> pd.DataFrame:
    """A row for each period with work, and one for each run of open or closed ones without."""
    if periods.empty:
        return periods
    busy, closed = periods["jobs"] > 0, periods["blackout"]
    runs = periods.groupby(
        (busy | busy.shift(fill_value=True) | (closed != closed.shift())).cumsum()
    )
    amounts = runs[list(periods.select_dtypes("number"))].sum(min_count=1)
    return amounts.assign(
        start=runs["start"].first(), blackout=runs["blackout"].first(), periods=runs.size()
    )


def _period_columns(periods: pd.DataFrame, _: str) -> list[Column]:
    shown = periods.head(_MOST_ROWS)

    def column(heading: str, name: str, unit: str = "", digits: int = 4) -> Column:
        total = number(periods[name].sum(skipna=False), digits)
        return Column(heading, [number(value, digits) for value in shown[name]], unit, total)

    starts = shown["start"].where(~shown["blackout"], shown["start"] + " blackout")
    return [
        Column("From", list(starts), total="Total", numeric=False),
        column("Periods", "periods"),
        column("Jobs", "jobs"),
        column("Load", "crew_load", "hours"),
        column("Crew", "crew_hours", "hours"),
        column("Spend", "spend"),
        column("Failures", "expected_failures", "expected", 3),
        column("Their", "failure_cost", "cost"),
    ]

"""The page for a calendar."""

from typing import Any

import plotly.graph_objects as go

from maintopt.analysis.wording import some
from maintopt.report.calendar import findings, verdict
from maintopt.report.figures import number, percent
from maintopt.report.html.calendar_charts import MOST_ASSETS, charts
from maintopt.report.html.frame import fragment, render
from maintopt.report.html.listing import listing
from maintopt.report.html.versions import versions
from maintopt.scheduling import Calendar
from maintopt.wording import counted

_MOST_PRINTED_JOBS, _MOST_NOTEBOOK_JOBS = 400, 20
_RULES = (
    "Every job is done as dated. Plan again after a failure that renews a unit.",
    "The tables and charts are at the stated parameters.",
    "No job is dated in a blackout. The charts shade only those that take a whole period.",
)


def document(calendar: Calendar) -> str:
    drawn, feasible = charts(calendar), calendar.status != "infeasible"
    return render(
        "calendar.html",
        title=calendar.plan.title or "Preventive work",
        with_charts=bool(drawn),
        feasible=feasible,
        lead=_lead(calendar),
        findings=[verdict(calendar)] * feasible + findings(calendar),
        warnings=calendar.warnings,
        tiles=_tiles(calendar) if feasible else [],
        timelines=[chart for name, chart in drawn.items() if name.startswith("timeline")],
        undrawn=max(calendar.jobs["name"].nunique() - MOST_ASSETS, 0) if feasible else 0,
        charts=drawn,
        jobs=_work_list(calendar, _MOST_PRINTED_JOBS) if len(calendar.jobs) else None,
        overtime=_overtime(calendar) if len(calendar.overtime) else None,
        assumptions=[*calendar.assumptions, *(_RULES if feasible else ())],
        inputs=_inputs(calendar),
    )


def figures(calendar: Calendar) -> dict[str, go.Figure]:
    """`timeline` (continued in `timeline 2`…), `crew`, `spend` and `failures`; or `overtime`."""
    return {name: chart.figure for name, chart in charts(calendar).items()}


def summary(calendar: Calendar) -> str:
    """A few lines of HTML, for a notebook."""
    table = _work_list(calendar, _MOST_NOTEBOOK_JOBS) if len(calendar.jobs) else {}
    said = [*findings(calendar), *calendar.warnings]
    return fragment("brief.html", lead=verdict(calendar), said=said, **table)


def _lead(calendar: Calendar) -> str:
    if calendar.status == "infeasible":
        if len(short := calendar.overtime):
            return (
                f"There is no calendar within the crew's hours. There is one with "
                f"{number(short['overtime'].sum())} h of overtime, in "
                f"{counted(len(short), 'period')}."
            )
        return "There is no calendar: the plan's limits cannot be met."
    jobs = calendar.jobs
    if jobs.empty:
        return "No preventive job is needed in these periods."
    first = jobs["date"].iloc[0]
    return (
        f"Do {counted(len(jobs), 'job')} on {counted(jobs['name'].nunique(), 'asset')}. Start on "
        f"{first} with {some(jobs['name'][jobs['date'] == first].to_numpy())}."
    )


def _tiles(calendar: Calendar) -> list[tuple[str, ...]]:
    periods, assets = calendar.periods, calendar.assets
    load, hours = periods["crew_load"].sum(), periods["crew_hours"].sum(skipna=False)
    used = f"{percent(load / hours, 2)} of the {number(hours)} available" if hours > 0 else ""
    cost = periods["failure_cost"].sum(skipna=False)
    tiles: list[tuple[str, ...]] = [("Crew hours", number(load), used)]
    if periods["spend"].notna().all():
        tiles.append(("Planned spend", number(periods["spend"].sum()), "on jobs and set-ups"))
    failures = number(periods["expected_failures"].sum(), 3)
    tiles.append(("Expected failures", failures, f"costing {number(cost)}" if cost > 0 else ""))
    overdue = int(assets["overdue"].sum())
    note = f"of {counted(len(assets), 'asset')}, at the start"
    return [*tiles, ("Overdue", f"{overdue:,}", note, "bad" if overdue else "good")]


def _work_list(calendar: Calendar, most_rows: int) -> dict[str, Any]:
    jobs, unit = calendar.jobs, calendar.plan.time_unit
    cells = {
        ("Date", ""): jobs["date"],
        ("Asset", ""): jobs["name"],
        ("Action", ""): jobs["action"].where(~jobs["overdue"], jobs["action"] + ", overdue"),
        ("Units", ""): jobs["count"] if (jobs["count"] > 1).any() else None,
        ("Crew", "hours"): jobs["crew_hours"],
        ("Spend", ""): jobs["spend"] if jobs["spend"].notna().any() else None,
        ("Age", unit): jobs["age"],
        ("Shift", unit): jobs["shift"].round(9),
    }
    return listing({key: values for key, values in cells.items() if values is not None}, most_rows)


def _overtime(calendar: Calendar) -> dict[str, Any]:
    short = calendar.overtime
    return listing(
        {
            ("Period from", ""): short["start"].where(
                ~short["blackout"], short["start"] + " (blackout)"
            ),
            ("Work", "hours"): short["crew_load"],
            ("Capacity", "hours"): short["crew_hours"],
            ("Overtime", "hours"): short["overtime"],
        }
    )


def _inputs(calendar: Calendar) -> list[tuple[str, str]]:
    plan, periods = calendar.plan, calendar.periods
    facts = {
        "Files": ", ".join(dict.fromkeys(source.name for source in plan.sources)),
        "Assets": f"{len(plan.table):,}",
        "Periods": f"{len(periods):,}, from {periods['start'][0]}" if len(periods) else "",
        "Time unit": plan.time_unit,
        "Minimised": plan.objective,
        "Versions": versions("pyomo", "highspy", "numpy", "scipy", "plotly"),
    }
    return [(name, value) for name, value in facts.items() if value]

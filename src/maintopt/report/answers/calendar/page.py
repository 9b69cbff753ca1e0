"""What only the report of a calendar has: its opening, its charts and its appendix."""

from collections.abc import Iterator

from maintopt.report.answers.calendar.findings import findings, other_warnings, verdict
from maintopt.report.answers.calendar.tables import states
from maintopt.report.description import (
    Charts,
    Column,
    Description,
    Facts,
    Findings,
    Heading,
    Paragraph,
    Table,
    Tile,
    Tiles,
    Verdict,
)
from maintopt.report.formatting import Units, number, percent, versions
from maintopt.scheduling import Calendar
from maintopt.wording import counted, some_names

_RULES = (
    "Every job is done as dated. Make a new calendar after a failure that renews a unit.",
    "The tables and charts are at the stated parameters.",
    "No job is dated in a blackout. The charts shade only those that take a whole period.",
)


def opening(calendar: Calendar) -> Description:
    from maintopt.report.charts import calendar as charts

    jobs, periods = calendar.jobs, calendar.periods
    if jobs.empty:
        needed = "has a date" if len(calendar.left_out) else "is needed"
        yield Verdict(f"No preventive job {needed} in these periods.")
    else:
        first = jobs["date"].iloc[0]
        yield Verdict(
            f"Do {counted(len(jobs), 'job')} on {counted(jobs['name'].nunique(), 'asset')}. Start "
            f"on {first} with {some_names(jobs['name'][jobs['date'] == first].to_numpy())}."
        )
    yield Paragraph(verdict(calendar), "lead")
    yield Tiles(list(_tiles(calendar)))
    yield Findings(findings(calendar))
    yield Findings(other_warnings(calendar), "Warnings")
    if len(jobs):
        yield from (Heading("Timeline"), Charts(charts.timelines(calendar), wide=True))
    if (undrawn := jobs["name"].nunique() - charts.MOST_ASSETS) > 0:
        yield Paragraph(f"Assets not drawn: {undrawn}. Their jobs are in the work list.", "aside")
    yield from (Heading("By period"), Charts(charts.crew_charts(calendar)))
    if limited := charts.limit_charts(calendar) | charts.cash_chart(calendar):
        yield Charts(limited)
    spend = {"spend": charts.spend_chart(calendar)} if periods["spend"].notna().all() else {}
    yield Charts(spend | {"failures": charts.failures_chart(periods)})


def opening_if_infeasible(calendar: Calendar) -> Description:
    from maintopt.report.charts.calendar import overtime_chart

    if len(short := calendar.overtime):
        periods = counted(short["period"].nunique(), "period")
        yield Verdict(
            "There is no calendar within the crew's hours. There is one with "
            f"{number(short['overtime'].sum())} h of overtime, in {periods}."
        )
    else:
        yield Verdict("There is no calendar: the plan's limits cannot be met.")
    yield Findings(findings(calendar), "Why", "bad")
    yield Findings(other_warnings(calendar), "Warnings")
    if len(short):
        columns = [
            Column("Period from", list(short["start"] + states(short)), numeric=False),
            *[Column("Trade", list(short["trade"]), numeric=False)] * any(short["trade"]),
            Column("Work", list(short["crew_load"]), "hours"),
            Column("Capacity", list(short["crew_hours"]), "hours"),
            Column("Overtime", list(short["overtime"]), "hours"),
        ]
        yield Heading("Overtime")
        yield Paragraph("Give the crew these hours, or use longer periods, and try again.")
        yield from (Table(columns, noun="period"), Charts({"overtime": overtime_chart(short)}))


def _tiles(calendar: Calendar) -> Iterator[Tile]:
    periods, assets, money = calendar.periods, calendar.assets, Units.of(calendar.plan).money
    load, hours = periods["crew_load"].sum(), periods["crew_hours"].sum(skipna=False)
    used = f"{percent(load / hours, 2)} of the {number(hours)} available" if hours > 0 else ""
    cost = periods["failure_cost"].sum(skipna=False)
    yield Tile("Crew hours", number(load), used)
    if periods["spend"].notna().all():
        yield Tile("Planned spend", money(periods["spend"].sum()), "on jobs and set-ups")
    failures = number(periods["expected_failures"].sum(), 3)
    yield Tile("Expected failures", failures, f"costing {money(cost)}" if cost > 0 else "")
    overdue = int(assets["overdue"].sum())
    note = f"of {counted(len(assets), 'asset')}, at the start"
    yield Tile("Overdue", f"{overdue:,}", note, "bad" if overdue else "good")


def appendix(calendar: Calendar) -> Description:
    plan, periods = calendar.plan, calendar.periods
    facts = {
        "Files": ", ".join(dict.fromkeys(source.name for source in plan.sources)),
        "Assets": f"{len(plan.table):,}",
        "Periods": f"{len(periods):,}, from {periods['start'][0]}" if len(periods) else "",
        "Time unit": plan.time_unit,
        "Minimised": plan.objective,
        "Versions": versions("pyomo", "highspy", "numpy", "scipy", "plotly"),
    }
    yield Heading("Assumptions and inputs")
    yield Findings([*calendar.assumptions, *(() if calendar.status == "infeasible" else _RULES)])
    yield Facts(facts.items())

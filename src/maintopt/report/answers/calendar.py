"""The description of a calendar: the work list, the crew's load, and what moving jobs costs."""

from collections.abc import Iterator

import pandas as pd

from maintopt.report.answers.inputs import input_notes
from maintopt.report.description import (
    NOTEBOOK,
    PAGE,
    TERMINAL,
    WORKBOOK,
    Charts,
    Column,
    Description,
    Facts,
    Findings,
    FindingsSheet,
    Heading,
    Only,
    Paragraph,
    Sheet,
    Table,
    Tile,
    Tiles,
    Title,
    Verdict,
    describe,
)
from maintopt.report.formatting import (
    Units,
    minimised_quantity,
    number,
    percent,
    versions,
    with_unit,
)
from maintopt.scheduling import Calendar
from maintopt.wording import counted, some_names

_TERMINAL_ROWS, _MOST_PRINTED_JOBS = 60, 400
_RULES = (
    "Every job is done as dated. Make a new calendar after a failure that renews a unit.",
    "The tables and charts are at the stated parameters.",
    "No job is dated in a blackout. The charts shade only those that take a whole period.",
)


@describe.register
def describe_calendar(calendar: Calendar) -> Description:
    feasible = calendar.status != "infeasible"
    yield Title(calendar.plan.title, "Maintenance calendar", "Preventive work")
    yield Only(WORKBOOK, _sheets(calendar))
    yield Verdict(_verdict(calendar), calendar.status, media=~PAGE)
    yield Only(PAGE, _opening(calendar) if feasible else _opening_if_infeasible(calendar))
    if len(calendar.jobs):
        yield Only(~WORKBOOK, _work_list(calendar))
    if len(calendar.periods):
        yield Only(TERMINAL, _by_period(calendar.periods, calendar.plan.currency))
    yield Findings(_findings(calendar), media=~PAGE)
    yield from input_notes(calendar.plan)
    yield Findings(calendar.warnings, "Warnings", media=NOTEBOOK)
    if calendar.assumptions:
        yield Only(TERMINAL, [Heading("Assumptions"), Findings(calendar.assumptions)])
    yield Only(PAGE, _appendix(calendar))


def _sheets(calendar: Calendar) -> Description:
    assumed = [*calendar.assumptions, *calendar.warnings]
    yield Sheet("jobs", calendar.jobs, main=True, keep_empty=True)
    yield Sheet("periods", calendar.periods)
    yield Sheet("assets", calendar.assets)
    yield Sheet("limits", calendar.limits)
    yield FindingsSheet()
    yield Sheet("assumptions", pd.DataFrame({"assumption": assumed}))


def _verdict(calendar: Calendar) -> str:
    if calendar.status == "infeasible":
        return "Infeasible: there is no calendar."
    size = (
        f"{counted(len(calendar.jobs), 'job')} in {counted(len(calendar.periods), 'period')} "
        f"from {calendar.periods['start'][0]}"
    )
    if calendar.status == "optimal":
        return f"Optimal: {size}."
    if calendar.objective is None or calendar.bound is None:
        most = percent(calendar.gap, 2)
    else:
        most = Units.of(calendar.plan).price(max(calendar.objective - calendar.bound, 0.0))
    return f"Feasible: {size}. No other calendar can improve on this one by more than {most}."


def _findings(calendar: Calendar) -> list[str]:
    if calendar.objective is None or calendar.ideal is None:
        return list(calendar.diagnosis)
    plan, assets, said = calendar.plan, calendar.assets, []
    units = Units.of(plan)
    if calendar.extra_cost is not None:
        said.append(
            f"This calendar costs {units.money(calendar.extra_cost)} more than doing every job on "
            f"its ideal date with no set-ups: {units.money(calendar.moving_cost or 0.0)} for "
            f"moving jobs and {units.money(calendar.setup_cost or 0.0)} for set-ups."
        )
    if plan.objective == "downtime":
        extra = units.time(calendar.extra_downtime or 0.0)
        said.append(f"Moving jobs from their ideal dates adds {extra} of downtime.")
    if calendar.extra_cost is not None or plan.objective == "downtime":
        said.append(
            f"The {minimised_quantity(plan)} is {units.optimum(calendar.objective)}, against "
            f"{units.optimum(calendar.ideal)} with every job on its ideal date."
        )
    for limit in calendar.limits.itertuples():
        holds = f"The {limit.name} limit of {number(limit.target, 12)} is met in the long run"
        said.append(f"{holds}, at {number(limit.value, 6)}.")
        if limit.name == "reliability":
            said[-1] += (
                f" On these dates it averages {number(limit.horizon_average, 6)}, and is "
                f"{number(limit.horizon_lowest, 6)} at its lowest."
            )
    caps = "max_interval or max_failure_rate"
    if "max_unavailability" in plan.table.numbers:
        caps = "max_interval, max_failure_rate or max_unavailability"
    lists = {
        f"Work is dated as early as possible for {{}}, where the {caps} "
        "has already been passed.": assets["past_limit"],
        "Work is overdue on {}.": assets["overdue"] & ~assets["past_limit"],
        "Work on {} falls due before the calendar ends, but is put off until after it. The cost "
        "of that delay is counted.": assets["deferred"],
        "There are no jobs for {}, because running to failure is best.": (
            assets["action"] == "run_to_failure"
        ),
    }
    names = assets["name"].to_numpy()
    return said + [
        text.format(some_names(names[rows])) for text, rows in lists.items() if rows.any()
    ]


def _work_list(calendar: Calendar) -> Description:
    jobs, unit, currency = calendar.jobs, calendar.plan.time_unit, calendar.plan.currency
    actions = jobs["action"].where(~jobs["overdue"], jobs["action"] + ", overdue")
    columns = [
        Column("Date", jobs["date"], numeric=False),
        Column("Asset", jobs["name"], numeric=False),
        Column("Action", actions, numeric=False),
    ]
    if (jobs["count"] > 1).any():
        columns.append(Column("Units", jobs["count"], media=~TERMINAL))
    columns.append(Column("Crew", jobs["crew_hours"], "hours"))
    if jobs["spend"].notna().any():
        columns.append(Column("Spend", jobs["spend"], currency, media=~TERMINAL))
    columns += [
        Column("Age", jobs["age"], unit),
        Column("Shift", jobs["shift"].round(9), unit, digits=3),
        Column("Cost of", jobs["moving_cost"].round(6), with_unit("shift", currency), digits=3),
    ]
    yield Heading("Work list")
    yield Table(columns, noun="job", terminal_rows=_TERMINAL_ROWS, page_rows=_MOST_PRINTED_JOBS)
    said = "The shift is how long after its ideal date a job is done. Below 0, it is early."
    yield Paragraph(said, "aside")
    if len(jobs) > _MOST_PRINTED_JOBS:
        yield Paragraph("To print every job, use the workbook.", "aside", media=PAGE)


def _by_period(periods: pd.DataFrame, currency: str) -> Description:
    """A row for each period with work, and one for each run of open or closed ones without."""
    busy, closed = periods["jobs"] > 0, periods["blackout"]
    runs = periods.groupby(
        (busy | busy.shift(fill_value=True) | (closed != closed.shift())).cumsum()
    )
    amounts = runs[list(periods.select_dtypes("number"))].sum(min_count=1)
    amounts = amounts.assign(periods=runs.size())

    def column(heading: str, name: str, unit: str = "", digits: int = 4) -> Column:
        values = amounts[name]
        return Column(heading, list(values), unit, values.sum(skipna=False), digits=digits)

    columns = [
        Column("From", _starts(runs[["start", "blackout"]].first()), total="Total", numeric=False),
        column("Periods", "periods"),
        column("Jobs", "jobs"),
        column("Work", "crew_load", "hours"),
        column("Crew", "crew_hours", "hours"),
        column("Spend", "spend", currency),
        column("Expected", "expected_failures", "failures", 3),
        column("Cost of", "failure_cost", with_unit("failures", currency)),
    ]
    yield Table(columns, "By period", terminal_rows=_TERMINAL_ROWS)


def _starts(periods: pd.DataFrame) -> list[str]:
    return list(periods["start"].where(~periods["blackout"], periods["start"] + " blackout"))


def _opening(calendar: Calendar) -> Description:
    from maintopt.report.charts import calendar as charts

    jobs, periods = calendar.jobs, calendar.periods
    if jobs.empty:
        yield Verdict("No preventive job is needed in these periods.")
    else:
        first = jobs["date"].iloc[0]
        yield Verdict(
            f"Do {counted(len(jobs), 'job')} on {counted(jobs['name'].nunique(), 'asset')}. Start "
            f"on {first} with {some_names(jobs['name'][jobs['date'] == first].to_numpy())}."
        )
    yield Tiles(list(_tiles(calendar)))
    yield Findings([_verdict(calendar), *_findings(calendar)])
    yield Findings(calendar.warnings, "Warnings")
    if len(jobs):
        yield from (Heading("Timeline"), Charts(charts.timelines(calendar), wide=True))
    if (undrawn := jobs["name"].nunique() - charts.MOST_ASSETS) > 0:
        yield Paragraph(f"Assets not drawn: {undrawn}. Their jobs are in the work list.", "aside")
    yield from (Heading("By period"), Charts({"crew": charts.crew_chart(periods)}))
    spend = {"spend": charts.spend_chart(periods)} if periods["spend"].notna().all() else {}
    yield Charts(spend | {"failures": charts.failures_chart(periods)})


def _opening_if_infeasible(calendar: Calendar) -> Description:
    from maintopt.report.charts.calendar import overtime_chart

    if len(short := calendar.overtime):
        yield Verdict(
            "There is no calendar within the crew's hours. There is one with "
            f"{number(short['overtime'].sum())} h of overtime, in {counted(len(short), 'period')}."
        )
    else:
        yield Verdict("There is no calendar: the plan's limits cannot be met.")
    yield Findings(_findings(calendar), "Why", "bad")
    yield Findings(calendar.warnings, "Warnings")
    if len(short):
        columns = [
            Column("Period from", _starts(short), numeric=False),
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


def _appendix(calendar: Calendar) -> Description:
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

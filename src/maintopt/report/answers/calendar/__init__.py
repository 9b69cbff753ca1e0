"""The description of a calendar: what it falls short of, its jobs, and what they cost."""

import pandas as pd

from maintopt.report.answers.calendar import findings, page, tables
from maintopt.report.answers.calendar.workbook import work_list_sheet
from maintopt.report.answers.inputs import input_notes
from maintopt.report.description import (
    NOTEBOOK,
    PAGE,
    TERMINAL,
    WORKBOOK,
    Description,
    Findings,
    FindingsSheet,
    Heading,
    Only,
    Sheet,
    Title,
    Verdict,
    describe,
)
from maintopt.scheduling import Calendar
from maintopt.scheduling.tables import without_advice


@describe.register
def describe_calendar(calendar: Calendar) -> Description:
    feasible = calendar.status != "infeasible"
    yield Title(calendar.plan.title, "Maintenance calendar", "Preventive work")
    yield Only(WORKBOOK, _sheets(calendar))
    for heading, sentences in findings.shortfalls(calendar).items():
        yield Heading(f"{heading}:", media=TERMINAL)
        yield Findings(sentences, heading, "bad")
    yield Verdict(findings.verdict(calendar), calendar.status, media=~PAGE)
    yield Only(PAGE, page.opening(calendar) if feasible else page.opening_if_infeasible(calendar))
    if len(calendar.jobs):
        yield Only(~WORKBOOK, tables.work_list(calendar))
    if feasible:
        yield Only(TERMINAL, tables.by_period(calendar))
        yield Only(~WORKBOOK, [*tables.by_trade(calendar), *tables.cash(calendar)])
    yield Findings(findings.findings(calendar), media=~PAGE)
    yield from input_notes(calendar.plan)
    yield Findings(findings.other_warnings(calendar), "Warnings", media=NOTEBOOK)
    if calendar.assumptions:
        yield Only(TERMINAL, [Heading("Assumptions"), Findings(calendar.assumptions)])
    yield Only(PAGE, page.appendix(calendar))


def _sheets(calendar: Calendar) -> Description:
    assumed = [*calendar.assumptions, *map(without_advice, calendar.warnings)]
    yield Sheet("jobs", calendar.jobs, main=True, keep_empty=True)
    yield Sheet("periods", calendar.periods)
    yield Sheet("assets", calendar.assets)
    yield Sheet("limits", calendar.limits)
    yield FindingsSheet()
    yield Sheet("assumptions", pd.DataFrame({"assumption": assumed}))
    if calendar.status != "infeasible":
        yield work_list_sheet(calendar)
    for name in ("left_out", "breaches", "crew", "cash"):
        yield Sheet(name, getattr(calendar, name))

"""The description of a solved plan: what to do, what that costs, and what it rests on."""

import pandas as pd

from maintopt.report.answers.inputs import input_notes
from maintopt.report.answers.solve import decision, noise, page, strategies, workbook
from maintopt.report.answers.solve.findings import (
    cross_checks,
    findings,
    verdict,
    why_infeasible,
)
from maintopt.report.answers.solve.tables import decision_table, figures_table
from maintopt.report.decisions import Decisions
from maintopt.report.description import (
    BRIEF,
    NOTEBOOK,
    PAGE,
    TERMINAL,
    WORKBOOK,
    Description,
    Findings,
    FindingsSheet,
    Only,
    Paragraph,
    Sheet,
    Title,
    Verdict,
    describe,
)
from maintopt.results.result import Result


@describe.register
def describe_result(result: Result) -> Description:
    plan = result.plan
    yield Title(plan.title, "Maintenance intervals", plan.sources[0].name if plan.sources else "")
    yield Only(WORKBOOK, _sheets(result))
    yield Verdict(verdict(result), result.status, media=~PAGE)
    yield Findings(result.warnings, "Check before you act", media=NOTEBOOK)
    yield from _infeasible(result) if result.status == "infeasible" else _solved(result)
    yield Only(PAGE, page.later_charts(result))
    yield Only(PAGE, page.appendix(result))
    yield Only(WORKBOOK, workbook.sheets(result))


def _solved(result: Result) -> Description:
    found = Decisions(result)
    yield Only(PAGE, page.opening(found))
    yield Only(BRIEF, _opening(found))
    yield Only(BRIEF, strategies.tables(result))
    yield from findings(found)
    yield Only(WORKBOOK, strategies.tables(result))
    yield from input_notes(result.plan)
    yield Findings(cross_checks(result), media=TERMINAL)
    yield Only(PAGE, page.fleet_and_its_charts(found))
    yield Only(TERMINAL | PAGE, noise.tables(result))


def _opening(found: Decisions) -> Description:
    yield Paragraph(" ".join(decision.summary(found)))
    yield from (Verdict(sentence, "overdue") for sentence in decision.overdue(found))
    yield from decision_table(found)
    yield from decision.overdue_table(found)
    yield from figures_table(found)


def _infeasible(result: Result) -> Description:
    advice = (
        "There are no intervals to act on. Loosen a limit or improve an asset, and solve again."
    )
    yield Paragraph(advice, "lead", media=PAGE)
    yield Findings(why_infeasible(result), verdict(result), "bad", media=PAGE)
    yield Findings(why_infeasible(result), media=~PAGE)
    yield from input_notes(result.plan)
    yield Findings(cross_checks(result), media=TERMINAL)
    yield Findings(result.warnings, "Check the inputs", media=PAGE)


def _sheets(result: Result) -> Description:
    yield Sheet("assets", result.assets.drop(columns="band"), main=True)
    yield FindingsSheet()
    yield Sheet("limits", pd.DataFrame(map(vars, result.limits)))
    yield Sheet("checks", pd.DataFrame(map(vars, result.checks)))
    if result.robustness:
        yield Sheet("scenarios", result.robustness.scenarios)
        yield Sheet("factors", result.robustness.factors)

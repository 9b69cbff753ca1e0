"""The description of a frontier: the least cost of each level of reliability."""

import math
from collections.abc import Iterator

from maintopt.analysis.frontier import Frontier
from maintopt.errors import option
from maintopt.report.answers.inputs import input_notes_and_warnings
from maintopt.report.description import (
    PAGE,
    WORKBOOK,
    Charts,
    Column,
    Description,
    Findings,
    Only,
    Sheet,
    Table,
    Title,
    Verdict,
    describe,
)
from maintopt.report.formatting import (
    STATISTIC_HEADINGS,
    Units,
    minimised_quantity,
    number,
    percent,
    probability,
    small_step,
    stated,
)

_MOST_ASSETS = 3


@describe.register
def describe_frontier(frontier: Frontier) -> Description:
    plan, units = frontier.plan, Units.of(frontier.plan)
    yield Title(plan.title, "Cost and reliability")
    if frontier.diagnosis:
        yield Verdict("Infeasible, whatever the reliability target.", "infeasible")
        yield Findings(shortfall.message for shortfall in frontier.diagnosis)
        yield from input_notes_and_warnings(plan)
        return
    yield Only(WORKBOOK, _sheets(frontier))
    worst = ", in the worst scenario" if plan.factors is not None else ""
    mission = units.time(frontier.mission_time, 12)
    yield Verdict(
        f"The least {minimised_quantity(plan)} at each level of reliability, "
        f"for a mission of {mission}{worst}."
    )
    yield Table(list(_columns(frontier, units)), noun="point", terminal_rows=len(frontier.points))
    yield Findings(_findings(frontier))
    yield from input_notes_and_warnings(plan)
    yield Only(PAGE, _chart(frontier))


def _sheets(frontier: Frontier) -> Description:
    yield Sheet("frontier", frontier.points, main=True)
    by_asset = frontier.intervals.T.set_axis(_targets(frontier), axis="columns")
    yield Sheet("intervals", by_asset.rename_axis("name").reset_index())


def _chart(frontier: Frontier) -> Description:
    from maintopt.report.charts.solve import frontier_charts

    yield Charts(frontier_charts(frontier))


def _findings(frontier: Frontier) -> Iterator[str]:
    points, own = frontier.points, frontier.plan.limits
    if frontier.mission_is_assumed:
        yield f"The plan has no mission time of its own. Set one with {option('mission_time')}."
    if own.mission_time == frontier.mission_time:
        for point in points[points["target"] == own.reliability].itertuples():
            effect = f"adds {percent(point.increase) if point.increase > 1e-6 else 'nothing'}"
            effect = "cannot be met" if point.status == "infeasible" else effect
            yield f"The plan's own target, {stated(point.target)}, {effect}."
    if (best := frontier.best_attainable) is not None and best < 1 - 1e-9:
        yield f"No intervals give a reliability above {probability(best)}."
    if (points["status"] == "feasible").any():
        gap = percent(points["gap"].max())
        yield f"Some points are not proven to be the best, but others could save at most {gap}."


def _targets(frontier: Frontier) -> list[str]:
    return ["none" if math.isnan(x) else stated(x) for x in frontier.points["target"]]


def _columns(frontier: Frontier, units: Units) -> Iterator[Column]:
    points = frontier.points
    met = points["status"] != "infeasible"
    reached = [
        probability(x) if ok else "infeasible"
        for x, ok in zip(points["reliability"], met, strict=True)
    ]
    yield Column("Target", _targets(frontier), numeric=False)
    yield Column("Reliability", reached)
    if points["objective"].notna().any():
        step = small_step(max(1 - points["reliability"].max(), 1e-15)) * 10
        heading = units.minimised.capitalize()
        if frontier.plan.factors is not None:
            heading = STATISTIC_HEADINGS[units.statistic].format(units.minimised)
        unit, scale = units.of_statistic
        is_money = units.in_money and units.of_statistic == units.costs
        yield Column(heading, scale * points["objective"], unit, is_money=is_money)
        yield Column("Increase", 100 * points["increase"].round(6), "%", digits=3)
        price = scale * points["price"] * step
        yield Column(f"{number(step)} more", price, unit, digits=3, is_money=is_money)
    if frontier.intervals.shape[1] <= _MOST_ASSETS:
        for name, intervals in frontier.intervals.items():
            cells = [x if ok else "-" for x, ok in zip(intervals, met, strict=True)]
            yield Column(str(name), cells, units.time_unit, blank="to failure")

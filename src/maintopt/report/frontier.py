"""A cost-reliability frontier for a terminal or a workbook."""

import math
from collections.abc import Iterator
from typing import TextIO

import pandas as pd
from rich.console import RenderableType

from maintopt.analysis.frontier import Frontier
from maintopt.report.figures import Units, number, percent, probability, small_step, stated
from maintopt.report.robust_findings import aim
from maintopt.report.table import Column
from maintopt.report.terminal import Page, laid_out

_MOST_ASSETS = 3


def render(frontier: Frontier, stream: TextIO) -> str:
    return laid_out(lambda page: _parts(frontier, page), stream)


def extra_sheets(frontier: Frontier) -> dict[str, pd.DataFrame]:
    by_asset = frontier.intervals.T.set_axis(_targets(frontier), axis="columns")
    return {"intervals": by_asset.rename_axis("name").reset_index()}


def findings(frontier: Frontier) -> Iterator[str]:
    points, own = frontier.points, frontier.plan.limits
    if own.mission_time is None:
        yield "The plan has no mission time of its own: set it with --mission-time."
    if own.mission_time == frontier.mission_time:
        for point in points[points["target"] == own.reliability].itertuples():
            yield f"The plan's own target, {stated(point.target)}, " + (
                "cannot be met."
                if point.status == "infeasible"
                else f"adds {percent(point.increase)}."
                if point.increase > 1e-6
                else "adds nothing."
            )
    if (best := frontier.best_attainable) is not None and best < 1 - 1e-9:
        yield f"No intervals give a reliability above {probability(best)}."
    if (points["status"] == "feasible").any():
        yield f"Some points may not be the best. The gap is {percent(points['gap'].max())}."


def _parts(frontier: Frontier, page: Page) -> Iterator[RenderableType]:
    plan, units = frontier.plan, Units.of(frontier.plan)
    if plan.title:
        yield page.text(plan.title, "bold")
    if frontier.diagnosis:
        yield page.text("Infeasible, whatever the reliability target.", "bold red")
        yield page.points(shortfall.message for shortfall in frontier.diagnosis)
        return
    worst = ", in the worst scenario" if plan.factors is not None else ""
    mission = units.time(frontier.mission_time, 12)
    yield page.text(f"The least {aim(plan)} of each reliability over {mission}{worst}.")
    yield from ("", page.table(_columns(frontier, units), with_total=False))
    if said := list(findings(frontier)):
        yield from ("", page.points(said))


def _targets(frontier: Frontier) -> list[str]:
    return ["none" if math.isnan(x) else stated(x) for x in frontier.points["target"]]


def _columns(frontier: Frontier, units: Units) -> list[Column]:
    points = frontier.points
    met = points["status"] != "infeasible"
    reached = [
        probability(x) if ok else "infeasible"
        for x, ok in zip(points["reliability"], met, strict=True)
    ]
    columns = [Column("Target", _targets(frontier), numeric=False), Column("Reliability", reached)]
    if points["objective"].notna().any():
        step = small_step(max(1 - points["reliability"].max(), 1e-15)) * 10
        heading = "Objective" if frontier.plan.factors is not None else units.minimised.capitalize()
        unit = units.per_heading if heading == "Cost" else ""
        columns += [
            Column(heading, list(map(number, points["objective"])), unit),
            Column("Increase", list(map(percent, points["increase"].round(6)))),
            Column("Price", [number(x * step, 3) for x in points["price"]], f"per {number(step)}"),
        ]
    if frontier.intervals.shape[1] <= _MOST_ASSETS:
        for name, intervals in frontier.intervals.items():
            cells = [
                "to failure" if ok and math.isnan(x) else number(x)
                for x, ok in zip(intervals, met, strict=True)
            ]
            columns.append(Column(str(name), cells, units.time_unit))
    return columns

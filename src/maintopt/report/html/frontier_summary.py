"""A frontier in a notebook."""

from maintopt.analysis.frontier import Frontier
from maintopt.report.figures import Units, number, percent, probability, stated
from maintopt.report.frontier import findings
from maintopt.report.html.frame import fragment
from maintopt.report.robust_findings import aim
from maintopt.report.table import Column


def summary(frontier: Frontier) -> str:
    if frontier.diagnosis:
        said = [shortfall.message for shortfall in frontier.diagnosis]
        return fragment("brief.html", lead="Infeasible, whatever the target.", said=said)
    plan, points = frontier.plan, frontier.points
    worst = ", in the worst scenario" if plan.factors is not None else ""
    mission = Units.of(plan).time(frontier.mission_time, 12)
    reached = [
        "infeasible" if point.status == "infeasible" else probability(point.reliability)
        for point in points.itertuples()
    ]
    return fragment(
        "brief.html",
        lead=f"The least {aim(plan)} of each reliability over {mission}{worst}.",
        columns=[
            Column("Target", ["none", *map(stated, points["target"][1:])]),
            Column("Reliability", reached),
            Column("Objective", list(map(number, points["objective"]))),
            Column("Increase", list(map(percent, points["increase"].round(6)))),
        ],
        said=list(findings(frontier)),
    )

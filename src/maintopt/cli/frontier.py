"""`maintopt frontier`."""

from typing import Annotated, Any

import typer

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps, workers_for

_Targets = Annotated[
    Any,
    typer.Option(
        metavar="LIST", parser=options.as_numbers, help="The reliabilities to try, as in 0.98,0.99."
    ),
]
_Points = Annotated[
    int, typer.Option(metavar="N", parser=options.as_whole, help="How many to try otherwise.")
]


@options.with_plan_flags(options.WORKERS, without=["tolerance"])
def frontier(
    path: options.PlanFile,
    targets: _Targets = None,
    points: _Points = 10,
    json: options.Json = False,
    out: options.Out = None,
    method: options.Method = "direct",
    **flags: Any,
) -> None:
    """Show the least cost of each level of reliability.

    The plan's other limits and its noise stay.
    """
    from maintopt.analysis.frontier import frontier as trace
    from maintopt.report.frontier import extra_sheets, render

    # A plan refuses a mission time that comes with no target.
    mission_time = flags.pop("mission_time") if flags["reliability"] is None else None
    steps = Steps(json, out)
    with workers_for(flags):
        plan = steps.read_plan(path, **flags)
        with progress("Solving"):
            found = trace(plan, targets, points=points, mission_time=mission_time, method=method)
    infeasible = "plan" if found.diagnosis else None
    steps.finish(
        found, render, lambda: {"frontier": found.points, **extra_sheets(found)}, infeasible
    )

"""`maintopt frontier`."""

from typing import Annotated, Any

import typer

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps
from maintopt.errors import InputError

_Targets = Annotated[
    str | None, typer.Option(metavar="R,R,...", help="The reliabilities to try, as in 0.98,0.99.")
]
_Points = Annotated[int, typer.Option(metavar="N", help="How many to try, without --targets.")]


@options.with_plan_flags
def frontier(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    method: options.Method = "direct",
    targets: _Targets = None,
    points: _Points = 10,
    **flags: Any,
) -> None:
    """Show the least cost of each level of reliability.

    The plan's other limits and its noise stay. Exit status: 0 answered, 1 the solver failed,
    2 bad input, 3 infeasible whatever the target.
    """
    from maintopt.analysis.frontier import frontier as trace
    from maintopt.report.frontier import extra_sheets, render

    # A plan refuses a mission time that comes with no target.
    mission_time = flags.pop("mission_time") if flags["reliability"] is None else None
    steps = Steps(json, out)
    plan = steps.read_plan(path, **flags)
    with progress("Solving"):
        found = trace(
            plan, _numbers(targets), points=points, mission_time=mission_time, method=method
        )
    infeasible = "plan" if found.diagnosis else None
    steps.finish(
        found, render, lambda: {"frontier": found.points, **extra_sheets(found)}, infeasible
    )


def _numbers(targets: str | None) -> list[float] | None:
    try:
        return None if targets is None else [float(target) for target in targets.split(",")]
    except ValueError:
        raise InputError(f"--targets: {targets!a} is not a list like 0.98,0.99.") from None

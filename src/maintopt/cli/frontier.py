"""`maintopt frontier`."""

import sys
from typing import Annotated, Any

import typer

from maintopt.cli import options
from maintopt.cli.exits import Status
from maintopt.cli.streams import answer, tell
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
    from maintopt.files import check_output, write_table
    from maintopt.report.frontier import extra_sheets, render

    # A plan refuses a mission time that comes with no target.
    mission_time = flags.pop("mission_time") if flags["reliability"] is None else None
    plan = options.load_plan(path, **flags)
    if out:
        check_output(out, plan.sources)
    found = trace(plan, _numbers(targets), points=points, mission_time=mission_time, method=method)
    if out and not found.diagnosis:
        sheets = extra_sheets(found)
        write_table(found.points, out, inputs=plan.sources, sheets=sheets, first_sheet="frontier")
    answer(found.to_json() + "\n" if json else render(found, sys.stdout))
    if found.diagnosis:
        tell("error", ["The plan is infeasible" + (f", so {out} was not written." if out else ".")])
        raise typer.Exit(int(Status.INFEASIBLE))


def _numbers(targets: str | None) -> list[float] | None:
    try:
        return None if targets is None else [float(target) for target in targets.split(",")]
    except ValueError:
        raise InputError(f"--targets: {targets!a} is not a list like 0.98,0.99.") from None

"""`maintopt stability`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps

_OUT = "Write the accuracy table to .csv, or all to .xlsx."


# These are taken, so that a command line for `solve` serves here too. The answer sets them aside,
# and says so.
@options.with_plan_flags(hidden=[*options.LIMITS, *options.NOISE, "allowed_intervals"])
def stability(
    path: options.PlanFile,
    json: options.Json = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=_OUT)] = None,
    **flags: Any,
) -> None:
    """Say how well each input, and the life law, must be known.

    Each asset is judged alone, at its stated inputs.
    Shared limits, noise and allowed intervals are left aside.
    """
    from maintopt.analysis.stability import stability as analyse
    from maintopt.report.stability import render

    steps = Steps(json, out)
    plan = steps.read_plan(path, **flags)
    with progress("Analysing"):
        result = analyse(plan)

    def tables() -> dict[str, Any]:
        if steps.wants_workbook:
            return {name: frame for name, frame in result.tables.items() if len(frame)}
        return {"accuracy": result.accuracy}

    steps.finish(result, render, tables, "plan" if result.status == "infeasible" else None)

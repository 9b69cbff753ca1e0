"""`maintopt stability`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps

_OUT = "Also write the accuracy table as .csv, or every table as .xlsx."


@options.with_plan_flags
def stability(
    path: options.PlanFile,
    json: options.Json = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=_OUT)] = None,
    **flags: Any,
) -> None:
    """Say how well each input must be known, and whether the life law matters.

    Each asset is judged alone, at its stated inputs. Exit status: 0 answered, 2 bad input,
    3 an asset's own bounds and cap leave it no interval.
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

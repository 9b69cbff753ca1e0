"""`maintopt stability`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from maintopt.cli import options
from maintopt.cli.exits import Status
from maintopt.cli.streams import answer, tell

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
    from maintopt.files import check_output, write_table

    plan = options.load_plan(path, **flags)
    if out:
        check_output(out, plan.sources)
    result = analyse(plan)
    infeasible = result.status == "infeasible"
    if out and not infeasible:
        if out.suffix.lower() == ".xlsx":
            sheets = {name: frame for name, frame in result.tables.items() if len(frame)}
            write_table(sheets.pop("bands"), out, inputs=plan.sources, sheets=sheets)
        else:
            write_table(result.accuracy, out, inputs=plan.sources)

    if json:
        answer(result.to_json() + "\n")
    else:
        from maintopt.report.stability import render

        answer(render(result, sys.stdout))
    if infeasible:
        tell("error", ["The plan is infeasible" + (f", so {out} was not written." if out else ".")])
        raise typer.Exit(int(Status.INFEASIBLE))

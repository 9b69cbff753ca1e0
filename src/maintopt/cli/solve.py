"""`maintopt solve`."""

import sys
from contextlib import nullcontext
from typing import Any

import typer

from maintopt.cli import options
from maintopt.cli.exits import Status
from maintopt.cli.progress import progress
from maintopt.cli.streams import answer, tell, without_logs


@options.with_plan_flags
def solve(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    method: options.Method = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    **flags: Any,
) -> None:
    """Find the best interval for each asset, and cross-check it.

    Flags override the plan. Exit status: 0 answered, 1 the solver failed or a cross-check
    disagreed, 2 bad input, 3 infeasible.
    """
    from maintopt.files import check_output, write_table
    from maintopt.report.sheets import extra_sheets
    from maintopt.solving.solve import solve as solve_plan
    from maintopt.solving.workers import working_on

    # The cluster comes first, so that a wrong address is not found after a long reading.
    with without_logs() if scheduler else nullcontext(), working_on(workers, scheduler):
        plan = options.load_plan(path, **flags)
        if out:
            check_output(out, plan.sources)
        with progress("Solving"):
            result = solve_plan(plan, method)
    tell("warning", [warning for warning in result.warnings if warning not in plan.warnings])
    infeasible = result.status == "infeasible"
    if out and not infeasible:
        with progress("Writing"):
            sheets = extra_sheets(result) if out.suffix.lower() == ".xlsx" else None
            write_table(result.assets.drop(columns="band"), out, inputs=plan.sources, sheets=sheets)

    if json:
        answer(result.to_json() + "\n")
    else:
        from maintopt.report.terminal import render

        answer(render(result, sys.stdout))
    if infeasible:
        tell("error", ["The plan is infeasible" + (f", so {out} was not written." if out else ".")])
        raise typer.Exit(int(Status.INFEASIBLE))

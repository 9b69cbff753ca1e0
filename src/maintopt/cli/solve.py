"""`maintopt solve`."""

from contextlib import nullcontext
from typing import Any, TextIO

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps
from maintopt.cli.streams import without_logs


@options.with_plan_flags
def solve(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    method: options.Method = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    **flags: Any,
) -> None:
    """Find the best interval for each asset, and cross-check it.

    Flags override the plan. Exit status: 0 answered, 1 the solver failed or a cross-check
    disagreed, 2 bad input, 3 infeasible.
    """
    from maintopt.report.sheets import extra_sheets
    from maintopt.solving.solve import solve as solve_plan
    from maintopt.solving.workers import working_on

    steps = Steps(json, out, report)
    # The cluster comes first, so that a wrong address is not found after a long reading.
    with without_logs() if scheduler else nullcontext(), working_on(workers, scheduler):
        plan = steps.read_plan(path, **flags)
        with progress("Solving"):
            result = solve_plan(plan, method)
    steps.warn(result.warnings)

    def tables() -> dict[str, Any]:
        others = extra_sheets(result) if steps.wants_workbook else {}
        return {"assets": result.assets.drop(columns="band"), **others}

    steps.finish(result, _render, tables, "plan" if result.status == "infeasible" else None)


def _render(result: Any, stream: TextIO) -> str:
    # Rich is slow to load, and --json does without it.
    from maintopt.report.terminal import render

    return render(result, stream)

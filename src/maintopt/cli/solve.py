"""`maintopt solve`."""

from typing import Any, TextIO

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps, workers_for


@options.with_plan_flags(options.WORKERS)
def solve(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    method: options.Method = "auto",
    **flags: Any,
) -> None:
    """Find the best interval for each asset, and cross-check it.

    For a plan to try or a blank one to fill in, see `maintopt example`.
    """
    from maintopt.optimise import solve as solve_plan
    from maintopt.report.sheets import extra_sheets

    steps = Steps(json, out, report)
    with workers_for(flags):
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

"""`maintopt simulate`."""

from typing import Annotated, Any

from typer import Option

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps


@options.with_plan_flags
def simulate(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of the simulation.")] = 0,
    horizon: Annotated[
        float | None, Option(metavar="T", help="The time over which to give the spread of cost.")
    ] = None,
    runs: Annotated[int, Option(metavar="N", help="Histories up to the horizon.")] = 2000,
    cycles: Annotated[
        int, Option(metavar="N", help="Cycles of each asset, for the long-run rates.")
    ] = 200_000,
    confidence: Annotated[
        float, Option(metavar="SHARE", help="Level of the confidence intervals.")
    ] = 0.95,
    max_draws: Annotated[
        int, Option(metavar="N", help="Most lifetimes to draw for the rates, and for the spread.")
    ] = 10_000_000,
    **flags: Any,
) -> None:
    """Solve a plan, then simulate it to test the predicted rates and show the spread of cost.

    Flags override the plan. Exit status: 0 answered, 1 the solver failed or a cross-check
    disagreed, 2 bad input, 3 infeasible.
    """
    from maintopt.analysis.simulation import simulate as simulate_plan
    from maintopt.report.simulation import extra_sheets, render

    steps = Steps(json, out)
    plan = steps.read_plan(path, **flags)
    with progress("Simulating"):
        played = simulate_plan(
            plan,
            seed=seed,
            horizon=horizon,
            runs=runs,
            cycles=cycles,
            confidence=confidence,
            max_draws=max_draws,
        )
    steps.warn(played.result.warnings)
    infeasible = "plan" if played.status == "infeasible" else None
    steps.finish(
        played, render, lambda: {"rates": played.rates, **extra_sheets(played)}, infeasible
    )

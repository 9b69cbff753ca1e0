"""`maintopt simulate`."""

from typing import Annotated, Any

from typer import Option

from maintopt.cli import options
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps, workers_for


def _whole(meaning: str) -> Any:
    return Option(metavar="N", parser=options.as_whole, help=meaning)


def _number(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, parser=options.as_number, help=meaning)


@options.with_plan_flags(options.WORKERS, without=["tolerance"])
def simulate(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    horizon: Annotated[float | None, _number("T", "The time over which to add up cost.")] = None,
    seed: Annotated[int, _whole("Seed of the simulation's draws.")] = 0,
    runs: Annotated[int, _whole("Histories up to the horizon.")] = 2000,
    cycles: Annotated[int, _whole("Cycles of each asset, for the long-run rates.")] = 200_000,
    confidence: Annotated[float, _number("SHARE", "Level of the intervals.")] = 0.95,
    max_draws: Annotated[int, _whole("Most lifetimes to draw, for each table.")] = 10_000_000,
    method: options.Method = "auto",
    **flags: Any,
) -> None:
    """Test a plan's predicted rates, and show the spread of cost.

    The plan is solved, then played out failure by failure at its stated inputs.
    """
    from maintopt.analysis.simulation import simulate as simulate_plan
    from maintopt.optimise import solve
    from maintopt.report.simulation import extra_sheets, render

    steps = Steps(json, out)
    with workers_for(flags):
        plan = steps.read_plan(path, **flags)
        with progress("Simulating"):
            # Given a plan, it checks its settings before it solves.
            played = simulate_plan(
                plan if method == "auto" else solve(plan, method),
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

"""The subcommands. Each imports what is heavy as it runs, so that --help is instant."""

import shutil
import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from maintopt.cli import options
from maintopt.cli.console import print_answer
from maintopt.cli.progress import progress
from maintopt.cli.steps import Steps, workers_for
from maintopt.defaults import FORECAST_YEARS, FRONTIER_POINTS, SERVICE_LEVEL

_STABILITY_OUT = "Write the accuracy table to .csv, or all to .xlsx."
_FIT_SHAPE = "Fix the shape of a Weibull, gamma, Gompertz or log-logistic law."
_SERVICE_LEVEL = "The chance that an asset's spares cover its failures in one lead_time."
_FIT_CONFIDENCE = "The confidence level of the estimates and of the test for wear-out."
_Targets = Annotated[
    Any,
    Option(
        metavar="LIST", parser=options.as_shares, help="The reliabilities to try, as in 0.98,0.99."
    ),
]
_RecordsFile = Annotated[
    Path, Argument(metavar="RECORDS", help="A table of lives, inspections or work orders.")
]
_Law = Annotated[
    str,
    Option(
        metavar="NAME|best",
        help="weibull, gamma, lognormal, normal, exponential, gompertz or loglogistic; all ranks "
        "them by AIC, and best chooses among the first five.",
    ),
]
_ExampleName = Annotated[
    str | None, Argument(metavar="NAME", help="The example to write. Without it, they are listed.")
]


def _whole(meaning: str) -> Any:
    return Option(metavar="N", parser=options.as_whole, help=meaning)


def _number(metavar: str, meaning: str) -> Any:
    parser = options.as_share if metavar == "SHARE" else options.as_number
    return Option(metavar=metavar, parser=parser, help=meaning)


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
    from maintopt.report.answers.solve import describe_result

    steps = Steps(json, out, report)
    with workers_for(flags):
        plan = steps.read_plan(path, **flags)
        with progress("Solving"):
            result = solve_plan(plan, method)
    steps.warn(result.warnings)
    steps.finish(result, describe_result)


# The hidden flags are accepted so that a command line for `solve` works here too. The answer
# ignores them, and says so.
@options.with_plan_flags(hidden=[*options.LIMITS, *options.NOISE, "allowed_intervals"])
def stability(
    path: options.PlanFile,
    json: options.Json = False,
    out: Annotated[Path | None, Option(metavar="FILE", help=_STABILITY_OUT)] = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Say how well each input, and the life law, must be known.

    Each asset is judged alone, at its stated inputs.
    Shared limits, noise and allowed intervals are left aside.
    """
    from maintopt.analysis.stability import stability as analyse
    from maintopt.report.answers.stability import describe_stability

    steps = Steps(json, out, report)
    plan = steps.read_plan(path, **flags)
    with progress("Analysing"):
        result = analyse(plan)
    steps.finish(result, describe_stability)


@options.with_plan_flags(options.WORKERS, without=["tolerance"])
def simulate(
    path: options.PlanFile,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    horizon: Annotated[float | None, _number("T", "The time over which to add up cost.")] = None,
    seed: Annotated[int, _whole("Seed of the simulation's draws.")] = 0,
    runs: Annotated[int, _whole("How many histories to simulate up to the horizon.")] = 2000,
    cycles: Annotated[int, _whole("Cycles to simulate for each asset's long-run rates.")] = 200_000,
    confidence: Annotated[float, _number("SHARE", "The confidence level.")] = 0.95,
    max_draws: Annotated[int, _whole("The most lifetimes to draw for each table.")] = 10_000_000,
    method: options.Method = "auto",
    **flags: Any,
) -> None:
    """Test a plan's predicted rates, and show the spread of cost.

    The plan is solved, then simulated failure by failure at its stated inputs.
    """
    from maintopt.analysis.simulation import simulate as simulate_plan
    from maintopt.optimise import solve as solve_plan
    from maintopt.report.answers.simulation import describe_simulation

    steps = Steps(json, out, report)
    with workers_for(flags):
        plan = steps.read_plan(path, **flags)
        with progress("Simulating"):
            # Given a plan and not a result, it checks its own settings before the long solve.
            simulation = simulate_plan(
                plan if method == "auto" else solve_plan(plan, method),
                seed=seed,
                horizon=horizon,
                runs=runs,
                cycles=cycles,
                confidence=confidence,
                max_draws=max_draws,
            )
    steps.warn(simulation.result.warnings)
    steps.finish(simulation, describe_simulation)


@options.with_plan_flags(options.WORKERS, without=["tolerance"])
def forecast(
    path: options.PlanFile,
    years: Annotated[int, _whole("How many years to look ahead.")] = FORECAST_YEARS,
    service_level: Annotated[float, _number("SHARE", _SERVICE_LEVEL)] = SERVICE_LEVEL,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Give each year's failures, jobs and cost, and the spares.

    The plan is solved, and each asset is followed from its current_age.
    """
    from maintopt.analysis.forecast import forecast as look_ahead
    from maintopt.report.answers.forecast import describe_forecast

    steps = Steps(json, out, report)
    with workers_for(flags):
        plan = steps.read_plan(path, **flags)
        with progress("Forecasting"):
            found = look_ahead(plan, years, service_level=service_level)
    steps.warn(found.result.warnings)
    steps.finish(found, describe_forecast)


@options.with_plan_flags(options.WORKERS, without=["tolerance"])
def frontier(
    path: options.PlanFile,
    targets: _Targets = None,
    points: Annotated[int, _whole("How many to try if no targets are given.")] = FRONTIER_POINTS,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    method: options.Method = "direct",
    **flags: Any,
) -> None:
    """Show the least cost of each level of reliability.

    The plan's other limits and its noise still apply.
    """
    from maintopt.analysis.frontier import frontier as trace
    from maintopt.report.answers.frontier import describe_frontier

    # A plan refuses a mission time that comes with no target.
    mission_time = flags.pop("mission_time") if flags["reliability"] is None else None
    steps = Steps(json, out, report)
    with workers_for(flags):
        plan = steps.read_plan(path, **flags)
        with progress("Solving"):
            found = trace(plan, targets, points=points, mission_time=mission_time, method=method)
    steps.finish(found, describe_frontier)


@options.with_flags(
    options.RECORDS, options.RECORD_DETAILS, options.READING, without=["alpha", "columns"]
)
def fit(
    path: _RecordsFile,
    law: _Law = "weibull",
    shape: Annotated[float | None, _number("B", _FIT_SHAPE)] = None,
    confidence: Annotated[float, _number("SHARE", _FIT_CONFIDENCE)] = 0.95,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    **flags: Any,
) -> None:
    """Fit a life law to failure records, and test for wear-out.

    If units are patched after a failure, and not replaced, try --repair best.

    Exit status: 0 answered, for at least one group; 2 bad input, or records that determine no law.
    """
    from maintopt.files.fitting import fit as fit_records
    from maintopt.report.answers.fit import describe_fits

    steps = Steps(json, out, report)
    steps.check_outputs([path, *map(Path, filter(None, [flags["failures"]]))])
    with progress("Fitting"):
        fits = fit_records(path, law, shape=shape, confidence=confidence, **flags)
    steps.warn(fits.warnings)
    steps.finish(fits, describe_fits)


def example(name: _ExampleName = None) -> None:
    """Write an example, or a blank plan or workbook, to start from.

    It goes in the current folder, with any records that it needs. No file is ever overwritten.
    """
    from maintopt.files.examples import BLANK_PLAN, BLANK_WORKBOOK, examples, write_example
    from maintopt.wording import listed

    if name is None:
        print_answer(_listing({name: one.summary for name, one in examples().items()}))
        return
    name, written = write_example(name, Path())
    step = "Fill it in, then run" if name in (BLANK_PLAN, BLANK_WORKBOOK) else "Next, run"
    plan = next(iter(written.files))
    unit = "" if plan.endswith(".toml") or name == BLANK_WORKBOOK else " --time-unit h"
    print_answer(
        f"Wrote {listed(written.files, 'and')}. {step}:\n\n"
        f"  maintopt {written.command} {plan}{unit}\n"
    )


def _listing(summaries: dict[str, str]) -> str:
    indent = max(map(len, summaries)) + 2
    width = max(shutil.get_terminal_size().columns, 40)
    lines = [
        textwrap.fill(name.ljust(indent) + summary, width, subsequent_indent=" " * indent)
        for name, summary in summaries.items()
    ]
    return "\n".join([*lines, "", "To write one here: maintopt example NAME", ""])

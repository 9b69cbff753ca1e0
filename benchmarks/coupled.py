"""Fleets under a shared limit or under noise."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import maintopt
from benchmarks import fleets
from benchmarks.figure import Figure, measured, ratio
from benchmarks.independent import fleet_seconds, fleet_size
from benchmarks.timing import process, warm


def _under_limit(size: int, method: str) -> tuple[float, maintopt.Result]:
    seconds, result = warm(partial(maintopt.solve, fleets.limited(size), method=method))
    if result.status == "infeasible" or not all(limit.binding for limit in result.limits):
        raise RuntimeError(f"the limit does not bind, and the status is {result.status}")
    return seconds, result


def limit_by_ipopt(quick: bool) -> Iterator[Figure]:
    size = 500 if quick else 10_000
    small, _ = _under_limit(size // 10, "ipopt")
    seconds, result = _under_limit(size, "ipopt")
    yield measured(f"{size:,} assets under a binding limit, by IPOPT", seconds, " s")
    yield ratio("Time relative to the part inside IPOPT", seconds / result.solver["seconds"])
    yield ratio(f"Time relative to {size // 10:,} assets", seconds / small)


def limit_by_direct(quick: bool) -> Iterator[Figure]:
    size = fleet_size(quick)
    seconds, result = _under_limit(size, "direct")
    yield measured(f"{size:,} assets under a binding limit, by direct", seconds, " s")
    yield ratio("Time relative to the same assets with no limit", seconds / fleet_seconds(quick))
    yield measured("Gap", result.gap)


def _options_under_budget(size: int) -> maintopt.Plan:
    """With a budget of 80% of what the best options would spend."""
    plan = maintopt.Plan.from_frame(fleets.register(size))
    return plan.replace(budget=0.8 * maintopt.solve(plan, "direct").spend_rate)


def solve_options(size: int) -> None:
    maintopt.solve(_options_under_budget(size))


def options(quick: bool) -> Iterator[Figure]:
    size = 300 if quick else 10_000
    rows = fleets.register(size).drop(columns="fixed_cost")
    apart = maintopt.Plan.from_frame(rows.assign(name=rows["name"] + " " + rows.pop("option")))
    alone, _ = warm(partial(maintopt.solve, apart))
    seconds, result = warm(partial(maintopt.solve, _options_under_budget(size)))
    yield measured(
        f"{size:,} assets with three options each, under a binding budget", seconds, " s"
    )
    yield ratio("Time relative to the same rows solved alone", seconds / alone)
    yield measured("Gap", result.gap)
    script = f"from {__name__} import solve_options; solve_options({size})"
    yield measured("Peak memory", process(sys.executable, "-c", script).gigabytes, " GB")


def solve_min_max(size: int) -> maintopt.Result:
    result = maintopt.solve(fleets.min_max(size), method="ipopt")
    if not result.solver:
        raise RuntimeError(f"IPOPT did not run, and the status is {result.status}")
    return result


def min_max(quick: bool) -> Iterator[Figure]:
    size = 40 if quick else 1000
    small, _ = warm(partial(solve_min_max, size // 4))
    seconds, _ = warm(partial(solve_min_max, size))
    yield measured(f"Min-max, {size:,} assets × 27 scenarios, by IPOPT", seconds, " s")
    yield ratio(f"Time per asset relative to {size // 4:,} assets", seconds / small / 4)
    script = f"from {__name__} import solve_min_max; solve_min_max({size})"
    yield measured("Peak memory", process(sys.executable, "-c", script).gigabytes, " GB")


def workers(quick: bool) -> Iterator[Figure]:
    size, samples = (40, 32) if quick else (2000, 200)
    with TemporaryDirectory() as folder:
        plan = fleets.bootstrap(size, samples, Path(folder))
        serial, one = warm(partial(maintopt.solve, plan))
        yield measured(f"{size:,} assets × {samples} bootstrap refits, serial", serial, " s")
        parallel, two = warm(partial(maintopt.solve, plan, workers=2))
    yield ratio("Speed-up with 2 workers", serial / parallel)
    first, second = (result.assets["interval"].to_numpy(float) for result in (one, two))
    differ = ~np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
    yield measured("Intervals that differ between the two runs", differ.sum())

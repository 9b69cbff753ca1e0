"""Fleets under a shared limit or under noise."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import maintopt
from benchmarks import fleets
from benchmarks.figure import Figure, at_least, at_most, noted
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
    yield noted(f"{size:,} assets under a binding limit, by IPOPT", seconds, " s")
    yield at_most("That over the time inside IPOPT (aim: 3)", seconds / result.solver["seconds"], 8)
    yield at_most(f"That over {size // 10:,} assets", seconds / small, 15)


def limit_by_direct(quick: bool) -> Iterator[Figure]:
    size = fleet_size(quick)
    seconds, result = _under_limit(size, "direct")
    yield noted(f"{size:,} assets under a binding limit, by direct", seconds, " s")
    yield at_most("That over the same assets with no limit", seconds / fleet_seconds(quick), 20)
    yield at_most("Gap", result.gap, 1e-6, "")


def solve_min_max(size: int) -> maintopt.Result:
    result = maintopt.solve(fleets.min_max(size), method="ipopt")
    if not result.solver:
        raise RuntimeError(f"IPOPT did not run, and the status is {result.status}")
    return result


def min_max(quick: bool) -> Iterator[Figure]:
    size = 40 if quick else 1000
    small, _ = warm(partial(solve_min_max, size // 4))
    seconds, _ = warm(partial(solve_min_max, size))
    yield at_most(f"Min-max, {size:,} assets × 27 scenarios, by IPOPT", seconds, 60, " s")
    yield at_most(f"Time an asset, over that for {size // 4:,}", seconds / small / 4, 1.5)
    alone = f"from {__name__} import solve_min_max; solve_min_max({size})"
    yield at_most("Peak memory", process(sys.executable, "-c", alone).gigabytes, 4, " GB")


def workers(quick: bool) -> Iterator[Figure]:
    size, samples = (40, 32) if quick else (2000, 200)
    with TemporaryDirectory() as folder:
        plan = fleets.bootstrap(size, samples, Path(folder))
        serial, one = warm(partial(maintopt.solve, plan))
        yield noted(f"{size:,} assets × {samples} bootstrap refits, serial", serial, " s")
        parallel, two = warm(partial(maintopt.solve, plan, workers=2))
    yield at_least("That over the time with 2 workers", serial / parallel, 1)
    first, second = (result.assets["interval"].to_numpy(float) for result in (one, two))
    differ = ~np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
    yield at_most("Intervals that differ between the two", differ.sum(), 0, "")

"""Fleets under a shared limit or under noise."""

import logging
import os
import pickle
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np

import maintopt
from benchmarks import fleets
from benchmarks.figure import Figure, measured, ratio
from benchmarks.independent import fleet_seconds, fleet_size
from benchmarks.timing import process, warm
from maintopt.solvers.parallel.workers import watched_by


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

    def run(count: int) -> tuple[float, maintopt.Result, float]:
        began, spent = perf_counter(), process_time()
        with maintopt.working_on(count):
            result = maintopt.solve(maintopt.read_plan(file))
        return perf_counter() - began, result, process_time() - spent

    with TemporaryDirectory() as folder:
        # A small plan loads the libraries, so that the serial run does not pay for them.
        maintopt.solve(maintopt.read_plan(fleets.bootstrap(2, 2, Path(folder))))
        file = fleets.bootstrap(size, samples, Path(folder))
        (serial, one, whole), (parallel, two, own) = run(1), run(2)
    title = f"{size:,} assets × {samples} bootstrap refits, read, refitted and solved serially"
    yield measured(title, serial, " s")
    yield ratio("Speed-up with 2 workers", serial / parallel)
    yield ratio("The caller's CPU time with 2 workers, relative to serial", own / whole)
    first, second = (result.assets["interval"].to_numpy(float) for result in (one, two))
    differ = ~np.isclose(first, second, rtol=0, atol=0, equal_nan=True)
    yield measured("Intervals that differ between the two runs", differ.sum())


def _sampled(size: int, samples: int, statistic: str) -> maintopt.Plan:
    noise = [{"parameter": key, "spread": 0.2} for key in ("shape", "scale")]
    frame = fleets.weibull(size, shapes=(1.8, 6))
    return maintopt.Plan.from_frame(
        frame, noise=noise, statistic=statistic, design="sample", samples=samples
    )


def solve_on_cluster(address: str, size: int, samples: int, statistic: str, file: str) -> None:
    result = maintopt.solve(_sampled(size, samples, statistic), "direct", scheduler=address)
    np.save(file, np.append(result.assets["interval"].to_numpy(float), result.objective))


class _Weighing(ThreadPoolExecutor):
    """Notes the bytes of each task and of its reply."""

    def __init__(self) -> None:
        super().__init__(1)
        self.sizes: list[tuple[int, int]] = []

    def submit(self, call, task):
        future = super().submit(call, task)
        self.sizes.append((len(task), len(pickle.dumps(future.result()))))
        return future


def cluster(quick: bool) -> Iterator[Figure]:
    import psutil
    from distributed import Client, LocalCluster

    size, few, many = (310, 100, 1000) if quick else (10_000, 100, 1000)
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
    with local, TemporaryDirectory() as folder:
        file, address = str(Path(folder) / "intervals.npy"), local.scheduler_address
        run = f"from {__name__} import solve_on_cluster as run; run"
        for statistic in ("mean", "max", "cvar"):
            small, large = (
                process(sys.executable, "-c", f"{run}{address, size, n, statistic, file}")
                for n in (few, many)
            )
            title = f"{size:,} assets × {many:,} scenarios on 2 Dask workers, {statistic}"
            yield measured(title, large.seconds, " s")
            yield measured(f"{statistic}: the caller's peak memory", large.gigabytes, " GB")
            growth = large.gigabytes / small.gigabytes
            yield ratio(f"{statistic}: that memory relative to {few:,} scenarios", growth)
        undisturbed = np.load(file)
        with Client(local, set_as_default=False) as client:
            victim, killed = psutil.Process(next(iter(client.run(os.getpid).values()))), []

        def kill_a_worker(label: str, done: int, count: int) -> None:
            if done == 1 and not killed:
                killed.append(victim.kill())

        with watched_by(kill_a_worker):
            solve_on_cluster(address, size, many, "cvar", file)
        if not killed:
            raise RuntimeError("the plan was not solved in chunks")
        differ = ~np.isclose(np.load(file), undisturbed, rtol=0, atol=0, equal_nan=True)
    yield measured("Figures that change when a worker is killed under cvar", differ.sum())
    for statistic in ("mean", "cvar"):
        with _Weighing() as scales:
            began = process_time()
            maintopt.solve(_sampled(600, 1000, statistic), "direct", scheduler=scales)
            seconds = (process_time() - began) / 6
        sent, received = np.sum(scales.sizes, axis=0) / 6000
        yield measured(f"{statistic}: tasks for 100 assets × 1,000 scenarios", sent, " kB")
        yield measured(f"{statistic}: their replies", received, " kB")
        yield measured(f"{statistic}: their CPU time", seconds, " s")

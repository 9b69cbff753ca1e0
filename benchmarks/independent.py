"""Fleets with no shared limit, from a DataFrame to a Result."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import maintopt
from benchmarks import baseline, fleets, peers
from benchmarks.figure import Figure, measured, ratio, skipped
from benchmarks.reference import AnswerChecker, ErrorCounts, disagreements
from benchmarks.timing import timed, warm


def fleet_size(quick: bool) -> int:
    return 5000 if quick else 100_000


def solved(assets: pd.DataFrame, method: str = "auto") -> maintopt.Result:
    return maintopt.solve(maintopt.Plan.from_frame(assets), method=method)


def fleet_seconds(quick: bool) -> float:
    """The time for the Weibull fleet, which each row that needs it measures beside its own."""
    return warm(partial(solved, fleets.weibull(fleet_size(quick))), runs=5)[0]


def _error_figure(tool: str, errors: ErrorCounts) -> Figure:
    shown = (
        f"{errors.wrong:,} wrong ({errors.wrong_cost:,} by cost, {errors.wrong_interval:,} by "
        f"interval), {errors.failures:,} failed; worst excess cost {errors.worst_excess:.1g}"
    )
    measure = f"{tool}: errors in {errors.checked:,} answers"
    return Figure(measure, shown, errors.wrong + errors.failures)


def weibull_fleet(quick: bool) -> Iterator[Figure]:
    size, sample = fleet_size(quick), 300 if quick else 10_000
    assets = fleets.weibull(size)
    seconds, result = warm(partial(solved, assets), runs=5)
    baseline_seconds, bare = warm(partial(baseline.intervals, assets), runs=5)
    run_to_failure = (result.assets["action"] == "run_to_failure").to_numpy()
    ours = np.where(run_to_failure, np.inf, result.assets["interval"].to_numpy(float))
    yield measured(f"maintopt: time per asset, for {size:,}", seconds / size * 1e6, " µs")
    yield measured("Baseline: time per asset", baseline_seconds / size * 1e6, " µs")
    yield ratio("maintopt's time relative to the baseline", seconds / baseline_seconds)

    checker = AnswerChecker(assets)
    rows = np.union1d(np.arange(sample), disagreements(ours, bare))
    yield _error_figure("maintopt", checker.count_errors(ours, rows))
    yield _error_figure("Baseline", checker.count_errors(bare, rows))
    flat = sum(not checker.reference(row).prevention_pays for row in range(sample))
    yield measured("Assets that may as well run to failure", 100 * flat / sample, "%")

    counts = {"relife": sample, "RePyability": sample // 10, "reliability": sample // 100}
    for peer, count in counts.items():
        if not peers.installed(peer):
            yield skipped(peer, peers.NOT_INSTALLED)
            continue
        solve = getattr(peers, peer.lower())
        if peer == "relife":
            solve = partial(solve, batch=peers.relife_batch(assets[: count // 5]))
        solve(assets[:1])
        spent, answers = timed(partial(solve, assets[:count]))
        yield measured(f"{peer}: time per asset, for {count:,}", spent / count * 1e6, " µs")
        yield _error_figure(peer, checker.count_errors(answers, np.arange(count)))
        if peer == "relife":
            yield from _relife_at_its_best(spent / count, seconds / size, count)


def _relife_at_its_best(main_time: float, ours: float, count: int) -> Iterator[Figure]:
    """Retries dominate its time on the main fleet, so it is also timed where it needs none."""
    easy = fleets.weibull(max(count, 1000), shapes=(2, 3), ratios=(5, 20))
    easy_time = warm(partial(peers.relife, easy))[0] / len(easy)
    yield measured("relife: time per asset, on an easy fleet", easy_time * 1e6, " µs")
    yield ratio("relife's better time relative to maintopt", min(main_time, easy_time) / ours)


def _against_weibull(what: str, assets: pd.DataFrame, quick: bool) -> Iterator[Figure]:
    seconds, _ = warm(partial(solved, assets))
    yield measured(f"{len(assets):,} assets {what}", seconds, " s")
    measure = f"Time relative to {fleet_size(quick):,} Weibull assets"
    yield ratio(measure, seconds / fleet_seconds(quick))


def mixed_fleet(quick: bool) -> Iterator[Figure]:
    return _against_weibull("of mixed laws and policies", fleets.mixed(fleet_size(quick)), quick)


def block_fleet(quick: bool) -> Iterator[Figure]:
    assets = fleets.weibull(fleet_size(quick) // 10).assign(policy="block")
    return _against_weibull("under block replacement", assets, quick)


def one_asset(quick: bool) -> Iterator[Figure]:
    assets = fleets.weibull(5 if quick else 30)
    frames = [assets[row : row + 1] for row in range(len(assets))]
    ours = np.median([warm(partial(solved, frame, "direct"))[0] for frame in frames])
    yield measured("One asset, by direct", ours * 1e3, " ms")
    if not peers.installed("RePyability"):
        yield skipped("RePyability", peers.NOT_INSTALLED)
        return
    theirs = np.median([warm(partial(peers.repyability, frame))[0] for frame in frames])
    yield ratio("RePyability's time relative to maintopt", theirs / ours)

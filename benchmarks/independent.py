"""Fleets with no shared limit, from a DataFrame to a Result."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import maintopt
from benchmarks import fleets, floor, peers
from benchmarks.figure import Figure, at_least, at_most, noted, skipped
from benchmarks.reference import ScheduleEvaluator, Tally, disagreements
from benchmarks.timing import timed, warm


def fleet_size(quick: bool) -> int:
    return 5000 if quick else 100_000


def solved(assets: pd.DataFrame, method: str = "auto") -> maintopt.Result:
    return maintopt.solve(maintopt.Plan.from_frame(assets), method=method)


def fleet_seconds(quick: bool) -> float:
    """The time for the Weibull fleet, which each row that needs it measures beside its own."""
    return warm(partial(solved, fleets.weibull(fleet_size(quick))), runs=5)[0]


def _verdict(tool: str, tally: Tally) -> Figure:
    shown = (
        f"{tally.wrong:,} wrong ({tally.wrong_cost:,} by cost, {tally.wrong_interval:,} by "
        f"interval), {tally.failures:,} failed; worst excess cost {tally.worst_excess:.1g}"
    )
    faults, measure = tally.wrong + tally.failures, f"{tool}: answers, of {tally.judged:,} judged"
    if tool != "maintopt":
        return Figure(measure, shown, faults)
    return Figure(measure, shown, faults, "none wrong", "missed" if faults else "met")


def weibull_fleet(quick: bool) -> Iterator[Figure]:
    size, sample = fleet_size(quick), 300 if quick else 10_000
    assets = fleets.weibull(size)
    seconds, result = warm(partial(solved, assets), runs=5)
    least, bare = warm(partial(floor.intervals, assets), runs=5)
    idle = (result.assets["action"] == "run_to_failure").to_numpy()
    ours = np.where(idle, np.inf, result.assets["interval"].to_numpy(float))
    yield noted(f"maintopt: time an asset, of {size:,}", seconds / size * 1e6, " µs")
    yield noted("Floor: time an asset", least / size * 1e6, " µs")
    yield at_most("maintopt over the floor (aim: 3)", seconds / least, 10)

    judge, rows = (
        ScheduleEvaluator(assets),
        np.union1d(np.arange(sample), disagreements(ours, bare)),
    )
    yield _verdict("maintopt", judge.tally(ours, rows))
    yield _verdict("Floor", judge.tally(bare, rows))
    flat = sum(not judge.reference(row).worth_acting for row in range(sample))
    yield noted("Assets that may as well run to failure", 100 * flat / sample, "%")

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
        yield noted(f"{peer}: time an asset, of {count:,}", spent / count * 1e6, " µs")
        yield _verdict(peer, judge.tally(answers, np.arange(count)))
        if peer == "relife":
            yield from _relife_at_its_best(spent / count, seconds / size, count)


def _relife_at_its_best(wide: float, ours: float, count: int) -> Iterator[Figure]:
    """Retries dominate its time on the wide fleet, so it is also timed where it needs none."""
    easy = fleets.weibull(max(count, 1000), shapes=(2, 3), ratios=(5, 20))
    narrow = warm(partial(peers.relife, easy))[0] / len(easy)
    yield noted("relife: time an asset, on an easy fleet", narrow * 1e6, " µs")
    yield at_least("relife's better time over maintopt's", min(wide, narrow) / ours, 5)


def _against_weibull(what: str, assets: pd.DataFrame, quick: bool) -> Iterator[Figure]:
    seconds, _ = warm(partial(solved, assets))
    yield noted(f"{len(assets):,} assets {what}", seconds, " s")
    measure = f"That over {fleet_size(quick):,} Weibull assets"
    yield at_most(measure, seconds / fleet_seconds(quick), 50)


def mixed_fleet(quick: bool) -> Iterator[Figure]:
    return _against_weibull("of mixed laws and policies", fleets.mixed(fleet_size(quick)), quick)


def block_fleet(quick: bool) -> Iterator[Figure]:
    assets = fleets.weibull(fleet_size(quick) // 10).assign(policy="block")
    return _against_weibull("under block replacement", assets, quick)


def one_asset(quick: bool) -> Iterator[Figure]:
    assets = fleets.weibull(5 if quick else 30)
    frames = [assets[row : row + 1] for row in range(len(assets))]
    ours = np.median([warm(partial(solved, frame, "direct"))[0] for frame in frames])
    yield noted("One asset, warm, by direct", ours * 1e3, " ms")
    if not peers.installed("RePyability"):
        yield skipped("RePyability", peers.NOT_INSTALLED)
        return
    theirs = np.median([warm(partial(peers.repyability, frame))[0] for frame in frames])
    yield at_least("RePyability's time over that", theirs / ours, 1)

"""A fleet whose every asset has its own ranges of shape and scale."""

from collections.abc import Iterator
from functools import partial

import maintopt
from benchmarks import fleets
from benchmarks.figure import Figure, measured, ratio
from benchmarks.timing import warm


def in_box(plan: maintopt.Plan, statistic: str) -> maintopt.Plan:
    noise = [{"parameter": key, "spread": 0.2} for key in ("shape", "scale")]
    return plan.replace(noise=noise, design="box", statistic=statistic)


def _seconds(plan: maintopt.Plan) -> float:
    seconds, result = warm(partial(maintopt.solve, plan, "direct"))
    if result.status != "optimal" or not all(limit.binding for limit in result.limits):
        raise RuntimeError(f"the limit does not bind, or the status is {result.status}")
    return seconds


def box(quick: bool) -> Iterator[Figure]:
    size = 100 if quick else 10_000
    plan = fleets.limited(size)
    certain = _seconds(plan)
    for statistic in ("mean", "max"):
        seconds = _seconds(in_box(plan, statistic))
        yield measured(
            f"{size:,} assets in a box, under a binding limit, {statistic}", seconds, " s"
        )
        yield ratio("Time relative to the same plan without noise", seconds / certain)

"""The direct method: the global optimum by scanning, pricing and, if need be, branching."""

import heapq
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Floats
from maintopt.plan.programme import Programme
from maintopt.solving.answer import OPTIMAL_GAP, Answer, drop_idle_work
from maintopt.solving.master import Row, plane
from maintopt.solving.relaxation import Relaxation, near_limits, relax
from maintopt.solving.scan import Scan

_FAR_OUT = 1e3
"""A start that passes a limit so many times over is no use."""
_CLOSE = 1 - OPTIMAL_GAP / 5
_MOST_BRANCHES, _FEWEST_BRANCHES = 60, 4


def search(scan: Scan) -> Answer | None:
    """The best plan, with a bound on how much better any can be; None if there is no plan."""
    programme = scan.programme
    if (programme.low > programme.high).any():
        return None
    first, answer, bound = each_alone(programme, scan.best)
    if not answer.separable:
        found = _branch_and_bound(scan, first, answer.interval, bound)
        return found and drop_idle_work(programme, found)
    return drop_idle_work(programme, answer)


def each_alone(
    programme: Programme, best: Callable[[Floats], tuple[Floats, Floats]]
) -> tuple[Row, Answer, float]:
    """A first plane under the statistic, each asset's best interval under it, and their bound.

    The answer is the optimum if it is `separable`, and otherwise only a start.
    """
    first = plane(programme, np.ones(len(programme.scenarios.weight)))
    prices = np.zeros((1 + len(programme.limits), len(programme.owner)))
    prices[0, first.cells] = first.weights
    interval, least = best(prices)
    totals = programme.totals(programme.values(interval))
    value = float(programme.statistic.value(totals[0]))
    settled = programme.holds(totals) and (programme.statistic.linear or len(totals[0]) == 1)
    answer = Answer(interval, value, value, prices, np.zeros(len(programme.limits)), settled)
    return first, answer, float(least.sum()) + first.constant


def _branch_and_bound(scan: Scan, first: Row, start: Floats, bound: float) -> Answer | None:
    programme = scan.programme
    far = programme.excess(programme.totals(programme.values(start))).max(initial=0) > _FAR_OUT
    root = None if far else relax(scan, [first], [start])
    if root is None or root.stalled:
        root = relax(scan, [first], [near_limits(scan, first, start)])
    best, closed = root.answer, np.inf
    """`closed` is the least bound of the branches that were dropped as good enough."""
    waiting: list[tuple[float, int, Programme, Relaxation]] = []
    if np.isfinite(root.bound):
        waiting.append((max(root.bound, bound), 0, programme, root))
    # A branch costs more with each asset, and with each kind of law and policy.
    affordable = min(2000 // programme.size, 300 // len(programme.cells.fleet.groups))
    budget = np.clip(affordable, _FEWEST_BRANCHES, _MOST_BRANCHES)
    tried = 0

    def cutoff() -> float:
        return best.value * _CLOSE if best else np.inf

    def explore(part: Programme, parent: Relaxation) -> Relaxation:
        nonlocal best, tried
        tried += 1
        seed = np.clip(parent.blended, part.low, part.high)
        found = relax(Scan(part), parent.rows, [seed], cutoff())
        if found.answer and (best is None or found.answer.value < best.value):
            best = found.answer
        return found

    if waiting and root.bound < cutoff() and programme.size > 4:
        part, found = programme, root
        # A quick dive finds a good plan even where there is no time to prove it best.
        while len(found.split) and found.bound < cutoff() and tried < budget // 2 + 1:
            found = explore(part := _rounded(part, found), found)
    while waiting and waiting[0][0] < cutoff() and tried < budget * (1 if best else 3):
        floor, _, whole, parent = heapq.heappop(waiting)
        for part in _halves(whole, parent):
            found = explore(part, parent)
            if len(found.split):
                heapq.heappush(waiting, (max(floor, found.bound), tried, part, found))
            else:
                closed = min(closed, found.bound)
    if best is None and waiting:
        raise SolverError(
            "No plan within the limits was found, but none was ruled out: they are at the very "
            "edge of what is attainable. Loosen one a little."
        )
    lowest = min(closed, waiting[0][0] if waiting else np.inf)
    return best and replace(best, bound=min(lowest, best.value))


def _halves(whole: Programme, relaxation: Relaxation) -> list[Programme]:
    """Cut the range of the asset that is most split."""
    asset = int(relaxation.split.argmax())
    shorter, longer = whole.high.copy(), whole.low.copy()
    low, high, cut = whole.low[asset], whole.high[asset], relaxation.blended[asset]
    shorter[asset] = longer[asset] = cut if low < cut < high else min(np.sqrt(low * high), 4 * low)
    return [replace(whole, high=shorter), replace(whole, low=longer)]


def _rounded(whole: Programme, relaxation: Relaxation) -> Programme:
    """Send each split asset to one side, in numbers that follow the blend's shares."""
    split = relaxation.split >= 0.01 * relaxation.split.max()
    running = np.round(np.cumsum(relaxation.longer_share * split))
    longer = np.diff(running, prepend=0.0) > 0
    return replace(
        whole,
        low=np.where(split & longer, relaxation.blended, whole.low),
        high=np.where(split & ~longer, relaxation.blended, whole.high),
    )

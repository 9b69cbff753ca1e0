"""The direct method: the global optimum by scanning, pricing and, if need be, branching."""

import heapq
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Floats
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.column_generation import (
    Relaxation,
    column_generation,
    near_limits,
)
from maintopt.solvers.global_search.master import Row, plane
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.solution import OPTIMAL_GAP, Solution, drop_negligible_prevention

_FAR_OUT = 1e3
"""A start that passes a limit so many times over is no use."""
_CLOSE = 1 - OPTIMAL_GAP / 5
_MOST_BRANCHES, _FEWEST_BRANCHES = 60, 4


def branch_and_price(scan: PricingSubproblem) -> Solution | None:
    """The best plan, with a bound on how much better any can be; None if there is no plan."""
    problem = scan.problem
    if (problem.low > problem.high).any():
        return None
    first, answer, bound = each_alone(problem, scan.best)
    if not answer.separable:
        found = _branch_and_bound(scan, first, answer.interval, bound)
        return found and drop_negligible_prevention(problem, found)
    return drop_negligible_prevention(problem, answer)


def each_alone(
    problem: Problem, best: Callable[[Floats], tuple[Floats, Floats]]
) -> tuple[Row, Solution, float]:
    """A first plane under the statistic, each asset's best interval under it, and their bound.

    The answer is the optimum if it is `separable`, and otherwise only a start.
    """
    first = plane(problem, np.ones(len(problem.scenarios.weight)))
    prices = np.zeros((1 + len(problem.limits), len(problem.owner)))
    prices[0, first.cells] = first.weights
    interval, least = best(prices)
    totals = problem.totals(problem.values(interval))
    value = float(problem.statistic.value(totals[0]))
    settled = problem.holds(totals) and (problem.statistic.linear or len(totals[0]) == 1)
    answer = Solution(interval, value, value, prices, np.zeros(len(problem.limits)), settled)
    return first, answer, float(least.sum()) + first.constant


def _branch_and_bound(
    scan: PricingSubproblem, first: Row, start: Floats, bound: float
) -> Solution | None:
    problem = scan.problem
    far = problem.excess(problem.totals(problem.values(start))).max(initial=0) > _FAR_OUT
    root = None if far else column_generation(scan, [first], [start])
    if root is None or root.stalled:
        root = column_generation(scan, [first], [near_limits(scan, first, start)])
    best, closed = root.answer, np.inf
    """`closed` is the least bound of the branches that were dropped as good enough."""
    waiting: list[tuple[float, int, Problem, Relaxation]] = []
    if np.isfinite(root.bound):
        waiting.append((max(root.bound, bound), 0, problem, root))
    # A branch costs more with each asset, and with each kind of law and policy.
    affordable = min(2000 // problem.size, 300 // len(problem.cells.fleet.groups))
    budget = np.clip(affordable, _FEWEST_BRANCHES, _MOST_BRANCHES)
    tried = 0

    def cutoff() -> float:
        return best.value * _CLOSE if best else np.inf

    def explore(part: Problem, parent: Relaxation) -> Relaxation:
        nonlocal best, tried
        tried += 1
        seed = np.clip(parent.blended, part.low, part.high)
        found = column_generation(PricingSubproblem(part), parent.rows, [seed], cutoff())
        if found.answer and (best is None or found.answer.value < best.value):
            best = found.answer
        return found

    if waiting and root.bound < cutoff() and problem.size > 4:
        part, found = problem, root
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


def _halves(whole: Problem, relaxation: Relaxation) -> list[Problem]:
    """Cut the range of the asset that is most split."""
    asset = int(relaxation.split.argmax())
    shorter, longer = whole.high.copy(), whole.low.copy()
    low, high, cut = whole.low[asset], whole.high[asset], relaxation.blended[asset]
    shorter[asset] = longer[asset] = cut if low < cut < high else min(np.sqrt(low * high), 4 * low)
    return [replace(whole, high=shorter), replace(whole, low=longer)]


def _rounded(whole: Problem, relaxation: Relaxation) -> Problem:
    """Send each split asset to one side, in numbers that follow the blend's shares."""
    split = relaxation.split >= 0.01 * relaxation.split.max()
    running = np.round(np.cumsum(relaxation.longer_share * split))
    longer = np.diff(running, prepend=0.0) > 0
    return replace(
        whole,
        low=np.where(split & longer, relaxation.blended, whole.low),
        high=np.where(split & ~longer, relaxation.blended, whole.high),
    )

"""`max` and `cvar` of a plan in chunks, by Newton's method on the dual.

Either statistic is the highest weighted mean of the scenarios' totals, over weights that sum to 1
and have a cap. At fixed weights each asset can be solved alone, and the least weighted mean is a
lower bound. That bound is concave in the weights, its gradient is the totals, and its Hessian is a
sum over the assets too. So a round needs only sums by scenario from each chunk.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import CVaR, named_statistic
from maintopt.solvers.robust.chunks import over_chunks, problem_of
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import OPTIMAL_GAP

_FINE_GAP, _GAP = 1e-9, OPTIMAL_GAP / 5
"""The aim while each round cuts the gap to a tenth, and the aim otherwise."""
_ROUGH_GAP = 1e-4
"""As much as the jumps of single assets may explain."""
_MOST_ROUNDS, _PATIENCE = 30, 4
"""The search has stalled if so many rounds together do not halve the gap."""
_FIRST_SCENARIOS = 16
"""The first weights are spread over at least so many, since intervals would overfit one."""
_SPARE_SCENARIOS, _MOST_MOVING = 96, 1024
"""A step may change the weights that are between their bounds, and those of the next few."""
_STEP = 1e-3
"""Of a finite difference in ln T."""
_JUMP = 0.2
"""A larger change of ln T may be a jump to another local minimum."""
_CAUTIOUS_STRIDE = 0.8
"""A step of this share leaves every scenario some weight."""


class Weighted(NamedTuple):
    """The best intervals that were found, and the weights that give the best bound."""

    interval: Floats
    value: float
    weight: Floats
    bound: float


class _Rating(NamedTuple):
    """The intervals of some weights, in every scenario."""

    weight: Floats
    interval: Floats
    totals: Floats
    moving: Ints
    """The scenarios whose weights the next step may change."""
    curvature: Floats
    """How fast the total of each of those falls as each gains weight."""


@ignore_float_errors()
def worst_weights(plan: Plan, start: Floats) -> Weighted | None:
    """Search from the intervals `start`. Returns None if an asset's own limits clash."""
    assert plan.design is not None
    even, count = plan.design.weight, len(plan.design.weight)
    statistic = named_statistic(plan.robust.statistic, even, plan.robust.tail)
    share = statistic.share if isinstance(statistic, CVaR) else even.min()
    cap, (bounds, totals) = even / share, _surveyed(plan, start)
    if (bounds[0] > bounds[1]).any():
        return None
    weight = CVaR(even, min(max(share, _FIRST_SCENARIOS / count), 1.0)).slopes(totals)
    best, gaps = Weighted(start, np.inf, weight, 0.0), [np.inf] * _PATIENCE
    last: _Rating | None = None
    damping = stride = 1.0
    for _ in range(_MOST_ROUNDS):
        reluctance = np.zeros(count)
        if last and stride == 1:
            inside = ((weight > 0) & (weight < cap))[last.moving]
            reluctance[last.moving] = inside / (damping * last.curvature.diagonal())
        before = last.interval if last else start
        interval, bound = _priced(plan, weight, bounds, before, reluctance)
        moving = _near_edge(weight, cap, totals - totals[statistic.slopes(totals) > 0].min())
        new = _rated(
            plan, weight, interval, moving, (interval > bounds[0]) & (interval < bounds[1])
        )
        value = float(statistic.value(new.totals))
        if value < best.value:
            best = best._replace(interval=interval, value=value)
        if bound > best.bound:
            best = best._replace(weight=weight, bound=bound)
        gaps.append(gap := best.value - best.bound)
        aim = _FINE_GAP if gap < gaps[-2] / 10 else _GAP
        settled = min(gap, value - weight @ new.totals) <= aim * best.value
        stalled = gap > gaps[-1 - _PATIENCE] / 2
        if settled or (stalled and (stride < 1 or gap < _ROUGH_GAP * best.value)):
            break
        if stride == 1 and (stalled or value > 10 * bound):
            # An interval can be ruinous in a scenario that has no weight, so all must keep some.
            weight, last, damping, stride = even, None, 1.0, _CAUTIOUS_STRIDE
            gaps += [np.inf] * _PATIENCE
            continue
        if last:
            # Jumps bend the bound more than the Hessian knows.
            step = (weight - last.weight)[last.moving]
            ratio = step @ (last.totals - new.totals)[last.moving] / (step @ last.curvature @ step)
            damping = np.clip(np.nan_to_num(ratio), 1, 2 * damping)
        last, totals = new, new.totals
        weight = stride * _newton_step(new, cap, damping) + (1 - stride) * weight
    return best


def _surveyed(plan: Plan, interval: Floats) -> tuple[Floats, Floats]:
    """The assets' bounds over all the scenarios, and each scenario's total at these intervals."""
    bounds, totals = np.empty((2, len(interval))), np.zeros(1)
    for rows, (ends, own) in over_chunks(
        _survey_chunk, plan, lambda rows: (interval[rows],), "Rating scenarios"
    ):
        bounds[:, rows], totals = ends, totals + own
    return bounds, totals


def _survey_chunk(plan: Plan, interval: Floats) -> tuple[Floats, Floats]:
    problem = problem_of(plan)
    return np.stack([problem.low, problem.high]), problem.totals(problem.values(interval)[0])


def _priced(
    plan: Plan, weight: Floats, bounds: Floats, before: Floats, reluctance: Floats
) -> tuple[Floats, float]:
    """The intervals for these weights, and the least weighted mean.

    An asset with two minima of like height would jump to and fro for ever. So it stays near its
    interval `before`, unless the jump gains more than it costs to level the totals again. That
    cost is the square of each scenario's change, times its `reluctance`.
    """
    interval, bound, used = np.empty(len(before)), 0.0, reluctance[weight > 0]
    for rows, (own, least) in over_chunks(
        _price_chunk, plan, lambda rows: (bounds[:, rows], before[rows], used), "Solving", weight
    ):
        interval[rows], bound = own, bound + least
    return interval, bound


def _price_chunk(
    plan: Plan, bounds: Floats, before: Floats, reluctance: Floats
) -> tuple[Floats, float]:
    problem = problem_of(plan)
    interval, bound = _best_within(problem, bounds)
    jumped = np.flatnonzero(np.abs(np.log(interval / before)) > _JUMP)
    if len(jumped) and reluctance.any() and plan.design is not None:
        some = problem.take(jumped)
        then, now = some.values(np.stack([before, interval])[:, jumped])[0][:, some.scenarios.cell]
        change = now - then
        upset = reluctance @ (change - reluctance @ change / reluctance.sum()) ** 2
        if len(held := jumped[np.abs(plan.design.weight @ change) < upset]):
            near = np.clip(before[held] * np.exp([[-_JUMP], [_JUMP]]), *bounds[:, held])
            interval[held], _ = _best_within(problem.take(held), near)
    return interval, bound


def _best_within(problem: Problem, bounds: Floats) -> tuple[Floats, float]:
    answer = global_optimum(replace(problem, low=bounds[0], high=bounds[1]))
    assert answer is not None
    return answer.interval, answer.bound


def _near_edge(weight: Floats, cap: Floats, height: Floats) -> Ints:
    """The scenarios whose weights may well change, given their `height` above the tail's edge."""
    margin = np.select([weight == 0, weight == cap], [-height, height], -np.inf)
    count = min(2 * np.count_nonzero(margin <= 0) + _SPARE_SCENARIOS, _MOST_MOVING)
    return np.sort(np.argsort(margin, kind="stable")[:count])


def _rated(plan: Plan, weight: Floats, interval: Floats, moving: Ints, free: Flags) -> _Rating:
    """Only the `free` assets, which are not on a bound, follow a small change of the weights."""
    totals, curvature = np.zeros(len(weight)), np.zeros((len(moving), len(moving)))
    for _, (own, root) in over_chunks(
        _rate_chunk,
        plan,
        lambda rows: (weight, interval[rows], moving, free[rows]),
        "Rating scenarios",
    ):
        totals += own
        curvature += (root := root.astype(float)) @ root.T
    curvature += 1e-9 * (weight @ totals) * np.eye(len(moving))
    return _Rating(weight, interval, totals, moving, curvature)


def _rate_chunk(
    plan: Plan, weight: Floats, interval: Floats, moving: Ints, free: Flags
) -> tuple[Floats, Floats]:
    """The totals, and a square root of the curvature, by moving scenario and asset."""
    problem = problem_of(plan)
    values = problem.values(interval)[0]
    if plan.design is None or not free.any():
        return problem.totals(values), np.zeros((len(moving), 0))
    needed = np.union1d(np.flatnonzero(weight), moving)
    cells = problem.scenarios.cell[needed][:, free]
    further = np.tile(interval[free] * np.exp(_STEP), len(needed))
    rise = problem.cells.take(cells.ravel()).values(further)[0].reshape(cells.shape) - values[cells]
    # The weighted mean has no slope at its minimum, so all its rise is from its second derivative.
    bend = 2 * weight[needed] @ rise
    root = (rise[needed.searchsorted(moving)] / np.sqrt(bend)).astype(np.float32)
    usable = (bend > 1e-13 * (weight[needed] @ values[cells])) & np.isfinite(root).all(axis=0)
    return problem.totals(values), root[:, usable]


def _newton_step(base: _Rating, cap: Floats, damping: float) -> Floats:
    """The weights at the top of the quadratic model, by sequential minimal optimisation.

    Each step moves weight from one scenario to another: the pair that promises to gain most.
    """
    moving, found, size = base.moving, base.weight.copy(), base.weight @ base.totals
    weight, totals, cap = found[moving], base.totals[moving], cap[moving]
    own = (curvature := damping * base.curvature).diagonal()
    for _ in range(200 * len(moving)):
        gains = (open_totals := np.where(weight < cap, totals, -np.inf)).argmax()
        above = np.maximum(open_totals[gains] - totals, 0.0) * (weight > 0)
        if not above.max() > _FINE_GAP / 100 * size:
            break
        bend = np.maximum(own[gains] + own - 2 * curvature[gains], 1e-9 * size)
        loses, room = (above**2 / bend).argmax(), cap[gains] - weight[gains]
        moved = min(above[loses] / bend[loses], weight[loses], room)
        weight[gains] = cap[gains] if moved == room else weight[gains] + moved
        weight[loses] -= moved
        totals -= moved * (curvature[gains] - curvature[loses])
    found[moving] = weight
    return found

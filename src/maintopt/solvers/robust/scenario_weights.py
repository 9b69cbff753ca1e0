"""`max`, `cvar` and the shared limits of a plan in chunks, by Newton's method on the dual.

Each statistic is the highest weighted mean of the scenarios' totals, over weights that sum to 1
and have a cap. Each limit has a weight in each scenario too, its multiplier, which is at least 0.
At fixed weights each asset can be solved alone, and the least weighted sum is a lower bound. That
bound is concave in the weights, its gradient is the totals less any ceilings, and its Hessian is a
sum over the assets too. So a round needs only sums by scenario from each chunk.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.problem.statistics import CVaR, Statistic, named_statistic
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust.chunks import cell_prices, over_chunks, problem_of
from maintopt.solvers.solution import OPTIMAL_GAP, Solution, drop_negligible_prevention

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
_MARGIN = 2e-8
"""The steps aim inside the limits by this share, or by less if it would cost more than that."""
_MOST_GROWTH = 4.0
"""Of the limits' weights in a step. Assets on a bound give no sign of when they will leave it."""


class Weighted(NamedTuple):
    """The best intervals that were found within the limits, and the prices of the best bound."""

    interval: Floats
    value: float
    """Infinite if none were found."""
    totals: Floats
    prices: Floats
    """By quantity and scenario, as the totals are."""
    bound: float
    """Infinite if the limits cannot be met."""


class _Rating(NamedTuple):
    """The intervals of some weights. Arrays are by quantity and scenario."""

    weight: Floats
    interval: Floats
    height: Floats
    """The totals less any ceilings, all in the units of the objective."""
    moving: Ints
    """The flat indices of the weights that the next step may change."""
    curvature: Floats
    """How fast the height of each of those falls as each gains weight."""


@ignore_float_errors()
def worst_weights(plan: Plan, nominal: Problem, start: Solution) -> Weighted | None:
    """Search from an answer to the `nominal` problem. None if an asset's own limits clash."""
    assert plan.design is not None
    even, count = plan.design.weight, len(plan.design.weight)
    statistic = named_statistic(plan.robust.statistic, even, plan.robust.tail)
    share = statistic.share if isinstance(statistic, CVaR) else even.min()
    share, scale = 1.0 if statistic.linear else share, start.value or 1.0
    bounds, totals = _surveyed(plan, start.interval)
    if (bounds[0] > bounds[1]).any():
        return None
    ceilings = np.append(0.0, nominal.ceilings)[:, None]
    units = np.append(1.0, scale / nominal.ceilings)[:, None]
    cap, height = np.where(ceilings, np.inf, even / share), units * (totals - ceilings)
    few = min(_FIRST_SCENARIOS / count, 1.0)
    weight = CVaR(even, few).slopes(totals) * np.append(1.0, start.limit_prices / scale)[:, None]
    weight[0] = even if statistic.linear else CVaR(even, max(share, few)).slopes(totals[0])
    best, gaps = Weighted(start.interval, np.inf, totals, units * weight, 0.0), [np.inf] * _PATIENCE
    last: _Rating | None = None
    damping = stride = 1.0
    for _ in range(_MOST_ROUNDS):
        prices, reluctance, price = units * weight, np.zeros(weight.shape), weight[1:].sum()
        if last and stride == 1:
            inside = ((weight > 0) & (weight < cap)).take(last.moving)
            reluctance.put(last.moving, inside / (damping * last.curvature.diagonal()))
        before = last.interval if last else start.interval
        interval, bound = _priced(plan, prices, bounds, before, units**2 * reluctance)
        bound -= (allowance := (prices * ceilings).sum())
        moving = _moving(weight, cap, height, statistic)
        free = (interval > bounds[0]) & (interval < bounds[1])
        totals, curvature = _rated(plan, prices, units, interval, moving, free)
        new = _Rating(weight, interval, height := units * (totals - ceilings), moving, curvature)
        value, excess = float(statistic.value(totals[0])), nominal.excess(totals).max(initial=0)
        if value < best.value and excess <= LIMIT_TOLERANCE:
            best = best._replace(interval=interval, value=value, totals=totals)
        if bound > best.bound:
            best = best._replace(prices=prices, bound=bound)
        growing = best.value == np.inf and last and price > 1.5 * last.weight[1:].sum()
        if growing:
            # Farkas's proof: no intervals keep even the weighted sum of the limits.
            least = _priced(plan, prices * (ceilings > 0), bounds, before, 0 * reluctance)[1]
            if least > allowance * (1 + LIMIT_TOLERANCE):
                return best._replace(prices=prices, bound=np.inf)
        # What it may cost to mend the limits counts as part of the gap.
        mended = value + 2 * (1 + price) * scale * excess
        gaps.append(gap := min(gaps[-1], min(best.value, mended) - best.bound))
        aim = _FINE_GAP if gap < gaps[-2] / 10 and not price else _GAP
        settled = min(best.value - best.bound, mended - (weight * height).sum()) <= aim * value
        slack = -nominal.excess(best.totals)[weight[1:].any(axis=1)]
        settled &= best.value <= value * (1 + _GAP) and (slack < 5 * _MARGIN).all()
        stalled = gap > gaps[-1 - _PATIENCE] / 2 and not growing
        if settled or (stalled and (stride < 1 or gap < _ROUGH_GAP * value)):
            break
        if stride == 1 and (stalled or value > 10 * bound):
            # An interval can be ruinous in a scenario that has no weight, so all must keep some.
            weight, last, damping, stride = (
                np.vstack([even, weight[1:]]),
                None,
                1.0,
                _CAUTIOUS_STRIDE,
            )
            gaps += [np.inf] * _PATIENCE
            continue
        if last:
            # Jumps bend the bound more than the Hessian knows.
            step = (weight - last.weight).take(last.moving)
            ratio = step @ (last.height - height).take(last.moving) / (step @ last.curvature @ step)
            damping = np.clip(np.nan_to_num(ratio), 1, 2 * damping)
        last, margin = new, _MARGIN * min(scale, value / price) * (ceilings > 0)
        aimed = _newton_step(new._replace(height=height + margin), cap, damping)
        weight = stride * aimed + (1 - stride) * weight
    return best


def _surveyed(plan: Plan, interval: Floats) -> tuple[Floats, Floats]:
    """The assets' bounds over all the scenarios, and each scenario's total at these intervals."""
    bounds, totals = np.empty((2, len(interval))), np.zeros((1, 1))
    for rows, (ends, own) in over_chunks(
        _survey_chunk, plan, lambda rows: (interval[rows],), "Rating scenarios"
    ):
        bounds[:, rows], totals = ends, totals + own
    return bounds, totals


def _survey_chunk(plan: Plan, interval: Floats) -> tuple[Floats, Floats]:
    problem = problem_of(plan)
    return np.stack([problem.low, problem.high]), problem.totals(problem.values(interval))


def _priced(
    plan: Plan, prices: Floats, bounds: Floats, before: Floats, reluctance: Floats
) -> tuple[Floats, float]:
    """The intervals for these prices, and the least priced sum.

    An asset with two minima of like height would jump to and fro for ever. So it stays near its
    interval `before`, unless the jump gains more than it costs to level the totals again. That
    cost is the square of each total's change, times its `reluctance`.
    """
    interval, bound, used = np.empty(len(before)), 0.0, prices.any(axis=0)
    for rows, (own, least) in over_chunks(
        _price_chunk,
        plan,
        lambda rows: (prices[:, used], bounds[:, rows], before[rows], reluctance[:, used]),
        "Solving",
        used / used.sum(),
    ):
        interval[rows], bound = own, bound + least
    return interval, bound


def _price_chunk(
    plan: Plan, prices: Floats, bounds: Floats, before: Floats, reluctance: Floats
) -> tuple[Floats, float]:
    problem = problem_of(plan)
    interval, bound = best_at(replace(problem, low=bounds[0], high=bounds[1]), prices)
    jumped = np.flatnonzero(np.abs(np.log(interval / before)) > _JUMP)
    if len(jumped) and reluctance.any():
        some = problem.take(jumped)
        both = some.values(np.stack([before, interval])[:, jumped])[..., some.scenarios.cell]
        change = (both[:, 1] - both[:, 0]) * np.ones(prices.shape)[..., None]
        gain = np.abs(np.tensordot(prices, change))
        # A change of the objective that is alike in all scenarios upsets nothing.
        change[0] -= reluctance[0] @ change[0] / (reluctance[0].sum() or 1.0)
        if len(held := jumped[gain < np.tensordot(reluctance, change**2)]):
            low, high = np.clip(before[held] * np.exp([[-_JUMP], [_JUMP]]), *bounds[:, held])
            interval[held], _ = best_at(replace(problem.take(held), low=low, high=high), prices)
    return interval, bound


def best_at(problem: Problem, prices: Floats) -> tuple[Floats, float]:
    """A chunk's intervals at prices by quantity and scenario, and its least priced sum."""
    priced = np.append(True, prices[1:].any(axis=1))
    limits = tuple(compress(problem.limits, priced[1:]))
    weight = prices[0] if len(problem.scenarios.weight) > 1 else prices[0].sum(keepdims=True)
    problem = problem.aiming(problem.objective, Statistic(weight), limits)
    interval, least = PricingSubproblem(problem).best(own := cell_prices(problem, prices[priced]))
    totals = problem.totals(problem.values(interval))
    answer = Solution(interval, weight @ totals[0], least.sum(), own, np.zeros(0), not limits)
    # To run to failure, an asset may take no more of a limit that has a price.
    used = totals[1:].max(axis=-1) + 1e-300
    limits = tuple(replace(limit, ceiling=at) for limit, at in zip(limits, used, strict=True))
    answer = drop_negligible_prevention(replace(problem, limits=limits), answer)
    return answer.interval, answer.bound


def _moving(weight: Floats, cap: Floats, height: Floats, statistic: Statistic) -> Ints:
    """The flat indices of the weights that may well change."""
    edge, found = height.max(axis=1), [np.zeros(0, np.intp)]
    edge[0] = height[0, statistic.slopes(height[0]) > 0].min()
    for row in np.flatnonzero(weight.any(axis=1) | (edge > 0))[statistic.linear :]:
        near = _near_edge(weight[row], cap[row], height[row] - edge[row])
        found.append(row * weight.shape[1] + near)
    return np.concatenate(found)


def _near_edge(weight: Floats, cap: Floats, height: Floats) -> Ints:
    """The scenarios whose weights may well change, given their `height` above the tail's edge."""
    margin = np.select([weight == 0, weight == cap], [-height, height], -np.inf)
    count = min(2 * np.count_nonzero(margin <= 0) + _SPARE_SCENARIOS, _MOST_MOVING)
    return np.sort(np.argsort(margin, kind="stable")[:count])


def _rated(
    plan: Plan, prices: Floats, units: Floats, interval: Floats, moving: Ints, free: Flags
) -> tuple[Floats, Floats]:
    """The totals and the curvature. Only `free` assets, on no bound, follow a change of prices."""
    totals, curvature = np.zeros(prices.shape), np.zeros((len(moving), len(moving)))
    for _, (own, root) in over_chunks(
        _rate_chunk,
        plan,
        lambda rows: (prices, units, interval[rows], moving, free[rows]),
        "Rating scenarios",
    ):
        totals += own
        curvature += (root := root.astype(float)) @ root.T
    return totals, curvature + 1e-9 * (prices[0] @ totals[0]) * np.eye(len(moving))


def _rate_chunk(
    plan: Plan, prices: Floats, units: Floats, interval: Floats, moving: Ints, free: Flags
) -> tuple[Floats, Floats]:
    """The totals, and a square root of the curvature, by moving weight and asset."""
    problem = problem_of(plan)
    values = problem.values(interval)
    if not (len(moving) and free.any()):
        return problem.totals(values), np.zeros((len(moving), 0))
    quantity, scenario = np.unravel_index(moving, prices.shape)
    needed = np.union1d(np.flatnonzero(prices.any(axis=0)), scenario)
    # A chunk without noise has one scenario, which stands for all.
    cells = problem.scenarios.cell.take(needed, axis=0, mode="clip")[:, free]
    further = np.tile(interval[free] * np.exp(_STEP), len(needed))
    here, prices = values[:, cells], prices[:, needed]
    rise = problem.cells.take(cells.ravel()).values(further).reshape(here.shape) - here
    # The priced sum has no slope at its minimum, so all its rise is from its second derivative.
    bend = 2 * np.tensordot(prices, rise)
    root = units[quantity] * rise[quantity, needed.searchsorted(scenario)] / np.sqrt(bend)
    root = root.astype(np.float32)
    usable = (bend > 1e-13 * np.tensordot(prices, here)) & np.isfinite(root).all(axis=0)
    return problem.totals(values), root[:, usable]


def _newton_step(base: _Rating, cap: Floats, damping: float) -> Floats:
    """The weights at the top of the quadratic model, by sequential minimal optimisation.

    Each step moves weight from one scenario to another: the pair that promises to gain most. The
    objective's weights form one pool, and those of the limits another, with a reserve at its end.
    """
    moving, found, size = base.moving, base.weight.copy(), base.weight[0] @ base.height[0]
    reserve = (_MOST_GROWTH - 1) * found[1:].sum() + 1
    weight, height = np.append(found.take(moving), reserve), np.append(base.height.take(moving), 0)
    cap, curvature = np.append(cap.take(moving), np.inf), np.pad(damping * base.curvature, (0, 1))
    own, split = curvature.diagonal(), moving.searchsorted(found.shape[1])
    pools = [pool for pool in np.split(np.arange(len(own)), [split]) if len(pool) > 1]
    for _ in range(200 * len(moving)):
        level = True
        for pool in pools:
            gains = pool[(open_height := np.where(weight < cap, height, -np.inf)[pool]).argmax()]
            above = np.maximum(open_height.max() - height[pool], 0.0) * (weight[pool] > 0)
            if not above.max() > _FINE_GAP / 100 * size:
                continue
            bend = np.maximum((own[gains] + own - 2 * curvature[gains])[pool], 1e-9 * size)
            loses, room = pool[at := (above**2 / bend).argmax()], cap[gains] - weight[gains]
            moved, level = min(above[at] / bend[at], weight[loses], room), False
            weight[gains] = cap[gains] if moved == room else weight[gains] + moved
            weight[loses] -= moved
            height -= moved * (curvature[gains] - curvature[loses])
        if level:
            break
    found.put(moving, weight[:-1])
    return found

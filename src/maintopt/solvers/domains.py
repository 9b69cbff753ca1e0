"""Bounds and starting points for the NLP, chosen from what the global search found."""

from dataclasses import replace

import numpy as np

from maintopt.lifetime.chance import MixedLife
from maintopt.model.bounds import Bounds
from maintopt.model.laws import EQUATIONS, MOST_IN_BASIN
from maintopt.model.life import FAR, before_overflow, has_kink
from maintopt.model.rates import Domain
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.problem.fleet import SHORTEST_SHARE, Group
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.scan import Lagrangian, kinks
from maintopt.solvers.solution import Solution

_STEPS, _WIDEST = 7, float(np.log(100))
"""A valley's sides are followed in so many steps, as far as a hundred times the interval."""
_LEVELLED, _STEEPEST = 1e-4, 1e4
"""A side ends where a step adds less than this many times the least value, or climbs higher."""
_MOST_FITTED = 8
"""A fitted curve takes ten times the algebra over a whole valley, so only a few are given one."""
_MOST_REPAIRS = 1e4
_AT_KINK = 1e-7
_FLAT = 1e-7
_NEGLIGIBLE_SHARE = 1e-4
_SHORT_TAIL = 30.0
"""In mean lives."""
_TRIAL_INTERVALS = np.append(
    np.geomspace(1, _SHORT_TAIL, 24), np.geomspace(2 * _SHORT_TAIL, FAR, 12)
)


@ignore_float_errors()
def basin(problem: Problem, answer: Solution) -> Domain:
    """The valley around each interval, with a rounded start so that IPOPT's answer is its own.

    It ends at a bound, a kink or a ridge, or where the curve has levelled out. Assets that run to
    failure are fixed. So are those whose effect is below IPOPT's tolerance, because their curve is
    flat or they are a tiny part of a coupled system.
    """
    best, fleet = answer.interval, problem.cells.fleet
    reach = _short_step(problem)
    below, above = _nearest_kinks(problem, best)
    low = np.maximum(problem.low, np.where(below > 0, below + 1e-3 * (best - below), 0.0))
    high = np.minimum(problem.high, above)
    free = np.isfinite(best) & (high > low * (1 + 1e-9))

    # By side, step and asset.
    steps = reach * (_WIDEST / reach) ** np.linspace(0, 1, _STEPS)[:, None]
    worn_out = np.minimum.reduceat(fleet.each(_worn_out), problem.first_case)
    high = np.minimum(high, np.maximum(worn_out, best * np.exp(reach)))
    movable = free.copy()
    points = np.where(free, np.clip(best * np.exp([-steps, steps]), low, high), best)
    curves = Lagrangian(problem, answer.prices)
    values, least = problem.values(points), curves.of_values(problem.values(best))
    heights, size = curves.of_values(values), np.abs(least)
    if answer.separable:
        free &= np.ptp([least, *heights[:, 0]], axis=0) > _FLAT * size
    else:
        free &= size >= _NEGLIGIBLE_SHARE * size.mean()

    # A member of a group has no curve of its own to follow, so it keeps to the first step.
    free |= problem.in_groups & movable
    climbs = np.diff(heights, axis=1) > _LEVELLED * size
    climbs &= (heights[:, 0] >= least)[:, None] & (heights[:, 1:] < _STEEPEST * size)
    sound = (values[:, :, 1:] < 1e30).all(axis=0)
    climbs &= np.logical_and.reduceat(sound, problem.first_cell, axis=-1)
    if (fitted := fleet.each(_is_fitted).astype(bool)).sum() > _MOST_FITTED:
        climbs &= np.bincount(problem.case_owner, fitted) == 0
    climbs &= ~problem.in_groups
    last = np.logical_and.accumulate(climbs, axis=1).sum(axis=1, keepdims=True)
    low, high = np.take_along_axis(points, last, axis=1)[:, 0]
    near_low, near_high = points[:, 0]
    rough = np.exp(np.round(np.log(best) / reach) * reach)
    start = np.clip(rough, np.maximum(near_low, (below + best) / 2), near_high)
    return Domain(low, high, np.where(free, start, best), best, free)


@ignore_float_errors()
def whole_range(problem: Problem, best: Floats) -> tuple[Domain, Bounds]:
    """Every interval that a host model could reasonably ask for, starting at the best."""
    fleet, first = problem.cells.fleet, problem.first_case
    mean = mean_lives(problem)
    farthest = np.minimum.reduceat(fleet.each(_longest_without_overflow), first)
    start, level = _finite_start(problem, best, mean)
    start = np.clip(start, problem.low, problem.high)
    # MindtPy starts IPOPT on this bound, and IPOPT scales each row by its slope at the start.
    low = np.maximum(problem.low, 1e-3 * np.minimum(start, mean))
    unbounded_below = problem.low <= 10 * SHORTEST_SHARE * mean
    low = np.where(unbounded_below, low, problem.low)

    useful = low + np.maximum.reduceat(fleet.each(_longest_of_use), first)
    there, never = problem.values(np.stack([useful, np.where(np.isinf(best), best, useful)]))[0]
    level_there = np.bincount(problem.owner, there > never * (1 + _FLAT)) == 0
    start = np.where(np.isinf(best) & level_there, np.minimum(start, useful), start)
    level = np.where(level_there, useful, level)
    default = np.maximum(useful, np.where(np.isinf(best), level, 2 * start))
    default = np.maximum(np.minimum(default, farthest), start)
    longest = np.fmin.reduceat(problem.scenarios.cases["max_interval"], first)
    default[(problem.high <= default) | (longest <= farthest)] = np.inf
    high = np.minimum(problem.high, default)
    end_of_life = np.minimum.reduceat(fleet.each(lambda g: g.policy.longest(g.life)), first)
    stated = np.where(problem.high < end_of_life, problem.high, np.fmin(longest, np.inf))
    end_of_life[end_of_life > FAR * mean] = np.inf

    # A solver may end exactly on a bound, which must not look like a model that was never solved.
    start = np.clip(np.clip(start, low * (1 + 1e-10), high * (1 - 1e-10)), low, high)
    # In the narrow bend of a kink, rounding leaves a slope, which a small unit makes negligible.
    kinked = np.maximum.reduceat(fleet.each(lambda group: has_kink(group.life)), first) > 0
    scale = np.minimum(start, mean) * np.where(kinked, 1e-3, 1.0)
    domain = Domain(low, high, start, scale, np.ones(len(start), dtype=bool))
    return domain, Bounds(stated, end_of_life, default, np.where(unbounded_below, low, np.nan))


def _short_step(problem: Problem) -> Floats:
    """A step in the logarithm of each interval that is small beside the spread of its life."""
    cv = problem.cells.fleet.each(lambda group: group.life.wear.cv)
    return np.minimum(0.1, np.minimum.reduceat(cv, problem.first_case) / 3)


def _worn_out(group: Group) -> Floats | float:
    """The interval beyond which nearly every unit has been renewed at failure."""
    life, policy = group.life, group.policy
    if not policy.renews_at_failure:
        return np.inf
    return life.location + life.wear.age_at(np.full(len(group.rows), MOST_IN_BASIN))


def _is_fitted(group: Group) -> bool:
    policy = group.policy
    has_equations = type(group.life.wear) in EQUATIONS and not policy.uses_renewal_function
    return not has_equations or not policy.uses_own_life


def _longest_of_use(group: Group) -> Floats:
    """An interval past which a solver would find nothing, and might lose its way on the flat."""
    life, policy = group.life, group.policy
    if not policy.renews_at_failure:
        worn = life.wear.age_at(np.full(len(group.rows), _MOST_REPAIRS))
        return life.location + np.fmin(worn, 100 * life.wear.mean)
    end = life.location + life.wear_zone()[1]
    if isinstance(life, MixedLife):
        end = np.maximum(end, 18 / life.chance_rate)
    # Under some policies jobs go on when every first life has ended, and so cost less and less.
    jobs = policy.frequencies(life, end).preventive * end
    return np.where(jobs > 1e-3, np.maximum(end, 10 * life.mean), end)


def mean_lives(problem: Problem) -> Floats:
    """Each asset's mean life, in its longest-lived case."""
    means = problem.cells.fleet.mean_lives()
    return np.maximum.reduceat(means, problem.first_case)


def _finite_start(problem: Problem, best: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """`best`, with a finite start for each asset that runs to failure; and where that one is level.

    If the curve soon levels out, the start is at the top of its last slope, where the gradient
    still responds to a change of costs. A long tail would stall a solver, so it starts at its end.
    """
    if not len(endless := np.flatnonzero(np.isinf(best))):
        return best, best
    part = problem.take(endless)
    curves = Lagrangian(part, np.ones((1, len(part.owner))))
    nodes = np.maximum(_TRIAL_INTERVALS[:, None] * mean[endless], part.low)
    heights = curves.of_values(part.values(nodes)[:1])
    limit = curves.of_values(part.values(best[endless])[:1])

    def after_last(flags: Flags) -> Ints:
        steps = np.arange(1, len(flags) + 1)[:, None]
        return np.minimum((flags * steps).max(axis=0), len(_TRIAL_INTERVALS) - 1)

    level = after_last(heights > limit * (1 + _FLAT))
    last_rise = after_last(heights[1:] > heights[:-1] * (1 + _FLAT))
    start, flat = best.copy(), best.copy()
    chosen = np.where(
        _TRIAL_INTERVALS[level] <= _SHORT_TAIL,
        np.minimum(last_rise + (last_rise > 0), level),
        level,
    )
    start[endless] = nodes[chosen, np.arange(len(endless))]
    flat[endless] = nodes[level, np.arange(len(endless))]
    return start, flat


def _nearest_kinks(problem: Problem, interval: Floats) -> tuple[Floats, Floats]:
    """The kinks on either side of each interval. One that it sits on counts as above it."""
    places = kinks(problem)
    passed = places * (1 + _AT_KINK) < interval[problem.case_owner]
    below = np.where(passed & (places > 0), places, -np.inf).max(axis=0)
    above = np.where(passed, np.inf, places).min(axis=0)
    first = problem.first_case
    return np.maximum.reduceat(below, first), np.minimum.reduceat(above, first)


def _longest_without_overflow(group: Group) -> Floats:
    if group.policy.renews_at_failure:
        return FAR * group.life.mean
    return group.policy.interval_to(before_overflow(group.life))


@ignore_float_errors()
def past_caps(problem: Problem, domain: Domain, best: Floats) -> tuple[Domain, Ints]:
    """Widen the range of assets that have a cap but no costs, so that the NLP must find the cap.

    Elsewhere a cap is a bound at the hazard's first crossing, since λ(T) ≤ cap alone would let a
    hazard that rises and falls pass over its peak.
    """
    if problem.cells.fleet.size > problem.size or not problem.cells.tie_break_weight.any():
        return domain, np.zeros(0, dtype=np.intp)
    fleet, table = problem.cells.fleet, problem.scenarios.cases
    _, above = _nearest_kinks(problem, best)
    step = np.exp(_short_step(problem))
    before = np.maximum(domain.low, best / step)
    beyond = np.fmin(np.minimum(best * step, (best + above) / 2), table["max_interval"])
    points = np.where(domain.free, np.linspace(before, beyond, 9), 1.0)
    hazard = np.empty(points.shape)
    for group in fleet.groups:
        hazard[:, group.rows] = group.life.hazard(points[:, group.rows] + group.policy.virtual_age)
    rising = (np.diff(np.log(hazard), axis=0) > 1e-4).all(axis=0) & (hazard[0] > 0)
    chosen = domain.free & (problem.cells.tie_break_weight > 0) & (best == problem.high) & rising
    chosen &= hazard[-1] > 1.001 * table["max_failure_rate"]
    low, high = np.where(chosen, [before, beyond], domain.ends)
    return replace(domain, low=low, high=high), np.flatnonzero(chosen)

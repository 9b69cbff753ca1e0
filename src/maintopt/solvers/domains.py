"""Bounds and starting points for the NLP, chosen from what the global search found."""

from dataclasses import replace

import numpy as np

from maintopt.model.public import Reach
from maintopt.model.rates import Domain
from maintopt.numerics import (
    Flags,
    Floats,
    Ints,
    bracketed_root,
    distinct_rows,
    ignore_float_errors,
)
from maintopt.problem.fleet import Group
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.scan import Lagrangian, kinks
from maintopt.solvers.solution import Solution

FAR = 1e7
"""An interval of so many mean lives stands for running to failure, as no variable is infinite."""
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
    """A smooth range around each interval, with a rounded start so that IPOPT's answer is its own.

    Assets that run to failure are fixed. So are those whose effect is below IPOPT's tolerance,
    because their curve is flat or they are a tiny part of a coupled system.
    """
    best = answer.interval
    cv = problem.cells.fleet.each(lambda group: group.life.wear.cv)
    reach = np.minimum(0.1, np.minimum.reduceat(cv, problem.first_case) / 3)
    below, above = _nearest_kinks(problem, best)
    low = np.maximum(np.maximum(problem.low, best * np.exp(-reach)), (below + best) / 2)
    high = np.minimum(np.minimum(problem.high, best * np.exp(reach)), above)
    rough = np.exp(np.round(np.log(best) / reach) * reach)
    free = np.isfinite(best) & (high > low * (1 + 1e-9))
    points = np.where(free, np.stack([best, low, high]), best)
    heights = Lagrangian(problem, answer.prices).of_values(problem.values(points))
    size = np.abs(heights[0])
    if answer.separable:
        free &= np.ptp(heights, axis=0) > _FLAT * size
    else:
        free &= size >= _NEGLIGIBLE_SHARE * size.mean()
    return Domain(low, high, np.where(free, np.clip(rough, low, high), best), best, free)


@ignore_float_errors()
def whole_range(problem: Problem, best: Floats) -> tuple[Domain, Reach]:
    """Every interval that a host model could reasonably ask for, starting at the best."""
    fleet, first = problem.cells.fleet, problem.first_case
    mean = mean_lives(problem)
    longest = np.minimum(
        fleet.each(_longest_without_overflow), fleet.longest_within(fleet.each(_no_cap))
    )
    farthest = np.minimum(FAR * mean, np.minimum.reduceat(longest, first))
    start = np.clip(_finite_start(problem, best, mean), problem.low, problem.high)
    nearest = np.minimum(1e-6 * mean, 1e-3 * start)
    low = np.maximum(problem.low, nearest)
    high = np.minimum(problem.high, np.maximum(farthest, start))
    # A solver may end exactly on a bound, which must not look like a model that was never solved.
    start = np.clip(np.clip(start, low * (1 + 1e-10), high * (1 - 1e-10)), low, high)
    domain = Domain(low, high, start, np.minimum(start, mean), np.ones(len(start), dtype=bool))

    shortest = np.maximum.reduceat(fleet.each(lambda group: group.policy.shortest), first)
    low, high = np.minimum(low, np.maximum(nearest, shortest)), np.maximum(high, farthest)
    owner, kink = problem.case_owner, kinks(problem)[0]
    inside = np.flatnonzero((kink > low[owner]) & (kink < high[owner]))
    if len(inside):
        inside = inside[distinct_rows(owner[inside], kink[inside])[0]]
    return domain, Reach(low, high, owner[inside], kink[inside])


def mean_lives(problem: Problem) -> Floats:
    """Each asset's mean life, in its longest-lived case."""
    means = problem.cells.fleet.mean_lives()
    return np.maximum.reduceat(means, problem.first_case)


def _no_cap(_: Group) -> float:
    return np.nan


def _finite_start(problem: Problem, best: Floats, mean: Floats) -> Floats:
    """`best`, with a finite start for each asset that runs to failure.

    If the curve soon levels out, the start is at the top of its last slope, where the gradient
    still responds to a change of costs. A long tail would stall a solver, so it starts at its end.
    """
    if not len(endless := np.flatnonzero(np.isinf(best))):
        return best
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
    start = best.copy()
    chosen = np.where(
        _TRIAL_INTERVALS[level] <= _SHORT_TAIL,
        np.minimum(last_rise + (last_rise > 0), level),
        level,
    )
    start[endless] = nodes[chosen, np.arange(len(endless))]
    return start


def _nearest_kinks(problem: Problem, interval: Floats) -> tuple[Floats, Floats]:
    """The kinks on either side of each interval. One that it sits on counts as above it."""
    places = kinks(problem)
    passed = places * (1 + _AT_KINK) < interval[problem.case_owner]
    below = np.where(passed & (places > 0), places, -np.inf).max(axis=0)
    above = np.where(passed, np.inf, places).min(axis=0)
    first = problem.first_case
    return np.maximum.reduceat(below, first), np.minimum.reduceat(above, first)


def _longest_without_overflow(group: Group) -> Floats | float:
    """Where a unit is not renewed at failure, Λ must stay far from overflow, even when squared."""
    if group.policy.renews_at_failure:
        return np.inf
    life = group.life
    age = bracketed_root(
        lambda rows: lambda age: np.log(life.take(rows).cumulative_hazard(age) / 1e40),
        life.mean,
        10 * FAR * life.mean,
        tolerance=1e-3,
    )
    reached = life.cumulative_hazard(10 * FAR * life.mean) > 1e40
    return np.where(reached, age, np.inf) - group.policy.virtual_age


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
    beyond = np.fmin(np.minimum(best**2 / domain.low, (best + above) / 2), table["max_interval"])
    points = np.where(domain.free, np.linspace(domain.low, beyond, 9), 1.0)
    hazard = np.empty(points.shape)
    for group in fleet.groups:
        hazard[:, group.rows] = group.life.hazard(points[:, group.rows] + group.policy.virtual_age)
    rising = (np.diff(np.log(hazard), axis=0) > 1e-4).all(axis=0) & (hazard[0] > 0)
    chosen = domain.free & (problem.cells.tie_break_weight > 0) & (best == problem.high) & rising
    chosen &= hazard[-1] > 1.001 * table["max_failure_rate"]
    return replace(domain, high=np.where(chosen, beyond, domain.high)), np.flatnonzero(chosen)

"""The assets whose every case has a unimodal curve, and so need no scan of all their nodes.

`newton` serves those with one case, and `mixtures` those with several. An asset that they cannot
settle gets NaN, and is then scanned.
"""

import numpy as np

from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import Regret
from maintopt.solvers.global_search import mixtures
from maintopt.solvers.global_search.newton import RateCurves, minimise, range_ends

_MANY_CASES = 2000
"""With noise and fewer cases than this, a scan that keeps its nodes is as quick."""


@ignore_float_errors()
def is_unimodal(problem: Problem) -> Flags:
    """For each asset, whether all its cases are unimodal. Their sum need not be."""
    cells, fleet = problem.cells, problem.cells.fleet
    if noisy := fleet.size != problem.size:
        served = fleet.size >= _MANY_CASES
    else:
        served = problem.statistic.linear
    if cells.squared or not served:
        return np.zeros(problem.size, dtype=bool)
    found = np.zeros(fleet.size, dtype=bool)
    for group in fleet.groups:
        if group.policy.unimodal and group.policy.linear_rates:
            trend, instant = group.life.hazard_trend, group.policy.instant
            # With no ageing, and stops that take no time and renew the unit, a rate only falls.
            falls = (trend < 0) & instant & (group.policy.virtual_age == 0)
            # θ counts failures in operating time, and is of this form only if that is all the time.
            limits_failures = "failure_rate" in cells.quantities
            found[group.rows] = ((trend > 0) | falls) & (instant | (not limits_failures))
            if noisy:  # Slopes say nothing of what lies beyond a kink.
                found[group.rows] &= (group.life.location == 0) & np.isinf(group.life.oldest)
    found &= (cells.tie_break_weight == 0) & (cells.regret_offset == 0)
    if noisy:
        if len(fleet.groups) > 1:
            kind = fleet.group_numbers
            found &= kind == kind[problem.first_case][problem.case_owner]
        found = np.logical_and.reduceat(found, problem.first_case)
    return found & (problem.low < problem.high)


def best(problem: Problem, prices: Floats, near: Floats | None = None) -> Floats:
    """Each asset's best interval at these prices and its priced value, as two rows."""
    fleet = problem.cells.fleet
    if fleet.size != problem.size:
        return mixtures.best(problem, prices, near)
    weights = np.zeros((3, fleet.size))
    for price, quantity in zip(prices, problem.quantities, strict=True):
        for total, weight in zip(weights, problem.costs.weights(quantity), strict=True):
            total += price * weight
    found = np.empty((2, problem.size))
    for group in fleet.groups:
        found[:, group.rows] = minimise(RateCurves.of(problem, group, weights))
    return found


def range_below(
    problem: Problem,
    quantity: int,
    interval: Floats,
    level: Floats | None = None,
    tolerance: float = 0.0,
) -> Floats:
    """The ends of the range round each finite interval in which a quantity stays within `level`
    in every case or, with none given, within `tolerance` of its value there.
    """
    fleet = problem.cells.fleet
    weights = np.stack(problem.costs.weights(problem.quantities[quantity]))
    noisy = fleet.size != problem.size
    if level is None and isinstance(problem.statistic, Regret):
        return np.full((2, problem.size), np.nan)
    if level is None and (noisy or not problem.statistic.linear):
        return mixtures.bands(problem, weights, interval, tolerance)
    if noisy:
        interval = interval[problem.case_owner]
        level = None if level is None else np.repeat(level, problem.cells.sizes)
    ends = np.empty((2, fleet.size))
    for group in fleet.groups:
        rates = RateCurves.of(problem, group, weights)
        own = None if level is None else level[group.rows]
        ends[:, group.rows] = range_ends(rates, interval[group.rows], own, tolerance)
    if not noisy:
        return ends
    first = problem.first_case
    return np.stack([np.maximum.reduceat(ends[0], first), np.minimum.reduceat(ends[1], first)])

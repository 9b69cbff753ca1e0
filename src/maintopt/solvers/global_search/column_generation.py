"""Dantzig–Wolfe column generation (Dantzig and Wolfe, 1960).

The restricted master takes a convex combination of the decisions found so far. Its duals price the
shared limits and the scenarios, and at those prices each asset is minimised alone. That gives a new
column and a Lagrangian lower bound. Where the curves are convex and the intervals continuous, the
combination leads to the optimum. Otherwise some assets end up split between decisions, and branch
and price or Benders decomposition must choose.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.problem import LIMIT_TOLERANCE
from maintopt.solvers.global_search.master import Cut, RestrictedMaster, Row, tangent_row
from maintopt.solvers.global_search.price_search import PriceSearch
from maintopt.solvers.global_search.pricing import Decision, Pricing
from maintopt.solvers.solution import Solution

_MOST_ROUNDS = 250
_BUNDLE_TOLERANCE, _BOUND_TOLERANCE = 1e-9, 1e-8
_MOST_PENALTY = 1e8
_USELESS_EXCESS = 1e3
"""A base that exceeds a limit so many times over is of no use to the master."""


class Start(NamedTuple):
    """Each asset's best decision when the limits are ignored and the statistic is linearised."""

    row: Row
    """The linearisation, which is the first row of the master."""
    decision: Decision
    bound: float
    solution: Solution
    """It is the optimum if it is `separable`, and may otherwise break the limits."""
    excess: float
    """The largest share by which it does."""


class Combination(NamedTuple):
    """The last solution of the master."""

    shares: Floats
    """By column and bundle."""
    prices: Floats
    limit_prices: Floats
    stalled: bool
    """Whether the limits are still violated at the highest penalty, though nothing proves that
    they must be."""


class Relaxation(NamedTuple):
    """The outcome of column generation."""

    master: RestrictedMaster
    bound: float
    """The best Lagrangian bound. It is infinite if the limits cannot be met."""
    cut: Cut
    """The optimality cut that proves the bound, or the feasibility cut that proves it infinite."""
    combination: Combination | None = None
    """None if the bound is infinite or has reached the cutoff."""


def independent_optima(pricing: Pricing, instead: Floats | None = None) -> Start:
    """Where the limits are known to bind, some intervals may stand `instead`, with no bound."""
    problem = pricing.problem
    row = tangent_row(problem, np.ones(len(problem.scenarios.weight)))
    prices = np.zeros((1 + len(problem.limits), len(problem.owner)))
    prices[0, row.cells] = row.weights
    if instead is None:
        decision, minima = pricing.decide(prices)
    else:
        interval = np.clip(instead, problem.low, problem.high)
        decision, minima = Decision.of_intervals(interval), np.array(-np.inf)
    totals = problem.totals(pricing.values(decision))
    value = float(problem.statistic.value(totals[0]))
    optimal = problem.holds(totals) and (problem.statistic.linear or len(totals[0]) == 1)
    optimal, limit_prices = optimal and instead is None, np.zeros(len(problem.limits))
    solution = Solution(decision.interval, value, value, prices, limit_prices, separable=optimal)
    excess = float(problem.excess(totals).max(initial=0))
    return Start(row, decision, float(minima.sum()) + row.constant, solution, excess)


def root_relaxation(pricing: Pricing, start: Start, any_will_do: bool = False) -> Relaxation:
    """Column generation from the `start` or, if that is of no use, from near the limits."""
    solve = partial(column_generation, pricing, [start.row], any_will_do=any_will_do)
    root = None if start.excess > _USELESS_EXCESS else solve(start.decision)
    if root is None or (root.combination and root.combination.stalled):
        root = solve(_near_limits(pricing, start))
    return root


def _near_limits(pricing: Pricing, start: Start) -> Decision:
    """A decision that meets the limits on average, found by bisecting one price for all the limits.

    The master works in changes from a column, and cannot reach one that is powers of ten away.
    """
    problem = pricing.problem
    scenarios = len(problem.scenarios.weight)
    shares = problem.cell_weights(np.ones(scenarios) / scenarios) / problem.ceilings[:, None]
    prices = start.solution.prices.copy()
    found, low, high = start.decision, -120.0, 120.0
    while high - low > 0.2:
        middle = (low + high) / 2
        prices[1:] = 10**middle * shares
        decision, _ = pricing.decide(prices)
        if (shares * pricing.values(decision)[1:]).sum() <= len(shares):
            found, high = decision, middle
        else:
            low = middle
    return found


def column_generation(
    pricing: Pricing,
    rows: list[Row],
    start: Decision,
    cutoff: float = np.inf,
    any_will_do: bool = False,
) -> Relaxation:
    """Generate columns until none improves the master, or until the bound reaches `cutoff`.

    If the pricing is continuous, the master's last column is the mean of its combination. If
    `any_will_do`, it stops as soon as that mean keeps the limits.
    """
    master = RestrictedMaster(pricing.problem, rows)
    master.add_column(start, pricing.values(start))
    master.add_violated_rows(master.values[0])
    best: Relaxation | None = None
    base, penalty, violated_rounds, tightenings = 0, 3.0, 0, 0
    search = None if any_will_do else PriceSearch.of(pricing)
    for _ in range(_MOST_ROUNDS):
        shares, duals, violation = master.solve(base, penalty)
        if search and (price := search.add_columns(master, duals)):
            base = len(master.columns) - 1
            master.add_violated_rows(master.values[-1])
            penalty = min(max(penalty, 3 * price / master.scale(base)), _MOST_PENALTY)
            shares, duals, violation = master.solve(base, penalty)
        cut = master.cut(duals)
        decision, minima = pricing.decide(cut.prices)
        bound = float(minima.sum()) + cut.constant
        if search:
            search.resume_from(master, duals, decision.interval)
        if best is None or bound > best.bound:
            best = Relaxation(master, bound, cut)
        violated_rounds = violated_rounds + 1 if violation > 2 * LIMIT_TOLERANCE else 0
        if violated_rounds > 1 and (proof := _farkas_proof(pricing, master, duals)):
            return Relaxation(master, np.inf, proof)
        if best.bound >= cutoff:
            return best

        priced = np.bincount(master.bundle, minima)
        reduced_costs = priced - master.cheapest(duals)
        if pricing.continuous:  # The combination becomes the solution, so every bundle counts.
            converged = (-reduced_costs <= _BUNDLE_TOLERANCE * np.abs(priced)).all()
        else:
            converged = -reduced_costs.sum() <= _BOUND_TOLERANCE * abs(bound)
        limit_prices = np.bincount(master.quantities, duals, len(cut.prices))[1:]
        base = _most_used(master, shares)
        master.add_column(decision, pricing.values(decision))
        # A bundle that is too small for the master to see takes the new column.
        shares = np.vstack([shares, ~shares.any(axis=0)])
        new_rows = master.add_violated_rows(master.combined_values(shares))
        if pricing.continuous:
            mean, base = _mean_decision(master, shares), len(master.columns)
            master.add_column(mean, pricing.values(mean))
            new_rows |= master.add_violated_rows(master.values[-1])
            if any_will_do and master.problem.holds(master.problem.totals(master.values[-1])):
                violation = 0.0
                break
        if new_rows:
            continue
        if violated_rounds and penalty < _MOST_PENALTY:
            penalty *= 4
        elif converged:
            may_tighten = pricing.continuous and not violated_rounds and tightenings < 3
            if not (may_tighten and _tighten_limits(master)):
                break
            tightenings += 1

    assert best is not None
    stalled = penalty >= _MOST_PENALTY and violation > 1e-6
    return best._replace(combination=Combination(shares, cut.prices, limit_prices, stalled))


def _most_used(master: RestrictedMaster, shares: Floats) -> int:
    """The next base. A column that some bundles like may be ruinous in the others."""
    limits, order = master.quantities > 0, np.argsort(-shares.sum(axis=1), kind="stable")
    usable = (one for one in order if (master.heights(one)[limits] <= _USELESS_EXCESS).all())
    return int(next(usable, order[0]))


def _farkas_proof(pricing: Pricing, master: RestrictedMaster, duals: Floats) -> Cut | None:
    """The sum of the limits, weighted by their duals, if every decision violates it."""
    cut = master.cut(duals * (master.quantities > 0))
    least = pricing.decide(cut.prices)[1].sum()
    return cut if least > -cut.constant * (1 + LIMIT_TOLERANCE) else None


def _tighten_limits(master: RestrictedMaster) -> bool:
    """If the last column breaks limits by a rounding error, aim further inside them and say so."""
    excess = master.problem.excess(master.problem.totals(master.values[-1]))
    if slight := bool(0 < excess.max(initial=0) < 1e-6):
        master.margins += 1.5 * np.maximum(excess, 0)
    return slight


@ignore_float_errors()
def _mean_decision(master: RestrictedMaster, shares: Floats) -> Decision:
    """Average the frequencies of jobs, not the intervals, so that running to failure counts as 0.

    Where an interval is shorter than the job itself, the job's duration counts in its cycle, or
    else that interval would outweigh all the rest.
    """
    problem = master.problem
    fleet = problem.cells.fleet
    waits = fleet.costs.preventive_time * ~fleet.processes(np.ones(fleet.size)).includes_job
    wait = np.minimum.reduceat(waits, problem.first_case)
    used = np.flatnonzero(shares.any(axis=1))
    intervals = np.array([master.columns[column].interval for column in used])
    weights = shares[used][:, master.bundle]
    shortest = np.where(weights > 0, intervals, np.inf).min(axis=0)
    longest = np.where(weights > 0, intervals, 0.0).max(axis=0)
    wait = np.where(shortest < wait, wait, 0.0)
    mean = 1 / (weights / (intervals + wait)).sum(axis=0) - wait
    return Decision.of_intervals(np.clip(mean, shortest, longest))

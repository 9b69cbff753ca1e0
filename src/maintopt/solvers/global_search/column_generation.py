"""Prices for the shared limits and the scenarios, and the lower bound that they prove.

Each round scans every asset at the current prices, and lets the master blend the plans so far and
set new prices. Where the curves are convex the blend is the optimum. Where they are not, some asset
ends up split between two distant intervals, and the search must choose.
"""

from dataclasses import dataclass, field

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.solvers.global_search.master import Master, MasterSolution, Row
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import Solution

_MOST_ROUNDS = 250
_SETTLED = 1e-9
_MOST_PENALTY = 1e8


@dataclass
class Relaxation:
    """What is known of the plans within some bounds on the intervals."""

    bound: float
    """Infinite if none of them meets the limits."""
    rows: list[Row]
    blended: Floats
    """One interval for each asset, between those that the blend gives it."""
    answer: Solution | None = None
    """The blended intervals, if they meet the limits."""
    split: Floats = field(default_factory=lambda: np.zeros(0))
    """How much is lost by giving each asset one interval instead of its blend."""
    longer_share: Floats = field(default_factory=lambda: np.zeros(0))
    """The share of each asset's blend that is longer than its blended interval."""
    stalled: bool = False
    """Whether the bound is infinite only because no price that was tried meets the limits."""


def column_generation(
    scan: PricingSubproblem, rows: list[Row], seeds: list[Floats], cutoff: float = np.inf
) -> Relaxation:
    """Adjust prices until they settle, or the bound reaches `cutoff`. The last seed is the best."""
    problem, master = scan.problem, Master(scan.problem, rows)
    for blended in seeds:
        master.add_plan(blended, values := problem.values(blended))
    master.add_broken_rows(values)
    base, bound, penalty, short_rounds, tightenings = len(seeds) - 1, -np.inf, 3.0, 0, 0
    for _ in range(_MOST_ROUNDS):
        blend = master.solve(base, penalty)
        prices, constant = master.prices(blend.duals)
        interval, least = scan.best(prices)
        bound = max(bound, float(least.sum()) + constant)
        short_rounds = short_rounds + 1 if blend.shortfall > 2 * LIMIT_TOLERANCE else 0
        if short_rounds > 1 and _proves_infeasible(scan, master, blend):
            return Relaxation(np.inf, master.rows, blended)
        if bound >= cutoff:
            return Relaxation(bound, master.rows, blended)

        own = np.bincount(master.bundle, least)
        settled = (master.cheapest(blend.duals) - own <= _SETTLED * np.abs(own)).all()
        limit_prices = np.bincount(master.quantities, blend.duals, len(prices))[1:]
        master.add_plan(interval, problem.values(interval))
        shares = np.vstack([blend.shares, ~blend.shares.any(axis=0)])
        blended, mixture = _blend_intervals(master, shares), master.blended_values(shares)
        master.add_plan(blended, values := problem.values(blended))
        base = len(master.plans) - 1
        if master.add_broken_rows(mixture) | master.add_broken_rows(values):
            continue
        if short_rounds and penalty < _MOST_PENALTY:
            penalty *= 4
            continue
        excess = problem.excess(problem.totals(values))
        if settled and 0 < excess.max(initial=0) < 1e-6 and not short_rounds and tightenings < 3:
            master.margins += 1.5 * np.maximum(excess, 0)
            tightenings += 1
        elif settled:
            break

    if short_rounds and penalty >= _MOST_PENALTY and blend.shortfall > 1e-6:
        return Relaxation(np.inf, master.rows, blended, stalled=True)
    totals = problem.totals(values)
    value = float(problem.statistic.value(totals[0]))
    answer = Solution(blended, value, bound, prices, limit_prices, separable=False)
    longer = sum(
        share[master.bundle] * (plan > blended)
        for share, plan in zip(shares, master.plans, strict=False)
    )
    return Relaxation(
        bound,
        master.rows,
        blended,
        answer if problem.holds(totals) else None,
        _split(problem, prices, np.abs(values - mixture), value),
        np.asarray(longer),
    )


def near_limits(scan: PricingSubproblem, first: Row, start: Floats) -> Floats:
    """A plan whose limits hold on average, by bisecting one price for all of them; else `start`.

    The master measures from a plan, and cannot see one that is many powers of ten away.
    """
    problem = scan.problem
    scenarios = len(problem.scenarios.weight)
    shares = problem.cell_weights(np.ones(scenarios) / scenarios) / problem.ceilings[:, None]
    prices = np.zeros((1 + len(shares), len(problem.owner)))
    prices[0, first.cells] = first.weights
    found, low, high = start, -120.0, 120.0
    while high - low > 0.2:
        middle = (low + high) / 2
        prices[1:] = 10**middle * shares
        interval, _ = scan.best(prices)
        if (shares * problem.values(interval)[1:]).sum() <= len(shares):
            found, high = interval, middle
        else:
            low = middle
    return found


def _proves_infeasible(scan: PricingSubproblem, master: Master, blend: MasterSolution) -> bool:
    """Whether the limits, weighted by their prices, are passed by every plan."""
    prices, constant = master.prices(blend.duals * (master.quantities > 0))
    return bool(scan.best(prices)[1].sum() > -constant * (1 + LIMIT_TOLERANCE))


@ignore_float_errors()
def _blend_intervals(master: Master, shares: Floats) -> Floats:
    """Blend frequencies, not intervals: running to failure is then simply zero."""
    used = np.flatnonzero(shares.any(axis=1))
    plans, weights = np.array([master.plans[plan] for plan in used]), shares[used][:, master.bundle]
    shortest = np.where(weights > 0, plans, np.inf).min(axis=0)
    longest = np.where(weights > 0, plans, 0.0).max(axis=0)
    return np.clip(1 / (weights / plans).sum(axis=0), shortest, longest)


def _split(problem: Problem, prices: Floats, mismatch: Floats, value: float) -> Floats:
    # A limit that has no price yet can still be broken by the mismatch.
    weights = prices.copy()
    weights[1:] += 1e-3 * value / problem.ceilings[:, None] / np.bincount(problem.owner).max()
    return Lagrangian(problem, weights).of_values(mismatch)

"""Benchmarks for regret: what each scenario would have cost, had it been known."""

from dataclasses import replace

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.table import AssetTable
from maintopt.problem.costs import rate_of
from maintopt.problem.problem import LIMIT_TOLERANCE, Limit, Problem
from maintopt.problem.statistics import Regret
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust.box import Height
from maintopt.solvers.solution import Solution

_MOST_LIMITED = 1000


def own_optima(
    cases: AssetTable, objective: str, limits: tuple[Limit, ...] = (), prices: Floats | float = 0.0
) -> Floats:
    """By quantity and case, the values at the case's best interval, with prices for limits."""
    alone = Problem.certain(cases, objective, limits)
    alone = replace(alone, high=np.maximum(alone.low, alone.high))
    by_quantity = np.append(1.0, np.broadcast_to(prices, len(limits)))
    return alone.values(
        PricingSubproblem(alone).best(np.repeat(by_quantity[:, None], len(cases), axis=1))[0]
    )


def limit_prices(table: AssetTable, objective: str, limits: tuple[Limit, ...]) -> Floats:
    """The price of a unit of each limited quantity, at the optimum of this one scenario."""
    known = Problem.certain(table, objective, limits)
    best = branch_and_price(PricingSubproblem(known))
    return best.limit_prices / known.ceilings if best else np.zeros(len(limits))


def with_benchmarks(problem: Problem, counted: Flags, known: dict[bytes, float]) -> Problem:
    """The regret problem over the `counted` scenarios, whose cells are single cases.

    Where a scenario's own optimum breaks a limit, it is solved under the limits; `known`
    remembers those that have been.
    """
    cases, starts = problem.scenarios.cases, problem.cells.starts
    totals = problem.totals(own_optima(cases, problem.objective, problem.limits)[:, starts])
    benchmark = np.where(counted, totals[0], np.inf)
    broken = (totals[1:] > problem.ceilings[:, None] * (1 + LIMIT_TOLERANCE)).any(axis=0)
    if len(limited := np.flatnonzero(broken & counted)) > _MOST_LIMITED:
        raise InputError(
            f"statistic: regret needs a solve under the limits for each of {len(limited):,} "
            f"scenarios, and at most {_MOST_LIMITED:,} are allowed. Use the design box, L81 or "
            "sample."
        )
    for scenario in limited:
        table = cases.take(starts[problem.scenarios.cell[scenario]])
        key = np.array([table.law, *table.numbers.values()]).tobytes()
        if key not in known:
            best = branch_and_price(
                PricingSubproblem(Problem.certain(table, problem.objective, problem.limits))
            )
            known[key] = best.value if best else benchmark[scenario]
        benchmark[scenario] = known[key]
    return _regret(problem, benchmark)


def with_ratio(problem: Problem, counted: Flags, optima: Floats, ratio: float) -> Problem:
    """The regret problem over envelopes, exact if its optimum turns out to be `ratio`.

    A ratio of sums is at most r if the sum of objective − r × optimum is at most zero, and in that
    form each asset's worst case can be chosen alone (Dinkelbach's method).
    """
    cells = problem.cells
    reference = optima[cells.starts]
    allowed = np.zeros(len(reference), dtype=bool)
    allowed[problem.scenarios.cell[counted]] = True
    regret_offset = np.repeat(allowed, cells.sizes) * (optima - np.repeat(reference, cells.sizes))
    problem = replace(problem, cells=replace(cells, regret_offset=ratio * regret_offset))
    return _regret(problem, np.where(counted, problem.totals(reference), np.inf))


def least_ratio(problem: Problem, counted: Flags, guess: float) -> tuple[Problem, Solution | None]:
    """Solve `with_ratio` for the ratio that equals its own optimum, by the secant method."""
    optima = own_optima(problem.scenarios.cases, problem.objective)[0]
    ratio, last = guess, None
    for _ in range(20):
        fitted = with_ratio(problem, counted, optima, ratio)
        answer = branch_and_price(PricingSubproblem(fitted))
        if answer is None or abs(miss := answer.value - ratio) <= 2e-9 * ratio:
            return fitted, answer
        slope = -1.0 if last is None else min((miss - last[1]) / (ratio - last[0]), -1e-3)
        ratio, last = max(ratio - miss / slope, 1.0), (ratio, miss)
        if ratio == last[0]:
            break
    assert answer is not None
    return fitted, replace(answer, bound=answer.bound - abs(miss), separable=False)


def excess_over(
    ratio: float,
    interval: Floats,
    objective: str,
    limits: tuple[Limit, ...] = (),
    prices: Floats | float = 0.0,
) -> Height:
    """Objective − ratio × optimum: if its sum can be positive, so can a larger regret.

    With prices, the optimum is the priced one, which is how it moves while those limits bind.
    """

    def height(cases: AssetTable, assets: Ints) -> Floats:
        best = own_optima(cases, objective, limits, prices)
        priced = best[0] + np.broadcast_to(prices, len(limits)) @ best[1:]
        return rate_of(cases, objective, interval[assets]) - ratio * priced

    return height


def _regret(problem: Problem, benchmark: Floats) -> Problem:
    if (benchmark <= 0).any():
        raise InputError(
            "statistic: regret is a ratio to each scenario's optimum, and one of those is zero. "
            "Give the assets a max_interval, or use the statistic max."
        )
    return replace(problem, statistic=Regret(problem.scenarios.weight, benchmark))

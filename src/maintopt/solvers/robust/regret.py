"""Minimax relative regret: the worst ratio of the objective to a scenario's benchmark.

The benchmark is what the scenario would have cost, had it been known. Over a box the worst ratio is
a fractional program, which is solved by Dinkelbach's method (1967).
"""

from dataclasses import replace

import numpy as np

from maintopt.errors import InputError, option
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import rate_of
from maintopt.problem.problem import LIMIT_TOLERANCE, Limit, Problem
from maintopt.problem.statistics import Regret
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust.box import Box, Height
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution

_MOST_LIMITED = 1000
"""The most scenarios whose benchmark may need a solve under the limits."""
_DINKELBACH_STEPS = 8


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
    best = global_optimum(known)
    return best.limit_prices / known.ceilings if best else np.zeros(len(limits))


def may_bind(box: Box, objective: str, limit: Limit) -> bool:
    """Whether the unlimited optimum of some point of the box breaks this limit."""
    _, usage = box.worst(lambda cases, _: own_optima(cases, objective, (limit,))[1])
    return bool(usage.sum() > limit.ceiling)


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
        raise InputError.at(
            "statistic",
            f"regret needs a solve under the limits for each of {len(limited):,} scenarios, and at "
            f"most {_MOST_LIMITED:,} are allowed.",
            f"Set {option('design')} to box, L81 or sample.",
            key="statistic",
            value="regret",
        )
    for scenario in limited:
        table = cases.take(starts[problem.scenarios.cell[scenario]])
        key = np.array([table.law, *table.numbers.values()]).tobytes()
        if key not in known:
            best = global_optimum(Problem.certain(table, problem.objective, problem.limits))
            known[key] = best.value if best else benchmark[scenario]
        benchmark[scenario] = known[key]
    return _regret(problem, benchmark)


def with_ratio(problem: Problem, counted: Flags, optima: Floats, ratio: float) -> Problem:
    """The regret problem over envelopes, exact if its optimum turns out to be `ratio`.

    A ratio of sums is at most r if the sum of objective − r × optimum is at most zero, and in that
    form each asset's worst case can be chosen alone.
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
        solution = global_optimum(fitted)
        if solution is None or abs(residual := solution.value - ratio) <= 2e-9 * ratio:
            return fitted, solution
        slope = -1.0 if last is None else min((residual - last[1]) / (ratio - last[0]), -1e-3)
        ratio, last = max(ratio - residual / slope, 1.0), (ratio, residual)
        if ratio == last[0]:
            break
    assert solution is not None
    return fitted, replace(solution, bound=solution.bound - abs(residual), separable=False)


def excess_over(
    ratio: float,
    interval: Floats,
    objective: str,
    limits: tuple[Limit, ...] = (),
    prices: Floats | float = 0.0,
) -> Height:
    """Dinkelbach's objective − ratio × optimum. Where its sum is positive, the ratio is exceeded.

    With prices, the optimum is the priced one, which is how it moves while those limits bind.
    """

    def height(cases: AssetTable, assets: Ints) -> Floats:
        best = own_optima(cases, objective, limits, prices)
        priced = best[0] + np.broadcast_to(prices, len(limits)) @ best[1:]
        return rate_of(cases, objective, interval[assets]) - ratio * priced

    return height


@ignore_float_errors()
def worst_ratio(plan: Plan, problem: Problem, interval: Floats, known: float) -> float:
    """The largest ratio over the box of these intervals' objective to that point's optimum.

    The search starts from a ratio that is `known` to be reached.
    """
    assert plan.factors is not None
    box, objective = Box(plan.table, plan.factors), problem.objective
    for _ in range(_DINKELBACH_STEPS):
        cases = box.cases_at(box.worst(excess_over(known, interval, objective))[0])
        best = global_optimum(Problem.certain(cases, objective, problem.limits))
        ratio = float(rate_of(cases, objective, interval).sum() / best.value) if best else known
        if ratio <= known * (1 + 1e-9):
            break
        known = ratio
    return known


def ratio_bound(box: Box, objective: str, solution: Solution) -> float:
    """The worst ratio to optima that ignore the limits, which no true ratio exceeds."""
    ratio = solution.value
    for _ in range(_DINKELBACH_STEPS):
        point, excess = box.worst(excess_over(ratio, solution.interval, objective))
        total = rate_of(box.cases_at(point), objective, solution.interval).sum()
        if excess.sum() <= 1e-8 * total:
            break
        ratio *= total / (total - excess.sum())
    return ratio


def _regret(problem: Problem, benchmark: Floats) -> Problem:
    if (benchmark <= 0).any():
        raise InputError.at(
            "statistic",
            "regret is a ratio to each scenario's optimum, and one of those is zero.",
            f"Give the assets a max_interval, or use {option('statistic', 'max')}.",
            key="statistic",
            value="regret",
        )
    return replace(problem, statistic=Regret(problem.scenarios.weight, benchmark))

"""Minimax relative regret: the worst ratio of the objective to a scenario's benchmark.

The benchmark is what the scenario would have cost, had it been known. Over a box the worst ratio is
a fractional program, which is solved by Dinkelbach's method (1967).
"""

from dataclasses import dataclass, field, replace

import numpy as np

from maintopt.errors import InputError, option
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import rate_of
from maintopt.problem.groups import UnlikeGroup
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


@dataclass(frozen=True)
class Benchmarks:
    """The optima of single scenarios under the limits, each of which is solved only once."""

    objective: str
    limits: tuple[Limit, ...]
    groups: tuple[UnlikeGroup, ...] = ()
    _known: dict[bytes, Solution | None] = field(default_factory=dict)

    def under_limits(self, table: AssetTable) -> Solution | None:
        parts = (table, *table.modes)
        key = b"".join(np.array([part.law, *part.numbers.values()]).tobytes() for part in parts)
        if key not in self._known:
            known = Problem.certain(table, self.objective, self.limits, self.groups)
            self._known[key] = global_optimum(known, table if table.has_options else None)
        return self._known[key]


def may_bind(box: Box, objective: str, limit: Limit) -> bool:
    """Whether the unlimited optimum of some point of the box breaks this limit."""
    _, usage = box.worst(lambda cases, _: own_optima(cases, objective, (limit,))[1])
    return bool(usage.sum() > limit.ceiling)


def with_benchmarks(problem: Problem, counted: Flags, known: Benchmarks) -> Problem:
    """The regret problem over the `counted` scenarios, whose cells are single cases.

    Where a scenario's own optimum breaks a limit, it is solved under the limits.
    """
    cases, starts = problem.scenarios.cases, problem.cells.starts
    optima = own_optima(cases, problem.objective, problem.limits)[:, starts]
    totals = _with_best_options(problem, optima[:, problem.scenarios.cell]).sum(axis=-1)
    benchmark = np.where(counted, totals[0], np.inf)
    broken = (totals[1:] > problem.ceilings[:, None] * (1 + LIMIT_TOLERANCE)).any(axis=0)
    broken |= bool(problem.groups)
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
        if best := known.under_limits(table):
            benchmark[scenario] = best.value
    return _regret(problem, benchmark)


def _with_best_options(problem: Problem, optima: Floats) -> Floats:
    """The optima by quantity, scenario and row, with 0 for all but each asset's best option."""
    first = np.flatnonzero(problem.lead == np.arange(problem.size))
    if len(first) == problem.size:
        return optima
    asset = np.searchsorted(first, problem.lead)
    costs = np.where(problem.low <= problem.high, optima[0], np.inf)
    is_least = costs == np.minimum.reduceat(costs, first, axis=-1)[:, asset]
    rows = np.where(is_least, np.arange(problem.size), problem.size)
    return optima * (rows == np.minimum.reduceat(rows, first, axis=-1)[:, asset])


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


def worst_ratio(box: Box, objective: str, interval: Floats, known: float) -> float:
    """The largest ratio of these intervals' objective to a point's optimum, where no limit binds.

    The search starts from a ratio that is `known` to be reached.
    """
    for _ in range(_DINKELBACH_STEPS):
        point, excess = box.worst(excess_over(known, interval, objective))
        total = rate_of(box.cases_at(point), objective, interval).sum()
        if excess.sum() <= 1e-9 * total:
            break
        known *= total / (total - excess.sum())
    return known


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

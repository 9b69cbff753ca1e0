"""Scenario generation for `max` and `cvar` over a large finite design.

Only the scenarios near the top count. The problem of just those is a relaxation, so its bound
holds for the whole, and its solution is optimal once no other scenario changes the outcome.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.problem.problem import Problem
from maintopt.problem.scenarios import Scenarios
from maintopt.problem.statistics import CVaR, WorstCase
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.solution import Solution

_MANY_CASES = 20_000
_SPARE_SCENARIOS = 6
"""Taken beyond those that count, since the order changes a little with the intervals."""


def over_worst_scenarios(
    problem: Problem, solve: Callable[[Problem], Solution | None]
) -> Solution | None:
    """What `solve` gives for the problem, from as few of its scenarios as will do."""
    count = len(problem.scenarios.weight)
    if (
        type(problem.statistic) not in (WorstCase, CVaR)
        or problem.cells.fleet.size < _MANY_CASES
        or count <= 4 * _SPARE_SCENARIOS
        or problem.groups
        or not problem.cells.single
        or (problem.low > problem.high).any()
    ):
        return solve(problem)
    # The order of the scenarios changes little with the intervals, so two cheap guesses settle it.
    kept = np.arange(count) < _SPARE_SCENARIOS
    for _ in range(2):
        kept = _near_top(problem, problem.totals(problem.values(_best_on_average(problem, kept))))
    while kept.sum() <= count / 2:
        some, cells = _only(problem, np.flatnonzero(kept))
        if (answer := solve(some)) is None:
            return None
        del some  # It holds its chunks.
        totals = problem.totals(problem.values(answer.interval))
        value = float(problem.statistic.value(totals[0]))
        if problem.holds(totals) and value <= answer.value * (1 + 1e-12):
            prices = np.zeros((len(totals), len(problem.owner)))
            prices[:, cells] = answer.prices
            return replace(answer, value=value, prices=prices, separable=False)
        if not (new := _near_top(problem, totals) & ~kept).any():
            break
        kept |= new
    return solve(problem)


def _best_on_average(problem: Problem, scenarios: Flags) -> Floats:
    some, _ = _only(problem, np.flatnonzero(scenarios))
    prices = np.zeros((len(problem.quantities), len(some.owner)))
    prices[0] = some.cell_weights(np.ones(scenarios.sum()))
    return PricingSubproblem(some).best(prices)[0]


def _near_top(problem: Problem, totals: Floats) -> Flags:
    """The scenarios that count in the statistic or are worst for a limit, and the next few."""
    found = problem.statistic.slopes(totals[0]) > 0
    spare = _SPARE_SCENARIOS + found.sum() // 3
    for total in (np.where(found, -np.inf, totals[0]), *totals[1:]):
        found[np.argsort(-total)[:spare]] = True
    return found


def _only(problem: Problem, scenarios: Ints) -> tuple[Problem, Ints]:
    """The problem of these scenarios, with their weights as they are, and the cells it keeps."""
    old = problem.scenarios
    cells, cell = np.unique(old.cell[scenarios], return_inverse=True)
    cell, weight = cell.reshape(len(scenarios), -1), old.weight[scenarios]
    some = replace(
        problem,
        scenarios=Scenarios(
            old.cases.take(cells), old.sizes[cells], old.owner[cells], cell, weight
        ),
        cells=problem.cells.take(cells),
        statistic=replace(problem.statistic, weight=weight),
    )
    return some, cells

"""The entry point of the global search."""

from functools import partial

import numpy as np

from maintopt.numerics import Flags, Floats
from maintopt.plan import allowed
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.solvers.benders import best_variants
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import Pricing, PricingSubproblem
from maintopt.solvers.global_search.worst_scenarios import over_worst_scenarios
from maintopt.solvers.options import Options
from maintopt.solvers.solution import Solution
from maintopt.solvers.variants import CandidateIntervals


def global_optimum(
    problem: Problem, table: AssetTable | None = None, any_will_do: bool = False
) -> Solution | None:
    """The best solution with a lower bound on all others, or None if the limits cannot be met.

    Given the plan's `table`, the assets keep to its options and its allowed intervals.
    Without it, each asset may take any interval within its bounds. If `any_will_do`, the search may
    stop at the first intervals that keep the limits.
    """
    if table is not None and table.has_options:
        solver = partial(global_optimum, any_will_do=any_will_do)
        options = Options(problem, table, usable_rows(problem, table), _pricing, solver)
        return best_variants(options, any_will_do)
    if table is not None and allowed.KEY in table.texts:
        return best_variants(_candidates(problem, table), any_will_do)
    return over_worst_scenarios(
        problem, lambda some: branch_and_price(PricingSubproblem(some), any_will_do)
    )


def each_alone(table: AssetTable, objective: str) -> tuple[Floats, Floats]:
    """Each row's best interval and least objective; NaN and infinite if it has no interval."""
    problem = Problem.certain(table, objective)
    options = Options(problem, table, usable_rows(problem, table), _pricing, global_optimum)
    return options.each_row(np.ones((1, len(table))))


def usable_rows(problem: Problem, table: AssetTable) -> Flags:
    """The rows for which some interval is within the bounds, and allowed."""
    if allowed.KEY in table.texts:
        return ~_candidates(problem, table).stranded
    return problem.low <= problem.high


def _candidates(problem: Problem, table: AssetTable) -> CandidateIntervals:
    return CandidateIntervals.of(problem, allowed.as_matrix(table.texts[allowed.KEY]))


def _pricing(problem: Problem, table: AssetTable) -> Pricing:
    return _candidates(problem, table) if allowed.KEY in table.texts else PricingSubproblem(problem)

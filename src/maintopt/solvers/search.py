"""The entry point of the global search."""

from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.solvers.benders import best_variants
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.solution import Solution
from maintopt.solvers.variants import variants_of


def global_optimum(
    problem: Problem, table: AssetTable | None = None, any_will_do: bool = False
) -> Solution | None:
    """The best solution with a lower bound on all others, or None if the limits cannot be met.

    Given the plan's `table`, the assets keep to the variants in it, such as allowed intervals.
    Without it, each asset may take any interval within its bounds. If `any_will_do`, the search may
    stop at the first intervals that keep the limits.
    """
    if table is not None and (variants := variants_of(problem, table)):
        return best_variants(variants)
    return branch_and_price(PricingSubproblem(problem), any_will_do)

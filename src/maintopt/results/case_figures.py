"""The parts of a result that take every case to work out."""

from typing import NamedTuple

from maintopt.numerics import Floats
from maintopt.plan import Plan
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import Statistic
from maintopt.results.columns import Columns, bound_columns
from maintopt.results.near_optimal import near_optimal_columns
from maintopt.results.result import Rounding
from maintopt.results.robustness import ScenarioTotals
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.solution import Solution


class CaseFigures(NamedTuple):
    near_optimal: Columns
    rounded: Floats
    """The totals at the round intervals, by quantity and scenario."""
    bounds: Columns
    statistic: Statistic
    totals: dict[str, ScenarioTotals] | None = None
    """At the `robust` intervals and at the `nominal` ones."""

    def rounding(self, optimum: float) -> Rounding:
        value = float(self.statistic.value(self.rounded[0]))
        loss = max(value / optimum - 1, 0.0) if optimum else 0.0
        return Rounding(self.statistic.reported(value), loss)


def case_figures(plan: Plan, problem: Problem, answer: Solution, binding: bool) -> CaseFigures:
    near = near_optimal_columns(plan, PricingSubproblem(problem), answer, binding)
    return CaseFigures(*near, bound_columns(plan, problem, answer), problem.statistic)

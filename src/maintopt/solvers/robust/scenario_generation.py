"""Scenario generation, also known as the cutting-set method (Mutapcic and Boyd, 2009).

Solve over the scenarios so far, add the points of the box that are worst for that solution, and
repeat until none is worse.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

from maintopt.errors import SolverError, option
from maintopt.numerics import Floats
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Guess, Problem
from maintopt.solvers.robust import regret
from maintopt.solvers.robust.box import Box
from maintopt.solvers.robust.limited_regret import LimitedRegret
from maintopt.solvers.robust.worst_points import WorstPoints
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution, SolvedProblem

_MOST_ROUNDS = 40


class BoxProblem(Protocol):
    """What the method needs of a `RobustProblem`."""

    @property
    def box(self) -> Box: ...
    @property
    def objective(self) -> str: ...
    @property
    def statistic(self) -> str: ...
    @property
    def any_will_do(self) -> bool: ...
    @property
    def worst_case_quantities(self) -> list[str]: ...
    @property
    def limits_bind(self) -> bool: ...
    @property
    def benchmarks(self) -> regret.Benchmarks: ...
    @property
    def limited_regret(self) -> LimitedRegret: ...
    def box_problem(self, points: WorstPoints) -> Problem: ...
    def optimum(self, problem: Problem) -> Solution | None: ...


class ScenarioGeneration:
    """The cutting-set method for one problem over a whole box."""

    def __init__(self, robust: BoxProblem, known: Iterable[Floats] = ()) -> None:
        self._robust, self._box = robust, robust.box
        self._regret = robust.statistic == "regret"
        self.points = WorstPoints(robust.box)
        for point in known:
            self.points.add(point)
        self._highest_ratio = 0.0
        """For regret under limits that bind, a bound on the latest intervals' worst ratio."""
        self._ratio = 1.0
        """For regret, the latest worst ratio of the objective to a scenario's own optimum."""

    def solve(self) -> SolvedProblem:
        robust = self._robust
        if not self.points.distinct:
            self._add_first_points()
        problem, guess = robust.box_problem(self.points), None
        for _ in range(_MOST_ROUNDS):
            if self._regret and not robust.limits_bind:
                solved, solution = regret.least_ratio(problem, self.points.in_regret, self._ratio)
            else:
                solved = replace(self._with_benchmarks(problem), guess=guess)
                solution = robust.optimum(solved)
            if solution is None:
                return SolvedProblem(solved, None)
            self._ratio, price = solution.value, float(solution.limit_prices.sum())
            guess = Guess(solution.interval, price) if price > 0 else None
            problem = self._add_worst_points(solution.interval)
            extended = self._with_benchmarks(problem)
            totals = extended.totals(extended.values(solution.interval))
            worst = float(extended.statistic.value(totals[0]))
            settled = robust.any_will_do or worst <= solution.value * (1 + 1e-8)
            if extended.holds(totals) and settled:
                return self._with_gap(solved, solution)
        if not extended.holds(totals):
            raise SolverError(
                f"New worst cases that break the limits still turn up after {_MOST_ROUNDS} rounds. "
                f"Use {option('design', 'sample')}."
            )
        assert solution is not None
        return self._with_gap(solved, solution, worst)

    def _add_first_points(self) -> None:
        """Add the worst points for the nominal optimum, then for the best intervals at those.

        The first solve would exploit its only point, say by running an asset to failure because a
        low shape makes it improve with age. To foresee that costs far less than another round.
        """
        robust, box = self._robust, self._box
        start = _best_alone(box.table, robust.objective)
        for quantity in robust.worst_case_quantities:
            point, _ = box.worst_rate(quantity, start)
            self.points.add(point)
            self.points.add_worst([quantity], _best_alone(box.cases_at(point), quantity))
        if self._regret:
            self._add_worst_regrets(start)

    def _add_worst_points(self, interval: Floats) -> Problem:
        """Add the points that are worst for these intervals, and return the problem so far."""
        self.points.add_worst(self._robust.worst_case_quantities, interval)
        if self._regret:
            self._add_worst_regrets(interval)
        return self._robust.box_problem(self.points)

    def _add_worst_regrets(self, interval: Floats) -> None:
        robust = self._robust
        if robust.limits_bind and self.points.in_regret.any():
            _, self._highest_ratio, points = robust.limited_regret.worst(interval, self._ratio)
        else:
            points = [
                self._box.worst(regret.excess_over(self._ratio, interval, robust.objective))[0]
            ]
        for point in points:
            # Under a binding limit a benchmark is no sum over assets, so points cannot be mixed.
            self.points.add(point, in_regret=True, alone=robust.limits_bind)

    def _with_benchmarks(self, problem: Problem) -> Problem:
        """The problem with the benchmarks of its regret, if that is the statistic."""
        if not self._regret:
            return problem
        if self._robust.limits_bind:
            return regret.with_benchmarks(problem, self.points.in_regret, self._robust.benchmarks)
        optima = regret.own_optima(problem.scenarios.cases, problem.objective)[0]
        return regret.with_ratio(problem, self.points.in_regret, optima, self._ratio)

    def _with_gap(self, problem: Problem, solution: Solution, worst: float = 0.0) -> SolvedProblem:
        """The solution, with a gap and a warning if the box may hold a higher value than found."""
        worst = max(worst, self._highest_ratio)
        if worst <= solution.value * (1 + 1e-7):
            return SolvedProblem(problem, solution)
        reported = problem.statistic.reported
        warning = (
            f"The worst case found within the ranges of the noise is {reported(solution.value):.4g}"
            f", but the true worst case may be as high as {reported(worst):.4g}."
        )
        bound = solution.bound * solution.value / worst
        return SolvedProblem(problem, replace(solution, bound=bound, separable=False), warning)


def _best_alone(table: AssetTable, quantity: str) -> Floats:
    """The intervals at which a quantity is least, or the shortest if the bounds allow none."""
    problem = Problem.certain(table, quantity)
    best = global_optimum(problem)
    return best.interval if best else problem.low

"""The problem of a `box`, built up as it is solved: add the worst points of the box, and solve
again, until they are no worse than the scenarios already there.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats
from maintopt.problem.costs import rate_of
from maintopt.problem.layout import Layout
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import named_statistic
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust import regret
from maintopt.solvers.robust.box import BOUND_KEYS
from maintopt.solvers.solution import Solution, SolvedProblem

if TYPE_CHECKING:
    from maintopt.solvers.robust.robust_problem import RobustProblem

_MOST_ROUNDS = 40
_SEED_CASES = 200
_PRICED_STEPS = 2


class ScenarioGeneration:
    """The points of the box that have been found to matter."""

    def __init__(self, question: "RobustProblem") -> None:
        self._question, self._box = question, question.box
        self._regret = question.statistic == "regret"
        self._envelopes: dict[tuple[bool, bytes], list[Floats]] = {}
        """Points with the same shared levels, by whether they count in the regret."""
        self._benchmarks: dict[bytes, float] = {}
        self._ratio = 1.0

    def solve(self) -> SolvedProblem:
        question = self._question
        nominal = Problem.certain(self._box.table, question.objective)
        start = branch_and_price(PricingSubproblem(nominal))
        self._add_worst_points(start.interval if start else nominal.low)
        problem, counted = self._programme()
        for _ in range(_MOST_ROUNDS):
            if self._regret and not self._limits_matter:
                problem, answer = regret.least_ratio(problem, counted, self._ratio)
            else:
                answer = question.search(problem := self._measured(problem, counted))
            if answer is None:
                return SolvedProblem(problem, None)
            solved, self._ratio = problem, answer.value
            self._add_worst_points(answer.interval)
            problem, counted = self._programme()
            judge = self._measured(problem, counted)
            totals = judge.totals(judge.values(answer.interval))
            worst = float(judge.statistic.value(totals[0]))
            if judge.holds(totals) and worst <= answer.value * (1 + 1e-8):
                return self._with_doubt(solved, answer)
        if not judge.holds(totals):
            raise SolverError(
                f"New worst cases still turn up after {_MOST_ROUNDS} rounds. Use the design sample."
            )
        assert answer is not None
        return self._with_doubt(solved, answer, worst)

    def covering(self, intervals: Floats) -> Problem:
        for interval in intervals:
            self._add_worst_points(interval)
        return self._programme()[0]

    @cached_property
    def _limits_matter(self) -> bool:
        """Whether the optimum of some known point of the box is held back by a shared limit."""
        question = self._question
        for limit in question.limits:
            _, usage = self._box.worst(
                lambda cases, _, limit=limit: regret.own_optima(  # type: ignore[misc]
                    cases, question.objective, (limit,)
                )[1]
            )
            if usage.sum() > limit.ceiling:
                return True
        return False

    @cached_property
    def _fixed_parts(self) -> list[Layout]:
        """The scenarios of the averages, and the cases that bound the intervals."""
        question, table, parts = self._question, self._box.table, []
        if named_statistic(question.statistic, question.design.weight, question.tail).averages:
            parts.append(question.points(question.design.positions, question.design.weight))
        bounded = np.isfinite(Problem.certain(table, question.objective).high).any()
        bounded |= any(key in table.numbers for key in (*BOUND_KEYS, "repair_interval"))
        if bounded or "law" in self._box.factors.parameters:
            parts.append(Layout.of_envelope(self._box.tightest()).without_scenarios())
        return parts

    def _add_worst_points(self, interval: Floats) -> None:
        question, box = self._question, self._box
        quantities = [limit.quantity for limit in question.limits]
        for quantity in quantities + [question.objective] * (question.statistic == "max"):
            self._add(box.worst_rate(quantity, interval)[0], counts=False)
        if not self._regret:
            return
        point, _ = box.worst(regret.excess_over(self._ratio, interval, question.objective))
        self._add(point, counts=True)
        aims = question.objective, question.limits
        for _ in range(_PRICED_STEPS * self._limits_matter):
            known = box.factors.cases(box.table, np.arange(len(interval)), point)
            if not (prices := regret.limit_prices(known, *aims)).any():
                break
            # The worst point is one where limits bind, so this search is no longer exact.
            self._add_design_points()
            point, _ = box.worst(regret.excess_over(self._ratio, interval, *aims, prices))
            self._add(point, counts=True)

    def _add_design_points(self) -> None:
        positions = self._question.design.positions
        most = max(_SEED_CASES // len(self._box.table), 1)
        for point in positions[:: -(-len(positions) // most)]:
            self._add(self._box.factors.coordinates(point), counts=True)

    def _add(self, coordinates: Floats, counts: bool) -> None:
        factors = self._box.factors
        positions = factors.positions(coordinates)
        # Under a limit a benchmark is no sum over assets, so points cannot be mixed.
        key = positions if counts and self._limits_matter else positions[factors.shared]
        self._envelopes.setdefault((counts, key.tobytes()), []).append(coordinates)

    def _programme(self) -> tuple[Problem, Flags]:
        """The problem so far, and which of its scenarios count in the regret."""
        envelopes = [Layout.of_envelope(np.stack(points)) for points in self._envelopes.values()]
        counted = np.array([counts for counts, _ in self._envelopes], dtype=bool)
        return self._question.problem(Layout.joined(envelopes + self._fixed_parts)), counted

    def _measured(self, problem: Problem, counted: Flags) -> Problem:
        """With the benchmarks of its regret, if that is the statistic."""
        if not self._regret:
            return problem
        if self._limits_matter:
            return regret.with_benchmarks(problem, counted, self._benchmarks)
        optima = regret.own_optima(problem.scenarios.cases, problem.objective)[0]
        return regret.with_ratio(problem, counted, optima, self._ratio)

    def _with_doubt(self, problem: Problem, answer: Solution, worst: float = 0.0) -> SolvedProblem:
        """The solution, with a gap if the box may hold a higher value than was found."""
        if self._regret and self._limits_matter:
            worst = max(worst, self._unlimited_ratio(answer))
        if worst <= answer.value * (1 + 1e-7):
            return SolvedProblem(problem, answer)
        reported = problem.statistic.reported
        doubt = (
            f"The worst case over the box is {reported(answer.value):.4g} at the points found, "
            f"and may be as high as {reported(worst):.4g} between them."
        )
        bound = answer.bound * answer.value / worst
        return SolvedProblem(problem, replace(answer, bound=bound, separable=False), doubt)

    def _unlimited_ratio(self, answer: Solution) -> float:
        """The worst ratio to optima that ignore the limits, which no true ratio exceeds."""
        box, objective, ratio = self._box, self._question.objective, answer.value
        for _ in range(8):
            point, excess = box.worst(regret.excess_over(ratio, answer.interval, objective))
            cases = box.factors.cases(box.table, np.arange(len(box.table)), point)
            total = rate_of(cases, objective, answer.interval).sum()
            if excess.sum() <= 1e-8 * total:
                break
            ratio *= total / (total - excess.sum())
        return ratio

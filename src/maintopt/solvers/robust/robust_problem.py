"""The scenario problem of a plan, solved by the direct method."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Floats
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.factors import Design
from maintopt.problem.layout import Layout
from maintopt.problem.problem import OBJECTIVES, Limit, Problem, shared_limits
from maintopt.problem.statistics import named_statistic
from maintopt.solvers.discrete.benders import Search, global_search_for, search_freely
from maintopt.solvers.robust import regret
from maintopt.solvers.robust.box import Box
from maintopt.solvers.robust.scenario_generation import ScenarioGeneration
from maintopt.solvers.solution import SolvedProblem


@dataclass(frozen=True)
class RobustProblem:
    """What to minimise, within which limits, under which noise."""

    box: Box
    design: Design
    whole_box: bool
    objective: str
    statistic: str
    tail: float
    limits: tuple[Limit, ...]
    search: Search = search_freely

    @classmethod
    def of(cls, plan: Plan) -> Self:
        assert plan.factors is not None
        assert plan.design is not None
        robust = plan.robust
        return cls(
            Box(plan.table, plan.factors),
            plan.design,
            robust.design == "box",
            OBJECTIVES[plan.objective],
            robust.statistic,
            robust.tail,
            shared_limits(plan.limits),
            global_search_for(plan.table),
        )

    def points(self, positions: Floats, weight: Floats) -> Layout:
        return Layout.of_points(self.box.factors.coordinates(positions), weight)

    def problem(self, layout: Layout) -> Problem:
        scenarios = layout.scenarios(self.box.table, self.box.factors)
        statistic = named_statistic(self.statistic, layout.weight, self.tail)
        return Problem.of(scenarios, self.objective, statistic, self.limits)

    def best_for(self, limit: Limit, kept: tuple[Limit, ...]) -> SolvedProblem:
        """The intervals that do best for one limit at its worst, within the limits `kept`."""
        return replace(self, objective=limit.quantity, statistic="max", limits=kept).solve()

    def covering(self, intervals: Floats) -> Problem:
        """The problem, with the points of a box that are worst at each row of intervals."""
        if self.whole_box:
            return ScenarioGeneration(self).covering(intervals)
        return self.problem(self.points(self.design.positions, self.design.weight))

    def solve(self) -> SolvedProblem:
        if self.whole_box:
            return ScenarioGeneration(self).solve()
        problem = self.problem(self.points(self.design.positions, self.design.weight))
        if self.statistic == "regret":
            problem = regret.with_benchmarks(problem, np.ones(len(self.design.weight), bool), {})
        return SolvedProblem(problem, self.search(problem))


def solve_problem(plan: Plan, nominal: Problem) -> SolvedProblem:
    """The plan's problem, with noise or without, and its global optimum."""
    if plan.factors is None:
        return SolvedProblem(nominal, global_search_for(plan.table)(nominal))
    if allowed.KEY in plan.table.texts and plan.robust.statistic in ("mse", "regret"):
        raise InputError(
            f"statistic: {plan.robust.statistic} cannot be used with allowed_intervals. Use mean, "
            "max, cvar or asset_mse."
        )
    return RobustProblem.of(plan).solve()


def solve_unrestricted(plan: Plan, nominal: Problem) -> SolvedProblem:
    """As `solve_problem`, with any allowed intervals left aside."""
    if plan.factors is None:
        return SolvedProblem(nominal, search_freely(nominal))
    return replace(RobustProblem.of(plan), search=search_freely).solve()

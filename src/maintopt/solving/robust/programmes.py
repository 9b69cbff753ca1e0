"""The scenario programme of a plan, solved by the direct method."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Floats
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.factors import Design
from maintopt.plan.noise.layout import Layout
from maintopt.plan.programme import OBJECTIVES, Limit, Programme, shared_limits
from maintopt.plan.statistics import named_statistic
from maintopt.solving.answer import Solution
from maintopt.solving.choices.search import Search, search_for, search_freely
from maintopt.solving.robust import regret
from maintopt.solving.robust.box import Box
from maintopt.solving.robust.generation import Generation


@dataclass(frozen=True)
class Question:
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
            search_for(plan.table),
        )

    def points(self, positions: Floats, weight: Floats) -> Layout:
        return Layout.of_points(self.box.factors.coordinates(positions), weight)

    def programme(self, layout: Layout) -> Programme:
        scenarios = layout.scenarios(self.box.table, self.box.factors)
        statistic = named_statistic(self.statistic, layout.weight, self.tail)
        return Programme.of(scenarios, self.objective, statistic, self.limits)

    def best_for(self, limit: Limit, kept: tuple[Limit, ...]) -> Solution:
        """The intervals that do best for one limit at its worst, within the limits `kept`."""
        return replace(self, objective=limit.quantity, statistic="max", limits=kept).solve()

    def covering(self, intervals: Floats) -> Programme:
        """The programme, with the points of a box that are worst at each row of intervals."""
        if self.whole_box:
            return Generation(self).covering(intervals)
        return self.programme(self.points(self.design.positions, self.design.weight))

    def solve(self) -> Solution:
        if self.whole_box:
            return Generation(self).solve()
        programme = self.programme(self.points(self.design.positions, self.design.weight))
        if self.statistic == "regret":
            programme = regret.with_benchmarks(
                programme, np.ones(len(self.design.weight), bool), {}
            )
        return Solution(programme, self.search(programme))


def plan_solution(plan: Plan, nominal: Programme) -> Solution:
    """The plan's programme, with noise or without, and its global optimum."""
    if plan.factors is None:
        return Solution(nominal, search_for(plan.table)(nominal))
    if allowed.KEY in plan.table.texts and plan.robust.statistic in ("mse", "regret"):
        raise InputError(
            f"statistic: {plan.robust.statistic} cannot be used with allowed_intervals. Use mean, "
            "max, cvar or asset_mse."
        )
    return Question.of(plan).solve()


def free_solution(plan: Plan, nominal: Programme) -> Solution:
    """As `plan_solution`, with any allowed intervals left aside."""
    if plan.factors is None:
        return Solution(nominal, search_freely(nominal))
    return replace(Question.of(plan), search=search_freely).solve()

"""The scenario programme of a plan, solved by the direct method.

For `box` it is built up as it is solved: add the worst points of the box, and solve again, until
they are no worse than the scenarios already there.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from maintopt.errors import InputError, SolverError
from maintopt.numerics import Flags, Floats
from maintopt.plan import Plan, allowed
from maintopt.plan.costs import rate_of
from maintopt.plan.noise.factors import Design
from maintopt.plan.noise.layout import Layout
from maintopt.plan.programme import OBJECTIVES, Limit, Programme, shared_limits
from maintopt.plan.statistics import named_statistic
from maintopt.solving.answer import Answer
from maintopt.solving.choices import Search, search_for, search_freely
from maintopt.solving.robust import regret
from maintopt.solving.robust.box import BOUND_KEYS, Box
from maintopt.solving.scan import Scan
from maintopt.solving.search import search

_MOST_ROUNDS = 40
_SEED_CASES = 200
_PRICED_STEPS = 2


class Solution(NamedTuple):
    programme: Programme
    answer: Answer | None
    """None if the limits cannot be met."""
    doubt: str = ""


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
            return _Generation(self).covering(intervals)
        return self.programme(self.points(self.design.positions, self.design.weight))

    def solve(self) -> Solution:
        if self.whole_box:
            return _Generation(self).solve()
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


class _Generation:
    """The points of the box that have been found to matter."""

    def __init__(self, question: Question) -> None:
        self._question, self._box = question, question.box
        self._regret = question.statistic == "regret"
        self._envelopes: dict[tuple[bool, bytes], list[Floats]] = {}
        """Points with the same shared levels, by whether they count in the regret."""
        self._benchmarks: dict[bytes, float] = {}
        self._ratio = 1.0

    def solve(self) -> Solution:
        question = self._question
        nominal = Programme.certain(self._box.table, question.objective)
        start = search(Scan(nominal))
        self._add_worst_points(start.interval if start else nominal.low)
        programme, counted = self._programme()
        for _ in range(_MOST_ROUNDS):
            if self._regret and not self._limits_matter:
                programme, answer = regret.least_ratio(programme, counted, self._ratio)
            else:
                answer = question.search(programme := self._measured(programme, counted))
            if answer is None:
                return Solution(programme, None)
            solved, self._ratio = programme, answer.value
            self._add_worst_points(answer.interval)
            programme, counted = self._programme()
            judge = self._measured(programme, counted)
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

    def covering(self, intervals: Floats) -> Programme:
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
        bounded = np.isfinite(Programme.certain(table, question.objective).high).any()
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

    def _programme(self) -> tuple[Programme, Flags]:
        """The programme so far, and which of its scenarios count in the regret."""
        envelopes = [Layout.of_envelope(np.stack(points)) for points in self._envelopes.values()]
        counted = np.array([counts for counts, _ in self._envelopes], dtype=bool)
        return self._question.programme(Layout.joined(envelopes + self._fixed_parts)), counted

    def _measured(self, programme: Programme, counted: Flags) -> Programme:
        """With the benchmarks of its regret, if that is the statistic."""
        if not self._regret:
            return programme
        if self._limits_matter:
            return regret.with_benchmarks(programme, counted, self._benchmarks)
        optima = regret.own_optima(programme.scenarios.cases, programme.objective)[0]
        return regret.with_ratio(programme, counted, optima, self._ratio)

    def _with_doubt(self, programme: Programme, answer: Answer, worst: float = 0.0) -> Solution:
        """The solution, with a gap if the box may hold a higher value than was found."""
        if self._regret and self._limits_matter:
            worst = max(worst, self._unlimited_ratio(answer))
        if worst <= answer.value * (1 + 1e-7):
            return Solution(programme, answer)
        reported = programme.statistic.reported
        doubt = (
            f"The worst case over the box is {reported(answer.value):.4g} at the points found, "
            f"and may be as high as {reported(worst):.4g} between them."
        )
        bound = answer.bound * answer.value / worst
        return Solution(programme, replace(answer, bound=bound, separable=False), doubt)

    def _unlimited_ratio(self, answer: Answer) -> float:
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

"""The problem of a plan with noise, and its solution.

A finite design gives the scenarios at once. A box has infinitely many, so it is solved by scenario
generation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from maintopt.errors import InputError, option
from maintopt.numerics import Floats, argmin_by_group, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.factors import Design
from maintopt.problem.choices import with_choices_as_rows
from maintopt.problem.groups import UnlikeGroup, groups_of
from maintopt.problem.layout import Layout
from maintopt.problem.problem import OBJECTIVES, Limit, Problem, shared_limits
from maintopt.problem.size import size_of
from maintopt.problem.statistics import named_statistic
from maintopt.solvers.robust import regret
from maintopt.solvers.robust.box import BOUND_KEYS, Box
from maintopt.solvers.robust.limited_regret import LimitedRegret
from maintopt.solvers.robust.scenario_generation import ScenarioGeneration
from maintopt.solvers.robust.worst_points import WorstPoints
from maintopt.solvers.search import each_alone, global_optimum
from maintopt.solvers.solution import Solution, SolvedProblem
from maintopt.wording import shown

_MOST_MEMBERS = 6
"""The search tries every combination of their intervals on a grid."""


def solve_problem(plan: Plan, nominal: Problem, keep_to_variants: bool = True) -> SolvedProblem:
    """The plan's problem, with its noise if it has any, and the global optimum.

    Without `keep_to_variants`, any allowed intervals are ignored.
    """
    size_of(plan).require_room()
    _refuse_beside_groups(plan, nominal)
    if plan.factors is None:
        table = plan.table if keep_to_variants else None
        return SolvedProblem(nominal, global_optimum(nominal, table))
    statistic = plan.robust.statistic
    if allowed.KEY in plan.table.texts and statistic in ("mse", "regret"):
        raise InputError.at(
            "statistic",
            f"{statistic} cannot be used with allowed_intervals.",
            "Use mean, max, cvar or asset_mse.",
            key="statistic",
            value=statistic,
        )
    if plan.table.has_options and (statistic, plan.robust.design) == ("regret", "box"):
        raise InputError.at(
            "statistic",
            "regret over a box cannot be used with several options, or with a number of repairs "
            "that is still to be chosen.",
            _finite_design(),
            key="statistic",
            value=statistic,
        )
    return replace(RobustProblem.of(plan), keep_to_variants=keep_to_variants).solve()


def _finite_design() -> str:
    """The remedy for what a box cannot do."""
    return f"Set {option('design')} to factorial, L27 or sample."


def _refuse_beside_groups(plan: Plan, nominal: Problem) -> None:
    """Refuse what rests on each asset's being judged alone."""
    robust, factors = plan.robust, plan.factors
    for group in nominal.groups:
        in_box = factors is not None and robust.design == "box"
        moved = factors is not None and (factors.factor[:, group.members] >= 0).any()
        for wrong, what, way_round in (
            (
                len(group.members) > _MOST_MEMBERS,
                f"more than {_MOST_MEMBERS} members",
                "Divide it.",
            ),
            (
                allowed.restricted(plan.table)[group.members].any(),
                "allowed_intervals for its members",
                "Give them to the other assets only.",
            ),
            (in_box and moved, "noise on its members under the design box", _finite_design()),
            (in_box and robust.statistic == "regret", "regret over a box", _finite_design()),
            (factors is not None and robust.statistic == "asset_mse", "asset_mse", "Use mse."),
        ):
            if wrong:
                problem = f"a group of unlike assets cannot have {what}."
                raise InputError.at(f"group {shown(group.name)}", problem, way_round, "groups")


def with_options_chosen(plan: Plan) -> Plan:
    """The plan with each asset's best option and number of repairs.

    If the limits cannot be met, each asset takes what would be best for it alone.
    """
    candidates = with_choices_as_rows(plan)
    if not (table := candidates.table).has_options:
        return candidates
    nominal = Problem.nominal(candidates)
    if best := solve_problem(candidates, nominal).answer:
        return candidates.with_rows(np.flatnonzero(~np.isnan(best.interval)))
    return candidates.with_rows(
        argmin_by_group(each_alone(table, nominal.objective)[1], table.lead)
    )


@ignore_float_errors()
def with_worst_points(plan: Plan, problem: Problem | None, intervals: Floats) -> Problem:
    """A problem whose limits and `max` are exact over the whole box at each row of `intervals`.

    A solved `problem` holds only the points that are worst near its solution, and is extended.
    Given None, the problem of a plan with noise is built without solving it.
    """
    if problem is not None and (plan.factors is None or plan.robust.design != "box"):
        return problem
    robust = RobustProblem.of(plan)
    if not robust.whole_box:
        return robust.problem(robust.design_layout)
    points = WorstPoints(robust.box)
    for interval in intervals:
        known = None
        if problem is not None and not problem.groups:
            totals = problem.totals(problem.values(interval)).max(axis=-1)
            known = dict(zip(problem.quantities, totals, strict=True))
        points.add_worst(robust.worst_case_quantities, interval, known)
    return robust.box_problem(points) if problem is None else points.added_to(problem)


@ignore_float_errors()
def worst_regret_ratio(plan: Plan, interval: Floats, known: float) -> float:
    """The largest ratio over the box of these intervals' objective to that point's optimum.

    The search starts from a ratio that is `known` to be reached.
    """
    robust = RobustProblem.of(plan)
    if not robust.limits_bind:
        return regret.worst_ratio(robust.box, robust.objective, interval, known)
    return robust.limited_regret.worst(interval, known).ratio


@dataclass(frozen=True)
class RobustProblem:
    """What to minimise, within which limits, and under which noise."""

    box: Box
    design: Design
    whole_box: bool
    """Whether the limits must hold at every point of the box, or only at those of the design."""
    objective: str
    statistic: str
    tail: float
    limits: tuple[Limit, ...]
    groups: tuple[UnlikeGroup, ...] = ()
    keep_to_variants: bool = True
    any_will_do: bool = False
    """Whether to stop at the first intervals that keep the limits."""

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
            groups_of(plan),
        )

    @property
    def worst_case_quantities(self) -> list[str]:
        """The quantities that count at their worst over the box."""
        limited = [limit.quantity for limit in self.limits]
        return [*limited, self.objective] if self.statistic == "max" else limited

    def points(self, positions: Floats, weight: Floats) -> Layout:
        """One scenario for each row of the factors' positions."""
        return Layout.of_points(
            self.box.factors.coordinates(positions), weight, [g.members for g in self.groups]
        )

    @property
    def design_layout(self) -> Layout:
        return self.points(self.design.positions, self.design.weight)

    def problem(self, layout: Layout) -> Problem:
        scenarios = layout.scenarios(self.box.table, self.box.factors)
        statistic = named_statistic(self.statistic, layout.weight, self.tail)
        return Problem.of(scenarios, self.objective, statistic, self.limits, self.groups)

    def total_at(self, point: Floats, quantity: str, interval: Floats) -> float:
        """The plan's total of a quantity at one point of the box, with its groups."""
        known = Problem.certain(self.box.cases_at(point), quantity, groups=self.groups)
        return float(known.values(interval)[0].sum())

    def box_problem(self, points: WorstPoints) -> Problem:
        """The problem of the whole box, as far as these points represent it."""
        return self.problem(Layout.joined(points.layouts + self._fixed_layouts))

    @cached_property
    def _fixed_layouts(self) -> list[Layout]:
        """The scenarios that the statistic averages, and the cases that bound the intervals."""
        table, layouts = self.box.table, []
        if named_statistic(self.statistic, self.design.weight, self.tail).averages:
            layouts.append(self.design_layout)
        bounded = np.isfinite(Problem.certain(table, self.objective).high).any()
        bounded |= any(key in table.numbers for key in BOUND_KEYS)
        bounded |= np.isfinite(table.given_interval).any() or "units_needed" in table.numbers
        if bounded or "law" in self.box.factors.parameters:
            layouts.append(Layout.of_envelope(self.box.tightest()).without_scenarios())
        return layouts

    @cached_property
    def limits_bind(self) -> bool:
        """Whether a shared limit binds at the optimum of any point of the box, were it known."""
        return any(regret.may_bind(self.box, self.objective, limit) for limit in self.limits)

    @cached_property
    def benchmarks(self) -> regret.Benchmarks:
        return regret.Benchmarks(self.objective, self.limits, self.groups)

    @cached_property
    def limited_regret(self) -> LimitedRegret:
        return LimitedRegret(self.box, self.objective, self.limits, self.benchmarks)

    def optimum(self, problem: Problem) -> Solution | None:
        """The global optimum of one of its finite problems."""
        table = self.box.table if self.keep_to_variants else None
        return global_optimum(problem, table, self.any_will_do)

    def solve(self) -> SolvedProblem:
        if self.whole_box:
            return ScenarioGeneration(self).solve()
        problem = self.problem(self.design_layout)
        if self.statistic == "regret":
            every = np.ones(len(self.design.weight), bool)
            problem = regret.with_benchmarks(problem, every, self.benchmarks)
        return SolvedProblem(problem, self.optimum(problem))

    def best_for(self, limit: Limit, kept: tuple[Limit, ...]) -> SolvedProblem:
        """Minimise the worst case of one limit's quantity, within the limits `kept`."""
        return replace(self, objective=limit.quantity, statistic="max", limits=kept).solve()

    def bearable_share(self) -> float | None:
        """The largest share of the noise under which the limits can be met, by bisection."""
        table, factors = self.box.table, self.box.factors
        aim = self.limits[0].quantity if self.limits else self.objective
        easiest = replace(self, objective=aim, statistic="max", any_will_do=True)
        # The worst points of one box are a good start in the next, and mostly the whole answer.
        points: list[Floats] = []

        def feasible(share: float) -> bool:
            less = replace(easiest, box=Box(table, factors.scaled(table, share)))
            if not self.whole_box:
                return less.solve().answer is not None
            search = ScenarioGeneration(less, points)
            answer, points[:] = search.solve().answer, search.points.distinct
            return answer is not None

        low, high = 0, 1000
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if feasible(middle / 1000) else (low, middle)
            if (low, high) == (0, 500) and not feasible(0.0):
                return None
        return low / 1000

"""A large sampled plan whose assets are independent, solved a few assets at a time.

A chunk is a plan of some rows. It draws and lays out its own cases where it is worked on, and
returns only figures by asset and sums by scenario.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.keys import SAMPLED_DESIGNS
from maintopt.policies import POLICIES
from maintopt.problem.problem import Problem
from maintopt.problem.size import size_of
from maintopt.results.columns import Columns, bound_columns
from maintopt.results.near_optimal import near_optimal_columns
from maintopt.results.result import Rounding
from maintopt.results.robustness import ScenarioTotals, scenario_totals
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.parallel.workers import parallel_results
from maintopt.solvers.robust.robust_problem import RobustProblem
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution

_CASES_IN_A_CHUNK, _FEWEST_CHUNKS = 100_000, 3
_CHECKED_ASSETS = 12, 256
"""The fewest and the most assets from which the cross-checks choose."""


class CaseFigures(NamedTuple):
    """The parts of a result that take the cases to work out."""

    near_optimal: Columns
    rounding: Rounding
    bounds: Columns
    totals: dict[str, ScenarioTotals] | None = None
    """At the `robust` intervals and at the `nominal` ones."""


@dataclass(frozen=True)
class UnbuiltProblem:
    """Stands for the `Problem` of a plan, and builds only the assets that are asked for."""

    plan: Plan
    low: Floats
    high: Floats
    limits = ()

    def take(self, assets: Ints) -> Problem:
        return _problem_of(self.plan.with_rows(assets))

    @cached_property
    def _whole(self) -> Problem:
        size_of(self.plan).require_room()
        return _problem_of(self.plan)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._whole, name)


class Chunked(NamedTuple):
    problem: UnbuiltProblem
    answer: Solution
    """Its prices are by asset."""
    figures: CaseFigures

    def sample(self) -> tuple[Problem, Solution]:
        """Some assets, spread through the plan and one with noise, and their part of the answer."""
        interval = self.answer.interval
        design = self.problem.plan.design
        assert design is not None
        count = np.clip(_CASES_IN_A_CHUNK // len(design.weight), *_CHECKED_ASSETS)
        rows = np.unique(np.linspace(0, len(interval) - 1, count).astype(np.intp))
        if (factors := self.problem.plan.factors) is not None:
            rows = np.union1d(rows, (factors.factor >= 0).any(axis=0).argmax())
        some = self.problem.take(rows)
        prices = some.cell_weights(some.statistic.weight)[None]
        answer = replace(self.answer, prices=prices).moved_to(some, interval[rows])
        return some, replace(answer, bound=answer.value * (1 - self.answer.gap))


def goes_in_chunks(plan: Plan, nominal: Problem) -> bool:
    """Whether the plan is large, and each asset can be judged alone."""
    robust, table = plan.robust, plan.table
    if plan.design is None or robust.design not in SAMPLED_DESIGNS or robust.statistic != "mean":
        return False
    cases = len(table) * len(plan.design.weight)
    if len(table) <= _CHECKED_ASSETS[1] or cases <= _FEWEST_CHUNKS * _CASES_IN_A_CHUNK:
        return False
    if nominal.limits or nominal.groups or table.has_options or allowed.KEY in table.texts:
        return False
    # A worker could not tell what the codes of a user's own laws and policies stand for.
    if any(not k.__module__.startswith("maintopt.") for k in (*LAWS.values(), *POLICIES.values())):
        return False
    # The tie-break of an asset with no costs depends on the other assets.
    return nominal.objective != "cost_rate" or bool(nominal.costs.priced.all())


@ignore_float_errors()
def solve_in_chunks(plan: Plan, nominal: Problem) -> Chunked | None:
    """The optimum of a plan that `goes_in_chunks`, or None if an asset's own limits clash."""
    assert plan.design is not None
    if (certain := global_optimum(nominal)) is None:
        return None
    step = max(1, _CASES_IN_A_CHUNK // len(plan.design.weight))
    parts = np.split(np.arange(nominal.size), range(step, nominal.size, step))
    calls = ((_chunk(plan, rows), certain.interval[rows]) for rows in parts)
    ends, sums = np.empty((3, nominal.size)), np.zeros(3)
    # A chunk lacks the columns of the bounds that none of its assets has.
    bounds = {key: np.array(own) for key, own in bound_columns(plan, nominal, certain).items()}
    near: list[Columns] = []
    totals: dict[str, ScenarioTotals] = {}
    for rows, found in zip(
        parts, parallel_results(_solve, calls, len(parts), "Solving"), strict=True
    ):
        if found is None:
            return None
        ends[:, rows], own, figures = found
        sums += own
        near.append(figures.near_optimal)
        for key, column in figures.bounds.items():
            bounds.setdefault(key, np.full(nominal.size, None if key == "binding" else np.nan))
            bounds[key][rows] = column
        for which, more in (figures.totals or {}).items():
            totals[which] = totals[which].plus(more) if which in totals else more
    (interval, low, high), (value, bound, rounded) = ends, sums.tolist()
    figures = CaseFigures(
        {key: np.concatenate([part[key] for part in near]) for key in near[0]},
        Rounding(rounded, max(rounded / value - 1, 0.0) if value else 0.0),
        bounds,
        totals,
    )
    answer = replace(certain, interval=interval, value=value, bound=bound)
    return Chunked(UnbuiltProblem(plan, low, high), answer, figures)


def case_figures(plan: Plan, problem: Problem, answer: Solution, binding: bool) -> CaseFigures:
    near = near_optimal_columns(plan, PricingSubproblem(problem), answer, binding)
    return CaseFigures(*near, bound_columns(plan, problem, answer))


def _chunk(plan: Plan, rows: Ints) -> Plan:
    """The plan of these rows, without the records and words that grow with the whole fleet."""
    part = plan.with_rows(rows)
    table = replace(
        part.table,
        extra={},
        origins=(),
        modes=tuple(replace(mode, extra={}, origins=()) for mode in part.table.modes),
    )
    dropped = ("fits", "noise", "warnings", "input_notes", "sources", "_from_reading")
    vars(part).update(dict.fromkeys(dropped, ()), table=table, _stated=table, calendar=None)
    return part


def _solve(plan: Plan, nominal: Floats) -> tuple[Floats, Floats, CaseFigures] | None:
    """The intervals with their bounds; the value, its bound and its rounded value; and the rest."""
    if (answer := global_optimum(problem := _problem_of(plan))) is None:
        return None
    figures = case_figures(plan, problem, answer, binding=False)
    totals = scenario_totals(problem, {"robust": answer.interval, "nominal": nominal})
    return (
        np.stack([answer.interval, problem.low, problem.high]),
        np.array([answer.value, answer.bound, figures.rounding.objective]),
        figures._replace(totals=totals),
    )


def _problem_of(plan: Plan) -> Problem:
    if plan.factors is None:
        return Problem.nominal(plan)
    robust = RobustProblem.of(plan)
    return robust.problem(robust.design_layout)

"""A plan with too many cases to hold, whose problem is built a few assets at a time.

A chunk is a plan of some rows. It draws and lays out its own cases where it is worked on.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.problem.problem import Mixes, Problem
from maintopt.solvers.parallel.workers import parallel_results
from maintopt.solvers.robust.robust_problem import RobustProblem

CASES_IN_A_CHUNK = 100_000
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class ChunkedProblem:
    """What is kept of such a plan's `Problem`: the bounds, and the means to build any part."""

    plan: Plan
    low: Floats
    high: Floats
    _last: dict[Callable, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)
    """The latest intervals and outcome of each task. A repair changes few assets at a time."""

    def take(self, assets: Ints) -> Problem:
        return problem_of(self.plan.with_rows(assets))

    def by_asset(self, task: Callable[[Problem, Floats], Floats], intervals: Floats) -> Floats:
        """What a task gives for each of some rows of intervals, in their shape."""
        before, found = self._last.get(task, (np.nan * intervals, intervals))
        found = found.copy()
        for rows, own in self._over((intervals != before).any(axis=0), task, intervals):
            found[:, rows] = own
        self._last[task] = intervals.copy(), found
        return found

    def totals_at(self, interval: Floats) -> Floats:
        """By quantity and scenario."""
        before, totals = self._last.get(_totals, (np.nan * interval, np.zeros((1, 1))))
        changed, both = interval != before, np.stack([interval, before])
        # A sum that held a ruinous rate has lost the others' digits.
        if changed.mean() > 0.5 or not totals.max() < 1e100:
            changed, both, totals = np.ones_like(changed), both[:1], np.zeros((1, 1))
        for _, own in self._over(changed, _totals, both):
            totals = totals + own[:, 0] - own[:, 1:].sum(axis=1)
        self._last[_totals] = interval.copy(), totals
        return totals

    def mixes(self, choices: Floats) -> Mixes:
        def rise(scenario: int) -> Floats:
            assert self.plan.design is not None
            only = 1.0 * (np.arange(len(self.plan.design.weight)) == scenario)
            parts = self._over(np.ones(len(self.low), bool), Problem.values, choices, only)
            return np.hstack([both[:, 1] - both[:, 0] for _, both in parts])

        return Mixes(
            lambda which: self.totals_at(np.where(which, choices[1], choices[0])),
            cache(rise),
            lambda: np.diff(self.by_asset(_means, choices), axis=0)[0],
        )

    def _over(
        self, assets: Flags, task: Callable, intervals: Floats, weight: Floats | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        def arguments(rows: Ints) -> tuple:
            return task, intervals[:, rows]

        rows = np.flatnonzero(assets)
        return over_chunks(_on_problem, self.plan, arguments, "Keeping the limits", weight, rows)


@ignore_float_errors()
def _on_problem(plan: Plan, task: Callable[[Problem, Floats], Floats], intervals: Floats) -> Floats:
    return task(problem_of(plan), intervals)


def _totals(problem: Problem, intervals: Floats) -> Floats:
    return problem.totals(problem.values(intervals))


def _means(problem: Problem, intervals: Floats) -> Floats:
    return problem.values(intervals)[0][:, problem.scenarios.cell].mean(axis=1)


def cell_prices(chunk: Problem, prices: Floats) -> Floats:
    """From prices by quantity and scenario. A chunk without noise has one scenario for all."""
    noisy = len(chunk.scenarios.weight) > 1
    return np.stack(
        [chunk.cell_weights(row if noisy else row.sum(keepdims=True)) for row in prices]
    )


def problem_of(plan: Plan) -> Problem:
    """Every case of a plan with a finite design, or with no noise."""
    if plan.factors is None:
        return Problem.nominal(plan)
    robust = RobustProblem.of(plan)
    return robust.problem(robust.design_layout)


def pieces(plan: Plan, assets: int, weight: Floats | None = None) -> list[Ints]:
    """The numbers of so many assets, divided into chunks. `weight` is as for `Plan.chunk`."""
    assert plan.design is not None
    scenarios = len(plan.design.weight) if weight is None else np.count_nonzero(weight)
    step = max(1, CASES_IN_A_CHUNK // int(scenarios))
    return np.split(np.arange(assets), range(step, assets, step))


def over_chunks(
    task: Callable[..., _Out],
    plan: Plan,
    arguments: Callable[[Ints], tuple],
    label: str,
    weight: Floats | None = None,
    assets: Ints | None = None,
) -> Iterator[tuple[Ints, _Out]]:
    """Each chunk's rows, with `task(chunk, *arguments(rows))`, for all the assets or for these."""
    assets = np.arange(len(plan.table)) if assets is None else assets
    parts = [assets[some] for some in pieces(plan, len(assets), weight) if len(some)]
    calls = ((plan.chunk(rows, weight), *arguments(rows)) for rows in parts)
    return zip(parts, parallel_results(task, calls, len(parts), label), strict=True)

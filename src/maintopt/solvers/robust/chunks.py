"""A plan with too many cases to hold, whose problem is built a few assets at a time.

A chunk is a plan of some rows. It draws and lays out its own cases where it is worked on.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.plan import Plan
from maintopt.problem.problem import Problem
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

    def take(self, assets: Ints) -> Problem:
        return problem_of(self.plan.with_rows(assets))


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
) -> Iterator[tuple[Ints, _Out]]:
    """Each chunk's rows, with `task(chunk, *arguments(rows))`."""
    parts = pieces(plan, len(plan.table), weight)
    calls = ((plan.chunk(rows, weight), *arguments(rows)) for rows in parts)
    return zip(parts, parallel_results(task, calls, len(parts), label), strict=True)

"""The intervals that a method found, with a lower bound and the prices that prove it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.problem.problem import Problem

NEGLIGIBLE_SAVING = 1e-6
"""Preventive work that saves a smaller share of an asset's objective is not worth planning."""
OPTIMAL_GAP = 1e-6
"""A solution is optimal if it is within this share of the lower bound."""


def relative_gap(value: float, bound: float) -> float:
    """The share of the value that a better answer could save, at most."""
    return max(0.0, 1 - bound / value) if value > 0 else 0.0


@dataclass(frozen=True)
class Solution:
    interval: Floats
    """Infinite where the asset runs to failure."""
    value: float
    """The value of the statistic."""
    bound: float
    """No intervals within the limits have a lower value."""
    prices: Floats
    """The Lagrange multipliers by quantity and cell, at which each asset can be judged alone."""
    limit_prices: Floats
    """Shadow prices: the fall in the value per relative rise in the ceiling of each limit."""
    separable: bool
    """Whether every asset has the interval that it would have alone."""

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    def moved_to(self, problem: Problem, interval: Floats) -> Self:
        """With other intervals and their value, but the same bound and prices."""
        value = problem.statistic.value(problem.totals(problem.values(interval))[0])
        return replace(self, interval=interval, value=float(value))


class SolvedProblem(NamedTuple):
    problem: Problem
    answer: Solution | None
    """None if the limits cannot be met."""
    warning: str = ""

    def take(self, assets: Ints) -> "SolvedProblem":
        """With only these assets, and their intervals and prices."""
        problem, answer = self.problem, self.answer
        if answer is not None:
            prices = answer.prices[:, problem.cells_of(assets)]
            answer = replace(answer, interval=answer.interval[assets], prices=prices)
        return SolvedProblem(problem.take(assets), answer, self.warning)


def drop_negligible_prevention(problem: Problem, answer: Solution) -> Solution:
    """Run to failure where preventive work saves next to nothing, if the limits allow."""
    pointless = np.isinf(problem.high) & np.isfinite(answer.interval) & ~problem.in_groups
    if not pointless.any():
        return answer
    now, then = problem.values(answer.interval), problem.values(problem.high)
    before, after = (np.bincount(problem.owner, answer.prices[0] * v[0]) for v in (now, then))
    pointless &= after - before <= NEGLIGIBLE_SAVING * np.abs(after)
    riskier = np.bincount(problem.owner, (then[1:] > now[1:] * (1 + 1e-10)).any(axis=0)) > 0
    for dropped in (pointless, pointless & ~riskier):
        if not dropped.any():
            break
        totals = problem.totals(np.where(dropped[problem.owner], then, now))
        value = float(problem.statistic.value(totals[0]))
        if problem.holds(totals) and value <= answer.value * (1 + 2 * NEGLIGIBLE_SAVING):
            # The rule is part of the problem, so what it costs is no part of the gap.
            bound = answer.bound + max(0.0, value - answer.value)
            interval = np.where(dropped, np.inf, answer.interval)
            return replace(answer, interval=interval, value=value, bound=bound)
    return answer

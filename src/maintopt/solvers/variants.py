"""Variants: the discrete part of an asset's decision, such as which allowed interval it takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, in_blocks
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import Decision, Pricing, PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import Solution

_UNBOUNDED = 1e140


class Variants(Pricing, Protocol):
    """The `Pricing` of a problem in which some assets must each take one of several variants."""

    @property
    def available(self) -> Flags:
        """By variant and asset, whether it may be chosen. An asset without variants has none."""

    @property
    def stranded(self) -> Flags:
        """The assets for which no decision at all is within the bounds."""

    @property
    def fix_all_intervals(self) -> bool:
        """Whether nothing is left to optimise once the variants are chosen."""

    @property
    def longest(self) -> Floats:
        """Each asset's longest interval. It is infinite if the asset may run to failure."""

    def minima(self, prices: Floats) -> Floats:
        """By variant and asset, the least priced value. It is infinite if not available."""

    def only(self, variant: Ints) -> Self:
        """With no other variants available than these."""

    def start(self, variant: Ints, near: Floats, prices: Floats) -> Decision:
        """A decision with these variants, `near` some intervals or else best at these prices."""

    def solve_fixed(self, variant: Ints) -> Solution | None:
        """The best intervals that are left to choose when these variants are chosen."""


@dataclass(frozen=True)
class CandidateIntervals:
    """`Variants` for `allowed_intervals`: one for each listed interval, and running to failure."""

    problem: Problem
    listed: Flags
    """Which assets have a list. The others may take any interval."""
    intervals: Floats
    """By variant and asset, with NaN where it is not available."""
    _values: Floats
    """By quantity, variant and cell."""
    continuous: ClassVar[bool] = False

    @classmethod
    def of(cls, problem: Problem, lists: Floats) -> Self:
        intervals = within_bounds(problem, lists)
        values = np.empty((len(problem.quantities), len(intervals), len(problem.owner)))
        for variant, row in enumerate(intervals):
            values[:, variant] = own = problem.values(np.where(np.isnan(row), problem.low, row))
            row[np.maximum.reduceat(own.max(axis=0), problem.first_cell) > _UNBOUNDED] = np.nan
        if problem.objective == "spend_rate":
            # Spending nothing is no way to meet a budget if failures then grow without bound.
            failures = problem.cells.fleet.frequencies(problem.high[problem.case_owner])[1]
            intervals[-1, np.maximum.reduceat(failures, problem.first_case) > _UNBOUNDED] = np.nan
        return cls(problem, ~np.isnan(lists[0]), intervals, values)

    @property
    def available(self) -> Flags:
        return ~np.isnan(self.intervals)

    @property
    def stranded(self) -> Flags:
        crossed = self.problem.low > self.problem.high
        return crossed | (self.listed & ~self.available.any(axis=0))

    @property
    def fix_all_intervals(self) -> bool:
        return bool(self.listed.all())

    @property
    def longest(self) -> Floats:
        return np.where(self.listed, np.fmax.reduce(self.intervals), self.problem.high)

    def minima(self, prices: Floats) -> Floats:
        lagrangian, variants = Lagrangian(self.problem, prices), np.arange(len(self.intervals))
        priced = in_blocks(
            lambda some: lagrangian.of_values(self._values[:, some]), variants, prices.shape[1]
        )
        priced[~self.available] = np.inf
        return priced

    def only(self, variant: Ints) -> Self:
        chosen = np.arange(len(self.intervals))[:, None] == variant
        return replace(self, intervals=np.where(chosen, self.intervals, np.nan))

    def start(self, variant: Ints, near: Floats, prices: Floats) -> Decision:
        fixed = pinned(self.problem, self._interval_of(variant))
        return Decision(variant, np.clip(near, fixed.low, fixed.high))

    def solve_fixed(self, variant: Ints) -> Solution | None:
        return branch_and_price(PricingSubproblem(pinned(self.problem, self._interval_of(variant))))

    def decide(self, prices: Floats) -> tuple[Decision, Floats]:
        minima = self.minima(prices)
        variant, least = minima.argmin(axis=0), minima.min(axis=0)
        interval = self._interval_of(variant)
        if not self.fix_all_intervals:
            assets, cells, pricing = self._unlisted
            interval[assets], least[assets] = pricing.best(prices[:, cells])
        return Decision(variant, interval), least

    def values(self, decision: Decision) -> Floats:
        return self.problem.values(decision.interval)

    def _interval_of(self, variant: Ints) -> Floats:
        return self.intervals[variant, np.arange(len(variant))]

    @cached_property
    def _unlisted(self) -> tuple[Ints, Ints, PricingSubproblem]:
        assets = np.flatnonzero(~self.listed)
        return assets, self.problem.cells_of(assets), PricingSubproblem(self.problem.take(assets))


def within_bounds(problem: Problem, lists: Floats) -> Floats:
    """The listed intervals and then infinity, with NaN for those outside an asset's bounds."""
    intervals = np.vstack([lists, np.where(np.isnan(lists[0]), np.nan, np.inf)])
    kept = (intervals >= problem.low) & (intervals <= problem.high * (1 + 1e-12))
    return np.where(kept, intervals, np.nan)


def pinned(problem: Problem, interval: Floats) -> Problem:
    """The problem with each asset held at its interval, unless that is NaN."""
    free = np.isnan(interval)
    low, high = (np.where(free, end, interval) for end in (problem.low, problem.high))
    return replace(problem, low=low, high=high)

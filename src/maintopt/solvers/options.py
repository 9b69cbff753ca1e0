"""Options: an asset that has several rows takes exactly one of them.

A row that is not taken has the interval NaN, and all its rates are 0. Every figure of an asset is
given in the place of its first row.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.pricing import Decision, Pricing
from maintopt.solvers.solution import Solution


@dataclass(frozen=True)
class Options:
    """`Variants` for a table with several rows for some assets: one for each row."""

    problem: Problem
    table: AssetTable
    open_rows: Flags
    """The rows that may be taken."""
    pricing_of: Callable[[Problem, AssetTable], Pricing]
    """Prices some rows, each as an asset of its own."""
    solver: Callable[[Problem, AssetTable], Solution | None]
    """Solves for one row of each asset."""
    _latest: list[tuple[Floats, Floats, Floats]] = field(default_factory=list)
    continuous: ClassVar[bool] = False
    fix_all_intervals: ClassVar[bool] = False

    @cached_property
    def _place(self) -> Ints:
        """Each row's variant."""
        return np.arange(len(self.table)) - self.table.lead

    @cached_property
    def _has_choice(self) -> Flags:
        return np.bincount(self.table.lead, minlength=len(self.table)) > 1

    def _by_variant(self, by_row: Floats, missing: float) -> Floats:
        found = np.full((self._place.max() + 1, len(by_row)), missing, dtype=by_row.dtype)
        found[self._place, self.table.lead] = by_row
        return found

    @cached_property
    def available(self) -> Flags:
        return self._by_variant(self.open_rows, False) & self._has_choice

    @property
    def stranded(self) -> Flags:
        return (self._place == 0) & ~self._by_variant(self.open_rows, False).any(axis=0)

    @property
    def longest(self) -> Floats:
        return self.problem.high

    @cached_property
    def _priced_rows(self) -> tuple[Ints, Ints, Pricing]:
        rows = np.flatnonzero(self.open_rows)
        pricing = self.pricing_of(self.problem.take(rows), self.table.take(rows))
        return rows, self.problem.cells_of(rows), pricing

    def each_row(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each row's best interval and its priced value. The latest are asked for again."""
        if not (self._latest and np.array_equal(self._latest[0][0], prices)):
            rows, cells, pricing = self._priced_rows
            interval, least = np.full((2, len(self.table)), [[np.nan], [np.inf]])
            decision, least[rows] = pricing.decide(prices[:, cells])
            interval[rows] = decision.interval
            self._latest[:] = [(prices.copy(), interval, least)]
        return self._latest[0][1:]

    def minima(self, prices: Floats) -> Floats:
        return self._by_variant(self.each_row(prices)[1], np.inf)

    def decide(self, prices: Floats) -> tuple[Decision, Floats]:
        minima = self.minima(prices)
        variant, least = minima.argmin(axis=0), np.where(self._place == 0, minima.min(axis=0), 0.0)
        interval = np.where(self._taken(variant), self.each_row(prices)[0], np.nan)
        return Decision(variant, interval), least

    def _taken(self, variant: Ints) -> Flags:
        return self._place == variant[self.table.lead]

    def values(self, decision: Decision) -> Floats:
        return self.problem.values(decision.interval)

    def only(self, variant: Ints) -> Self:
        return replace(self, open_rows=self._taken(variant), _latest=[])

    def start(self, variant: Ints, near: Floats, prices: Floats) -> Decision:
        return self.only(variant).decide(prices)[0]

    def solve_fixed(self, variant: Ints) -> Solution | None:
        rows = np.flatnonzero(self._taken(variant))
        if (found := self.solver(self.problem.take(rows), self.table.take(rows))) is None:
            return None
        interval = np.full(len(self.table), np.nan)
        prices = np.zeros((len(found.prices), len(self.problem.owner)))
        interval[rows], prices[:, self.problem.cells_of(rows)] = found.interval, found.prices
        return replace(found, interval=interval, prices=prices)

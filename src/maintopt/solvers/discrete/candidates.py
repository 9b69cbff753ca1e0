"""The intervals that each asset may take, and prices for the limits when they are all it has."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.solvers.global_search.master import Master
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian

_UNBOUNDED = 1e140
_MOST_ROUNDS = 150
_MOST_PENALTY = 1e8


def within_bounds(problem: Problem, lists: Floats) -> Floats:
    """The lists and then run to failure, with NaN for what an asset's bounds and cap rule out."""
    choices = np.vstack([lists, np.where(np.isnan(lists[0]), np.nan, np.inf)])
    kept = (choices >= problem.low) & (choices <= problem.high * (1 + 1e-12))
    return np.where(kept, choices, np.nan)


def pinned(problem: Problem, interval: Floats) -> Problem:
    """With each asset held at its interval, unless that is NaN."""
    free = np.isnan(interval)
    low, high = (np.where(free, end, interval) for end in (problem.low, problem.high))
    return replace(problem, low=low, high=high)


@dataclass(frozen=True)
class CandidateIntervals:
    """A problem in which some assets have choices, and the rest are free."""

    problem: Problem
    listed: Flags
    choices: Floats
    """By choice and asset; NaN for none."""
    values: Floats
    """By quantity, choice and cell."""

    @classmethod
    def of(cls, problem: Problem, lists: Floats) -> Self:
        choices = within_bounds(problem, lists)
        rows = np.where(np.isnan(choices), problem.low, choices)
        values = np.stack([problem.values(row) for row in rows], axis=1)
        starts = np.searchsorted(problem.owner, np.arange(problem.size))
        choices[np.maximum.reduceat(values.max(axis=0), starts, axis=-1) > _UNBOUNDED] = np.nan
        if problem.objective == "spend_rate":
            # Spending nothing is no way to meet a budget if failures then grow without bound.
            failures = problem.cells.fleet.frequencies(problem.high[problem.case_owner])[1]
            choices[-1, np.maximum.reduceat(failures, problem.first_case) > _UNBOUNDED] = np.nan
        return cls(problem, ~np.isnan(lists[0]), choices, values)

    @property
    def stranded(self) -> Flags:
        """The assets that have no interval at all."""
        crossed = self.problem.low > self.problem.high
        return crossed | (self.listed & np.isnan(self.choices).all(axis=0))

    def only(self, interval: Floats) -> Self:
        """With no other choice than these intervals."""
        return replace(self, choices=np.where(self.choices == interval, self.choices, np.nan))

    @cached_property
    def _free(self) -> tuple[Ints, Ints, PricingSubproblem | None]:
        assets = np.flatnonzero(~self.listed)
        if not len(assets):
            return assets, assets, None
        return assets, self.problem.cells_of(assets), PricingSubproblem(self.problem.take(assets))

    def heights(self, prices: Floats) -> Floats:
        """The priced value of each choice; infinite where there is none."""
        heights = Lagrangian(self.problem, prices).of_values(self.values)
        return np.where(np.isnan(self.choices), np.inf, heights)

    def best(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there."""
        heights = self.heights(prices)
        interval = np.take_along_axis(self.choices, heights.argmin(axis=0)[None], axis=0)[0]
        least, (assets, cells, scan) = heights.min(axis=0), self._free
        if scan:
            interval[assets], least[assets] = scan.best(prices[:, cells])
        return interval, least


class Cut(NamedTuple):
    """Every plan's priced sum plus `constant` is at most its statistic, or at most 0."""

    prices: Floats
    constant: float
    of_statistic: bool


class Pricing(NamedTuple):
    cut: Cut
    """If it is not `of_statistic`, it proves that the limits cannot be met."""
    bound: float
    interval: Floats
    """A plan near the best blend, which need not meet the limits."""


def price(menu: CandidateIntervals, master: Master, start: Floats) -> Pricing:
    """The prices that give the highest lower bound, by column generation."""
    problem, penalty, found = menu.problem, 3.0, None
    master.add_plan(start, values := problem.values(start))
    master.add_broken_rows(values)
    base = 0
    for _ in range(_MOST_ROUNDS):
        blend = master.solve(base, penalty)
        prices, constant = master.prices(blend.duals)
        interval, least = menu.best(prices)
        bound = float(least.sum()) + constant
        if found is None or bound > found.bound:
            found = Pricing(Cut(prices, constant, True), bound, interval)
        if short := blend.shortfall > 2 * LIMIT_TOLERANCE:
            limited = Cut(*master.prices(blend.duals * (master.quantities > 0)), False)
            if menu.best(limited.prices)[1].sum() > -limited.constant * (1 + LIMIT_TOLERANCE):
                return Pricing(limited, np.inf, interval)
        gain = master.cheapest(blend.duals).sum() - least.sum()
        base = int(blend.shares.sum(axis=1).argmax())
        master.add_plan(interval, problem.values(interval))
        shares = np.vstack([blend.shares, ~blend.shares.any(axis=0)])
        if master.add_broken_rows(master.blended_values(shares)):
            continue
        if short and penalty < _MOST_PENALTY:
            penalty *= 4
        elif gain <= 1e-8 * abs(bound):
            break
    assert found is not None
    return found._replace(interval=_shared_out(master, shares))


def _shared_out(master: Master, shares: Floats) -> Floats:
    """Give the assets of each bundle the blend's plans, in numbers that follow its shares."""
    bundle = master.bundle
    assets = np.arange(len(bundle))
    place = (assets - np.searchsorted(bundle, bundle) + 0.5) / np.bincount(bundle)[bundle]
    used = np.flatnonzero(shares.any(axis=1))
    plan = (shares[used].cumsum(axis=0)[:-1, bundle] < place).sum(axis=0)
    return np.array([master.plans[number] for number in used])[plan, assets]

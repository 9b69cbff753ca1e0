"""The worst regret over a box in which shared limits bind, by outer approximation.

A point's benchmark is then no sum over the assets. But at any prices λ for the limits, it is
at least the floor

    Σₐ min over T of (objectiveₐ + λ·usageₐ) − λ·ceilings,

which is one. A small MILP picks a candidate for each asset so that the regret against the highest
floor is greatest. That point is solved exactly, its prices give a new floor, and so on until
no point can be worse than the worst that is known.
"""

from typing import NamedTuple

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, distinct_rows, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import rate_of
from maintopt.problem.problem import Limit
from maintopt.solvers.highs import LinearProgram
from maintopt.solvers.robust.box import Box
from maintopt.solvers.robust.regret import Benchmarks, excess_over, own_optima
from maintopt.solvers.solution import OPTIMAL_GAP

_MOST_CASES = 20_000
_MOST_POINTS = 64
"""So many points are solved exactly in one search. Where no floor is tight, each candidate is."""
_TOLERANCE = OPTIMAL_GAP / 2
_NEIGHBOURS = np.array([-0.06, -0.015, -0.004, -0.001, 0.001, 0.004, 0.015, 0.06])
"""Shares of a factor's range."""
_MILP_SECONDS = 5.0


class WorstRegret(NamedTuple):
    ratio: float
    """The highest ratio of the objective to a benchmark that was found."""
    bound: float
    """No candidate has a higher one."""
    points: list[Floats]
    """Those that raised the ratio, by parameter and asset."""


class _Choice(NamedTuple):
    """A candidate for each asset."""

    excess: float
    """No choice has an objective that is further above the ratio times its floor."""
    picks: Ints


class LimitedRegret:
    """The search of one box. The floors do not depend on the intervals, so they are kept."""

    def __init__(
        self, box: Box, objective: str, limits: tuple[Limit, ...], benchmarks: Benchmarks
    ) -> None:
        self._box, self._objective, self._limits = box, objective, limits
        self._benchmarks, self._assets = benchmarks, np.arange(len(box.table))
        self._ceilings = np.array([limit.ceiling for limit in limits])
        self._prices = np.zeros((1, len(limits)))
        self._candidates = np.empty((0, *box.factors.factor.shape))
        self._floors = np.empty((1, 0, len(box.table)))
        """By prices, candidate and asset."""
        self._solved: list[tuple[Ints, float]] = []
        """The choices whose benchmark is known."""
        self._add_candidates(box.grid(_MOST_CASES // len(box.table)))

    @ignore_float_errors()
    def worst(self, interval: Floats, known: float) -> WorstRegret:
        """Search for a ratio above one that is `known` to be reached at these intervals."""
        ratio, points, refined = known, [], None
        rates = self._each_candidate(self._candidates, interval)
        for _ in range(_MOST_POINTS):
            ratios = [rates[picks, self._assets].sum() / best for picks, best in self._solved]
            worst = int(np.argmax(ratios)) if ratios else None
            if worst is not None and ratios[worst] > ratio * (1 + _TOLERANCE / 2):
                ratio = float(ratios[worst])
                points.append(self._point(self._solved[worst][0]))
            choice = self._highest(rates, ratio)
            if choice is not None:
                self._solve(choice.picks)
            elif worst is not None and worst != refined:
                self._refine(self._point(self._solved[worst][0]), interval, ratio, refined is None)
                refined = worst
                if len(added := self._candidates[len(rates) :]):
                    rates = np.concatenate([rates, self._each_candidate(added, interval)])
            else:
                return WorstRegret(ratio, ratio, points)
        return WorstRegret(ratio, self._bound(rates, ratio), points)

    def _point(self, picks: Ints) -> Floats:
        return self._candidates[picks, :, self._assets].T

    def _cases(self, points: Floats) -> AssetTable:
        assets = np.tile(self._assets, len(points))
        return self._box.factors.cases(self._box.table, assets, np.hstack(list(points)))

    def _each_candidate(self, points: Floats, interval: Floats) -> Floats:
        rates = rate_of(self._cases(points), self._objective, np.tile(interval, len(points)))
        return rates.reshape(len(points), -1)

    def _floors_at(self, points: Floats, prices: Floats) -> Floats:
        best = own_optima(self._cases(points), self._objective, self._limits, prices)
        return (best[0] + prices @ best[1:]).reshape(len(points), -1)

    def _add_candidates(self, points: Floats) -> None:
        floors = np.stack([self._floors_at(points, prices) for prices in self._prices])
        self._floors = np.concatenate([self._floors, floors], axis=1)
        self._candidates = np.concatenate([self._candidates, points])

    def _solve(self, picks: Ints) -> None:
        best = self._benchmarks.under_limits(self._box.cases_at(self._point(picks)))
        # Where no intervals keep the limits, the search for their worst points ends the solve.
        self._solved.append((picks, best.value if best else np.inf))
        if best and best.limit_prices.any():
            prices = best.limit_prices / self._ceilings
            self._prices = np.vstack([self._prices, prices])
            floors = self._floors_at(self._candidates, prices)
            self._floors = np.concatenate([self._floors, floors[None]])

    def _refine(self, point: Floats, interval: Floats, ratio: float, widely: bool) -> None:
        """Add candidates beside the worst point and, if `widely`, the best of a line search."""
        box, points = self._box, self._box.neighbours(point, _NEIGHBOURS)
        if widely:
            best = self._benchmarks.under_limits(box.cases_at(point))
            prices = best.limit_prices / self._ceilings if best else 0.0
            height = excess_over(ratio, interval, self._objective, self._limits, prices)
            points = np.concatenate([points, box.worst(height)[0][None]])
        if len(points):
            self._add_candidates(points)

    def _bound(self, rates: Floats, ratio: float) -> float:
        """The greatest ratio to the floors, by Dinkelbach's method."""
        ratio = max(ratio, *(rates[p, self._assets].sum() / best for p, best in self._solved))
        for _ in range(4):
            if (choice := self._highest(rates, ratio)) is None:
                return ratio
            floors = self._floors[:, choice.picks, self._assets].sum(axis=1)
            ratio += choice.excess / (floors - self._prices @ self._ceilings).max()
        if (choice := self._highest(rates, ratio)) is None:
            return ratio
        return float(ratio + choice.excess / self._floors[0].min(axis=0).sum())

    def _highest(self, rates: Floats, ratio: float) -> _Choice | None:
        """The unsolved choice with the greatest excess over its floors; None if it has none."""
        factors, size = self._box.factors, rates.max(axis=0).sum() or 1.0
        heights = np.maximum((rates - ratio * self._floors) / size, -1e6)
        offsets = np.minimum(ratio * self._prices @ self._ceilings / size, 1e6)
        # Assets can be mixed only between candidates with the same levels of the shared factors.
        shared = np.nan_to_num(factors.positions(self._candidates)[:, factors.shared])
        _, level = distinct_rows(np.zeros(len(shared)), *shared.T)
        members = [np.flatnonzero(level == one) for one in range(level.max() + 1)]
        bounds = [(heights[:, m].max(axis=1).sum(axis=1) + offsets).min() for m in members]
        best, least = None, _TOLERANCE
        for one in np.argsort(bounds)[::-1]:
            if bounds[one] <= least:
                break
            choice = self._milp(members[one], heights, offsets, float(bounds[one]))
            if choice is not None and choice.excess > least:
                best, least = choice, choice.excess
        return best and best._replace(excess=best.excess * size)

    def _milp(self, members: Ints, heights: Floats, offsets: Floats, most: float) -> _Choice | None:
        """Maximise the least excess over the floors, with a binary for each distinct case."""
        count = len(self._assets)
        candidate, asset = np.repeat(members, count), np.tile(self._assets, len(members))
        first, _ = distinct_rows(asset, *np.nan_to_num(self._candidates[candidate, :, asset]).T)
        first = first[np.argsort(asset[first], kind="stable")]
        candidate, asset, binaries = candidate[first], asset[first], len(first)
        program = LinearProgram(
            "find the worst regret",
            np.append(np.zeros(binaries), -1.0),
            np.append(np.zeros(binaries), 0.0),
            np.append(np.ones(binaries), most),
            integer=np.arange(binaries + 1) < binaries,
            options={"mip_abs_gap": _TOLERANCE / 2, "mip_feasibility_tolerance": 1e-9},
        )
        ones, starts = np.ones(count), np.searchsorted(asset, self._assets)
        program.add_rows(ones, ones, starts, np.arange(binaries), np.ones(binaries))
        excesses = np.column_stack([-heights[:, candidate, asset], np.ones(len(offsets))])
        program.add_ceilings(excesses, offsets)
        if others := [picks for picks, _ in self._solved if picks[0] in members]:
            same = np.array([self._same_cases(picks, candidate, asset) for picks in others])
            program.add_ceilings(
                np.pad(same, ((0, 0), (0, 1))) * 1.0, np.full(len(same), count - 1)
            )
        values, bound, _ = program.solve(_MILP_SECONDS)
        return None if values is None else _Choice(-bound, candidate[values[:-1] > 0.5])

    def _same_cases(self, picks: Ints, candidate: Ints, asset: Ints) -> Flags:
        ours, theirs = (
            np.nan_to_num(self._candidates[c, :, asset]) for c in (candidate, picks[asset])
        )
        return (ours == theirs).all(axis=1)

"""The statistics that turn the objective in each scenario into one number to minimise.

Each is convex, and rises with every scenario's total. Scenarios are on the last axis.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from maintopt.numerics import Floats, Ints

_MANY_SCENARIOS = 64
"""With fewer, it saves nothing to sort only the tail."""


@dataclass(frozen=True)
class Statistic:
    """`mean`: the weighted mean of the totals (min-sum)."""

    weight: Floats

    linear: ClassVar[bool] = True
    squares_assets: ClassVar[bool] = False
    """Whether each asset's objective is squared before the assets are summed."""
    averages: ClassVar[bool] = True
    """Whether the weights matter, or only the worst scenario."""

    def slopes(self, totals: Floats) -> Floats:
        """A subgradient of the statistic at these totals."""
        return self.weight

    def value(self, totals: Floats) -> Floats:
        return (self.slopes(totals) * totals).sum(axis=-1)

    def reported(self, value: Any) -> Any:
        """The value as the user knows it."""
        return value


@dataclass(frozen=True)
class AssetSquares(Statistic):
    """`asset_mse`: the sum over the assets of each one's mean square."""

    squares_assets = True


@dataclass(frozen=True)
class MeanSquare(Statistic):
    """`mse`: the mean square of the totals, Taguchi's smaller-is-better."""

    linear = False

    def slopes(self, totals: Floats) -> Floats:
        return 2 * self.weight * totals

    def value(self, totals: Floats) -> Floats:
        return (self.weight * totals**2).sum(axis=-1)


@dataclass(frozen=True)
class CVaR(Statistic):
    """`cvar`, conditional value at risk: the mean of the worst `share` of the totals."""

    share: float

    linear = False

    def slopes(self, totals: Floats) -> Floats:
        order = self._highest(totals)
        weight = np.take_along_axis(np.broadcast_to(self.weight, totals.shape), order, axis=-1)
        counted = np.diff(np.minimum(weight.cumsum(axis=-1), self.share), prepend=0.0)
        slopes = np.zeros(totals.shape)
        np.put_along_axis(slopes, order, counted / self.share, axis=-1)
        return slopes

    def _highest(self, totals: Floats) -> Ints:
        """From the highest total down, at least as many scenarios as fill the tail."""
        least, count = self.weight.min(initial=1.0), totals.shape[-1]
        if count < _MANY_SCENARIOS or least * count < 3 * self.share:
            return np.argsort(-totals, axis=-1)
        most = int(self.share / least) + 1
        top = np.argpartition(-totals, most, axis=-1)[..., :most]
        return np.take_along_axis(top, np.argsort(-np.take_along_axis(totals, top, -1)), -1)


@dataclass(frozen=True)
class WorstCase(Statistic):
    """`max`: the largest total (min-max)."""

    linear = False
    averages = False

    @property
    def units(self) -> Floats:
        """What each total is multiplied by before they are compared."""
        return np.ones(self.weight.shape)

    def slopes(self, totals: Floats) -> Floats:
        worst = (self.units * totals).argmax(axis=-1)
        return self.units * (np.arange(totals.shape[-1]) == worst[..., None])


@dataclass(frozen=True)
class Regret(WorstCase):
    """`regret`: the largest ratio of a total to the best had its scenario been known, less 1."""

    benchmark: Floats
    """Infinite for a scenario that counts only in the limits."""

    @property
    def units(self) -> Floats:
        return 1 / self.benchmark

    def reported(self, value: Any) -> Any:
        return value - 1


def named_statistic(name: str, weight: Floats, tail: float) -> Statistic:
    """For `regret` this is the plain worst case, until the benchmarks are known."""
    if name == "cvar":
        return CVaR(weight, tail)
    plain = {"mean": Statistic, "asset_mse": AssetSquares, "mse": MeanSquare}
    return plain.get(name, WorstCase)(weight)

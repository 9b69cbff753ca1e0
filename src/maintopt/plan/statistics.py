"""The statistics that turn the objective in each scenario into one number to minimise."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from maintopt.numerics import Floats


@dataclass(frozen=True)
class Statistic:
    """The weighted mean (min-sum). Every statistic is convex and rises with each total."""

    weight: Floats
    """Of each scenario, on the last axis."""

    linear: ClassVar[bool] = True
    squares_assets: ClassVar[bool] = False
    """Whether each asset's objective is squared before the assets are summed."""

    def slopes(self, totals: Floats) -> Floats:
        """The slopes of a plane that touches the statistic from below at these totals."""
        return self.weight

    def value(self, totals: Floats) -> Floats:
        return (self.slopes(totals) * totals).sum(axis=-1)

    def reported(self, value: float) -> float:
        """The value as the user knows it."""
        return value


@dataclass(frozen=True)
class Worst(Statistic):
    """The largest total (min-max)."""

    linear = False

    def slopes(self, totals: Floats) -> Floats:
        return 1.0 * (np.arange(totals.shape[-1]) == totals.argmax(axis=-1)[..., None])

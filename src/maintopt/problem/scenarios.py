"""Scenarios, stored so that an asset's curve is evaluated once however many of them share it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.plan.table import AssetTable


@dataclass(frozen=True)
class Scenarios:
    """A *case* is one asset with one set of parameter values, and a *cell* is one or more cases of
    one asset, of which the worst counts. A scenario picks one cell for each asset.
    """

    cases: AssetTable
    """In order of cell."""
    sizes: Ints
    """The number of cases in each cell."""
    owner: Ints
    """The asset of each cell, in rising order."""
    cell: Ints
    """By scenario and asset."""
    weight: Floats
    """Of each scenario in averages. Those of weight zero count only in limits and worst cases."""

    @classmethod
    def nominal(cls, table: AssetTable) -> Self:
        """The one scenario in which every input is as stated."""
        assets = np.arange(len(table))
        return cls(table, np.ones_like(assets), assets, assets[None], np.ones(1))

"""The recipe of a sample, from which any of its factors can be drawn without the others."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from maintopt.numerics import Floats, Ints, ignore_float_errors

_BLOCK = 32
"""So many neighbouring factors share a stream of random numbers."""


@dataclass(frozen=True)
class Marginal:
    """How the factors of one entry of noise are distributed."""

    distribution: str | None
    """None if each of the levels is equally likely, and nothing between them."""
    levels: Floats

    @ignore_float_errors()
    def positions(self, unit: Floats, peak: Floats) -> Floats:
        """From numbers that are uniform between 0 and 1. A triangle peaks at `peak`."""
        if self.distribution is None:
            return np.floor(unit * len(self.levels))
        if self.distribution == "normal":
            from scipy.special import ndtri

            return np.asarray(1 + ndtri(np.clip(unit, 1e-12, 1 - 1e-12)) / 2)
        low, high = self.levels[0], self.levels[-1]
        if self.distribution == "triangular":
            rising = low + np.sqrt(unit * (high - low) * (peak - low))
            falling = high - np.sqrt((1 - unit) * (high - low) * (high - peak))
            values = np.where(unit * (high - low) < peak - low, rising, falling)
        else:
            values = low + unit * (high - low)
        steps = np.arange(len(self.levels))
        return (
            values if np.array_equal(self.levels, steps) else np.interp(values, self.levels, steps)
        )


@dataclass(frozen=True)
class Draws:
    """A Latin hypercube, in which a factor's draws depend only on the seed and on its number."""

    samples: int
    seed: int
    marginals: tuple[Marginal, ...]
    number: Ints
    """Of each factor in the whole plan, in rising order."""
    marginal: Ints
    """Each factor's place in `marginals`, or −1 for a fit, of which scenario k takes draw k."""
    peak: Floats
    scenarios: Ints
    """Those of the `samples` that are wanted."""

    def take(self, kept: Ints) -> Self:
        return replace(
            self, number=self.number[kept], marginal=self.marginal[kept], peak=self.peak[kept]
        )

    def positions(self, unit: Floats | None = None) -> Floats:
        """By scenario and factor. Other `unit` points may take the place of the hypercube."""
        unit = self._hypercube() if unit is None else unit
        found = np.empty((len(self.number), len(self.scenarios)))
        found[self.marginal < 0] = self.scenarios
        for place, marginal in enumerate(self.marginals):
            if len(own := np.flatnonzero(self.marginal == place)):
                found[own] = marginal.positions(unit.T[own], self.peak[own, None])
        return found.T

    def _hypercube(self) -> Floats:
        block, within = np.divmod(self.number[self.marginal >= 0], _BLOCK)
        unit = np.empty((len(block), len(self.scenarios)))
        blocks, starts, counts = np.unique(block, return_index=True, return_counts=True)
        for number, start, count in zip(blocks.tolist(), starts, counts, strict=True):
            # The fits' own streams are spawned from the bare seed.
            rng = np.random.default_rng([self.seed, 1, number])
            points = rng.random((_BLOCK, self.samples)) + np.arange(self.samples)
            own = slice(start, start + count)
            unit[own] = rng.permuted(points, axis=1, out=points)[within[own]][:, self.scenarios]
        return unit.T / self.samples

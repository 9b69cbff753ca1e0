"""The life of a unit with several competing failure modes: R = Π Rₘ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import PANEL_EDGES, Distribution, integral_over
from maintopt.lifetime.life import Life
from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors


@dataclass(frozen=True)
class _FirstOfModes(Distribution):
    modes: tuple[Life, ...]

    def cumulative_hazard(self, age: Floats) -> Floats:
        return np.sum([mode.cumulative_hazard(age) for mode in self.modes], axis=0)

    def hazard(self, age: Floats) -> Floats:
        return np.sum([mode.hazard(age) for mode in self.modes], axis=0)

    @property
    def final_hazard(self) -> Floats:
        return np.sum([mode.final_hazard for mode in self.modes], axis=0)

    @property
    def oldest(self) -> Floats:
        return np.min([mode.oldest for mode in self.modes], axis=0)

    @property
    def cv(self) -> Floats:
        """That of its narrowest mode, which is what a search must resolve."""
        return np.min([mode.wear.cv * mode.wear.mean / mode.mean for mode in self.modes], axis=0)

    def take(self, rows: Ints) -> Self:
        some = type(self)(tuple(mode.take(rows) for mode in self.modes))
        if "_panels" in vars(self):
            vars(some)["_panels"] = tuple(part[:, rows] for part in self._panels)
        if "_caused" in vars(self):
            vars(some)["_caused"] = self._caused[..., rows]
        return some

    @property
    def _size(self) -> int:
        return len(self.modes[0].location)

    def _panel_edges(self) -> Floats:
        """Those of every mode, up to the age at which the first has surely struck."""
        levels = PANEL_EDGES[:, None]
        edges = [mode.location + mode.wear.age_at(levels) for mode in self.modes]
        edges += [levels / m.chance_rate for m in self.modes if hasattr(m, "chance_rate")]
        last = np.min([own[-1] for own in edges], axis=0)
        return np.sort(np.minimum(np.concatenate(edges), last), axis=0)

    @cached_property
    @ignore_float_errors()
    def _caused(self) -> Floats:
        """By mode, edge and unit: the chance of a failure from that mode before the edge."""
        edges = self._panels[0]
        parts = [
            np.vstack(
                [mode.cumulative_hazard(edges[0]), self._between(mode, edges[:-1], edges[1:])]
            )
            for mode in self.modes
        ]
        return np.cumsum(parts, axis=1)

    def _between(self, mode: Life, start: Floats, end: Floats) -> Floats:
        def density(age: Floats) -> Floats:
            return np.nan_to_num(mode.hazard(age) * np.exp(-self.cumulative_hazard(age)), posinf=0)

        return integral_over(density, start, end)

    @ignore_float_errors()
    def failures_from(self, mode: int, age: Floats) -> Floats:
        edges, units, own = self._panels[0], np.arange(self._size), self.modes[mode]
        inside, panel = self._panel_of(age)
        total = self._caused[mode][panel, units] + self._between(own, edges[panel, units], inside)
        return np.where(age < edges[0], own.cumulative_hazard(age), total)


@dataclass(frozen=True)
class ModesLife(Life):
    """The time to the first of several failures, each of which has a life of its own."""

    wear: _FirstOfModes

    @classmethod
    def of(cls, modes: list[Life]) -> Self:
        return cls(_FirstOfModes(tuple(modes)), np.zeros(len(modes[0].location)))

    @property
    def modes(self) -> tuple[Life, ...]:
        return self.wear.modes

    def failures_from(self, mode: int, age: Floats) -> Floats:
        """∫ λₘ·R: the chance that a new unit fails from this mode before `age`."""
        return self.wear.failures_from(mode, age)

    def distinct(self) -> tuple[Ints, Ints]:
        return distinct_rows(*(mode.distinct()[1] for mode in self.modes))

    @ignore_float_errors()
    def wear_zone(self) -> tuple[Floats, Floats]:
        """It starts with the first mode that wears, since chance failures have no features."""
        start, end = super().wear_zone()
        wearing = [
            np.where(mode.hazard_trend < 0, np.inf, mode.location + mode.wear_zone()[0])
            for mode in self.modes
        ]
        first = np.min(wearing, axis=0)
        return np.where(first < end / 2, first, start), end

    def draw_remaining_life(self, age: Floats, random: np.random.Generator) -> Floats:
        return np.min([mode.draw_remaining_life(age, random) for mode in self.modes], axis=0)

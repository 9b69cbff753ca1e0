"""Lives with chance failures beside wear-out, either competing with it or in a mixture."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Distribution, rounded_ratio
from maintopt.lifetime.life import Life
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors

_NODES, _WEIGHTS = (part[5:] for part in np.polynomial.legendre.leggauss(10))
# Panel edges, as logarithms of each cause's cumulative hazard. Between neighbours both survival
# functions are so smooth in log age that ten nodes give eleven digits.
_CHANCE_EDGES = np.array([-25, -21, -17, -13.5, -10, -7, -4.5, -2.5, -1, 0.3, 1.5, 2.6, 3.7])
_WEAR_EDGES = np.array([-30, -22, -16, -11, -7, -4, -2, -0.5, 1, 2.3, 3.7])


@dataclass(frozen=True)
class _WithChance(Life):
    chance_rate: Floats

    @property
    def wear_only(self) -> Flags:
        return np.zeros(len(self.location), dtype=bool)

    def _in_units_of(self, scale: Floats) -> dict[str, Any]:
        rate = rounded_ratio(self.chance_rate * scale)
        return super()._in_units_of(scale) | {"chance_rate": rate}


@dataclass(frozen=True)
class CompetingLife(_WithChance):
    """Every unit can fail by chance or by wear: R = exp(−chance_rate·t) · R_wear."""

    @cached_property
    def mean(self) -> Floats:
        return self._after_location(self._panels.totals[-1], self.location)

    @property
    def _panels(self) -> "_Panels":
        if "panels" not in self._tables:
            with ignore_float_errors():
                self._tables["panels"] = _Panels.of(self.wear, self.chance_rate)
        panels: _Panels = self._tables["panels"]
        return panels

    @property
    def final_hazard(self) -> Floats:
        return self.chance_rate + self.wear.final_hazard

    def cumulative_hazard(self, age: Floats) -> Floats:
        return self.chance_rate * age + super().cumulative_hazard(age)

    def hazard(self, age: Floats) -> Floats:
        return self.chance_rate + super().hazard(age)

    @ignore_float_errors()
    def restricted_mean(self, age: Floats) -> Floats:
        after = self._panels.integral(self.wear, self.chance_rate, self._wear_age(age))
        return self._after_location(after, age)

    def draw_remaining_life(self, age: Floats, random: np.random.Generator) -> Floats:
        by_wear = super().draw_remaining_life(age, random)
        return np.minimum(by_wear, random.standard_exponential(len(age)) / self.chance_rate)

    def _after_location(self, after: Floats, age: Floats) -> Floats:
        """U, given the part `after` the location of a unit that reaches it."""
        rate = self.chance_rate
        before = -np.expm1(-rate * np.minimum(age, self.location)) / rate
        return before + np.exp(-rate * self.location) * after


@dataclass(frozen=True)
class MixedLife(_WithChance):
    """Some units fail by chance and the rest by wear: R = p·exp(−c·t) + (1 − p)·R_wear."""

    chance_share: Floats

    @cached_property
    def mean(self) -> Floats:
        return self._mix(1 / self.chance_rate, self.location + self.wear.mean)

    @property
    def final_hazard(self) -> Floats:
        return np.minimum(self.chance_rate, self.wear.final_hazard)

    @property
    def hazard_trend(self) -> Floats:
        return np.zeros_like(self.location)

    @property
    def oldest(self) -> Floats:
        return np.full_like(self.location, np.inf)

    def _mix(self, chance: Floats, wear: Floats) -> Floats:
        return self.chance_share * chance + (1 - self.chance_share) * wear

    @ignore_float_errors()
    def cumulative_hazard(self, age: Floats) -> Floats:
        chance, wear = self.chance_rate * age, super().cumulative_hazard(age)
        failed = -self._mix(np.expm1(-chance), np.expm1(-wear))
        late = np.logaddexp(np.log(self.chance_share) - chance, np.log1p(-self.chance_share) - wear)
        return np.where(failed < 0.5, -np.log1p(-failed), -late)

    @ignore_float_errors()
    def hazard(self, age: Floats) -> Floats:
        # The log-odds that a survivor of this age is one of the units that fail by chance.
        odds = special.logit(self.chance_share) + super().cumulative_hazard(age)
        odds -= self.chance_rate * age
        wearing = special.expit(-odds)
        wear = np.where(wearing > 0, wearing * super().hazard(age), 0.0)
        return special.expit(odds) * self.chance_rate + wear

    def restricted_mean(self, age: Floats) -> Floats:
        return self._mix(
            -np.expm1(-self.chance_rate * age) / self.chance_rate, super().restricted_mean(age)
        )

    def draw_remaining_life(self, age: Floats, random: np.random.Generator) -> Floats:
        by_wear = super().draw_remaining_life(age, random)
        by_chance = random.standard_exponential(len(age)) / self.chance_rate
        # Bayes' rule: the age reached is evidence of which kind of unit this is.
        log_odds = special.logit(self.chance_share) - self.chance_rate * age
        log_odds += super().cumulative_hazard(age)
        return np.where(random.random(len(age)) < special.expit(log_odds), by_chance, by_wear)


@dataclass(frozen=True)
class _Panels:
    """The integral of exp(−rate·t) · R_wear(t) up to each of some edges, one column a unit."""

    edges: Floats
    totals: Floats

    @classmethod
    def of(cls, wear: Distribution, rate: Floats) -> Self:
        chance = np.exp(_CHANCE_EDGES[:, None]) / rate
        worn = np.clip(wear.age_at(np.exp(_WEAR_EDGES[:, None])), chance[0], chance[-1])
        edges = np.sort(np.concatenate([chance, worn]), axis=0)
        parts = [_before_chance(wear, rate, edges[:1]), _gauss(wear, rate, edges[:-1], edges[1:])]
        return cls(edges, np.concatenate(parts).cumsum(axis=0))

    def take(self, rows: Ints) -> Self:
        return type(self)(self.edges[:, rows], self.totals[:, rows])

    def integral(self, wear: Distribution, rate: Floats, age: Floats) -> Floats:
        inside = np.clip(age, self.edges[0], self.edges[-1])
        panel = np.zeros(inside.shape, dtype=np.int8)
        for edge in self.edges[1:]:
            panel += edge <= inside
        units = np.arange(len(rate))
        total = self.totals[panel, units] + _gauss(wear, rate, self.edges[panel, units], inside)
        if (young := age < self.edges[0]).any():
            rows = np.nonzero(young)[-1]
            total[young] = _before_chance(wear.take(rows), rate[rows], age[young])
        return total


def _before_chance(wear: Distribution, rate: Floats, age: Floats) -> Floats:
    return wear.restricted_mean(age) * (1 - rate * age / 2)


def _gauss(wear: Distribution, rate: Floats, start: Floats, end: Floats) -> Floats:
    half, total = np.log(end / start) / 2, np.zeros(end.shape)
    middle, fall = start * np.exp(half), -rate
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        # The nodes come in pairs about the middle, so one exponential places two of them.
        ratio = np.exp(half * node)
        for age in (middle / ratio, middle * ratio):
            term = fall * age
            term -= wear.cumulative_hazard(age)
            np.exp(term, out=term)
            term *= age
            term *= weight
            total += term
    return half * total

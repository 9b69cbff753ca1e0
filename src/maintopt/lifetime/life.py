"""The life of a unit: a wear-out law after a failure-free period."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from maintopt.lifetime.distribution import Distribution, rounded_ratio
from maintopt.lifetime.renewal import RenewalFunction
from maintopt.numerics import Flags, Floats, Ints, distinct_rows, ignore_float_errors

_CERTAIN_FAILURE = 1e30
_LEAST_SURVIVAL = 1e-5
_DIFFERENCE_STEP = 1e-6
_FAR = 500.0
"""Near this cumulative hazard survival underflows, and an inverse that uses it fails."""


@dataclass(frozen=True)
class Life:
    """The curves that policies are written in, for many units with the same kind of law.

    Ages are finite and not negative, and their last axis runs over the units.
    """

    wear: Distribution
    location: Floats
    _tables: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False, compare=False)
    """Tables that are costly to make, which `take` hands on."""

    def take(self, rows: Ints) -> Self:
        """Only these units, which may repeat."""
        return type(self)(
            self.wear.take(rows),
            *(column[rows] for column in self._own_columns),
            _tables={name: table.take(rows) for name, table in self._tables.items()},
        )

    @property
    def _own_columns(self) -> list[Floats]:
        return [getattr(self, f.name) for f in fields(self)[1:] if not f.kw_only]

    def distinct(self) -> tuple[Ints, Ints]:
        """One unit for each distinct life, and each unit's place among those."""
        wear = [getattr(self.wear, f.name) for f in fields(self.wear)]
        return distinct_rows(*wear, *self._own_columns)

    def standardised(self) -> Self:
        """The same lives with the wear-out law at scale 1."""
        wear, scale = self.wear.standardised()
        return replace(self, wear=wear, _tables={}, **self._in_units_of(scale))

    def _in_units_of(self, scale: Floats) -> dict[str, Any]:
        return {"location": rounded_ratio(self.location / scale)}

    @property
    def wear_only(self) -> Flags:
        """Which units have neither a location nor chance failures."""
        return self.location == 0

    @cached_property
    def mean(self) -> Floats:
        return self.location + self.wear.mean

    @property
    def final_hazard(self) -> Floats:
        """The limit of the hazard at great age."""
        return self.wear.final_hazard

    @property
    def hazard_trend(self) -> Floats:
        """As for a `Distribution`. A failure-free period before a rise counts as rising."""
        trend = self.wear.hazard_trend
        return np.where((self.location > 0) & (trend < 0), 0, trend)

    @property
    def oldest(self) -> Floats:
        """The age that no unit passes."""
        return self.location + self.wear.oldest

    @cached_property
    def _delayed(self) -> bool:
        return bool(self.location.any())

    def _wear_age(self, age: Floats) -> Floats:
        if not self._delayed:
            return np.maximum(age, self.location)
        return np.maximum(age - self.location, 0.0)

    @ignore_float_errors()
    def cumulative_hazard(self, age: Floats) -> Floats:
        """Λ: the expected failures up to `age` under minimal repair."""
        return self.wear.cumulative_hazard(self._wear_age(age))

    @ignore_float_errors()
    def hazard(self, age: Floats) -> Floats:
        """λ. Where it jumps, at the end of a failure-free period, this is the value before."""
        hazard = self.wear.hazard(self._wear_age(age))
        if not self._delayed:
            return hazard
        return np.where((age <= self.location) & (self.location > 0), 0.0, hazard)

    def ageing(self, age: Floats, hazard: Floats) -> Floats:
        """d ln λ / d ln t, given λ at each `age`. It is 0 for a constant hazard."""
        plain = type(self) is Life and not self._delayed
        if plain and (exact := self.wear.exact_ageing(age, hazard)) is not None:
            return exact
        return (self.hazard(age * (1 + _DIFFERENCE_STEP)) / hazard - 1) / _DIFFERENCE_STEP

    def survival(self, age: Floats) -> Floats:
        """R: the probability of no failure up to `age`."""
        return np.exp(-self.cumulative_hazard(age))

    def cdf(self, age: Floats) -> Floats:
        """F = 1 − R."""
        return -np.expm1(-self.cumulative_hazard(age))

    @ignore_float_errors()
    def restricted_mean(self, age: Floats) -> Floats:
        """U: the expected time in service up to a failure or `age`."""
        in_service = self.wear.restricted_mean(self._wear_age(age))
        return np.minimum(age, self.location) + in_service if self._delayed else in_service

    def renewal_function(self, age: Floats) -> Floats:
        """H: the expected failures up to `age` when each failure brings a new unit."""
        if "renewal_function" not in self._tables:
            self._tables["renewal_function"] = RenewalFunction.of(self)
        return self._tables["renewal_function"](self, age)

    def own_curve(
        self, policy: Any, curve: Callable[[Any, Self, Floats], Floats], age: Floats
    ) -> Floats:
        """A curve of the policy's own, at `age`."""
        return curve(policy, self, age)

    def minimal_repairs(self, age: Floats) -> Floats:
        """Λ, kept finite so that two values can be subtracted."""
        return np.fmin(self.cumulative_hazard(age), _CERTAIN_FAILURE)

    @ignore_float_errors()
    def conditional_survival(self, age: Floats, longer: Floats) -> Floats:
        """The chance that a unit of this age lasts so much longer."""
        worn = self.cumulative_hazard(age + longer) - self.cumulative_hazard(age)
        return np.exp(-np.where(longer > 0, np.fmin(worn, np.inf), 0.0))

    @ignore_float_errors()
    def conditional_restricted_mean(self, age: Floats, longer: Floats) -> Floats:
        """The expected time in service of a unit of this age, up to a failure or so much longer."""
        alive = self.survival(age)
        mean = (self.restricted_mean(age + longer) - self.restricted_mean(age)) / alive
        rare = alive < _LEAST_SURVIVAL
        if len(rows := np.flatnonzero(rare.reshape(-1, rare.shape[-1]).any(axis=0))):
            # That difference is lost in rounding, so integrate, on nodes that crowd towards today.
            old, age, longer = self.take(rows), age[..., rows], longer[..., rows]
            nodes, weights = np.polynomial.legendre.leggauss(64)
            total = sum(
                2 * weight * share**3 * longer * old.conditional_survival(age, longer * share**4)
                for share, weight in zip((nodes + 1) / 2, weights, strict=True)
            )
            mean[..., rows] = np.where(rare[..., rows], total, mean[..., rows])
        return mean

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        """The age at which λ has this value, where there is a closed form; else NaN."""
        age = self.location + self.wear.exact_age_at_hazard(hazard)
        return age if type(self) is Life else np.full_like(age, np.nan)

    def exact_renewal_function(self, age: Floats) -> Floats | None:
        """H in closed form, where there is one."""
        return self.wear.exact_renewal_function(age, self.location) if type(self) is Life else None

    @ignore_float_errors()
    def wear_zone(self) -> tuple[Floats, Floats]:
        """The times after `location` at which wear-out is just noticeable, and all but certain."""
        start, end = self.wear.age_at(np.array([[1e-3], [18.0]]))
        return np.maximum(start, 1e-4 * self.wear.mean), end

    def draw_remaining_life(self, age: Floats, random: np.random.Generator) -> Floats:
        """A random time to failure for each unit, given that it has reached this age."""
        reached = self._wear_age(age)
        worn = self.wear.cumulative_hazard(reached) if reached.any() else np.zeros(len(age))
        target = worn + random.standard_exponential(len(age))
        fatal = self.wear.age_at(np.minimum(target, _FAR))
        if len(far := np.flatnonzero((target > _FAR) & np.isfinite(target))):
            old, guess = self.wear.take(far), reached[far]
            for _ in range(4):  # Newton's method.
                guess = guess + (target[far] - old.cumulative_hazard(guess)) / old.hazard(guess)
            fatal[far] = guess
        return np.maximum(self.location + fatal - age, 0.0)

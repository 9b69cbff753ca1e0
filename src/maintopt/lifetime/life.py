"""The life of a unit: a wear-out law after a failure-free period."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.renewal import RenewalFunction
from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors, take_rows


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
            take_rows(self.wear, rows),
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

    def survival(self, age: Floats) -> Floats:
        """R: the probability of no failure up to `age`."""
        return np.exp(-self.cumulative_hazard(age))

    def cdf(self, age: Floats) -> Floats:
        """F = 1 − R."""
        return -np.expm1(-self.cumulative_hazard(age))

    @ignore_float_errors()
    def restricted_mean(self, age: Floats) -> Floats:
        """U: the expected time in service up to a failure or `age`."""
        uptime = self.wear.restricted_mean(self._wear_age(age))
        return np.minimum(age, self.location) + uptime if self._delayed else uptime

    def renewal_function(self, age: Floats) -> Floats:
        """H: the expected failures up to `age` when each failure brings a new unit."""
        if "renewals" not in self._tables:
            self._tables["renewals"] = RenewalFunction.of(self)
        return self._tables["renewals"](self, age)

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

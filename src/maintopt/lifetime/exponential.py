"""The exponential law, R = exp(−rate·t): no ageing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import Distribution, Keys, given_or
from maintopt.numerics import Floats


@dataclass(frozen=True)
class Exponential(Distribution):
    rate: Floats

    forms = (("rate",), ("mean",))

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        return cls(given_or(keys["rate"], 1 / keys["mean"]))

    @classmethod
    def typical_life(cls, keys: Keys) -> Floats:
        return np.fmax(keys["mean"], 1 / keys["rate"])

    def standardised(self) -> tuple[Self, Floats]:
        return type(self)(np.ones_like(self.rate)), 1 / self.rate

    @property
    def mean(self) -> Floats:
        return 1 / self.rate

    @property
    def cv(self) -> Floats:
        return np.ones_like(self.rate)

    @property
    def final_hazard(self) -> Floats:
        return self.rate

    @property
    def hazard_trend(self) -> Floats:
        return -np.ones_like(self.rate)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return self.rate * age

    def hazard(self, age: Floats) -> Floats:
        return self.rate * np.ones_like(age)

    def restricted_mean(self, age: Floats) -> Floats:
        return -np.expm1(-self.rate * age) / self.rate

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return cumulative_hazard / self.rate

    def exact_renewal_function(self, age: Floats, location: Floats) -> Floats | None:
        return None if location.any() else self.rate * age

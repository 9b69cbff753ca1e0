"""The lognormal law, R = Φ((mu − ln t)/sigma). Its hazard rises, then falls to zero."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Distribution, given_or
from maintopt.lifetime.normal import standard_hazard
from maintopt.numerics import Floats


@dataclass(frozen=True)
class Lognormal(Distribution):
    mu: Floats
    sigma: Floats

    forms = (("mu", "sigma"), ("mean", "cv"))

    @classmethod
    def from_keys(cls, keys: Mapping[str, Floats]) -> Self:
        sigma = given_or(keys["sigma"], np.sqrt(np.log1p(keys["cv"] ** 2)))
        return cls(given_or(keys["mu"], np.log(keys["mean"]) - sigma**2 / 2), sigma)

    @property
    def mean(self) -> Floats:
        return np.exp(self.mu + self.sigma**2 / 2)

    @property
    def cv(self) -> Floats:
        return np.sqrt(np.expm1(self.sigma**2))

    @property
    def final_hazard(self) -> Floats:
        return np.zeros_like(self.mu)

    def _standard(self, age: Floats) -> Floats:
        return (np.log(age) - self.mu) / self.sigma

    def cumulative_hazard(self, age: Floats) -> Floats:
        return -special.log_ndtr(-self._standard(age))

    def hazard(self, age: Floats) -> Floats:
        return np.where(age > 0, standard_hazard(self._standard(age)) / (self.sigma * age), 0.0)

    def restricted_mean(self, age: Floats) -> Floats:
        z = self._standard(age)
        return age * special.ndtr(-z) + self.mean * special.ndtr(z - self.sigma)

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri_exp(-cumulative_hazard))

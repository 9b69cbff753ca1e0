"""The lognormal law, R = Φ((mu − ln t)/sigma). Its hazard rises, then falls to zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Distribution, Keys, ShapeAxis, given_or, rounded_ratio
from maintopt.lifetime.normal import standard_hazard
from maintopt.numerics import Floats
from maintopt.validation import FINITE


@dataclass(frozen=True)
class Lognormal(Distribution):
    mu: Floats
    sigma: Floats

    forms = (("mu", "sigma"), ("mean", "cv"))
    ranges = {"mu": FINITE}
    computable = {"mu": (-200.0, 200.0), "sigma": (0.001, 10.0)}
    logarithmic = ("mu",)
    shape_axis = ShapeAxis(
        lambda law: np.log(law.sigma),
        lambda at: Lognormal(np.zeros_like(at), np.exp(at)),
        low=-4.125,
        high=0.5625,
        band=3 / 32,
    )

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        sigma = given_or(keys["sigma"], np.sqrt(np.log1p(keys["cv"] ** 2)))
        return cls(given_or(keys["mu"], np.log(keys["mean"]) - sigma**2 / 2), sigma)

    @classmethod
    def typical_life(cls, keys: Keys) -> Floats:
        return np.fmax(keys["mean"], np.exp(keys["mu"]))

    def standardised(self) -> tuple[Self, Floats]:
        return type(self)(np.zeros_like(self.mu), rounded_ratio(self.sigma)), np.exp(self.mu)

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

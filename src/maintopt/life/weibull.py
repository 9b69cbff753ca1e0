"""The Weibull law, R = exp(−(t/scale)^shape)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from maintopt.life.law import Law, given_or
from maintopt.numerics import Floats, last_safe


@dataclass(frozen=True)
class Weibull(Law):
    shape: Floats
    scale: Floats

    forms = (("shape", "scale"), ("mean", "cv"), ("mean", "shape"))

    @classmethod
    def from_keys(cls, keys: Mapping[str, Floats]) -> Self:
        shape, scale = np.array(keys["shape"]), np.array(keys["scale"])
        if (by_cv := np.isnan(shape)).any():
            shape[by_cv] = _shape_for(keys["cv"][by_cv])
        if np.isnan(scale).any():
            scale = given_or(scale, keys["mean"] / special.gamma(1 + 1 / shape))
        return cls(shape, scale)

    @property
    def mean(self) -> Floats:
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def cv(self) -> Floats:
        return _cv(self.shape)

    @property
    def final_hazard(self) -> Floats:
        return np.where(self.shape > 1, np.inf, (self.shape == 1) / self.scale)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return (age / self.scale) ** self.shape

    def hazard(self, age: Floats) -> Floats:
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def uptime(self, age: Floats) -> Floats:
        worn = self.cumulative_hazard(age)
        # Λ underflows long before the age does.
        return np.where(worn < 1e-17, age, self.mean * special.gammainc(1 / self.shape, worn))

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        age = self.scale * (hazard * self.scale / self.shape) ** (1 / (self.shape - 1))
        return np.where(self.shape > 1, age, np.nan)


def _cv(shape: Floats) -> Floats:
    return np.sqrt(np.expm1(special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)))


def _shape_for(cv: Floats) -> Floats:
    return last_safe(
        lambda rows: lambda shape: np.log(_cv(shape) / cv[rows]),
        safe=1 + 2 / cv,
        unsafe=np.maximum(0.5 / cv, 0.02),
    )

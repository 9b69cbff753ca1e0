"""The cosine law, R = cos(t/mean): for a unit that wears out, with only its mean life known."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import Distribution, Keys
from maintopt.numerics import Floats

_END = np.pi / 2


@dataclass(frozen=True)
class Cosine(Distribution):
    scale: Floats

    forms = (("mean",),)

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        return cls(np.array(keys["mean"]))

    def standardised(self) -> tuple[Self, Floats]:
        return type(self)(np.ones_like(self.scale)), self.scale

    @property
    def mean(self) -> Floats:
        return self.scale

    @property
    def cv(self) -> Floats:
        return np.full_like(self.scale, np.sqrt(np.pi - 3))

    @property
    def final_hazard(self) -> Floats:
        return np.full_like(self.scale, np.inf)

    @property
    def oldest(self) -> Floats:
        return _END * self.scale

    @property
    def hazard_trend(self) -> Floats:
        return np.ones_like(self.scale)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return np.log1p(self._tangent(age) ** 2) / 2

    def hazard(self, age: Floats) -> Floats:
        return self._tangent(age) / self.scale

    def _tangent(self, age: Floats) -> Floats:
        angle = age / self.scale
        return np.where(angle < _END, np.tan(angle), np.inf)

    def restricted_mean(self, age: Floats) -> Floats:
        return self.scale * np.sin(np.minimum(age / self.scale, _END))

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale * np.arctan(np.sqrt(np.expm1(2 * cumulative_hazard)))

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        return self.scale * np.arctan(hazard * self.scale)

"""The Gompertz law, R = exp(−shape·(e^(t/scale) − 1)). Its hazard grows exponentially."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Keys, ShapeAxis, ShapeScaleLaw, given_or
from maintopt.numerics import Floats, bracketed_root

_NODES, _WEIGHTS = special.roots_sh_legendre(8)
_EARLY = 0.25
_LOG_HAZARDS = np.arange(-36, 4, 1 / 3)[:, None]
"""Over ln Λ, the trapezoidal rule with this step gives a life's moments to twelve digits."""


def log_lives(shape: Floats) -> Floats:
    """ln of the age, in scales, at which Λ is 1. It grows evenly as lives vary less."""
    return np.log(np.log1p(1 / shape))


def shape_at(log_lives: Floats) -> Floats:
    return 1 / np.expm1(np.exp(log_lives))


@dataclass(frozen=True)
class Gompertz(ShapeScaleLaw):
    cv_range = (0.006, 0.999)
    computable = {"shape": (1e-100, 1000.0)}
    shape_axis = ShapeAxis(
        lambda law: log_lives(law.shape),
        lambda at: Gompertz(shape_at(at), np.ones_like(at)),
        low=-7.0,
        high=4.25,
        band=1 / 8,
    )

    @staticmethod
    def shape_for(cv: Floats) -> Floats:
        # At scale 1 the standard deviation is below π/√6, which brackets the shape.
        return bracketed_root(
            lambda rows: lambda shape: np.log(_cv(shape) / cv[rows]),
            safe=np.exp(-1.3 / cv - 1),
            unsafe=2 / (1 - cv),
        )

    @classmethod
    def typical_life(cls, keys: Keys) -> Floats:
        return np.fmax(keys["mean"], keys["scale"] * given_or(np.log1p(1 / keys["shape"]), 1.0))

    @cached_property
    def mean(self) -> Floats:
        return self.scale * _scaled_exp1(self.shape)

    @property
    def cv(self) -> Floats:
        return _cv(self.shape)

    @property
    def final_hazard(self) -> Floats:
        return np.full_like(self.scale, np.inf)

    @property
    def hazard_trend(self) -> Floats:
        return np.ones_like(self.scale)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return self.shape * np.expm1(age / self.scale)

    def hazard(self, age: Floats) -> Floats:
        return self.shape * np.exp(age / self.scale) / self.scale

    def restricted_mean(self, age: Floats) -> Floats:
        shape, x = np.broadcast_arrays(self.shape, age / self.scale)
        worn = shape * np.expm1(x)
        total = self.mean / self.scale - np.exp(-worn) * _scaled_exp1(shape + worn)
        # That difference cancels at small ages, where one Gauss-Legendre rule is exact.
        early = np.maximum(x, worn) < _EARLY
        alive = np.exp(-shape[early] * np.expm1(_NODES[:, None] * x[early]))
        total[early] = x[early] * (_WEIGHTS @ alive)
        return np.where(worn < 1e-17, age, self.scale * total)

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale * np.log1p(cumulative_hazard / self.shape)

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        age = self.scale * np.log(hazard * self.scale / self.shape)
        return np.where(age > 0, age, np.nan)


def _scaled_exp1(x: Floats) -> Floats:
    """eˣ·E₁(x), by its continued fraction where eˣ would overflow."""
    near, far = np.minimum(x, 500.0), np.maximum(x, 500.0)
    fraction = 1 / (far + 1 - 1 / (far + 3 - 4 / (far + 5 - 9 / (far + 7))))
    return np.where(x < 500, np.exp(near) * special.exp1(near), fraction)


def _cv(shape: Floats) -> Floats:
    distinct, place = np.unique(shape, return_inverse=True)
    worn = np.exp(_LOG_HAZARDS)
    lives = np.log1p(worn / distinct) / _scaled_exp1(distinct)
    return np.sqrt((worn * np.exp(-worn) / 3 * (lives - 1) ** 2).sum(axis=0))[place]

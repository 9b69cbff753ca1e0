"""The gamma law, R = Q(shape, t/scale), for any real shape."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Keys, ShapeAxis, ShapeScaleLaw
from maintopt.numerics import Floats

_UNDERFLOW = 1e-200


@dataclass(frozen=True)
class Gamma(ShapeScaleLaw):
    cv_range = (0.002, 5.0)
    computable = {"shape": (0.04, 250_000.0)}
    shape_axis = ShapeAxis(
        lambda law: np.log(law.shape),
        lambda at: Gamma(np.exp(at), np.ones_like(at)),
        low=-1.5,
        high=8.25,
        band=3 / 16,
    )

    @staticmethod
    def shape_for(cv: Floats) -> Floats:
        return cv**-2

    @classmethod
    def typical_life(cls, keys: Keys) -> Floats:
        return np.fmax(keys["mean"], keys["scale"] * np.fmax(keys["shape"], 1))

    @property
    def mean(self) -> Floats:
        return self.shape * self.scale

    @property
    def cv(self) -> Floats:
        return self.shape**-0.5

    @property
    def final_hazard(self) -> Floats:
        return 1 / self.scale

    @property
    def hazard_trend(self) -> Floats:
        return np.where(self.shape > 1, 1, -1)

    def cumulative_hazard(self, age: Floats) -> Floats:
        shape, x = np.broadcast_arrays(self.shape, age / self.scale)
        total, early = np.empty(x.shape), x < shape
        total[early] = -np.log1p(-special.gammainc(shape[early], x[early]))
        total[~early] = -np.log(special.gammaincc(shape[~early], x[~early]))
        if (far := total > -np.log(_UNDERFLOW)).any():
            total[far] = np.log(_far_hazard(shape[far], x[far])) - _log_density(shape[far], x[far])
        return total

    def hazard(self, age: Floats) -> Floats:
        shape, x = np.broadcast_arrays(self.shape, age / self.scale)
        survival = special.gammaincc(shape, x)
        hazard = np.exp(_log_density(shape, x)) / survival
        if (far := survival < _UNDERFLOW).any():
            hazard[far] = _far_hazard(shape[far], x[far])
        return hazard / self.scale

    def restricted_mean(self, age: Floats) -> Floats:
        x = age / self.scale
        survival = special.gammaincc(self.shape, x)
        return age * survival + self.mean * special.gammainc(self.shape + 1, x)

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        shape, total = np.broadcast_arrays(self.shape, cumulative_hazard)
        x, early = np.empty(total.shape), total < 1
        x[early] = special.gammaincinv(shape[early], -np.expm1(-total[early]))
        x[~early] = special.gammainccinv(shape[~early], np.exp(-total[~early]))
        return self.scale * x

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        share = hazard * self.scale
        return np.where((self.shape == 2) & (share < 1), self.scale * share / (1 - share), np.nan)

    def exact_renewal_function(self, age: Floats, location: Floats) -> Floats | None:
        lives = age / (location + self.mean)
        terms = np.max(lives + 10 * self.cv * np.sqrt(lives) + 40 * self.cv**2 + 5)
        if terms > 2000:
            return None
        count = np.arange(1, terms)[:, None]
        worn = np.maximum(age - count * location, 0.0) / self.scale
        return special.gammainc(count * self.shape, worn).sum(axis=0)


def _log_density(shape: Floats, x: Floats) -> Floats:
    return special.xlogy(shape - 1, x) - x - special.gammaln(shape)


def _far_hazard(shape: Floats, x: Floats) -> Floats:
    """Legendre's continued fraction, for where the survival function underflows."""
    tail = np.zeros_like(x)
    for term in range(16, 0, -1):
        tail = term * (shape - term) / (x + 2 * term + 1 - shape + tail)
    return (x + 1 - shape + tail) / x

"""The Weibull law, R = exp(−(t/scale)^shape)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import ShapeAxis, ShapeScaleLaw
from maintopt.numerics import Floats, bracketed_root

_EARLY, _LATE = 0.75, 6.0
_MANY = 1000
"""From this many ages, a series over whole arrays is faster than scipy's incomplete gamma."""


@dataclass(frozen=True)
class Weibull(ShapeScaleLaw):
    computable = {"shape": (0.05, 1000.0)}
    shape_axis = ShapeAxis(
        lambda law: np.log(law.shape),
        lambda at: Weibull(np.exp(at), np.ones_like(at)),
        low=-1.25,
        high=4.375,
        band=5 / 32,
    )

    @staticmethod
    def shape_for(cv: Floats) -> Floats:
        return bracketed_root(
            lambda rows: lambda shape: np.log(_cv(shape) / cv[rows]),
            safe=1 + 2 / cv,
            unsafe=np.maximum(0.5 / cv, 0.02),
        )

    @cached_property
    def mean(self) -> Floats:
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def cv(self) -> Floats:
        return _cv(self.shape)

    @property
    def final_hazard(self) -> Floats:
        return np.where(self.shape > 1, np.inf, (self.shape == 1) / self.scale)

    @property
    def hazard_trend(self) -> Floats:
        return np.where(self.shape > 1, 1, -1)

    def cumulative_hazard(self, age: Floats) -> Floats:
        return (age / self.scale) ** self.shape

    def hazard(self, age: Floats) -> Floats:
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def restricted_mean(self, age: Floats) -> Floats:
        worn = self.cumulative_hazard(age)
        if worn.size < _MANY:
            # Λ underflows long before the age does.
            return np.where(worn < 1e-17, age, self.mean * special.gammainc(1 / self.shape, worn))
        in_service = age * _share_in_service(1 / self.shape, np.minimum(worn, _EARLY), _EARLY)
        late = np.flatnonzero(worn > _EARLY)
        if len(middle := late[worn.take(late) <= _LATE]) > _MANY / 5:
            power, ages = 1 / self.shape[middle % len(self.shape)], np.broadcast_to(age, worn.shape)
            share = _share_in_service(power, worn.take(middle), _LATE)
            in_service.put(middle, ages.take(middle) * share)
            late = late[worn.take(late) > _LATE]
        units = late % len(self.shape)
        share = _share_of_mean(1 / self.shape[units], worn.take(late))
        in_service.put(late, self.mean[units] * share)
        return in_service

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def exact_ageing(self, age: Floats, hazard: Floats) -> Floats:
        return self.shape - 1

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        age = self.scale * (hazard * self.scale / self.shape) ** (1 / (self.shape - 1))
        return np.where(self.shape > 1, age, np.nan)


def _share_in_service(power: Floats, worn: Floats, most: float) -> Floats:
    """U / t = exp(−Λ)·Σ Λᵏ / ((a + 1)…(a + k)) with a = 1 / shape, for Λ up to `most`.

    The sum is the mean of exp(Λ·(1 − u^shape)) over u from 0 to 1. So any polynomial that is close
    to exp gives a sum that is as close, and the best one needs fewer terms than Taylor's.
    """
    *weights, last = _economised_exp(most)
    total, divisor = np.full(worn.shape, last), np.empty(power.shape)
    for term in range(len(weights), 0, -1):
        total *= worn
        total /= np.add(power, term, out=divisor)
        total += weights[term - 1]
    return total * np.exp(-worn)


@cache
def _economised_exp(most: float) -> tuple[float, ...]:
    """The wₖ for which Σ wₖ·xᵏ/k! is exp(x) up to `most`, by Chebyshev economisation."""
    terms = [Fraction(1, math.factorial(k)) for k in range(20 + int(4 * most))]
    while True:
        n = len(terms) - 1
        # The Chebyshev polynomial of degree n, shifted to run from 0 to `most`.
        chebyshev = [
            Fraction(n * math.comb(n + k, 2 * k), n + k) * (-4 / Fraction(most)) ** k
            for k in range(n + 1)
        ]
        if abs(error := terms[n] / chebyshev[n]) > 5e-17:
            return tuple(float(term * math.factorial(k)) for k, term in enumerate(terms))
        terms = [term - error * part for term, part in zip(terms[:n], chebyshev, strict=False)]


def _share_of_mean(power: Floats, worn: Floats) -> Floats:
    """U / mean, which is the regularised incomplete gamma function."""
    share, short = np.ones(len(worn)), worn < 45 + 4 * power
    share[short] = special.gammainc(power[short], worn[short])
    return share


def _cv(shape: Floats) -> Floats:
    return np.sqrt(np.expm1(special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)))

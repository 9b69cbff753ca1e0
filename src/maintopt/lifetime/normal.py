"""The normal law truncated at zero, R = Φ((mu − t)/sigma) / Φ(mu/sigma)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Distribution, Keys, ShapeAxis, rounded_ratio
from maintopt.numerics import Flags, Floats, bracketed_root
from maintopt.validation import FINITE, Validator

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_MU_OVER_SIGMA = (-30.0, 10_000.0)


def standard_hazard(z: Floats) -> Floats:
    """φ(z) / Φ(−z), without underflow."""
    return np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))


@dataclass(frozen=True)
class Normal(Distribution):
    mu: Floats
    sigma: Floats

    forms = (("mu", "sigma"), ("mean", "cv"))
    cv_range = (0.002, 0.998)
    ranges = {"mu": FINITE}
    shape_axis = ShapeAxis(
        lambda law: np.arcsinh(law.mu / law.sigma),
        lambda at: Normal(np.sinh(at), np.ones_like(at)),
        low=-3.75,
        high=4.875,
        band=3 / 32,
    )

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        mu, sigma = np.array(keys["mu"]), np.array(keys["sigma"])
        if (by_moments := np.isnan(mu)).any():
            cut = _cut_for(keys["cv"][by_moments])
            sigma[by_moments] = keys["mean"][by_moments] / (standard_hazard(cut) - cut)
            mu[by_moments] = -cut * sigma[by_moments]
        return cls(mu, sigma)

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, name: str) -> None:
        super().validate(validator, rows, name)
        (low, high), ratio = _MU_OVER_SIGMA, validator["mu"] / validator["sigma"]
        validator.refuse(
            rows & ((ratio < low) | (ratio > high)),
            "mu",
            f"is out of range for the {name} law.",
            f"It must be from {low:g} to {high:g} times sigma.",
        )

    @classmethod
    def valid_range(cls, key: str, keys: Keys) -> tuple[Floats | float, Floats | float] | None:
        low, high = _MU_OVER_SIGMA
        if key == "mu":
            return low * keys["sigma"], high * keys["sigma"]
        if key == "sigma":
            return np.maximum(keys["mu"] / low, keys["mu"] / high), np.inf
        return super().valid_range(key, keys)

    @classmethod
    def typical_life(cls, keys: Keys) -> Floats:
        return np.fmax(keys["mean"], np.maximum(keys["mu"], keys["sigma"]))

    def standardised(self) -> tuple[Self, Floats]:
        return type(self)(rounded_ratio(self.mu / self.sigma), np.ones_like(self.mu)), self.sigma

    @property
    def _cut(self) -> Floats:
        """Age zero on the standard scale."""
        return -self.mu / self.sigma

    @property
    def mean(self) -> Floats:
        return self.mu + self.sigma * standard_hazard(self._cut)

    @property
    def cv(self) -> Floats:
        return _cv(self._cut)

    @property
    def final_hazard(self) -> Floats:
        return np.full_like(self.mu, np.inf)

    @property
    def hazard_trend(self) -> Floats:
        return np.ones_like(self.mu)

    def cumulative_hazard(self, age: Floats) -> Floats:
        total = special.log_ndtr(-self._cut) - special.log_ndtr((self.mu - age) / self.sigma)
        cut, span = np.broadcast_arrays(self._cut, age / self.sigma)
        # That difference cancels at small ages, where the hazard is easy to integrate.
        if (young := span * (1 + np.abs(cut)) < 0.1).any():
            half = span[young] / 2
            total[young] = half * (
                _WEIGHTS @ standard_hazard(cut[young] + half * (1 + _NODES[:, None]))
            )
        return total

    def hazard(self, age: Floats) -> Floats:
        return standard_hazard((age - self.mu) / self.sigma) / self.sigma

    def restricted_mean(self, age: Floats) -> Floats:
        total, span = self.cumulative_hazard(age), age / self.sigma
        survival = np.exp(-total)
        # The density at zero less that at `age`, through the logarithm of their ratio.
        log_ratio = span * (self._cut + span / 2)
        larger = np.maximum(
            standard_hazard(self._cut), standard_hazard(self._cut + span) * survival
        )
        fall = -np.sign(log_ratio) * larger * np.expm1(-np.abs(log_ratio))
        return age * survival - self.mu * np.expm1(-total) + self.sigma * fall

    def age_at(self, cumulative_hazard: Floats) -> Floats:
        log_tail = special.log_ndtr(-self._cut) - cumulative_hazard
        age = self.mu - self.sigma * special.ndtri_exp(log_tail)
        linear = cumulative_hazard / self.hazard(np.zeros_like(self.mu))
        return np.where(linear < 1e-8 * self.sigma, linear, age)


def _cv(cut: Floats) -> Floats:
    mean = standard_hazard(cut) - cut
    return np.sqrt(1 - standard_hazard(cut) * mean) / mean


def _cut_for(cv: Floats) -> Floats:
    # The root finder wants positive points, so it looks for the distance below the highest cut.
    highest = 31.0
    return highest - bracketed_root(
        lambda rows: lambda below: _cv(highest - below) - cv[rows],
        safe=highest + 1 + 1 / cv,
        unsafe=np.ones_like(cv),
        tolerance=1e-15,
    )

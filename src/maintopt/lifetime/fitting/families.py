"""The laws that can be fitted, each as a scale family with one more coordinate, `log_shape`.

It grows as lives vary less. It is log(shape) for the Weibull, gamma and log-logistic laws,
−log(sigma) for the lognormal law, asinh(mu / sigma) for the normal law, and log(log(1 + 1/shape))
for the Gompertz law. Its range is that which a plan accepts, except that log-logistic shapes below
1 are searched too, so that a confidence interval can show that the records allow them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.gamma import Gamma
from maintopt.lifetime.gompertz import Gompertz, log_lives, shape_at
from maintopt.lifetime.loglogistic import LogLogistic
from maintopt.lifetime.lognormal import Lognormal
from maintopt.lifetime.normal import Normal
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Floats

LOGNORMAL_MU_RANGE = Lognormal.computable["mu"]
_SIGMA_RANGE = Lognormal.computable["sigma"]
_GOMPERTZ_SHAPES = Gompertz.computable["shape"]


@dataclass(frozen=True)
class Family:
    """One kind of law, in the coordinates in which it is fitted.

    Attributes:
        name: The name of the law in a plan.
        log_shapes: The least and the greatest `log_shape`.
        standard: The law of scale 1 with a given `log_shape`.
        log_density: That of the standard law, by `log_shape` and age. It is written out, because
            the hazard underflows far in the tails.
        parameters: The keys of a plan, by `log_shape` and scale.
        shapes: The range of the key `shape` in a plan, if the law has one.
        log_shape_of: The `log_shape` of a value of that key.
        scale_is_life: Whether the scale stays near a typical life at the ends of `log_shapes`.
    """

    name: str
    log_shapes: tuple[float, float]
    standard: Callable[[Floats], Distribution]
    log_density: Callable[[Floats, Floats], Floats]
    parameters: Callable[[Floats, Floats], dict[str, Floats]]
    shapes: tuple[float, float] | None = None
    log_shape_of: Callable[[Any], Any] = math.log
    scale_is_life: bool = True

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker looks the family up by name, since lambdas cannot be pickled."""
        return _named, (self.name,)

    def age_at(self, log_shape: Floats, cumulative_hazard: Floats) -> Floats:
        """The age at which the standard law reaches this cumulative hazard."""
        log_shape, cumulative_hazard = np.broadcast_arrays(log_shape, cumulative_hazard)
        law = self.standard(log_shape)
        age = law.age_at(cumulative_hazard)
        if isinstance(law, Normal):
            # One Newton step restores the digits that cancel at small ages.
            age = age - (law.cumulative_hazard(age) - cumulative_hazard) / law.hazard(age)
        return age


def _named(name: str) -> Family:
    return FAMILIES[name]


def law_name(law: str) -> str:
    """A law's name as it starts a heading."""
    return "Log-logistic" if law == "loglogistic" else law.capitalize()


def _family_with_shape(
    name: str,
    law: type[Weibull] | type[Gamma] | type[LogLogistic],
    log_density: Callable[[Floats, Floats], Floats],
    searched: tuple[float, float] | None = None,
) -> Family:
    shapes = searched or law.computable["shape"]
    return Family(
        name,
        (math.log(shapes[0]), math.log(shapes[1])),
        lambda log_shape: law(np.exp(log_shape), np.ones_like(log_shape)),
        lambda log_shape, age: log_density(np.exp(log_shape), age),
        lambda log_shape, scale: {"shape": np.clip(np.exp(log_shape), *shapes), "scale": scale},
        law.computable["shape"],
    )


def _weibull_log_density(shape: Floats, age: Floats) -> Floats:
    log_age = np.log(age)
    return np.log(shape) + (shape - 1) * log_age - np.exp(shape * log_age)


def _gamma_log_density(shape: Floats, age: Floats) -> Floats:
    return (shape - 1) * np.log(age) - age - special.gammaln(shape)


def _loglogistic_log_density(shape: Floats, age: Floats) -> Floats:
    log_age = np.log(age)
    return np.log(shape) + (shape - 1) * log_age - 2 * np.logaddexp(0.0, shape * log_age)


def _gompertz_log_density(shape: Floats, age: Floats) -> Floats:
    return np.log(shape) + age - shape * np.expm1(age)


def _normal_log_density(z: Floats) -> Floats:
    return -(z**2 + math.log(2 * math.pi)) / 2


FAMILIES = {
    family.name: family
    for family in (
        _family_with_shape("weibull", Weibull, _weibull_log_density),
        _family_with_shape("gamma", Gamma, _gamma_log_density),
        Family(
            "lognormal",
            (-math.log(_SIGMA_RANGE[1]), math.log(1 / _SIGMA_RANGE[0])),
            lambda log_shape: Lognormal(np.zeros_like(log_shape), np.exp(-log_shape)),
            lambda log_shape, age: (
                _normal_log_density(np.log(age) * np.exp(log_shape)) + log_shape - np.log(age)
            ),
            lambda log_shape, scale: {
                "mu": np.log(scale),
                "sigma": np.clip(np.exp(-log_shape), *_SIGMA_RANGE),
            },
        ),
        Family(
            "normal",
            (math.asinh(-29.99), math.asinh(9999)),
            lambda log_shape: Normal(np.sinh(log_shape), np.ones_like(log_shape)),
            lambda log_shape, age: (
                _normal_log_density(age - np.sinh(log_shape)) - special.log_ndtr(np.sinh(log_shape))
            ),
            lambda log_shape, scale: {"mu": np.sinh(log_shape) * scale, "sigma": scale},
        ),
        Family(
            "exponential",
            (0.0, 0.0),
            lambda log_shape: Weibull(np.ones_like(log_shape), np.ones_like(log_shape)),
            lambda log_shape, age: -age,
            lambda log_shape, scale: {"mean": scale},
        ),
        Family(
            "gompertz",
            tuple(log_lives(np.array(_GOMPERTZ_SHAPES[::-1])).tolist()),
            lambda log_shape: Gompertz(shape_at(log_shape), np.ones_like(log_shape)),
            lambda log_shape, age: _gompertz_log_density(shape_at(log_shape), age),
            lambda log_shape, scale: {
                "shape": np.clip(shape_at(log_shape), *_GOMPERTZ_SHAPES),
                "scale": scale,
            },
            _GOMPERTZ_SHAPES,
            log_lives,
            scale_is_life=False,
        ),
        _family_with_shape("loglogistic", LogLogistic, _loglogistic_log_density, (0.05, 1000.0)),
    )
}

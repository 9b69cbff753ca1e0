"""The laws that can be fitted, each as a scale family with one more coordinate, its form.

The form grows as lives gather closer together. Its range is that which a plan accepts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.gamma import Gamma
from maintopt.lifetime.lognormal import Lognormal
from maintopt.lifetime.normal import Normal
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Floats

LARGEST_LOG_MEDIAN = 200.0


@dataclass(frozen=True)
class Family:
    name: str
    forms: tuple[float, float]
    """The least and the greatest form."""
    standard: Callable[[Floats], Distribution]
    """The law of scale 1 with a given form."""
    log_density: Callable[[Floats, Floats], Floats]
    """Of the standard law, by form and age. Written out, since a hazard underflows."""
    parameters: Callable[[Floats, Floats], dict[str, Floats]]
    """Plan keys, by form and scale."""
    shapes: tuple[float, float] | None = None
    """The range of the shape, whose logarithm is the form, if the law has one."""

    def age_at(self, form: Floats, worn: Floats) -> Floats:
        """The age at which the standard law's cumulative hazard is `worn`."""
        form, worn = np.broadcast_arrays(form, worn)
        law = self.standard(form)
        age = law.age_at(worn)
        if isinstance(law, Normal):
            # One Newton step restores the digits that cancel at small ages.
            age = age - (law.cumulative_hazard(age) - worn) / law.hazard(age)
        return age


def _shaped(
    name: str,
    law: type[Weibull] | type[Gamma],
    shapes: tuple[float, float],
    log_density: Callable[[Floats, Floats], Floats],
) -> Family:
    return Family(
        name,
        (math.log(shapes[0]), math.log(shapes[1])),
        lambda form: law(np.exp(form), np.ones_like(form)),
        lambda form, age: log_density(np.exp(form), age),
        lambda form, scale: {"shape": np.clip(np.exp(form), *shapes), "scale": scale},
        shapes,
    )


def _weibull_density(shape: Floats, age: Floats) -> Floats:
    log_age = np.log(age)
    return np.log(shape) + (shape - 1) * log_age - np.exp(shape * log_age)


def _gamma_density(shape: Floats, age: Floats) -> Floats:
    return (shape - 1) * np.log(age) - age - special.gammaln(shape)


def _bell(z: Floats) -> Floats:
    return -(z**2 + math.log(2 * math.pi)) / 2


FAMILIES = {
    family.name: family
    for family in (
        _shaped("weibull", Weibull, (0.05, 1000.0), _weibull_density),
        _shaped("gamma", Gamma, (0.04, 250_000.0), _gamma_density),
        Family(
            "lognormal",
            (-math.log(10), math.log(1000)),
            lambda form: Lognormal(np.zeros_like(form), np.exp(-form)),
            lambda form, age: _bell(np.log(age) * np.exp(form)) + form - np.log(age),
            lambda form, scale: {"mu": np.log(scale), "sigma": np.clip(np.exp(-form), 0.001, 10)},
        ),
        Family(
            "normal",
            (math.asinh(-29.99), math.asinh(9999)),
            lambda form: Normal(np.sinh(form), np.ones_like(form)),
            lambda form, age: _bell(age - np.sinh(form)) - special.log_ndtr(np.sinh(form)),
            lambda form, scale: {"mu": np.sinh(form) * scale, "sigma": scale},
        ),
        Family(
            "exponential",
            (0.0, 0.0),
            lambda form: Weibull(np.ones_like(form), np.ones_like(form)),
            lambda form, age: -age,
            lambda form, scale: {"mean": scale},
        ),
    )
}

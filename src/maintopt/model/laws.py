"""The equations of the wear-out laws, in powers, exponentials and logarithms.

They run on arrays of numbers and on arrays of Pyomo expressions alike, so that each can be checked
against the exact curve before it is written. Arithmetic on arrays of objects works entry by entry.
They write 1 − exp(−x) out, not with `one_minus_exp`, so that the check rounds as a solver would.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import repeat
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from pyomo import core as pyo
from pyomo.core.expr import ProductExpression, SumExpression, UnaryFunctionExpression
from scipy import special

from maintopt.lifetime.cosine import Cosine
from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.exponential import Exponential
from maintopt.lifetime.gompertz import Gompertz
from maintopt.lifetime.loglogistic import LogLogistic
from maintopt.lifetime.lognormal import Lognormal
from maintopt.lifetime.normal import Normal
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import SYMBOLIC, Floats, cos, exp, log, sin

Share = Callable[[Floats], Floats]
"""Turns expressions that are used many times into named ones, which writers then write once."""
MOST_IN_BASIN, _JACOBI_NODES = 8.0, 7
"""A basin ends at this Λ, which one unit in 3,000 survives, and so many nodes reach it."""


def unnamed(expressions: Floats) -> Floats:
    return expressions


SYMBOLIC.update({f.__name__: np.frompyfunc(f, 1, 1) for f in (pyo.exp, pyo.log, pyo.sin, pyo.cos)})


def exponential_integral(rate: Floats, age: Floats) -> Floats:
    """The integral of exp(−rate·t) from 0 to `age`."""
    return (1 - exp(-rate * age)) / rate


@dataclass(frozen=True)
class Equations:
    """The curves of a law at one age for each unit. A subclass has those that it can write."""

    stated: Any
    """The law, with the numbers of the plan."""
    parameters: Mapping[str, Floats]
    """What stands for each of its fields."""
    age: Floats
    share: Share = unnamed

    least: ClassVar[Mapping[str, float]] = {}
    """For some parameters, the value below which the equations lose their accuracy."""

    @cached_property
    def cumulative_hazard(self) -> Floats:
        raise NotImplementedError

    @cached_property
    def cdf(self) -> Floats:
        return 1 - exp(-self.cumulative_hazard)

    @cached_property
    def restricted_mean(self) -> Floats:
        raise NotImplementedError

    @cached_property
    def renewal_function(self) -> Floats:
        raise NotImplementedError

    def restricted_mean_with_chance(self, rate: Floats) -> Floats:
        """The integral of exp(−rate·t)·R(t) up to the age."""
        raise NotImplementedError

    def same_age(self) -> Floats:
        """The age that is as far through this life as `age` is through the `stated` law's."""
        raise NotImplementedError


class WeibullEquations(Equations):
    """With shape b and scale η, both of which may be symbols:

        Λ = (T/η)ᵇ
        y = Λ / (1 + (Λ/40)⁸)^(1/8)
        U = η·y^(1/b)·[e^(−y) + y·∫ s^(1/b)·e^(−y·s) ds]      over s from 0 to 1

    y follows Λ, and levels off where no unit survives. So one Gauss-Legendre rule, with its nodes
    crowded towards zero, gives the integral at every age.
    """

    least = {"shape": 0.3}
    _LEVEL, _ORDER = 40.0, 8
    _STEEP = 12.0
    """Above this shape, Λ⁸ overflows within a thousand times the life."""

    @cached_property
    def cumulative_hazard(self) -> Floats:
        return self.share((self.age / self.parameters["scale"]) ** self.parameters["shape"])

    @cached_property
    def _levelled(self) -> tuple[Floats, Floats]:
        """y, and the age at which Λ equals y."""
        total, order = self.cumulative_hazard, self._ORDER
        shape = self.parameters["shape"]
        # The negative powers cannot overflow, but global solvers cannot bound their huge values.
        steep = self.stated.shape > self._STEEP
        level, age = np.empty((2, *total.shape), dtype=total.dtype)
        if (usual := ~steep).any():
            damping = self.share(1 + (total[..., usual] / self._LEVEL) ** order)
            level[..., usual] = total[..., usual] / damping ** (1 / order)
            age[..., usual] = self.age[..., usual] / damping ** (1 / order / shape[usual])
        if steep.any():
            positive = total[..., steep] + 1e-14
            level[..., steep] = (positive**-order + self._LEVEL**-order) ** (-1 / order)
            ratio = level[..., steep] / positive
            age[..., steep] = self.age[..., steep] * ratio ** (1 / shape[steep])
        return self.share(level), self.share(age)

    @cached_property
    def restricted_mean(self) -> Floats:
        return self._levelled[1] * self._mean_at_renewal(lambda share: share)

    def restricted_mean_with_chance(self, rate: Floats) -> Floats:
        exposure = self.share(rate * self._levelled[1])
        return self._mean_at_renewal(lambda share: 1 - exp(-share * exposure)) / rate

    def _mean_at_renewal(self, function: Callable[[Any], Any]) -> Floats:
        """The mean of a function of the share of the age that a unit lives."""
        level, power = self._levelled[0], 1 / self.parameters["shape"]
        failures = sum(
            weight * function(node**power) * exp(-node * level) for node, weight in _crowded_rule()
        )
        return function(1) * exp(-level) + level * failures

    def same_age(self) -> Floats:
        power = self.stated.shape / self.parameters["shape"]
        return self.parameters["scale"] * (self.age / self.stated.scale) ** power


@cache
def _crowded_rule() -> list[list[float]]:
    """24 nodes s = v⁴ and their weights, to twelve digits so that they print short."""
    nodes, weights = special.roots_sh_legendre(24)
    rule = zip(nodes**4, 4 * nodes**3 * weights, strict=True)
    return [[float(f"{number:.12g}") for number in pair] for pair in rule]


class WeibullInBasin(WeibullEquations):
    """Where b is a number and Λ is at most `MOST_IN_BASIN`, a Gauss-Jacobi rule made for that b
    needs few nodes, and Λ need not level out:

        U = T·∫ e^(−Λ·s)·s^(1/b − 1)/b ds      over s from 0 to 1
    """

    @cached_property
    def restricted_mean(self) -> Floats:
        total = self.cumulative_hazard
        nodes, weights = _jacobi_rule(1 / self.stated.shape, _JACOBI_NODES)
        if total.dtype != object:
            return self.age * (weights * np.exp(-nodes * total[..., None, :])).sum(axis=-2)
        # These are most of a large model's nodes, so they are made without Pyomo's operators.
        totals, terms = total.tolist(), []
        for node, weight in zip((-nodes).tolist(), weights.tolist(), strict=True):
            exponents = zip(map(ProductExpression, zip(node, totals, strict=True)))
            decays = map(UnaryFunctionExpression, exponents, repeat("exp"), repeat(math.exp))
            terms.append(map(ProductExpression, zip(weight, decays, strict=True)))
        sums = map(SumExpression, map(list, zip(*terms, strict=True)))
        return self.age * np.fromiter(sums, dtype=object)


def _jacobi_rule(power: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the density a·sᵃ⁻¹ on (0, 1), by the Golub-Welsch algorithm."""
    distinct, place = np.unique(power, return_inverse=True)
    beta, k = distinct[:, None] - 1, np.arange(1, count)
    total, matrix = 2 * k + beta, np.zeros((len(distinct), count, count))
    matrix[:, 0, 0] = beta[:, 0] / (beta[:, 0] + 2)
    matrix[:, k, k] = beta**2 / (total * (total + 2))
    matrix[:, k, k - 1] = 2 * k * (k + beta) / (total * np.sqrt(total**2 - 1))
    roots, vectors = np.linalg.eigh(matrix)
    return (1 + roots[place].T) / 2, vectors[place, 0].T ** 2


class _ByQuantiles(Equations):
    """For a law whose age t(z) at the cumulative hazard z has a closed form:

        U = t(y)·e^(−y) + y·∫ t(y·s)·e^(−y·s) ds      over s from 0 to 1

    As for a Weibull law, y follows Λ and levels off where no unit survives.
    """

    @cached_property
    def _levelled(self) -> tuple[Floats, Floats]:
        """y, and the age that survivors reach."""
        raise NotImplementedError

    def _age_at(self, total: Floats) -> Floats:
        raise NotImplementedError

    @cached_property
    def restricted_mean(self) -> Floats:
        return self._mean_at_renewal(lambda age: age)

    def restricted_mean_with_chance(self, rate: Floats) -> Floats:
        return self._mean_at_renewal(lambda age: 1 - exp(-rate * age)) / rate

    def _mean_at_renewal(self, function: Callable[[Floats], Floats]) -> Floats:
        level, age = self._levelled
        failures = sum(
            weight * function(self._age_at(node * level)) * exp(-node * level)
            for node, weight in _crowded_rule()
        )
        return function(age) * (1 - self.cdf) + level * failures


class GompertzEquations(_ByQuantiles):
    """With shape a and scale η: Λ = a·(e^(T/η) − 1), and t(z) = η·ln(1 + z/a)."""

    @cached_property
    def cumulative_hazard(self) -> Floats:
        return self.parameters["shape"] * (exp(self.age / self.parameters["scale"]) - 1)

    @cached_property
    def cdf(self) -> Floats:
        return 1 - exp(-self._levelled[0])

    @cached_property
    def _levelled(self) -> tuple[Floats, Floats]:
        # Λ overflows within a few hundred lives, so y is written in Λ/(Λ + 40), which does not.
        decay = self.share(exp(-self.age / self.parameters["scale"]))
        worn = self.parameters["shape"] * (1 - decay)
        part = self.share(worn / (worn + 40 * decay))
        level = self.share(40 * part / (part**8 + (1 - part) ** 8) ** (1 / 8))
        return level, self._age_at(level)

    def _age_at(self, total: Floats) -> Floats:
        return self.parameters["scale"] * log(1 + total / self.parameters["shape"])

    def same_age(self) -> Floats:
        # ln(1 + Λ/a), with the growth that could overflow taken outside the logarithm.
        lives, ratio = self.age / self.stated.scale, self.stated.shape / self.parameters["shape"]
        return self.parameters["scale"] * (lives + log(np.exp(-lives) - np.expm1(-lives) * ratio))


class LogLogisticEquations(_ByQuantiles):
    """With shape b and scale η: Λ = ln(1 + (T/η)ᵇ), and t(z) = η·(eᶻ − 1)^(1/b)."""

    least = {"shape": 1.0}

    @cached_property
    def cumulative_hazard(self) -> Floats:
        odds = self.share(self.parameters["shape"] * log(self.age / self.parameters["scale"]))
        # This smooth bound on max(odds, 0) cancels, and keeps both powers from overflowing.
        most = self.share((odds + (odds**2 + 1) ** 0.5) / 2)
        return self.share(most + log(exp(-most) + exp(odds - most)))

    @cached_property
    def _levelled(self) -> tuple[Floats, Floats]:
        total = self.cumulative_hazard
        return self.share(total / (1 + (total / 60) ** 8) ** (1 / 8)), self.age

    def _age_at(self, total: Floats) -> Floats:
        # Just above zero, where a power has no derivative.
        odds = exp(total) - (1 - 1e-13)
        return self.parameters["scale"] * odds ** (1 / self.parameters["shape"])

    same_age = WeibullEquations.same_age


class ExponentialEquations(Equations):
    """Λ = H = rate·T, and U = (1 − e^(−Λ)) / rate."""

    @cached_property
    def cumulative_hazard(self) -> Floats:
        return self.parameters["rate"] * self.age

    @cached_property
    def renewal_function(self) -> Floats:
        return self.cumulative_hazard

    @cached_property
    def restricted_mean(self) -> Floats:
        return exponential_integral(self.parameters["rate"], self.age)

    def restricted_mean_with_chance(self, rate: Floats) -> Floats:
        return exponential_integral(self.parameters["rate"] + rate, self.age)

    def same_age(self) -> Floats:
        return self.age * self.stated.rate / self.parameters["rate"]


class CosineEquations(Equations):
    """R = cos(θ) and U = mean·sin(θ), where θ is T/mean until that reaches π/2."""

    @cached_property
    def _angle(self) -> Floats:
        angle = self.age / self.parameters["scale"]
        return self.share((angle + np.pi / 2 - np.abs(angle - np.pi / 2)) / 2)

    @cached_property
    def cumulative_hazard(self) -> Floats:
        return -log(cos(self.age / self.parameters["scale"]))

    @cached_property
    def cdf(self) -> Floats:
        return 1 - cos(self._angle)

    @cached_property
    def restricted_mean(self) -> Floats:
        return self.parameters["scale"] * sin(self._angle)

    def same_age(self) -> Floats:
        return self.age


class NormalEquations(Equations):
    """With x = (T − mu)/sigma, which is x₀ at age zero:

    R = Φ(−x) / Φ(−x₀)
    U = (T − mu)·R + mu + sigma·(φ(x₀) − φ(x)) / Φ(−x₀)
    """

    @cached_property
    def _standard(self) -> tuple[Floats, Floats, Floats]:
        """x, x₀ and −ln Φ(−x₀)."""
        mu, sigma = self.parameters["mu"], self.parameters["sigma"]
        return self.share((self.age - mu) / sigma), -mu / sigma, _log_tail(-mu / sigma, unnamed)

    @cached_property
    def cumulative_hazard(self) -> Floats:
        now, _, cut_off = self._standard
        return self.share(_log_tail(now, self.share) - cut_off)

    @cached_property
    def restricted_mean(self) -> Floats:
        mu, sigma = self.parameters["mu"], self.parameters["sigma"]
        now, start, cut_off = self._standard
        fall = exp(cut_off - start**2 / 2) - exp(cut_off - now**2 / 2)
        survival = exp(-self.cumulative_hazard)
        return (self.age - mu) * survival + mu + sigma / np.sqrt(2 * np.pi) * fall

    def same_age(self) -> Floats:
        # Measured from zero where mu is negative, so that the age stays positive.
        centre, sigma = np.maximum(self.stated.mu, 0.0), self.parameters["sigma"]
        beyond = (self.age - centre) / self.stated.sigma * sigma
        return np.where(centre > 0, self.parameters["mu"] + beyond, beyond)


class LognormalEquations(Equations):
    """With x = (ln T − mu)/sigma: R = Φ(−x), and U = T·R + exp(mu + sigma²/2)·Φ(x − sigma)."""

    @cached_property
    def _standard(self) -> Floats:
        return self.share((log(self.age) - self.parameters["mu"]) / self.parameters["sigma"])

    @cached_property
    def cumulative_hazard(self) -> Floats:
        return self.share(_log_tail(self._standard, self.share))

    @cached_property
    def restricted_mean(self) -> Floats:
        mu, sigma = self.parameters["mu"], self.parameters["sigma"]
        of_failures = exp(mu + sigma**2 / 2 - _log_tail(sigma - self._standard, self.share))
        return self.age * exp(-self.cumulative_hazard) + of_failures

    def same_age(self) -> Floats:
        deviations = (np.log(self.age) - self.stated.mu) / self.stated.sigma
        return exp(self.parameters["mu"] + deviations * self.parameters["sigma"])


def _log_tail(x: Floats, share: Share) -> Floats:
    """−ln Φ(−x), for the standard normal Φ, to 2e-9 in both tails and with no overflow.

    With r = √(x² + 20) and q = (x + r)/√20, the odds Φ(x)/Φ(−x) are
    q·exp(2.5·(q² − 1/q²) + (x/r)·P(20/r²)), where P is a polynomial.
    """
    square = share(x**2 + 20)
    root, inverse = square**0.5, share(20 / square)
    highest, *lower = _tail_polynomial()
    polynomial: Any = highest
    for coefficient in lower:
        polynomial = polynomial * inverse + coefficient
    q = share((x + root) / 20**0.5)
    leading = share(2.5 * q**2)
    return leading + log(exp(-leading) + q * exp(x / root * polynomial - 2.5 / q**2))


@cache
def _tail_polynomial() -> list[float]:
    """P of `_log_tail`, from its highest power down."""

    def remainder(inverse: Floats) -> Floats:
        root = np.sqrt(20 / inverse)
        x = root * np.sqrt(1 - inverse)
        logit = special.log_ndtr(x) - special.log_ndtr(-x)
        return (logit - x * root / 2 - np.arcsinh(x / 20**0.5)) * root / x

    series = Chebyshev.interpolate(remainder, 18, domain=[0, 1])
    return series.convert(kind=Polynomial).coef[::-1].tolist()


EQUATIONS: dict[type[Distribution], type[Equations]] = {
    Weibull: WeibullEquations,
    Exponential: ExponentialEquations,
    Normal: NormalEquations,
    Lognormal: LognormalEquations,
    Cosine: CosineEquations,
    Gompertz: GompertzEquations,
    LogLogistic: LogLogisticEquations,
}
"""The curves of any other law are fitted."""
IN_BASIN = EQUATIONS | {Weibull: WeibullInBasin}

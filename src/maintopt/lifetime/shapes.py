"""Lives apart from their scale, and the ladders that lives of like shape share.

With no location and no chance failures, G at so many mean lives depends on one number, the shape.
Its axis is cut into bands, and in each band G is the polynomial through the ladders of six shapes.
A band is always made alone, so its bits do not depend on which others were asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt.lifetime.cosine import Cosine
from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.exponential import Exponential
from maintopt.lifetime.gamma import Gamma
from maintopt.lifetime.lognormal import Lognormal
from maintopt.lifetime.normal import Normal
from maintopt.lifetime.renewal_tables import RenewalTables
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Flags, Floats, Ints

if TYPE_CHECKING:
    from maintopt.lifetime.life import Life

_BLENDS = -np.cos(np.linspace(0, np.pi, 6))
"""Chebyshev's points with both ends, so that neighbouring bands meet."""
_BAND_TOLERANCE, _OWN_TOLERANCE = 5e-8, 2e-7
_FEW = 64
"""Ladders of their own are remembered for fleets of at most so many distinct lives."""


@dataclass(frozen=True)
class _Axis:
    """A measure of shape along which G changes about evenly, and the part of it that has bands."""

    of: Callable[[Any], Floats]
    law: Callable[[Floats], Distribution]
    low: float
    high: float
    band: float


_AXES: dict[type[Distribution], _Axis] = {
    Weibull: _Axis(
        lambda law: np.log(law.shape),
        lambda at: Weibull(np.exp(at), np.ones_like(at)),
        -1.25,
        4.375,
        5 / 32,
    ),
    Gamma: _Axis(
        lambda law: np.log(law.shape),
        lambda at: Gamma(np.exp(at), np.ones_like(at)),
        -1.5,
        8.25,
        3 / 16,
    ),
    Lognormal: _Axis(
        lambda law: np.log(law.sigma),
        lambda at: Lognormal(np.zeros_like(at), np.exp(at)),
        -4.125,
        0.5625,
        3 / 32,
    ),
    Normal: _Axis(
        lambda law: np.arcsinh(law.mu / law.sigma),
        lambda at: Normal(np.sinh(at), np.ones_like(at)),
        -3.75,
        4.875,
        3 / 32,
    ),
}


def wear_alone(units: "Life") -> Flags:
    """Which units have neither a location nor chance failures."""
    return (units.location == 0) & (not hasattr(units, "chance_rate"))


def has_band(units: "Life") -> Flags:
    if (axis := _AXES.get(type(units.wear))) is None:
        return np.zeros(len(units.location), dtype=bool)
    shape = axis.of(units.wear)
    return wear_alone(units) & (axis.low <= shape) & (shape < axis.high)


def band_ladders(units: "Life") -> tuple[RenewalTables, Ints, Floats]:
    """The bands of units that have one, each unit's row among them, and its blend."""
    axis = _AXES[type(units.wear)]
    along = axis.of(units.wear) / axis.band
    bands, row = np.unique(np.floor(along), return_inverse=True)
    kind: type = type(units)
    ladders = [_band(kind, type(units.wear), band) for band in bands.tolist()]
    return RenewalTables.join(ladders), row, 2 * (along - bands[row]) - 1


@lru_cache(maxsize=256)
def _band(kind: type, law: type[Distribution], band: float) -> RenewalTables:
    axis = _AXES[law]
    wear = axis.law((band + (1 + _BLENDS) / 2) * axis.band)
    return RenewalTables.of(kind(wear, np.zeros_like(_BLENDS)), _BLENDS, _BAND_TOLERANCE)


def own_ladders(units: "Life") -> tuple[RenewalTables, Ints]:
    """A ladder for each life that differs in more than scale, and each unit's row among them."""
    units = _without_scale(units)
    first, row = units.distinct()
    lives = units.take(first)
    make = _remembered if len(first) <= _FEW else _remembered.__wrapped__
    kind: type = type(lives)
    return make(kind, type(lives.wear), _columns(lives.wear), _columns(lives)), row


def _columns(record: Any) -> tuple[bytes, ...]:
    parts = (getattr(record, field.name) for field in fields(record))
    return tuple(part.astype(float).tobytes() for part in parts if isinstance(part, np.ndarray))


@lru_cache(maxsize=32)
def _remembered(
    kind: type, law: type[Distribution], wear: tuple[bytes, ...], rest: tuple[bytes, ...]
) -> RenewalTables:
    lives = kind(law(*map(np.frombuffer, wear)), *map(np.frombuffer, rest))
    return RenewalTables.of(lives, np.zeros(1), _OWN_TOLERANCE)


def _without_scale(units: "Life") -> "Life":
    one = np.ones(len(units.location))
    wear: Distribution
    match units.wear:
        case Weibull(scale=scale) | Gamma(scale=scale) | Cosine(scale=scale):
            wear = replace(units.wear, scale=one)
        case Exponential(rate):
            wear, scale = Exponential(one), 1 / rate
        case Lognormal(mu, sigma):
            wear, scale = Lognormal(0 * one, _rounded(sigma)), np.exp(mu)
        case Normal(mu, scale):
            wear = Normal(_rounded(mu / scale), one)
        case _:
            return units
    times = {"location": _rounded(units.location / scale)}
    if (chance_rate := getattr(units, "chance_rate", None)) is not None:
        times["chance_rate"] = _rounded(chance_rate * scale)
    return replace(units, wear=wear, _tables={}, **times)


def _rounded(ratio: Floats) -> Floats:
    """To twelve digits, so that ratios that differ only by rounding share a ladder."""
    fraction, exponent = np.frexp(ratio)
    return np.ldexp(np.rint(np.ldexp(fraction, 42)), exponent - 42)

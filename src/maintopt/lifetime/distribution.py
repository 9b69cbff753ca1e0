"""The base of every life law, which derives all that a policy needs from the cumulative hazard."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from maintopt.numerics import (
    Curve,
    Flags,
    Floats,
    Ints,
    bracketed_root,
    constant,
    field_names,
    ignore_float_errors,
    take_rows,
)
from maintopt.validation import Range, Validator

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
PANEL_EDGES = np.concatenate([np.exp(np.arange(-32.0, 1.1, 1.5)), np.geomspace(4, 600, 18)])
"""Values of Λ. Between neighbours, R is smooth enough in log age for one Gauss-Legendre rule."""
_YOUNGEST, _OLDEST = 1e-150, 1e150
_STEP = 1e-4
"""In log age, for the derivative of Λ."""


class Keys(Protocol):
    """The numeric keys of some assets: one array for each, with NaN where it is absent."""

    def __getitem__(self, key: str, /) -> Floats: ...


class ShapeAxis(NamedTuple):
    """A measure of shape along which the renewal function changes about evenly.

    Laws whose shape lies from `low` to `high` interpolate in shared tables, one for each `band`.
    """

    of: Callable[[Any], Floats]
    law_at: Callable[[Floats], "Distribution"]
    low: float
    high: float
    band: float


@dataclass(frozen=True)
class Distribution(ABC):
    """A life law for many units at once.

    A subclass is a frozen dataclass with one field for each parameter, which holds an array with
    one entry for each unit. The fields' names are the keys that a plan gives. It must define only
    `cumulative_hazard`. The rest is derived numerically, and may be overridden by closed forms.

    Ages are finite and not negative, and their last axis runs over the units.

    | Symbol | Name | Meaning |
    | --- | --- | --- |
    | Λ(t) | `cumulative_hazard` | −ln R(t), where R is the survival function |
    | λ(t) | `hazard` | The derivative of Λ |
    | F(t) | `cdf` | 1 − R(t) |
    | U(t) | `restricted_mean` | The integral of R from 0 to t |

    Attributes:
        forms: The sets of keys that can define the law. The default is one set: its fields.
        ranges: The range of each key that is not simply positive.
        computable: For some keys, the least and greatest value at which the law can be computed.
        cv_range: The open range of the coefficients of variation that it can be given.
        logarithmic: The keys that are the logarithm of a time.
        shape_axis: Lets large fleets under block replacement share their renewal tables.
        repairs_need_max_interval: Whether a policy that only repairs failures is refused without
            a `max_interval`, because the hazard falls to zero and never replacing would look free.
    """

    forms: ClassVar[tuple[tuple[str, ...], ...]] = ()
    ranges: ClassVar[Mapping[str, Range]] = {}
    computable: ClassVar[Mapping[str, tuple[float, float]]] = {}
    cv_range: ClassVar[tuple[float, float]] = (0.002, 20.0)
    logarithmic: ClassVar[tuple[str, ...]] = ()
    shape_axis: ClassVar[ShapeAxis | None] = None
    repairs_need_max_interval: ClassVar[bool] = False

    @abstractmethod
    def cumulative_hazard(self, age: Floats) -> Floats:
        """Return Λ at each `age`, with full relative accuracy in both tails."""

    # The keys and their checks.

    @classmethod
    def key_sets(cls) -> tuple[tuple[str, ...], ...]:
        """Return `forms`, or else the names of the fields."""
        return cls.forms or (tuple(field.name for field in fields(cls)),)

    @classmethod
    def estimated_keys(cls) -> tuple[str, ...]:
        """Return the keys whose errors a sensitivity analysis should try."""
        return tuple(dict.fromkeys(key for form in cls.key_sets() for key in form))

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        """Return the law of the units with these `keys`, each of which uses one of `forms`."""
        return cls(*(np.array(keys[field.name]) for field in fields(cls)))

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, name: str) -> None:
        """Refuse the values with which the law cannot be computed.

        Args:
            validator: The keys of all the assets, which collects the mistakes.
            rows: The assets that have this law.
            name: The law's name, for messages.
        """
        outside = f"is out of range for the {name} law."
        low, high = cls.cv_range
        validator.refuse(
            rows & ((validator["cv"] <= low) | (validator["cv"] >= high)),
            "cv",
            outside,
            f"It must be above {low:g} and below {high:g}: cv is the standard deviation over the "
            "mean.",
        )
        note = " (it describes the logarithm of the life)" if cls.logarithmic else ""
        for key, (low, high) in cls.computable.items():
            wrong = rows & ((validator[key] < low) | (validator[key] > high))
            validator.refuse(wrong, key, outside, f"It must be from {low:g} to {high:g}{note}.")

    @classmethod
    def valid_range(cls, key: str, keys: Keys) -> tuple[Floats | float, Floats | float] | None:
        """Return the limits that `validate` sets on `key` beside the other `keys`, if any."""
        return cls.cv_range if key == "cv" else cls.computable.get(key)

    @classmethod
    def typical_life(cls, keys: Keys) -> Floats:
        """Return the life to within a few powers of ten, from `keys` that may yet be wrong."""
        return np.fmax(keys["mean"], keys["scale"])

    # The curves.

    def cdf(self, age: Floats) -> Floats:
        """Return F at each `age`."""
        return -np.expm1(-self.cumulative_hazard(age))

    def quantile(self, probability: Floats) -> Floats:
        """Return the age by which a unit has failed with this `probability`."""
        return self.age_at(-np.log1p(-probability))

    @ignore_float_errors()
    def hazard(self, age: Floats) -> Floats:
        """Return λ at each `age`. By default it is a five-point difference of Λ in log age."""
        age = np.maximum(age, 1e-30 * self.mean)
        near, far = (
            self.cumulative_hazard(age * np.exp(step)) - self.cumulative_hazard(age * np.exp(-step))
            for step in (_STEP, 2 * _STEP)
        )
        hazard = (8 * near - far) / (12 * _STEP * age)
        return np.where(np.isfinite(hazard), np.maximum(hazard, 0.0), np.inf)

    @ignore_float_errors()
    def age_at(self, cumulative_hazard: Floats) -> Floats:
        """Return the inverse of Λ. By default it is found as a root."""
        target, unit = np.broadcast_arrays(cumulative_hazard, np.arange(self._size))
        targets, units = target.ravel(), unit.ravel()

        def excess(rows: Ints) -> Curve:
            law = self.take(units[rows])
            return lambda age: np.log(np.maximum(law.cumulative_hazard(age), 0.0) / targets[rows])

        youngest, oldest = (np.full(len(units), end) for end in (_YOUNGEST, _OLDEST))
        age = bracketed_root(excess, youngest, oldest)
        beyond = excess(np.arange(len(units)))(oldest) <= 0
        return np.where(beyond, _OLDEST, age).reshape(target.shape)

    @ignore_float_errors()
    def restricted_mean(self, age: Floats) -> Floats:
        """Return U at each `age`. By default it is found by Gauss-Legendre quadrature."""
        edges, totals = self._panels
        inside, panel = self._panel_of(age)
        units = np.arange(self._size)
        total = totals[panel, units] + self._integral(edges[panel, units], inside)
        return np.where(age < edges[0], age, total)

    @property
    def mean(self) -> Floats:
        """The mean life. It is infinite where the tail is too long for it to be computed."""
        totals = self._panels[1]
        tail = self._panels[0][-1] * np.exp(-self.cumulative_hazard(self._panels[0][-1]))
        bounded = (tail < 1e-9 * totals[-1]) | np.isfinite(self.oldest)
        return np.where(bounded, totals[-1], np.inf)

    @property
    def cv(self) -> Floats:
        """The coefficient of variation: the standard deviation of life over its mean."""
        edges = self._panels[0]
        with ignore_float_errors():
            square = edges[0] ** 2 + 2 * self._integral(edges[:-1], edges[1:], power=2).sum(axis=0)
            return np.sqrt(np.maximum(square / self.mean**2 - 1, 1e-12))

    @property
    def final_hazard(self) -> Floats:
        """The limit of λ at great age. By default it is extrapolated from the far tail."""
        with ignore_float_errors():
            first, second, last = self.hazard(self.age_at(np.array([[150.0], [300.0], [600.0]])))
            earlier, later = np.log(second / first), np.log(last / second)
            # A hazard that levels out changes half as much each time that Λ doubles.
            levels_out = (np.abs(later) < 1e-7) | (np.abs(later) < 0.75 * np.abs(earlier))
            endless = np.where(last < first, 0.0, np.inf)
            return np.where(levels_out, 2 * last - second, endless)

    @property
    def hazard_trend(self) -> Floats:
        """1 where λ is proved to rise at all ages, −1 where it never rises, and otherwise 0.

        A law that gives it is solved by Newton's method, which is faster than the scan.
        """
        return np.zeros(self._size)

    @property
    def oldest(self) -> Floats:
        """The age that no unit passes. A law whose lives are bounded must override it."""
        return np.full(self._size, np.inf)

    # Optional closed forms and shortcuts.

    def exact_ageing(self, age: Floats, hazard: Floats) -> Floats | None:
        """Return d ln λ / d ln t in closed form, given λ at each `age`, or else None."""
        return None

    def exact_age_at_hazard(self, hazard: Floats) -> Floats:
        """Return the age at which a rising λ equals `hazard` in closed form, or else NaN."""
        return np.full_like(hazard, np.nan)

    def exact_renewal_function(self, age: Floats, location: Floats) -> Floats | None:
        """Return H at each `age` after a failure-free `location` in closed form, or else None."""
        return None

    def standardised(self) -> tuple[Self, Floats]:
        """Return the same law at scale 1, and its scale, so that like laws can share work."""
        return self, np.ones(self._size)

    def take(self, rows: Ints) -> Self:
        """Return the law of only these `rows`, which may repeat."""
        some = take_rows(self, rows)
        if "_panels" in vars(self):
            vars(some)["_panels"] = tuple(part[:, rows] for part in self._panels)
        if "mean" in vars(self):
            vars(some)["mean"] = self.mean[rows]
        return some

    @property
    def _size(self) -> int:
        return len(getattr(self, field_names(type(self))[0]))

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        """Ages that follow the law's features, and U at each. Columns are units."""
        with ignore_float_errors():
            edges = np.maximum(self._panel_edges(), _YOUNGEST)
            parts = np.concatenate([edges[:1], self._integral(edges[:-1], edges[1:])])
        return edges, parts.cumsum(axis=0)

    def _panel_edges(self) -> Floats:
        return self.age_at(PANEL_EDGES[:, None])

    def _panel_of(self, age: Floats) -> tuple[Floats, Ints]:
        """Each age, moved inside the panels if need be, and the number of its panel."""
        edges = self._panels[0]
        inside = np.clip(age, edges[0], edges[-1])
        return inside, sum((edge <= inside for edge in edges[1:]), np.zeros(inside.shape, np.intp))

    def _integral(self, start: Floats, end: Floats, power: int = 1) -> Floats:
        """The integral of t^(power − 1)·R(t) over one panel."""
        return integral_over(
            lambda age: age ** (power - 1) * np.exp(-self.cumulative_hazard(age)), start, end
        )


@dataclass(frozen=True)
class ShapeScaleLaw(Distribution):
    """A law with a `shape` and a `scale` of time, for which a `mean` and a `cv` may stand."""

    shape: Floats
    scale: Floats

    forms = (("shape", "scale"), ("mean", "cv"), ("mean", "shape"))

    @staticmethod
    @abstractmethod
    def shape_for(cv: Floats) -> Floats:
        """The shape at which lives have this coefficient of variation."""

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        shape, scale = np.array(keys["shape"]), np.array(keys["scale"])
        if (by_cv := np.isnan(shape)).any():
            shape[by_cv] = cls.shape_for(keys["cv"][by_cv])
        if np.isnan(scale).any():
            scale = given_or(scale, keys["mean"] / cls(shape, np.ones_like(shape)).mean)
        return cls(shape, scale)

    def standardised(self) -> tuple[Self, Floats]:
        return type(self)(self.shape, np.ones_like(self.scale)), self.scale


def integral_over(function: Curve, start: Floats, end: Floats) -> Floats:
    """The integral over one panel, by the Gauss-Legendre rule in the logarithm of age."""
    half = np.log(end / start) / 2
    ages = (start * np.exp(half * (1 + node)) for node in _NODES)
    return half * sum(w * age * function(age) for age, w in zip(ages, _WEIGHTS, strict=True))


def given_or(given: Floats, derived: Floats | float) -> Floats:
    """`given`, with `derived` where it is absent. A `constant` column stays one."""
    if isinstance(derived, float) and given.strides == (0,) and len(given):
        return constant(derived, len(given)) if math.isnan(given[0]) else given
    return np.where(np.isnan(given), derived, given)


def rounded_ratio(ratio: Floats) -> Floats:
    """To twelve digits, so that ratios that differ only by rounding are equal."""
    fraction, exponent = np.frexp(ratio)
    return np.ldexp(np.rint(np.ldexp(fraction, 42)), exponent - 42)

"""The curves of a whole life as algebra: wear-out, a failure-free period and chance failures.

A life is written as its equations where it has them, and is otherwise fitted.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.chance import CompetingLife, MixedLife
from maintopt.model.fit import Pieces, as_expressions, extended, fit
from maintopt.model.laws import (
    EQUATIONS,
    IN_BASIN,
    Equations,
    Share,
    exponential_integral,
    unnamed,
)
from maintopt.numerics import (
    Family,
    Flags,
    Floats,
    Ints,
    bracketed_root,
    exp,
    ignore_float_errors,
    log,
)

OWN_CURVE = "policy_curve"
"""The name of a curve that a policy works out for itself, which is always fitted."""
CURVES = ("cdf", "restricted_mean", "cumulative_hazard", "renewal_function", OWN_CURVE)
NEAR, FAR = 1e-6, 1e7
"""In mean lives. An interval of `FAR` stands for running to failure, as no variable is infinite."""
KINK_WIDTH = 1e-7
"""The share of the age over which a kink is rounded, so that a solver can stop there."""
STRETCH = "stretch"
"""The symbol for the factor by which every age of wear-out is longer than stated."""
_FIT_TOLERANCE = dict.fromkeys(CURVES, 1e-9) | {"renewal_function": 1e-7}
"""H is itself computed to about this."""
_EQUATION_TOLERANCE = 2e-7
_CHECKED_HAZARDS = np.array([[1e-3], [0.1], [1], [3], [6], [10], [15], [25], [40]])

Use = tuple[str, Floats]
"""A curve's name, and the least and greatest ages at which a policy needs it."""


class Form(IntEnum):
    """How a life is written, which decides what can stay a symbol."""

    EQUATIONS = 0
    FITTED_WEAR = 1
    """Wear-out is fitted, so it can still be stretched and delayed."""
    FITTED_LIFE = 2


@ignore_float_errors()
def forms_of(life: Life, uses: list[Use], mutable: bool) -> Ints:
    """Each unit's `Form`. It has equations only if they match its exact curves in every use."""
    fitted = np.full(len(life.location), Form.FITTED_LIFE)
    uses = [use for use in uses if use[0] != OWN_CURVE]
    if mutable and type(life) is Life:
        delay_matters = any(name == "renewal_function" for name, _ in uses)
        fitted[life.wear_only | (not delay_matters)] = Form.FITTED_WEAR
    if type(life.wear) not in EQUATIONS:
        return fitted
    matches = np.ones(len(fitted), dtype=bool)
    try:
        for names, ages in _checked_ages(life, uses, mutable):
            written = LifeAt(life, Form.EQUATIONS, ages, ages, {} if mutable else None)
            for name in names:
                exact = getattr(life, name)(ages)
                # Subtraction from 1 leaves an absolute error, which shows only at the least ages.
                rounding = 1e-11 * (life.mean if name == "restricted_mean" else 0.1)
                error = np.abs(written.curve(name) - exact) - rounding
                matches &= ((error <= _EQUATION_TOLERANCE * exact) | (ages == 0)).all(axis=0)
    except NotImplementedError:
        return fitted
    return np.where(matches, Form.EQUATIONS, fitted)


def _checked_ages(life: Life, uses: list[Use], mutable: bool) -> Iterable[tuple[list[str], Floats]]:
    for ends in {id(ends): ends for _, ends in uses}.values():
        names = [name for name, ages in uses if ages is ends]
        low, high = np.broadcast_to(ends, (2, len(life.location)))
        ages = low * np.where(low > 0, high / low, 1.0) ** np.array([[0], [0.6], [0.85], [1]])
        if mutable:
            worn = life.location + life.wear.age_at(_CHECKED_HAZARDS)
            ages = np.concatenate([ages, np.clip(worn, low, high)])
        yield names, ages


def error_of(form: Form, name: str) -> float:
    """The relative error to which a curve is held."""
    return _EQUATION_TOLERANCE if form is Form.EQUATIONS else _FIT_TOLERANCE[name]


@dataclass(frozen=True)
class LifeAt:
    """The curves of some lives of one `Form`, at one age for each.

    With W for the curves of wear-out at the age T − location, c for `chance_rate` and p for
    `chance_share`:

        competing:  R = e^(−c·T)·R_W
        mixed:      R = p·e^(−c·T) + (1 − p)·R_W
    """

    life: Life
    form: Form
    age: Floats
    ends: Floats
    """The least and greatest values of `age`."""
    symbols: Mapping[str, Floats] | None
    """By key, what stands for each unit's parameter, with None for its stated number.

    Without symbols, the algebra need only hold between the `ends`.
    """
    share: Share = unnamed
    _known: dict[str, Floats] = field(default_factory=dict)

    def curve(self, name: str) -> Floats:
        if name not in self._known:
            whole = self.form is Form.FITTED_LIFE
            self._known[name] = self._fitted(name) if whole else getattr(self, f"_{name}")()
        return self._known[name]

    def pieces(self, name: str) -> Pieces:
        """The fit of one curve, of the whole life or of wear-out alone."""
        life, ends = self.life, np.broadcast_to(self.ends, (2, len(self.life.location)))
        if self.form is Form.FITTED_WEAR and life.location.any():
            life = Life(life.wear, np.zeros_like(life.location))
            ends = np.maximum(ends - self.life.location, NEAR**2 * life.mean)
        if self.symbols is not None:
            farthest = FAR * life.mean if name != "cumulative_hazard" else before_overflow(life)
            ends = np.stack([np.minimum(ends[0], NEAR * life.mean), np.maximum(ends[1], farthest)])
        if name == "renewal_function":
            life.renewal_function(ends[0])  # Tabulate once, for every piece to share.
        joints = np.clip(np.stack([life.location, life.location + life.wear.oldest]), *ends)
        edges = np.stack([ends[0], *joints, ends[1]])
        pieces = fit(lambda rows: getattr(life.take(rows), name), edges, _FIT_TOLERANCE[name])
        return pieces if self.symbols is None else extended(pieces)

    def _fitted(self, name: str) -> Floats:
        age = self._rounded_age if self.form is Form.FITTED_LIFE else self._wear_age
        return as_expressions(self.pieces(name), age, self.share)

    def _symbol(self, key: str, stated: Floats) -> Floats:
        return symbol_or(self.symbols, key, stated)

    @cached_property
    def _location(self) -> Floats:
        return self._symbol("location", self.life.location)

    @cached_property
    def _stretch(self) -> Floats:
        return self._symbol(STRETCH, np.ones(len(self.life.location)))

    @cached_property
    def _past_location(self) -> Floats:
        """max(age − location, 0). With d for it, a kink is rounded as d⁹/(d⁸ + width⁸)."""
        if not (delayed := self.life.location > 0).any():
            return self.age
        past, location = self.age.copy(), self.life.location[delayed]
        after = past[..., delayed] - self._location[delayed]
        positive = (after + np.abs(after)) / 2
        if (some := self._has_rounded_kink[delayed]).any():
            width = KINK_WIDTH * location[some]
            positive[some] = (
                width * (positive[some] / width) ** 9 / ((after[some] / width) ** 8 + 1)
            )
        # Just above zero, where powers and logarithms have no derivative.
        past[..., delayed] = self.share(positive + 1e-30 * location)
        return past

    @cached_property
    def _has_rounded_kink(self) -> Flags:
        # A solve stays on one side of a kink, and the check on numbers is of the curve itself.
        return has_kink(self.life) & (self.symbols is not None and self.age.dtype == object)

    @cached_property
    def _rounded_age(self) -> Floats:
        """For a fit of the whole life: the age, which pauses at a kink until wear has set in."""
        if not (some := self._has_rounded_kink).any():
            return self.age
        age, location = self.age.copy(), self.life.location[some]
        before = (age[some] + location - np.abs(age[some] - location)) / 2
        age[some] = self.share(before + self._past_location[some])
        return age

    @cached_property
    def _wear_age(self) -> Floats:
        return self._past_location / self._stretch if self.symbols else self._past_location

    @cached_property
    def _equations(self) -> Equations:
        return equations_of(self.life, self.symbols, self._wear_age, self.share)

    def _wear(self, name: str) -> Floats:
        return getattr(self._equations, name) if self.form is Form.EQUATIONS else self._fitted(name)

    def _chance(self, key: str = "chance_rate") -> Floats:
        return self._symbol(key, getattr(self.life, key))

    def _mixed(self, chance: Floats, wear: Floats) -> Floats:
        share = self._chance("chance_share")
        return share * chance + (1 - share) * wear

    def _cumulative_hazard(self) -> Floats:
        wear = self._wear("cumulative_hazard")
        if isinstance(self.life, CompetingLife):
            return self._chance() * self.age + wear
        if isinstance(self.life, MixedLife):
            chance = self._chance() * self.age
            return chance - log(self._mixed(np.ones(len(self._location)), exp(chance - wear)))
        return wear

    def _cdf(self) -> Floats:
        if isinstance(self.life, CompetingLife):
            return 1 - exp(-self._chance() * self.age) * (1 - self._wear("cdf"))
        if isinstance(self.life, MixedLife):
            return self._mixed(1 - exp(-self._chance() * self.age), self._wear("cdf"))
        return self._wear("cdf")

    def _restricted_mean(self) -> Floats:
        delayed = self.life.location > 0
        if isinstance(self.life, CompetingLife):
            rate = self._chance()
            total = self._equations.restricted_mean_with_chance(rate * self._stretch)
            total = total * self._stretch * exp(-rate * self._location)
            total[..., delayed] += exponential_integral(rate[delayed], self._before(delayed))
            return total
        total = self._wear("restricted_mean")
        total = total * self._stretch if self.symbols else total.copy()
        total[..., delayed] += self._before(delayed)
        if isinstance(self.life, MixedLife):
            return self._mixed(exponential_integral(self._chance(), self.age), total)
        return total

    def _before(self, delayed: Flags) -> Floats:
        """The part of the age that lies in the failure-free period."""
        return self.age[..., delayed] - self._past_location[..., delayed]

    def _renewal_function(self) -> Floats:
        return self._wear("renewal_function")


def own_pieces(
    family: Family, life: Life, ends: Floats, whole: bool, from_renewals: bool
) -> Pieces:
    """The fit of a policy's own curve between `ends` and, if `whole`, well beyond them.

    One that is made `from_renewals` can be no smoother than the renewal function.
    """
    tolerance = _FIT_TOLERANCE["renewal_function" if from_renewals else OWN_CURVE]
    if whole:
        farthest = np.minimum(FAR * life.mean, np.maximum(100 * ends[1], before_overflow(life)))
        farthest = np.where(np.isfinite(family(np.arange(len(farthest)))(farthest)), farthest, 0.0)
        ends = np.stack([1e-3 * ends[0], np.maximum(ends[1], farthest)])
    joints = np.clip(np.stack([life.location, life.oldest]), *ends)
    pieces = fit(family, np.stack([ends[0], *joints, ends[1]]), tolerance)
    return extended(pieces) if whole else pieces


def has_kink(life: Life) -> Flags:
    """Whether wear sets in faster than a square at the end of a failure-free period."""
    return (life.location > 0) & (life.wear.cumulative_hazard(1e-4 * life.wear.mean) > 1e-8)


def symbol_or(symbols: Mapping[str, Floats] | None, key: str, stated: Floats) -> Floats:
    """Each unit's symbol for a key, or its `stated` number if it has none."""
    if symbols is None or key not in symbols:
        return stated
    return np.where([symbol is None for symbol in symbols[key]], stated, symbols[key])


def equations_of(
    life: Life, symbols: Mapping[str, Floats] | None, age: Floats, share: Share = unnamed
) -> Equations:
    law: Any = life.wear
    parameters = {f.name: symbol_or(symbols, f.name, getattr(law, f.name)) for f in fields(law)}
    kinds = IN_BASIN if symbols is None else EQUATIONS
    return kinds[type(law)](law, parameters, age, share)


def same_age(life: Life, symbols: Mapping[str, Floats], age: Floats) -> Floats:
    """The age that is as far through the life of these symbols as `age` is through the stated."""
    worn = np.maximum(age - life.location, NEAR * life.wear.mean)
    if type(life.wear) in EQUATIONS:
        worn = equations_of(life, symbols, worn).same_age()
    worn = worn * symbol_or(symbols, STRETCH, np.ones(len(age)))
    return np.where(age > life.location, symbol_or(symbols, "location", life.location) + worn, age)


@ignore_float_errors()
def before_overflow(life: Life) -> Floats:
    """The greatest age, up to `FAR` lives, at which Λ is far from overflow, even when squared."""
    last = np.minimum(FAR * life.mean, life.oldest * (1 - 1e-9))
    age = bracketed_root(
        lambda rows: lambda age: np.log(life.take(rows).cumulative_hazard(age) / 1e40),
        life.mean,
        last,
        tolerance=1e-3,
    )
    return np.where(life.cumulative_hazard(last) > 1e40, age, last)

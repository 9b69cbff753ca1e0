"""Accelerated-failure-time regression: scale = `scale`·exp(Σ βⱼxⱼ), with one shape.

The search runs on centred and scaled covariates. Its `point` holds the law's `log_shape`, the
logarithm of the typical unit's scale, and the slopes. Intervals are Wald's, from the observed
information, on the logarithm of anything positive.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from scipy import special

from maintopt.errors import InputError, option
from maintopt.lifetime.fitting.families import FAMILIES, Family
from maintopt.lifetime.fitting.fit import (
    LawFit,
    Unfittable,
    WearOut,
    check_choices,
    fit_law,
    searched_shapes,
)
from maintopt.lifetime.fitting.likelihood import Interval
from maintopt.lifetime.fitting.lives import Lives
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.wording import counted, first_few, listed, remedy, shown, some_names

_STEP, _MAX_ITERATIONS = 1e-4, 100
_UNDETERMINED = 30.0
"""A standard error of a logarithm from which the likelihood is taken to be flat."""
Values = Mapping[str, Any]
"""A unit's value of each covariate, by column."""


@dataclass(frozen=True)
class Covariate:
    """One column of the records, and its terms in the regression.

    Attributes:
        name: Its heading.
        typical: Its mean over the records or, for a category, its commonest value.
        spread: Its standard deviation, or 1 for a category.
        seen: Its least and greatest values or, for a category, all of them, the commonest first.
    """

    name: str
    typical: Any
    spread: float
    seen: tuple[Any, ...]

    @property
    def is_category(self) -> bool:
        return isinstance(self.typical, str)

    def terms(self, values: np.ndarray) -> Floats:
        """By value and term."""
        if self.is_category:
            return (values[:, None] == np.array(self.seen[1:], object)).astype(float)
        return (values[:, None] - self.typical) / self.spread

    def read(self, value: Any) -> Any:
        """An asset's value, as the records would hold it."""
        if value is None or value != value or not str(value).strip():
            problem = f"{shown(self.name)} is missing, and the life depends on it."
            advice = f"Give a value, such as {shown(self.seen[0])}."
        elif self.is_category:
            text = f"{value:g}" if isinstance(value, float) else str(value).strip()
            alike = [known for known in self.seen if known.casefold() == text.casefold()]
            if alike:
                return text if text in alike else alike[0]
            problem = f"the records have no unit whose {shown(self.name)} is {shown(text)}."
            advice = remedy(text, self.seen)
        else:
            with suppress(TypeError, ValueError):
                if math.isfinite(number := float(value)):
                    return number
            problem = f"{shown(value)} is not a number, as {shown(self.name)} is in the records."
            advice = f"Give one, such as {shown(self.seen[0])}."
        raise InputError.at("", problem, advice, self.name, value)


@dataclass(frozen=True, eq=False)
class Regression:
    """The log-likelihood of lives that each have their own scale."""

    family: Family
    lives: Lives
    design: Floats
    """By row of lives and term. The first term is 1."""
    log_shapes: tuple[float, float]

    @cached_property
    def _kinds(self) -> tuple[np.ndarray, ...]:
        lives = self.lives
        exact, found = lives.low == lives.high, (lives.low < lives.high) & (lives.high < np.inf)
        return tuple(map(np.flatnonzero, (exact, ~exact, found, lives.entry > 0)))

    def by_row(self, log_shape: float, log_scale: Floats) -> Floats:
        lives, (exact, censored, found, late) = self.lives, self._kinds
        shape, scale = np.array([log_shape]), np.exp(log_scale)
        worn = self.family.standard(shape).cumulative_hazard
        low, terms = np.maximum(lives.low, lives.entry) / scale, np.empty(len(scale))
        terms[exact] = self.family.log_density(shape, low[exact]) - log_scale[exact]
        terms[censored] = -worn(low[censored])
        terms[found] += np.log(-np.expm1(-terms[found] - worn(lives.high[found] / scale[found])))
        terms[late] += worn(lives.entry[late] / scale[late])
        return terms

    @ignore_float_errors()
    def __call__(self, point: Floats, weight: Floats) -> float:
        total = float(weight @ self.by_row(point[0], self.design @ point[1:]))
        return total if math.isfinite(total) else -math.inf

    @ignore_float_errors()
    def derivatives(self, point: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """The gradient and the observed information, by central differences in each row."""
        design, log_scale = self.design, self.design @ point[1:]
        step = _STEP / max(math.exp(point[0]), 1)

        def at(shape: int, scale: int) -> Floats:
            return weight * self.by_row(point[0] + shape * _STEP, log_scale + scale * step)

        middle, shorter, longer = at(0, 0), at(0, -1), at(0, 1)
        gradient, information = np.zeros(len(point)), np.eye(len(point))
        gradient[1:] = (longer - shorter) @ design / (2 * step)
        information[1:, 1:] = design.T * (2 * middle - shorter - longer) @ design / step**2
        if self.log_shapes[0] < self.log_shapes[1]:
            wider, narrower = at(-1, 0), at(1, 0)
            gradient[0] = (narrower - wider).sum() / (2 * _STEP)
            information[0, 0] = (2 * middle - wider - narrower).sum() / _STEP**2
            mixed = at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)
            information[0, 1:] = information[1:, 0] = mixed @ design / (4 * _STEP * step)
        return gradient, information

    def maximise(self, point: Floats, weight: Floats) -> tuple[Floats, bool]:
        """Newton's method with a line search. Gives the last point, and whether it is a peak."""
        height = self(point, weight)
        for _ in range(_MAX_ITERATIONS):
            gradient, information = self.derivatives(point, weight)
            if not np.isfinite(information).all():
                break
            curvature, axes = np.linalg.eigh(information)
            step = axes @ (gradient @ axes / np.maximum(np.abs(curvature), 1e-9))
            if step @ gradient < 1e-9:
                return point + step * (np.abs(step).max() < 1e-3), bool(curvature[0] > 0)
            for share in 0.5 ** np.arange(30) / max(np.abs(step).max(), 1):
                trial = point + share * step
                trial[0] = np.clip(trial[0], *self.log_shapes)
                if (higher := self(trial, weight)) > height:
                    break
            else:
                return point, bool(step @ gradient < 1e-5 and curvature[0] > 0)
            point, height = trial, higher
        return point, False


@dataclass(frozen=True, eq=False)
class CovariateFit:
    """A law whose scale depends on covariates, fitted by maximum likelihood.

    Attributes:
        covariates: The columns, with their typical values and the values seen.
        log_likelihood: The maximum of the log-likelihood.
        aic: Akaike's information criterion, which counts the coefficients.
        adjusted: The lives, each rescaled to what it would have been in a typical unit.
        typical: The law of a typical unit, as fitted to `adjusted`. Its own intervals take the
            coefficients as known.
        regression: The likelihood.
        point: The fit in its coordinates.
        covariance: That of `point`.
    """

    covariates: tuple[Covariate, ...]
    log_likelihood: float
    aic: float
    adjusted: Lives = field(repr=False)
    typical: LawFit
    regression: Regression = field(repr=False)
    point: Floats = field(repr=False)
    covariance: Floats = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        """The law where every number is 0 and every category is at its commonest value.

        Its scale overflows or underflows if 0 is very far from the values seen.
        """
        return self._parameters(self._origin)

    @property
    def coefficients(self) -> dict[str, Any]:
        """β by column. A category has a β for each of its values, which is 0 for the commonest."""
        return self._by_column(lambda term, spread: float(self.point[term] / spread), 0.0)

    @property
    def coefficient_intervals(self) -> dict[str, Any]:
        """The confidence interval of each of the `coefficients`."""

        def interval(term: int, spread: float) -> Interval:
            half = self._z * math.sqrt(self.covariance[term, term])
            low, high = (self.point[term] + np.array([-half, half])) / spread
            return float(low), float(high)

        return self._by_column(interval, (0.0, 0.0))

    @cached_property
    @ignore_float_errors()
    def confidence(self) -> dict[str, Interval]:
        """The confidence intervals of the `parameters`, by the delta method."""
        shifts = 1e-6 * np.eye(len(self.point))
        moved = self.laws(self.point + np.r_[shifts, -shifts], self._origin[None])
        intervals: dict[str, Interval] = {}
        for key, best in self.parameters.items():
            values = moved[key][:, 0] if key == "mu" else np.log(moved[key][:, 0])
            slope = np.subtract(*values.reshape(2, -1)) / 2e-6
            half = self._z * np.sqrt(slope @ self.covariance @ slope) * np.array([-1, 1])
            ends = (best + half if key == "mu" else best * np.exp(half)).tolist()
            low, high = (end if math.isfinite(end) else None for end in ends)
            intervals[key] = low, high
        return intervals

    def parameters_for(self, values: Values) -> dict[str, float]:
        """The law of a unit with these values. Raises `InputError` for one that has no meaning."""
        return self._parameters(self.terms([values])[0])

    def extrapolations(self, values: Values) -> list[str]:
        """A warning for each of a unit's values that is outside the range seen."""
        return [
            f"{shown(column.name)} is {value:g}, and the records cover only {column.seen[0]:g} to "
            f"{column.seen[1]:g}, so this life is an extrapolation."
            for column in self.covariates
            if not column.is_category
            and not column.seen[0]
            <= (value := column.read(values.get(column.name)))
            <= column.seen[1]
        ]

    def terms(self, units: Sequence[Values]) -> Floats:
        """The rows of the design for these units."""
        columns = {
            column.name: np.array([column.read(unit.get(column.name)) for unit in units])
            for column in self.covariates
        }
        return _design(self.covariates, columns)

    @ignore_float_errors()
    def laws(self, points: Floats, terms: Floats) -> dict[str, Floats]:
        """Each parameter, by point and unit."""
        log_shape, log_scale = np.broadcast_arrays(points[:, :1], points[:, 1:] @ terms.T)
        found = self.regression.family.parameters(log_shape, np.exp(log_scale))
        if self.typical.fixed_shape:
            found["shape"] = np.full_like(log_shape, self.typical.parameters["shape"])
        return found

    def _parameters(self, terms: Floats) -> dict[str, float]:
        return {key: x.item() for key, x in self.laws(self.point[None], terms[None]).items()}

    @cached_property
    def _origin(self) -> Floats:
        zero = {c.name: c.typical if c.is_category else 0.0 for c in self.covariates}
        return np.asarray(self.terms([zero])[0])

    @property
    def _z(self) -> float:
        return float(special.ndtri((1 + self.typical.confidence_level) / 2))

    def _by_column(self, figure: Callable[[int, float], Any], reference: Any) -> dict[str, Any]:
        term, found = count(2), dict[str, Any]()
        for column in self.covariates:
            if column.is_category:
                others = {value: figure(next(term), 1.0) for value in column.seen[1:]}
                found[column.name] = {column.typical: reference, **others}
            else:
                found[column.name] = figure(next(term), column.spread)
        return found


def fit_covariates(
    lives: Lives, law: str = "weibull", shape: float | None = None, confidence: float = 0.95
) -> CovariateFit:
    """As `fit_law`, with a scale that depends on `lives.covariates`. Raises `Unfittable`."""
    check_choices(law, shape, confidence)
    family, rows = FAMILIES[law], lives.count > 0
    columns = {name: values[rows] for name, values in lives.covariates.items()}
    lives = Lives(lives.low[rows], lives.high[rows], lives.count[rows], lives.entry[rows])
    # This refuses, in the usual words, the records that no law could fit.
    start = fit_law(lives, "exponential").mean
    log_shapes = searched_shapes(law, shape)
    free_shape = log_shapes[0] < log_shapes[1]
    covariates = tuple(_covariate(name, values, lives) for name, values in columns.items())
    regression = Regression(family, lives, _design(covariates, columns), log_shapes)
    _check_determined(covariates, regression, free_shape)

    point = np.r_[
        np.clip(0, *log_shapes), math.log(start), np.zeros(regression.design.shape[1] - 1)
    ]
    with suppress(Unfittable):
        pooled = fit_law(lives, law, shape).estimate
        scale = pooled.likelihood.scale(pooled.log_shape, pooled.level)
        point[:2] = pooled.log_shape[0], math.log(scale[0])
    point, is_peak = regression.maximise(point, lives.count)
    covariance = np.full((len(point),) * 2, np.inf)
    if is_peak:
        covariance = np.linalg.inv(regression.derivatives(point, lives.count)[1])
        covariance[0, 0] *= free_shape
    if not np.diag(covariance).max() < _UNDETERMINED**2:
        raise Unfittable.at(
            "",
            f"the records do not determine a {law} law together with the effect of "
            f"{some_names(list(columns))}: the likelihood has no finite maximum.",
            "Add failures at other values, drop a covariate, or fix the shape of a Weibull law, as "
            f"in {option('shape', 2)}.",
        )
    factor = np.exp(-regression.design[:, 1:] @ point[2:])
    adjusted = Lives(lives.low * factor, lives.high * factor, lives.count, lives.entry * factor)
    height = regression(point, lives.count)
    aic = 2 * (len(point) - 1 + free_shape - height)
    typical = fit_law(adjusted, law, shape, confidence)
    return CovariateFit(covariates, height, aic, adjusted, typical, regression, point, covariance)


def covariate_wear_out(lives: Lives, confidence: float = 0.95) -> WearOut:
    """As `wear_out_test`, with the covariates in both laws. Its fit is that of a typical unit."""
    try:
        weibull = fit_covariates(lives, "weibull", None, confidence)
        log_ratio = weibull.log_likelihood - fit_covariates(lives, "exponential").log_likelihood
    except Unfittable:
        return WearOut("untested")
    return WearOut.by_ratio(weibull.typical, log_ratio)


def _design(covariates: Sequence[Covariate], columns: Mapping[str, np.ndarray]) -> Floats:
    terms = np.hstack([column.terms(columns[column.name]) for column in covariates])
    return np.c_[np.ones(len(terms)), terms]


def _covariate(name: str, values: np.ndarray, lives: Lives) -> Covariate:
    seen, place = np.unique(values, return_inverse=True)
    if len(seen) == 1:
        raise Unfittable.at(
            "",
            f"{shown(name)} is {shown(seen.tolist()[0])} in every record, so nothing shows its "
            "effect.",
            "Add units with other values, or drop this covariate.",
        )
    if values.dtype.kind in "fiu":
        mean = float(np.average(values, weights=lives.count))
        spread = math.sqrt(np.average((values - mean) ** 2, weights=lives.count))
        return Covariate(name, mean, spread, (float(seen[0]), float(seen[-1])))
    if len(unfailed := seen[np.bincount(place, np.isfinite(lives.high)) == 0]):
        which = first_few(unfailed.tolist(), 3, shown, "or")
        raise Unfittable.at(
            "",
            f"no unit whose {shown(name)} is {which} has failed, so nothing shows how long those "
            "last.",
            "Merge them with a like value, leave those units out, or drop this covariate.",
        )
    ranked = seen[np.argsort(-np.bincount(place, lives.count), kind="stable")].tolist()
    return Covariate(name, ranked[0], 1.0, tuple(ranked))


def _check_determined(
    covariates: Sequence[Covariate], regression: Regression, free_shape: bool
) -> None:
    """Refuse too few failures, and terms that the records cannot tell apart."""
    design, lives = regression.design, regression.lives
    if lives.failures < (needed := design.shape[1] + free_shape):
        raise Unfittable.at(
            "",
            f"{counted(lives.failures, 'failure')} cannot show both the life and the effect of "
            f"{some_names([column.name for column in covariates])}. That takes at least {needed}.",
            "Add more records, or drop a covariate.",
        )
    owners = [c.name for c in covariates for _ in range(len(c.seen) - 1)]
    for terms, where in ((design, "record"), (design[np.isfinite(lives.high)], "failure")):
        sizes, axes = np.linalg.eigh(terms.T @ terms)
        if sizes[0] > 1e-11 * sizes[-1]:
            continue
        tied = list(dict.fromkeys(np.array(owners)[np.abs(axes[1:, 0]) > 1e-4].tolist()))
        if len(tied) == 1:
            problem = f"{shown(tied[0])} is the same in every {where}, so its effect is unknown."
            advice = "Add failures at other values, or drop this covariate."
        else:
            problem = (
                f"{listed(map(shown, tied), 'and')} move together in every {where}, so their "
                "effects cannot be told apart."
            )
            advice = "Drop one of them."
        raise Unfittable.at("", problem, advice)

"""Maximum-likelihood fits of one law or of all, and the likelihood-ratio test for wear-out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from maintopt.errors import InputError, option
from maintopt.lifetime.fitting.closed_form import WeibullProfile
from maintopt.lifetime.fitting.families import FAMILIES, LOGNORMAL_MU_RANGE
from maintopt.lifetime.fitting.likelihood import (
    ANGLES,
    LEVELS,
    Contour,
    Interval,
    Likelihood,
    profile_intervals,
    quantities,
    trace_contour,
)
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.terms import Terms
from maintopt.numerics import Floats

FITTED_LAWS = tuple(FAMILIES)
CANDIDATES = ("weibull", "gamma", "lognormal", "normal", "exponential")
"""The laws among which "best" chooses. One more would change the answers of existing plans."""
_MARGIN = 0.1
"""Nearer than this to an end of its range, a log-shape is left to the general search."""
_FEW_ROWS = 1200
"""With so few, merging ties would cost more than it saves."""
_FLAT_LIKELIHOOD = 1e-7
_MAX_MEDIAN_RATIO = 1e9
# Every law fitted to the same lives shares this work.
_CONDENSED: WeakKeyDictionary[Lives, Terms] = WeakKeyDictionary()
_NO_MAXIMUM = "the likelihood has no finite maximum"
_TOO_VARIED = {
    "normal": "the lives vary more than a normal law cut off at zero can",
    "gompertz": "its failure rate must rise with age, and a constant one fits these records better",
}


class Unfittable(InputError):
    """The records do not determine the law. The message says why, but not in which file."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The coordinates at which a likelihood is greatest, over the range `log_shapes`."""

    likelihood: Likelihood
    log_shape: Floats
    level: Floats
    log_shapes: tuple[float, float]


@dataclass(frozen=True, eq=False)
class LawFit:
    """One law, fitted to lives by maximum likelihood.

    Attributes:
        law: The name of the law in a plan.
        parameters: The fitted parameters, by their keys in a plan.
        log_likelihood: The maximum of the log-likelihood.
        aic: Akaike's information criterion (1974). The law with the lowest fits best.
        mean: The mean life.
        b10: The age by which 10% have failed.
        fixed_shape: Whether the shape was given, and not fitted.
        confidence_level: The level of the confidence intervals, such as 0.95.
        estimate: The same fit in the coordinates of the likelihood.
        repair: What work orders were taken to do to a unit's age: "perfect", "minimal" or
            "partial".
    """

    law: str
    parameters: dict[str, float]
    log_likelihood: float
    aic: float
    mean: float
    b10: float
    fixed_shape: bool
    confidence_level: float
    estimate: Estimate = field(repr=False)
    repair: str = field(default="perfect", kw_only=True)

    @cached_property
    def _contour(self) -> Contour:
        at = self.estimate
        fall = special.chdtri(1, 1 - self.confidence_level) / 2
        threshold = at.likelihood(at.log_shape, at.level) - fall
        is_free = self.law == "weibull" and at.log_shapes == at.likelihood.family.log_shapes
        weibull = WeibullProfile.of(at.likelihood) if is_free else None
        if weibull and (found := weibull.contour(self.parameters["shape"], threshold, ANGLES)):
            return Contour(*(part[0] for part in found))
        return trace_contour(at.likelihood, at.log_shape, at.level, at.log_shapes, threshold)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """Profile-likelihood confidence intervals for the parameters, `mean` and `b10`."""
        at = self.estimate
        found = profile_intervals(at.likelihood, at.log_shape, at.level, self._contour)
        return found | ({"shape": (self.parameters["shape"],) * 2} if self.fixed_shape else {})

    @property
    def confidence(self) -> dict[str, Interval]:
        """The intervals of the parameters alone."""
        return {key: self.intervals[key] for key in self.parameters}

    def failed_by(self, age: Floats) -> Floats:
        """The share of units that fail by each age."""
        return self._failed_by(age, self.estimate.log_shape, self.estimate.level)

    def failed_by_bounds(self, age: Floats) -> tuple[Floats, Floats]:
        """The lower and upper likelihood-ratio confidence bounds on `failed_by`, age by age."""
        log_shape, level, _ = self._contour
        shares = self._failed_by(np.asarray(age)[..., None], log_shape.ravel(), level.ravel())
        return np.fmin.reduce(shares, axis=-1), np.fmax.reduce(shares, axis=-1)

    def cumulative_hazard(self, age: Floats) -> Floats:
        """The failures to expect by each age, if each is repaired minimally."""
        return self._cumulative_hazard(age, self.estimate.log_shape, self.estimate.level)

    def _failed_by(self, age: Floats, log_shape: Floats, level: Floats) -> Floats:
        return -np.expm1(-self._cumulative_hazard(age, log_shape, level))

    def _cumulative_hazard(self, age: Floats, log_shape: Floats, level: Floats) -> Floats:
        likelihood = self.estimate.likelihood
        with np.errstate(all="ignore"):
            standard = age / likelihood.scale(log_shape, level)
            return likelihood.family.standard(log_shape).cumulative_hazard(standard)

    def hazard(self, age: Floats) -> Floats:
        """The failure rate of the fitted law at each age."""
        likelihood, log_shape = self.estimate.likelihood, self.estimate.log_shape
        scale = likelihood.scale(log_shape, self.estimate.level)
        return likelihood.family.standard(log_shape).hazard(age / scale) / scale

    def standard_quantile(self, share: Floats) -> Floats:
        """The age by which each share has failed, in multiples of the law's scale."""
        return FAMILIES[self.law].age_at(self.estimate.log_shape, -np.log1p(-share))


@dataclass(frozen=True)
class WearOut:
    """The likelihood-ratio test of a constant hazard against a Weibull law.

    Attributes:
        verdict: "wear_out", "early_failures", "not_shown", or "untested" if no shape can be fitted.
        p_value: The chance of evidence this strong if the hazard were constant.
        weibull: The Weibull fit that was tested.
    """

    verdict: str
    p_value: float | None = None
    weibull: LawFit | None = None

    @classmethod
    def of(cls, weibull: LawFit, p_value: float, rises: bool) -> "WearOut":
        """The verdict, at the fit's level of confidence."""
        trend = "wear_out" if rises else "early_failures"
        is_shown = p_value < 1 - weibull.confidence_level
        return cls(trend if is_shown else "not_shown", p_value, weibull)

    @classmethod
    def by_ratio(cls, weibull: LawFit, gain: float, freedom: int = 1) -> "WearOut":
        """The verdict from the `gain` in log-likelihood over a constant rate."""
        p_value = float(special.chdtrc(freedom, max(2 * gain, 0.0)))
        return cls.of(weibull, p_value, weibull.parameters["shape"] > 1)


def check_choices(law: str, shape: float | None, confidence: float) -> None:
    """Refuse a request that no records could meet."""
    if law not in FAMILIES:
        remedy = f"Use one of {', '.join(FAMILIES)}."
        raise InputError.at("", f"the law {law!a} cannot be fitted.", remedy, "law", law)
    if not 0.5 <= confidence <= 0.9999:
        problem = f"confidence {confidence:g} is out of range."
        remedy = "Use 0.5 to 0.9999, as in 0.95 for 95%."
        raise InputError.at("", problem, remedy, "confidence", confidence)
    if shape is None:
        return
    if (shapes := FAMILIES[law].shapes) is None:
        remedy = "Drop it, or use weibull or gamma."
        raise InputError.at("", f"the {law} law has no shape to fix.", remedy, "shape", shape)
    if not shapes[0] <= shape <= shapes[1]:
        problem = f"shape {shape:g} is out of range for the {law} law."
        remedy = f"It must be from {shapes[0]:g} to {shapes[1]:g}."
        raise InputError.at("", problem, remedy, "shape", shape)


def searched_shapes(law: str, shape: float | None) -> tuple[float, float]:
    """The range of `log_shape` in a fit, which is one point if the shape is fixed."""
    family = FAMILIES[law]
    return family.log_shapes if shape is None else (float(family.log_shape_of(shape)),) * 2


def fit_law(lives: Lives, law: str, shape: float | None = None, confidence: float = 0.95) -> LawFit:
    """The maximum-likelihood fit, with `shape` fixed if it is given. Raises `Unfittable`."""
    check_choices(law, shape, confidence)
    family, log_shapes = FAMILIES[law], searched_shapes(law, shape)
    free_shape = log_shapes[0] < log_shapes[1]
    _check_identifiable(lives, free_shape)
    terms, condensed = _terms(lives)
    estimate = _estimate(Likelihood(family, condensed), log_shapes)

    at_maximum = quantities(estimate.likelihood, estimate.log_shape, estimate.level)
    figures = {key: float(values[0]) for key, values in at_maximum.items()}
    parameters = {key: figures[key] for key in family.parameters(estimate.log_shape, np.ones(1))}
    if shape is not None:
        parameters["shape"] = float(shape)
    log_likelihood = float(Likelihood(family, terms)(estimate.log_shape, estimate.level)[0])
    log_likelihood -= float(terms.exact.weight.sum()) * math.log(terms.unit)
    _check_plausible(estimate, [log_likelihood, *figures.values()], parameters)
    aic = 2 * (1 + free_shape - log_likelihood)
    mean, b10 = figures["mean"], figures["b10"]
    return LawFit(
        law, parameters, log_likelihood, aic, mean, b10, shape is not None, confidence, estimate
    )


def laws_with(shape: float | None, laws: Iterable[str] = CANDIDATES) -> list[str]:
    """Those of the laws that can take this fixed shape, if there is one."""
    return [law for law in laws if shape is None or FAMILIES[law].shapes]


def rank_laws(
    lives: Lives,
    shape: float | None = None,
    confidence: float = 0.95,
    laws: Iterable[str] = CANDIDATES,
) -> tuple[list[LawFit], dict[str, str]]:
    """The fits, best first by AIC, and the reason for each law that has none."""
    fits, failed = [], {}
    for law in laws_with(shape, laws):
        try:
            fits.append(fit_law(lives, law, shape, confidence))
        except Unfittable as error:
            failed[law] = str(error)
    return sorted(fits, key=lambda fit: fit.aic), failed


def wear_out_test(lives: Lives, confidence: float = 0.95, weibull: LawFit | None = None) -> WearOut:
    """Whether the hazard is shown to rise, or to fall. `weibull` saves fitting that law again."""
    try:
        weibull = weibull or fit_law(lives, "weibull", None, confidence)
        log_ratio = weibull.log_likelihood - fit_law(lives, "exponential").log_likelihood
    except Unfittable:
        return WearOut("untested")
    return WearOut.by_ratio(weibull, log_ratio)


def _terms(lives: Lives) -> tuple[Terms, Terms]:
    """The terms of the likelihood, in full and condensed."""
    terms = Terms.of(lives)
    if len(lives.low) <= _FEW_ROWS and not len(terms.interval_starts):
        return terms, terms
    if lives not in _CONDENSED:
        _CONDENSED[lives] = terms.condensed()
    return terms, _CONDENSED[lives]


def _estimate(likelihood: Likelihood, log_shapes: tuple[float, float]) -> Estimate:
    """The maximum. One at an end of the range of shapes is refused."""
    is_free = log_shapes[0] < log_shapes[1]
    if weibull := WeibullProfile.of(likelihood):
        found = np.log(weibull.maximum()[0]) if is_free else np.zeros((1, 1))
        log_shape = np.clip(found, *log_shapes)
        level = weibull.at(np.exp(log_shape))[0]
        is_inside = log_shapes[0] + _MARGIN < found[0, 0] < log_shapes[1] - _MARGIN
        if (is_inside or not is_free) and np.isfinite(level[0, 0]):
            return Estimate(likelihood, log_shape[0], level[0], log_shapes)
    log_shape, level, profile = likelihood.search(log_shapes)
    at_ends = max(profile[0], profile[-1])
    if is_free and at_ends > likelihood(log_shape, level)[0] - _FLAT_LIKELIHOOD:
        truncated = len(likelihood.terms.truncated.age) > 0
        raise _maximum_at_boundary(likelihood.family.name, profile[-1] > profile[0], truncated)
    return Estimate(likelihood, log_shape, level, log_shapes)


def _check_plausible(
    estimate: Estimate, figures: list[float], parameters: dict[str, float]
) -> None:
    family = estimate.likelihood.family
    if family.name == "loglogistic" and family.shapes and parameters["shape"] < family.shapes[0]:
        raise Unfittable.at(
            "",
            f"the best-fitting loglogistic law has a shape of {parameters['shape']:.3g}. At 1 or "
            "less its failure rate only falls with age, and it has no finite mean life.",
            f"Try {option('law', 'weibull')} or {option('law', 'lognormal')}.",
        )
    least_mu, greatest_mu = LOGNORMAL_MU_RANGE
    with np.errstate(all="ignore"):
        hazards = np.array([math.log(2), math.exp(estimate.level[0])])
        median_ratio = np.divide(*family.age_at(estimate.log_shape, hazards))
    if not (
        np.isfinite(figures).all()
        and LEVELS[0] < estimate.level[0] < LEVELS[1]
        and 1 / _MAX_MEDIAN_RATIO**2 < median_ratio < _MAX_MEDIAN_RATIO
        and (family.name != "lognormal" or least_mu <= parameters["mu"] <= greatest_mu)
    ):
        free_shape = estimate.log_shapes[0] < estimate.log_shapes[1]
        remedy = _fix_the_shape() if free_shape else "Try another shape, or add more records."
        raise Unfittable.at(
            "",
            f"the best-fitting {family.name} law puts the typical life implausibly far from every "
            "age in the records.",
            remedy,
        )


def _check_identifiable(lives: Lives, free_shape: bool) -> None:
    """Refuse records for which no law, or none with a free shape, has a maximum likelihood."""
    counted = lives.count > 0
    low, high, entry = lives.low[counted], lives.high[counted], lives.entry[counted]
    if not np.isfinite(high).any():
        raise Unfittable.at(
            "",
            "no failure was recorded, and suspensions alone cannot say when units fail.",
            "Check the status codes. For a lower bound on the life (Weibayes), fix the shape of a "
            f"Weibull law, as in {option('shape', 2)}.",
        )
    if (high == 0).any():
        raise Unfittable.at(
            "",
            "a failure is recorded at age 0, which no life law describes.",
            "Remove units that were dead on arrival, or give an interval from 0 to the age at "
            "which it was found.",
        )
    if (low <= entry).all():
        raise Unfittable.at(
            "",
            f"{_NO_MAXIMUM}: no unit is known to have worked for any time while it was observed.",
            "Add the units that were still working at an inspection, or the ages at failure.",
        )
    if free_shape and low.max() <= high.min():
        failed = np.isfinite(high)
        if (low[failed] < high[failed]).any():
            pattern = f"every failure could have been at the one age {high.min():.12g}"
        elif lives.failures == 1:
            pattern = f"the only failure is at {high.min():.12g}"
        else:
            pattern = f"all {lives.failures:,} failures are at {high.min():.12g}"
        raise Unfittable.at(
            "",
            f"{_NO_MAXIMUM}: {pattern}, and no unit is known to have lasted longer, so nothing "
            "shows how lives vary.",
            _fix_the_shape(),
        )


def _maximum_at_boundary(law: str, narrowing: bool, truncated: bool) -> Unfittable:
    """The error for a likelihood that is still rising at the end of the law's range."""
    if narrowing:
        reason = "the failures are too close together to show how lives vary"
        remedy = _fix_the_shape()
    elif law in _TOO_VARIED:
        reason = _TOO_VARIED[law]
        remedy = f"Try {option('law', 'weibull')} or {option('law', 'exponential')}."
    else:
        reason, remedy = "it keeps rising as the law spreads out", _fix_the_shape()
        if truncated:
            remedy = "Check the entry ages, and add units that were observed from new."
    problem = f"{_NO_MAXIMUM} within the range of the {law} law: {reason}."
    return Unfittable.at("", problem, remedy)


def _fix_the_shape() -> str:
    return (
        "Fix the shape of a Weibull law from experience of similar units, as in "
        f"{option('shape', 2)}, or add more records."
    )

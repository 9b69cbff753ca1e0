"""Maximum-likelihood fits of one law or of all, and the test for wear-out."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from maintopt.errors import InputError
from maintopt.lifetime.fitting.confidence import Interval, intervals, quantities
from maintopt.lifetime.fitting.families import FAMILIES, LARGEST_LOG_MEDIAN
from maintopt.lifetime.fitting.likelihood import LEVELS, Likelihood
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.refusals import FIX_THE_SHAPE, Unfittable, check_informative, runaway
from maintopt.lifetime.fitting.terms import Terms
from maintopt.numerics import Floats

FITTED_LAWS = tuple(FAMILIES)
_SCAN_NODES = 17
_FLAT = 1e-7
_FURTHEST = 1e9
# Every law fitted to the same lives shares this work.
_CONDENSED: WeakKeyDictionary[Lives, Terms] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a likelihood is greatest, over the range `forms`."""

    likelihood: Likelihood
    form: Floats
    level: Floats
    forms: tuple[float, float]


@dataclass(frozen=True, eq=False)
class LawFit:
    law: str
    parameters: dict[str, float]
    """By their keys in a plan."""
    log_likelihood: float
    aic: float
    mean: float
    b10: float
    """The age by which 10% have failed."""
    fixed_shape: bool
    confidence_level: float
    peak: Peak = field(repr=False)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """Likelihood-ratio intervals for the parameters, `mean` and `b10`."""
        peak = self.peak
        found = intervals(peak.likelihood, peak.form, peak.level, peak.forms, self.confidence_level)
        return found | ({"shape": (self.parameters["shape"],) * 2} if self.fixed_shape else {})

    @property
    def confidence(self) -> dict[str, Interval]:
        """The intervals of the parameters alone."""
        return {key: self.intervals[key] for key in self.parameters}

    def failed_by(self, age: Floats) -> Floats:
        """The share of units that fail by each age."""
        likelihood, form = self.peak.likelihood, self.peak.form
        with np.errstate(all="ignore"):
            standard = age / likelihood.scale(form, self.peak.level)
            return -np.expm1(-likelihood.family.standard(form).cumulative_hazard(standard))


@dataclass(frozen=True)
class WearOut:
    """The likelihood-ratio test of a constant hazard against a Weibull law."""

    verdict: str
    """`wear_out`, `early_failures`, `not_shown`, or `untested` if no shape can be estimated."""
    p_value: float | None = None
    weibull: LawFit | None = None


def check_choices(law: str, shape: float | None, confidence: float) -> None:
    """Refuse a request that no records could meet."""
    if law not in FAMILIES:
        raise InputError(f"the law {law!a} cannot be fitted. Use one of {', '.join(FAMILIES)}.")
    if not 0.5 <= confidence <= 0.9999:
        raise InputError(
            f"confidence {confidence:g} is out of range. Use 0.5 to 0.9999, as in 0.95 for 95%."
        )
    if shape is None:
        return
    if (shapes := FAMILIES[law].shapes) is None:
        raise InputError(f"the {law} law has no shape to fix. Drop it, or use weibull or gamma.")
    if not shapes[0] <= shape <= shapes[1]:
        raise InputError(
            f"shape {shape:g} is out of range for the {law} law. It must be from {shapes[0]:g} "
            f"to {shapes[1]:g}."
        )


def fit_law(lives: Lives, law: str, shape: float | None = None, confidence: float = 0.95) -> LawFit:
    """The likeliest law of its kind, with `shape` fixed if it is given. Raises `Unfittable`."""
    check_choices(law, shape, confidence)
    family = FAMILIES[law]
    forms = family.forms if shape is None else (math.log(shape), math.log(shape))
    free_form = forms[0] < forms[1]
    check_informative(lives, free_form)
    peak = _find_peak(Likelihood(family, _condensed_terms(lives)), forms)

    figures = {
        k: float(v[0]) for k, v in quantities(peak.likelihood, peak.form, peak.level).items()
    }
    parameters = {key: figures[key] for key in family.parameters(peak.form, np.ones(1))}
    if shape is not None:
        parameters["shape"] = float(shape)
    terms = Terms.of(lives)
    height = float(Likelihood(family, terms)(peak.form, peak.level)[0])
    height -= float(terms.failed.weight.sum()) * math.log(terms.unit)
    _check_sane(peak, [height, *figures.values()], parameters)
    aic = 2 * (1 + free_form - height)
    mean, b10 = figures["mean"], figures["b10"]
    return LawFit(law, parameters, height, aic, mean, b10, shape is not None, confidence, peak)


def rank_laws(
    lives: Lives, shape: float | None = None, confidence: float = 0.95
) -> tuple[list[LawFit], dict[str, str]]:
    """The fits, best first by AIC, and the reason for each law that has none.

    With `shape`, the candidates are the laws that have one.
    """
    fits, failed = [], {}
    for law, family in FAMILIES.items():
        if shape is None or family.shapes:
            try:
                fits.append(fit_law(lives, law, shape, confidence))
            except Unfittable as error:
                failed[law] = str(error)
    return sorted(fits, key=lambda fit: fit.aic), failed


def judge_wear_out(
    lives: Lives, confidence: float = 0.95, weibull: LawFit | None = None
) -> WearOut:
    """Whether the hazard is shown to rise, or to fall. `weibull` saves fitting that law again."""
    try:
        weibull = weibull or fit_law(lives, "weibull", None, confidence)
        gain = weibull.log_likelihood - fit_law(lives, "exponential").log_likelihood
    except Unfittable:
        return WearOut("untested")
    p_value = float(special.chdtrc(1, max(2 * gain, 0.0)))
    trend = "wear_out" if weibull.parameters["shape"] > 1 else "early_failures"
    return WearOut(trend if p_value < 1 - confidence else "not_shown", p_value, weibull)


def _condensed_terms(lives: Lives) -> Terms:
    if lives not in _CONDENSED:
        _CONDENSED[lives] = Terms.of(lives).condensed()
    return _CONDENSED[lives]


def _find_peak(likelihood: Likelihood, forms: tuple[float, float]) -> Peak:
    """Scan the forms, since delayed entry can give several hills, then climb the highest."""
    nodes = np.linspace(*forms, _SCAN_NODES if forms[0] < forms[1] else 1)
    levels, heights = likelihood.best_level(nodes, np.zeros(1))
    top = int(heights.argmax())
    around = (float(nodes[max(top - 1, 0)]), float(nodes[min(top + 1, len(nodes) - 1)]))
    form, level = likelihood.peak(nodes[[top]], levels[[top]], around)
    if len(nodes) > 1 and max(heights[0], heights[-1]) > likelihood(form, level)[0] - _FLAT:
        delayed = len(likelihood.terms.entered.age) > 0
        raise runaway(likelihood.family.name, heights[-1] > heights[0], delayed)
    return Peak(likelihood, form, level, forms)


def _check_sane(peak: Peak, figures: list[float], parameters: dict[str, float]) -> None:
    family = peak.likelihood.family
    with np.errstate(all="ignore"):
        worn = np.array([math.log(2), math.exp(peak.level[0])])
        reach = np.divide(*family.age_at(peak.form, worn))
    if not (
        np.isfinite(figures).all()
        and LEVELS[0] < peak.level[0] < LEVELS[1]
        and 1 / _FURTHEST**2 < reach < _FURTHEST
        and (family.name != "lognormal" or abs(parameters["mu"]) <= LARGEST_LOG_MEDIAN)
    ):
        free_form = peak.forms[0] < peak.forms[1]
        remedy = FIX_THE_SHAPE if free_form else "Try another shape, or add more records."
        raise Unfittable(
            f"the likeliest {family.name} law puts the typical life absurdly far from every age "
            f"in the records. {remedy}"
        )

"""Fit one group of records as the user asked: each law, under each reading of the repairs."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from maintopt.analysis.fits.group import GroupFit
from maintopt.errors import InputError, option
from maintopt.lifetime.fitting import (
    CANDIDATES,
    FITTED_LAWS,
    REPAIRS,
    LawFit,
    Lives,
    Reading,
    Unfittable,
    WearOut,
    check_choices,
    fit_law,
    wear_out_test,
    weibayes_bound,
)
from maintopt.lifetime.fitting.adjusted import adjusted_fit
from maintopt.lifetime.fitting.covariates import covariate_wear_out
from maintopt.lifetime.fitting.fit import laws_with
from maintopt.lifetime.fitting.histories import (
    clearly_better,
    fit_reading,
    is_beyond_doubt,
    lives_under,
    no_history,
    ranked,
)
from maintopt.lifetime.fitting.lives import History
from maintopt.lifetime.fitting.posterior import POSTERIOR_LAWS, check_posterior, posterior_fit
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.lifetime.fitting.trend import laplace_trend


@dataclass(frozen=True)
class Request:
    """What to fit. Making one refuses options that cannot go together."""

    law: str = "weibull"
    shape: float | None = None
    confidence: float = 0.95
    repair: str = "perfect"
    intervals: str | None = None
    shape_range: tuple[float, float] | None = None
    has_modes: bool = False
    has_covariates: bool = False

    def __post_init__(self) -> None:
        one_law = self.law if self.law in FITTED_LAWS else "weibull"
        check_choices(one_law, self.shape, self.confidence)
        for first, second, reason, remedy in self._conflicts():
            problem = f"{first} cannot be used with {second}: {reason}."
            raise InputError.at("", problem, remedy)
        if self.is_posterior:
            check_posterior(self.law, self.shape, self.shape_range)

    def _conflicts(self) -> Iterable[tuple[str, str, str, str]]:
        one = "Leave one of them out."
        ranged, law = option("shape_range"), option("law", self.law)
        posterior = ranged if self.shape_range else option("intervals", "posterior")
        if self.shape_range and self.intervals == "likelihood":
            yield ranged, option("intervals", "likelihood"), "the range is for the posterior", one
        if self.shape_range and self.shape is not None:
            yield ranged, option("shape"), "a fixed shape has no range", one
        if self.is_posterior and self.law not in (
            ("weibull",) if self.shape_range else POSTERIOR_LAWS
        ):
            yield posterior, law, "it is for the Weibull law", f"Use {option('law', 'weibull')}."
        if self.is_posterior and self.has_covariates:
            yield posterior, option("covariate"), "it is for units that share one law", one
        if self.repair in ("partial", "best"):
            repair = option("repair", self.repair)
            simpler = f"Use {option('repair', 'minimal')} or {option('repair', 'perfect')}."
            if self.is_posterior:
                yield repair, posterior, "the posterior does not cover a restoration", simpler
            if self.has_covariates:
                yield repair, option("covariate"), "a restoration is fitted to like units", simpler
            if self.has_modes:
                reason = "an overhaul that restores part of the life is planned without modes"
                yield repair, option("mode_column"), reason, simpler

    @property
    def is_posterior(self) -> bool:
        return self.intervals == "posterior" or self.shape_range is not None

    @property
    def readings(self) -> list[str]:
        return list(REPAIRS) if self.repair == "best" else [self.repair]

    @property
    def laws(self) -> list[str]:
        """The laws among which to choose."""
        if self.law in FITTED_LAWS:
            return [self.law]
        # A shape from experience is a Weibull or gamma one, and means something else in other laws.
        if self.shape is not None:
            return laws_with(self.shape)
        return list(FITTED_LAWS if self.law == "all" else CANDIDATES)

    @property
    def fitter(self) -> Callable[..., LawFit]:
        """`fit_law`, or what stands in for it."""
        if self.is_posterior:
            return partial(posterior_fit, shape_range=self.shape_range)
        return adjusted_fit if self.has_covariates else fit_law


def fit_group(
    group: str | None,
    lives: Lives,
    history: History | None,
    request: Request,
    failure_mode: str | None = None,
) -> GroupFit:
    """Fit all that is asked for. A refusal is recorded, not raised."""
    if failure_mode is not None:
        lives, history = lives.of_mode(failure_mode), history and history.of_mode(failure_mode)
    timeline = Timeline(history) if history else None
    if history and request.repair == "minimal":
        lives = lives_under(history, "minimal")
    repair, untested = request.readings[0], WearOut("untested")
    empty = GroupFit(group, lives, (), {}, untested, failure_mode=failure_mode, repair=repair)
    law = "best" if request.law == "all" else request.law
    bound = weibayes_bound(lives, law, request.shape, request.confidence)
    if bound and repair != "partial" and not request.has_covariates:
        reason = "no failure was recorded, so the records give only a lower bound on the life."
        return replace(empty, unfitted={bound.law: reason}, lower_bound=bound)

    fits, refused = _fits(lives, timeline, request, request.readings, request.laws)
    if not fits:
        return replace(empty, unfitted=refused[repair])
    repair = fits[0].repair
    compared = request.law == "best" and request.shape is None
    other_laws = [law for law in FITTED_LAWS if compared and law not in CANDIDATES]
    others, others_refused = _fits(lives, timeline, request, [repair], other_laws)
    readings = {fit.repair: fit for fit in reversed(fits)}
    if timeline and repair != "perfect":
        lives = Reading(repair, fits[0], timeline).lives
    found = replace(
        empty,
        lives=lives,
        fits=tuple(fits),
        unfitted=refused[repair],
        wear_out=_wear_out(lives, timeline, request, repair, fits),
        other_fits=tuple(others),
        other_unfitted=others_refused[repair],
        repair=repair,
        readings=readings,
        unfitted_readings={
            name: next(iter(refused[name].values())) for name in refused if name not in readings
        },
        timeline=timeline,
        trend=laplace_trend(timeline, request.confidence) if timeline else None,
    )
    return _compared(found, timeline, request) if timeline and request.repair != "best" else found


def _fits(
    lives: Lives, timeline: Timeline | None, request: Request, readings: list[str], laws: list[str]
) -> tuple[list[LawFit], dict[str, dict[str, str]]]:
    """The fits, best first, and the reason for each reading and law that has none."""
    fits: list[LawFit] = []
    refused: dict[str, dict[str, str]] = {repair: {} for repair in readings}
    for repair in readings:
        for law in laws:
            asked = (law, request.shape, request.confidence)
            try:
                if repair == "perfect":
                    fits.append(request.fitter(lives, *asked))
                elif timeline is None:
                    raise no_history(repair)
                else:
                    is_free = request.shape_range is None
                    fits.append(fit_reading(timeline, repair, *asked, request.fitter, is_free).fit)
            except Unfittable as error:
                refused[repair][law] = str(error)
    return ranked(fits), refused


def _wear_out(
    lives: Lives, timeline: Timeline | None, request: Request, repair: str, fits: list[LawFit]
) -> WearOut:
    """What the records alone show under one reading, whatever law or shape was asked for."""
    confidence = request.confidence
    if request.has_covariates:
        test = covariate_wear_out(lives, confidence)
        if test.weibull is None:
            return test
        return replace(test, weibull=adjusted_fit(lives, "weibull", None, confidence))
    is_free = request.shape is None and request.shape_range is None
    weibull = next((f for f in fits if is_free and (f.law, f.repair) == ("weibull", repair)), None)
    try:
        if request.is_posterior:
            fit = posterior_fit(lives, "weibull", None, confidence)
            below = float(fit.posterior.shape_below(1.0))
            return WearOut.of(fit, 2 * min(below, 1 - below), below < 0.5)
        if timeline and repair == "partial":
            weibull = weibull or fit_reading(timeline, repair, "weibull", None, confidence).fit
            gain = weibull.log_likelihood - fit_law(lives, "exponential").log_likelihood
            # A constant rate has neither a shape nor a restoration: two degrees of freedom.
            return WearOut.by_ratio(weibull, gain, freedom=2)
    except Unfittable:
        return WearOut("untested")
    return wear_out_test(lives, confidence, weibull)


def _compared(group: GroupFit, timeline: Timeline, request: Request) -> GroupFit:
    """The group with the Weibull fits of the other readings, and what follows if one is better."""
    if not request.has_covariates and is_beyond_doubt(timeline.history, group.repair):
        return group
    fitter = adjusted_fit if request.has_covariates else fit_law
    weibulls = {group.repair: own} if (own := group.wear_out.weibull) else {}
    for repair in list(REPAIRS)[: 2 if request.has_modes or request.has_covariates else 3]:
        if repair not in weibulls:
            with suppress(Unfittable):
                found = fit_reading(timeline, repair, "weibull", None, request.confidence, fitter)
                weibulls[repair] = found.fit
    aics = {repair: weibulls[repair].aic for repair in REPAIRS if repair in weibulls}
    better = clearly_better(aics, group.repair, group.fits[0].aic)
    group = replace(group, readings={**weibulls, **group.readings}, better_repair=better)
    if better is None:
        return group
    if group.repair != "perfect":
        # The user chose this reading, so its verdict stands unless the better one's differs.
        fit = weibulls[better.repair]
        lives = Reading(better.repair, fit, timeline).lives
        other = _wear_out(lives, timeline, request, better.repair, [fit])
        if other.verdict == group.wear_out.verdict:
            return group
    return replace(group, wear_out=replace(group.wear_out, verdict="untested"))

"""The readings of a history of repairs, and the policy to which each leads.

| Reading | A failure | A preventive order |
| --- | --- | --- |
| perfect | renews | renews |
| minimal (Crow-AMSAA) | leaves the age | renews |
| partial (Kijima's type 2) | leaves the age | takes back the share `restoration` of the age |
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maintopt.errors import option
from maintopt.lifetime.fitting.fit import (
    LawFit,
    Unfittable,
    check_choices,
    fit_law,
    laws_with,
)
from maintopt.lifetime.fitting.lives import End, History, Lives
from maintopt.lifetime.fitting.restoration import fit_restoration
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.numerics import Floats
from maintopt.wording import counted

REPAIRS = {"perfect": "age", "minimal": "minimal_repair", "partial": "imperfect_repair"}
"""The policy of each reading, from the simplest reading on."""
CLEAR_AIC = 4.0
"""A reading whose AIC is lower by more is clearly the better one."""
_RESTORATIONS = {"perfect": None, "minimal": 1.0}
_TIE = 1e-4
_SCREENED_STRETCHES, _DECISIVE_AIC = 50_000, 50.0


@dataclass(frozen=True, eq=False)
class Reading:
    """A law fitted to a history, under one reading of what the work orders do to a unit's age.

    Attributes:
        repair: "perfect", "minimal" or "partial".
        fit: The law of a new unit. Under "partial" its parameters include `restoration`.
        timeline: The history.
    """

    repair: str
    fit: LawFit
    timeline: Timeline = field(repr=False)

    @property
    def policy(self) -> str:
        """The policy that assumes the same of repairs."""
        return REPAIRS[self.repair]

    @property
    def restoration(self) -> float | None:
        """The share of the age that a preventive order takes back, or None if failures renew."""
        return self.fit.parameters.get("restoration", _RESTORATIONS.get(self.repair))

    @cached_property
    def lives(self) -> Lives:
        """The stretches between events, as left-truncated lives."""
        return self.timeline.lives(self.restoration)

    @property
    def current_ages(self) -> Floats:
        """The `current_age` of each unit in service, as its policy takes it.

        That is the time since the last event or, unless failures renew, the last preventive order.
        """
        return current_ages(self.timeline, self.repair)


class Better(NamedTuple):
    """A reading that fits clearly better than the one in use, and by how much in AIC."""

    repair: str
    lead: float


def no_history(repair: str) -> Unfittable:
    """The error for lives that do not say which unit had which."""
    return Unfittable.at(
        "",
        f"{option('repair', repair)} needs each unit's events in order, and these records hold "
        "separate lives.",
        f"Give work orders with an asset, a date and a type, or leave out {option('repair')}.",
    )


def lives_under(history: History, repair: str) -> Lives:
    """The lives under "perfect" or "minimal", with their modes and covariates."""
    return Timeline(history).lives(_RESTORATIONS[repair])


def current_ages(timeline: Timeline, repair: str) -> Floats:
    """See `Reading.current_ages`."""
    history = timeline.history
    ages = history.length if repair == "perfect" else timeline.since + history.length
    return ages[history.end == int(End.OPEN)]


def check_reading(timeline: Timeline, repair: str, law: str, free_shape: bool) -> None:
    """Refuse a history that lacks what this reading needs."""
    if repair == "perfect":
        return
    needs, failures = option("repair", repair), len(timeline.failure_times[0])
    if repair == "partial" and not timeline.span[timeline.overhauled].any():
        raise Unfittable.at(
            "",
            f"{needs} needs preventive orders, and no unit here ran on after one, so nothing shows "
            "how much age they take back.",
            f"Name their type with {option('preventive_code')}, or use "
            f"{option('repair', 'minimal')}.",
        )
    if repair == "partial" and law == "exponential":
        raise Unfittable.at(
            "",
            f"{needs} needs a failure rate that changes with age, and under "
            f"{option('law', law)}, or a shape of 1, it does not.",
            f"Use {option('law', 'weibull')}, and let its shape be fitted.",
        )
    if 0 < failures < (least := 1 + free_shape + (repair == "partial")):
        fix = f", or fix the shape from experience, as in {option('shape', 2)}" * free_shape
        raise Unfittable.at(
            "",
            f"{needs} needs at least {least} failures, and this history has only "
            f"{counted(failures, 'failure')}.",
            f"Add the histories of similar units{fix}.",
        )


def fit_reading(
    timeline: Timeline,
    repair: str,
    law: str,
    shape: float | None = None,
    confidence: float = 0.95,
    fitter: Callable[..., LawFit] = fit_law,
    free_shape: bool = True,
) -> Reading:
    """One law under one reading. Raises `Unfittable`.

    Unless the reading is "partial", a `fitter` may stand in for `fit_law`. `free_shape` is false
    if it knows something of the shape.
    """
    check_choices(law, shape, confidence)
    is_constant = law == "exponential" or (shape == 1 and law in ("weibull", "gamma"))
    free_shape = free_shape and shape is None and not is_constant
    check_reading(timeline, repair, "exponential" if is_constant else law, free_shape)
    if repair == "partial" and timeline.failed.any():
        fit = fit_restoration(timeline, law, shape, confidence)
    else:
        fit = fitter(timeline.lives(_RESTORATIONS.get(repair)), law, shape, confidence)
    return Reading(repair, replace(fit, repair=repair), timeline)


def ranked(fits: Iterable[LawFit]) -> list[LawFit]:
    """Best first by AIC, and the simpler reading first where a history cannot tell two apart."""
    order = list(REPAIRS)
    return sorted(fits, key=lambda fit: fit.aic + _TIE * order.index(fit.repair))


def fit_history(
    history: History,
    law: str = "weibull",
    repair: str = "perfect",
    shape: float | None = None,
    confidence: float = 0.95,
) -> Reading:
    """The fit of a history, with its policy and current ages. `law` and `repair` may be "best".

    Raises `Unfittable` with the first reason, if nothing that was asked for can be fitted.
    """
    timeline = Timeline(history)
    found, errors = [], []
    for name in REPAIRS if repair == "best" else [repair]:
        for one in laws_with(shape) if law == "best" else [law]:
            try:
                found.append(fit_reading(timeline, name, one, shape, confidence).fit)
            except Unfittable as error:
                errors.append(error)
    if not found:
        raise errors[0]
    best = ranked(found)[0]
    return Reading(best.repair, best, timeline)


def _weibull_aics(history: History) -> dict[str, float]:
    """The AIC of the Weibull fit under each reading that has one."""
    timeline, aics = Timeline(history), {}
    # One mode alone has no restoration.
    for repair in list(REPAIRS)[: 2 if (history.end == int(End.OTHER_FAILURE)).any() else 3]:
        with suppress(Unfittable):
            aics[repair] = fit_reading(timeline, repair, "weibull").fit.aic
    return aics


def is_beyond_doubt(history: History, repair: str) -> bool:
    """Whether a sample of the units of a very long history already settles on this reading."""
    if (every := len(history.unit) // _SCREENED_STRETCHES) < 2:
        return False
    rows = history.unit % every == history.unit[0] % every
    aics = _weibull_aics(History(history.unit[rows], history.length[rows], history.end[rows]))
    own = aics.pop(repair, np.inf)
    return all(aic > own + _DECISIVE_AIC for aic in aics.values())


def clearly_better(aics: Mapping[str, float], repair: str, aic: float = np.inf) -> Better | None:
    """The best of the other readings, if it clearly beats both `repair` and a fit with `aic`."""
    own = min(aics.get(repair, np.inf), aic)
    best = min(aics, key=lambda name: aics[name] + _TIE * list(REPAIRS).index(name), default=None)
    if best is None or not CLEAR_AIC < own - aics[best] < np.inf:
        return None
    return Better(best, own - aics[best])


def better_reading(history: History, repair: str = "perfect", aic: float = np.inf) -> Better | None:
    """The reading, if any, whose Weibull fit is clearly better than `repair`'s and than `aic`."""
    if is_beyond_doubt(history, repair):
        return None
    return clearly_better(_weibull_aics(history), repair, aic)

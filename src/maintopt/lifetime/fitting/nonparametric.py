"""Nonparametric estimates of the share failed by each age: the points of a probability plot."""

import numpy as np

from maintopt.lifetime.fitting.lives import Lives, thinned
from maintopt.numerics import Floats

_MAX_ROWS, _MAX_ITERATIONS, _TOLERANCE = 2000, 5000, 1e-10


def nonparametric_cdf(lives: Lives) -> tuple[Floats, Floats]:
    """The ages at which the estimated distribution function rises, and its value there.

    It is the Kaplan-Meier estimator (1958), or Turnbull's (1976) if some lives are left- or
    interval-censored. If every life is left-truncated, it is conditional on survival to the
    earliest entry.
    """
    if not lives.failures:
        return np.empty(0), np.empty(0)
    if (np.isfinite(lives.high) & (lives.low < lives.high)).any():
        return _turnbull(thinned(lives, _MAX_ROWS))
    return _kaplan_meier(lives)


def _kaplan_meier(lives: Lives) -> tuple[Floats, Floats]:
    failed = np.isfinite(lives.high) & (lives.count > 0)
    ages, place = np.unique(lives.low[failed], return_inverse=True)
    deaths = np.bincount(place, lives.count[failed])

    def passed(age: Floats) -> Floats:
        return np.bincount(np.searchsorted(ages, age, "right"), lives.count, len(ages) + 1)

    at_risk = np.cumsum(passed(lives.entry) - passed(lives.low))[:-1]
    return ages, 1 - np.cumprod(1 - deaths / np.maximum(at_risk, deaths))


def _turnbull(lives: Lives) -> tuple[Floats, Floats]:
    """Turnbull's self-consistency (EM) algorithm, with his correction for truncation."""
    low = np.maximum(lives.low, lives.entry)
    low = np.where(lives.low == lives.high, np.nextafter(lives.high, 0), low)
    entry = np.minimum(lives.entry, low)
    # Only a stretch from a lower end to the very next upper end, or entry, can hold any mass.
    uppers = np.unique(np.r_[lives.high, entry[entry > 0]])
    ages = uppers[np.unique(np.searchsorted(uppers, low, "right"))]
    first, stop, seen = (np.searchsorted(ages, age, "right") for age in (low, lives.high, entry))
    size = len(ages) + 1
    mass = np.full(len(ages), 1 / len(ages))
    for _ in range(_MAX_ITERATIONS):
        survival = np.r_[np.cumsum(mass[::-1])[::-1], 0.0]
        within = lives.count / np.maximum(survival[first] - survival[stop], 1e-300)
        # A left-truncated unit also stands for similar ones that failed unseen before its entry.
        unseen = lives.count / np.maximum(survival[seen], 1e-300)
        steps = np.bincount(first, within, size) - np.bincount(stop, within, size)
        multiplier = np.cumsum(steps - np.bincount(seen, unseen, size))[:-1] + unseen.sum()
        before, mass = mass, mass * multiplier / (mass @ multiplier)
        if np.abs(mass - before).max() < _TOLERANCE:
            break
    shown = np.isfinite(ages) & (mass > 1e-7)
    return ages[shown], np.minimum(np.cumsum(mass), 1.0)[shown]

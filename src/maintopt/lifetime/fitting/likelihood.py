"""A log-likelihood and its peak, for many forms or many sets of weights at once.

The second coordinate, `level`, is the logarithm of the cumulative hazard at the greatest age seen.
Unlike a scale it is free of the time unit, and barely moves with the form under heavy censoring.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from maintopt.lifetime.fitting.families import Family
from maintopt.lifetime.fitting.terms import Terms
from maintopt.numerics import Floats, ignore_float_errors

LEVELS = (-40.0, 25.0)
_NUDGE, _LONGEST_STEP, _MOST_STEPS = 3e-4, 3.0, 60


@dataclass(frozen=True)
class Likelihood:
    """The last axis of every form and level runs over the columns of weights, if there are many."""

    family: Family
    terms: Terms

    @ignore_float_errors()
    def scale(self, form: Floats, level: Floats) -> Floats:
        """In the unit of the records."""
        return self.terms.unit / self.family.age_at(form, np.exp(level))

    @ignore_float_errors()
    def __call__(self, form: Floats, level: Floats) -> Floats:
        """The log-likelihood of ages in `terms.unit`."""
        terms, worn = self.terms, self.family.standard(form).cumulative_hazard
        pace = self.family.age_at(form, np.exp(level))

        def standard(age: Floats) -> Floats:
            return np.multiply.outer(age, pace)

        def summed(weight: Floats, values: Floats) -> Floats:
            return np.einsum("i...,i...->...", weight, values)

        density = self.family.log_density(form, standard(terms.failed.age)) + np.log(pace)
        total = summed(terms.failed.weight, density)
        for sign, (age, weight) in ((-1, terms.survived), (1, terms.entered)):
            if len(age):
                total = total + sign * summed(weight, worn(standard(age)))
        if len(terms.last_sound):
            before, after = worn(standard(terms.last_sound)), worn(standard(terms.found.age))
            total = total + summed(terms.found.weight, np.log(-np.expm1(before - after)) - before)
        return np.where(np.isfinite(total), total, -np.inf)

    def best_level(self, form: Floats, start: Floats) -> tuple[Floats, Floats]:
        """The likeliest level for each form, and the log-likelihood there."""
        level = _climb(lambda level: self(form, level), start + np.zeros_like(form), *LEVELS, 1e-5)
        return level, self(form, level)

    def peak(
        self, form: Floats, level: Floats, forms: tuple[float, float], tolerance: float = 1e-6
    ) -> tuple[Floats, Floats]:
        """The form within `forms`, and the level, at the top of the hill on which each start is."""

        def profile(trial: Floats) -> Floats:
            nonlocal level
            levels, heights = self.best_level(trial, level)
            level = levels[1]
            return heights

        if forms[0] < forms[1]:
            form = _climb(profile, form, *forms, tolerance)
        return form, self.best_level(form, level)[0]


@ignore_float_errors()
def _climb(
    height: Callable[[Floats], Floats], at: Floats, least: float, most: float, tolerance: float
) -> Floats:
    """Newton's method on differences, kept inside a bracket that closes on each maximum."""
    below, above = np.full_like(at, -np.inf), np.full_like(at, np.inf)
    busy = np.ones(at.shape, dtype=bool)
    for _ in range(_MOST_STEPS):
        left, middle, right = height(np.stack([at - _NUDGE, at, at + _NUDGE]))
        rising = right > left
        below, above = np.where(rising, at, below), np.where(rising, above, at)
        bend = 2 * middle - left - right
        # This step is exact for a·x − b·exp(x), which is a Weibull law's curve in its level.
        step = np.log1p(_NUDGE * (right - left) / (2 * bend))
        step = np.where((bend > 0) & np.isfinite(step), step, np.where(rising, np.inf, -np.inf))
        trial = np.clip(at + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), least, most)
        inside = (trial == at) | ((below < trial) & (trial < above))
        trial = np.where(inside, trial, (below + above) / 2)
        moved, at = np.abs(trial - at), np.where(busy, trial, at)
        busy &= moved > tolerance
        if not busy.any():
            break
    return at

"""The Weibull likelihood of exact failure times, whose best scale has a closed form.

With r failures at the ages t, and S(b) = Σ (exit age)^b − Σ (entry age)^b over all the lives, the
best scale at the shape b is (S/r)^(1/b), and the profile likelihood is

    r·log b + (b − 1)·Σ log t − r·log(S/r) − r

It is concave in b, since S/b is the moment generating function of the log-ages at risk. So Newton's
method needs no search of a grid, and runs on many sets of ages at once.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime.fitting.families import FAMILIES
from maintopt.lifetime.fitting.likelihood import LEVELS, Contour, Likelihood
from maintopt.numerics import Floats, ignore_float_errors

SHAPES = tuple(np.exp(FAMILIES["weibull"].log_shapes))
_MAX_ITERATIONS = 60


@dataclass(frozen=True)
class WeibullProfile:
    """The profile likelihood of several sets of ages. A shape has a row for each set.

    Attributes:
        log_age: The logarithms of the ages of exit and entry, a row for each set, and at most 0.
        weight: The count of each column, which is negative for an entry.
        failures: The number of failures.
        log_failure_ages: Their Σ log t in each set, as a column.
    """

    log_age: Floats
    weight: Floats
    failures: float
    log_failure_ages: Floats

    @classmethod
    def of(cls, likelihood: Likelihood) -> Self | None:
        """The same likelihood in closed form, if it has one."""
        terms = likelihood.terms
        if likelihood.family.name not in ("weibull", "exponential") or len(terms.interval_starts):
            return None
        parts = (terms.exact, terms.right_censored, terms.truncated)
        log_age = np.log(np.concatenate([part.age for part in parts]))
        counts = [part.weight[:, 0] for part in parts]
        weight = np.concatenate([counts[0], counts[1], -counts[2]])
        total = counts[0] @ log_age[: len(counts[0])]
        return cls(log_age[None], weight, float(counts[0].sum()), np.array([[total]]))

    def _powers(self, shape: Floats) -> Floats:
        powers = shape[:, :, None] * self.log_age[:, None]
        return np.exp(powers, out=powers)

    def _height(self, shape: Floats, level: Floats) -> Floats:
        return self.failures * (np.log(shape) + level - 1) + (shape - 1) * self.log_failure_ages

    @ignore_float_errors()
    def at(self, shape: Floats) -> tuple[Floats, Floats]:
        """The best level at each shape, and the log-likelihood there."""
        level = np.log(self.failures / (self._powers(shape) @ self.weight))
        return level, self._height(shape, level)

    def _derivatives(self, shape: Floats) -> tuple[Floats, Floats, Floats]:
        """The profile likelihood, its slope in the shape, and minus its second derivative."""
        powers, log_age = self._powers(shape), self.log_age[:, None]
        total = powers @ self.weight
        mean = np.multiply(powers, log_age, out=powers) @ self.weight / total
        square = np.multiply(powers, log_age, out=powers) @ self.weight / total
        slope = self.failures * (1 / shape - mean) + self.log_failure_ages
        concavity = self.failures * (1 / shape**2 + square - mean**2)
        return self._height(shape, np.log(self.failures / total)), slope, concavity

    @ignore_float_errors()
    def maximum(self, start: float = 1.5, tolerance: float = 1e-6) -> tuple[Floats, Floats, Floats]:
        """The best shape of each set within `SHAPES`, the log-likelihood, and its concavity."""
        shape = np.full((len(self.log_age), 1), start)
        below, above = np.zeros_like(shape), np.full_like(shape, np.inf)
        for _ in range(_MAX_ITERATIONS):
            height, slope, concavity = self._derivatives(shape)
            below, above = np.where(slope > 0, shape, below), np.where(slope > 0, above, shape)
            least, most = np.maximum(shape / 4, SHAPES[0]), np.minimum(shape * 4, SHAPES[1])
            trial = np.fmin(np.fmax(shape + slope / np.abs(concavity), least), most)
            trial = np.where((below <= trial) & (trial <= above), trial, (below + above) / 2)
            step, shape = trial - shape, trial
            if (np.abs(step) < tolerance * shape).all():
                break
        return shape, height + step * (slope - concavity * step / 2), concavity

    @ignore_float_errors()
    def contour(self, start: float, threshold: Floats, angles: Floats) -> Contour | None:
        """Each set's contour at this log-likelihood, on a first axis. None unless all close."""
        best, height, concavity = self.maximum(start, 1e-3)
        reach = np.sqrt(2 * (height - threshold) / concavity) / best
        ends = best * np.exp(reach * np.array([-1.0, 1.0]))
        for _ in range(_MAX_ITERATIONS):
            height, slope, _ = self._derivatives(ends)
            step = (threshold - height) / slope
            ends = np.maximum(ends + step, ends / 4)
            if not (np.abs(step) > 1e-5 * reach * ends).any():
                break
        if not ((SHAPES[0] < ends) & (ends < SHAPES[1]) & (slope * [1, -1] > 0)).all():
            return None
        low, high = np.log(ends[:, :1]), np.log(ends[:, 1:])
        log_shape = (low + high) / 2 - (high - low) / 2 * np.cos(angles)
        ridge, height = self.at(np.exp(log_shape))
        # At a distance u from the ridge, the log-likelihood has fallen by r·(exp(u) − 1 − u).
        fall = np.maximum(height - threshold, 1e-14)[:, None] / self.failures
        root = np.sqrt(2 * fall)
        away = np.concatenate([-root - fall / 3, np.log1p(fall + root)], axis=1)
        for _ in range(4):
            away -= 1 - (away + fall) / np.expm1(away)
        away[..., [0, -1]] = 0.0
        level = ridge[:, None] + away
        if not ((LEVELS[0] < level) & (level < LEVELS[1])).all():
            return None
        closed = np.ones((len(level), 2), dtype=bool)
        return Contour(np.repeat(log_shape[:, None], 2, axis=1), level, closed)

"""The log-likelihood of censored and truncated lives, its maximum, and confidence intervals.

    log L = Σ log f(t) over exact failures + Σ log R(t) over right-censored lives
          + Σ log (R(a) − R(b)) over lives censored to an interval (a, b], where a = 0 is
            left-censoring
          − Σ log R(e) over lives that are left-truncated at the entry age e

f is the density, and R the reliability (survival) function. Each term has a weight.

A law is located by two coordinates. `log_shape` is described in `families`. `level` is the
logarithm of the cumulative hazard at the greatest age seen. Unlike a scale it is free of the unit
of time, and barely moves with the shape under heavy censoring. Every function takes arrays of
both, so that many laws, or many sets of weights, are evaluated at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from maintopt.lifetime.fitting.families import Family
from maintopt.lifetime.fitting.terms import Terms
from maintopt.numerics import Flags, Floats, bracketed_root, ignore_float_errors

LEVELS = (-40.0, 25.0)
_DIFFERENCE_STEP, _MAX_STEP, _MAX_ITERATIONS = 3e-4, 3.0, 60
Interval = tuple[float | None, float | None]
"""None is an end on which the records set no bound."""

ANGLES = np.linspace(0, np.pi, 41)
_UNBOUNDED_RATIO = 1e3
_GRID_POINTS = 17


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of a family. Its arguments' last axis runs over the sets of weights."""

    family: Family
    terms: Terms

    @ignore_float_errors()
    def scale(self, log_shape: Floats, level: Floats) -> Floats:
        """The law's scale, in the unit of the records."""
        return self.terms.unit / self.family.age_at(log_shape, np.exp(level))

    @ignore_float_errors()
    def __call__(self, log_shape: Floats, level: Floats) -> Floats:
        """The log-likelihood of ages in `terms.unit`."""
        terms, cumulative_hazard = self.terms, self.family.standard(log_shape).cumulative_hazard
        inverse_scale = self.family.age_at(log_shape, np.exp(level))

        def standard(age: Floats) -> Floats:
            return np.multiply.outer(age, inverse_scale)

        def summed(weight: Floats, values: Floats) -> Floats:
            return np.einsum("i...,i...->...", weight, values)

        log_density = self.family.log_density(log_shape, standard(terms.exact.age))
        total = summed(terms.exact.weight, log_density + np.log(inverse_scale))
        for sign, (age, weight) in ((-1, terms.right_censored), (1, terms.truncated)):
            if len(age):
                total = total + sign * summed(weight, cumulative_hazard(standard(age)))
        if len(terms.interval_starts):
            before = cumulative_hazard(standard(terms.interval_starts))
            after = cumulative_hazard(standard(terms.interval_ends.age))
            log_probability = np.log(-np.expm1(before - after)) - before
            total = total + summed(terms.interval_ends.weight, log_probability)
        return np.where(np.isfinite(total), total, -np.inf)

    def profile(self, log_shape: Floats, start: Floats) -> tuple[Floats, Floats]:
        """The profile likelihood: the best level at each shape, and the log-likelihood there."""
        level = _newton_maximum(
            lambda level: self(log_shape, level), start + np.zeros_like(log_shape), *LEVELS, 1e-5
        )
        return level, self(log_shape, level)

    def maximise(
        self,
        log_shape: Floats,
        level: Floats,
        log_shapes: tuple[float, float],
        tolerance: float = 1e-6,
    ) -> tuple[Floats, Floats]:
        """The local maximum that is reached from each start, with a shape within `log_shapes`."""

        def profile_likelihood(trial: Floats) -> Floats:
            nonlocal level
            levels, heights = self.profile(trial, level)
            level = levels[1]
            return heights

        if log_shapes[0] < log_shapes[1]:
            log_shape = _newton_maximum(profile_likelihood, log_shape, *log_shapes, tolerance)
        return log_shape, self.profile(log_shape, level)[0]

    def search(self, log_shapes: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
        """The best shape and level, and the profile likelihood on the grid that led to them.

        Left truncation can give several maxima.
        """
        nodes = np.linspace(*log_shapes, _GRID_POINTS if log_shapes[0] < log_shapes[1] else 1)
        levels, profile = self.profile(nodes, np.zeros(1))
        top = int(profile.argmax())
        around = (float(nodes[max(top - 1, 0)]), float(nodes[min(top + 1, len(nodes) - 1)]))
        return *self.maximise(nodes[[top]], levels[[top]], around), profile


@ignore_float_errors()
def _newton_maximum(
    function: Callable[[Floats], Floats], at: Floats, least: float, most: float, tolerance: float
) -> Floats:
    """Newton's method with central differences, safeguarded by bisection of a bracket."""
    below, above = np.full_like(at, -np.inf), np.full_like(at, np.inf)
    active = np.ones(at.shape, dtype=bool)
    for _ in range(_MAX_ITERATIONS):
        left, middle, right = function(np.stack([at - _DIFFERENCE_STEP, at, at + _DIFFERENCE_STEP]))
        rising = right > left
        below, above = np.where(rising, at, below), np.where(rising, above, at)
        concavity = 2 * middle - left - right
        # This step is exact for a·x − b·exp(x), which is a Weibull law's curve in its level.
        step = np.log1p(_DIFFERENCE_STEP * (right - left) / (2 * concavity))
        uphill = np.where(rising, np.inf, -np.inf)
        step = np.where((concavity > 0) & np.isfinite(step), step, uphill)
        trial = np.clip(at + np.clip(step, -_MAX_STEP, _MAX_STEP), least, most)
        inside = (trial == at) | ((below < trial) & (trial < above))
        trial = np.where(inside, trial, (below + above) / 2)
        moved, at = np.abs(trial - at), np.where(active, trial, at)
        active &= moved > tolerance
        if not active.any():
            break
    return at


@ignore_float_errors()
def quantities(likelihood: Likelihood, log_shape: Floats, level: Floats) -> dict[str, Floats]:
    """The plan's keys, the mean life, and the age by which 10% have failed."""
    return quantities_at_scale(likelihood.family, log_shape, likelihood.scale(log_shape, level))


def quantities_at_scale(family: Family, log_shape: Floats, scale: Floats) -> dict[str, Floats]:
    """The same, by the scale."""
    return {
        **family.parameters(log_shape, scale),
        "mean": scale * family.standard(log_shape).mean,
        "b10": scale * family.age_at(log_shape, np.array(-math.log(0.9))),
    }


class Contour(NamedTuple):
    """The laws whose log-likelihood is half a chi-squared quantile below the maximum.

    By Wilks's theorem (1938), the confidence interval of any quantity is its range over them.
    """

    log_shape: Floats
    level: Floats
    """Both have a row for the half below the ridge, and one for that above."""
    closed: Flags
    """Whether it turns back before the least `log_shape`, and before the greatest."""


@ignore_float_errors()
def trace_contour(
    likelihood: Likelihood,
    log_shape: Floats,
    level: Floats,
    log_shapes: tuple[float, float],
    threshold: Floats,
) -> Contour:
    """The contour at `threshold`, about the maximum that is given. A fixed shape has two points."""
    if log_shapes[0] == log_shapes[1]:
        levels = _contour_levels(likelihood, log_shape, level, threshold)
        return Contour(np.stack([log_shape, log_shape]), levels[:, None], np.ones(2, dtype=bool))

    def shortfall(trial: Floats) -> Floats:
        return threshold - likelihood.profile(trial, level)[1]

    ends = np.array(log_shapes)
    closed = shortfall(ends) > 0
    if closed.any():
        ends[closed] = np.log(
            bracketed_root(
                lambda _: lambda trial: shortfall(np.log(trial)),
                np.repeat(np.exp(log_shape), closed.sum()),
                np.exp(ends[closed]),
                1e-9,
            )
        )
    # With cosine spacing the contour is smooth in the angle, even where it turns back.
    grid = ends.mean() - np.ptp(ends) / 2 * np.cos(ANGLES)
    ridge = likelihood.profile(grid, level)[0]
    contour = _contour_levels(likelihood, grid, ridge, threshold).reshape(2, -1)
    tips = np.array([0, -1])[closed]
    contour[:, tips] = ridge[tips]
    return Contour(np.stack([grid, grid]), contour, closed)


@ignore_float_errors()
def profile_intervals(
    likelihood: Likelihood, log_shape: Floats, level: Floats, contour: Contour
) -> dict[str, Interval]:
    """Profile-likelihood (likelihood-ratio) confidence intervals for all the `quantities`."""
    on_contour = quantities(likelihood, contour.log_shape, contour.level)
    if contour.level.shape[1] == 1:
        return {name: (float(ends.min()), float(ends.max())) for name, ends in on_contour.items()}
    best = quantities(likelihood, log_shape, level)
    lives = ("mean", "b10", *["scale"] * likelihood.family.scale_is_life)
    return {
        name: _extremes(name, values, best[name][0], contour.closed, name in lives)
        for name, values in on_contour.items()
    }


def _contour_levels(
    likelihood: Likelihood, log_shape: Floats, ridge: Floats, threshold: Floats
) -> Floats:
    """The levels at which the log-likelihood is `threshold`: those below the ridge, then above."""
    both = np.tile(log_shape, 2)
    return np.log(
        bracketed_root(
            lambda rows: lambda trial: threshold - likelihood(both[rows], np.log(trial)),
            np.exp(np.tile(ridge, 2)),
            np.exp(np.repeat(LEVELS, len(log_shape))),
            1e-10,
        )
    )


def _extremes(name: str, values: Floats, best: float, closed: Flags, is_life: bool) -> Interval:
    """The extremes of a quantity, from its values along the two halves of the contour."""
    positive = name != "mu"
    heights = np.log(values) if positive else values
    ends: list[float | None] = []
    last = heights.shape[1] - 1
    for sign in (-1, 1):
        side, node = divmod(int((sign * heights).argmax()), last + 1)
        end = sign * _spline_maximum(sign * heights[side], node)
        end = np.exp(end) if positive else end
        at_open_end = (node == 0 and not closed[0]) or (node == last and not closed[1])
        # Where the contour is open, a typical life has a finite bound unless it is seen to diverge.
        converges = is_life and 1 / _UNBOUNDED_RATIO < end / best < _UNBOUNDED_RATIO
        ends.append(float(end) if np.isfinite(end) and (converges or not at_open_end) else None)
    return ends[0], ends[1]


def _spline_maximum(heights: Floats, node: int) -> float:
    """The greatest height, which lies within a step of the highest node."""
    near = slice(max(node - 4, 0), node + 5)
    if not np.isfinite(heights[near]).all():
        return float(heights[node])
    stretch = max(node - 1, 0) - near.start, min(node + 1, len(heights) - 1) - near.start
    return float((heights[near] @ spline_basis(len(heights[near]), 801, stretch)).max())


@cache
def spline_basis(nodes: int, points: int, stretch: tuple[int, int] | None = None) -> Floats:
    """The matrix from heights at even nodes to their cubic spline, between two nodes or all."""
    first, last = stretch or (0, nodes - 1)
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.arange(nodes), np.eye(nodes))(np.linspace(first, last, points)).T.copy()

"""The fit of a law together with the share of its age that a preventive order takes back.

The likelihood can have several peaks in that share, so it is profiled on a grid, and each peak is
refined. The confidence region is cut into slices at fixed shares, each of which is an ordinary
contour, and an interval is the range of a quantity over all the slices.
"""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from scipy import special

from maintopt.lifetime.fitting.closed_form import WeibullProfile
from maintopt.lifetime.fitting.families import FAMILIES, Family
from maintopt.lifetime.fitting.fit import LawFit, fit_law, searched_shapes
from maintopt.lifetime.fitting.likelihood import (
    ANGLES,
    Contour,
    Interval,
    Likelihood,
    profile_intervals,
    quantities,
    spline_basis,
    trace_contour,
)
from maintopt.lifetime.fitting.terms import Terms
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.numerics import Floats, ignore_float_errors

# The ages change fastest near the ends, so the grid is finest there.
_GRID = (1 - np.cos(np.linspace(0, np.pi, 17))) / 2
_MAX_PEAKS, _MAX_ROUNDS, _NEGLIGIBLE_GAIN = 3, 25, 1e-8
_AGES_AT_ONCE = 200_000
_NARROW = 0.25
"""A range of restorations over which the region is near enough an ellipsoid for few slices."""


class _Profile:
    """The best log-likelihood at each restoration. It remembers those that it has found."""

    def __init__(self, timeline: Timeline, family: Family, log_shapes: tuple[float, float]) -> None:
        self.timeline, self.family, self.log_shapes = timeline, family, log_shapes
        self.has_closed_form = family.name == "weibull"
        self.shares, self.heights = np.empty(0), np.empty(0)
        # Each search starts from a neighbour's answer.
        self._shape = 1.5
        self._found: dict[float, tuple[Floats, Floats]] = {}

    def _blocks(self, shares: Floats) -> list[Floats]:
        size = _AGES_AT_ONCE // len(self.timeline.cycle) + 1
        return [shares[first : first + size] for first in range(0, len(shares), size)]

    def _weibull(self, shares: Floats) -> tuple[WeibullProfile, Floats]:
        """The closed form, and the logarithm of each row's unit of time."""
        line = self.timeline
        cycle, time = line.failure_times
        start = line.start_ages(shares)
        ages = np.concatenate([start + line.span, start[:, line.overhauled]], axis=1)
        unit = ages.max(axis=1, keepdims=True)
        # An age of 0 counts for nothing, as this one does at any shape.
        log_age = np.log(np.maximum(ages / unit, 1e-300))
        weight = np.ones(ages.shape[1])
        weight[len(line.span) :] = -1.0
        failed = np.log(start.take(cycle, axis=1) + time).sum(axis=1, keepdims=True)
        log_unit = np.log(unit)
        return WeibullProfile(log_age, weight, len(time), failed - len(time) * log_unit), log_unit

    def _general(self, share: float) -> tuple[Likelihood, Floats, Floats]:
        terms = Terms.of(self.timeline.lives(share)).condensed()
        likelihood = Likelihood(self.family, terms)
        if self._found:
            nearest = min(self._found, key=lambda other: abs(other - share))
            best = likelihood.maximise(*self._found[nearest], self.log_shapes, 1e-4)
        if not self._found or not np.isfinite(likelihood(*best)[0]):
            best = likelihood.search(self.log_shapes)[:2]
        least, most = self.log_shapes
        if least < best[0][0] < most or least == most:
            self._found[share] = best
        return likelihood, *best

    def _height(self, share: float) -> float:
        likelihood, log_shape, level = self._general(share)
        failures = len(self.timeline.failure_times[0])
        return float(likelihood(log_shape, level)[0]) - failures * math.log(likelihood.terms.unit)

    def _weibull_heights(self, shares: Floats) -> Floats:
        weibull, log_unit = self._weibull(shares)
        if self.log_shapes[0] == self.log_shapes[1]:
            heights = weibull.at(np.full_like(log_unit, math.exp(self.log_shapes[0])))[1]
            return (heights - weibull.failures * log_unit)[:, 0]
        shapes, heights, _ = weibull.maximum(self._shape, 1e-4)
        heights = (heights - weibull.failures * log_unit)[:, 0]
        self._shape = float(shapes[np.fmax(heights, -np.inf).argmax(), 0])
        return heights

    def __call__(self, shares: Floats) -> Floats:
        if self.has_closed_form:
            heights = np.concatenate([self._weibull_heights(some) for some in self._blocks(shares)])
        else:
            heights = np.array([self._height(share) for share in shares])
        heights = np.fmax(heights, -1e300)
        self.shares, first = np.unique(np.concatenate([self.shares, shares]), return_index=True)
        self.heights = np.concatenate([self.heights, heights])[first]
        return heights

    def maximum(self) -> float:
        """The restoration with the greatest likelihood."""
        heights = self(_GRID)
        padded = np.concatenate([[-np.inf], heights, [-np.inf]])
        peaks = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
        for peak in peaks[np.argsort(-heights[peaks])][:_MAX_PEAKS]:
            self._refine(_GRID[max(peak - 1, 0)], _GRID[min(peak + 1, len(_GRID) - 1)])
        return float(self.shares[self.heights.argmax()])

    @ignore_float_errors()
    def _refine(self, low: float, high: float) -> None:
        """Close in on the peak between two restorations, by successive parabolas."""
        for _ in range(_MAX_ROUNDS):
            within = (low <= self.shares) & (self.shares <= high)
            shares, heights = self.shares[within], self.heights[within]
            if (top := int(heights.argmax())) in (0, len(shares) - 1):
                if abs(gap := shares[1 if top == 0 else -2] - shares[top]) < 1e-4:
                    return
                self(shares[top] + gap / np.array([4.0, 16.0, 128.0]))
                continue
            (a, b, c), (left, middle, right) = shares[top - 1 : top + 2], heights[top - 1 : top + 2]
            rise, fall = (middle - left) / (b - a), (right - middle) / (c - b)
            bend = (rise - fall) / (c - a)
            vertex = (a + b + rise / bend) / 2
            if not (c - a > 2e-3 or bend * (vertex - b) ** 2 > _NEGLIGIBLE_GAIN) or not bend > 0:
                return
            self(np.clip(vertex + (c - a) / 24 * np.array([-1.0, 0.0, 1.0]), a, c))

    def range_above(self, threshold: float) -> tuple[float, float]:
        """The least and the greatest restoration whose log-likelihood reaches `threshold`."""
        top = self.heights.max()
        target = math.sqrt(top - threshold)
        for _ in range(_MAX_ROUNDS):
            # This root of the fall is nearly linear on each side of a peak.
            root, shares = np.sqrt(np.maximum(top - self.heights, 0)) - target, self.shares
            inside = np.flatnonzero(root <= 0)[[0, -1]]
            outside = np.clip(inside + np.array([-1, 1]), 0, len(root) - 1)
            gap = shares[outside] - shares[inside]
            part = -root[inside] / np.maximum(root[outside] - root[inside], 1e-300)
            ends = shares[inside] + gap * np.minimum(part, 1.0)
            rough = np.abs(gap) > 0.01 * (ends[1] - ends[0]) + 1e-9
            if not rough.any():
                break
            trials = ends[rough, None] + gap[rough, None] * np.array([-0.03, 0.03])
            self(np.clip(trials.ravel(), 0.0, 1.0))
        return float(ends[0]), float(ends[1])

    def slices(self, shares: Floats, threshold: float, unit: float, every: int) -> Contour:
        """The contour at each of these restorations that has one, with levels at the age `unit`."""
        failures, found = len(self.timeline.failure_times[0]), []
        for some in self._blocks(shares):
            if self.has_closed_form and self.log_shapes[0] < self.log_shapes[1]:
                weibull, log_unit = self._weibull(some)
                height = threshold + failures * log_unit
                if contour := weibull.contour(self._shape, height, ANGLES[::every]):
                    shift = np.exp(contour.log_shape) * (math.log(unit) - log_unit[:, None])
                    found.append(contour._replace(level=contour.level + shift))
                    continue
            found += [one for share in some for one in self._slice(share, threshold, unit, every)]
        return Contour(*map(np.concatenate, zip(*found, strict=True)))

    @ignore_float_errors()
    def _slice(self, share: float, threshold: float, unit: float, every: int) -> list[Contour]:
        likelihood, log_shape, level = self._general(share)
        threshold += len(self.timeline.failure_times[0]) * math.log(likelihood.terms.unit)
        if not likelihood(log_shape, level)[0] > threshold:
            return []
        log_shape, level, closed = trace_contour(
            likelihood, log_shape, level, self.log_shapes, np.array([threshold])
        )
        age = unit / likelihood.scale(log_shape, level)
        level = np.log(self.family.standard(log_shape).cumulative_hazard(age))
        return [Contour(log_shape[None, :, ::every], level[None, :, ::every], closed[None])]


@dataclass(frozen=True, eq=False)
class RestoredFit(LawFit):
    """A law with a fitted `restoration` among its parameters, for which every interval allows."""

    _profile: _Profile = field(repr=False)

    @cached_property
    def _threshold(self) -> float:
        return float(self._profile.heights.max() - special.chdtri(1, 1 - self.confidence_level) / 2)

    @cached_property
    def _restorations(self) -> tuple[float, float]:
        return self._profile.range_above(self._threshold)

    @cached_property
    def _contour(self) -> Contour:
        low, high = self._restorations
        is_narrow = high - low < _NARROW
        angles = np.linspace(0, np.pi, 9 if is_narrow else 17)
        # The ends are drawn in a hair, so that a slice is left there.
        shares = low + (high - low) * (1 - 0.9999 * np.cos(angles)) / 2
        shares = np.where(shares < 1e-4 * high, low, np.where(shares > 0.9999, high, shares))
        unit = self.estimate.likelihood.terms.unit
        shares = np.append(shares, self.parameters["restoration"])
        return self._profile.slices(shares, self._threshold, unit, 4 if is_narrow else 1)

    @cached_property
    @ignore_float_errors()
    def intervals(self) -> dict[str, Interval]:
        """Profile-likelihood confidence intervals for the parameters, `mean` and `b10`."""
        at, region = self.estimate, self._contour
        on_region = quantities(at.likelihood, region.log_shape, region.level)
        found = {name: _range(values, name != "mu") for name, values in on_region.items()}
        for one in np.flatnonzero(~region.closed.all(axis=1)):
            contour = Contour(*(part[one] for part in region))
            open_ = profile_intervals(at.likelihood, at.log_shape, at.level, contour)
            for name, (low, high) in open_.items():
                least, most = found[name]
                found[name] = (None if low is None else least, None if high is None else most)
        if self.fixed_shape:
            found["shape"] = (self.parameters["shape"],) * 2
        return found | {"restoration": self._restorations}


def _range(values: Floats, positive: bool) -> Interval:
    """The extremes of a quantity over the slices, the last of which is that of the best fit."""
    heights = np.log(values) if positive else values
    heights = np.stack([-heights, heights])
    if heights.shape[-1] > 1 and np.isfinite(heights).all():
        heights = heights @ spline_basis(heights.shape[-1], 201)
    tops = heights.max(axis=(2, 3))
    ends = tops.max(axis=1)
    # Slices are missing where the region falls into parts, and no curve then joins the rest.
    if tops.shape[1] - 1 in (9, 17) and np.isfinite(tops).all():
        ends = np.maximum(ends, (tops[:, :-1] @ spline_basis(tops.shape[1] - 1, 201)).max(axis=1))
    ends = ends * [-1, 1]
    low, high = (float(x) if np.isfinite(x) else None for x in (np.exp(ends) if positive else ends))
    return low, high


def fit_restoration(timeline: Timeline, law: str, shape: float | None, confidence: float) -> LawFit:
    """The maximum-likelihood law and restoration. Raises `Unfittable`."""
    profile = _Profile(timeline, FAMILIES[law], searched_shapes(law, shape))
    share = profile.maximum()
    fit = fit_law(timeline.lives(share), law, shape, confidence)
    figures = {one.name: getattr(fit, one.name) for one in fields(fit)}
    figures |= {"parameters": fit.parameters | {"restoration": share}, "aic": fit.aic + 2}
    return RestoredFit(**figures, _profile=profile)

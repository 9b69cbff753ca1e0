"""Optima and bands of an asset's curve over several cases, each of which is unimodal.

Such a mixture may have several local minima. Newton's method finds one, from the cases' own optima.
We then walk away from it on both sides, until a floor under each case proves that nothing further
out is lower. The walk sees a value and a slope at every second node of the scan, which is as much
as the scan would see there. If the curve turns down on the way, the asset gets NaN.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import Statistic
from maintopt.solvers.global_search.newton import (
    STEP_TOLERANCE,
    Point,
    RateCurves,
    iterate,
    minimise,
)
from maintopt.solvers.global_search.scan import FLAT_TOLERANCE, WEAR_NODES_WITH_NOISE

_STARTING_CASES = 8
_TIGHT_TOLERANCE = 1e-8
"""The size of a last step in ln T, where the second derivative is not exact."""

Moved = tuple[Floats, Flags, Floats]


@dataclass(frozen=True)
class _Mixtures:
    """Some assets of one group, each with the same number of cases."""

    cases: RateCurves
    weight: Floats
    """By asset and case. An asset with fewer cases than the most is padded with weights of 0."""
    stride: Floats
    """Twice the distance in ln T between the scan's nodes."""

    @classmethod
    def each(cls, problem: Problem, rates: Floats, weight: Floats) -> Iterator[tuple[Ints, Self]]:
        """By group, the assets and their mixtures of the cases that have some weight."""
        for group in problem.cells.fleet.groups:
            if not len(used := np.flatnonzero(weight[group.rows])):
                continue
            owner = problem.case_owner[group.rows[used]]
            first = np.flatnonzero(np.diff(owner, prepend=-1))
            counts = np.diff(first, append=len(used))[:, None]
            steps = np.arange(counts.max())
            chosen = used[first[:, None] + np.minimum(steps, counts - 1)]
            cases = RateCurves.of(problem, group, rates)
            if not len(used) == chosen.size == len(group.rows):
                cases = cases.take(chosen.ravel())
            start, end = (age.reshape(chosen.shape) for age in cases.group.life.wear_zone())
            stride = 2 * np.log(end.max(axis=1) / start.min(axis=1)) / WEAR_NODES_WITH_NOISE
            yield owner[first], cls(cases, weight[group.rows[chosen]] * (steps < counts), stride)

    def take(self, rows: Ints) -> Self:
        cases = rows[:, None] * self.width + np.arange(self.width)
        return type(self)(self.cases.take(cases.ravel()), self.weight[rows], self.stride[rows])

    @property
    def width(self) -> int:
        return self.weight.shape[1]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.cases.low[:: self.width], self.cases.high[:: self.width]

    @property
    def plain(self) -> Flags:
        """The cases in which work takes no time and leaves the unit as new."""
        policy = self.cases.group.policy
        return np.asarray(policy.instant & (policy.virtual_age == 0))

    def at(self, interval: Floats) -> Point:
        return self.cases.at(np.repeat(interval, self.width))

    def total(self, by_case: Floats, weight: Floats | None = None) -> Floats:
        weight = self.weight if weight is None else weight
        return np.einsum("ij,ij->i", weight, by_case.reshape(weight.shape))

    def derivatives(self, point: Point, weight: Floats | None = None) -> tuple[Floats, Floats]:
        """The first and second in ln T. The second is exact if the cases are `plain`."""
        slope = point.stops * (point.marginal - point.value)
        bend = point.stops * point.marginal * point.ageing
        bend += slope * (1 - 2 * point.stops - point.survival_decay)
        return self.total(slope, weight), self.total(bend, weight)

    def floor(self, point: Point, interval: Floats, side: int) -> Floats:
        """No interval further to this side has a lower total.

        A case that rises to that side goes on rising. One that falls ends at its own minimum.
        """
        cases, (value, marginal) = self.cases, point[:2]
        if side < 0:
            # A cycle costs at least one job, and its cost is convex in its length.
            excess = (marginal - value) * np.repeat(interval, self.width)
            least = marginal * cases.preventive / (cases.preventive + excess)
        else:
            # At its minimum a rate equals the marginal cost, which rises with the hazard.
            life = cases.group.life
            least = np.maximum(marginal, 0) * (life.hazard_trend > 0)
            if cases.group.policy.renews_at_failure:
                # A cycle's cost only moves towards that of a failure, and it lasts at most a life.
                saved = np.maximum(cases.failure - cases.preventive, 0)
                survival = life.survival(np.repeat(interval, self.width))
                least = np.maximum(least, (cases.failure - saved * survival) / life.mean)
        return self.total(np.where(side * (marginal - value) >= 0, value, least * self.plain))


@ignore_float_errors()
def best(problem: Problem, rates: Floats) -> Floats:
    """Each asset's best interval and value, given each case's price for each frequency."""
    found = np.full((2, problem.size), np.nan)
    for assets, mixtures in _Mixtures.each(problem, rates, rates.any(axis=0).astype(float)):
        start = _start(mixtures)
        tolerance = STEP_TOLERANCE if mixtures.plain.all() else _TIGHT_TOLERANCE
        interval, value = iterate(mixtures, start, start > 0, partial(_to_minimum, tolerance))
        # A curve that levels out is left to the scan, which takes it to its end.
        last = mixtures.total(mixtures.cases.value(mixtures.cases.high))
        lowest = (last > value * (1 + FLAT_TOLERANCE)) | (interval == mixtures.bounds[1])
        for side in (1, -1):
            first = np.clip(interval * np.exp(side * mixtures.stride), *mixtures.bounds)
            lowest = iterate(mixtures, first, lowest, partial(_to_floor, value, side))[1] > 0
        found[:, assets] = np.where(lowest & (value > 0), [interval, value], np.nan)
    return found


def _start(mixtures: _Mixtures) -> Floats:
    """The geometric mean of a few cases' own optima; NaN if they all run to failure."""
    count, width = mixtures.weight.shape
    few = np.arange(0, width, -(-width // _STARTING_CASES))
    cases = np.arange(count)[:, None] * width + few
    own = np.log(minimise(mixtures.cases.take(cases.ravel()))[0]).reshape(cases.shape)
    # A case that is priced on its failures alone is best at no interval at all.
    known = np.isfinite(own) & (mixtures.cases.preventive[cases] > 0)
    return np.clip(np.exp(own.sum(axis=1, where=known) / known.sum(axis=1)), *mixtures.bounds)


def _to_minimum(tolerance: float, some: _Mixtures, interval: Floats, rows: Ints) -> Moved:
    point, (low, high) = some.at(interval), some.bounds
    slope, bend = some.derivatives(point)
    # As for one case, the logarithm of marginal over mean cost is nearly straight in ln T.
    mean = some.total(point.stops * point.value)
    log_step = -np.log1p(slope / mean) * (mean + slope) / bend
    longest = 4 * some.stride
    log_step = np.clip(np.where(bend > 0, log_step, -np.sign(slope) * longest), -longest, longest)
    moved = np.clip(interval * np.exp(log_step), low, high)
    held = interval == np.where(slope < 0, high, low)
    small = (np.abs(log_step) < tolerance * np.minimum(3 * some.stride, 1)) & (bend > 0)
    done = held | (small & (moved > low) & (moved < high)) | np.isnan(moved)
    return moved, done, some.total(point.value) + np.where(held, 0, slope * log_step / 2)


def _to_floor(least: Floats, side: int, some: _Mixtures, interval: Floats, rows: Ints) -> Moved:
    """A step of the walk. Its value is 1 once no interval to this side can be below `least`."""
    point, least = some.at(interval), least[rows]
    slope = some.total(point.stops * (point.marginal - point.value))
    rising = (side * slope > 0) & (some.total(point.value) >= least)
    at_end = interval == some.bounds[side > 0]
    proved = rising & (at_end | (some.floor(point, interval, side) >= least))
    # An optimum on a bound has nothing beyond it.
    proved |= at_end & (some.total(point.value) == least)
    moved = np.clip(interval * np.exp(side * some.stride), *some.bounds)
    return moved, proved | ~rising, proved.astype(float)


@ignore_float_errors()
def bands(problem: Problem, rates: Floats, interval: Floats, tolerance: float) -> Floats:
    """The nearest intervals at which the statistic of each asset's own cases is `tolerance` up."""
    statistic, ends = problem.statistic, np.full((2, problem.size), np.nan)
    weight = statistic.weight if statistic.averages else np.ones(len(statistic.weight))
    for assets, mixtures in _Mixtures.each(problem, rates, problem.cell_weights(weight)):
        centre = interval[assets]
        finite = np.isfinite(centre)
        centre = np.where(finite, centre, mixtures.bounds[0])
        here = _height(statistic, mixtures, mixtures.at(centre))
        level = here[0] * (1 + tolerance)
        smooth = statistic.linear and bool(mixtures.plain.all())
        for end, side in enumerate((-1, 1)):
            step = partial(_to_level, statistic, level, centre, side, smooth)
            first = centre * np.exp(_step_out(here, level, side, mixtures.stride))
            ends[end, assets] = iterate(mixtures, np.clip(first, *mixtures.bounds), finite, step)[0]
    return ends


def _height(statistic: Statistic, some: _Mixtures, point: Point) -> Floats:
    """The statistic of each asset's cases, and its two derivatives in ln T."""
    own = replace(statistic, weight=some.weight)
    values = point.value.reshape(some.weight.shape)
    return np.stack([own.value(values), *some.derivatives(point, own.slopes(values))])


def _step_out(height: Floats, level: Floats, side: int, stride: Floats) -> Floats:
    """The step in ln T to where a parabola meets the level on this side, or else one stride."""
    value, slope, bend = height
    room = level - value
    divisor = side * slope + np.sqrt(np.maximum(slope**2 + 2 * bend * room, 0))
    return side * np.clip(np.where(divisor > 0, 2 * room / divisor, np.inf), -stride, stride)


def _to_level(
    statistic: Statistic,
    level: Floats,
    centre: Floats,
    side: int,
    smooth: bool,
    some: _Mixtures,
    interval: Floats,
    rows: Ints,
) -> Moved:
    point, level = some.at(interval), level[rows]
    height = _height(statistic, some, point)
    value, slope, bend = height
    log_step = _step_out(height, level, side, some.stride)
    small = np.abs(log_step) < (3e-3 * some.stride if smooth else _TIGHT_TOLERANCE)
    # Stopping slightly short keeps the end within the level.
    short = side * small * (np.abs(log_step) ** 3 / some.stride**2 + 1e-10)
    moved = np.clip(interval * np.exp(log_step - short), *some.bounds)
    end = some.bounds[side > 0]
    at_end = (interval == end) & (value <= level)
    if side > 0 and (value < level * (1 - 1e-3)).any():
        # From here to the end, a unimodal case is no higher than at one of the two.
        highest = np.maximum(point.value, some.cases.value(some.cases.high))
        own = replace(statistic, weight=some.weight)
        at_end |= own.value(highest.reshape(some.weight.shape)) <= level
    # A curve that falls ever faster, or falls above the level, has passed a peak.
    lost = (side * slope <= 0) & ((bend <= 0) | (value > level))
    lost |= ~(side * (moved - centre[rows]) >= 0)
    moved = np.where(at_end, end, np.where(lost, np.nan, moved))
    return moved, small | at_end | lost, value

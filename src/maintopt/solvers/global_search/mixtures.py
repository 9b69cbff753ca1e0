"""Optima and bands of an asset's curve over several cases, each of which is unimodal.

Such a mixture may have several local minima. Newton's method finds one, from the cases' own optima.
We then walk away from it on both sides, until a floor under each case proves that nothing further
out is lower. The walk sees a value and a slope at every second node of the scan, which is as much
as the scan would see there. If the curve turns down on the way, the asset gets NaN.

Where only the worst of some cases counts, they are *rivals*. The curve has a kink wherever one
overtakes another, and a floor under whichever leads is a floor under them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, concatenated_ranges, ignore_float_errors
from maintopt.problem.fleet import HUGE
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
"""The size of a last step in ln T, where the second derivative is not exact or there is a kink."""
_MOST_STRIDES = 40
_MOST_PADDING = 1.3
"""Assets with more than so many times the usual number of cases are kept apart."""

Moved = tuple[Floats, Flags, Floats]


@dataclass(frozen=True)
class _Mixtures:
    """Some assets of one group, each with the same number of cases."""

    cases: RateCurves
    weight: Floats
    """By asset and case. An asset with fewer cases than the most is padded with weights of 0."""
    contest: Ints
    """By asset and case: a number that rivals share, or 0. Rivals are next to each other."""
    stride: Floats
    """Twice the distance in ln T between the scan's nodes."""

    @classmethod
    def each(
        cls, problem: Problem, cases: Ints, rates: Floats, weight: Floats, contest: Ints
    ) -> Iterator[tuple[Ints, Self]]:
        """Some assets at a time, and their mixtures of these cases, which are in order of asset.

        `rates` has each one's price for each frequency.
        """
        fleet, owner = problem.cells.fleet, problem.case_owner[cases]
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        counts = np.diff(first, append=len(cases))
        usual = np.median(counts[counts > 1]) if (counts > 1).any() else 1
        # Within a group: the assets with one case, with the usual number, and with many more.
        kind = 3 * fleet.group_numbers[cases[first]] + (counts > 1)
        kind += counts > _MOST_PADDING * usual
        for one in np.flatnonzero(np.bincount(kind)):
            assets, count = owner[first[kind == one]], counts[kind == one, None]
            steps = np.arange(count.max())
            chosen = first[kind == one, None] + np.minimum(steps, count - 1)
            group, rows = fleet.groups[one // 3], cases[chosen.ravel()]
            if not np.array_equal(rows, group.rows):
                places = rows if len(fleet.groups) == 1 else np.searchsorted(group.rows, rows)
                group = group.take(places)
            preventive, corrective, failure_rate = rates.take(chosen.ravel(), axis=1)
            low, high = (np.repeat(end[assets], len(steps)) for end in (problem.low, problem.high))
            curves = RateCurves(group, preventive, corrective + failure_rate, low, high)
            used, stride = steps < count, _strides(problem)[assets]
            yield assets, cls(curves, weight[chosen] * used, contest[chosen] * used, stride)

    def take(self, rows: Ints) -> Self:
        cases = self.cases.take((rows[:, None] * self.width + np.arange(self.width)).ravel())
        return type(self)(cases, self.weight[rows], self.contest[rows], self.stride[rows])

    @property
    def width(self) -> int:
        return self.weight.shape[1]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.cases.low[:: self.width], self.cases.high[:: self.width]

    @cached_property
    def plain(self) -> Flags:
        """The cases in which work takes no time and leaves the unit as new."""
        policy = self.cases.group.policy
        return np.asarray(policy.instant & (policy.virtual_age == 0))

    def at(self, interval: Floats) -> Point:
        return self.cases.at(np.repeat(interval, self.width))

    def total(self, by_case: Floats, weight: Floats | None = None) -> Floats:
        weight = self.weight if weight is None else weight
        return np.einsum("ij,ij->i", weight, by_case.reshape(weight.shape))

    @cached_property
    def rivals(self) -> tuple[Ints, Ints]:
        """The cases that have rivals, and the contest of each, counted from 0."""
        rivals = np.flatnonzero(self.contest)
        return rivals, np.cumsum(np.diff(self.contest.take(rivals), prepend=0) != 0) - 1

    def leaders(self, values: Floats) -> Ints:
        """For each of the `rivals`, the case that is highest in its contest."""
        rivals, contest = self.rivals
        starts, own = np.flatnonzero(np.diff(contest, prepend=-1)), values[rivals]
        behind = own < np.maximum.reduceat(own, starts)[contest]
        return np.maximum.reduceat(rivals * ~behind, starts)[contest]

    def counted(self, values: Floats) -> Floats:
        """The weights where the cases have these values: 0 for each that trails a rival."""
        if not len(rivals := self.rivals[0]):
            return self.weight
        weight = self.weight.copy()
        weight.put(rivals[self.leaders(values) != rivals], 0.0)
        return weight

    def floor(self, point: Point, interval: Floats, side: int) -> Floats:
        """By case. No interval further to this side has a lower value.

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
        return np.where(side * (marginal - value) >= 0, value, least * self.plain)


def _derivatives(point: Point) -> tuple[Floats, Floats]:
    """Each case's first and second in ln T. The second is exact if the case is `plain`."""
    slope = point.stops * (point.marginal - point.value)
    bend = point.stops * point.marginal * point.ageing
    return slope, bend + slope * (1 - 2 * point.stops - point.survival_decay)


def _strides(problem: Problem) -> Floats:
    if "strides" not in problem.cache:
        fleet, first = problem.cells.fleet, problem.first_case
        start, end = np.empty((2, fleet.size))
        for group in fleet.groups:
            start[group.rows], end[group.rows] = group.life.wear_zone()
        zone = np.maximum.reduceat(end, first) / np.minimum.reduceat(start, first)
        problem.cache["strides"] = 2 * np.log(zone) / WEAR_NODES_WITH_NOISE
    return np.asarray(problem.cache["strides"])


def _priced(problem: Problem, prices: Floats) -> Iterator[tuple[Ints, _Mixtures]]:
    """The mixtures of the cases that have a price.

    A case with rivals appears once for each quantity, since each may have another leader.
    """
    cells = problem.cells
    terms = np.flatnonzero(prices.any(axis=0))
    prices, contest, cases = prices.take(terms, axis=1), np.zeros_like(terms), terms
    if not cells.single:
        several = cells.sizes[terms] > 1
        copies = np.ones_like(terms)
        copies[several] = np.count_nonzero(prices[:, several], axis=0)
        terms, prices = terms.repeat(copies), prices.repeat(copies, axis=1)
        several = several.repeat(copies)
        rank = concatenated_ranges(np.zeros_like(copies), copies)[several]
        # Each copy keeps one of the prices.
        prices[:, several] *= np.cumsum(prices[:, several] != 0, axis=0) == rank + 1
        sizes = cells.sizes[terms]
        cases = concatenated_ranges(cells.starts[terms], sizes)
        prices = prices.repeat(sizes, axis=1)
        contest = np.repeat(np.cumsum(several) * several, sizes)
    rates = np.zeros((3, len(cases)))
    for price, quantity in zip(prices, problem.quantities, strict=True):
        for total, weight in zip(rates, problem.costs.weights(quantity), strict=True):
            total += price * weight[cases]
    return _Mixtures.each(problem, cases, rates, np.ones(len(cases)), contest)


@ignore_float_errors()
def best(problem: Problem, prices: Floats, near: Floats | None = None) -> Floats:
    """Each asset's best interval at these prices, and its priced value there.

    Given intervals to start `near`, it settles for a local minimum, or else the longest interval.
    """
    found = np.full((2, problem.size), np.nan)
    for assets, mixtures in _priced(problem, prices):
        if mixtures.width == 1:
            found[:, assets] = minimise(mixtures.cases)
            continue
        start = np.full(len(assets), np.nan) if near is None else near[assets]
        if np.isnan(start).all():
            start = _start(mixtures)
        tolerance = STEP_TOLERANCE if mixtures.plain.all() else _TIGHT_TOLERANCE
        start = np.clip(start, *mixtures.bounds)
        step = partial(_to_minimum, tolerance, np.tile([[0.0], [np.inf]], len(assets)))
        interval, value = iterate(mixtures, start, start < np.inf, step)
        ends, high = np.minimum(mixtures.cases.value(mixtures.cases.high), HUGE), mixtures.bounds[1]
        last = mixtures.total(ends, mixtures.counted(ends))
        lowest = (last > value * (1 + FLAT_TOLERANCE)) | (interval == high)
        if near is not None:
            lowest |= np.isnan(value) & (last >= HUGE)
            found[:, assets] = np.where(lowest, [interval, value], [high, last])
            continue
        # A curve that levels out is left to the scan, which takes it to its end.
        for side in (1, -1):
            first = np.clip(interval * np.exp(side * mixtures.stride), *mixtures.bounds)
            step = partial(_to_floor, value, side)
            lowest = iterate(mixtures, first, lowest, step, _MOST_STRIDES)[1] > 0
        found[:, assets] = np.where(lowest & (value > 0), [interval, value], np.nan)
    return found


def _start(mixtures: _Mixtures) -> Floats:
    """The geometric mean of the optima of a few cases, each at all of its asset's prices."""
    width, every = mixtures.width, mixtures.cases
    few = np.arange(0, width, max(-(-width // _STARTING_CASES), min(width - 1, 4)))
    weight = mixtures.counted(every.failure)
    preventive, failure = (
        np.repeat(mixtures.total(price, weight), len(few))
        for price in (every.preventive, every.failure)
    )
    cases = every.take((np.arange(len(weight))[:, None] * width + few).ravel())
    own = minimise(replace(cases, preventive=preventive, failure=failure))[0]
    # Far out in the tail a curve is too flat to show the way.
    own = np.fmin(own, 2 * cases.group.life.mean)
    return np.exp(np.log(own).reshape(-1, len(few)).mean(axis=1))


def _to_minimum(
    tolerance: float, bracket: Floats, some: _Mixtures, interval: Floats, rows: Ints
) -> Moved:
    """A step of Newton's method. It narrows the `bracket` round each minimum, and stays inside."""
    point, (low, high) = some.at(interval), some.bounds
    weight, (slopes, bends) = some.counted(point.value), _derivatives(point)
    slope, bend = some.total(slopes, weight), some.total(bends, weight)
    # As for one case, the logarithm of marginal over mean cost is nearly straight in ln T.
    mean = some.total(point.stops * point.value, weight)
    log_step = -np.log1p(slope / mean) * (mean + slope) / bend
    longest, convex = 4 * some.stride, (bend > 0) & (mean + slope > 0)
    log_step = np.clip(np.where(convex, log_step, -np.sign(slope) * longest), -longest, longest)
    small = (np.abs(log_step) < tolerance * np.minimum(3 * some.stride, 1)) & convex
    if len(some.rivals[0]):
        assets, to_kink, stops = _first_kinks(some, point.value, slopes, slope, bend, log_step)
        log_step[assets[stops]] = to_kink[stops]
        small[assets] = stops & (np.abs(to_kink) < _TIGHT_TOLERANCE)
    moved = np.clip(interval * np.exp(log_step), low, high)
    bracket[(slope > 0).astype(np.intp), rows] = interval
    left, right = bracket[:, rows]
    held = interval == np.where(slope < 0, high, low)
    astray = ~small & ((moved <= left) | (moved >= right)) & (moved != interval)
    moved = np.where(astray, np.sqrt(left * right), moved)
    done = held | (small & (moved > low) & (moved < high)) | np.isnan(moved)
    change = (slope + bend * log_step / 2) * log_step
    return moved, done, some.total(point.value, weight) + np.where(held, 0, change)


def _first_kinks(
    some: _Mixtures, values: Floats, slopes: Floats, slope: Floats, bend: Floats, log_step: Floats
) -> tuple[Ints, Floats, Flags]:
    """The assets whose step passes a kink, the step to it, and whether the curve turns up there."""
    rivals, leaders = some.rivals[0], some.leaders(values)
    assets, gain = rivals // some.width, slopes[rivals] - slopes[leaders]
    step, to_kink = log_step[assets], (values[leaders] - values[rivals]) / gain
    passed = np.flatnonzero((gain * step > 0) & (np.abs(to_kink) < np.abs(step)))
    assets, gain, to_kink = assets[passed], gain[passed], to_kink[passed]
    turns = (slope[assets] + bend[assets] * to_kink + gain) * log_step[assets] >= 0
    first = np.lexsort((np.abs(to_kink), ~turns, assets))
    first = first[np.diff(assets[first], prepend=-1) > 0]
    return assets[first], to_kink[first], turns[first]


def _to_floor(least: Floats, side: int, some: _Mixtures, interval: Floats, rows: Ints) -> Moved:
    """A step of the walk. Its value is 1 once no interval to this side can be below `least`."""
    point, least = some.at(interval), least[rows]
    total = partial(some.total, weight=some.counted(point.value))
    value, slope = total(point.value), total(point.stops * (point.marginal - point.value))
    rising = (side * slope > 0) & (value >= least)
    at_end = interval == some.bounds[side > 0]
    proved = rising & (at_end | (total(some.floor(point, interval, side)) >= least))
    # An optimum on a bound has nothing beyond it.
    proved |= at_end & (value == least)
    moved = np.clip(interval * np.exp(side * some.stride), *some.bounds)
    return moved, proved | ~rising, proved.astype(float)


@ignore_float_errors()
def bands(problem: Problem, rates: Floats, interval: Floats, tolerance: float) -> Floats:
    """The nearest intervals at which the statistic of each asset's own cases is `tolerance` up."""
    statistic, ends = problem.statistic, np.full((2, problem.size), np.nan)
    weight = statistic.weight if statistic.averages else np.ones(len(statistic.weight))
    weight = np.repeat(problem.cell_weights(weight), problem.cells.sizes)
    cases = np.flatnonzero(weight)
    counted = cases, rates.take(cases, axis=1), weight[cases], np.zeros_like(cases)
    for assets, mixtures in _Mixtures.each(problem, *counted):
        centre = interval[assets]
        finite = np.isfinite(centre)
        centre = np.where(finite, centre, mixtures.bounds[0])
        here = _height(statistic, mixtures, mixtures.at(centre))
        level = here[0] * (1 + tolerance)
        smooth = statistic.linear and bool(mixtures.plain.all())
        for end, side in enumerate((-1, 1)):
            step = partial(_to_level, statistic, level, centre, side, smooth)
            first = centre * np.exp(_step_out(here, level, side, mixtures.stride))
            first = np.clip(first, *mixtures.bounds)
            ends[end, assets] = iterate(mixtures, first, finite, step, _MOST_STRIDES)[0]
    return ends


def _height(statistic: Statistic, some: _Mixtures, point: Point) -> Floats:
    """The statistic of each asset's cases, and its two derivatives in ln T."""
    own = replace(statistic, weight=some.weight)
    values = point.value.reshape(some.weight.shape)
    weight = own.slopes(values)
    return np.stack([own.value(values), *(some.total(d, weight) for d in _derivatives(point))])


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

"""Optima and near-optimal ranges by Newton's method, for curves that are provably unimodal.

Under some policies the slope of a rate y is y′ = (preventive frequency) × (k·λ − y), with k from
`Policy.failure_margin`. Where that is zero, k is positive and y″ has the sign of λ′. So if the
hazard rises, every stationary point is a minimum, and there is at most one: any root that Newton's
method finds is the optimum. An asset on which it does not converge gets NaN, and is then scanned.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.problem.fleet import Group
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.scan import FLAT_TOLERANCE

_MOST_STEPS = 14
_LONGEST_STEP = 2.5
_SIDES = np.array([[-1.0], [1.0]])
_FARTHEST = 1e9
"""In mean lives."""
STEP_TOLERANCE = 1e-4
"""The size of a last step, in ln T. It leaves an error of about its square."""


class Point(NamedTuple):
    """A rate y and its derivatives at one interval T."""

    value: Floats
    marginal: Floats
    """k·λ, which equals the value at the optimum."""
    stops: Floats
    """The interval times the preventive frequency."""
    slope: Floats
    """d ln y / d ln T."""
    ageing: Floats
    """d ln λ / d ln T."""
    survival_decay: Floats | float
    """−d ln R / d ln T, where only the units that survive are stopped; else zero."""


@dataclass(frozen=True)
class RateCurves:
    """preventive × (preventive frequency) + failure × (failure frequency), for one group."""

    group: Group
    preventive: Floats
    failure: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, problem: Problem, group: Group, weights: Floats) -> Self:
        rows = slice(None) if len(problem.cells.fleet.groups) == 1 else group.rows
        assets = rows if problem.cells.fleet.size == problem.size else problem.case_owner[rows]
        preventive, corrective, failure_rate = weights[:, rows]
        low, high = problem.low[assets], problem.high[assets]
        return cls(group, preventive, corrective + failure_rate, low, high)

    def take(self, rows: Ints) -> Self:
        columns = self.preventive, self.failure, self.low, self.high
        return type(self)(self.group.take(rows), *(column[rows] for column in columns))

    @property
    def farthest(self) -> Floats:
        life = self.group.life
        end = np.minimum(_FARTHEST * life.mean, life.oldest - self.group.policy.virtual_age)
        return np.clip(end * (1 - 1e-9), self.low, self.high)

    def value(self, interval: Floats) -> Floats:
        stops, failures, _ = self.group.frequencies(interval)
        return self.preventive * stops + np.where(self.failure > 0, self.failure * failures, 0.0)

    def may_stay_below(self, level: Floats) -> bool:
        """False if each rate is sure to be above `level` at the shortest interval."""
        policy = self.group.policy
        dear = np.minimum(self.preventive, self.failure) > level * self.low
        return not np.all(dear & policy.instant & (policy.virtual_age == 0))

    def at(self, interval: Floats) -> Point:
        policy, life = self.group.policy, self.group.life
        stops, failures, _ = policy.frequencies(life, interval)
        value = self.preventive * stops + self.failure * failures
        age = interval + policy.virtual_age
        hazard = life.hazard(age)
        ageing = life.ageing(age, hazard) * (interval / age)
        marginal = policy.failure_margin(self.preventive, self.failure, value) * hazard
        stops, survival_decay = (
            interval * stops,
            interval * hazard if policy.renews_at_failure else 0.0,
        )
        return Point(value, marginal, stops, stops * (marginal / value - 1), ageing, survival_decay)


class _Curves(Protocol):
    def take(self, rows: Ints) -> Self: ...


_C = TypeVar("_C", bound=_Curves)


def iterate(
    rates: _C,
    interval: Floats,
    active: Flags,
    step: Callable[[_C, Floats, Ints], tuple[Floats, Flags, Floats]],
    most_steps: int = _MOST_STEPS,
) -> Floats:
    """The interval and value at which each `active` asset converges; NaN for the others.

    `step` maps rates, intervals and rows to the next intervals, flags of convergence, and values.
    """
    found, rows = np.full((2, len(interval)), np.nan), np.arange(len(interval))
    for _ in range(most_steps):
        if not (count := np.count_nonzero(active)):
            break
        if count < 0.8 * len(rows):
            kept = np.flatnonzero(active)
            rates, interval, rows, active = (
                rates.take(kept),
                interval[kept],
                rows[kept],
                active[kept],
            )
        interval, converged, value = step(rates, interval, rows)
        done = np.flatnonzero(converged & active)
        places = rows[done]
        found[0][places], found[1][places] = interval[done], value[done]
        active = active & ~converged
    return found


@ignore_float_errors()
def minimise(rates: RateCurves) -> Floats:
    farthest, ageing = rates.farthest, rates.group.life.hazard_trend > 0

    def step(some: RateCurves, interval: Floats, rows: Ints) -> tuple[Floats, Flags, Floats]:
        point = some.at(interval)
        log_step = np.log(point.value / np.maximum(point.marginal, 0)) / np.fmax(point.ageing, 1e-4)
        log_step = np.clip(log_step, -_LONGEST_STEP, _LONGEST_STEP)
        moved = np.clip(interval * np.exp(log_step), some.low, farthest[rows])
        falling = point.marginal < point.value
        held = interval == np.where(falling, farthest[rows], some.low)
        small = np.abs(log_step) * np.fmax(point.ageing, 1.0) < STEP_TOLERANCE
        inside = (moved > some.low) & (moved < farthest[rows])
        return (
            moved,
            held | (small & inside),
            point.value * (1 + point.slope * log_step * ~held / 2),
        )

    start = np.clip(_first_guess(rates), rates.low, farthest)
    interval, value = iterate(rates, start, ageing, step)
    # As in the scan, a curve that has levelled out is taken to its end.
    last = rates.value(rates.high)
    level = ~ageing | (last <= value * (1 + FLAT_TOLERANCE))
    interval[(interval == farthest) | ~(value > 0)] = np.nan
    return np.where(level, [rates.high, last], [interval, value])


def _first_guess(rates: RateCurves) -> Floats:
    """The optimum of minimal repair, for the power law that fits the life at half its mean."""
    life, policy = rates.group.life, rates.group.policy
    worn = life.wear.mean / 2
    failures = life.cumulative_hazard(life.location + worn)
    power = np.maximum(life.hazard(life.location + worn) * worn / failures, 1.02)
    ratio = rates.preventive / policy.failure_margin(rates.preventive, rates.failure, 0.0)
    guess = worn * (ratio / ((power - 1) * failures)) ** (1 / power)
    return life.location + np.where(guess >= 0, np.minimum(guess, 100 * worn), 2 * worn)


@ignore_float_errors()
def range_ends(rates: RateCurves, centre: Floats, given: Floats | None, tolerance: float) -> Floats:
    finite, farthest, policy = np.isfinite(centre), rates.farthest, rates.group.policy
    centre = np.where(finite, centre, farthest)
    here, ends = rates.at(centre), []
    level = here.value * (1 + tolerance) if given is None else given
    # With no durations the parabola is true to second order, so a longer last step will do.
    step_tolerance = STEP_TOLERANCE * (60 if given is None and np.all(policy.instant) else 2)
    lower, upper = centre * np.exp(_with_skew(_parabolic_step(level, here, _SIDES), here))
    for side, first, bound, between in (
        (-1, lower, rates.low, replace(rates, high=centre)),
        (1, upper, rates.high, replace(rates, low=centre, high=farthest)),
    ):
        # The range is one piece, so it reaches a bound that is within the level.
        is_open = bound == centre
        if side > 0 or rates.may_stay_below(level):
            is_open |= rates.value(bound) <= level
        start = np.clip(first, between.low, between.high)
        step = partial(_step_to_level, level, side, step_tolerance)
        ends.append(np.where(is_open, bound, iterate(between, start, finite & ~is_open, step)[0]))
    return np.where(finite, ends, np.nan)


def _step_to_level(
    level: Floats, side: int, step_tolerance: float, rates: RateCurves, at: Floats, rows: Ints
) -> tuple[Floats, Flags, Floats]:
    point, level = rates.at(at), level[rows]
    log_step = _parabolic_step(level, point, side)
    size = np.abs(log_step) * np.fmax(point.ageing, 1.0)
    small = (size < step_tolerance) & (np.abs(point.value / level - 1) < 1e-2)
    # Stopping slightly short keeps the end within the level.
    short = side * small * np.abs(log_step) * size * (STEP_TOLERANCE / (10 * step_tolerance))
    moved = np.clip(at * np.exp(log_step - short), rates.low, rates.high)
    return moved, small & (side * point.slope > 0), point.value


def _parabolic_step(level: Floats, point: Point, side: Floats | int) -> Floats:
    """The step in ln T to where a parabola through ln y meets the level, on this side."""
    slope, excess = point.slope, np.log(point.value / level)
    bend = (slope + point.stops) * point.ageing
    bend += slope * (1 - slope - 2 * point.stops - point.survival_decay)
    root = np.sqrt(np.maximum(slope**2 - 2 * bend * excess, slope**2 / 4))
    log_step = -2 * excess / (slope + side * root)
    # On the far side of the minimum, or where the curve is flat, just walk outwards.
    log_step = np.where(side * slope + root > 0, log_step, side)
    return np.clip(log_step, -_LONGEST_STEP, _LONGEST_STEP)


def _with_skew(log_step: Floats, point: Point) -> Floats:
    """A step from the optimum, corrected by the higher derivatives there."""
    skew = (2 + point.ageing - 3 * point.stops - 2 * point.survival_decay) * log_step / 6
    shortening = np.clip(1 + skew - point.stops * point.ageing * log_step**2 / 12, 0.5, 2)
    return np.where(np.abs(point.slope) < 1e-3, log_step / shortening, log_step)

"""The events under proof tests: failures that stay hidden until a test finds them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats
from maintopt.policies.processes.simulated import (
    JUST_BEFORE,
    MOST_STEPS,
    Effect,
    Simulated,
    Tally,
    draw_common_cause,
    draw_steady_wait,
    is_memoryless,
)

_WARM_UP, _WATCHED = 3, 12
"""In failures a unit, for a function whose units are never as new all at once."""


@dataclass(frozen=True, kw_only=True)
class HiddenFailures(Simulated):
    """A function of `size` units, which is dead while fewer than `needed` work, and during tests.

    A test renews the units that it finds failed, or all of them if `test_renews`. Mending them
    stops the function only if it was found dead. The failures counted are those of the function.
    """

    life: Life
    interval: Floats
    size: Floats
    needed: Floats
    common_cause: Floats
    test_renews: Flags
    inspection_cost: Floats
    inspection_time: Floats
    failure_cost: Floats
    failure_time: Floats

    @cached_property
    def _ages(self) -> Flags:
        """Whether a unit is still worn after a test."""
        return ~self.test_renews & ~is_memoryless(self.life)

    @property
    def _watched(self) -> Floats:
        """The tests with a finding in one cycle, after its warm-up."""
        return np.where(self._ages & (self.size > 1), _WATCHED * self.size, 1.0)

    @property
    def exact(self) -> Flags:
        return np.stack([~self._ages, ~self._ages, np.ones_like(self._ages)])

    @property
    def effect(self) -> Effect:
        time = self.interval + self.failure_time
        return Effect(self.size * self.failure_cost + self.downtime_cost * time, time, 0.0)

    @property
    def typical_time(self) -> Floats:
        return np.minimum(self.interval + self.inspection_time, self.life.mean)

    @property
    def never_renewed(self) -> Flags:
        return np.isinf(self.interval)

    @property
    def cycle_worth(self) -> Floats:
        return self._watched

    def cycle_events(self, failure_rate: Floats) -> Floats:
        return np.where(self.never_renewed, np.inf, self.size + 2 * (self._watched - 1))

    def history_events(self, failure_rate: Floats, horizon: float | Floats) -> Floats:
        tests = horizon / (self.interval + self.inspection_time)
        failures = np.minimum(tests, self.size * horizon / self.life.mean)
        return self.size + np.where(self.test_renews, tests, failures)

    def follow(self, random: np.random.Generator, horizon: Floats | None = None) -> Tally:
        """Each step passes the tests that find nothing, and ends with the next one after them."""
        functions, units = len(self.size), np.arange(int(self.size.max()))[:, None]
        tally, rules, live = Tally.empty(functions), self, np.arange(functions)
        age, lasts = np.zeros((len(units), functions)), np.full((len(units), functions), np.inf)
        self._draw(units < self.size, age, lasts, random)
        to_watch = self._watched if horizon is None else np.full(functions, np.inf)
        warm_up = np.where(np.isfinite(to_watch) & (to_watch > 1), _WARM_UP * self.size, 0.0)
        unit, function = np.nonzero((units < self.size) & (warm_up > 0))
        if len(unit):
            wait = draw_steady_wait(self.life.take(function), random)
            age[unit, function] = np.maximum(lasts[unit, function] - wait, 0.0)
            lasts[unit, function] = wait
        left = np.full(functions, np.inf if horizon is None else horizon)

        for step in range(MOST_STEPS):
            interval, testing = np.minimum(rules.interval, 2 * left), rules.inspection_time
            passed = np.where(rules.test_renews, 0.0, np.floor(lasts.min(axis=0) / interval))
            served, period = (passed + 1) * interval, interval + testing
            rules._strike_together(age, lasts, served, random)
            failed, spares = lasts < served, (rules.size - rules.needed).astype(np.intp)
            dies = np.sort(lasts, axis=0)[spares, np.arange(len(live))]
            dead = dies < served
            stopped = np.maximum(served - dies, 0.0) + testing + dead * rules.failure_time
            length = (passed + 1) * period + dead * rules.failure_time

            # The horizon may cut the step short, even in the middle of a test.
            tests = np.clip(np.ceil((left * JUST_BEFORE - interval) / period), 0, passed + 1)
            whole = np.minimum(passed, np.floor(left / period))
            works = np.minimum(dies - whole * interval, interval)
            down = whole * testing + np.clip(left - whole * period - works, 0.0, stopped)
            cost = tests * rules.size * rules.inspection_cost + rules.downtime_cost * down
            cost += (tests > passed) * failed.sum(axis=0) * rules.failure_cost
            counts = step >= warm_up[live]
            tally.cost[live] += counts * cost
            tally.down[live] += counts * down
            tally.up[live] += counts * (np.minimum(length, left) - down)
            tally.failures[live] += counts & dead & (tests > passed)

            kept = np.flatnonzero((length < left) & (step + 1 < (warm_up + to_watch)[live]))
            if not len(live := live[kept]):
                break
            new = (failed | (rules.test_renews & (units < rules.size)))[:, kept]
            age, lasts = np.where(new, 0.0, (age + served)[:, kept]), (lasts - served)[:, kept]
            rules, left = rules.take(kept), (left - length)[kept]
            rules._draw(new, age, lasts, random)
        tally.unfinished[live] = 1
        return tally

    def _draw(self, new: Flags, age: Floats, lasts: Floats, random: np.random.Generator) -> None:
        unit, function = np.nonzero(new)
        if len(unit):
            life = self.life.take(function)
            lasts[unit, function] = life.draw_remaining_life(age[unit, function], random)

    def _strike_together(
        self, age: Floats, lasts: Floats, until: Floats, random: np.random.Generator
    ) -> None:
        """Settle, in order of time, which failures up to `until` have a common cause."""
        working = np.isfinite(lasts)
        some = np.flatnonzero(self.common_cause > 0)
        while len(some):
            pending = np.where(working[:, some], lasts[:, some], np.inf)
            soon = pending.min(axis=0) < until[some]
            some, unit = some[soon], pending.argmin(axis=0)[soon]
            time, exposed = lasts[unit, some], working[:, some]
            alone, common = draw_common_cause(self.common_cause[some], exposed.sum(0), random)
            lasts[:, some] = np.where(exposed & common, time, lasts[:, some])
            working[:, some[common]] = working[unit[alone], some[alone]] = False
            if (passes := ~alone & ~common).any():
                place, life = (unit[passes], some[passes]), self.life.take(some[passes])
                lasts[place] += life.draw_remaining_life(age[place] + time[passes], random)

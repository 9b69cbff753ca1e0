"""The events under inspection: defects that arise, and are found, or are missed and fail."""

from dataclasses import dataclass

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats, Ints
from maintopt.policies.processes.simulated import (
    Effect,
    SimulatedUnit,
    Tally,
    Units,
    draw_steady_wait,
)
from maintopt.policies.processes.standby import Standby


@dataclass(frozen=True, kw_only=True)
class Defects(SimulatedUnit):
    """Defects arise one `life` apart, and each fails after its `delay` unless it is found first.

    Several can be there at once. All these times, and the interval, are running time.
    """

    life: Life
    delay: Life
    interval: Floats
    detection: Floats
    inspection_cost: Floats
    inspection_time: Floats
    preventive_cost: Floats
    preventive_time: Floats
    failure_cost: Floats
    failure_time: Floats

    @property
    def _mended_at_once(self) -> Flags:
        return (self.failure_time == 0) & ((self.preventive_time == 0) | np.isinf(self.interval))

    @property
    def instant(self) -> Flags:
        return self._mended_at_once & ((self.inspection_time == 0) | np.isinf(self.interval))

    @property
    def exact(self) -> Flags:
        """The formulas leave the time for mending out of the length of a cycle."""
        at_once = self._mended_at_once
        return np.stack([at_once, at_once, np.ones_like(at_once)])

    @property
    def effect(self) -> Effect:
        cost = self.failure_cost + self.downtime_cost * self.failure_time
        return Effect(cost, self.failure_time)

    @property
    def typical_time(self) -> Floats:
        return np.minimum(self.interval + self.inspection_time, self.life.mean)

    @property
    def settling_time(self) -> Floats:
        """No defect lasts much longer, whether it is found or fails."""
        lasts = self.delay.mean * (1 + 3 * self.delay.wear.cv**2)
        found = np.minimum(3 * self.interval / self.detection, lasts + self.interval)
        return np.where(np.isinf(self.interval), np.maximum(lasts, self.life.mean), found)

    def cycle_events(self, failure_rate: Floats) -> Floats:
        return np.full(len(self.interval), 2.0)

    def history_events(self, failure_rate: Floats, horizon: float | Floats) -> Floats:
        return 1 + horizon * (1 / (self.interval + self.inspection_time) + 1 / self.life.mean)

    def in_service(self, random: np.random.Generator, under_way: Flags) -> Units:
        return _Inspected(self, random, under_way)

    def follow(self, random: np.random.Generator, horizon: Floats | None = None) -> Tally:
        """A cycle runs from one defect to the next, and bears all that comes of the first."""
        size = len(self.interval)
        if horizon is not None:
            one = np.ones(size)
            return Standby.of(self, one, one, one, 0 * one).follow(random, horizon)
        gap, delay = (
            life.draw_remaining_life(np.zeros(size), random) for life in (self.life, self.delay)
        )
        # In intervals: the wait for the next inspection, and then those that miss the defect.
        first, missed = 1 - random.random(size), random.geometric(self.detection) - 1
        found = (first + missed) * self.interval < delay
        inspections = np.maximum(np.ceil(gap / self.interval - first), 0.0)
        down = inspections * self.inspection_time
        down += np.where(found, self.preventive_time, self.failure_time)
        cost = inspections * self.inspection_cost + self.downtime_cost * down
        cost += np.where(found, self.preventive_cost, self.failure_cost)
        return Tally(cost, down, gap, 1.0 * ~found, np.zeros(size))


class _Inspected:
    """`Units` with their defects, by unit and slot. Defects are drawn ahead to the next failure."""

    def __init__(self, rules: Defects, random: np.random.Generator, under_way: Flags) -> None:
        self.rules, self.random, size = rules, random, len(under_way)
        self.next_defect = rules.life.draw_remaining_life(np.zeros(size), random)
        self.due_at, self.fails_at = rules.interval.copy(), np.full(size, np.inf)
        if len(rows := np.flatnonzero(under_way)):
            self.next_defect[rows] = draw_steady_wait(rules.life.take(rows), random)
            self.due_at[rows] *= 1 - random.random(len(rows))
        self.arises, self.fails = np.full((2, size, 1), np.inf)
        self._clear(np.arange(size), np.zeros((size, 1), dtype=bool))

    def _clear(self, rows: Ints, gone: Flags) -> None:
        """Remove these defects, and draw every one that arises before the next failure."""
        self.fails[rows] = np.where(gone, np.inf, self.fails[rows])
        self.fails_at[rows] = self.fails[rows].min(axis=1)
        while len(rows := rows[self.next_defect[rows] < self.fails_at[rows]]):
            if np.isfinite(self.fails[rows]).all(axis=1).any():
                more = np.full(self.fails.shape, np.inf)
                self.arises, self.fails = (np.hstack([a, more]) for a in (self.arises, self.fails))
            gap, delay = (
                life.take(rows).draw_remaining_life(np.zeros(len(rows)), self.random)
                for life in (self.rules.life, self.rules.delay)
            )
            slot, arises = self.fails[rows].argmax(axis=1), self.next_defect[rows]
            self.arises[rows, slot], self.fails[rows, slot] = arises, arises + delay
            self.fails_at[rows] = np.minimum(self.fails_at[rows], arises + delay)
            self.next_defect[rows] += gap

    def survive(self, rows: Ints, now: Floats) -> None:
        self._clear(rows, self.fails[rows] == self.fails_at[rows, None])

    def fail(self, rows: Ints, now: Floats, cause: Ints) -> tuple[Floats, Floats]:
        self.survive(rows[rows == cause], now)
        return self.rules.failure_cost[rows], self.rules.failure_time[rows]

    def maintain(self, rows: Ints, now: Floats) -> tuple[Floats, Floats]:
        rules = self.rules
        there = (self.arises[rows] <= now[:, None]) & np.isfinite(self.fails[rows])
        found = there & (self.random.random(there.shape) < rules.detection[rows, None])
        mended = found.sum(axis=1)
        self._clear(rows[mended > 0], found[mended > 0])
        self.due_at[rows] = now + rules.interval[rows]
        return (
            rules.inspection_cost[rows] + mended * rules.preventive_cost[rows],
            rules.inspection_time[rows] + mended * rules.preventive_time[rows],
        )

"""The events of like units that work as one group, as long as enough of them do."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.policies.processes.simulated import (
    JUST_BEFORE,
    MOST_STEPS,
    Effect,
    Simulated,
    SimulatedUnit,
    Tally,
    Units,
    draw_common_cause,
)

_WARM_UP, _WATCHED = 3, 12
"""In settling times. A group is never as new all at once, so a cycle is a window on its life."""
_RETURN, _FAILURE, _JOB = range(3)


@dataclass(frozen=True, kw_only=True)
class Standby(Simulated):
    """`size` units, of which `running` run if they can, and `needed` must.

    A planned job waits until no other unit is out, and its unit runs on meanwhile. A unit ages, and
    its interval runs, only while it runs itself. Only failures that stop the group count.
    """

    unit: SimulatedUnit
    size: Floats
    needed: Floats
    running: Floats
    common_cause: Floats

    caveat = (
        "The failures of {} are those that stop the whole group. In the simulation a planned stop "
        "waits for a partner's repair, and a failed unit is always mended. The formulas take no "
        "credit for that wait in the downtime, nor for mending during a mission."
    )

    @classmethod
    def of(
        cls, unit: SimulatedUnit, size: Floats, needed: Floats, running: Floats, common: Floats
    ) -> Self:
        return cls(
            copies=np.ones(len(size)),
            fixed_cost=unit.fixed_cost,
            downtime_cost=unit.downtime_cost,
            unit=unit,
            size=size,
            needed=needed,
            running=running,
            common_cause=common,
        )

    @property
    def exact(self) -> Flags:
        """Only where the units never meet: nothing takes time, and they fail apart."""
        apart = self.unit.exact & self.unit.instant & (self.common_cause == 0)
        return np.stack([apart[0], apart[1], apart[2] & (self.needed == self.size)])

    @property
    def effect(self) -> Effect:
        return Effect(self.unit.effect.cost, self.unit.effect.time)

    @property
    def typical_time(self) -> Floats:
        return self.unit.typical_time

    @property
    def never_renewed(self) -> Flags | bool:
        return self.unit.never_renewed

    @property
    def own_formula(self) -> Flags | bool:
        return self.unit.own_formula

    @property
    def cycle_worth(self) -> Floats:
        return _WATCHED * self.size / 2

    def cycle_events(self, failure_rate: Floats) -> Floats:
        window = (_WARM_UP + _WATCHED + 1) * self.unit.settling_time
        return np.where(self.never_renewed, np.inf, self.history_events(failure_rate, window))

    def history_events(self, failure_rate: Floats, horizon: float | Floats) -> Floats:
        return self.running * self.unit.history_events(failure_rate, horizon)

    def follow(self, random: np.random.Generator, horizon: Floats | None = None) -> Tally:
        tally = np.empty((len(Tally._fields), len(self.size)))
        for size in np.unique(self.size):
            rows = np.flatnonzero(self.size == size)
            tally[:, rows] = self.take(rows)._follow(
                int(size), random, None if horizon is None else horizon[rows]
            )
        return Tally(*tally)

    def _in_service(self, random: np.random.Generator, under_way: Flags) -> Units:
        """All the units, in the order of `under_way`, which is by unit and group."""
        size, groups = under_way.shape
        return self.unit.take(np.tile(np.arange(groups), size)).in_service(
            random, under_way.ravel()
        )

    def _follow(self, size: int, random: np.random.Generator, horizon: Floats | None) -> Tally:
        """For groups of one size. A matrix is by unit and group."""
        groups = len(self.size)
        if horizon is None:
            start = (_WARM_UP + random.random(groups)) * self.unit.settling_time
            end = start + _WATCHED * self.unit.settling_time
        else:
            start, end = np.zeros(groups), horizon
        runs = np.arange(size)[:, None] < self.running
        units = self._in_service(random, runs & (horizon is None))
        fails_at, due_at = (part.reshape(size, groups) for part in (units.fails_at, units.due_at))
        ran, back_at = np.zeros((size, groups)), np.full((size, groups), np.inf)
        tally, clock, live = Tally.empty(groups), np.zeros(groups), np.arange(groups)

        for _ in range(2 * MOST_STEPS):
            on, now, used, back = runs[:, live], clock[live], ran[:, live], back_at[:, live]
            out = np.isfinite(back).sum(axis=0)
            # A job that has had to wait is below zero here, so the most overdue goes first.
            waits = np.concatenate(
                [
                    back - now,
                    np.where(on, fails_at[:, live] - used, np.inf),
                    np.where(on & (out == 0), due_at[:, live] - used, np.inf),
                ]
            )
            event, which = np.divmod(waits.argmin(axis=0), size)
            wait = np.clip(waits.min(axis=0), 0.0, end[live] - now)
            ran[:, live], clock[live] = used + on * wait, now + wait
            works = size - out >= self.needed[live]
            watched = np.maximum(clock[live] - np.maximum(now, start[live]), 0.0)
            tally.up[live] += watched * works
            tally.down[live] += watched * ~works
            event[over := clock[live] >= end[live] * JUST_BEFORE] = -1

            def stop(unit: Ints, group: Ints, cost: Floats, duration: Floats) -> None:
                np.add.at(tally.cost, group, cost * (clock[group] >= start[group]))
                back_at[unit, group] = np.where(duration > 0, clock[group] + duration, np.inf)
                runs[unit, group] = False

            back_at[which[event == _RETURN], live[event == _RETURN]] = np.inf
            if len(some := np.flatnonzero(event == _JOB)):
                unit, group = which[some], live[some]
                stop(unit, group, *units.maintain(unit * groups + group, ran[unit, group]))
            if len(some := np.flatnonzero(event == _FAILURE)):
                first, group, exposed = which[some], live[some], on[:, some]
                alone, common = draw_common_cause(self.common_cause[group], exposed.sum(0), random)
                struck = exposed & (common | (alone & (np.arange(size)[:, None] == first)))
                stops = works[some] & (size - out[some] - struck.sum(0) < self.needed[group])
                tally.failures[group] += stops & (clock[group] >= start[group])
                cause, passes = first * groups + group, ~alone & ~common
                if passes.any():
                    units.survive(cause[passes], ran[first, group][passes])
                unit, place = np.nonzero(struck)
                if len(group := group[place]):
                    mended = units.fail(unit * groups + group, ran[unit, group], cause[place])
                    stop(unit, group, *mended)

            if not len(live := live[~over]):
                break
            spare = ~runs[:, live] & np.isinf(back_at[:, live])
            wanted = self.running[live] - runs[:, live].sum(axis=0)
            runs[:, live] |= spare & (spare.cumsum(axis=0) <= wanted)
        tally.unfinished[live] = 1
        return tally._replace(cost=tally.cost + self.downtime_cost * tally.down)

"""What really happens to a unit under its policy, followed event by event for many at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats, Ints, take_rows
from maintopt.problem.fleet import Fleet, Group
from maintopt.results.result import Result

MOST_EVENTS = 5000
"""An asset is left out if one cycle or history is expected to have more events than this."""
_MOST_STEPS = 4 * MOST_EVENTS
_BATCH = 2**16


@dataclass(frozen=True)
class Rules:
    """How each asset is maintained. A stop is a preventive replacement or repair."""

    window: Floats
    """The time from the end of one stop to the next; infinite for run to failure."""
    renews: Flags
    """Whether a failure brings a new unit."""
    by_age: Flags
    """Whether a failure restarts the wait for the next stop."""
    age_policy: Flags
    start_to_start: Flags
    """Whether the interval includes the stop, as on a fixed schedule."""
    repairs: Floats
    repair_age: Floats
    preventive_time: Floats
    failure_time: Floats
    preventive_cost: Floats
    repair_cost: Floats
    failure_cost: Floats
    downtime_cost: Floats

    @classmethod
    def of(cls, result: Result, fleet: Fleet) -> Self:
        decision, costs = fleet.decisions(result.assets), fleet.costs
        process, idle = fleet.processes(decision), np.isinf(decision)
        window = process.interval - np.where(process.includes_job, costs.preventive_time, 0.0)
        renews = fleet.each(lambda g: g.policy.renews_at_failure | _ageless(g)) > 0
        return cls(
            window=np.where(idle, np.inf, np.maximum(window, 0.0)),
            renews=renews,
            age_policy=np.asarray(process.restarts_at_failure),
            by_age=process.restarts_at_failure | (idle & renews),
            start_to_start=np.asarray(process.includes_job),
            repairs=np.where(idle, 0.0, process.repairs),
            repair_age=np.where(idle, 0.0, process.repair_age),
            preventive_time=costs.preventive_time,
            failure_time=costs.failure_time,
            preventive_cost=costs.preventive_cost,
            repair_cost=costs.repair_cost,
            failure_cost=costs.failure_cost,
            downtime_cost=costs.downtime_cost,
        )


def _ageless(group: Group) -> Flags:
    """Where the hazard is constant, so that a mended unit is as good as new."""
    life = group.life
    hazard = life.hazard(np.array([[0.0], [0.1], [1.0], [10.0]]) * life.wear.mean)
    return np.logical_and.reduce(np.isclose(hazard, life.final_hazard, rtol=1e-12, atol=0))


class Tally(NamedTuple):
    """One entry for each cycle or history."""

    cost: Floats
    down: Floats
    up: Floats
    failures: Floats
    unfinished: Floats
    """1 where it had too many events to follow to its end."""


def batches(fleet: Fleet, copies: Ints, events: Floats) -> Iterator[tuple[Ints, Ints, Life]]:
    """A few assets; the place among them of each of their copies; and the copies' lives."""
    for group in fleet.groups:
        # Like goes with like, so that one busy asset does not hold up every batch.
        order = np.argsort(events[group.rows], kind="stable")
        order = order[copies[group.rows[order]] > 0]
        batch = np.cumsum(copies[group.rows[order]]) // _BATCH
        for some in np.split(order, np.flatnonzero(np.diff(batch)) + 1):
            if len(rows := group.rows[some]):
                owner = np.repeat(np.arange(len(rows)), copies[rows])
                yield rows, owner, group.life.take(some[owner])


def follow(
    rules: Rules, life: Life, random: np.random.Generator, horizon: float | None = None
) -> Tally:
    """Follow each unit from new up to `horizon` or, without one, through one cycle.

    Under imperfect repair the stretches between repairs are alike, so a cycle is one of them with
    its share, 1/(n + 1), of the replacement and of the time that a new unit takes to reach α.
    """
    lanes = np.arange(len(rules.window))
    tally = Tally(*np.zeros((5, len(lanes))))
    end = np.inf if horizon is None else horizon
    age = np.where(np.isinf(rules.repairs) & (horizon is None), rules.repair_age, 0.0)
    clock, due, stops = age.copy(), rules.repair_age + rules.window, np.zeros(len(lanes))
    for _ in range(_MOST_STEPS):
        lasts = life.draw_remaining_life(age, random)
        failed = clock + lasts < due
        start = np.where(failed, clock + lasts, due)
        pause = np.where(failed, rules.failure_time, rules.preventive_time)
        # A stop on the calendar takes over from a repair that is still going on.
        pause = np.where(failed & ~rules.by_age, np.minimum(pause, due - start), pause)
        stops += ~failed
        replaced = stops % (rules.repairs + 1) == 0
        happens = start < end * (1 - 1e-12)

        up = np.minimum(start, end) - clock
        if horizon is None:
            share = 1 / (rules.repairs + 1)
            weight = np.where(start < rules.repair_age, share, 1.0)
            early = np.minimum(start, rules.repair_age) - np.minimum(clock, rules.repair_age)
            up -= (1 - share) * early
            going = failed & ~rules.by_age
        else:
            share, weight, going = 1.0 * replaced, 1.0 * happens, start + pause < end * (1 - 1e-12)
        stop_cost = share * rules.preventive_cost + (1 - share) * rules.repair_cost
        down = np.clip(end - start, 0.0, pause)
        cost = weight * np.where(failed, rules.failure_cost, stop_cost) + rules.downtime_cost * down
        tally.cost[lanes] += cost
        tally.down[lanes] += down
        tally.up[lanes] += up
        tally.failures[lanes] += weight * failed

        clock = start + pause
        after_stop = np.where(replaced, 0.0, rules.repair_age)
        age = np.where(failed, np.where(rules.renews, 0.0, age + lasts), after_stop)
        next_stop = clock + rules.window + np.where(replaced, rules.repair_age, 0.0)
        due = np.where(failed & ~rules.by_age, due, next_stop)
        if not going.all():
            if not len(kept := np.flatnonzero(going)):
                return tally
            rules, life = take_rows(rules, kept), life.take(kept)
            lanes = lanes[kept]
            clock, age, due, stops = clock[kept], age[kept], due[kept], stops[kept]
    tally.unfinished[lanes] = 1
    return tally

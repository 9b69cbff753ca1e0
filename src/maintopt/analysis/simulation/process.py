"""Discrete-event simulation of units under their policies, many units at a time."""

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
    """How each asset is maintained, and at what cost. A job is any preventive action."""

    time_between_jobs: Floats
    """The time from the end of one job to the next; infinite for run to failure."""
    renews_at_failure: Flags
    """Whether a failure brings a new unit."""
    restarts_at_failure: Flags
    """Whether a failure restarts the wait for the next job."""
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
        time_between_jobs = process.interval - np.where(
            process.includes_job, costs.preventive_time, 0.0
        )
        renews_at_failure = fleet.each(lambda g: g.policy.renews_at_failure | _is_memoryless(g)) > 0
        # A policy may set the age back and yet charge `preventive_cost` for every job.
        has_repair_cost = fleet.each(lambda group: group.policy.repair_share) > 0
        return cls(
            time_between_jobs=np.where(idle, np.inf, np.maximum(time_between_jobs, 0.0)),
            renews_at_failure=renews_at_failure,
            restarts_at_failure=process.restarts_at_failure | (idle & renews_at_failure),
            repairs=np.where(idle, 0.0, process.repairs),
            repair_age=np.where(idle, 0.0, process.repair_age),
            preventive_time=costs.preventive_time,
            failure_time=costs.failure_time,
            preventive_cost=costs.preventive_cost,
            repair_cost=np.where(has_repair_cost, costs.repair_cost, costs.preventive_cost),
            failure_cost=costs.failure_cost,
            downtime_cost=costs.downtime_cost,
        )


def _is_memoryless(group: Group) -> Flags:
    """Whether the hazard is constant, so that a minimally repaired unit is as good as new."""
    life = group.life
    hazard = life.hazard(np.array([[0.0], [0.1], [1.0], [10.0]]) * life.wear.mean)
    return np.logical_and.reduce(np.isclose(hazard, life.final_hazard, rtol=1e-12, atol=0))


class Tally(NamedTuple):
    """The totals of each cycle or history: cost, time down and up, and number of failures."""

    cost: Floats
    down: Floats
    up: Floats
    failures: Floats
    unfinished: Floats
    """1 where it had too many events to follow to its end."""


def batches(fleet: Fleet, copies: Ints, events: Floats) -> Iterator[tuple[Ints, Ints, Life]]:
    """Split the replications into batches, with `copies` of each asset.

    Each batch gives its assets, each copy's asset as a position among them, and the copies' lives.
    """
    for group in fleet.groups:
        # A batch runs until its longest copy ends, so assets with as many events go together.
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

    With n preventive repairs between replacements, the periods between jobs are all alike. A cycle
    is then one such period, with the share 1/(n + 1) of the replacement and of the time that a new
    unit takes to reach the repair age.
    """
    active = np.arange(len(rules.time_between_jobs))
    tally = Tally(*np.zeros((5, len(active))))
    end = np.inf if horizon is None else horizon
    age = np.where(np.isinf(rules.repairs) & (horizon is None), rules.repair_age, 0.0)
    clock, due, jobs = age.copy(), rules.repair_age + rules.time_between_jobs, np.zeros(len(active))
    for _ in range(_MOST_STEPS):
        remaining_life = life.draw_remaining_life(age, random)
        failed = clock + remaining_life < due
        start = np.where(failed, clock + remaining_life, due)
        duration = np.where(failed, rules.failure_time, rules.preventive_time)
        # A job at a fixed time takes over from the repair of a failure that is still continues on.
        duration = np.where(
            failed & ~rules.restarts_at_failure, np.minimum(duration, due - start), duration
        )
        jobs += ~failed
        replaced = jobs % (rules.repairs + 1) == 0
        happens = start < end * (1 - 1e-12)

        up = np.minimum(start, end) - clock
        if horizon is None:
            share = 1 / (rules.repairs + 1)
            weight = np.where(start < rules.repair_age, share, 1.0)
            early = np.minimum(start, rules.repair_age) - np.minimum(clock, rules.repair_age)
            up -= (1 - share) * early
            continues = failed & ~rules.restarts_at_failure
        else:
            share, weight, continues = (
                1.0 * replaced,
                1.0 * happens,
                start + duration < end * (1 - 1e-12),
            )
        job_cost = share * rules.preventive_cost + (1 - share) * rules.repair_cost
        down = np.clip(end - start, 0.0, duration)
        cost = weight * np.where(failed, rules.failure_cost, job_cost) + rules.downtime_cost * down
        tally.cost[active] += cost
        tally.down[active] += down
        tally.up[active] += up
        tally.failures[active] += weight * failed

        clock = start + duration
        after_job = np.where(replaced, 0.0, rules.repair_age)
        age = np.where(
            failed, np.where(rules.renews_at_failure, 0.0, age + remaining_life), after_job
        )
        next_job = clock + rules.time_between_jobs + np.where(replaced, rules.repair_age, 0.0)
        due = np.where(failed & ~rules.restarts_at_failure, due, next_job)
        if not continues.all():
            if not len(kept := np.flatnonzero(continues)):
                return tally
            rules, life = take_rows(rules, kept), life.take(kept)
            active = active[kept]
            clock, age, due, jobs = clock[kept], age[kept], due[kept], jobs[kept]
    tally.unfinished[active] = 1
    return tally

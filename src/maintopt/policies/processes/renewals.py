"""The events of a unit that wears, fails, and is repaired or replaced."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.modes import ModesLife
from maintopt.numerics import Flags, Floats, Ints, annuity
from maintopt.policies.processes.simulated import (
    JUST_BEFORE,
    MOST_STEPS,
    Effect,
    SimulatedUnit,
    Tally,
    Units,
    draw_steady_wait,
    is_memoryless,
)
from maintopt.policies.rates import Costs


class Process(NamedTuple):
    """The sequence of events under a policy, which the simulation plays out.

    Attributes:
        interval: The time between preventive jobs.
        restarts_at_failure: Whether a failure restarts the wait for the next job.
        includes_job: Whether the interval runs from the start of one job to that of the next.
        repairs: The number of preventive repairs between replacements.
        repair_age: The age to which such a repair sets the unit back.
        restoration: Instead, the share of the age that such a repair takes back; else NaN.
        restoration_type: 2 if that is a share of the whole age, and 1 if it is a share of what was
            added since the last job.
    """

    interval: Floats
    restarts_at_failure: Flags | bool = False
    includes_job: Flags | bool = False
    repairs: Floats | float = 0.0
    repair_age: Floats | float = 0.0
    restoration: Floats | float = np.nan
    restoration_type: Floats | float = 2.0


def restored_age(restoration: Floats, kind: Floats, last: Floats, reached: Floats) -> Floats:
    """The age after a repair of a unit that was aged `last` after the job before (Kijima, 1989)."""
    return reached - restoration * np.where(kind == 1, reached - last, reached)


def draw_failure(life: Life, age: Floats, random: np.random.Generator) -> tuple[Floats, Ints]:
    """The time to each unit's next failure, and the mode that causes it."""
    if not isinstance(life, ModesLife):
        return life.draw_remaining_life(age, random), np.zeros(len(age), dtype=np.intp)
    times = np.stack([mode.draw_remaining_life(age, random) for mode in life.modes])
    return times.min(axis=0), times.argmin(axis=0)


@dataclass(frozen=True, kw_only=True)
class Renewals(SimulatedUnit):
    """A `Process` with its life and costs. A job is any preventive action."""

    life: Life
    time_between_jobs: Floats
    """The time from the end of one job to the next; infinite for run to failure."""
    renews_at_failure: Flags
    """Whether a failure brings a new unit."""
    restarts_at_failure: Flags
    """Whether a failure restarts the wait for the next job."""
    includes_job: Flags
    repairs: Floats
    repair_age: Floats
    restoration: Floats
    restoration_type: Floats
    preventive_time: Floats
    preventive_cost: Floats
    repair_cost: Floats
    failure_time: Floats
    failure_cost: Floats
    """By unit and failure mode, like `failure_time`."""
    discount: Floats
    """The continuous rate at which the costs of a cycle are discounted to its start."""
    overrides_a_rate: Flags
    counts_repair_time: Flags
    """Whether the policy's own cycle ends at a failure, so that its formulas count the repair."""

    @classmethod
    def of(
        cls,
        process: Process,
        life: Life,
        costs: Costs,
        *,
        idle: Flags,
        renews_at_failure: bool,
        own_formula: bool,
    ) -> Self:
        includes_job = ~idle & (np.asarray(process.includes_job) > 0)
        between = process.interval - np.where(includes_job, costs.preventive_time, 0.0)
        restarts = np.broadcast_to(np.asarray(process.restarts_at_failure) > 0, idle.shape)
        renews = renews_at_failure | is_memoryless(life)
        return cls(
            copies=costs.count,
            fixed_cost=np.zeros(len(idle)),
            downtime_cost=costs.downtime_cost,
            life=life,
            time_between_jobs=np.where(idle, np.inf, np.maximum(between, 0.0)),
            renews_at_failure=renews,
            restarts_at_failure=restarts | (idle & renews),
            includes_job=includes_job,
            repairs=np.where(idle, 0.0, process.repairs),
            repair_age=np.where(idle, 0.0, process.repair_age),
            restoration=np.where(idle, np.nan, process.restoration),
            restoration_type=np.where(idle, np.nan, process.restoration_type),
            preventive_time=costs.preventive_time,
            preventive_cost=costs.preventive_cost,
            # A policy may set the age back and yet charge `preventive_cost` for every job.
            repair_cost=np.where(costs.repair_share, costs.repair_cost, costs.preventive_cost),
            failure_time=costs.failure_time[:, None],
            failure_cost=costs.failure_cost[:, None],
            discount=np.zeros(len(idle)),
            overrides_a_rate=np.full(len(idle), own_formula),
            counts_repair_time=restarts,
        )

    @property
    def _idle(self) -> Flags:
        return np.isinf(self.time_between_jobs)

    @property
    def exact(self) -> Flags:
        at_once = ~self.failure_time.any(axis=1) & ~self.includes_job
        exact = self.counts_repair_time | at_once
        return np.stack([exact, exact, exact | self._idle]) & ~self.overrides_a_rate

    @property
    def own_formula(self) -> Flags:
        return self.overrides_a_rate

    @property
    def instant(self) -> Flags:
        return ~self.failure_time.any(axis=1) & ((self.preventive_time == 0) | self._idle)

    @property
    def effect(self) -> Effect:
        cost = self.failure_cost + self.downtime_cost[:, None] * self.failure_time
        time = self.failure_time.max(axis=1)
        return Effect(cost.max(axis=1), time, ends_cycle=self.restarts_at_failure)

    @property
    def never_renewed(self) -> Flags:
        return self._idle & ~self.renews_at_failure

    @property
    def typical_time(self) -> Floats:
        return np.minimum(self.time_between_jobs + self.preventive_time, self.life.mean)

    @property
    def settling_time(self) -> Floats:
        stretches = np.where(np.isinf(self.repairs), 1, self.repairs + 1)
        cycle = stretches * self.time_between_jobs + self.repair_age + self.preventive_time
        return np.where(self.restarts_at_failure, np.minimum(cycle, self.life.mean), cycle)

    @property
    def cycle_worth(self) -> Floats:
        return np.where(np.isnan(self.restoration), 1.0, self.repairs + 1)

    def cycle_events(self, failure_rate: Floats) -> Floats:
        span = np.where(self._idle, 0.0, self.time_between_jobs + self.repair_age)
        start = np.where(np.isinf(self.repairs), self.repair_age, 0.0)
        minimal_repairs = self.life.cumulative_hazard(span) - self.life.cumulative_hazard(start)
        steady = self.renews_at_failure | ~np.isnan(self.restoration)
        failures = np.where(steady, failure_rate * (span - start), minimal_repairs)
        events = np.where(self._idle, np.inf, (1 + failures) * self.cycle_worth)
        return np.where(self.restarts_at_failure, 1.0, events)

    def history_events(self, failure_rate: Floats, horizon: float | Floats) -> Floats:
        first = self.life.cumulative_hazard(
            np.minimum(horizon, self.time_between_jobs + self.repair_age)
        )
        steady = np.where(self.never_renewed, 0.0, failure_rate)
        job_rate = 1 / (self.time_between_jobs + self.preventive_time)
        return 1 + horizon * (job_rate + steady) + np.where(self.renews_at_failure, 0.0, first)

    def paid_time(self, cycle: Floats, owner: Ints) -> Floats:
        return annuity(self.discount[owner], cycle) if self.discount.any() else cycle

    def repaired_age(self, last: Floats, reached: Floats) -> Floats:
        """The age after a preventive repair."""
        restored = restored_age(self.restoration, self.restoration_type, last, reached)
        return np.where(np.isnan(self.restoration), self.repair_age, restored)

    def in_service(self, random: np.random.Generator, under_way: Flags) -> Units:
        return _Wearing(self, random, under_way)

    def follow(self, random: np.random.Generator, horizon: Floats | None = None) -> Tally:
        """With n repairs to a fixed age between replacements, the periods between jobs are alike.

        A cycle is then one such period, with the share 1/(n + 1) of the replacement and of the time
        that a new unit takes to reach the repair age.
        """
        rules = self
        active = np.arange(len(rules.time_between_jobs))
        tally = Tally.empty(len(active))
        age = np.where(np.isinf(rules.repairs) & (horizon is None), rules.repair_age, 0.0)
        clock, due, jobs = (
            age.copy(),
            rules.repair_age + rules.time_between_jobs,
            np.zeros(len(active)),
        )
        last, discounted = age, horizon is None and self.discount.any()
        for _ in range(MOST_STEPS):
            end = np.inf if horizon is None else horizon[active]
            remaining_life, mode = draw_failure(rules.life, age, random)
            failure = np.arange(len(active)), mode
            failed = clock + remaining_life < due
            start = np.where(failed, clock + remaining_life, due)
            duration = np.where(failed, rules.failure_time[failure], rules.preventive_time)
            # A job at a fixed time takes over from the repair of a failure that is still going on.
            duration = np.where(
                failed & ~rules.restarts_at_failure, np.minimum(duration, due - start), duration
            )
            jobs += ~failed
            replaced = jobs % (rules.repairs + 1) == 0
            happens = start < end * JUST_BEFORE

            up = np.minimum(start, end) - clock
            if horizon is None:
                whole = ~np.isnan(rules.restoration)
                share = np.where(whole, replaced, 1 / (rules.repairs + 1))
                weight = np.where(start < rules.repair_age, share, 1.0)
                early = np.minimum(start, rules.repair_age) - np.minimum(clock, rules.repair_age)
                up -= (1 - share) * early
                continues = np.where(failed, ~rules.restarts_at_failure, whole & ~replaced)
            else:
                share, weight, continues = (
                    1.0 * replaced,
                    1.0 * happens,
                    start + duration < end * JUST_BEFORE,
                )
            job_cost = share * rules.preventive_cost + (1 - share) * rules.repair_cost
            down = np.clip(end - start, 0.0, duration)
            cost = weight * np.where(failed, rules.failure_cost[failure], job_cost)
            cost += rules.downtime_cost * down
            tally.cost[active] += cost * np.exp(-rules.discount * start) if discounted else cost
            tally.down[active] += down
            tally.up[active] += up
            tally.failures[active] += weight * failed

            after_job = np.where(replaced, 0.0, rules.repaired_age(last, age + start - clock))
            clock, last = start + duration, np.where(failed, last, after_job)
            age = np.where(
                failed, np.where(rules.renews_at_failure, 0.0, age + remaining_life), after_job
            )
            next_job = clock + rules.time_between_jobs + np.where(replaced, rules.repair_age, 0.0)
            due = np.where(failed & ~rules.restarts_at_failure, due, next_job)
            if not continues.all():
                if not len(kept := np.flatnonzero(continues)):
                    return tally
                rules, active, last = rules.take(kept), active[kept], last[kept]
                clock, age, due, jobs = clock[kept], age[kept], due[kept], jobs[kept]
        tally.unfinished[active] = 1
        return tally


class _Wearing:
    """`Units` with their ages. A unit's age is its running time less the time it was `born`."""

    def __init__(self, rules: Renewals, random: np.random.Generator, under_way: Flags) -> None:
        self.rules, self.random, size = rules, random, len(under_way)
        self.born, self.last, self.jobs = np.zeros((3, size))
        self.fails_at, self.mode = draw_failure(rules.life, np.zeros(size), random)
        self.due_at = rules.repair_age + rules.time_between_jobs
        if under_way.any():
            left = np.where(under_way, 1 - random.random(size), 1.0)
            self.fails_at, self.due_at = left * self.fails_at, left * self.due_at
            repairs = np.where(np.isinf(rules.repairs), 0.0, rules.repairs)
            self.jobs = np.floor(random.random(size) * (repairs + 1))
        if len(idle := np.flatnonzero(under_way & np.isinf(self.due_at))):
            self.fails_at[idle] = draw_steady_wait(rules.life.take(idle), random)

    def survive(self, rows: Ints, now: Floats) -> None:
        life, age = self.rules.life.take(rows), np.maximum(now - self.born[rows], 0.0)
        remaining, self.mode[rows] = draw_failure(life, age, self.random)
        self.fails_at[rows] = now + remaining

    def _wait_for_job(self, rows: Ints, now: Floats) -> None:
        rules = self.rules
        new = self.jobs[rows] % (rules.repairs[rows] + 1) == 0
        self.due_at[rows] = now + rules.time_between_jobs[rows] + new * rules.repair_age[rows]

    def fail(self, rows: Ints, now: Floats, cause: Ints) -> tuple[Floats, Floats]:
        rules, failure = self.rules, (rows, self.mode[cause])
        self.born[rows] = np.where(rules.renews_at_failure[rows], now, self.born[rows])
        restarts = rules.restarts_at_failure[rows]
        self._wait_for_job(rows[restarts], now[restarts])
        self.survive(rows, now)
        return rules.failure_cost[failure], rules.failure_time[failure]

    def maintain(self, rows: Ints, now: Floats) -> tuple[Floats, Floats]:
        rules = self.rules.take(rows)
        self.jobs[rows] += 1
        replaced = self.jobs[rows] % (rules.repairs + 1) == 0
        age = np.where(replaced, 0.0, rules.repaired_age(self.last[rows], now - self.born[rows]))
        self.born[rows], self.last[rows] = now - age, age
        self._wait_for_job(rows, now)
        self.survive(rows, now)
        return np.where(replaced, rules.preventive_cost, rules.repair_cost), rules.preventive_time

"""Each asset's failures, jobs and cost by year, from the `Process` of its policy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from maintopt.analysis.forecast.renewals import renewals
from maintopt.analysis.forecast.schedules import mended_between_jobs, renewed_between_jobs
from maintopt.lifetime import Life
from maintopt.lifetime.modes import ModesLife
from maintopt.numerics import Flags, Floats, Ints, take_rows
from maintopt.policies import Costs, Frequencies, Process
from maintopt.policies.rates import weighted
from maintopt.problem.fleet import Group


class Yearly(NamedTuple):
    """By year and asset, for its whole count."""

    failures: Floats
    jobs: Floats
    failure_cost: Floats
    cost: Floats
    rough: Flags | bool = False
    """By asset, whether its figures may be out by more than 1%."""


@dataclass(frozen=True)
class Assets:
    """Assets of one policy. Times are in each one's own running time."""

    group: Group
    costs: Costs
    decision: Floats
    age: Floats
    repairs_done: Floats
    year: Floats

    def take(self, rows: Ints) -> Self:
        columns = (self.decision, self.age, self.repairs_done, self.year)
        own = self.group.take(rows), take_rows(self.costs, rows)
        return type(self)(*own, *(column[rows] for column in columns))

    @cached_property
    def process(self) -> Process:
        """With every field a column, and no jobs for an asset that runs to failure."""
        stated, idle = self.group.policy.process(self.decision), np.isinf(self.decision)
        never = Process(np.inf, restarts_at_failure=self.group.policy.renews_at_failure)  # type: ignore[arg-type]
        return Process(*(np.where(idle, *pair) for pair in zip(never, stated, strict=True)))

    @property
    def _modes(self) -> tuple[Life, ...]:
        return self.group.life.modes if isinstance(self.group.life, ModesLife) else ()

    @cached_property
    def steady(self) -> Flags:
        """Which have no age to follow, as under inspection, or a process that mixes the kinds."""
        policy, process = self.group.policy, self.process
        if not (policy.uses_own_life or self._modes):
            return np.ones(len(self.age), dtype=bool)
        if policy.renews_at_failure:
            return np.asarray((process.repairs > 0) | (process.repair_age > 0))
        endless = np.isinf(process.repairs) & ~np.isnan(process.restoration)
        return np.asarray(process.restarts_at_failure > 0) | endless

    def kinds(self) -> list[Ints]:
        """The rows that `yearly` can take together."""
        kind = np.where(self.steady, 2, np.asarray(self.process.restarts_at_failure) > 0)
        return [np.flatnonzero(kind == one) for one in np.unique(kind)]

    def yearly(self, years: int) -> Yearly:
        policy, life, process = self.group.policy, self.group.life, self.process
        if self.steady.all():
            return self._at_steady_rates(years)
        # A job on the very end of a year belongs to the next, also after rounding.
        year, interval = self.year * (1 - 1e-9), process.interval
        prices, other = self._prices, self._other_costs()
        rough: Flags | bool = False
        if np.all(process.restarts_at_failure):
            wait, by_mode = np.maximum(interval - self.age, 0.0), self._first_failure_cost
            failures, jobs, spent, rough = renewals(
                life, self.age, wait, interval, year, years, by_mode if self._modes else None
            )
            spent, replaced = spent if self._modes else prices[0] * failures, jobs
        elif policy.renews_at_failure:
            found, rough = renewed_between_jobs(life, self.age, interval, year, years)
            (failures, jobs, replaced), spent = found, prices[0] * found.failures
        else:
            times = np.arange(1, years + 1)[:, None] * year
            finite = process._replace(interval=np.minimum(interval, self.age + 2 * times[-1]))
            modes = [
                mended_between_jobs(mode, self.age, finite, self.repairs_done, times)
                for mode in self._modes or (life,)
            ]
            failures, (_, jobs, replaced) = np.sum([m.failures for m in modes], 0), modes[0]
            spent = np.sum([weighted(p, m.failures) for p, m in zip(prices, modes, strict=True)], 0)
        job = policy.job(self.costs)
        repair = np.where(self.costs.repair_share > 0, self.costs.repair_cost, job.cost)
        planned = job.units * (replaced * job.cost + (jobs - replaced) * repair + jobs * job.lost)
        failures, jobs, spent, planned = (
            np.maximum(np.diff(total, axis=0, prepend=0.0), 0.0)
            for total in (job.units * failures, job.units * jobs, spent, planned)
        )
        return Yearly(failures, jobs, spent, spent + planned + other * self.year, rough)

    def _at_steady_rates(self, years: int) -> Yearly:
        policy, idle = self.group.policy, np.isinf(self.decision)
        frequencies = self.group.own(self.group.frequencies(self.decision))
        units, jobs = policy.job(self.costs).units, frequencies.preventive
        if not policy.uses_own_life:
            # Its `preventive` frequency may count what an inspection finds, and not inspections.
            wait = np.where(idle, self.year, self.decision)
            jobs = ~idle / policy.events_until_job(self.group.life, 0 * wait, wait).calendar_time
        cost = policy.cost_rate(frequencies, self.costs)
        unplanned = cost - policy.spend_rate(frequencies, self.costs)
        rates = (units * frequencies.corrective, units * jobs, unplanned, cost)
        return Yearly(*(np.tile(rate * self.year, (years, 1)) for rate in rates))

    @cached_property
    def _frequencies(self) -> Floats:
        """In the long run, or at the mean life where failures have no long-run rate above 0."""
        failures = self.group.frequencies(self.decision)[1]
        known = (failures > 0) & np.isfinite(failures)
        return self.group.frequencies(np.where(known, self.decision, self.group.life.mean))

    @cached_property
    def _prices(self) -> list[Floats]:
        """For each failure mode, the cost if every unit that runs fails once."""
        policy = self.group.policy
        if policy.linear_rates:
            return [self.costs.per_failure]
        cases = [self._frequencies]
        if self._modes:
            common = self._frequencies[:3]
            cases = [
                np.vstack([common, only[:, None] * common[1]]) for only in np.eye(len(self._modes))
            ]
        return [policy.per_failure(self.group.own(case), self.costs) for case in cases]

    def _other_costs(self) -> Floats | float:
        """The rate of the costs that no job or failure brings, such as a `fixed_cost`."""
        policy, costs = self.group.policy, self.costs
        if policy.linear_rates:
            return 0.0
        frequencies: Frequencies = self.group.own(self._frequencies)
        job = policy.job(costs)
        each = replace(costs, count=job.units, preventive_cost=job.cost, downtime_cost=0 * job.lost)
        failures = self._frequencies[3:] if self._modes else self._frequencies[1:2]
        return (
            policy.cost_rate(frequencies, costs)
            - (each.per_job + job.units * job.lost) * frequencies.preventive
            - sum(map(weighted, self._prices, failures))
        )

    def _first_failure_cost(self, rows: Ints, age: Floats, wait: Floats) -> Floats:
        some = self.group.take(rows)
        events = some.policy.events_until_job(some.life, np.broadcast_to(age, wait.shape), wait)
        return np.sum(
            [price[rows] * n for price, n in zip(self._prices, events.own, strict=True)], 0
        )

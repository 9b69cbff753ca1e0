"""The price of doing a job before or after its ideal date.

A *stretch* runs from today, a replacement or a repair up to the next job. Its price is a relative
value, as in an average-cost Markov decision process:

    price(a, t) = v(a, t) − v(a, t*),  where  v(a, t) = C(a, t) − g·L(a, t)

| Symbol | Name | Meaning |
| --- | --- | --- |
| a | `start` | The unit's age when the stretch begins |
| t, t* | `length`, `ideal` | The time until the job, and the ideal such time |
| C | | The expected cost, downtime, spend or failures in the stretch |
| L | | The expected time that it covers, which is below t if a failure can end it |
| g | `rate` | The long-run rate of that quantity at the optimal interval |

Each policy supplies what C and L are made of, through `Policy.events_until_job`. Where a rate is
not linear in the events, as for a redundant group, each event counts at its slope at the optimum.

Ages are in an asset's own running time, and the lengths of stretches in the plan's time. With a
discount rate δ, g is the discounted rate plus the interest δ·Cp that putting off the job earns.
The price is then least at the discounted interval, and is itself not discounted.

A member of a group of unlike assets is priced in the same way, by the slopes of the group's rates
with the other members at their optimal intervals. A job within a shutdown is credited with what its
time out of service adds to the quantity.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from maintopt.analysis.forecast.schedules import age_kept
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors, take_rows
from maintopt.plan.table import AssetTable
from maintopt.policies import Costs, Process
from maintopt.policies.policy import Events, Job
from maintopt.problem.fleet import HUGE, Fleet, rate_of
from maintopt.problem.groups import REPLACED as REPLACED_BY_GROUP
from maintopt.problem.groups import Member, UnlikeGroup, with_groups

TODAY, REPLACED, REPAIRED = range(3)
"""How a stretch begins."""


@dataclass(frozen=True)
class Cases:
    """Assets with one set of parameter values each, and the optimal interval for each."""

    table: AssetTable
    fleet: Fleet
    """Without discounting."""
    interval: Floats
    tie_break_weight: float
    """What a job counts for in the cost of an asset that has no costs."""
    repairs_done: Floats
    owner: Ints
    """The asset of each case."""
    groups: tuple[UnlikeGroup, ...]
    """Those whose members all have cases here, and equally many."""

    @classmethod
    def of(cls, table: AssetTable, interval: Floats, groups: tuple[UnlikeGroup, ...] = ()) -> Self:
        done, owner = np.zeros(len(table)), np.arange(len(table))
        return cls(table, _undiscounted(table), interval, 0.0, done, owner, groups)

    def varied(self, table: AssetTable, assets: Ints, fleet: Fleet | None = None) -> Self:
        """The cases in `table`, which are of these assets."""
        interval, done = self.interval[assets], self.repairs_done[assets]
        if fleet is None or table.discount_rate:
            fleet = _undiscounted(table)
        counts = np.bincount(assets, minlength=len(self.table))
        groups = tuple(g for g in self.groups if 0 < min(own := counts[g.members]) == max(own))
        return type(self)(table, fleet, interval, self.tie_break_weight, done, assets, groups)

    @property
    def costs(self) -> Costs:
        return self.fleet.costs

    @cached_property
    def process(self) -> Process:
        return self.fleet.processes(self.interval)

    @cached_property
    def current_age(self) -> Floats:
        return given_or(self.table["current_age"], 0.0)

    @cached_property
    def age_kept(self) -> Floats:
        """Under a restoration, the age that the last job left, if the jobs so far were on time."""
        return np.minimum(age_kept(self.process, self.repairs_done), self.current_age)

    @cached_property
    def starts(self) -> Floats:
        """The age at which a stretch begins, by how it begins, less what restorations left."""
        today = self.current_age - self.age_kept
        return np.stack([today, np.zeros(len(today)), np.asarray(self.process.repair_age)])

    @cached_property
    def virtual_age(self) -> Floats:
        return self.fleet.each(lambda group: group.policy.virtual_age)

    @cached_property
    def frequencies(self) -> Floats:
        return self.fleet.frequencies(self.interval)

    def rate(self, quantity: str) -> Floats:
        """The long-run rate at the optimal interval. A group's counts with its first member."""
        return self._with_groups(quantity, self._own_rate(quantity), self.frequencies)

    @ignore_float_errors()
    def _with_groups(self, quantity: str, rates: Floats, frequencies: Floats) -> Floats:
        return with_groups(self.groups, quantity, rates, self.fleet, self.owner, frequencies)

    def _own_rate(self, quantity: str) -> Floats:
        tie_break_weight = self.tie_break_weight * (~self.costs.priced & (quantity == "cost_rate"))
        tie_break = tie_break_weight * self.table.use_share / self.interval
        if quantity == "cost_rate" and self.table.discount_rate:
            return self._discounted_cost + tie_break
        return self.fleet.rate(quantity, self.frequencies) + tie_break

    @cached_property
    def _members(self) -> list[Ints]:
        """For each group, the rows of its cases, by member."""
        return [
            np.stack([np.flatnonzero(self.owner == member) for member in group.members])
            for group in self.groups
        ]

    @cached_property
    def _discounted_cost(self) -> Floats:
        return rate_of(self.table, "cost_rate", self.interval)

    @cached_property
    def job(self) -> Job:
        """Each row's `Policy.job`. Its `action` is a column too."""
        action, amounts = np.empty(self.fleet.size, dtype=object), np.empty((3, self.fleet.size))
        for group in self.fleet.groups:
            own = group.policy.job(take_rows(self.costs, group.rows))
            action[group.rows], amounts[:, group.rows] = own[0], own[1:]
        return Job(cast("str", action), *amounts)

    @property
    def _checks(self) -> Flags:
        return np.isin(np.asarray(self.job.action), ("inspect", "test"))

    @cached_property
    def duration(self) -> Floats:
        """How long a job keeps one unit out of service, in its own running time."""
        return np.where(
            self._checks, given_or(self.table["inspection_time"], 0.0), self.costs.preventive_time
        )

    @cached_property
    def _in_shutdown(self) -> Self:
        """The same cases, with jobs that take no time."""
        table = self.table.replace(
            preventive_time=np.where(self._checks, self.table["preventive_time"], 0.0),
            inspection_time=self.table["inspection_time"] * 0.0,
        )
        return replace(self, table=table, fleet=_undiscounted(table))

    @cached_property
    def _with_failures(self) -> Floats:
        """The frequencies, but at the mean life where failures have no long-run rate above 0."""
        steady = (self.frequencies[1] > 0) & (self.frequencies[1] < HUGE)
        return self.fleet.frequencies(np.where(steady, self.interval, self.fleet.mean_lives()))

    @property
    def per_failure(self) -> Floats:
        return self.fleet.each(
            lambda group: group.policy.per_failure(
                group.own(self._with_failures[:, group.rows]), take_rows(self.costs, group.rows)
            )
        )

    @cached_property
    @ignore_float_errors()
    def stoppages(self) -> Floats:
        """How often the asset stops if every unit fails once. A spare, or hiding, prevents it."""
        frequencies = self._with_failures
        rates = self.fleet.rate("failure_rate", frequencies)
        stops = rates / frequencies[2]
        shared = self._with_groups("failure_rate", rates, frequencies)
        for rows in self._members:
            stops[rows] = shared[rows[0]] / frequencies[2][rows].sum(axis=0)
        return np.where(frequencies[2] > 0, stops / self.table.use_share, 0.0)

    @ignore_float_errors()
    def price(
        self,
        quantity: str,
        start: Floats,
        length: Floats,
        ideal: Floats,
        free: Flags | bool = False,
    ) -> Floats:
        """The price of stretches from age `start` and last `length` instead of `ideal`.

        Those that are `free` end in a job within a shutdown.
        """
        share = self.table.use_share
        events = self.events(start, share * length)
        jobs, failures, uptime, time, *own = map(
            np.subtract, events, self.events(start, share * ideal)
        )
        per_job, per_failure, per_count, *per_own = weights = self._marginal_rates(quantity)
        price = per_job * jobs + (per_failure + per_count) * failures
        if np.any(free) and quantity != "failure_rate":
            saved = np.subtract(weights, self._in_shutdown._marginal_rates(quantity, self))
            price -= free * sum(map(np.multiply, [saved[0], *saved[3:]], [events[0], *events[4:]]))
        rate = self._own_rate(quantity)
        if self.fleet.linear_rates and not self.groups:
            price = price - rate * (uptime if quantity == "failure_rate" else time)
        else:
            # Only the part of the rate that the events drive depends on the dates.
            tie_break = rate - self.fleet.rate(quantity, self.frequencies)
            driven = np.stack(weights) * self.frequencies
            price = price + sum(map(np.multiply, per_own, own)) - driven[2] * uptime
            price -= (tie_break + np.delete(driven, 2, axis=0).sum(axis=0)) * time
        price /= share
        if quantity == "cost_rate" and self.table.discount_rate:
            job = self.job
            price -= self.table.continuous_discount * job.units * (job.cost + job.lost) * time
        return np.where(np.isinf(self.interval), 0.0, price)

    def _marginal_rates(self, quantity: str, at: Self | None = None) -> tuple[Floats, ...]:
        """The derivative of a quantity by each frequency, at its own optimum or that of `at`."""
        if self.fleet.linear_rates and not self.groups:
            return self.costs.weights(quantity)
        frequencies, slopes = (at or self).frequencies, []
        size, here = 1e-6 * frequencies.max(axis=0), self.fleet.rate(quantity, frequencies)
        for own, direction in zip(frequencies, np.eye(len(frequencies)), strict=True):
            # Downwards if it can, since planned work may already take all of a group's time.
            step = np.where(own > size, -size, size)
            moved = frequencies + direction[:, None] * step
            change = self.fleet.rate(quantity, moved) - here
            for group, rows in zip(self.groups, self._members, strict=True):
                change[rows] *= quantity not in REPLACED_BY_GROUP
                change[rows] += self._group_changes(group, quantity, rows, frequencies, moved)
            slopes.append(change / step)
        return tuple(slopes)

    def _group_changes(
        self, group: UnlikeGroup, quantity: str, rows: Ints, frequencies: Floats, moved: Floats
    ) -> Floats:
        """By member, what its `moved` frequencies alone add to its group's rate."""
        fleets, mission = list(map(self.fleet.take, rows)), self.costs.mission_time[rows[0]]
        kept, other = (
            [Member.of(fleet, some[:, own]) for fleet, own in zip(fleets, rows, strict=True)]
            for some in (frequencies, moved)
        )
        rates = [
            group.rate(quantity, [*kept[:one], other[one], *kept[one + 1 :]], mission)
            for one in range(len(rows))
        ]
        return np.reshape(rates, (len(rows), -1)) - group.rate(quantity, kept, mission)

    @ignore_float_errors()
    def events(self, start: Floats, length: Floats) -> Floats:
        """The `Events` of stretches, with each of the policies' own as a further row."""
        start, length = np.broadcast_arrays(start, length)
        found = np.zeros((1 + self.fleet.width, *length.shape))
        for group in self.fleet.groups:
            own = start[..., group.rows], length[..., group.rows]
            events = Events(*group.policy.events_until_job(group.life, *own))
            for row, amount in zip(found, (*events[:4], *events.own), strict=False):
                row[..., group.rows] = amount
        return found


def _undiscounted(table: AssetTable) -> Fleet:
    return Fleet.of(replace(table, discount_rate=0.0))

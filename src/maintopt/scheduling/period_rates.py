"""An asset's failure rate and downtime in one period, from the age that its units then have.

A unit's age runs from its last dated job, as if no failure had renewed it since. Its rate θ is the
greatest of these:

- (Λ(a + t) − Λ(a)) / t over the period and, for reliability, over its first and last mission;
- the rate of the failures that are expected, which do allow for renewals.

A unit that is never given a job counts only the second once it has probably failed, since it would
otherwise age for ever. The policy's own formulas turn θ, and the period's job, into the asset's
rates. Each rate therefore depends only on when the stretch began, and need not be linear in θ.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, argmin_by_group, ignore_float_errors, take_rows
from maintopt.policies.processes.renewals import restored_age
from maintopt.problem.fleet import Fleet, Group
from maintopt.scheduling.network import Network
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.prices import REPAIRED, TODAY, Cases
from maintopt.scheduling.schedule import delayed_renewals

_CERTAIN = 1e9
"""Stands for the endless failures of a unit that is past the greatest age of its law."""


@dataclass(frozen=True)
class Origins:
    """How and when the stretches from each node begin."""

    network: Network
    periods: Periods
    dates: Floats
    """By asset and period, when a job would be done. A pin can put that after the period's date."""
    free: Flags
    """By asset and period, whether that job would lie within a shutdown."""

    @classmethod
    def of(cls, prepared: Prepared) -> Self:
        dates = prepared.periods.times[:-1] + np.nan_to_num(prepared.pins.lag)
        return cls(prepared.resources.network, prepared.periods, dates, prepared.work.free)

    def _by_node(self, nodes: Ints, values: Ints, others: int) -> Ints:
        found = np.full(self.network.nodes, others, dtype=np.intp)
        found[nodes] = values
        return found

    @cached_property
    def asset(self) -> Ints:
        return self._by_node(self.network.tail, self.network.asset, -1)

    @cached_property
    def begins(self) -> Ints:
        return self._by_node(self.network.tail, self.network.begins, TODAY)

    @cached_property
    def period(self) -> Ints:
        """That of the job, and −1 for today."""
        return self._by_node(self.network.head, self.network.period, -1)

    @cached_property
    def time(self) -> Floats:
        return np.where(self.period < 0, 0.0, self.periods.times[self.period])

    def previous(self, arcs: Ints) -> Ints:
        """For each node that one of these arcs enters, the node that it leaves."""
        return self._by_node(self.network.head[arcs], self.network.tail[arcs], -1)

    def previous_if_on_time(self, due: Floats) -> Ints:
        network = self.network
        length = self.time[network.head] - self.time[network.tail]
        miss = np.abs(length - due[network.begins, network.asset])
        heads = np.unique(network.head, return_inverse=True)[1]
        return self.previous(argmin_by_group(miss, heads))

    def in_force(self, path: Ints) -> Ints:
        """By edge of the periods and asset, the node of the last job before that edge."""
        network, edges = self.network, len(self.periods) + 1
        place = network.asset[path].astype(np.intp) * edges + network.period[path]
        order = np.argsort(place)
        asked = np.arange(len(network.sources)) * edges + np.arange(edges)[:, None]
        return network.tail[path[order[np.searchsorted(place[order], asked)]]]


class Parts(NamedTuple):
    """A stretch's part in a period's rate. A blackout or a pin can put a job inside its period."""

    before: Floats
    """By running until the period's date."""
    after: Floats
    """By running on from that date."""
    job: Floats
    """By ending in a job on that date."""


@dataclass(frozen=True)
class PeriodRates:
    """The rates of some cases. `previous` gives the history, on which a restored age depends."""

    cases: Cases
    origins: Origins

    def under(self, quantity: str, path: Ints, case: Ints, asset: Ints, period: Ints) -> Floats:
        """The rate of each of these cases, which are of these assets, in these periods."""
        nodes, previous = self.origins.in_force(path), self.origins.previous(path)
        first, last = nodes[period, asset], nodes[period + 1, asset]
        before, after, job = self.parts(quantity, case, first, period, previous)
        done = np.flatnonzero(first != last)
        renewed = self.parts(quantity, case[done], last[done], period[done], previous)
        after[done] = job[done] + renewed.after
        return before + after

    @ignore_float_errors()
    def parts(self, quantity: str, case: Ints, node: Ints, period: Ints, previous: Ints) -> Parts:
        """For the stretch from each node, in each case and period."""
        origins = self.origins
        since, place = origins.time[node], (origins.asset[node], period)
        start, _ = self._ages(case, node, previous)
        opens, closes = origins.periods.use[period], origins.periods.use[period + 1]
        date = origins.dates[place]
        length = closes - opens
        running, with_job = self._rates(quantity, case, start, date - since, closes - date, length)
        job = np.where(origins.free[place], 0.0, np.maximum(with_job - running, 0.0))
        before = np.zeros(len(case))
        if len(some := np.flatnonzero((date > opens) & (origins.period[node] < period))):
            early = (column[some] for column in (case, start, opens - since, date - opens, length))
            before[some] = self._rates(quantity, *early)[0]
        return Parts(before * (date - opens) / length, running * (closes - date) / length, job)

    def _ages(self, case: Ints, node: Ints, previous: Ints) -> tuple[Floats, Floats]:
        """The age as each stretch begins, and the age that the last job left."""
        cases, process, origins = self.cases, self.cases.process, self.origins
        begins = origins.begins[node]
        start = np.where(begins == TODAY, cases.current_age[case], cases.starts[begins, case])
        last = np.where(begins == TODAY, cases.age_kept[case], start)
        share, kind = (np.asarray(a)[case] for a in (process.restoration, process.restoration_type))
        if len(some := np.flatnonzero((begins == REPAIRED) & ~np.isnan(share))):
            earlier = previous[node[some]]
            began, left = self._ages(case[some], earlier, previous)
            ran = origins.time[node[some]] - origins.time[earlier]
            reached = began + ran * cases.costs.use_share[case[some]]
            start[some] = last[some] = restored_age(share[some], kind[some], left, reached)
        return start, last

    def _rates(
        self, quantity: str, case: Ints, start: Floats, ran: Floats, wait: Floats, length: Floats
    ) -> Floats:
        """The rate in a `wait` that begins `ran` into a stretch, without a job and with one.

        A job's duration is spread over the `length` of its period.
        """
        fleet, found = self.cases.fleet.take(case), np.empty((2, len(case)))
        share = fleet.costs.use_share
        ran, wait, length = ran * share, wait * share, length * share
        mission = fleet.costs.mission_time * share * (quantity == "failure_rate")
        mission = np.where(mission > 0, np.minimum(mission, wait), wait)
        expected, replaced = self._expected(case, start, ran, wait)
        for group in fleet.groups:
            policy, life, rows = group.policy, group.life, group.rows
            age, costs = (start + ran)[rows], take_rows(fleet.costs, rows)
            worst = _worst_rate(group, age, wait[rows], mission[rows])
            rate = np.fmax(np.where(replaced[rows], 0.0, worst), expected[rows])
            rate = np.minimum(rate, _CERTAIN / wait[rows])
            running = np.stack(policy.between_jobs(life, age, wait[rows], rate))
            job = np.stack(policy.events_of_job(life, age)) / length[rows]
            for row, frequencies in zip(found, (running, running + job), strict=True):
                own = getattr(policy, quantity)(group.own(frequencies), costs)
                if quantity == "failure_rate":
                    # The result counts a redundant group's stoppages in proportion to its failures.
                    own = np.fmax(own, rate * self.cases.stoppages[case[rows]])
                row[rows] = np.fmin(own * share[rows], _CERTAIN / length[rows])
        return found

    @cached_property
    def _renewed(self) -> tuple[Ints, Fleet]:
        """The cases in which renewals matter, which are costly to count, and their fleet."""
        cases = self.cases
        # Under a rising hazard, a renewal can only lower the rate.
        rising = cases.fleet.each(lambda group: group.life.hazard_trend) > 0
        in_blocks = cases.fleet.each(lambda group: group.policy.uses_renewal_function) > 0
        covered = rising & (in_blocks | cases.process.restarts_at_failure)
        rows = np.flatnonzero(np.isinf(cases.interval) | ~covered)
        fleet = cases.fleet.take(rows)
        # The tables of the renewal function are made once here, and `take` hands them on.
        fleet.each(lambda group: group.policy.failures_by(group.life, group.life.mean))
        return rows, fleet

    def _expected(
        self, case: Ints, start: Floats, ran: Floats, wait: Floats
    ) -> tuple[Floats, Flags]:
        """The rate of expected failures, and whether a unit with no jobs has probably failed."""
        cases, (counted, fleet) = self.cases, self._renewed
        rate, replaced = np.zeros(len(case)), np.zeros(len(case), dtype=bool)
        survivor = np.asarray(cases.process.restarts_at_failure)[case] & (start > 0)
        for aged in (False, True):
            some = np.flatnonzero(np.isin(case, counted) & (survivor == aged))
            for group in fleet.take(np.searchsorted(counted, case[some])).groups:
                rows = some[group.rows]
                times = np.stack([ran[rows], (ran + wait)[rows]])
                if aged:
                    horizon = self.origins.periods.horizon * cases.costs.use_share[case[rows]]
                    total = delayed_renewals(group, start[rows], times, horizon)
                else:
                    total = group.policy.failures_by(group.life, start[rows] + times)
                rate[rows] = (total[1] - total[0]) / wait[rows]
                if group.policy.renews_at_failure:
                    replaced[rows] = group.life.conditional_survival(start[rows], times[1]) < 0.5
        return rate, replaced & np.isinf(cases.interval[case])


def _worst_rate(group: Group, age: Floats, wait: Floats, mission: Floats) -> Floats:
    """The highest of the mean hazards over `wait`, and over the first and last mission in it."""
    spans = [(age, wait)]
    if (mission < wait).any():
        spans += [(age, mission), (age + wait - mission, mission)]
    return np.max([group.policy.failures_unrenewed(group.life, *s) / s[1] for s in spans], axis=0)

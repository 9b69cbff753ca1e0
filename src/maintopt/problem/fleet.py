"""A table of assets as arrays that can be evaluated: grouped by policy and law."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.hazard_cap import age_at_cap, peak_hazard
from maintopt.numerics import Curve, Floats, Ints, as_slice, ignore_float_errors, take_rows
from maintopt.plan.table import AssetTable
from maintopt.policies import QUANTITIES, Costs, Frequencies, Policy, Process, Rates
from maintopt.policies.rates import MoreFrequencies
from maintopt.problem.kinds import RowKeys, alike_rows, policy_and_life
from maintopt.problem.own_limits import OwnRanges, within

HUGE = 1e150
"""Stands for an infinite rate, so that a zero weight on it gives zero."""
SHORTEST_SHARE = 1e-12
"""The shortest interval considered, as a share of the mean life."""
_WORTH_CACHING, _BLOCK = 20_000, 100_000


@dataclass(frozen=True)
class Group:
    """The rows of a fleet that share a policy and a kind of life."""

    rows: Ints
    policy: Policy
    life: Life

    def own(self, frequencies: Floats) -> Frequencies:
        """Its policy's frequencies, from an array that may have more rows for other policies."""
        if count := self.policy.own_frequencies:
            return MoreFrequencies.of(*frequencies[: 3 + count])
        return Frequencies(*frequencies[:3])

    def take(self, some: Ints) -> Self:
        return type(self)(self.rows[some], take_rows(self.policy, some), self.life.take(some))

    def frequencies(self, interval: Floats) -> Floats:
        endless = np.isinf(interval)
        if not (count := np.count_nonzero(endless)):
            return np.array(self.policy.frequencies(self.life, interval))
        limits = self.policy.without_prevention(self.life)
        if count == endless.size:
            found = np.empty((len(limits), *interval.shape))
            for row, limit in zip(found, limits, strict=True):
                row[...] = limit
            return found
        stand_in = np.where(endless, self.life.mean, interval)
        found = np.array(self.policy.frequencies(self.life, stand_in))
        for row, limit in zip(found, limits, strict=True):
            np.copyto(row, limit, where=endless)
        return found

    def frequencies_in_blocks(self, interval: Floats) -> Floats:
        """The same, for a block of rows at a time, which bounds the memory of a huge fleet."""
        if len(self.rows) < 2 * _BLOCK or not self.policy.unimodal:
            return self.frequencies(interval)
        blocks = np.array_split(np.arange(len(self.rows)), len(self.rows) // _BLOCK)
        found = [self.take(rows).frequencies(interval[..., as_slice(rows)]) for rows in blocks]
        return np.concatenate(found, axis=-1)


@dataclass(frozen=True)
class Fleet:
    """Assets under their policies. An interval's last axis has one entry a row."""

    groups: tuple[Group, ...]
    size: int
    costs: Costs

    @classmethod
    def of(cls, table: AssetTable) -> Self:
        groups, repair_share = [], np.empty(len(table))
        for rows in alike_rows(table):
            groups.append(Group(rows, *policy_and_life(table, rows)))
            repair_share[rows] = groups[-1].policy.repair_share
        costs = Costs.from_keys(table, repair_share, table.mission_time, table.use_share)
        return cls(tuple(groups), len(table), costs)

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """Each row's group, and its position there."""
        group, position = np.empty((2, self.size), dtype=np.intp)
        for number, one in enumerate(self.groups):
            group[one.rows], position[one.rows] = number, np.arange(len(one.rows))
        return group, position

    @property
    def group_numbers(self) -> Ints:
        return self._places[0]

    @cached_property
    def _recent(self) -> deque[tuple[Floats, Floats]]:
        return deque(maxlen=2)

    def take(self, rows: Ints) -> Self:
        """Only these rows, which may repeat."""
        if len(self.groups) == 1 and len(rows):
            (old,) = self.groups
            only = Group(np.arange(len(rows)), take_rows(old.policy, rows), old.life.take(rows))
            return type(self)((only,), len(rows), take_rows(self.costs, rows))
        group, position = (part[rows] for part in self._places)
        groups = []
        for number in np.flatnonzero(np.bincount(group)):
            old, kept = self.groups[number], np.flatnonzero(group == number)
            inside = position[kept]
            groups.append(Group(kept, take_rows(old.policy, inside), old.life.take(inside)))
        return type(self)(tuple(groups), len(rows), take_rows(self.costs, rows))

    @ignore_float_errors()
    def each(self, value: Callable[[Group], Floats | float]) -> Floats:
        """A column of what each group says of its rows."""
        column = np.empty(self.size)
        for group in self.groups:
            column[group.rows if len(self.groups) > 1 else ...] = value(group)
        return column

    @property
    def width(self) -> int:
        """The most frequencies that any of its policies gives."""
        return 3 + max((group.policy.own_frequencies for group in self.groups), default=0)

    def mean_lives(self) -> Floats:
        return self.each(lambda group: group.life.mean)

    @cached_property
    def linear_rates(self) -> bool:
        """Whether every rate is a weighted sum of the frequencies, as `Costs.weights` gives it."""
        return all(group.policy.linear_rates for group in self.groups)

    def rates(self, interval: Floats) -> Rates:
        """Each row's rates at its interval. They are infinite where failures grow without bound."""
        return Rates(*self.some_rates(interval, QUANTITIES))

    @ignore_float_errors()
    def some_rates(self, interval: Floats, quantities: Iterable[str]) -> list[Floats]:
        frequencies = self.frequencies(interval)
        if (endless := frequencies >= HUGE).any():
            frequencies = np.where(endless, np.inf, frequencies)
        return [self.rate(quantity, frequencies) for quantity in quantities]

    def rate(self, quantity: str, frequencies: Floats) -> Floats:
        """One of the `Rates` of each row, from frequencies as numbers or Pyomo expressions."""
        if len(self.groups) == 1 or (self.groups and self.linear_rates):
            first = self.groups[0]
            rate = getattr(first.policy, quantity)(first.own(frequencies), self.costs)
            return self.costs.in_plan_time(rate)
        rate = np.empty(frequencies.shape[1:], dtype=frequencies.dtype)
        for group in self.groups:
            own = group.own(frequencies[..., group.rows]), take_rows(self.costs, group.rows)
            rate[..., group.rows] = getattr(group.policy, quantity)(*own)
        return self.costs.in_plan_time(rate)

    def frequencies(self, interval: Floats) -> Floats:
        """The `Frequencies`, on a new first axis. An infinite interval is run to failure."""
        if interval.ndim > 1 or self.size < _WORTH_CACHING or np.isinf(interval).all():
            return self._frequencies(interval)
        # A solution is evaluated many times on its way to a result, and changed in few places.
        for asked, known in reversed(tuple(self._recent)):
            if not len(changed := np.flatnonzero(asked != interval)):
                return known
            if len(changed) < self.size / 10:
                found = known.copy()
                fresh = self.take(changed)._frequencies(interval[changed])
                found[: len(fresh), changed] = fresh
                break
        else:
            found = self._frequencies(interval)
        found.flags.writeable = False
        self._recent.append((interval.copy(), found))
        return found

    @ignore_float_errors()
    def _frequencies(self, interval: Floats) -> Floats:
        if len(self.groups) == 1:
            result = self.groups[0].frequencies_in_blocks(interval)
        else:
            result = np.zeros((self.width, *interval.shape))
            for group in self.groups:
                own = group.frequencies_in_blocks(interval[..., group.rows])
                result[: len(own)][..., group.rows] = own
        return np.fmin(result, HUGE, out=result)

    def processes(self, interval: Floats) -> Process:
        """Each row's `Policy.process`, with every field a column."""
        columns = np.empty((len(Process._fields), self.size))
        for group in self.groups:
            for column, own in zip(
                columns, group.policy.process(interval[group.rows]), strict=True
            ):
                column[group.rows] = own
        between, restarts, includes_job, *repairs = columns
        return Process(between, restarts > 0, includes_job > 0, *repairs)

    def decisions(self, columns: Mapping[str, Any]) -> Floats:
        """The decisions that gave these columns of a result; infinite for run to failure."""
        found = self.each(lambda group: group.policy.decision(RowKeys(columns, group.rows)))
        return np.where(np.isnan(found), np.inf, found)

    def peak_hazard(self, interval: Floats) -> Floats:
        """The highest hazard that each row meets."""
        return self.each(lambda g: peak_hazard(g.life, g.policy.oldest_at(interval[g.rows])))

    def longest_within(self, cap: Floats) -> Floats:
        """The longest interval that keeps the hazard within `cap` (NaN for no cap)."""

        def longest(group: Group) -> Floats:
            age = np.full(len(group.rows), np.inf)
            if len(capped := np.flatnonzero(~np.isnan(cap[group.rows]))):
                age[capped] = age_at_cap(group.life.take(capped), cap[group.rows[capped]])
            return np.minimum(group.policy.interval_to(age), group.policy.longest(group.life))

        return self.each(longest)

    def bounds(self, table: AssetTable) -> tuple[Floats, Floats]:
        """The shortest and longest interval of each row. Where they cross, none is allowed."""
        high = np.fmin(self.longest_within(table["max_failure_rate"]), table["max_interval"])
        floor = np.fmin(self.each(_negligible_interval), table["max_interval"])
        low = np.where(table["min_interval"] > 0, table["min_interval"], floor)
        low = np.maximum(low, self.each(lambda group: group.policy.shortest))
        if not any(group.policy.own_limit for group in self.groups):
            return low, high
        own = self.own_ranges
        return np.maximum(low, own.low), np.minimum(high, own.high)

    @cached_property
    def own_ranges(self) -> OwnRanges:
        """The intervals within each policy's own limit."""
        found = OwnRanges(np.zeros(self.size), np.full(self.size, np.inf), np.zeros(self.size))
        for group in self.groups:
            ceiling = np.broadcast_to(group.policy.own_ceiling, len(group.rows))
            if len(capped := np.flatnonzero(~np.isnan(ceiling))):
                some = group.take(capped)
                usage = partial(_usage, some, take_rows(self.costs, some.rows))
                for column, own in zip(
                    found, within(usage, ceiling[capped], some.life.mean), strict=True
                ):
                    column[some.rows] = own
        return found


@ignore_float_errors()
def _negligible_interval(group: Group) -> Floats:
    floor, wear = SHORTEST_SHARE * group.life.mean, group.life.wear
    # Where a few units last for ever, even this share of the mean outlasts many of the others.
    if (skewed := wear.cumulative_hazard(floor) > 0.01).any():
        typical = group.life.location + wear.age_at(np.ones(len(floor)))
        return np.where(skewed, np.minimum(floor, SHORTEST_SHARE * typical), floor)
    return floor


def _usage(group: Group, costs: Costs, rows: Ints) -> Curve:
    some, costs = group.take(rows), take_rows(costs, rows)
    return lambda interval: some.policy.usage(some.own(some.frequencies(interval)), costs)


@ignore_float_errors()
def rate_of(table: AssetTable, quantity: str, interval: Floats) -> Floats:
    """One of the `Rates` for each row of a table, at its interval. It is at most `HUGE`.

    An interval of NaN marks an option that is not chosen, whose rates are 0.
    """
    fleet, unused = Fleet.of(table), np.isnan(interval)
    rates = fleet.rate(quantity, fleet.frequencies(np.where(unused, np.inf, interval)))
    return np.where(unused, 0.0, np.minimum(rates, HUGE))

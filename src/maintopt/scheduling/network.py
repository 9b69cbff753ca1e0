"""Each asset's possible calendars, as the paths through a directed acyclic graph.

A node is today, the horizon, or a job in some period. For an asset that is repaired between
replacements, it also says how many repairs have been done. An arc is a *stretch*: the time from
today or from one job until the next job or the horizon.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import allowed as allowed_intervals
from maintopt.problem.problem import Problem
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import TODAY, Cases
from maintopt.solvers.solution import Solution

MAX_ARCS = 5_000_000
ROUNDING = 1e-9
_WAITS = np.geomspace(0.05, 50, 60)
"""Longer waits that are tried for a unit past its interval, as shares of that interval."""


@dataclass(frozen=True)
class StretchLengths:
    """How long each stretch may be, and how long it would ideally be.

    Lengths are in the plan's time, of which an asset runs for its `use_share`.
    Unless stated otherwise, an array is indexed by how the stretch begins and then by asset.

    Attributes:
        due: The length at the optimal interval. It is negative for a unit that is overdue today.
        shortest: The least length that the asset's bounds allow.
        longest: The greatest length that they allow.
        choices: With the choice as first index, the only lengths that `allowed_intervals` permits,
            or NaN where any will do.
        lengths: A list of every distinct time from today or a job to a later job or the horizon.
        ending: By beginning, length and asset, the ideal full length of a stretch that has already
            lasted so long. It prices the last stretch, which the horizon cuts short.
        index: By first period (with today last) and last period, the position in `lengths`.
        shutdowns: Whether there are any, so that a job within one needs a price of its own.
    """

    due: Floats
    shortest: Floats
    longest: Floats
    choices: Floats
    lengths: Floats
    ending: Floats
    index: Ints
    shutdowns: bool

    @classmethod
    @ignore_float_errors()
    def of(
        cls, nominal: Cases, cases: Cases, problem: Problem, answer: Solution, periods: Periods
    ) -> Self:
        _refuse_impossible_ages(cases)
        no_jobs = np.isinf(answer.interval)
        share, peak = nominal.table.use_share, answer.interval + nominal.virtual_age
        ideal_age = np.where(no_jobs, periods.horizon, peak / share)
        due = np.where(no_jobs, periods.horizon, (peak - nominal.starts) / share)
        low, high = (end + cases.virtual_age for end in cases.fleet.bounds(cases.table))
        first, shares = problem.first_case, cases.table.use_share
        shortest = np.maximum.reduceat((low * (1 - ROUNDING) - cases.starts) / shares, first, 1)
        longest = np.minimum.reduceat((high * (1 + ROUNDING) - cases.starts) / shares, first, 1)
        # An interval that the user fixed is kept to within a period.
        given = ~np.isnan(nominal.table.given_interval) & ~no_jobs
        tolerance = np.diff(periods.use).max() * (1 - 1e-6)
        shortest = np.where(given, due - tolerance, shortest)
        longest = np.where(given, np.minimum(longest, due + tolerance), longest)
        shortest[:, no_jobs] = np.inf

        between = np.maximum(periods.times - np.append(periods.times[:-1], 0.0)[:, None], 0.0)
        _, one, index = np.unique(
            np.round(between / periods.horizon, 12), return_index=True, return_inverse=True
        )
        lengths = between.ravel()[one]
        planned = np.maximum(np.minimum(np.maximum(due, shortest * ~given), longest), 0.0)
        planned[:, no_jobs] = periods.horizon
        ending = np.maximum(lengths[:, None], planned[:, None])
        waits = np.minimum(planned[:, None] + ideal_age * _WAITS[:, None], longest[:, None])
        for kind, (now, later) in enumerate(zip(ending, np.maximum(waits, 0.0), strict=True)):
            # Past a local maximum of its cost, an overdue unit may do better to wait.
            price = _weighted_prices(cases, problem, answer, kind, np.vstack([now, later]))
            best, past = price[: len(now)], (now > due[kind]) & ~given & ~no_jobs
            for wait, cost in zip(later, price[len(now) :], strict=True):
                better = past & (wait > lengths[:, None]) & (cost < best - 1e-7 * np.abs(best))
                now[:], best = np.where(better, wait, now), np.where(better, cost, best)

        choices = _allowed_lengths(nominal, due, shortest, longest)
        # A listed interval that the horizon cuts short runs on to the next one that is allowed.
        reached = np.maximum(lengths[:, None] - tolerance / 2, planned[:, None] * (1 - 1e-6))
        following = np.full(ending.shape, np.nan)
        for choice in choices[::-1, :, None]:
            following = np.where(choice >= reached, choice, following)
        listed = ~np.isnan(choices[:, :, None]).all(axis=0)
        ending = np.where(listed, np.fmax(lengths[:, None], following), ending)
        index, shutdowns = index.reshape(between.shape), bool(periods.shutdown.any())
        return cls(due, shortest, longest, choices, lengths, ending, index, shutdowns)

    @property
    def ideal(self) -> Floats:
        return self.ending[:, 0]

    @property
    def past_limit(self) -> Flags:
        """Whether an asset is already beyond its cap or its longest interval."""
        return self.longest[TODAY] < 0

    def slot(self, begins: Ints, job: bool, free: Flags | bool, index: Ints) -> Ints:
        """The row of `prices` for stretches that end in a job, free or not, or at the horizon."""
        end = 2 * free if job else 1
        return (begins * (2 + self.shutdowns) + end) * len(self.lengths) + index

    def prices(self, cases: Cases, owner: Ints, quantity: str) -> Floats:
        """The price of every slot (in rows) for each case (in columns)."""
        start, ideal = cases.starts[:, None], self.ideal[:, None, owner]
        ending = self.ending[..., owner]
        lengths = np.broadcast_to(self.lengths[:, None], ending.shape)
        ends = [(lengths, False), (ending, False), (lengths, True)][: 2 + self.shutdowns]
        prices = [cases.price(quantity, start, length, ideal, free) for length, free in ends]
        return np.stack(prices, axis=1).reshape(-1, len(owner))


def _allowed_lengths(nominal: Cases, due: Floats, shortest: Floats, longest: Floats) -> Floats:
    """Each allowed interval within the bounds, as the length of a stretch, in rising order."""
    if allowed_intervals.KEY not in nominal.table.texts:
        return np.empty((0, *due.shape))
    intervals = allowed_intervals.as_matrix(nominal.table.texts[allowed_intervals.KEY])
    lengths = (intervals + nominal.virtual_age)[:, None] - nominal.starts
    lengths /= nominal.table.use_share
    # A unit that has missed its interval need not wait for the next one on the list.
    kept = (lengths >= np.maximum(shortest, 0.0)) & (lengths <= longest) & (due >= 0)
    return np.where(kept, lengths, np.nan)


def _weighted_prices(
    cases: Cases, problem: Problem, answer: Solution, kind: int, length: Floats
) -> Floats:
    """The price of each length by asset, with scenarios and limits weighted by their duals."""
    owner, sizes = problem.case_owner, problem.cells.sizes
    length = length[:, owner]
    total = np.zeros(length.shape)
    for quantity, weights in zip(problem.quantities, answer.prices, strict=True):
        if weights.any():
            price = cases.price(quantity, cases.starts[kind], length, length[0])
            total += np.repeat(weights / sizes, sizes) * price
    return np.add.reduceat(total, problem.first_case, axis=1)


def _refuse_impossible_ages(cases: Cases) -> None:
    oldest = cases.fleet.each(lambda group: group.life.oldest)
    # Under the other policies the age is the time since the last job, whatever has failed since.
    own_age = cases.fleet.each(lambda g: float(g.policy.uses_renewal_function)) == 0
    if len(rows := np.flatnonzero(own_age & (cases.current_age >= oldest))):
        row, age = int(rows[0]), float(cases.current_age[rows[0]])
        raise InputError.at(
            cases.table.place(row, "current_age"),
            f"under its law no unit reaches the age {age:g}; the oldest is {oldest[row]:g}.",
            "Correct the age or the law.",
            "current_age",
            age,
        )


@dataclass(frozen=True)
class Network:
    """The graphs of all the assets, as arrays with one entry for each arc.

    Arcs are sorted by period and then by head, which is a topological order. The integers have
    32 bits, and `begins` has 8.

    Attributes:
        asset: The asset whose graph the arc is in.
        tail: The node that it leaves.
        head: The node that it enters.
        period: The period of the job that ends it. One past the last stands for the horizon.
        begins: How its stretch begins: `TODAY`, `REPLACED` or `REPAIRED`.
        slot: Its row in `StretchLengths.prices`.
        job: Whether it ends in a job rather than at the horizon.
        repair: Whether that job is a repair rather than a replacement.
        needs_setup: Whether it ends in a job, or leaves one that is due until the horizon.
        free: Whether that job lies within a shutdown, so that the time which it takes is free.
    """

    asset: Ints
    tail: Ints
    head: Ints
    period: Ints
    begins: Ints
    slot: Ints
    job: Flags
    repair: Flags
    needs_setup: Flags
    free: Flags

    def __len__(self) -> int:
        return len(self.asset)

    def take(self, arcs: Ints) -> Self:
        """Only these arcs, in rising order, with the nodes numbered afresh."""
        columns = {field.name: getattr(self, field.name)[arcs] for field in fields(self)}
        nodes = np.append(columns["tail"], columns["head"])
        if len(nodes) < self.nodes:
            nodes = np.unique(nodes, return_inverse=True)[1]
        else:
            used = np.zeros(self.nodes, dtype=bool)
            used[nodes] = True
            nodes = (used.cumsum(dtype=np.int32) - 1)[nodes]
        columns["tail"], columns["head"] = np.split(nodes, 2)
        return type(self)(**columns)

    @cached_property
    def nodes(self) -> int:
        return int(max(self.tail.max(initial=0), self.head.max(initial=0))) + 1

    @cached_property
    def sources(self) -> Ints:
        return np.unique(self.tail[self.begins == TODAY])

    @cached_property
    def sinks(self) -> Ints:
        return np.unique(self.head[~self.job])

    @cached_property
    def _layers(self) -> list[tuple[slice, Ints, Ints, Ints]]:
        """For each period: its arcs, their tails, their distinct heads and where each begins."""
        edges = np.flatnonzero(self.period[1:] != self.period[:-1]) + 1
        layers = []
        for ends in pairwise([0, *edges.tolist(), len(self)] if len(self) else []):
            heads = self.head[part := slice(*ends)]
            firsts = np.flatnonzero(np.diff(heads, prepend=-1))
            layers.append((part, self.tail[part], heads[firsts], firsts))
        return layers

    @property
    def by_period(self) -> list[slice]:
        """The arcs of each period that has any."""
        return [layer[0] for layer in self._layers]

    def _distances(self, cost: Floats) -> Floats:
        distance = np.full(self.nodes, np.inf)
        distance[self.sources] = 0.0
        for part, tails, heads, firsts in self._layers:
            distance[heads] = np.minimum.reduceat(distance.take(tails) + cost[part], firsts)
        return distance

    def shortest_paths(self, cost: Floats) -> Ints:
        """The arcs of every asset's shortest path, by dynamic programming over the periods."""
        distance, into = self._distances(cost), np.full(self.nodes, -1)
        for part, tails, _, _ in self._layers:
            heads = self.head[part]
            tight = np.flatnonzero(distance.take(tails) + cost[part] == distance.take(heads))
            into[heads[tight]] = part.start + tight
        found = [into[self.sinks]]
        while len(found[-1]):
            earlier = into[self.tail[found[-1]]]
            found.append(earlier[earlier >= 0])
        return np.sort(np.concatenate(found))

    def soft_paths(self, cost: Floats, temperature: float) -> tuple[float, Floats]:
        """The soft minimum over each asset's paths, added up, and the chance of each arc."""
        gain, reach, visits = cost / -temperature, np.zeros(self.nodes), np.zeros(self.nodes)
        for part, tails, heads, firsts in self._layers:
            reach[heads] = np.logaddexp.reduceat(reach[tails] + gain[part], firsts)
        flow = np.exp(np.minimum(reach[self.tail] + gain - reach[self.head], 0.0))
        visits[self.sinks] = 1.0
        for part, tails, _, _ in reversed(self._layers):
            flow[part] *= visits[self.head[part]]
            np.add.at(visits, tails, flow[part])
        return -temperature * reach[self.sinks].sum(), flow

    def cost_through(self, cost: Floats) -> Floats:
        """For each arc, the cost of its asset's shortest path that uses it."""
        distance, through = self._distances(cost), np.empty(len(self))
        onward = np.full(self.nodes, np.inf)
        onward[self.sinks] = 0.0
        for part, tails, _, _ in reversed(self._layers):
            rest = onward.take(self.head[part])
            np.minimum.at(onward, tails, cost[part] + rest)
            through[part] = distance.take(tails) + cost[part] + rest
        return through

    def on_whole_paths(self, allowed: Flags) -> Flags:
        """The allowed arcs that lie on a whole path of allowed arcs."""
        (reached, onward), kept = np.zeros((2, self.nodes), dtype=bool), allowed.copy()
        reached[self.sources] = onward[self.sinks] = True
        for part, tails, heads, firsts in self._layers:
            kept[part] &= reached.take(tails)
            reached[heads] = np.logical_or.reduceat(kept[part], firsts)
        for part, tails, _, _ in reversed(self._layers):
            kept[part] &= onward.take(self.head[part])
            onward[tails[kept[part]]] = True
        return kept


def check_size(prices: int, most: int = 4 * MAX_ARCS) -> None:
    """Refuse a calendar that would need more prices than memory can be expected to hold."""
    if prices > most:
        raise InputError.at(
            "calendar",
            f"there would be about {prices:,} possible dates to price, which is too many to hold.",
            "Use a longer period, a shorter horizon or fewer scenarios, or make a separate "
            "calendar for each crew's assets.",
        )

"""Each asset's possible calendars, as paths from today through its jobs to the horizon."""

from dataclasses import dataclass, fields
from functools import cached_property, partial
from itertools import pairwise
from typing import Self

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.prices import REPAIRED, REPLACED, TODAY
from maintopt.scheduling.stretches import ROUNDING, Stretches

MOST_ARCS = 5_000_000


@dataclass(frozen=True)
class Network:
    """One entry an arc: a stretch that ends in a job or at the horizon. Sorted by period and head.

    A node is a job in a period, and under imperfect repair its place in the cycle of repairs too.
    """

    asset: Ints
    tail: Ints
    head: Ints
    period: Ints
    """Of the job that ends it. One past the last period stands for the horizon."""
    begins: Ints
    slot: Ints
    """Its position in `Stretches.prices`."""
    job: Flags
    repair: Flags
    stops: Flags
    """Whether it needs its group's set-up: a job, or one that is due and left for the horizon."""

    def __len__(self) -> int:
        return len(self.asset)

    def take(self, arcs: Ints) -> Self:
        """Only these arcs, in rising order, with the nodes numbered afresh."""
        columns = {field.name: getattr(self, field.name)[arcs] for field in fields(self)}
        _, nodes = np.unique(np.append(columns["tail"], columns["head"]), return_inverse=True)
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
        edges = np.flatnonzero(np.diff(self.period, prepend=-1, append=-1))
        parts = [slice(*ends) for ends in pairwise(edges)]
        return [(p, self.tail[p], *np.unique(self.head[p], return_index=True)) for p in parts]

    def _distances(self, cost: Floats) -> Floats:
        distance = np.full(self.nodes, np.inf)
        distance[self.sources] = 0.0
        for part, tails, heads, firsts in self._layers:
            distance[heads] = np.minimum.reduceat(distance[tails] + cost[part], firsts)
        return distance

    def cheapest(self, cost: Floats) -> Ints:
        """The arcs of every asset's cheapest path."""
        distance = self._distances(cost)
        tight = np.flatnonzero(distance[self.tail] + cost == distance[self.head])
        into = np.full(self.nodes, -1)
        into[self.head[tight]] = tight
        found = [into[self.sinks]]
        while len(found[-1]):
            earlier = into[self.tail[found[-1]]]
            found.append(earlier[earlier >= 0])
        return np.sort(np.concatenate(found))

    def through(self, cost: Floats) -> Floats:
        """For each arc, the cost of its asset's cheapest path that uses it."""
        onward = np.full(self.nodes, np.inf)
        onward[self.sinks] = 0.0
        for part, tails, _, _ in reversed(self._layers):
            np.minimum.at(onward, tails, cost[part] + onward[self.head[part]])
        return self._distances(cost)[self.tail] + cost + onward[self.head]

    def usable(self, allowed: Flags) -> Flags:
        """The allowed arcs that lie on a whole path of allowed arcs."""
        return np.isfinite(self.through(np.where(allowed, 0.0, np.inf)))


def build_network(stretches: Stretches, closed: Flags, repairs: Floats, done: Floats) -> Network:
    """Every arc that the assets' own bounds and allowed intervals permit.

    `repairs` is the number between replacements, and `done` how many of those are behind.
    """
    count = len(stretches.place) - 1
    # A cycle that cannot end within the horizon needs no count of its repairs.
    endless = repairs - done >= count
    states = np.where(endless, 1, np.minimum(repairs + 1, count)).astype(np.intp)
    owner = np.repeat(np.arange(len(states)), states)
    state = np.arange(len(owner)) - np.repeat(np.cumsum(states) - states, states)
    if (size := len(owner) * (count + 1) * (count + 2) // 2) > 4 * MOST_ARCS:
        raise too_large(size)

    # State s is reached by the jobs numbered s + 1, s + 1 + (repairs + 1), and so on.
    repair = endless[owner] | ((done[owner] + state + 1) % (repairs[owner] + 1) != 0)
    following = np.arange(len(owner)) - state + (state + 1) % states[owner]
    first = np.flatnonzero(state == 0)
    since, until = np.triu_indices(count + 1, 1)
    later = (since, until, np.arange(len(owner)), np.where(repair, REPAIRED, REPLACED), following)
    today = (np.full(count + 1, count), np.arange(count + 1), first, 0 * first + TODAY, first)
    parts = []
    for since, until, rows, begins, reached in (today, later):
        assets, job = owner[rows], (until < count)[:, None]
        place = stretches.place[since, until]
        length = stretches.lengths[place, None]
        allowed = length <= stretches.longest[begins, assets]
        allowed |= job & (begins == TODAY) & stretches.past_limit[assets]
        allowed &= ~job | (length >= stretches.shortest[begins, assets])
        allowed &= (begins == TODAY) | np.isfinite(stretches.shortest[begins, assets])
        choices = stretches.choices[:, begins, assets]
        if (listed := ~np.isnan(choices).all(axis=0)).any():
            near = partial(_nearest, choices[:, listed], length, since)
            # The nearest date may be in a blackout, and then the nearest outside it serves too.
            within, workable = allowed[:, listed], ~np.append(closed, False)[until, None]
            allowed[:, listed] = near(within) | near(within & workable)
        if allowed.sum() > MOST_ARCS:
            raise too_large(int(allowed.sum()))
        pair, column = np.nonzero(allowed)
        asset, kind, place, job = assets[column], begins[column], place[pair], job[pair, 0]
        length = stretches.lengths[place]
        late = length > stretches.due[kind, asset] + ROUNDING * stretches.lengths[-1]
        parts.append(
            (
                asset,
                rows[column] * (count + 2) + since[pair] + (kind == TODAY),
                np.where(job, reached[column], first[asset]) * (count + 2) + until[pair],
                until[pair],
                kind,
                (kind * 2 + ~job) * len(stretches.lengths) + place,
                job,
                job & repair[reached[column]],
                job | (late & (stretches.ending[kind, place, asset] <= length)),
            )
        )
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.lexsort((columns[2], columns[3]))
    network = Network(*(column[order] for column in columns))
    return network.take(np.flatnonzero(network.usable(np.ones(len(network), dtype=bool))))


def _nearest(choices: Floats, length: Floats, since: Ints, candidates: Flags) -> Flags:
    """Of the candidate arcs that leave each period, those nearest in length to some choice."""
    _, firsts, leaving = np.unique(since, return_index=True, return_inverse=True)
    found = np.zeros(candidates.shape, dtype=bool)
    for choice in choices:
        miss = np.where(candidates, np.abs(length - choice), np.inf)
        found |= miss <= np.minimum.reduceat(miss, firsts)[leaving] + ROUNDING * choice
    return found & candidates


def too_large(size: int) -> InputError:
    return InputError(
        f"calendar: it would have about {size:,} prices, which is too many to hold. Use a longer "
        "period, a shorter horizon or fewer scenarios, or plan each crew's assets apart."
    )

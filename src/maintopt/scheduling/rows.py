"""Constraints that couple the assets: what the chosen arcs use of each row is within its capacity.

The search honours every block of rows without knowing what it stands for.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from maintopt.numerics import Floats, Ints

ROW_TOLERANCE = 1e-6
"""A row holds if it is no more than this above its capacity, in the row's own unit."""

Tariff = Callable[[Floats, Ints], Floats]
"""Gives the cost of some amounts, from those and the row of each. Nothing costs nothing."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows(ABC):
    """A block of rows of one kind, such as a trade's hours in each period.

    If the rows cannot all hold, their weighted excess is minimised, one priority after another.
    Rows of a lower number are then kept, and those of a higher one are ignored.

    Attributes:
        name: What the rows stand for, by which a diagnosis knows them.
        capacity: The most that each row can hold, which may be infinite.
        priority: The crew's is 0, and that of doing assets past their limits soonest is 10.
        soft: Whether the least excess is accepted. Otherwise it means that there is no calendar.
        weight: What a unit of excess counts for, in all the rows or in each.
        setups: By period (the horizon included) and row, the use by a unit of money spent on
            set-ups. It is never negative.
        more: Gives the rows that a path breaks and that it has not given before, if there are any.
    """

    name: str
    capacity: Floats
    priority: float = 0
    soft: bool = False
    weight: Floats | float = 1.0
    setups: Floats | None = None
    more: "Callable[[Ints], Rows | None] | None" = None

    @abstractmethod
    def take(self, arcs: Ints) -> Self:
        """The same rows for only these arcs."""

    @abstractmethod
    def costs(self, tariff: Tariff) -> Floats:
        """For each arc, the cost of all that it uses."""

    @abstractmethod
    def matrix(self, arcs: Ints) -> csr_array:
        """What each of these arcs uses of each row."""

    @abstractmethod
    def used_by(self, arcs: Ints) -> Floats:
        """What these arcs together use of each row."""

    @abstractmethod
    def moment(self, flow: Floats, power: int = 1) -> Floats:
        """For each row, the sum over all arcs of `flow` times a power of the amount."""

    def use(self, path: Ints, setup_spend: Floats) -> Floats:
        """What a calendar uses of each row, given its spend on set-ups in each period."""
        return self.used_by(path) + (0.0 if self.setups is None else setup_spend @ self.setups)

    def excess(self, path: Ints, setup_spend: Floats) -> Floats:
        over = self.use(path, setup_spend) - self.capacity
        return np.where(over > ROW_TOLERANCE, over, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class JobRows(Rows):
    """Rows of which each arc uses only a few. `amounts` is indexed by arc and row."""

    amounts: csr_array

    def take(self, arcs: Ints) -> Self:
        return replace(self, amounts=self.matrix(arcs))

    def costs(self, tariff: Tariff) -> Floats:
        amounts = self.amounts
        costs, counts = tariff(amounts.data, amounts.indices), np.diff(amounts.indptr)
        return np.bincount(np.repeat(np.arange(len(counts)), counts), costs, len(counts))

    def matrix(self, arcs: Ints) -> csr_array:
        return csr_array(self._entries(arcs), shape=(len(arcs), len(self.capacity)))

    def used_by(self, arcs: Ints) -> Floats:
        amounts, rows, _ = self._entries(arcs)
        return np.bincount(rows, amounts, len(self.capacity)).astype(float)

    def _entries(self, arcs: Ints) -> tuple[Floats, Ints, Ints]:
        """The parts of `amounts[arcs]`, which SciPy is slow to give for a few arcs."""
        first, ends = self.amounts.indptr[arcs], np.zeros(len(arcs) + 1, self.amounts.indptr.dtype)
        (counts := self.amounts.indptr[arcs + 1] - first).cumsum(out=ends[1:])
        entries = (first - ends[:-1]).repeat(counts) + np.arange(ends[-1])
        return self.amounts.data[entries], self.amounts.indices[entries], ends

    def too_large(self) -> Ints:
        """The arcs that break a row by themselves."""
        amounts, room = self.amounts, self.capacity + ROW_TOLERANCE
        entries = np.flatnonzero(amounts.data > room.min(initial=np.inf))
        entries = entries[amounts.data[entries] > room[amounts.indices[entries]]]
        return amounts.indptr.searchsorted(entries.astype(amounts.indptr.dtype), "right") - 1

    def moment(self, flow: Floats, power: int = 1) -> Floats:
        amounts = self.amounts
        entries = amounts.data**power, amounts.indices, amounts.indptr
        return flow @ (amounts if power == 1 else csr_array(entries, shape=amounts.shape))


@dataclass(frozen=True, kw_only=True, eq=False)
class StretchRows(Rows):
    """Rows that each belong to a period, and that a stretch uses if it spans that period.

    An arc uses `amounts[tail, row]` of each row whose `period` is before the arc's `end`.

    Attributes:
        amounts: By node and row. It is finite, and zero for periods before a stretch from the node.
        period: The period of each row, in any order.
        tail: The node that each arc leaves.
        end: The first period that each arc does not span.
    """

    amounts: Floats
    period: Ints
    tail: Ints
    end: Ints

    def take(self, arcs: Ints) -> Self:
        nodes, tail = np.unique(self.tail[arcs], return_inverse=True)
        return replace(self, amounts=self.amounts[nodes], tail=tail, end=self.end[arcs])

    def costs(self, tariff: Tariff) -> Floats:
        order = np.argsort(self.period, kind="stable")
        running = np.zeros((len(self.amounts), len(order) + 1))
        np.cumsum(tariff(self.amounts[:, order], order), axis=1, out=running[:, 1:])
        spanned = np.searchsorted(self.period[order], np.arange(self.end.max(initial=0) + 1))
        return running[self.tail, spanned[self.end]]

    def _dense(self, arcs: Ints) -> Floats:
        return np.where(self.period < self.end[arcs, None], self.amounts[self.tail[arcs]], 0.0)

    def matrix(self, arcs: Ints) -> csr_array:
        return csr_array(self._dense(arcs))

    def used_by(self, arcs: Ints) -> Floats:
        return self._dense(arcs).sum(axis=0)

    def moment(self, flow: Floats, power: int = 1) -> Floats:
        width = int(max(self.end.max(initial=0), self.period.max(initial=0))) + 2
        ending = np.bincount(
            self.tail.astype(np.intp) * width + self.end, flow, len(self.amounts) * width
        )
        lasting = ending.reshape(-1, width)[:, ::-1].cumsum(axis=1)[:, ::-1]
        powers = np.where(self.amounts != 0, self.amounts**power, 0.0)
        return (powers * lasting[:, self.period + 1]).sum(axis=0)


class Stack:
    """Several blocks as one list of rows. Those of the priority `elastic` may be exceeded.

    Attributes:
        capacity: The capacity of each row.
        penalty: The cost of a unit of excess in each row, which is infinite if none is allowed.
        setups: By period and row, the use by a unit of money spent on set-ups.
    """

    def __init__(self, blocks: list[Rows], periods: int, elastic: float) -> None:
        self.blocks, sizes = blocks, [len(rows.capacity) for rows in blocks]
        self.parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        self.capacity = np.concatenate([rows.capacity for rows in blocks]).astype(float)
        self.penalty = np.full(sum(sizes), np.inf)
        self.setups = np.zeros((periods + 1, sum(sizes)))
        for rows, part in zip(blocks, self.parts, strict=True):
            if rows.priority == elastic:
                self.penalty[part] = rows.weight
            if rows.setups is not None:
                self.setups[:, part] = rows.setups

    def take(self, arcs: Ints) -> Self:
        taken = copy(self)
        taken.blocks = [rows.take(arcs) for rows in self.blocks]
        return taken

    def costs(self, tariff: Tariff) -> Floats:
        def shifted(first: int) -> Tariff:
            return lambda amounts, rows: tariff(amounts, rows + first)

        pairs = zip(self.blocks, self.parts, strict=True)
        return reduce(np.add, (rows.costs(shifted(part.start)) for rows, part in pairs))

    def charges(self, prices: Floats) -> Floats:
        return self.costs(lambda amounts, rows: amounts * prices[rows])

    def used_by(self, arcs: Ints) -> Floats:
        return np.concatenate([rows.used_by(arcs) for rows in self.blocks])

    def moment(self, flow: Floats, power: int = 1) -> Floats:
        return np.concatenate([rows.moment(flow, power) for rows in self.blocks])

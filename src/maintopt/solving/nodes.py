"""Curves of any shape: evaluate each at nodes that follow its life law, and refine every dip."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.numerics import (
    Curve,
    Floats,
    Ints,
    dips,
    first_least,
    quietly,
    rising_nodes,
    spans,
)
from maintopt.plan.programme import Programme

# Powers of ten of the mean life. Away from wear-out a curve changes slowly in log T.
_DECADES = np.concatenate(
    [[-10, -8, -6.5, -5, -4, -3, -2.3, -1.7], np.linspace(-1.2, 1.2, 7), [1.7, 2.3, 3, 4, 5, 7, 9]]
)
_WEAR_NODES, _WEAR_NODES_WITH_NOISE = 22, 64
LEVEL = 1e-11
"""A curve that ends within this share of its least value has levelled out."""
_BLOCK = 2**18
"""Values evaluated at a time, which bounds the memory for intermediate arrays."""


class Priced:
    """The `Family` of curves Σ price × quantity, one for each asset.

    `prices` are by quantity and cell.
    """

    def __init__(self, programme: Programme, prices: Floats) -> None:
        self._cells, self._prices = programme.cells, prices
        used = np.count_nonzero(prices, axis=0) > 0
        used[programme.scenarios.cell[0]] |= np.bincount(programme.owner, used) == 0
        self._used = np.flatnonzero(used)
        self._counts = np.bincount(programme.owner[self._used])
        self._starts = np.cumsum(self._counts) - self._counts

    def __call__(self, assets: Ints) -> Curve:
        counts = self._counts[assets]
        chosen = self._used[spans(self._starts[assets], counts)]
        cells, prices = self._cells.take(chosen), self._prices[:, chosen]
        if len(chosen) == len(assets):
            return lambda interval: _combine(prices, cells.values(interval))
        starts = np.cumsum(counts) - counts
        return lambda interval: np.add.reduceat(
            _combine(prices, cells.values(np.repeat(interval, counts, axis=-1))), starts, axis=-1
        )

    def of_values(self, values: Floats) -> Floats:
        """The curves' heights, from the values of all cells."""
        priced = _combine(self._prices, values)
        if priced.shape[-1] == len(self._starts):
            return priced
        return np.add.reduceat(priced[..., self._used], self._starts, axis=-1)


@quietly()
def _combine(prices: Floats, values: Floats) -> Floats:
    total = prices[0] * values[0]
    for price, value in zip(prices[1:], values[1:], strict=True):
        total += price * value
    return total


@dataclass(frozen=True)
class Nodes:
    """The programme's curves at nodes that are close enough to show every dip."""

    programme: Programme

    @cached_property
    def nodes(self) -> Floats:
        """Rising intervals, one column an asset, from its shortest to its longest."""
        return rising_nodes(landmarks(self.programme), self.programme.low, self.programme.high)

    @cached_property
    def values(self) -> Floats:
        """By quantity, node and cell."""
        blocks = -(-len(self.nodes) * self.programme.cells.fleet.size // _BLOCK)
        parts = np.array_split(self.nodes, min(blocks, len(self.nodes)))
        return np.concatenate([self.programme.values(part) for part in parts], axis=1)

    @cached_property
    def _tolerance(self) -> float:
        # At a kink, an error in the interval is an error in the value, not in its square.
        cells = self.programme.cells
        kinked = not cells.single or any(group.life.location.any() for group in cells.fleet.groups)
        return 1e-10 if kinked else 1e-7

    def best(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there."""
        priced = Priced(self.programme, prices)
        heights = priced.of_values(self.values)
        assets, interval, value = dips(priced, self.nodes, heights, self._tolerance)
        winners = first_least(value, assets)
        interval, value = interval[winners], value[winners]
        # On a curve that levels out towards an end of its range, only rounding picks the winner.
        for end in (0, -1):
            level = heights[end] <= value + LEVEL * np.abs(value)
            interval = np.where(level, self.nodes[end], interval)
        return interval, value


@quietly()
def landmarks(programme: Programme) -> Floats:
    """Unsorted intervals that follow the features of each asset's curves, in all its cases."""
    fleet, first = programme.cells.fleet, programme.first_case
    origin, start, end = np.empty((3, fleet.size))
    for group in fleet.groups:
        origin[group.rows] = group.life.location - group.policy.head_start
        start[group.rows], end[group.rows] = group.life.wear_zone()
    earliest, latest = np.minimum.reduceat(origin, first), np.maximum.reduceat(origin, first)
    start = np.minimum.reduceat(start, first)
    end = np.maximum.reduceat(end + (origin - earliest[programme.case_owner]), first)
    count = _WEAR_NODES if fleet.size == programme.size else _WEAR_NODES_WITH_NOISE
    mean = np.maximum.reduceat(fleet.mean_lives(), first)
    parts = [
        np.stack([earliest, latest]),
        earliest + start * (end / start) ** np.linspace(0, 1, count)[:, None],
        mean * 10 ** _DECADES[:, None],
    ]
    # Beside a bound or the end of life, a dip between the other nodes can be the lowest point.
    inward = (end / start) ** (np.array([[0.15], [0.3], [0.5], [0.75], [1.05], [1.4]]) / count)
    if np.isfinite(programme.high).any():
        parts.append(programme.high / inward)
    if np.isfinite(fleet.each(lambda group: group.life.wear.oldest)).any():
        parts.append(earliest + end / np.concatenate([inward, inward[:3] ** 0.1]))
    if (programme.low > 1e-3 * mean).any():
        parts.append(programme.low * inward)
    if any(group.policy.ripples for group in fleet.groups):
        # The ripples die away, so the best of them is near one end of the allowed range.
        period = fleet.each(lambda g: g.policy.ripples * (g.life.location + g.life.wear.mean))
        steps = np.arange(1, 33)[:, None] / 8 * np.maximum.reduceat(period, first)
        parts += [programme.low + steps, programme.high - steps[:16]]
    return np.concatenate(parts)


def kinks(programme: Programme) -> Floats:
    """By case, the intervals at which wear-out starts and ends, where a curve may have a kink."""
    fleet = programme.cells.fleet
    starts = fleet.each(lambda g: g.life.location - g.policy.head_start)
    return np.stack([starts, starts + fleet.each(lambda group: group.life.wear.oldest)])

"""Global minimisation of curves of any shape, such as sums and maxima over scenarios.

Each curve is evaluated at nodes that follow its life law, and every local minimum is then refined.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.numerics import (
    Curve,
    Floats,
    Ints,
    argmin_by_group,
    concatenated_ranges,
    ignore_float_errors,
    in_blocks,
    local_minima,
    sorted_nodes,
)
from maintopt.problem.problem import Problem

# Powers of ten of the mean life. Away from wear-out a curve changes slowly in log T.
_DECADES = np.concatenate(
    [[-10, -8, -6.5, -5, -4, -3, -2.3, -1.7], np.linspace(-1.2, 1.2, 7), [1.7, 2.3, 3, 4, 5, 7, 9]]
)
_WEAR_NODES, WEAR_NODES_WITH_NOISE = 22, 64
FLAT_TOLERANCE = 1e-11
"""A curve that ends within this share of its least value has levelled out."""


class Lagrangian:
    """Each asset's term of the Lagrangian, Σ price × quantity, as a function of its interval.

    `prices` are by quantity and cell. Call it with some assets to get their curves.
    """

    def __init__(self, problem: Problem, prices: Floats) -> None:
        self._cells, self._prices = problem.cells, prices
        used = np.count_nonzero(prices, axis=0) > 0
        used[problem.scenarios.cell[0]] |= np.bincount(problem.owner, used) == 0
        self._used = np.flatnonzero(used)
        self._counts = np.bincount(problem.owner[self._used])
        self._starts = np.cumsum(self._counts) - self._counts

    def __call__(self, assets: Ints) -> Curve:
        counts = self._counts[assets]
        chosen = self._used[concatenated_ranges(self._starts[assets], counts)]
        cells, prices = self._cells.take(chosen), self._prices[:, chosen]
        if len(chosen) == len(assets):
            return lambda interval: _priced_sum(prices, cells.values(interval))
        starts = np.cumsum(counts) - counts
        return lambda interval: np.add.reduceat(
            _priced_sum(prices, cells.values(np.repeat(interval, counts, axis=-1))), starts, axis=-1
        )

    def of_values(self, values: Floats) -> Floats:
        """Each asset's priced value, given the values of all the cells."""
        priced = _priced_sum(self._prices, values)
        if priced.shape[-1] == len(self._starts):
            return priced
        return np.add.reduceat(priced[..., self._used], self._starts, axis=-1)


@ignore_float_errors()
def _priced_sum(prices: Floats, values: Floats) -> Floats:
    total = prices[0] * values[0]
    for price, value in zip(prices[1:], values[1:], strict=True):
        total += price * value
    return total


@dataclass(frozen=True)
class Nodes:
    """The problem's curves at nodes that are close enough together to show every local minimum."""

    problem: Problem

    @cached_property
    def nodes(self) -> Floats:
        """Rising intervals, one column an asset, from its shortest to its longest."""
        return sorted_nodes(_unsorted_nodes(self.problem), self.problem.low, self.problem.high)

    @cached_property
    def values(self) -> Floats:
        """By quantity, node and cell."""
        return in_blocks(self.problem.values, self.nodes, self.problem.cells.fleet.size)

    @cached_property
    def _tolerance(self) -> float:
        # At a kink, an error in the interval is an error in the value, not in its square.
        cells = self.problem.cells
        kinked = not cells.single or any(group.life.location.any() for group in cells.fleet.groups)
        return 1e-10 if kinked else 1e-7

    def best(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there."""
        priced = Lagrangian(self.problem, prices)
        heights = priced.of_values(self.values)
        assets, interval, value = local_minima(priced, self.nodes, heights, self._tolerance)
        winners = argmin_by_group(value, assets)
        interval, value = interval[winners], value[winners]
        # On a curve that levels out towards an end of its range, only rounding picks the winner.
        for end in (0, -1):
            level = heights[end] <= value + FLAT_TOLERANCE * np.abs(value)
            interval = np.where(level, self.nodes[end], interval)
        return interval, value


@ignore_float_errors()
def _unsorted_nodes(problem: Problem) -> Floats:
    """Intervals that follow the features of each asset's curves, in all its cases."""
    fleet, first = problem.cells.fleet, problem.first_case
    origin, start, end = np.empty((3, fleet.size))
    for group in fleet.groups:
        origin[group.rows] = group.policy.interval_to(group.life.location)
        start[group.rows], end[group.rows] = group.life.wear_zone()
        start[group.rows] /= group.policy.age_factor
    earliest, latest = np.minimum.reduceat(origin, first), np.maximum.reduceat(origin, first)
    start = np.minimum.reduceat(start, first)
    end = np.maximum.reduceat(end + (origin - earliest[problem.case_owner]), first)
    count = _WEAR_NODES if fleet.size == problem.size else WEAR_NODES_WITH_NOISE
    mean = np.maximum.reduceat(fleet.mean_lives(), first)
    parts = [
        np.stack([earliest, latest]),
        earliest + start * (end / start) ** np.linspace(0, 1, count)[:, None],
        mean * 10 ** _DECADES[:, None],
    ]
    least = np.minimum.reduceat(fleet.mean_lives(), first)
    if (mean > 1e3 * least).any():
        # One case with a huge mean life would leave too few nodes where the others wear out.
        parts.append(least * 10 ** np.r_[_DECADES[:7], np.linspace(-2, 3, 81)][:, None])
    # Next to a bound or the end of life, the lowest minimum can hide between the other nodes.
    inward = (end / start) ** (np.array([[0.15], [0.3], [0.5], [0.75], [1.05], [1.4]]) / count)
    if np.isfinite(problem.high).any():
        parts.append(problem.high / inward)
    if np.isfinite(fleet.each(lambda group: group.life.wear.oldest)).any():
        parts.append(earliest + end / np.concatenate([inward, inward[:3] ** 0.1]))
    if (problem.low > 1e-3 * mean).any():
        parts.append(problem.low * inward)
    if any(group.policy.uses_renewal_function for group in fleet.groups):
        # The renewal function's oscillations die away, so the best is near an end of the range.
        period = fleet.each(
            lambda g: g.policy.uses_renewal_function * (g.life.location + g.life.wear.mean)
        )
        steps = np.arange(1, 33)[:, None] / 8 * np.maximum.reduceat(period, first)
        parts += [problem.low + steps, problem.high - steps[:16]]
    return np.concatenate(parts)


def kinks(problem: Problem) -> Floats:
    """By case, the intervals at which wear-out starts and ends, where a curve may have a kink."""
    fleet = problem.cells.fleet
    starts = fleet.each(lambda g: g.policy.interval_to(g.life.location))
    return np.stack([starts, fleet.each(lambda g: g.policy.interval_to(g.life.oldest))])

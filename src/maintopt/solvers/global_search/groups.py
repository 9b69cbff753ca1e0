"""The pricing of a group of unlike assets, whose intervals must be chosen together.

Every combination of the members' nodes is tried. The best local minima of that grid are then
refined by a pattern search, which needs no derivatives and so is not misled by a kink or a bound.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.fleet import HUGE, Fleet
from maintopt.problem.groups import REPLACED, Member
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.scan import FLAT_TOLERANCE, Nodes

_MOST_VALUES = 1_000_000
"""Combinations times cases, in the grid."""
_FEWEST_NODES = 8
_STARTS = 3
_PATTERN_POINTS = {2: 9, 3: 7, 4: 5}
_PRECISION = 1e-8
_MOST_STEPS = 200


@dataclass(frozen=True)
class GroupPricing:
    """For a problem that holds the members of one group, and nothing else."""

    problem: Problem

    @cached_property
    def _fleets(self) -> list[Fleet]:
        fleet, owner = self.problem.cells.fleet, self.problem.case_owner
        return [fleet.take(np.flatnonzero(owner == one)) for one in range(self.problem.size)]

    @cached_property
    def _nodes(self) -> list[Floats]:
        size = self.problem.size
        most = max(int((_MOST_VALUES / self._fleets[0].size) ** (1 / size)), _FEWEST_NODES)
        found = []
        for column in Nodes(self.problem).nodes.T:
            nodes = np.unique(column)
            found.append(nodes[np.unique(np.linspace(0, len(nodes) - 1, most).round().astype(int))])
        return found

    @ignore_float_errors()
    def best(self, prices: Floats) -> tuple[Floats, float]:
        """The members' best intervals at these prices, and the group's priced value there."""
        prices = prices[:, self.problem.owner == 0]
        heights = self._heights(self._nodes, prices)
        lowest = np.ones(heights.shape, dtype=bool)
        for axis in range(heights.ndim):
            rises = np.diff(heights, axis=axis, prepend=np.inf, append=np.inf)
            count = heights.shape[axis]
            lowest &= (rises.take(range(count), axis) <= 0) & (
                rises.take(range(1, count + 1), axis) > 0
            )
        places = np.argwhere(lowest | (heights == heights.min()))
        places = places[np.argsort(heights[tuple(places.T)], kind="stable")[:_STARTS]]
        interval, value = min((self._refined(at, prices) for at in places), key=lambda one: one[1])
        # On a curve that levels out towards the end of its range, only rounding picks the winner.
        for member, end in enumerate(self.problem.high):
            moved = np.where(np.arange(len(interval)) == member, end, interval)
            if self._heights(list(moved[:, None]), prices).item() <= value * (1 + FLAT_TOLERANCE):
                interval = moved
        return interval, value

    def _refined(self, place: Floats, prices: Floats) -> tuple[Floats, float]:
        centre = np.array([nodes[at] for nodes, at in zip(self._nodes, place, strict=True)])
        beside = [n[max(at - 1, 0) : at + 2] for n, at in zip(self._nodes, place, strict=True)]
        gaps = [
            np.abs(np.log(n[np.isfinite(n)] / at)) for n, at in zip(beside, centre, strict=True)
        ]
        width = np.array([min(gap.max(initial=0), 3.0) for gap in gaps]) * np.isfinite(centre)
        steps = np.linspace(-1, 1, _PATTERN_POINTS.get(len(centre), 3))[:, None]
        middle, shrink = len(steps) // 2, min(3 / (len(steps) - 1), 0.5)
        for _ in range(_MOST_STEPS):
            points = np.clip(centre * np.exp(steps * width), self.problem.low, self.problem.high)
            heights = self._heights(list(points.T), prices)
            at, value = np.unravel_index(heights.argmin(), heights.shape), float(heights.min())
            gain = heights[(middle,) * len(centre)] - value
            moved = points[at, np.arange(len(centre))]
            at_edge = (np.abs(np.array(at) - middle) == middle) & (moved != centre)
            centre = moved if gain > 0 else centre
            if not (at_edge.any() and gain > 1e-14 * value):
                width *= shrink
            if width.max() < _PRECISION:
                break
        return centre, value

    def _heights(self, intervals: list[Floats], prices: Floats) -> Floats:
        """The priced value of every combination, with one axis for each member."""
        used = np.flatnonzero(prices.any(axis=0))
        (group,), size, quantities = self.problem.groups, len(intervals), self.problem.quantities
        members, own = [], dict.fromkeys(quantities, np.zeros(1))
        for axis, (fleet, nodes) in enumerate(zip(self._fleets, intervals, strict=True)):
            shape = [1] * axis + [len(nodes)] + [1] * (size - axis - 1) + [len(used)]
            frequencies = fleet.frequencies(np.repeat(nodes[:, None], fleet.size, axis=1))
            parts = Member.of(fleet, frequencies)
            members.append(Member(*(part[:, used].reshape(shape) for part in parts)))
            for quantity in own.keys() - REPLACED:
                own[quantity] = own[quantity] + fleet.rate(quantity, frequencies)[:, used].reshape(
                    shape
                )
        mission, total = self._fleets[0].costs.mission_time[used], np.zeros([*map(len, intervals)])
        for quantity, price in zip(quantities, prices[:, used], strict=True):
            if price.any():
                rate = own[quantity] + group.rate(quantity, members, mission)
                total += np.minimum(rate, HUGE) @ price
        return total

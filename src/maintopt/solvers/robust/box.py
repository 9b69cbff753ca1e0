"""The worst point of the box, which holds all values between each factor's extreme levels.

A total is a sum over assets, so once the shared factors are fixed each asset is searched alone, and
the work grows with the number of assets instead of the number of corners. The search is multistart
coordinate ascent: from the best points of a grid, each parameter in turn is searched end to end.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from maintopt.lifetime.distribution import Distribution
from maintopt.numerics import (
    Curve,
    Family,
    Floats,
    Ints,
    argmin_by_group,
    concatenated_ranges,
    field_names,
    ignore_float_errors,
    local_minima,
)
from maintopt.plan.noise.factors import Factors
from maintopt.plan.table import AssetTable
from maintopt.policies import COST_KEYS
from maintopt.policies.checks import DURATIONS
from maintopt.problem.fleet import Fleet, Group, rate_of

Height = Callable[[AssetTable, Ints], Floats]
"""The function to maximise, given some cases and the asset that each belongs to."""

MONEY_KEYS = (*COST_KEYS, "downtime_cost")
BOUND_KEYS = ("min_interval", "max_interval", "max_failure_rate", "max_unavailability")
_STRETCHING_KEYS = ("scale", "mean", "mu")
_LINE_NODES = np.array([0, 1e-4, *np.arange(1, 8) / 8, 1 - 1e-4, 1])
_MOST_GRID_POINTS, _MOST_SHARED_POINTS, _INNER_POINTS = 256, 32, 12
_MOST_SWEEPS = 10
_BLOCK = 2**16


@dataclass(frozen=True)
class Box:
    table: AssetTable
    factors: Factors

    def cases_at(self, point: Floats) -> AssetTable:
        """The assets as they are at one point, whose coordinates are by parameter and asset."""
        return self.factors.cases(self.table, np.arange(len(self.table)), point)

    def worst_rate(self, quantity: str, interval: Floats) -> tuple[Floats, Floats]:
        """The coordinates at which a quantity's total is highest, and each asset's rate there."""
        in_money = quantity in ("cost_rate", "spend_rate")
        search = partial(
            self.worst,
            lambda cases, assets: rate_of(cases, quantity, interval[assets]),
            rising=("count", *MONEY_KEYS * in_money),
            idle=(*BOUND_KEYS, *MONEY_KEYS * (not in_money)),
        )
        if self._stretching and quantity != "spend_rate":
            point, rates = search(falling=self._stretching)
            if quantity == "failure_rate" or self._failures_raise(quantity, point, rates):
                return point, rates
        return search()

    @cached_property
    def _stretching(self) -> tuple[str, ...]:
        """The keys, such as a scale, that only stretch lives and so make failures rarer."""
        factors = self.factors
        if self.table.modes or "law" in factors.parameters:
            return ()
        return tuple(
            key
            for number, key in enumerate(factors.parameters)
            if key in _STRETCHING_KEYS and self._stretches(number)
        )

    @ignore_float_errors()
    def _stretches(self, parameter: int) -> bool:
        factors = self.factors
        moved = np.flatnonzero(factors.factor[parameter] >= 0)
        own = factors.factor[parameter, moved]
        if not factors.continuous[own].all():
            return False
        point = np.full((len(factors.parameters), len(moved)), np.nan)
        ends = []
        for point[parameter] in (0, factors.sizes[own] - 1):
            ends.append(Fleet.of(factors.cases(self.table, moved, point)).groups)
        return all(
            short.policy.gains_from_life and _is_stretched(short.life.wear, long.life.wear)
            for short, long in zip(*ends, strict=True)
        )

    @ignore_float_errors()
    def _failures_raise(self, quantity: str, point: Floats, rates: Floats) -> bool:
        """Whether a failure adds more to each of these rates than the job that it may save.

        No longer life can then give a higher rate.
        """
        if any(key in DURATIONS for key in self.factors.parameters):
            return False
        fleet = Fleet.of(self.cases_at(point))
        job, failure, _ = fleet.costs.weights(quantity)

        def margin(group: Group) -> Floats | float:
            policy = group.policy
            if not (policy.gains_from_life and policy.unimodal):
                return 0.0
            # With durations the margin depends on the rate, which must be the asset's highest.
            if self.factors.shared.any() and not np.all(policy.instant):
                return -1.0
            return policy.failure_margin(*(x[group.rows] for x in (job, failure, rates)))

        return bool((fleet.each(margin) >= 0).all())

    def grid(self, most: int) -> Floats:
        """About `most` points that span the box, or its corners at least."""
        top = self.factors.coordinates(self.factors.sizes - 1.0)
        search = _CoordinateAscent(self, lambda *_: top, top, list(range(len(top))), apart=False)
        steps = {1: 9, 2: 5}.get(len(top), 3)
        levels = min(steps ** len(search.shared), _MOST_SHARED_POINTS)
        own = int(np.clip(most // levels, 4, _MOST_GRID_POINTS))
        return np.concatenate([points.copy() for points in search.grids(steps, own)])

    def neighbours(self, point: Floats, shares: Floats) -> Floats:
        """The points at these shares of its range from `point`, along each continuous parameter."""
        factors, found = self.factors, [np.empty((0, *point.shape))]
        top = factors.coordinates(factors.sizes - 1.0)
        for parameter, key in enumerate(factors.parameters):
            factor = factors.factor[parameter]
            moves = (factor >= 0) & factors.continuous[factor] & (key != "law")
            together = np.unique(factor[moves & factors.shared[factor]])
            for moved in (moves & ~factors.shared[factor], *(factor == one for one in together)):
                if moved.any():
                    along = np.isin(factors.factor, factor[moved])
                    found.append(np.clip(point + shares[:, None, None] * along * top, 0, top))
        return np.concatenate(found)

    def tightest(self) -> Floats:
        """The points at which each asset's shortest interval is highest, and its longest lowest."""
        ends = [
            lambda cases, _: Fleet.of(cases).bounds(cases)[0],
            lambda cases, _: 1 / np.maximum(Fleet.of(cases).bounds(cases)[1], 1e-140),
        ]
        idle = ("count", *MONEY_KEYS)
        return np.stack([self.worst(end, idle=idle, apart=True)[0] for end in ends])

    @ignore_float_errors()
    def worst(
        self,
        height: Height,
        rising: Collection[str] = (),
        idle: Collection[str] = (),
        apart: bool = False,
        falling: Collection[str] = (),
    ) -> tuple[Floats, Floats]:
        """The coordinates at which the sum of `height` is greatest, and each asset's height there.

        The height is known to rise with the `rising` keys, to fall with the `falling` ones, and not
        to depend on the `idle` ones. With `apart`, a shared factor may take a different value for
        each asset.
        """
        factors = self.factors
        top = factors.coordinates(factors.sizes - 1.0)
        top[[key in idle for key in factors.parameters]] = np.nan
        top[[key in falling for key in factors.parameters]] *= 0
        known = (*rising, *falling, *idle)
        searched = [n for n, key in enumerate(factors.parameters) if key not in known]
        search = _CoordinateAscent(self, height, top, searched, apart)
        (coordinates, heights), *others = map(search.ascend, search.starts())
        for other, higher in others:
            better = higher.sum() > heights.sum() if search.shared else higher > heights
            coordinates, heights = (
                np.where(better, other, coordinates),
                np.where(better, higher, heights),
            )
        return coordinates, heights


class _Search(NamedTuple):
    """What was found on each line along one parameter."""

    through: Floats
    """The coordinates through which the lines ran."""
    place: Floats
    height: Floats


class _CoordinateAscent:
    def __init__(
        self, box: Box, height: Height, top: Floats, searched: list[int], apart: bool
    ) -> None:
        self._box, self._height, self._top, self._searched = box, height, top, searched
        factors = box.factors
        self._assets = np.arange(len(box.table))
        own = np.where(factors.factor >= 0, self._assets, -1)
        self._lines = own if apart else factors.factor
        """By parameter and asset. Assets with the same number move together."""
        self._discrete = np.array([key == "law" for key in factors.parameters])
        used = np.unique(factors.factor[searched])
        used = used[used >= 0]
        self.shared = [] if apart else used[factors.shared[used]].tolist()
        self._searches: dict[int, list[_Search]] = {parameter: [] for parameter in searched}

    def _heights(self, assets: Ints, coordinates: Floats) -> Floats:
        """The heights at points given by point, parameter and asset."""
        box, found = self._box, []
        blocks = min(len(coordinates), -(-len(coordinates) * len(assets) // _BLOCK))
        for part in np.array_split(coordinates, blocks):
            repeated = np.tile(assets, len(part))
            cases = box.factors.cases(box.table, repeated, np.hstack(list(part)))
            found.append(self._height(cases, repeated).reshape(len(part), -1))
        return np.concatenate(found)

    def _coordinate(self, parameter: int, share: Floats, top: Floats) -> Floats:
        return np.round(share * top) if self._discrete[parameter] else share * top

    def grids(self, steps: int, most: int) -> Iterator[Floats]:
        """For each level of the shared factors, up to `most` points. It reuses one array."""
        factors = self._box.factors
        together = np.isin(factors.factor, self.shared)
        own = [n for n in self._searched if ((factors.factor[n] >= 0) & ~together[n]).any()]
        counts = [int(np.nanmax(self._top[n])) + 1 if self._discrete[n] else steps for n in own]
        shares = _grid(counts, most)
        points = np.tile(self._top, (len(shares), 1, 1))
        for parameter, share in zip(own, shares.T, strict=True):
            points[:, parameter] = self._coordinate(parameter, share[:, None], self._top[parameter])
        sizes = [steps if factors.continuous[f] else int(factors.sizes[f]) for f in self.shared]
        for levels in _grid(sizes, _MOST_SHARED_POINTS):
            for factor, share in zip(self.shared, levels, strict=True):
                position = share * (factors.sizes[factor] - 1)
                whole = position if factors.continuous[factor] else round(position)
                points[:, factors.factor == factor] = whole
            yield points

    def starts(self) -> list[Floats]:
        """The best two grid points of each asset, and the best at other shared levels."""
        if len(self._searched) == 1 and not self.shared:  # One line holds the whole grid.
            return [next(self.grids(1, 1))[0]]
        found = []
        for points in self.grids(3, _MOST_GRID_POINTS):
            heights = self._heights(self._assets, points)
            best = np.argsort(-heights, axis=0, kind="stable")[:2, None]
            found.append((heights.max(axis=0).sum(), np.take_along_axis(points, best, axis=0)))
        first, *rest = (pair for _, pair in sorted(found, key=lambda entry: -entry[0]))
        return [*first, *(pair[0] for pair in rest[:2])]

    def ascend(self, start: Floats) -> tuple[Floats, Floats]:
        coordinates = start.copy()
        heights, settled = self._heights(self._assets, coordinates[None])[0], 0
        for parameter in self._searched * _MOST_SWEEPS:
            if settled == len(self._searched):
                break
            settled = 1 if self._line_search(parameter, coordinates, heights) else settled + 1
        return coordinates, heights

    def _line_search(self, parameter: int, coordinates: Floats, heights: Floats) -> bool:
        """Move this parameter's factors to their worst, in place. Say whether any moved."""
        moved = np.flatnonzero(self._lines[parameter] >= 0)
        moved = moved[np.argsort(self._lines[parameter, moved], kind="stable")]
        _, starts, counts = np.unique(
            self._lines[parameter, moved], return_index=True, return_counts=True
        )

        def at(lines: Ints, place: Floats) -> tuple[Ints, Floats]:
            """The assets on these lines, and their coordinates at places from 1 to 2."""
            assets = moved[concatenated_ranges(starts[lines], counts[lines])]
            share = np.repeat(np.atleast_2d(place) - 1, counts[lines], axis=-1)
            points = np.tile(coordinates[:, assets], (len(share), 1, 1))
            points[:, parameter] = self._coordinate(parameter, share, self._top[parameter, assets])
            return assets, points

        def negated(lines: Ints) -> Curve:
            first = np.cumsum(counts[lines]) - counts[lines]
            return lambda place: (
                -np.add.reduceat(self._heights(*at(lines, place)), first, axis=-1).reshape(
                    place.shape
                )
            )

        through = np.nan_to_num(coordinates[:, moved], nan=-1.0)
        through[parameter] = 0.0
        place, highest = np.full((2, len(starts)), np.nan)
        # Most lines were searched in an earlier sweep, or from another start.
        for earlier in self._searches[parameter]:
            same = np.logical_and.reduceat((through == earlier.through).all(axis=0), starts)
            place[same], highest[same] = earlier.place[same], earlier.height[same]
        if len(fresh := np.flatnonzero(np.isnan(place))):
            place[fresh], highest[fresh] = self._peaks(
                parameter, lambda some: negated(fresh[some]), len(fresh)
            )
            self._searches[parameter].append(_Search(through, place, highest))
        now = np.add.reduceat(heights[moved], starts)
        if not len(better := np.flatnonzero(highest > now + 1e-11 * np.abs(now))):
            return False
        assets, points = at(better, place[better])
        coordinates[:, assets], heights[assets] = points[0], self._heights(assets, points)[0]
        return True

    def _peaks(self, parameter: int, negated: Family, count: int) -> tuple[Floats, Floats]:
        """The place and height of the highest point of each of so many lines."""
        every = np.arange(count)
        nodes = np.tile(1 + _LINE_NODES[:, None], count)
        at_nodes = negated(every)(nodes)
        if self._discrete[parameter]:
            return nodes[at_nodes.argmin(axis=0), every], -at_nodes.min(axis=0)
        lines, places, lows = local_minima(negated, nodes, at_nodes, 1e-7)
        return places[best := argmin_by_group(lows, lines)], -lows[best]


def _is_stretched(short: Distribution, long: Distribution) -> bool:
    """Whether the second law is the first on a longer scale of time."""
    (one, shorter), (other, longer) = short.standardised(), long.standardised()
    alike = (
        np.allclose(getattr(one, name), getattr(other, name), rtol=1e-9, atol=0)
        for name in field_names(type(one))
    )
    return bool((shorter <= longer).all()) and all(alike)


def _grid(steps: list[int], most: int) -> Floats:
    """Points of the unit cube: a full grid if it is small or else corners, and a few inside."""
    if not steps:
        return np.zeros((1, 0))
    random = np.random.default_rng(0)
    for sizes in (steps, [2] * len(steps)):
        grid = list(islice(product(*(np.linspace(0, 1, size) for size in sizes)), most + 1))
        if len(grid) <= most:
            break
    points = np.array(grid) if len(grid) <= most else random.integers(0, 2, (most, len(steps)))
    return np.vstack([points, random.random((_INNER_POINTS * (len(steps) > 1), len(steps)))])

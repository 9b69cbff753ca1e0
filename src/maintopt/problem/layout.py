"""From points of the factors to `Scenarios`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, concatenated_ranges, distinct_rows
from maintopt.plan.noise.factors import Factors
from maintopt.plan.table import AssetTable
from maintopt.problem.scenarios import Scenarios

_FEW_VALUES, _FEW_COMBINATIONS = 20_000, 256


@dataclass(frozen=True)
class Layout:
    """`Scenarios` with each case given by its coordinates."""

    coordinates: Floats
    """By parameter and case."""
    sizes: Ints
    owner: Ints
    cell: Ints
    weight: Floats

    @classmethod
    def of_points(cls, coordinates: Floats, weight: Floats, together: Sequence[Ints] = ()) -> Self:
        """One scenario for each point. `coordinates` are by point, parameter and asset.

        Assets that are `together` get a case for each distinct point of them all, in one order.
        """
        points, parameters, size = coordinates.shape
        if not together and (head := cls._of_levels(coordinates, weight)):
            if (count := len(head.weight)) == points:
                return head
            return cls.joined([head, cls.of_points(coordinates[count:], weight[count:])])
        by_asset = np.ascontiguousarray(coordinates.transpose(1, 2, 0))
        varied = _never_repeated(by_asset)
        for rows in together:
            varied[rows] = False
        # Only the other assets are searched for repeats.
        rest, kept = np.flatnonzero(~varied), np.tile(varied[:, None], points)
        together = [np.searchsorted(rest, rows) for rows in together]
        owner, cases, place = _distinct_cases(coordinates[..., rest], together)
        counts = np.bincount(owner, minlength=len(rest))
        rank = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
        kept[rest[owner], rank] = True
        sizes = kept.sum(axis=1)
        starts = np.cumsum(sizes) - sizes
        cell = starts + np.arange(points)[:, None]
        cell[:, rest] = starts[rest] + rank[place]
        flat = by_asset.reshape(parameters, -1)
        if len(rest):
            flat = flat[:, kept.ravel()]
            flat[:, starts[rest[owner]] + rank] = cases
        owner = np.repeat(np.arange(size), sizes)
        return cls(flat, np.ones_like(owner), owner, cell, weight)

    @classmethod
    def _of_levels(cls, coordinates: Floats, weight: Floats) -> Self | None:
        """The first points of a large design, as long as they are on levels. These need no sort."""
        points, parameters, size = coordinates.shape
        if coordinates.size <= _FEW_VALUES or (coordinates[0] % 1 > 0).any():
            return None
        as_stated = int(np.fmax.reduce(coordinates, axis=None, initial=0)) + 1
        if (combinations := (as_stated + 1) ** parameters) > max(points, _FEW_COMBINATIONS):
            return None
        keys, seen = np.empty((points, size), np.intp), np.zeros(size * combinations, bool)
        count = 0
        for point in coordinates:
            digits = np.fmin(point, as_stated)
            if (digits != np.abs(np.floor(digits))).any():
                break
            key = np.arange(size, dtype=float)
            for digit in digits:
                key = key * (as_stated + 1) + digit
            keys[count] = key
            seen[keys[count]], count = True, count + 1
        if not count:
            return None
        owner, *digits = np.unravel_index(
            np.flatnonzero(seen), (size, *[as_stated + 1] * parameters)
        )
        cases = np.where(np.equal(digits, as_stated), np.nan, digits)
        cell = (np.cumsum(seen) - 1).take(keys[:count])
        return cls(cases, np.ones_like(owner), owner, cell, weight[:count])

    @classmethod
    def of_envelope(cls, coordinates: Floats) -> Self:
        """One scenario in which each asset takes the worst of these points for itself.

        It stands for every mix of them, so a few points cover what would take countless scenarios.
        """
        owner, cases, _ = _distinct_cases(coordinates)
        assets = np.arange(coordinates.shape[-1])
        return cls(cases, np.bincount(owner), assets, assets[None], np.zeros(1))

    def without_scenarios(self) -> Self:
        """The same cases, which then only bound the intervals."""
        return type(self)(self.coordinates, self.sizes, self.owner, self.cell[:0], self.weight[:0])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The scenarios of all the parts, in order."""
        sizes, owner = (np.concatenate([getattr(p, n) for p in parts]) for n in ("sizes", "owner"))
        order = np.argsort(owner, kind="stable")
        place = np.argsort(order)
        offsets = np.cumsum([0] + [len(part.owner) for part in parts[:-1]])
        cases = concatenated_ranges((np.cumsum(sizes) - sizes)[order], sizes[order])
        return cls(
            np.concatenate([part.coordinates for part in parts], axis=1)[:, cases],
            sizes[order],
            owner[order],
            np.concatenate([place[at:].take(p.cell) for p, at in zip(parts, offsets, strict=True)]),
            np.concatenate([part.weight for part in parts]),
        )

    def scenarios(self, table: AssetTable, factors: Factors) -> Scenarios:
        cases = factors.cases(table, np.repeat(self.owner, self.sizes), self.coordinates)
        return Scenarios(cases, self.sizes, self.owner, self.cell, self.weight)


def _never_repeated(by_asset: Floats) -> Flags:
    """The assets of a large sample that have some parameter at a new value in every scenario."""
    found = np.zeros(by_asset.shape[1], dtype=bool)
    for values in by_asset if by_asset.size > _FEW_VALUES else ():
        found[~found] = (np.diff(np.sort(values[~found])) > 0).all(axis=-1)
    return found


def _distinct_cases(
    coordinates: Floats, together: Sequence[Ints] = ()
) -> tuple[Ints, Floats, Ints]:
    """Each distinct case's asset and coordinates, and which of them each point gives each asset."""
    points, parameters, size = coordinates.shape
    assets, flat = (
        np.tile(np.arange(size), points),
        coordinates.swapaxes(0, 1).reshape(parameters, points * size),
    )
    joint = np.zeros((points, size) if together else (0, 0), dtype=np.intp)
    for rows in together:
        joint[:, rows] = distinct_rows(*coordinates[..., rows].reshape(points, -1).T)[1][:, None]
    first, place = distinct_rows(assets, *[joint.ravel()] * bool(together), *flat)
    return assets[first], flat[:, first], place.reshape(points, size)

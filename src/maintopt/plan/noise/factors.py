"""The uncertain inputs of a plan as the factors of a designed experiment, held in arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, Ints, distinct_rows, ignore_float_errors
from maintopt.plan.noise.draws import Draws
from maintopt.plan.table import AssetTable


@dataclass(frozen=True)
class Factors:
    """A factor moves a parameter of one asset, or of several together, over its levels.

    Its *position* counts levels from zero, and lies between two of them if it is fractional.
    A position of NaN leaves the parameter as stated. The *coordinates* of a case are the positions
    of the factors that move it, one for each of `parameters`.
    """

    parameters: tuple[str, ...]
    """Numeric asset keys, or `law`."""
    factor: Ints
    """By parameter and asset: the factor that moves it, or −1."""
    levels: tuple[Floats, ...]
    """For each parameter, by level and asset. A law is its place in `LAWS`."""
    sizes: Ints
    """Each factor's number of levels. Entries of `levels` beyond it are not used."""
    continuous: Flags
    """Whether a factor's levels rise, and the values between them are possible too."""
    lead: Ints | None = None
    """The `lead` of a table with options. Here an "asset" is then a row of that table."""
    mode_levels: tuple[tuple[Floats, ...], ...] = ()
    """As `levels`, for each of the table's further failure modes. They move with the first."""

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def _first_use(self) -> tuple[Ints, Ints]:
        """For each factor, a parameter and an asset that it moves."""
        numbers, first = np.unique(self.factor, return_index=True)
        parameter, asset = np.divmod(first[numbers >= 0], self.factor.shape[1])
        return parameter, asset

    @cached_property
    def shared(self) -> Flags:
        """Whether each factor moves more than one asset."""
        moved = self.factor >= 0
        lead = np.arange(moved.shape[1]) if self.lead is None else self.lead
        others = lead[np.nonzero(moved)[1]] != lead[self._first_use[1]][self.factor[moved]]
        return np.bincount(self.factor[moved], others, len(self)) > 0

    @property
    def by_asset(self) -> Ints:
        """As `factor`, with one column for all the options of an asset."""
        if self.lead is None:
            return self.factor
        return np.maximum.reduceat(self.factor, np.unique(self.lead), axis=1)

    def of_rows(self, rows: Ints, table: AssetTable) -> tuple[Self, Ints]:
        """The factors of these rows, which make up `table`, and the numbers that they had here."""
        factor = self.factor[:, rows]
        kept, moved = np.unique(factor[factor >= 0]), np.flatnonzero((factor >= 0).any(axis=1))
        first, *further = (
            tuple(levels[number][:, rows] for number in moved)
            for levels in (self.levels, *self.mode_levels[: len(table.modes)])
        )
        factors = type(self)(
            tuple(self.parameters[number] for number in moved),
            np.where(factor >= 0, np.searchsorted(kept, factor), -1)[moved],
            first,
            self.sizes[kept],
            self.continuous[kept],
            table.lead if table.has_options else None,
            tuple(further),
        )
        return factors, kept

    def _modes(self, table: AssetTable) -> list[tuple[Self, AssetTable]]:
        """Each further failure mode of the table, after the factors with its levels."""
        return [
            (replace(self, levels=levels, mode_levels=()), mode)
            for levels, mode in zip(self.mode_levels, table.modes, strict=True)
        ]

    def names(self, table: AssetTable) -> list[str]:
        """Such as `pump.scale`, or `scale` for a shared factor. They are distinct.

        A factor that moves several parameters together is called `life`.
        """
        parameter, asset = self._first_use
        several = np.bincount(self.uses[0], minlength=len(self)) > 1
        keys = np.where(several, "life", np.array(self.parameters)[parameter])
        return _distinct_names(keys.tolist(), table.names[asset], self.shared)

    @cached_property
    def uses(self) -> tuple[Ints, Ints, Ints]:
        """Each pair of a factor and a parameter that it moves, with the first asset concerned."""
        parameter, asset = np.nonzero(self.factor >= 0)
        factor = self.factor[parameter, asset]
        first, _ = distinct_rows(factor, parameter)
        return factor[first], parameter[first], asset[first]

    def use_names(self, table: AssetTable) -> list[str]:
        """A distinct name for each of `uses`, such as `pump.scale`."""
        factor, parameter, asset = self.uses
        keys = [self.parameters[number] for number in parameter]
        return _distinct_names(keys, table.names[asset], self.shared[factor])

    def coordinates(self, positions: Floats) -> Floats:
        """By parameter and asset, from positions by factor. Leading axes are kept."""
        found = positions.take(self.factor, axis=-1).astype(float, copy=False)
        found[..., self.factor < 0] = np.nan
        return found

    def positions(self, coordinates: Floats) -> Floats:
        """The inverse of `coordinates`."""
        return coordinates[..., *self._first_use]

    def values(self, table: AssetTable, positions: Floats) -> Floats:
        """The parameter of each of `uses` at these positions, in the first mode that has it."""
        factor, parameter, asset = self.uses
        values = np.empty((*positions.shape[:-1], len(factor)))
        for number in range(len(self.parameters)):
            own = parameter == number
            at = number, asset[own], positions[..., factor[own]]
            values[..., own] = self._value(table, *at)
            for factors, mode in self._modes(table):
                values[..., own] = given_or(values[..., own], factors._value(mode, *at))
        return values

    def cases(self, table: AssetTable, assets: Ints, coordinates: Floats) -> AssetTable:
        """These assets, which may repeat, each at its column of `coordinates`."""
        cases = table.take(assets)
        modes = tuple(
            taken.replace(**factors._moved(mode, assets, coordinates, ("law", *mode.numbers)))
            for (factors, mode), taken in zip(self._modes(table), cases.modes, strict=True)
        )
        moved = cases.replace(**self._moved(table, assets, coordinates, self.parameters))
        return replace(moved, modes=modes) if modes else moved

    def _moved(
        self, table: AssetTable, assets: Ints, coordinates: Floats, keys: tuple[str, ...]
    ) -> dict[str, Floats]:
        return {
            key: self._value(table, number, assets, coordinates[number])
            for number, key in enumerate(self.parameters)
            if key in keys
        }

    @ignore_float_errors()
    def _value(self, table: AssetTable, parameter: int, assets: Ints, position: Floats) -> Floats:
        key, levels = self.parameters[parameter], self.levels[parameter]
        last = np.minimum(self.sizes[self.factor[parameter]], len(levels)) - 1
        below = np.fmin(np.fmax(position, 0), np.maximum(last - 1, 0)[assets]).astype(np.intp)
        share, width = position - below, levels.shape[1]
        place = below * width + assets
        low, high = levels.take(place), levels.take(place + (width * (last > 0))[assets])
        value = low + share * (high - low)
        np.copyto(value, low, where=share == 0)
        np.copyto(value, high, where=share == 1)
        if (as_stated := np.isnan(position)).any():
            stated = table.law if key == "law" else table[key]
            np.copyto(value, stated[assets], where=as_stated)
        return value

    def scaled(self, table: AssetTable, share: float) -> Self:
        """With each level moved to this share of its distance from the stated value."""
        levels = [
            old if key == "law" else np.where(np.isinf(old), old, _towards(table[key], old, share))
            for key, old in zip(self.parameters, self.levels, strict=True)
        ]
        further = (factors.scaled(mode, share).levels for factors, mode in self._modes(table))
        return replace(self, levels=tuple(levels), mode_levels=tuple(further))


def _distinct_names(keys: list[str], assets: Floats, shared: Flags) -> list[str]:
    names: dict[str, None] = {}
    for key, asset, many in zip(keys, assets, shared, strict=True):
        own = f"{asset}{' and others' if many else ''}.{key}"
        names[key if many and key not in names else own] = None
    return list(names)


@ignore_float_errors()
def _towards(stated: Floats, levels: Floats, share: float) -> Floats:
    return np.where(np.isfinite(stated), stated + share * (levels - stated), levels)


@dataclass(frozen=True)
class Design:
    """A set of weighted scenarios, each of which gives every factor a position."""

    points: Floats | Draws
    """The `positions`, or for a large sample what it takes to draw them."""
    weight: Floats
    """By scenario; they sum to 1."""
    names: tuple[str, ...] = ()
    """The names of the scenarios, if the user gave any."""

    @property
    def positions(self) -> Floats:
        """By scenario and factor. A large sample is drawn anew each time, and is not kept."""
        return self.points.positions() if isinstance(self.points, Draws) else self.points

    @property
    def is_held(self) -> bool:
        return not isinstance(self.points, Draws)

    def of_factors(self, kept: Ints) -> Self:
        """The same scenarios, for only these factors."""
        points = self.points
        return replace(
            self, points=points.take(kept) if isinstance(points, Draws) else points[:, kept]
        )

    def reweighted(self, weight: Floats) -> Self:
        """With other weights, and without the scenarios that then have none."""
        points, kept = self.points, np.flatnonzero(weight)
        if isinstance(points, Draws):
            return type(self)(replace(points, scenarios=points.scenarios[kept]), weight[kept])
        return type(self)(points[kept], weight[kept])

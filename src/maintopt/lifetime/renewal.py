"""The renewal function H = F + H∗dF of any life: the expected failures if each renews the unit.

F is known exactly, so only the later renewals G = H − F are tabulated (see `renewal_tables`).
With no location and no chance failures, G at a given number of mean lives depends only on the
law's shape. The axis of shapes is then cut into bands, and within a band G is the polynomial
through the tables of six shapes. Any other life gets tables of its own.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from maintopt.lifetime.distribution import Distribution
from maintopt.lifetime.exponential import Exponential
from maintopt.lifetime.renewal_tables import Renewable, RenewalTables, bound_on_later
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors

_POISSON, _BANDED, _OWN = range(3)
_BLOCK = 2**12
"""This many ages at a time stay in the processor's cache."""
_BAND_NODES = -np.cos(np.linspace(0, np.pi, 6))
"""Chebyshev points that include both ends, so that neighbouring bands meet."""
_BAND_TOLERANCE, _OWN_TOLERANCE = 5e-8, 2e-7
_FEW = 64
"""A life's own tables are cached for fleets with at most this many distinct lives."""


@dataclass(frozen=True)
class RenewalFunction:
    """Tables of each kind and, for each unit, its `kind`, its `row` and its `place` in a band."""

    tables: dict[int, RenewalTables]
    kind: Ints
    row: Ints
    place: Floats
    mean: Floats

    @classmethod
    @ignore_float_errors()
    def of(cls, units: Renewable) -> Self:
        poisson = units.wear_only & isinstance(units.wear, Exponential)
        kind = np.where(poisson, _POISSON, np.where(has_band(units), _BANDED, _OWN))
        tables, row, place = {}, np.zeros_like(kind), np.zeros(len(kind))
        if len(some := np.flatnonzero(kind == _BANDED)):
            tables[_BANDED], row[some], place[some] = _band_tables(units.take(some))
        if len(some := np.flatnonzero(kind == _OWN)):
            tables[_OWN], row[some] = _own_tables(units.take(some))
        return cls(tables, kind, row, place, units.mean)

    def take(self, rows: Ints) -> Self:
        return replace(
            self,
            kind=self.kind[rows],
            row=self.row[rows],
            place=self.place[rows],
            mean=self.mean[rows],
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Send another process only the tables that these units use."""
        tables, row = {}, self.row.copy()
        for kind, whole in self.tables.items():
            if (some := self.kind == kind).any():
                used, row[some] = np.unique(row[some], return_inverse=True)
                tables[kind] = whole.only(used)
        return type(self), (tables, self.kind, row, self.place, self.mean)

    @ignore_float_errors()
    def __call__(self, units: Renewable, age: Floats) -> Floats:
        total = age / self.mean
        if (self.kind == _POISSON).all():
            return total
        second = failed = units.cdf(age)
        # Bands were cleared of noise when they were made, so the cheaper bound serves them.
        if (own := self.kind == _OWN).any():
            second = np.where(own, 2 * units.cdf(age / 2), failed)
        columns = np.broadcast_arrays(
            self.row, self.place, total, failed, bound_on_later(failed, second)
        )
        for kind, tables in self.tables.items():
            if (some := self.kind == kind).all():
                return _in_blocks(tables, *columns)
            total[..., some] = _in_blocks(tables, *(column[..., some] for column in columns))
        return total


def _in_blocks(tables: RenewalTables, *columns: Floats) -> Floats:
    flat, total = [column.ravel() for column in columns], np.empty(columns[0].size)
    for start in range(0, len(total), _BLOCK):
        block = slice(start, start + _BLOCK)
        total[block] = tables.renewal_function(*(column[block] for column in flat))
    return total.reshape(columns[0].shape)


def has_band(units: Renewable) -> Flags:
    if (axis := units.wear.shape_axis) is None:
        return np.zeros(len(units.mean), dtype=bool)
    shape = axis.of(units.wear)
    return units.wear_only & (axis.low <= shape) & (shape < axis.high)


def _band_tables(units: Renewable) -> tuple[RenewalTables, Ints, Floats]:
    """The bands that these units need, each unit's row among them, and its place in its band."""
    axis = units.wear.shape_axis
    assert axis is not None
    along = axis.of(units.wear) / axis.band
    bands, row = np.unique(np.floor(along), return_inverse=True)
    kind: type = type(units)
    tables = [_band(kind, type(units.wear), band) for band in bands.tolist()]
    return RenewalTables.join(tables), row, 2 * (along - bands[row]) - 1


@lru_cache(maxsize=256)
def _band(kind: type, law: type[Distribution], band: float) -> RenewalTables:
    """A band is always made alone, so its values do not depend on which others were asked for."""
    assert law.shape_axis is not None
    wear = law.shape_axis.law_at((band + (1 + _BAND_NODES) / 2) * law.shape_axis.band)
    return RenewalTables.of(kind(wear, np.zeros_like(_BAND_NODES)), _BAND_NODES, _BAND_TOLERANCE)


def _own_tables(units: Renewable) -> tuple[RenewalTables, Ints]:
    """Tables for each life that differs in more than scale, and each unit's row among them."""
    units = units.standardised()
    first, row = units.distinct()
    lives = units.take(first)
    if len(_as_bytes(lives.wear)) < len(fields(lives.wear)):
        # A law made of other laws, such as failure modes, cannot be rebuilt from its bytes.
        return RenewalTables.of(lives, np.zeros(1), _OWN_TOLERANCE), row
    make = _cached_tables if len(first) <= _FEW else _cached_tables.__wrapped__
    kind: type = type(lives)
    return make(kind, type(lives.wear), _as_bytes(lives.wear), _as_bytes(lives)), row


def _as_bytes(record: Any) -> tuple[bytes, ...]:
    parts = (getattr(record, field.name) for field in fields(record))
    return tuple(part.astype(float).tobytes() for part in parts if isinstance(part, np.ndarray))


@lru_cache(maxsize=32)
def _cached_tables(
    kind: type, law: type[Distribution], wear: tuple[bytes, ...], rest: tuple[bytes, ...]
) -> RenewalTables:
    lives = kind(law(*map(np.frombuffer, wear)), *map(np.frombuffer, rest))
    return RenewalTables.of(lives, np.zeros(1), _OWN_TOLERANCE)

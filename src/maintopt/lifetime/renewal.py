"""The renewal function H = F + H∗dF of any life.

F is known exactly, so only the later renewals G = H − F are tabulated: in a band of like shapes
where the unit has one, and otherwise in a ladder of its own.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from maintopt.lifetime.exponential import Exponential
from maintopt.lifetime.renewal_tables import RenewalTables, most_later
from maintopt.lifetime.shapes import band_ladders, has_band, own_ladders, wear_alone
from maintopt.numerics import Floats, Ints, ignore_float_errors

if TYPE_CHECKING:
    from maintopt.lifetime.life import Life

_STEADY, _BANDED, _OWN = range(3)
_BLOCK = 2**12
"""So many ages at a time stay in the processor's cache."""


@dataclass(frozen=True)
class RenewalFunction:
    """Ladders of each kind, and for each unit its `kind`, its `row` there and its `blend`."""

    ladders: dict[int, RenewalTables]
    kind: Ints
    row: Ints
    blend: Floats
    mean: Floats

    @classmethod
    @ignore_float_errors()
    def of(cls, units: "Life") -> Self:
        steady = wear_alone(units) & isinstance(units.wear, Exponential)
        kind = np.where(steady, _STEADY, np.where(has_band(units), _BANDED, _OWN))
        ladders, row, blend = {}, np.zeros_like(kind), np.zeros(len(kind))
        if len(some := np.flatnonzero(kind == _BANDED)):
            ladders[_BANDED], row[some], blend[some] = band_ladders(units.take(some))
        if len(some := np.flatnonzero(kind == _OWN)):
            ladders[_OWN], row[some] = own_ladders(units.take(some))
        return cls(ladders, kind, row, blend, units.mean)

    def take(self, rows: Ints) -> Self:
        return replace(
            self,
            kind=self.kind[rows],
            row=self.row[rows],
            blend=self.blend[rows],
            mean=self.mean[rows],
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Send another process only the ladders that these units use."""
        ladders, row = {}, self.row.copy()
        for kind, whole in self.ladders.items():
            if (some := self.kind == kind).any():
                used, row[some] = np.unique(row[some], return_inverse=True)
                ladders[kind] = whole.only(used)
        return type(self), (ladders, self.kind, row, self.blend, self.mean)

    @ignore_float_errors()
    def __call__(self, units: "Life", age: Floats) -> Floats:
        total = age / self.mean
        if (self.kind == _STEADY).all():
            return total
        second = failed = units.cdf(age)
        # Bands were cleared of noise when they were made, so the cheaper bound serves them.
        if (own := self.kind == _OWN).any():
            second = np.where(own, 2 * units.cdf(age / 2), failed)
        columns = np.broadcast_arrays(
            self.row, self.blend, total, failed, most_later(failed, second)
        )
        for kind, ladders in self.ladders.items():
            if (some := self.kind == kind).all():
                return _in_blocks(ladders, *columns)
            total[..., some] = _in_blocks(ladders, *(column[..., some] for column in columns))
        return total


def _in_blocks(ladders: RenewalTables, *columns: Floats) -> Floats:
    flat, total = [column.ravel() for column in columns], np.empty(columns[0].size)
    for start in range(0, len(total), _BLOCK):
        block = slice(start, start + _BLOCK)
        total[block] = ladders.renewal_function(*(column[block] for column in flat))
    return total.reshape(columns[0].shape)

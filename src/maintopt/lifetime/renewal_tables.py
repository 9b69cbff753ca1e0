"""Tables of the later renewals G = H − F, in mean lives.

The law is discretised on a lattice that keeps each cell's mass and mean. The renewal equation is
solved there by the fast Fourier transform, and Richardson extrapolation takes three lattices to
step zero. A table serves the last seven eighths of its span, away from the kink at age zero, so
each life has tables on several levels, each eight times as long as the one before. Below the lowest
level G is proportional to F², and above the highest H follows its linear asymptote.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from maintopt.lifetime.distribution import Distribution
from maintopt.numerics import Flags, Floats, Ints, concatenated_ranges, ignore_float_errors

_RATIO = 8
_LEVELS = np.arange(-20, 8)
_ENDS = float(_RATIO) ** _LEVELS
"""Where the table on each level ends, in mean lives."""
_MIDDLE = int(-_LEVELS[0])
"""The place of the level that ends at one mean life."""
_FEWEST_CELLS, _MOST_CELLS = 64, 2**14
_STENCIL = 8
_MARGIN = _STENCIL // 2
_BATCH = 2**14


class Renewable(Protocol):
    """What the renewal function needs of a `Life`."""

    @property
    def wear(self) -> Distribution: ...
    @property
    def wear_only(self) -> Flags: ...
    @property
    def mean(self) -> Floats: ...
    def cdf(self, age: Floats) -> Floats: ...
    def restricted_mean(self, age: Floats) -> Floats: ...
    def take(self, rows: Ints) -> Self: ...
    def distinct(self) -> tuple[Ints, Ints]: ...
    def standardised(self) -> Self: ...


@dataclass(frozen=True)
class RenewalTables:
    """Rows of tables, whose entries are polynomials in the `place` of a shape within its band.

    The tables of a single life have only constant terms.
    """

    lowest: Ints
    highest: Ints
    start: Ints
    """Where each table begins in `values`, by row and level."""
    cells: Ints
    values: Floats
    early_ratio: Floats
    """G / F² below the lowest level."""
    late_offset: Floats
    """H − t/mean above the highest level."""

    @classmethod
    @ignore_float_errors()
    def of(cls, lives: Renewable, places: Floats, tolerance: float) -> Self:
        """One row for each run of `len(places)` lives, which it gives back at those places.

        `tolerance` is on the last extrapolation step plus the error of interpolating in age.
        """
        builder = _Builder(lives, len(places), tolerance)
        for levels in (range(_MIDDLE + 1, len(_LEVELS)), range(_MIDDLE, -1, -1)):
            rows = np.arange(len(builder.cells))
            for level in levels:
                rows = builder.add(level, rows) if len(rows) else rows
        used, powers = builder.cells > 0, np.linalg.inv(np.vander(places))
        return cls(
            used.argmax(axis=1),
            len(_LEVELS) - 1 - used[:, ::-1].argmax(axis=1),
            builder.start,
            builder.cells,
            *(
                (powers[:, :, None] * part).sum(axis=1)
                for part in (
                    np.hstack(builder.tables),
                    builder.early_ratio.T,
                    builder.late_offset.T,
                )
            ),
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        offsets = np.cumsum([0] + [part.values.shape[1] for part in parts])
        return cls(
            np.concatenate([part.lowest for part in parts]),
            np.concatenate([part.highest for part in parts]),
            np.concatenate([part.start + at for part, at in zip(parts, offsets, strict=False)]),
            np.concatenate([part.cells for part in parts]),
            np.hstack([part.values for part in parts]),
            np.hstack([part.early_ratio for part in parts]),
            np.hstack([part.late_offset for part in parts]),
        )

    def only(self, rows: Ints) -> Self:
        """A copy without the tables of the other rows."""
        cells = self.cells[rows]
        lengths = np.where(cells > 0, cells + _MARGIN + 1, 0)
        return type(self)(
            self.lowest[rows],
            self.highest[rows],
            lengths.cumsum().reshape(lengths.shape) - lengths,
            cells,
            self.values.take(
                concatenated_ranges(self.start[rows].ravel(), lengths.ravel()), axis=1
            ),
            self.early_ratio.take(rows, axis=1),
            self.late_offset.take(rows, axis=1),
        )

    def renewal_function(
        self, row: Ints, place: Floats, lives: Floats, failed: Floats, most: Floats
    ) -> Floats:
        """H at an age in mean `lives`, given F and the `most` that G can be. All are flat."""
        wanted = np.ceil(np.log(lives) / np.log(_RATIO)) + _MIDDLE
        level = np.fmin(np.fmax(wanted, self.lowest[row]), self.highest[row]).astype(np.intp)
        table = row * len(_LEVELS) + level
        position = np.fmin(np.fmax(lives / _ENDS[level], 1 / _RATIO), 1) * self.cells.take(table)
        first = position.astype(np.intp) - _MARGIN + 1
        entries = first + self.start.take(table) + np.arange(_STENCIL)[:, None]
        later = _interpolate(_at_place(self.values, entries, place), position - first)
        early, late = np.flatnonzero(wanted < level), np.flatnonzero(wanted > level)
        later[early] = _at_place(self.early_ratio, row[early], place[early]) * failed[early] ** 2
        total = failed + np.minimum(np.maximum(later, 0.0), most)
        total[late] = lives[late] + _at_place(self.late_offset, row[late], place[late])
        return total


class _Builder:
    """Tables while they are being made. The lives of one row share its levels and cells."""

    def __init__(self, lives: Renewable, width: int, tolerance: float) -> None:
        self.lives, self.tolerance = lives, tolerance
        self.members = np.arange(len(lives.mean)).reshape(-1, width)
        self.start = np.zeros((len(self.members), len(_LEVELS)), dtype=np.intp)
        self.cells = np.zeros_like(self.start)
        self.early_ratio, self.late_offset = np.zeros((2, *self.members.shape))
        self.tables: list[Floats] = []
        self.size = 0

    def add(self, level: int, rows: Ints) -> Ints:
        """Tabulate this level, and return the rows that need the next one out."""
        cells, width = _FEWEST_CELLS * (2 if level > _MIDDLE else 1), self.members.shape[1]
        further = []
        while len(rows):
            coarse = []
            for batch in np.array_split(rows, min(len(rows), -(-len(rows) * cells // _BATCH))):
                later, failed, error = self._table(level, self.members[batch].ravel(), cells)
                later, failed = (part.reshape(len(part), -1, width) for part in (later, failed))
                error = error.reshape(-1, width).max(axis=1)
                done = (error <= self.tolerance) | (cells >= _MOST_CELLS)
                coarse.append(batch[~done])
                self._keep(level, batch[done], cells, later[:, done])
                more = self._note_ends(level, batch, later[_served(cells)], failed[_served(cells)])
                further.append(batch[done & more.any(axis=1)])
            rows, cells = np.concatenate(coarse), 2 * cells
        return np.concatenate(further)

    def _table(self, level: int, members: Ints, cells: int) -> tuple[Floats, Floats, Floats]:
        """G and F at the nodes, and each life's greatest error."""
        lives = self.lives.take(members)
        ages = np.arange(cells + _MARGIN + 1)[:, None] / cells * _ENDS[level] * lives.mean
        later, change = _extrapolate(lives, ages[1], len(ages) - 1)
        failed, error = lives.cdf(ages), np.abs(change)
        error[_MARGIN:-_MARGIN] += np.abs(np.diff(later, _STENCIL, axis=0)) / 400
        error = (error / (later + failed + 1e-5))[_served(cells)].max(axis=0)
        if self.members.shape[1] > 1:
            later = np.clip(later, 0.0, bound_on_later(failed, 2 * lives.cdf(ages / 2)))
        return later, failed, error

    def _keep(self, level: int, rows: Ints, cells: int, later: Floats) -> None:
        self.start[rows, level] = self.size + len(later) * np.arange(len(rows))
        self.cells[rows, level] = cells
        self.tables.append(later.T.reshape(later.shape[-1], -1))
        self.size += len(later) * len(rows)

    def _note_ends(self, level: int, rows: Ints, later: Floats, failed: Floats) -> Flags:
        """Record how H goes on beyond this table, and say where that is not yet accurate."""
        if level <= _MIDDLE:
            self.early_ratio[rows] = np.clip(np.nan_to_num(later[0] / failed[0] ** 2), 0, 2)
            return failed[0] > 1e-6
        end = _ENDS[level]
        offset = later + failed - np.linspace(end / _RATIO, end, len(later))[:, None, None]
        self.late_offset[rows] = offset[-1]
        swing = np.ptp(offset[-len(later) // 4 :], axis=0)
        return (swing > 2e-8 * end) | (failed[-1] < 1 - 1e-7)


def bound_on_later(failed: Floats, second: Floats) -> Floats:
    """A bound on G that keeps noise out of the left tail, if F∗F is at most F · `second`.

    That holds for F itself, and for 2·F(t/2): of two lives that fit into t, one fits into t/2.
    """
    return np.where(second > 0, failed * second / (1 - failed), 0.0)


def _served(cells: int) -> slice:
    return slice(cells // _RATIO, cells + 1)


def _extrapolate(lives: Renewable, step: Floats, cells: int) -> tuple[Floats, Floats]:
    """G at multiples of `step` by Richardson's method, and the last correction made to it."""
    in_service = lives.restricted_mean(np.arange(4 * cells + 5)[:, None] * (step / 4)).T.copy()
    fine, middle, coarse = (
        _on_lattice(np.diff(in_service[:, ::stride]) / (stride * step[:, None] / 4))[
            :, :: 4 // stride
        ][:, : cells + 1].T
        for stride in (1, 2, 4)
    )
    better, worse = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
    change = (better - worse) / 15
    return better + change, change


def _on_lattice(survival: Floats) -> Floats:
    """G at the nodes, from the mean of R over each cell. Rows are units."""
    count = survival.shape[1]
    mass = -np.diff(survival, axis=1, prepend=1.0)
    # Damping stops the far end of the circular convolution from wrapping round onto the near end.
    size = 2 ** int(np.ceil(np.log2(3 * count)))
    damping = np.exp(-27.0 * np.arange(count) / size)
    transform = np.fft.rfft(mass * damping, size)
    later = np.fft.irfft(transform**2 / (1 - transform), size)[:, :count] / damping
    return later.cumsum(axis=1) - later / 2


def _at_place(polynomials: Floats, entries: Ints, place: Floats) -> Floats:
    total = polynomials[0].take(entries)
    for terms in polynomials[1:]:
        total *= place
        total += terms.take(entries)
    return total


def _interpolate(values: Floats, offset: Floats) -> Floats:
    """Newton's polynomial through the rows of `values`, at `offset` rows from the first."""
    differences = []
    for _ in range(_STENCIL - 1):
        differences.append(values[0])
        values = values[1:] - values[:-1]
    total = values[0]
    for order in range(_STENCIL - 1, 0, -1):
        total = differences[order - 1] + total * (offset - (order - 1)) * (1 / order)
    return total

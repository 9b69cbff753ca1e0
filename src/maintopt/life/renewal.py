"""The renewal function H = F + H∗dF of any life.

F is known exactly, so only the later renewals G = H − F are tabulated. The law is moved onto a
lattice that keeps each cell's mass and mean, the renewal equation is solved there by FFT, and three
lattices are extrapolated to step zero. A table serves the last seven eighths of its span, away
from the kink at age zero, so each unit has a ladder of tables, each eight times as long as the one
before. Below the ladder G is proportional to F², and above it H is a straight line.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from maintopt.numerics import Floats, Ints, quietly

if TYPE_CHECKING:
    from maintopt.life.lifetime import Life

_RATIO = 8
_LOWEST_RUNG, _HIGHEST_RUNG = -20, 7
"""The table on rung k ends at `_RATIO ** k` mean lives."""
_FEWEST_CELLS, _MOST_CELLS = 64, 2**14
_TOLERANCE = 2e-7
"""On the last extrapolation step plus the error of interpolating. Most tables do far better."""
_STENCIL = 8
_MARGIN = _STENCIL // 2
_BATCH = 2**17


@dataclass(frozen=True)
class RenewalFunction:
    """Tables for some distinct lives, and the `life` that each unit has among them."""

    life: Ints
    mean: Floats
    lowest: Ints
    highest: Ints
    start: Ints
    """Where each table begins in `values`, by life and rung."""
    cells: Ints
    values: Floats
    early_ratio: Floats
    """G / F² below the ladder."""
    late_offset: Floats
    """H − t/mean above the ladder."""

    @classmethod
    @quietly()
    def of(cls, units: "Life") -> Self:
        first, life = units.distinct()
        lives = units.take(first)
        ladder = _Ladder(lives)
        for rung, step in ((1, 1), (0, -1)):
            rows = np.arange(len(first))
            while len(rows) and _LOWEST_RUNG <= rung <= _HIGHEST_RUNG:
                rows = ladder.add(rung, rows)
                rung += step
        rungs = np.where(ladder.cells > 0, np.arange(_LOWEST_RUNG, _HIGHEST_RUNG + 1), 0)
        return cls(
            life,
            lives.mean,
            rungs.min(axis=1),
            rungs.max(axis=1),
            ladder.start,
            ladder.cells,
            np.concatenate(ladder.tables),
            ladder.early_ratio,
            ladder.late_offset,
        )

    def take(self, rows: Ints) -> Self:
        return replace(self, life=self.life[rows])

    @quietly()
    def __call__(self, units: "Life", age: Floats) -> Floats:
        life, failed = self.life, units.failed(age)
        lives = age / self.mean[life]
        wanted = np.ceil(np.log(lives) / np.log(_RATIO))
        rung = np.clip(wanted, self.lowest[life], self.highest[life]).astype(np.intp)
        cells = self.cells[life, rung - _LOWEST_RUNG]
        position = np.clip(lives / float(_RATIO) ** rung, 1 / _RATIO, 1) * cells
        later = _interpolate(self.values, self.start[life, rung - _LOWEST_RUNG], position)
        later = np.where(wanted < rung, self.early_ratio[life] * failed**2, later)
        # Of two lives that fit into t, one fits into t/2. That keeps noise out of the left tail.
        inside = failed + np.clip(later, 0.0, 2 * failed * units.failed(age / 2) / (1 - failed))
        return np.where(wanted > rung, lives + self.late_offset[life], inside)


class _Ladder:
    """The tables of some lives while they are being made."""

    def __init__(self, lives: "Life") -> None:
        self.lives = lives
        count = len(lives.mean)
        self.start = np.zeros((count, _HIGHEST_RUNG - _LOWEST_RUNG + 1), dtype=np.intp)
        self.cells = np.zeros_like(self.start)
        self.early_ratio, self.late_offset = np.zeros(count), np.zeros(count)
        self.tables: list[Floats] = []
        self.size = 0

    def add(self, rung: int, rows: Ints) -> Ints:
        """Tabulate this rung, and return the rows that need the next one out."""
        cells = _FEWEST_CELLS * (2 if rung > 0 else 1)
        further = []
        while len(rows):
            coarse = []
            for batch in np.array_split(rows, -(-len(rows) * cells // _BATCH)):
                lives = self.lives.take(batch)
                ages = np.arange(cells + _MARGIN + 1)[:, None] / cells * _RATIO**rung * lives.mean
                later, change = _extrapolate(lives, ages[1], len(ages) - 1)
                failed, used = lives.failed(ages), slice(cells // _RATIO, cells + 1)
                error = np.abs(change)
                error[_MARGIN:-_MARGIN] += np.abs(np.diff(later, _STENCIL, axis=0)) / 400
                error = (error / (later + failed + 1e-5))[used].max(axis=0)
                done = (error <= _TOLERANCE) | (cells >= _MOST_CELLS)
                coarse.append(batch[~done])
                self._keep(rung, batch[done], cells, later[:, done])
                more = self._note_ends(rung, batch, later[used], failed[used])
                further.append(batch[done & more])
            rows, cells = np.concatenate(coarse), 2 * cells
        return np.concatenate(further)

    def _keep(self, rung: int, rows: Ints, cells: int, later: Floats) -> None:
        self.start[rows, rung - _LOWEST_RUNG] = self.size + len(later) * np.arange(len(rows))
        self.cells[rows, rung - _LOWEST_RUNG] = cells
        self.tables.append(later.T.ravel())
        self.size += later.size

    def _note_ends(self, rung: int, rows: Ints, later: Floats, failed: Floats) -> np.ndarray:
        """Record how H goes on beyond this table, and say where that is not yet accurate."""
        if rung <= 0:
            self.early_ratio[rows] = np.clip(np.nan_to_num(later[0] / failed[0] ** 2), 0, 2)
            return failed[0] > 1e-6
        end = float(_RATIO**rung)
        offset = later + failed - np.linspace(end / _RATIO, end, len(later))[:, None]
        self.late_offset[rows] = offset[-1]
        swing = np.ptp(offset[-len(later) // 4 :], axis=0)
        return (swing > 2e-8 * end) | (failed[-1] < 1 - 1e-7)


def _extrapolate(lives: "Life", step: Floats, cells: int) -> tuple[Floats, Floats]:
    """G at multiples of `step` by Richardson's method, and the last correction made to it."""
    uptime = lives.uptime(np.arange(4 * cells + 5)[:, None] * (step / 4))
    fine, middle, coarse = (
        _on_lattice(np.diff(uptime[::stride], axis=0).T / (stride * step[:, None] / 4))[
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


def _interpolate(values: Floats, start: Ints, position: Floats) -> Floats:
    """Lagrange's polynomial through the table entries on either side of `position`."""
    first = position.astype(np.intp) - _MARGIN + 1
    offset, first = position - first, first + start
    differences = [values[first + node] for node in range(_STENCIL)]
    for order in range(1, _STENCIL):
        for node in range(_STENCIL - 1, order - 1, -1):
            differences[node] -= differences[node - 1]
    total = differences[-1]
    for order in range(_STENCIL - 1, 0, -1):
        total = differences[order - 1] + total * (offset - order + 1) / order
    return total

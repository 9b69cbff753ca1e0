"""The delayed renewal equation of a unit that is renewed at failure or at the age T.

Time is cut into *windows* of length T, of which the first ends when today's unit is due. The
renewals so far are held on a lattice of m points in each window, and a matrix takes one window to
the next. A power of that matrix crosses a year, so a short interval costs little more than a long
one. Histories with at most one failure hold every jump and kink, and have a closed form:

    S(t) = ... + ρᵏ·F₁(t) − p·k·ρᵏ⁻¹·R(t)

| Symbol | Meaning |
| --- | --- |
| S | The expected renewals, by a job or a failure, up to a time t in window k |
| F₁, R | The cdf of today's unit and the survival of a new one, at that place in the window |
| p, ρ | The chances that today's unit, and a new one, last until their job |

The lattice's own version of those terms is exchanged for the exact one, so only the smooth rest is
approximate. The lattice is halved until the years' figures no longer change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats, Ints
from maintopt.policies.processes.simulated import is_memoryless

_LATTICES = (8, 16, 32, 64, 128, 256, 512, 1024)
_RELATIVE, _ABSOLUTE = 5e-3, 1e-4
"""On the change from the lattice before, which is several times the error that remains."""
_MANY_WINDOWS = 100
"""Any lattice has the exact long-run rates, and misplaces only a small part of one window."""
_LARGEST_CELL, _SURELY_FAILED = 0.25, 1e-9
_BATCH = 2**17
"""Entries of matrices at a time, which keeps them in the processor's cache."""

FailureCost = Callable[[Ints, Floats, Floats], Floats]
"""For these units, of this age, the expected cost of a first failure within so much longer."""


class Totals(NamedTuple):
    """What one unit is expected to have had by the end of each year, by year and unit."""

    failures: Floats
    jobs: Floats
    failure_cost: Floats
    """Only if that depends on the failure mode."""
    rough: Flags
    """By unit, whether even the finest lattice left a doubt."""


def renewals(
    life: Life,
    age: Floats,
    wait: Floats,
    interval: Floats,
    year: Floats,
    years: int,
    cost: FailureCost | None = None,
) -> Totals:
    """The totals of units of this `age`, whose first job is after `wait`, at most the `interval`.

    Both may be infinite. A job at the very end of a year counts only if `year` is a little longer.
    """
    window = _window(life, age, wait, np.minimum(interval, 1.001 * years * year))
    units = _Units(np.arange(len(age)), life, age, np.minimum(wait, window), window, year)
    found = np.zeros((2 if cost is None else 3, years, len(age)))
    # A batch raises its matrices to its highest power, so like powers go together.
    rows = np.argsort(year / window)
    for points in _LATTICES:
        size, doubtful = max(_BATCH // (points * max(points // 2, years // 2)), 1), []
        for some in np.split(rows, range(size, len(rows), size)):
            finer, resolved = units.take(some).totals(points, years, cost)
            amounts, before = (np.diff(x, axis=1, prepend=0.0) for x in (finer, found[..., some]))
            allowed = _RELATIVE * amounts + _ABSOLUTE * np.minimum(amounts.max(1, keepdims=True), 1)
            settled = resolved & (np.abs(amounts - before) <= allowed + 1e-9).all(axis=(0, 1))
            if points == _LATTICES[0]:
                settled = year[some] > _MANY_WINDOWS * window[some]
            doubtful.append(some[~settled])
            found[..., some] = finer
        if not len(rows := np.concatenate(doubtful)):
            break
    ends = np.arange(1, years + 1)[:, None] * year
    if len(cut := np.flatnonzero(window < interval)):
        # The jobs at the end of a shortened window are not real.
        due = ends[:, cut] > wait[cut]
        lasts = life.take(cut).conditional_survival(age[cut], units.wait[cut])
        found[1][:, cut] = due * lasts * (wait[cut] <= window[cut])
    found[0] = np.where(is_memoryless(life), ends / life.mean, found[0])
    return Totals(found[0], found[1], found[-1], np.isin(units.rows, rows))


def _window(life: Life, age: Floats, wait: Floats, longest: Floats) -> Floats:
    """The `longest` time, or one by which both today's unit and a new one have surely failed."""

    def suffices(life: Life, age: Floats, wait: Floats, time: Floats) -> Flags:
        first = (wait <= time) | (life.conditional_survival(age, time) < _SURELY_FAILED)
        return first & (life.survival(time) < _SURELY_FAILED)

    window = longest.copy()
    if len(rows := np.flatnonzero(suffices(life, age, wait, longest))):
        some = life.take(rows), age[rows], wait[rows]
        for halvings in 32 / 2.0 ** np.arange(12):
            shorter = window[rows] / 2**halvings
            window[rows] = np.where(suffices(*some, shorter), shorter, window[rows])
    return window


@dataclass(frozen=True)
class _Units:
    rows: Ints
    life: Life
    age: Floats
    wait: Floats
    window: Floats
    year: Floats

    def take(self, some: Ints) -> Self:
        columns = (self.age, self.wait, self.window, self.year)
        return type(self)(self.rows[some], self.life.take(some), *(c[some] for c in columns))

    def totals(self, points: int, years: int, cost: FailureCost | None) -> tuple[Floats, Flags]:
        """The failures, the jobs and perhaps the cost of failures, on one lattice.

        Also says where the lattice shows the law's peak. Two that miss it may agree by chance.
        """
        life, age, step = self.life, self.age, self.window / points
        nodes, lead = np.arange(points + 1)[:, None] * step, self.window - self.wait
        ahead, ages = np.maximum(nodes - lead, 0.0), np.broadcast_to(age, nodes.shape)
        new_alive, old_alive = life.survival(nodes), life.conditional_survival(age, ahead)
        old_served = life.conditional_restricted_mean(ages, ahead) + np.minimum(nodes, lead)
        new_cells = _cells(new_alive, life.restricted_mean(nodes) / step)
        old_cells = _cells(old_alive, old_served / step)
        new, old = _on_lattice(*new_cells), _on_lattice(*old_cells)
        resolved = new_cells[0, 1:].max(axis=0) < _LARGEST_CELL
        lasts, survives = old_alive[-1], new_alive[-1]

        whole, part = np.divmod(self.year / self.window, 1.0)
        ends = np.arange(1, years + 1)[:, None]
        position = ends * part + lead / self.window
        number = ends * whole + np.floor(position)
        place = position - np.floor(position)
        held, slot = _windows(new, old, whole, number)
        read, later = _reader(place, points), number > 0

        time = place * self.window
        elapsed = np.maximum(time - lead, 0.0)
        old_error = 1 - life.conditional_survival(age, elapsed) - read(old.T)
        new_error = life.cdf(time) - read(new.T)
        in_step = later * survives ** np.maximum(number - 1, 0)
        drift = survives * old_error + (number - 1) * lasts * new_error
        jobs = later * (lasts + survives * read(held, slot))
        failures = (
            read(held, slot + 1) - jobs + np.where(later, lasts * in_step * new_error, old_error)
        )
        # Until a new unit can reach its job, the only one is that of today's unit.
        jobs = np.where(ends * self.year > self.window, jobs + in_step * drift, later * lasts)
        if cost is None:
            return np.stack([failures, jobs]), resolved

        def priced(cells: Floats, age: Floats, times: Floats) -> tuple[Floats, Floats]:
            spent = cost(self.rows, age, times)
            each = np.where(cells[0] > 1e-14, np.diff(spent, axis=0) / cells[0], 0.0)
            return _on_lattice(*cells * each), spent[-1]

        (new, new_total), (old, old_total) = (
            priced(new_cells, 0 * age, nodes),
            priced(old_cells, age, ahead),
        )
        within, across = _convolution(np.diff(new, axis=0, prepend=0.0, append=new_total[None]))
        spent = read(_times(within, held), slot + 1) + later * read(_times(across, held), slot)
        spent += np.where(
            later,
            old_total + lasts * in_step * (cost(self.rows, 0 * age, time) - read(new.T)),
            cost(self.rows, age, elapsed),
        )
        return np.stack([failures, jobs, spent]), resolved


def _cells(alive: Floats, served: Floats) -> Floats:
    """For each cell: its failures, those that go to its far end, and the variance that this adds.

    Sharing a cell's failures between its two ends keeps their mean time.
    """
    mass = -np.diff(alive, axis=0)
    far = np.clip(np.diff(served, axis=0) - alive[1:], 0.0, mass)
    return np.stack([mass, far, np.where(mass > 0, 2 / 3 * far * (1 - far / mass), 0.0)])


def _on_lattice(mass: Floats, far: Floats, variance: Floats) -> Floats:
    """The failures up to each point, with the added variance taken back by second differences."""
    taken = (variance[1:] + variance[:-1]) / 4
    taken[0] += variance[0] / 4
    taken[-1] += variance[-1] / 4
    return mass.cumsum(axis=0) - far - np.diff(taken, axis=0, prepend=0.0, append=0.0)


def _convolution(weights: Floats) -> tuple[Floats, Floats]:
    """By unit, the matrices that apply weights on lags 0 to m to this window and to the last."""
    points = len(weights) - 1
    padded = np.zeros((weights.shape[1], 3 * points - 1))
    padded[:, points - 1 : 2 * points] = weights[::-1].T
    both = sliding_window_view(padded, 2 * points, axis=1)[:, ::-1]
    return np.ascontiguousarray(both[..., points:]), np.ascontiguousarray(both[..., :points])


def _times(matrices: Floats, vectors: Floats) -> Floats:
    if matrices.shape[-1] <= 16:
        return np.einsum("...ij,...j->...i", matrices, vectors)
    return (matrices @ vectors[..., None])[..., 0]


def _windows(new: Floats, old: Floats, whole: Floats, number: Floats) -> tuple[Floats, Floats]:
    """The renewals by window, unit and point, and where the window before each `number` is held.

    That of the `number` is held next. In a year the number grows by `whole`, or by one more.
    """
    points, size = new.shape
    cycle = np.diff(new, axis=0, prepend=0.0, append=1.0)
    renewed = np.zeros(cycle.shape)
    renewed[0] = 1 / (1 - cycle[0])
    for lag in range(1, points):
        renewed[lag] = renewed[0] * np.einsum("ij,ij->j", cycle[lag:0:-1], renewed[:lag])
    solved = _convolution(renewed)[0]
    onward = solved @ _convolution(cycle)[1]
    first = _times(solved, old.T)
    if (most := int(number.max())) <= 2 * len(number):
        held, started = np.zeros((most + 2, size, points)), solved.sum(axis=-1)
        held[1] = first
        for window in range(1, most + 1):
            held[window + 1] = started + _times(onward, held[window])
        return held, number.astype(np.intp)

    # Less their long-run trend, the renewals in one window are linear in those of the last.
    rate = 1 / (np.arange(points + 1) @ cycle)[:, None]
    trend = rate * np.arange(points)
    reached = np.maximum(number - 1, 0)
    crossed = np.maximum(whole - 1, 0)
    leap = _power(onward, crossed.astype(np.int64))
    held = np.empty((2 * len(number), size, points))
    before, now = held[::2], held[1::2]
    state = first - trend
    pair, last = (state, _times(onward, state)), 0.0
    for year, wanted in enumerate(reached):
        if year == 1:
            leap, crossed = np.where(whole[:, None, None] > 0, leap @ onward, leap), whole
        state = np.where((wanted - last > crossed)[:, None], pair[1], pair[0])
        before[year] = _times(leap, state)
        now[year] = _times(onward, before[year])
        pair, last = (before[year], now[year]), wanted
    passed = trend + points * rate * reached[..., None]
    before += passed
    now += passed
    now += points * rate
    np.copyto(now, first, where=number[..., None] == 0)
    return held, 2 * np.arange(len(number))[:, None]


def _power(matrices: Floats, exponents: Ints) -> Floats:
    """Each matrix to its own power, by repeated squaring."""
    found = np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape).copy()
    for bit in reversed(range(bits := int(exponents.max()).bit_length())):
        if bit < bits - 1:
            found = found @ found
        odd = np.flatnonzero(exponents >> bit & 1)
        found[odd] = found[odd] @ matrices[odd]
    return found


def _reader(place: Floats, points: int) -> Callable[..., Floats]:
    """Reads running totals at this share of a window, from the parabola through three points.

    The total up to a point stands for that half a step later, less 1/24 of its second difference.
    """
    middle = np.clip((place * points).astype(np.intp), 1, points - 2)
    offset = place * points - middle - 0.5
    bend = offset**2 / 2 + 1 / 24
    weights = bend - offset / 2, 1 - 2 * bend, bend + offset / 2
    index = middle + points * np.arange(place.shape[1])

    def read(totals: Floats, window: Ints | int = 0) -> Floats:
        at, flat = index + window * totals[0].size, totals.ravel()
        return weights[0] * flat[at - 1] + weights[1] * flat[at] + weights[2] * flat[at + 1]

    return read

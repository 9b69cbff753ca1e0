"""The points of a linear form: breakpoints that follow the curves, and the error between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.policies import QUANTITIES
from maintopt.problem.problem import Problem

_PROBES = np.linspace(0, 1, 33)[1:-1, None]
_BETWEEN_PROBES = 1.05
"""Errors are raised by this factor, for what lies between the probes."""
_FLOOR = 0.01
_MOST_POINTS = 2000


@dataclass(frozen=True)
class Points:
    """One asset's curves at some intervals, which are on the first axis."""

    interval: Floats
    cells: Floats
    """By point, quantity and cell. In a piecewise form, limited quantities include their error."""
    rates: Floats
    """By point and `QUANTITIES`, at the stated parameters."""
    joined: bool = False
    """Whether the intervals between finite points may be used too."""
    error: float = 0.0


@dataclass(frozen=True)
class AssetCurves:
    """One asset: its part of the problem, and of the problem without noise."""

    problem: Problem
    nominal: Problem

    @classmethod
    def of(cls, problem: Problem, nominal: Problem, asset: int) -> Self:
        return cls(problem.take(np.array([asset])), nominal.take(np.array([asset])))

    @property
    def mean_life(self) -> float:
        return float(self.nominal.cells.fleet.mean_lives()[0])

    @ignore_float_errors()
    def at(self, interval: Floats) -> Points:
        fleet = self.nominal.cells.fleet
        frequencies = fleet.frequencies(interval[:, None])
        rates = [fleet.rate(name, frequencies) for name in QUANTITIES]
        cells = self.problem.values(interval[:, None]).swapaxes(0, 1)
        return Points(interval, cells, np.hstack(rates))

    def _all(self, interval: Floats) -> Floats:
        """Every curve on a new last axis, with the cells' first."""
        points = self.at(interval.ravel())
        values = np.hstack([points.cells.reshape(interval.size, -1), points.rates])
        return values.reshape(*interval.shape, -1)

    @ignore_float_errors()
    def piecewise(self, seeds: Floats, tolerance: float, endless: bool) -> Points:
        """Split the stretches between `seeds` until each line is within the tolerance.

        With `endless`, running to failure is one more point.
        """
        nodes = np.unique(seeds)
        typical = self._all(np.clip([self.mean_life], nodes[0], nodes[-1]))
        floor = np.maximum(_FLOOR * typical, 1e-12 * self._all(nodes).max(axis=0) + 1e-300)
        error, under = np.zeros(1), np.zeros((0, floor.size))
        while len(nodes) > 1:
            ends, exact = self._all(nodes), self._all(nodes[:-1] + _PROBES * np.diff(nodes))
            miss = _BETWEEN_PROBES * (
                exact - ends[:-1] - _PROBES[..., None] * np.diff(ends, axis=0)
            )
            error = (np.abs(miss) / np.maximum(exact, floor)).max(axis=(0, 2))
            under = np.maximum(miss.max(axis=0), 0.0)
            if not (rough := error > tolerance).any():
                break
            if len(nodes) > _MOST_POINTS:
                raise InputError.at(
                    "tolerance",
                    f"{tolerance:g} takes more than {_MOST_POINTS:,} breakpoints for "
                    f'"{self.nominal.scenarios.cases.names[0]}".',
                    "Raise it, or narrow the range.",
                    "tolerance",
                    tolerance,
                )
            nodes = np.sort(np.append(nodes, np.sqrt(nodes[:-1] * nodes[1:])[rough]))
        points = self.at(np.append(nodes, [np.inf] * endless))
        # Lifting both ends of a line by the most that it falls short puts it above the curve.
        lift = np.maximum(np.pad(under, ((1, 0), (0, 0))), np.pad(under, ((0, 1), (0, 0))))
        lift = lift[:, : -len(QUANTITIES)].reshape(len(nodes), *points.cells.shape[1:])
        points.cells[: len(nodes), 1:] += lift[:, 1:]
        return Points(points.interval, points.cells, points.rates, True, float(error.max()))

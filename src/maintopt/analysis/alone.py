"""Each row of a table as a problem of its own: within its bounds and cap, with no shared limit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.results.near_optimal import bands
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Nodes
from maintopt.solvers.solution import NEGLIGIBLE_SAVING

ROUNDING = 1e-8
"""An interval that is only this share outside a band or a cap is inside it."""
_BLOCK = 10_000
"""Rows scanned at a time, which bounds the memory."""


@dataclass(frozen=True)
class Optima:
    """One entry a row; NaN where its bounds and cap leave no interval."""

    interval: Floats
    """Infinite for run to failure."""
    value: Floats
    low: Floats
    high: Floats
    """The band's ends. Run to failure has a band too: the intervals that are nearly as good."""

    @classmethod
    def of(cls, table: AssetTable, objective: str, tolerance: float) -> Self:
        parts = [_with_band(block, objective, tolerance) for block in _blocks(table)]
        return cls(*np.concatenate([np.empty((4, 0)), *parts], axis=1))

    @property
    def action(self) -> Floats:
        cases = [np.isnan(self.interval), np.isinf(self.interval)]
        return np.select(cases, ["infeasible", "run_to_failure"], "preventive")

    def columns(self) -> dict[str, Floats]:
        figures = {"interval": self.interval, "band_low": self.low, "band_high": self.high}
        return {"action": self.action} | {key: finite(column) for key, column in figures.items()}


def best_intervals(table: AssetTable, objective: str) -> Floats:
    """`Optima.interval` alone."""
    parts = [_best(block, objective)[1:] for block in _blocks(table)]
    return np.concatenate([np.empty(0), *(np.where(ok, best, np.nan) for best, ok in parts)])


def within(interval: Floats, low: Floats, high: Floats) -> Flags:
    return (interval >= low * (1 - ROUNDING)) & (interval <= high * (1 + ROUNDING))


def finite(values: Floats) -> Floats:
    """With NaN, as in every table of results, for an end that is open."""
    return np.where(np.isfinite(values), values, np.nan)


def _blocks(table: AssetTable) -> list[AssetTable]:
    return [table.take(slice(start, start + _BLOCK)) for start in range(0, len(table), _BLOCK)]


@ignore_float_errors()
def _best(table: AssetTable, objective: str) -> tuple[PricingSubproblem, Floats, Flags]:
    problem = Problem.certain(table, objective)
    feasible = problem.low <= problem.high
    scan = PricingSubproblem(replace(problem, high=np.maximum(problem.low, problem.high)))
    interval, value = scan.best(np.ones((1, len(table))))
    last = scan.problem.values(scan.problem.high)[0]
    idle = np.isinf(problem.high) & (last - value <= NEGLIGIBLE_SAVING * last)
    return scan, np.where(idle, np.inf, interval), feasible


@ignore_float_errors()
def _with_band(table: AssetTable, objective: str, tolerance: float) -> Floats:
    scan, interval, feasible = _best(table, objective)
    # The band of run to failure is that of the last finite node, if the curve has levelled there.
    nodes = Nodes(scan.problem).nodes
    farthest = np.where(np.isfinite(nodes), nodes, 0.0).max(axis=0)
    centre = np.where(np.isinf(interval), farthest, interval)
    value, at_centre = scan.problem.values(np.stack([interval, centre]))[0]
    ends = np.where(at_centre <= value * (1 + tolerance), bands(scan, centre, tolerance), np.inf)
    return np.where(feasible, np.stack([interval, value, *ends]), np.nan)

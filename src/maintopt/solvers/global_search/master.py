"""The restricted master LP of the Dantzig–Wolfe decomposition.

It takes the best convex combination of the columns found so far, and its duals are the prices for
the next round. Its rows are cuts under the statistic (Kelley, 1960) and limits in single scenarios,
and each is added only once it is violated. To keep the LP small, the assets of a large fleet are
combined in bundles, with one convexity row for each bundle.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.solvers.global_search.pricing import Decision
from maintopt.solvers.highs import HighsError, LinearProgram

_MOST_BUNDLES = 100
_NEW_ROWS = 4
"""The most scenarios of one limit that become rows at a time."""
_LARGEST_COEFFICIENT = 1e7
"""Coefficients are cut off here. A column so far out never gets a noticeable share."""


@dataclass(frozen=True)
class Row:
    """Σ weight × quantity over some cells, plus a constant."""

    quantity: int
    """0 for a cut under the statistic; else 1 + the limit's number, in shares of its ceiling."""
    cells: Ints
    weights: Floats
    constant: float = 0.0


class Cut(NamedTuple):
    """A weighted sum of rows: Σ price × quantity + `constant`, with prices by quantity and cell.

    For any decision within the limits, an optimality cut is at most the statistic, and a
    feasibility cut, which weighs only limits, is at most zero.
    """

    prices: Floats
    constant: float
    optimality: bool


class MasterSolution(NamedTuple):
    shares: Floats
    """By column and bundle. A bundle that is too small to matter has none."""
    duals: Floats
    """By row, in units of the statistic."""
    violation: float
    """The share by which the limits are still exceeded."""


def tangent_row(problem: Problem, objectives: Floats) -> Row:
    """The cut that touches the statistic where the scenarios have these objectives."""
    slopes = problem.statistic.slopes(objectives)
    weights = problem.cell_weights(slopes)
    cells = np.flatnonzero(weights)
    constant = float(problem.statistic.value(objectives) - (slopes * objectives).sum())
    return Row(0, cells, weights[cells], constant)


class RestrictedMaster:
    def __init__(self, problem: Problem, rows: list[Row]) -> None:
        self.problem, self.rows = problem, list(rows)
        numbers = np.cumsum(problem.tied_to == np.arange(problem.size)) - 1
        self.bundles = min(numbers[-1] + 1, _MOST_BUNDLES)
        self.bundle = numbers[problem.tied_to] * self.bundles // (numbers[-1] + 1)
        self._cell_bundle = self.bundle[problem.owner]
        self.columns: list[Decision] = []
        self.values: list[Floats] = []
        """Of each column, by quantity and cell."""
        self._table = np.empty((len(rows), 0, self.bundles))
        """Each row's sum, by column and bundle."""
        self.margins = np.full(len(problem.limits), LIMIT_TOLERANCE)
        """Each limit is tightened by this share, so that rounding errors cannot break it."""

    @property
    def quantities(self) -> Ints:
        return np.array([row.quantity for row in self.rows])

    def _sums(self, row: Row, values: Floats) -> Floats:
        terms = row.weights * values[row.quantity, row.cells]
        return np.bincount(self._cell_bundle[row.cells], terms, self.bundles)

    def add_column(self, decision: Decision, values: Floats) -> None:
        self.columns.append(decision)
        self.values.append(values)
        sums = np.array([self._sums(row, values) for row in self.rows])
        self._table = np.concatenate([self._table, sums[:, None]], axis=1)

    def add_violated_rows(self, values: Floats) -> bool:
        """Add rows that these cell values violate more than any so far. Say if there were any."""
        problem, totals = self.problem, self.problem.totals(values)
        known = np.full(len(totals), -np.inf)
        for row in self.rows:
            height = self._sums(row, values).sum() + row.constant
            known[row.quantity] = max(known[row.quantity], height)
        new = []
        if problem.statistic.value(totals[0]) > known[0] + 1e-11 * abs(known[0]):
            new.append(tangent_row(problem, totals[0]))
        for quantity, ceiling in enumerate(problem.ceilings, start=1):
            used = totals[quantity] / ceiling
            level = max(known[quantity] * (1 + 1e-11), 1 - self.margins[quantity - 1])
            _, distinct = np.unique(used, return_index=True)
            for scenario in distinct[-_NEW_ROWS:]:
                if used[scenario] > level:
                    cells = problem.scenarios.cell[scenario]
                    new.append(Row(quantity, cells, np.full(len(cells), 1 / ceiling)))
        for row in new:
            sums = np.array([self._sums(row, values) for values in self.values])
            self._table = np.concatenate([self._table, sums[None]])
        self.rows += new
        return bool(new)

    def cut(self, duals: Floats) -> Cut:
        """The sum of the rows, weighted by their duals."""
        prices, constant = np.zeros_like(self.values[0]), 0.0
        for row, dual in zip(self.rows, duals, strict=True):
            if dual > 0:
                prices[row.quantity, row.cells] += dual * row.weights
                constant += dual * (-1 if row.quantity else row.constant)
        return Cut(prices, constant, bool(duals[self.quantities == 0].any()))

    def heights(self, column: int) -> Floats:
        """Each row's value at a column."""
        return self._table[:, column].sum(axis=1) + [row.constant for row in self.rows]

    def cheapest(self, duals: Floats) -> Floats:
        """Each bundle's least priced value among the columns so far."""
        return np.tensordot(duals, self._table, axes=1).min(axis=0)

    def combined_values(self, shares: Floats) -> Floats:
        """The cell values of a convex combination of the first `len(shares)` columns."""
        total = np.zeros_like(self.values[0])
        for share, values in zip(shares, self.values, strict=False):
            if share.any():
                total += share[self._cell_bundle] * values
        return total

    def scale(self, base: int) -> float:
        """The statistic of a column, as the cuts have it. The penalty is a multiple of this."""
        return float(self.heights(base)[self.quantities == 0].max()) or 1.0

    def solve(self, base: int, penalty: float) -> MasterSolution:
        """Minimise the statistic plus `penalty` times the violation of the limits.

        For accuracy, the LP is written in changes from the column `base`, and each bundle's
        variables are scaled by its size, so that small bundles are solved as well as large ones.
        """
        limited, largest = self.quantities > 0, _LARGEST_COEFFICIENT
        constants = np.array([row.constant for row in self.rows])
        scale = self.scale(base)
        units = np.where(limited, 1.0, scale)
        table = np.minimum(self._table / units[:, None, None], largest)
        sizes = np.clip(np.abs(table[:, base]).max(axis=0), 1e-30, 1.0)
        changes = np.clip((table - table[:, base, None]) / sizes, -largest, largest)
        ceilings = np.concatenate([[0.0], 1 - self.margins])[self.quantities]
        slack = ceilings - constants / units - table[:, base].sum(axis=1)
        amounts, duals, violation = _solve_lp(changes, slack, limited, sizes, penalty)
        shares = np.maximum(amounts / sizes, 0.0)
        shares[shares < 1e-11] = 0.0
        rest = 1 - shares.sum(axis=0)
        shares[base] += np.where(rest > 1e-11, rest, 0.0)
        shares = np.where(sizes > 1e-9, shares / shares.sum(axis=0), 0.0)
        duals = np.maximum(duals, 0.0)
        return MasterSolution(shares, duals / duals[~limited].sum() * scale / units, violation)


def _solve_lp(
    changes: Floats, slack: Floats, limited: Flags, sizes: Floats, penalty: float
) -> MasterSolution:
    """The scaled LP. Its variables are the shares, then the statistic, then the violation."""
    rows, columns, bundles = changes.shape
    count = columns * bundles
    cost = np.append(np.zeros(count), [1.0, penalty])
    lower, upper = np.append(np.zeros(count), [-np.inf, 0.0]), np.full(count + 2, np.inf)
    matrix = np.column_stack([changes.reshape(rows, count), -1.0 * ~limited, -1.0 * limited])
    by_bundle = np.arange(count).reshape(columns, bundles).T.ravel()
    starts, no_floor = np.arange(bundles) * columns, np.full(bundles, -np.inf)
    # The tightest tolerance can be out of reach when columns differ by many orders of magnitude.
    for tolerance, presolve in ((1e-10, "off"), (1e-9, "on"), (1e-7, "on")):
        options: dict[str, float | str] = {
            "presolve": presolve,
            "small_matrix_value": 1e-12,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
            "simplex_iteration_limit": 100 * (rows + bundles) + 1000,
        }
        with suppress(HighsError):
            program = LinearProgram("price the limits", cost, lower, upper, options=options)
            program.add_ceilings(matrix, slack)
            program.add_rows(no_floor, sizes, starts, by_bundle, np.ones(count))
            found, _, duals = program.solve()
            if found is not None:
                shares = found[:count].reshape(columns, bundles)
                return MasterSolution(shares, -duals[:rows], float(found[-1]))
    raise HighsError("HiGHS could not price the limits. Check the plan for extreme values.")

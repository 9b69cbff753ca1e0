"""The linear programme that sets prices: the best blend of the plans found so far.

This is the master of a Dantzig–Wolfe decomposition. Its rows are planes under the statistic and
limits in single scenarios, each added only once a blend breaks it. Large fleets are blended in
bundles of assets, so that it stays small.
"""

from dataclasses import dataclass

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Floats, Ints
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem

_MOST_BUNDLES = 100
_NEW_ROWS = 4
_FAR = 1e7
"""Coefficients are cut off here. A plan so far out never gets a noticeable share."""


@dataclass(frozen=True)
class Row:
    """Σ weight × quantity over some cells, plus a constant."""

    quantity: int
    """0 for a plane under the statistic; else 1 + the limit's number, in shares of its ceiling."""
    cells: Ints
    weights: Floats
    constant: float = 0.0


@dataclass(frozen=True)
class MasterSolution:
    shares: Floats
    """By plan and bundle. A bundle too small to matter has none."""
    duals: Floats
    """By row, in units of the statistic."""
    shortfall: float
    """The share by which the limits are still passed."""


def plane(problem: Problem, objectives: Floats) -> Row:
    """The plane that touches the statistic at these scenario totals."""
    slopes = problem.statistic.slopes(objectives)
    weights = problem.cell_weights(slopes)
    cells = np.flatnonzero(weights)
    constant = float(problem.statistic.value(objectives) - (slopes * objectives).sum())
    return Row(0, cells, weights[cells], constant)


class Master:
    def __init__(self, problem: Problem, rows: list[Row]) -> None:
        self.problem, self.rows = problem, list(rows)
        self.bundles = min(problem.size, _MOST_BUNDLES)
        self.bundle = np.arange(problem.size) * self.bundles // problem.size
        self._cell_bundle = self.bundle[problem.owner]
        self.plans: list[Floats] = []
        self._values: list[Floats] = []
        self._table = np.empty((len(rows), 0, self.bundles))
        """Each row's sum, by plan and bundle."""
        self.margins = np.full(len(problem.limits), LIMIT_TOLERANCE)
        """Limits are aimed at from this far inside, so that rounding cannot break them."""

    def _sums(self, row: Row, values: Floats) -> Floats:
        terms = row.weights * values[row.quantity, row.cells]
        return np.bincount(self._cell_bundle[row.cells], terms, self.bundles)

    def add_plan(self, interval: Floats, values: Floats) -> None:
        self.plans.append(interval)
        self._values.append(values)
        sums = np.array([self._sums(row, values) for row in self.rows])
        self._table = np.concatenate([self._table, sums[:, None]], axis=1)

    def add_broken_rows(self, values: Floats) -> bool:
        """Add rows that these cell values break more than any row so far. Say if there were any."""
        problem, totals = self.problem, self.problem.totals(values)
        known = np.full(len(totals), -np.inf)
        for row in self.rows:
            height = self._sums(row, values).sum() + row.constant
            known[row.quantity] = max(known[row.quantity], height)
        new = []
        if problem.statistic.value(totals[0]) > known[0] + 1e-11 * abs(known[0]):
            new.append(plane(problem, totals[0]))
        for quantity, ceiling in enumerate(problem.ceilings, start=1):
            used = totals[quantity] / ceiling
            level = max(known[quantity] * (1 + 1e-11), 1 - self.margins[quantity - 1])
            _, distinct = np.unique(used, return_index=True)
            for scenario in distinct[-_NEW_ROWS:]:
                if used[scenario] > level:
                    cells = problem.scenarios.cell[scenario]
                    new.append(Row(quantity, cells, np.full(len(cells), 1 / ceiling)))
        for row in new:
            sums = np.array([self._sums(row, values) for values in self._values])
            self._table = np.concatenate([self._table, sums[None]])
        self.rows += new
        return bool(new)

    def prices(self, duals: Floats) -> tuple[Floats, float]:
        """Prices by quantity and cell, and what to add to the priced minimum to get a bound."""
        prices, constant = np.zeros_like(self._values[0]), 0.0
        for row, dual in zip(self.rows, duals, strict=True):
            if dual > 0:
                prices[row.quantity, row.cells] += dual * row.weights
                constant += dual * (-1 if row.quantity else row.constant)
        return prices, constant

    @property
    def quantities(self) -> Ints:
        return np.array([row.quantity for row in self.rows])

    def cheapest(self, duals: Floats) -> Floats:
        """Each bundle's least priced value among the plans so far."""
        return np.tensordot(duals, self._table, axes=1).min(axis=0)

    def blended_values(self, shares: Floats) -> Floats:
        total = np.zeros_like(self._values[0])
        for share, values in zip(shares, self._values, strict=True):
            if share.any():
                total += share[self._cell_bundle] * values
        return total

    def solve(self, base: int, penalty: float) -> MasterSolution:
        """Blend, measuring from plan number `base`. Passing a limit costs `penalty` in proportion.

        Each bundle's variables are scaled by its size, so that small ones are solved as well as
        large ones.
        """
        limited = self.quantities > 0
        constants = np.array([row.constant for row in self.rows])
        scale = float((self._table[:, base].sum(axis=1) + constants)[~limited].max()) or 1.0
        units = np.where(limited, 1.0, scale)
        table = np.minimum(self._table / units[:, None, None], _FAR)
        sizes = np.clip(np.abs(table[:, base]).max(axis=0), 1e-30, 1.0)
        changes = np.clip((table - table[:, base, None]) / sizes, -_FAR, _FAR)
        ceilings = np.concatenate([[0.0], 1 - self.margins])[self.quantities]
        room = ceilings - constants / units - table[:, base].sum(axis=1)
        amounts, shortfall, duals = _solve_lp(changes, room, limited, sizes, penalty)
        shares = np.maximum(amounts / sizes, 0.0)
        shares[shares < 1e-11] = 0.0
        rest = 1 - shares.sum(axis=0)
        shares[base] += np.where(rest > 1e-11, rest, 0.0)
        shares = np.where(sizes > 1e-9, shares / shares.sum(axis=0), 0.0)
        duals = np.maximum(duals, 0.0)
        return MasterSolution(shares, duals / duals[~limited].sum() * scale / units, shortfall)


def _solve_lp(
    changes: Floats, room: Floats, limited: np.ndarray, sizes: Floats, penalty: float
) -> tuple[Floats, float, Floats]:
    """Minimise statistic + penalty × shortfall. Return the amounts, the shortfall and the duals."""
    import highspy

    rows, plans, bundles = changes.shape
    count = plans * bundles
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = count + 2, rows + bundles
    lp.col_cost_ = np.append(np.zeros(count), [1.0, penalty])
    lp.col_lower_ = np.append(np.zeros(count), [-np.inf, 0.0])
    lp.col_upper_ = np.full(count + 2, np.inf)
    lp.row_lower_, lp.row_upper_ = np.full(rows + bundles, -np.inf), np.append(room, sizes)
    entries = np.column_stack([changes.reshape(rows, count).T, np.ones(count)])
    places = np.column_stack(
        [np.tile(np.arange(rows), (count, 1)), rows + np.arange(count) % bundles]
    )
    ends = count * (rows + 1) + np.array([(~limited).sum(), rows])
    lp.a_matrix_.start_ = np.append(np.arange(count + 1) * (rows + 1), ends)
    lp.a_matrix_.index_ = np.append(places, np.argsort(limited, kind="stable"))
    lp.a_matrix_.value_ = np.append(entries, np.full(rows, -1.0))
    # The tightest tolerance can be out of reach when plans differ by many orders of magnitude.
    for tolerance, presolve in ((1e-10, "off"), (1e-9, "on"), (1e-7, "on")):
        solver = highspy.Highs()
        for option, value in {
            "output_flag": False,
            "presolve": presolve,
            "small_matrix_value": 1e-12,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
            "simplex_iteration_limit": 100 * (rows + bundles) + 1000,
        }.items():
            solver.setOptionValue(option, value)
        solver.passModel(lp)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solution = solver.getSolution()
            found, duals = np.array(solution.col_value), -np.array(solution.row_dual)[:rows]
            return found[:count].reshape(plans, bundles), float(found[-1]), duals
    raise SolverError(
        "HiGHS could not set prices for the limits. Check the plan for extreme values."
    )

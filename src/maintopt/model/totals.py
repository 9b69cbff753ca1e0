"""Each scenario's total of the objective, or of a limited quantity, as a Pyomo expression."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, VarList
from pyomo.core.expr import SumExpression

from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors
from maintopt.policies import Costs
from maintopt.problem.problem import Problem


def total(terms: Floats) -> Any:
    return SumExpression(terms.tolist())


class Totals:
    """One quantity of a problem on a block. Cases that are alike for it share one expression.

    A cell of several cases becomes a variable `robust.worst_case[k]` that is above each of them.
    """

    def __init__(
        self,
        block: Any,
        problem: Problem,
        quantity: int,
        costs: Costs,
        interval: Floats,
        frequencies: tuple[Floats, Ints],
        start: Floats,
    ) -> None:
        """`costs` may hold Pyomo parameters. `start` is each cell's value at the first point."""
        self.block, self.problem = block, problem
        self.start = problem.totals(start)
        cells, owner, (distinct, place) = problem.cells, problem.case_owner, frequencies
        regret_offset = cells.regret_offset * (quantity == 0)
        name, fleet = problem.quantities[quantity], cells.fleet
        differences = fleet.costs.weights(name) if fleet.linear_rates else [np.arange(fleet.size)]
        first, kind = distinct_rows(place, owner, *differences, regret_offset)
        cases = replace(fleet, costs=costs).take(first).rate(name, distinct[:, place[first]])
        if quantity == 0:
            tied, offset = (
                np.flatnonzero(cells.tie_break_weight[first]),
                np.flatnonzero(regret_offset[first]),
            )
            cases[tied] += cells.tie_break_weight[first[tied]] / interval[owner[first[tied]]]
            cases = cases**2 if cells.squared else cases
            cases[offset] -= regret_offset[first[offset]]
        self._cases, self._case_kind, self._cell_start = cases, kind, start
        least = np.minimum.reduceat(kind, cells.starts)
        self._unbuilt = np.maximum.reduceat(kind, cells.starts) > least
        self._cells = cases[least]
        self._cell_kind = np.where(self._unbuilt, len(first) + np.arange(len(least)), least)

    def of(self, scenario: int) -> Any:
        return total(self._expressions(self.problem.scenarios.cell[scenario]))

    @ignore_float_errors()
    def weighted(self, weights: Floats) -> Any:
        """The sum of the cells with these weights."""
        used = np.flatnonzero(weights)
        return total(weights[used] * self._expressions(used))

    def distinct(self, most: int | None, heights: Floats | None = None) -> list[int]:
        """The scenarios with distinct totals; with `most`, only that many of the highest."""
        heights = self.start if heights is None else heights
        found: dict[bytes, int] = {}
        order = np.argsort(-heights, kind="stable")
        if most is not None and len(order) > most:
            order = order[heights[order] >= 0.98 * heights[order[0]]]
        for scenario in order.tolist():
            kinds = self._cell_kind[self.problem.scenarios.cell[scenario]]
            found.setdefault(kinds.tobytes() + heights[scenario].tobytes(), scenario)
            if len(found) == most:
                break
        return sorted(found.values())

    def scale(self, size: float, *components: Any) -> None:
        """Have the solver see sums of this size so that the average asset's part is about 1."""
        for component in components:
            self.block.scaling_factor.set_value(component, self.problem.size / (abs(size) or 1.0))

    def _expressions(self, cells: Ints) -> Floats:
        for cell in cells[self._unbuilt[cells]]:
            self._cells[cell], self._unbuilt[cell] = self._above_cases(cell), False
        return self._cells[cells]

    def _above_cases(self, cell: int) -> Any:
        robust, cells = self.block.robust, self.problem.cells
        if robust.component("worst_case") is None:
            robust.worst_case, robust.worst_case_floor = VarList(), ConstraintList()
        worst, start = robust.worst_case.add(), float(self._cell_start[cell])
        worst.set_value(start)
        kinds = np.unique(self._case_kind[cells.starts[cell] :][: cells.sizes[cell]])
        floors = [robust.worst_case_floor.add(case <= worst) for case in self._cases[kinds]]
        for component in (worst, *floors):
            self.block.scaling_factor[component] = 1 / (abs(start) or 1.0)
        return worst

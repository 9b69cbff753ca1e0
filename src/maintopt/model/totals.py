"""The objective and the shared limits as Pyomo algebra: sums over the assets, in each scenario.

With Yₛ the total of the objective in scenario s, and wₛ its weight:

| `statistic` | Minimised | Subject to |
| --- | --- | --- |
| `mean`, `asset_mse` | Σ wₛ·Yₛ | |
| `max`, `regret` | `worst` | Yₛ ≤ `worst`, with Yₛ over its own optimum for regret |
| `mse` | Σ wₛ·`total[s]`² | `total[s]` = Yₛ |
| `cvar` | `threshold` + Σ wₛ·`excess[s]` / tail | Yₛ ≤ `threshold` + `excess[s]` |

The last is the form of Rockafellar and Uryasev (2000). These variables are on `block.robust`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
from pyomo.core import (
    Block,
    Constraint,
    ConstraintList,
    Expression,
    NonNegativeReals,
    Param,
    PositiveReals,
    UnitInterval,
    Var,
    VarList,
    is_fixed,
    log,
    quicksum,
)
from pyomo.core.expr import SumExpression

from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors
from maintopt.plan import Limits
from maintopt.policies import Costs
from maintopt.problem.groups import with_groups
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import CVaR, MeanSquare, Statistic, WorstCase

Rewrite = Callable[[Floats, Ints], Floats]
"""Gives the rates of some cases their final form, given the asset of each."""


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
        rewritten: Rewrite | None = None,
    ) -> None:
        """`costs` may hold Pyomo parameters. `start` is each cell's value at the first point."""
        self.block, self.problem = block, problem
        self.start = problem.totals(start)
        cells, owner, (distinct, place) = problem.cells, problem.case_owner, frequencies
        regret_offset = cells.regret_offset * (quantity == 0)
        name, fleet = problem.quantities[quantity], cells.fleet
        alike = fleet.linear_rates and not problem.groups
        differences = fleet.costs.weights(name) if alike else [np.arange(fleet.size)]
        first, kind = distinct_rows(place, owner, *differences, regret_offset)
        cases = replace(fleet, costs=costs).take(first).rate(name, distinct[:, place[first]])
        cases = rewritten(cases, owner[first]) if rewritten else cases
        if problem.groups:
            priced = replace(fleet, costs=costs)
            grouped = with_groups(
                problem.groups, name, cases[kind], priced, owner, distinct[:, place]
            )
            cases = grouped[first]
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

    def distinct(self, most: int | None, levels: Floats | None = None) -> list[int]:
        """The scenarios with distinct totals; with `most`, only that many of the highest."""
        levels = self.start if levels is None else levels
        found: dict[bytes, int] = {}
        order = np.argsort(-levels, kind="stable")
        if most is not None and len(order) > most:
            order = order[levels[order] >= 0.98 * levels[order[0]]]
        for scenario in order.tolist():
            kinds = self._cell_kind[self.problem.scenarios.cell[scenario]]
            found.setdefault(kinds.tobytes() + levels[scenario].tobytes(), scenario)
            if len(found) == most:
                break
        return sorted(found.values())

    def scale(self, size: float, *components: Any) -> None:
        """Have the solver see sums of this size so that the average asset's part is about 1."""
        for component in components:
            self.block.scaling_factor.set_value(component, self.problem.size / (abs(size) or 1.0))

    def _expressions(self, cells: Ints) -> Floats:
        for cell in cells[self._unbuilt[cells]]:
            self._cells[cell], self._unbuilt[cell] = self._epigraph_variable(cell), False
        return self._cells[cells]

    def _epigraph_variable(self, cell: int) -> Any:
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


def add_totals(
    block: Any,
    problem: Problem,
    costs: Costs,
    interval: Floats,
    frequencies: tuple[Floats, Ints],
    start: Floats,
    rewritten: Rewrite | None = None,
) -> list[Totals]:
    """The objective's `Totals`, then each limit's. Adds the block `robust` for what they need."""
    block.robust = Block()
    return [
        Totals(block, problem, quantity, costs, interval, frequencies, values, rewritten)
        for quantity, values in enumerate(problem.values(start))
    ]


def add_targets(block: Any, limits: Limits) -> list[Any]:
    """Add a mutable Param for each target, and return the ceilings in the problem's order."""
    ceilings = []
    if limits.mission_time is not None:
        block.mission_time = Param(
            initialize=limits.mission_time, mutable=True, within=PositiveReals
        )
    if limits.reliability is not None:
        block.reliability_target = Param(
            initialize=limits.reliability, mutable=True, within=UnitInterval
        )
        ceilings.append(-log(block.reliability_target) / block.mission_time)
    for name in ("downtime", "budget"):
        if (target := getattr(limits, name)) is not None:
            parameter = Param(initialize=target, mutable=True, within=PositiveReals)
            block.add_component(f"{name}_target", parameter)
            ceilings.append(parameter)
    return ceilings


def add_limits(totals: list[Totals], ceilings: list[Any], most_rows: int | None = None) -> None:
    """Add a constraint for each limit, indexed by the scenarios s in which its total differs.

    | Component | Meaning |
    | --- | --- |
    | `reliability_limit[s]` | Σ θ ≤ −ln(target) / mission time |
    | `downtime_limit[s]` | Σ downtime fraction ≤ target |
    | `budget_limit[s]` | Σ preventive spend rate ≤ target |
    """
    for limit, sums, ceiling in zip(totals[0].problem.limits, totals[1:], ceilings, strict=True):
        bodies = {scenario: sums.of(scenario) for scenario in sums.distinct(most_rows)}
        rows = {s: (None, body, ceiling) for s, body in bodies.items() if _varies(body)}
        sums.block.add_component(f"{limit.name}_limit", row := Constraint(list(rows), rule=rows))
        sums.scale(limit.ceiling, row)


def _varies(total: Any) -> bool:
    """Pyomo's `is_fixed` would walk the whole sum, although the first term usually settles it."""
    return not all(map(is_fixed, total.args))


def add_statistic(totals: Totals, most_rows: int | None = None) -> None:
    """Add `statistic`, the expression that the plan minimises."""
    statistic = totals.problem.statistic
    value = statistic_algebra(statistic, totals, most_rows)
    totals.block.statistic = Expression(expr=0)  # Pyomo never frees a first expression.
    totals.block.statistic.set_value(statistic.reported(value))


@singledispatch
def statistic_algebra(statistic: Statistic, totals: Totals, most_rows: int | None) -> Any:
    """The mean, which adds nothing. Only `most_rows` scenarios need a row in a worst case."""
    return totals.weighted(totals.problem.cell_weights(statistic.weight))


@statistic_algebra.register
def _worst(statistic: WorstCase, totals: Totals, most_rows: int | None) -> Any:
    """Adds the variable `worst`, and `worst_floor[s]`: total of s (over its benchmark) ≤ worst."""
    robust, units = totals.block.robust, statistic.units
    start = float(statistic.value(totals.start))
    robust.worst = Var(initialize=start)
    rows = {
        scenario: float(units[scenario]) * totals.of(scenario) <= robust.worst
        for scenario in totals.distinct(most_rows, units * totals.start)
        if units[scenario]
    }
    robust.worst_floor = Constraint(list(rows), rule=rows)
    totals.scale(start, robust.worst, robust.worst_floor)
    return robust.worst


@statistic_algebra.register
def _mean_square(statistic: MeanSquare, totals: Totals, most_rows: int | None) -> Any:
    """Adds `total[s]` and `total_sum[s]`. Squaring the sums themselves makes the Hessian dense."""
    robust, weights = totals.block.robust, _weights(statistic)
    robust.total = Var(list(weights), initialize=lambda _, s: float(totals.start[s]))
    robust.total_sum = Constraint(list(weights), rule=lambda _, s: totals.of(s) == robust.total[s])
    totals.scale(float(statistic.weight @ totals.start), robust.total, robust.total_sum)
    return quicksum(weight * robust.total[s] ** 2 for s, weight in weights.items())


@statistic_algebra.register
def _cvar(statistic: CVaR, totals: Totals, most_rows: int | None) -> Any:
    """Adds `threshold`, `excess[s]` and `excess_floor[s]`: total of s ≤ threshold + excess."""
    robust, weights = totals.block.robust, _weights(statistic)
    start = float(totals.start[statistic.slopes(totals.start) > 0].min())
    robust.threshold = Var(initialize=start, within=NonNegativeReals)
    excess = {s: max(float(totals.start[s]) - start, 0.0) for s in weights}
    robust.excess = Var(list(weights), initialize=excess, within=NonNegativeReals)
    rows = {s: totals.of(s) <= robust.threshold + robust.excess[s] for s in weights}
    robust.excess_floor = Constraint(list(rows), rule=rows)
    totals.scale(start, robust.threshold, robust.excess, robust.excess_floor)
    return robust.threshold + quicksum(
        weight / statistic.share * robust.excess[s] for s, weight in weights.items()
    )


def _weights(statistic: Statistic) -> dict[int, float]:
    return {int(s): float(statistic.weight[s]) for s in np.flatnonzero(statistic.weight)}

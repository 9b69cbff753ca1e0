"""Each statistic as Pyomo algebra. What it needs beside its expression goes on `block.robust`."""

from functools import singledispatch
from typing import Any

import numpy as np
from pyomo.core import Constraint, NonNegativeReals, Var, quicksum

from maintopt.model.totals import Totals
from maintopt.problem.statistics import CVaR, MeanSquare, Statistic, WorstCase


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
def _tail(statistic: CVaR, totals: Totals, most_rows: int | None) -> Any:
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

"""Each statistic as Pyomo algebra. What it needs beside its expression goes on `block.robust`."""

from functools import singledispatch
from typing import Any

from pyomo.core import Constraint, Var

from maintopt.nlp.totals import Totals
from maintopt.plan.statistics import Statistic, Worst


@singledispatch
def statistic_algebra(statistic: Statistic, totals: Totals, most_rows: int | None) -> Any:
    """The mean, which adds nothing. Only `most_rows` scenarios need a row of their own."""
    return totals.weighted(totals.programme.cell_weights(statistic.weight))


@statistic_algebra.register
def _worst(statistic: Worst, totals: Totals, most_rows: int | None) -> Any:
    """Adds the variable `worst`, and `worst_floor[s]`: total of s ≤ worst."""
    robust, start = totals.block.robust, float(totals.start.max())
    robust.worst = Var(initialize=start)
    rows = {s: totals.of(s) <= robust.worst for s in totals.distinct(most_rows)}
    robust.worst_floor = Constraint(list(rows), rule=rows)
    totals.scale(start, robust.worst, robust.worst_floor)
    return robust.worst

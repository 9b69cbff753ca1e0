"""A problem on a Pyomo block that has its intervals: the totals, the limits and the statistic."""

from typing import Any

from pyomo.core import Block, Constraint, Expression, is_fixed

from maintopt.model.statistics import statistic_algebra
from maintopt.model.totals import Totals
from maintopt.numerics import Floats, Ints
from maintopt.policies import Costs
from maintopt.problem.problem import Problem


def add_totals(
    block: Any,
    problem: Problem,
    costs: Costs,
    interval: Floats,
    frequencies: tuple[Floats, Ints],
    start: Floats,
) -> list[Totals]:
    """The objective's `Totals`, then each limit's. Adds the block `robust` for what they need."""
    block.robust = Block()
    return [
        Totals(block, problem, quantity, costs, interval, frequencies, values)
        for quantity, values in enumerate(problem.values(start))
    ]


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
    totals.block.statistic = Expression(expr=statistic.reported(value))

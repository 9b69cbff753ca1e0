"""A problem as linear Pyomo components: each asset is a convex combination of its `Points`.

    interval = Σ wₖ·Tₖ      each rate = Σ wₖ·rate(Tₖ)      Σ wₖ = 1

| Symbol | Component | Meaning |
| --- | --- | --- |
| Tₖ | | The breakpoints, or the intervals to choose from |
| wₖ | `chosen[a, T]` | Binary, for a choice of intervals |
| wₖ | `linear.share[a, T]` | Above 0 for at most two neighbours (SOS2), by `linear.digit` |
"""

from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    Block,
    Constraint,
    Expression,
    NonNegativeReals,
    Param,
    Set,
    UnitInterval,
    Var,
    quicksum,
)

from maintopt.model.breakpoints import Points
from maintopt.model.totals import add_targets
from maintopt.numerics import Floats
from maintopt.plan import Plan
from maintopt.policies import QUANTITIES
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import CVaR

_ROW_SIZE = 1e3
"""Rows are scaled to this, so that a solver's absolute tolerance is a negligible share of them."""


def add_linear_block(
    block: Any, plan: Plan, problem: Problem, points: list[Points], endless: Floats
) -> None:
    """`endless` is the value that each `interval` takes when its asset runs to failure."""
    by_name = dict(zip(plan.table.names.tolist(), points, strict=True))
    block.assets = Set(initialize=list(by_name))
    weights = _add_weights(block, by_name)
    finite = {
        name: np.where(np.isinf(own.interval), far, own.interval)
        for (name, own), far in zip(by_name.items(), endless, strict=True)
    }
    block.interval = Var(
        block.assets, bounds={name: (at[0].item(), at[-1].item()) for name, at in finite.items()}
    )
    links = {
        name: _dot(at / at[0], weights[name]) == block.interval[name] / float(at[0])
        for name, at in finite.items()
    }
    block.linear.interval_link = Constraint(block.assets, rule=links)
    idle = {n: weights[n][-1] if np.isinf(p.interval[-1]) else 0 for n, p in by_name.items()}
    block.run_to_failure = Expression(block.assets, initialize=idle)
    for column, quantity in enumerate(QUANTITIES):
        rates = {name: _dot(own.rates[:, column], weights[name]) for name, own in by_name.items()}
        block.add_component(f"asset_{quantity}", each := Expression(block.assets, initialize=rates))
        block.add_component(quantity, Expression(expr=quicksum(each.values())))
    block.asset_error = Param(block.assets, initialize={n: p.error for n, p in by_name.items()})
    block.error = Param(initialize=max(own.error for own in points))

    variables = [weight for own in weights.values() for weight in own]
    ceilings = add_targets(block, plan.limits)
    for number, (limit, ceiling) in enumerate(zip(problem.limits, ceilings, strict=True), 1):
        scale, totals = _ROW_SIZE / limit.ceiling, _totals(problem, points, number)
        rows = {
            s: (None, _dot(scale * totals[s], variables), scale * ceiling)
            for s in _distinct(totals)
            if totals[s].any()
        }
        block.add_component(f"{limit.name}_limit", Constraint(list(rows), rule=rows))
    block.robust = Block()
    size = sum(own.cells[:, 0].max(axis=1).min() for own in points) or 1.0
    totals = _totals(problem, points, 0)
    block.statistic = Expression(expr=_statistic(block.robust, problem, totals, variables, size))


def _dot(coefficients: Floats, variables: list[Any]) -> Any:
    return quicksum(c * v for c, v in zip(coefficients.tolist(), variables, strict=True) if c)


def _add_weights(block: Any, points: dict[str, Points]) -> dict[str, list[Any]]:
    """Add the variables that pick a point, or a place between two neighbours, for each asset."""
    index = {name: [(name, at) for at in own.interval.tolist()] for name, own in points.items()}
    block.chosen = Var([k for n in index if not points[n].joined for k in index[n]], within=Binary)
    block.linear = linear = Block()
    linear.share = Var(
        [k for n in index if points[n].joined for k in index[n]], within=UnitInterval
    )
    weights = {
        name: [(linear.share if own.joined else block.chosen)[key] for key in index[name]]
        for name, own in points.items()
    }
    linear.whole = Constraint(block.assets, rule={n: quicksum(w) == 1 for n, w in weights.items()})

    digits = {name: _gray_code_sides(own.interval) for name, own in points.items() if own.joined}
    linear.digit = Var([(n, d) for n in digits for d in range(len(digits[n]))], within=Binary)
    rows = {}
    for name, place in linear.digit:
        digit, (ones, zeros) = linear.digit[name, place], digits[name][place]
        rows[name, place, 1] = _dot(ones, weights[name]) <= digit
        rows[name, place, 0] = _dot(zeros, weights[name]) <= 1 - digit
    linear.neighbours = Constraint(list(rows), rule=rows)
    return weights


def _gray_code_sides(interval: Floats) -> Floats:
    """By binary digit, the points that need it to be 1, and those that need it to be 0.

    Segments are numbered in a Gray code, so n of them take log₂ n binaries (Vielma and Nemhauser,
    Mathematical Programming 128, 2011). Running to failure is a segment by itself.
    """
    points, last = np.arange(len(interval)), max(int(np.isfinite(interval).sum()) - 2, 0)
    sides = np.where(np.isinf(interval), last + 1, np.clip([points - 1, points], 0, last))
    places = np.arange(int(sides.max()).bit_length())[:, None, None]
    bits = (sides ^ sides >> 1) >> places & 1
    return np.stack([bits.min(axis=1), 1 - bits.max(axis=1)], axis=1)


def _totals(problem: Problem, points: list[Points], quantity: int) -> Floats:
    """By scenario, what each point adds to the total of a quantity."""
    own = problem.scenarios.cell - np.searchsorted(problem.owner, np.arange(problem.size))
    return np.vstack([p.cells[:, quantity, own[:, asset]] for asset, p in enumerate(points)]).T


def _distinct(totals: Floats) -> list[int]:
    return sorted(np.unique(totals, axis=0, return_index=True)[1].tolist())


def _statistic(
    robust: Any, problem: Problem, totals: Floats, variables: list[Any], size: float
) -> Any:
    """The mean, max or cvar. The variables on `robust` count in thousandths of `size`."""
    statistic, unit = problem.statistic, float(size) / _ROW_SIZE
    if statistic.linear:
        return _dot(statistic.weight @ totals, variables)
    if not isinstance(statistic, CVaR):
        robust.worst = Var(within=NonNegativeReals)
        rows = {s: _dot(totals[s] / unit, variables) <= robust.worst for s in _distinct(totals)}
        robust.worst_floor = Constraint(list(rows), rule=rows)
        return unit * robust.worst
    used = np.flatnonzero(statistic.weight).tolist()
    robust.threshold = Var(within=NonNegativeReals)
    robust.excess = Var(used, within=NonNegativeReals)
    rows = {
        s: _dot(totals[s] / unit, variables) <= robust.threshold + robust.excess[s] for s in used
    }
    robust.excess_floor = Constraint(used, rule=rows)
    tail = _dot(statistic.weight[used] / statistic.share, list(robust.excess.values()))
    return unit * (robust.threshold + tail)

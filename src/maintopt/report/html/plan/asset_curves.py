"""Each asset's own objective as a function of its interval, with what is to be marked on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.numerics import Curve, Floats, Ints
from maintopt.plan import Plan, allowed
from maintopt.problem.fleet import HUGE
from maintopt.problem.problem import OBJECTIVES, Problem
from maintopt.report.figures import Units
from maintopt.results.bands import own_objective
from maintopt.results.result import Result
from maintopt.solvers.robust.robust_problem import solve_problem

_MOST_NOISY_ASSETS = 2000
"""A band under noise needs the solve's own scenarios, which only solving again can give."""
_UNDER_NOISE = {
    "mean": "Mean {}",
    "max": "Worst {}",
    "cvar": "Mean of worst {}s",
    "mse": "Mean squared {}",
    "asset_mse": "Mean squared {}",
    "regret": "Worst {}",
}


@dataclass(frozen=True)
class AssetCurve:
    """One asset's curve, and what is marked on it."""

    row: Any
    curve: Curve
    axis: str
    decision: float
    """Infinite for run to failure."""
    by_depth: bool
    low: float
    high: float
    today: float
    mean_life: float
    choices: tuple[float, ...]
    with_band: bool


def as_solved(plan: Plan) -> bool:
    """Whether the curves are those that the bands belong to, or only those at the stated inputs."""
    return plan.factors is None or len(plan.table) <= _MOST_NOISY_ASSETS


def asset_curves(result: Result, rows: Ints) -> Iterator[AssetCurve]:
    plan, table = result.plan, result.plan.table
    noisy = plan.factors is not None and as_solved(plan)
    solved = solve_problem(plan, Problem.nominal(plan)).problem if noisy else None
    for at in rows:
        row, only = result.assets.iloc[at], np.array([at])
        objective = OBJECTIVES[plan.objective]
        priced = not math.isnan(row[objective])
        stated = Problem.certain(table.take(only), objective if priced else "failure_rate")
        own = solved.take(only) if solved else stated
        axis, scale = _axis(plan, noisy) if priced else (_failure_axis(plan), 1.0)
        by_depth = not math.isnan(table["repair_interval"][at])
        decision = row["interval"] + (row["repair_age"] if by_depth else 0.0)
        yield AssetCurve(
            row,
            _curve(own if priced else stated, scale),
            axis,
            math.inf if math.isnan(decision) else decision,
            by_depth,
            float(own.low[0]),
            float(own.high[0]),
            math.nan if by_depth else table["current_interval"][at],
            float(stated.cells.fleet.mean_lives()[0]),
            tuple(table.texts[allowed.KEY][at]) if allowed.KEY in table.texts else (),
            priced and as_solved(plan) and not by_depth and not math.isnan(decision),
        )


def _curve(problem: Problem, scale: float) -> Curve:
    own = own_objective(problem)(np.arange(1))

    def curve(interval: Floats) -> Floats:
        values = own(np.asarray(interval, dtype=float)[:, None])[:, 0]
        return np.where(values < 1e-20 * HUGE, values * scale, np.nan)

    return curve


def _axis(plan: Plan, noisy: bool) -> tuple[str, float]:
    """The title of the curve's axis, and the factor that brings values into its unit."""
    statistic, name = plan.robust.statistic if noisy else "", plan.objective
    quantity = _UNDER_NOISE[statistic].format(name) if noisy else name.capitalize()
    unit, scale = Units.of(plan).plotted
    if statistic == "regret":
        return f"{quantity} (times the least)", 1.0
    if statistic.endswith("mse"):
        return f"{quantity} ({unit})²", scale**2
    return f"{quantity} ({unit})", scale


def _failure_axis(plan: Plan) -> str:
    return f"Failures ({Units.of(plan).per_heading})"

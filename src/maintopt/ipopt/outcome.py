"""How a solve ended, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.ipopt.derivatives import Derivatives
from maintopt.ipopt.folding import Floats
from maintopt.ipopt.model import Model
from maintopt.ipopt.problem import ScaledProblem

# IPOPT's return codes.
SOLVED, ACCEPTABLE, INFEASIBLE, TINY_STEP, DIVERGING, STOPPED, SQUARE_SOLVED = range(7)
ITERATION_LIMIT, RESTORATION_FAILED, STEP_FAILED, CPU_LIMIT, WALL_LIMIT = range(-1, -6, -1)
TOO_FEW_DEGREES, INVALID_PROBLEM, INVALID_OPTION, INVALID_NUMBER = range(-10, -14, -1)
CONVERGED = (SOLVED, ACCEPTABLE)
STALLED = (TINY_STEP, RESTORATION_FAILED, STEP_FAILED)
LIMITS = (ITERATION_LIMIT, CPU_LIMIT, WALL_LIMIT)

WAITED_TOO_LONG = "Time limit exceeded while waiting for another thread's solve."

# The relative error of a row that is due to rounding alone.
_ROUNDING = 1e-13


@dataclass
class Outcome:
    """How a solve ended. Multipliers are the objective's slopes with respect to the bounds."""

    code: int
    message: str
    x: Floats
    objective: float
    duals: Floats
    lower_multipliers: Floats
    upper_multipliers: Floats
    rows: Floats
    """The value of each constraint's body."""
    residuals: Floats
    """The part of each variable's slope that the multipliers do not explain."""
    is_feasible: bool = False
    iterations: int = 0
    seconds: float = 0.0


def broken_rows(model: Model, values: Floats, tolerance: float) -> np.ndarray:
    """Which rows miss a bound by more than the tolerance, which applies after scaling."""
    excess = np.maximum(model.row_lower - values, values - model.row_upper)
    return excess > tolerance / np.nan_to_num(model.row_scales, nan=1.0) + _ROUNDING * abs(values)


def outcome_at(
    problem: ScaledProblem, code: int, message: str, x: Floats, info: Mapping[str, Any] | None
) -> Outcome:
    """The outcome at a point. `info` is what cyipopt returned, if IPOPT ran."""
    model, derivatives = problem.model, problem.model.full_derivatives
    values, jacobian = derivatives.values_and_jacobian(x)
    duals = np.zeros(values.size)
    if info is not None:
        duals[problem.rows] = -info["mult_g"] * problem.row_scales / problem.objective_factor

    # IPOPT never saw variables with equal bounds. Their multipliers are the Lagrangian's slopes.
    slopes = _lagrangian_slopes(derivatives, jacobian, duals, x.size)
    lower = np.where(model.sense * slopes > 0, slopes, 0.0)
    upper = np.where(model.sense * slopes < 0, slopes, 0.0)
    if info is not None:
        unscale = problem.variable_scales / problem.objective_factor
        lower[problem.free] = info["mult_x_L"] * unscale
        upper[problem.free] = -info["mult_x_U"] * unscale

    if derivatives is not model.derivatives:
        values, jacobian = model.derivatives.values_and_jacobian(x)
        slopes = _lagrangian_slopes(model.derivatives, jacobian, duals, x.size)
    residuals = slopes - lower - upper
    return Outcome(
        code, message, x, float(values[0]), duals[1:], lower, upper, values[1:], residuals
    )


def _lagrangian_slopes(
    derivatives: Derivatives, jacobian: Floats, duals: Floats, size: int
) -> Floats:
    weights = np.concatenate([[1.0], -duals[1:]])[derivatives.jacobian_rows]
    parts = np.where(weights == 0, 0.0, weights * jacobian)
    return np.bincount(derivatives.jacobian_columns, parts, size).astype(float, copy=False)

"""Call IPOPT on a model, and return its answer in the user's units."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cyipopt
import numpy as np

from maintopt.ipopt.derivatives import Floats
from maintopt.ipopt.model import Model
from maintopt.ipopt.options import DEFAULTS, Setting
from maintopt.ipopt.problem import Callbacks, ScaledProblem
from maintopt.ipopt.runtime import Interruption, Log

# IPOPT's return codes.
SOLVED, ACCEPTABLE, INFEASIBLE, TINY_STEP, DIVERGING, STOPPED, SQUARE_SOLVED = range(7)
ITERATION_LIMIT, RESTORATION_FAILED, STEP_FAILED, CPU_LIMIT, WALL_LIMIT = range(-1, -6, -1)
TOO_FEW_DEGREES, INVALID_PROBLEM, INVALID_OPTION, INVALID_NUMBER = range(-10, -14, -1)
_CONVERGED = (SOLVED, ACCEPTABLE)
_STALLED = (TINY_STEP, RESTORATION_FAILED, STEP_FAILED)

_SMALL_OBJECTIVE = 0.1
_STEEP_OBJECTIVE = 100.0
# A scale that is wrong by more than this factor is corrected, and the model solved again.
_RESCALE_FACTOR = 10.0
# Near the minimum of x**4 the objective looks tiny at every scale.
_MAX_REFINEMENTS = 3
_REFINEMENT_ITERATIONS = 100
_SAME_POINT = 1e-2
_NO_LIMIT = 1e20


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
    iterations: int = 0
    seconds: float = 0.0


def run(
    model: Model,
    options: Mapping[str, Setting],
    deadline: float,
    log: Log,
    interruption: Interruption,
) -> Outcome:
    """Solve, stopping when `time.perf_counter()` passes the deadline."""
    with np.errstate(all="ignore"):  # IPOPT is told of every NaN that matters
        problem = ScaledProblem(model)
        settings = {**DEFAULTS, **options}
        if not np.isnan(model.row_scales[0]):
            settings.setdefault("nlp_scaling_method", "none")
        outcome = _presolve(problem, float(settings["tol"]))
        if outcome is not None:
            log.write(f"IPOPT was not called. {outcome.message}\n")
            return outcome
        solve = partial(_solve, problem, deadline, log, interruption)
        if np.isnan(model.row_scales[0]):
            return _solve_choosing_scale(problem, solve, settings)
        return solve(model.start, settings)


def _presolve(problem: ScaledProblem, tolerance: float) -> Outcome | None:
    """The outcome, if the bounds and the constant rows alone decide it."""
    model = problem.model
    values, _ = model.derivatives.values_and_jacobian(model.start)
    is_constant = np.ones(values.size, dtype=bool)
    is_constant[problem.rows] = False
    is_constant[0] = problem.free.size == 0
    excess = np.maximum(model.row_lower - values, values - model.row_upper)
    allowed = tolerance * np.maximum(1 / np.nan_to_num(model.row_scales, nan=1.0), abs(values))
    broken = (model.row_lower > model.row_upper) | (is_constant & (excess > allowed))
    undefined = is_constant & ~np.isfinite(values)

    if (crossed := np.flatnonzero(model.lower > model.upper)).size:
        code, message = INFEASIBLE, f'The bounds of "{model.variables[crossed[0]].name}" cross.'
    elif undefined.any():
        code, message = INVALID_NUMBER, f"The {model.row_name(undefined.argmax())} is undefined."
    elif broken.any():
        code, message = INFEASIBLE, f"The {model.row_name(broken.argmax())} can never hold."
    elif problem.free.size == 0:
        code, message = SOLVED, "No variable is free, and every constraint holds."
    else:
        return None
    return _outcome(problem, code, message, model.start, None)


def _solve_choosing_scale(
    problem: ScaledProblem, solve: Callable[..., Outcome], settings: dict[str, Setting]
) -> Outcome:
    """Scale the objective by its size at the start, and solve again while that proves misleading.

    IPOPT's tolerances are absolute, so a tiny objective would look converged anywhere. So would an
    ordinary one that was scaled down because it is very steep at the starting point.
    """
    start = problem.model.start
    value, slope, curvature = problem.objective_sizes(problem.scaled(start))
    problem.objective_scale = _scale_for(np.max([value, slope, curvature]), slope)
    outcome = solve(start, settings)
    refinements = 0
    while refinements < _MAX_REFINEMENTS and (scale := _better_scale(problem, outcome)):
        is_refinement = problem.objective_scale >= 1
        refinements += is_refinement
        problem.objective_scale = scale
        remaining = _remaining(settings, outcome)
        if is_refinement:
            remaining["max_iter"] = min(int(remaining["max_iter"]), _REFINEMENT_ITERATIONS)
        again = solve(outcome.x, remaining)
        iterations, seconds = outcome.iterations + again.iterations, outcome.seconds + again.seconds
        failed = outcome.code in _CONVERGED and again.code in (*_STALLED, ITERATION_LIMIT)
        stayed = np.allclose(
            problem.scaled(again.x), problem.scaled(outcome.x), _SAME_POINT, _SAME_POINT
        )
        if is_refinement and failed and stayed and iterations < int(settings["max_iter"]):
            # The larger scale only magnified rounding errors.
            return replace(outcome, iterations=iterations, seconds=seconds)
        outcome = replace(again, iterations=iterations, seconds=seconds)
    return outcome


def _better_scale(problem: ScaledProblem, outcome: Outcome) -> float | None:
    """The scale that suits the point reached, if the one used was far too lax or too strict."""
    if outcome.code not in (*_CONVERGED, *_STALLED):
        return None
    value, slope, curvature = problem.objective_sizes(problem.scaled(outcome.x))
    suited = _scale_for(np.max([value, slope, curvature]), max(slope, curvature))
    used = problem.objective_scale
    too_lax = suited > _RESCALE_FACTOR * used
    too_strict = outcome.code in _STALLED and used > _RESCALE_FACTOR * max(suited, 1.0)
    return suited if too_lax or too_strict else None


def _remaining(settings: dict[str, Setting], spent: Outcome) -> dict[str, Setting]:
    remaining = {**settings, "max_iter": max(int(settings["max_iter"]) - spent.iterations, 0)}
    for limit in settings.keys() & {"max_wall_time", "max_cpu_time"}:
        remaining[limit] = max(float(settings[limit]) - spent.seconds, 1e-9)
    return remaining


def _scale_for(size: float, steepness: float) -> float:
    if np.finfo(float).tiny < size < _SMALL_OBJECTIVE:
        return 1 / size
    return _STEEP_OBJECTIVE / steepness if _STEEP_OBJECTIVE < steepness < np.inf else 1.0


def _solve(
    problem: ScaledProblem,
    deadline: float,
    log: Log,
    interruption: Interruption,
    start: Floats,
    settings: Mapping[str, Setting],
) -> Outcome:
    model, callbacks = problem.model, Callbacks(problem, log, interruption)
    allowed = min(float(settings.get("max_wall_time", _NO_LIMIT)), deadline - time.perf_counter())
    ipopt = cyipopt.Problem(
        n=problem.free.size,
        m=problem.rows.size,
        problem_obj=callbacks,
        lb=problem.scaled(model.lower),
        ub=problem.scaled(model.upper),
        cl=model.row_lower[problem.rows] * problem.row_scales,
        cu=model.row_upper[problem.rows] * problem.row_scales,
    )
    with log.following() as output_file, interruption.deferred(), closing(ipopt):
        for name, setting in {
            **settings,
            "max_wall_time": max(allowed, 1e-9),
            "print_level": 0,
            "file_print_level": settings.get("file_print_level", settings["print_level"]),
            "output_file": output_file,
        }.items():
            ipopt.add_option(name, setting)
        began = time.perf_counter()
        y, info = ipopt.solve(problem.scaled(start))
        seconds = time.perf_counter() - began
    x = np.clip(problem.unscaled(y), model.lower, model.upper)
    message = (
        "Time limit exceeded." if info["status"] == WALL_LIMIT else info["status_msg"].decode()
    )
    outcome = _outcome(problem, info["status"], message, x, info)
    outcome.iterations, outcome.seconds = callbacks.iterations, seconds
    return outcome


def _outcome(
    problem: ScaledProblem, code: int, message: str, x: Floats, info: Mapping[str, Any] | None
) -> Outcome:
    model, derivatives = problem.model, problem.model.derivatives
    values, jacobian = derivatives.values_and_jacobian(x)
    duals = np.zeros(values.size)
    if info is not None:
        duals[problem.rows] = -info["mult_g"] * problem.row_scales / problem.objective_factor

    # IPOPT never saw variables with equal bounds. Their multipliers are the Lagrangian's slopes.
    weights = np.concatenate([[1.0], -duals[1:]])[derivatives.jacobian_rows]
    parts = np.where(weights == 0, 0.0, weights * jacobian)
    slopes = np.bincount(derivatives.jacobian_columns, parts, x.size)
    lower = np.where(model.sense * slopes > 0, slopes, 0.0)
    upper = np.where(model.sense * slopes < 0, slopes, 0.0)
    if info is not None:
        unscale = problem.variable_scales / problem.objective_factor
        lower[problem.free] = info["mult_x_L"] * unscale
        upper[problem.free] = -info["mult_x_U"] * unscale

    if code == INVALID_NUMBER and info is not None:
        undefined = ~np.isfinite(values)
        undefined[derivatives.jacobian_rows[~np.isfinite(jacobian)]] = True
        if undefined.any():
            message = (
                f"The {model.row_name(undefined.argmax())} or its slope is undefined at the point "
                "reached. Give its variables starting values and bounds within its domain."
            )
    return Outcome(code, message, x, float(values[0]), duals[1:], lower, upper)

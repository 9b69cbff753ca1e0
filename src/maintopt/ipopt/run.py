"""Call IPOPT on a model, as often as it takes to get an answer that can be trusted."""

import math
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

import cyipopt
import numpy as np

from maintopt.ipopt import outcome as codes
from maintopt.ipopt.divergence import follow_slope
from maintopt.ipopt.folding import Floats
from maintopt.ipopt.model import Model
from maintopt.ipopt.options import DEFAULTS, HALT_ON_ERROR, Setting
from maintopt.ipopt.outcome import CONVERGED, STALLED, Outcome, broken_rows, outcome_at
from maintopt.ipopt.problem import Callbacks, ScaledProblem
from maintopt.ipopt.runtime import Interruption, Log

_SMALL_OBJECTIVE = 0.1
_STEEP_OBJECTIVE = 100.0
# A scale that is wrong by more than this factor is corrected, and the model solved again.
_RESCALE_FACTOR = 10.0
# Near the minimum of x**4 the objective looks tiny at every scale.
_MAX_REFINEMENTS = 3
_REFINEMENT_ITERATIONS = 100
_SAME_POINT = 1e-2
_NO_LIMIT = 1e20
# The undefined evaluations after which a run with widened bounds is given up.
_PATIENCE = 200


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
        tolerance = float(settings["constr_viol_tol"])
        outcome = _presolve(problem, tolerance)
        if outcome is not None:
            log.write(f"IPOPT was not called. {outcome.message}\n")
            return outcome
        runs = _Runs(model, deadline, log, interruption)
        if np.isnan(model.row_scales[0]):
            outcome = _solve_choosing_scale(problem, runs, settings)
        else:
            outcome = runs.solve(problem, model.start, settings)
        outcome = follow_slope(problem, outcome, runs.solve, settings)
        return replace(outcome, iterations=runs.iterations, seconds=runs.seconds)


def _presolve(problem: ScaledProblem, tolerance: float) -> Outcome | None:
    """The outcome, if the bounds and the constant rows alone decide it."""
    model = problem.model
    values, _ = model.derivatives.values_and_jacobian(model.start)
    is_constant = np.ones(values.size, dtype=bool)
    is_constant[problem.rows] = False
    is_constant[0] = problem.free.size == 0
    broken = is_constant & broken_rows(model, values, tolerance)
    broken |= ~is_constant & (model.row_lower > model.row_upper)
    undefined = is_constant & ~np.isfinite(values)

    if (crossed := np.flatnonzero(model.lower > model.upper)).size:
        code = codes.INFEASIBLE
        message = f'The bounds of "{model.variables[crossed[0]].name}" cross.'
    elif undefined.any():
        code = codes.INVALID_NUMBER
        message = f"The {model.row_name(undefined.argmax())} is undefined."
    elif broken.any():
        code, message = codes.INFEASIBLE, f"The {model.row_name(broken.argmax())} can never hold."
    elif problem.free.size == 0:
        code, message = codes.SOLVED, "No variable is free, and every constraint holds."
    else:
        return None
    return outcome_at(problem, code, message, model.start, None)


class _Runs:
    """The runs of IPOPT in one solve, which share its limits on iterations and time."""

    def __init__(self, model: Model, deadline: float, log: Log, interruption: Interruption) -> None:
        self.iterations, self.seconds = 0, 0.0
        self._exact_bounds = False
        self._model, self._deadline = model, deadline
        self._log, self._interruption = log, interruption

    def solve(
        self, problem: ScaledProblem, start: Floats, settings: Mapping[str, Setting]
    ) -> Outcome:
        """One run, or two if IPOPT's widening of the bounds takes it outside a function's domain.

        It widens x ≥ 0 to x ≥ −1e-8, and then cannot settle on that bound if the model has x**1.5.
        """
        if settings.get(HALT_ON_ERROR) == "yes":
            return self._run(problem, start, settings, patience=1)[0]
        if "bound_relax_factor" not in settings and not self._exact_bounds:
            outcome, undefined = self._run(problem, start, settings, _PATIENCE)
            if not undefined or outcome.code in (*CONVERGED, codes.DIVERGING, *codes.LIMITS):
                return outcome
            self._exact_bounds = True
            self._log.write("A function was undefined. Solving again with exact bounds.\n")
        return self._run(problem, start, {"bound_relax_factor": 0.0, **settings}, math.inf)[0]

    def _run(
        self,
        problem: ScaledProblem,
        start: Floats,
        settings: Mapping[str, Setting],
        patience: float,
    ) -> tuple[Outcome, int]:
        """The outcome, and the number of evaluations that were undefined."""
        model, remaining = problem.model, self._remaining(settings)
        remaining.pop(HALT_ON_ERROR, None)
        callbacks = Callbacks(problem, self._log, self._interruption, patience)
        ipopt = cyipopt.Problem(
            n=problem.free.size,
            m=problem.rows.size,
            problem_obj=callbacks,
            lb=problem.scaled(model.lower),
            ub=problem.scaled(model.upper),
            cl=model.row_lower[problem.rows] * problem.row_scales,
            cu=model.row_upper[problem.rows] * problem.row_scales,
        )
        with self._log.following() as output_file, self._interruption.deferred(), closing(ipopt):
            for name, setting in {
                **remaining,
                "print_level": 0,
                "file_print_level": settings.get("file_print_level", settings["print_level"]),
                "output_file": output_file,
            }.items():
                ipopt.add_option(name, setting)
            began = time.perf_counter()
            y, info = ipopt.solve(problem.scaled(start))
            self.seconds += time.perf_counter() - began
        self.iterations += callbacks.iterations

        code, message = info["status"], info["status_msg"].decode()
        if callbacks.halted_at is not None:
            code = codes.INVALID_NUMBER
            message = _undefined(problem, callbacks.halted_at, "that IPOPT tried")
        elif code == codes.INVALID_NUMBER:
            message = _undefined(problem, y, "reached")
        elif code == codes.WALL_LIMIT:
            message = "Time limit exceeded."
        x = np.clip(problem.unscaled(y), model.lower, model.upper)
        outcome = outcome_at(problem, code, message, x, info)
        values = np.concatenate([[outcome.objective], outcome.rows])
        broken = broken_rows(self._model, values, float(settings["constr_viol_tol"]))
        outcome.is_feasible = bool(np.isfinite(values).all() and not broken.any())
        return outcome, callbacks.undefined

    def _remaining(self, settings: Mapping[str, Setting]) -> dict[str, Setting]:
        remaining = {**settings, "max_iter": max(int(settings["max_iter"]) - self.iterations, 0)}
        wall_time = float(settings.get("max_wall_time", _NO_LIMIT)) - self.seconds
        remaining["max_wall_time"] = max(min(wall_time, self._deadline - time.perf_counter()), 1e-9)
        if "max_cpu_time" in settings:
            remaining["max_cpu_time"] = max(float(settings["max_cpu_time"]) - self.seconds, 1e-9)
        return remaining


def _undefined(problem: ScaledProblem, y: Floats, which_point: str) -> str:
    model = problem.model
    values, jacobian = model.derivatives.values_and_jacobian(problem.unscaled(y))
    undefined = ~np.isfinite(values)
    undefined[model.derivatives.jacobian_rows[~np.isfinite(jacobian)]] = True
    what = "A second derivative"
    if undefined.any():
        what = f"The {model.row_name(undefined.argmax())} or its slope"
    return (
        f"{what} is undefined at the point {which_point}. "
        "Give its variables starting values and bounds within its domain."
    )


def _solve_choosing_scale(
    problem: ScaledProblem, runs: _Runs, settings: dict[str, Setting]
) -> Outcome:
    """Scale the objective by its size at the start, and solve again while that proves misleading.

    IPOPT's tolerances are absolute, so a tiny objective would look converged anywhere. So would an
    ordinary one that was scaled down because it is very steep at the starting point.
    """
    start, most = problem.model.start, int(settings["max_iter"])
    value, slope, curvature = problem.objective_sizes(problem.scaled(start))
    problem.objective_scale = _scale_for(np.max([value, slope, curvature]), slope)
    outcome = runs.solve(problem, start, settings)
    refinements = 0
    while refinements < _MAX_REFINEMENTS and (scale := _better_scale(problem, outcome)):
        used, problem.objective_scale = problem.objective_scale, scale
        is_refinement = used >= 1
        refinements += is_refinement
        limit = min(most, runs.iterations + _REFINEMENT_ITERATIONS) if is_refinement else most
        again = runs.solve(problem, outcome.x, {**settings, "max_iter": limit})
        failed = outcome.code in CONVERGED and again.code in (*STALLED, codes.ITERATION_LIMIT)
        stayed = np.allclose(
            problem.scaled(again.x), problem.scaled(outcome.x), _SAME_POINT, _SAME_POINT
        )
        if is_refinement and failed and stayed and runs.iterations < most:
            problem.objective_scale = used  # the larger scale only magnified rounding errors
            return outcome
        outcome = again
    return outcome


def _better_scale(problem: ScaledProblem, outcome: Outcome) -> float | None:
    """The scale that suits the point reached, if the one used was far too lax or too strict."""
    if outcome.code not in (*CONVERGED, *STALLED):
        return None
    value, slope, curvature = problem.objective_sizes(problem.scaled(outcome.x))
    suited = _scale_for(np.max([value, slope, curvature]), max(slope, curvature))
    used = problem.objective_scale
    too_lax = suited > _RESCALE_FACTOR * used
    too_strict = outcome.code in STALLED and used > _RESCALE_FACTOR * max(suited, 1.0)
    return suited if too_lax or too_strict else None


def _scale_for(size: float, steepness: float) -> float:
    if np.finfo(float).tiny < size < _SMALL_OBJECTIVE:
        return 1 / size
    return _STEEP_OBJECTIVE / steepness if _STEEP_OBJECTIVE < steepness < np.inf else 1.0

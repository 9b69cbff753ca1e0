"""Tell an optimum from a stop on a slope that flattens but never ends, as that of −log(x) does.

IPOPT stops where the slope is below its tolerance, here at x = 1e8, although each doubling of x
gains as much as the last. So the solve goes on with each large variable measured in units of its
own size. It then finds a real optimum further out, or the gain dies away, or the iterates diverge.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from maintopt.ipopt.folding import Floats
from maintopt.ipopt.options import Setting
from maintopt.ipopt.outcome import CONVERGED, DIVERGING, LIMITS, Outcome
from maintopt.ipopt.problem import ScaledProblem

# Beyond this size, a slope within the tolerance can hide a gain that is far outside it.
_LARGE = 100.0
# A variable is followed only if its bound lets it grow by this factor.
_ROOM = 2.0
# A gain that keeps this share of its first size is not dying away.
_LASTING = 0.1
_MAX_STRETCHES = 8
# Start where the last run stopped, and gain nothing from looser bounds.
_RESUME: dict[str, Setting] = {
    "mu_init": 1e-9,
    "bound_push": 1e-9,
    "bound_frac": 1e-9,
    "bound_relax_factor": 0.0,
}


def follow_slope(
    problem: ScaledProblem,
    outcome: Outcome,
    solve: Callable[[ScaledProblem, Floats, Mapping[str, Setting]], Outcome],
    settings: Mapping[str, Setting],
) -> Outcome:
    """The same outcome, unless it converged on a slope that leads much further."""
    if outcome.code not in CONVERGED or not _has_room(problem, outcome.x).any():
        return outcome
    tolerance = float(settings["tol"])
    first_gain = gain = _gain(problem, outcome)
    for _ in range(_MAX_STRETCHES):
        growing = _has_room(problem, outcome.x)
        if not (growing.any() and gain > _LARGE * tolerance):
            break
        further = solve(_stretched(problem, outcome.x), outcome.x, {**settings, **_RESUME})
        before, after = (abs(problem.scaled(point.x)) for point in (outcome, further))
        gained = problem.objective_factor * (outcome.objective - further.objective)
        if not gained > tolerance:
            break
        if further.code in (DIVERGING, *LIMITS) and (after > _ROOM * before)[growing].any():
            return further
        if further.code not in CONVERGED:
            break
        gain = _gain(problem, further)
        if after.max() > float(settings["diverging_iterates_tol"]) and gain > _LASTING * first_gain:
            name = problem.model.variables[problem.free[after.argmax()]].name
            message = f'The objective keeps improving as "{name}" grows. Give it a bound.'
            return replace(further, code=DIVERGING, message=message)
        if not further.is_feasible:
            break
        outcome = further
    return outcome


def _has_room(problem: ScaledProblem, x: Floats) -> np.ndarray:
    """For each free variable, whether it is large and may grow much larger."""
    model, y = problem.model, problem.scaled(x)
    outer_bound = np.where(y > 0, problem.scaled(model.upper), -problem.scaled(model.lower))
    return (abs(y) > _LARGE) & (outer_bound > _ROOM * abs(y))


def _gain(problem: ScaledProblem, outcome: Outcome) -> float:
    """The most that the scaled objective could gain from a relative change in a variable or row.

    It is zero at an optimum, where the Lagrangian is level and slack rows have no multiplier.
    """
    model, duals = problem.model, outcome.duals
    bound = np.where(model.sense * duals > 0, model.row_lower[1:], model.row_upper[1:])
    slack = np.where(np.isfinite(bound), outcome.rows - bound, outcome.rows)
    gains = np.concatenate([(outcome.x * outcome.residuals)[problem.free], duals * slack])
    return problem.objective_scale * float(abs(gains).max())


def _stretched(problem: ScaledProblem, x: Floats) -> ScaledProblem:
    """The problem with each variable and row that is large at `x` scaled down to 1."""
    model, derivatives = problem.model, problem.model.derivatives
    _, jacobian = derivatives.values_and_jacobian(x)
    row_sizes = np.zeros(model.row_scales.size)
    np.fmax.at(
        row_sizes, derivatives.jacobian_rows, abs(jacobian * x[derivatives.jacobian_columns])
    )
    row_scales = np.minimum(np.nan_to_num(model.row_scales, nan=1.0), 1 / row_sizes)
    row_scales[0] = problem.objective_scale
    variable_scales = np.minimum(np.nan_to_num(model.variable_scales, nan=1.0), 1 / abs(x))
    return ScaledProblem(replace(model, variable_scales=variable_scales, row_scales=row_scales))

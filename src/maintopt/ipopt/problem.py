"""The scaled minimisation that IPOPT sees, in the form that cyipopt calls."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from cyipopt import CyIpoptEvaluationError

from maintopt.ipopt.folding import Floats, Indices
from maintopt.ipopt.model import Model
from maintopt.ipopt.runtime import Interruption, Log


class ScaledProblem:
    """A model without the variables whose bounds are equal, and the rows that they make constant.

    Both would leave an interior-point method no interior. IPOPT's variables are `y`, the scaled
    free ones; the model's are `x`. `objective_scale` may be changed between solves.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._derivatives = derivatives = model.derivatives
        self._evaluated: tuple[Floats, Floats, Floats] | None = None

        is_free = model.lower < model.upper
        rows, columns = derivatives.jacobian_rows, derivatives.jacobian_columns
        self._in_gradient = np.flatnonzero(is_free[columns] & (rows == 0))
        self._in_jacobian = np.flatnonzero(is_free[columns] & (rows > 0))
        self._in_hessian = np.flatnonzero(
            is_free[derivatives.hessian_rows] & is_free[derivatives.hessian_columns]
        )
        self.free = np.flatnonzero(is_free)
        self.rows = np.unique(rows[self._in_jacobian])

        row_scales = np.nan_to_num(model.row_scales, nan=1.0)
        self.objective_scale = float(row_scales[0])
        self.row_scales = row_scales[self.rows]
        self.variable_scales = np.nan_to_num(model.variable_scales, nan=1.0)[self.free]

        renumbered = np.cumsum(is_free) - 1
        self._gradient_columns = renumbered[columns[self._in_gradient]]
        self._jacobian_rows = np.searchsorted(self.rows, rows[self._in_jacobian])
        self._jacobian_columns = renumbered[columns[self._in_jacobian]]
        self._hessian_rows = renumbered[derivatives.hessian_rows[self._in_hessian]]
        self._hessian_columns = renumbered[derivatives.hessian_columns[self._in_hessian]]

    @property
    def objective_factor(self) -> float:
        return self.model.sense * self.objective_scale

    def scaled(self, x: Floats) -> Floats:
        return x[self.free] * self.variable_scales

    def unscaled(self, y: Floats) -> Floats:
        x = self.model.lower.copy()
        x[self.free] = y / self.variable_scales
        return x

    def objective_sizes(self, y: Floats) -> tuple[float, float, float]:
        """The largest value, slope and curvature of the objective, before its own scaling."""
        values, jacobian = self._derivatives.values_and_jacobian(self.unscaled(y))
        slopes = jacobian[self._in_gradient] / self.variable_scales[self._gradient_columns]
        curvatures = self._hessian(y, np.zeros(self.rows.size), 1.0)
        return abs(values[0]), abs(slopes).max(initial=0), abs(curvatures).max(initial=0)

    def _evaluate(self, y: Floats) -> tuple[Floats, Floats]:
        """IPOPT steps back from a bad value but gives up at a bad slope, so check both at once."""
        if self._evaluated is None or not np.array_equal(y, self._evaluated[0]):
            values, jacobian = self._derivatives.values_and_jacobian(self.unscaled(y))
            for needed in (values, jacobian[self._in_gradient], jacobian[self._in_jacobian]):
                _require_finite(needed)
            self._evaluated = y.copy(), values, jacobian
        return self._evaluated[1:]

    def _hessian(self, y: Floats, multipliers: Floats, objective_weight: float) -> Floats:
        weights = np.zeros(self.model.row_scales.size)
        weights[0] = objective_weight
        weights[self.rows] = multipliers * self.row_scales
        entries = self._derivatives.hessian(self.unscaled(y), weights)[self._in_hessian]
        scales = self.variable_scales
        return entries / scales[self._hessian_rows] / scales[self._hessian_columns]

    def objective(self, y: Floats) -> float:
        return self.objective_factor * self._evaluate(y)[0][0]

    def gradient(self, y: Floats) -> Floats:
        gradient = np.zeros(y.size)
        gradient[self._gradient_columns] = self._evaluate(y)[1][self._in_gradient]
        return self.objective_factor * gradient / self.variable_scales

    def constraints(self, y: Floats) -> Floats:
        return self._evaluate(y)[0][self.rows] * self.row_scales

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._jacobian_rows, self._jacobian_columns

    def jacobian(self, y: Floats) -> Floats:
        entries = self._evaluate(y)[1][self._in_jacobian] * self.row_scales[self._jacobian_rows]
        return entries / self.variable_scales[self._jacobian_columns]

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._hessian_rows, self._hessian_columns

    def hessian(self, y: Floats, multipliers: Floats, objective_weight: float) -> Floats:
        entries = self._hessian(y, multipliers, objective_weight * self.objective_factor)
        _require_finite(entries)
        return entries


def _require_finite(entries: Floats) -> None:
    if not np.isfinite(entries).all():
        raise CyIpoptEvaluationError


class Callbacks:
    """The object whose methods cyipopt calls by name.

    They raise nothing but cyipopt's own evaluation error. Any other exception is recorded as an
    interruption, after which they all fail, and that stops IPOPT. They also all fail after
    `patience` undefined evaluations, and the point of the last one is kept as `halted_at`.
    """

    def __init__(
        self, problem: ScaledProblem, log: Log, interruption: Interruption, patience: float
    ) -> None:
        self.iterations = self.undefined = 0
        self.halted_at: Floats | None = None
        self._log, self._interruption, self._patience = log, interruption, patience
        self.objective = self._guarded(problem.objective)
        self.gradient = self._guarded(problem.gradient)
        self.constraints = self._guarded(problem.constraints)
        self.jacobian = self._guarded(problem.jacobian)
        self.hessian = self._guarded(problem.hessian)
        self.jacobianstructure = problem.jacobianstructure
        self.hessianstructure = problem.hessianstructure

    def intermediate(self, _mode: int, iteration: int, *_progress: Any) -> bool:
        self.iterations = iteration
        try:
            self._log.relay()
        except BaseException as error:
            self._interruption.record(error)
        return self._may_go_on()

    def _may_go_on(self) -> bool:
        return self._interruption.error is None and self.halted_at is None

    def _guarded(self, evaluate: Callable[..., Any]) -> Callable[..., Any]:
        # A cycle would leave CasADi's objects to be freed later, outside the lock.
        owner = weakref.proxy(self)

        def callback(y: Floats, *weights: Any) -> Any:
            if owner._may_go_on():
                try:
                    return evaluate(y, *weights)
                except CyIpoptEvaluationError:
                    owner.undefined += 1
                    if owner.undefined >= owner._patience:
                        owner.halted_at = y.copy()
                    raise
                except BaseException as error:
                    owner._interruption.record(error)
            raise CyIpoptEvaluationError

        return callback

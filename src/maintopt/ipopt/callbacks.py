"""The object that cyipopt calls. No exception but its own evaluation error leaves it."""

from collections.abc import Callable
from typing import Any

from cyipopt import CyIpoptEvaluationError

from maintopt.ipopt.interrupts import Interruption
from maintopt.ipopt.log import Log
from maintopt.ipopt.problem import ScaledProblem


class Callbacks:
    """cyipopt finds these by name. After an interruption they all fail, which stops IPOPT."""

    def __init__(self, problem: ScaledProblem, log: Log, interruption: Interruption) -> None:
        self.iterations = 0
        self._log = log
        self._interruption = interruption
        self.objective = _guarded(problem.objective, interruption)
        self.gradient = _guarded(problem.gradient, interruption)
        self.constraints = _guarded(problem.constraints, interruption)
        self.jacobian = _guarded(problem.jacobian, interruption)
        self.hessian = _guarded(problem.hessian, interruption)
        self.jacobianstructure = problem.jacobianstructure
        self.hessianstructure = problem.hessianstructure

    def intermediate(self, _mode: int, iteration: int, *_progress: Any) -> bool:
        self.iterations = iteration
        try:
            self._log.relay()
        except BaseException as error:
            self._interruption.record(error)
        return self._interruption.error is None


def _guarded(evaluate: Callable[..., Any], interruption: Interruption) -> Callable[..., Any]:
    def callback(*arguments: Any) -> Any:
        if interruption.error is None:
            try:
                return evaluate(*arguments)
            except CyIpoptEvaluationError:
                raise
            except BaseException as error:
                interruption.record(error)
        raise CyIpoptEvaluationError

    return callback

"""The object that `SolverFactory("maintopt.ipopt")` returns.

This module is imported while Pyomo is still loading, so all else is imported when it is used.
"""

import math
import os
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from pyomo.common.errors import ApplicationError
from pyomo.opt import OptSolver, SolverFactory, SolverResults

from maintopt.errors import InputError
from maintopt.ipopt.interrupts import Interruption

__all__ = ["IpoptSolver"]

NAME = "maintopt.ipopt"

# Neither MUMPS, IPOPT's linear solver, nor CasADi's symbols are thread-safe.
_LOCK = threading.Lock()
# On Windows, Ctrl-C does not end a wait for a lock.
_WAIT_SECONDS = 0.1


@SolverFactory.register(NAME, doc="IPOPT through cyipopt, with exact sparse derivatives")
class IpoptSolver(OptSolver):
    """Finds a local optimum of a continuous Pyomo model. `options` holds IPOPT's options.

    It reads `scaling_factor` Suffixes on any block, and fills the `dual`, `ipopt_zL_out` and
    `ipopt_zU_out` Suffixes of the block that it solves.
    """

    def __init__(
        self, options: Mapping[str, Any] | str | None = None, solver_io: str | None = None
    ) -> None:
        """No problem file is written, so `solver_io` has no effect."""
        super().__init__(type=NAME)
        self._capabilities.update(
            {"linear": True, "quadratic_objective": True, "quadratic_constraint": True}
        )
        if options:
            self.set_options(options)

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        from maintopt.ipopt.options import parsed

        self.options.update(parsed(options))

    def available(self, exception_flag: bool = False) -> bool:
        for package in ("casadi", "cyipopt"):
            try:
                import_module(package)
            except ImportError as error:
                if exception_flag:
                    raise ApplicationError(
                        f"{NAME} cannot import {package} ({error}). Reinstall maintopt with pip."
                    ) from error
                return False
        return True

    def version(self) -> tuple[int, ...]:
        """The version of IPOPT."""
        self.available(exception_flag=True)
        return tuple(import_module("cyipopt").IPOPT_VERSION)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        logfile: str | os.PathLike[str] | None = None,
        options: Mapping[str, Any] | str | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        load_solutions: bool = True,
        suffixes: Sequence[str] | None = None,
        report_timing: bool = False,
        warmstart: bool = False,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
        file_determinism: int | None = None,
    ) -> SolverResults:
        """Solve a model or block, starting from its variables' values.

        Check the results with `check_optimal_termination`: the last point is loaded after a limit
        or infeasibility too, though not after an error. `results.solver` also has `iterations`
        and `ipopt_seconds`. The last four arguments have no effect.
        """
        self.available(exception_flag=True)
        from maintopt.ipopt.log import open_log
        from maintopt.ipopt.model import read_model
        from maintopt.ipopt.options import checked, parsed
        from maintopt.ipopt.results import report, report_no_turn
        from maintopt.ipopt.run import run

        began = time.perf_counter()
        given = parsed(self.options) | parsed(options) | parsed(options_string)
        limit_option = given.pop("timelimit", None)  # where `pyomo solve` puts it
        deadline = began + _seconds(limit_option if timelimit is None else timelimit)
        output_file = given.pop("output_file", None)
        interruption = Interruption()

        def take_turn() -> SolverResults:
            with interruption.deferred():
                settings = checked(given)
            programme = read_model(model)
            with open_log(tee, logfile, output_file) as log:
                outcome = run(programme, settings, deadline, log, interruption)
            with interruption.deferred():  # never leave half a solution on the model
                return report(
                    model, programme, outcome, load=load_solutions, suffixes=suffixes or ()
                )

        with interruption.watching_signals():
            results = _in_turn(take_turn, deadline, interruption)
        if results is None:
            results = report_no_turn()
        results.solver.name = NAME
        results.solver.time = results.solver.wallclock_time = seconds = time.perf_counter() - began
        if report_timing:
            print(f"      {results.solver.ipopt_seconds:6.2f} seconds required for IPOPT")
            print(f"      {seconds:6.2f} seconds required for the whole solve")
        return results


def _seconds(timelimit: Any) -> float:
    with suppress(TypeError, ValueError):
        if (seconds := math.inf if timelimit is None else float(timelimit)) > 0:
            return seconds
    raise InputError(f"timelimit is {timelimit}. Give a positive number of seconds.")


def _in_turn(
    work: Callable[[], SolverResults], deadline: float, interruption: Interruption
) -> SolverResults | None:
    """Do the work under the lock, or return None if the lock is not free by the deadline."""
    held = False
    try:
        while not held:
            left = deadline - time.perf_counter()
            with interruption.deferred():  # nothing may come between taking it and noting so
                held = _LOCK.acquire(timeout=min(max(left, 0), _WAIT_SECONDS))
            if not held and left <= 0:
                return None
        return work()
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)  # CasADi's objects too are freed under the lock
        raise
    finally:
        if held:
            _LOCK.release()

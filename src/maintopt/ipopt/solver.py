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
from maintopt.ipopt.runtime import Interruption, open_log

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
        from maintopt.ipopt.options import parse_options

        self.options.update(parse_options(options))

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

        Args:
            model: A concrete Pyomo model, or one block of it.
            tee: Whether to write IPOPT's log to `sys.stdout` as the solve proceeds.
            logfile: A file for IPOPT's log.
            options: IPOPT's options for this call, as a mapping or as "name=value name=value".
            options_string: More options as text, which override `options`.
            timelimit: Seconds from this call, including any wait for another thread's solve.
            load_solutions: If False, the model is left alone and the results hold the solution.
            suffixes: Multipliers to keep in `model.solutions`, besides those that it declares.
            report_timing: Whether to print the time spent in IPOPT and in all.
            warmstart: Accepted for compatibility with Pyomo's solvers, and ignored.
            symbolic_solver_labels: Likewise ignored.
            keepfiles: Likewise ignored.
            file_determinism: Likewise ignored.

        Returns:
            Pyomo's results, with `solver.iterations` and `solver.ipopt_seconds` added. Check them
            with `check_optimal_termination`: the last point is also loaded after a limit or
            infeasibility, though not after an error.

        Raises:
            InputError: If an option is wrong, or the model has something that IPOPT cannot take.
            ApplicationError: If CasADi or cyipopt cannot be imported.
        """
        self.available(exception_flag=True)
        from maintopt.ipopt.model import read_model
        from maintopt.ipopt.options import check_options, parse_options
        from maintopt.ipopt.results import solver_results, timed_out_waiting
        from maintopt.ipopt.run import run

        began = time.perf_counter()
        given = parse_options(self.options) | parse_options(options) | parse_options(options_string)
        limit_option = given.pop("timelimit", None)  # where `pyomo solve` puts it
        deadline = began + _seconds(limit_option if timelimit is None else timelimit)
        output_file = given.pop("output_file", None)
        interruption = Interruption()

        def read_and_solve() -> SolverResults:
            with interruption.deferred():
                settings = check_options(given)
            nlp = read_model(model)
            with open_log(tee, logfile, output_file) as log:
                outcome = run(nlp, settings, deadline, log, interruption)
            with interruption.deferred():  # never leave half a solution on the model
                return solver_results(
                    model, nlp, outcome, load=load_solutions, suffixes=suffixes or ()
                )

        with interruption.watching_signals():
            results = _under_lock(read_and_solve, deadline, interruption)
        if results is None:
            results = timed_out_waiting()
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
    raise InputError.at(
        "",
        f"timelimit is {timelimit}.",
        "Give a positive number of seconds.",
        "timelimit",
        timelimit,
    )


def _under_lock(
    work: Callable[[], SolverResults], deadline: float, interruption: Interruption
) -> SolverResults | None:
    """Do the work under the lock, or return None if the lock is not free by the deadline."""
    held = False
    try:
        while not held:
            left = deadline - time.perf_counter()
            with interruption.deferred():  # so that Ctrl-C cannot leave the lock held for ever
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

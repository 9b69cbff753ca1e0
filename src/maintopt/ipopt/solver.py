"""The object that `SolverFactory("maintopt.ipopt")` returns.

This module is imported while Pyomo is still loading, so all else is imported when it is used.
"""

import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from pyomo.opt import OptSolver, SolverFactory, SolverResults

from maintopt.errors import InputError
from maintopt.ipopt.executable import find_executable
from maintopt.ipopt.job import DESCRIPTION, NAME, ipopt_version, is_available, run_job

__all__ = ["IpoptSolver"]


@SolverFactory.register(NAME, doc=DESCRIPTION)
class IpoptSolver(OptSolver):
    """Finds a local optimum of a continuous Pyomo model. `options` holds IPOPT's options.

    It reads `scaling_factor` Suffixes on any block, and fills the `dual`, `ipopt_zL_out` and
    `ipopt_zU_out` Suffixes of the block that it solves and of the blocks inside it.
    """

    def __init__(
        self,
        options: Mapping[str, Any] | str | None = None,
        solver_io: str | None = None,
        executable: str | os.PathLike[str] | None = None,
        validate: bool = True,
    ) -> None:
        """No problem file is written, so `solver_io` has no effect. See also `set_executable`."""
        super().__init__(type=NAME)
        self._capabilities.update(
            {"linear": True, "quadratic_objective": True, "quadratic_constraint": True}
        )
        self.set_executable(executable, validate)
        if options:
            self.set_options(options)

    def set_executable(
        self, name: str | os.PathLike[str] | None = None, validate: bool = True
    ) -> None:
        """Run this IPOPT program instead, through Pyomo's own interface.

        Args:
            name: The program, or None for the IPOPT in this process. That one is also used, after
                a warning, if the program does not exist.
            validate: Accepted for compatibility with Pyomo's solvers, and ignored.
        """
        self._program = find_executable(name)

    def executable(self) -> str | None:
        """The path of the IPOPT program in use, or None if IPOPT runs in this process."""
        return self._program

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        from maintopt.ipopt.options import parse_options

        self.options.update(parse_options(options))

    def available(self, exception_flag: bool = False) -> bool:
        return self._program is not None or is_available(exception_flag)

    def version(self) -> tuple[int, ...]:
        """The version of IPOPT."""
        return ipopt_version() if self._program is None else _interface_to(self._program).version()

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
        executable: str | os.PathLike[str] | None = None,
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
            executable: An IPOPT program for this call, as in `set_executable`.

        Returns:
            Pyomo's results, with `solver.iterations` and `solver.ipopt_seconds` added. Check them
            with `check_optimal_termination`: the last point is also loaded after a limit or
            infeasibility, though not after an error.

        Raises:
            InputError: If an option is wrong, or the model has something that IPOPT cannot take.
            ApplicationError: If CasADi or cyipopt cannot be imported.
        """
        self.available(exception_flag=True)
        from maintopt.ipopt.options import parse_options

        began = time.perf_counter()
        given = parse_options(self.options) | parse_options(options) | parse_options(options_string)
        limit_option = given.pop("timelimit", None)  # where `pyomo solve` puts it
        allowed = _seconds(limit_option if timelimit is None else timelimit)
        if (program := find_executable(executable) or self._program) is not None:
            return _interface_to(program).solve(
                model,
                tee=tee,
                logfile=logfile,
                options=given,
                timelimit=None if allowed == math.inf else allowed,
                load_solutions=load_solutions,
                suffixes=list(suffixes or ()),
                report_timing=report_timing,
                symbolic_solver_labels=symbolic_solver_labels,
                keepfiles=keepfiles,
            )
        from maintopt.ipopt.results import solver_results, timed_out_waiting

        finish = partial(solver_results, model, load=load_solutions, suffixes=suffixes or ())
        results = run_job(model, given, began + allowed, finish, tee=tee, logfile=logfile)
        if results is None:
            results = timed_out_waiting()
        results.solver.name = NAME
        results.solver.time = results.solver.wallclock_time = seconds = time.perf_counter() - began
        if report_timing:
            print(f"      {results.solver.ipopt_seconds:6.2f} seconds required for IPOPT")
            print(f"      {seconds:6.2f} seconds required for the whole solve")
        return results


def _interface_to(program: str) -> Any:
    # Not from the factory, where "ipopt" may be our own alias.
    from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

    return IPOPT(executable=program)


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

"""The object that `SolverFactory("maintopt.ipopt")` returns.

This module is imported while Pyomo is still loading, so all else is imported when it is used.
"""

import threading
import time
from collections.abc import Mapping
from importlib import import_module
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.common.errors import ApplicationError
from pyomo.opt import SolverFactory, SolverResults

from maintopt.errors import InputError

__all__ = ["IpoptSolver"]

NAME = "maintopt.ipopt"

# Neither MUMPS, IPOPT's linear solver, nor CasADi's symbols are thread-safe.
_LOCK = threading.Lock()


@SolverFactory.register(NAME, doc="IPOPT through cyipopt, with exact sparse derivatives")
class IpoptSolver:
    """Finds a local optimum of a continuous Pyomo model. `options` holds IPOPT's options.

    It reads `scaling_factor` Suffixes on any block, and fills the `dual`, `ipopt_zL_out` and
    `ipopt_zU_out` Suffixes of the block that it solves.
    """

    name = NAME

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        """Nothing is held between solves."""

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

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        """The variables' values are always the start, but multipliers are not read."""
        return False

    def version(self) -> tuple[int, ...]:
        """The version of IPOPT."""
        self.available(exception_flag=True)
        return tuple(import_module("cyipopt").IPOPT_VERSION)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
    ) -> SolverResults:
        """Solve a model or block, starting from its variables' values.

        Check the results with `check_optimal_termination`: the last point is loaded after a limit
        or infeasibility too, though not after an error. `results.solver` also has `iterations`
        and `ipopt_seconds`. No files are written, so the last two arguments have no effect.
        """
        self.available(exception_flag=True)
        from maintopt.ipopt.model import read_model
        from maintopt.ipopt.options import checked
        from maintopt.ipopt.results import report
        from maintopt.ipopt.run import run

        if timelimit is not None and not timelimit > 0:
            raise InputError(f"timelimit is {timelimit}. Give a positive number of seconds.")
        with _LOCK:
            began = time.perf_counter()
            settings = checked({**self.options, **(options or {})})
            if tee:
                settings.setdefault("print_level", 5)
            if timelimit is not None:
                settings["max_wall_time"] = float(timelimit)
            programme = read_model(model)
            results = report(model, programme, run(programme, settings), load=load_solutions)
            del programme  # CasADi's objects must also be freed under the lock
        results.solver.name = NAME
        results.solver.wallclock_time = time.perf_counter() - began
        return results

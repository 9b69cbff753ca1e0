"""The solver for Pyomo's newer interface, `pyomo.contrib.solver`.

This module is imported while Pyomo is still loading, so all else is imported when it is used.
"""

import math
import time
from datetime import UTC, datetime
from io import StringIO
from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.common.factory import Factory
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from maintopt.ipopt.executable import find_executable
from maintopt.ipopt.job import DESCRIPTION, NAME, ipopt_version, is_available, run_job


class IpoptConfig(SolverConfig):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.declare(
            "executable",
            ConfigValue(description="An IPOPT program to run instead, through Pyomo's interface."),
        )


class Ipopt(SolverBase):
    """Finds a local optimum of a continuous model. `solver_options` holds IPOPT's options."""

    CONFIG = IpoptConfig()
    name = NAME

    def available(self) -> Availability:
        return Availability.FullLicense if is_available() else Availability.NotFound

    def version(self) -> tuple[int, ...]:
        """The version of the IPOPT that runs in this process."""
        return ipopt_version()

    def is_persistent(self) -> bool:
        return False

    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solve a model or block, starting from its variables' values.

        Args:
            model: A concrete Pyomo model, or one block of it.
            **keywords: Entries of `config` for this call.

        Returns:
            Pyomo's results, with IPOPT's message and iteration count in `extra_info`.

        Raises:
            InputError: If an option is wrong, or the model has something that IPOPT cannot take.
            NoOptimalSolutionError: If there is no optimum, and
                `raise_exception_on_nonoptimal_result` is left on.
            NoSolutionError: If IPOPT ended in error, and `load_solutions` is left on.
        """
        config = self.config(value=keywords, preserve_implicit=True)
        if (program := find_executable(config.executable)) is not None:
            from pyomo.contrib.solver.solvers.ipopt import Ipopt as ProgramSolver

            return ProgramSolver().solve(model, **config.value() | {"executable": program})
        is_available(exception_flag=True)
        from maintopt.ipopt.contrib_results import contrib_results
        from maintopt.ipopt.options import parse_options

        timestamp, began, log = datetime.now(UTC), time.perf_counter(), StringIO()
        timer = config.timer or HierarchicalTimer()

        def finish(*solved: Any) -> Results:
            results = contrib_results(model, *solved)
            optimal = results.solution_status == SolutionStatus.optimal
            if config.raise_exception_on_nonoptimal_result and not optimal:
                raise NoOptimalSolutionError
            if config.load_solutions:
                results.solution_loader.load_solution()
            return results

        options = parse_options(config.solver_options.value())
        deadline = began + (math.inf if config.time_limit is None else config.time_limit)
        timer.start(NAME)
        try:
            results = run_job(model, options, deadline, finish, streams=[log, *config.tee])
        finally:
            timer.stop(NAME)
        if results is None:
            results = finish(None, None)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.timing_info.start_timestamp = timestamp
        results.timing_info.wall_time = time.perf_counter() - began
        results.timing_info.timer = timer
        return results


# The factory's own `register` would also replace our solver in the older factory with a wrapper.
Factory.register(SolverFactory, NAME, DESCRIPTION)(Ipopt)

"""The one wrapper of HiGHS, which solves every linear and mixed-integer program of the package.

highspy is imported on first use, because most plans do not need it.
"""

from collections.abc import Mapping
from threading import Event, Thread
from typing import NamedTuple

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats, Ints

Options = Mapping[str, float | str]
"""Options of HiGHS by their own names, such as `mip_rel_gap`."""


class HighsError(SolverError):
    """HiGHS stopped for another reason than an optimum, infeasibility or its time limit."""


class LinearSolution(NamedTuple):
    """What HiGHS found.

    Attributes:
        values: The value of each variable, or None if no feasible point was found.
        bound: A lower bound on the objective. It is infinite if the program is infeasible.
        duals: The dual value of each row, if the program has no integer variables.
    """

    values: Floats | None
    bound: float
    duals: Floats


class LinearProgram:
    """Minimise `cost`·x + `offset` with `lower` ≤ x ≤ `upper`, under rows that are added later.

    `purpose` completes the sentence "HiGHS could not ..." in the message of a failure.
    """

    def __init__(
        self,
        purpose: str,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        *,
        integer: Flags | None = None,
        offset: float = 0.0,
        options: Options | None = None,
    ) -> None:
        import highspy

        self._purpose = purpose
        self._highs = highs = highspy.Highs()
        for name, value in {"output_flag": False, **(options or {})}.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(cost), lower, upper)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.changeObjectiveOffset(offset)
        whole = np.flatnonzero([] if integer is None else integer).astype(np.int32)
        self._mixed_integer = len(whole) > 0
        if self._mixed_integer:
            highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))

    def add_rows(
        self, lower: Floats, upper: Floats, starts: Ints, columns: Ints, entries: Floats
    ) -> None:
        """Add `lower` ≤ A·x ≤ `upper`, with A in compressed sparse row form."""
        import highspy

        starts, columns = starts[: len(lower)].astype(np.int32), columns.astype(np.int32)
        status = self._highs.addRows(
            len(lower), lower, upper, len(entries), starts, columns, entries
        )
        if status == highspy.HighsStatus.kError:
            raise self._failure("a coefficient is out of range")

    def add_ceilings(self, matrix: Floats, ceilings: Floats) -> None:
        """Add `matrix`·x ≤ `ceilings`, for a dense matrix."""
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix)))
        floors = np.full(len(matrix), -np.inf)
        self.add_rows(floors, ceilings, starts, columns, matrix[rows, columns])

    def solve(self, seconds: float | None = None, start: Floats | None = None) -> LinearSolution:
        """Solve, from the feasible point `start` if one is given.

        A solve with a time limit of `seconds` may be long, so Ctrl-C is able to stop it.

        Raises:
            HighsError: If HiGHS fails.
        """
        import highspy

        highs, statuses = self._highs, highspy.HighsModelStatus
        if start is not None:
            known = highspy.HighsSolution()
            known.col_value = start
            highs.setSolution(known)
        if seconds is None:
            highs.run()
        else:
            highs.setOptionValue("time_limit", seconds)
            self._run_interruptibly()

        status, info = highs.getModelStatus(), highs.getInfo()
        # No program of ours is unbounded.
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return LinearSolution(None, np.inf, np.zeros(0))
        if status not in (statuses.kOptimal, statuses.kTimeLimit):
            raise self._failure(highs.modelStatusToString(status))
        optimal = status == statuses.kOptimal
        if self._mixed_integer:
            bound = info.mip_dual_bound
        else:
            bound = info.objective_function_value if optimal else -np.inf
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        solution = highs.getSolution()
        values = np.array(solution.col_value) if optimal or feasible else None
        return LinearSolution(values, bound, np.array(solution.row_dual))

    def _failure(self, reason: str) -> HighsError:
        return HighsError(
            f"HiGHS could not {self._purpose} ({reason}). Check the plan for extreme values."
        )

    def _run_interruptibly(self) -> None:
        """Run in another thread, since Python sees Ctrl-C only while it is outside HiGHS."""
        highs, finished = self._highs, Event()

        def run() -> None:
            try:
                highs.run()
                highs.resetGlobalScheduler(False)
            finally:
                finished.set()

        if not highs.HandleUserInterrupt:
            highs.HandleUserInterrupt = True
        Thread(target=run).start()
        try:
            while not finished.wait(0.1):
                pass
        except KeyboardInterrupt:
            highs.cancelSolve()
            raise

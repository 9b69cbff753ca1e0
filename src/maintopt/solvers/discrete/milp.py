"""The MILP that picks a choice for some assets, under cuts that stand for everything else."""

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats, Ints
from maintopt.solvers.discrete.candidates import CandidateIntervals, Cut

_ROW_SIZE = 1e3
"""Rows are scaled to this, so that HiGHS's absolute tolerances are a negligible share of them."""
_FAR = 1e6 * _ROW_SIZE
"""Coefficients are cut off here, which can only lower the bound."""
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}


class Milp:
    """A binary for each choice of the `core` assets. Other listed assets are `held` as given."""

    def __init__(self, menu: CandidateIntervals, core: Flags, held: Floats, size: float) -> None:
        import highspy

        self._menu, self._core, self._held = menu, core, held
        self._unit = size / _ROW_SIZE
        self._asset, self._choice = np.nonzero((~np.isnan(menu.choices) & core).T)
        count = len(self._asset)
        self._highs = highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        # The last column is the statistic.
        highs.addVars(count + 1, np.zeros(count + 1), np.append(np.ones(count), np.inf))
        highs.changeColCost(count, 1.0)
        columns = np.arange(count, dtype=np.int32)
        highs.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
        starts = np.flatnonzero(np.diff(self._asset, prepend=-1)).astype(np.int32)
        ones = np.ones(len(starts))
        highs.addRows(len(starts), ones, ones, count, starts, columns, np.ones(count))

    def add(self, cut: Cut) -> None:
        menu = self._menu
        heights, least = menu.heights(cut.prices), menu.best(cut.prices)[1]
        fixed = np.where(menu.choices == self._held, heights, np.inf).min(axis=0)
        floor = np.where(menu.listed & ~self._core, fixed, least).sum() + cut.constant
        unit = self._unit if cut.of_statistic else -cut.constant / _ROW_SIZE
        rises = np.minimum((heights[self._choice, self._asset] - least[self._asset]) / unit, _FAR)
        entries = np.append(rises, -1.0 * cut.of_statistic)
        margin = 0.0 if cut.of_statistic else 5e-10 * _ROW_SIZE
        self._add_row(np.flatnonzero(entries), entries[entries != 0], margin - floor / unit)

    def exclude(self, interval: Floats) -> None:
        taken = self._menu.choices[self._choice, self._asset] == interval[self._asset]
        self._add_row(np.flatnonzero(taken), np.ones(taken.sum()), taken.sum() - 1.0)

    def _add_row(self, columns: Ints, entries: Floats, ceiling: float) -> None:
        self._highs.addRow(-np.inf, ceiling, len(columns), columns.astype(np.int32), entries)

    def solve(self, seconds: float) -> tuple[Floats | None, float]:
        """The best intervals found (NaN for free assets), and a bound: infinite if none exist."""
        from highspy import HighsModelStatus as Status

        highs = self._highs
        highs.setOptionValue("time_limit", seconds)
        highs.run()
        if (status := highs.getModelStatus()) == Status.kInfeasible:
            return None, np.inf
        if status not in (Status.kOptimal, Status.kTimeLimit):
            raise SolverError(
                f"HiGHS could not choose among the allowed intervals ({status.name[1:]}). Check "
                "the plan for extreme values."
            )
        solution, bound = highs.getSolution(), highs.getInfo().mip_dual_bound * self._unit
        if not solution.value_valid:
            return None, bound
        taken = np.array(solution.col_value[:-1]) > 0.5
        interval = np.where(self._menu.listed, self._held, np.nan)
        interval[self._asset[taken]] = self._menu.choices[self._choice[taken], self._asset[taken]]
        return interval, bound

"""The decision for each asset of a result, which the terminal, the page and the workbook share."""

import math
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.problem.problem import OBJECTIVES, Problem
from maintopt.report import actions
from maintopt.report.formatting import Units
from maintopt.report.keeping import kept
from maintopt.results.columns import due_dates, time_left
from maintopt.results.near_optimal import own_objective
from maintopt.results.result import Result
from maintopt.solvers.robust.chunks import pieces

KEEP = "Keep today's interval"
_SPOKEN_ERROR = 0.05


class Decisions:
    """What to do to each asset, when, and what that saves.

    Arrays are in the plan's order and units. Words are made a row at a time, since most rows of a
    large fleet are never shown.
    """

    def __init__(self, result: Result) -> None:
        self.result, self.table, self.units = result, result.plan.table, Units.of(result.plan)
        self.today = self.table["current_interval"]
        self.has_today = not np.isnan(self.today).all()
        self.has_ages = not np.isnan(self.table["current_age"]).all()
        self._share = self.table.use_share
        self._instruction = actions.instructions(result)

    @cached_property
    def _nominal(self) -> Problem:
        return Problem.nominal(self.result.plan)

    @cached_property
    def _best(self) -> Floats:
        return self._nominal.cells.fleet.decisions(dict(self.result.assets))

    @cached_property
    def keep(self) -> Flags:
        if not self.has_today:
            return np.zeros(len(self.table), dtype=bool)
        return kept(self.result, self._nominal, self._best)

    @cached_property
    def interval(self) -> Floats:
        """The interval to work to: today's if it is kept, or else the best. NaN for none."""
        interval = np.where(self.keep, self.today, self.result.assets["interval"])
        return np.where(np.isinf(interval), np.nan, interval)

    @cached_property
    def saving(self) -> Floats:
        """In the objective, against today: 0 where that is kept, and NaN where it is unknown."""
        if not self.result.saving:
            return np.full(len(self.table), np.nan)
        saving = self.result.assets["saving"].to_numpy(float)
        return np.where(self.keep & ~np.isnan(saving), 0.0, saving)

    @cached_property
    @ignore_float_errors()
    def forgone(self) -> float:
        """What moving the kept assets to their best intervals would save as well."""
        if not (self.result.saving and self.keep.any()):
            return 0.0
        both = np.stack([np.where(self.keep, self.today, self._best), self._best])
        advised, best = self._nominal.values(both)[0]
        counted = ~np.isnan(self.saving) | self._nominal.in_groups
        return float((advised - best)[counted].sum())

    @property
    def total_saving(self) -> float | None:
        if not (saving := self.result.saving):
            return None
        total = saving.saving - self.forgone
        return 0.0 if abs(total) < 1e-9 * saving.planned else total

    @cached_property
    def order(self) -> Ints:
        """The rows with the largest saving first, and those that are kept last."""
        if not self.has_today:
            return np.arange(len(self.table))
        return np.lexsort((-self.saving, self.keep))

    @cached_property
    def left(self) -> Floats:
        """The running time until the next job, which is negative if it is overdue."""
        if not self.has_ages:
            return np.full(len(self.table), np.nan)
        advised = np.where(self.keep, self.today, self._best)
        return time_left(self._nominal, self.result.plan, advised)

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        return due_dates(self.result.plan, self.left)

    @cached_property
    def overdue(self) -> Ints:
        """The rows that are overdue, the longest first."""
        late = np.flatnonzero(self.left < 0)
        return late[np.argsort((self.left / self._share)[late], kind="stable")]

    @cached_property
    def _is_spoken(self) -> Flags:
        """Where a length in words can stand for the exact one, without breaking anything."""
        assets, interval = self.result.assets, self.interval
        roomy = assets["band_low"].to_numpy() <= interval * (1 - _SPOKEN_ERROR)
        roomy &= ~(assets["band_high"].to_numpy() < interval * (1 + _SPOKEN_ERROR))
        free = bool(self.units.year) and not self.result.limits
        return roomy & free & ~actions.proof_tested(self.table) & ~self.keep

    def length(self, row: int, time: float) -> str:
        """Some running time of an asset, as calendar time if a year is known."""
        return self.units.spoken(time, self._share[row]) or self.units.time(time)

    def exact(self, row: int, time: float, digits: int = 4) -> str:
        return self.units.time(time, digits) + " run" * bool(self._share[row] != 1)

    def today_in_words(self, row: int) -> str:
        if math.isfinite(today := self.today[row]):
            return self.length(row, today) if self.units.year else self.units.time(today, 7)
        return "-" if math.isnan(today) else "never"

    def today_exactly(self, row: int) -> str:
        exact = self.exact(row, today, 7) if math.isfinite(today := self.today[row]) else ""
        return "" if exact == self.today_in_words(row) else exact

    def what_to_do(self, row: int) -> str:
        if self.keep[row] and not math.isnan(self.interval[row]):
            return KEEP
        if self.keep[row]:
            return f"Keep: {actions.each(self.table.take([row]), lambda w: w.never)[0].lower()}"
        write = self.length if self._is_spoken[row] else self.exact
        return self._instruction(row, write(row, self.interval[row]))

    def in_other_words(self, row: int) -> str:
        """The exact interval beside a spoken one, or the other way round."""
        if math.isnan(interval := self.interval[row]) or self.keep[row]:
            return ""
        if (spoken := self.length(row, interval)) == (exact := self.exact(row, interval)):
            return ""
        return exact if self._is_spoken[row] else f"about {spoken}"

    def next_due(self, row: int) -> str:
        if math.isnan(left := self.left[row]):
            return "-"
        if left < 0:
            return "Overdue"
        return self.how_soon(row) if np.isnat(self.dates[row]) else str(self.dates[row])

    def beside_due(self, row: int) -> str:
        return "" if (soon := self.how_soon(row)) == self.next_due(row) else soon

    def how_soon(self, row: int) -> str:
        """As in "in 3 months", or for an overdue job "by 5 weeks"."""
        if math.isnan(left := self.left[row]):
            return ""
        return f"{'in' if left > 0 else 'by'} {self.length(row, abs(left))}" if left else "now"

    @ignore_float_errors()
    def statistic(self, rows: Ints) -> Floats:
        """What a robust plan minimised, for each of these assets taken alone."""
        solved, assets = self.result._problem, self.result.assets
        assert solved is not None
        rising, place = np.unique(rows, return_inverse=True)
        own = np.empty(len(rising))
        for some in pieces(self.result.plan, len(rising)):
            problem = solved.take(rising[some])
            values = own_objective(problem)(np.arange(len(some)))(self._best[rising[some]])
            own[some] = problem.statistic.reported(values)
        priced = assets[OBJECTIVES[self.units.minimised]].notna().to_numpy()[rising]
        return np.where(priced, own, np.nan)[place]


def decision_table(result: Result) -> pd.DataFrame:
    """The decisions of a feasible result as data, in `Decisions.order`, indexed by their rows.

    Times are running time in the plan's unit. `cost` is in the unit of `Units.costs`, and `saving`
    in that of `Units.scaled`, as is its total, which is `attrs["saving"]`.
    """
    found, assets = Decisions(result), result.assets
    table, units, rows = found.table, found.units, range(len(assets))
    late = found.left < 0
    frame = pd.DataFrame(
        {
            "name": table.names,
            "today": found.today,
            "keep": found.keep,
            "what_to_do": list(map(found.what_to_do, rows)),
            "interval": found.interval,
            "due_date": found.dates.astype(object),
            "due_in": np.maximum(found.left, 0.0),
            "overdue": late,
            "overdue_by": [found.length(at, -found.left[at]) if late[at] else "" for at in rows],
            "cost": assets["cost_rate"].to_numpy() * units.costs[1],
            "saving": found.saving * units.scaled[1],
        }
    ).iloc[found.order]
    total = found.total_saving
    frame.attrs["saving"] = None if total is None else total * units.scaled[1]
    return frame

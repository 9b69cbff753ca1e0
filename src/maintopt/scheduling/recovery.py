"""The search under limits that hold in each period, and the recovery if worn units break them.

Its aims, in order, are the earliest period from which the limits hold for good, the least excess
before that period, and the least cost.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from maintopt.numerics import Flags, Ints
from maintopt.scheduling.period_limits import TOLERANCE, PeriodLimit
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.rows import Rows

Search = Callable[..., tuple[SchedulingProblem, bool]]
"""`best_calendar`, given the resources and the keywords `deadline`, `start` and `up_to`."""

_BEFORE_THE_CREW, _FOR_GOOD, _MEANWHILE = -0.5, 8, 9
"""Priorities of the rows."""


class Found(NamedTuple):
    solved: SchedulingProblem
    soonest: bool
    """Whether assets past their limits are proven to be done soonest."""
    fastest: bool = True
    """Whether any recovery is proven to be the fastest."""


@dataclass(frozen=True)
class Recovery:
    """One search. It must keep the `limits`, and the `cash` rows."""

    prepared: Prepared
    limits: Sequence[PeriodLimit]
    cash: tuple[Rows, ...]
    search: Search
    deadline: float

    def best(self, start: Ints | None = None) -> Found:
        """The best calendar or, if there is none, the problem that shows what is lacking."""
        if not self.limits:
            return Found(*self._run((), 1.0))
        path, proven = self._within_limits(start)
        if path is not None:
            return Found(*self._run(self._as_kept_by(path, _FOR_GOOD), 1.0, start=path), proven)
        # If cash is what is lacking, the crew must not be blamed for the weeks of a recovery.
        if self.cash and (path := replace(self, cash=())._within_limits(start)[0]) is not None:
            rows = self._as_kept_by(path, _BEFORE_THE_CREW)
        else:
            rows = self._rows(self._periods >= 0, priority=_BEFORE_THE_CREW)
        return Found(*self._run(rows, 1.0, start=path))

    def _within_limits(self, start: Ints | None) -> tuple[Ints | None, bool]:
        """A calendar of any cost that keeps the limits or recovers, and whether none is faster."""
        # Later periods weigh more, which comes close to the earliest recovery at once.
        least, proven = self._least_excess(0, start, weight=(1 + self._periods) ** 2 / 100)
        if (path := _path(least)) is not None and self._broken(path).any():
            return self._recover(path, proven)
        return path, proven

    def _as_kept_by(self, path: Ints, priority: float) -> tuple[Rows, ...]:
        """The rows of every period, with no more excess allowed than this calendar has."""
        rows: tuple[Rows, ...] = ()
        for limit in self.limits:
            needs = limit.needs(path)
            allowed = np.where(needs > 1 + TOLERANCE, needs, 1.0)
            rows += limit.rows(self._periods >= 0, allowed, priority=priority)
        return rows

    def _recover(self, path: Ints, proven: bool) -> tuple[Ints | None, bool]:
        """The calendar that recovers soonest, and then with the least excess.

        It is None unless today's units cause the breach, and it ends in time to show that the
        limits can be kept up: by the last quarter of the horizon.
        """
        periods = self._periods
        latest, too_soon, holds_from = 3 * len(periods) // 4, 0, self._holds_from(path)
        trial = min(holds_from - 1, latest)
        while too_soon < trial:
            least, sure = self._least_excess(trial, path)
            if (other := _path(least)) is not None and self._holds_from(other) <= trial:
                path, holds_from = other, self._holds_from(other)
            else:
                too_soon, proven = trial, sure
            trial = min((too_soon + holds_from) // 2, latest)
        if holds_from > latest:
            return None, proven
        if holds_from > 1:
            rows = self._rows(periods >= holds_from, priority=_FOR_GOOD)
            rows += self._rows(periods < holds_from, priority=_MEANWHILE, soft=True)
            least, sure = self._run(rows, 0.3, start=path, up_to=_MEANWHILE)
            path, proven = path if (other := _path(least)) is None else other, proven and sure
        broken = np.flatnonzero(self._broken(path))
        return path if not len(broken) or self._due_to_wear(broken[0]) else None, proven

    def _due_to_wear(self, first: int) -> bool:
        """Whether a breach that begins in this period comes from the units as they are today."""
        aged = self.prepared.cases.current_age.any()
        early = first == 0 or (aged and first < len(self._periods) / 4)
        return bool(early) and any(one.without_jobs[: first + 1].max() > 1 for one in self.limits)

    @property
    def _periods(self) -> Ints:
        return np.arange(len(self.prepared.periods))

    def _broken(self, path: Ints) -> Flags:
        return np.max([limit.needs(path) for limit in self.limits], axis=0) > 1 + TOLERANCE

    def _holds_from(self, path: Ints) -> int:
        return int(np.flatnonzero(self._broken(path)).max(initial=-1)) + 1

    def _rows(self, periods: Flags, **how: Any) -> tuple[Rows, ...]:
        return tuple(rows for limit in self.limits for rows in limit.rows(periods, **how))

    def _least_excess(
        self, first: int, start: Ints | None, **how: Any
    ) -> tuple[SchedulingProblem, bool]:
        rows = self._rows(self._periods >= first, priority=_FOR_GOOD, soft=True, **how)
        return self._run(rows, 0.3, start=start, up_to=_FOR_GOOD)

    def _run(
        self, rows: tuple[Rows, ...], share: float, **how: Any
    ) -> tuple[SchedulingProblem, bool]:
        """Search with these rows too, for this share of the time that is left."""
        resources, now = self.prepared.resources, monotonic()
        resources = replace(resources, rows=(*resources.rows, *self.cash, *rows))
        return self.search(resources, deadline=now + share * (self.deadline - now), **how)


def _path(solved: SchedulingProblem) -> Ints | None:
    """Its calendar, unless the search stopped at something more basic, such as the crew."""
    return solved.incumbent if solved.elastic >= _FOR_GOOD else None

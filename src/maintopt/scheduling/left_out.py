"""Work that falls due and has no date: give it one where there is room, or else say why not.

Leaving a job until the horizon can be cheapest, since the jobs that are left share one set-up
there. That is accepted only for a job that falls due near the end.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from time import monotonic

import numpy as np
import pandas as pd

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.network import ROUNDING
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.recovery import Search
from maintopt.scheduling.rows import ROW_TOLERANCE, Rows

_NEAR_THE_END = 0.75
"""As a share of the horizon."""
_CREW = ("crew", "trades")
_WAITS = (
    "At its age, and with any allowed_intervals, it costs least to wait until after the horizon.",
    "To have it done, pin it or give it a max_interval.",
)
_TOO_LONG = (
    "A job takes more hours than the crew can give it.",
    "Give the crew more hours, or split a count over several rows.",
)
_NO_DAY = (
    "Its bounds, its allowed_intervals and the blackouts leave it no day.",
    "Ease one of those, or use a shorter period.",
)
_NO_HOURS = (
    "The crew has no room for it beside the other jobs.",
    "Give the crew more hours, or pin it to put it first.",
)
_NO_BACKUP = (
    "The other members of its group are out of service whenever it could be done.",
    "Use a shorter period, or pin it to put it first.",
)
_NO_MEANS = (
    "It cannot be done within the budgets and limits, beside the other jobs.",
    "Raise the budget or ease the limit, or pin it to put it first.",
)
_NO_TIME = ("The search ended before it was placed.", "Raise the time limit, or pin it.")


def with_due_work(
    prepared: Prepared,
    solved: SchedulingProblem,
    search: Search,
    deadline: float,
    grace: float,
) -> tuple[SchedulingProblem, Ints]:
    """The best calendar that dates the due work for which there is room, and its path.

    Placing that work may go on for `grace` seconds after the `deadline` of a further `search`.
    """
    if found := DueWork(prepared, solved).placed(max(deadline, monotonic() + grace)):
        solved, forbidden = found
        if monotonic() + grace < deadline:
            # If the time runs out first, the calendar that is in hand still serves.
            with suppress(SolverError):
                # Rows that were found during a search are not given a second time.
                names = {rows.name for rows in solved.resources.rows}
                known = tuple(rows for rows in solved.rows if rows.name in names)
                resources = replace(solved.resources, rows=known, forbidden=forbidden)
                again = search(resources, deadline=deadline, start=solved.incumbent)[0]
                if not again.overtime and again.value <= solved.value * (1 + 1e-9):
                    more = DueWork(prepared, again).placed(max(deadline, monotonic() + grace))
                    solved = more[0] if more else again
    assert solved.incumbent is not None
    return solved, solved.incumbent


class DueWork:
    """The work that a solved problem leaves until the horizon."""

    def __init__(self, prepared: Prepared, solved: SchedulingProblem) -> None:
        assert solved.incumbent is not None
        self._prepared, self._solved, self._path = prepared, solved, solved.incumbent
        self._resources, self._network = solved.resources, solved.resources.network
        self._horizon = prepared.periods.horizon

    def _due(self, arcs: Ints) -> Floats:
        """When the job falls due that each of these arcs to the horizon leaves undone."""
        stretches, network = self._prepared.stretches, self._network
        lasted = stretches.lengths[network.slot[arcs] % len(stretches.lengths)]
        due = stretches.due[network.begins[arcs], network.asset[arcs]]
        return np.asarray(self._horizon - lasted + due)

    @cached_property
    def _defers(self) -> Flags:
        return self._network.needs_setup & ~self._network.job

    @cached_property
    def _drops(self) -> Flags:
        """The arcs that leave a job undone although it falls due well before the end."""
        drops, arcs = self._defers.copy(), np.flatnonzero(self._defers)
        drops[arcs] = self._due(arcs) < _NEAR_THE_END * self._horizon
        return drops

    @cached_property
    def _arcs_of(self) -> list[Ints]:
        asset = self._network.asset
        narrow = asset.astype(np.min_scalar_type(asset.max()))
        return np.split(np.argsort(narrow, kind="stable"), np.bincount(asset).cumsum()[:-1])

    def placed(self, deadline: float) -> tuple[SchedulingProblem, Flags] | None:
        """With a date for each dropped job that has room, if any has.

        Also returns the arcs that a further search must not use, if it is to keep that work dated.
        """
        start, known = self._path, len(self._solved.rows)
        dropped = start[self._drops[start]]
        for asset in self._network.asset[dropped[np.argsort(self._due(dropped))]]:
            if monotonic() > deadline:
                break
            path = self._rerouted(asset, self._drops, self._solved.rows)
            if path is not None and self._holds(path):
                self._path = path
        if self._path is start:
            return None
        problem = replace(self._solved, incumbent=None, value=np.inf)
        problem.evaluate(self._path)
        if problem.incumbent is None:
            # It breaks a limit in a scenario that had no rows yet, and that now has.
            self._path = start
            return self.placed(deadline) if len(self._solved.rows) > known else None
        no_room = self._network.asset[self._path[self._drops[self._path]]]
        return problem, self._drops & ~np.isin(self._network.asset, no_room)

    def _holds(self, path: Ints) -> bool:
        spend = self._resources.setup_spend(path)
        return not any(rows.excess(path, spend).any() for rows in self._solved.rows)

    def _rerouted(self, asset: int, barred: Flags, blocks: Sequence[Rows]) -> Ints | None:
        """The calendar with one asset on its cheapest path that the others leave room for."""
        resources, arcs = self._resources, self._arcs_of[asset]
        others = self._path[self._network.asset[self._path] != asset]
        own, cut = self._network.take(arcs), self._solved.cuts[-1]
        group, spend = resources.group[asset], resources.setup_spend(others)
        setup = resources.setup_costs[group] * (resources.jobs_per_setup(others)[group] == 0)
        cost = cut.arcs[arcs] + cut.setup * setup[own.period] * own.needs_setup
        shut = barred[arcs] | resources.in_blackout[arcs]
        if blocks:
            shut |= ~self._solved.allowed[arcs]
        for rows in blocks:
            shut |= rows.take(arcs).costs(_beyond(rows.capacity - rows.use(others, spend))) > 0
        cost[shut] = np.inf
        if not np.isfinite(own.cost_through(cost)).any():
            return None
        return np.sort(np.append(others, arcs[own.shortest_paths(cost)]))

    def table(self) -> pd.DataFrame:
        """`Calendar.left_out`. A job that is due near the end counts only if the crew is full."""
        prepared, path = self._prepared, self._path
        periods, last = prepared.periods, path[~self._network.job[path]]
        last = last[np.argsort(self._network.asset[last])]
        due, fits, rows = self._due(last), prepared.work.fits, []
        # Work that is overdue is due on the first day.
        days = periods.edges[0] + (periods.edges[-1] - periods.edges[0]) * pd.Index(
            np.clip(due / self._horizon, 0.0, 1.0)
        )
        for asset in np.flatnonzero(
            prepared.inputs.planned & (due < self._horizon * (1 - ROUNDING))
        ):
            early = due[asset] < _NEAR_THE_END * self._horizon
            if not self._defers[last[asset]]:
                reason = _WAITS
            else:
                reason = self._obstacle(int(asset), early) if fits[asset].any() else _TOO_LONG
            if early or reason in (_TOO_LONG, _NO_HOURS):
                day = days[asset].round("s").date().isoformat()
                rows.append((prepared.plan.table.names[asset], day, *reason))
        return pd.DataFrame(rows, columns=["name", "due_date", "reason", "remedy"])

    def _obstacle(self, asset: int, early: bool) -> tuple[str, str]:
        barred, blocks = self._drops if early else self._defers, self._solved.rows
        if self._rerouted(asset, barred, [rows for rows in blocks if rows.name in _CREW]) is None:
            return _NO_DAY if self._rerouted(asset, barred, []) is None else _NO_HOURS
        if not early:
            return _WAITS
        if (
            self._rerouted(asset, barred, [r for r in blocks if r.name in (*_CREW, "groups")])
            is None
        ):
            return _NO_BACKUP
        path = self._rerouted(asset, barred, blocks)
        return _NO_TIME if path is not None and self._holds(path) else _NO_MEANS


def _beyond(room: Floats) -> Callable[[Floats, Ints], Floats]:
    return lambda amounts, rows: 1.0 * (amounts > np.maximum(room[rows], 0.0) + ROW_TOLERANCE)

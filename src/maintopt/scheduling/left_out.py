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
    "No date was found for it within the budgets and limits, beside the other jobs.",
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

    def placed(self, deadline: float) -> tuple[SchedulingProblem, Flags] | None:
        """With a date for each dropped job that has room, if any has.

        Also returns the arcs that a further search must not use, if it is to keep that work dated.
        """
        start, known = self._path, len(self._solved.rows)
        if len(dropped := start[self._drops[start]]):
            dropped = dropped[self._can_avoid(self._drops, True)[self._network.asset[dropped]]]
        for asset in self._network.asset[dropped[np.argsort(self._due(dropped))]]:
            if monotonic() > deadline:
                break
            path = self._rerouted(asset, self._solved.rows)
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

    def _can_avoid(self, barred: Flags, with_crew: bool) -> Flags:
        """Whether each asset has a path without these arcs, and within the hours that are left."""
        network, work, path = self._network, self._prepared.work, self._path
        allowed = ~barred & ~self._resources.in_blackout
        if with_crew:
            room = work.room_beside(network.asset[path], network.period[path])
            allowed &= room[network.asset, network.period]
        ends = np.flatnonzero(network.on_whole_paths(allowed) & ~network.job)
        return np.bincount(network.asset[ends], minlength=len(work.last)) > 0

    def _holds(self, path: Ints) -> bool:
        spend = self._resources.setup_spend(path)
        return not any(rows.excess(path, spend).any() for rows in self._solved.rows)

    def _rerouted(self, asset: int, blocks: Sequence[Rows]) -> Ints | None:
        """The calendar with one asset on its cheapest path that the others leave room for."""
        resources, arcs = self._resources, self._resources.by_asset[asset]
        others = self._path[self._network.asset[self._path] != asset]
        own, cut = self._network.take(arcs), self._solved.cuts[-1]
        group, spend = resources.group[asset], resources.setup_spend(others)
        setup = resources.setup_costs[group] * (resources.jobs_per_setup(others)[group] == 0)
        cost = cut.arcs[arcs] + cut.setup * setup[own.period] * own.needs_setup
        shut = self._drops[arcs] | ~self._solved.allowed[arcs]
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
        due, rows = self._due(last), []
        early, defers = due < _NEAR_THE_END * self._horizon, self._defers[last]
        fits, has_day, has_room = prepared.work.fits.sum(axis=1) > 0, ~defers, ~defers
        if defers.any():
            barred = self._drops | (self._defers & ~early[self._network.asset])
            has_day, has_room = self._can_avoid(barred, False), self._can_avoid(barred, True)
        # Work that is overdue is due on the first day.
        days = periods.edges[0] + (periods.edges[-1] - periods.edges[0]) * pd.Index(
            np.clip(due / self._horizon, 0.0, 1.0)
        )
        late = prepared.inputs.planned & (due < self._horizon * (1 - ROUNDING))
        for asset in np.flatnonzero(late & (early | (defers & (~fits | (has_day & ~has_room))))):
            if not defers[asset]:
                reason = _WAITS
            elif not fits[asset]:
                reason = _TOO_LONG
            elif not has_room[asset]:
                reason = _NO_HOURS if has_day[asset] else _NO_DAY
            else:
                reason = self._other_obstacle(int(asset))
            day = days[asset].round("s").date().isoformat()
            rows.append((prepared.plan.table.names[asset], day, *reason))
        return pd.DataFrame(rows, columns=["name", "due_date", "reason", "remedy"])

    def _other_obstacle(self, asset: int) -> tuple[str, str]:
        """Why an asset has no date although the crew has room."""
        problem, blocks = self._prepared.problem, self._solved.rows
        plant = [rows for rows in blocks if rows.name in ("crew", "trades", "groups", "delay")]
        if problem.in_groups[asset] and self._rerouted(asset, plant) is None:
            return _NO_BACKUP
        return _NO_MEANS if len(plant) < len(blocks) else _NO_TIME


def _beyond(room: Floats) -> Callable[[Floats, Ints], Floats]:
    return lambda amounts, rows: 1.0 * (amounts > np.maximum(room[rows], 0.0) + ROW_TOLERANCE)

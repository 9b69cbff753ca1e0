"""A limit on reliability or downtime in every period and scenario, as rows for the search.

Figures here are *loads*: a period's total rate as a share of the limit's ceiling. The search starts
with the rows of one scenario, and gets those of another when a calendar breaks them.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, argmin_by_group
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Limit
from maintopt.scheduling.period_rates import Origins, PeriodRates
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.rows import ROW_TOLERANCE, Rows, StretchRows, Tariff
from maintopt.solvers.robust.box import BOUND_KEYS, MONEY_KEYS, Box

_FULL = 10.0
"""A load of 1, in the unit of the rows."""
TOLERANCE = 1.01 * ROW_TOLERANCE / _FULL
_MOST = 1e3
"""The search takes any greater load from one asset as this."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PeriodRows(StretchRows):
    """`StretchRows` of which an arc also uses `at_job[tail, row]`, in the period of its job."""

    at_job: Floats

    def take(self, arcs: Ints) -> Self:
        return replace(super().take(arcs), at_job=self.at_job[np.unique(self.tail[arcs])])

    def costs(self, tariff: Tariff) -> Floats:
        by_period = np.zeros((len(self.at_job), max(self.end.max(), self.period.max()) + 1))
        np.add.at(by_period.T, self.period, tariff(self.at_job, np.arange(len(self.period))).T)
        return super().costs(tariff) + by_period[self.tail, self.end]

    def moment(self, flow: Floats, power: int = 1) -> Floats:
        width = max(self.end.max(), self.period.max()) + 1
        ending = np.bincount(self.tail * width + self.end, flow, len(self.at_job) * width)
        powers = np.where(self.at_job != 0, self.at_job**power, 0.0)
        at_job = (powers * ending.reshape(-1, width)[:, self.period]).sum(axis=0)
        return super().moment(flow, power) + at_job

    def _dense(self, arcs: Ints) -> Floats:
        ends_here = self.period == self.end[arcs, None]
        return np.where(ends_here, self.at_job[self.tail[arcs]], super()._dense(arcs))


class PeriodLimit:
    """One limit, with the rows that have been made for it so far."""

    def __init__(self, prepared: Prepared, limit: Limit) -> None:
        self.limit, self._prepared = limit, prepared
        self._origins = Origins.of(prepared)
        self._rates = PeriodRates(prepared.cases, self._origins)
        self._periods = np.arange(len(prepared.periods))
        network = prepared.resources.network
        self._tail, self._end = network.tail.astype(np.intp), network.period.astype(np.intp)
        self._known: list[PeriodRows] = []
        self._last: tuple[Ints, Floats] | None = None

    def rows(self, periods: Flags, allowed: Floats | float = 1.0, **how: Any) -> tuple[Rows, ...]:
        """The rows that keep these periods to the `allowed` load. `how` is as for any `Rows`."""
        if not periods.any():
            return ()
        if not self._known:
            rates = self._prepared.cases.rate(self.limit.quantity)
            worst = np.repeat(self._worst_cases(rates[None]), len(periods), axis=0)
            self._learn(self._rates, worst, self._periods, self._on_time)
        allowed = np.where(periods, allowed, np.inf)
        weight = np.broadcast_to(how.pop("weight", 1.0), len(periods))

        def block(parts: list[PeriodRows]) -> PeriodRows:
            period = np.concatenate([part.period for part in parts])
            kept = periods[period]
            return replace(
                parts[0],
                amounts=np.hstack([part.amounts for part in parts])[:, kept],
                at_job=np.hstack([part.at_job for part in parts])[:, kept],
                period=period[kept],
                capacity=_FULL * allowed[period[kept]],
                weight=weight[period[kept]],
                **how,
            )

        def more(path: Ints) -> Rows | None:
            loads = np.minimum(self._case_loads(path), _MOST)
            worst = self._worst_cases(loads)
            total = np.take_along_axis(loads, worst, axis=1).sum(axis=1)
            if not len(unseen := self._unseen(path, total, allowed)):
                return None
            return block([self._learn(self._rates, worst[unseen], unseen, self._history(path))])

        cases = self._prepared.cases
        complete = len(cases.table) == len(self._prepared.plan.table)
        complete &= bool(np.isnan(cases.process.restoration).all())
        return (replace(block(self._known), more=None if complete else more),)

    def loads(self, path: Ints) -> Floats:
        """By period and asset, in the worst of the plan's scenarios for that period."""
        loads = self._case_loads(path)
        return np.take_along_axis(loads, self._worst_cases(loads), axis=1)

    def needs(self, path: Ints) -> Floats:
        """The load that must be allowed in each period for the search to accept this calendar."""
        return np.maximum(np.minimum(self.loads(path), _MOST).sum(axis=1), self._seen(path))

    @cached_property
    def without_jobs(self) -> Floats:
        """The load in each period if today's units are all left as they are."""
        owner, sources = self._prepared.problem.case_owner, self._origins.network.sources
        today = sources[np.argsort(self._origins.asset[sources])]
        period, case = np.indices((len(self._periods), len(owner))).reshape(2, -1)
        parts = self._rates.parts(self.limit.quantity, case, today[owner[case]], period, today)
        loads = (parts.before + parts.after).reshape(-1, len(owner)) / self.limit.ceiling
        return np.take_along_axis(loads, self._worst_cases(loads), axis=1).sum(axis=1)

    def worst_loads(self, path: Ints) -> tuple[Floats, bool]:
        """`loads` anywhere in the box, if there is one, and whether that took no new rows."""
        plan, loads = self._prepared.plan, self.loads(path)
        if plan.factors is None or plan.robust.design != "box":
            return loads, True
        # Each period has a worst point of its own. One search finds them all, in a box that has a
        # copy of the assets and their factors for each period.
        period, asset = np.indices(loads.shape).reshape(2, -1)
        table = plan.table.take(asset)
        own, copies = plan.factors.of_rows(asset, table)[0], len(loads)
        factors = replace(
            own,
            factor=np.where(own.factor >= 0, own.factor + period * len(own), -1),
            sizes=np.tile(own.sizes, copies),
            continuous=np.tile(own.continuous, copies),
        )

        def rates_of(cases: AssetTable, rows: Ints) -> PeriodRates:
            return PeriodRates(self._prepared.weighted.varied(cases, asset[rows]), self._origins)

        def height(cases: AssetTable, rows: Ints) -> Floats:
            where = np.arange(len(rows)), asset[rows], period[rows]
            return rates_of(cases, rows).under(self.limit.quantity, path, *where)

        box, every = Box(table, factors), np.arange(len(asset))
        point, rates = box.worst(height, idle=(*BOUND_KEYS, *MONEY_KEYS))
        found = rates.reshape(loads.shape) / self.limit.ceiling
        total = np.minimum(found, _MOST).sum(axis=1)
        if len(self._unseen(path, total, 1.0)):
            # Periods that hold only narrowly would be the next to break.
            near = self._unseen(path, total, 0.9)
            worst = rates_of(box.cases_at(point), every)
            self._learn(worst, every.reshape(loads.shape)[near], near, self._history(path))
            return found, False
        higher = found.sum(axis=1) > loads.sum(axis=1)
        return np.where(higher[:, None], found, loads), True

    def _case_loads(self, path: Ints) -> Floats:
        """By period and case."""
        if self._last is None or not np.array_equal(self._last[0], path):
            rates = rates_by_period(
                self._rates, self._prepared.problem.case_owner, self.limit.quantity, path
            )
            self._last = path.copy(), rates / self.limit.ceiling
        return self._last[1]

    def _worst_cases(self, loads: Floats) -> Ints:
        """For each row of `loads`, the case of each asset in its worst scenario."""
        problem = self._prepared.problem
        cell_of = np.repeat(np.arange(len(problem.owner)), problem.cells.sizes)
        in_cell = np.stack([argmin_by_group(-row, cell_of) for row in loads])
        totals = problem.totals(np.take_along_axis(loads, in_cell, axis=1))
        return np.take_along_axis(in_cell, problem.scenarios.cell[totals.argmax(axis=1)], axis=1)

    def _seen(self, path: Ints) -> Floats:
        """The load in each period, as far as the rows so far show it."""
        seen = np.zeros(len(self._periods))
        for rows in self._known:
            np.maximum.at(seen, rows.period, rows.used_by(path) / _FULL)
        return seen

    def _unseen(self, path: Ints, load: Floats, allowed: Floats | float) -> Ints:
        return np.flatnonzero((load > allowed + TOLERANCE) & (load > self._seen(path) + 1e-9))

    @cached_property
    def _on_time(self) -> Ints:
        return self._origins.previous_if_on_time(self._prepared.stretches.due)

    def _history(self, path: Ints) -> Ints:
        """The job before each: as in this calendar, and elsewhere as if it had been on time."""
        previous = self._origins.previous(path)
        return np.where(previous < 0, self._on_time, previous)

    def _learn(self, rates: PeriodRates, cases: Ints, periods: Ints, previous: Ints) -> PeriodRows:
        """Make a row for each of these periods, in which the assets are as in a row of `cases`."""
        origins, network = self._origins, self._origins.network
        amounts, at_job = np.zeros((2, network.nodes, len(periods)))
        reach = np.zeros(network.nodes, dtype=np.intp)
        np.maximum.at(reach, network.tail, network.period)
        parts = partial(rates.parts, self.limit.quantity, previous=previous)
        for row, (case, period) in enumerate(zip(cases, periods, strict=True)):
            nodes = np.flatnonzero((origins.period <= period) & (period <= reach))
            before, after, job = parts(case[origins.asset[nodes]], nodes, 0 * nodes + period)
            amounts[nodes, row], at_job[nodes, row] = before + after, before + job
        rows = PeriodRows(
            name=self.limit.name,
            capacity=np.full(len(periods), _FULL),
            amounts=_FULL * np.minimum(amounts / self.limit.ceiling, _MOST),
            at_job=_FULL * np.minimum(at_job / self.limit.ceiling, _MOST),
            period=periods,
            tail=self._tail,
            end=self._end,
        )
        self._known.append(rows)
        return rows


def rates_by_period(rates: PeriodRates, owner: Ints, quantity: str, path: Ints) -> Floats:
    """By period and case, for cases of these assets."""
    period, case = np.indices((len(rates.origins.periods), len(owner))).reshape(2, -1)
    return rates.under(quantity, path, case, owner[case], period).reshape(-1, len(owner))

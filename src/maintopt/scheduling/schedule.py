"""A chosen calendar, worked out afresh from its dates and the exact curves, and cross-checked."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Floats, Ints, concatenated_ranges, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.policies.processes.renewals import restored_age
from maintopt.problem.fleet import Group
from maintopt.problem.problem import Problem
from maintopt.results.limits import as_stated
from maintopt.scheduling.evaluator import ScheduleEvaluator
from maintopt.scheduling.network import Network, StretchLengths
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import REPAIRED, TODAY, Cases
from maintopt.scheduling.problem import LIMIT_TOLERANCE, Resources
from maintopt.solvers.robust.box import BOUND_KEYS, Box

_NODES = np.linspace(0, 1, 97)[:, None] ** 2
_BLOCK = 500


@dataclass(frozen=True)
class Schedule:
    """The chosen stretches, sorted by asset and then by date.

    Attributes:
        arcs: The arc of each.
        since: When each begins, in the plan's time unit from the start.
        until: When each ends.
        length: Its length. An asset's last one runs on to the job that would follow the horizon.
        ideal: The length that it would ideally have.
        horizon: The end of the calendar.
    """

    arcs: Network
    since: Floats
    until: Floats
    length: Floats
    ideal: Floats
    horizon: float

    @classmethod
    def of(cls, network: Network, path: Ints, stretches: StretchLengths, periods: Periods) -> Self:
        arcs = network.take(path[np.lexsort((network.period[path], network.asset[path]))])
        until = periods.times[arcs.period]
        since = np.where(arcs.begins == TODAY, 0.0, np.roll(until, 1))
        ending = stretches.ending[arcs.begins, arcs.slot % len(stretches.lengths), arcs.asset]
        length = np.where(arcs.job, until - since, ending)
        ideal = stretches.ideal[arcs.begins, arcs.asset]
        return cls(arcs, since, until, length, ideal, periods.horizon)

    def prices(self, cases: Cases, assets: Ints, quantity: str) -> Floats:
        """Prices by stretch and case, for cases of these assets. Short columns end in zeros."""
        counts = np.bincount(self.arcs.asset)
        steps = np.arange(counts.max())[:, None]
        used = steps < counts[assets]
        rows = (np.cumsum(counts) - counts)[assets] + steps * used
        start = np.take_along_axis(cases.starts, self.arcs.begins[rows], axis=0)
        length, ideal, free = self.length[rows], self.ideal[rows], self.arcs.free[rows]
        return np.where(used, cases.price(quantity, start, length, ideal, free), 0)

    def rates(self, cases: Cases, assets: Ints, quantity: str) -> Floats:
        """Each case's rate under the calendar, without set-ups."""
        return cases.rate(quantity) + self.prices(cases, assets, quantity).sum(0) / self.horizon

    def nominal_prices(self, nominal: Cases, quantity: str) -> Floats:
        """The price of each stretch at the stated parameters."""
        counts = np.bincount(self.arcs.asset)
        prices = self.prices(nominal, np.arange(len(counts)), quantity)
        return prices[concatenated_ranges(0 * counts, counts), self.arcs.asset]

    def start_ages(self, nominal: Cases) -> Floats:
        """The unit's age as each stretch begins. After a restoration it depends on the dates."""
        asset, today, process = self.arcs.asset, self.arcs.begins == TODAY, nominal.process
        share, kind = (
            np.asarray(a)[asset] for a in (process.restoration, process.restoration_type)
        )
        start = np.where(today, nominal.current_age[asset], nominal.starts[self.arcs.begins, asset])
        last = np.where(today, nominal.age_kept[asset], start)
        unknown = (self.arcs.begins == REPAIRED) & ~np.isnan(share)
        aged = self.length * nominal.table.use_share[asset]
        while len(rows := np.flatnonzero(unknown & ~np.roll(unknown, 1))):
            reached = start[rows - 1] + aged[rows - 1]
            start[rows] = last[rows] = restored_age(
                share[rows], kind[rows], last[rows - 1], reached
            )
            unknown[rows] = False
        return start

    @ignore_float_errors()
    def failures(self, nominal: Cases, use: Floats) -> Floats:
        """By period and stretch, the failures of one unit if every job is done as dated."""
        start = self.start_ages(nominal)
        lasted = np.clip(use[:, None], self.since, self.until) - self.since
        lasted *= nominal.table.use_share[self.arcs.asset]
        fleet, total = nominal.fleet.take(self.arcs.asset), np.empty(lasted.shape)
        for group in fleet.groups:
            rows = group.rows
            total[:, rows] = group.policy.failures_by(group.life, start[rows] + lasted[:, rows])
        # Where a failure restarts the clock, an age says that the unit has survived until then.
        restarts = np.asarray(nominal.process.restarts_at_failure)[self.arcs.asset]
        survivors = np.flatnonzero(restarts & (start > 0))
        for group in fleet.take(survivors).groups:
            rows = survivors[group.rows]
            total[:, rows] = delayed_renewals(group, start[rows], lasted[:, rows], lasted[-1, rows])
        return np.diff(total, axis=0)


def delayed_renewals(group: Group, start: Floats, times: Floats, end: Floats) -> Floats:
    """The first failure of a unit aged `start`, and those of the new units that follow it.

    They are counted up to each of `times`, none of which is after `end`.
    """
    life, nodes = group.life, _NODES * end
    chances = -np.diff(life.conditional_survival(start, nodes), axis=0)
    middles = (nodes[1:] + nodes[:-1]) / 2
    # The times stand still once a unit has had its job, and then need not be worked out again.
    new, later = np.diff(times, axis=0, prepend=np.nan) != 0, np.empty(times.shape)
    later[0] = (chances * group.policy.failures_by(life, np.maximum(times[0] - middles, 0))).sum(0)
    pairs = np.argwhere(new[1:]) + np.array([1, 0])
    for first in range(0, len(pairs), _BLOCK):
        step, unit = pairs[first : first + _BLOCK].T
        some, left = group.take(unit), np.maximum(times[step, unit] - middles[:, unit], 0.0)
        later[step, unit] = (chances[:, unit] * some.policy.failures_by(some.life, left)).sum(0)
    last = np.maximum.accumulate(new * np.arange(len(times))[:, None], axis=0)
    return 1 - life.conditional_survival(start, times) + np.take_along_axis(later, last, axis=0)


@dataclass(frozen=True)
class LimitCheck:
    """Checks a schedule against the shared limits, over the whole box if the design is `box`."""

    plan: Plan
    problem: Problem
    nominal: Cases
    cases: Cases
    evaluator: ScheduleEvaluator

    def limits(
        self, schedule: Schedule, setups: float, value: float
    ) -> list[tuple[str, float, float]] | None:
        """The name, target and worst value of each limit that is kept as a long-run rate.

        Returns None if some point of the box breaks a limit or, under the statistic `max`, is worse
        than `value`. That point is then added to the evaluator's scenarios, for another search.
        """
        plan, evaluator, rows, all_hold = self.plan, self.evaluator, [], True
        if plan.robust.statistic == "max":
            all_hold = self._in_box(schedule, 0, setups, value * (1 + 1e-6))[1]
        for quantity, limit in enumerate(evaluator.limits, 1):
            most = limit.ceiling * (1 + 1.01 * LIMIT_TOLERANCE)
            rates = schedule.rates(self.cases, self.problem.case_owner, limit.quantity)
            cells = np.maximum.reduceat(rates, self.problem.cells.starts)
            worst = self.problem.totals(cells).max() + setups * evaluator.setup_rates[quantity]
            if worst > most:
                raise SolverError(f"A cross-check disagrees: the calendar breaks the {limit.name}.")
            highest, holds = self._in_box(schedule, quantity, setups, most)
            worst, all_hold = max(worst, highest), all_hold and holds
            stated = float(as_stated(plan, limit, worst))
            rows.append((limit.name, getattr(plan.limits, limit.name), stated))
        return rows if all_hold else None

    def _in_box(
        self, schedule: Schedule, quantity: int, setups: float, most: float
    ) -> tuple[float, bool]:
        """A quantity's highest total in the box, and whether that is at most `most`."""
        table, factors = self.plan.table, self.plan.factors
        if factors is None or self.plan.robust.design != "box":
            return -np.inf, True
        height = partial(self._rates, schedule, self.evaluator.quantities[quantity])
        point, rates = Box(table, factors).worst(height, idle=BOUND_KEYS)
        total = float(rates.sum() + setups * self.evaluator.setup_rates[quantity])
        if total > most:
            worst = factors.cases(table, np.arange(len(table)), point)
            self.evaluator.add_scenario(self.nominal.varied(worst, np.arange(len(table))))
        return total, total <= most

    def _rates(self, schedule: Schedule, quantity: str, cases: AssetTable, assets: Ints) -> Floats:
        return schedule.rates(self.nominal.varied(cases, assets), assets, quantity)


def check_dates(
    schedule: Schedule, stretches: StretchLengths, resources: Resources, path: Ints
) -> None:
    """Raise SolverError unless the dates keep to the crew's hours and the assets' bounds."""
    arcs, lasted = schedule.arcs, schedule.until - schedule.since
    tolerance = 1e-9 * schedule.horizon
    excused = (arcs.begins == TODAY) & stretches.past_limit[arcs.asset]
    faults = {
        "the crew's hours": resources.overtime(path) > 0,
        "a blackout": resources.in_blackout[path],
        "a longest interval": ~excused
        & (lasted > stretches.longest[arcs.begins, arcs.asset] + tolerance),
        "a shortest interval": arcs.job
        & (lasted < stretches.shortest[arcs.begins, arcs.asset] - tolerance),
    }
    for name, broken in faults.items():
        if broken.any():
            raise SolverError(f"A cross-check disagrees: the calendar breaks {name}.")


@ignore_float_errors()
def check_prices(nominal: Cases) -> None:
    """Raise SolverError unless an ideal stretch has the failures that its policy's rates imply.

    That can be checked where all stretches are alike: with no repairs, or with no replacements.
    """
    endless = np.isinf(nominal.process.repairs)
    checked = np.isfinite(nominal.interval) & (endless | (nominal.process.repairs == 0))
    start = np.where(checked & endless, nominal.starts[REPAIRED], 0.0)
    length = np.where(checked, nominal.interval + nominal.virtual_age - start, 0.0)
    jobs, failures, *_ = nominal.events(start, length)
    preventive, corrective, *_ = nominal.frequencies
    miss = failures / (jobs + failures) - corrective / (preventive + corrective)
    if len(rows := np.flatnonzero(checked & (np.abs(miss) > 1e-5))):
        raise SolverError(
            f"A cross-check disagrees: the calendar's prices do not describe the policy of "
            f"{nominal.table.place(int(rows[0]))}."
        )

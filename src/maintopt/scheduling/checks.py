"""A chosen calendar against the plan's bounds and limits, on the exact curves."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.results.limits import as_stated
from maintopt.scheduling.chosen import Chosen
from maintopt.scheduling.evaluator import LIMIT_TOLERANCE, ScheduleEvaluator
from maintopt.scheduling.prices import TODAY, Cases
from maintopt.scheduling.problem import Work
from maintopt.scheduling.stretches import Stretches
from maintopt.solvers.robust.box import BOUND_KEYS, Box


@dataclass(frozen=True)
class Checker:
    plan: Plan
    problem: Problem
    cases: Cases
    interval: Floats
    judge: ScheduleEvaluator

    def limits(
        self, chosen: Chosen, setups: float, value: float
    ) -> list[tuple[str, float, float]] | None:
        """Each limit's name, target and worst value.

        None if the box holds a point that breaks a limit or is above the `value` of a min-max.
        The judge then knows of that point.
        """
        plan, judge, rows, sound = self.plan, self.judge, [], True
        if plan.robust.statistic == "max":
            sound = self._in_box(chosen, 0, setups, value * (1 + 1e-6))[1]
        for quantity, limit in enumerate(judge.limits, 1):
            most = limit.ceiling * (1 + 1.01 * LIMIT_TOLERANCE)
            rates = chosen.rates(self.cases, self.problem.case_owner, limit.quantity)
            cells = np.maximum.reduceat(rates, self.problem.cells.starts)
            worst = self.problem.totals(cells).max() + setups * judge.setup_rates[quantity]
            if worst > most:
                raise SolverError(f"A cross-check disagrees: the calendar breaks the {limit.name}.")
            highest, holds = self._in_box(chosen, quantity, setups, most)
            worst, sound = max(worst, highest), sound and holds
            stated = float(as_stated(plan, limit, worst))
            rows.append((limit.name, getattr(plan.limits, limit.name), stated))
        return rows if sound else None

    def _in_box(
        self, chosen: Chosen, quantity: int, setups: float, most: float
    ) -> tuple[float, bool]:
        """A quantity's highest total in the box, and whether that is at most `most`."""
        table, factors = self.plan.table, self.plan.factors
        if factors is None or self.plan.robust.design != "box":
            return -np.inf, True
        height = partial(self._rates, chosen, self.judge.quantities[quantity])
        point, rates = Box(table, factors).worst(height, idle=BOUND_KEYS)
        total = float(rates.sum() + setups * self.judge.setup_rates[quantity])
        if total > most:
            worst = factors.cases(table, np.arange(len(table)), point)
            self.judge.add_scenario(Cases.of(worst, self.interval, self.cases.tie_break_weight))
        return total, total <= most

    def _rates(self, chosen: Chosen, quantity: str, cases: AssetTable, assets: Ints) -> Floats:
        priced = Cases.of(cases, self.interval[assets], self.cases.tie_break_weight)
        return chosen.rates(priced, assets, quantity)

    def confirm(self, chosen: Chosen, stretches: Stretches, work: Work, path: Ints) -> None:
        """Raise SolverError unless the dates keep to the crew's hours and the assets' bounds."""
        arcs, lasted, play = chosen.arcs, chosen.until - chosen.since, 1e-9 * chosen.horizon
        excused = (arcs.begins == TODAY) & stretches.past_limit[arcs.asset]
        faults = {
            "the crew's hours": work.overtime(path) > 0,
            "a blackout": work.in_blackout[path],
            "a longest interval": ~excused
            & (lasted > stretches.longest[arcs.begins, arcs.asset] + play),
            "a shortest interval": arcs.job
            & (lasted < stretches.shortest[arcs.begins, arcs.asset] - play),
        }
        for name, broken in faults.items():
            if broken.any():
                raise SolverError(f"A cross-check disagrees: the calendar breaks {name}.")


@ignore_float_errors()
def confirm_policies(nominal: Cases) -> None:
    """Raise SolverError unless a stretch from new has the failures that its policy says."""
    alike = np.isfinite(nominal.interval) & (nominal.costs.repair_share == 0)
    length = np.where(alike, nominal.interval + nominal.virtual_age, 0.0)
    jobs, failures, _, _ = nominal.events(0.0 * length, length)
    preventive, corrective, _ = nominal.frequencies
    miss = failures / (jobs + failures) - corrective / (preventive + corrective)
    if len(rows := np.flatnonzero(alike & (np.abs(miss) > 1e-5))):
        raise SolverError(
            f"A cross-check disagrees: the calendar's prices do not describe the policy of "
            f"{nominal.table.place(int(rows[0]))}."
        )

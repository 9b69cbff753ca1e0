"""The limits that apply to dates: what a calendar says of them, or why none can keep them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from maintopt.errors import InputError, option
from maintopt.numerics import Floats, Ints
from maintopt.problem.problem import shared_limits
from maintopt.results.limits import as_stated, told_apart
from maintopt.scheduling.cash import CashBudget
from maintopt.scheduling.period_limits import TOLERANCE, PeriodLimit, rates_by_period
from maintopt.scheduling.period_rates import Origins, PeriodRates
from maintopt.scheduling.preparation import Prepared, limits_by_period
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.refusal import infeasible_calendar
from maintopt.scheduling.result import Calendar
from maintopt.scheduling.rows import Rows
from maintopt.units import money
from maintopt.wording import counted, listed, some_names

_MOST_NAMED = 10


@dataclass(frozen=True)
class DatedLimits:
    """The limits that hold in `each` period, and the `cash` budgets. There may be none."""

    prepared: Prepared
    each: list[PeriodLimit]
    cash: list[CashBudget]

    @classmethod
    def of(cls, prepared: Prepared) -> Self:
        plan, inputs = prepared.plan, prepared.inputs
        names = limits_by_period(inputs.settings)
        limits = [limit for limit in shared_limits(plan.limits) if limit.name in names]
        if limits and plan.groups:
            raise InputError.at(
                "group",
                f"{option('limits', 'each_period')} cannot be used with a group of unlike assets, "
                "whose reliability and downtime depend on the ages of all its members at once.",
                "Give like units as one asset with a count and units_needed, or use long_run and "
                "give the members a max_failure_rate.",
                "limits",
                "each_period",
            )
        if names and not limits:
            inputs.warnings.append(
                f"{option('limits', 'each_period')} changes nothing, since the plan has no limit "
                "on reliability or downtime."
            )
        if names and plan.limits.budget is not None:
            inputs.assumed.append(
                "The budget is a long-run rate. To cap what is spent, give "
                f"{option('cash_per_year')}."
            )
        each = [PeriodLimit(prepared, limit) for limit in limits]
        return cls(prepared, each, CashBudget.all_of(prepared))

    @property
    def cash_rows(self) -> tuple[Rows, ...]:
        return tuple(budget.rows for budget in self.cash)

    def loads(self, path: Ints) -> list[Floats] | None:
        """For each limit, by period and asset. None if the box has worse points to search with."""
        found = [limit.worst_loads(path) for limit in self.each]
        return [loads for loads, _ in found] if all(known for _, known in found) else None

    def values(self, loads: list[Floats]) -> list[tuple[str, float, float]]:
        """Each limit's name and target, and its value in the worst period."""
        return [
            (one.limit.name, self._target(one), float(self._stated(one, own.sum(axis=1).max())))
            for one, own in zip(self.each, loads, strict=True)
        ]

    def added_to(self, dated: Calendar, path: Ints, loads: list[Floats], fastest: bool) -> Calendar:
        """The calendar with each period's figures, its cash, and any breaches in words."""
        figures = {
            one.limit.name: self._stated(one, own.sum(axis=1))
            for one, own in zip(self.each, loads, strict=True)
        }
        if "downtime" not in figures and not self.prepared.plan.groups:
            figures["downtime"] = self._nominal_downtime(path)
        breaches = self._breaches(loads)
        words = [self._recovery_words(breaches, fastest)] if len(breaches) else []
        first = len(dated.shortfalls)
        return replace(
            dated,
            status=dated.status if fastest or not words else "feasible",
            periods=dated.periods.assign(**figures),
            cash=self._cash_table(path),
            breaches=breaches,
            shortfalls=(*dated.shortfalls, *words),
            warnings=(*dated.warnings[:first], *words, *dated.warnings[first:]),
        )

    def refusal(self, least: SchedulingProblem) -> Calendar:
        """Say why there is no calendar, from the solved problem of the `least` that is lacking."""
        prepared, path = self.prepared, least.incumbent
        broken = set() if path is None else {rows.name for rows, _ in least.broken()}
        names = listed([one.limit.name for one in self.each] or [""], "and")
        if path is not None and broken & {one.limit.name for one in self.each}:
            breaches = self._breaches([one.loads(path) for one in self.each])
            reasons = self._beyond_any_crew(breaches, names)
            return Calendar(prepared.plan, "infeasible", breaches=breaches, diagnosis=reasons)
        if path is not None and broken & {rows.name for rows in self.cash_rows}:
            reasons, table = self._short_of_cash(least, path, names), self._cash_table(path)
            return Calendar(prepared.plan, "infeasible", cash=table, diagnosis=reasons)
        refusal = infeasible_calendar(prepared, least)
        if path is None or not self.each:
            return refusal
        first, *rest = refusal.diagnosis
        cause = f"That keeps the {names} within target in every period."
        return replace(refusal, diagnosis=(f"{first} {cause}", *rest))

    def _target(self, one: PeriodLimit) -> float:
        return float(getattr(self.prepared.plan.limits, one.limit.name))

    def _stated(self, one: PeriodLimit, load: Floats) -> Floats:
        return as_stated(self.prepared.plan, one.limit, load * one.limit.ceiling)

    def _nominal_downtime(self, path: Ints) -> Floats:
        nominal, periods = self.prepared.nominal, self.prepared.periods
        if not (nominal.rate("downtime").any() or nominal.costs.preventive_time.any()):
            return np.zeros(len(periods))
        rates = PeriodRates(nominal, Origins.of(self.prepared))
        return rates_by_period(rates, np.arange(len(nominal.table)), "downtime", path).sum(axis=1)

    def _cash_table(self, path: Ints) -> pd.DataFrame:
        setups = self.prepared.resources.setup_spend(path)
        tables = [budget.table(path, setups) for budget in self.cash]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    def _breaches(self, loads: list[Floats]) -> pd.DataFrame:
        periods, rows = self.prepared.periods, []
        starts = periods.written(periods.edges[:-1])
        for one, own in zip(self.each, loads, strict=True):
            usual = self.prepared.nominal.rate(one.limit.quantity) / one.limit.ceiling
            for period in np.flatnonzero((total := own.sum(axis=1)) > 1 + TOLERANCE).tolist():
                value = float(self._stated(one, total[period]))
                names = self._most_worn(own[period], usual, total[period] - 1)
                rows.append(
                    (one.limit.name, period + 1, starts[period], value, self._target(one), names)
                )
        columns = ["limit", "period", "start", "value", "target", "assets"]
        return pd.DataFrame(rows, columns=columns).sort_values(
            "period", kind="stable", ignore_index=True
        )

    def _most_worn(self, loads: Floats, usual: Floats, excess: float) -> list[str]:
        """The assets that account for the excess, and for most of the load above the `usual`."""
        above = np.maximum(loads - usual, 0.0)
        if above.sum() < excess:
            above = loads
        order = np.argsort(-above, kind="stable")[:_MOST_NAMED]
        enough = np.searchsorted(above[order].cumsum(), max(excess, 0.8 * above.sum())) + 1
        return list(self.prepared.plan.table.names[order[:enough]])

    def _recovery_words(self, breaches: pd.DataFrame, fastest: bool) -> str:
        periods = self.prepared.periods
        day = periods.written(periods.edges)[breaches["period"].max()]
        misses = " ".join(_misses(own) for _, own in breaches.groupby("limit", sort=False))
        holds = f"{'Both hold' if len(self.each) > 1 else 'It holds'} in every period from {day}"
        if fastest:
            return (
                f"Today's units are too worn to keep every limit from the start. {misses} {holds}, "
                "which is as soon as the crew and the other limits allow."
            )
        return (
            f"With today's worn units, these dates miss a limit at first. {misses} "
            f"{holds}. Time ran out before that was proven to be the best recovery."
        )

    def _beyond_any_crew(self, breaches: pd.DataFrame, names: str) -> tuple[str, ...]:
        prepared = self.prepared
        table, planned = prepared.plan.table, prepared.inputs.planned
        reasons = [
            f"No dates keep the {names} within target in every period, however large the crew. "
            "The calendar that comes nearest is as follows.",
            *(_misses(own) for _, own in breaches.groupby("limit", sort=False)),
        ]
        named = np.isin(table.names, [name for own in breaches["assets"] for name in own])
        if (unplanned := named & ~planned).any():
            reasons.append(
                f"There are no jobs on {some_names(table.names[unplanned])}, since running to "
                "failure is best in the long run. Give a max_interval to have them dated."
            )
        if prepared.plan.limits.budget is not None:
            reasons.append("That calendar keeps to the budget, so a larger budget may help.")
        if (pinned := named & prepared.pins.flags.any(axis=1)).any():
            reasons.append(f"Jobs on {some_names(table.names[pinned])} are pinned. Try other days.")
        if "downtime" in set(breaches["limit"]):
            reasons.append(
                "A job's whole duration counts in the downtime of its period, unless it is in a "
                "shutdown. Use a longer period, plan a shutdown, or ease the limit."
            )
        if "reliability" in set(breaches["limit"]):
            reasons.append("Ease the reliability limit, or use a shorter period or wider bounds.")
        return tuple(reasons)

    def _short_of_cash(self, least: SchedulingProblem, path: Ints, names: str) -> tuple[str, ...]:
        currency, setups = self.prepared.plan.currency, self.prepared.resources.setup_spend(path)
        total = sum(rows.excess(path, setups).sum() for rows in self.cash_rows)
        more, floor = (money(a, currency) for a in (total, total - least.value + least.bound))
        need = f"keep the {names} within target" if self.each else "are compulsory"
        lacking = (
            f"The least that would do is {more} more."
            if least.gap <= 1e-4
            else f"{more} more would do, and less than {floor} would not."
        )
        return (
            f"The cash does not cover the jobs that {need}. {lacking}",
            *(line for budget in self.cash for line in budget.shortfalls(path, setups, currency)),
        )


def _misses(breaches: pd.DataFrame) -> str:
    """The periods in which one limit is missed, by how much, and on whose account."""
    name, target = breaches["limit"].iloc[0], breaches["target"].iloc[0]
    worst = breaches.loc[(breaches["value"] - target).abs().idxmax()]
    numbers, starts = breaches["period"].to_numpy(), breaches["start"].tolist()
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    which = f"period{'s' * (len(numbers) > 1)} {listed(spans, 'and')}"
    when = which if len(runs) <= 4 else counted(len(numbers), "period")
    assets = list(dict.fromkeys(asset for own in breaches["assets"] for asset in own))
    return (
        f"The {name} limit of {target:.12g} is missed in {when}, from {starts[0]}, and {name} "
        f"{'falls' if name == 'reliability' else 'rises'} to {told_apart(worst['value'], target)}. "
        f"That is mostly due to {some_names(assets)}."
    )

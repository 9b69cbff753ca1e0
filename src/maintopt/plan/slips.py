"""Warnings about inputs that are valid, but far more likely a slip than meant.

They are judged against a rough interval that needs no solve, and with wide margins.
"""

from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np

from maintopt.errors import option
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan.settings import Limits, Locate
from maintopt.plan.table import AssetTable
from maintopt.plan.value_checks import typical_life
from maintopt.policies import POLICIES
from maintopt.units import convert_time, one_time_unit
from maintopt.wording import counted, shown

_DURATIONS = ("preventive_time", "failure_time", "inspection_time")
_USUAL_SHAPE = 2.5
_SWAPPED = 1.2
"""Costs that are closer than this would hardly pay for preventive work either way round."""
_LONGEST_JOB, _USUAL_JOB = 0.2, 0.0005
"""As shares of the life."""
_UNITS = {"min": "minutes", "h": "hours"} | {u: u for u in ("days", "weeks", "months", "years")}


@ignore_float_errors()
def likely_slips(
    table: AssetTable, objective: str, limits: Limits, time_unit: str, locate: Locate
) -> list[str]:
    """One warning for each kind of slip, which names the first asset and the likely cause."""
    slips = _Slips(table, time_unit)
    found = [*slips.swapped_costs(objective), *slips.other_units(), *slips.use_as_share()]
    if limits.downtime is not None:
        found += slips.downtime_in_percent(limits.downtime, locate("limits.downtime"))
    if objective != "cost" and table.discount_rate:
        found.append(
            f"{locate('discount_rate')}: downtime is not discounted, so with that objective the "
            "rate changes no interval."
        )
    if limits.budget is not None and limits.budget_per_year is None:
        is_pressed = objective != "cost" or limits.reliability is not None
        found += slips.yearly_budget(limits.budget, locate("limits.budget"), is_pressed)
    return found


class _Slips:
    def __init__(self, table: AssetTable, time_unit: str) -> None:
        self.unit = time_unit
        # Preventive work may pay by the worst failure mode alone.
        worst = {
            key: reduce(np.fmax, (mode[key] for mode in table.modes), table[key])
            for key in ("failure_cost", "failure_time")
            if table.modes
        }
        self.table = table.replace(**worst)

    @cached_property
    def life(self) -> Floats:
        """That of the failure mode which comes first."""
        modes = (self.table, *self.table.modes)
        return reduce(np.fmin, (typical_life(mode, mode.law) for mode in modes))

    @cached_property
    def is_checked(self) -> Flags:
        """Which assets are inspected or tested, and so rightly many times in a life."""
        return self.table.under(lambda policy: "inspection_cost" in policy.own_keys())

    @cached_property
    def renews(self) -> Flags:
        flags = np.array([policy.renews_at_failure for policy in POLICIES.values()])
        return flags.take(self.table.policy)

    @cached_property
    def rough_interval(self) -> Floats:
        """The optimum of a Weibull law under minimal repair; NaN if nothing suggests one."""
        shape = given_or(self.table["shape"], _USUAL_SHAPE)
        ratio = self._cost("preventive") / self._cost("failure")
        share = (ratio / (shape - 1)) ** (1 / shape)
        return np.where((shape > 1) & np.isnan(self.table["rate"]), self.life * share, np.nan)

    @cached_property
    def rough_check(self) -> Floats:
        """A usual time between inspections or proof tests; NaN if nothing suggests one."""
        table = self.table
        by_cost = np.sqrt(2 * self.life * table["inspection_cost"] / table["downtime_cost"])
        test = np.fmin(by_cost, 2 * self.life * table["max_unavailability"])
        return np.fmin(given_or(table["pf_interval"] / 4, test), table["max_interval"])

    def _cost(self, kind: str) -> Floats:
        """The cost of a preventive job or a failure, with that of its downtime."""
        cost = self.table[f"{kind}_cost"]
        if "downtime_cost" not in self.table.numbers:
            return cost
        return cost + given_or(self.table["downtime_cost"] * self.table[f"{kind}_time"], 0.0)

    def swapped_costs(self, objective: str) -> Iterator[str]:
        planned, failure = self.table["preventive_cost"], self.table["failure_cost"]
        if (
            objective != "cost"
            or not (dearer := (planned > _SWAPPED * failure) & (failure > 0)).any()
        ):
            return
        # Where a failure is only patched up, a replacement is rightly the dearer.
        dearer &= self.renews & (self._cost("preventive") > self._cost("failure"))
        if dearer.any():
            row = int(dearer.argmax())
            yield self._about(
                dearer,
                "preventive_cost",
                f"{shown(planned[row])} is above the failure_cost of {shown(failure[row])}, so "
                "preventive work cannot pay. Are the two costs swapped? The cost of a failure "
                "includes the replacement and the damage.",
            )

    def other_units(self) -> Iterator[str]:
        table = self.table
        for key in _DURATIONS:
            if key in table.numbers:
                yield from self._other_unit(key, table[key] > _LONGEST_JOB * self.life, _USUAL_JOB)
        for key, lives, intervals in (("current_interval", 20, 10), ("max_interval", 100, 20)):
            if key in table.numbers and (short := table[key] * lives < self.life).any():
                usual = np.fmin(given_or(self.rough_interval, self.life / 10), self.life)
                # How often a check pays varies more, and so needs a wider margin.
                usual = np.where(self.is_checked, self.rough_check / 5, usual)
                yield from self._other_unit(key, short & (table[key] * intervals < usual))
        for key in ("current_interval", "min_interval", "current_age"):
            if key in table.numbers and (long := table[key] > 10 * self.life).any():
                # A unit that is only ever patched up can outlast many lives.
                beyond = self.renews | (table[key] > 10 * self.rough_interval)
                long &= beyond & np.isfinite(table[key])
                dated = table.is_dated & (key == "current_age")
                yield from self._other_unit(key, long & ~dated)
                yield from self._old_date(long & dated)

    def _old_date(self, where: Flags) -> Iterator[str]:
        if where.any():
            row = int(where.argmax())
            lives = _rounded(self.table["current_age"][row] / self.life[row])
            yield self._about(
                where,
                "last_replaced",
                f"the unit would be {lives} lives old. Has it been replaced since? If it runs "
                "only part of the time, give its use_per_year.",
            )

    def use_as_share(self) -> Iterator[str]:
        use, year = self.table["use_per_year"], self.table.time_per_year or 0.0
        if year >= 300 and (small := use <= 1).any():
            share = float(use[small.argmax()])
            yield self._about(
                small,
                "use_per_year",
                f"the unit runs only {self._time(shown(share))} in a year. For {share:.0%} of the "
                f"time, write {_rounded(share * year, 4)}.",
            )

    def _other_unit(self, key: str, where: Flags, usual_share: float = 0.4) -> Iterator[str]:
        if not where.any():
            return
        row = int(where.argmax())
        value, life = float(self.table[key][row]), float(self.life[row])
        size = f"{_rounded(value / life)} times" if value > life else f"{value / life:.2%} of"
        cause = "Is it in another unit than the life?"
        options = {u: x for u in _UNITS if (x := convert_time(value, u, self.unit))}
        if options:
            unit = min(options, key=lambda u: abs(np.log(options[u] / (usual_share * life))))
            if options[unit] != value:
                cause += f" If it is in {_UNITS[unit]}, write {_rounded(options[unit], 4)}."
        yield self._about(
            where,
            key,
            f"{self._time(shown(value))} is {size} the life of about "
            f"{self._time(_rounded(life))}. {cause}",
        )

    def downtime_in_percent(self, limit: float, place: str) -> Iterator[str]:
        if limit < 1:
            return
        # The fractions of a large fleet may well add up to more than 1.
        stops = sum(given_or(self.table[key], 0.0) for key in ("preventive_time", "failure_time"))
        count = given_or(self.table["count"], 1.0)
        down = stops / (self.life + stops)
        if self.is_checked.any():
            # A hidden failure lasts half an interval, and each check stops the unit too.
            hidden = np.isnan(self.table["pf_interval"]) * self.rough_check / (2 * self.life)
            checks = given_or(self.table["inspection_time"], 0.0) / self.rough_check
            down = down + np.where(self.is_checked, np.fmin(hidden + checks, 1), 0)
        if limit >= min(count.sum(), 5 * np.nansum(count * down * self.table.use_share)):
            yield (
                f"{place}: a downtime of {shown(limit)} is {limit:.0%} of the time, which limits "
                f"nothing here. For {shown(limit)}%, write {shown(limit / 100)}."
            )

    def yearly_budget(self, budget: float, place: str, is_pressed: bool) -> Iterator[str]:
        """If the plan `is_pressed` for reliability or uptime, it may need more than is usual."""
        year = self.table.time_per_year
        if (year is None and self.unit) or (year is not None and year < 50):
            return
        interval = np.fmin(np.fmin(self.rough_interval, self.life), self.table["max_interval"])
        spend = given_or(self._cost("preventive") / interval, 0.0)
        if self.is_checked.any():
            checks = given_or(self.table["inspection_cost"] / self.rough_check, np.inf)
            mending = given_or(self._cost("preventive") / self.life, 0.0)
            spend = np.where(self.is_checked, checks + mending, spend)
        spend = given_or(self.table["count"], 1.0) * self.table.use_share * spend
        usual = float(np.nansum(spend + given_or(self.table["fixed_cost"], 0.0)))
        margin = max(10, year**0.5) * (1 + 2 * is_pressed) if year else 500
        if not budget > margin * usual > 0:
            return
        per = one_time_unit(self.unit) or "per unit of time"
        cause = "Is it for a year, while the times are in a shorter unit?"
        if year:
            cause = (
                f"If it is a yearly budget, write {_rounded(budget / year, 4)}. Or give it as "
                f"{option('budget_per_year')}."
            )
        yield (
            f"{place}: the budget is {shown(budget)} {per}, and preventive work needs only about "
            f"{_rounded(usual, 1)} {per}. {cause}"
        )

    def _time(self, amount: str) -> str:
        return f"{amount} {self.unit}".strip()

    def _about(self, where: Flags, key: str, text: str) -> str:
        more = int(where.sum()) - 1
        others = f" The same goes for {counted(more, 'more asset')}." if more else ""
        return f"{self.table.place(int(where.argmax()), key)}: {text}{others}"


def _rounded(value: float, digits: int = 3) -> str:
    return shown(float(f"{value:.{digits}g}"))

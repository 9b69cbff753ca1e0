"""What a calendar reads from the assets: hours, set-up groups and the state of repairs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from maintopt.analysis.forecast.schedules import repairs_done
from maintopt.errors import InputError, Mistake
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan import Plan
from maintopt.plan.calendar import CalendarSettings
from maintopt.results.overdue_units import taken_as_new
from maintopt.scheduling.network import StretchLengths
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import REPAIRED, REPLACED, Cases
from maintopt.scheduling.trades import hours_by_trade
from maintopt.scheduling.work import MOST_PERIODS, Work
from maintopt.wording import about, remedy, shown, some_names


@dataclass
class AssetInputs:
    """Reads the assets, and collects the warnings and the defaults that it had to assume."""

    plan: Plan
    settings: CalendarSettings
    planned: Flags
    """Whether each asset has preventive jobs at all."""
    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    def warn(self, assets: Flags, message: str) -> None:
        """If any of these assets is flagged, warn with their names in place of `{}`."""
        self.warnings += about(self.plan.table.names, assets, message)

    def note_ages_and_money(self) -> None:
        plan = self.plan
        self.warnings += taken_as_new(plan, np.isnan(plan.table["current_age"]))
        if plan.discount_rate:
            self.assumed.append(
                "The intervals and dates allow for the discount_rate. Sums of money are not "
                "discounted."
            )
        if "use_per_year" in plan.table.numbers:
            self.assumed.append("An asset with a use_per_year runs evenly through the year.")

    def hours(self, units: Floats, trades: tuple[str, ...]) -> Floats:
        """By trade and asset, the crew's hours for one job on so many units."""
        table, stated = self.plan.table, np.full((1, len(units)), np.nan)
        if any(trades):
            stated = hours_by_trade(table, trades, self.planned)
        missing = np.isnan(table["crew_hours"]) & np.isnan(stated).any(axis=0) & self.planned
        if self.settings.crew_hours is not None:
            self.warn(missing, "There is no crew_hours for {}, so a job takes 1 hour a unit.")
        elif missing.any():
            self.assumed.append("A job with no crew_hours takes 1 hour a unit.")
        return np.where(np.isnan(stated), given_or(table["crew_hours"], 1.0), stated) * units

    def note_work(self, work: Work, duration: Floats) -> None:
        """Warn of jobs that are too long, and say how redundant units are done."""
        table, periods = self.plan.table, work.periods
        self.warn(
            self.planned & ~work.fits.any(axis=1) & ~periods.closed.all(),
            f"A job on {{}} takes more hours than any period has, or any {MOST_PERIODS} in a row "
            "within the horizon. Give the crew more hours, or split a count over several rows.",
        )
        if (spared := self.planned & (table["units_needed"] < table["count"])).any():
            self.assumed.append(
                f"The units of {some_names(table.names[spared])} are done one after another, so "
                "that only one is out of service at a time."
            )
        self.warn(
            spared & (duration > np.diff(periods.use).min() * (1 + 1e-9)),
            "Done one after another, the units of {} take longer than a period, so the last of "
            "them are later than the date given. Use a longer period.",
        )
        if self.plan.groups:
            self.assumed.append(
                "A member of a group is priced as if the others kept to their best intervals. No "
                "more members are out in a period than the group can spare, or one if it has none."
            )

    def groups(self) -> tuple[Ints, Floats]:
        """Each asset's group, and each group's set-up cost. Group 0 is for assets with none."""
        table, cost = self.plan.table, self.settings.setup_cost
        labels = table.text("setup_group").astype(str)
        names, group = np.unique(np.append("", labels), return_inverse=True)
        known = names[1:].tolist()
        if isinstance(cost, Mapping):
            for name in (name for name in cost if name not in known):
                way_out = remedy(name, known) if known else "Give the assets a setup_group."
                raise InputError.at(
                    "calendar.setup_cost",
                    f"{shown(name)} is not a group.",
                    way_out,
                    "setup_cost",
                    name,
                )
            if len(free := np.array([name for name in known if name not in cost], dtype=object)):
                self.assumed.append(f"There is no set-up cost for {some_names(free)}.")
            return group[1:], np.array([0.0, *(cost.get(name, 0.0) for name in known)])
        if cost and not known:
            self.assumed.append("No asset has a setup_group, so all of them share one set-up.")
            return np.ones(len(table), dtype=np.intp), np.array([0.0, cost])
        if cost is None and known:
            self.assumed.append("There is no set-up cost.")
        if cost and ((labels == "") & self.planned).any():
            self.assumed.append("An asset with no setup_group needs no set-up.")
        return group[1:], np.append(0.0, np.full(len(known), cost or 0.0))

    def repairs(self, nominal: Cases) -> tuple[Floats, Floats]:
        """Each asset's repairs between replacements, and how many of them are done."""
        table, repairs = self.plan.table, np.asarray(nominal.process.repairs)
        done = repairs_done(table.names, self.settings.repairs_done, repairs)
        self.warn(
            np.isnan(done) & (repairs > 0) & np.isfinite(repairs) & (table["current_age"] > 0),
            "There is no repairs_done for {}, so no repair is counted since the last replacement.",
        )
        return np.where(self.planned, repairs, 0.0), given_or(done, 0.0) * self.planned

    def check_periods(
        self, nominal: Cases, stretches: StretchLengths, periods: Periods, stuck: Flags
    ) -> None:
        """Refuse assets whose bounds no dates can keep, and warn of too short an interval."""
        table, step = self.plan.table, periods.horizon / len(periods)
        kind = np.where(nominal.process.repairs > 0, REPAIRED, REPLACED)
        assets = np.arange(len(table))
        low, high, due = (
            part[kind, assets] for part in (stretches.shortest, stretches.longest, stretches.due)
        )
        low = np.where(low > 1e-6 * step, low, 0.0)
        if stuck.any():
            raise InputError(
                *(
                    Mistake(
                        table.place(int(row)),
                        f"its jobs must be {low[row]:.4g} to {high[row]:.4g} apart, which periods "
                        f"of {step:.4g} do not allow from its current age.",
                        "Use a shorter period, or wider bounds.",
                        "period",
                        self.settings.period,
                    )
                    for row in np.flatnonzero(stuck)[:10]
                )
            )
        self.warn(
            self.planned & (due < step * (1 - 1e-6)),
            "The interval of {} is shorter than a period, which holds only one job of an asset. "
            "A shorter period would cost less.",
        )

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
from maintopt.scheduling.network import StretchLengths
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import REPAIRED, REPLACED, Cases
from maintopt.wording import remedy, shown, some_names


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
        if assets.any():
            self.warnings.append(message.replace("{}", some_names(self.plan.table.names[assets])))

    def hours(self, units: Floats) -> Floats:
        """The crew's hours for one job on so many units of each asset."""
        table = self.plan.table
        missing = np.isnan(table["crew_hours"]) & self.planned
        if self.settings.crew_hours is not None:
            self.warn(missing, "There is no crew_hours for {}, so a job takes 1 hour a unit.")
        elif missing.any():
            self.assumed.append("A job with no crew_hours takes 1 hour a unit.")
        return given_or(table["crew_hours"], 1.0) * units

    def groups(self) -> tuple[Ints, Floats]:
        """Each asset's group, and each group's set-up cost. Group 0 is for assets with none."""
        table, cost = self.plan.table, self.settings.setup_cost
        labels = table.texts.get("setup_group", np.full(len(table), "")).astype(str)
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
        self, nominal: Cases, stretches: StretchLengths, periods: Periods, with_path: Ints
    ) -> None:
        """Refuse assets whose bounds no dates can keep, and warn of too short an interval."""
        table, step = self.plan.table, periods.horizon / len(periods)
        kind = np.where(nominal.process.repairs > 0, REPAIRED, REPLACED)
        assets = np.arange(len(table))
        low, high, due = (
            part[kind, assets] for part in (stretches.shortest, stretches.longest, stretches.due)
        )
        low = np.where(low > 1e-6 * step, low, 0.0)
        if len(stuck := np.setdiff1d(assets, with_path)):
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
                    for row in stuck[:10]
                )
            )
        self.warn(
            self.planned & (due < step * (1 - 1e-6)),
            "The interval of {} is shorter than a period, which holds only one job of an asset. "
            "A shorter period would cost less.",
        )

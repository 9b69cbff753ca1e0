"""What `calendar` returns."""

import os
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from maintopt import hooks
from maintopt.plan import Plan
from maintopt.results.serialization import Serializable, plain


@dataclass(frozen=True, eq=False, repr=False)
class Calendar(Serializable):
    """The date of every preventive job in the horizon, and what keeping to those dates costs.

    If the status is `infeasible` there are no jobs, the figures are None, and `diagnosis` says why.
    The tables are at the stated parameters, and suppose that every job is done as dated.

    Attributes:
        plan: The plan that was dated, with only the chosen options.
        status: `optimal`, `feasible` (within `gap` of the best) or `infeasible`.
        objective: The plan's statistic under this calendar, set-ups included.
        ideal: The same with every job on its ideal date, and no set-ups.
        bound: No calendar has a lower objective than this.
        gap: The greatest share of the whole objective that a better calendar could save.
        extra_gap: The same saving as a share of `objective` less `ideal`, which is the part that
            dates can change.
        extra_cost: The money spent above the ideal over the horizon: `moving_cost` plus
            `setup_cost`. Under the statistics `mean`, `max` and `cvar` it is the rise in that
            statistic; otherwise it is at the stated parameters. None if no asset has costs.
        moving_cost: The expected cost of doing jobs before or after their ideal dates.
        setup_cost: The cost of all set-ups, including those of jobs left until the horizon.
        extra_downtime: The expected downtime that moving the jobs adds, in the plan's time unit.
        jobs: One row for each job, by date: `date`, `period`, `name`, `action` (`replace`,
            `repair`, `inspect` or `test`), `count`, `setup_group`, `crew_hours`, `age`, `shift`
            from the ideal date, `spend`, `moving_cost`, `overdue`, `last_date`, the number of
            `periods` over which it runs, `trade`, `pinned`, `shutdown`, and the user's own
            columns. The age is in the asset's own running time, and the shift in the plan's time.
        periods: One row for each period: `period`, `start`, `blackout`, `jobs`, `crew_load`,
            `crew_hours`, `expected_failures`, `spend` (set-ups included), `setup_cost`,
            `failure_cost`, `last_date`, `shutdown`, `reliability` and `downtime`.
        assets: One row for each asset, with its `action`, `interval`, `current_age`, number of
            `jobs`, `first_date`, `moving_cost` and `expected_failures`. It is `overdue` if it is
            past its interval today, `past_limit` if it is also past its cap or `max_interval`, and
            `deferred` if a job falls due and is left until the horizon.
        limits: One row for each shared limit: `name`, `target`, and its long-run `value` in the
            worst scenario. Reliability also has `horizon_average` and `horizon_lowest`, from the
            failures that are expected on these dates. If `each_period` is true, the limit holds in
            every period, and `value` is that of the worst.
        overtime: If the crew cannot do the work, one row for each period and trade that is short:
            `period`, `start`, `blackout`, `crew_load`, `crew_hours`, `overtime`, `assets` and
            `trade`.
        diagnosis: If the status is `infeasible`, the reasons.
        assumptions: The defaults that stand in for settings that were not given.
        warnings: What to check before relying on these dates.
        shortfalls: The first of the `warnings`, which say what work is left out, and then in
            which periods a limit cannot yet be kept.
        left_out: One row for each asset whose work falls due and gets no date: `name`,
            `due_date`, `reason` and `remedy`.
        breaches: One row for each period in which a limit cannot yet be kept: `limit`, `period`,
            `start`, `value`, `target`, and the worn `assets` that count most.
        crew: If there are trades, one row for each in each period: `period`, `start`, `trade`,
            `crew_load` and `crew_hours`.
        cash: One row for each year or period with a cash budget: `limit`, `start`, `spend` and
            `budget`.
        time_per_year: How much of the plan's time passes in a year of these periods. It turns
            `objective`, `ideal` and `bound` into yearly figures.
    """

    plan: Plan
    status: str
    objective: float | None = None
    ideal: float | None = None
    bound: float | None = None
    gap: float | None = None
    extra_gap: float | None = None
    extra_cost: float | None = None
    moving_cost: float | None = None
    setup_cost: float | None = None
    extra_downtime: float | None = None
    jobs: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    assets: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    overtime: pd.DataFrame = field(default_factory=pd.DataFrame)
    diagnosis: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    shortfalls: tuple[str, ...] = ()
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    breaches: pd.DataFrame = field(default_factory=pd.DataFrame)
    crew: pd.DataFrame = field(default_factory=pd.DataFrame)
    cash: pd.DataFrame = field(default_factory=pd.DataFrame)
    time_per_year: float | None = None

    def __repr__(self) -> str:
        return f"<Calendar: {self.status}, {len(self.jobs):,} jobs>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_ics(self, path: str | os.PathLike[str]) -> None:
        """Write the jobs as events that a calendar program imports.

        An event is known by the plan's title, the asset's name and the job's place among that
        asset's jobs. Importing a later calendar of the same plan therefore moves the events, and
        does not double them. The file is written whole or not at all.

        Args:
            path: The file to write. Its name must end in .ics.

        Raises:
            InputError: If the calendar is infeasible, or `path` cannot be written or is an input.
        """
        hooks.write_ics(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the calendar in plain Python values, as `to_json` writes it."""
        own = {name: value for name, value in vars(self).items() if name != "plan"}
        own["input_notes"] = self.plan.input_notes
        own["currency"] = self.plan.currency
        return plain({"title": self.plan.title, "time_unit": self.plan.time_unit, **own})

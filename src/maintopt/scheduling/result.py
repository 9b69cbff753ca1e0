"""What `calendar` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from maintopt import hooks
from maintopt.plan import Plan
from maintopt.results.serialization import Serializable, plain


@dataclass(frozen=True, eq=False, repr=False)
class Calendar(Serializable):
    """Dated jobs. If the status is `infeasible` there are none, and `diagnosis` says why."""

    plan: Plan
    status: str
    """`optimal`, `feasible` (within `gap` of the best) or `infeasible`."""
    objective: float | None = None
    """The plan's statistic under this calendar, set-ups included."""
    ideal: float | None = None
    """The same with every job on its ideal date, and no set-ups."""
    bound: float | None = None
    """No calendar has a lower objective."""
    gap: float | None = None
    """The share of the whole objective that a better calendar could save, at most."""
    extra_gap: float | None = None
    """The same saving as a share of only the part above the ideal."""
    extra_cost: float | None = None
    """Money above the ideal over the horizon: moves and set-ups.

    Under the statistics mean, max and cvar it is that statistic's; else at the stated parameters.
    """
    moving_cost: float | None = None
    setup_cost: float | None = None
    extra_downtime: float | None = None
    jobs: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    assets: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each shared limit's target, and its value in the worst scenario."""
    overtime: pd.DataFrame = field(default_factory=pd.DataFrame)
    """If the crew cannot do the work: the periods that are short, and by how many hours."""
    diagnosis: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    """The defaults that stand in for settings that were not given."""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Calendar: {self.status}, {len(self.jobs):,} jobs>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The calendar in plain Python values, as `to_json` writes it."""
        own = {name: value for name, value in vars(self).items() if name != "plan"}
        return plain({"title": self.plan.title, "time_unit": self.plan.time_unit, **own})

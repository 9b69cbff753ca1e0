"""What `solve` returns."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from maintopt.plan import Plan
from maintopt.solving.checks import Check


@dataclass(frozen=True)
class LimitReport:
    """A shared limit at the answer, in the user's units and its worst scenario."""

    name: str
    target: float
    value: float
    slack: float
    """How far the value is on the safe side of the target."""
    binding: bool
    price: float | None
    """Where it binds, what the objective rises by for each unit that the target is tightened."""


@dataclass(frozen=True)
class Saving:
    """The plan against today's practice, over the assets that have a `current_interval`."""

    assets: int
    current: float
    """Their objective today: a cost rate, or a downtime fraction."""
    planned: float
    saving: float
    share: float | None
    broken_limits: tuple[str, ...]
    """The limits that today's intervals break."""


@dataclass(frozen=True)
class Shortfall:
    """A limit that cannot be met."""

    limit: str
    target: float
    best: float | None
    """The best value attainable."""
    message: str
    asset: str | None = None
    """For a limit on one asset."""
    together_with: tuple[str, ...] = ()
    """The limits that were kept while finding `best`, if this one could be met without them."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A checked answer. Rates are totals over all assets, at the stated parameters.

    A figure that does not apply is None here, and NaN in `assets`.
    """

    plan: Plan
    status: str
    """`optimal`, `feasible` (limits met, optimality not shown) or `infeasible`."""
    method: str
    assets: pd.DataFrame
    """One row an asset, in the plan's order."""
    objective: float | None = None
    gap: float | None = None
    """The largest share of the objective that another plan could save."""
    cost_rate: float | None = None
    downtime: float | None = None
    failure_rate: float | None = None
    spend_rate: float | None = None
    reliability: float | None = None
    limits: tuple[LimitReport, ...] = ()
    saving: Saving | None = None
    checks: tuple[Check, ...] = ()
    diagnosis: tuple[Shortfall, ...] = ()
    """Why the plan is infeasible."""
    warnings: tuple[str, ...] = ()
    solver: dict[str, float] = field(default_factory=dict)
    """IPOPT's `iterations` and `seconds`, if it gave the answer."""

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, {len(self.assets):,} assets>"

    def to_dict(self) -> dict[str, Any]:
        """The result in plain Python values, as `to_json` writes it."""
        figures = ("objective", "gap", "cost_rate", "downtime", "failure_rate", "spend_rate")
        return plain(
            {
                "status": self.status,
                "method": self.method,
                "title": self.plan.title,
                "time_unit": self.plan.time_unit,
                "minimised": self.plan.objective,
                **{name: getattr(self, name) for name in (*figures, "reliability")},
                **{name: getattr(self, name) for name in ("assets", "limits", "saving", "checks")},
                "diagnosis": self.diagnosis,
                "warnings": self.warnings,
            }
        )

    def to_json(self) -> str:
        """Strict JSON: `null` stands for every absent or infinite figure."""
        return json.dumps(self.to_dict(), allow_nan=False)


def plain(value: Any) -> Any:
    """Dataclasses, frames and arrays as dictionaries and lists, with None for NaN and infinity."""
    if isinstance(value, pd.DataFrame):
        columns = [_plain_column(value[name]) for name in value.columns]
        return [dict(zip(value.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    if hasattr(value, "__dataclass_fields__"):
        return {name: plain(getattr(value, name)) for name in value.__dataclass_fields__}
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return None if pd.isna(value) else str(value)


def _plain_column(column: pd.Series) -> list[Any]:
    if column.dtype != float:
        return [entry if type(entry) is str else plain(entry) for entry in column.tolist()]
    entries = column.to_numpy(dtype=object)
    entries[~np.isfinite(column.to_numpy())] = None
    return entries.tolist()

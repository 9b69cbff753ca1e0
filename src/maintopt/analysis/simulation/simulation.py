"""What `simulate` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from maintopt.results.result import Result
from maintopt.results.serialization import Serializable, plain


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Serializable):
    """A plan's simulated figures beside its predicted ones. Empty if the plan is infeasible."""

    result: Result
    seed: int
    confidence: float
    horizon: float | None = None
    runs: int = 0
    """The histories that were followed up to the horizon."""
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """One row for each asset and quantity: `cost_rate`, `downtime` and `failure_rate`."""
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)
    """One row a quantity, over the assets that have a simulated figure."""
    spread: pd.DataFrame = field(default_factory=pd.DataFrame)
    """One row an asset: its cost up to the horizon."""
    total_spread: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What was reduced or left out, and what rests on too few failures."""

    @property
    def status(self) -> str:
        return self.result.status

    def __repr__(self) -> str:
        return f"<Simulation: {self.status}, seed {self.seed}, {len(self.spread):,} assets>"

    def to_dict(self) -> dict[str, Any]:
        """The simulation in plain Python values, as `to_json` writes it."""
        result = self.result
        return plain(
            {
                "status": self.status,
                "title": result.plan.title,
                "time_unit": result.plan.time_unit,
                **{name: value for name, value in vars(self).items() if name != "result"},
                "diagnosis": result.diagnosis,
                "warnings": result.warnings,
            }
        )

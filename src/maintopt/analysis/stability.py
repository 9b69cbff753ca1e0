"""How far an answer can be trusted, by Volodarsky's two stages: the band, then the inputs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from maintopt.analysis.accuracy import accuracy, break_even
from maintopt.analysis.alone import Optima
from maintopt.analysis.equivalence import equivalence
from maintopt.plan import Plan, allowed
from maintopt.plan.given import require_plan
from maintopt.problem.problem import OBJECTIVES, Problem, shared_limits
from maintopt.results.limits import diagnose
from maintopt.results.result import Shortfall
from maintopt.results.serialization import Serializable, plain

__all__ = ["Stability", "stability"]

_TABLES = ("bands", "accuracy", "break_even", "laws", "losses", "equivalence")


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Serializable):
    """Tables in the plan's order of assets. NaN is an open end, or a figure that does not apply."""

    plan: Plan
    status: str
    """`answered`, or `infeasible` with empty tables."""
    bands: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each asset's best interval on its own, and its band."""
    accuracy: pd.DataFrame = field(default_factory=pd.DataFrame)
    """How far each input may be misjudged. An asset's most demanding input comes first."""
    break_even: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Where preventive work starts to pay, for the assets that run to failure."""
    laws: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The optimum and band under each law of the same mean and cv."""
    losses: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The share of the objective lost by trusting one law when another is true."""
    equivalence: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each asset, whether the law matters, and the range that suits every law."""
    notes: tuple[str, ...] = ()
    """What the plan has that this analysis leaves aside."""
    diagnosis: tuple[Shortfall, ...] = ()

    def __repr__(self) -> str:
        return f"<Stability: {self.status}, {len(self.bands):,} assets>"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def to_dict(self) -> dict[str, Any]:
        """The analysis in plain Python values, as `to_json` writes it."""
        return dict(
            plain(
                {
                    "status": self.status,
                    "title": self.plan.title,
                    "time_unit": self.plan.time_unit,
                    "minimised": self.plan.objective,
                    "tolerance": self.plan.tolerance,
                    **self.tables,
                    "notes": self.notes,
                    "diagnosis": self.diagnosis,
                    "warnings": self.plan.warnings,
                }
            )
        )


def stability(plan: Plan) -> Stability:
    """Each asset's band, the accuracy that its inputs need, and whether its life law matters.

    Each asset is judged alone, at its stated inputs, within its own bounds and cap. If those leave
    an asset no interval, the status is `infeasible`.
    """
    require_plan(plan)
    table, objective = plan.table, OBJECTIVES[plan.objective]
    problem = Problem.certain(table, objective)
    if (problem.low > problem.high).any():
        return Stability(plan, "infeasible", diagnosis=diagnose(plan, problem))
    true = Optima.of(table, objective, plan.tolerance)
    has_objective = problem.costs.priced | (objective == "downtime")
    bands = {
        "name": table.names,
        "decision": np.where(np.isnan(table["repair_interval"]), "interval", "age_at_stop"),
        **true.columns(),
        "objective": np.where(has_objective, true.value, np.nan),
    }
    return Stability(
        plan,
        "answered",
        pd.DataFrame(bands),
        accuracy(table, objective, true),
        break_even(table, objective, true),
        *equivalence(table, objective, plan.tolerance),
        notes=_notes(plan),
    )


def _notes(plan: Plan) -> tuple[str, ...]:
    notes = []
    if shared_limits(plan.limits):
        notes.append(
            "The plan's shared limits are left aside: each asset is judged alone. Where one binds, "
            "solve gives other intervals, and these may break it."
        )
    if plan.factors is not None:
        notes.append(
            "The plan's noise is left aside: each asset is judged at its stated inputs, so solve "
            "may give other intervals."
        )
    if allowed.KEY in plan.table.texts:
        notes.append(
            "The plan's allowed_intervals are left aside: each asset is judged as if its interval "
            "were free, so solve may give other intervals."
        )
    if not np.isnan(plan.table["repair_interval"]).all():
        notes.append(
            "Where repair_interval is given, the decision and its band are the age at each stop: "
            "repair_age plus repair_interval."
        )
    return tuple(notes)

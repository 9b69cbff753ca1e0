"""How far the intervals can be trusted when the inputs are inexact (Volodarsky, 2014).

The first stage finds each asset's near-optimal band. The second finds how far each input, and the
choice of life law, can be wrong before the interval that follows from it leaves that band.
"""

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

_TABLES = ("bands", "accuracy", "break_even", "laws", "losses", "equivalence")


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Serializable):
    """Each asset's near-optimal band, and how sensitive its interval is to each input.

    Every table is in the plan's order of assets, and begins with the asset's `name`. NaN stands for
    a range with no end on that side, or for a figure that does not apply.

    Attributes:
        plan: The plan that was analysed.
        status: `answered`, or `infeasible` with empty tables.
        bands: Each asset's optimum on its own (`action`, `interval`, `objective`) and its band
            (`band_low`, `band_high`). `decision` is `interval`, or `age_at_stop` for an asset
            with a `repair_interval`.
        accuracy: One row for each asset and `input`, the most demanding input first. Estimates from
            `low` to `high` lead to an interval in the band of the `stated` value. `low_factor` and
            `high_factor` are the same as multiples of `stated`, unless the input is `additive`.
            `margin` is the error allowed on the tighter side: 0.3 is a factor of 1.3.
        break_even: For each asset that runs to failure, the `break_even` value from which the
            cost or duration of a failure (`input`) would make preventive work pay, and its `factor`
            over the `stated` value. `by_standing_idle` is true if the saving would come only from
            keeping the unit stopped.
        laws: The optimum (`action`, `interval`) and band (`band_low`, `band_high`) under each `law`
            with the asset's mean life and coefficient of variation.
        losses: The share of the objective lost (`loss`) by using the optimum of the `trusted` law
            when another is `true`, whether the true bounds and cap permit that interval
            (`allowed`), and whether it is in the true band (`in_band`).
        equivalence: Each asset's `mean` life and `cv`, the range in every law's band (`common_low`,
            `common_high`), the `worst_loss`, and a `verdict`. That is `equivalent` if each law's
            optimum is in every band, `common_range` if some other interval is, `law_matters` if
            none is, or `not_compared` if fewer than two laws can have this cv.
        notes: The parts of the plan that this analysis leaves aside.
        diagnosis: If infeasible, the assets whose bounds and cap leave no interval.
    """

    plan: Plan
    status: str
    bands: pd.DataFrame = field(default_factory=pd.DataFrame)
    accuracy: pd.DataFrame = field(default_factory=pd.DataFrame)
    break_even: pd.DataFrame = field(default_factory=pd.DataFrame)
    laws: pd.DataFrame = field(default_factory=pd.DataFrame)
    losses: pd.DataFrame = field(default_factory=pd.DataFrame)
    equivalence: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()
    diagnosis: tuple[Shortfall, ...] = ()

    def __repr__(self) -> str:
        return f"<Stability: {self.status}, {len(self.bands):,} assets>"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The six tables, by the names of their attributes."""
        return {name: getattr(self, name) for name in _TABLES}

    def to_dict(self) -> dict[str, Any]:
        """Return the analysis in plain Python values, as `to_json` writes it."""
        return plain(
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


def stability(plan: Plan) -> Stability:
    """Find how accurate each asset's inputs must be, and whether its life law matters.

    Each asset is judged alone, at its stated inputs, within its own bounds and cap. Shared limits,
    noise and allowed intervals are left aside.

    Args:
        plan: The assets. Its `tolerance` sets the width of the near-optimal bands.

    Returns:
        The tables of the analysis. Their status is `infeasible` if the bounds and cap of some
        asset leave it no interval.

    Raises:
        InputError: If `plan` is not a `Plan`.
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

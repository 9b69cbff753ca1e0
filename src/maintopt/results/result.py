"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from maintopt import hooks
from maintopt.plan import Plan
from maintopt.problem.costs import QUANTITIES
from maintopt.problem.problem import Problem
from maintopt.results.serialization import Serializable, plain
from maintopt.solvers.cross_checks import Check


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
class Rounding:
    """The plan in which every asset uses its `round_interval`. It keeps all the limits."""

    objective: float
    loss: float
    """The share by which that is above the optimum."""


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


@dataclass(frozen=True)
class NoiseDiagnosis:
    """What the noise has to do with the first `Shortfall`."""

    levels: dict[str, float | str]
    """The factors that matter, at the levels that break the limit most."""
    bearable_share: float | None
    """The largest share of the stated noise that can be met; None if no noise is too much."""
    measure: str | None
    """The factor whose certainty would help most."""
    best_if_measured: float | None
    """The limit's value, at the intervals that are best for it, if that factor were certain."""


@dataclass(frozen=True)
class PlanFigures:
    """How one set of intervals fares under the noise. The first three are of the objective."""

    at_nominal: float
    mean: float
    worst: float
    worst_reliability: float | None
    broken_in: tuple[str, ...]
    """The scenarios in which it breaks a limit, a cap or a bound."""


@dataclass(frozen=True)
class RangeCheck:
    """A limit at its worst point between the low and high levels, after a design that samples."""

    limit: str
    holds: bool
    worst: float | None
    levels: dict[str, float | str]
    warning: str


@dataclass(frozen=True, eq=False)
class Robustness:
    """The robust plan beside the one that ignores the noise."""

    statistic: str
    design: str
    robust: PlanFigures
    nominal: PlanFigures | None
    """None if the nominal plan is infeasible."""
    price_of_robustness: float | None
    """The share by which the robust plan is dearer if every input is as stated."""
    scenarios: pd.DataFrame
    """Levels, weight and totals. Columns that begin with `nominal_` are the nominal plan's."""
    factors: pd.DataFrame
    """How far each factor alone swings the robust plan's objective, largest first."""
    whole_range: tuple[RangeCheck, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Serializable):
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
    """What was minimised: the total cost rate or downtime or, with noise, its statistic."""
    free_objective: float | None = None
    """With `allowed_intervals`, the objective if every interval were free."""
    gap: float | None = None
    """The largest share of the objective that another plan could save."""
    cost_rate: float | None = None
    downtime: float | None = None
    failure_rate: float | None = None
    spend_rate: float | None = None
    reliability: float | None = None
    limits: tuple[LimitReport, ...] = ()
    saving: Saving | None = None
    rounding: Rounding | None = None
    checks: tuple[Check, ...] = ()
    diagnosis: tuple[Shortfall, ...] = ()
    """Why the plan is infeasible."""
    robustness: Robustness | None = None
    noise_diagnosis: NoiseDiagnosis | None = None
    warnings: tuple[str, ...] = ()
    solver: dict[str, float] = field(default_factory=dict)
    """IPOPT's `iterations` and `seconds`, if it gave the answer."""
    _problem: Problem | None = field(default=None, kw_only=True)
    """With noise, the scenarios that were solved, from which a report draws its curves."""

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, {len(self.assets):,} assets>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain Python values, as `to_json` writes it."""
        figures = ("objective", "free_objective", "gap", *QUANTITIES)
        return plain(
            {
                "status": self.status,
                "method": self.method,
                "title": self.plan.title,
                "time_unit": self.plan.time_unit,
                "minimised": self.plan.objective,
                **{name: getattr(self, name) for name in (*figures, "reliability")},
                **{name: getattr(self, name) for name in ("assets", "limits", "saving", "checks")},
                "rounding": self.rounding,
                "tolerance": self.plan.tolerance,
                "fits": [life.figures() for life in self.plan.fits],
                "robustness": self.robustness,
                "diagnosis": self.diagnosis,
                "noise_diagnosis": self.noise_diagnosis,
                "warnings": self.warnings,
            }
        )

"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from maintopt import hooks
from maintopt.plan import Plan
from maintopt.policies import QUANTITIES
from maintopt.problem.problem import Problem
from maintopt.results.overdue_units import overdue_units
from maintopt.results.serialization import Serializable, plain
from maintopt.solvers.cross_checks import Check
from maintopt.solvers.robust.chunks import ChunkedProblem

_EMPTY = pd.DataFrame()


def empty_table() -> pd.DataFrame:
    """A table with nothing in it. A copy is made several times as fast as a new one."""
    return _EMPTY.copy()


@dataclass(frozen=True)
class LimitReport:
    """A shared limit at the chosen intervals. With noise, the figures are of its worst scenario.

    Attributes:
        name: `reliability`, `downtime` or `budget`.
        target: The limit as the plan gives it.
        value: What the intervals achieve, in the unit of the target.
        slack: How far the value is on the safe side of the target.
        binding: Whether the value is at the target.
        price: The shadow price of a binding limit: the rise in the objective for each unit by
            which the target is tightened. It is a slope, so it holds for small changes.
    """

    name: str
    target: float
    value: float
    slack: float
    binding: bool
    price: float | None


@dataclass(frozen=True)
class Saving:
    """The chosen intervals against today's, over the assets that have a `current_interval`.

    Attributes:
        assets: How many assets are compared.
        current: Their objective at today's intervals: a cost rate, or a downtime fraction.
        planned: Their objective at the chosen intervals.
        saving: `current` less `planned`.
        share: The saving as a share of `current`, or None if that is zero.
        broken_limits: The names of the limits that today's intervals break.
    """

    assets: int
    current: float
    planned: float
    saving: float
    share: float | None
    broken_limits: tuple[str, ...]


@dataclass(frozen=True)
class Rounding:
    """The outcome if every asset uses its `round_interval`. All the limits still hold.

    Attributes:
        objective: The objective at the round intervals.
        loss: The share by which that is above the optimum.
    """

    objective: float
    loss: float


@dataclass(frozen=True)
class Shortfall:
    """A limit that no intervals can meet.

    Attributes:
        limit: The name of a shared limit, or the key of an asset's own limit.
        target: The limit as the plan gives it.
        best: The best value that can be attained, where there is one.
        message: The same in words, with a remedy where one is known.
        asset: The asset's name, if the limit is on one asset.
        together_with: If this limit could be met alone, the other limits that prevent it.
            They were kept while `best` was found.
    """

    limit: str
    target: float
    best: float | None
    message: str
    asset: str | None = None
    together_with: tuple[str, ...] = ()


@dataclass(frozen=True)
class NoiseDiagnosis:
    """How the noise contributes to the first `Shortfall` of an infeasible plan.

    Attributes:
        levels: The factors that matter, at the levels that break the limit most.
        bearable_share: The largest share of the stated noise under which the limits can be met.
            None if they cannot be met even without noise.
        measure: The factor that it would help most to know exactly, if any would help.
        best_if_measured: The limit's value if that factor were known exactly, at the intervals
            that are best for the limit.
    """

    levels: dict[str, float | str]
    bearable_share: float | None
    measure: str | None
    best_if_measured: float | None


@dataclass(frozen=True)
class PlanFigures:
    """How one set of intervals performs under the noise.

    Attributes:
        at_nominal: The cost rate or downtime if every input is as stated.
        mean: Its weighted mean over the scenarios.
        worst: Its highest value in any scenario.
        worst_reliability: The lowest reliability in any scenario, if the plan limits it.
        broken_in: The scenarios in which the intervals break a limit, a cap or a bound.
    """

    at_nominal: float
    mean: float
    worst: float
    worst_reliability: float | None
    broken_in: tuple[str, ...]


@dataclass(frozen=True)
class RangeCheck:
    """Whether a limit also holds between the scenarios, anywhere from the low to the high levels.

    Attributes:
        limit: The name of a shared limit, or `max_failure_rate`.
        holds: Whether it holds over the whole range.
        worst: A shared limit's worst value in the range.
        levels: The levels of the factors at which it has that value.
        warning: What to tell the user; empty if the limit holds.
    """

    limit: str
    holds: bool
    worst: float | None
    levels: dict[str, float | str]
    warning: str


@dataclass(frozen=True, eq=False)
class Robustness:
    """The robust intervals beside the nominal ones, which are those that ignore the noise.

    Attributes:
        statistic: The statistic of the scenarios that was minimised.
        design: The design that gave the scenarios.
        robust: How the robust intervals perform.
        nominal: How the nominal intervals perform. None if there are none within the limits.
        price_of_robustness: The share by which the robust intervals are worse than the nominal
            ones if every input is as stated.
        scenarios: One row for each scenario: its name (`scenario`), its `weight`, the level of
            each noisy parameter (if there are at most 60 factors), the objective, each limited
            total, and whether any limit is `broken`. The last three are repeated for the nominal
            intervals, with the prefix `nominal_`.
        factors: One row for each `factor`, largest effect first. `effect` is how far that factor
            alone moves the objective at the robust intervals, `share` is its part of the sum of
            the effects, and `effect_on_failure_rate` is how far it moves the failure rate.
        whole_range: A check of each limit between the scenarios, for a design that takes only
            some points between low and high levels.
    """

    statistic: str
    design: str
    robust: PlanFigures
    nominal: PlanFigures | None
    price_of_robustness: float | None
    scenarios: pd.DataFrame
    factors: pd.DataFrame
    whole_range: tuple[RangeCheck, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Serializable):
    """The cross-checked intervals that `solve` found, and what follows from them.

    Rates are per unit of the plan's time, at the stated inputs. A figure that does not apply is
    None, or NaN in a table. `assets` has the columns below, followed by the user's own. Its rates
    are for an asset's whole `count`.

    | Column | Meaning |
    | --- | --- |
    | `name`, `policy` | As in the plan |
    | `action`, `interval` | `preventive`, or `run_to_failure` with no interval |
    | `cost_rate`, `downtime`, `failure_rate`, `spend_rate` | The asset's part of each total |
    | `without_prevention` | The asset's objective if it ran to failure |
    | `band`, `band_low`, `band_high` | The intervals within `tolerance` of the chosen one's cost |
    | `round_interval`, `rounding_loss` | A round value in the band, and the share that it adds |

    These columns are present only where they apply:

    | Column | Meaning |
    | --- | --- |
    | `safe_low`, `safe_high` | The range that keeps a binding shared limit, with the others held |
    | `free_interval` | The interval if there were no `allowed_intervals` |
    | `nominal_interval` | The interval if there were no noise |
    | `binding`, `binding_price` | The asset's own bound or cap that binds, and its shadow price |
    | `min_interval_slack`, `max_interval_slack`, `max_failure_rate_slack` | The distance from it |
    | `repair_age`, `replacement_age` | The age after an imperfect repair, and at replacement |
    | `failure_free_cycle` | The probability of no failure between two such replacements |
    | `cost_rate_without_repairs` | The least cost with no repairs, shared limits aside |
    | `current_interval`, `saving` | Today's interval, and what the chosen one saves on it |
    | `due_in`, `overdue` | The time from `current_age` to the next job, and whether it is past |

    These follow the user's own columns. All but `overdue_by` need the length of a year.

    | Column | Meaning |
    | --- | --- |
    | `cost_per_year`, `saving_per_year` | The `cost_rate` and the `saving` of cost, by the year |
    | `overdue_by` | The running time by which the next job is overdue, or 0 |
    | `due_date` | The day on which that job falls or fell due, counted from the plan's `as_of` |

    Attributes:
        plan: The plan that was solved.
        status: `optimal`; `feasible` if the limits are met but optimality is not proved; or
            `infeasible`.
        method: The method that gave the intervals.
        assets: One row for each asset, in the plan's order. It is empty if infeasible.
        objective: What was minimised: the total cost rate or downtime or, with noise, its
            statistic. None if there are no costs to minimise.
        free_objective: With `allowed_intervals`, the objective if every interval were free.
        gap: The optimality gap: the largest share of the objective that other intervals could save.
        cost_rate: The total long-run cost per unit of time. With a `discount_rate`, it is the
            steady cost that has the same present value.
        downtime: The sum of the fractions of time that the assets are down.
        failure_rate: The total number of failures per unit of operating time.
        spend_rate: The preventive part of the cost rate.
        reliability: The probability that no asset fails in `mission_time`, if the plan gives one.
        limits: The value, slack and shadow price of each shared limit.
        saving: The comparison with today's intervals, if the plan gives any.
        rounding: The outcome at the round intervals.
        checks: The cross-checks that the intervals passed.
        diagnosis: If the plan is infeasible, the limits that cannot be met.
        robustness: With noise, the comparison with the intervals that ignore it.
        noise_diagnosis: If a plan with noise is infeasible, how the noise contributes.
        warnings: Anything doubtful in the input or the answer.
        solver: IPOPT's `iterations` and `seconds`, if it gave the answer.
        alternatives: One row for each option of the assets that have several, with whether it is
            `chosen`, its own best `interval` and rates (at the stated inputs, and without the
            shared limits), and the `difference` of its objective from that of the chosen one.
        modes: One row for each failure mode of the assets that have several, with its
            `failure_rate`, the `cost_rate` of its failures, and that as a `cost_share` of the
            asset's cost.
        groups: One row for each group of unlike assets, with its `members`, `units_needed`,
            `cost_rate` (its members' and its own `downtime_cost_rate`), `downtime`, `failure_rate`,
            `reliability` and share of `planned_work`. In the totals and limits, its downtime and
            failure rate take the place of its members' own.
    """

    plan: Plan
    status: str
    method: str
    assets: pd.DataFrame
    objective: float | None = None
    free_objective: float | None = None
    gap: float | None = None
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
    robustness: Robustness | None = None
    noise_diagnosis: NoiseDiagnosis | None = None
    warnings: tuple[str, ...] = ()
    solver: dict[str, float] = field(default_factory=dict)
    alternatives: pd.DataFrame = field(default_factory=empty_table)
    modes: pd.DataFrame = field(default_factory=empty_table)
    groups: pd.DataFrame = field(default_factory=empty_table)
    # With noise, the scenarios that were solved, from which a report draws its curves.
    _problem: Problem | ChunkedProblem | None = field(default=None, kw_only=True)

    @property
    def cost_per_year(self) -> float | None:
        """The `cost_rate` by the year, if a year is known."""
        return self._per_year(self.cost_rate)

    @property
    def saving_per_year(self) -> float | None:
        """The cost a year that these intervals save against today's, if cost is minimised."""
        compared = self.saving if self.plan.objective == "cost" else None
        return self._per_year(compared.saving if compared else None)

    def _per_year(self, rate: float | None) -> float | None:
        year = self.plan.time_per_year
        return rate * year if year and rate is not None else None

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, {len(self.assets):,} assets>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain Python values, as `to_json` writes it."""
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
                "overdue_units": []
                if self.status == "infeasible"
                else overdue_units(self.plan, self.assets),
                "robustness": self.robustness,
                "diagnosis": self.diagnosis,
                "noise_diagnosis": self.noise_diagnosis,
                "input_notes": self.plan.input_notes,
                "warnings": self.warnings,
                "alternatives": self.alternatives,
                "modes": self.modes,
                "groups": self.groups,
                "currency": self.plan.currency,
                "time_per_year": self.plan.time_per_year,
                "discount_rate": self.plan.discount_rate,
                "as_of": self.plan.as_of if "due_in" in self.assets else None,
                "cost_per_year": self.cost_per_year,
                "saving_per_year": self.saving_per_year,
            }
        )

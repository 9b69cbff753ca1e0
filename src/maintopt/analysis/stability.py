"""How far the intervals can be trusted when the inputs are inexact (Volodarsky, 2014).

The first stage finds each asset's near-optimal band. The second finds how far each input, and the
choice of life law, can be wrong before the interval that follows from it leaves that band.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from maintopt.analysis.sensitivity import Optima, accuracy, break_even, finite, within
from maintopt.lifetime import LAWS, law_keys
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.plan.plan import require_plan
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import HUGE, Fleet
from maintopt.problem.problem import OBJECTIVES, Problem, shared_limits
from maintopt.results.limits import diagnose
from maintopt.results.result import Shortfall
from maintopt.results.serialization import Serializable, plain
from maintopt.solvers.robust.robust_problem import with_options_chosen

_TABLES = ("bands", "accuracy", "break_even", "laws", "losses", "equivalence")
_COMPARED_LAWS = ("weibull", "gamma", "normal", "lognormal", "cosine")
_LAW_COLUMNS = (
    ["name", "law", "action", "interval", "band_low", "band_high"],
    ["name", "trusted", "true", "loss", "allowed", "in_band"],
    ["name", "mean", "cv", "verdict", "common_low", "common_high", "worst_loss"],
)
_COSINE = _COMPARED_LAWS.index("cosine")
"""The cosine law cannot take the asset's cv, so it is shown but does not count in the verdict."""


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
                "input_notes": self.plan.input_notes,
                "warnings": self.plan.warnings,
            }
        )


def stability(plan: Plan) -> Stability:
    """Find how accurate each asset's inputs must be, and whether its life law matters.

    Each asset is judged alone, at its stated inputs, within its own bounds and cap. Shared limits,
    noise and allowed intervals are left aside. An asset with several options is judged under the
    one that `solve` chooses.

    Args:
        plan: The assets. Its `tolerance` sets the width of the near-optimal bands.

    Returns:
        The tables of the analysis. Their status is `infeasible` if the bounds and cap of some
        asset leave it no interval.

    Raises:
        InputError: If `plan` is not a `Plan`.
    """
    require_plan(plan)
    plan = with_options_chosen(plan)
    table, objective = plan.table, OBJECTIVES[plan.objective]
    problem = Problem.certain(table, objective)
    if (problem.low > problem.high).any():
        return Stability(plan, "infeasible", diagnosis=diagnose(plan, problem))
    true = Optima.of(table, objective, plan.tolerance)
    has_objective = problem.costs.priced | (objective == "downtime")
    decision = np.empty(len(table), dtype=object)
    for group in (groups := problem.cells.fleet.groups):
        decision[group.rows] = group.policy.decision_name
    bands = {
        "name": table.names,
        "decision": decision,
        **true.columns(),
        "objective": np.where(has_objective, true.value, np.nan),
    }
    decision_notes = (group.policy.decision_note for group in groups)
    return Stability(
        plan,
        "answered",
        pd.DataFrame(bands),
        accuracy(table, objective, true),
        break_even(table, objective, true),
        *_compare_laws(table, objective, plan.tolerance),
        notes=(*_left_aside(plan), *dict.fromkeys(filter(None, decision_notes))),
    )


def _left_aside(plan: Plan) -> list[str]:
    notes = []
    if plan.groups:
        notes.append(
            "The plan's groups are left aside: each member is judged alone, without what the group "
            "loses when it stops, so solve may give other intervals."
        )
    if plan.table.modes:
        notes.append(
            "For an asset with several failure modes, only the inputs of its first mode are varied."
        )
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
    return notes


@ignore_float_errors()
def _compare_laws(
    table: AssetTable, objective: str, tolerance: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables `laws`, `losses` and `equivalence`, for laws of each asset's mean and cv."""
    undiscounted = Fleet.of(replace(table, discount_rate=0.0))
    own = undiscounted.each(lambda group: group.policy.uses_own_life) > 0
    if own.all():
        return _compare_own_laws(table, objective, tolerance)
    # An inspection rests on a mean alone, and several failure modes have no single law to replace.
    others = pd.DataFrame(
        {"name": table.names[~own], "verdict": "not_compared"}, np.flatnonzero(~own)
    )
    if not own.any():
        laws, losses, verdicts = (pd.DataFrame(columns=columns) for columns in _LAW_COLUMNS)
    else:
        laws, losses, verdicts = _compare_own_laws(table.take(own), objective, tolerance)
        verdicts.index = np.flatnonzero(own)
    others = others.reindex(columns=verdicts.columns)
    return laws, losses, pd.concat([verdicts, others] if own.any() else [others]).sort_index()


def _compare_own_laws(
    table: AssetTable, objective: str, tolerance: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    fleet = Fleet.of(table)
    mean, cv = fleet.each(lambda g: g.life.wear.mean), fleet.each(lambda g: g.life.wear.cv)
    least, most = np.array([LAWS[name].cv_range for name in _COMPARED_LAWS]).T
    possible = (least < cv[:, None]) & (cv[:, None] < most)
    possible[:, _COSINE] = True

    # A variant is one asset under one law.
    asset, law = np.nonzero(possible)
    keys: dict[str, Floats | float] = dict.fromkeys(law_keys(), np.nan)
    keys |= {"mean": mean[asset], "cv": np.where(law == _COSINE, np.nan, cv[asset])}
    codes = np.array([list(LAWS).index(name) for name in _COMPARED_LAWS])
    variants = table.take(asset).replace(law=codes[law], **keys)
    optima = Optima.of(variants, objective, tolerance)

    def by_asset(column: Floats) -> Floats:
        grid = np.full(possible.shape, np.nan)
        grid[asset, law] = column
        return grid

    # Rows are the law that is trusted, and columns the variant that is true.
    chosen = by_asset(optima.interval)[asset].T
    in_band = within(chosen, optima.low, optima.high)
    loss, permitted = _losses(Problem.certain(variants, objective), chosen, optima.value)
    true, trusted = np.nonzero(possible[asset])
    names = np.array(_COMPARED_LAWS, dtype=object)
    losses = pd.DataFrame(
        {
            "name": variants.names[true],
            "trusted": names[trusted],
            "true": names[law[true]],
            "loss": finite(loss[trusted, true]),
            "allowed": permitted[trusted, true],
            "in_band": in_band[trusted, true],
        }
    )

    judged = possible[asset].T & (law != _COSINE)
    judged[_COSINE] = False
    worst = np.where(judged, np.where(permitted, loss, np.inf), 0.0).max(axis=0)
    misses = by_asset((judged & ~in_band).any(axis=0)) > 0
    rivals = possible & (np.arange(len(_COMPARED_LAWS)) != _COSINE)
    low = by_asset(optima.low).max(axis=1, where=rivals, initial=0.0)
    high = by_asset(optima.high).min(axis=1, where=rivals, initial=np.inf)
    compared = rivals.sum(axis=1) > 1
    common = compared & within(low, low, high)
    verdict = np.select(
        [~compared, ~misses.any(axis=1), common],
        ["not_compared", "equivalent", "common_range"],
        "law_matters",
    )
    verdicts = pd.DataFrame(
        {
            "name": table.names,
            "mean": mean,
            "cv": cv,
            "verdict": verdict,
            "common_low": finite(np.where(common, np.minimum(low, high), np.nan)),
            "common_high": finite(np.where(common, high, np.nan)),
            "worst_loss": finite(np.where(compared, np.nanmax(by_asset(worst), axis=1), np.nan)),
        }
    )
    laws = pd.DataFrame({"name": variants.names, "law": names[law], **optima.columns()})
    return laws, losses, verdicts


def _losses(true: Problem, chosen: Floats, least: Floats) -> tuple[Floats, Floats]:
    """The share lost at each chosen interval, and whether the true bounds and cap allow it."""
    permitted = within(chosen, np.zeros(true.size), true.high) & ~np.isnan(least)
    value = true.values(np.where(permitted, np.minimum(chosen, true.high), true.low))[0]
    loss = np.where(value <= least, 0.0, np.where(value < HUGE, value / least - 1, np.inf))
    return np.where(permitted, loss, np.nan), permitted

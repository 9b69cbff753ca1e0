"""`forecast` and its result."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from maintopt import hooks
from maintopt.analysis.arguments import check_positive, check_whole
from maintopt.analysis.forecast.events import Assets
from maintopt.analysis.forecast.schedules import repairs_done
from maintopt.defaults import FORECAST_YEARS, SERVICE_LEVEL
from maintopt.errors import InputError
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Floats, ignore_float_errors, take_rows
from maintopt.optimise import solve
from maintopt.plan import Plan
from maintopt.plan.plan import require_plan
from maintopt.problem.fleet import Fleet
from maintopt.results.overdue_units import taken_as_new
from maintopt.results.result import Result
from maintopt.results.serialization import Serializable, plain
from maintopt.wording import about

_MOST_YEARS, _MOST_ROWS = 200, 20_000_000
_BATCH = 2**19
"""Years of assets at a time, which bounds the memory for intermediate arrays."""
_FIGURES = ("failures", "preventive", "cost", "failure_cost")


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Serializable):
    """The expected failures, preventive jobs and cost of each year, from today's ages.

    Year 1 starts on the plan's `as_of`, and a job on the very end of a year belongs to the next.
    Money is not discounted, and is NaN for an asset that has no costs.

    | Column | Meaning |
    | --- | --- |
    | `year` | From 1 |
    | `failures` | The expected failures, of all the units that run |
    | `preventive` | The expected replacements, preventive repairs, inspections and tests |
    | `cost` | What both cost, with their `downtime_cost` and any `fixed_cost` |
    | `failure_cost` | The part of `cost` that failures bring |

    Attributes:
        result: The result whose intervals are followed. If it is infeasible, the tables are empty.
        service_level: The chance with which the `spares` are to suffice.
        years: One row for each year, summed over the assets. If the plan has a `discount_rate`,
            `present_value` is the cost discounted from the middle of that year.
        assets: One row for each asset (`name`) and year. A group of unlike assets with a
            `downtime_cost` has rows of its own for that cost.
        spares: One row for each asset with a `lead_time`: its `name`, the `stock` to hold, the
            `lead_time`, its `worst_year`, the `demand` expected in one lead time of that year, and
            the `chance` that the stock covers it.
        present_value: The sum of the years' present values, if the plan has a `discount_rate`.
        notes: What was assumed, and which figures are rough.
    """

    result: Result
    service_level: float
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    assets: pd.DataFrame = field(default_factory=pd.DataFrame)
    spares: pd.DataFrame = field(default_factory=pd.DataFrame)
    present_value: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """The status of the result whose intervals are followed."""
        return self.result.status

    def __repr__(self) -> str:
        return f"<Forecast: {self.status}, {len(self.years)} years>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the forecast in plain Python values, as `to_json` writes it."""
        result, plan = self.result, self.result.plan
        return plain(
            {
                "status": self.status,
                "title": plan.title,
                "time_unit": plan.time_unit,
                "currency": plan.currency,
                **{name: value for name, value in vars(self).items() if name != "result"},
                "diagnosis": result.diagnosis,
                "input_notes": plan.input_notes,
                "warnings": result.warnings,
            }
        )


def forecast(
    plan: Plan | Result, years: int = FORECAST_YEARS, *, service_level: float = SERVICE_LEVEL
) -> Forecast:
    """Give the expected failures, jobs and cost of each coming year, and the spares to stock.

    Each asset starts from its `current_age`, or as new, and follows the plan's interval at the
    stated inputs. An overdue job is done at once. Jobs and repairs are taken to last no time.

    Args:
        plan: A result, or a plan, which is then solved first by the direct method.
        years: How many years to look ahead, from 1 to 200.
        service_level: The chance that an asset's spares cover its failures in one `lead_time`.

    Returns:
        The figures by year and by asset. The tables are empty if the plan is infeasible.

    Raises:
        InputError: If `plan` is neither a `Plan` nor a `Result`, the length of its year is not
            known, or an argument is out of range.
        SolverError: If a plan is given and `solve` fails on it.
    """
    stated = plan.plan if isinstance(plan, Result) else plan
    require_plan(stated)
    mistakes = [
        *check_whole("years", years, 1, min(_MOST_YEARS, max(_MOST_ROWS // len(stated.table), 1))),
        *check_positive("service_level", service_level, 1, "a share between 0 and 1, such as 0.95"),
    ]
    if mistakes:
        raise InputError(*mistakes)
    stated.require_year("a forecast")
    result = plan if isinstance(plan, Result) else solve(plan, "direct")
    if result.status == "infeasible":
        return Forecast(result, service_level)
    with ignore_float_errors():
        return _of_result(result, int(years), float(service_level))


def _of_result(result: Result, years: int, service_level: float) -> Forecast:
    plan, table = result.plan, result.plan.table
    # Without these two, the policies' rates are plain ones, in each asset's own running time.
    numbers = {key: column for key, column in table.numbers.items() if key != "use_per_year"}
    fleet = Fleet.of(replace(table, numbers=numbers, discount_rate=0.0))
    decision, age = fleet.decisions(result.assets), given_or(table["current_age"], 0.0)
    process, whole_year = fleet.processes(decision), plan.require_year("a forecast")
    year = table.use_share * whole_year
    repairs = np.where(np.isinf(decision), 0.0, process.repairs)
    done = repairs_done(table.names, getattr(plan.calendar, "repairs_done", None), repairs)
    # A fixed cost runs by the calendar, however little the asset does.
    idle_cost = given_or(table["fixed_cost"], 0.0) * (whole_year - year)

    figures = np.empty((len(_FIGURES), len(table), years))
    steady, rough = np.zeros((2, len(table)), dtype=bool)
    for group in fleet.groups:
        columns = (decision, age, given_or(done, 0.0), year)
        costs = take_rows(fleet.costs, group.rows)
        assets = Assets(group, costs, *(column[group.rows] for column in columns))
        steady[group.rows] = assets.steady
        for kind in assets.kinds():
            for some in np.array_split(kind, -(-len(kind) * years // _BATCH)):
                found, rows = assets.take(some).yearly(years), group.rows[some]
                parts = found.failures, found.jobs, found.cost + idle_cost[rows], found.failure_cost
                figures[:, rows], rough[rows] = np.stack(parts).transpose(0, 2, 1), found.rough
    priced = fleet.costs.priced
    figures[2:, ~priced] = np.nan

    sentences = {
        "Work on {} is overdue, and is counted at the start of year 1.": ~steady
        & np.asarray(result.assets.get("overdue", False))
        & ~(done > 0),
        "There is no repairs_done under [calendar] for {}, so no repair is counted since the last "
        "replacement.": np.isnan(done) & (repairs > 0) & np.isfinite(repairs) & (age > 0),
        "The jobs and failures of {} come at their long-run rates, whatever the age.": steady,
        "There are no costs for {}, so the cost leaves that out.": ~priced & priced.any(),
        "The figures for {} may be out by more than 1%: the life is too sharply timed, or too "
        "widely spread, to be followed more closely.": rough,
    }
    notes = taken_as_new(plan, np.isnan(table["current_age"]) & ~steady)
    for sentence, concerned in sentences.items():
        notes += about(table.names, concerned, sentence)
    if plan.factors is not None:
        notes.append("The intervals allow for noise; the forecast uses the stated inputs.")
    spares = _spares(plan, figures[0], service_level)
    names, figures = _with_groups(result, figures)
    by_year = pd.DataFrame(
        {"year": np.arange(1, years + 1)}
        | dict(zip(_FIGURES, np.nansum(figures, axis=1), strict=True))
    )
    if not priced.any():
        by_year[["cost", "failure_cost"]] = np.nan
    worth = None
    if plan.discount_rate and priced.any():
        factor = (1 + plan.discount_rate) ** (0.5 - by_year["year"])
        by_year["present_value"] = by_year["cost"] * factor
        worth = float(by_year["present_value"].sum())
    by_asset = pd.DataFrame(
        {"name": pd.Index(names).repeat(years), "year": np.tile(by_year["year"], len(names))}
        | dict(zip(_FIGURES, figures.reshape(len(_FIGURES), -1), strict=True)),
        copy=False,
    )
    return Forecast(result, service_level, by_year, by_asset, spares, worth, tuple(notes))


def _with_groups(result: Result, figures: Floats) -> tuple[Floats, Floats]:
    """The names and figures, followed by the steady cost of each unlike group's downtime."""
    names = result.plan.table.names
    if not result.plan.groups:
        return names, figures
    groups = result.groups[result.groups["downtime_cost_rate"] > 0]
    own = np.zeros((len(figures), len(groups), figures.shape[-1]))
    own[2:] = groups["downtime_cost_rate"].to_numpy()[:, None] * result.plan.time_per_year
    return np.append(names, groups["name"].to_numpy()), np.concatenate([figures, own], axis=1)


def _spares(plan: Plan, failures: Floats, service_level: float) -> pd.DataFrame:
    """The Poisson quantile of the failures in one lead time, at the worst year's rate."""
    table = plan.table
    if not len(rows := np.flatnonzero(~np.isnan(table["lead_time"]))):
        return pd.DataFrame()
    from scipy.stats import poisson

    failures, lead_time = failures[rows], table["lead_time"][rows]
    most = failures.max(axis=1)
    demand = most * lead_time / plan.time_per_year
    stock = poisson.ppf(service_level, demand)
    # Beyond the reach of that quantile, the spread is nothing beside the mean.
    stock = np.where(np.isnan(stock), np.ceil(np.minimum(demand, 1e18)), stock)
    columns = {
        "name": table.names[rows],
        "stock": stock.astype(np.int64),
        "lead_time": lead_time,
        "worst_year": (failures >= (1 - 1e-6) * most[:, None]).argmax(axis=1) + 1,
        "demand": demand,
        "chance": poisson.cdf(stock, demand),
    }
    return pd.DataFrame(columns)

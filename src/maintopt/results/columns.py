"""The result's table: one row an asset, at the stated parameters."""

from typing import Any

import numpy as np
import pandas as pd

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan
from maintopt.policies import POLICIES
from maintopt.problem.costs import QUANTITIES, weigh
from maintopt.problem.fleet import HUGE
from maintopt.problem.problem import Problem
from maintopt.results.result import Saving
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import Solution

Columns = dict[str, Any]
_ACTIONS = np.array(["preventive", "run_to_failure"], dtype=object)
_BOUNDS = np.array([None, "min_interval", "max_interval", "max_failure_rate"], dtype=object)
_NUDGE = 1e-6


def rates(nominal: Problem, interval: Floats, quantities: tuple[str, ...] = QUANTITIES) -> Columns:
    """Each asset's rates for its whole count: NaN for money where it has no costs."""
    frequencies, costs = nominal.cells.fleet.frequencies(interval), nominal.costs
    found, endless = {}, frequencies >= HUGE
    for quantity in quantities:
        weights = (
            nominal.cells.weights[0] if quantity == nominal.objective else costs.weights(quantity)
        )
        rate = weigh(weights, frequencies)
        if endless.any():
            rate[weigh(weights, endless) > 0] = np.inf
        in_money = quantity in ("cost_rate", "spend_rate")
        found[quantity] = np.where(costs.priced, rate, np.nan) if in_money else rate
    return found


def asset_frame(plan: Plan, columns: Columns) -> pd.DataFrame:
    """Names and policies, then `columns`, then the user's own."""
    table = plan.table
    policy = np.array(list(POLICIES), dtype=object)[table.policy]
    ours = {"name": table.names.copy(), "policy": policy, **columns}
    extra = {f"{k} (input)" if k in ours else k: v.copy() for k, v in table.extra.items()}
    return pd.DataFrame({**ours, **extra}, copy=False)


def as_planned(plan: Plan, interval: Floats) -> Floats:
    """Intervals as the user means them: NaN for run to failure; `repair_interval` as given."""
    given = plan.table["repair_interval"]
    return np.where(np.isfinite(interval), np.where(np.isnan(given), interval, given), np.nan)


@ignore_float_errors()
def decision_columns(plan: Plan, nominal: Problem, interval: Floats) -> Columns:
    """What to do, what it costs, and what doing nothing would."""
    table, endless = plan.table, np.isinf(interval)
    idle = rates(nominal, np.full(len(table), np.inf), (nominal.objective,))[nominal.objective]
    return {
        "action": _ACTIONS[endless.view(np.int8)],
        "interval": as_planned(plan, interval),
        **rates(nominal, interval),
        "without_prevention": idle,
    }


@ignore_float_errors()
def bound_columns(plan: Plan, problem: Problem, answer: Solution) -> Columns:
    """The slack of each asset's own limits; which one binds; and its price."""
    table, cases, fleet = plan.table, problem.scenarios.cases, problem.cells.fleet
    given = [key for key in _BOUNDS[1:] if key in table.numbers]
    if not given:
        return {}
    interval, first = answer.interval, problem.first_case
    of_case, cap = interval[problem.case_owner], cases["max_failure_rate"]
    capped, peak = np.flatnonzero(~np.isnan(cap)), np.full(len(cap), np.nan)
    peak[capped] = fleet.take(capped).peak_hazard(of_case[capped])
    slack = {
        "min_interval": np.minimum.reduceat(of_case - cases["min_interval"], first),
        "max_interval": np.minimum.reduceat(cases["max_interval"] - of_case, first),
        "max_failure_rate": np.maximum(np.minimum.reduceat(cap - peak, first), 0.0),
    }
    at_high = np.isfinite(interval) & (interval >= problem.high * (1 - _NUDGE))
    bound = np.select(
        [
            slack["max_interval"] <= _NUDGE * interval,
            slack["min_interval"] < _NUDGE * interval,
            at_high & ~np.isnan(table["max_failure_rate"]),
        ],
        [2, 1, 3],
    )
    held, price = np.flatnonzero(bound), np.full(len(table), np.nan)
    step = np.where(bound[held] == 1, -_NUDGE, _NUDGE) * interval[held]
    here, looser = Lagrangian(problem, answer.prices)(held)(interval[held] + [0 * step, step])
    price[held] = np.maximum(here - looser, 0.0) / np.abs(step)
    if (bound == 3).any():
        longer = np.minimum.reduceat(fleet.longest_within(cap * (1 + _NUDGE)), first)
        per_cap = (longer - problem.high) / (_NUDGE * table["max_failure_rate"])
        price = np.where(bound == 3, price * per_cap, price)
    weighed = problem.costs.priced[first] | (problem.objective != "cost_rate")
    return {
        "binding": _BOUNDS[bound],
        "binding_price": np.where(weighed, price, np.nan),
        **{f"{key}_slack": slack[key] for key in given},
    }


@ignore_float_errors()
def repair_columns(plan: Plan, nominal: Problem, interval: Floats) -> Columns:
    """For imperfect repair: the whole cycle, and the least cost with no repairs at all."""
    table = plan.table
    rows = np.flatnonzero(table.policy == list(POLICIES).index("imperfect_repair"))
    if not len(rows):
        return {}
    part, chosen = table.take(rows), np.where(np.isinf(interval), np.nan, interval)[rows]
    by_depth = np.isnan(part["repair_age"])
    depth = np.where(by_depth, chosen - part["repair_interval"], part["repair_age"])
    peak = np.where(by_depth, chosen, chosen + depth)
    stops = np.where(np.isnan(part["repairs"]), np.inf, part["repairs"] + 1)
    fleet = nominal.cells.fleet.take(rows)
    after, before = (
        fleet.each(lambda g, age=age: g.life.cumulative_hazard(age[g.rows]))  # type: ignore[misc]
        for age in (depth, peak)
    )
    failures = after + np.where(before > after, stops * (before - after), before - after)

    renewed = np.full(len(rows), np.nan)
    if len(able := np.flatnonzero((stops > 1) & (part["preventive_cost"] > 0))):
        alone = Problem.certain(part.take(able).replace(repairs=0), "cost_rate")
        renewed[able] = PricingSubproblem(alone).best(np.ones((1, len(able))))[1]
    found = {
        "repair_age": depth,
        "replacement_age": depth + stops * (peak - depth),
        "failure_free_cycle": np.exp(-failures),
        "cost_rate_without_repairs": renewed,
    }
    columns = {name: np.full(len(table), np.nan) for name in found}
    for name, values in found.items():
        columns[name][rows] = values
    return columns


@ignore_float_errors()
def today_columns(
    plan: Plan, nominal: Problem, interval: Floats, planned: Floats
) -> tuple[Columns, Saving | None]:
    """The saving on each `current_interval`, and when each unit of known age is next due."""
    table = plan.table
    columns: Columns = {}
    if "current_age" in table.numbers:
        due = interval + nominal.cells.fleet.each(lambda group: group.policy.virtual_age)
        due_in = np.where(np.isinf(due), np.nan, due - table["current_age"])
        columns |= {"due_in": np.maximum(due_in, 0.0), "overdue": due_in < 0}
    known = ~np.isnan(table["current_interval"]) & np.isnan(table["repair_interval"])
    if not (known := known & ~np.isnan(planned)).any():
        return columns, None
    today = np.where(known, table["current_interval"], interval)
    current = rates(nominal, today, (nominal.objective,))[nominal.objective]
    columns |= {
        "current_interval": table["current_interval"].copy(),
        "saving": np.where(known, current - planned, np.nan),
    }
    excess = nominal.excess(nominal.totals(nominal.values(today)))
    broken = [limit.name for limit, by in zip(nominal.limits, excess, strict=True) if by > 1e-6]
    longest = nominal.cells.fleet.longest_within(np.where(known, table["max_failure_rate"], np.nan))
    for key, beyond in (
        ("min_interval", today < table["min_interval"]),
        ("max_interval", today > table["max_interval"]),
        ("max_failure_rate", (today > longest * (1 + 1e-6)) & (table["max_failure_rate"] > 0)),
    ):
        broken += [key] * bool((beyond & known).any())
    before, after = float(current[known].sum()), float(planned[known].sum())
    share = 1 - after / before if before > 0 else None
    return columns, Saving(int(known.sum()), before, after, before - after, share, tuple(broken))

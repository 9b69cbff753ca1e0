"""The columns of `Result.assets`, which has one row for each asset, at the stated inputs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.numerics import Floats, Ints, ignore_float_errors, take_rows
from maintopt.plan import Plan
from maintopt.policies import POLICIES, QUANTITIES
from maintopt.problem.fleet import Group
from maintopt.problem.problem import Problem
from maintopt.results.result import Saving
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import Solution

Columns = dict[str, Any]
_ACTIONS = np.array(["preventive", "run_to_failure"], dtype=object)
_BOUNDS = np.array([None, "min_interval", "max_interval", "max_failure_rate"], dtype=object)
_AT_MIN, _AT_MAX, _AT_CAP = 1, 2, 3
_STEP = 1e-6
"""The relative step of a finite difference, and the distance within which a bound binds."""


def _rates(nominal: Problem, interval: Floats, quantities: Sequence[str] = QUANTITIES) -> Columns:
    """Each asset's rates for its whole count, with NaN for money if it has no costs."""
    found = dict(zip(quantities, nominal.cells.fleet.some_rates(interval, quantities), strict=True))
    for quantity in found.keys() & {"cost_rate", "spend_rate"}:
        found[quantity] = np.where(nominal.costs.priced, found[quantity], np.nan)
    return found


def _objective(nominal: Problem, interval: Floats) -> Floats:
    return _rates(nominal, interval, [nominal.objective])[nominal.objective]


def asset_frame(plan: Plan, columns: Columns, later: Columns | None = None) -> pd.DataFrame:
    """The assets' names and policies, then `columns`, the user's own columns, and `later` ones.

    Users' formulas point at their own columns, so a new column must not move or rename those.
    """
    table = plan.table
    policy = np.array(list(POLICIES), dtype=object)[table.policy]
    ours = {"name": table.names.copy(), "policy": policy, **columns}
    extra = {f"{k} (input)" if k in ours else k: v.copy() for k, v in table.extra.items()}
    last = {f"{k} (result)" if k in extra else k: v for k, v in (later or {}).items()}
    return pd.DataFrame({**ours, **extra, **last}, copy=False)


def yearly_columns(plan: Plan, nominal: Problem, interval: Floats, columns: Columns) -> Columns:
    """Money a year and dates, where a year is known, and how far each job is overdue."""
    found, year = {}, plan.time_per_year
    if year:
        found["cost_per_year"] = columns["cost_rate"] * year
        if "saving" in columns and plan.objective == "cost":
            found["saving_per_year"] = columns["saving"] * year
    if "due_in" in columns:
        left = time_left(nominal, plan, interval)
        found["overdue_by"] = np.maximum(-left, 0.0)
        if year:
            found["due_date"] = due_dates(plan, left).astype(object)
    return found


def time_left(nominal: Problem, plan: Plan, interval: Floats) -> Floats:
    """The running time until each asset's next job, which is negative if it is overdue."""
    due = interval + nominal.cells.fleet.each(lambda group: group.policy.virtual_age)
    return np.where(np.isinf(due), np.nan, due - plan.table["current_age"])


def due_dates(plan: Plan, left: Floats) -> NDArray[np.datetime64]:
    """The day on which each job falls or fell due; NaT if that is unknown or centuries away."""
    days = np.floor(365 * left / plan.table.use_share / (plan.time_per_year or np.nan) + 1e-6)
    days = np.where((days > -100 * 365) & (days < 200 * 365), days, np.nan)
    return np.datetime64(plan.as_of, "D") + days.astype("timedelta64[D]")


def as_planned(plan: Plan, interval: Floats) -> Floats:
    """Decisions as the intervals to show: NaN for run to failure, and a given interval as given."""
    given = plan.table.given_interval
    shown = np.where(np.isfinite(interval), interval, np.nan)
    if not (absent := np.isnan(given)).all():
        np.copyto(shown, given, where=np.isfinite(interval) & ~absent)
    return shown


@ignore_float_errors()
def decision_columns(plan: Plan, nominal: Problem, interval: Floats) -> Columns:
    """Each asset's action, interval and rates, and its objective if it ran to failure."""
    table, endless = plan.table, np.isinf(interval)
    idle = _objective(nominal, np.full(len(table), np.inf))
    return {
        "action": _ACTIONS[endless.view(np.int8)],
        "interval": as_planned(plan, interval),
        **_rates(nominal, interval),
        # What a member of a group would cost then depends on the other members.
        "without_prevention": np.where(nominal.in_groups, np.nan, idle) if nominal.groups else idle,
    }


@ignore_float_errors()
def bound_columns(plan: Plan, problem: Problem, answer: Solution) -> Columns:
    """The slack of each asset's own bounds and cap, and the shadow price of the one that binds.

    The price is the slope of the Lagrangian at the bound, by a finite difference.
    """
    table, cases, fleet = plan.table, problem.scenarios.cases, problem.cells.fleet
    given = [key for key in _BOUNDS[1:] if key in table.numbers]
    if not given and not any(group.policy.own_limit for group in fleet.groups):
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
    at_high = np.isfinite(interval) & (interval >= problem.high * (1 - _STEP))
    bound = np.select(
        [
            slack["max_interval"] <= _STEP * interval,
            slack["min_interval"] < _STEP * interval,
            at_high & ~np.isnan(table["max_failure_rate"]),
        ],
        [_AT_MAX, _AT_MIN, _AT_CAP],
    )
    held, price = np.flatnonzero(bound), np.full(len(table), np.nan)
    step = np.where(bound[held] == _AT_MIN, -_STEP, _STEP) * interval[held]
    here, looser = Lagrangian(problem, answer.prices)(held)(interval[held] + [0 * step, step])
    price[held] = np.maximum(here - looser, 0.0) / np.abs(step)
    for member, own in zip(held, step, strict=True) if problem.groups else ():
        if problem.in_groups[member]:
            moved = interval + own * (np.arange(len(table)) == member)
            saved = answer.prices * (problem.values(interval) - problem.values(moved))
            price[member] = max(saved.sum(), 0.0) / abs(own)
    if (bound == _AT_CAP).any():
        longer = np.minimum.reduceat(fleet.longest_within(cap * (1 + _STEP)), first)
        per_cap = (longer - problem.high) / (_STEP * table["max_failure_rate"])
        price = np.where(bound == _AT_CAP, price * per_cap, price)
    binding = _BOUNDS[bound]
    for group in fleet.groups:
        if group.policy.own_limit:
            assets, own_price = _at_own_limit(problem, answer, group)
            binding[assets], price[assets] = group.policy.own_limit.key, own_price
    has_objective = problem.costs.priced[first] | (problem.objective != "cost_rate")
    return {
        "binding": binding,
        "binding_price": np.where(has_objective, price, np.nan),
        **{f"{key}_slack": slack[key] for key in given},
    }


def _at_own_limit(problem: Problem, answer: Solution, group: Group) -> tuple[Ints, Floats]:
    """The assets that a policy's own limit holds, and the shadow price of its ceiling."""
    interval = answer.interval[problem.case_owner[group.rows]]
    points = np.where(np.isinf(interval), group.life.mean, interval) * [[1], [1 + _STEP]]
    costs = take_rows(problem.costs, group.rows)
    usage, beside = group.policy.usage(group.own(group.frequencies(points)), costs)
    held = np.isfinite(interval) & (usage >= group.policy.own_ceiling * (1 - _STEP))
    assets = problem.case_owner[group.rows[held]]
    here, there = Lagrangian(problem, answer.prices)(assets)(points[:, held])
    return assets, np.maximum((here - there) / (beside - usage)[held], 0.0)


@ignore_float_errors()
def policy_columns(plan: Plan, nominal: Problem, interval: Floats) -> Columns:
    """The columns that each policy adds, with NaN for the assets of other policies."""
    table, chosen = plan.table, np.where(np.isinf(interval), np.nan, interval)
    columns: Columns = defaultdict(lambda: np.full(len(table), np.nan))
    for group in nominal.cells.fleet.groups:
        for name, values in group.policy.result_columns(group.life, chosen[group.rows]).items():
            columns[name][group.rows] = values
    for code, policy in table.policies:
        for comparison in policy.comparisons:
            column = columns[comparison.column]
            if len(rows := np.flatnonzero((table.policy == code) & comparison.applies(table))):
                alone = Problem.certain(table.take(rows).replace(**comparison.changes), "cost_rate")
                column[rows] = PricingSubproblem(alone).best(np.ones((1, len(rows))))[1]
    return dict(columns)


@ignore_float_errors()
def current_practice_columns(
    plan: Plan, nominal: Problem, interval: Floats, planned: Floats
) -> tuple[Columns, Saving | None]:
    """The saving on each `current_interval`, and when each unit of known age is next due."""
    table = plan.table
    columns: Columns = {}
    if "current_age" in table.numbers:
        due_in = time_left(nominal, plan, interval)
        columns |= {"due_in": np.maximum(due_in, 0.0), "overdue": due_in < 0}
    if "current_interval" not in table.numbers:
        return columns, None
    known = ~np.isnan(table["current_interval"]) & np.isnan(table.given_interval)
    if not (known := known & ~np.isnan(planned)).any():
        return columns, None
    today = np.where(known, table["current_interval"], interval)
    current = _objective(nominal, today)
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
    for group in nominal.cells.fleet.groups:
        if group.policy.own_limit:
            low, high, _ = nominal.cells.fleet.own_ranges
            beyond = known & ((today < low * (1 - 1e-6)) | (today > high * (1 + 1e-6)))
            if beyond[group.rows].any() and group.policy.own_limit.key not in broken:
                broken.append(group.policy.own_limit.key)
    before, after = float(current[known].sum()), float(planned[known].sum())
    if (known & nominal.in_groups).any():
        # What a group loses or gains belongs to no one member, so it counts only in the total.
        counted = known | nominal.in_groups
        before, after = (float(nominal.values(at)[0, counted].sum()) for at in (today, interval))
    share = 1 - after / before if before > 0 else None
    return columns, Saving(int(known.sum()), before, after, before - after, share, tuple(broken))

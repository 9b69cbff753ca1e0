"""Limits in the user's units: their slack and shadow prices, or why they cannot be met."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from maintopt.errors import SolverError
from maintopt.lifetime.distribution import given_or
from maintopt.lifetime.hazard_cap import age_at_cap
from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.problem.fleet import Fleet
from maintopt.problem.problem import BINDING_SLACK, Limit, Problem
from maintopt.problem.statistics import WorstCase
from maintopt.results.result import LimitReport, Shortfall
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution
from maintopt.solvers.variants import CandidateIntervals
from maintopt.units import money, with_currency
from maintopt.validation import MOST_LISTED

BestFor = Callable[[Limit, tuple[Limit, ...]], Solution | None]
"""Finds the intervals that are best for one limit in its worst scenario, within some others."""


def as_stated(plan: Plan, limit: Limit, total: Floats | float) -> Floats:
    """A limited total in the terms of its target: a failure rate becomes a reliability."""
    if limit.name == "reliability":
        return np.exp(-np.multiply(total, plan.limits.mission_time or 0.0))
    return np.asarray(total)


def limit_reports(
    plan: Plan, problem: Problem, answer: Solution, totals: Floats | None = None
) -> tuple[LimitReport, ...]:
    """Each shared limit's value, slack and shadow price, in its worst scenario."""
    if not problem.limits:
        return ()
    totals = problem.totals(problem.values(answer.interval)) if totals is None else totals
    worst, reports = totals[1:].max(axis=-1), []
    for limit, total, price in zip(problem.limits, worst, answer.limit_prices, strict=True):
        target, value = getattr(plan.limits, limit.name), float(as_stated(plan, limit, total))
        binding = bool(total >= limit.ceiling * (1 - BINDING_SLACK))
        # The solver's price is for a relative change of the ceiling, not a unit of the target.
        if limit.name == "reliability":
            slack, unit = value - target, -target * np.log(target)
        else:
            slack, unit = target - value, target
        shadow_price = float(price / unit) if binding and np.isfinite(price) else None
        reports.append(
            LimitReport(limit.name, target, value, max(slack, 0.0), binding, shadow_price)
        )
    return tuple(reports)


def diagnose(
    plan: Plan, problem: Problem, best_for: BestFor | None = None
) -> tuple[Shortfall, ...]:
    """Why no intervals meet the limits. The assets' own bounds and caps are looked at first."""
    if (problem.low > problem.high).any():
        return _asset_shortfalls(plan, problem)
    return _shared_shortfalls(plan, problem.limits, best_for or partial(_best_for, plan, problem))


@ignore_float_errors()
def with_allowed_intervals_in_bounds(plan: Plan, problem: Problem) -> Problem:
    """The problem with low above high for each asset that can take no allowed interval."""
    if allowed.KEY not in plan.table.texts:
        return problem
    lists = allowed.as_matrix(plan.table.texts[allowed.KEY])
    stranded = CandidateIntervals.of(problem, lists).stranded & ~np.isnan(lists[0])
    shortest = np.fmin.reduce(np.where(lists >= problem.low, lists, np.nan), axis=0)
    low = np.where(stranded, np.fmax(shortest, problem.low), problem.low)
    high = np.where(stranded & (low <= problem.high), low / 2, problem.high)
    return replace(problem, low=low, high=high)


def _shared_shortfalls(
    plan: Plan, limits: tuple[Limit, ...], best_for: BestFor
) -> tuple[Shortfall, ...]:
    """The smallest conflicting sets of limits: single ones first, then pairs, and so on."""
    for others_kept in range(len(limits)):
        found = tuple(
            _shortfall(plan, limit, best.value, kept)
            for limit in limits
            for kept in combinations([other for other in limits if other is not limit], others_kept)
            if (best := best_for(limit, kept)) and best.value > limit.ceiling
        )
        if found:
            return found
    raise SolverError("The limits can be met only at an unbounded cost. Loosen one a little.")


def _best_for(
    plan: Plan, problem: Problem, limit: Limit, kept: tuple[Limit, ...]
) -> Solution | None:
    aimed = problem.aiming(limit.quantity, WorstCase(problem.scenarios.weight), kept)
    return global_optimum(aimed, plan.table)


def _shortfall(plan: Plan, limit: Limit, total: float, kept: tuple[Limit, ...]) -> Shortfall:
    target, best = getattr(plan.limits, limit.name), float(as_stated(plan, limit, total))
    names = tuple(other.name for other in kept)
    proviso = f" while the {' and '.join(names)} limit{'s hold' if names[1:] else ' holds'}"
    among = " among the allowed intervals" * (allowed.KEY in plan.table.texts)
    ceiling, reached = in_words(plan, limit.name, best)
    message = (
        f"The {limit.name} limit of {ceiling} cannot be met{proviso if names else ''}: "
        f"the best attainable{among} is {reached}."
    )
    return Shortfall(limit.name, target, best, message, together_with=names)


def in_words(plan: Plan, limit: str, value: float) -> tuple[str, str]:
    """A shared limit's target and a value beyond it. A budget is by the year, if one is known."""
    target, year = getattr(plan.limits, limit), plan.time_per_year
    if limit != "budget" or not year:
        return f"{target:.10g}", told_apart(value, target)
    both = [money(amount * year, plan.currency) for amount in (target, value)]
    if both[0] == both[1]:
        both[1] = with_currency(told_apart(value * year, target * year), plan.currency)
    return f"{both[0]} a year", f"{both[1]} a year"


def told_apart(value: float, other: float) -> str:
    """`value` written with four digits, or as many as it takes to differ from `other`."""
    digits = next((n for n in range(4, 12) if f"{value:.{n}g}" != f"{other:.{n}g}"), 12)
    return f"{value:.{digits}g}"


@ignore_float_errors()
def _asset_shortfalls(plan: Plan, problem: Problem) -> tuple[Shortfall, ...]:
    """A shortfall for each of the first few assets whose own bounds and cap leave no interval."""
    assets = np.flatnonzero(problem.low > problem.high)
    part = problem.take(assets[:MOST_LISTED])
    fleet, cases, low = part.cells.fleet, part.scenarios.cases, part.low[part.case_owner]
    peak = fleet.peak_hazard(low)
    repaired = fleet.each(lambda group: group.policy.repair_share) > 0
    over = given_or(peak / cases["max_failure_rate"], 0.0)
    found, restricted = [], allowed.restricted(plan.table)[assets]
    for asset, name in enumerate(plan.table.names[assets[:MOST_LISTED]]):
        own = np.flatnonzero(part.case_owner == asset)
        case = own[over[own].argmax()]
        listed = plan.table.texts[allowed.KEY][assets[asset]] if restricted[asset] else ()
        if listed and (over[case] <= 1 or part.low[asset] not in listed):
            message = (
                f'"{name}" can take none of its allowed_intervals '
                f"({', '.join(f'{at:g}' for at in listed)}), and cannot run to failure. Allow one "
                "that is within its bounds and the unit's life."
            )
            found.append(Shortfall(allowed.KEY, listed[0], None, message, name))
            continue
        if shortfall := _own_shortfall(fleet, own, name, part.low[asset], part.high[asset]):
            found.append(shortfall)
            continue
        if over[case] <= 1:
            shortest, longest = float(part.low[asset]), max(float(part.high[asset]), 0.0)
            message = (
                f'"{name}" has no interval: it must be at least {shortest:.4g}, but max_interval '
                f"or the end of the unit's life allows at most {longest:.4g}."
            )
            found.append(Shortfall("min_interval", shortest, longest, message, name))
            continue
        cap, best = float(cases["max_failure_rate"][case]), float(peak[case])
        reaches = f"reaches {told_apart(best, cap)}" if np.isfinite(best) else "has no upper limit"
        life = fleet.take(np.array([case])).groups[0].life
        if life.hazard(np.zeros(1))[0] > cap:
            remedy = "Even a new unit is above the cap: raise it."
        elif repaired[case] and not listed and np.isnan(cases["min_interval"][case]):
            age = age_at_cap(life, np.array([cap]))[0]
            remedy = f"Repair cannot meet the cap: replace instead, by the age of {age:.4g}."
        else:
            remedy = "Allow a shorter interval, or raise the cap."
        which = f", {part.low[asset]:g}," if listed else ""
        message = (
            f'The max_failure_rate of "{name}", {cap:.10g}, cannot be met: at the shortest '
            f"interval allowed{which} its hazard {reaches}. {remedy}"
        )
        found.append(Shortfall("max_failure_rate", cap, best, message, name))
    if more := len(assets) - len(found):
        found[-1] = replace(
            found[-1], message=f"{found[-1].message} The same holds for {more:,} more."
        )
    return tuple(found)


def _own_shortfall(
    fleet: Fleet, cases: Ints, name: str, low: float, high: float
) -> Shortfall | None:
    """Why one asset has no interval, if its policy's own limit has a part in that."""
    own = fleet.take(cases)
    if (limit := (policy := own.groups[0].policy).own_limit) is None:
        return None
    ceiling, ranges = float(np.min(policy.own_ceiling)), own.own_ranges
    if (best := float(ranges.least.max())) > 0:
        why = f"the least that it can be is {told_apart(best, ceiling)}. Shorten its stops"
    elif low == ranges.low.max():
        why = f"it needs an interval of at least {low:.4g}. Allow one above {high:.4g}"
    elif high == ranges.high.min():
        why = f"it needs an interval of at most {high:.4g}. Allow one below {low:.4g}"
    else:
        return None
    message = (
        f'"{name}" cannot keep {limit.usage} within {ceiling:.10g}: {why}, or change the limit.'
    )
    return Shortfall(limit.key, ceiling, best or None, message, name)

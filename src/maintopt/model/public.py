"""The block that users embed: a problem with mutable costs and targets, and named rates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core import (
    Expression,
    NonNegativeIntegers,
    NonNegativeReals,
    Param,
    RangeSet,
    Set,
    exp,
)

from maintopt.errors import InputError
from maintopt.model.curves import Share, estimate_pieces
from maintopt.model.rates import Domain, add_intervals, frequencies, named, objects
from maintopt.model.totals import add_limits, add_statistic, add_targets, add_totals, total
from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.policies import COST_KEYS, QUANTITIES, Costs
from maintopt.problem.fleet import Fleet
from maintopt.problem.problem import MOST_TERMS, Problem

HostCosts = Mapping[str, Mapping[str, Any]]
"""By cost key and asset name: a number, or a variable or expression of the host model."""
MUTABLE_COSTS = (*COST_KEYS, "downtime_cost")
_SURELY_FITS = 200
"""Cases."""
_KINK_WIDTH = 1e-7
"""The width, as a share of the interval, over which the rates level out at a kink."""


@dataclass(frozen=True)
class Reach:
    """Where the curves are fitted. It takes in the `Domain`, whose bounds a user may loosen."""

    low: Floats
    high: Floats
    kink_owner: Ints
    kink: Floats
    """The intervals at which a failure-free period ends."""


@ignore_float_errors()
def add_public_block(
    block: Any,
    plan: Plan,
    problem: Problem,
    domain: Domain,
    reach: Reach,
    host_costs: HostCosts,
) -> None:
    """Fill an empty block with the components that `add_plan` documents."""
    fleet = Fleet.of(plan.table)
    _require_room(problem, None if problem.scenarios.cases is plan.table else fleet, reach)
    names = plan.table.names.tolist()
    block.assets = Set(initialize=names)
    interval = add_intervals(block, names, domain)
    starts = dict(zip(names, domain.start.tolist(), strict=True))
    block.start_interval = Param(block.assets, initialize=starts)
    # Unlike its bounds, a variable's domain survives setlb and setub.
    for variable, low, high in zip(interval, reach.low.tolist(), reach.high.tolist(), strict=True):
        variable.domain, variable.stale = RangeSet(low, high, 0), True
    domain = replace(domain, low=reach.low, high=reach.high)
    block.curve_parts = Expression(NonNegativeIntegers)

    def share(expressions: Floats) -> Floats:
        parts = block.curve_parts
        return objects(parts.add(len(parts), expression) for expression in expressions)

    interval = _smoothed_at_kinks(interval, reach, share)
    stated = fleet.costs
    symbols = _add_costs(block, names, stated, host_costs)

    costs = _in_cases(problem.costs, problem.case_owner, stated, symbols)
    distinct, place = frequencies(problem.cells.fleet, problem.case_owner, interval, domain, share)
    totals = add_totals(block, problem, costs, interval, (distinct, place), domain.start)
    add_limits(totals, add_targets(block, plan.limits))
    add_statistic(totals[0])

    if problem.scenarios.cases is not plan.table:
        distinct, place = frequencies(fleet, np.arange(len(names)), interval, domain, share)
    nominal = replace(fleet, costs=replace(stated, **symbols))
    for quantity in QUANTITIES:
        rates = nominal.rate(quantity, distinct[:, place])
        members = named(block, f"asset_{quantity}", block.assets, rates)
        block.add_component(quantity, Expression(expr=total(members)))
    if plan.limits.mission_time is not None:
        block.reliability = Expression(expr=exp(-block.mission_time * block.failure_rate))


def _require_room(problem: Problem, nominal: Fleet | None, reach: Reach) -> None:
    """Over its whole range a curve takes many pieces, and two take the memory of a term."""
    cases, ends = problem.cells.fleet, np.stack([reach.low, reach.high])
    if cases.size < _SURELY_FITS:
        return
    pieces = estimate_pieces(cases, problem.case_owner, ends)
    if nominal is not None:
        pieces += estimate_pieces(nominal, np.arange(problem.size), ends)
    if (terms := problem.terms + pieces // 2) > MOST_TERMS:
        raise InputError.at(
            "plan",
            f"its Pyomo block would have about {terms:,} terms, and at most {MOST_TERMS:,} fit in "
            "memory.",
            "Embed fewer assets or scenarios, or call solve with the method direct, which builds "
            "no model.",
        )


def _smoothed_at_kinks(interval: Floats, reach: Reach, share: Share) -> Floats:
    """Each interval, made to level out at each kink, so that a solver can stop there.

    The rates become smooth. They are those of an interval within `_KINK_WIDTH` / 2 of the true one.
    """
    owner, smoothed = reach.kink_owner, interval.copy()
    past = (interval[owner] / reach.kink - 1) / _KINK_WIDTH
    np.subtract.at(smoothed, owner, _KINK_WIDTH * reach.kink * past / (1 + past**2))
    kinked = np.unique(owner)
    smoothed[kinked] = share(smoothed[kinked])
    return smoothed


def _add_costs(
    block: Any, names: list[str], stated: Costs, host_costs: HostCosts
) -> dict[str, Any]:
    """Add a mutable Param or a `host_cost` for each cost, and return each asset's by key."""
    hosted = {
        (key, name): cost
        for key, costs in host_costs.items()
        for name, cost in costs.items()
        if not isinstance(cost, Real)
    }
    block.host_cost = Expression(list(hosted), initialize=hosted)
    symbols = {}
    for key in MUTABLE_COSTS:
        values = dict(zip(names, getattr(stated, key).tolist(), strict=True))
        values |= host_costs.get(key, {})
        own = {name: value for name, value in values.items() if (key, name) not in hosted}
        parameter = Param(list(own), initialize=own, mutable=True, within=NonNegativeReals)
        block.add_component(key, parameter)
        symbols[key] = objects(
            parameter[name] if name in own else block.host_cost[key, name] for name in names
        )
    return symbols


def _in_cases(costs: Costs, owner: Ints, stated: Costs, symbols: dict[str, Any]) -> Costs:
    """Each case's costs, in the same proportion to its asset's symbols as to the stated costs."""
    moved = {}
    for key, symbol in symbols.items():
        nominal, noisy = getattr(stated, key)[owner], getattr(costs, key)
        factor = np.where(nominal > 0, noisy / nominal, 1.0)
        moved[key] = factor * symbol[owner] + np.where(nominal > 0, 0.0, noisy)
    return replace(costs, **moved)

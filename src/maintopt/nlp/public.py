"""The block that users embed: a programme with mutable costs and targets, and named rates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Expression, NonNegativeIntegers, Param, Set, exp, log

from maintopt.errors import InputError
from maintopt.nlp.block import add_limits, add_statistic, add_totals
from maintopt.nlp.rates import Domain, add_intervals, frequencies, named, objects, weigh
from maintopt.nlp.totals import total
from maintopt.numerics import Floats, Ints, quietly
from maintopt.plan import Limits, Plan
from maintopt.plan.costs import COST_KEYS, QUANTITIES, Costs
from maintopt.plan.fleet import Fleet
from maintopt.plan.programme import Programme

HostCosts = Mapping[str, Mapping[str, Any]]
"""By cost key and asset name, a variable or expression of the host model."""


@quietly()
def add_public_block(
    block: Any, plan: Plan, programme: Programme, domain: Domain, host_costs: HostCosts
) -> None:
    names = plan.table.names.tolist()
    block.assets = Set(initialize=names)
    interval = add_intervals(block, names, domain)
    block.curve_parts = Expression(NonNegativeIntegers)

    def share(expressions: Floats) -> Floats:
        parts = block.curve_parts
        return objects(parts.add(len(parts), expression) for expression in expressions)

    fleet = Fleet.of(plan.table)
    stated = Costs.of(plan.table, fleet)
    symbols = _add_costs(block, names, stated, host_costs)

    costs = _in_cases(programme.costs, programme.case_owner, stated, symbols)
    quantities = [programme.objective, *(limit.quantity for limit in programme.limits)]
    weights = np.stack([costs.weights(quantity).astype(object) for quantity in quantities])
    distinct, place = frequencies(
        programme.cells.fleet, programme.case_owner, interval, domain, share
    )
    totals = add_totals(block, programme, weights, interval, (distinct, place), domain.start)
    add_limits(totals, _add_targets(block, plan.limits))
    add_statistic(totals[0])

    if programme.scenarios.cases is not plan.table:
        distinct, place = frequencies(fleet, np.arange(len(names)), interval, domain, share)
    nominal = replace(stated, **symbols)
    for quantity in QUANTITIES:
        rates = weigh(nominal.weights(quantity), distinct[:, place])
        members = named(block, f"asset_{quantity}", block.assets, rates)
        block.add_component(quantity, Expression(expr=total(members)))
    if plan.limits.mission_time is not None:
        block.reliability = Expression(expr=exp(-block.mission_time * block.failure_rate))


def _add_costs(
    block: Any, names: list[str], stated: Costs, host_costs: HostCosts
) -> dict[str, Any]:
    """Add a mutable Param for each cost, and return by key what stands for each asset's."""
    symbols = {}
    for key in COST_KEYS:
        given = host_costs.get(key, {})
        if unknown := [name for name in given if name not in block.assets]:
            raise InputError(f'{key}: the plan has no asset "{unknown[0]}". Use one of its names.')
        values = dict(zip(names, getattr(stated, key).tolist(), strict=True))
        own = {name: value for name, value in values.items() if name not in given}
        block.add_component(key, parameter := Param(list(own), initialize=own, mutable=True))
        symbols[key] = objects(given[name] if name in given else parameter[name] for name in names)
    return symbols


def _in_cases(costs: Costs, owner: Ints, stated: Costs, symbols: dict[str, Any]) -> Costs:
    """Each case's costs, in the same proportion to its asset's symbols as to the stated costs."""
    moved = {}
    for key, symbol in symbols.items():
        nominal, noisy = getattr(stated, key)[owner], getattr(costs, key)
        factor = np.where(nominal > 0, noisy / nominal, 1.0)
        moved[key] = factor * symbol[owner] + np.where(nominal > 0, 0.0, noisy)
    return replace(costs, **moved)


def _add_targets(block: Any, limits: Limits) -> list[Any]:
    """Add a mutable Param for each target, and return the ceilings in the programme's order."""
    ceilings = []
    if limits.reliability is not None:
        block.reliability_target = Param(initialize=limits.reliability, mutable=True)
        block.mission_time = Param(initialize=limits.mission_time, mutable=True)
        ceilings.append(-log(block.reliability_target) / block.mission_time)
    for name in ("downtime", "budget"):
        if (target := getattr(limits, name)) is not None:
            block.add_component(
                f"{name}_target", parameter := Param(initialize=target, mutable=True)
            )
            ceilings.append(parameter)
    return ceilings

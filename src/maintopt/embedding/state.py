"""What a solved block holds: its intervals, its values, and the plan at its present inputs."""

from copy import copy
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from pyomo.core import value
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from maintopt.embedding.host import require_block_and_plan
from maintopt.errors import InputError
from maintopt.lifetime.distribution import given_or
from maintopt.model.public import MUTABLE_COSTS
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.noise.factors import Factors
from maintopt.plan.table import AssetTable
from maintopt.policies import QUANTITIES
from maintopt.wording import shown

_NEEDED = ("assets", "interval", "statistic", *(f"asset_{quantity}" for quantity in QUANTITIES))
_TARGETS = {
    "reliability": "reliability_target",
    "mission_time": "mission_time",
    "downtime": "downtime_target",
    "budget": "budget_target",
}


def is_linear(block: Any) -> bool:
    return block.component("asset_error") is not None


def number(entry: Any) -> float:
    """The value of a Pyomo object; NaN if it has none."""
    found = value(entry, exception=False)
    return np.nan if found is None else float(found)


def numbers(component: Any, plan: Plan) -> Floats:
    """The values of a component that is indexed by asset, in the plan's order."""
    return np.array([number(component[name]) for name in plan.table.names])


def read_intervals(block: Any, plan: Plan) -> Floats:
    """The block's intervals, if it was made from this plan's assets and has been solved."""
    require_block_and_plan(block, plan)
    if missing := [name for name in _NEEDED if block.component(name) is None]:
        raise InputError.at(
            "block",
            f'{shown(block.name)} holds no plan, since it has no "{missing[0]}".',
            "Give the block that build_model, add_plan or add_linear_plan filled.",
        )
    if strays := set(block.assets) ^ set(plan.table.names):
        raise InputError.at(
            "plan",
            f"{shown(min(strays, key=str))} is an asset of only one of this plan and the block "
            f"{shown(block.name)}.",
            "Give the plan that the block was made from.",
        )
    interval = numbers(block.interval, plan)
    untouched = block.component("start_interval") is not None and all(
        variable.stale and variable.value == block.start_interval[name]
        for name, variable in block.interval.items()
    )
    if np.isnan(interval).any() or (untouched and _has_a_choice(block)):
        raise InputError.at(
            "block",
            f"no solver has set the intervals of {shown(block.name)}.",
            "Solve the model, with the block's rates in it, and load the solution first.",
        )
    if is_linear(block):
        chosen = {name: at for (name, at), taken in block.chosen.items() if number(taken) > 0.5}
        interval = np.array([*map(chosen.get, plan.table.names, interval)], dtype=float)
        interval[numbers(block.run_to_failure, plan) > 0.5] = np.inf
    return interval


def _has_a_choice(block: Any) -> bool:
    return any(not v.fixed and v.lb < v.ub for v in block.interval.values())


def plan_as_modelled(block: Any, plan: Plan) -> Plan:
    """The plan with the costs and targets that the block has now."""
    costs = {}
    for key in MUTABLE_COSTS:
        if (own := block.component(key)) is None:
            continue
        entries = (own[n] if n in own else block.host_cost[key, n] for n in plan.table.names)
        now, stated = np.array([*map(number, entries)]), plan.table[key]
        if np.isnan(now).any():
            raise InputError.at(
                f"{key} of {shown(plan.table.names[np.isnan(now).argmax()])}",
                "the host's expression has no value.",
                "Solve the model, or give its variables values.",
                key,
            )
        if (now != given_or(stated, 0.0)).any():
            costs[key] = np.where(np.isnan(stated) & (now == 0), np.nan, now)
    targets = {
        key: target
        for key, name in _TARGETS.items()
        if block.component(name) is not None
        and (target := number(block.component(name))) != getattr(plan.limits, key)
    }
    if not costs and not targets:
        return plan
    checked = plan.replace(assets=plan.table.replace(**costs), noise=(), **targets)
    if plan.factors is None:
        return checked
    # Reading the noise again would leave the stated levels of a cost where they were.
    factors, changed = _moved_with(plan.factors, plan.table, checked.table), copy(plan)
    vars(changed).update(table=checked.table, limits=checked.limits, factors=factors)
    return changed


@ignore_float_errors()
def _moved_with(factors: Factors, old: AssetTable, new: AssetTable) -> Factors:
    """With the levels of each cost in the same proportion to it as before, as in the block."""
    levels = [
        np.where(old[key] > 0, stated * (new[key] / old[key]), stated + given_or(new[key], 0.0))
        if key in MUTABLE_COSTS
        else stated
        for key, stated in zip(factors.parameters, factors.levels, strict=True)
    ]
    return replace(factors, levels=tuple(levels))


class Evaluator:
    """Like Pyomo's `value`, but each named expression is worked out once, not at every use.

    It gives NaN where there is no value, and does not see later changes to the model.
    """

    def __init__(self) -> None:
        self._known: dict[int, Any] = {}

    def __call__(self, expression: Any) -> float:
        visitor = StreamBasedExpressionVisitor(
            initializeWalker=lambda root: self._enter(None, root, 0),
            beforeChild=self._enter,
            exitNode=self._leave,
        )
        try:
            return float(visitor.walk_expression(expression))
        except (ArithmeticError, TypeError, ValueError):
            return nan

    def _enter(self, _parent: Any, node: Any, _place: int) -> tuple[bool, Any]:
        if isinstance(node, int | float):
            return False, node
        if id(node) in self._known:
            return False, self._known[id(node)]
        if getattr(node, "is_expression_type", bool)():
            return True, None
        return False, value(node, exception=False)

    def _leave(self, node: Any, operands: list[Any]) -> Any:
        # Pyomo's protocol for visitors, despite the underscore.
        found = node._apply_operation(operands)
        if node.is_named_expression_type():
            self._known[id(node)] = found
        return found

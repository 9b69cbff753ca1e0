"""What a solved block holds: its intervals, its values, and the plan at its present inputs."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from pyomo.core import Block, value
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from maintopt.embedding.host import number, require_block_and_plan
from maintopt.errors import InputError
from maintopt.lifetime.distribution import given_or
from maintopt.model.parameters import moved_with
from maintopt.model.public import LIFE_INPUTS, MUTABLE_COSTS
from maintopt.numerics import Floats
from maintopt.plan import Plan
from maintopt.policies import QUANTITIES
from maintopt.problem.choices import choice_keys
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


def life_inputs(block: Any) -> Any:
    """The block's `life_inputs`, whatever it is called; None for a linear block."""
    inner = block.component_objects(Block, descend_into=False)
    return next((one for one in inner if one.doc == LIFE_INPUTS), None)


def plan_as_modelled(block: Any, plan: Plan) -> Plan:
    """The plan with the lives, costs and targets that the block has now."""
    columns = _changed_lives(block, plan)
    for key in MUTABLE_COSTS:
        if (own := block.component(key)) is None:
            continue
        entries = ((n, own[n] if n in own else block.host_cost[key, n]) for n in plan.table.names)
        now, stated = np.array([_present(key, *entry) for entry in entries]), plan.table[key]
        if (now != given_or(stated, 0.0)).any():
            columns[key] = np.where(np.isnan(stated) & (now == 0), np.nan, now)
    targets = {
        key: target
        for key, name in _TARGETS.items()
        if block.component(name) is not None
        and (target := number(block.component(name))) != getattr(plan.limits, key)
    }
    return plan_with(plan, columns, targets)


def _changed_lives(block: Any, plan: Plan) -> dict[str, Floats]:
    """Only what the host has changed is taken, so that a plan with other lives is found out."""
    if (inputs := life_inputs(block)) is None:
        return {}
    columns: dict[str, Floats] = {}
    places = {name: asset for asset, name in enumerate(plan.table.names)}
    for (key, name), entry in inputs.value.items():
        now = _present(key, name, entry)
        if (key, name) not in inputs.stated or now != inputs.stated[key, name]:
            if key not in columns:
                columns[key] = np.array(plan.table[key])
            columns[key][places[name]] = now
            for bound in choice_keys().get(key, ()):
                columns.setdefault(bound, np.array(plan.table[bound]))[places[name]] = np.nan
    return columns


def _present(key: str, name: str, entry: Any) -> float:
    if np.isnan(now := number(entry)):
        raise InputError.at(
            f"{key} of {shown(name)}",
            "the host's expression has no value.",
            "Solve the model, or give its variables values.",
            key,
        )
    return now


def plan_with(plan: Plan, columns: Mapping[str, Floats], targets: Mapping[str, float]) -> Plan:
    """The plan with other values, and with the noise on each of them moved as in a block."""
    if not columns and not targets:
        return plan
    checked = plan.replace(assets=plan.table.replace(**columns), noise=(), **targets)
    if (factors := plan.factors) is None:
        return checked
    # Reading the noise again would leave the stated levels of a key where they were.
    old, new, changed = plan.table, checked.table, copy(plan)
    levels = [
        moved_with(key, old, noisy, old[key], given_or(new[key], 0.0)) if key in columns else noisy
        for key, noisy in zip(factors.parameters, factors.levels, strict=True)
    ]
    moved = replace(factors, levels=tuple(levels))
    vars(changed).update(table=new, limits=checked.limits, factors=moved)
    return changed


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

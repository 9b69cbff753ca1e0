"""The user's side of a block: where it goes, and the costs that their model supplies."""

from collections.abc import Mapping
from math import inf
from numbers import Real
from typing import Any

from pyomo.core import Suffix
from pyomo.core.base.block import BlockData

from maintopt.errors import InputError
from maintopt.model.public import HostCosts
from maintopt.plan.plan import require_plan
from maintopt.wording import closest, first_few, shown


def require_block_and_plan(block: Any, plan: Any) -> None:
    if not isinstance(block, BlockData):
        raise InputError.at(
            "block",
            f"this {type(block).__name__} is not a single Pyomo block.",
            "Give a model, a Block, or one member of an indexed Block.",
        )
    require_plan(plan)


def costs_by_asset(names: list[str], given: Mapping[str, Any]) -> HostCosts:
    """Each cost given by name, or once for all assets, as one entry an asset."""
    found, known = {}, set(names)
    for key, costs in given.items():
        if costs is None:
            continue
        by_name = isinstance(costs, Mapping) or getattr(costs, "is_indexed", bool)()
        found[key] = {n: costs[n] for n in costs} if by_name else dict.fromkeys(names, costs)
        for name, cost in found[key].items():
            if name not in known:
                guess = closest(str(name), names)
                way_out = f"Did you mean {shown(guess)}?" if guess else "Use one of its names."
                raise InputError.at(
                    key, f"the plan has no asset {shown(name)}.", way_out, key, name
                )
            if not _is_cost(cost):
                raise InputError.at(
                    f"{key} of {shown(name)}",
                    f"{shown(cost)} is not a cost.",
                    "Give a number of at least 0, or a single Pyomo variable, parameter or "
                    "expression.",
                    key,
                    cost,
                )
    return found


def _is_cost(cost: Any) -> bool:
    if isinstance(cost, Real):
        return not isinstance(cost, bool) and 0 <= float(cost) < inf
    return bool(getattr(cost, "is_numeric_type", bool)())


def move_components(source: Any, block: Any) -> None:
    """Move every component to the user's block, or none if a name is taken there."""
    components = dict(source.component_map())
    theirs = block.component("scaling_factor")
    ours = components.pop("scaling_factor") if isinstance(theirs, Suffix) else {}
    if taken := [shown(name) for name in components if hasattr(block, name)]:
        named = first_few(taken, 4)
        raise InputError.at(
            "block",
            f"{shown(block.name)} already has {named}, which the plan needs for itself.",
            "Give the plan a Block of its own.",
        )
    for name, component in components.items():
        source.del_component(name)
        block.add_component(name, component)
    for component, factor in ours.items():
        theirs[component] = factor

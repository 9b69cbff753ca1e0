"""The user's side of a block: where it goes, and the costs and lives that their model supplies."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core import Suffix, value
from pyomo.core.base.block import BlockData

from maintopt.errors import InputError
from maintopt.lifetime import law_keys
from maintopt.model.parameters import BESIDE_WEAR, life_keys
from maintopt.model.public import MUTABLE_COSTS, HostInputs, adaptable_names
from maintopt.numerics import Floats
from maintopt.plan.plan import require_plan
from maintopt.plan.table import AssetTable
from maintopt.wording import closest, first_few, listed, remedy, shown


def require_block_and_plan(block: Any, plan: Any) -> None:
    if not isinstance(block, BlockData):
        raise InputError.at(
            "block",
            f"this {type(block).__name__} is not a single Pyomo block.",
            "Give a model, a Block, or one member of an indexed Block.",
        )
    require_plan(plan)


def inputs_by_asset(names: list[str], given: Mapping[str, Any]) -> HostInputs:
    """Each input that is given by name, or once for all assets, as one entry an asset."""
    found, known, keys = {}, set(names), (*MUTABLE_COSTS, *life_keys())
    for key, inputs in given.items():
        if key not in keys:
            problem = "this is neither a cost nor a parameter of a life."
            raise InputError.at(key, problem, remedy(key, keys), key)
        if inputs is None:
            continue
        by_name = isinstance(inputs, Mapping) or getattr(inputs, "is_indexed", bool)()
        found[key] = {n: inputs[n] for n in inputs} if by_name else dict.fromkeys(names, inputs)
        for name, entry in found[key].items():
            if name not in known:
                guess = closest(str(name), names)
                way_out = f"Did you mean {shown(guess)}?" if guess else "Use one of its names."
                raise InputError.at(
                    key, f"the plan has no asset {shown(name)}.", way_out, key, name
                )
            _require_numeric(key, name, entry)
    return found


def _require_numeric(key: str, name: str, entry: Any) -> None:
    is_cost = key in MUTABLE_COSTS
    if isinstance(entry, Real):
        if not isinstance(entry, bool) and isfinite(entry) and not (is_cost and entry < 0):
            return
    elif getattr(entry, "is_numeric_type", bool)() and not entry.is_indexed():
        return
    raise InputError.at(
        f"{key} of {shown(name)}",
        f"{shown(entry)} is not a {'cost' if is_cost else 'value of a life parameter'}.",
        f"Give a number{' of at least 0' * is_cost}, or a single Pyomo variable, parameter or "
        "expression.",
        key,
        entry,
    )


def present_lives(table: AssetTable, given: HostInputs) -> dict[str, Floats]:
    """The life keys that are given, at their present values. A block starts from those.

    The plan's own value stands in for an expression that has no usable value yet.
    """
    columns, places = {}, {name: asset for asset, name in enumerate(table.names)}
    for key in given.keys() - MUTABLE_COSTS:
        columns[key] = column = np.array(table[key])
        for name, entry in given[key].items():
            now, stated = number(entry), column[asset := places[name]]
            if np.isnan(stated) and key not in BESIDE_WEAR:
                has = [other for other in law_keys() if not np.isnan(table[other][asset])]
                raise InputError.at(
                    f"{key} of {shown(name)}",
                    f"the plan gives this asset's life by {listed(has, 'and')}, so it has no "
                    f"{key}.",
                    f"Give {listed(has)} instead, or state its life by {key} in the plan.",
                    key,
                )
            if isinstance(entry, Real) or (np.isfinite(now) and (now > 0 or stated < 0)):
                column[asset] = now
            elif np.isnan(stated):
                raise InputError.at(
                    f"{key} of {shown(name)}",
                    "neither the plan nor your expression gives it a value above 0.",
                    "State a typical value in the plan, or give your variables initial values.",
                    key,
                )
    return columns


def number(entry: Any) -> float:
    """The value of a Pyomo object; NaN if it has none."""
    try:
        return float(value(entry, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return np.nan


def move_components(source: Any, block: Any) -> None:
    """Move every component to the user's block, or none if a name that they need is taken."""
    components, adaptable = dict(source.component_map()), adaptable_names()
    theirs = block.component("scaling_factor")
    ours = components.pop("scaling_factor") if isinstance(theirs, Suffix) else {}
    if taken := [shown(n) for n in components if hasattr(block, n) and n not in adaptable]:
        named = first_few(taken, 4)
        raise InputError.at(
            "block",
            f"{shown(block.name)} already has {named}, which the plan needs for itself.",
            "Give the plan a Block of its own.",
        )
    for name, component in components.items():
        source.del_component(name)
        free_name = name
        while hasattr(block, free_name):
            free_name = f"maintopt_{free_name}"
        block.add_component(free_name, component)
    for component, factor in ours.items():
        theirs[component] = factor

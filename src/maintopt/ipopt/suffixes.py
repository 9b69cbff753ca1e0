"""Put the multipliers into the Suffixes of a block and of the blocks inside it."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.core import Suffix

from maintopt.ipopt.model import Model
from maintopt.ipopt.outcome import Outcome


def imports(block: Any, name: str) -> bool:
    suffix = block.component(name)
    return isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled()


def multipliers(model: Model, outcome: Outcome) -> Mapping[str, tuple[list[Any], list[float]]]:
    """The components and the values of each Suffix, by its name."""
    return {
        "dual": (model.constraints, outcome.duals.tolist()),
        "ipopt_zL_out": (model.variables, outcome.lower_multipliers.tolist()),
        "ipopt_zU_out": (model.variables, outcome.upper_multipliers.tolist()),
    }


def fill(block: Any, by_name: Mapping[str, tuple[list[Any], list[float]]]) -> None:
    """The solved block's Suffix gets every value. An inner one gets those of its own block."""
    blocks = [block, *(b for b in block.block_data_objects(active=True) if b is not block)]
    for name, (components, values) in by_name.items():
        suffixes = {id(owner): owner.component(name) for owner in blocks if imports(owner, name)}
        for suffix in suffixes.values():
            suffix.clear_all_values()
        if (outermost := suffixes.pop(id(block), None)) is not None:
            outermost.update(zip(components, values, strict=True))
        if suffixes:
            for component, value in zip(components, values, strict=True):
                for owner in _owners(component):
                    if id(owner) in suffixes:
                        suffixes[id(owner)][component] = value


def _owners(component: Any) -> Iterable[Any]:
    while (component := component.parent_block()) is not None:
        yield component

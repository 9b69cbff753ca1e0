"""The rates of a problem's cases as Pyomo expressions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Expression, Suffix, Var

from maintopt.model.curves import frequencies_as_algebra
from maintopt.numerics import Flags, Floats, Ints
from maintopt.problem.fleet import Fleet


@dataclass(frozen=True)
class Domain:
    """Where each asset's interval may lie in the model, and where it starts."""

    low: Floats
    high: Floats
    start: Floats
    scale: Floats
    """A typical interval, which the solver sees as 1."""
    free: Flags
    """An asset that is not free gets no variable, and stays at its start."""

    @property
    def ends(self) -> Floats:
        return np.stack([self.low, self.high])


def objects(entries: Any) -> Floats:
    """A one-dimensional array of Pyomo objects."""
    return np.fromiter(entries, dtype=object)


def add_intervals(block: Any, names: Sequence[Any], domain: Domain) -> Floats:
    """Add `interval` and `scaling_factor`, and return each asset's variable or fixed value."""
    free = np.flatnonzero(domain.free)
    block.interval = Var([names[asset] for asset in free.tolist()])
    # Local, because some writers refuse an exported suffix that they do not know.
    block.scaling_factor = Suffix(direction=Suffix.LOCAL)
    columns = (domain.low, domain.high, domain.start, domain.scale)
    for variable, (low, high, start, scale) in zip(
        block.interval.values(), np.column_stack(columns)[free].tolist(), strict=True
    ):
        variable.bounds = low, high
        variable.set_value(start, skip_validation=True)
        block.scaling_factor[variable] = 1 / scale
    interval = domain.start.astype(object)
    interval[free] = objects(block.interval.values())
    return interval


def frequencies(fleet: Fleet, owner: Ints, interval: Floats, domain: Domain) -> tuple[Floats, Ints]:
    """The `Frequencies` of each distinct case, and each case's place among those."""
    free, held = np.flatnonzero(domain.free[owner]), np.flatnonzero(~domain.free[owner])
    varying, inside = frequencies_as_algebra(fleet.take(free), owner[free], interval, domain.ends)
    place = np.empty(fleet.size, dtype=np.intp)
    place[free], place[held] = inside, varying.shape[1] + np.arange(len(held))
    constant = fleet.take(held).frequencies(domain.start[owner[held]])
    found = np.zeros((fleet.width, varying.shape[1] + len(held)), dtype=object)
    found[: len(varying), : varying.shape[1]] = varying
    found[: len(constant), varying.shape[1] :] = constant
    return found, place


def named(block: Any, name: str, index: Any, expressions: Floats) -> Floats:
    """Add these expressions as one indexed component, and return its members."""
    component = Expression(index, initialize=dict(zip(index, expressions, strict=True)))
    block.add_component(name, component)
    return objects(component.values())

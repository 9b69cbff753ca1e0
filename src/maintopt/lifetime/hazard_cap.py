"""How high a unit's hazard gets, and the age at which it first passes a cap."""

import numpy as np

from maintopt.lifetime.life import Life
from maintopt.numerics import (
    Curve,
    Family,
    Floats,
    Ints,
    bracketed_root,
    ignore_float_errors,
    local_minima,
    sorted_nodes,
)

_DECADES = np.array([-9, -6, -4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 5, 9, 20])


@ignore_float_errors()
def age_at_cap(life: Life, cap: Floats) -> Floats:
    """The greatest age up to which the hazard stays within `cap`: 0 if none, ∞ if it always does.

    Lognormal and mixed hazards rise and fall, so each peak is looked at, not only the nodes.
    """

    def excess(rows: Ints) -> Curve:
        some = life.take(rows)
        return lambda age: np.log(some.hazard(age) / cap[rows]) - 1e-14

    nodes = _nodes(life, np.inf)
    hazard = life.hazard(nodes)
    limit = cap * (1 + 1e-14)
    unsafe = np.where(hazard > limit, nodes, np.inf).min(axis=0)
    rows, peak, depth = local_minima(
        _negated_hazard(life), nodes, np.where(nodes <= unsafe, -hazard, -np.inf)
    )
    np.minimum.at(unsafe, rows, np.where(-depth > limit[rows], peak, np.inf))

    safe = np.where(nodes < unsafe, nodes, 0.0).max(axis=0)
    answer = np.where(safe > 0, np.inf, 0.0)
    crossing = np.flatnonzero(np.isfinite(unsafe) & (safe > 0))
    answer[crossing] = bracketed_root(
        lambda some: excess(crossing[some]), safe[crossing], unsafe[crossing]
    )
    return np.where(life.hazard(np.zeros_like(cap)) > limit, 0.0, answer)


@ignore_float_errors()
def peak_hazard(life: Life, age: Floats) -> Floats:
    """The highest hazard that a unit meets up to this age, which may be infinite."""
    nodes = _nodes(life, age)
    rows, _, depth = local_minima(_negated_hazard(life), nodes, -life.hazard(nodes))
    peak = life.hazard(np.zeros_like(age))
    np.maximum.at(peak, rows, -depth)
    return peak


def _negated_hazard(life: Life) -> Family:
    def family(rows: Ints) -> Curve:
        some = life.take(rows)
        return lambda age: -some.hazard(age)

    return family


def _nodes(life: Life, last: Floats | float) -> Floats:
    typical = life.wear.mean
    after = np.concatenate([np.geomspace(*life.wear_zone(), 24), 10 ** _DECADES[:, None] * typical])
    nodes = np.concatenate([life.location[None], life.location + after])
    return sorted_nodes(nodes, 1e-30 * typical, np.clip(last, 1e-30 * typical, 1e50 * typical))

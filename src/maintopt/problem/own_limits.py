"""The range of intervals in which a policy keeps its own limit, such as a cap on unavailability."""

from typing import NamedTuple

import numpy as np

from maintopt.numerics import (
    Curve,
    Family,
    Floats,
    Ints,
    argmin_by_group,
    bracketed_root,
    ignore_float_errors,
    local_minima,
)

_LIVES = np.geomspace(1e-12, 1e8, 21)[:, None]


class OwnRanges(NamedTuple):
    low: Floats
    high: Floats
    """It is below `low` where no interval keeps the limit."""
    least: Floats
    """The least usage at any interval, where that is above the ceiling; else 0."""


@ignore_float_errors()
def within(usage: Family, ceiling: Floats, mean: Floats) -> OwnRanges:
    """Where curves that fall and then rise are at most their `ceiling`."""
    every, nodes = np.arange(len(mean)), _LIVES * mean
    heights = usage(every)(nodes)
    best, least = nodes[heights.argmin(axis=0), every], heights.min(axis=0)
    if len(tight := np.flatnonzero(least > ceiling)):
        rows, places, lows = local_minima(
            lambda some: usage(tight[some]), nodes[:, tight], heights[:, tight]
        )
        winners = argmin_by_group(lows, rows)
        best[tight], least[tight] = places[winners], lows[winners]
    possible, over = least <= ceiling, heights > ceiling
    below = np.where(over & (nodes < best), nodes, 0.0).max(axis=0)
    above = np.where(over & (nodes > best), nodes, np.inf).min(axis=0)
    for end in (below, above):
        if len(rows := np.flatnonzero(possible & (end > 0) & np.isfinite(end))):

            def excess(some: Ints, rows: Ints = rows) -> Curve:
                curve = usage(rows[some])
                return lambda interval: np.log(curve(interval) / ceiling[rows[some]])

            end[rows] = bracketed_root(excess, best[rows], end[rows])
    return OwnRanges(
        np.where(possible, below, best), np.where(possible, above, best / 2), least * ~possible
    )

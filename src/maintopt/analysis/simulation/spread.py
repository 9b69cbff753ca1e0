"""The spread of cost over a horizon, with every unit new at the start."""

import numpy as np

from maintopt.analysis.simulation.process import Rules, batches, follow
from maintopt.numerics import Floats, Ints, take_rows
from maintopt.problem.fleet import Fleet

FIGURES = ("mean", "sd", "p05", "p50", "p95")


def cost_spread(
    fleet: Fleet,
    rules: Rules,
    random: np.random.Generator,
    *,
    horizon: float,
    runs: int,
    units: Ints,
    count: Floats,
    events: Floats,
) -> tuple[Floats, Floats]:
    """`FIGURES` for each asset (a column each, NaN if left out), and for their sum.

    Where only some `units` of an asset's `count` are followed, their cost is stretched to the
    mean and variance of the whole count.
    """
    figures, total = np.full((len(FIGURES), fleet.size), np.nan), np.zeros(runs)
    for rows, owner, life in batches(fleet, runs * units, events):
        tally = follow(take_rows(rules, rows[owner]), life, random, horizon)
        cell = owner * runs + np.arange(len(owner)) % runs
        cost = np.bincount(cell, tally.cost).reshape(len(rows), runs)
        scale, mean = (count[rows] / units[rows])[:, None], cost.mean(axis=1, keepdims=True)
        cost = np.where(scale > 1, scale * mean + np.sqrt(scale) * (cost - mean), cost)
        done = np.bincount(owner, tally.unfinished) == 0
        figures[:, rows[done]] = _figures(cost)[:, done]
        total += cost[done].sum(axis=0)
    if np.isnan(figures).all():
        return figures, np.full(len(FIGURES), np.nan)
    return figures, _figures(total[None])[:, 0]


def _figures(cost: Floats) -> Floats:
    quantiles = np.quantile(cost, [0.05, 0.5, 0.95], axis=1, method="inverted_cdf")
    return np.stack([cost.mean(axis=1), cost.std(axis=1, ddof=1), *quantiles])

"""Whether the choice of life law matters, among laws with the asset's mean and spread."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from maintopt.analysis.alone import Optima, finite, within
from maintopt.lifetime import LAWS, law_keys
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import HUGE, Fleet
from maintopt.problem.problem import Problem

COMPARED = ("weibull", "gamma", "normal", "lognormal", "cosine")
_COSINE = COMPARED.index("cosine")
"""Its spread is fixed, so it is shown but has no say in the verdict."""


class Equivalence(NamedTuple):
    laws: pd.DataFrame
    losses: pd.DataFrame
    verdicts: pd.DataFrame


@ignore_float_errors()
def equivalence(table: AssetTable, objective: str, tolerance: float) -> Equivalence:
    fleet = Fleet.of(table)
    mean, cv = fleet.each(lambda g: g.life.wear.mean), fleet.each(lambda g: g.life.wear.cv)
    least, most = np.array([LAWS[name].cv_range for name in COMPARED]).T
    possible = (least < cv[:, None]) & (cv[:, None] < most)
    possible[:, _COSINE] = True

    # A variant is one asset under one law.
    asset, law = np.nonzero(possible)
    keys: dict[str, Floats | float] = dict.fromkeys(law_keys(), np.nan)
    keys |= {"mean": mean[asset], "cv": np.where(law == _COSINE, np.nan, cv[asset])}
    codes = np.array([list(LAWS).index(name) for name in COMPARED])
    variants = table.take(asset).replace(law=codes[law], **keys)
    optima = Optima.of(variants, objective, tolerance)

    def by_asset(column: Floats) -> Floats:
        grid = np.full(possible.shape, np.nan)
        grid[asset, law] = column
        return grid

    # By trusted law and true variant.
    chosen = by_asset(optima.interval)[asset].T
    in_band = within(chosen, optima.low, optima.high)
    loss, allowed = _losses(Problem.certain(variants, objective), chosen, optima.value)
    true, trusted = np.nonzero(possible[asset])
    names = np.array(COMPARED, dtype=object)
    losses = pd.DataFrame(
        {
            "name": variants.names[true],
            "trusted": names[trusted],
            "true": names[law[true]],
            "loss": finite(loss[trusted, true]),
            "allowed": allowed[trusted, true],
            "in_band": in_band[trusted, true],
        }
    )

    judged = possible[asset].T & (law != _COSINE)
    judged[_COSINE] = False
    worst = np.where(judged, np.where(allowed, loss, np.inf), 0.0).max(axis=0)
    misses = by_asset((judged & ~in_band).any(axis=0)) > 0
    rivals = possible & (np.arange(len(COMPARED)) != _COSINE)
    low = by_asset(optima.low).max(axis=1, where=rivals, initial=0.0)
    high = by_asset(optima.high).min(axis=1, where=rivals, initial=np.inf)
    compared = rivals.sum(axis=1) > 1
    common = compared & within(low, low, high)
    verdict = np.select(
        [~compared, ~misses.any(axis=1), common],
        ["not_compared", "equivalent", "common_range"],
        "law_matters",
    )
    verdicts = pd.DataFrame(
        {
            "name": table.names,
            "mean": mean,
            "cv": cv,
            "verdict": verdict,
            "common_low": finite(np.where(common, np.minimum(low, high), np.nan)),
            "common_high": finite(np.where(common, high, np.nan)),
            "worst_loss": finite(np.where(compared, np.nanmax(by_asset(worst), axis=1), np.nan)),
        }
    )
    laws = pd.DataFrame({"name": variants.names, "law": names[law], **optima.columns()})
    return Equivalence(laws, losses, verdicts)


def _losses(true: Problem, chosen: Floats, least: Floats) -> tuple[Floats, Floats]:
    """The share lost at each chosen interval, and whether the true bounds and cap allow it."""
    allowed = within(chosen, np.zeros(true.size), true.high) & ~np.isnan(least)
    value = true.values(np.where(allowed, np.minimum(chosen, true.high), true.low))[0]
    loss = np.where(value <= least, 0.0, np.where(value < HUGE, value / least - 1, np.inf))
    return np.where(allowed, loss, np.nan), allowed

"""Estimates from the simulated process: long-run rates, and the distribution of cost to a horizon.

Long-run rates come from regenerative simulation (Crane and Iglehart, 1974). The cycles from one
renewal to the next are independent, so by the renewal-reward theorem a rate is the mean amount in
a cycle over the mean length of a cycle. The ratio estimator of that has no start-up bias.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from maintopt.analysis.simulation.assets import Assets
from maintopt.numerics import Flags, Floats, Ints

QUANTITIES = ("cost_rate", "downtime", "failure_rate")
COST_STATISTICS = ("mean", "sd", "p05", "p50", "p95")
FEW_FAILURES = 30


class Estimates(NamedTuple):
    """Rows are `QUANTITIES`, and columns are assets. NaN where an asset was left out."""

    rate: Floats
    error: Floats
    """The standard error."""
    failure_effect: Floats
    """The most that one more failure would move the rate."""

    def confidence_interval(self, confidence: float) -> tuple[Floats, Floats]:
        """The normal confidence interval, widened like the score interval for a Poisson count.

        With no failure seen the sample has no variance, but the interval still allows for z² of
        them, which is 3.84 at 95%.
        """
        z = -special.ndtri((1 - confidence) / 2)
        unseen = z**2 * self.failure_effect / 2
        half = unseen + np.hypot(z * self.error, unseen)
        return np.maximum(self.rate - half, 0.0), self.rate + half

    def total(self) -> "Estimates":
        """The sum over the assets that have an estimate. Their errors are independent."""
        parts = (
            np.nansum(self.rate, axis=1),
            np.sqrt(np.nansum(self.error**2, axis=1)),
            np.fmax.reduce(self.failure_effect, axis=1),
        )
        none = np.isnan(self.rate).all(axis=1)
        return Estimates(*(np.where(none, np.nan, part)[:, None] for part in parts))


def estimate_rates(
    assets: Assets, cycles: Ints, random: np.random.Generator
) -> tuple[Estimates, Floats]:
    """The rates of one copy of each asset, and the number of failures seen for each asset."""
    found, seen = np.full((3, len(QUANTITIES), assets.size), np.nan), np.zeros(assets.size)
    for rows, own, owner, tally in assets.follow(cycles, random):
        calendar, effect = tally.up + tally.down, own.effect
        ratios = (
            (tally.cost, own.paid_time(calendar, owner), effect.cost),
            (tally.down, calendar, effect.time),
            (tally.failures * effect.stoppages, tally.up, effect.stoppages),
        )
        for place, (amount, time, per_failure) in enumerate(ratios):
            rate, error, elapsed = _ratio_estimate(amount, time, owner)
            # Under age replacement a failure also changes the length of its cycle.
            shift = effect.ends_cycle * rate * (elapsed / cycles[rows] + effect.time * (place < 2))
            found[:, place, rows] = rate, error, (per_failure + shift) / elapsed
        seen[rows] = np.bincount(owner, tally.failures)
        found[..., rows[np.bincount(owner, tally.unfinished) > 0]] = np.nan
    return Estimates(*(found * assets.use_share)), seen


def _ratio_estimate(amount: Floats, time: Floats, owner: Ints) -> tuple[Floats, Floats, Floats]:
    """Each asset's bias-corrected ratio, its delta-method standard error, and its total time."""
    cycles, elapsed = np.bincount(owner), np.bincount(owner, time)
    rate = np.bincount(owner, amount) / elapsed
    residual = amount - rate[owner] * time
    scale = cycles / (cycles - 1) / elapsed**2
    # The bias is only of order 1/cycles, but over a fleet it adds up, while random errors cancel.
    bias = -scale * np.bincount(owner, residual * time)
    return rate - bias, np.sqrt(scale * np.bincount(owner, residual**2)), elapsed


def rate_tables(
    assets: pd.DataFrame,
    exact: Flags,
    found: Estimates,
    cycles: Ints,
    seen: Floats,
    confidence: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The simulated rates beside the predicted ones: a table by asset, and a table of totals."""
    known = ~np.isnan(found.rate)
    predicted = assets[list(QUANTITIES)].to_numpy(float).T
    followed = known.any(axis=0)
    before = {key: assets[key].to_numpy() for key in ("name", "policy", "action", "interval")}
    after = {
        "cycles": cycles * followed,
        "failures": np.round(seen * followed).astype(np.int64),
        "few_failures": followed & (seen < FEW_FAILURES),
    }
    rates = {
        **{key: np.repeat(column, len(QUANTITIES)) for key, column in before.items()},
        **_comparison_columns(found, predicted, exact, confidence),
        **{key: np.repeat(column, len(QUANTITIES)) for key, column in after.items()},
    }
    total = np.where(known.any(axis=1), np.where(known, predicted, 0.0).sum(axis=1), np.nan)
    all_exact = np.logical_and.reduce(exact | ~known, axis=1)
    totals = _comparison_columns(found.total(), total[:, None], all_exact[:, None], confidence)
    return pd.DataFrame(rates), pd.DataFrame({**totals, "assets": known.sum(axis=1)})


def _comparison_columns(
    found: Estimates, predicted: Floats, exact: Flags, confidence: float
) -> dict[str, Any]:
    low, high = found.confidence_interval(confidence)
    inside = (low * (1 - 1e-9) <= predicted) & (predicted <= high * (1 + 1e-9))
    columns = {
        "predicted": predicted,
        "simulated": found.rate,
        "low": low,
        "high": high,
        "difference": np.where(found.rate == predicted, 0.0, found.rate / predicted - 1),
        "exact": exact,
    }
    return {
        "quantity": np.tile(QUANTITIES, predicted.shape[1]),
        **{key: column.T.ravel() for key, column in columns.items()},
        "within": pd.arrays.BooleanArray(inside.T.ravel(), np.isnan(found.rate).T.ravel()),
    }


def cost_spread(
    assets: Assets,
    random: np.random.Generator,
    *,
    horizon: float,
    runs: int,
    units: Ints,
    count: Floats,
) -> tuple[Floats, Floats]:
    """Statistics of the cost from new up to the horizon, by asset (NaN if left out) and in total.

    Where only some `units` of an asset's `count` are followed, their cost is rescaled to the
    mean and variance of the whole count.
    """
    figures, total = np.full((len(COST_STATISTICS), assets.size), np.nan), np.zeros(runs)
    for rows, _, owner, tally in assets.follow(runs * units, random, horizon):
        cell = owner * runs + np.arange(len(owner)) % runs
        cost = np.bincount(cell, tally.cost).reshape(len(rows), runs)
        scale, mean = (count[rows] / units[rows])[:, None], cost.mean(axis=1, keepdims=True)
        cost = np.where(scale > 1, scale * mean + np.sqrt(scale) * (cost - mean), cost)
        done = np.bincount(owner, tally.unfinished) == 0
        figures[:, rows[done]] = _cost_statistics(cost)[:, done]
        total += cost[done].sum(axis=0)
    if np.isnan(figures).all():
        return figures, np.full(len(COST_STATISTICS), np.nan)
    return figures, _cost_statistics(total[None])[:, 0]


def _cost_statistics(cost: Floats) -> Floats:
    quantiles = np.quantile(cost, [0.05, 0.5, 0.95], axis=1, method="inverted_cdf")
    return np.stack([cost.mean(axis=1), cost.std(axis=1, ddof=1), *quantiles])

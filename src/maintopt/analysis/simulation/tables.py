"""Simulated rates beside predicted ones."""

from typing import Any

import numpy as np
import pandas as pd

from maintopt.analysis.simulation.long_run import QUANTITIES, Estimates
from maintopt.analysis.simulation.process import Rules
from maintopt.numerics import Flags, Floats, Ints
from maintopt.results.result import Result

FEW_FAILURES = 30


def rate_tables(
    result: Result, rules: Rules, found: Estimates, cycles: Ints, seen: Floats, confidence: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rates of each asset, and their totals."""
    assets, known = result.assets, ~np.isnan(found.rate)
    predicted = assets[list(QUANTITIES)].to_numpy(float).T
    exact, followed = _exact(rules), known.any(axis=0)
    before = {key: assets[key].to_numpy() for key in ("name", "policy", "action", "interval")}
    after = {
        "cycles": cycles * followed,
        "failures": np.round(seen * followed).astype(np.int64),
        "few_failures": followed & (seen < FEW_FAILURES),
    }
    rates = {
        **{key: np.repeat(column, len(QUANTITIES)) for key, column in before.items()},
        **_compared(found, predicted, exact, confidence),
        **{key: np.repeat(column, len(QUANTITIES)) for key, column in after.items()},
    }
    total = np.where(known.any(axis=1), np.where(known, predicted, 0.0).sum(axis=1), np.nan)
    all_exact = np.logical_and.reduce(exact | ~known, axis=1)
    totals = _compared(found.total(), total[:, None], all_exact[:, None], confidence)
    return pd.DataFrame(rates), pd.DataFrame({**totals, "assets": known.sum(axis=1)})


def _exact(rules: Rules) -> Flags:
    """Whether the optimiser's formula for each quantity describes the real process."""
    idle = np.isinf(rules.window)
    instant = (rules.failure_time == 0) & (idle | ~rules.start_to_start)
    exact = rules.age_policy | instant
    return np.stack([exact, exact, exact | idle])


def _compared(
    found: Estimates, predicted: Floats, exact: Flags, confidence: float
) -> dict[str, Any]:
    low, high = found.interval(confidence)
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

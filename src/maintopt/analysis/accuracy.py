"""How well each input must be known, and what would make preventive work pay."""

import numpy as np
import pandas as pd

from maintopt.analysis.alone import ROUNDING, Optima
from maintopt.analysis.sensitivity import Inputs
from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.plan.table import AssetTable


@ignore_float_errors()
def accuracy(table: AssetTable, objective: str, true: Optima) -> pd.DataFrame:
    """For each input, the wrong values that still lead to an interval in the true band."""

    def outside_band(assets: Ints, chosen: Floats) -> Floats:
        # Both are NaN where infinity meets infinity, which is inside.
        beyond = np.fmax(true.low[assets] / chosen, chosen / true.high[assets])
        distance = np.clip(np.log(np.nan_to_num(beyond, nan=0.0)), -1, 1) - ROUNDING
        return np.where(np.isnan(chosen), 1.0, distance)

    inputs = Inputs.of(table, objective)
    stated, count = inputs.stated, len(inputs.stated)
    pairs, way = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    error = inputs.bearable(pairs, way, outside_band)
    ends = inputs.values(pairs, error, way).reshape(2, count)
    additive = inputs.logarithmic | (stated <= 0)
    factors = np.where(additive, np.nan, np.maximum(ends / stated, 0.0))
    margins = np.where(additive, error.reshape(2, count), np.maximum(factors, 1 / factors)) - 1
    nearer, farther = np.sort(margins, axis=0)
    frame = pd.DataFrame(
        {
            "name": table.names[inputs.asset],
            "input": inputs.names,
            "stated": stated,
            "low": ends[0],
            "high": ends[1],
            "low_factor": factors[0],
            "high_factor": factors[1],
            "additive": additive,
            "margin": np.where(np.isinf(nearer), np.nan, nearer),
        }
    )
    # Rounded, so that inputs that act alike keep their usual order.
    order = np.lexsort((farther.round(4), nearer.round(4), inputs.asset))
    return frame.take(order).reset_index(drop=True)


@ignore_float_errors()
def break_even(table: AssetTable, objective: str, true: Optima) -> pd.DataFrame:
    """For assets that run to failure, the cost or duration of a failure that would change that."""
    key = "failure_cost" if objective == "cost_rate" else "failure_time"
    idle = table.take(np.isinf(true.interval))
    inputs = Inputs.of(idle, objective, (key,))
    pairs, up = np.arange(len(inputs.asset)), np.ones(len(inputs.asset))
    error = inputs.bearable(pairs, up, lambda _, chosen: np.where(np.isinf(chosen), -1.0, 1.0))
    value, paying = inputs.values(pairs, error, up), np.flatnonzero(~np.isnan(error))
    interval = np.full(len(pairs), np.nan)
    interval[paying] = inputs.chosen(paying, inputs.values(pairs, 1.001 * error, up)[paying])
    return pd.DataFrame(
        {
            "name": idle.names[inputs.asset],
            "input": inputs.names,
            "stated": inputs.stated,
            "break_even": value,
            "factor": np.where(inputs.stated > 0, value / inputs.stated, np.nan),
            "by_standing_idle": interval < idle["preventive_time"][inputs.asset],
        }
    )

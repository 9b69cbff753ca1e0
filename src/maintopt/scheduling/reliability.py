"""Reliability within the horizon, which today's ages and late jobs set apart from the long run."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from maintopt.plan import Limits
from maintopt.scheduling.periods import Periods


class AsDated(NamedTuple):
    """The chance of a mission with no failure, from the failures expected in each period."""

    average: float
    lowest: float
    lowest_from: str


def limits_table(
    rows: list[tuple[str, float, float]], limits: Limits, periods: Periods, by_period: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """`Calendar.limits`, and a warning if reliability misses its target within the horizon."""
    table = pd.DataFrame(rows, columns=["name", "target", "value"])
    table[["horizon_average", "horizon_lowest"]] = np.nan
    if limits.reliability is None or not limits.mission_time:
        return table, []
    dated = _as_dated(limits.mission_time, periods, by_period)
    table.loc[table["name"] == "reliability", ["horizon_average", "horizon_lowest"]] = dated[:2]
    if dated.lowest >= limits.reliability * (1 - 1e-6):
        return table, []
    return table, [
        f"The reliability limit of {limits.reliability:.12g} holds only as a long-run rate. With "
        f"today's ages and these dates, reliability averages {dated.average:.6g} over the horizon, "
        f"and falls to {dated.lowest:.6g} for a mission from {dated.lowest_from}. To limit an "
        "asset's hazard on every date, give it a max_failure_rate."
    ]


def _as_dated(mission: float, periods: Periods, by_period: pd.DataFrame) -> AsDated:
    failed = np.append(0.0, by_period["expected_failures"].cumsum())
    window = min(mission, periods.horizon)
    starts = np.minimum(periods.use[:-1], periods.horizon - window)
    before, after = np.interp([starts, starts + window], periods.use, failed)
    rates = (after - before) / window
    return AsDated(
        float(np.exp(-mission * failed[-1] / periods.horizon)),
        float(np.exp(-mission * rates.max())),
        by_period["start"][rates.argmax()],
    )

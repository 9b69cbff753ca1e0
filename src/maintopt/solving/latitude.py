"""The result's columns on how freely each interval may be chosen: band, safe range, round value."""

import numpy as np

from maintopt.numerics import Floats, quietly
from maintopt.plan import Plan
from maintopt.plan.programme import Programme
from maintopt.solving.answer import Answer
from maintopt.solving.bands import bands, own_objective, ranges_within_limits
from maintopt.solving.columns import Columns, as_planned
from maintopt.solving.result import Rounding
from maintopt.solving.robust.box import Box
from maintopt.solving.rounding import round_intervals
from maintopt.solving.scan import Scan


@quietly()
def latitude_columns(
    plan: Plan, scan: Scan, answer: Answer, binding: bool
) -> tuple[Columns, Rounding]:
    programme, interval = scan.programme, answer.interval
    band = bands(scan, interval, plan.tolerance)
    # With a given repair_interval there is no interval to round.
    free = np.where(np.isnan(plan.table["repair_interval"]), band, interval)
    rounded = round_intervals(
        programme, interval, free, lambda at: _safe_in_box(plan, programme, at)
    )
    exact, rough = own_objective(programme)(np.arange(programme.size))(
        np.stack([interval, rounded])
    )
    low, high = as_planned(plan, band)
    columns = {
        "band": _pairs(low, high),
        "band_low": low,
        "band_high": high,
        "round_interval": as_planned(plan, rounded),
        "rounding_loss": np.where(np.isfinite(interval), rough / exact - 1, np.nan),
    }
    if binding:
        columns["safe_low"], columns["safe_high"] = as_planned(
            plan, ranges_within_limits(scan, interval)
        )
    if programme.cells.fleet.size == programme.size and programme.statistic.linear:
        value = float(rough.sum())
    else:
        value = float(programme.statistic.value(programme.totals(programme.values(rounded))[0]))
    loss = max(value / answer.value - 1, 0.0) if answer.value else 0.0
    return columns, Rounding(programme.statistic.reported(value), loss)


def _pairs(low: Floats, high: Floats) -> Floats:
    """(low, high) for each asset, with None for an open end; None for run to failure."""
    ends = high.astype(object)
    ends[np.isnan(high)] = None
    pairs = np.fromiter(zip(low.tolist(), ends.tolist(), strict=True), object, len(low))
    pairs[np.isnan(low)] = None
    return pairs


def _safe_in_box(plan: Plan, programme: Programme, interval: Floats) -> bool:
    """The programme holds only the points that are worst near the answer."""
    if plan.factors is None or plan.robust.design != "box":
        return True
    box = Box(plan.table, plan.factors)
    return all(box.worst_rate(x.quantity, interval)[1].sum() <= x.ceiling for x in programme.limits)

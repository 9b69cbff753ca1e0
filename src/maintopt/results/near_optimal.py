"""The result's columns on how freely each interval may be chosen: band, safe range, round value."""

import numpy as np

from maintopt.ipopt.collector import collector_paused
from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.problem.problem import Problem
from maintopt.results.bands import bands, is_plain, own_objective, own_values, ranges_within_limits
from maintopt.results.columns import Columns, as_planned
from maintopt.results.result import Rounding
from maintopt.results.rounding import round_intervals
from maintopt.solvers.discrete.candidates import within_bounds
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust.box import Box
from maintopt.solvers.solution import Solution


@ignore_float_errors()
def near_optimal_columns(
    plan: Plan, scan: PricingSubproblem, answer: Solution, binding: bool
) -> tuple[Columns, Rounding]:
    problem, interval = scan.problem, answer.interval
    listed = allowed.restricted(plan.table)
    band = np.stack([interval] * 2) if listed.all() else bands(scan, interval, plan.tolerance)
    if listed.any():
        choices = within_bounds(problem, allowed.as_matrix(plan.table.texts[allowed.KEY]))
        band = np.where(listed, _band_of_choices(plan, problem, choices, interval), band)
    # A given repair_interval is not to be rounded, nor is an allowed interval.
    free = np.where(np.isnan(plan.table["repair_interval"]) & ~listed, band, interval)
    rounded = round_intervals(problem, interval, free, lambda at: _safe_in_box(plan, problem, at))
    rounded = np.where(listed, interval, rounded)
    exact, rough = own_values(scan, interval, rounded)
    low, high = as_planned(plan, band)
    columns = {
        "band": _pairs(low, high),
        "band_low": low,
        "band_high": high,
        "round_interval": as_planned(plan, rounded),
        "rounding_loss": np.where(np.isfinite(interval), rough / exact - 1, np.nan),
    }
    if binding:
        safe = ranges_within_limits(scan, interval)
        if listed.any():
            inside = (choices >= safe[0]) & (choices <= safe[1])
            safe = np.where(listed, _ends(choices, inside, interval), safe)
        columns["safe_low"], columns["safe_high"] = as_planned(plan, safe)
    if is_plain(problem):
        value = float(rough.sum())
    else:
        value = float(problem.statistic.value(problem.totals(problem.values(rounded))[0]))
    loss = max(value / answer.value - 1, 0.0) if answer.value else 0.0
    return columns, Rounding(problem.statistic.reported(value), loss)


def _band_of_choices(plan: Plan, problem: Problem, choices: Floats, interval: Floats) -> Floats:
    """The ends of the run of choices around each interval that are within the tolerance."""
    objective = own_objective(problem)(np.arange(problem.size))
    heights = objective(np.vstack([interval, np.where(np.isnan(choices), interval, choices)]))
    dear = heights[1:] > heights[0] * (1 + plan.tolerance)
    below = np.where(dear & (choices < interval), choices, 0.0).max(axis=0)
    above = np.fmin.reduce(np.where(dear & (choices > interval), choices, np.nan), axis=0)
    return _ends(choices, (choices > below) & ~(choices >= above), interval)


def _ends(choices: Floats, inside: Flags, interval: Floats) -> Floats:
    """The shortest and longest of the choices `inside`; infinite for run to failure."""
    kept = np.where(inside & np.isfinite(interval), choices, interval)
    return np.stack(
        [np.minimum(kept.min(axis=0), interval), np.maximum(kept.max(axis=0), interval)]
    )


@collector_paused()
def _pairs(low: Floats, high: Floats) -> Floats:
    """(low, high) for each asset, with None for an open end; None for run to failure."""
    ends = high.astype(object)
    ends[np.isnan(high)] = None
    pairs = np.fromiter(zip(low.tolist(), ends.tolist(), strict=True), object, len(low))
    pairs[np.isnan(low)] = None
    return pairs


def _safe_in_box(plan: Plan, problem: Problem, interval: Floats) -> bool:
    """The problem holds only the points that are worst near the answer."""
    if plan.factors is None or plan.robust.design != "box":
        return True
    box = Box(plan.table, plan.factors)
    return all(box.worst_rate(x.quantity, interval)[1].sum() <= x.ceiling for x in problem.limits)

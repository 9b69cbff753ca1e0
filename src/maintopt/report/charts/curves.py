"""Each asset's objective against its interval, with the best interval, band and bounds marked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maintopt.numerics import Curve, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.problem.fleet import HUGE
from maintopt.problem.problem import OBJECTIVES, Problem
from maintopt.report import actions
from maintopt.report.charts import theme
from maintopt.report.description import Chart
from maintopt.report.formatting import STATISTIC_HEADINGS, Units, band, percent, with_unit
from maintopt.results.near_optimal import of_group, own_objective
from maintopt.results.result import Result
from maintopt.wording import counted

_POINTS = 200
_WIDEST_LINEAR = 20
"""Marks that are further apart than this factor need a logarithmic axis."""
_RED_WASH = "rgba(184,49,47,0.09)"
_HELD_BY = {
    **{k: k for k in ("min_interval", "max_interval", "max_failure_rate", "max_unavailability")},
    "planned_work": "planned work, which fills all the time",
}
_UNDER_NOISE = STATISTIC_HEADINGS | {"regret": "Worst {}"}


@dataclass(frozen=True)
class AssetCurve:
    """One asset's curve, and what is marked on it."""

    row: Any
    curve: Curve
    axis: str
    decision: float
    """Infinite for run to failure."""
    decides_age: bool
    """Whether the interval is given, so that the decision is the age at each stop."""
    low: float
    high: float
    today: float
    mean_life: float
    choices: tuple[float, ...]
    with_band: bool
    title: str
    rule_of_thumb: float
    """Half the P-F interval, under inspection."""
    never: str
    """The action where no interval pays."""


@ignore_float_errors()
def cost_curves(result: Result, rows: Ints) -> dict[str, Chart]:
    units = Units.of(result.plan)
    return {
        f"curve: {asset.row['name']}": Chart(_figure(asset, result), _caption(asset, result, units))
        for asset in _asset_curves(result, rows)
    }


def _asset_curves(result: Result, rows: Ints) -> Iterator[AssetCurve]:
    plan, table = result.plan, result.plan.table
    # Under noise, the bands belong to the curves over the solve's own scenarios.
    solved, given_intervals = result._problem, table.given_interval
    grouped = actions.in_groups(plan)
    for at in rows:
        row, only = result.assets.iloc[at], np.array([at])
        objective = OBJECTIVES[plan.objective]
        priced = not math.isnan(row[objective])
        stated = Problem.certain(table.take(only), objective if priced else "failure_rate")
        own = solved.take(only) if solved else stated
        axis, scale = _axis(plan) if priced else (_failure_axis(plan), 1.0)
        decides_age = not math.isnan(given_intervals[at])
        fleet = stated.cells.fleet
        decision = float(fleet.decisions(dict(result.assets.iloc[only]))[0])
        title = ": ".join(filter(None, table.label(at)[:2]))
        curve = own_objective(own if priced else stated)(np.arange(1))
        if priced and grouped[at]:
            curve, title = _with_its_group(result, at), f"{title}, with the rest of its group"
        yield AssetCurve(
            row,
            _curve(curve, scale),
            axis,
            decision,
            decides_age,
            float(own.low[0]),
            float(own.high[0]),
            math.nan if decides_age else table["current_interval"][at],
            float(fleet.mean_lives()[0]),
            tuple(table.texts[allowed.KEY][at]) if allowed.KEY in table.texts else (),
            priced and not decides_age and math.isfinite(decision),
            title,
            table["pf_interval"][at] / 2 if actions.inspected(table)[at] else math.nan,
            actions.each(table.take(only), lambda words: words.never)[0],
        )


def _with_its_group(result: Result, at: int) -> Curve:
    nominal = Problem.nominal(result.plan)
    decisions = nominal.cells.fleet.decisions(dict(result.assets))
    solved = result._problem
    return of_group(solved if isinstance(solved, Problem) else nominal, decisions, at)


def _curve(own: Curve, scale: float) -> Curve:
    def curve(interval: Floats) -> Floats:
        values = own(np.asarray(interval, dtype=float)[:, None])[:, 0]
        return np.where(values < 1e-20 * HUGE, values * scale, np.nan)

    return curve


def _axis(plan: Plan) -> tuple[str, float]:
    """The title of the curve's axis, and the factor that brings values into its unit."""
    noisy = plan.factors is not None
    statistic, name = plan.robust.statistic if noisy else "", plan.objective
    quantity = _UNDER_NOISE[statistic].format(name) if noisy else name.capitalize()
    unit, scale = Units.of(plan).scaled
    if statistic == "regret":
        return f"{quantity} (times the least)", 1.0
    if statistic.endswith("mse"):
        return f"{quantity} ({unit})²", scale**2
    return f"{quantity} ({unit})", scale


def _failure_axis(plan: Plan) -> str:
    return f"Failures ({Units.of(plan).per_heading})"


def _intervals(asset: AssetCurve) -> tuple[Floats, bool]:
    """Where to draw the curve, and whether on a logarithmic axis."""
    centre = asset.decision if math.isfinite(asset.decision) else 1.5 * asset.mean_life
    near = [asset.high, asset.row["band_high"] if asset.with_band else math.nan, *asset.choices]
    near.append(asset.rule_of_thumb)
    marks = np.array([centre, asset.today])
    last = np.nanmax([2 * centre, 1.15 * asset.today, *(1.1 * x for x in near if x < 4 * centre)])
    if wide := bool(last > 2 * _WIDEST_LINEAR * np.nanmin(marks)):
        grid = np.geomspace(np.nanmin(marks) / 4, 2 * last, _POINTS)
    else:
        grid = np.linspace(0, last, _POINTS + 1)[1:]
    grid = np.union1d(grid, marks[~np.isnan(marks)])
    return (grid[grid >= asset.low] if asset.decides_age else grid), wide


def _figure(asset: AssetCurve, result: Result) -> go.Figure:
    row, (x, wide) = asset.row, _intervals(asset)
    y = asset.curve(x)
    planned, idle = asset.curve(np.array([asset.decision, np.inf]))
    today = math.nan if math.isnan(asset.today) else asset.curve(np.array([asset.today]))[0]
    level = planned if planned > 0 else np.nanmedian(y) or 1.0
    top = np.nanmax([2 * level, *(1.15 * mark for mark in (today, idle) if mark < 12 * level)])
    left, right = x[0] if wide else 0.0, x[-1]

    across = "Age at each stop" if asset.decides_age else "Interval"
    figure = theme.new_figure(
        asset.title,
        with_unit(across, result.plan.time_unit),
        asset.axis,
        320,
        xaxis_type="log" if wide else "linear",
        xaxis_range=list(np.log10([left, right])) if wide else [left, right],
        yaxis_range=[0, top],
        legend={"traceorder": "normal", "font_size": 11},
    )

    def shade(name: str, colour: str, *stretches: tuple[float, float]) -> None:
        seen = [(max(a, left), min(b, right)) for a, b in stretches]
        if seen := [(a, b) for a, b in seen if b - a > 1e-4 * b and b > 0.1 * x[0]]:
            figure.add_scatter(
                x=[corner for a, b in seen for corner in (a, a, b, b, None)],
                y=[0, top, top, 0, None] * len(seen),
                name=name,
                mode="none",
                fill="toself",
                fillcolor=colour,
                hoverinfo="skip",
            )

    if asset.with_band:
        low, high = _usable_band(row)
        shade(
            f"Within {percent(result.plan.tolerance)}",
            theme.GREEN_WASH,
            (low, np.fmin(high, right)),
        )
    shade("Out of bounds", theme.GREY_WASH, (left, asset.low), (asset.high, right))
    safe_low, safe_high = row.get("safe_low", math.nan), row.get("safe_high", math.nan)
    # Among allowed intervals, the safe range says nothing of those in between.
    if not (asset.decides_age or asset.choices or math.isnan(safe_low)):
        unsafe = (asset.low, safe_low), (np.fmin(safe_high, right), asset.high)
        shade("Breaks a limit", _RED_WASH, *unsafe)
    figure.add_scatter(
        x=x, y=y, name="Curve", mode="lines", line_color=theme.BLUE, showlegend=False
    )
    if idle < top:
        name, colour = asset.never, theme.GREY
        if math.isinf(asset.decision):
            name, colour = f"Recommended: {name.lower()}", theme.GREEN
        theme.add_line(figure, name, [left, right], [idle, idle], colour)
    if asset.today > 0:
        theme.add_line(figure, "Today", [asset.today] * 2, [0, top], theme.ORANGE, "dot")
    if left < asset.rule_of_thumb < right:
        half = [asset.rule_of_thumb] * 2
        theme.add_line(figure, "Half P-F", half, [0, top], theme.INK, "dot")
    if asset.choices:
        _add_choices(figure, asset, safe_low, safe_high)
    if math.isfinite(asset.decision):
        theme.add_recommended(figure, asset.decision, planned)
    if wide:
        figure.update_xaxes(dtick=1, tickformat=",~r")
    return figure.update_layout(showlegend=True)


def _add_choices(figure: go.Figure, asset: AssetCurve, safe_low: float, safe_high: float) -> None:
    ring = {"color": "white", "size": 8, "line": {"color": theme.BLUE, "width": 1.5}}
    cross = {"color": theme.RED, "size": 9, "symbol": "x"}
    choices = np.array(asset.choices)
    breaks = (choices < safe_low) | (choices > safe_high)
    for name, rows, marker in (("Allowed", ~breaks, ring), ("Breaks a limit", breaks, cross)):
        if len(at := choices[rows]):
            figure.add_scatter(x=at, y=asset.curve(at), name=name, mode="markers", marker=marker)


def _usable_band(row: Any) -> tuple[float, float]:
    """The part of the band that keeps the shared limits. NaN is an open end."""
    low, high = row.get("safe_low", math.nan), row.get("safe_high", math.nan)
    return np.fmax(row["band_low"], low), np.fmin(row["band_high"], high)


def _caption(asset: AssetCurve, result: Result, units: Units) -> str:
    row = asset.row
    if math.isinf(asset.decision):
        proviso = " within the limits" if any(limit.binding for limit in result.limits) else ""
        which = "allowed interval" if asset.choices else "interval"
        if asset.never != actions.TO_FAILURE:
            return f"{asset.never}: no {which} pays{proviso}."
        return f"No {which} does better than running to failure{proviso}."
    if asset.decides_age:
        return f"Each stop comes at the age of {units.time(asset.decision)}."
    planned = f"The recommended interval is {units.time(asset.decision)}"
    if math.isnan(row[OBJECTIVES[units.minimised]]):
        return f"{planned}. No costs were given, so it is the longest that the limits allow."
    if held := _HELD_BY.get(row.get("binding")):
        planned += f", held there by its {held}"
    low, high = _usable_band(row)
    if asset.choices and low == high:
        return f"{planned}, one of {counted(len(asset.choices), 'allowed interval')}."
    if not asset.with_band or high <= 1.01 * low:
        return f"{planned}."
    keeps = " and keeps the limits" if row.get("safe_low", math.nan) >= 0 else ""
    choice = band((low, high), 4 if keeps else 3, units.time_unit)
    which = "An allowed interval of" if asset.choices else "Choosing"
    return f"{planned}. {which} {choice} adds at most {percent(result.plan.tolerance)}{keeps}."

"""Each asset's objective against its interval, with the plan, its band and its bounds marked."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.problem.problem import OBJECTIVES
from maintopt.report.figures import Units, percent
from maintopt.report.html import theme
from maintopt.report.html.frame import Chart
from maintopt.report.html.plan.asset_curves import AssetCurve, asset_curves
from maintopt.report.html.plan.assets import between
from maintopt.results.result import Result
from maintopt.wording import counted

_POINTS = 200
_WIDEST_LINEAR = 20
"""Marks that are further apart than this factor need a logarithmic axis."""
_RED_WASH = "rgba(184,49,47,0.09)"


@ignore_float_errors()
def cost_curves(result: Result, rows: Ints) -> dict[str, Chart]:
    units = Units.of(result.plan)
    return {
        f"curve: {asset.row['name']}": Chart(_figure(asset, result), _reading(asset, result, units))
        for asset in asset_curves(result, rows)
    }


def _intervals(asset: AssetCurve) -> tuple[Floats, bool]:
    """Where to draw the curve, and whether on a logarithmic axis."""
    centre = asset.decision if math.isfinite(asset.decision) else 1.5 * asset.mean_life
    near = [asset.high, asset.row["band_high"] if asset.with_band else math.nan, *asset.choices]
    marks = np.array([centre, asset.today])
    last = np.nanmax([2 * centre, 1.15 * asset.today, *(1.1 * x for x in near if x < 4 * centre)])
    if wide := bool(last > 2 * _WIDEST_LINEAR * np.nanmin(marks)):
        grid = np.geomspace(np.nanmin(marks) / 4, 2 * last, _POINTS)
    else:
        grid = np.linspace(0, last, _POINTS + 1)[1:]
    grid = np.union1d(grid, marks[~np.isnan(marks)])
    return (grid[grid >= asset.low] if asset.by_depth else grid), wide


def _figure(asset: AssetCurve, result: Result) -> go.Figure:
    row, (x, wide) = asset.row, _intervals(asset)
    y = asset.curve(x)
    planned, idle = asset.curve(np.array([asset.decision, np.inf]))
    today = math.nan if math.isnan(asset.today) else asset.curve(np.array([asset.today]))[0]
    level = planned if planned > 0 else np.nanmedian(y) or 1.0
    top = np.nanmax([2 * level, *(1.15 * mark for mark in (today, idle) if mark < 12 * level)])
    left, right = x[0] if wide else 0.0, x[-1]

    across = "Age at each stop" if asset.by_depth else "Interval"
    figure = theme.new_figure(
        row["name"],
        theme.with_unit(across, result.plan.time_unit),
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

    def line(name: str, xs: list[float], ys: list[float], colour: str, dash: str) -> None:
        style = {"color": colour, "dash": dash, "width": 1.5}
        figure.add_scatter(x=xs, y=ys, name=name, mode="lines", line=style)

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
    if not (asset.by_depth or asset.choices or math.isnan(safe_low)):
        unsafe = (asset.low, safe_low), (np.fmin(safe_high, right), asset.high)
        shade("Breaks a limit", _RED_WASH, *unsafe)
    figure.add_scatter(
        x=x, y=y, name="Curve", mode="lines", line_color=theme.BLUE, showlegend=False
    )
    if idle < top:
        never = math.isinf(asset.decision)
        name, colour = (
            ("Plan: run to failure", theme.GREEN) if never else ("Run to failure", theme.GREY)
        )
        line(name, [left, right], [idle, idle], colour, "dash")
    if asset.today > 0:
        line("Today", [asset.today] * 2, [0, top], theme.ORANGE, "dot")
    if asset.choices:
        ring = {"color": "white", "size": 8, "line": {"color": theme.BLUE, "width": 1.5}}
        cross = {"color": theme.RED, "size": 9, "symbol": "x"}
        choices = np.array(asset.choices)
        breaks = (choices < safe_low) | (choices > safe_high)
        for name, at, marker in (
            ("Allowed", choices[~breaks], ring),
            ("Breaks a limit", choices[breaks], cross),
        ):
            if len(at):
                figure.add_scatter(
                    x=at, y=asset.curve(at), name=name, mode="markers", marker=marker
                )
    if math.isfinite(asset.decision):
        dot = {"color": theme.GREEN, "size": 12, "line": {"color": "white", "width": 1.5}}
        figure.add_scatter(
            x=[asset.decision], y=[planned], name="Plan", mode="markers", marker=dot, legendrank=1
        )
    if wide:
        figure.update_xaxes(dtick=1, tickformat=",~r")
    return figure.update_layout(showlegend=True)


def _usable_band(row: Any) -> tuple[float, float]:
    """The part of the band that keeps the shared limits. NaN is an open end."""
    low, high = row.get("safe_low", math.nan), row.get("safe_high", math.nan)
    return np.fmax(row["band_low"], low), np.fmin(row["band_high"], high)


def _reading(asset: AssetCurve, result: Result, units: Units) -> str:
    row = asset.row
    if math.isinf(asset.decision):
        proviso = " within the limits" if any(limit.binding for limit in result.limits) else ""
        which = "allowed interval" if asset.choices else "interval"
        return f"No {which} does better than running to failure{proviso}."
    if asset.by_depth:
        return f"Each stop comes at the age of {units.time(asset.decision)}."
    planned = f"The plan is {units.time(asset.decision)}"
    if math.isnan(row[OBJECTIVES[units.minimised]]):
        return f"{planned}: with no costs given, the longest that the limits allow."
    if row.get("binding") in ("min_interval", "max_interval", "max_failure_rate"):
        planned += f", held there by its {row['binding']}"
    low, high = _usable_band(row)
    if asset.choices and low == high:
        return f"{planned}, one of {counted(len(asset.choices), 'allowed interval')}."
    if not asset.with_band or high <= 1.01 * low:
        return f"{planned}."
    keeps = " and keeps the limits" if "safe_low" in row else ""
    band = between(low, high, 4 if keeps else 3, units.time_unit)
    which = "An allowed interval of" if asset.choices else "Choosing"
    return f"{planned}. {which} {band} adds at most {percent(result.plan.tolerance)}{keeps}."

"""Each asset's objective against its interval, with the plan, its band and its bounds marked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from maintopt.numerics import Curve, Floats, Ints, quietly
from maintopt.plan import Plan, allowed
from maintopt.plan.fleet import HUGE
from maintopt.plan.programme import OBJECTIVES, Programme
from maintopt.report.figures import Units, percent
from maintopt.report.html import theme
from maintopt.report.html.frame import Chart
from maintopt.report.html.plan.assets import between
from maintopt.solving.bands import own_objective
from maintopt.solving.result import Result
from maintopt.solving.robust.programmes import plan_solution

_POINTS = 200
_WIDEST_LINEAR = 20
"""Marks that are further apart than this factor need a logarithmic axis."""
_MOST_NOISY_ASSETS = 2000
"""A band under noise needs the solve's own scenarios, which only solving again can give."""
_RED_WASH = "rgba(184,49,47,0.09)"
_UNDER_NOISE = {
    "mean": "Mean {}",
    "max": "Worst {}",
    "cvar": "Mean of worst {}s",
    "mse": "Mean squared {}",
    "asset_mse": "Mean squared {}",
    "regret": "Worst {}",
}


@dataclass(frozen=True)
class _Asset:
    """One asset's curve, and what is marked on it."""

    row: Any
    curve: Curve
    axis: str
    decision: float
    """Infinite for run to failure."""
    by_depth: bool
    low: float
    high: float
    today: float
    mean_life: float
    choices: tuple[float, ...]
    with_band: bool


def as_solved(plan: Plan) -> bool:
    """Whether the curves are those that the bands belong to, or only those at the stated inputs."""
    return plan.factors is None or len(plan.table) <= _MOST_NOISY_ASSETS


@quietly()
def cost_curves(result: Result, rows: Ints) -> dict[str, Chart]:
    units = Units.of(result.plan)
    return {
        f"curve: {asset.row['name']}": Chart(_figure(asset, result), _reading(asset, result, units))
        for asset in _assets(result, rows)
    }


def _assets(result: Result, rows: Ints) -> Iterator[_Asset]:
    plan, table = result.plan, result.plan.table
    noisy = plan.factors is not None and as_solved(plan)
    solved = plan_solution(plan, Programme.nominal(plan)).programme if noisy else None
    for at in rows:
        row, only = result.assets.iloc[at], np.array([at])
        objective = OBJECTIVES[plan.objective]
        priced = not math.isnan(row[objective])
        stated = Programme.certain(table.take(only), objective if priced else "failure_rate")
        own = solved.take(only) if solved else stated
        axis, scale = _axis(plan, noisy) if priced else (_failure_axis(plan), 1.0)
        by_depth = not math.isnan(table["repair_interval"][at])
        decision = row["interval"] + (row["repair_age"] if by_depth else 0.0)
        yield _Asset(
            row,
            _curve(own if priced else stated, scale),
            axis,
            math.inf if math.isnan(decision) else decision,
            by_depth,
            float(own.low[0]),
            float(own.high[0]),
            math.nan if by_depth else table["current_interval"][at],
            float(stated.cells.fleet.each(lambda group: group.life.mean)[0]),
            tuple(table.texts[allowed.KEY][at]) if allowed.KEY in table.texts else (),
            priced and as_solved(plan) and not by_depth and not math.isnan(decision),
        )


def _curve(programme: Programme, scale: float) -> Curve:
    own = own_objective(programme)(np.arange(1))

    def curve(interval: Floats) -> Floats:
        values = own(np.asarray(interval, dtype=float)[:, None])[:, 0]
        return np.where(values < 1e-20 * HUGE, values * scale, np.nan)

    return curve


def _axis(plan: Plan, noisy: bool) -> tuple[str, float]:
    """The title of the curve's axis, and the factor that brings values into its unit."""
    statistic, name = plan.robust.statistic if noisy else "", plan.objective
    quantity = _UNDER_NOISE[statistic].format(name) if noisy else name.capitalize()
    unit, scale = (Units.of(plan).per_heading, 1.0) if name == "cost" else ("% of time", 100.0)
    if statistic == "regret":
        return f"{quantity} (times the least)", 1.0
    if statistic.endswith("mse"):
        return f"{quantity} ({unit})²", scale**2
    return f"{quantity} ({unit})", scale


def _failure_axis(plan: Plan) -> str:
    return f"Failures ({Units.of(plan).per_heading})"


def _intervals(asset: _Asset) -> tuple[Floats, bool]:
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


def _figure(asset: _Asset, result: Result) -> go.Figure:
    row, (x, wide) = asset.row, _intervals(asset)
    y = asset.curve(x)
    planned, idle = asset.curve(np.array([asset.decision, np.inf]))
    today = math.nan if math.isnan(asset.today) else asset.curve(np.array([asset.today]))[0]
    level = planned if planned > 0 else np.nanmedian(y) or 1.0
    top = np.nanmax([2 * level, *(1.15 * mark for mark in (today, idle) if mark < 6 * level)])
    left, right = x[0] if wide else 0.0, x[-1]

    across = "Age at each stop" if asset.by_depth else "Interval"
    figure = theme.new_figure(
        row["name"],
        theme.with_unit(across, result.plan.time_unit),
        asset.axis,
        300,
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
        band = row["band_low"], np.fmin(row["band_high"], right)
        shade(f"Within {percent(result.plan.tolerance)}", theme.GREEN_WASH, band)
    shade("Out of bounds", theme.GREY_WASH, (left, asset.low), (asset.high, right))
    if not asset.by_depth and not math.isnan(safe := row.get("safe_low", math.nan)):
        unsafe = (asset.low, safe), (np.fmin(row["safe_high"], right), asset.high)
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
        heights = asset.curve(np.array(asset.choices))
        figure.add_scatter(x=asset.choices, y=heights, name="Allowed", mode="markers", marker=ring)
    if math.isfinite(asset.decision):
        dot = {"color": theme.GREEN, "size": 12, "line": {"color": "white", "width": 1.5}}
        figure.add_scatter(
            x=[asset.decision], y=[planned], name="Plan", mode="markers", marker=dot, legendrank=1
        )
    return figure.update_layout(showlegend=True)


def _reading(asset: _Asset, result: Result, units: Units) -> str:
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
    if not asset.with_band or row["band_low"] == row["band_high"]:
        return f"{planned}."
    band = between(row["band_low"], row["band_high"], unit=units.time_unit)
    return f"{planned}; {band} adds at most {percent(result.plan.tolerance)}."

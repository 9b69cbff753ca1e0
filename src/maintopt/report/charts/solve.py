"""The charts of a solved plan, apart from the cost curves: hazard, accuracy, noise and frontier."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from maintopt.analysis.frontier import Frontier
from maintopt.analysis.sensitivity import Optima, accuracy
from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.policies import Policy
from maintopt.policies.restoration import Restoration
from maintopt.problem.fleet import Fleet
from maintopt.problem.problem import OBJECTIVES
from maintopt.report.charts import theme
from maintopt.report.charts.fit import probability_figure
from maintopt.report.description import Chart
from maintopt.report.formatting import (
    Units,
    minimised_quantity,
    number,
    percent,
    probability,
    stated,
    with_unit,
)
from maintopt.results.result import Result
from maintopt.wording import counted, first_few

_MOST_TEETH, _POINTS_A_TOOTH = 12, 40
_ENDLESS_TEETH = 6
_MOST_IN_FULL = 4
_WIDEST_FACTOR = 4.0
"""The bars of an accuracy chart are cut at this factor either way."""
_MOST_SCENARIOS = 400
_SOLUTIONS = (
    ("Nominal intervals", "nominal_", theme.ORANGE, "x"),
    ("Robust intervals", "", theme.BLUE, "circle"),
)


def hazard_charts(result: Result, rows: Ints) -> dict[str, Chart]:
    """The saw-tooth that preventive repairs make of a unit's hazard."""
    table, assets = result.plan.table, result.assets
    repaired = (table["restoration"] >= 0) & assets["interval"].notna().to_numpy()
    if "repair_age" in assets:
        repaired |= assets["repair_age"].notna().to_numpy()
    return {
        f"hazard: {assets['name'][at]}": _hazard_chart(result, at) for at in rows[repaired[rows]]
    }


def _stretches(policy: Policy, row: pd.Series, teeth: int) -> tuple[Floats, Floats]:
    """The effective age at the start of each stretch between stops, and its length."""
    interval, later = row["interval"], np.arange(teeth) > 0
    if isinstance(policy, Restoration):
        ages = np.concatenate([age for _, age in policy.stretch_ages()])
        return interval * ages[:teeth], np.full(teeth, interval)
    # The first stretch starts from new, and the others from the age that a repair leaves.
    return later * row["repair_age"], interval + ~later * row["repair_age"]


@ignore_float_errors()
def _hazard_chart(result: Result, at: int) -> Chart:
    row, table, units = result.assets.iloc[at], result.plan.table, Units.of(result.plan)
    (group,) = Fleet.of(table.take([at])).groups
    stops = group.policy.repairs.item() + 1  # type: ignore[attr-defined]
    whole_cycle = stops <= _MOST_TEETH
    teeth = int(stops) if whole_cycle else _ENDLESS_TEETH
    start, length = _stretches(group.policy, row, teeth)
    ends, since_stop = np.cumsum(length), np.linspace(0, length, _POINTS_A_TOOTH, axis=1)
    hazard = group.life.hazard((start[:, None] + since_stop).reshape(-1, 1))[:, 0]
    time = ((ends - length)[:, None] + since_stop).ravel()
    peaks = hazard[_POINTS_A_TOOTH - 1 :: _POINTS_A_TOOTH]

    figure = theme.new_figure(
        f"{row['name']}: hazard between stops",
        with_unit("Time since new", units.time_unit),
        f"Hazard (failures {units.per_heading})",
        300,
        yaxis_rangemode="tozero",
    )
    figure.add_scatter(x=time, y=hazard, name="Hazard", mode="lines", line_color=theme.BLUE)
    last = teeth - whole_cycle
    for name, which, symbol in (
        ("Repair", slice(last), "circle"),
        ("Replace", slice(last, None), "square"),
    ):
        if len(when := ends[which]):
            marker = {"color": theme.GREEN, "size": 9, "symbol": symbol}
            figure.add_scatter(x=when, y=peaks[which], name=name, mode="markers", marker=marker)
    stop = "each stop" if np.allclose(peaks, peaks[-1], 1e-9, 0) else "the last stop shown"
    caption = f"The hazard reaches {units.rate(peaks[-1], 3)} before {stop}"
    if not math.isnan(cap := table["max_failure_rate"][at]):
        theme.add_line(figure, "Cap", [0, time[-1]], [cap, cap], theme.RED)
        caption += f"; its cap is {units.rate(cap, 12)}"
    shown = "" if whole_cycle else f" These are the first {teeth} stops."
    return Chart(figure, f"{caption}.{shown}")


def accuracy_charts(result: Result, rows: Ints) -> dict[str, Chart]:
    """Every input of a few assets, or the most demanding input of each of several."""
    if not len(rows):
        return {}
    plan, objective = result.plan, OBJECTIVES[result.plan.objective]
    table = plan.table.take(rows)
    found = _as_factors(accuracy(table, objective, Optima.of(table, objective, plan.tolerance)))
    if len(rows) <= _MOST_IN_FULL:
        return {
            f"accuracy: {name}": _accuracy_chart(
                f"{name}: room for error", own, [f"<b>{x}</b><br>" for x in own["input"]]
            )
            for name, own in found.groupby("name", sort=False)
            if own["margin"].notna().any()
        }
    first = found.dropna(subset="margin").drop_duplicates("name").sort_values("margin")
    labels = [f"<b>{theme.label(row.name, 20)}</b><br>{row.input}: " for row in first.itertuples()]
    title = "Room for error in each asset's most demanding input"
    return {"accuracy": _accuracy_chart(title, first, labels, named=True)} if labels else {}


def _as_factors(found: pd.DataFrame) -> pd.DataFrame:
    """With mu as the median life, and without the inputs of zero, which no factor can move."""
    is_mu = found["input"] == "mu"
    for end in ("low", "high"):
        found.loc[is_mu, f"{end}_factor"] = np.exp((found[end] - found["stated"])[is_mu])
    found.loc[is_mu, "input"] = "median life"
    found["input"] = [key.replace("_", " ") for key in found["input"]]
    return found[is_mu | ~found["additive"]]


def _errors(low: float, high: float) -> str:
    if math.isnan(low):
        return "any value" if math.isnan(high) else f"up to {_change(high)}"
    return f"from {_change(low)} up" if math.isnan(high) else f"{_change(low)} to {_change(high)}"


def _change(factor: float) -> str:
    if factor < 0.01:
        return f"×{number(factor, 2)}"
    size = round(abs(factor - 1), 4)
    return f"{'−' if factor < 1 else '+'}{percent(size, 2)}" if size else "0%"


def _accuracy_chart(
    title: str, inputs: pd.DataFrame, labels: list[str], named: bool = False
) -> Chart:
    errors = list(map(_errors, inputs["low_factor"], inputs["high_factor"]))
    low = inputs["low_factor"].fillna(0).clip(1 / _WIDEST_FACTOR, 1).to_numpy()
    high = inputs["high_factor"].fillna(np.inf).clip(1, _WIDEST_FACTOR).to_numpy()
    places, ticks = np.arange(len(inputs)), [1 / _WIDEST_FACTOR, 0.5, 1, 2, _WIDEST_FACTOR]
    figure = theme.new_figure(
        title,
        "Estimate ÷ true value",
        "Input",
        70 + 38 * len(inputs),
        xaxis={
            "type": "log",
            "range": np.log10([1 / _WIDEST_FACTOR, _WIDEST_FACTOR]).tolist(),
            "tickvals": ticks,
            "ticktext": list(map(number, ticks)),
        },
        yaxis={
            "tickvals": places.tolist(),
            "ticktext": [f"{a}{b}" for a, b in zip(labels, errors, strict=True)],
            "tickfont_size": 11,
            "range": [len(inputs) - 0.5, -0.5],
            "showgrid": False,
        },
    )
    figure.add_bar(
        y=places,
        base=low,
        x=high - low,
        orientation="h",
        width=0.5,
        marker_color=np.where(places == 0, theme.ORANGE, theme.BLUE).tolist(),
        hovertext=errors,
        hoverinfo="text",
    )
    figure.add_vline(x=1, line={"color": theme.INK, "width": 1})
    first = inputs.iloc[0]
    whose = f' of "{first["name"]}"' if named else ""
    caption = f"The {first['input']}{whose} leaves the least room for error: {errors[0]}."
    return Chart(figure, caption)


def scenario_charts(result: Result) -> dict[str, Chart]:
    if (robustness := result.robustness) is None:
        return {}
    plan, units, charts = result.plan, Units.of(result.plan), {}
    robust, nominal, name = robustness.robust, robustness.nominal, plan.objective
    if result.objective is not None:
        unit, scale = units.scaled
        axis = f"{name.capitalize()} ({unit})"
        figure = _scenario_figure(robustness.scenarios, OBJECTIVES[name], name, axis, scale)
        other = (
            f", against {units.objective(nominal.worst)} with the nominal intervals"
            if nominal
            else ""
        )
        caption = f"At worst, the {name} is {units.objective(robust.worst)}{other}."
        charts[f"scenarios: {name}"] = Chart(figure, caption)
    if robust.worst_reliability is not None and (target := plan.limits.reliability) is not None:
        axis = f"Reliability over {units.time(plan.limits.mission_time or 0.0, 12)}"
        figure = _scenario_figure(robustness.scenarios, "reliability", "reliability", axis, 1)
        ends = [1, len(robustness.scenarios)]
        theme.add_line(figure, f"Target {stated(target)}", ends, [target, target], theme.RED)
        caption = f"At worst, the reliability is {probability(robust.worst_reliability)}"
        if nominal and nominal.worst_reliability is not None:
            caption += (
                f", against {probability(nominal.worst_reliability)} with the nominal intervals"
            )
        charts["scenarios: reliability"] = Chart(figure, f"{caption}.")
    return charts


def _scenario_figure(
    scenarios: pd.DataFrame, key: str, name: str, axis: str, scale: float
) -> go.Figure:
    ordered = scenarios.sort_values(key, kind="stable", ignore_index=True)
    # Of very many, an even spread is drawn, with the extremes of the nominal intervals.
    other = ordered.get(f"nominal_{key}", ordered[key]).to_numpy()
    spread = np.linspace(0, len(ordered) - 1, _MOST_SCENARIOS).astype(int)
    shown = ordered.iloc[np.union1d(spread, [other.argmin(), other.argmax()])]
    figure = theme.new_figure(
        f"{name.capitalize()} in each scenario", f"Scenarios, in order of {name}", axis, 320
    )
    for label, prefix, colour, symbol in _SOLUTIONS:
        if prefix + key in shown:
            figure.add_scatter(
                x=shown.index.to_numpy() + 1,
                y=shown[prefix + key].to_numpy() * scale,
                hovertext=[f"Scenario {theme.label(x, 60)}" for x in shown["scenario"]],
                hoverinfo="y+text+name",
                name=label,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 7 if len(shown) < 60 else 5},
            )
    return figure.update_layout(showlegend=True, xaxis_dtick=1 if len(shown) < 10 else None)


def frontier_charts(found: Frontier, result: Result | None = None) -> dict[str, Chart]:
    """The frontier, with `result` marked on it. There is no chart of a single point."""
    plan, units = found.plan, Units.of(found.plan)
    points = found.points.dropna(subset="objective")
    if len(points) < 2:
        return {}
    unit, scale = units.of_statistic
    mission = units.time(found.mission_time, 12)
    figure = theme.new_figure(
        f"Least {minimised_quantity(plan)} for each level of reliability",
        f"Chance of no failure in a mission of {mission}",
        f"{'Regret' if units.statistic == 'regret' else plan.objective.capitalize()} ({unit})",
    )
    x, y = points["reliability"].to_numpy(), points["objective"].to_numpy() * scale
    figure.add_scatter(x=x, y=y, name="Best intervals", mode="lines+markers", line_color=theme.BLUE)
    target = plan.limits.reliability if plan.limits.mission_time == found.mission_time else None
    if result is not None and result.objective is not None:
        reached = result.limits[0].value if target else x[0]
        theme.add_recommended(figure, reached, result.objective * scale)
    if target is not None:
        name = f"Target {stated(target)}"
        theme.add_line(figure, name, [target, target], [y.min(), y.max()], theme.RED)
        low, high = min(target, x.min()), max(target, x.max())
        figure.update_xaxes(range=[low - 0.05 * (high - low), high + 0.05 * (high - low)])
    rise = points["increase"].iloc[-1]
    price = f"adds {percent(rise)}" if rise >= 0 else f"needs {units.optimum(y[-1] / scale)}"
    caption = f"Raising the reliability from {probability(x[0])} to {probability(x[-1])} {price}."
    if plan.factors is not None:
        caption += " Each reliability is that of the worst scenario."
    if (best := found.best_attainable) is not None and best < 1 - 1e-9:
        caption += f" No intervals give more than {probability(best)}."
    if found.mission_is_assumed:
        caption += f" The plan names no mission time, so {mission} serves as an example."
    return {"frontier": Chart(figure, caption)}


def fit_charts(result: Result, most: int) -> dict[str, Chart]:
    """A probability plot for each of the first laws that were fitted to records."""
    charts = {}
    for life in result.plan.fits[:most]:
        title = f"{first_few(life.assets, 1)}: probability plot"
        figure = probability_figure(life.lives, life.fit, result.plan.time_unit, title)
        caption = (
            f"The nearer the points lie to the line, the better the {life.fit.law} law describes "
            f"the {counted(int(life.lives.failures), 'failure')} on record."
        )
        charts[f"fit: {life.assets[0]}"] = Chart(figure, caption)
    return charts

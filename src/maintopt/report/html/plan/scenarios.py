"""The robust plan against the nominal one, scenario by scenario."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from maintopt.problem.problem import OBJECTIVES
from maintopt.report.figures import Units, probability, stated
from maintopt.report.html import theme
from maintopt.report.html.frame import Chart
from maintopt.results.result import Result

_MOST_POINTS = 400
_PLANS = (
    ("Nominal plan", "nominal_", theme.ORANGE, "x"),
    ("Robust plan", "", theme.BLUE, "circle"),
)


def scenario_charts(result: Result) -> dict[str, Chart]:
    if (robustness := result.robustness) is None:
        return {}
    plan, units, charts = result.plan, Units.of(result.plan), {}
    ours, theirs, name = robustness.robust, robustness.nominal, plan.objective
    if result.objective is not None:
        unit, scale = units.plotted
        axis = f"{name.capitalize()} ({unit})"
        figure = _figure(robustness.scenarios, OBJECTIVES[name], name, axis, scale)
        other = f", against {units.objective(theirs.worst)} for the nominal plan" if theirs else ""
        reading = f"At worst, the {name} is {units.objective(ours.worst)}{other}."
        charts[f"scenarios: {name}"] = Chart(figure, reading)
    if ours.worst_reliability is not None and (target := plan.limits.reliability) is not None:
        axis = f"Reliability over {units.time(plan.limits.mission_time or 0.0, 12)}"
        figure = _figure(robustness.scenarios, "reliability", "reliability", axis, 1)
        figure.add_scatter(
            x=[1, len(robustness.scenarios)],
            y=[target, target],
            name=f"Target {stated(target)}",
            mode="lines",
            line={"color": theme.RED, "dash": "dash", "width": 1.5},
        )
        reading = f"At worst, the reliability is {probability(ours.worst_reliability)}"
        if theirs and theirs.worst_reliability is not None:
            reading += f", against {probability(theirs.worst_reliability)} for the nominal plan"
        charts["scenarios: reliability"] = Chart(figure, f"{reading}.")
    return charts


def _figure(scenarios: pd.DataFrame, key: str, name: str, axis: str, scale: float) -> go.Figure:
    ordered = scenarios.sort_values(key, kind="stable", ignore_index=True)
    # Of very many, an even spread is drawn, with the nominal plan's extremes.
    other = ordered.get(f"nominal_{key}", ordered[key]).to_numpy()
    spread = np.linspace(0, len(ordered) - 1, _MOST_POINTS).astype(int)
    shown = ordered.iloc[np.union1d(spread, [other.argmin(), other.argmax()])]
    figure = theme.new_figure(
        f"{name.capitalize()} in each scenario", f"Scenarios, in order of {name}", axis, 320
    )
    for label, prefix, colour, symbol in _PLANS:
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

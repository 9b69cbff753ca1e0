"""How far each input may be misjudged before the interval leaves its band."""

import math

import numpy as np
import pandas as pd

from maintopt.analysis.accuracy import accuracy
from maintopt.analysis.alone import Optima
from maintopt.numerics import Ints
from maintopt.problem.problem import OBJECTIVES
from maintopt.report.figures import number, percent
from maintopt.report.html import theme
from maintopt.report.html.frame import Chart
from maintopt.results.result import Result

_MOST_IN_FULL = 4
_WIDEST = 4.0
"""Bars are cut at this factor either way."""


def accuracy_charts(result: Result, rows: Ints) -> dict[str, Chart]:
    """Every input of a few assets, or the most demanding input of each of several."""
    plan, objective = result.plan, OBJECTIVES[result.plan.objective]
    table = plan.table.take(rows)
    found = _as_factors(accuracy(table, objective, Optima.of(table, objective, plan.tolerance)))
    if len(rows) <= _MOST_IN_FULL:
        return {
            f"accuracy: {name}": _chart(
                f"{name}: room for error", own, [f"<b>{x}</b><br>" for x in own["input"]]
            )
            for name, own in found.groupby("name", sort=False)
            if own["margin"].notna().any()
        }
    first = found.dropna(subset="margin").drop_duplicates("name").sort_values("margin")
    labels = [f"<b>{theme.label(row.name, 20)}</b><br>{row.input}: " for row in first.itertuples()]
    title = "Room for error in each asset's most demanding input"
    return {"accuracy": _chart(title, first, labels, named=True)} if labels else {}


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


def _chart(title: str, inputs: pd.DataFrame, labels: list[str], named: bool = False) -> Chart:
    errors = list(map(_errors, inputs["low_factor"], inputs["high_factor"]))
    low = inputs["low_factor"].fillna(0).clip(1 / _WIDEST, 1).to_numpy()
    high = inputs["high_factor"].fillna(np.inf).clip(1, _WIDEST).to_numpy()
    places, ticks = np.arange(len(inputs)), [1 / _WIDEST, 0.5, 1, 2, _WIDEST]
    figure = theme.new_figure(
        title,
        "Estimate ÷ true value",
        "Input",
        70 + 38 * len(inputs),
        xaxis={
            "type": "log",
            "range": np.log10([1 / _WIDEST, _WIDEST]).tolist(),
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
    return Chart(figure, f"The {first['input']}{whose} must be known best: {errors[0]}.")

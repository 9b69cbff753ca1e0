"""The saw-tooth that imperfect repair makes of a unit's hazard."""

import math

import numpy as np

from maintopt.numerics import Ints, ignore_float_errors
from maintopt.problem.fleet import Fleet
from maintopt.report.figures import Units
from maintopt.report.html import theme
from maintopt.report.html.frame import Chart
from maintopt.results.result import Result

_MOST_TEETH, _POINTS_A_TOOTH = 12, 40
_ENDLESS_TEETH = 6


def saw_teeth(result: Result, rows: Ints) -> dict[str, Chart]:
    assets = result.assets.iloc[rows]
    repaired = (assets["policy"] == "imperfect_repair") & (assets["action"] == "preventive")
    return {f"hazard: {result.assets['name'][at]}": _chart(result, at) for at in rows[repaired]}


@ignore_float_errors()
def _chart(result: Result, at: int) -> Chart:
    row, table, units = result.assets.iloc[at], result.plan.table, Units.of(result.plan)
    depth, interval, stops = row["repair_age"], row["interval"], table["repairs"][at] + 1
    whole_cycle = stops <= _MOST_TEETH
    teeth = np.arange(int(stops) if whole_cycle else _ENDLESS_TEETH)
    # The first tooth starts from new, and the others from the age that a repair leaves.
    age = np.linspace(np.where(teeth, depth, 0.0), depth + interval, _POINTS_A_TOOTH, axis=1)
    (group,) = Fleet.of(table.take([at])).groups
    hazard = group.life.hazard(age.reshape(-1, 1))[:, 0]
    time, peak = (age + interval * teeth[:, None]).ravel(), hazard[-1]

    figure = theme.new_figure(
        f"{row['name']}: hazard between stops",
        theme.with_unit("Time since new", units.time_unit),
        f"Hazard (failures {units.per_heading})",
        300,
        yaxis_rangemode="tozero",
    )
    figure.add_scatter(x=time, y=hazard, name="Hazard", mode="lines", line_color=theme.BLUE)
    ends = depth + interval * (teeth + 1)
    repairs, renewal = (ends[:-1], ends[-1:]) if whole_cycle else (ends, ends[:0])
    for name, when, symbol in (("Repair", repairs, "circle"), ("Replace", renewal, "square")):
        if len(when):
            marker = {"color": theme.GREEN, "size": 9, "symbol": symbol}
            heights = np.full(len(when), peak)
            figure.add_scatter(x=when, y=heights, name=name, mode="markers", marker=marker)
    reading = f"The hazard reaches {units.rate(peak, 3)} before each stop"
    if not math.isnan(cap := table["max_failure_rate"][at]):
        style = {"color": theme.RED, "dash": "dash", "width": 1.5}
        figure.add_scatter(x=[0, time[-1]], y=[cap, cap], name="Cap", mode="lines", line=style)
        reading += f"; its cap is {units.rate(cap, 12)}"
    shown = "" if whole_cycle else f" These are the first {len(teeth)} stops."
    return Chart(figure, f"{reading}.{shown}")

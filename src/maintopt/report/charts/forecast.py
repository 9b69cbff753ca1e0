"""The charts of a forecast: the cost, failures and jobs of each year."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from maintopt.report.charts.theme import BLUE, ORANGE, new_figure
from maintopt.report.description import Chart
from maintopt.report.formatting import with_unit


def cost_chart(years: pd.DataFrame, currency: str) -> Chart:
    failures = years["failure_cost"]
    bars = ("Planned work", years["cost"] - failures, BLUE), ("Failures", failures, ORANGE)
    figure = _by_year(years, "Expected cost", with_unit("Cost in the year", currency), *bars)
    return Chart(figure, "Year 1 has any work that is overdue.")


def count_charts(years: pd.DataFrame) -> dict[str, Chart]:
    jobs = ("Jobs", years["preventive"], BLUE)
    failures = ("Failures", years["failures"], ORANGE)
    return {
        "jobs": Chart(
            _by_year(years, "Preventive jobs", "Jobs in the year", jobs),
            "Units of one age come due together, until failures have spread them out.",
        ),
        "failures": Chart(
            _by_year(years, "Expected failures", "Failures in the year", failures),
            "These are averages. A real year may bring more or fewer.",
        ),
    }


def _by_year(years: pd.DataFrame, title: str, y: str, *bars: tuple[str, Any, str]) -> go.Figure:
    figure = new_figure(title, "Year", y, 280, barmode="stack", showlegend=len(bars) > 1)
    for name, heights, colour in bars:
        figure.add_bar(
            x=list(years["year"]),
            y=list(heights),
            name=name,
            marker_color=colour,
            hovertemplate="Year %{x}: %{y:,.4~r}",
        )
    figure.update_yaxes(rangemode="tozero").update_layout(legend_traceorder="normal")
    return figure.update_xaxes(dtick=1 if len(years) <= 15 else None, showgrid=False)

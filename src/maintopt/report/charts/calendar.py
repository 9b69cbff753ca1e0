"""The charts of a calendar: jobs on a timeline, and the load, spend and failures by period."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from maintopt.report.charts.theme import (
    BLUE,
    GREEN,
    GREY,
    GREY_WASH,
    INK,
    ORANGE,
    RED,
    label,
    new_figure,
)
from maintopt.report.description import Chart
from maintopt.scheduling import Calendar

MOST_ASSETS = 240
_ROWS = 40
"""So many fit on one sheet of paper."""
_LONGEST_NAME = 24


def timelines(calendar: Calendar) -> dict[str, Chart]:
    jobs = calendar.jobs
    by_urgency = jobs.sort_values(["overdue", "period"], ascending=[False, True], kind="stable")
    names = list(by_urgency["name"].unique())
    found = {}
    for first in range(0, min(len(names), MOST_ASSETS), _ROWS):
        shown = names[first : first + _ROWS]
        part = f", assets {first + 1} to {first + len(shown)} of {len(names):,}"
        figure = _timeline(calendar, shown, "Jobs by asset" + part * (len(names) > _ROWS))
        caption = "Each mark is a job. Overdue assets come first, then the rest by their first job."
        found[f"timeline {first // _ROWS + 1}" if first else "timeline"] = Chart(
            figure, "" if first else caption
        )
    return found


def _timeline(calendar: Calendar, names: list[str], title: str) -> go.Figure:
    pitch = 30 if len(names) < 10 else 18
    figure = _over_time(calendar.periods, title, "", 100 + pitch * len(names))
    jobs = calendar.jobs[calendar.jobs["name"].isin(names)]
    action, late = jobs["action"], jobs["overdue"]
    for name, rows, colour, symbol in (
        ("Replace", (action == "replace") & ~late, BLUE, "circle"),
        ("Repair", (action == "repair") & ~late, GREEN, "square"),
        ("Inspect", (action == "inspect") & ~late, GREY, "circle-open"),
        ("Test", (action == "test") & ~late, GREY, "diamond"),
        ("Overdue", late, RED, "triangle-up"),
    ):
        if len(some := jobs[rows]):
            figure.add_scatter(
                x=list(some["date"]),
                y=pd.Index(names).get_indexer(some["name"]).tolist(),
                hovertext=list(
                    some["name"].map(label) + "<br>" + some["action"] + ", " + some["date"]
                ),
                hoverinfo="text",
                name=name,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 12 if name == "Overdue" else 9},
                cliponaxis=False,
            )
    return figure.update_yaxes(
        tickvals=list(range(len(names))),
        ticktext=[label(_shortened(name)) for name in names],
        range=[len(names) - 0.4, -0.6],
        ticks="",
        tickfont={"size": 11},
        ticklabelstandoff=6,
    )


def _shortened(name: str) -> str:
    """Both ends stay, because the names of similar assets often differ only in a final number."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def crew_chart(periods: pd.DataFrame) -> Chart:
    figure = _over_time(periods, "Crew load", "Hours in the period")
    _add_bars(figure, periods, periods["crew_load"], "Work", BLUE)
    hours = periods["crew_hours"]
    if not (hours > 0).any():
        return Chart(figure, "The hours of work in each period. The crew's hours have no limit.")
    figure.add_scatter(
        x=list(_edges(periods).astype(str)),
        y=[*hours, hours.iloc[-1]],
        name="Capacity",
        mode="lines",
        line={"shape": "hv", "color": INK, "width": 1.5},
        hovertemplate="%{y:,.4~r}",
    )
    return Chart(figure, "A bar that reaches the line leaves the crew no hours to spare.")


def spend_chart(periods: pd.DataFrame) -> Chart:
    figure = _over_time(periods, "Planned spend", "Spend in the period")
    _add_bars(figure, periods, periods["spend"] - periods["setup_cost"], "Jobs", BLUE)
    if periods["setup_cost"].any():
        _add_bars(figure, periods, periods["setup_cost"], "Set-ups", ORANGE)
    return Chart(figure, "This is what the jobs cost. Failures are not included.")


def failures_chart(periods: pd.DataFrame) -> Chart:
    figure = _over_time(periods, "Expected failures", "Failures in the period")
    _add_bars(figure, periods, periods["expected_failures"], "Failures", GREY)
    return Chart(figure, "These are the failures of all the assets, if every job is done as dated.")


def overtime_chart(short: pd.DataFrame) -> Chart:
    figure = new_figure("Where the crew falls short", "Period from", "Hours", 280, barmode="stack")
    for name, hours, colour in (
        ("Within capacity", short["crew_load"] - short["overtime"], BLUE),
        ("Overtime", short["overtime"], RED),
    ):
        width = min(0.8, 0.15 * len(short))
        figure.add_bar(
            x=list(short["start"]), y=list(hours), name=name, marker_color=colour, width=width
        )
    figure.update_xaxes(type="category", range=[-0.5, len(short) - 0.5])
    return Chart(figure, "Only the periods that need overtime are shown.")


def _edges(periods: pd.DataFrame) -> pd.DatetimeIndex:
    """The last period is drawn as long as the one before it."""
    starts = pd.DatetimeIndex(periods["start"])
    length = starts[-1] - starts[-2] if len(starts) > 1 else pd.Timedelta(days=1)
    return starts.append(starts[-1:] + length)


def _over_time(periods: pd.DataFrame, title: str, y: str, height: int = 260) -> go.Figure:
    """Axes that span the horizon, with the closed periods shaded."""
    edges = _edges(periods)
    turns = np.flatnonzero(np.diff(np.r_[0, periods["blackout"], 0])).reshape(-1, 2)
    shades = [
        {
            "type": "rect",
            "x0": str(edges[first]),
            "x1": str(edges[stop]),
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "fillcolor": GREY_WASH,
            "line": {"width": 0},
            "layer": "below",
            "name": "Blackout",
            "showlegend": bool(first == turns[0, 0]),
        }
        for first, stop in turns
    ]
    margin = (edges[-1] - edges[0]) / 60
    figure = new_figure(title, "", y, height, shapes=shades, showlegend=True, barmode="stack")
    figure.update_layout(legend_traceorder="normal", yaxis_rangemode="tozero")
    figure.update_xaxes(type="date", range=[str(edges[0] - margin), str(edges[-1])], tickangle=0)
    # The year goes under the month, or the labels would collide on a phone.
    figure.update_xaxes(tickformatstops=[{"dtickrange": ["M1", "M11"], "value": "%b\n%Y"}])
    if len(periods) == 1:
        figure.update_xaxes(tickvals=[str(edges[0])], ticktext=list(periods["start"]))
    return figure


def _add_bars(
    figure: go.Figure, periods: pd.DataFrame, values: pd.Series, name: str, colour: str
) -> None:
    edges = _edges(periods)
    milliseconds = (edges[1:] - edges[:-1]).total_seconds() * 1000
    figure.add_bar(
        x=list(periods["start"]),
        y=list(values),
        offset=0,
        width=list(0.88 * milliseconds),
        name=name,
        marker={"color": colour, "line": {"width": 0}},
        hovertemplate="%{y:,.4~r} from %{x}",
    )

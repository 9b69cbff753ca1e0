"""The charts of a calendar: jobs on a timeline, and the load, spend and failures by period."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from maintopt.report.charts.theme import (
    BLUE,
    GREEN,
    GREEN_WASH,
    GREY,
    GREY_WASH,
    INK,
    ORANGE,
    RED,
    add_line,
    label,
    new_figure,
)
from maintopt.report.description import Chart
from maintopt.report.formatting import with_unit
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
    row_of = pd.Index(names).get_indexer
    if len(long := jobs[jobs["periods"] > 1]):
        spans = zip(long["date"], map(str, _ends(long["last_date"])), strict=True)
        figure.add_scatter(
            x=[day for span in spans for day in (*span, None)],
            y=[y for row in row_of(long["name"]).tolist() for y in (row, row, None)],
            name="Long job",
            mode="lines",
            line={"color": BLUE, "width": 4},
            hoverinfo="skip",
        )
    if len(pinned := jobs[jobs["pinned"]]):
        figure.add_scatter(
            x=list(pinned["date"]),
            y=row_of(pinned["name"]).tolist(),
            name="Pinned",
            mode="markers",
            marker={"color": INK, "symbol": "square-open", "size": 16},
            hoverinfo="skip",
            cliponaxis=False,
        )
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
                y=row_of(some["name"]).tolist(),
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


def crew_charts(calendar: Calendar) -> dict[str, Chart]:
    """One for the crew, or one for each trade."""
    periods = calendar.periods
    if calendar.crew.empty:
        return {"crew": _crew_chart(periods, periods, "Crew load")}
    return {
        f"crew: {trade}": _crew_chart(periods, hours, f"Crew load: {trade}")
        for trade, hours in calendar.crew.groupby("trade", sort=False)
    }


def _crew_chart(periods: pd.DataFrame, crew: pd.DataFrame, title: str) -> Chart:
    figure = _over_time(periods, title, "Hours in the period")
    _add_bars(figure, periods, crew["crew_load"], "Work", BLUE)
    if not (crew["crew_hours"] > 0).any():
        return Chart(figure, "The hours of work in each period. The crew's hours have no limit.")
    _add_steps(figure, periods, crew["crew_hours"], "Capacity", INK)
    return Chart(figure, "A bar that reaches the line leaves the crew no hours to spare.")


def limit_charts(calendar: Calendar) -> dict[str, Chart]:
    """Each period's reliability and downtime, against the plan's limits on them."""
    periods, found = calendar.periods, {}
    for name, axis, scale, side in (
        ("reliability", "Chance of no failure", 1, "below"),
        ("downtime", "% of the period", 100, "above"),
    ):
        target = getattr(calendar.plan.limits, name)
        if target is None or periods[name].isna().all():
            continue
        figure = _over_time(periods, f"{name.capitalize()} in each period", axis)
        _add_steps(figure, periods, scale * periods[name], name.capitalize(), BLUE)
        ends = list(_edges(periods)[[0, -1]].astype(str))
        add_line(figure, "Limit", ends, [scale * target] * 2, RED)
        if name == "reliability":
            figure.update_yaxes(rangemode="normal")
        found[name] = Chart(figure, f"A period {side} the broken line misses the limit.")
    return found


def spend_chart(calendar: Calendar) -> Chart:
    periods, cash = calendar.periods, calendar.cash
    axis = with_unit("Spend in the period", calendar.plan.currency)
    figure = _over_time(periods, "Planned spend", axis)
    _add_bars(figure, periods, periods["spend"] - periods["setup_cost"], "Jobs", BLUE)
    if periods["setup_cost"].any():
        _add_bars(figure, periods, periods["setup_cost"], "Set-ups", ORANGE)
    if len(cash) and len(budgets := cash["budget"][cash["limit"] == "cash_per_period"]):
        _add_steps(figure, periods, budgets, "Budget", INK)
    return Chart(figure, "This is what the jobs cost. Failures are not included.")


def cash_chart(calendar: Calendar) -> dict[str, Chart]:
    """Each year's spend so far, against its budget."""
    periods, cash = calendar.periods, calendar.cash
    if cash.empty or (years := cash[cash["limit"] == "cash_per_year"]).empty:
        return {}
    year = np.searchsorted(years["start"].to_numpy(), periods["start"].to_numpy(), "right") - 1
    axis = with_unit("Spend so far in the year", calendar.plan.currency)
    figure = _over_time(periods, "Cash", axis)
    _add_steps(figure, periods, periods["spend"].groupby(year).cumsum(), "Spent", BLUE)
    _add_steps(figure, periods, years["budget"].iloc[year], "Budget", INK)
    return {"cash": Chart(figure, "Jobs and set-ups, added up from the start of each year.")}


def failures_chart(periods: pd.DataFrame) -> Chart:
    figure = _over_time(periods, "Expected failures", "Failures in the period")
    _add_bars(figure, periods, periods["expected_failures"], "Failures", GREY)
    return Chart(figure, "These are the failures of all the assets, if every job is done as dated.")


def overtime_chart(short: pd.DataFrame) -> Chart:
    figure = new_figure("Where the crew falls short", "Period from", "Hours", 280, barmode="stack")
    places = [label(f"{row.start} {row.trade}".strip()) for row in short.itertuples()]
    for name, hours, colour in (
        ("Within capacity", short["crew_load"] - short["overtime"], BLUE),
        ("Overtime", short["overtime"], RED),
    ):
        width = min(0.8, 0.15 * len(short))
        figure.add_bar(x=places, y=list(hours), name=name, marker_color=colour, width=width)
    figure.update_xaxes(type="category", range=[-0.5, len(short) - 0.5])
    return Chart(figure, "Only the periods that need overtime are shown.")


def _edges(periods: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.DatetimeIndex([*periods["start"], _ends(periods["last_date"][-1:])[0]])


def _ends(last_dates: pd.Series) -> list[pd.Timestamp]:
    """A date with no time of day runs until midnight."""
    return [pd.Timestamp(day) + pd.Timedelta(days=int(" " not in day)) for day in last_dates]


def _over_time(periods: pd.DataFrame, title: str, y: str, height: int = 260) -> go.Figure:
    """Axes that span the horizon, with the blackouts and shutdowns shaded."""
    edges, shades = _edges(periods), []
    for name, colour in (("blackout", GREY_WASH), ("shutdown", GREEN_WASH)):
        turns = np.flatnonzero(np.diff(np.r_[0, periods[name], 0])).reshape(-1, 2)
        shades += [
            {
                "type": "rect",
                "x0": str(edges[first]),
                "x1": str(edges[stop]),
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "fillcolor": colour,
                "line": {"width": 0},
                "layer": "below",
                "name": name.capitalize(),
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


def _add_steps(
    figure: go.Figure, periods: pd.DataFrame, values: pd.Series, name: str, colour: str
) -> None:
    figure.add_scatter(
        x=list(_edges(periods).astype(str)),
        y=[*values, values.iloc[-1]],
        name=name,
        mode="lines",
        line={"shape": "hv", "color": colour, "width": 1.5},
        hovertemplate="%{y:,.6~r}",
    )

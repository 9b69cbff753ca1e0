"""One look for every figure."""

from html import escape
from typing import Any

import plotly.graph_objects as go

from maintopt.wording import printable

INK, GREY, RULE = "#1c2733", "#66727f", "#e3e7eb"
BLUE, ORANGE, GREEN, RED, PURPLE = "#1f62a8", "#c96a0a", "#1b7f55", "#b8312f", "#7a52a3"
BLUE_WASH, GREEN_WASH, GREY_WASH = (
    "rgba(31,98,168,0.14)",
    "rgba(27,127,85,0.14)",
    "rgba(102,114,127,0.16)",
)

_FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif'
_AXIS = {
    "automargin": True,
    "gridcolor": RULE,
    "linecolor": GREY,
    "showline": True,
    "zeroline": False,
    "ticks": "outside",
    "ticklen": 4,
    "tickcolor": GREY,
    "exponentformat": "power",
    "minexponent": 6,
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 12}},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": _FONT, "size": 12, "color": INK},
        "colorway": [BLUE, ORANGE, GREEN, PURPLE, RED, GREY],
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 16, "t": 12, "b": 8},
        "title": {"x": 0, "xref": "paper", "font": {"size": 15}},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def label(text: object, longest: int | None = None) -> str:
    """Users' text for Plotly, which reads tags in any label and %{...} in a hover template."""
    words = printable(str(text))
    if longest is not None and len(words) > longest:
        words = f"{words[: longest - 1]}…"
    return escape(words, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def new_figure(title: str, x: str, y: str, height: int = 340, **layout: Any) -> go.Figure:
    """Empty axes. The three texts are taken as plain text; any other needs `label`."""
    figure = go.Figure(
        layout={
            "template": _TEMPLATE,
            "height": height + 60,
            "margin": {"t": 72},
            # A page shows the title as a heading, so it keeps the plain text.
            "meta": {"title": title, "height": height},
            "title": {"text": label(title), "y": 0.97, "yanchor": "top"},
            "xaxis": {"title": {"text": label(x)}},
            "yaxis": {"title": {"text": label(y)}},
        }
    )
    return figure.update_layout(layout) if layout else figure


def add_line(figure: go.Figure, name: str, x: Any, y: Any, colour: str, dash: str = "dash") -> None:
    """A thin broken line, to mark a level such as a target."""
    style = {"color": colour, "dash": dash, "width": 1.5}
    figure.add_scatter(x=x, y=y, name=name, mode="lines", line=style)


def add_recommended(figure: go.Figure, x: float, y: float) -> None:
    """The point that the answer recommends."""
    dot = {"color": GREEN, "size": 12, "line": {"color": "white", "width": 1.5}}
    figure.add_scatter(x=[x], y=[y], name="Recommended", mode="markers", marker=dot, legendrank=1)

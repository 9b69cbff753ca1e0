"""What every page shares: templates, styles, scripts and the embedding of data."""

import hashlib
import json
from base64 import b64encode
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from maintopt.version import __version__
from maintopt.wording import printable

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class Chart:
    """A figure from `theme.new_figure`, and a line on how to read it."""

    figure: "Figure"
    reading: str

    @property
    def title(self) -> str:
        return str(self.figure.layout.meta["title"])

    @property
    def height(self) -> int:
        return int(self.figure.layout.meta["height"])

    @property
    def json(self) -> Markup:
        """The figure for a page, whose own heading takes the place of the title."""
        figure = json.loads(self.figure.to_json())
        layout = figure["layout"]
        for key in ("title", "meta", "height"):
            layout.pop(key, None)
        layout["margin"].pop("t", None)
        return embedded(figure)


def embedded(data: Any) -> Markup:
    """Strict JSON that cannot end the script element that holds it."""
    text = json.dumps(data, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def render(template: str, *, title: str, with_charts: bool = True, **context: Any) -> str:
    """A whole page, from a template that extends base.html.

    Its Content-Security-Policy lets only these scripts run, and lets nothing be fetched.
    """
    scripts = [_asset("search.js"), *([_plotly(), _asset("charts.js")] if with_charts else [])]
    hashes = (b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    return fragment(
        template,
        title=title,
        version=__version__,
        style=_asset("style.css"),
        scripts=scripts,
        script_sources=Markup(" ".join(f"'sha256-{digest}'" for digest in hashes)),
        **context,
    )


def fragment(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["embedded"] = embedded
    return environment


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


def _plotly() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs())

"""A description as a self-contained page, or as a short summary for a notebook."""

import hashlib
import json
from base64 import b64encode
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.report.description import NOTEBOOK, PAGE, Charts, Column, Part, Table, Title, parts_in
from maintopt.version import __version__
from maintopt.wording import counted, printable

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_NOTEBOOK_ROWS = 20


def write_page(description: Iterable[Part], path: Path) -> None:
    text = render_page(description)
    path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def render_page(description: Iterable[Part]) -> str:
    """A whole page. Its Content-Security-Policy runs only our scripts, and fetches nothing."""
    parts = list(parts_in(PAGE, description))
    scripts = [_static_file("search.js")]
    if any(isinstance(part, Charts) and part.charts for part in parts):
        from plotly.offline import get_plotlyjs

        scripts += [Markup(get_plotlyjs()), _static_file("charts.js")]
    hashes = (b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    template = _environment().get_template("page.html")
    return template.render(
        title=next(part for part in parts if isinstance(part, Title)),
        parts=parts,
        version=__version__,
        style=_static_file("style.css"),
        scripts=scripts,
        script_sources=Markup(" ".join(f"'sha256-{digest}'" for digest in hashes)),
    )


def render_summary(description: Iterable[Part]) -> str:
    """A few lines of HTML with no script, in the notebook's own style."""
    template = _environment().get_template("notebook.html")
    return template.render(parts=parts_in(NOTEBOOK, description), most_rows=_NOTEBOOK_ROWS)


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
    environment.filters |= {
        "kind": lambda part: type(part).__name__,
        "counted": counted,
        "text_rows": _text_rows,
        "figure_json": _figure_json,
        "columns_json": lambda columns: _embedded(list(map(_searchable, columns))),
    }
    return environment


def _text_rows(table: Table, most: int) -> Iterable[tuple[tuple[str, ...], ...]]:
    """Each row's cells, and in each its lines."""
    cells = (zip(*(c.cells(most) for c in stack), strict=True) for stack in table.stacks)
    return zip(*cells, strict=True)


def _static_file(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


def _embedded(data: Any) -> Markup:
    """Strict JSON that cannot end the script element that holds it."""
    text = json.dumps(data, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def _figure_json(figure: "Figure") -> Markup:
    """The figure without its title, for which the page has a heading."""
    plain = json.loads(figure.to_json())
    layout = plain["layout"]
    for key in ("title", "meta", "height"):
        layout.pop(key, None)
    layout["margin"].pop("t", None)
    return _embedded(plain)


def _searchable(column: Column) -> dict[str, Any]:
    """Every row of a column, as search.js reads it."""
    found: dict[str, Any] = {"numeric": column.numeric, "blank": column.blank}
    values = pd.Series(column.cells() if column.write else column.values)
    if values.dtype.kind in "fiu":
        is_fixed, places = column.form[-1] == "f", int(column.form[:-1].partition(".")[2])
        rounded = _rounded(values.to_numpy(float), places, is_fixed)
        return found | {"values": rounded, "places": places, "fixed": is_fixed}
    codes, distinct = pd.factorize(values.astype(object).fillna(column.blank))
    labels = [text if text.isprintable() else printable(text) for text in map(str, distinct)]
    if len(labels) == len(codes):
        return found | {"values": labels}
    return found | {"values": codes.tolist(), "labels": labels}


@ignore_float_errors()
def _rounded(values: Floats, decimals: int, is_fixed: bool) -> list[float | None]:
    """Rounded as they are shown, so that they are short in JSON."""
    exponent = 0 if is_fixed else np.floor(np.log10(np.abs(values)))
    places = np.clip(decimals - exponent, 0, 300)
    entries = (np.round(values * 10**places) / 10**places + 0.0).astype(object)
    entries[~np.isfinite(values)] = None
    return list(entries)

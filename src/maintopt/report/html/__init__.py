"""Self-contained pages, and their figures, for a solved plan, fitted records or a calendar."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from maintopt.analysis.fits import Fits
from maintopt.errors import InputError
from maintopt.files.output import check_output, replacing
from maintopt.results.result import Result
from maintopt.scheduling import Calendar

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

__all__ = ["SUFFIXES", "figures", "write_report"]

SUFFIXES = (".html", ".htm")
_PAGES = {Result: "plan", Fits: "fit", Calendar: "calendar"}


def write_report(
    result: Result | Fits | Calendar, path: str | os.PathLike[str], *, inputs: Iterable[Path] = ()
) -> None:
    """Write one HTML file that works offline, whole or not at all.

    Raises:
        InputError: if `path` cannot be written, or is a file that `result` came from or one of
            `inputs`.
    """
    page = _page_for(result)
    sources = getattr(getattr(result, "plan", result), "sources", ())
    check_output(path, [*sources, *inputs], SUFFIXES)
    text = page.document(result)
    with replacing(Path(path)) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def figures(result: Result | Fits | Calendar) -> "dict[str, Figure]":
    """The report's Plotly figures, by name."""
    return dict(_page_for(result).figures(result))


def _page_for(result: object) -> ModuleType:
    for kind, name in _PAGES.items():
        if isinstance(result, kind):
            return import_module(f"{__name__}.{name}")
    raise InputError(
        f"result: a {type(result).__name__} has no report. Use solve, fit or calendar."
    )

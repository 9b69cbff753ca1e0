"""The HTML report of an answer, its figures, and its summary in a notebook."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.defaults import PAGE_SUFFIXES
from maintopt.errors import MaintoptError
from maintopt.files.output import check_output, replacing

# Each of these registers its description as it is imported.
from maintopt.report.answers import (  # noqa: F401
    calendar,
    fit,
    forecast,
    frontier,
    simulation,
    solve,
    stability,
)
from maintopt.report.description import PAGE, Charts, describe, parts_in
from maintopt.report.html.page import render_summary, write_page

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def write_report(
    result: object, path: str | os.PathLike[str], *, inputs: Iterable[Path] = ()
) -> None:
    """Write an answer as one HTML file that works offline.

    The file is written whole or not at all.

    Args:
        result: What `solve`, `fit`, `stability`, `simulate`, `frontier`, `calendar` or
            `forecast` returned.
        path: The file to write. Its name must end in .html or .htm.
        inputs: Other files that must not be overwritten, besides those that `result` came from.

    Raises:
        InputError: If `result` is not an answer, or `path` cannot be written or is an input.
    """
    description = describe(result)
    solved = getattr(result, "result", result)
    sources = getattr(getattr(solved, "plan", solved), "sources", ())
    check_output(path, [*sources, *inputs], PAGE_SUFFIXES)
    with replacing(Path(path)) as scratch:
        write_page(description, scratch)


def figures(result: object) -> "dict[str, Figure]":
    """The Plotly figures of an answer's report, to show or to change.

    Args:
        result: What `solve`, `fit`, `frontier`, `calendar` or `forecast` returned.

    Returns:
        The figures by name, in the order of the report. Only those that apply are present.

        - `solve`: `curve: NAME`, `hazard: NAME`, `accuracy: NAME` (or one `accuracy` for many
          assets), `scenarios: cost`, `scenarios: reliability`, `frontier` and `fit: NAME`.
        - `fit`: `probability` and `hazard`, followed by `: GROUP` if there are groups.
        - `frontier`: `frontier`.
        - `calendar`: `timeline` (continued in `timeline 2` and so on), `crew` (or `crew: TRADE`),
          `reliability`, `downtime`, `cash`, `spend` and `failures`; or `overtime` if the crew
          cannot do the work.
        - `forecast`: `cost`, `jobs` and `failures`.

    Raises:
        InputError: If `result` is not an answer.
    """
    found: dict[str, Figure] = {}
    for part in parts_in(PAGE, describe(result)):
        if isinstance(part, Charts):
            if part.failure and not isinstance(part.failure, MaintoptError):
                raise part.failure
            found |= {name: chart.figure for name, chart in part.charts.items()}
    return found


def notebook_html(answer: object) -> str:
    """The HTML with which a notebook shows an answer."""
    return render_summary(describe(answer))

"""What every form of the work list says of a job."""

from typing import Any

import pandas as pd
from numpy.typing import NDArray

from maintopt.report.actions import own_headings
from maintopt.scheduling import Calendar

_MARKS = {"overdue": "overdue", "pinned": "pinned", "shutdown": "in shutdown"}


def marks(jobs: pd.DataFrame) -> list[str]:
    """As in "overdue, pinned"."""
    return [
        ", ".join(word for word, applies in zip(_MARKS.values(), flags, strict=True) if applies)
        for flags in jobs[list(_MARKS)].to_numpy()
    ]


def own_columns(calendar: Calendar) -> dict[str, NDArray[Any]]:
    """The user's own columns for each job, with the description first. A trade is ours too."""
    table = calendar.plan.table
    rows = pd.Index(table.names).get_indexer(calendar.jobs["name"])
    return {one: table.extra[one][rows] for one in own_headings(table) if one != "trade"}


def own_texts(calendar: Calendar) -> dict[str, list[str]]:
    """The same as text, which is empty for an empty cell."""
    return {heading: list(map(_text, cells)) for heading, cells in own_columns(calendar).items()}


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}" if cell == cell else ""
    return "" if pd.isna(cell) is True else str(cell).removesuffix(" 00:00:00")

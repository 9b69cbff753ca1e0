"""A description as the sheets of a workbook, or as the one table of a CSV file."""

from collections.abc import Iterable

import pandas as pd

from maintopt.report.description import (
    WORKBOOK,
    Findings,
    FindingsSheet,
    Part,
    Sheet,
    Table,
    Verdict,
    parts_in,
)
from maintopt.report.formatting import with_unit


def sheets(description: Iterable[Part]) -> dict[str, pd.DataFrame]:
    """Every sheet by name, in order."""
    parts, found = list(parts_in(WORKBOOK, description)), {}
    for part in parts:
        match part:
            case Sheet() if part.keep_empty or len(part.frame):
                found[part.name] = part.frame
            case FindingsSheet():
                found["findings"] = _findings(parts)
            case Table() if part.sheet:
                columns = {with_unit(c.heading, c.unit): list(c.values) for c in part.columns}
                found[part.sheet] = pd.DataFrame(columns)
    return found


def main_sheet(description: Iterable[Part]) -> dict[str, pd.DataFrame]:
    """Only the sheet that a CSV file holds."""
    parts = parts_in(WORKBOOK, description)
    return next({part.name: part.frame} for part in parts if isinstance(part, Sheet) and part.main)


def _findings(parts: list[Part]) -> pd.DataFrame:
    rows: list[tuple[str | None, str]] = []
    for part in parts:
        match part:
            case Verdict():
                rows.append((None, part.text))
            case Findings():
                rows += [(part.group, sentence) for sentence in part.sentences]
    frame = pd.DataFrame(rows, columns=["group", "finding"])
    return frame if frame["group"].notna().any() else frame[["finding"]]

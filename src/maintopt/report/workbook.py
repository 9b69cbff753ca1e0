"""A description as the sheets of a workbook, or as the one table of a CSV file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from maintopt.files.xlsx import Layout, in_pieces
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


@dataclass(frozen=True)
class LaidOutSheet(Sheet):
    """A sheet for people to read, with plain headings."""

    layout: Layout = field(default_factory=Layout)


def layouts(description: Iterable[Part]) -> dict[str, Layout]:
    """The layout of each sheet that has one."""
    parts = parts_in(WORKBOOK, description)
    return {part.name: part.layout for part in parts if isinstance(part, LaidOutSheet)}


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
                rows += [(part.group, text) for one in part.sentences for text in in_pieces(one)]
    frame = pd.DataFrame(rows, columns=["group", "finding"])
    return frame if frame["group"].notna().any() else frame[["finding"]]

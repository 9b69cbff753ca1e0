"""Choose the sheet of a workbook or web page that holds the table."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from maintopt.errors import InputError, option
from maintopt.files import size_limits
from maintopt.files.tables.grid import Grid, warnings_for_data_above
from maintopt.files.tables.headings import ROWS_SEARCHED, IsHeading, filled, find_heading_row
from maintopt.plan.columns.cells import column_names
from maintopt.plan.columns.sheet import DAY_ZERO
from maintopt.plan.origins import Rows
from maintopt.wording import listed, printable, shown

DAY_ZERO_1904 = date(1904, 1, 1)
Merged = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, counted from 0, of the first and the last cell of a merged range."""


class Sheet(NamedTuple):
    lines: Sequence[int]
    """The number of each row."""
    rows: list[list[Any]]
    """All of one length, with "" for an empty cell."""
    day_zero: date = DAY_ZERO
    first_column: int = 0
    """The column at which the rows start, counted from 0."""
    is_chosen: bool = True
    """False for one that is hidden or was not asked for, and was read only for its name."""


def fill_merged(sheet: Sheet, ranges: Iterable[Merged]) -> None:
    """Give the value of each merged cell to the rows that it covers, and a number to the columns.

    A row with nothing of its own stays empty: there the merging only makes the row above taller.
    Text across columns is a title or a remark.
    """
    if not (ranges := list(ranges)):
        return
    sizes, room = [len(filled(row)) for row in sheet.rows], size_limits.MAX_WORKBOOK_CELLS
    for (top, left), (bottom, right) in ranges:
        start, stop = bisect_left(sheet.lines, top + 1), bisect_right(sheet.lines, bottom + 1)
        left, right = left - sheet.first_column, right - sheet.first_column
        if start >= stop or sheet.lines[start] != top + 1 or not 0 <= left < len(sheet.rows[start]):
            continue
        value = sheet.rows[start][left]
        is_shared = isinstance(value, int | float) and sizes[start] > 1
        columns = range(left, min(right + 1, len(sheet.rows[start])) if is_shared else left + 1)
        # Only ranges that overlap, as no spreadsheet writes them, can cover so many cells.
        if (room := room - (stop - start) * len(columns)) < 0:
            return
        for row in (sheet.rows[n] for n in range(start, stop) if sizes[n]):
            for column in columns:
                if row[column] == "":
                    row[column] = value


def sheet_grid(
    sheets: dict[str, Sheet], file: str, is_heading: IsHeading
) -> tuple[Grid, list[str]]:
    """The grid of the one sheet whose headings are known, and the warnings."""
    starts = {
        name: list(islice((n for n, row in enumerate(sheet.rows) if filled(row)), ROWS_SEARCHED))
        for name, sheet in sheets.items()
    }
    heads = {
        name: find_heading_row([sheets[name].rows[n] for n in start], is_heading)
        for name, start in starts.items()
        if start
    }
    if not heads:
        raise InputError.at(file, "every cell is empty.", "Check that the workbook was saved.")
    most = max(head.known for head in heads.values())
    name, *rivals = (name for name, head in heads.items() if 2 * head.known > most or not most)
    if rivals:
        raise InputError.at(
            file,
            f"the table could be on sheet {listed(map(shown, [name, *rivals]))}.",
            f"Choose one, as in {option('sheet', printable(name))}.",
            key="sheet",
        )
    warnings = []
    if len(heads) > 1:
        warnings.append(
            f"{file}: only sheet {shown(name)} is read. For another, give {option('sheet')}."
        )

    lines, rows = np.asarray(sheets[name].lines), sheets[name].rows
    cells, headings, top = np.array(rows, dtype=object), None, 0
    if (position := heads[name].position) is not None:
        top = starts[name][position] + 1
        headings = column_names(cells[top - 1]).tolist()
        warnings += warnings_for_data_above(rows[: top - 1], Rows(lines, file, sheet=name))
    places = Rows(lines[top:], file, sheet=name)
    return Grid(headings, list(cells[top:].T), places, day_zero=sheets[name].day_zero), warnings


def no_such_sheet(file: str, wanted: str | int, names: list[str]) -> InputError:
    remedy = (
        f"Give {option('sheet')} {listed(map(shown, names))}." if names else "Try another file."
    )
    return InputError.at(file, f"there is no sheet {shown(wanted)}.", remedy, "sheet", wanted)


def too_large(file: str) -> InputError:
    return InputError.at(
        file,
        "the workbook is too large to read: it is beyond the limit of "
        f"{size_limits.MAX_WORKBOOK_CELLS:,} cells, or spans far more cells than it fills.",
        "Delete any stray cells far from the table, or save the sheet as CSV.",
    )


class SheetBuilder:
    """A sheet that is filled a cell at a time, and refused as soon as it spans too many."""

    def __init__(self, file: str, used: int = 0) -> None:
        """`used` is the number of cells that other sheets of the file span."""
        self.file, self._used, self._width = file, used, 0
        self._rows: dict[int, list[Any]] = {}
        self.merged: list[Merged] = []

    @property
    def used(self) -> int:
        return self._used + len(self._rows) * self._width

    def put(self, line: int, column: int, value: Any) -> None:
        """Lines count from 1, and columns from 0."""
        row = self._rows.setdefault(line, [])
        self._width = max(self._width, column + 1)
        if self._width > size_limits.MAX_COLUMNS or self.used > size_limits.MAX_WORKBOOK_CELLS:
            raise too_large(self.file)
        row += [""] * (column + 1 - len(row))
        row[column] = value

    def finished(self, day_zero: date = DAY_ZERO) -> Sheet:
        for row in self._rows.values():
            row += [""] * (self._width - len(row))
        lines = sorted(self._rows)
        sheet = Sheet(lines, [self._rows[line] for line in lines], day_zero)
        fill_merged(sheet, self.merged)
        return sheet

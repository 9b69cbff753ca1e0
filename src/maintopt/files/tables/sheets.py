"""Choose the sheet of a workbook or web page that holds the table."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.tables.grid import Grid, data_above
from maintopt.files.tables.headrow import ROWS_SEARCHED, IsHeading, filled, head_row
from maintopt.plan.columns.cells import column_names
from maintopt.plan.origins import Rows
from maintopt.wording import listed, shown


class Sheet(NamedTuple):
    lines: Sequence[int]
    """The number of each row."""
    rows: list[list[Any]]
    """All of one length, with "" for an empty cell."""


def sheet_grid(
    sheets: dict[str, Sheet], file: str, is_heading: IsHeading
) -> tuple[Grid, list[str]]:
    """The sheet whose headings are known, and the warnings."""
    starts = {
        name: list(islice((n for n, row in enumerate(sheet.rows) if filled(row)), ROWS_SEARCHED))
        for name, sheet in sheets.items()
    }
    heads = {
        name: head_row([sheets[name].rows[n] for n in start], is_heading)
        for name, start in starts.items()
        if start
    }
    if not heads:
        raise InputError(f"{file}: every cell is empty. Check that the workbook was saved.")
    most = max(head.known for head in heads.values())
    name, *rivals = (name for name, head in heads.items() if 2 * head.known > most or not most)
    if rivals:
        raise InputError(
            f"{file}: the table could be on sheet {listed(map(shown, [name, *rivals]))}. Choose "
            f"one, as in --sheet {shown(name)}."
        )
    warnings = []
    if len(heads) > 1:
        warnings.append(f"{file}: only sheet {shown(name)} is read. For another, give --sheet.")

    lines, rows = np.asarray(sheets[name].lines), sheets[name].rows
    cells, headings, top = np.array(rows, dtype=object), None, 0
    if (position := heads[name].position) is not None:
        top = starts[name][position] + 1
        headings = column_names(cells[top - 1]).tolist()
        warnings += data_above(rows[: top - 1], Rows(lines, file, sheet=name))
    return Grid(headings, list(cells[top:].T), Rows(lines[top:], file, sheet=name)), warnings


def no_such_sheet(file: str, wanted: str | int, names: list[str]) -> InputError:
    choices = listed([*map(shown, names)] or ["another file"])
    return InputError(f"{file}: there is no sheet {shown(wanted)}. Give --sheet {choices}.")


def too_large(file: str) -> InputError:
    return InputError(
        f"{file}: the workbook is too large to read: it is beyond the limit of "
        f"{limits.MOST_WORKBOOK_CELLS:,} cells, or spans far more cells than it fills. Delete "
        "any stray cells far from the table, or save the sheet as CSV."
    )


class SheetBuilder:
    """A sheet that is filled a cell at a time, and refused as soon as it spans too many."""

    def __init__(self, file: str, used: int = 0) -> None:
        """`used` is the number of cells that other sheets of the file span."""
        self.file, self._used, self._width = file, used, 0
        self._rows: dict[int, list[Any]] = {}

    @property
    def used(self) -> int:
        return self._used + len(self._rows) * self._width

    def put(self, line: int, column: int, value: Any) -> None:
        """Lines count from 1, and columns from 0."""
        row = self._rows.setdefault(line, [])
        self._width = max(self._width, column + 1)
        if self._width > limits.MOST_COLUMNS or self.used > limits.MOST_WORKBOOK_CELLS:
            raise too_large(self.file)
        row += [""] * (column + 1 - len(row))
        row[column] = value

    def finished(self) -> Sheet:
        for row in self._rows.values():
            row += [""] * (self._width - len(row))
        lines = sorted(self._rows)
        return Sheet(lines, [self._rows[line] for line in lines])

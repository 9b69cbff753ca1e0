"""Split text into a grid of cells, keeping the line on which each row starts."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.tables.grid import Grid, data_above
from maintopt.files.tables.headrow import ROWS_SEARCHED, IsHeading, filled, head_row, is_value
from maintopt.files.tables.quick import quick_columns
from maintopt.plan.columns.cells import Cells
from maintopt.plan.columns.numerals import Numerals, decimal_shown
from maintopt.plan.columns.options import Reading
from maintopt.plan.origins import Rows

_ONE_COLUMN = "\x1f"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_DECLARED = re.compile(r'"?sep=([^\r\n\w"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_QUICK_FROM = 2000
_SAMPLE = 1_000_000

FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r])")
"""Text that a spreadsheet would run."""


def text_grid(
    text: str, file: str, reading: Reading, is_heading: IsHeading, is_numeric: IsHeading
) -> tuple[Grid, str, list[str]]:
    """The grid, its delimiter and the warnings."""
    line_count = max(text.count("\n"), text.count("\r"))
    _check_size(text, line_count, file)
    delimiter = reading.delimiter
    if declared := _DECLARED.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _delimiter(text[:_SAMPLE], file, reading, is_heading)

    first = list(islice(_rows(text, delimiter, file, strict=False), ROWS_SEARCHED))
    if any(len(row) > limits.MOST_COLUMNS for _, _, row in first):
        raise _too_many_cells(file)
    position = head_row([row for _, _, row in first], is_heading).position
    headings, skipped, warnings = None, 0, []
    if position is not None:
        _, skipped, headings = first[position]
        headings = [_undefused(heading) for heading in headings]
        places = Rows([line for line, _, _ in first], file)
        warnings = data_above([list(row) for _, _, row in first[:position]], places)
        first = first[position + 1 :]
    body = text[sum(len(line[0]) for line in islice(_LINE.finditer(text), skipped)) :]

    grid = None
    if headings and line_count >= _QUICK_FROM:
        numeric = [n for n, heading in enumerate(headings) if is_numeric(heading.strip())]
        sample = Numerals([row[n] for _, _, row in first for n in numeric if n < len(row)])
        decimal = reading.decimal or decimal_shown([sample])
        decimal = decimal or ("point" if delimiter == "," else None)
        if columns := quick_columns(body, delimiter, len(headings), numeric, decimal):
            grid = Grid(headings, columns, Rows(np.arange(len(columns[0])) + skipped + 1, file))
    grid = grid or _careful_grid(body, delimiter, file, headings, skipped)
    if "'" in body or '="' in body:
        grid.columns[:] = map(_plain_column, grid.columns)
    return grid, delimiter, warnings


def _check_size(text: str, line_count: int, file: str) -> None:
    if line_count > limits.MOST_ROWS:
        raise InputError(
            f"{file}: there are {line_count:,} rows, and the limit is {limits.MOST_ROWS:,}. "
            "Split the table."
        )
    start, most = 0, limits.MOST_LINE_LENGTH
    while start + most < len(text):
        if not (start := 1 + max(text.rfind(end, start, start + most + 1) for end in "\r\n")):
            raise InputError(
                f"{file}: a line is longer than the limit of {most:,} characters. Give each row "
                "a line of its own."
            )


def _rows(
    text: str, delimiter: str, file: str, *, strict: bool, skipped: int = 0
) -> Iterator[tuple[int, int, list[str]]]:
    """Each row that is not empty, after its first and last line."""
    lines = io.StringIO(text, newline="") if strict else (m[0] for m in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = skipped + 1
    try:
        for row in reader:
            if any(row):
                yield line, skipped + reader.line_num, row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{file}, line {line}: the row cannot be read ({error}). Check that its quotation "
                "marks come in pairs, around whole cells."
            ) from None


def _delimiter(text: str, file: str, reading: Reading, is_heading: IsHeading) -> str:
    """The one that gives most known headings, and then rows of one width."""
    if not text.strip(",;\t\r\n "):
        return max(",;\t", key=text.count)
    merits: dict[str, tuple[int, bool, bool]] = {}
    for mark in ("\t", ";", "|", ",", _ONE_COLUMN):
        rows = [row for _, _, row in islice(_rows(text, mark, file, strict=False), ROWS_SEARCHED)]
        if not rows:
            continue
        if max(map(len, rows)) > limits.MOST_COLUMNS:
            raise _too_many_cells(file)
        position, known = head_row(rows, is_heading)
        width, below = len(rows[-1 if position is None else position]), rows[position or 0 :]
        is_even = 2 * sum(len(row) == width for row in below) > len(below)
        if mark == _ONE_COLUMN:
            values = sum(
                is_value(c) and not re.search("[;\t|]", c) for r in below for c in filled(r)
            )
            if merits and 2 * values < len(below):
                continue
            is_split = "," in merits and position is None
            if is_split and all(re.fullmatch(r"[\d.]+(,\d+)?", row[0].strip()) for row in rows):
                return _unheaded(file, reading)
        elif width < 2:
            continue
        merits[mark] = known, is_even and position is not None, is_even
    return max(merits, key=merits.__getitem__, default=",")


def _unheaded(file: str, reading: Reading) -> str:
    if not reading.decimal:
        raise InputError(
            f"{file}: without headings, a row such as 17,88 is ambiguous: one number or two. Add "
            "headings, or --decimal comma for one, or --delimiter comma for two."
        )
    return _ONE_COLUMN if reading.decimal == "comma" else ","


def _careful_grid(
    body: str, delimiter: str, file: str, headings: list[str] | None, skipped: int
) -> Grid:
    if body.count(delimiter) + body.rstrip().count("\n") > limits.MOST_CELLS:
        raise _too_many_cells(file)
    cells: list[str] = []
    lines, counts = [], []
    for line, _, row in _rows(body, delimiter, file, strict=True, skipped=skipped):
        cells += row
        lines.append(line)
        counts.append(len(row))
    sizes = np.array(counts, dtype=np.intp)
    width = max(int(sizes.max(initial=1)), len(headings or ()))
    if width > limits.MOST_COLUMNS or width * len(sizes) > limits.MOST_CELLS:
        raise _too_many_cells(file)
    grid = np.full((len(sizes), width), "", dtype=object)
    grid[np.arange(width) < sizes[:, None]] = np.array(cells, dtype=object)
    return Grid(headings, list(grid.T), Rows(np.array(lines, dtype=np.intp), file), sizes)


def _too_many_cells(file: str) -> InputError:
    return InputError(
        f"{file}: the table is beyond the limit of {limits.MOST_COLUMNS:,} columns or "
        f"{limits.MOST_CELLS:,} cells. Delete the columns that are not needed."
    )


def _plain_column(column: Cells) -> Cells:
    if column.dtype != object or not re.search("\0(?:'|=\")", "\0" + "\0".join(column)):
        return column
    return np.fromiter(map(_undefused, column), object, len(column))


def _undefused(cell: str) -> str:
    """Less the guard that keeps a spreadsheet from changing text, as in '=1+1 and ="00417"."""
    if cell.startswith("'") and FORMULA.match(cell, 1):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and re.fullmatch(r'="[^"]*"', cell) else cell

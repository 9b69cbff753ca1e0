"""Split delimited text, such as CSV, into a grid of cells that knows the line of each row.

A large table with no irregular row goes through the C parser of pandas. Any other goes through
the `csv` module, which is slower but can say on which line something is wrong.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from maintopt.errors import InputError, option
from maintopt.files import size_limits
from maintopt.files.tables.grid import Grid, warnings_for_data_above
from maintopt.files.tables.headings import (
    ROWS_SEARCHED,
    IsHeading,
    filled,
    find_heading_row,
    is_value,
)
from maintopt.files.tables.spaced import with_tabs
from maintopt.files.text import FORMULA
from maintopt.plan.columns.cells import Cells
from maintopt.plan.columns.numerals import Numerals, decimal_shown, is_numeral
from maintopt.plan.columns.options import Reading
from maintopt.plan.origins import Rows

_ONE_COLUMN = "\x1f"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\r\n\w"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_MIN_LINES_FOR_PANDAS = 2000
_SAMPLE_CHARACTERS = 1_000_000
_BOOLEANS = ("true", "True", "TRUE", "false", "False", "FALSE")


def text_grid(
    text: str, file: str, reading: Reading, is_heading: IsHeading, is_numeric: IsHeading
) -> tuple[Grid, str, list[str]]:
    """The grid of a text, with the delimiter that was used and the warnings."""
    line_count = max(text.count("\n"), text.count("\r"))
    _check_size(text, line_count, file)
    delimiter = reading.delimiter
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    spaced = with_tabs(text, is_heading) if delimiter == " " else None
    if not delimiter:
        delimiter, known = _detect_delimiter(text[:_SAMPLE_CHARACTERS], file, reading, is_heading)
        if known < 2:
            spaced = with_tabs(text, is_heading, more_known_than=known)
    if spaced:
        text, delimiter = spaced, "\t"

    first = list(islice(_rows(text, delimiter, file, strict=False), ROWS_SEARCHED))
    if any(len(row) > size_limits.MAX_COLUMNS for _, _, row in first):
        raise _too_many_cells(file)
    position = find_heading_row([row for _, _, row in first], is_heading).position
    headings, skipped, warnings = None, 0, []
    if position is not None:
        _, skipped, headings = first[position]
        headings = [_unescaped(heading) for heading in headings]
        places = Rows([line for line, _, _ in first], file)
        warnings = warnings_for_data_above([list(row) for _, _, row in first[:position]], places)
        first = first[position + 1 :]
        if _has_unheaded_row_names(text, len(headings), [row for _, _, row in first]):
            headings.insert(0, "")
    body = text[sum(len(line[0]) for line in islice(_LINE.finditer(text), skipped)) :]

    grid = None
    if headings and line_count >= _MIN_LINES_FOR_PANDAS:
        numeric = [n for n, heading in enumerate(headings) if is_numeric(heading.strip())]
        sample = Numerals([row[n] for _, _, row in first for n in numeric if n < len(row)])
        decimal = reading.decimal or decimal_shown([sample])
        decimal = decimal or ("point" if delimiter == "," else None)
        if columns := _parse_with_pandas(body, delimiter, len(headings), numeric, decimal):
            grid = Grid(headings, columns, Rows(np.arange(len(columns[0])) + skipped + 1, file))
    grid = grid or _parse_with_csv(body, delimiter, file, headings, skipped)
    if "'" in body or '="' in body:
        grid.columns[:] = map(_unescaped_column, grid.columns)
    return replace(grid, is_spaced=bool(spaced)), delimiter, warnings


def _has_unheaded_row_names(text: str, width: int, rows: list[list[str]]) -> bool:
    """Whether R's write.table wrote this: each row starts with its quoted number, unheaded."""
    lines = [line[0] for line in islice(_LINE.finditer(text), len(rows) + 1)]
    return (
        bool(rows)
        and all(line.startswith('"') for line in lines)
        and all(len(row) == width + 1 and row[0].isdecimal() and row[-1] for row in rows)
        # R quotes no other number, unlike a program that quotes every cell.
        and not all(line.count('"') == 2 * (width + 1) for line in lines[1:])
    )


def _check_size(text: str, line_count: int, file: str) -> None:
    if line_count > size_limits.MAX_ROWS:
        raise InputError.at(
            file,
            f"there are {line_count:,} rows, and the limit is {size_limits.MAX_ROWS:,}.",
            "Split the table.",
        )
    start, most = 0, size_limits.MAX_LINE_LENGTH
    while start + most < len(text):
        if not (start := 1 + max(text.rfind(end, start, start + most + 1) for end in "\r\n")):
            raise InputError.at(
                file,
                f"a line is longer than the limit of {most:,} characters.",
                "Give each row a line of its own.",
            )


def _rows(
    text: str, delimiter: str, file: str, *, strict: bool, skipped: int = 0
) -> Iterator[tuple[int, int, list[str]]]:
    """The first line, the last line and the cells of each row that is not empty."""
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
            raise InputError.at(
                f"{file}, line {line}",
                f"the row cannot be read ({error}).",
                "Check that its quotation marks come in pairs, around whole cells.",
            ) from None


def _detect_delimiter(
    text: str, file: str, reading: Reading, is_heading: IsHeading
) -> tuple[str, int]:
    """The delimiter that gives the most known headings and, after that, rows of one width.

    With it comes the number of those headings, or -1 if it gives neither any nor several columns.
    """
    if not text.strip(",;\t\r\n "):
        return max(",;\t", key=text.count), -1
    scores: dict[str, tuple[int, bool, bool]] = {}
    for mark in ("\t", ";", "|", ",", _ONE_COLUMN):
        rows = [row for _, _, row in islice(_rows(text, mark, file, strict=False), ROWS_SEARCHED)]
        if not rows:
            continue
        if max(map(len, rows)) > size_limits.MAX_COLUMNS:
            raise _too_many_cells(file)
        position, known = find_heading_row(rows, is_heading)
        width, below = len(rows[-1 if position is None else position]), rows[position or 0 :]
        is_even = 2 * sum(len(row) == width for row in below) > len(below)
        if mark == _ONE_COLUMN:
            cells = [c for r in below for c in filled(r) if c.count(",") < 2 or is_numeral(c)]
            values = sum(is_value(c) and not re.search("[;\t|]", c) for c in cells)
            if scores and 2 * values < len(below):
                continue
            is_split = "," in scores and position is None
            if is_split and all(re.fullmatch(r"[\d.]+(,\d+)?", row[0].strip()) for row in rows):
                return _delimiter_without_headings(file, reading), 0
        elif width < 2:
            continue
        scores[mark] = known, is_even and position is not None, is_even
    best = max(scores, key=scores.__getitem__, default=",")
    known, _, is_even = scores.get(best, (0, False, False))
    return best, known or (0 if is_even and best != _ONE_COLUMN else -1)


def _delimiter_without_headings(file: str, reading: Reading) -> str:
    if not reading.decimal:
        raise InputError.at(
            file,
            "without headings, a row such as 17,88 is ambiguous: it may be one number or two.",
            f"Add headings, or give {option('decimal', 'comma')} for one number, or "
            f"{option('delimiter', 'comma')} for two.",
            key="decimal",
        )
    return _ONE_COLUMN if reading.decimal == "comma" else ","


def _parse_with_csv(
    body: str, delimiter: str, file: str, headings: list[str] | None, skipped: int
) -> Grid:
    if body.count(delimiter) + body.rstrip().count("\n") > size_limits.MAX_CELLS:
        raise _too_many_cells(file)
    cells: list[str] = []
    lines, counts = [], []
    for line, _, row in _rows(body, delimiter, file, strict=True, skipped=skipped):
        cells += row
        lines.append(line)
        counts.append(len(row))
    sizes = np.array(counts, dtype=np.intp)
    width = max(int(sizes.max(initial=1)), len(headings or ()))
    if width > size_limits.MAX_COLUMNS or width * len(sizes) > size_limits.MAX_CELLS:
        raise _too_many_cells(file)
    grid = np.full((len(sizes), width), "", dtype=object)
    grid[np.arange(width) < sizes[:, None]] = np.array(cells, dtype=object)
    return Grid(headings, list(grid.T), Rows(np.array(lines, dtype=np.intp), file), sizes)


def _too_many_cells(file: str) -> InputError:
    return InputError.at(
        file,
        f"the table is beyond the limit of {size_limits.MAX_COLUMNS:,} columns or "
        f"{size_limits.MAX_CELLS:,} cells.",
        "Delete the columns that are not needed.",
    )


def _unescaped_column(column: Cells) -> Cells:
    if column.dtype != object or not re.search("\0(?:'|=\")", "\0" + "\0".join(column)):
        return column
    return np.fromiter(map(_unescaped, column), object, len(column))


def _unescaped(cell: str) -> str:
    """A cell without the escape that keeps a spreadsheet from changing it: '=1+1 or ="00417"."""
    if cell.startswith("'") and FORMULA.match(cell, 1):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and re.fullmatch(r'="[^"]*"', cell) else cell


def _parse_with_pandas(
    body: str, delimiter: str, width: int, numeric: Collection[int], decimal: str | None
) -> list[Cells] | None:
    """The columns, or None unless every line is a row of `width` cells that pandas reads rightly.

    The `numeric` columns are floats if the `decimal` mark is known. The others stay text.
    """
    import pandas as pd

    body = body.rstrip("\r\n")
    size, separators = body.count("\n") + 1, body.count(delimiter)
    if separators < size * (width - 1) or separators > size_limits.MAX_CELLS:
        return None
    floats = set(numeric) if decimal else set()
    # From 3.1 on, pandas always reads floats exactly, and objects to being asked.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exactly = {"float_precision": "round_trip"} if old else {}
    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=delimiter,
            header=None,
            dtype={n: np.float64 if n in floats else object for n in range(width)},
            keep_default_na=False,
            na_values={n: [""] for n in floats},
            decimal="," if decimal == "comma" else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            **exactly,
        )
    except ValueError:
        return None
    if frame.shape != (size, width):
        return None
    columns = [frame[n].to_numpy() for n in range(width)]
    # pandas fills a short row up without a word, so every separator must be accounted for.
    texts = [column for n, column in enumerate(columns) if n not in floats and '"' in body]
    if separators != size * (width - 1) + sum("".join(c).count(delimiter) for c in texts):
        return None
    # It also takes "true" for 1, and "1.250" for one and a quarter whatever the decimal mark.
    if any(np.isin(columns[n], (0, 1)).any() for n in floats) and any(w in body for w in _BOOLEANS):
        return None
    if floats and decimal == "comma":
        words = (column for n, column in enumerate(columns) if n not in floats)
        if body.count(".") != sum("".join(column).count(".") for column in words):
            return None
    return columns

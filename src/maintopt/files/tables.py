"""Read a CSV or TSV file as columns of text, keeping the line on which each row starts."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from maintopt.errors import InputError
from maintopt.files.text import label, read_text
from maintopt.plan.mistakes import MOST_LISTED
from maintopt.plan.origins import Rows
from maintopt.plan.sheet import Table, frame_table
from maintopt.plan.spelling import Reading

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    source: "Path | pd.DataFrame",
    reading: Reading = Reading(),  # noqa: B008
    *,
    subject: str,
    is_heading: Callable[[str], bool],
) -> Table:
    """The first row that is not empty holds the headings. Empty rows are skipped."""
    if not isinstance(source, Path):
        return frame_table(source, reading)
    path = source
    text, file = read_text(path), label(path)
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=_delimiter(text, file),
        skipinitialspace=True,
        strict=True,
    )
    cells: list[str] = []
    lines: list[int] = []
    ragged: list[tuple[int, int]] = []
    line, width = 1, 0
    try:
        for row in reader:
            if any(row):
                width = width or len(row)
                if len(row) == width:
                    cells += row
                    lines.append(line)
                elif "".join(row).strip():
                    ragged.append((line, len(row)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{file}, line {line}: the row cannot be read ({error}). Check that its quotation "
            "marks come in pairs, around whole cells."
        ) from None
    if not lines:
        raise InputError(
            f"{file}: every cell is empty. Write headings, then a row for each {subject}."
        )

    grid = np.array(cells, dtype=object).reshape(-1, width)
    problems = _ragged_problems(file, ragged, width)
    columns = []
    for number, column in enumerate(grid.T, 1):
        if heading := column[0].strip():
            columns.append((heading, column[1:]))
        elif number == 1 and any(column):
            # Row labels, as pandas and R write them.
            columns.append(("column 1", column[1:]))
        elif "".join(column).strip():
            problems.append(
                f"{file}, line {lines[0]}: column {number} has values but no heading. Give it "
                "one, or delete the column."
            )
    return Table(columns, Rows(np.array(lines[1:], dtype=np.intp), file), problems, [], reading)


def _delimiter(text: str, file: str) -> str:
    first = re.search(r"\S[^\r\n]*", text)
    headings = re.sub(r'"[^"]*"', "", first.group() if first else "")
    delimiter = max(",\t;|", key=headings.count)
    if delimiter in ";|":
        raise InputError(
            f'{file}: the cells are separated by "{delimiter}". Save the table with commas or '
            "tabs between cells, and with decimal points."
        )
    return delimiter


def _ragged_problems(file: str, ragged: list[tuple[int, int]], width: int) -> list[str]:
    problems = [
        f"{file}, line {line}: the number of cells is {size}, but that of headings is {width}. "
        + (
            "Put text with a comma in quotation marks, and write numbers like 1250.5."
            if size > width
            else "Give the row a cell for each heading, even if empty, or delete it."
        )
        for line, size in ragged[:MOST_LISTED]
    ]
    if (more := len(ragged) - MOST_LISTED) > 0:
        problems.append(f"… and {more:,} more rows of {file} with the wrong number of cells.")
    return problems

"""The one reader of tables: assets, scenarios and records, from text, workbooks or DataFrames."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.errors import InputError
from maintopt.files.delimited import text_grid
from maintopt.files.grid import tidied
from maintopt.files.headrow import IsHeading
from maintopt.files.text import WORKBOOK_STARTS, label, read_bytes, table_text
from maintopt.plan.sheet import Table, frame_table
from maintopt.plan.spelling import Reading

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Table", "read_table"]


def read_table(
    source: "Path | pd.DataFrame",
    reading: Reading = Reading(),  # noqa: B008
    *,
    subject: str,
    is_heading: IsHeading,
    is_numeric: IsHeading = lambda _: False,
) -> Table:
    """Read a table, whose kind is told by its content and not by its name.

    `subject` is what a row stands for, and `is_heading` says which headings the caller knows. In
    a large, clean text file the columns that are `is_numeric` arrive as floats, which is faster.
    The columns of a table without headings are called "column 1", "column 2" and so on.

    Raises:
        InputError: if it cannot be read at all. Lesser mistakes are the table's `problems`.
    """
    if not isinstance(source, str | os.PathLike):
        return frame_table(source, reading)
    file, data, delimiter = label(Path(source)), read_bytes(Path(source)), None
    if data.startswith(WORKBOOK_STARTS):
        from maintopt.files.workbooks import sheet_grid

        grid, warnings = sheet_grid(data, file, reading.sheet, is_heading)
    else:
        text, warnings = table_text(data, file, reading.encoding)
        del data
        grid, delimiter, doubts = text_grid(text, file, reading, is_heading, is_numeric)
        warnings += doubts
    table = tidied(grid, is_heading)
    if not table.columns:
        raise InputError(
            f"{file}: every cell is empty. Write headings, then a row for each {subject}."
        )
    warnings += table.warnings
    return replace(table, warnings=warnings, reading=reading, point_is_decimal=delimiter == ",")

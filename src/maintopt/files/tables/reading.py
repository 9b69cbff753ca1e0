"""The one reader of tables: assets, scenarios and records, from files of any kind or DataFrames."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.errors import InputError
from maintopt.files import size_limits
from maintopt.files.tables.delimited import text_grid
from maintopt.files.tables.grid import table_from_grid
from maintopt.files.tables.headings import IsHeading
from maintopt.files.tables.markup import MARKUP, WEB_ARCHIVE, archived_page, markup_sheets
from maintopt.files.tables.sheets import sheet_grid
from maintopt.files.text import WORKBOOK_STARTS, label, read_bytes, table_text
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import Table, frame_table

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    source: "Path | pd.DataFrame",
    reading: Reading = Reading(),  # noqa: B008
    *,
    subject: str,
    is_heading: IsHeading,
    is_numeric: IsHeading = lambda _: False,
) -> Table:
    """Read a table. Its format is recognised by its content, and not by the name of the file.

    Args:
        source: A text file, workbook or web page, or a DataFrame.
        reading: What the user said about the sheet, encoding, delimiter and so on.
        subject: What a row stands for, such as "asset", for use in messages.
        is_heading: Whether the caller knows a heading. It finds the row of headings.
        is_numeric: Whether the column under a heading may arrive as floats, which is faster.

    Returns:
        The table, with lesser mistakes as its `problems`. If it has no headings, its columns are
        called "column 1", "column 2" and so on.

    Raises:
        InputError: If the file cannot be read at all.
    """
    if not isinstance(source, str | os.PathLike):
        return frame_table(source, reading)
    file, delimiter = label(Path(source)), None
    data = read_bytes(Path(source), size_limits.MAX_BYTES, "Split it.")
    if data.startswith(WORKBOOK_STARTS):
        from maintopt.files.tables.workbooks import workbook_sheets

        sheets, warnings = workbook_sheets(data, file, reading.sheet)
        grid, layout_warnings = sheet_grid(sheets, file, is_heading)
    else:
        if is_archive := bool(WEB_ARCHIVE.match(data)):
            data = archived_page(data, file)
        text, warnings = table_text(data, file, reading.encoding)
        del data
        if is_archive or MARKUP.match(text):
            grid, layout_warnings = sheet_grid(
                markup_sheets(text, file, reading.sheet), file, is_heading
            )
        else:
            grid, delimiter, layout_warnings = text_grid(
                text, file, reading, is_heading, is_numeric
            )
    table = table_from_grid(grid, is_heading)
    if not table.columns:
        raise InputError.at(
            file, "every cell is empty.", f"Write headings, then a row for each {subject}."
        )
    warnings += [*layout_warnings, *table.warnings]
    return replace(table, warnings=warnings, reading=reading, point_is_decimal=delimiter == ",")

"""The one reader of tables: assets, scenarios and records, from files of any kind or DataFrames."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.errors import InputError, option
from maintopt.files import size_limits
from maintopt.files.tables.delimited import text_grid
from maintopt.files.tables.grid import Grid, table_from_grid
from maintopt.files.tables.headings import IsHeading
from maintopt.files.tables.markup import MARKUP, WEB_ARCHIVE, archived_page, markup_sheets
from maintopt.files.tables.plan_sheets import plan_sheets
from maintopt.files.tables.sheets import Sheet, sheet_grid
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
    return read_file(Path(source), reading, subject, is_heading, is_numeric)[0]


def read_file(
    path: Path, reading: Reading, subject: str, is_heading: IsHeading, is_numeric: IsHeading
) -> tuple[Table, dict[str, Sheet]]:
    """As `read_table`, and with the sheets on which a workbook gives the rest of a plan."""
    file, delimiter, of_plan = label(path), None, dict[str, Sheet]()
    data = read_bytes(path, size_limits.MAX_BYTES, "Split it.")
    if data.startswith(WORKBOOK_STARTS):
        from maintopt.files.tables.workbooks import workbook_sheets

        sheets, warnings = workbook_sheets(data, file, reading.sheet)
        grid, layout_warnings, of_plan = _among(sheets, file, is_heading)
    else:
        if is_archive := bool(WEB_ARCHIVE.match(data)):
            data = archived_page(data, file)
        text, warnings = table_text(data, file, reading.encoding)
        del data
        if is_archive or MARKUP.match(text):
            sheets = markup_sheets(text, file, reading.sheet)
            grid, layout_warnings, of_plan = _among(sheets, file, is_heading)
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
    table = replace(table, warnings=warnings, reading=reading, point_is_decimal=delimiter == ",")
    return table, of_plan


def _among(
    sheets: dict[str, Sheet], file: str, is_heading: IsHeading
) -> tuple[Grid, list[str], dict[str, Sheet]]:
    """The grid of the table, the warnings, and the sheets that give the rest of a plan."""
    of_plan, near_misses = plan_sheets(sheets, file)
    tables = {name: one for name, one in sheets.items() if one.is_chosen and name not in of_plan}
    if of_plan and not tables:
        advice = f"Add a sheet with the table, or name it with {option('sheet')}."
        raise InputError.at(file, "only settings were found, and no table.", advice, "sheet")
    grid, warnings = sheet_grid(tables, file, is_heading)
    return grid, [*warnings, *near_misses], of_plan

"""The one reader of tables: assets, scenarios and records, from files of any kind or DataFrames."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.tables.delimited import text_grid
from maintopt.files.tables.grid import tidied
from maintopt.files.tables.headrow import IsHeading
from maintopt.files.tables.sheets import Sheet, sheet_grid
from maintopt.files.tables.web_pages import archived_page, page_sheet
from maintopt.files.tables.xml_sheets import is_xml_spreadsheet, xml_sheets
from maintopt.files.text import WORKBOOK_STARTS, label, read_bytes, table_text
from maintopt.plan.columns.options import Reading
from maintopt.plan.columns.sheet import Table, frame_table

if TYPE_CHECKING:
    import pandas as pd

_ARCHIVE = re.compile(rb"mime-version:", re.IGNORECASE)
_MARKUP = re.compile(
    r"\s*<(?:[!?]|(?:\w+:)?(?:html|head|meta|title|link|style|script|body|form|div|center|font|span"
    r"|p|b|br|h\d|table|workbook)[\s/>])",
    re.IGNORECASE,
)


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
    file, delimiter = label(Path(source)), None
    data = read_bytes(Path(source), limits.MOST_BYTES, "Split it.")
    if data.startswith(WORKBOOK_STARTS):
        from maintopt.files.tables.workbooks import workbook_sheets

        sheets, warnings = workbook_sheets(data, file, reading.sheet)
        grid, doubts = sheet_grid(sheets, file, is_heading)
    else:
        if is_archive := bool(_ARCHIVE.match(data)):
            data = archived_page(data, file)
        text, warnings = table_text(data, file, reading.encoding)
        del data
        if is_archive or _MARKUP.match(text):
            grid, doubts = sheet_grid(_marked_up_sheets(text, file, reading), file, is_heading)
        else:
            grid, delimiter, doubts = text_grid(text, file, reading, is_heading, is_numeric)
    table = tidied(grid, is_heading)
    if not table.columns:
        raise InputError(
            f"{file}: every cell is empty. Write headings, then a row for each {subject}."
        )
    warnings += [*doubts, *table.warnings]
    return replace(table, warnings=warnings, reading=reading, point_is_decimal=delimiter == ",")


def _marked_up_sheets(text: str, file: str, reading: Reading) -> dict[str, Sheet]:
    if is_xml_spreadsheet(text):
        return xml_sheets(text, file, reading.sheet)
    return {"": page_sheet(text, file)}

"""The rows of a table as the XML of a sheet, made a column at a time.

XlsxWriter does all the rest. Its own way, a cell at a time, takes several times as long, which
comes to half a minute for a large fleet.
"""

import html
import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np

_EXACT_BELOW = 10**15
"""A spreadsheet keeps 15 digits, so a longer whole number, such as an ID, is written as text."""
_DAY_ZERO = datetime(1899, 12, 30)
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What the format writes as _x001F_, and the start of any text that looks like that."""


def is_day(cell: object) -> bool:
    """Whether this is a date that a spreadsheet can hold."""
    return isinstance(cell, date) and cell.year > 1900


def has_time(cell: date) -> bool:
    return isinstance(cell, datetime) and cell.time() != time()


def style_of(cell_format: Any) -> str:
    """The attribute that gives a cell one of XlsxWriter's formats."""
    return f' s="{cell_format._get_xf_index()}"'


def content(cell: Any) -> str:
    """All of a cell's XML that follows its style, or "" if it is empty."""
    if isinstance(cell, float) and math.isfinite(cell):
        return f"><v>{cell:.16G}</v></c>"
    if isinstance(cell, str):
        text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", html.escape(cell, quote=False))
        return text and f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return f' t="b"><v>{int(cell)}</v></c>'
    if is_day(cell):
        moment = datetime.combine(cell, cell.time() if isinstance(cell, datetime) else time())
        return content((moment - _DAY_ZERO) / timedelta(days=1))
    is_number = isinstance(cell, Real) and (
        abs(int(cell)) < _EXACT_BELOW if isinstance(cell, Integral) else math.isfinite(cell)
    )
    return content(float(cell) if is_number else str(cell))


def append_rows(
    sheet: Any,
    first: int,
    columns: Sequence[tuple[Sequence[Any], Sequence[str]]],
    heights: Sequence[float],
) -> None:
    """Add rows from `first`, which counts from 0, to a sheet in the mode `constant_memory`.

    Each column is its cells and their styles. A height of 0 is the usual one.
    """
    from xlsxwriter.utility import xl_col_to_name

    numbers = [str(row) for row in range(first + 1, first + 1 + len(heights))]
    parts = [
        [
            f'<row r="{row}" ht="{height}" customHeight="1">' if height else f'<row r="{row}">'
            for row, height in zip(numbers, heights, strict=True)
        ]
    ]
    for column, (cells, styles) in enumerate(columns):
        letters, each = xl_col_to_name(column), zip(numbers, styles, cells, strict=True)
        parts.append(
            [(rest := content(c)) and f'<c r="{letters}{row}"{s}{rest}' for row, s, c in each]
        )
    # The row that XlsxWriter still holds comes first, and the sheet must know its new size.
    last = first + len(heights) - 1
    sheet._write_single_row(last)
    sheet._check_dimensions(last, max(len(columns) - 1, 0))
    sheet.row_data_fh.write("</row>".join(map("".join, zip(*parts, strict=True))) + "</row>")

"""Write a table of results as CSV or as a formatted workbook.

A file is written whole or not at all, and never over an input. The user's text stays text, so a
spreadsheet never runs it as a formula.
"""

import io
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date, datetime, time
from numbers import Integral, Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt.errors import InputError
from maintopt.files.tables.delimited import FORMULA
from maintopt.files.text import label
from maintopt.numerics import Floats
from maintopt.wording import listed, shown

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_EXACT_BELOW = 10**15
"""A spreadsheet keeps 15 digits, so a longer whole number, such as an ID, is written as text."""
_ROWS_AT_ONCE = 50_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NEEDS_ESCAPING = re.compile(r'[",\r\n\t]|\0\s*[=+\-@]')


def check_output(
    path: str | os.PathLike[str], inputs: Iterable[Path], suffixes: Iterable[str] = TABLE_SUFFIXES
) -> None:
    """Refuse a path that cannot or must not be written. Call it before a long solve."""
    path = Path(path)
    try:
        fault = _fault(path, inputs, tuple(suffixes))
    except (OSError, ValueError, RuntimeError) as error:
        raise _unwritable(path, error) from None
    if fault:
        raise InputError.at(label(path), *fault)


def _fault(path: Path, inputs: Iterable[Path], suffixes: tuple[str, ...]) -> tuple[str, str] | None:
    """What is wrong with a path, if anything, and the remedy."""
    target = path.resolve()
    for source in map(Path, inputs):
        linked = target.exists() and source.exists() and target.samefile(source)
        if linked or target == source.resolve():
            return "this is an input, and would be overwritten.", "Choose another name."
    if target.exists() and not target.is_file():
        return "this is a folder or a device.", "Name a file."
    if path.suffix.lower() not in suffixes:
        return "the name does not say what to write.", f"End it in {listed(suffixes)}."
    if not target.parent.is_dir():
        return f"there is no folder {label(path.parent)}.", "Create it, or choose another."
    if not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
        return "there is no permission to write here.", "Choose another name or folder."
    return None


def _unwritable(path: Path, error: Exception) -> InputError:
    problem = f"it cannot be written ({getattr(error, 'strerror', None) or error})."
    return InputError.at(label(path), problem, "Close it if it is open, or choose another place.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path whose file takes the place of `path` only if all goes well."""
    target = path.resolve()
    scratch = target.with_name(f".maintopt-{secrets.token_hex(8)}{path.suffix}")
    try:
        try:
            scratch.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, scratch)
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except (OSError, UnicodeError) as error:
        raise _unwritable(path, error) from None


def write_table(
    frame: "pd.DataFrame",
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[Path],
    sheets: "Mapping[str, pd.DataFrame] | None" = None,
    first_sheet: str = "assets",
) -> None:
    """Write `frame` as .csv or .xlsx. A workbook has it as `first_sheet`, then `sheets`."""
    path = Path(path)
    check_output(path, inputs)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            _write_csv(frame, scratch)
        else:
            _write_workbook([(first_sheet, frame), *(sheets or {}).items()], scratch, label(path))


def _write_csv(frame: "pd.DataFrame", path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_csv_cell(str(heading)) for heading in frame.columns) + "\r\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[start : start + _ROWS_AT_ONCE]
            columns = [_csv_column(column) for _, column in part.items()]
            file.write("\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n")


def _csv_column(column: "pd.Series") -> list[str]:
    texts, filled = np.full(len(column), "", dtype=object), column.notna().to_numpy()
    given = column[filled]
    cells = (given.astype(str) if column.dtype.kind == "M" else given).tolist()
    words = list(map(str, cells))
    if column.dtype.kind in "OSU" and _NEEDS_ESCAPING.search("\0" + "\0".join(words)):
        words = list(map(_csv_cell, cells))
    if filled.all():
        return words
    texts[filled] = words
    return list(texts)


def _csv_cell(cell: object) -> str:
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    text = f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else str(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write_workbook(sheets: "list[tuple[str, pd.DataFrame]]", path: Path, name: str) -> None:
    """`name` is the file as messages call it. Raises OSError if it cannot be written."""
    import xlsxwriter

    for _, frame in sheets:
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            raise InputError.at(
                name,
                f"{len(frame):,} rows of {frame.shape[1]:,} columns do not fit a sheet.",
                "Write a .csv file instead.",
            )
    options = {"constant_memory": True, "use_zip64": True, "remove_timezone": True}
    # After a failure XlsxWriter leaves its scratch files, and its archive open. So the first go in
    # a folder of ours, and the second, which is small beside the table, is packed in memory.
    archive = io.BytesIO()
    with TemporaryDirectory(prefix="maintopt-", ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(archive, options | {"tmpdir": folder})
        try:
            for title, frame in sheets:
                _SheetWriter(book, title, name).fill(frame)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
    path.write_bytes(archive.getbuffer())


class _SheetWriter:
    def __init__(self, book: Any, title: str, name: str) -> None:
        self.book, self.sheet, self.name = book, book.add_worksheet(title), name
        self.day = book.add_format({"num_format": "yyyy-mm-dd"})
        self.moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})

    def fill(self, frame: "pd.DataFrame") -> None:
        self.sheet.freeze_panes(1, 1)
        if frame.shape[1]:
            self.sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
        for column, (heading, cells) in enumerate(frame.items()):
            self._start_column(column, str(heading), cells)
        filled = frame.notna().to_numpy()
        for row, values in enumerate(frame.itertuples(index=False, name=None), 1):
            for column in np.flatnonzero(filled[row - 1]).tolist():
                self._write(row, column, values[column])

    def _start_column(self, column: int, heading: str, cells: "pd.Series") -> None:
        style, width = None, max((len(str(cell)) for cell in cells.head(200)), default=0)
        if cells.dtype.kind in "fiu":
            pattern, width = _number_format(cells.to_numpy(dtype=float, na_value=np.nan))
            style = self.book.add_format({"num_format": pattern})
        # The filter's button takes some room beside the heading.
        self.sheet.set_column(column, column, min(max(10, width, len(heading) + 2), 60) + 2, style)
        head = self.book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2"})
        self._write_text(0, column, heading, head)

    def _write(self, row: int, column: int, cell: Any) -> None:
        if isinstance(cell, bool | np.bool_):
            self.sheet.write_boolean(row, column, bool(cell))
        elif isinstance(cell, Real) and _fits_a_number(cell):
            self.sheet.write_number(row, column, cell)
        elif isinstance(cell, date) and cell.year > 1900:
            timed = isinstance(cell, datetime) and cell.time() != time()
            self.sheet.write_datetime(row, column, cell, self.moment if timed else self.day)
        elif text := str(cell):
            self._write_text(row, column, text)

    def _write_text(self, row: int, column: int, text: str, style: Any = None) -> None:
        # Excel counts UTF-16 units, of which an emoji takes two.
        if len(text) > _CELL_LENGTH // 2 and (length := _utf16_length(text)) > _CELL_LENGTH:
            raise InputError.at(
                f'{self.name}, sheet "{self.sheet.name}", row {row + 1}, column {column + 1}',
                f"{shown(text)} is too long for a cell. Excel counts {length:,} characters in it, "
                f"and keeps {_CELL_LENGTH:,}.",
                "Shorten it, or write a .csv file instead.",
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup and write it unescaped.
            self.sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            self.sheet.write_string(row, column, text, style)


def _fits_a_number(cell: Any) -> bool:
    if -_EXACT_BELOW < cell < _EXACT_BELOW:
        return True
    return not isinstance(cell, Integral) and math.isfinite(cell)


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _number_format(numbers: Floats) -> tuple[str, int]:
    """A format that shows four digits of the smallest number, and the width that it needs."""
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not sizes.size:
        return "General", 1
    if sizes.min() < 1e-5 or sizes.max() >= 1e12:
        return "0.000E+00", 10
    if (sizes % 1 == 0).all():
        # Years and IDs take no thousands separator.
        return "0", len(f"{sizes.max():.0f}") + 1
    decimals = max(0, 3 - math.floor(math.log10(sizes.min())))
    pattern = "#,##0" + ("." + "0" * decimals if decimals else "")
    return pattern, len(f"-{sizes.max():,.{decimals}f}")

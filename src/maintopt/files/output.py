"""Write a table of results: whole or not at all, never over an input, and with text as text."""

import math
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt.errors import InputError
from maintopt.files.text import label
from maintopt.plan.wording import listed, shown

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r])")


def check_output(
    path: str | os.PathLike[str], inputs: Iterable[Path], suffixes: Iterable[str] = TABLE_SUFFIXES
) -> None:
    """Refuse a path that cannot or must not be written. Call it before a long solve."""
    path, suffixes = Path(path), tuple(suffixes)
    try:
        fault = _fault(path, inputs, suffixes)
    except (OSError, ValueError, RuntimeError) as error:
        fault = _unwritable(error)
    if fault:
        raise InputError(f"{label(path)}: {fault}")


def _fault(path: Path, inputs: Iterable[Path], suffixes: tuple[str, ...]) -> str | None:
    target = path.resolve()
    for source in map(Path, inputs):
        linked = target.exists() and source.exists() and target.samefile(source)
        if linked or target == source.resolve():
            return "this is an input, and would be overwritten. Choose another name."
    if target.exists() and not target.is_file():
        return "this is a folder or a device. Name a file."
    if path.suffix.lower() not in suffixes:
        return f"the name does not say what to write. End it in {listed(suffixes)}."
    if not target.parent.is_dir():
        return f"there is no folder {label(path.parent)}. Create it, or choose another."
    if not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
        return "there is no permission to write here. Choose another name or folder."
    return None


def _unwritable(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or error
    return f"it cannot be written ({reason}). Close it if it is open, or choose another place."


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path whose file takes the place of `path` only if all goes well."""
    target = path.resolve()
    scratch = target.with_name(f".maintopt-{secrets.token_hex(8)}{path.suffix}")
    try:
        scratch.touch(exist_ok=False)
        try:
            if target.exists():
                shutil.copymode(target, scratch)
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{label(path)}: {_unwritable(error)}") from None


def write_table(
    frame: "pd.DataFrame",
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[Path],
    sheets: "Mapping[str, pd.DataFrame] | None" = None,
) -> None:
    """Write `frame` as .csv or .xlsx. A workbook has it as "assets", followed by `sheets`."""
    path = Path(path)
    check_output(path, inputs)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            _write_csv(frame, scratch)
        else:
            _write_workbook([("assets", frame), *(sheets or {}).items()], scratch, label(path))


def _defused(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _write_csv(frame: "pd.DataFrame", path: Path) -> None:
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OSU":
            cells = frame.iloc[:, position].to_numpy(dtype=object)
            safe.isetitem(position, np.fromiter(map(_defused, cells), object, len(cells)))
    safe.columns = [_defused(heading) for heading in frame.columns]
    # With any other line end, a carriage return inside a cell would go unquoted.
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")


def _write_workbook(sheets: "list[tuple[str, pd.DataFrame]]", path: Path, name: str) -> None:
    import xlsxwriter

    for _, frame in sheets:
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            raise InputError(
                f"{name}: {len(frame):,} rows of {frame.shape[1]:,} columns do not fit a sheet. "
                "Write a .csv file instead."
            )
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
            bold = book.add_format({"bold": True, "bottom": 1})
            for title, frame in sheets:
                _fill_sheet(book.add_worksheet(title), frame, bold, name)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise InputError(f"{name}: {_unwritable(error)}") from None


def _fill_sheet(sheet: Any, frame: "pd.DataFrame", bold: Any, name: str) -> None:
    sheet.freeze_panes(1, 0)
    for column, (heading, cells) in enumerate(frame.head(200).items()):
        texts = [heading, *(cell for cell in cells if isinstance(cell, str))]
        sheet.set_column(column, column, min(max(10, *(len(str(t)) for t in texts)), 60) + 2)
        _write_text(sheet, 0, column, str(heading), name, bold)
    filled = frame.notna().to_numpy()
    for row, cells in enumerate(frame.itertuples(index=False, name=None), 1):
        for column in np.flatnonzero(filled[row - 1]).tolist():
            cell = cells[column]
            if isinstance(cell, bool | np.bool_):
                sheet.write_boolean(row, column, bool(cell))
            elif isinstance(cell, Real) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif text := str(cell):
                _write_text(sheet, row, column, text, name)


def _write_text(sheet: Any, row: int, column: int, text: str, name: str, style: Any = None) -> None:
    if len(text) > _CELL_LENGTH:
        raise InputError(
            f"{name}: {shown(text)} is too long for a cell. Write a .csv file instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text, style)

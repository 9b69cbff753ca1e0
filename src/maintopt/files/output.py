"""Write a table of results as CSV or as a formatted workbook.

A file is written whole or not at all, and never over an input. The user's text stays text, so a
spreadsheet never runs it as a formula.
"""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from maintopt.errors import InputError
from maintopt.files.text import FORMULA, label
from maintopt.files.xlsx import Layout, write_workbook
from maintopt.numerics import Floats
from maintopt.wording import listed

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx")
EVENT_SUFFIXES = (".ics",)
_ROWS_AT_ONCE = 10_000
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
    if path.suffix.lower() in EVENT_SUFFIXES and suffixes == TABLE_SUFFIXES:
        return (
            "only a calendar has dated jobs to write as events.",
            f"Use `maintopt calendar`, or end the name in {listed(suffixes)}.",
        )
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
    layouts: Mapping[str, Layout] | None = None,
) -> None:
    """Write `frame` as .csv or .xlsx. A workbook has it as `first_sheet`, then `sheets`.

    `layouts` has what stands around the table on some of those sheets.
    """
    path = Path(path)
    check_output(path, inputs)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            _write_csv(frame, scratch)
        else:
            every = [(first_sheet, frame), *(sheets or {}).items()]
            write_workbook(every, layouts or {}, scratch, label(path))


def _write_csv(frame: "pd.DataFrame", path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_csv_cell(str(heading)) for heading in frame.columns) + "\r\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[start : start + _ROWS_AT_ONCE]
            columns = [_csv_column(column) for _, column in part.items()]
            file.write("\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n")


def _csv_column(column: "pd.Series") -> list[str]:
    if column.dtype == np.float64:
        return _csv_numbers(column.to_numpy())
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


def _csv_numbers(numbers: Floats) -> list[str]:
    """As `repr` writes them, with NaN left empty. orjson finds the same digits far sooner."""
    import orjson

    words = orjson.dumps(numbers.tolist()).decode()[1:-1].replace("null", "").split(",")
    # It has no infinity, and its own way with exponents.
    size = np.abs(numbers)
    rows = np.flatnonzero((size >= 1e16) | ((size < 1e-4) & (size > 0)))
    for row, number in zip(rows.tolist(), numbers[rows].tolist(), strict=True):
        words[row] = repr(number)
    return words


def _csv_cell(cell: object) -> str:
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    text = f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else str(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

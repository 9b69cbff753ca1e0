"""From what users write to numbers, names and codes."""

import os
from collections.abc import Collection
from datetime import datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Floats
from maintopt.plan.keys import plain
from maintopt.plan.mistakes import Mask
from maintopt.plan.wording import shown

Cells = NDArray[Any]

# Marks for a value that was written but could not be read. Its mistake has been noted, and the
# later checks neither use it nor miss it.
UNREADABLE = -np.inf
UNKNOWN = -1
# The code of a law or policy that was not written.
UNSTATED = -2


def as_number(value: object) -> float:
    """The value if it is a number; UNREADABLE for a boolean, text, NaN or anything else."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return UNREADABLE
    try:
        number = float(value)
    except (OverflowError, TypeError, ValueError):
        return UNREADABLE
    return UNREADABLE if number != number else number


def not_a_number(value: object) -> str:
    """Why `value` was refused, and the way out."""
    if isinstance(value, str) and np.isfinite(_parsed(value)):
        return f"{shown(value)} is text, not a number. Remove the quotation marks."
    if isinstance(value, str) and any(map(str.isdigit, value)):
        return (
            f"{shown(value)} is not a number. Write it like 1250.5: with a decimal point, and "
            "no unit or thousands separator."
        )
    return f"{shown(value)} is not a finite number. Give one, or leave it out if it does not apply."


def written(cells: Cells) -> Mask:
    """Which cells of a table's column hold something."""
    import pandas as pd

    filled = ~pd.isna(cells)
    if cells.dtype == object:
        filled[filled] = [not isinstance(c, str) or c.strip() != "" for c in cells[filled]]
    return filled


def column_numbers(cells: Cells) -> Floats:
    """A table's column as numbers, NaN where empty. A number written as text counts."""
    if cells.dtype.kind in "fiu":
        return cells.astype(np.float64)
    if _all_text(cells) and "_" not in "".join(cells):
        numbers, filled = np.full(len(cells), np.nan), cells != ""
        try:
            parsed = cells[filled].astype(np.float64)
        except ValueError:
            pass
        else:
            numbers[filled] = np.where(np.isnan(parsed), UNREADABLE, parsed)
            return numbers
    numbers, filled = np.full(len(cells), np.nan), written(cells)
    numbers[filled] = [_parsed(c) if isinstance(c, str) else as_number(c) for c in cells[filled]]
    return numbers


def column_names(cells: Cells) -> NDArray[np.object_]:
    """A table's column as names, "" where empty."""
    if _all_text(cells):
        return np.fromiter(map(str.strip, cells), dtype=object, count=len(cells))
    names, filled = np.full(len(cells), "", dtype=object), written(cells)
    names[filled] = [_name(cell) for cell in cells[filled]]
    return names


def column_texts(cells: Cells) -> NDArray[np.object_]:
    """As `column_names`, but a DataFrame stays the object that it is."""
    if _all_text(cells) or cells.dtype != object:
        return column_names(cells)
    frames = np.fromiter((hasattr(cell, "columns") for cell in cells), bool, len(cells))
    texts = cells.copy()
    texts[~frames] = column_names(cells[~frames])
    return texts


def column_codes(cells: Cells, choices: Collection[str]) -> NDArray[np.int8]:
    """Each cell's position among `choices`, or UNSTATED, or UNKNOWN."""
    import pandas as pd

    positions, words = pd.factorize(cells if _all_text(cells) else column_names(cells))
    codes = {"": UNSTATED} | {choice: code for code, choice in enumerate(choices)}
    return np.array([codes.get(plain(word), UNKNOWN) for word in words], np.int8)[positions]


def _all_text(cells: Cells) -> bool:
    from pandas.api.types import infer_dtype

    return bool(infer_dtype(cells, skipna=False) == "string")


def _parsed(text: str) -> float:
    try:
        # Python would read "1_5" as 15.
        return UNREADABLE if "_" in text else as_number(float(text))
    except ValueError:
        return UNREADABLE


def _name(cell: object) -> str:
    # pandas turns a column of whole numbers with a gap into floats.
    whole = isinstance(cell, float) and cell.is_integer()
    if whole or (isinstance(cell, Integral) and not isinstance(cell, bool)):
        return str(int(cell))  # type: ignore[call-overload]
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(os.fspath(cell) if isinstance(cell, os.PathLike) else cell).strip()

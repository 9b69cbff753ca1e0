"""Turns the values and cells that users write into numbers, names and codes."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime, time
from decimal import Decimal
from itertools import repeat
from numbers import Integral, Real
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from maintopt.errors import Mistake, option
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.numerals import Numerals, is_numeral
from maintopt.plan.keys import WORDS, plain
from maintopt.validation import ValidationErrors
from maintopt.wording import shown

Cells = NDArray[Any]

# Marks for a value that was written but could not be read. Its mistake has been noted, and the
# later checks neither use it nor miss it.
UNREADABLE = -np.inf
UNKNOWN = -1
# The code of a law or policy that was not written.
UNSTATED = -2
# The code of law = "best", which a fit to the records settles.
BEST = -3

_YES_OR_NO = ("false", "true", "no", "yes", "n", "y", "0", "1")

NO_SAVED_VALUE = "#NO_SAVED_VALUE"
"""The text that stands for a formula whose value was not saved with the workbook."""
_ERROR = re.compile(
    rf"{NO_SAVED_VALUE}|Err:\d{{3}}|#(?:N/A|NV|N/D|N/B|ERROR!?|GETTING_DATA|##+|DIV/0!"
    r"|[¡¿]?[^\W\d]{3,12}[!?])"
)
"""The errors of spreadsheets, such as #REF!, in any language. A tag such as #12 is none."""
ERROR_CELL = (
    "is an error such as #N/A, or a formula without a saved value.",
    "Mend the cell in the spreadsheet, and save the file from there.",
)
"""What follows such a cell in a message, and the remedy."""


class InvalidValue(ValueError):
    """What is wrong with a value, and the remedy. The code that catches it knows the place."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.problem, self.remedy = problem, remedy

    def at(self, place: str, key: str | None = None, value: object = None) -> Mistake:
        return Mistake(place, self.problem, self.remedy, key, value)


def note_invalid(
    errors: ValidationErrors,
    where: Flags,
    key: str,
    cells: Cells,
    fault: Callable[[int], InvalidValue],
) -> None:
    """Add the cells in the rows `where` to `errors`. `fault` says what is wrong in a row."""
    errors.add(where, key, lambda row: fault(row).problem, lambda row: fault(row).remedy, cells)


def is_list(value: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def as_number(value: object) -> float:
    """The value if it is a number; UNREADABLE for a boolean, text, NaN or anything else."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return UNREADABLE
    try:
        number = float(value)
    except (OverflowError, TypeError, ValueError):
        return UNREADABLE
    return UNREADABLE if number != number else number


def not_a_number(value: object) -> InvalidValue:
    """Why a value of a plan file or of Python is not a number."""
    if isinstance(value, str) and np.isfinite(_parsed(value)):
        return InvalidValue(f"{shown(value)} is text, not a number.", "Remove the quotation marks.")
    if isinstance(value, str) and any(map(str.isdigit, value)):
        return InvalidValue(
            f"{shown(value)} is not a number.",
            "Write it like 1250.5: with a decimal point, and no unit or thousands separator.",
        )
    return InvalidValue(
        f"{shown(value)} is not a finite number.", "Give one, or leave it out if it does not apply."
    )


def not_a_numeral(cell: object) -> InvalidValue:
    """Why the cell of a table is not a number."""
    if isinstance(cell, str) and cell.startswith(("#", "Err:")):
        return error_in(cell)
    if isinstance(cell, str) and is_numeral(cell) and re.search("[.,]", cell):
        return InvalidValue(
            f"{shown(cell)} does not fit the decimal mark of the table.",
            f"Use one mark throughout, and check the option {option('decimal')} if you set it.",
        )
    return not_a_number(cell)


def error_in(cell: object) -> InvalidValue:
    return InvalidValue(f"{shown(cell)} {ERROR_CELL[0]}", ERROR_CELL[1])


def is_error(cell: object) -> bool:
    """Whether a cell holds a spreadsheet's error, or a formula whose value was not saved."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def error_cells(texts: Cells) -> Flags:
    """`is_error` for a column of names or other stripped text."""
    joined = "\0" + "\0".join((texts if _all_text(texts) else texts[_is_text(texts)]).tolist())
    # A search for one character is fifty times as fast as one for several.
    if not ("#" in joined and "\0#" in joined) and not (":" in joined and "\0Err:" in joined):
        return np.zeros(len(texts), bool)
    return np.fromiter(map(is_error, texts), bool, len(texts))


def written(cells: Cells) -> Flags:
    """Which cells of a table's column hold something."""
    import pandas as pd

    filled = ~pd.isna(cells)
    if cells.dtype == object:
        text = _is_text(cells)
        filled[text] = np.fromiter(map(bool, map(str.strip, cells[text])), bool)
    return filled


class NumberColumn:
    """A table's column, whose text is ready to be read under either decimal mark."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.text_rows = np.flatnonzero(_is_text(cells))
        self.numerals = Numerals(cells[self.text_rows].tolist())

    def values(self, decimal: str) -> Floats:
        """NaN where empty."""
        import pandas as pd

        cells = self.cells
        if cells.dtype.kind in "fiu":
            return cells.astype(np.float64)
        numbers = np.full(len(cells), np.nan)
        numbers[self.text_rows] = self.numerals.values(decimal)
        if len(self.text_rows) < len(cells):
            rest = ~pd.isna(cells)
            rest[self.text_rows] = False
            are_floats = pd.api.types.infer_dtype(cells[rest]) == "floating"
            numbers[rest] = cells[rest] if are_floats else list(map(as_number, cells[rest]))
        return numbers


def column_numbers(cells: Cells, decimal: str = "point") -> Floats:
    """A table's column as numbers, NaN where empty. A number written as text counts."""
    return NumberColumn(cells).values(decimal)


def column_names(cells: Cells) -> NDArray[np.object_]:
    """A table's column as names, "" where empty."""
    if _all_text(cells):
        return np.fromiter(map(str.strip, cells.tolist()), dtype=object, count=len(cells))
    names, filled = np.full(len(cells), "", dtype=object), written(cells)
    if cells.dtype.kind in "iu":
        names[:] = list(map(str, cells.tolist()))
    else:
        names[filled] = list(map(str.strip if _all_text(cells[filled]) else _name, cells[filled]))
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
    codes = {"": UNSTATED} | {choice.replace("_", ""): code for code, choice in enumerate(choices)}
    found = [codes.get(plain(word).replace("_", "") or word.strip(), UNKNOWN) for word in words]
    return np.array(found, np.int8)[positions]


def column_words(cells: Cells, key: str) -> Floats:
    """A column of one of the keys in `WORDS` as 0 or 1; NaN where empty, or else UNREADABLE."""
    words = _YES_OR_NO if WORDS[key] == (False, True) else tuple(map(str, WORDS[key]))
    codes = column_codes(cells, words)
    return np.select([codes == UNSTATED, codes == UNKNOWN], [np.nan, UNREADABLE], codes % 2)


def not_a_word(cell: object, key: str) -> InvalidValue:
    no, yes = (shown(w) if isinstance(w, str) else str(w).lower() for w in WORDS[key])
    return InvalidValue(f"{shown(cell)} is neither {no} nor {yes}.", "Write one of them.")


def _is_text(cells: Cells) -> Flags:
    if cells.dtype != object:
        return np.full(len(cells), cells.dtype.kind == "U")
    if _all_text(cells):
        return np.ones(len(cells), bool)
    return np.fromiter(map(isinstance, cells, repeat(str)), bool, len(cells))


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

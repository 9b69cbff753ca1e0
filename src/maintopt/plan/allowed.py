"""`allowed_intervals`: the only intervals at which an asset may be maintained."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Floats
from maintopt.plan.cells import UNREADABLE, Cells, as_number, not_a_number
from maintopt.plan.table import AssetTable
from maintopt.plan.wording import shown

KEY = "allowed_intervals"
_SMALLEST, _LARGEST = 1e-100, 1e100
_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_list(value: object) -> tuple[float, ...]:
    """A list of intervals in rising order. Raises ValueError, with the remedy, for all else."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise ValueError(f"{shown(value)} is not a list. Write it as in [4, 13, 26].")
    if not (entries := list(value)):
        raise ValueError("the list is empty. Give at least one interval, or leave it out.")
    for entry in entries:
        if (number := as_number(entry)) == UNREADABLE:
            raise ValueError(not_a_number(entry))
        if not _SMALLEST <= number <= _LARGEST:
            raise ValueError(
                f"{shown(entry)} is out of range. Each interval must be finite and above 0."
            )
    return tuple(sorted({float(entry) for entry in entries}))


def read_cell(cell: object, decimal: str | None) -> tuple[float, ...]:
    """As `read_list`, for a cell such as "4; 13; 26". `decimal` is the mark, if it is known."""
    if not isinstance(cell, str):
        return read_list(cell if isinstance(cell, Iterable) else [cell])
    words = [word for word in re.split(r"[;|\s]+|,\s", cell.strip(" []()")) if word]
    if len(words) == 1 and cell.count(",") > 1 and not re.search(r",0|,\d{3}\b", cell):
        words = words[0].split(",")
    return read_list([_number(word, decimal) for word in words])


def _number(word: str, decimal: str | None) -> float:
    foreign = "." if decimal == "comma" else ","
    if foreign in word or (decimal is None and _TWO_WAYS.fullmatch(word)):
        raise ValueError(
            f"{shown(word)} is ambiguous. Separate intervals as in 4; 13; 26, with no thousands "
            "separator. If that is a decimal mark, add --decimal comma or --decimal point."
        )
    if not _NUMERAL.fullmatch(digits := word.replace(",", ".")):
        raise ValueError(f"{shown(word)} is not a number. Write the cell as in 4; 13; 26.")
    return float(digits)


def read_column(
    cells: Cells, in_table: bool, decimal: str | None
) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
    """Each asset's tuple, and what is wrong with its cell. Both are "" where there is none."""
    import pandas as pd

    try:
        place, distinct = pd.factorize(cells)
    except TypeError:  # Lists cannot be hashed.
        place, distinct = np.where(pd.isna(cells), -1, np.arange(len(cells))), cells
    # An empty cell has the place -1, which is the spare last entry.
    lists, faults = np.full((2, len(distinct) + 1), "", dtype=object)
    for number, cell in enumerate(distinct):
        if in_table and isinstance(cell, str) and not cell.strip():
            continue
        try:
            lists[number] = read_cell(cell, decimal) if in_table else read_list(cell)
        except ValueError as error:
            faults[number] = str(error)
    return lists[place], faults[place]


def restricted(table: AssetTable) -> NDArray[np.bool_]:
    """Which assets have allowed intervals."""
    return table.texts[KEY].astype(bool) if KEY in table.texts else np.zeros(len(table), bool)


def with_lists(table: AssetTable, lists: NDArray[np.object_]) -> AssetTable:
    """The table with these tuples, of which "" stands for none."""
    texts = {key: column for key, column in table.texts.items() if key != KEY}
    texts |= {KEY: lists} if lists.astype(bool).any() else {}
    return AssetTable(**{**vars(table), "texts": texts})


def with_default(table: AssetTable, default: tuple[float, ...] | None) -> AssetTable:
    """The table with `default` for each asset that has no list, and an interval to choose."""
    if default is None:
        return table
    lists = table.texts.get(KEY, np.full(len(table), "", dtype=object)).copy()
    lists[~restricted(table) & np.isnan(table["repair_interval"])] = np.fromiter([default], object)
    return with_lists(table, lists)


def as_matrix(lists: NDArray[np.object_]) -> Floats:
    """One column an asset, with its intervals in rising order and then NaN."""
    import pandas as pd

    place, distinct = pd.factorize(lists)
    matrix = np.full((max(1, *map(len, distinct)), len(distinct)), np.nan)
    for column, intervals in enumerate(distinct):
        matrix[: len(intervals), column] = tuple(intervals)
    return matrix[:, place]

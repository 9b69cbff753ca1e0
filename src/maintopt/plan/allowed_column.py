"""Each asset's `allowed_intervals`, from a list or from a table's cell."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from maintopt.errors import InputError
from maintopt.plan.allowed import KEY, read_list, restricted, with_lists
from maintopt.plan.columns.cells import Cells
from maintopt.plan.columns.headings import split_heading
from maintopt.plan.columns.measures import TimeUnit
from maintopt.plan.columns.sheet import Table
from maintopt.plan.mistakes import ValidationErrors
from maintopt.plan.table import AssetTable
from maintopt.units import HOURS, same_time_unit, time_unit_named
from maintopt.wording import shown

_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def with_column(
    assets: AssetTable,
    cells: Cells,
    mistakes: ValidationErrors,
    source: Table | None = None,
    factor: float = 1.0,
) -> AssetTable:
    """The assets with these lists, times `factor`. Text is read only from a `source` table."""
    lists, faults = _read_column(cells, source, factor)
    mistakes.add(faults != "", KEY, lambda row: faults[row])
    return with_lists(assets, lists)


def listed_in_table(
    assets: AssetTable,
    table: Table,
    heading: str,
    time_unit: TimeUnit | None,
    mistakes: ValidationErrors,
) -> tuple[AssetTable, TimeUnit | None]:
    """The assets with this column's lists, and the table's unit of time once it is counted in."""
    cells, place = dict(table.columns)[heading], table.rows.heading(heading)
    if (unit := split_heading(heading)[1]) is None:
        return with_column(assets, cells, mistakes, table), time_unit
    common = time_unit or TimeUnit(table.reading.convert_to or time_unit_named(unit) or unit, place)
    factor = 1.0
    if not same_time_unit(unit, common.name):
        hours = [HOURS.get(time_unit_named(name) or "") for name in (unit, common.name)]
        if not (table.reading.convert_to and hours[0] and hours[1]):
            raise InputError(
                f"{place}: it is in {shown(unit)}, but the table is in {shown(common.name)}. "
                "Convert the column, or add --convert-to with a unit of time."
            )
        factor = hours[0] / hours[1]
    assets = with_column(assets, cells, mistakes, table, factor)
    return assets, common if restricted(assets).any() else time_unit


def _read_cell(cell: object, decimal: str | None) -> tuple[float, ...]:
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


def _read_column(
    cells: Cells, source: Table | None, factor: float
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
        if source and isinstance(cell, str) and not cell.strip():
            continue
        try:
            found = _read_cell(cell, source.reading.decimal) if source else read_list(cell)
            lists[number] = tuple(factor * interval for interval in found)
        except ValueError as error:
            faults[number] = str(error)
    return lists[place], faults[place]

"""`allowed_intervals`: the only intervals at which an asset may be maintained."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Floats
from maintopt.plan.columns.cells import Cells, InvalidValue, is_list, note_invalid
from maintopt.plan.columns.headings import TimeUnit, split_heading
from maintopt.plan.columns.sheet import Table
from maintopt.plan.settings import Locate, read_number, read_section
from maintopt.plan.table import AssetTable
from maintopt.policies import POLICIES
from maintopt.units import convert_time, length_in_words, same_time_unit, time_unit_named
from maintopt.validation import LARGEST, MOST_LISTED, SMALLEST, ValidationErrors
from maintopt.wording import shown

KEY = "allowed_intervals"
_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_list(value: object) -> tuple[float, ...]:
    """A list of intervals in rising order. Raises InvalidValue for anything else."""
    if not is_list(value):
        raise InvalidValue(f"{shown(value)} is not a list.", "Write it as in [4, 13, 26].")
    if not (entries := list(value)):
        raise InvalidValue("the list is empty.", "Give at least one interval, or leave it out.")
    usable = {
        read_number(entry, lambda x: SMALLEST <= x <= LARGEST, "finite and above 0")
        for entry in entries
    }
    return tuple(sorted(usable))


def restricted(table: AssetTable) -> NDArray[np.bool_]:
    """Which assets have allowed intervals."""
    return table.texts[KEY] != "" if KEY in table.texts else np.zeros(len(table), bool)


def _with_lists(table: AssetTable, lists: NDArray[np.object_]) -> AssetTable:
    """The table with these tuples, of which "" stands for none."""
    texts = {key: column for key, column in table.texts.items() if key != KEY}
    texts |= {KEY: lists} if (lists != "").any() else {}
    return replace(table, texts=texts)


def read_default(
    table: AssetTable, settings: Mapping[str, object], locate: Locate
) -> tuple[AssetTable, tuple[float, ...] | None, list[Mistake]]:
    """The table with the plan's own list filled in, that list, and the mistakes.

    The plan's list goes to each asset that has none of its own, and has an interval to choose.
    """
    valid, mistakes = read_section({KEY: settings.get(KEY)}, {KEY: read_list}, "", locate)
    fixed = ~np.isnan(table.given_interval)
    for row in np.flatnonzero(restricted(table) & fixed)[:MOST_LISTED].tolist():
        keys = (policy.given_interval_key for policy in POLICIES.values())
        key = next(key for key in keys if key and not np.isnan(table[key][row]))
        problem = f"{key} already fixes the interval."
        mistakes.append(Mistake(table.place(row, KEY), problem, "Remove one of them.", KEY))
    if (default := valid.get(KEY)) is not None:
        lists = table.text(KEY).copy()
        lists[~restricted(table) & ~fixed] = np.fromiter([default], object)
        table = _with_lists(table, lists)
    return table, default, mistakes


def as_matrix(lists: NDArray[np.object_]) -> Floats:
    """One column an asset, with its intervals in rising order and then NaN."""
    import pandas as pd

    place, distinct = pd.factorize(lists)
    matrix = np.full((max(1, *map(len, distinct)), len(distinct)), np.nan)
    for column, intervals in enumerate(distinct):
        matrix[: len(intervals), column] = tuple(intervals)
    return matrix[:, place]


def with_column(
    assets: AssetTable,
    cells: Cells,
    mistakes: ValidationErrors,
    source: Table | None = None,
    factor: float = 1.0,
    unit: str = "",
) -> AssetTable:
    """The assets with these lists, times `factor`. Text is read only from a `source` table.

    `unit` is that of the plain numbers, to which an entry such as "Quarterly" is converted.
    """
    lists, faults = _read_column(cells, source, factor, unit)
    note_invalid(mistakes, faults != "", KEY, cells, faults.__getitem__)
    return _with_lists(assets, lists)


def listed_in_table(
    assets: AssetTable,
    table: Table,
    heading: str,
    time_unit: TimeUnit | None,
    mistakes: ValidationErrors,
    plan_unit: str,
) -> tuple[AssetTable, TimeUnit | None]:
    """The assets with this column's lists, and the table's unit of time, which it may supply."""
    cells, place = dict(table.columns)[heading], table.rows.heading(heading)
    if (unit := split_heading(heading)[1]) is None:
        unit = time_unit.name if time_unit else plan_unit
        return with_column(assets, cells, mistakes, table, unit=unit), time_unit
    common = time_unit or TimeUnit(table.reading.convert_to or time_unit_named(unit) or unit, place)
    factor = convert_time(1.0, unit, common.name)
    if factor is None or not (table.reading.convert_to or same_time_unit(unit, common.name)):
        raise InputError.at(
            place,
            f"it is in {shown(unit)}, but the table is in {shown(common.name)}.",
            f"Convert the column, or add {option('convert_to')} with a unit of time.",
            KEY,
        )
    assets = with_column(assets, cells, mistakes, table, factor, unit)
    return assets, common if restricted(assets).any() else time_unit


def _read_cell(cell: object, decimal: str | None, unit: str) -> tuple[float, ...]:
    """As `read_list`, for a cell such as "4; 13; 26". `decimal` is the mark, if it is known."""
    if not isinstance(cell, str):
        return read_list(cell if isinstance(cell, Iterable) else [cell])
    entries = re.split(r"[;|]|,(?!\d)|(?<=[^\W\d]),", cell.strip(" []()"))
    if all(lengths := [length_in_words(entry) for entry in entries if entry.strip()]) and lengths:
        return read_list([_in_unit(*length, unit, decimal) for length in filter(None, lengths)])
    words = [word for word in re.split(r"[;|\s]+|,\s", cell.strip(" []()")) if word]
    if len(words) == 1 and cell.count(",") > 1 and not re.search(r",0|,\d{3}\b", cell):
        words = words[0].split(",")
    return read_list([_number(word, decimal) for word in words])


def _in_unit(amount: str, own: str, unit: str, decimal: str | None) -> float:
    if (length := convert_time(_number(amount, decimal), own, unit)) is None:
        raise InvalidValue(
            f"{amount} {own} cannot be put in the plan's unit of time.",
            "Write plain numbers." if unit else f"State it, as in {option('time_unit', 'h')}.",
        )
    return length


def _number(word: str, decimal: str | None) -> float:
    foreign = "." if decimal == "comma" else ","
    if foreign in word or (decimal is None and _TWO_WAYS.fullmatch(word)):
        raise InvalidValue(
            f"{shown(word)} is ambiguous.",
            "Separate intervals as in 4; 13; 26, with no thousands separator. If that is a decimal "
            f"mark, add {option('decimal', 'comma')} or {option('decimal', 'point')}.",
        )
    if not _NUMERAL.fullmatch(digits := word.replace(",", ".")):
        raise InvalidValue(f"{shown(word)} is not a number.", "Write the cell as in 4; 13; 26.")
    return float(digits)


def _read_column(
    cells: Cells, source: Table | None, factor: float, unit: str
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
            found = _read_cell(cell, source.reading.decimal, unit) if source else read_list(cell)
            lists[number] = tuple(factor * interval for interval in found)
        except InvalidValue as error:
            faults[number] = error
    return lists[place], faults[place]

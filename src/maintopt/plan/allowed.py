"""`allowed_intervals`: the only intervals at which an asset may be maintained."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Floats
from maintopt.plan.columns.cells import UNREADABLE, as_number, is_list, not_a_number
from maintopt.plan.mistakes import MOST_LISTED
from maintopt.plan.settings import LARGEST, SMALLEST, Locate
from maintopt.plan.table import AssetTable
from maintopt.wording import shown

KEY = "allowed_intervals"


def read_list(value: object) -> tuple[float, ...]:
    """A list of intervals in rising order. Raises ValueError, with the remedy, for all else."""
    if not is_list(value):
        raise ValueError(f"{shown(value)} is not a list. Write it as in [4, 13, 26].")
    if not (entries := list(value)):
        raise ValueError("the list is empty. Give at least one interval, or leave it out.")
    for entry in entries:
        if (number := as_number(entry)) == UNREADABLE:
            raise ValueError(not_a_number(entry))
        if not SMALLEST <= number <= LARGEST:
            raise ValueError(
                f"{shown(entry)} is out of range. Each interval must be finite and above 0."
            )
    return tuple(sorted({float(entry) for entry in entries}))


def restricted(table: AssetTable) -> NDArray[np.bool_]:
    """Which assets have allowed intervals."""
    return table.texts[KEY] != "" if KEY in table.texts else np.zeros(len(table), bool)


def with_lists(table: AssetTable, lists: NDArray[np.object_]) -> AssetTable:
    """The table with these tuples, of which "" stands for none."""
    texts = {key: column for key, column in table.texts.items() if key != KEY}
    texts |= {KEY: lists} if (lists != "").any() else {}
    return replace(table, texts=texts)


def read_default(
    table: AssetTable, settings: Mapping[str, object], locate: Locate
) -> tuple[AssetTable, tuple[float, ...] | None, list[str]]:
    """The table with the plan's own list filled in, that list, and the mistakes."""
    if settings.get(KEY) is None:
        return table, None, _clashes(table)
    try:
        default = read_list(settings[KEY])
    except ValueError as error:
        return table, None, [f"{locate(KEY)}: {error}", *_clashes(table)]
    return _with_default(table, default), default, _clashes(table)


def _with_default(table: AssetTable, default: tuple[float, ...]) -> AssetTable:
    """The table with `default` for each asset that has no list, and an interval to choose."""
    lists = table.texts.get(KEY, np.full(len(table), "", dtype=object)).copy()
    lists[~restricted(table) & np.isnan(table["repair_interval"])] = np.fromiter([default], object)
    return with_lists(table, lists)


def _clashes(table: AssetTable) -> list[str]:
    """The assets that have a list, but no interval to choose."""
    rows = np.flatnonzero(restricted(table) & ~np.isnan(table["repair_interval"]))
    return [
        f"{table.place(row, KEY)}: repair_interval already fixes the interval. Remove one of them."
        for row in rows[:MOST_LISTED].tolist()
    ]


def as_matrix(lists: NDArray[np.object_]) -> Floats:
    """One column an asset, with its intervals in rising order and then NaN."""
    import pandas as pd

    place, distinct = pd.factorize(lists)
    matrix = np.full((max(1, *map(len, distinct)), len(distinct)), np.nan)
    for column, intervals in enumerate(distinct):
        matrix[: len(intervals), column] = tuple(intervals)
    return matrix[:, place]

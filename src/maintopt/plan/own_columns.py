"""The columns of assets that the options of records name, such as a group or a covariate."""

import numpy as np

from maintopt.numerics import Floats
from maintopt.plan.columns.cells import Cells, as_number, written
from maintopt.plan.keys import plain
from maintopt.plan.raw_assets import RawAssets


def own_column(raw: RawAssets, heading: str) -> Cells | None:
    """The cells as they were written, in a table's column or an entry's key, if there are any."""
    source = dict(raw.source.columns) if raw.source else {}
    in_table, in_entries = _like(heading, source), _like(heading, raw.table.extra)
    if in_table is None and in_entries is None:
        return None
    cells = np.full(len(raw.table), None, object)
    if in_entries is not None:
        cells[:] = raw.table.extra[in_entries]
    return cells if in_table is None else _with_rows(raw, cells, source[in_table])


def own_numbers(raw: RawAssets, heading: str) -> Floats:
    """Such a column as numbers: NaN where it is empty, and UNREADABLE where it holds no number."""
    numbers = np.full(len(raw.table), np.nan)
    if (cells := own_column(raw, heading)) is None:
        return numbers
    given = written(cells) & ((raw.table.table_rows < 0) | (raw.source is None))
    numbers[given] = list(map(as_number, cells[given]))
    if raw.source and (in_table := _like(heading, dict(raw.source.columns))):
        return _with_rows(raw, numbers, raw.source.numbers([in_table])[in_table])
    return numbers


def _like(heading: str, columns: dict[str, Cells]) -> str | None:
    return next((other for other in columns if plain(other) == plain(heading)), None)


def _with_rows(raw: RawAssets, cells: np.ndarray, column: np.ndarray) -> np.ndarray:
    position = raw.table.table_rows
    cells[position >= 0] = column[position[position >= 0]]
    return cells

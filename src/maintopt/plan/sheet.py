"""A user's table with its headings found, whether it came from a file or a DataFrame."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from maintopt.numerics import Floats
from maintopt.plan.cells import Cells, column_numbers
from maintopt.plan.keys import plain
from maintopt.plan.origins import Rows
from maintopt.plan.spelling import Reading

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[tuple[str, Cells]] = field(repr=False)
    """Each heading with its cells: text, or the numbers and dates of a workbook or DataFrame."""
    rows: Rows = field(repr=False)
    problems: list[str] = field(default_factory=list)
    """Mistakes in the layout. The rows and columns that have them are left out."""
    warnings: list[str] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)
    point_is_decimal: bool = True
    """Whether the source itself shows that 1.250 is one and a quarter, as commas between cells do."""

    def numbers(self, headings: Iterable[str]) -> dict[str, Floats]:
        """These columns under one decimal convention: NaN where empty, or else UNREADABLE.

        Raises:
            InputError: if nothing shows which mark is the decimal one, and it matters.
        """
        cells = dict(self.columns)
        return {heading: column_numbers(cells[heading]) for heading in headings}


def frame_table(frame: "pd.DataFrame", reading: Reading, label: str | None = None) -> Table:
    """A DataFrame, in which NaN is an empty cell. An index called `label` is a column too."""
    columns = [(str(heading), _frame_cells(column)) for heading, column in frame.items()]
    if plain(str(frame.index.name)) == label and all(plain(h) != label for h, _ in columns):
        columns.append((str(label), frame.index.to_numpy()))
    return Table(columns, Rows(frame.index), reading=reading)


def _frame_cells(column: "pd.Series") -> Cells:
    if column.dtype.kind in "fiu" and isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    return column.to_numpy(dtype=object)

"""A user's table with its headings found, whether it came from a file or a DataFrame."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Floats
from maintopt.plan.columns.cells import Cells, NumberColumn, column_numbers
from maintopt.plan.columns.currency import Currency, one_currency
from maintopt.plan.columns.numerals import decimal_shown
from maintopt.plan.columns.options import Reading
from maintopt.plan.keys import plain
from maintopt.plan.origins import Rows
from maintopt.wording import shown

if TYPE_CHECKING:
    import pandas as pd

DAY_ZERO = date(1899, 12, 30)
# What an index column is called here, by pandas and by R's readr, when it comes with no heading.
_NO_HEADING = re.compile(r"column 1|Unnamed: 0(\.\d+)*|\.\.\.1")


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a table, and where its rows came from."""

    columns: list[tuple[str, Cells]] = field(repr=False)
    """Each heading with its cells: text, or the numbers and dates of a workbook or DataFrame."""
    rows: Rows = field(repr=False)
    problems: Sequence[Mistake | str] = ()
    """Mistakes in the layout. The rows and columns that have them are left out."""
    warnings: list[str] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)
    point_is_decimal: bool = True
    """Whether the source shows that 1.250 is one and a quarter, as commas between cells do."""
    day_zero: date = DAY_ZERO
    """The day from which a date that is written as a bare serial number counts."""
    ragged: Sequence[Mistake] = ()
    """Those of the `problems` that are about rows with the wrong number of cells."""

    def index_columns(self) -> list[str]:
        """The first columns, if they only number the rows, as pandas and R do by default."""
        found: list[str] = []
        if any(heading == "column 2" for heading, _ in self.columns):
            return found
        for heading, cells in self.columns[:-1]:
            is_unheaded = _NO_HEADING.fullmatch(heading)
            if not (is_unheaded or heading in ("index", "level_0")) or not len(cells):
                break
            numbers = column_numbers(cells)
            counts_up = numbers[0] in (0, 1) and (numbers[1:] == numbers[:-1] + 1).all()
            # Rows that were filtered or sorted keep their numbers, and joined tables repeat them.
            is_whole = (numbers >= 0).all() and (numbers == np.floor(numbers)).all()
            is_kept = is_whole and (len(set(numbers)) == len(numbers) or numbers[0] == 0)
            has_others = len(self.columns) - len(found) > 2
            if not ((counts_up or is_kept) if is_unheaded and has_others else counts_up):
                break
            found.append(heading)
        return found

    def numbers(self, headings: Iterable[str]) -> dict[str, Floats]:
        """These columns as numbers, all read with one decimal mark.

        An empty cell becomes NaN, and one that holds no number becomes UNREADABLE.

        Raises:
            InputError: if nothing shows which mark is the decimal one, and it matters; or if
                the cells are in several currencies.
        """
        return self.amounts(headings)[0]

    def amounts(self, headings: Iterable[str]) -> tuple[dict[str, Floats], Currency | None]:
        """As `numbers`, with the currency that the cells name."""
        cells = dict(self.columns)
        columns = {heading: NumberColumn(cells[heading]) for heading in headings}
        numerals = [column.numerals for column in columns.values()]
        currency, clash = one_currency(
            Currency(sign, self.rows.place(int(column.text_rows[first]), "", heading))
            for heading, column in columns.items()
            for sign, first in sorted(column.numerals.currencies.items(), key=itemgetter(1))
        )
        if clash:
            raise InputError(*clash)
        decimal = self.reading.decimal or decimal_shown(numerals) or self._assumed_decimal(columns)
        return {heading: column.values(decimal) for heading, column in columns.items()}, currency

    def place(self) -> str:
        """The whole table, as a message names it."""
        return self.rows.source or "the table"

    def _assumed_decimal(self, columns: Mapping[str, NumberColumn]) -> str:
        """The decimal mark of columns in which no cell shows it."""
        for mark in ".,":
            for heading, column in columns.items():
                if not (found := column.numerals.two_ways(mark)):
                    continue
                if mark == "." and self.point_is_decimal:
                    return "point"
                row, digits = int(column.text_rows[found[0]]), found[1]
                small, large = digits.replace(",", "."), digits.replace(mark, "")
                point, comma = (small, large) if mark == "." else (large, small)
                raise InputError.at(
                    self.rows.place(row, "", heading),
                    f"{shown(column.cells[row])} is ambiguous, since no other number shows "
                    "whether that is a decimal mark or a thousands separator.",
                    f"Add {option('decimal', 'point')} for {point}, or "
                    f"{option('decimal', 'comma')} for {comma}.",
                    key="decimal",
                    value=column.cells[row],
                )
        return "point"


def is_frame(value: object) -> "TypeGuard[pd.DataFrame]":
    """Whether this is a DataFrame, found without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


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

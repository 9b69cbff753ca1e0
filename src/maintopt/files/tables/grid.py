"""From the cells of a sheet or text file to a table: headings, and the rows that hold data."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from maintopt.errors import InputError, Mistake
from maintopt.files.tables.headings import IsHeading, filled, is_value, units_in, with_unit
from maintopt.files.tables.totals import find_totals_and_footers
from maintopt.numerics import Flags, Ints
from maintopt.plan.columns.cells import Cells
from maintopt.plan.columns.sheet import DAY_ZERO, Table
from maintopt.plan.origins import Rows
from maintopt.validation import MOST_LISTED
from maintopt.wording import shown


@dataclass(frozen=True)
class Grid:
    """The cells of a sheet or text file, once its row of headings is found."""

    headings: list[str] | None
    """None if the table starts with values."""
    columns: list[Cells]
    """The cells below the headings: "" where empty, or NaN in a column of floats."""
    rows: Rows
    sizes: Ints | None = None
    """How many cells each row of a text file has."""
    day_zero: date = DAY_ZERO
    is_spaced: bool = False
    """Whether spaces separated the cells, so that an empty one leaves no trace."""


def table_from_grid(grid: Grid, is_heading: IsHeading) -> Table:
    """The table without empty rows and columns, repeated headings, totals and footers."""
    width, rows = len(grid.columns), grid.rows
    headings = (grid.headings or [f"column {n + 1}" for n in range(width)]) + [""] * width
    headings = [" ".join(heading.split()) for heading in headings[:width]]
    present = [_present(column) for column in grid.columns]
    kept = np.logical_or.reduce(present)
    used = [n for n in range(width) if present[n].any() or (grid.headings and headings[n])]
    if grid.headings and kept.any():
        first = int(kept.argmax())
        row = [column[first] for column in grid.columns]
        if units := units_in(row, headings):
            _add_units(headings, units, rows.place(first, "", None))
            kept &= ~_rows_equal_to(row, grid, used)
            kept[first] = False
        if len(used) > 1:
            # A printed listing repeats the headings at the top of each page.
            kept &= ~_rows_equal_to(grid.headings, grid, used)
    columns, filled_in = [grid.columns[n] for n in used], [present[n] for n in used]
    left_out, warnings = find_totals_and_footers(columns, filled_in, kept, rows)
    kept[left_out] = False

    ragged, of_rows = _ragged_rows(grid, headings, kept, is_heading)
    problems = list(of_rows)
    kept &= ~ragged
    chosen = slice(None) if kept.all() else kept
    named = []
    for n in used:
        if headings[n] or (n == used[0] and present[n][kept].any()):
            # Without a heading, these are row labels as pandas and R write them.
            named.append((headings[n] or "column 1", grid.columns[n][chosen]))
        elif (stray := present[n] & kept).any():
            problems.append(
                Mistake(
                    rows.place(int(stray.argmax()), "", None),
                    f"column {n + 1} has values but no heading.",
                    "Give it one, or delete the column.",
                )
            )
    places = Rows(rows.labels[chosen], rows.file, sheet=rows.sheet)
    return Table(named, places, problems, warnings, day_zero=grid.day_zero, ragged=of_rows)


def _present(column: Cells) -> Flags:
    if column.dtype != object:
        return ~np.isnan(column)
    present: Flags = column != ""
    if present.any():
        blank = map(str.isspace, map(str, column[present]))
        present[present] = ~np.fromiter(blank, bool)
    return present


def _add_units(headings: list[str], units: dict[int, str], place: str) -> None:
    for n, unit in units.items():
        if (joined := with_unit(headings[n], unit)) is None:
            raise InputError.at(
                place,
                f"the unit {shown(unit)} contradicts the heading {shown(headings[n])} above it.",
                "Correct one of the two.",
                key=headings[n],
                value=unit,
            )
        headings[n] = joined


def _rows_equal_to(row: Sequence[object], grid: Grid, used: list[int]) -> Flags:
    same = np.ones(len(grid.rows), dtype=bool)
    for n in used:
        if n < len(row) and same.any():
            same &= grid.columns[n] == row[n] if grid.columns[n].dtype == object else False
    return same


def _ragged_rows(
    grid: Grid, headings: list[str], kept: Flags, is_heading: IsHeading
) -> tuple[Flags, list[Mistake]]:
    """The rows whose cells may have slipped into the wrong columns, and the mistake of each."""
    if grid.sizes is None or not kept.any():
        return np.zeros_like(kept), []
    sizes = grid.sizes
    usual = int(np.bincount(sizes[kept]).argmax())
    width = len(grid.headings) if grid.headings else usual
    ragged = kept & (sizes != width)
    # A row may stop before columns of remarks, and every row may end in a spare separator.
    needed = [n + 1 for n, heading in enumerate(headings) if heading and is_heading(heading)]
    if grid.headings and needed and not grid.is_spaced:
        ragged &= (sizes < needed[-1]) | (sizes > width)
    if (sizes[kept] == usual).all() and usual > width:
        spare = [cell for column in grid.columns[width:usual] for cell in filled(column[kept])]
        ragged &= bool(spare)
    rows = np.flatnonzero(ragged)
    problems = [
        Mistake(
            grid.rows.place(row, "", None),
            f"the number of cells is {sizes[row]}, but that of headings is {width}.",
            "Put quotation marks around any text or number that has the separator in it."
            if sizes[row] > width
            else "Line the cells up under their headings, or separate them with commas."
            if grid.is_spaced
            else "Give the row a cell for each heading, even if empty.",
        )
        for row in rows[:MOST_LISTED].tolist()
    ]
    if (more := len(rows) - MOST_LISTED) > 0:
        summary = f"... and {more:,} more rows of {grid.rows.file} with the wrong number of cells."
        problems.append(Mistake("", summary))
    return ragged, problems


def warnings_for_data_above(rows: list[list[object]], places: Rows) -> list[str]:
    """A warning if the rows above the headings are more than titles."""
    return [
        f"{places.place(position, '', None)}: this row stands above the headings, and is left out."
        for position, row in enumerate(rows)
        if sum(map(is_value, filled(row))) >= 2
    ][:MOST_LISTED]

"""The columns of ages in a table of records: their numbers, units and marks of censoring."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maintopt.errors import option
from maintopt.files.records.table import RecordTable, quoted
from maintopt.files.records.vocabulary import (
    same_unit,
    time_unit,
)
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.cells import UNREADABLE
from maintopt.plan.columns.numerals import is_numeral
from maintopt.units import convert_time, length_in_words
from maintopt.wording import shown

_NO_BOUND = ("*", "-", "–", "—", "∞", "inf", "+inf", "-inf", "infinity", "na", "n/a", "nan")


def read_times(
    table: RecordTable, headings: list[str], *, needed: str | None = None, open_ended: bool = False
) -> list[Floats]:
    """Columns of ages, with NaN where there is none or it was rejected.

    The column `needed` may have no empty cell, and may have the marks that `censoring_marks`
    finds. With `open_ended`, a mark such as "inf", "-" or -1 counts as an empty cell.
    """
    cells = {h: _without_open_ends(table, h) if open_ended else table.cells[h] for h in headings}
    if needed:
        cells[needed] = censoring_marks(table, needed)[0]
    factors: dict[str, Floats] = {}
    for heading in headings:
        cells[heading], factors[heading] = _without_units(table, heading, cells[heading])
    columns, found = replace(table.source, columns=list(cells.items())).numbers(headings), []
    present_age = "For a unit that still works, give its present age."
    for heading in headings:
        values = columns[heading]
        if open_ended:
            values = np.where((values == np.inf) | (values == -1), np.nan, values)
        plus = ", or as in 1250.5+ if the unit still worked" if heading == needed else ""
        bad = (values == UNREADABLE) | np.isinf(values)
        table.reject(bad, heading, "is not a number.", f"Write the age as in 1250.5{plus}.")
        negative = ~bad & (values < 0)
        table.reject(negative, heading, "is a negative time.", f"Correct it. {present_age}")
        if heading == needed:
            empty = pd.isna(values)
            table.reject(empty, heading, "gives no time.", f"Fill it in. {present_age}")
        factor, _ = conversion(table, _stated_unit(table, heading))
        found.append(np.where(bad | negative, np.nan, values) * factor * factors[heading])
    return found


def common_unit(table: RecordTable, *headings: str | None) -> str | None:
    """The one unit of time that these headings state, if they state any."""
    units = {
        h: unit for h in headings if h and (unit := conversion(table, _stated_unit(table, h))[1])
    }
    if table.options.reading.convert_to and 0 < len(units) < len(list(filter(None, headings))):
        table.add_mistake(
            f"{option('convert_to')} needs the unit of every column of times.",
            'Write it in each heading, as in "Entry (h)".',
            "convert_to",
        )
    unit = next(iter(units.values()), None)
    if unit and not all(same_unit(unit, other) for other in units.values()):
        table.add_mistake(
            f"{quoted(list(units))} are in different units.",
            f"Choose one with {option('convert_to')}, or convert them in the file.",
            "convert_to",
        )
    if (wanted := table.options.reading.convert_to) and unit != wanted:
        why = f"they are in {shown(unit)}" if unit else "their heading names no unit"
        table.warn(f"the times were not converted to {shown(wanted)}, since {why}.")
    return unit


def conversion(table: RecordTable, unit: str | None) -> tuple[float, str | None]:
    """The factor that takes times to the unit of `convert_to`, and their unit after that."""
    wanted = table.options.reading.convert_to
    factor = convert_time(1.0, unit, wanted) if unit and wanted else None
    return (1.0, unit) if factor is None else (factor, wanted)


def censoring_marks(table: RecordTable, heading: str) -> tuple[NDArray[Any], Flags, Flags]:
    """Ages without their marks; the rows as in 410+ or >410; and the rows as in <410."""
    cells, unmarked = table.cells[heading], np.zeros(table.size, dtype=bool)
    if cells.dtype != object or not re.search("[+<>≤≥]", "".join(map(str, cells))):
        return cells, unmarked, unmarked
    column = table.categories(heading)
    ages = [re.sub(r"^[<>≤≥]=? ?(?=[.,]?\d)|(?<=\w) ?\+$", "", t) for t in column.texts]
    marked = column.where([a != text for a, text in zip(ages, column.texts, strict=True)])
    before = marked & column.where([text.startswith(("<", "≤")) for text in column.texts])
    bare = np.where(marked, np.array(ages, dtype=object)[column.positions], cells)
    return bare, marked & ~before, before


def _stated_unit(table: RecordTable, heading: str) -> str | None:
    """The unit of a column's heading, or else that of its cells once they are read."""
    return time_unit(heading) or table.cell_units.get(heading)


def _without_units(
    table: RecordTable, heading: str, cells: NDArray[Any]
) -> tuple[NDArray[Any], Floats]:
    """Cells such as "18000 h" as bare numbers, and the factors to the column's unit."""
    if cells.dtype != object or not re.search(r"[^\W\deE]", "".join(map(str, cells))):
        return cells, np.ones(1)
    positions, texts = pd.factorize(np.array(list(map(str, cells)), dtype=object))
    lengths = [length_in_words(t) if t.strip()[:1].isdigit() else None for t in texts]
    # Among bare numbers, one cell's unit says nothing of the others.
    units = [length[1] for length in lengths if length]
    is_bare = any(is_numeral(t) for t in texts if t != "nan") if units else True
    if not (unit := time_unit(heading) or (None if is_bare else units[0])):
        return cells, np.ones(1)
    table.cell_units[heading] = unit
    factors = np.array([convert_time(1.0, n[1], unit) or 0 if n else 0 for n in lengths])
    amounts = np.array([length[0] if length else "" for length in lengths], dtype=object)
    known = factors[positions] > 0
    return np.where(known, amounts[positions], cells), np.where(known, factors[positions], 1)


def _without_open_ends(table: RecordTable, heading: str) -> NDArray[Any]:
    if (cells := table.cells[heading]).dtype != object:
        return cells
    marks = table.categories(heading)
    return np.where(marks.where([text.lower() in _NO_BOUND for text in marks.texts]), "", cells)

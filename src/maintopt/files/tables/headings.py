"""Find the row of headings among the first rows of a table, and a row of units under it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from maintopt.plan.columns.headings import split_heading
from maintopt.plan.columns.numerals import is_numeral
from maintopt.units import CURRENCY, currency_named, is_unit_of_time, time_unit_named

IsHeading = Callable[[str], bool]
ROWS_SEARCHED = 60
_NO_UNIT = re.compile(
    r"[-–—]*|n/?a|none|dimensionless|unitless|text|number|no\.?|#|pcs|each|ea|units?|date|"
    r"[dmy]{1,4}(?:[-./][dmy]{1,4}){2}",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(rf"[kKM] ?{CURRENCY}|{CURRENCY} ?[kKM]")


class HeadingRow(NamedTuple):
    """Where the headings are."""

    position: int | None
    """None if the table starts with values."""
    known: int = 0
    """How many of its headings the caller knows."""


def filled(row: Iterable[Any]) -> list[Any]:
    """The cells of a row that hold something."""
    return [c for c in row if (c.strip() if isinstance(c, str) else c is not None and c == c)]


def is_value(cell: Any) -> bool:
    """Whether a cell holds a number or a date, as a heading or a remark would not."""
    if not isinstance(cell, str):
        return True
    return any(map(str.isdigit, cell)) and (is_numeral(cell) or not any(map(str.isalpha, cell)))


def find_heading_row(rows: Sequence[Sequence[Any]], is_heading: IsHeading) -> HeadingRow:
    """The row with the most known headings, or else the first that is as full as those below it."""
    cells = [filled(row) for row in rows]
    known = [sum(isinstance(c, str) and is_heading(c.strip()) for c in row) for row in cells]
    if not any(cells):
        return HeadingRow(None)
    if max(known) >= 2:
        return HeadingRow(known.index(max(known)), max(known))
    sizes = Counter(len(row) for row in cells if row)
    usual = max(sizes, key=lambda size: (sizes[size], size))
    text_rows = []
    for position, row in enumerate(cells):
        if len(row) + _heads_an_index(rows, position) >= usual:
            if any(map(is_value, row)):
                break
            text_rows.append(position)
    else:
        text_rows = [p for p in text_rows if known[p]][:1] or text_rows[:1]
    if not text_rows:
        return HeadingRow(None)
    # Titles are as wide as a table of one column, so there the last row of words is the heading.
    best = max(reversed(text_rows) if usual == 1 else text_rows, key=known.__getitem__)
    return HeadingRow(best, known[best])


def _heads_an_index(rows: Sequence[Sequence[Any]], position: int) -> bool:
    """Whether a row starts with an empty cell above a row's number, as pandas and R write it."""
    row, below = rows[position], rows[position + 1 : position + 2]
    is_words = bool(filled(row)) and not any(map(is_value, filled(row)))
    return (
        is_words
        and not filled(row[:1])
        and any(str(cell).removesuffix(".0").isdecimal() for one in below for cell in one[:1])
    )


def units_in(row: Sequence[object], headings: Sequence[str]) -> dict[int, str]:
    """The unit that a row gives each column. Empty unless the row holds only units."""
    cells = {n: str(cell).strip(" ()[]") for n, cell in enumerate(row) if filled([cell])}
    # A heading that spans both rows is repeated in this one.
    units = {n: c for n, c in cells.items() if c != headings[n] and not _NO_UNIT.fullmatch(c)}
    parts = [part for unit in units.values() for part in _parts(unit)]
    # A lone "S" or "A" is more likely a status or a name than a unit.
    if all(len(part) == 1 and part.isupper() for part in parts) or not all(map(_is_unit, parts)):
        return {}
    return units


def with_unit(heading: str, unit: str) -> str | None:
    """The heading with the unit in brackets, or None if it already states another unit."""
    if (stated := split_heading(heading)[1]) is None:
        return heading and f"{heading} ({unit})"
    return heading if _standard_names(stated) == _standard_names(unit) else None


def _parts(unit: str) -> list[str]:
    """The units above and below the line, as in €/h, 1/year or per year."""
    return [part.strip() for part in re.split(r"/|\bper ", re.sub(r"^(1? ?/|per )", "", unit))]


def _is_unit(part: str) -> bool:
    return bool(
        part == "%" or is_unit_of_time(part) or currency_named(part) or _THOUSANDS.fullmatch(part)
    )


def _standard_names(unit: str) -> list[str]:
    return [time_unit_named(part) or currency_named(part) or part for part in _parts(unit)]

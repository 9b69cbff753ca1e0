"""Find the row of headings among the first rows of a table."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from maintopt.plan.columns.numerals import is_numeral

IsHeading = Callable[[str], bool]
ROWS_SEARCHED = 60


class HeadRow(NamedTuple):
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


def head_row(rows: Sequence[Sequence[Any]], is_heading: IsHeading) -> HeadRow:
    """The row with most known headings, or else the first that is as full as those below it."""
    cells = [filled(row) for row in rows]
    known = [sum(isinstance(c, str) and is_heading(c.strip()) for c in row) for row in cells]
    if not any(cells):
        return HeadRow(None)
    if max(known) >= 2:
        return HeadRow(known.index(max(known)), max(known))
    sizes = Counter(len(row) for row in cells if row)
    usual = max(sizes, key=lambda size: (sizes[size], size))
    worded = []
    for position, row in enumerate(cells):
        if len(row) >= usual:
            if any(map(is_value, row)):
                break
            worded.append(position)
    else:
        worded = [p for p in worded if known[p]][:1] or worded[:1]
    if not worded:
        return HeadRow(None)
    # Titles are as wide as a table of one column, so there the last row of words is the heading.
    best = max(reversed(worded) if usual == 1 else worded, key=known.__getitem__)
    return HeadRow(best, known[best])

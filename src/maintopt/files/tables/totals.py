"""Find the rows of totals and the footers of a table. Each that is left out gets a warning."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from maintopt.files.tables.headings import is_value
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.cells import Cells, column_numbers
from maintopt.plan.origins import Rows
from maintopt.validation import MOST_LISTED
from maintopt.wording import shown

_TOTAL_STEMS = ("tota", "sum", "gesamt", "somme")
_TOTAL_WORD = (
    r"(?:(?:grand|sub|zwischen|gesamt)[ -]?)?(?:total[es]?|totaal|sum|summe|suma|somme|gesamt)"
)
_TOTAL = re.compile(rf"\W*{_TOTAL_WORD}\W*", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"^\W*{_TOTAL_WORD}\b|\b{_TOTAL_WORD}\W*$", re.IGNORECASE)
_FOOTER = re.compile(
    r"\s*(?:[*(©]|#+\s|[-=_`]{3}|(?:source|notes?|generated|exported|printed|prepared|created|updated|"
    r"page|end of|confidential|report|all \w+ (?:in|are))\b|\d+ (?:rows?|records?)\b|.*:(?:\s|$))",
    re.IGNORECASE,
)
_MAX_FOOTERS, _MAX_TOTALS = 20, 2000


def find_totals_and_footers(
    columns: list[Cells], present: list[Flags], kept: Flags, rows: Rows
) -> tuple[list[int], list[str]]:
    """The rows that are not data, and the warnings about them. `kept` marks the rows to look at."""
    if kept.sum() < 2:
        return [], []
    body = _DataRows(columns, present, kept, rows)
    notes = dict(body.footers())
    body.data[list(notes)] = False
    notes |= body.totals()
    warnings = [f"{rows.place(row, '', None)}: {notes[row]}" for row in sorted(notes)]
    if (more := len(warnings) - MOST_LISTED) > 0:
        warnings[MOST_LISTED:] = [
            f"... and {more:,} more rows of totals or footers in {rows.file}."
        ]
    return [row for row in notes if not body.data[row]], warnings


class _DataRows:
    """The rows under the headings. `data` marks those that are still taken for data."""

    def __init__(self, columns: list[Cells], present: list[Flags], kept: Flags, rows: Rows) -> None:
        self.columns, self.present, self.lines = columns, present, rows.labels
        self.data = kept.copy()

    def _cells(self, row: int) -> list[object]:
        return [c[row] for c, has in zip(self.columns, self.present, strict=True) if has[row]]

    def footers(self) -> Iterator[tuple[int, str]]:
        """The remarks under the table. A name alone is no remark, but a row that lacks values."""
        rows = np.flatnonzero(self.data)
        gaps = np.diff(self.lines[rows]) > 1
        start = len(rows)
        while start > max(1, len(rows) - _MAX_FOOTERS) and self._is_remark(rows[start - 1]):
            start -= 1
        # An empty row marks the start of the footer only if the data have no empty rows.
        gaps_are_significant, apart = not gaps[: start - 1].any() and len(self.columns) > 1, False
        for position in range(start, len(rows)):
            text, above = (str(self._cells(rows[position - back])[0]) for back in (0, 1))
            is_phrase = " " in text.strip()
            apart = apart or bool(
                _TOTAL.fullmatch(above) or (gaps_are_significant and gaps[position - 1])
            )
            if _FOOTER.match(text) or (apart and is_phrase):
                yield int(rows[position]), f"{shown(text)} is taken for a footer, and left out."

    def _is_remark(self, row: int) -> bool:
        first, *others = self._cells(row)
        if is_value(first) and any(map(str.isdigit, str(first))):
            return False
        is_short = len(others) == 1 and len(self.columns) > 3
        return not others or (is_short and bool(_FOOTER.match(str(first))))

    def totals(self) -> dict[int, str]:
        """Take the rows of totals out of `data`, and give the warning for each row concerned."""
        labels, notes = self._labels(), {}
        candidates = self.data.copy()
        self.data[list(labels)] = False
        if not self.data.any():
            self.data = candidates
            return {}
        start = 0
        for row, (n, label) in sorted(labels.items()):
            is_plain = bool(_TOTAL.fullmatch(label))
            among_numbers = is_value(self.columns[n][self.data.argmax()])
            adds_up, has_gaps = any(self._sums(start, row)), self._has_gaps(row)
            if is_plain:
                is_total = adds_up or has_gaps or among_numbers
            else:
                is_total = adds_up and (has_gaps or among_numbers)
            if is_total:
                notes[row] = f"{shown(label)} is taken for a row of totals, and left out."
                start = row
                continue
            self.data[row] = True
            if is_plain:
                notes[row] = (
                    f"{shown(label)} is read like any other row, since it is not the sum of those "
                    "above. If it is a row of totals, delete it."
                )
        *above, last = np.flatnonzero(self.data)[-3:].tolist()
        if len(above) == 2 and not self.present[0][last] and self._has_gaps(last):
            sums = self._sums(0, last)
            if len(sums) == len(self._cells(last)) and all(sums) and self.present[0][above].all():
                self.data[last] = False
                notes[last] = "this row holds the totals of those above, and is left out."
        return notes

    def _labels(self) -> dict[int, tuple[int, str]]:
        """The rows whose first words speak of a total, each with that column and those words."""
        labels: dict[int, tuple[int, str]] = {}
        open_rows = self.data.copy()
        for n, (column, present) in enumerate(zip(self.columns[:4], self.present, strict=False)):
            rows = np.flatnonzero(open_rows & present)
            open_rows &= ~present
            if column.dtype != object:
                continue
            text = "\0".join(map(str, column[rows])).lower()
            if any(stem in text for stem in _TOTAL_STEMS):
                for row in rows[list(map(bool, map(_MENTIONS_TOTAL.search, text.split("\0"))))]:
                    labels[int(row)] = n, str(column[row]).strip()
        if len(labels) > _MAX_TOTALS:
            # So many must be names of assets, except for a bare "Total" at the end.
            return {row: labels[row] for row in [max(labels)] if _TOTAL.fullmatch(labels[row][1])}
        return labels

    def _has_gaps(self, row: int) -> bool:
        """Whether the row leaves empty a column that all the others fill."""
        others = self.data.copy()
        others[row] = False
        return any(not has[row] and has[others].all() for has in self.present)

    @cached_property
    def _numbers(self) -> list[list[Floats]]:
        """Each column under both decimal marks."""
        return [[column_numbers(c, mark) for mark in ("point", "comma")] for c in self.columns]

    def _sums(self, start: int, row: int) -> list[bool]:
        """For each number in the row, whether it sums all above it, or those from `start`."""
        found = []
        for readings in self._numbers:
            if usable := [numbers for numbers in readings if np.isfinite(numbers[row])]:
                sums = [
                    (numbers[first:row][self.data[first:row]], numbers[row])
                    for numbers in usable
                    for first in {0, start}
                ]
                found.append(any(t and np.isclose(np.nansum(p), t, 1e-3, 0) for p, t in sums))
        return found

"""Turn text whose columns are separated by spaces into text with tabs, line for line.

A space also stands inside headings, names and numbers such as 1 250, so a line is split only in a
way that gives it as many cells as there are headings.
"""

import re
from collections.abc import Iterable
from itertools import islice

from maintopt.files.tables.headings import ROWS_SEARCHED, IsHeading, is_value
from maintopt.plan.columns.numerals import is_numeral

_LINE_END = re.compile(r"\r\n?|\n")
_QUOTED = r'"[^"\t]*"(?!\S)'
_PHRASE = re.compile(rf"{_QUOTED}|\S+(?: [^\s\"]\S*)*")
"""A cell of a table that has two or more spaces between its columns."""
_WORD = re.compile(rf"{_QUOTED}|\S+(?: [(\[][^()\[\]\t]{{1,40}}[)\]]| \d\d?:\d\d\S*)?")
"""A unit in brackets stays with its heading, and a time of day with its date."""


def with_tabs(text: str, is_heading: IsHeading, *, more_known_than: int = -1) -> str | None:
    """The text with tabs between its cells, or None if spaces do not make a table of it.

    Its headings must include more than `more_known_than` that the caller knows.
    """
    sample = _LINE_END.split(text[:100_000])
    first = list(
        islice(((n, line) for n, line in enumerate(sample) if line.strip()), ROWS_SEARCHED)
    )
    layouts = []
    for position, (number, line) in enumerate(first):
        below = [row for _, row in first[position + 1 :] if any(map(str.isdigit, row))]
        if is_heading(line.strip()) and "  " not in line.strip() and '"' not in line:
            return None
        for pattern in (_PHRASE, _WORD):
            layout = _Layout(line, pattern, below)
            known = sum(is_heading(cell.strip('"')) for cell in layout.headings)
            is_usable = known or not position
            if is_usable and known > more_known_than and (fitting := layout.fitting(below)):
                layouts.append(((known, fitting), number, layout))
        if line.split()[1:2] == ["="]:
            return None  # A plan in TOML.
        if any(map(is_value, line.split()[:1])) and position > 5:
            break
    if not layouts:
        return None
    _, top, layout = max(layouts, key=lambda one: one[0])
    lines = _LINE_END.split(text)
    headings = "\t".join(['""'] * layout.has_row_labels + layout.headings)
    rows = ("\t".join(layout.cells(line)) for line in lines[top + 1 :])
    return "\n".join([*lines[:top], headings, *rows])


class _Layout:
    """The columns that one line gives, if it is the headings or the first row."""

    def __init__(self, line: str, pattern: re.Pattern[str], below: list[str]) -> None:
        found = list(pattern.finditer(line))
        self.headings = [cell[0] for cell in found]
        self.spans = [cell.span() for cell in found]
        self.patterns = dict.fromkeys((pattern, _PHRASE, _WORD))
        # R and pandas print the labels of the rows with no heading over them.
        labels = [re.match(r'"[^"]*"(?= )|\d+(?= )', row) for row in below]
        self.has_row_labels = bool(below) and all(
            label
            and (label.end() <= self.spans[0][0] or label[0][0] == line[0] == '"')
            and (line[0] != '"' or len(_WORD.findall(row)) == len(found) + 1)
            for label, row in zip(labels, below, strict=True)
        )
        if self.has_row_labels:
            self.spans.insert(0, (0, 1))

    def fitting(self, lines: list[str]) -> int:
        """How many of these lines have a cell for each column; 0 unless most do."""
        width = len(self.spans)
        # Numbers such as 1 250 are one column.
        if width < 2 or (not any(map(is_value, self.headings)) and not lines):
            return 0
        if all(is_numeral(line.strip()) for line in lines):
            return 0
        count = sum(len(self.cells(line)) == width for line in lines)
        return count if 2 * count > len(lines) else 0

    def cells(self, line: str) -> list[str]:
        width = len(self.spans)
        for pattern in self.patterns:
            if len(cells := pattern.findall(line)) == width:
                return cells
            if 1 < len(cells) < width and (placed := self._aligned(pattern.finditer(line))):
                return placed
        # A line with no number is a remark.
        words = _WORD.findall(line)
        return words if any(map(is_numeral, words)) else [line.strip()]

    def _aligned(self, cells: Iterable[re.Match[str]]) -> list[str] | None:
        """A row with gaps, if each of its cells lines up with an end of one heading."""
        row = [""] * len(self.spans)
        for cell in cells:
            start, end = cell.span()
            under = [n for n, span in enumerate(self.spans) if start < span[1] and span[0] < end]
            if len(under) != 1 or row[under[0]]:
                return None
            if start != self.spans[under[0]][0] and end != self.spans[under[0]][1]:
                return None
            row[under[0]] = cell[0]
        return row

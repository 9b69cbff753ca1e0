"""A description as text for a terminal."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table as RichTable
from rich.text import Text

from maintopt.errors import option
from maintopt.report.description import (
    TERMINAL,
    Code,
    Column,
    Findings,
    Heading,
    Paragraph,
    Part,
    Table,
    Title,
    Verdict,
    parts_in,
)
from maintopt.wording import counted, printable

_WIDEST_PROSE = 100
_WIDEST_HEADING = 14
_NARROWEST_WORDS = 16
_GAP = 2
_STYLES = {"optimal": "bold green", "feasible": "bold yellow", "infeasible": "bold red"}
_UNICODE_RULES = box.Box("    \n    \n────\n    \n    \n────\n    \n    \n")
_ASCII_RULES = box.Box(str(_UNICODE_RULES).replace("─", "-"), ascii=True)


def render(description: Iterable[Part], stream: TextIO) -> str:
    """The text, in the width, colours and characters that `stream` can show."""
    console = Console(file=stream)
    printer = _Printer(console)
    with console.capture() as captured:
        for part in parts_in(TERMINAL, description):
            printer.show(part)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


class _Printer:
    def __init__(self, console: Console) -> None:
        self.console = console
        self._needs_blank_line = False

    def show(self, part: Part) -> None:
        match part:
            case Title() | Heading() if part.text:
                self._print_apart(self._text(part.text, "bold"))
                self._needs_blank_line = False
            case Verdict():
                self._print_apart(self._text(part.text, _STYLES.get(part.status, "bold")))
            case Paragraph(style="aside"):
                self._print(self._text(part.text))
            case Paragraph():
                self._print_apart(self._text(part.text))
            case Findings():
                self._print_apart(self._bullets(part.sentences))
            case Table():
                self._show_table(part)
            case Code():
                self._print("")
                for line in part.lines:
                    self.console.print(self._text(self._as_toml(line)), soft_wrap=True)

    def _print(self, *items: Text | RichTable | str) -> None:
        for item in items:
            self.console.print(item, crop=False)
            self._needs_blank_line = True

    def _print_apart(self, item: Text | RichTable) -> None:
        self._print(*([""] if self._needs_blank_line else []), item)

    def _text(self, words: str, style: str = "") -> Text:
        """Words that are never markup, cannot act on the terminal, and can be shown by it."""
        encoding = self.console.encoding
        safe = printable(words).encode(encoding, "backslashreplace").decode(encoding)
        return Text(safe, style, overflow="fold")

    def _as_toml(self, line: str) -> str:
        """With TOML's own escape for each character that the terminal lacks."""
        encoding = self.console.encoding
        return "".join(c if c.encode(encoding, "ignore") else f"\\U{ord(c):08x}" for c in line)

    def _bullets(self, sentences: Iterable[str]) -> RichTable:
        grid = RichTable.grid(padding=(0, 1))
        grid.add_column(no_wrap=True)
        grid.add_column(max_width=_WIDEST_PROSE)
        for sentence in sentences:
            grid.add_row("-", self._text(sentence))
        return grid

    def _show_table(self, table: Table) -> None:
        if table.title:
            self.show(Heading(table.title))
        shown = table.terminal_rows
        columns = [replace(column, values=column.cells(shown)) for column in table.columns]
        for piece in self._pieces(columns, table.has_totals):
            self._print_apart(piece)
        if table.rows > shown:
            total = "; the total covers them all" if table.has_totals else ""
            self._print(
                self._text(
                    f"These are the first {shown} of {counted(table.rows, table.noun)}{total}. For "
                    f"every row, use {option('out', 'FILE.xlsx')} or {option('json')}."
                )
            )

    def _pieces(self, columns: list[Column], with_total: bool) -> Iterator[RichTable]:
        """A table too wide for the terminal continues below, with its first column repeated."""
        first, *others = columns
        room, wanted = self.console.width, self._widest(first.heading, first.footer, *first.values)
        least = min(wanted, self._width(first))
        widths = [self._width(column) + _GAP for column in others]
        for group in _column_groups(widths, room - least):
            spare = room - sum(widths[group])
            sized = [(first, min(wanted, max(spare, least)))]
            sized += [(c, w - _GAP) for c, w in zip(others[group], widths[group], strict=True)]
            yield self._piece(sized, with_total and any(c.footer for c in others[group]))

    def _piece(self, sized: list[tuple[Column, int]], with_total: bool) -> RichTable:
        table = RichTable(
            box=_ASCII_RULES if self.console.options.ascii_only else _UNICODE_RULES,
            show_edge=False,
            show_footer=with_total,
            padding=(0, 0, 0, _GAP - 1),
            pad_edge=False,
        )
        # In a terminal too narrow even for two columns, Rich would cut figures short.
        needed = sum(width + _GAP for _, width in sized) - _GAP
        self.console.width = max(self.console.width, needed)
        has_units = any(column.unit for column, _ in sized)
        for column, width in sized:
            lines = (column.heading, column.unit) if has_units else (column.heading,)
            heading = Text("\n", overflow="fold").join(map(self._text, lines))
            justify: JustifyMethod = "right" if column.numeric else "left"
            table.add_column(heading, self._text(column.footer), width=width, justify=justify)
        for cells in zip(*(column.values for column, _ in sized), strict=True):
            table.add_row(*map(self._text, cells))
        return table

    def _width(self, column: Column) -> int:
        """Words may wrap, but a figure split over two lines would be misread."""
        labels = min(self._widest(column.heading, column.unit), _WIDEST_HEADING)
        cells = self._widest(column.footer, *column.values)
        most = max(self.console.width // 4, _NARROWEST_WORDS)
        return max(labels, min(cells, most) if column.wraps and not column.numeric else cells)

    def _widest(self, *entries: str) -> int:
        return max(cell_len(self._text(entry).plain) for entry in entries)


def _column_groups(widths: list[int], room: int) -> list[slice]:
    """The fewest groups of adjacent columns, of about equal size, that each fit in `room`."""
    groups = [slice(0, 0)]
    for count in range(1, len(widths) + 1):
        ends = [len(widths) * place // count for place in range(count + 1)]
        groups = [slice(*pair) for pair in pairwise(ends)]
        if all(sum(widths[group]) <= room for group in groups):
            break
    return groups

"""A description as text for a terminal."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console, Group, JustifyMethod
from rich.padding import Padding
from rich.segment import Segment, Segments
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
_NARROWEST_NAMES = 12
_GAP = 2
_STYLES = {"optimal": "bold green", "feasible": "bold yellow", "infeasible": "bold red"}
_STYLES["overdue"] = _STYLES["infeasible"]
_MOST_LAID_OUT = 300
"""Rich takes a millisecond a row, so a longer table is only padded."""
_UNICODE_RULES = box.Box("    \n    \n────\n    \n    \n────\n    \n    \n")
_ASCII_RULES = box.Box(str(_UNICODE_RULES).replace("─", "-"), ascii=True)


def render(description: Iterable[Part], stream: TextIO) -> str:
    """The text, in the width, colours and characters that `stream` can show."""
    console = Console(file=stream)
    printer = _Printer(console, stream.isatty())
    with console.capture() as captured:
        for part in parts_in(TERMINAL, description):
            printer.show(part)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


class _Printer:
    def __init__(self, console: Console, is_screen: bool) -> None:
        self.console, self._is_screen = console, is_screen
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
        return Text(self._safe(words), style, overflow="fold")

    def _safe(self, words: str) -> str:
        encoding = self.console.encoding
        return printable(words).encode(encoding, "backslashreplace").decode(encoding)

    def _lines(self, cell: tuple[str, ...]) -> Text:
        text = self._text(cell[0])
        for line in filter(None, cell[1:]):
            text.append(f"\n{self._safe(line)}", "dim")
        return text

    def _name(self, cell: tuple[str, ...]) -> Group:
        """Lines after the first are indented, to show where each row starts."""
        below = (Padding.indent(self._text(line, "dim"), _GAP) for line in cell[1:] if line)
        return Group(self._text(cell[0]), *below)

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
        whole = table.whole_in_files and not self._is_screen
        shown = table.rows if whole else table.terminal_rows
        if whole and shown > _MOST_LAID_OUT:
            self._show_padded(table)
            return
        for piece in self._pieces(self._fitted(table, shown), table.has_totals):
            self._print_apart(piece)
        if table.rows > shown:
            total = "; the total covers them all" if table.has_totals else ""
            self._print(
                self._text(
                    f"These are the first {shown} of {counted(table.rows, table.noun)}{total}. For "
                    f"every row, use {option('out', 'FILE.xlsx')} or {option('json')}."
                )
            )

    def _show_padded(self, table: Table) -> None:
        columns = []
        for column in table.columns:
            cells = [self._safe(cell) for cell in (column.heading, *column.cells())]
            width = max(map(len, cells))
            columns.append([cell.ljust(width) for cell in cells])
        lines = map((" " * _GAP).join, zip(*columns, strict=True))
        self.console.print(Segments([Segment("\n".join(lines) + "\n")]), crop=False)
        self._needs_blank_line = True

    def _fitted(self, table: Table, rows: int) -> list[Column]:
        """The columns with each cell as a tuple of lines: side by side if they fit, or stacked."""
        cells = [replace(c, values=c.cells(rows), total=c.footer) for c in table.columns]
        said = replace(table, columns=[c for c in cells if any(c.values) or not c.under])
        widths = (self._widest(c.heading, c.unit, c.footer, *c.values) for c in said.columns)
        fits = sum(width + _GAP for width in widths) - _GAP <= self.console.width
        stacks = [[column] for column in said.columns] if fits else said.stacks
        return [
            replace(stack[0], values=list(zip(*(column.values for column in stack), strict=True)))
            for stack in stacks
        ]

    def _pieces(self, columns: list[Column], with_total: bool) -> Iterator[RichTable]:
        """A table too wide for the terminal continues below, with its first column repeated."""
        first, *others = columns
        names = (" " * _GAP * bool(at) + x for cell in first.values for at, x in enumerate(cell))
        room, wanted = (
            self.console.width,
            self._widest(first.heading, first.footer, *names),
        )
        least = min(wanted, self._width(first))
        widths = [self._width(column) + _GAP for column in others]
        if _NARROWEST_NAMES <= room - sum(widths) < least:
            least = room - sum(widths)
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
            table.add_row(self._name(cells[0]), *map(self._lines, cells[1:]))
        return table

    def _width(self, column: Column) -> int:
        """Words may wrap, but a figure split over two lines would be misread."""
        labels = min(self._widest(column.heading, column.unit), _WIDEST_HEADING)
        cells = self._widest(column.footer, *chain(*column.values))
        most = max(self.console.width // 4, _NARROWEST_WORDS)
        return max(labels, min(cells, most) if column.wraps and not column.numeric else cells)

    def _widest(self, *entries: str) -> int:
        return max(cell_len(self._safe(entry)) for entry in entries)


def _column_groups(widths: list[int], room: int) -> list[slice]:
    """The fewest groups of adjacent columns, of about equal size, that each fit in `room`."""
    groups = [slice(0, 0)]
    for count in range(1, len(widths) + 1):
        ends = [len(widths) * place // count for place in range(count + 1)]
        groups = [slice(*pair) for pair in pairwise(ends)]
        if all(sum(widths[group]) <= room for group in groups):
            break
    return groups

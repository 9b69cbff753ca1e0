"""A result laid out for a terminal."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console, Group, JustifyMethod, RenderableType
from rich.table import Table
from rich.text import Text

from maintopt.report.findings import cross_checks, findings, verdict
from maintopt.report.robust_tables import robust_sections
from maintopt.report.table import Column, asset_columns
from maintopt.results.result import Result
from maintopt.wording import counted, printable

MOST_ROWS = 30
_WIDEST_PROSE = 100
_WIDEST_HEADING = 14
_NARROWEST_WORDS = 16
_GAP = 2
_STYLES = {"optimal": "bold green", "feasible": "bold yellow", "infeasible": "bold red"}
_UNICODE_RULES = box.Box("    \n    \n────\n    \n    \n────\n    \n    \n")
_ASCII_RULES = box.Box(str(_UNICODE_RULES).replace("─", "-"), ascii=True)


def render(result: Result, stream: TextIO) -> str:
    return laid_out(lambda page: page.parts(result), stream)


def laid_out(parts: Callable[["Page"], Iterable[RenderableType]], stream: TextIO) -> str:
    """A report in the width, colours and characters that `stream` can show."""
    console = Console(file=stream)
    with console.capture() as captured:
        for part in parts(Page(console)):
            console.print(part, crop=False)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


class Page:
    def __init__(self, console: Console) -> None:
        self.console = console

    def text(self, words: str, style: str = "") -> Text:
        """Words that are never markup, cannot act on the terminal, and can be shown by it."""
        encoding = self.console.encoding
        safe = printable(words).encode(encoding, "backslashreplace").decode(encoding)
        return Text(safe, style, overflow="fold")

    def parts(self, result: Result) -> Iterator[RenderableType]:
        if result.plan.title:
            yield self.text(result.plan.title, "bold")
        yield self.text(verdict(result), _STYLES[result.status])
        if len(result.assets):
            yield from ("", self.table(asset_columns(result, MOST_ROWS), len(result.assets) > 1))
        if len(result.assets) > MOST_ROWS:
            yield self.text(
                f"These are the first {MOST_ROWS} of {counted(len(result.assets), 'asset')}; the "
                "total covers them all. For every row, use --out FILE.csv or --json."
            )
        said = findings(result, beside_table=len(result.assets) <= MOST_ROWS)
        yield from ("", self.points([*said, *cross_checks(result)]))
        for title, columns in robust_sections(result):
            yield from ("", self.text(title, "bold"), self.table(columns, with_total=False))

    def points(self, sentences: Iterable[str]) -> Table:
        """A list, each of whose sentences wraps under itself."""
        grid = Table.grid(padding=(0, 1))
        grid.add_column(no_wrap=True)
        grid.add_column(max_width=_WIDEST_PROSE)
        for sentence in sentences:
            grid.add_row("-", self.text(sentence))
        return grid

    def table(self, columns: list[Column], with_total: bool) -> RenderableType:
        """A table too wide for the page continues below, with its first column repeated."""
        first, *others = columns
        room, wanted = self.console.width, self._widest(first.heading, first.total, *first.cells)
        least = min(wanted, self._width(first))
        widths = [self._width(column) + _GAP for column in others]
        parts: list[RenderableType] = []
        for run in _runs(widths, room - least):
            spare = room - sum(widths[run])
            sized = [(first, min(wanted, max(spare, least)))]
            sized += [(c, width - _GAP) for c, width in zip(others[run], widths[run], strict=True)]
            totalled = with_total and any(column.total for column in others[run])
            parts += ["", self._table(sized, totalled)]
        return Group(*parts[1:])

    def _table(self, sized: list[tuple[Column, int]], with_total: bool) -> Table:
        table = Table(
            box=_ASCII_RULES if self.console.options.ascii_only else _UNICODE_RULES,
            show_edge=False,
            show_footer=with_total,
            padding=(0, 0, 0, _GAP - 1),
            pad_edge=False,
        )
        # On a page too narrow even for two columns, Rich would cut figures short.
        needed = sum(width + _GAP for _, width in sized) - _GAP
        self.console.width = max(self.console.width, needed)
        has_units = any(column.unit for column, _ in sized)
        for column, width in sized:
            lines = (column.heading, column.unit) if has_units else (column.heading,)
            heading = Text("\n", overflow="fold").join(map(self.text, lines))
            justify: JustifyMethod = "right" if column.numeric else "left"
            table.add_column(heading, self.text(column.total), width=width, justify=justify)
        for cells in zip(*(column.cells for column, _ in sized), strict=True):
            table.add_row(*map(self.text, cells))
        return table

    def _width(self, column: Column) -> int:
        """Words may wrap, but a figure split over two lines would be misread."""
        labels = min(self._widest(column.heading, column.unit), _WIDEST_HEADING)
        cells = self._widest(column.total, *column.cells)
        most = max(self.console.width // 4, _NARROWEST_WORDS)
        return max(labels, cells if column.numeric else min(cells, most))

    def _widest(self, *entries: str) -> int:
        return max(cell_len(self.text(entry).plain) for entry in entries)


def _runs(widths: list[int], room: int) -> list[slice]:
    """The fewest runs of about as many columns each, such that every run fits."""
    runs = [slice(0, 0)]
    for count in range(1, len(widths) + 1):
        ends = [len(widths) * place // count for place in range(count + 1)]
        runs = [slice(*pair) for pair in pairwise(ends)]
        if all(sum(widths[run]) <= room for run in runs):
            break
    return runs

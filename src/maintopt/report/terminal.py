"""A result laid out for a terminal."""

from collections.abc import Callable, Iterable, Iterator
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod, RenderableType
from rich.table import Table
from rich.text import Text

from maintopt.plan.wording import printable
from maintopt.report.figures import counted, number
from maintopt.report.findings import findings, verdict
from maintopt.report.robust_tables import robust_sections
from maintopt.report.table import Column, asset_columns
from maintopt.solving.result import Result

MOST_ROWS = 30
_WIDEST_PROSE = 100
_NARROWEST_NAME = 12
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
        yield from ("", self.hanging([("-", sentence) for sentence in findings(result)]))
        for title, columns in robust_sections(result):
            yield from ("", self.text(title, "bold"), self.table(columns, with_total=False))
        if result.checks:
            yield from ("", self.text("Cross-checks, with their relative differences", "bold"))
            yield self.hanging(
                [
                    (
                        "passed" if check.passed else "FAILED",
                        number(check.difference, 1),
                        check.detail,
                    )
                    for check in result.checks
                ]
            )

    def table(self, columns: list[Column], with_total: bool) -> Table:
        table = Table(
            box=_ASCII_RULES if self.console.options.ascii_only else _UNICODE_RULES,
            show_edge=False,
            show_footer=with_total,
            padding=(0, 0, 0, _GAP - 1),
            pad_edge=False,
        )
        # Only names may wrap: a figure split over two lines would be misread.
        name, *others = map(self.width, columns)
        room = self.console.width - sum(others) - _GAP * len(others)
        widths = [min(name, max(room, _NARROWEST_NAME)), *others]
        self.console.width = max(self.console.width, sum(widths) + _GAP * len(others))
        for column, width in zip(columns, widths, strict=True):
            heading = Text("\n").join(map(self.text, (column.heading, column.unit)))
            justify: JustifyMethod = "right" if column.numeric else "left"
            table.add_column(heading, self.text(column.total), width=width, justify=justify)
        for cells in zip(*(column.cells for column in columns), strict=True):
            table.add_row(*map(self.text, cells))
        return table

    def width(self, column: Column) -> int:
        entries = (column.heading, column.unit, column.total, *column.cells)
        return max(cell_len(self.text(entry).plain) for entry in entries)

    def hanging(self, rows: list[tuple[str, ...]]) -> Table:
        """Rows whose last cell is prose, which wraps under itself."""
        grid = Table.grid(padding=(0, 1))
        for _ in rows[0][:-1] if rows else ():
            grid.add_column(no_wrap=True)
        grid.add_column(max_width=_WIDEST_PROSE)
        for cells in rows:
            grid.add_row(*map(self.text, cells))
        return grid

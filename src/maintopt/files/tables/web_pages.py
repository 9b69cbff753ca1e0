"""Read the HTML that maintenance systems export under the name .xls. Nothing is fetched or run."""

import re
from html.parser import HTMLParser

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.tables.sheets import Sheet, SheetBuilder, too_large

_BREAKS = ("br", "p", "div", "li")
_CELL_ENDS = ("td", "th", "tr", "table")


def archived_page(data: bytes, file: str) -> bytes:
    """The page with the table, out of a single-file web page (MHTML)."""
    from email import message_from_bytes

    try:
        parts = [part.get_payload(decode=True) for part in message_from_bytes(data).walk()]
    except RecursionError:
        parts = []
    pages = [part for part in parts if isinstance(part, bytes) and re.search(rb"(?i)<td\b", part)]
    if len(pages) != 1:
        raise _no_table(file, "several pages with tables" if pages else "no table")
    return pages[0]


def page_sheet(text: str, file: str) -> Sheet:
    """The rows of all the tables, one below another, as a spreadsheet would open them."""
    cells = sum(map(text.count, ("<td", "<TD")))
    if cells > limits.MOST_WORKBOOK_CELLS:
        raise too_large(file)
    parser = _Tables(SheetBuilder(file))
    try:
        # Never closed: that searches again from each "<" of an unfinished end, which takes hours.
        parser.feed(text + "</td>")
    except InputError:
        raise
    except (AssertionError, ValueError):
        # How the parser refuses a stray "<![", or an endless character number.
        raise _no_table(file, "damaged markup") from None
    if parser.rawdata:
        raise _no_table(file, "a tag, comment or script that never ends")
    if not (sheet := parser.sheet.finished()).rows:
        raise _no_table(file, "no table")
    return sheet


def _no_table(file: str, fault: str) -> InputError:
    return InputError(
        f"{file}: this is a web page or XML, and it has {fault}. Export the table again, or open "
        "it in a spreadsheet and save it as .xlsx or CSV."
    )


class _Tables(HTMLParser):
    def __init__(self, sheet: SheetBuilder) -> None:
        super().__init__()
        self.sheet = sheet
        self._line = self._column = 0
        self._cell: dict[str, str | None] | None = None
        """The attributes of the open cell."""
        self._words: list[str] = []
        self._in_code = False
        self._spanning: dict[int, tuple[int, str | float]] = {}
        """By column, the last line and the value of a cell that spans several rows."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)
        self._in_code = tag in self.CDATA_CONTENT_ELEMENTS
        if tag == "tr":
            self._line, self._column = self._line + 1, 0
            self._spanning = {n: s for n, s in self._spanning.items() if s[0] >= self._line}
            for column, (_, value) in self._spanning.items():
                self.sheet.put(self._line, column, value)
        elif tag in ("td", "th"):
            self._cell, self._words = dict(attrs), []
        elif tag == "sup":
            # Or 10³, or 10 with a footnote 3, would be read as 103.
            self._words.append("^")

    def handle_endtag(self, tag: str) -> None:
        self._in_code = False
        if tag in _CELL_ENDS and self._cell is not None:
            self._end_cell(self._cell)
        elif tag in _BREAKS:
            self._words.append(" ")
        if tag in ("table", "thead", "tbody"):
            self._spanning = {}

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._in_code:
            self._words.append(data)

    def _end_cell(self, cell: dict[str, str | None]) -> None:
        value: str | float = " ".join("".join(self._words).split())
        # Excel shows a rounded number, and keeps the whole of it here.
        if re.fullmatch(r"-?[0-9]+\.[0-9]+(E[+-]?[0-9]+)?", exact := cell.get("x:num") or ""):
            value = float(exact)
        while self._column in self._spanning:
            self._column += 1
        if value != "":
            self.sheet.put(self._line, self._column, value)
        across, down = _span(cell.get("colspan")), _span(cell.get("rowspan"))
        if self._column + across > limits.MOST_COLUMNS:
            raise too_large(self.sheet.file)
        for offset in range(across if down > 1 else 0):
            self._spanning[self._column + offset] = self._line + down - 1, "" if offset else value
        self._column, self._cell = self._column + across, None


def _span(text: str | None) -> int:
    found = re.match(r"\s*([1-9][0-9]{0,4})", text or "")
    return int(found[1]) if found else 1

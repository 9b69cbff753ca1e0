"""Read the web pages and XML spreadsheets that maintenance systems export under the name .xls.

Nothing that they refer to is fetched, and nothing in them is run.
"""

import re
from datetime import datetime, time
from html.parser import HTMLParser
from typing import Any
from xml.parsers import expat

from maintopt.errors import InputError
from maintopt.files import size_limits
from maintopt.files.tables.calamine_process import chosen_sheets
from maintopt.files.tables.sheets import (
    DAY_ZERO_1904,
    Sheet,
    SheetBuilder,
    no_such_sheet,
    too_large,
)
from maintopt.plan.columns.cells import NO_SAVED_VALUE
from maintopt.plan.columns.sheet import DAY_ZERO
from maintopt.wording import shown

WEB_ARCHIVE = re.compile(rb"mime-version:", re.IGNORECASE)
MARKUP = re.compile(
    r"\s*<(?:[!?]|(?:\w+:)?(?:html|head|meta|title|link|style|script|body|form|div|center|font|span"
    r"|p|b|br|h\d|table|workbook)[\s/>])",
    re.IGNORECASE,
)
_BREAKS = ("br", "p", "div", "li")
_CELL_ENDS = ("td", "th", "tr", "table")
_XML_ROOT = re.compile(r"<(?:\w+:)?Workbook[\s>]")
_MERGES = ("MergeDown", "MergeAcross")
_LAST_INDEX = 10**9
_EXPORT_AGAIN = "Export the table again, or open it in a spreadsheet and save it as .xlsx or CSV."


def markup_sheets(text: str, file: str, wanted: str | int | None) -> dict[str, Sheet]:
    """The sheets of an XML spreadsheet, or the one sheet that a web page makes."""
    if _XML_ROOT.search(text, 0, 10_000):
        return _xml_sheets(text, file, wanted)
    return {"": _html_sheet(text, file)}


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


def _html_sheet(text: str, file: str) -> Sheet:
    """The rows of all the tables, one below another, as a spreadsheet would open them."""
    cells = sum(map(text.count, ("<td", "<TD")))
    if cells > size_limits.MAX_WORKBOOK_CELLS:
        raise too_large(file)
    parser = _HtmlTableParser(SheetBuilder(file))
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
    return InputError.at(file, f"this is a web page or XML, and it has {fault}.", _EXPORT_AGAIN)


class _HtmlTableParser(HTMLParser):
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
        if self._column + across > size_limits.MAX_COLUMNS:
            raise too_large(self.sheet.file)
        for offset in range(across if down > 1 else 0):
            self._spanning[self._column + offset] = self._line + down - 1, "" if offset else value
        self._column, self._cell = self._column + across, None


def _span(text: str | None) -> int:
    found = re.match(r"\s*([1-9][0-9]{0,4})", text or "")
    return int(found[1]) if found else 1


def _xml_sheets(text: str, file: str, wanted: str | int | None) -> dict[str, Sheet]:
    """The sheet `wanted`, or else each visible one, in the XML format of Excel 2003."""
    if text.count("Cell>") > 2 * size_limits.MAX_WORKBOOK_CELLS:
        raise too_large(file)
    book, parser = _XmlWorkbookParser(file), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = book.start, book.end
    parser.CharacterDataHandler = book.words.append
    # Entities can only be declared there, so none is ever expanded or fetched.
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        parser.Parse(text.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError) as error:
        raise InputError.at(
            file, f"this cannot be read as an XML spreadsheet ({shown(str(error))}).", _EXPORT_AGAIN
        ) from None
    chosen = chosen_sheets({name: name not in book.hidden for name in book.sheets}, wanted)
    if wanted is not None and not chosen:
        raise no_such_sheet(file, wanted, list(book.sheets))
    return {name: book.sheets[name].finished(book.day_zero) for name in chosen}


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a DOCTYPE, which no spreadsheet needs")


class _XmlWorkbookParser:
    def __init__(self, file: str) -> None:
        self.file = file
        self.sheets: dict[str, SheetBuilder] = {}
        self.hidden: set[str] = set()
        self.day_zero = DAY_ZERO
        self.words: list[str] = []
        self._sheet, self._name, self._type = SheetBuilder(file), "", ""
        self._line = self._column = 0
        self._cell: dict[str, str] = {}
        self._value: Any = ""
        self._in_comment = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        given = {_local_name(name): value for name, value in attributes.items()}
        match _local_name(tag):
            case "Worksheet":
                self._name = given.get("Name") or f"Sheet{len(self.sheets) + 1}"
                if self._name in self.sheets:
                    raise ValueError("two sheets have one name")
                self._sheet = self.sheets[self._name] = SheetBuilder(self.file, self._sheet.used)
                self._line = 0
            case "Row":
                self._line = _index(given, self._line)
                self._column = 0
            case "Cell":
                self._column, self._cell = _index(given, self._column), given
                self._value = NO_SAVED_VALUE if "Formula" in given else ""
            case "Data" | "Visible":
                self._type = given.get("Type", "")
                self.words.clear()
            case "Comment":
                self._in_comment = True
            case "Date1904":
                self.day_zero = DAY_ZERO_1904

    def end(self, tag: str) -> None:
        match _local_name(tag):
            case "Data" if not self._in_comment:
                self._value = _typed("".join(self.words), self._type)
            case "Cell":
                row, column = self._line - 1, max(self._column - 1, 0)
                down, across = (max(int(self._cell.get(key, 0)), 0) for key in _MERGES)
                if self._value != "":
                    self._sheet.put(self._line, column, self._value)
                    if down or across:
                        self._sheet.merged.append(((row, column), (row + down, column + across)))
                self._column += across
            case "Comment":
                self._in_comment = False
            case "Visible" if "Hidden" in "".join(self.words):
                self.hidden.add(self._name)


def _local_name(name: str) -> str:
    return name.rpartition(":")[2]


def _index(given: dict[str, str], last: int) -> int:
    """The number of a row or cell, which is stated only after a gap."""
    if not last < (index := int(given.get("Index", last + 1))) <= _LAST_INDEX:
        raise ValueError("rows or cells are out of order")
    return index


def _typed(text: str, kind: str) -> Any:
    try:
        if kind == "Number" and re.fullmatch(r"[-+0-9.eE\s]+", text):
            return float(text)
        if kind == "DateTime":
            moment = datetime.fromisoformat(text.strip())
            return moment.date() if moment.time() == time() else moment
    except ValueError:
        return text
    return text.strip() == "1" if kind == "Boolean" else text

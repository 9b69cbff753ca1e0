"""Read an XML spreadsheet, the format of Excel 2003 that many systems export as .xls."""

import re
from datetime import datetime, time
from typing import Any
from xml.parsers import expat

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.tables.error_cells import NO_VALUE
from maintopt.files.tables.sheet_process import chosen_sheets
from maintopt.files.tables.sheets import Sheet, SheetBuilder, no_such_sheet, too_large
from maintopt.wording import shown

_ROOT = re.compile(r"<(?:\w+:)?Workbook[\s>]")
_LAST_INDEX = 10**9


def is_xml_spreadsheet(text: str) -> bool:
    return bool(_ROOT.search(text, 0, 10_000))


def xml_sheets(text: str, file: str, wanted: str | int | None) -> dict[str, Sheet]:
    """The sheet `wanted`, or else each visible one."""
    if text.count("Cell>") > 2 * limits.MOST_WORKBOOK_CELLS:
        raise too_large(file)
    book, parser = _Book(file), expat.ParserCreate()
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
        raise InputError(
            f"{file}: this cannot be read as an XML spreadsheet ({shown(str(error))}). Export it "
            "again, or save it from a spreadsheet as .xlsx or CSV."
        ) from None
    chosen = chosen_sheets({name: name not in book.hidden for name in book.sheets}, wanted)
    if wanted is not None and not chosen:
        raise no_such_sheet(file, wanted, list(book.sheets))
    return {name: book.sheets[name].finished() for name in chosen}


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a DOCTYPE, which no spreadsheet needs")


class _Book:
    def __init__(self, file: str) -> None:
        self.file = file
        self.sheets: dict[str, SheetBuilder] = {}
        self.hidden: set[str] = set()
        self.words: list[str] = []
        self._sheet, self._name, self._type = SheetBuilder(file), "", ""
        self._line = self._column = 0
        self._cell: dict[str, str] = {}
        self._value: Any = ""
        self._in_comment = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        given = {_local(name): value for name, value in attributes.items()}
        match _local(tag):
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
                self._value = NO_VALUE if "Formula" in given else ""
            case "Data" | "Visible":
                self._type = given.get("Type", "")
                self.words.clear()
            case "Comment":
                self._in_comment = True

    def end(self, tag: str) -> None:
        match _local(tag):
            case "Data" if not self._in_comment:
                self._value = _typed("".join(self.words), self._type)
            case "Cell":
                if self._value != "":
                    self._sheet.put(self._line, max(self._column - 1, 0), self._value)
                self._column += max(int(self._cell.get("MergeAcross", 0)), 0)
            case "Comment":
                self._in_comment = False
            case "Visible" if "Hidden" in "".join(self.words):
                self.hidden.add(self._name)


def _local(name: str) -> str:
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

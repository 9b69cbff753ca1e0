"""Read the sheets of an .xlsx, .xls or .ods workbook, with Calamine.

Calamine reports an error such as #N/A, and a formula with no saved value, as an empty cell or a
zero. That would silently drop a bound or a cost, so such cells are turned into text first.
"""

import html
import io
import pickle
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from maintopt.errors import InputError
from maintopt.files import size_limits
from maintopt.files.tables.sheets import (
    DAY_ZERO_1904,
    Merged,
    Sheet,
    fill_merged,
    no_such_sheet,
    too_large,
)
from maintopt.files.tables.xlsx_size import has_too_many_cells
from maintopt.plan.columns.cells import NO_SAVED_VALUE
from maintopt.plan.columns.sheet import DAY_ZERO
from maintopt.wording import shown

# Memory for the reading process: enough for any real workbook, and little for a tiny one.
_BASE_MEMORY, _MEMORY_PER_BYTE, _MAX_MEMORY = 400_000_000, 40, 6_000_000_000

_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_FORMULA = (
    rb"<((?:\w+:)?)c(\s[^<>]*)?><(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?v\s*/>|<(?:\w+:)?v>%s</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_ODS_CELL = re.compile(
    rb"""<table:table-cell(\s[^<>]*?(?:table:formula=|value-type="error")[^<>]*?)"""
    rb"(?:/>|>([^\0]*?)</table:table-cell>)"
)
# The BOOLERR and FORMULA records of an .xls file, where they hold an error.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..).\x00..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00..(..).\x00..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00\x00\x00\xff\xff",
    re.DOTALL,
)
_XLSX_1904 = re.compile(rb"""\sdate1904=["'](?:1|true)["']""")
_ODS_1904 = re.compile(rb'<table:null-date\s[^<>]{0,200}date-value="1904-01-01')
# The DATEMODE record, and the PRECISION record or another short one that follows it.
_XLS_1904 = re.compile(rb"\x22\x00\x02\x00\x01\x00[\x0e\xda\x31]\x00")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")


class _Contents(NamedTuple):
    """A workbook as Calamine is to read it, with what Calamine does not tell."""

    data: bytes
    size: int
    is_1904: bool
    merged: dict[str, list[Merged]]


def workbook_sheets(
    data: bytes, file: str, wanted: str | int | None
) -> tuple[dict[str, Sheet], list[str]]:
    """The sheet `wanted` or else each visible one, any named for settings, and the warnings."""
    warnings = []
    if data.startswith(b"PK"):
        contents = _unpacked(data, file, wanted)
    else:
        contents = _Contents(data, len(data), bool(_XLS_1904.search(data)), {})
    if not data.startswith(b"PK") and (line := _xls_error_line(data)):
        warnings.append(
            f"{file}, line {line}: a sheet has an error such as #N/A, and in an .xls file these "
            "are read as empty cells. Correct it, or save the file as .xlsx to have each one named."
        )
    book = _read_in_subprocess(contents.data, contents.size, file, wanted)
    if wanted is not None and not book["sheets"]:
        raise no_such_sheet(file, wanted, book["names"])
    sheets, day_zero = {}, DAY_ZERO_1904 if contents.is_1904 else DAY_ZERO
    for name, (lines, rows, first_column, merged) in (book["sheets"] | book["beside"]).items():
        sheets[name] = Sheet(lines, rows, day_zero, first_column, name in book["sheets"])
        fill_merged(sheets[name], contents.merged.get(name, merged))
    return sheets, warnings


def _unpacked(data: bytes, file: str, wanted: str | int | None) -> _Contents:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size <= size_limits.MAX_UNPACKED_BYTES:
                if has_too_many_cells(archive, wanted):
                    raise too_large(file)
                book, ods = (
                    archive.read(name) if name in archive.namelist() else b""
                    for name in ("xl/workbook.xml", "content.xml")
                )
                is_1904 = bool(_XLSX_1904.search(book) or _ODS_1904.search(ods))
                readable = _with_errors_as_text(archive) or data
                return _Contents(readable, size, is_1904, _ods_merged(ods))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise _damaged(file, error) from None
    raise InputError.at(
        file,
        f"the workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
        f"{size_limits.MAX_UNPACKED_BYTES / 1e6:,g} MB.",
        "Save the sheet as CSV.",
    )


def _read_in_subprocess(
    data: bytes, size: int, file: str, wanted: str | int | None
) -> dict[str, Any]:
    memory = min(_BASE_MEMORY + _MEMORY_PER_BYTE * size, _MAX_MEMORY)
    script = Path(__file__).with_name("calamine_process.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(script), str(memory)],
            input=pickle.dumps((data, wanted, size_limits.MAX_WORKBOOK_CELLS)),
            capture_output=True,
            timeout=60 + size / 1e6,
            check=True,
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
        raise too_large(file) from None
    book: dict[str, Any] = pickle.loads(done.stdout)
    if reason := book.get("error"):
        raise too_large(file) if "limit exceeded" in reason.lower() else _damaged(file, reason)
    return book


def _damaged(file: str, reason: object) -> InputError:
    return InputError.at(
        file,
        f"this cannot be read as a workbook ({shown(str(reason))}). It may be damaged, locked by "
        "a password, or another kind of file.",
        "Save it again as .xlsx or CSV.",
    )


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """An .xlsx or .ods file with its errors and unsaved formulas as text; None if it has none."""
    names = archive.namelist()
    # Programs that cannot compute write 0 for every formula, and ask Excel to compute on opening.
    uncomputed = "xl/workbook.xml" in names and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    formula = re.compile(_FORMULA % (b"0?" if uncomputed else b""))
    changed = {}
    for name in names:
        if name == "content.xml":
            old = archive.read(name)
            new = _ODS_CELL.sub(_ods_cell, old)
        elif re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            old = new = archive.read(name)
            if b'"e"' in old or b"'e'" in old:
                new = _ERROR.sub(rb'\1"str"', new)
            if b"<f" in old or b":f" in old:
                new = formula.sub(_xlsx_cell, new)
        else:
            continue
        if new != old:
            changed[name] = new
    if not changed:
        return None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(names):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return packed.getvalue()


def _xlsx_cell(cell: re.Match[bytes]) -> bytes:
    prefix, attributes = cell[1], cell[2] or b""
    if b't="str"' in attributes and cell[3]:
        # A formula whose value is "".
        return cell[0]
    attributes = re.sub(rb'\st="\w*"', b"", attributes)
    value = b"<%sv>%s</%sv>" % (prefix, NO_SAVED_VALUE.encode(), prefix)
    return b'<%sc%s t="str">%s</%sc>' % (prefix, attributes, value, prefix)


def _ods_cell(cell: re.Match[bytes]) -> bytes:
    if b'value-type="error"' in cell[1]:
        text = re.sub(rb'<[^>]*>|["\s]', b"", cell[2] or b"") or b"#ERROR"
    elif b"office:value-type" not in cell[1] and not cell[2]:
        text = NO_SAVED_VALUE.encode()
    else:
        return cell[0]
    repeat = b"".join(re.findall(rb'\stable:number-columns-repeated="\d+"', cell[1]))
    typed = b'office:value-type="string" office:string-value="%s"' % text
    return b"<table:table-cell%s %s></table:table-cell>" % (repeat, typed)


def _ods_merged(content: bytes) -> dict[str, list[Merged]]:
    """The merged ranges of each sheet of an .ods file."""

    def count(attributes: bytes, name: bytes) -> int:
        found = re.search(rb'number-%s="(\d{1,9})"' % name, attributes)
        return int(found[1]) if found else 1

    merged: dict[str, list[Merged]] = {}
    ranges: list[Merged] = []
    row = next_row = column = 0
    for tag in _ODS_TAG.finditer(content) if b"-spanned=" in content else ():
        kind, attributes = tag[1], tag[2] or b""
        if kind == b"table":
            name = b"".join(re.findall(rb'table:name="([^"]*)"', attributes))
            ranges, next_row = merged.setdefault(html.unescape(name.decode()), []), 0
        elif kind == b"table-row":
            row, next_row, column = next_row, next_row + count(attributes, b"rows-repeated"), 0
        else:
            if b"-spanned" in attributes:
                down, across = (count(attributes, n) for n in (b"rows-spanned", b"columns-spanned"))
                ranges.append(((row, column), (row + down - 1, column + across - 1)))
            column += count(attributes, b"columns-repeated") if b"-rep" in attributes else 1
    return merged


def _xls_error_line(data: bytes) -> int | None:
    """The line of the first error in an .xls file, on any sheet."""
    found = _XLS_ERROR.search(data)
    return int(struct.unpack("<H", found[1] or found[2])[0]) + 1 if found else None

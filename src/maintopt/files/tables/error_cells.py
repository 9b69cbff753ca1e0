"""Keep a workbook's errors and uncomputed formulas from passing for empty cells or zeros.

Calamine reports them so, which would silently drop a bound or a cost. They are turned into text
before it sees them.
"""

import io
import re
import struct
import zipfile

NO_VALUE = "#NO_SAVED_VALUE"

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


def with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """An .xlsx or .ods file with those cells as text; None if it has none."""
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
    value = b"<%sv>%s</%sv>" % (prefix, NO_VALUE.encode(), prefix)
    return b'<%sc%s t="str">%s</%sc>' % (prefix, attributes, value, prefix)


def _ods_cell(cell: re.Match[bytes]) -> bytes:
    if b'value-type="error"' in cell[1]:
        text = re.sub(rb'<[^>]*>|["\s]', b"", cell[2] or b"") or b"#ERROR"
    elif b"office:value-type" not in cell[1] and not cell[2]:
        text = NO_VALUE.encode()
    else:
        return cell[0]
    repeat = b"".join(re.findall(rb'\stable:number-columns-repeated="\d+"', cell[1]))
    typed = b'office:value-type="string" office:string-value="%s"' % text
    return b"<table:table-cell%s %s></table:table-cell>" % (repeat, typed)


def xls_error_line(data: bytes) -> int | None:
    """The line of the first error in an .xls file, on any sheet."""
    found = _XLS_ERROR.search(data)
    return int(struct.unpack("<H", found[1] or found[2])[0]) + 1 if found else None

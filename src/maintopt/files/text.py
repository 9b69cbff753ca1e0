"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
from pathlib import Path

from maintopt.errors import InputError, option
from maintopt.files import size_limits
from maintopt.plan.columns.options import reading_faults
from maintopt.wording import printable

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r])")
"""Text that a spreadsheet would run."""
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def label(path: Path) -> str:
    """A file as messages name it."""
    return printable(str(path))


def read_bytes(path: Path, max_bytes: int, remedy: str) -> bytes:
    """The contents of a file. One of more than `max_bytes` is refused, with this `remedy`."""
    name = label(path)
    try:
        if path.is_dir():
            raise InputError.at(name, "this is a folder.", "Name a file in it.")
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                # A pipe has no size to ask for.
                data = file.read() if path.is_file() else file.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except FileNotFoundError:
        raise InputError.at(name, "there is no such file.", "Check the name and folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(name, f"it cannot be read ({reason}).", "Check the path.") from None
    raise InputError.at(
        name, f"the file is larger than the limit of {max_bytes / 1e6:,g} MB.", remedy
    )


def read_text(path: Path) -> str:
    """The contents of a plan file, less any byte-order mark. It must not be empty."""
    name = label(path)
    data = read_bytes(path, size_limits.MAX_PLAN_BYTES, "Move the assets to a table.")
    if data.startswith(WORKBOOK_STARTS):
        raise InputError.at(name, "this is a workbook or an archive.", "End its name in .xlsx.")
    return _decoded(data, _evident_encoding(data) or "utf-8", name, "Save the file as UTF-8.")


def table_text(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """A table's text, and a warning if its encoding is a guess."""
    example = option("encoding", "cp1250")
    remedy = f"Name its encoding, as in {example}, or save it as CSV UTF-8."
    marked = data.startswith(tuple(_BYTE_ORDER_MARKS))
    if known := (_evident_encoding(data) if marked else encoding or _evident_encoding(data)):
        return _decoded(data, known, name, remedy), []
    try:
        return _checked(data.decode(), name), []
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
    if declared := _declared_encoding(data):
        return _decoded(data, declared, name, remedy), []
    return _decoded(data, "cp1252", name, remedy), [
        f"{name}, line {line}: the text is not UTF-8, and is read as Windows-1252. If names look "
        f"wrong, give the encoding, as in {example}."
    ]


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that a web page or XML names. A claim of UTF-8 has already proved false."""
    found = re.search(
        rb"""<(?:meta|\?xml)[^<>]*(?:charset|encoding)=["']?([\w-]+)""", data[:4000], re.I
    )
    name = found[1].decode().lower() if found else "utf"
    if name.startswith("utf") or reading_faults({"encoding": name}):
        return None
    # Browsers read Latin-1 so, and exports count on it for the euro sign.
    return "cp1252" if codecs.lookup(name).name == "iso8859-1" else name


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, encoding: str, name: str, remedy: str) -> str:
    try:
        return _checked(data.decode(encoding), name)
    except UnicodeDecodeError as error:
        _checked(data[:2000].decode(encoding, "replace"), name)
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError.at(
            f"{name}, line {line}",
            f"the byte 0x{data[error.start]:02X} is not {encoding.upper()} text.",
            remedy,
        ) from None
    except UnicodeError:
        raise InputError.at(name, f"this is not {encoding.upper()} text.", remedy) from None


def _checked(text: str, name: str) -> str:
    # Old exports end with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text or text.startswith("%PDF-"):
        raise InputError.at(
            name, "this is not text.", "Give a TOML plan, a CSV table or a workbook."
        )
    if not re.search(r"\S", text):
        raise InputError.at(name, "the file is empty.", "Check that it was saved.")
    return text

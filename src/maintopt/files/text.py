"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

from maintopt.errors import InputError
from maintopt.plan.wording import printable

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def label(path: Path) -> str:
    """A file as messages name it."""
    return printable(str(path))


def read_text(path: Path) -> str:
    """The contents of a UTF-8 file, less any byte-order mark. It must not be empty."""
    name = label(path)
    try:
        if path.is_dir():
            raise InputError(f"{name}: this is a folder. Name a file in it.")
        data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file. Check the name and folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: it cannot be read ({reason}). Check the path.") from None

    if data.startswith(_WORKBOOK_STARTS):
        raise InputError(f"{name}: this is a workbook or an archive. Save the sheet as CSV UTF-8.")
    if data.startswith(_WIDE_MARKS):
        raise InputError(f"{name}: the text is UTF-16 or UTF-32. Save it as UTF-8.")
    if b"\0" in data:
        raise InputError(f"{name}: this is not UTF-8 text. Give a TOML plan or a CSV UTF-8 table.")
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
        raise InputError(
            f"{name}, line {line}: the byte 0x{data[error.start]:02X} is not UTF-8 text. Save the "
            "file as UTF-8."
        ) from None
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty. Write at least one asset in it.")
    return text

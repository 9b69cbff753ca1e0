"""Read the sheets of an .xlsx, .xls or .ods workbook."""

import io
import pickle
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.tables.error_cells import with_errors_as_text, xls_error_line
from maintopt.files.tables.sheets import Sheet, no_such_sheet, too_large
from maintopt.wording import shown

# Memory for the reading process: enough for any honest file, and little for a tiny one.
_BASE_MEMORY, _MEMORY_PER_BYTE, _MOST_MEMORY = 400_000_000, 40, 6_000_000_000


def workbook_sheets(
    data: bytes, file: str, wanted: str | int | None
) -> tuple[dict[str, Sheet], list[str]]:
    """The sheet `wanted`, or else each visible one, and the warnings."""
    size, warnings = len(data), []
    if data.startswith(b"PK"):
        data, size = _unpacked(data, file)
    elif line := xls_error_line(data):
        warnings.append(
            f"{file}, line {line}: a sheet has an error such as #N/A, and in an .xls file these "
            "are read as empty cells. Mend it, or save the file as .xlsx to have each one named."
        )
    book = _read_apart(data, size, file, wanted)
    if wanted is not None and not book["sheets"]:
        raise no_such_sheet(file, wanted, book["names"])
    return {name: Sheet(*sheet) for name, sheet in book["sheets"].items()}, warnings


def _unpacked(data: bytes, file: str) -> tuple[bytes, int]:
    """The archive as it is to be read, and the size of its contents."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size <= limits.MOST_UNPACKED_BYTES:
                return with_errors_as_text(archive) or data, size
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise _damaged(file, error) from None
    raise InputError(
        f"{file}: the workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
        f"{limits.MOST_UNPACKED_BYTES / 1e6:,g} MB. Save the sheet as CSV."
    )


def _read_apart(data: bytes, size: int, file: str, wanted: str | int | None) -> dict[str, Any]:
    memory = min(_BASE_MEMORY + _MEMORY_PER_BYTE * size, _MOST_MEMORY)
    script = Path(__file__).with_name("sheet_process.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(script), str(memory)],
            input=pickle.dumps((data, wanted, limits.MOST_WORKBOOK_CELLS)),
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
    return InputError(
        f"{file}: this cannot be read as a workbook ({shown(str(reason))}). It may be damaged, "
        "locked by a password, or another kind of file. Save it again as .xlsx or CSV."
    )

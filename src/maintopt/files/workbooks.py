"""Read one sheet of an .xlsx, .xls or .ods workbook as a grid of cells."""

import io
import pickle
import subprocess
import sys
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from maintopt.errors import InputError
from maintopt.files import limits
from maintopt.files.error_cells import with_errors_as_text, xls_error_line
from maintopt.files.grid import Grid, data_above
from maintopt.files.headrow import ROWS_SEARCHED, IsHeading, filled, head_row
from maintopt.plan.cells import column_names
from maintopt.plan.origins import Rows
from maintopt.plan.wording import listed, shown

# Memory for the reading process: enough for any honest file, and little for a tiny one.
_BASE_MEMORY, _MEMORY_PER_BYTE, _MOST_MEMORY = 400_000_000, 40, 6_000_000_000


def sheet_grid(
    data: bytes, file: str, wanted: str | int | None, is_heading: IsHeading
) -> tuple[Grid, list[str]]:
    """The sheet `wanted`, or else the one whose headings are known, and the warnings."""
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
        names = listed([*map(shown, book["names"])] or ["another file"])
        raise InputError(f"{file}: there is no sheet {shown(wanted)}. Give --sheet {names}.")
    starts = {
        name: list(islice((n for n, row in enumerate(rows) if filled(row)), ROWS_SEARCHED))
        for name, (_, rows) in book["sheets"].items()
    }
    heads = {
        name: head_row([book["sheets"][name][1][n] for n in start], is_heading)
        for name, start in starts.items()
        if start
    }
    if not heads:
        raise InputError(f"{file}: every cell is empty. Check that the workbook was saved.")
    most = max(head.known for head in heads.values())
    name, *rivals = (name for name, head in heads.items() if 2 * head.known > most or not most)
    if rivals:
        raise InputError(
            f"{file}: the table could be on sheet {listed(map(shown, [name, *rivals]))}. Choose "
            f"one, as in --sheet {shown(name)}."
        )
    if len(heads) > 1:
        warnings.append(f"{file}: only sheet {shown(name)} is read. For another, give --sheet.")

    line, rows = book["sheets"][name]
    cells, lines = np.array(rows, dtype=object), np.arange(len(rows)) + line
    headings, top = None, 0
    if (position := heads[name].position) is not None:
        top = starts[name][position] + 1
        headings = column_names(cells[top - 1]).tolist()
        warnings += data_above(rows[: top - 1], Rows(lines, file, sheet=name))
    return Grid(headings, list(cells[top:].T), Rows(lines[top:], file, sheet=name)), warnings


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
        raise _too_large(file) from None
    book: dict[str, Any] = pickle.loads(done.stdout)
    if reason := book.get("error"):
        raise _too_large(file) if "limit exceeded" in reason.lower() else _damaged(file, reason)
    return book


def _too_large(file: str) -> InputError:
    return InputError(
        f"{file}: the workbook is too large to read: it is beyond the limit of "
        f"{limits.MOST_WORKBOOK_CELLS:,} cells, or spans far more cells than it fills. Delete "
        "any stray cells far from the table, or save the sheet as CSV."
    )


def _damaged(file: str, reason: object) -> InputError:
    return InputError(
        f"{file}: this cannot be read as a workbook ({shown(str(reason))}). It may be damaged, "
        "locked by a password, or another kind of file. Save it again as .xlsx or CSV."
    )

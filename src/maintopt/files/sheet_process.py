"""Read the sheets of a workbook, as a script in a process of its own.

Calamine holds a sheet as a full rectangle, so a tiny file with one far-off cell can ask for all
the memory there is, and that aborts the process. Here it aborts only this one.

Standard input has the pickled arguments of `sheets`, and standard output gets its pickled result.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any


def sheets(data: bytes, wanted: str | int | None, most_cells: int) -> dict[str, Any]:
    """Under "sheets", the first line and the rows of the sheet `wanted`, or of each visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    every = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in every]
    if wanted is None:
        chosen = [s.name for s in every if s.visible == SheetVisibleEnum.Visible]
    else:
        word = str(wanted).strip().casefold()
        chosen = [name for name in names if name.strip().casefold() == word][:1]
        chosen = chosen or [name for n, name in enumerate(names, 1) if str(n) == word]
    found = {}
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        most_cells -= sheet.height * sheet.width
        if most_cells < 0:
            raise MemoryError
        found[name] = (sheet.start or (0, 0))[0] + 1, sheet.to_python()
    return {"names": names, "sheets": found}


def _limit_memory(most: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most, most))


if __name__ == "__main__":
    _limit_memory(int(sys.argv[1]))
    try:
        answer = sheets(*pickle.load(sys.stdin.buffer))
    except MemoryError:
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        answer = {"error": str(error) or repr(error)}
    pickle.dump(answer, sys.stdout.buffer)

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

PLAN_SHEETS = ("settings", "uncertainty")
_MOST_BESIDE = 1_000_000


def sheets(data: bytes, wanted: str | int | None, max_cells: int) -> dict[str, Any]:
    """Under "sheets", the sheet `wanted` or each visible one. Under "beside", any other that
    has the name of one of the `PLAN_SHEETS`.

    Each is its lines, its rows, the number of its first column and its merged ranges.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    every = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in every}
    chosen = chosen_sheets(visible, wanted)
    beside = [name for name in visible if is_named_for_plan(name) and name not in chosen]
    found = {}
    for name in chosen + beside:
        sheet = book.get_sheet_by_name(name)
        if name in beside and sheet.height * sheet.width > min(max_cells, _MOST_BESIDE):
            continue
        max_cells -= sheet.height * sheet.width
        if max_cells < 0:
            raise MemoryError
        (top, left), rows = sheet.start or (0, 0), sheet.to_python()
        merged = sheet.merged_cell_ranges or []
        found[name] = range(top + 1, top + 1 + len(rows)), rows, left, merged
    others = {name: found.pop(name) for name in beside if name in found}
    return {"names": list(visible), "sheets": found, "beside": others}


def is_named_for_plan(name: str) -> bool:
    return name.strip().casefold() in PLAN_SHEETS


def chosen_sheets(visible: dict[str, bool], wanted: str | int | None) -> list[str]:
    """The sheet with this name or number, if there is one; without either, the visible ones."""
    if wanted is None:
        return [name for name in visible if visible[name]]
    word = str(wanted).strip().casefold()
    named = [name for name in visible if name.strip().casefold() == word][:1]
    return named or [name for n, name in enumerate(visible, 1) if str(n) == word]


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

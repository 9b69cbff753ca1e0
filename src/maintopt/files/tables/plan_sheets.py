"""Tell the sheets on which a workbook gives the rest of a plan from those that hold tables.

A register may well have a sheet called "settings" of its own, so the name is not enough: the sheet
must also start with its mark.
"""

from maintopt.files.tables.calamine_process import PLAN_SHEETS
from maintopt.files.tables.headings import ROWS_SEARCHED, filled
from maintopt.files.tables.sheets import Sheet
from maintopt.wording import shown

MARKS = {kind: f"maintopt {kind}" for kind in PLAN_SHEETS}
_TELLING = {"settings": {"time_unit", "discount_rate", "objective"}, "uncertainty": {"spread"}}
"""Cells which suggest that a sheet without its mark was meant to be read."""


def plan_sheets(sheets: dict[str, Sheet], file: str) -> tuple[dict[str, Sheet], list[str]]:
    """The sheets that have both the name and the mark, and a warning for each near miss."""
    found, warnings = {}, []
    for name, sheet in sheets.items():
        kind = name.strip().casefold()
        cells = [str(c).strip().casefold() for r in sheet.rows[:ROWS_SEARCHED] for c in filled(r)]
        marked = next((one for one, mark in MARKS.items() if cells[:1] == [mark]), None)
        unread = f"{file}: sheet {shown(name)} is not read as part of the plan. To have it read,"
        if marked == kind:
            found[name] = sheet
        elif marked:
            warnings.append(f"{unread} name it {shown(marked)}.")
        elif _TELLING.get(kind, set()).intersection(cells):
            warnings.append(f"{unread} write {shown(MARKS[kind])} in a first row of its own.")
    return found, warnings

"""A row of units under the headings, which counts as part of them."""

import re
from collections.abc import Sequence

from maintopt.files.tables.headrow import filled
from maintopt.plan.columns.headings import split_heading
from maintopt.units import CURRENCY, currency_named, time_unit_named

_NO_UNIT = re.compile(
    r"[-–—]*|n/?a|none|dimensionless|unitless|text|number|no\.?|#|pcs|each|ea|units?|date|"
    r"[dmy]{1,4}(?:[-./][dmy]{1,4}){2}",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(rf"[kKM] ?{CURRENCY}|{CURRENCY} ?[kKM]")


def units_in(row: Sequence[object], headings: Sequence[str]) -> dict[int, str]:
    """The unit of each column that has one; nothing unless the row holds only units."""
    cells = {n: str(cell).strip(" ()[]") for n, cell in enumerate(row) if filled([cell])}
    # A heading that spans both rows is repeated in this one.
    units = {n: c for n, c in cells.items() if c != headings[n] and not _NO_UNIT.fullmatch(c)}
    parts = [part for unit in units.values() for part in _parts(unit)]
    # A lone "S" or "A" is sooner a status or a name.
    if all(len(part) == 1 and part.isupper() for part in parts) or not all(map(_is_unit, parts)):
        return {}
    return units


def with_unit(heading: str, unit: str) -> str | None:
    """The heading with the unit in brackets; None if it states another already."""
    if (stated := split_heading(heading)[1]) is None:
        return heading and f"{heading} ({unit})"
    return heading if _usual(stated) == _usual(unit) else None


def _parts(unit: str) -> list[str]:
    """The units above and below the line, as in €/h, 1/year or per year."""
    return [part.strip() for part in re.split(r"/|\bper ", re.sub(r"^(1? ?/|per )", "", unit))]


def _is_unit(part: str) -> bool:
    return bool(
        part == "%" or time_unit_named(part) or currency_named(part) or _THOUSANDS.fullmatch(part)
    )


def _usual(unit: str) -> list[str]:
    return [time_unit_named(part) or currency_named(part) or part for part in _parts(unit)]

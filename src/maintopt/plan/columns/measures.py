"""A table's numbers in one unit of time and one of money, by the units in its headings."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Floats
from maintopt.plan.columns.headings import split_heading
from maintopt.plan.columns.sheet import Table
from maintopt.units import (
    HOURS,
    currency_named,
    distinct_currencies,
    same_time_unit,
    time_unit_named,
)
from maintopt.wording import listed, shown

_LIVES = ("scale", "location", "mean", "mu", "sigma")
_RATES = ("rate", "chance_rate", "max_failure_rate", "downtime_cost")
_SHARES = ("chance_share", "cv")
_PER = re.compile(r"(.*?)\s*(?:/|\bper\b)\s*(.+)|()(.+?)\s*(?:\^?-1|⁻¹)", re.IGNORECASE)


class TimeUnit(NamedTuple):
    """A unit of time, and the column whose heading states it."""

    name: str
    place: str


@dataclass(frozen=True)
class Measures:
    numbers: dict[str, Floats]
    """By heading."""
    time_unit: TimeUnit | None = None
    warnings: list[str] = field(default_factory=list)


def measured(
    table: Table, keys: Mapping[str, str], words: Mapping[str, str] | None = None
) -> Measures:
    """The columns with these headings, each of which holds the numeric key given.

    `words` has the part of each heading that names the key and unit, if that is not all of it.

    Raises:
        InputError: if the numbers are ambiguous, or the units differ and cannot be converted.
    """
    numbers, times, monies = table.numbers(keys), {}, set()
    for heading, key in keys.items():
        unit = split_heading(words[heading] if words else heading)[1]
        if unit is None or np.isnan(numbers[heading]).all():
            continue
        if key in _RATES and (per := _PER.fullmatch(unit)):
            unit, times[heading] = per[1] or "", per[2] or per[4]
        elif time_unit_named(unit) if key == "downtime_cost" else _is_timed(key):
            unit, times[heading] = "", unit
        if key.endswith("_cost") and unit:
            monies.add(currency_named(unit) or unit)
        elif key in _SHARES and unit.lower() in ("%", "percent", "per cent", "pct"):
            numbers[heading] = _from_percent(table, heading, numbers[heading])
    if len(currencies := distinct_currencies(monies)) > 1:
        raise InputError(
            f"{table.place()}: the costs are in different units, "
            f"{listed(map(shown, currencies), 'and')}. Give them all in one."
        )
    if not times:
        return Measures(numbers)
    first = next(iter(times))
    unit = table.reading.convert_to or time_unit_named(times[first]) or times[first]
    others = [heading for heading in times if not same_time_unit(times[heading], unit)]
    if others and not table.reading.convert_to:
        raise InputError(
            f"{table.place()}: the columns are in different time units: {shown(first)} and "
            f"{shown(others[0])}. Add --convert-to h, or another unit, to convert them."
        )
    for heading in others:
        factor = _factor(table.rows.heading(heading), keys[heading], times[heading], unit)
        numbers[heading] = numbers[heading] * factor
    bare = [shown(h) for h, key in keys.items() if others and _is_timed(key) and h not in times]
    warnings = [
        f"{table.rows.heading(others[0])}: it is converted to {unit}. With no unit in the "
        f"heading, {listed(bare, 'and')} must be in {unit} already."
        for _ in bare[:1]
    ]
    return Measures(numbers, TimeUnit(unit, table.rows.heading(first)), warnings)


def _is_timed(key: str) -> bool:
    return key in (*_LIVES, *_RATES) or key.endswith(("_time", "_interval", "_age"))


def _factor(place: str, key: str, source: str, target: str) -> float:
    hours = [HOURS.get(time_unit_named(unit) or "") for unit in (source, target)]
    # A lognormal law's mu and sigma do not grow in proportion to the unit.
    if not hours[0] or not hours[1] or key in ("mu", "sigma"):
        raise InputError(
            f"{place}: {key} in {shown(source)} cannot be converted to {target}. Convert the "
            "column in the table."
        )
    return hours[1] / hours[0] if key in _RATES else hours[0] / hours[1]


def _from_percent(table: Table, heading: str, numbers: Floats) -> Floats:
    cells = dict(table.columns)[heading]
    signed = np.char.find(cells.astype(str), "%") >= 0
    bare = numbers[~signed & np.isfinite(numbers)]
    if table.rows.sheet and bare.any() and bare.max() < 1:
        raise InputError(
            f"{table.rows.heading(heading)}: {shown(bare.max())} is ambiguous, since a workbook "
            'holds 5% as 0.05. Take "%" out of the heading, and write 5% or 0.05 in the cells.'
        )
    return np.where(signed, numbers, numbers / 100)


def agreed_time_unit(stated: str, claims: Iterable[TimeUnit | None]) -> tuple[str, list[str]]:
    """The plan's unit of time, which its tables give if it is not `stated`, and any clashes."""
    problems = []
    for name, place in filter(None, claims):
        stated = stated or name
        if not same_time_unit(stated, name):
            problems.append(
                f"{place}: the table is read in {shown(name)}, but the plan's time unit is "
                f"{shown(stated)}. To convert the table, add --convert-to with the plan's unit."
            )
    return stated, problems

"""The keys of [calendar]."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from maintopt.errors import InputError
from maintopt.plan.columns.cells import UNREADABLE, as_number, is_list, not_a_number
from maintopt.plan.settings import Locate
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import remedy, shown

_LARGEST = 1e15


@dataclass(frozen=True, kw_only=True)
class CalendarSettings:
    """When work can be done, and by how large a crew. A key left at None takes its default."""

    start: date | None = None
    horizon: str | float | None = None
    """A length with its unit, as "52 weeks", or a number in the plan's time unit."""
    period: str | float | None = None
    use_per_period: float | None = None
    """How much an asset ages in a period, in the plan's time unit."""
    crew_hours: float | tuple[float, ...] | None = None
    blackouts: tuple[tuple[date, date], ...] | None = None
    """The first and last day of each."""
    setup_cost: float | Mapping[str, float] | None = None
    repairs_done: Mapping[str, float] | None = None
    """By asset under imperfect repair, the repairs since it was last replaced."""
    time_limit: float | None = None
    gap: float | None = None


CALENDAR_KEYS = tuple(field.name for field in fields(CalendarSettings))


def read_calendar(given: object, locate: Locate) -> tuple[CalendarSettings | None, list[str]]:
    """The section, if there is one, and the mistakes in it."""
    if given is None:
        return None, []
    section = vars(given) if isinstance(given, CalendarSettings) else given
    if not isinstance(section, Mapping):
        return None, [
            f"{locate('calendar')}: {shown(given)} is not a section. Head it [calendar] or, in "
            "Python, use a dict."
        ]
    good, problems = {}, []
    for key, value in section.items():
        try:
            if key not in CALENDAR_KEYS:
                raise InputError(
                    f"{shown(key)} is not a key of [calendar]. {remedy(key, CALENDAR_KEYS)}"
                )
            if value is not None:
                good[key] = _READERS[key](value)
        except InputError as error:
            problems.append(f"{locate(f'calendar.{key}')}: {error}")
    return CalendarSettings(**good), problems


def split_length(text: str) -> tuple[float, str]:
    """The amount and unit of a length such as "2 weeks" or "month"."""
    found = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)?\s*(\D+)", text)
    unit = time_unit_named(found[2]) if found else None
    if not found or unit is None or unit not in HOURS or not float(found[1] or 1):
        raise InputError(
            f'{shown(text)} is not a length of time. Write it as in "1 week", "90 days" or '
            '"6 months".'
        )
    return float(found[1] or 1), unit


def _amount(value: object) -> float:
    if (number := as_number(value)) == UNREADABLE:
        raise InputError(not_a_number(value))
    if not 0 <= number <= _LARGEST:
        raise InputError(f"{shown(value)} is out of range. It must be from 0 to {_LARGEST:g}.")
    return number


def _positive(value: object) -> float:
    if not (number := _amount(value)):
        raise InputError("0 is out of range. It must be above 0.")
    return number


def _share(value: object) -> float:
    if (number := _amount(value)) >= 1:
        raise InputError(f"{shown(value)} is out of range. It must be below 1: 0.01 for 1%.")
    return number


def _length(value: object) -> str | float:
    if not isinstance(value, str):
        return _positive(value)
    split_length(value)
    return value


def _day(value: object) -> date:
    try:
        day = date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        day = None
    if not isinstance(day, date) or not 1900 <= day.year < 2200:
        raise InputError(f"{shown(value)} is not a usable date. Write it as in 2027-01-04.")
    return day.date() if isinstance(day, datetime) else day


def _blackouts(value: Any) -> tuple[tuple[date, date], ...]:
    found = []
    for entry in value if is_list(value) else [value]:
        ends = entry.split("..") if isinstance(entry, str) else entry
        days = [_day(end) for end in (ends if is_list(ends) else [ends])]
        if len(days) not in (1, 2) or days[0] > days[-1]:
            raise InputError(
                f"{shown('..'.join(map(str, days)))} is not a range of days. Give the first day "
                'and then the last, as in "2027-08-02..2027-08-15".'
            )
        found.append((days[0], days[-1]))
    return tuple(found)


def _hours(value: Any) -> float | tuple[float, ...]:
    if not is_list(value):
        return _amount(value)
    if not (hours := tuple(map(_amount, value))):
        raise InputError("the list is empty. Give one number, or one for each period.")
    return hours


def _setup_cost(value: object) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return {str(group): _amount(cost) for group, cost in value.items()}
    return _amount(value)


def _repairs_done(value: object) -> dict[str, float]:
    if not isinstance(value, Mapping) or any(_amount(count) % 1 for count in value.values()):
        raise InputError("this must give whole numbers by asset, as in { gearbox = 2 }.")
    return {str(name): _amount(count) for name, count in value.items()}


_READERS: dict[str, Callable[[Any], Any]] = {
    "start": _day,
    "horizon": _length,
    "period": _length,
    "use_per_period": _positive,
    "crew_hours": _hours,
    "blackouts": _blackouts,
    "setup_cost": _setup_cost,
    "repairs_done": _repairs_done,
    "time_limit": _positive,
    "gap": _share,
}

"""The settings of a calendar, which a plan file gives under [calendar], and their checks."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from maintopt.errors import Mistake
from maintopt.plan.columns.cells import InvalidValue, is_list
from maintopt.plan.settings import Locate, from_percent, read_number, read_section
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import shown

_LARGEST = 1e15


@dataclass(frozen=True, kw_only=True)
class CalendarSettings:
    """When work can be done, and by how large a crew. A key left at None takes its default.

    Args:
        start: The first day. The default is today.
        horizon: How far ahead to schedule: a length with its unit, such as "52 weeks", or a number
            in the plan's unit of time. The default is 52 periods, or 12 if they are months.
        period: The length of one period, written like `horizon`. The default is a week, or a day
            or an hour if the intervals are short.
        use_per_period: How much an asset ages in a period, in the plan's unit of time. By default
            assets age round the clock. A unit such as km needs it.
        crew_hours: The crew's hours in a period: one number, or one for each period. By default
            there is no limit.
        blackouts: The first and last day of each stretch in which no work can be done.
        setup_cost: What a set-up group pays once in each period in which it has jobs: one number,
            or a number for each group by name.
        repairs_done: The imperfect repairs that each asset has had since it was last replaced, by
            the asset's name.
        time_limit: The seconds after which the best calendar so far is returned. The default is 60.
        gap: The search stops once no calendar could be cheaper by more than this share. The
            default is 0.01, or 0 for a small calendar.
    """

    start: date | None = None
    horizon: str | float | None = None
    period: str | float | None = None
    use_per_period: float | None = None
    crew_hours: float | tuple[float, ...] | None = None
    blackouts: tuple[tuple[date, date], ...] | None = None
    setup_cost: float | Mapping[str, float] | None = None
    repairs_done: Mapping[str, float] | None = None
    time_limit: float | None = None
    gap: float | None = None


CALENDAR_KEYS = tuple(field.name for field in fields(CalendarSettings))


def read_calendar(given: object, locate: Locate) -> tuple[CalendarSettings | None, list[Mistake]]:
    """The section, if there is one, and the mistakes in it."""
    if given is None:
        return None, []
    section = vars(given) if isinstance(given, CalendarSettings) else given
    if not isinstance(section, Mapping):
        problem = f"{shown(given)} is not a section."
        advice = "Head it [calendar] or, in Python, use a dict."
        return None, [Mistake(locate("calendar"), problem, advice, "calendar", given)]
    valid, mistakes = read_section(section, _READERS, "calendar", locate)
    return CalendarSettings(**valid), mistakes


def split_length(text: str) -> tuple[float, str]:
    """The amount and unit of a length such as "2 weeks" or "month"."""
    found = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)?\s*(\D+)", text)
    unit = time_unit_named(found[2]) if found else None
    if not found or unit is None or unit not in HOURS or not float(found[1] or 1):
        raise InvalidValue(
            f"{shown(text)} is not a length of time.",
            'Write it as in "1 week", "90 days" or "6 months".',
        )
    return float(found[1] or 1), unit


def _amount(value: object) -> float:
    return read_number(value, lambda x: 0 <= x <= _LARGEST, f"from 0 to {_LARGEST:g}")


def _positive(value: object) -> float:
    return read_number(_amount(value), lambda x: x > 0, "above 0")


def _share(value: object) -> float:
    return read_number(_amount(from_percent(value)), lambda x: x < 1, "below 1: 0.01 for 1%")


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
        raise InvalidValue(f"{shown(value)} is not a usable date.", "Write it as in 2027-01-04.")
    return day.date() if isinstance(day, datetime) else day


def _blackouts(value: Any) -> tuple[tuple[date, date], ...]:
    found = []
    for entry in value if is_list(value) else [value]:
        ends = entry.split("..") if isinstance(entry, str) else entry
        days = [_day(end) for end in (ends if is_list(ends) else [ends])]
        if len(days) not in (1, 2) or days[0] > days[-1]:
            raise InvalidValue(
                f"{shown('..'.join(map(str, days)))} is not a range of days.",
                'Give the first day and then the last, as in "2027-08-02..2027-08-15".',
            )
        found.append((days[0], days[-1]))
    return tuple(found)


def _hours(value: Any) -> float | tuple[float, ...]:
    if not is_list(value):
        return _amount(value)
    if not (hours := tuple(map(_amount, value))):
        raise InvalidValue("the list is empty.", "Give one number, or one for each period.")
    return hours


def _setup_cost(value: object) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return {str(group): _amount(cost) for group, cost in value.items()}
    return _amount(value)


def _repairs_done(value: object) -> dict[str, float]:
    if not isinstance(value, Mapping) or any(_amount(count) % 1 for count in value.values()):
        raise InvalidValue(
            "this must give whole numbers by asset.", "Write it as in { gearbox = 2 }."
        )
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

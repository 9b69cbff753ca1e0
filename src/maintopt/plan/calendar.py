"""The settings of a calendar, which a plan file gives under [calendar], and their checks."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date, datetime, time
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from maintopt.errors import Mistake
from maintopt.plan.columns.cells import InvalidValue, is_list
from maintopt.plan.columns.dates import YEARS, read_day
from maintopt.plan.columns.sheet import is_frame
from maintopt.plan.keys import plain
from maintopt.plan.settings import Locate, from_percent, read_number, read_section
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import remedy, shown

_LARGEST = 1e15
LIMIT_RULES = ("long_run", "each_period")
Amounts = float | tuple[float, ...]
"""One number for all periods or years, or one for each."""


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
        crew_hours: The crew's hours in a period: one number, or one for each period; or either of
            those for each trade by name. By default there is no limit.
        blackouts: The first and last day of each stretch in which no work can be done.
        setup_cost: What a set-up group pays once in each period in which it has jobs: one number,
            or a number for each group by name.
        repairs_done: The imperfect repairs that each asset has had since it was last replaced, by
            the asset's name.
        time_limit: The seconds after which the best calendar so far is returned. The default is 60.
        gap: The search stops once no calendar could be cheaper by more than this share. By
            default it stops at 2% of the cost above the ideal dates, or at 0 for a small calendar.
        limits: "long_run" (the default) if the plan's limits hold as long-run rates, or
            "each_period" if reliability and downtime must hold in every period too.
        cash_per_year: The most to spend on jobs and set-ups in each year from the start: one
            number, or one for each year.
        cash_per_period: The same for each period.
        shutdowns: The first and last day of each planned shutdown, in which set-ups and the
            downtime of jobs are free.
        shutdown_hours: The crew's hours in each period of a shutdown, in place of `crew_hours`:
            one number, or one for each trade by name.
        pins: The jobs whose dates are agreed. Each entry gives dates by asset, or is an earlier
            work list, as a file or a DataFrame.
        pins_until: The last day up to which the jobs of such a work list are kept.
    """

    start: date | None = None
    horizon: str | float | None = None
    period: str | float | None = None
    use_per_period: float | None = None
    crew_hours: Amounts | Mapping[str, Amounts] | None = None
    blackouts: tuple[tuple[date, date], ...] | None = None
    setup_cost: float | Mapping[str, float] | None = None
    repairs_done: Mapping[str, float] | None = None
    time_limit: float | None = None
    gap: float | None = None
    limits: str | None = None
    cash_per_year: Amounts | None = None
    cash_per_period: Amounts | None = None
    shutdowns: tuple[tuple[date, date], ...] | None = None
    shutdown_hours: float | Mapping[str, float] | None = None
    pins: tuple[Any, ...] | None = None
    pins_until: date | None = None

    @property
    def work_lists(self) -> tuple[Path, ...]:
        """The files from which jobs are pinned."""
        return tuple(entry for entry in self.pins or () if isinstance(entry, Path))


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


def _written_day(text: str) -> date | None:
    """As in a table, except that a bare number is no day, and a time of day would be lost."""
    with suppress(ValueError):
        return date.fromisoformat(text)
    return None if re.fullmatch(r"\d+(?:[.,]\d*)?|.*(?::|\d{6}).*", text) else read_day(text)


def _day(value: object) -> date:
    day = _written_day(value.strip()) if isinstance(value, str) else value
    if not isinstance(day, date) or day.year not in YEARS:
        raise InvalidValue(f"{shown(value)} is not a usable date.", "Write it as in 2027-01-04.")
    return day.date() if isinstance(day, datetime) else day


def _ranges(value: Any) -> tuple[tuple[date, date], ...]:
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


def _amounts(value: Any) -> Amounts:
    if not is_list(value):
        return _amount(value)
    if not (amounts := tuple(map(_amount, value))):
        raise InvalidValue("the list is empty.", "Give one number, or a list of them.")
    return amounts


def _by_trade(read: Callable[[Any], Any], value: object) -> Any:
    if not isinstance(value, Mapping):
        return read(value)
    trades = [str(trade).strip() for trade in value]
    if not trades or not all(trades) or len(set(map(str.casefold, trades))) < len(trades):
        raise InvalidValue(
            "each trade must be named, and only once.",
            "Write it as in { fitter = 40, electrician = 16 }.",
        )
    return dict(zip(trades, map(read, value.values()), strict=True))


def _limit_rule(value: object) -> str:
    if not isinstance(value, str) or plain(value) not in LIMIT_RULES:
        problem = f"{shown(value)} does not say when the limits must hold."
        raise InvalidValue(problem, remedy(str(value), LIMIT_RULES))
    return plain(value)


def _moment(value: object) -> datetime:
    """A day, with its time if it has one, since periods may be shorter than a day."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = datetime.fromisoformat(value.strip())
    clock = value.time() if isinstance(value, datetime) and value == value else time()
    return datetime.combine(_day(value), clock)


def _names_a_file(pin: object) -> bool:
    """Whether an entry of `pins` is the path of a work list, and not as in "pump=2027-03-01"."""
    if isinstance(pin, str):
        return bool(pin.strip()) and not re.search(
            r"=[^/\\]*$(?<!\.[a-z]{3})(?<!\.[a-z]{4})|^[\d\s:-]+$", pin, re.I
        )
    return isinstance(pin, PathLike)


def pins_beside(pins: Any, folder: Path) -> list[Any]:
    """With the path of each work list taken from the folder of the file that names it."""
    entries = pins if is_list(pins) else [pins]
    return [folder / entry if _names_a_file(entry) else entry for entry in entries]


def _pins(value: Any) -> tuple[Any, ...]:
    entries = value if is_list(value) and not is_frame(value) else [value]
    return tuple(map(_pin, entries))


def _pin(entry: Any) -> Any:
    if is_frame(entry):
        return entry
    if _names_a_file(entry):
        return Path(entry)
    if isinstance(entry, str) and "=" in entry:
        name, _, days = entry.rpartition("=")
        entry = {name: days.split(",")}
    if not isinstance(entry, Mapping):
        raise InvalidValue(
            f"{shown(entry)} is neither an asset with its date nor a work list.",
            'Write it as in "pump=2027-03-01", or name the file of an earlier work list.',
        )
    return {
        str(name).strip(): tuple(map(_moment, days if is_list(days) else [days]))
        for name, days in entry.items()
    }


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
    "crew_hours": partial(_by_trade, _amounts),
    "blackouts": _ranges,
    "setup_cost": _setup_cost,
    "repairs_done": _repairs_done,
    "time_limit": _positive,
    "gap": _share,
    "limits": _limit_rule,
    "cash_per_year": _amounts,
    "cash_per_period": _amounts,
    "shutdowns": _ranges,
    "shutdown_hours": partial(_by_trade, _amount),
    "pins": _pins,
    "pins_until": _day,
}

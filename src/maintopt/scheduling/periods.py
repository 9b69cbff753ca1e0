"""The periods of a calendar: their dates, the use that they bring, and the crew's hours."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from maintopt.errors import InputError, option
from maintopt.numerics import Flags, Floats
from maintopt.plan.calendar import CalendarSettings, split_length
from maintopt.units import convert_time, time_unit_named
from maintopt.wording import shown

MAX_PERIODS = 1000
_MONTHS = {"months": 1, "years": 12}
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Periods:
    """The periods of a calendar.

    Attributes:
        edges: Where each period starts, and where the last one ends.
        dates: The date of a job in each period, which is its first moment outside a blackout.
        use: How much an asset ages from the start to each of `edges`, in the plan's time unit.
        times: The same to each of `dates`, and then to the horizon.
        crew: The crew's hours in each period, which are infinite where there is no limit.
        closed: Whether no job can be done in each period.
        assumed: The defaults that stood in for settings, as sentences.
    """

    edges: pd.DatetimeIndex
    dates: pd.DatetimeIndex
    use: Floats
    times: Floats
    crew: Floats
    closed: Flags
    assumed: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def horizon(self) -> float:
        return float(self.use[-1])

    def written(self, moments: pd.DatetimeIndex) -> list[str]:
        """As ISO dates, with the time of day only if some period needs it."""
        whole_days = (self.edges == self.edges.normalize()).all()
        return list(moments.strftime("%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M"))


def make_periods(
    settings: CalendarSettings, time_unit: str, shortest: float, year: float | None = None
) -> Periods:
    """Lay out the periods. A default period is chosen to suit the `shortest` interval.

    `year` is the plan's `time_per_year`.
    """
    assumed = []
    unit = time_unit_named(time_unit) or time_unit.strip()
    # The clock's hours in a unit of the plan's time, if the plan has a year of its own.
    pace = _in_hours(1, "years") / year if year and year != convert_time(1, "years", unit) else 0.0
    if not (unit or pace) and settings.use_per_period is None:
        unit = "h"
        assumed.append("The plan has no time_unit, so its times are taken as hours.")
    if not (pace or _in_hours(1, unit)) and settings.use_per_period is None:
        raise _wrong(
            "use_per_period",
            None,
            f"times in {shown(unit)} cannot be turned into dates.",
            f"Say how much use there is in a period, with {option('use_per_period')} or with that "
            "key under [calendar]; or give the plan a time_per_year.",
        )
    if settings.start is None:
        assumed.append("The start is today.")
    start = pd.Timestamp(settings.start or date.today())
    period = settings.period
    if period is None:
        period = "1 week"
        # A figure for each period would change its meaning with the period.
        if settings.crew_hours is None and settings.use_per_period is None:
            hours = shortest * pace if pace else _in_hours(shortest, unit)
            period = "1 week" if hours >= 336 else "1 day" if hours >= 48 else "1 hour"
        assumed.append(f"A period is {period}.")
    one = (pace, "h") if pace else (1.0, unit)
    amount, kind = _amount_and_unit("period", period, one, settings)
    hours = _in_hours(amount, kind)
    months = int(amount * _MONTHS[kind]) if kind in _MONTHS and not amount % 1 else 0
    count = _count_periods(settings, one, hours, months, assumed)
    if hours < 1 / 60 or count * hours > _in_hours(60, "years"):
        raise _wrong(
            "period",
            period,
            f"{count} periods of {shown(period)} cannot be dated.",
            "Use periods of a minute or more, and a horizon of at most 60 years.",
        )

    steps = np.arange(count + 1)
    if months:
        edges = pd.DatetimeIndex(
            [start + pd.DateOffset(months=months * n) for n in range(count + 1)]
        )
    else:
        edges = (start + pd.to_timedelta(steps * hours, unit="h")).round("s")
    clock = ((edges - start) / _HOUR).to_numpy()
    if settings.use_per_period is not None:
        use = steps * settings.use_per_period
    elif pace:
        use = clock / pace
        assumed.append(f"The year's {year:,.12g} {unit or 'units'} are spread evenly over it.")
    else:
        use = (steps * hours if unit in _MONTHS or not months else clock) / _in_hours(1, unit)
        if unit == "h":
            assumed.append("Assets age round the clock. If they do not, give use_per_period.")
    first, share = _open_parts(settings, start, clock)
    if settings.crew_hours is None:
        assumed.append("The crew's hours have no limit.")
    crew = np.full(count, np.inf if settings.crew_hours is None else settings.crew_hours)
    closed = (share == 0) | (crew == 0)
    crew[closed] = 0.0
    if not isinstance(settings.crew_hours, tuple):
        crew *= share
    dates = (start + pd.to_timedelta(first, unit="h")).round("s")
    times = np.append(np.interp(first, clock, use), use[-1])
    return Periods(edges, dates, use, times, crew, closed, tuple(assumed))


def _in_hours(amount: float, unit: str) -> float:
    """An amount of time in hours, or 0 if its unit is not one of clock time."""
    return convert_time(amount, unit, "h") or 0.0


def _wrong(key: str, value: object, problem: str, remedy: str) -> InputError:
    return InputError.at(f"calendar.{key}", problem, remedy, key, value)


def _amount_and_unit(
    key: str, given: str | float, one: tuple[float, str], settings: CalendarSettings
) -> tuple[float, str]:
    if isinstance(given, str):
        return split_length(given)
    if settings.use_per_period is not None:
        problem = f"with use_per_period, {shown(given)} could be either use or clock time."
        raise _wrong(key, given, problem, 'Add a unit, as in "4 weeks".')
    return given * one[0], one[1]


def _count_periods(
    settings: CalendarSettings,
    one: tuple[float, str],
    hours: float,
    months: int,
    assumed: list[str],
) -> int:
    listed = len(settings.crew_hours) if isinstance(settings.crew_hours, tuple) else 0
    if settings.horizon is None:
        count = listed or (12 if months else 52)
        assumed.append(f"The horizon is {count} periods.")
    else:
        amount, kind = _amount_and_unit("horizon", settings.horizon, one, settings)
        if (exact := _in_hours(amount, kind) / hours) < 0.9:
            raise _wrong(
                "horizon",
                settings.horizon,
                f"{amount:g} {kind} is less than one period.",
                'Give a longer one with its unit, as in "52 weeks".',
            )
        count = round(min(exact, 1e18))
        if abs(count - exact) > 1e-6:
            assumed.append(f"The horizon is rounded to {count} whole periods.")
    if count > MAX_PERIODS:
        raise _wrong(
            "horizon",
            settings.horizon,
            f"it has {count:,} periods, and at most {MAX_PERIODS:,} are allowed.",
            "Use a shorter horizon or a longer period.",
        )
    if listed and listed != count:
        problem = f"there are {listed} numbers for {count} periods."
        raise _wrong(
            "crew_hours", settings.crew_hours, problem, "Give one number, or one for each period."
        )
    return count


def _open_parts(
    settings: CalendarSettings, start: pd.Timestamp, clock: Floats
) -> tuple[Floats, Floats]:
    """Each period's first hour outside the blackouts, and the share of it that is outside."""
    begins, ends = clock[:-1], clock[1:]
    first, lost, reached = begins.copy(), np.zeros(len(begins)), -np.inf
    for days in sorted(settings.blackouts or ()):
        since, last = (24.0 * (day - start.date()).days for day in days)
        since = max(since, reached)
        reached = max(last + 24, reached)
        lost += np.clip(reached, begins, ends) - np.clip(since, begins, ends)
        first[(since <= first) & (first < reached)] = reached
    shut = first >= ends
    return np.where(shut, begins, first), np.where(shut, 0.0, 1 - lost / (ends - begins))

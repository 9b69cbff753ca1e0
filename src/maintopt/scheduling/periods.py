"""The periods of a calendar: their dates, the use that they bring, and the crew's hours."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from maintopt.errors import InputError, option
from maintopt.numerics import Flags, Floats
from maintopt.plan.calendar import CalendarSettings, split_length
from maintopt.units import convert_time, time_unit_named
from maintopt.wording import remedy, shown

MAX_PERIODS = 1000
_MONTHS = {"months": 1, "years": 12}
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Periods:
    """The periods of a calendar.

    Attributes:
        edges: Where each period starts, and where the last one ends.
        dates: The date of a job in each period, which is its first moment outside a blackout, and
            within any shutdown.
        use: How much an asset ages from the start to each of `edges`, in the plan's time unit.
        times: The same to each of `dates`, and then to the horizon.
        trades: Their names. A crew that is not given by trade is one trade with no name.
        trade_hours: By trade and period, the hours, which are infinite where there is no limit.
        stated_hours: The same, before blackouts take their share.
        shutdown: Whether each period's jobs are done in a shutdown.
        closed: Whether no job can be done in each period.
        assumed: The defaults that stood in for settings, as sentences.
    """

    edges: pd.DatetimeIndex
    dates: pd.DatetimeIndex
    use: Floats
    times: Floats
    trades: tuple[str, ...]
    trade_hours: Floats
    stated_hours: Floats
    shutdown: Flags
    closed: Flags
    assumed: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def horizon(self) -> float:
        return float(self.use[-1])

    @property
    def use_per_year(self) -> float:
        """The plan's time that passes in 365 days."""
        return float(self.horizon * (pd.Timedelta(days=365) / (self.edges[-1] - self.edges[0])))

    @property
    def crew(self) -> Floats:
        """The hours of all the trades together in each period."""
        return np.asarray(self.trade_hours.sum(axis=0))

    @property
    def _are_whole_days(self) -> bool:
        return bool((self.edges == self.edges.normalize()).all())

    def written(self, moments: pd.DatetimeIndex) -> list[str]:
        """As ISO dates, with the time of day only if some period needs it."""
        return list(moments.strftime("%Y-%m-%d" if self._are_whole_days else "%Y-%m-%d %H:%M"))

    def last_dates(self, ends: pd.DatetimeIndex) -> list[str]:
        """The last day before each end or, if periods are not whole days, the end itself."""
        return self.written(ends - pd.Timedelta(days=int(self._are_whole_days)))


def make_periods(
    settings: CalendarSettings, time_unit: str, shortest: float, year: float | None = None
) -> Periods:
    """Lay out the periods. A default period is chosen to suit the `shortest` interval.

    `year` is the plan's `time_per_year`.
    """
    assumed: list[str] = []
    unit, pace = _unit_and_pace(settings, time_unit, year, assumed)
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
    first, share = _open_parts(settings.blackouts or (), start, clock)
    shutdown = np.zeros(count, dtype=bool)
    if settings.shutdowns:
        stopped, part = _open_parts(_all_but_shutdowns(settings), start, clock)
        first = np.where(shutdown := part > 0, stopped, first)
        assumed += _on_shutdowns(part, share)
    if settings.crew_hours is None:
        assumed.append("The crew's hours have no limit.")
    trades, stated, crew = _crew(settings, share, shutdown)
    closed = crew.sum(axis=0) == 0
    dates = (start + pd.to_timedelta(first, unit="h")).round("s")
    times = np.append(np.interp(first, clock, use), use[-1])
    shutdown &= ~closed
    return Periods(edges, dates, use, times, trades, crew, stated, shutdown, closed, tuple(assumed))


def _unit_and_pace(
    settings: CalendarSettings, time_unit: str, year: float | None, assumed: list[str]
) -> tuple[str, float]:
    """The plan's unit of time, and the clock's hours in one if the plan has a year of its own."""
    unit = time_unit_named(time_unit) or time_unit.strip()
    if year and year != convert_time(1, "years", unit):
        return unit, _in_hours(1, "years") / year
    if settings.use_per_period is not None or _in_hours(1, unit):
        return unit, 0.0
    if unit:
        raise _wrong(
            "use_per_period",
            None,
            f"times in {shown(unit)} cannot be turned into dates.",
            f"Say how much use there is in a period, with {option('use_per_period')} or with that "
            "key under [calendar]; or give the plan a time_per_year.",
        )
    assumed.append("The plan has no time_unit, so its times are taken as hours.")
    return "h", 0.0


def _on_shutdowns(stopped: Floats, workable: Floats) -> Iterator[str]:
    """What is assumed, given each period's share that is in a shutdown, and outside a blackout."""
    if ((stopped > 0) & (stopped < workable - 1e-9)).any():
        yield (
            "Where a shutdown covers part of a period, all the jobs of that period are done in "
            "it. Give shutdown_hours if the crew cannot do so many."
        )
    if not (stopped > 0).any():
        yield "No shutdown has a day in the horizon and outside the blackouts."


def _by_trade(hours: Any) -> Mapping[str, Any]:
    return hours if isinstance(hours, Mapping) else {"": np.inf if hours is None else hours}


def _crew(
    settings: CalendarSettings, share: Floats, shutdown: Flags
) -> tuple[tuple[str, ...], Floats, Floats]:
    """The trades, and their hours in each period before and after the blackouts."""
    given, extra = _by_trade(settings.crew_hours), settings.shutdown_hours
    stated = np.array([np.full(len(share), hours, float) for hours in given.values()])
    cut = np.array([np.full(len(share), not isinstance(h, tuple)) for h in given.values()])
    if extra is not None and not settings.shutdowns:
        advice = 'Give shutdowns too, as in "2027-08-02..2027-08-15".'
        raise _wrong("shutdown_hours", extra, "there is no shutdown.", advice)
    known = [trade.casefold() for trade in given]
    for trade, hours in _by_trade(extra).items() if extra is not None else ():
        if trade.casefold() not in known:
            problem, advice = f"{shown(trade)} is not a trade.", remedy(trade, given)
            if not trade or "" in given:
                problem = "only one of this and crew_hours is given by trade."
                advice = "Give both by trade, or neither."
            raise _wrong("shutdown_hours", extra, problem, advice)
        place = known.index(trade.casefold()), shutdown
        stated[place], cut[place] = hours, False
    crew = np.where(share > 0, stated, 0.0) * np.where(cut, share, 1.0)
    return tuple(given), stated, crew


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
    lists = {t: h for t, h in _by_trade(settings.crew_hours).items() if isinstance(h, tuple)}
    listed = max(map(len, lists.values()), default=0)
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
    for trade in (trade for trade in lists if len(lists[trade]) != count):
        whose = f"{shown(trade)} has" if trade else "there are"
        problem = f"{whose} {len(lists[trade])} numbers for {count} periods."
        raise _wrong(
            "crew_hours", settings.crew_hours, problem, "Give one number, or one for each period."
        )
    return count


def _all_but_shutdowns(settings: CalendarSettings) -> list[tuple[date, date]]:
    """The ranges of days on which no work can be done within a shutdown."""
    ranges, since, day = list(settings.blackouts or ()), date.min, timedelta(1)
    for first, last in sorted(settings.shutdowns or ()):
        if since < first:
            ranges.append((since, first - day))
        since = max(since, last + day)
    return [*ranges, (since, date.max)]


def _open_parts(
    blackouts: Iterable[tuple[date, date]], start: pd.Timestamp, clock: Floats
) -> tuple[Floats, Floats]:
    """Each period's first hour outside the blackouts, and the share of it that is outside."""
    begins, ends = clock[:-1], clock[1:]
    first, lost, reached = begins.copy(), np.zeros(len(begins)), -np.inf
    for days in sorted(blackouts):
        since, last = (24.0 * (day - start.date()).days for day in days)
        since = max(since, reached)
        reached = max(last + 24, reached)
        lost += np.clip(reached, begins, ends) - np.clip(since, begins, ends)
        first[(since <= first) & (first < reached)] = reached
    shut = first >= ends
    return np.where(shut, begins, first), np.where(shut, 0.0, 1 - lost / (ends - begins))

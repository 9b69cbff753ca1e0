"""The jobs whose dates are agreed, from the settings and from earlier work lists."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple, Self

import numpy as np

from maintopt import hooks
from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Flags, Floats
from maintopt.plan.calendar import CalendarSettings
from maintopt.plan.noise.perturbations import AssetLookup
from maintopt.plan.table import AssetTable
from maintopt.scheduling.periods import Periods
from maintopt.validation import MOST_LISTED
from maintopt.wording import counted, shown


class Pin(NamedTuple):
    name: str
    moment: datetime
    place: str
    listed: bool
    """Whether it comes from a work list."""

    def mistake(self, problem: str, remedy: str) -> Mistake:
        day = self.moment.isoformat(" ", "minutes").removesuffix(" 00:00")
        problem = f"{shown(self.name)} is pinned to {day}, {problem}"
        return Mistake(self.place, problem, remedy, "pins", day)


def read_pins(settings: CalendarSettings, table: AssetTable) -> list[Pin]:
    """Every pin that is given, each of which names an asset."""
    pins, until = [], settings.pins_until
    for entry in settings.pins or ():
        if isinstance(entry, Mapping):
            pins += [Pin(n, day, "calendar.pins", False) for n in entry for day in entry[n]]
        else:
            jobs = (Pin(n, day, at, True) for n, day, at in hooks.read_work_list(entry))
            pins += [pin for pin in jobs if until is None or pin.moment.date() <= until]
    if until and all(isinstance(entry, Mapping) for entry in settings.pins or ()):
        raise InputError.at(
            "calendar.pins_until",
            "there is no work list whose jobs could be kept up to this day.",
            f"Name one, as in {option('pins', 'agreed.csv')}.",
            "pins_until",
            until,
        )
    if pins:
        lookup = AssetLookup(table)
        unknown = {pin.name: pin.place for pin in pins if pin.name not in lookup.rows}
        _refuse(lookup.not_an_asset(n).at(place, "pins", n) for n, place in unknown.items())
    return pins


@dataclass
class Pins:
    """The pins, in their periods.

    Attributes:
        lag: By asset and period, how long a pinned job is after the date of its period, in the
            plan's time. It is NaN where there is no pin.
        running: By asset and period, whether a job is pinned to a day outside the shutdowns.
        placed: The pins, by asset and period.
    """

    lag: Floats
    running: Flags
    placed: dict[tuple[int, int], Pin] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        pins: list[Pin],
        table: AssetTable,
        planned: Flags,
        periods: Periods,
        settings: CalendarSettings,
    ) -> Self:
        shape = len(table), len(periods)
        found = cls(np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        start = periods.edges[0]
        if past := sum(pin.listed and pin.moment < start for pin in pins):
            found.warnings.append(
                f"The work list has {counted(past, 'job')} before the start, which cannot be "
                "pinned. Check that each asset's current_age or last_replaced allows for that work."
            )
        kept = [pin for pin in pins if not (pin.listed and pin.moment < start)]
        _refuse(found._place(kept, table, planned, periods, settings))
        return found

    def _place(
        self,
        pins: list[Pin],
        table: AssetTable,
        planned: Flags,
        periods: Periods,
        settings: CalendarSettings,
    ) -> Iterator[Mistake]:
        rows = {name: row for row, name in enumerate(table.names)}
        start, end = periods.edges[0], periods.edges[-1]
        clock = (periods.edges - start).total_seconds().to_numpy()
        for pin in pins:
            seconds, day = (pin.moment - start).total_seconds(), pin.moment.date()
            job = rows[pin.name], int(np.searchsorted(clock, seconds, side="right")) - 1
            if not 0 <= job[1] < len(periods):
                first, last = start.date(), (end - np.timedelta64(1, "s")).date()
                change = "an earlier start" if job[1] < 0 else "a longer horizon"
                other = f"give {option('pins_until', last)}" if pin.listed else "move the pin"
                problem = f"which is outside the horizon, from {first} to {last}."
                yield pin.mistake(problem, f"Use {change}, or {other}.")
            elif _within(day, settings.blackouts):
                yield pin.mistake("which is in a blackout.", "Move the pin or the blackout.")
            elif not planned[job[0]]:
                yield pin.mistake(
                    "but it is best run to failure, and so has no jobs.",
                    "Remove the pin, or give the asset a max_interval.",
                )
            elif (other_pin := self.placed.setdefault(job, pin)).moment != pin.moment:
                yield pin.mistake(
                    f"and also to {other_pin.moment.date()}, but a period holds only one job of an "
                    "asset.",
                    "Remove one of the two, or use a shorter period.",
                )
            else:
                self.lag[job] = np.interp(seconds, clock, periods.use) - periods.times[job[1]]
                self.running[job] = not _within(day, settings.shutdowns)

    @property
    def flags(self) -> Flags:
        """By asset and period, whether a job is pinned there."""
        return np.asarray(~np.isnan(self.lag))

    def refuse(self, stuck: Flags) -> None:
        """Raise InputError if any of these assets, which have no calendar, has a pin."""
        pins = {asset: pin for (asset, _), pin in reversed(self.placed.items()) if stuck[asset]}
        _refuse(
            pin.mistake(
                "but no dates then keep its jobs as far apart, and as close together, as its "
                "bounds require.",
                "Move its pins, or widen its min_interval or max_interval.",
            )
            for pin in pins.values()
        )


def _within(day: date, ranges: tuple[tuple[date, date], ...] | None) -> bool:
    return any(first <= day <= last for first, last in ranges or ())


def _refuse(found: Iterator[Mistake]) -> None:
    if mistakes := list(found):
        more = len(mistakes) - MOST_LISTED
        rest = [Mistake("", f"... and {counted(more, 'more pin')}.")] if more > 0 else []
        raise InputError(*mistakes[:MOST_LISTED], *rest)

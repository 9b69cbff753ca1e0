"""The asset keys that tie a plan's time to the calendar: `CARRIED_KEYS`, and the plan's `as_of`.

Registers have columns such as "Lead time" for their own ends, and no interval depends on them. So
a cell that cannot be used only earns a warning, unless the option `columns` has named its column.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from maintopt.errors import InputError, Mistake, option
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.cells import InvalidValue, note_invalid
from maintopt.plan.columns.dates import is_no_date, iso, read_dates
from maintopt.plan.columns.headings import split_heading
from maintopt.plan.columns.lengths import lengths_in
from maintopt.plan.columns.sheet import DAY_ZERO, Table
from maintopt.plan.raw_assets import RawAssets
from maintopt.plan.siblings import Siblings
from maintopt.plan.table import AssetTable
from maintopt.plan.year import LEAP, calendar_year, no_year
from maintopt.units import convert_time, same_time_unit, split_multiple
from maintopt.validation import LARGEST, SMALLEST, ValidationErrors
from maintopt.wording import counted, printable, shown


def with_ages(table: AssetTable, as_of: date) -> AssetTable:
    """With the `current_age` of each asset that has a `last_replaced`, in its own running time."""
    if "last_replaced" not in table.texts or not table.time_per_year:
        return table
    days = np.datetime64(as_of) - table.texts["last_replaced"].astype("datetime64[D]")
    ages = days / np.timedelta64(1, "D") * table.time_per_year * table.use_share / 365
    ages = np.where(table.is_dated, ages, table["current_age"])
    return replace(table, numbers=table.numbers | {"current_age": ages})


def with_dates(table: AssetTable, renewed: Mapping[int, date], as_of: date) -> AssetTable:
    """With a `last_replaced` for those of these rows that have none, so that their ages follow."""
    if not renewed or not table.time_per_year or max(renewed.values()) > as_of:
        return table
    days = np.array(table.text("last_replaced"))
    for row, day in renewed.items():
        days[row] = days[row] or day.isoformat()
    return table.replace(last_replaced=days)


class Timing:
    """Reads and checks these keys. `year` is None if it is not known."""

    def __init__(self, raw: RawAssets, time_unit: str, year: float | None) -> None:
        self._raw, self._table, self._unit, self._year = raw, raw.table, time_unit, year
        self._mistakes, self._warnings = ValidationErrors(), list[str]()
        self._problems: list[Mistake] = []

    def checked(
        self, as_of: date, order: str | None, has_age: Flags | bool, insists: bool
    ) -> RawAssets:
        """The assets with ISO dates in `last_replaced`, and with `lead_time` in the plan's unit.

        `has_age` tells where a `current_age` was stated. If the user `insists` on counting dates
        to `as_of`, one that cannot be used is a mistake even in a table.
        """
        if "use_per_year" in self._table.numbers:
            self._check_use()
        if "last_replaced" in self._table.texts:
            lenient = self._is_lenient("last_replaced") & (not insists)
            self._read_dates(as_of, order, has_age, lenient)
        if (source := self._raw.source) and "lead_time" in source.rows.headings:
            self._read_lead_times(source, source.rows.headings["lead_time"])
        return replace(
            self._raw,
            table=self._table,
            mistakes=self._raw.mistakes.followed_by(self._mistakes),
            problems=(*self._raw.problems, *self._problems),
            warnings=(*self._raw.warnings, *self._warnings),
        )

    def _check_use(self) -> None:
        use, whole = self._table["use_per_year"], calendar_year(self._unit)
        if not self._year:
            place = self._table.place(int(np.isnan(use).argmin()), "use_per_year")
            self._problems.append(no_year(place, "use_per_year", self._unit, "use_per_year"))
        elif whole:
            unit = printable(self._unit)
            self._mistakes.add(
                np.isfinite(use) & (use > LEAP * whole),
                "use_per_year",
                lambda row: f"{shown(use[row])} is more than the {whole:,g} {unit} in a year.",
                f"Give the time for which one unit runs in a year, in {unit}.",
                use,
            )

    def _read_dates(
        self, as_of: date, order: str | None, has_age: Flags | bool, lenient: Flags
    ) -> None:
        key, table, source = "last_replaced", self._table, self._raw.source
        cells = table.texts[key]
        dates = read_dates(cells, order, source.day_zero if source else DAY_ZERO)
        unreadable = dates.unreadable.copy()
        unreadable[unreadable] = [not is_no_date(str(cell)) for cell in cells[unreadable]]
        orders = f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}"
        future = dates.days > as_of.toordinal()
        usable = ~np.isnan(dates.days) & ~future
        for where, problem, advice in (
            (
                unreadable,
                dates.unreadable_problem,
                "Write it as in 2025-04-30.",
            ),
            (
                dates.ambiguous,
                "is ambiguous: nothing settles which number is the day.",
                f"{orders}, or write dates as in 2025-04-30.",
            ),
            (usable & has_age, "is given beside a current_age.", "Give only one of them."),
        ):
            self._refuse(where, lenient, key, cells, problem, advice)
        self._mistakes.add(
            future,
            key,
            lambda row: (
                f"{iso(dates.days[row])} is in the future, since ages are counted to {as_of}."
            ),
            f"Give the day of the last replacement, or a later day as {option('as_of')}.",
            cells,
        )
        usable &= np.logical_not(has_age)
        if usable.any() and not self._year:
            strict = usable & ~lenient
            row = int((strict if strict.any() else usable).argmax())
            mistake = no_year(table.place(row, key), key, self._unit, key)
            if strict.any():
                self._problems.append(mistake)
            else:
                self._warnings.append(f"{mistake} The column is only carried to the output.")
            usable[:] = False
        texts = {other: column for other, column in table.texts.items() if other != key}
        if usable.any():
            days, position = np.unique(dates.days[usable], return_inverse=True)
            texts[key] = np.full(len(table), "", object)
            texts[key][usable] = np.array(list(map(iso, days)), object)[position]
        self._table = replace(table, texts=texts)

    def _read_lead_times(self, source: Table, heading: str) -> None:
        key, table, lenient = "lead_time", self._table, self._is_lenient("lead_time")
        cells = dict(source.columns)[heading]
        own = lengths_in(cells)
        try:
            amounts = replace(source, columns=[(heading, own.amounts if own else cells)])
            numbers = amounts.numbers([heading])[heading]
        except InputError as error:
            if not lenient.any():
                self._problems += error.mistakes
            self._warnings.append(f"{error} The column is only carried to the output.")
            return
        headed = split_heading(heading)[1]
        units = [*(own.units if own else ()), headed or self._unit]
        which = own.unit_of_row if own else np.full(len(cells), -1)
        factor: Floats = np.array(list(map(self._factor, units)))[which]

        in_table, at = table.table_rows >= 0, np.maximum(table.table_rows, 0)
        numbers, factor, cells = numbers[at], factor[at], cells[at]
        given = in_table & ~np.isnan(numbers)
        sound = given & ((numbers == 0) | ((numbers > SMALLEST) & (numbers < LARGEST)))
        advice = 'Write a number, or a length such as "6 weeks".'
        self._refuse(given & ~sound, lenient, key, cells, "is not a length of time.", advice)
        advice = "Write it in the plan's unit, or in days, weeks or months."
        if not self._year:
            advice = f"Give {option('time_per_year' if self._unit else 'time_unit')}."
        problem = "cannot be put in the plan's unit of time."
        self._refuse(sound & np.isnan(factor), lenient, key, cells, problem, advice)
        is_bare = not headed and (sound & (which[at] < 0)).any()
        if is_bare and self._unit and (own or heading != key or source.reading.convert_to):
            self._warnings.append(
                f"{source.rows.heading(heading)}: with no unit in the heading, its plain numbers "
                f'are taken to be in {printable(self._unit)}. If not, head it as in "Lead time '
                '(days)".'
            )
        times = np.where(sound, np.where(sound, numbers, 0.0) * factor, table[key])
        if not np.isnan(times).all():
            self._table = Siblings(table.replace(lead_time=times)).completed()

    def _factor(self, unit: str) -> float:
        """From a unit of waiting to the plan's, of which `year` may be less than a whole one."""
        if same_time_unit(split_multiple(unit)[1], split_multiple(self._unit)[1]):
            return convert_time(1.0, unit, self._unit) or np.nan
        return (self._year or np.nan) / (calendar_year(unit) or np.nan)

    def _is_lenient(self, key: str) -> Flags:
        source = self._raw.source
        if source is None or source.rows.headings.get(key) in source.rows.settled:
            return np.zeros(len(self._table), bool)
        return self._table.table_rows >= 0

    def _refuse(
        self, where: Flags, lenient: Flags, key: str, cells: np.ndarray, problem: str, advice: str
    ) -> None:
        def fault(row: int) -> InvalidValue:
            return InvalidValue(f"{shown(cells[row])} {problem}", advice)

        note_invalid(self._mistakes, where & ~lenient, key, cells, fault)
        if len(rows := np.flatnonzero(where & lenient)):
            more = f" The same goes for {counted(len(rows) - 1, 'more row')}." * (len(rows) > 1)
            self._warnings.append(
                f"{self._table.place(rows[0], key)}: {fault(rows[0])} Until then it is only "
                f"carried to the output.{more}"
            )

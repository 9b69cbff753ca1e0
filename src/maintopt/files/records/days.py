"""The columns of dates and years in a table of records, and the day on which the records end."""

from datetime import date

import numpy as np

from maintopt.errors import option
from maintopt.files.records.table import RecordTable
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.dates import as_years, is_no_date, iso, read_dates, read_day
from maintopt.wording import shown


def read_days(table: RecordTable, heading: str, *, needed: bool = True) -> Floats:
    """A column of dates, as day numbers."""
    dates = read_dates(
        table.cells[heading], table.options.reading.date_order, table.source.day_zero
    )
    table.date_order = table.date_order or dates.order
    bad = dates.unreadable | (needed & np.isnan(dates.days) & ~dates.ambiguous)
    days = dates.days
    if not needed:
        unended = placeholders(table, heading)
        bad, days = bad & ~unended, np.where(unended, np.nan, days)
    table.reject(bad, heading, dates.unreadable_problem, "Write it as in 2025-04-30.")
    if dates.ambiguous.any():
        table.reject_cell(
            int(dates.ambiguous.argmax()),
            heading,
            "is ambiguous: the column does not settle which number is the day.",
            f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}, or write "
            "dates as in 2025-04-30.",
        )
    return days


def read_years(table: RecordTable, heading: str, *, needed: bool = True) -> Floats:
    """A column of calendar years. A date counts as its year."""
    column = table.categories(heading)
    found = as_years(column.texts).tolist()
    days = np.fmax(*(read_dates(np.array(column.texts), order).days for order in ("dmy", "mdy")))
    found = [y if np.isnan(d) else int(iso(d)[:4]) for y, d in zip(found, days, strict=True)]
    years: Floats = np.array(found, dtype=float)[column.positions]
    years[placeholders(table, heading)] = np.nan
    bad = np.isnan(years) & (needed | ~column.where(list(map(is_no_date, column.texts))))
    table.reject(bad, heading, "is not a year.", "Write it as in 1998.")
    return years


def placeholders(table: RecordTable, heading: str) -> Flags:
    """The rows that have a mark such as 9999-12-31 for a day that has not come."""
    column = table.categories(heading)
    return column.where([bool(text) and is_no_date(text) for text in column.texts])


def rough_days(table: RecordTable, heading: str) -> Floats:
    """Dates by which to recognise a layout. Nothing is rejected, and the day may be guessed."""
    cells, zero = table.cells[heading], table.source.day_zero
    dates = read_dates(cells, table.date_order, zero)
    return read_dates(cells, "dmy", zero).days if dates.ambiguous.any() else dates.days


def last_day(table: RecordTable, latest: float) -> float:
    """The day on which the records end."""
    day = _given_or_latest(table, latest)
    table.as_of = date.fromisoformat(iso(day))
    return day


def _given_or_latest(table: RecordTable, latest: float) -> float:
    if (given := table.options.as_of) is None:
        table.warn(
            f"no {option('as_of')} date was given, so the records are taken to end on their "
            f"latest date, {iso(latest)}. If units have run on since, lives and current ages "
            f"come out too short. Give the date of the export with {option('as_of')}."
        )
        return latest
    if (day := read_day(str(given), table.date_order)) is None:
        problem = f"{option('as_of')} {shown(given)} is not a clear date."
        raise table.refusal(problem, "Write it as in 2026-06-30.", "as_of", given)
    return float(day.toordinal())

"""The layout of a warranty (Nevada) chart: a row for each shipment, and a column for each period.

A cell counts the units of that shipment that came back in that period. Their age is the number of
periods since they were shipped, and the rest of the shipment is suspended in its last period.
"""

import re
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from maintopt.errors import option
from maintopt.files.records.ages import conversion
from maintopt.files.records.table import RecordTable, RowLives
from maintopt.files.records.vocabulary import meaning, says
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.cells import column_names
from maintopt.plan.columns.dates import month_named, read_dates, read_day
from maintopt.plan.columns.sheet import Table
from maintopt.units import time_unit_named

_ROWS_SEARCHED = 5
_RETURNS = re.compile(r"\b(?:returns?|returned|failures?|failed|claims?|in|of)\b")
_NUMBERED = re.compile(r"(?:([^\W\d]+)\.? ?)?(\d{1,4})(?:\.0)?(?: ?([^\W\d]+))?")
_MONTH = re.compile(r"((?:19|20)\d\d)[-/. ]?m?(\d\d?)|(\d\d?)[-/.](\d{4})")
_NAMED_MONTH = re.compile(r"(?:(\d{4}|\d\d)\W*)?([^\W\d]{3,})\W*(\d{4}|\d\d)?")
_QUARTER = re.compile(r"(?:(\d{4})\W*)?q([1-4])(?:\W*(\d{4}))?")


class _Period(NamedTuple):
    kind: str
    """One of "number", "day", "month", "quarter", or "season" for a month with no year."""
    number: int
    unit: str | None = None


def read_warranty_chart(table: RecordTable) -> RowLives | None:
    # Beside a column of ages, headings such as "P1" and "P2" are no periods.
    has_ages = any(not says(h, "month$|year$|week$") for h in table.headed("time"))
    if table.named.keys() - {"count", "by"} or len(table.cells) < 4 or has_ages:
        return None
    sizes = table.headed("shipped") or table.headed("count")
    if not (sizes or "count" in table.named) or not _are_chart_headings(table.unused()):
        return None
    dates = read_dates(np.array(table.unused(), dtype=object), table.options.reading.date_order)
    if dates.ambiguous.any():
        raise table.refusal(
            "the dates in the headings do not settle which number is the day.",
            f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}.",
            "date_order",
        )
    periods = {h: period for h in table.unused() if (period := _period(h, dates.order))}
    shipped = table.claim("count", sizes, "the number of units shipped") or ""
    returns = np.column_stack(
        [table.counts(table.take(h, "the returns"), empty_is_zero=True) for h in periods]
    )
    filled = np.column_stack([table.filled(heading) for heading in periods])
    ages, last, unit = _ages(table, list(periods.values()), returns, filled, dates.order)
    for heading, early in zip(periods, ((ages < 0) & (returns > 0)).T, strict=True):
        table.reject(early, heading, "counts returns before the shipment.", "Move or correct it.")
    left = table.counts(shipped) - returns.sum(axis=1)
    if not table.mistakes:
        remedy = "Give the returns of each period alone, and not their running total."
        table.reject(left < 0, shipped, "is fewer than the units that came back.", remedy)
    table.notes.append(
        "This is a warranty chart. A return is a failure at the age of the periods since shipment, "
        "and the other units are suspensions at the end of the chart. If the warranty ran out "
        "before then, later failures are missing, and lives come out too long."
    )
    factor, unit = conversion(table, unit)
    rows, columns = np.nonzero(returns)
    age = ages[rows, columns]
    # A return in the period of shipment came before the next period could claim it.
    high = np.where(age == 0, np.diff(ages[0]).min() / 2, age)
    return RowLives(
        np.concatenate([rows, np.arange(table.size)]),
        np.concatenate([age, last]) * factor,
        np.concatenate([high, np.full(table.size, np.inf)]) * factor,
        np.concatenate([returns[rows, columns], left]),
        unit=unit,
    )


def with_chart_headings(source: Table) -> Table:
    """The table under the headings of a chart, if those were taken for a row of values."""
    if len(source.columns) < 4 or source.columns[1][0] != "column 2":
        return source
    for row in range(min(len(source.rows) - 1, _ROWS_SEARCHED)):
        texts = column_names(np.array([cells[row] for _, cells in source.columns], dtype=object))
        is_sized = any(meaning(text) in ("shipped", "count") for text in texts)
        if is_sized and _are_chart_headings(list(texts)):
            below = slice(row + 1, None)
            columns = zip(texts, source.columns, strict=True)
            return replace(
                source,
                columns=[(text or number, cells[below]) for text, (number, cells) in columns],
                rows=replace(source.rows, labels=source.rows.labels[below]),
            )
    return source


def _are_chart_headings(headings: list[str]) -> bool:
    """Whether some of the headings are successive periods."""
    for order in ("dmy", "mdy"):
        periods = [period for heading in headings if (period := _period(heading, order))]
        is_one_kind = len(periods) > 1 and len({period.kind for period in periods}) == 1
        if is_one_kind and (np.diff(_counts(periods)) > 0).all():
            return True
    return False


def _counts(periods: list[_Period]) -> Floats:
    """Successive periods as numbers. A month with no year follows the one before it."""
    counts = np.array([period.number for period in periods], dtype=float)
    if periods[0].kind == "season":
        counts[1:] = counts[0] + np.cumsum(np.diff(counts) % 12)
    return counts


def _ages(
    table: RecordTable, periods: list[_Period], returns: Floats, filled: Flags, order: str | None
) -> tuple[Floats, Floats, str | None]:
    """The age at each cell, the age of each shipment at the end, and their unit."""
    kind, ends, unit = periods[0].kind, _counts(periods), periods[0].unit
    is_calendar = kind != "number" or ends[0] > 1800 or (not filled[-1, 0] and filled[-1, -1])
    if not is_calendar:
        return np.tile(ends, (table.size, 1)), _ages_reached(table, ends, returns, filled), unit
    for heading in table.unused():
        column = table.categories(heading)
        shipments = [_period(text, order) for text in column.texts]
        if all(shipment and shipment.kind == kind for shipment in shipments):
            starts = _counts([p for n in column.positions if (p := shipments[n])])
            table.take(heading, "the period of shipment")
            break
    else:
        raise table.refusal(
            "this looks like a warranty chart, but no column gives the period of every shipment.",
            "Write it in each row in the same way as the periods in the headings.",
        )
    if kind == "season":
        ends += 12 * (ends[0] < starts[0])
    elif kind == "day":
        starts, ends, unit = _in_months_if_monthly(starts, ends)
    elif ends[0] > 1800 and kind == "number":
        unit = "years"
    return ends - starts[:, None], np.maximum(ends[-1] - starts, 0), unit


def _ages_reached(table: RecordTable, ages: Floats, returns: Floats, filled: Flags) -> Floats:
    """Where the headings are ages, a shipment has reached that of its last cell."""
    width = len(ages)
    reached = np.where(filled.any(axis=1), width - 1 - filled[:, ::-1].argmax(axis=1), -1)
    rows, columns = np.indices(returns.shape)
    corners = (rows + columns >= max(width, table.size), rows > columns)
    zeros = table.size > 1 and filled.all() and any(not returns[c].any() for c in corners)
    if zeros or ((np.diff(reached) > 0).any() and (np.diff(reached) < 0).any()):
        raise table.refusal(
            "this looks like a warranty chart, but it is unclear how long each shipment has run.",
            "Write 0 for a period with no returns, and leave a cell empty only if the shipment was "
            "not in service then.",
        )
    return np.where(reached < 0, 0.0, ages[reached])


def _in_months_if_monthly(starts: Floats, ends: Floats) -> tuple[Floats, Floats, str]:
    """A spreadsheet keeps "Jan 2025" as a day of that month."""
    days = [date.fromordinal(int(day)) for day in np.concatenate([starts, ends])]
    if np.diff(ends).min() < 28:
        return starts, ends, "days"
    months = np.array([12.0 * day.year + day.month for day in days])
    return months[: len(starts)], months[len(starts) :], "months"


def _period(cell: object, order: str | None) -> _Period | None:
    text = _RETURNS.sub("", str(cell)[:100].lower().replace("_", " ")).strip()
    if match := _QUARTER.fullmatch(text):
        year = match[1] or match[3]
        return _Period("quarter", 12 * int(year) + 3 * int(match[2]), "months") if year else None
    if (match := _NAMED_MONTH.fullmatch(text)) and (month := month_named(match[2])):
        if not (year := match[1] or match[3]):
            return _Period("season", month, "months")
        return _Period("month", 12 * int(year if len(year) == 4 else f"20{year}") + month, "months")
    if match := _NUMBERED.fullmatch(text):
        word = match[1] or match[3] or "period"
        unit = "months" if word in ("m", "mis") else time_unit_named(word)
        return _Period("number", int(match[2]), unit) if unit or word in ("period", "p") else None
    if match := _MONTH.fullmatch(text):
        year, month_number = (match[1], match[2]) if match[1] else (match[4], match[3])
        if 1 <= int(month_number) <= 12:
            return _Period("month", 12 * int(year) + int(month_number), "months")
    return _Period("day", day.toordinal()) if (day := read_day(text, order)) else None

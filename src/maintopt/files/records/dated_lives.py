"""Lives that are given by their two ends in the calendar, as dates or as years."""

import re

import numpy as np

from maintopt.errors import option
from maintopt.files.records.ages import conversion
from maintopt.files.records.days import last_day, placeholders, read_days, read_years
from maintopt.files.records.status import all_failures, failures, status_column
from maintopt.files.records.table import (
    AGE_ZERO,
    CORRECT_ONE,
    RecordTable,
    RowLives,
    column_option,
    quoted,
)
from maintopt.files.records.vocabulary import names_a_kind, says, speaks_of_failure, time_unit
from maintopt.numerics import Flags, Floats
from maintopt.plan.columns.dates import iso
from maintopt.units import time_unit_named
from maintopt.wording import shown

_OF_THE_CALENDAR = (
    r"year|yr|\w*jahr|annee|ano|vintage|date|install|commission|fitted|remov|replac|einbau|ausbau|"
    "built|laid|manufactur|in_service"
)


def from_dates(table: RecordTable, start: str, end: str) -> RowLives:
    table.take(start, "the date on which a life began")
    table.take(end, "the date on which it ended")
    first, last = read_days(table, start), read_days(table, end, needed=False)
    number, failed = _outcomes(table, start, end, first, last)
    if np.isnan(last).any() or table.options.as_of is not None:
        as_of = last_day(table, np.fmax(first, last).max())
        last, failed = _up_to(table, as_of, iso(as_of), first, last, failed)
    factor, unit = conversion(table, "days")
    ages = (last - first) * factor
    table.reject(failed & (ages == 0), end, *AGE_ZERO)
    return RowLives(np.arange(table.size), ages, np.where(failed, ages, np.inf), number, unit=unit)


def are_years(table: RecordTable, start: str, end: str) -> bool:
    """Whether two columns hold years of the calendar, and not ages. Refuses if that is unclear."""
    if not table.holds_years(start):
        return False
    units = {time_unit_named(time_unit(heading) or "") for heading in (start, end)}
    if units - {None, "years"}:
        return False
    if says(start, _OF_THE_CALENDAR) or says(end, _OF_THE_CALENDAR):
        return True
    if table.meanings[start] == "low" or not table.holds_years(end):
        return False
    if table.options.as_of is not None:
        return True
    raise table.refusal(
        f"{quoted([start, end])} may hold years of the calendar, or ages.",
        f"For years, give the last year of the records, as in {option('as_of', 2025)}. For ages, "
        'write their unit in the headings, as in "Start (h)".',
        "as_of",
    )


def from_years(table: RecordTable, start: str, end: str) -> RowLives:
    table.take(start, "the year in which a life began")
    table.take(end, "the year in which it ended")
    first, last = read_years(table, start), read_years(table, end, needed=False)
    number, failed = _outcomes(table, start, end, first, last)
    if np.isnan(last).any() or table.options.as_of is not None:
        as_of = _last_year(table, np.fmax(first, last).max())
        last, failed = _up_to(table, as_of, f"{as_of:.0f}", first, last, failed)
    factor, unit = conversion(table, "years")
    ages = last - first
    high = np.where(failed, np.where(ages == 0, 1, ages), np.inf)
    table.notes.append(
        "A life is the difference of its two years. A failure in the year of installation came "
        "before the age of one year."
    )
    return RowLives(np.arange(table.size), ages * factor, high * factor, number, unit=unit)


def _last_year(table: RecordTable, latest: float) -> float:
    if (given := table.options.as_of) is None:
        table.warn(
            f"no {option('as_of')} year was given, so the records are taken to end in their latest "
            f"year, {latest:.0f}. If units have run on since, lives come out too short."
        )
        return latest
    is_year = re.fullmatch(r"\d{4}", str(given).strip())
    return float(given if is_year else iso(last_day(table, latest))[:4])


def _outcomes(
    table: RecordTable, start: str, end: str, first: Floats, last: Floats
) -> tuple[Floats, Flags]:
    """The number of units in each row, and whether they failed."""
    table.reject(last < first, end, f"is before {shown(start)}.", CORRECT_ONE)
    number = table.unit_counts(table.headed("count"))
    running: Flags = np.isnan(last)
    if status := status_column(table):
        failed = failures(table, status, may_be_empty=running)
        if not table.mistakes:
            table.reject(failed & running, end, "gives no date for a failure.", "Fill it in.")
    else:
        failed = all_failures(table, may_be_empty=running) & ~running
        if not speaks_of_failure(end):
            table.warn(
                f"every date in {shown(end)} is taken as a failure. If some units were removed "
                "while they worked, add a status column with F and S."
            )
    table.raise_mistakes()
    if len(marked := np.flatnonzero(placeholders(table, end))):
        mark = shown(str(table.cells[end][marked[0]]))
        table.notes.append(f"{mark} in {shown(end)} is taken to mean that the unit still runs.")
    _check_starts_are_own(table, start, end, first, failed)
    return number, failed


def _check_starts_are_own(
    table: RecordTable, start: str, end: str, first: Floats, failed: Flags
) -> None:
    """A log of failures may repeat the asset's installation in each of its rows."""
    if "start" in table.named or len(assets := table.asset_columns()) != 1:
        return
    unit = table.categories(assets[0]).positions[failed] * table.size + table.groups()[1][failed]
    lives = np.unique(np.column_stack([unit, first[failed]]), axis=0)
    if not len(lives) == len(np.unique(unit)) < len(unit):
        return
    doubt = f"the same {shown(assets[0])} fails more than once after the same {shown(start)}."
    repairs = f"If the rows are the repairs of one unit, give {column_option('date', end)}."
    if names_a_kind(assets[0]) or not table.holds_dates(end):
        table.warn(f"{doubt} Each row is taken as a separate unit. {repairs}")
        return
    separate = f"If each is a separate unit, give {column_option('start', start)}."
    raise table.refusal(doubt, f"{repairs} {separate}", "date_column")


def _up_to(
    table: RecordTable, as_of: float, written: str, first: Floats, last: Floats, failed: Flags
) -> tuple[Floats, Flags]:
    """The end of each life and whether it is a failure, as things stood when the records end."""
    if len(late := np.flatnonzero(np.fmax(first, last) > as_of)):
        table.warn(
            f"left out what happened after {option('as_of', written)} ({table.lines(late)})."
        )
    return np.fmin(last, as_of), failed & (last <= as_of)

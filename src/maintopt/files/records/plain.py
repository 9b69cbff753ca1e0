"""Records with a row for each life: a time, an inspection interval or two dates."""

from dataclasses import replace

import numpy as np

from maintopt.files.records.dates import iso
from maintopt.files.records.headings import meaning, same_unit, simple, time_unit
from maintopt.files.records.numbers import converted, counts, holds_dates, is_answer_column, times
from maintopt.files.records.sheet import Mask, Sheet, some
from maintopt.files.records.spans import Spans
from maintopt.files.records.status import all_failures, failures, status_column
from maintopt.numerics import Floats
from maintopt.wording import shown

_ZERO = "is a failure at age zero, which no law allows. Give its age, or delete the row."


def read_plain(sheet: Sheet) -> Spans:
    if "time" not in sheet.given and (lists := _two_lists(sheet)):
        return _from_two_lists(sheet, *lists)
    numeric = [h for h in sheet.meaning("start", "low", "end") if not holds_dates(sheet, h)]
    starts = [heading for heading in numeric if meaning(heading) != "end"]
    ends = [heading for heading in numeric if meaning(heading) == "end"]
    has_time = "time" in sheet.given or sheet.meaning("time")
    bounded = any(meaning(heading) == "low" for heading in starts) and "time" not in sheet.given
    two_ended = sheet.given.keys() & {"start", "end"} or bounded or not has_time
    if two_ended and (start := sheet.take("start", sheet.meaning("start", "low"))):
        return _from_start(sheet, start)
    time = sheet.take("time", sheet.meaning("time") or ends or _only_column(sheet))
    if time is None:
        raise sheet.refusal(
            f"no column is known to hold the lives. The columns are "
            f"{some([shown(h) for h in sheet.cells])}. Name it with --time-column or, for work "
            "orders, use --asset-column, --date-column and --event-column."
        )
    if starts and "entry" not in sheet.given:
        raise _unclear_start(sheet, starts[0])
    return _from_times(sheet, time, sheet.take("entry", sheet.meaning("entry")))


def _only_column(sheet: Sheet) -> list[str]:
    """The one column that can hold the lives, whatever its heading."""
    if len(sheet.cells) == 1:
        return sheet.unused()
    unknown = [heading for heading in sheet.meaning(None) if len(sheet.sample(heading))]
    numeric = [h for h in unknown if np.mean([t[0].isdigit() for t in sheet.sample(h)]) > 0.5]
    if len(numeric := [h for h in numeric if not is_answer_column(sheet, h)]) != 1:
        return []
    sheet.warn(f"column {shown(numeric[0])} is taken as the lives. Confirm it with --time-column.")
    return numeric


def _two_lists(sheet: Sheet) -> tuple[str, str] | None:
    """A column of failure times and one of suspension times."""
    failed = sheet.meaning("time") or sheet.meaning("failures", "failed")
    suspended = sheet.meaning("suspension_time")
    if not sheet.meaning("start", "low", "end") and any("fail" in simple(h) for h in failed):
        suspended += [
            h for h in sheet.meaning("suspensions", "censored") if not is_answer_column(sheet, h)
        ]
    if len(failed) != 1 or len(suspended) != 1 or sheet.meaning("status"):
        return None
    if meaning(failed[0]) == "time" and sheet.meaning("failures", "failed"):
        return None
    sheet.take("failures", failed)
    sheet.take("suspensions", suspended)
    return failed[0], suspended[0]


def _from_two_lists(sheet: Sheet, failed: str, suspended: str) -> Spans:
    first, second = times(sheet, [failed, suspended])
    sheet.reject(first == 0, failed, _ZERO)
    sheet.notes.append(f"{shown(failed)} and {shown(suspended)} are read as two lists of times.")
    rows, low = np.tile(np.arange(sheet.size), 2), np.concatenate([first, second])
    high = np.concatenate([first, np.full(sheet.size, np.inf)])
    filled = ~np.isnan(low)
    return Spans(rows[filled], low[filled], high[filled], unit=_unit(sheet, failed, suspended))


def _from_times(sheet: Sheet, time: str, entry: str | None) -> Spans:
    ages, *entered = times(sheet, [time, entry] if entry else [time], needed=time)
    spans = _with_outcomes(sheet, Spans(np.arange(sheet.size), ages, ages), time)
    spans = replace(spans, unit=_unit(sheet, time, entry))
    return _with_entry(sheet, spans, entry, entered[0]) if entry else spans


def _with_outcomes(sheet: Sheet, spans: Spans, time: str) -> Spans:
    """Lives with their counts, and with no upper end where they were suspended."""
    failed, suspended = (
        sheet.meaning("failures", "failed"),
        sheet.meaning("suspensions", "censored"),
    )
    open_to_counts = "status" not in sheet.given and "failure" not in sheet.options.codes
    if open_to_counts and len(failed) == len(suspended) == 1 and not sheet.meaning("count"):
        # A life table: how many failed, and how many were suspended, at each age.
        sheet.take("failures", failed)
        sheet.take("suspensions", suspended)
        count = [counts(sheet, heading, empty_is_zero=True) for heading in failed + suspended]
        sheet.reject((spans.high == 0) & (count[0] > 0), time, _ZERO)
        sheet.notes.append(f"{shown(failed[0])} and {shown(suspended[0])} are read as counts.")
        low = np.concatenate([spans.low, spans.high])
        high = np.concatenate([spans.high, np.full(sheet.size, np.inf)])
        return Spans(np.tile(spans.rows, 2), low, high, np.concatenate(count))

    tallies = [h for h in sheet.meaning("failures") if not is_answer_column(sheet, h)]
    number = _count(sheet, sheet.meaning("count") or tallies)
    status = status_column(sheet)
    ended = failures(sheet, status) if status else all_failures(sheet)
    sheet.reject(ended & (spans.high == 0) & (number != 0), time, _ZERO)
    return Spans(spans.rows, spans.low, np.where(ended, spans.high, np.inf), number)


def _count(sheet: Sheet, candidates: list[str]) -> Floats:
    heading = sheet.take("count", candidates)
    if heading is None:
        return np.ones(sheet.size)
    number = counts(sheet, heading)
    if "count" not in sheet.given and sheet.size > 2 and (np.diff(number) == 1).all():
        sheet.problems.append(
            f"{sheet.table.rows.heading(heading)}: it seems to number the rows. If so, name it "
            "with --ignore-column; if it counts units, with --count-column."
        )
    sheet.notes.append(f"Column {shown(heading)} is read as the number of units in each row.")
    return number


def _with_entry(sheet: Sheet, spans: Spans, heading: str, entry: Floats) -> Spans:
    if np.isnan(entry).all():
        sheet.warn(f"column {shown(heading)} gives no age, so units count as seen from new.")
    entry = np.nan_to_num(entry)[spans.rows]
    low = np.where(
        (spans.low == 0) & (entry < spans.high) & (spans.high < np.inf), entry, spans.low
    )
    late = np.zeros(sheet.size, dtype=bool)
    late[spans.rows[entry > low]] = True
    sheet.reject(
        late,
        heading,
        "is an entry after its exit. Give both as ages of the unit, counted from when it was new.",
    )
    sheet.notes.append(f"Column {shown(heading)} is read as the age at which observation began.")
    return replace(spans, low=low, entry=entry)


def _unclear_start(sheet: Sheet, start: str) -> Exception:
    return sheet.refusal(
        f"column {shown(start)} may be the age at which observation began, or the last inspection "
        "before a failure. Name it with --entry-column or --start-column, or else --ignore-column."
    )


def _from_start(sheet: Sheet, start: str) -> Spans:
    dated = holds_dates(sheet, start)
    ends = sheet.meaning("end") or sheet.meaning("date" if dated else "time")
    if dated and not ends:
        ends = [heading for heading in sheet.unused() if holds_dates(sheet, heading)]
    end = sheet.take("end", ends)
    if end is None:
        raise sheet.refusal(
            f"column {shown(start)} has no end beside it. Name it with --end-column."
        )
    if dated:
        return _from_dates(sheet, start, end)
    if "start" not in sheet.given and meaning(start) == "start":
        # R writes delayed entry as start, stop and event.
        if sheet.meaning("failed", "censored", "status") and simple(end).endswith("stop"):
            return _from_times(sheet, end, start)
        if sheet.meaning("status") or any(
            is_answer_column(sheet, heading) for heading in sheet.meaning("failed", "censored")
        ):
            raise _unclear_start(sheet, start)
    return _from_intervals(sheet, start, end)


def _from_intervals(sheet: Sheet, start: str, end: str) -> Spans:
    entry = sheet.take("entry", sheet.meaning("entry"))
    low, high, *entered = times(sheet, [start, end, *filter(None, [entry])], open_ended=True)
    sheet.reject(np.isnan(low) & np.isnan(high), start, "has no end either. Give one of the two.")
    sheet.reject(high < low, end, "is before the start of its interval. Correct one of the two.")
    low, high = np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)
    rows = np.arange(sheet.size)
    if "status" in sheet.given or sheet.meaning("status", "censored", "suspensions"):
        spans = _with_outcomes(sheet, Spans(rows, low, high), end)
        # A unit that is marked as suspended still worked at the end of its interval.
        last_seen = np.where(np.isinf(high), low, high)[spans.rows]
        spans = replace(spans, low=np.where(np.isinf(spans.high), last_seen, spans.low))
    else:
        sheet.reject(high == 0, end, _ZERO)
        number = _count(sheet, sheet.meaning("count") or sheet.meaning("failures", "failed"))
        spans = Spans(rows, low, high, number)
    sheet.notes.append(
        f"Failures lie between {shown(start)} and {shown(end)}. A row with no end is a suspension."
    )
    spans = replace(spans, unit=_unit(sheet, start, end, entry))
    return _with_entry(sheet, spans, entry, entered[0]) if entry else spans


def _from_dates(sheet: Sheet, start: str, end: str) -> Spans:
    first, last = sheet.days(start), sheet.days(end, needed=False)
    sheet.reject(last < first, end, f"is before {shown(start)}. Correct one of the two.")
    number = _count(sheet, sheet.meaning("count"))
    running: Mask = np.isnan(last)
    if status := status_column(sheet):
        failed = failures(sheet, status, may_be_empty=running)
        if not sheet.problems:
            sheet.reject(failed & running, end, "gives no date for a failure. Fill it in.")
    else:
        failed = all_failures(sheet) & ~running
        if "fail" not in simple(end):
            sheet.warn(
                f"every date in {shown(end)} is taken as a failure. If some units were removed "
                "while they worked, add a status column with F and S."
            )
    sheet.check()
    if running.any() or sheet.options.as_of is not None:
        as_of = sheet.as_of(np.fmax(first, last).max())
        if len(late := np.flatnonzero(np.fmax(first, last) > as_of)):
            sheet.warn(f"left out what happened after --as-of {iso(as_of)} ({sheet.lines(late)}).")
        failed &= last <= as_of
        last = np.fmin(last, as_of)
    factor, unit = converted(sheet, "days")
    ages = (last - first) * factor
    sheet.reject(failed & (ages == 0), end, _ZERO)
    return Spans(np.arange(sheet.size), ages, np.where(failed, ages, np.inf), number, unit=unit)


def _unit(sheet: Sheet, *headings: str | None) -> str | None:
    units = {h: unit for h in headings if h and (unit := converted(sheet, time_unit(h))[1])}
    if sheet.options.reading.convert_to and 0 < len(units) < len(list(filter(None, headings))):
        sheet.problems.append(
            f"{sheet.name}: --convert-to needs the unit of every column of times. Write it in each "
            'heading, as in "Entry (h)".'
        )
    unit = next(iter(units.values()), None)
    if unit and not all(same_unit(unit, other) for other in units.values()):
        sheet.problems.append(
            f"{sheet.name}: {some([shown(heading) for heading in units])} are in different units. "
            "Choose one with --convert-to, or convert them in the file."
        )
    return unit

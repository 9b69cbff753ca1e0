"""The layouts of life data, in which a row gives an age, an inspection interval or two dates."""

from dataclasses import replace

import numpy as np

from maintopt.errors import InputError, option
from maintopt.files.records.dates import iso
from maintopt.files.records.status import all_failures, failures, status_column
from maintopt.files.records.table import RecordTable, RowLives, column_option, quoted
from maintopt.files.records.vocabulary import meaning, normalised, same_unit, time_unit
from maintopt.numerics import Flags, Floats
from maintopt.wording import shown

_AGE_ZERO = "is a failure at age zero, which no law allows.", "Give its age, or delete the row."
_CORRECT_ONE = "Correct one of the two."


def read_two_lists(table: RecordTable) -> RowLives | None:
    """A column of the ages at failure, beside a column of the ages at suspension."""
    if "time" in table.named or not (headings := _two_lists(table)):
        return None
    failed, suspended = headings
    first, second = table.times([failed, suspended])
    table.reject(first == 0, failed, *_AGE_ZERO)
    table.notes.append(f"{shown(failed)} and {shown(suspended)} are read as two lists of times.")
    rows, low = np.tile(np.arange(table.size), 2), np.concatenate([first, second])
    high = np.concatenate([first, np.full(table.size, np.inf)])
    filled = ~np.isnan(low)
    return RowLives(rows[filled], low[filled], high[filled], unit=_unit(table, failed, suspended))


def read_start_and_end(table: RecordTable) -> RowLives | None:
    """Two columns for each life: its two dates, or the inspections between which it ended."""
    has_time = "time" in table.named or table.headed("time")
    has_lower_bound = "time" not in table.named and _of_ages(table, "low")
    if has_time and not has_lower_bound and not table.named.keys() & {"start", "end"}:
        return None
    start = table.claim("start", table.headed("start", "low"))
    return _from_start(table, start) if start else None


def read_ages(table: RecordTable) -> RowLives | None:
    """One column of ages, perhaps with a status, counts and the ages at entry."""
    starts = _of_ages(table, "start", "low")
    time = table.claim(
        "time", table.headed("time") or _of_ages(table, "end") or _only_column(table)
    )
    if time is None:
        return None
    if starts and "entry" not in table.named:
        raise _unclear_start(table, starts[0])
    return _from_times(table, time, table.claim("entry", table.headed("entry")))


def _of_ages(table: RecordTable, *meanings: str) -> list[str]:
    """The unused columns with one of these meanings that do not hold dates."""
    return [heading for heading in table.headed(*meanings) if not table.holds_dates(heading)]


def _only_column(table: RecordTable) -> list[str]:
    """The one column that can hold the lives, whatever its heading."""
    if len(table.cells) == 1:
        return table.unused()
    unknown = [heading for heading in table.headed(None) if len(table.sample(heading))]
    numeric = [h for h in unknown if np.mean([t[0].isdigit() for t in table.sample(h)]) > 0.5]
    if len(numeric := [h for h in numeric if not table.holds_yes_or_no(h)]) != 1:
        return []
    table.warn(
        f"column {shown(numeric[0])} is taken as the lives. "
        f"Confirm it with {column_option('time')}."
    )
    return numeric


def _two_lists(table: RecordTable) -> tuple[str, str] | None:
    """Claim the headings of the ages at failure and at suspension, if there are both."""
    failed = table.headed("time") or table.headed("failures", "failed")
    suspended = table.headed("suspension_time")
    if not table.headed("start", "low", "end") and any("fail" in normalised(h) for h in failed):
        suspended += [
            h for h in table.headed("suspensions", "censored") if not table.holds_yes_or_no(h)
        ]
    if len(failed) != 1 or len(suspended) != 1 or table.headed("status"):
        return None
    if meaning(failed[0]) == "time" and table.headed("failures", "failed"):
        return None
    table.claim("failures", failed)
    table.claim("suspensions", suspended)
    return failed[0], suspended[0]


def _from_times(table: RecordTable, time: str, entry: str | None) -> RowLives:
    ages, *entered = table.times([time, entry] if entry else [time], needed=time)
    lives = _with_outcomes(table, RowLives(np.arange(table.size), ages, ages), time)
    lives = replace(lives, unit=_unit(table, time, entry))
    return _with_entry(table, lives, entry, entered[0]) if entry else lives


def _with_outcomes(table: RecordTable, lives: RowLives, time: str) -> RowLives:
    """The lives with their counts, and right-censored where the unit was suspended."""
    failed = table.headed("failures", "failed")
    suspended = table.headed("suspensions", "censored")
    may_be_life_table = "status" not in table.named and "failure" not in table.options.codes
    if may_be_life_table and len(failed) == len(suspended) == 1 and not table.headed("count"):
        # A life table: how many failed, and how many were suspended, at each age.
        table.claim("failures", failed)
        table.claim("suspensions", suspended)
        count = [table.counts(heading, empty_is_zero=True) for heading in failed + suspended]
        table.reject((lives.high == 0) & (count[0] > 0), time, *_AGE_ZERO)
        table.notes.append(f"{shown(failed[0])} and {shown(suspended[0])} are read as counts.")
        low = np.concatenate([lives.low, lives.high])
        high = np.concatenate([lives.high, np.full(table.size, np.inf)])
        return RowLives(np.tile(lives.rows, 2), low, high, np.concatenate(count))

    failure_counts = [h for h in table.headed("failures") if not table.holds_yes_or_no(h)]
    number = _count(table, table.headed("count") or failure_counts)
    status = status_column(table)
    ended = failures(table, status) if status else all_failures(table)
    table.reject(ended & (lives.high == 0) & (number != 0), time, *_AGE_ZERO)
    return RowLives(lives.rows, lives.low, np.where(ended, lives.high, np.inf), number)


def _count(table: RecordTable, candidates: list[str]) -> Floats:
    heading = table.claim("count", candidates)
    if heading is None:
        return np.ones(table.size)
    number = table.counts(heading)
    if "count" not in table.named and table.size > 2 and (np.diff(number) == 1).all():
        table.reject_column(
            heading,
            "it seems to number the rows.",
            f"If so, name it with {column_option('ignore')}; if it counts units, with "
            f"{column_option('count')}.",
        )
    table.notes.append(f"Column {shown(heading)} is read as the number of units in each row.")
    return number


def _with_entry(table: RecordTable, lives: RowLives, heading: str, entry: Floats) -> RowLives:
    """The lives, left-truncated at the ages at which observation began."""
    if np.isnan(entry).all():
        table.warn(f"column {shown(heading)} gives no age, so units count as seen from new.")
    entry = np.nan_to_num(entry)[lives.rows]
    low = np.where(
        (lives.low == 0) & (entry < lives.high) & (lives.high < np.inf), entry, lives.low
    )
    late = np.zeros(table.size, dtype=bool)
    late[lives.rows[entry > low]] = True
    table.reject(
        late,
        heading,
        "is an entry after its exit.",
        "Give both as ages of the unit, counted from when it was new.",
    )
    table.notes.append(f"Column {shown(heading)} is read as the age at which observation began.")
    return replace(lives, low=low, entry=entry)


def _unclear_start(table: RecordTable, start: str) -> InputError:
    return table.refusal(
        f"column {shown(start)} may be the age at which observation began, or the last inspection "
        "before a failure.",
        f"Name it with {column_option('entry')} or {column_option('start')}, or else "
        f"{column_option('ignore')}.",
        start,
    )


def _from_start(table: RecordTable, start: str) -> RowLives:
    dated = table.holds_dates(start)
    ends = table.headed("end") or table.headed("date" if dated else "time")
    if dated and not ends:
        ends = [heading for heading in table.unused() if table.holds_dates(heading)]
    end = table.claim("end", ends)
    if end is None:
        raise table.refusal(
            f"column {shown(start)} has no end beside it.",
            f"Name it with {column_option('end')}.",
            "end_column",
        )
    if dated:
        return _from_dates(table, start, end)
    if "start" not in table.named and meaning(start) == "start":
        # R writes delayed entry as start, stop and event.
        if table.headed("failed", "censored", "status") and normalised(end).endswith("stop"):
            return _from_times(table, end, start)
        if table.headed("status") or any(
            table.holds_yes_or_no(heading) for heading in table.headed("failed", "censored")
        ):
            raise _unclear_start(table, start)
    return _from_intervals(table, start, end)


def _from_intervals(table: RecordTable, start: str, end: str) -> RowLives:
    """Interval-censored lives: left-censored with no start, and right-censored with no end."""
    entry = table.claim("entry", table.headed("entry"))
    low, high, *entered = table.times([start, end, *filter(None, [entry])], open_ended=True)
    table.reject(
        np.isnan(low) & np.isnan(high), start, "has no end either.", "Give one of the two."
    )
    table.reject(high < low, end, "is before the start of its interval.", _CORRECT_ONE)
    low, high = np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)
    rows = np.arange(table.size)
    if "status" in table.named or table.headed("status", "censored", "suspensions"):
        lives = _with_outcomes(table, RowLives(rows, low, high), end)
        # A unit that is marked as suspended still worked at the end of its interval.
        last_seen = np.where(np.isinf(high), low, high)[lives.rows]
        lives = replace(lives, low=np.where(np.isinf(lives.high), last_seen, lives.low))
    else:
        table.reject(high == 0, end, *_AGE_ZERO)
        number = _count(table, table.headed("count") or table.headed("failures", "failed"))
        lives = RowLives(rows, low, high, number)
    table.notes.append(
        f"Failures lie between {shown(start)} and {shown(end)}. A row with no end is a suspension."
    )
    lives = replace(lives, unit=_unit(table, start, end, entry))
    return _with_entry(table, lives, entry, entered[0]) if entry else lives


def _from_dates(table: RecordTable, start: str, end: str) -> RowLives:
    first, last = table.days(start), table.days(end, needed=False)
    table.reject(last < first, end, f"is before {shown(start)}.", _CORRECT_ONE)
    number = _count(table, table.headed("count"))
    running: Flags = np.isnan(last)
    if status := status_column(table):
        failed = failures(table, status, may_be_empty=running)
        if not table.mistakes:
            table.reject(failed & running, end, "gives no date for a failure.", "Fill it in.")
    else:
        failed = all_failures(table) & ~running
        if "fail" not in normalised(end):
            table.warn(
                f"every date in {shown(end)} is taken as a failure. If some units were removed "
                "while they worked, add a status column with F and S."
            )
    table.raise_mistakes()
    if running.any() or table.options.as_of is not None:
        as_of = table.as_of(np.fmax(first, last).max())
        if len(late := np.flatnonzero(np.fmax(first, last) > as_of)):
            table.warn(
                f"left out what happened after {option('as_of', iso(as_of))} ({table.lines(late)})."
            )
        failed &= last <= as_of
        last = np.fmin(last, as_of)
    factor, unit = table.conversion("days")
    ages = (last - first) * factor
    table.reject(failed & (ages == 0), end, *_AGE_ZERO)
    return RowLives(np.arange(table.size), ages, np.where(failed, ages, np.inf), number, unit=unit)


def _unit(table: RecordTable, *headings: str | None) -> str | None:
    """The one unit of time that these headings state, if they state any."""
    units = {h: unit for h in headings if h and (unit := table.conversion(time_unit(h))[1])}
    if table.options.reading.convert_to and 0 < len(units) < len(list(filter(None, headings))):
        table.add_mistake(
            f"{option('convert_to')} needs the unit of every column of times.",
            'Write it in each heading, as in "Entry (h)".',
            "convert_to",
        )
    unit = next(iter(units.values()), None)
    if unit and not all(same_unit(unit, other) for other in units.values()):
        table.add_mistake(
            f"{quoted(list(units))} are in different units.",
            f"Choose one with {option('convert_to')}, or convert them in the file.",
            "convert_to",
        )
    return unit

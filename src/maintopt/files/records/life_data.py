"""The layouts of life data, in which a row gives an age, an inspection interval or two dates."""

import re
from dataclasses import replace

import numpy as np

from maintopt.errors import InputError
from maintopt.files.records.ages import censoring_marks, common_unit, conversion, read_times
from maintopt.files.records.cumulative import check_not_cumulative
from maintopt.files.records.dated_lives import are_years, from_dates, from_years
from maintopt.files.records.life_tables import read_life_table
from maintopt.files.records.status import (
    all_failures,
    censored_rows,
    failures,
    names_sides,
    reject_unclear_status,
    status_column,
)
from maintopt.files.records.table import AGE_ZERO, CORRECT_ONE, RecordTable, RowLives, column_option
from maintopt.files.records.vocabulary import (
    ANSWERS,
    UNFAILED_MODES,
    is_cumulative,
    normalised,
    says,
    time_unit,
)
from maintopt.files.records.work_spans import check_not_job_time
from maintopt.numerics import Flags, Floats
from maintopt.wording import shown


def read_start_and_end(table: RecordTable) -> RowLives | None:
    """Two columns for each life: its two dates, or the inspections between which it ended."""
    has_time = "time" in table.named or _of_ages(table, "time")
    has_lower_bound = "time" not in table.named and _of_ages(table, "low")
    if has_time and not has_lower_bound and not table.named.keys() & {"start", "end"}:
        return None
    start = table.claim("start", table.headed("start", "low"))
    return _from_start(table, start) if start else None


def read_ages(table: RecordTable) -> RowLives | None:
    """One column of ages, perhaps with a status, counts and the ages at entry."""
    starts = _of_ages(table, "start", "low")
    times = _of_ages(table, "time") or table.headed("time")
    times = [heading for heading in times if not is_cumulative(heading)] or times
    time = table.claim("time", times or _of_ages(table, "end") or _only_column(table))
    if time is None:
        return None
    if "time" not in table.named and _is_calendar_year(table, time):
        raise table.refusal(
            f"column {shown(time)} holds years of the calendar, and not ages.",
            f"Add the year of installation, and name the two with {column_option('start')} and "
            f"{column_option('end')}. If they are ages, give {column_option('time', time)}.",
            time,
        )
    if starts and "entry" not in table.named:
        raise _unclear_start(table, starts[0])
    return _from_times(table, time, table.claim("entry", table.headed("entry")))


def _is_calendar_year(table: RecordTable, heading: str) -> bool:
    words = r"year|yr|\w*jahr|annee|ano|vintage|install|commission|remov|replac|fitted"
    return says(heading, words) and not says(heading, "hour|h$|day") and table.holds_years(heading)


def _of_ages(table: RecordTable, *meanings: str) -> list[str]:
    """The unused columns with one of these meanings that hold neither dates nor years."""
    headings = table.headed(*meanings)
    return [h for h in headings if not table.holds_dates(h) and not _is_calendar_year(table, h)]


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


def _from_times(table: RecordTable, time: str, entry: str | None) -> RowLives:
    ages, *entered = read_times(table, [time, entry] if entry else [time], needed=time)
    if (lives := read_life_table(table, ages, ages, time)) is None:
        number = table.unit_counts(table.headed("count") or _failure_counts(table))
        ended, before = _outcomes(table, time)
        table.reject(ended & (ages == 0) & (number != 0), time, *AGE_ZERO)
        if not entry and (number == 1).all() and not table.mistakes:
            check_not_job_time(table, time, ages)
            check_not_cumulative(table, time, ages, ended)
        low, high = np.where(before, 0.0, ages), np.where(ended, ages, np.inf)
        lives = RowLives(np.arange(table.size), low, high, number)
    lives = replace(lives, unit=common_unit(table, time, entry))
    return _with_entry(table, lives, entry, entered[0]) if entry else lives


def _failure_counts(table: RecordTable) -> list[str]:
    return [heading for heading in table.headed("failures") if not table.holds_yes_or_no(heading)]


def _outcomes(table: RecordTable, time: str) -> tuple[Flags, Flags]:
    """The rows that are failures, and those among them that came before the age given."""
    _, plus, less = censoring_marks(table, time)
    status = status_column(table)
    before = censored_rows(table, status, "left")
    between = censored_rows(table, status, "interval")
    remedy = f"Add the age at the last inspection, and name it with {column_option('start')}."
    table.reject(between, time, "is only one end of an interval.", remedy)
    if status:
        ended = failures(table, status) | before
        contradicts = f"contradicts its status in {shown(status)}."
        table.reject((plus & ended) | (less & ~ended), time, contradicts, CORRECT_ONE)
    else:
        ended = ~plus if plus.any() else all_failures(table)
    if plus.any():
        table.notes.append('An age that is marked with "+" or ">" is a suspension.')
    if (before := before | less).any():
        table.notes.append("A left-censored row is a failure at some time before its age.")
    return ended, before


def _with_entry(table: RecordTable, lives: RowLives, heading: str, entry: Floats) -> RowLives:
    """The lives, left-truncated at the ages at which observation began."""
    if np.isnan(entry).all():
        table.warn(f"column {shown(heading)} gives no age, so units count as seen from new.")
    entry = np.nan_to_num(entry)[lives.rows]
    failed_before = (lives.low == 0) & (lives.high < np.inf)
    low = np.where(failed_before & (entry < lives.high), entry, lives.low)
    late = np.zeros(table.size, dtype=bool)
    late[lives.rows[entry > low]] = True
    table.reject(
        late,
        heading,
        "is an entry after its exit.",
        "Give both as ages of the unit, counted from when it was new.",
    )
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
    if not dated and not ends:
        ends = [heading for heading in table.headed("failed") if table.holds_years(heading)]
        ends = ends or (table.headed("date") if table.holds_years(start) else [])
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
        return from_dates(table, start, end)
    if are_years(table, start, end):
        return from_years(table, start, end)
    by_side = any(names_sides(table, heading) for heading in table.unused())
    if "start" not in table.named and table.meanings[start] == "start" and not by_side:
        # R writes delayed entry as start, stop and event.
        if table.headed("failed", "censored", "status") and normalised(end).endswith("stop"):
            table.take(start, "the age at entry")
            return _from_times(table, table.take(end, "the age"), start)
        if table.headed("status") or any(
            table.holds_yes_or_no(heading) for heading in table.headed("failed", "censored")
        ):
            raise _unclear_start(table, start)
    return _from_intervals(table, start, end)


def _from_intervals(table: RecordTable, start: str, end: str) -> RowLives:
    """Interval-censored lives: left-censored with no start, and right-censored with no end."""
    table.take(start, "the last age at which a unit worked")
    table.take(end, "the age by which it had failed")
    entry = table.claim("entry", table.headed("entry"))
    low, high, *entered = read_times(table, [start, end, *filter(None, [entry])], open_ended=True)
    table.reject(
        np.isnan(low) & np.isnan(high), start, "has no end either.", "Give one of the two."
    )
    low, high = np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)
    high = _without_nines(table, low, high, end)
    reversed_remedy = f"{CORRECT_ONE} Leave the end empty if the unit still works."
    table.reject(high < low, end, "is before the start of its interval.", reversed_remedy)
    if (lives := read_life_table(table, low, high, end)) is None:
        if _has_status(table, low, high):
            number = table.unit_counts(table.headed("count") or _failure_counts(table))
            low, high = _bounds_by_status(table, low, high, end)
        else:
            number = table.unit_counts(table.headed("count") or table.headed("failures", "failed"))
        table.reject((high == 0) & (low == 0) & (number != 0), end, *AGE_ZERO)
        lives = RowLives(np.arange(table.size), low, high, number)
    table.notes.append(
        f"Failures lie between {shown(start)} and {shown(end)}. A row with no end is a suspension."
    )
    lives = replace(lives, unit=common_unit(table, start, end, entry))
    return _with_entry(table, lives, entry, entered[0]) if entry else lives


def _without_nines(table: RecordTable, low: Floats, high: Floats, end: str) -> Floats:
    """The ends, with none for a 99999 that stands far above every other age."""
    top = high[np.isfinite(high)].max(initial=0.0)
    written = top / conversion(table, time_unit(end))[0]
    others = max(low.max(), high[high < top].max(initial=0.0))
    if not (re.fullmatch(r"9{3,}", f"{written:.12g}") and top > 2 * others):
        return high
    table.warn(f"{written:.12g} is taken to mean that the unit still works.", end)
    return np.where(high == top, np.inf, high)


def _has_status(table: RecordTable, low: Floats, high: Floats) -> bool:
    """Whether a column beside the two ages says how each life ended, and does not count lives."""
    if "status" in table.named or "failure" in table.options.codes:
        return True
    if table.headed("status", "censored", "suspensions"):
        return True
    # Down a table of inspections, "Failed" counts units even if it holds only 0 and 1.
    may_count = not table.headed("count") and np.array_equal(low[1:], high[:-1])
    for heading in [*table.unused(), *table.mode_columns()]:
        codes, meaning = table.sample_codes(heading), table.meanings[heading]
        if codes and normalised(heading) == "event":
            return True
        if codes <= ANSWERS.keys():
            if codes and meaning == "failed" and not (may_count and codes <= {"0", "1"}):
                return True
            if len(codes) == 2 and meaning is None and (low == high).any():
                reject_unclear_status(table, heading)
            continue
        is_mode = meaning in ("failed", "mode") and codes & UNFAILED_MODES
        if is_mode or table.holds_yes_or_no(heading) or names_sides(table, heading):
            return True
    return False


def _bounds_by_status(
    table: RecordTable, low: Floats, high: Floats, end: str
) -> tuple[Floats, Floats]:
    """The bounds of each life. Some tools write a censored row's one age in either column."""
    status, unended = status_column(table), np.isinf(high)
    if status is None:
        return low, high
    before = censored_rows(table, status, "left")
    ended = failures(table, status, may_be_empty=unended) | before
    column = table.categories(status)
    exact = column.where([code in ("exact", "none", "e") for code in column.codes()])
    unclear = ended & unended & ~before & ~exact
    table.reject(unclear, end, "gives no end for a failure.", "Give the age at which it was found.")
    # A unit that is marked as suspended still worked at the end of its interval.
    last = np.where(unended, low, high)
    low = np.where(before & (low == last), 0.0, low)
    return np.where(ended & ~(exact & (low == 0)), low, last), np.where(ended, last, np.inf)

"""The layout of work orders: a row for each event, with its asset, date and type.

A life runs from one renewal of an asset to the next. The life since the last renewal is
right-censored on the as-of date, and its length is the asset's current age.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maintopt.errors import option
from maintopt.files.records.ages import conversion
from maintopt.files.records.days import last_day, read_days
from maintopt.files.records.order_states import leave_out_undone
from maintopt.files.records.table import RecordTable, RowLives, column_option, quoted
from maintopt.files.records.vocabulary import (
    EVENTS,
    NO_RENEWAL_WORDS,
    PREVENTIVE_WORDS,
    UNFAILED_MODES,
    as_code,
    speaks_of_failure,
)
from maintopt.files.records.work_spans import Span, dated_span
from maintopt.lifetime.fitting.lives import End, History
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns.dates import iso
from maintopt.plan.records import KINDS
from maintopt.wording import counted, listed, shown

# Events on one day are taken in this order: a life ends before the next begins.
FAILURE, PREVENTIVE, REMOVAL, INSTALL, IGNORED = range(len(KINDS))
_ENDS = np.array([End.FAILURE, End.PREVENTIVE, End.RENEWAL, End.RENEWAL])
_UNKNOWN = len(KINDS)
_NOT_FAILURES = PREVENTIVE_WORDS | NO_RENEWAL_WORDS | UNFAILED_MODES


@dataclass(frozen=True)
class _History:
    """Events in order of unit, day and kind."""

    row: Ints
    unit: Ints
    day: Floats
    kind: Ints

    def only(self, keep: Flags | Ints) -> "_History":
        return _History(self.row[keep], self.unit[keep], self.day[keep], self.kind[keep])


def _are_work_orders(table: RecordTable, span: Span | None) -> bool:
    if "date" in table.named:
        return True
    if table.named.keys() & {"time", "start", "end"}:
        return False
    if span and not (span.is_job and table.headed("time")):
        return span.is_job
    # A year of manufacture beside dated orders begins no life.
    starts = table.headed("start", "low")
    if not span and starts and not (all(map(table.holds_years, starts)) and _is_typed(table)):
        return _has_asset_history(table)
    if not span and all(map(table.holds_years, table.headed("date"))):
        return False
    # Hours beside work orders are those of the job, or of a meter.
    return not table.headed("time") or _has_work_words(table)


def _is_typed(table: RecordTable) -> bool:
    return bool(table.headed("event")) or "event" in table.named or _has_work_words(table, "cm")


def _has_asset_history(table: RecordTable) -> bool:
    """Whether rows with a start date are typed events, rather than lives."""
    starts = table.headed("start")
    if not starts or "install" in starts[0].lower() or not table.holds_dates(starts[0]):
        return False
    typed = table.headed("event") or "event" in table.named
    return bool(typed) or not table.headed("end", "date", "time")


def read_work_orders(table: RecordTable) -> RowLives | None:
    """The lives, and the age of each unit that is in service on the as-of date."""
    span = None if table.named.keys() & {"date", "time", "start", "end"} else dated_span(table)
    if not _are_work_orders(table, span):
        return None
    leave_out_undone(table)
    date, event, asset = _columns(table, span)
    days = read_days(table, date)
    kinds = _event_kinds(table, event) if event else np.full(table.size, FAILURE)
    names, assets = _assets(table, asset)
    groups, group = table.groups()
    table.raise_mistakes()
    as_of = last_day(table, days.max())
    if as_of < days.min():
        raise table.refusal(
            f"{option('as_of', iso(as_of))} is before the first event, on {iso(days.min())}.",
            "Give the date of the export.",
            "as_of",
            table.options.as_of,
        )
    if len(late := np.flatnonzero(days > as_of)):
        table.warn(
            f"left out {counted(len(late), 'event')} after {option('as_of', iso(as_of))} "
            f"({table.lines(late)})."
        )
    units = group * len(names) + assets
    if len(groups) > 1 and len(pd.unique(units)) > len(names):
        table.warn(
            f"some assets have events in more than one group of {shown(table.named['by'])}. Each "
            "group is taken as a separate part of the asset, with a history of its own."
        )

    history = _History(np.arange(table.size), units, days, kinds)
    history = history.only(np.lexsort((kinds, days, units)))
    history = _without_duplicates(
        table, history.only((history.kind < IGNORED) & (history.day <= as_of))
    )
    events, length, end = _stretches(table, history, as_of)
    factor, unit = conversion(table, "days")
    length, running = length * factor, end == End.OPEN
    table.notes.append(
        f"Work orders up to {iso(as_of)} give lives in {unit}, with "
        f"{counted(int(running.sum()), 'unit')} still running. Each failure and each preventive "
        "order is taken to leave its unit as new."
    )
    first_rows = history.row[events]
    rows = history.row[events + ~running]
    asset_names = np.array(names, dtype=object)
    position, since = pd.factorize(history.day[events[running]])
    current = {
        "asset": asset_names[assets[rows[running]]],
        "group": np.array(groups, dtype=object)[group[rows[running]]],
        "since": np.array([iso(day) for day in since], dtype=object)[position],
        "current_age": length[running],
    }
    is_first = ~_repeats(history.unit[events])
    return RowLives(
        rows,
        length,
        np.where(end == End.FAILURE, length, np.inf),
        unit=unit,
        current_ages=pd.DataFrame(current),
        history=History(np.cumsum(is_first) - 1, length, end, asset_names[assets[rows[is_first]]]),
        first_rows=first_rows,
    )


def _stretches(table: RecordTable, history: _History, as_of: float) -> tuple[Ints, Floats, Ints]:
    """The event with which each stretch in service begins, its length in days, and its `End`."""
    is_life = np.zeros(len(history.row), dtype=bool)
    is_life[_ends_of_lives(table, history) - 1] = True
    is_last = np.diff(history.unit, append=-1) != 0
    length = np.where(is_last, as_of, np.roll(history.day, -1)) - history.day
    end = np.where(is_last, End.OPEN, _ENDS[np.roll(history.kind, -1)])
    events = np.flatnonzero(history.kind != REMOVAL)
    return events, (length * (is_life | is_last))[events], end[events]


def _columns(table: RecordTable, span: Span | None) -> tuple[str, str | None, str | None]:
    dates = [heading for heading in table.headed("date", "start") if not table.holds_years(heading)]
    date = table.claim("date", [span.start] if span else dates)
    event = _event_column(table)
    asset = table.claim("asset", table.asset_columns())
    others = [heading for heading in table.unused() if not (span and heading == span.end)]
    if date and event is None and not _is_failure_log(table, date, others):
        missing = "event"
    else:
        missing = "asset" if asset is None and (others or "by" in table.named) else ""
    if date is None or missing:
        every = f" If every row is a failure, give the others to {column_option('ignore')}."
        raise table.refusal(
            f"these look like work orders, but no column is known to hold the {missing or 'date'}. "
            f"The columns are {quoted(list(table.cells))}.",
            f"Name it with {column_option(missing or 'date')}, or add one."
            + (every if missing == "event" else ""),
            f"{missing}_column",
        )
    if span:
        table.notes.append(
            f"{shown(span.start)} and {shown(span.end)} are the two ends of a job, so a life runs "
            f"from the start of one job to the start of the next. To date jobs by their end, give "
            f"{column_option('date', span.end)}."
        )
    for heading in table.headed("time", "count"):
        table.warn(
            f"column {shown(heading)} is not used: each row is one event, and lives come from the "
            f"dates. If it holds the lives, name it with {column_option('time')}."
        )
    return date, event, asset


def _is_failure_log(table: RecordTable, date: str, others: list[str]) -> bool:
    """Whether rows with no type of event can all be taken for failures. If so, it is said."""
    if table.options.codes:
        return False
    modes = table.headed("mode")
    if any(table.sample_codes(heading) & _NOT_FAILURES for heading in modes):
        return False
    said = "no column gives the type of event, so every row is taken as a failure."
    if speaks_of_failure(date):
        table.notes.append(said.capitalize())
    elif modes or not others:
        table.warn(f"{said} If some are preventive replacements, add a column with CM and PM.")
    else:
        return False
    return True


def _assets(table: RecordTable, heading: str | None) -> tuple[list[str], Ints]:
    if heading is None:
        table.warn("there is no asset column, so all events are taken to be those of one unit.")
        return ["unit"], np.zeros(table.size, dtype=np.intp)
    categories = table.names(heading, "asset")
    names = pd.Series(categories.texts, dtype=object)
    folded = names.str.casefold()
    if (repeated := folded.duplicated()).any():
        table.warn(
            "names that differ only in case are taken as one asset: "
            f"{quoted(list(names[folded.duplicated(keep=False)]))}."
        )
    return list(names[~repeated]), pd.factorize(folded)[0][categories.positions]


def _repeats(values: Ints | Floats) -> Flags:
    """Whether each value is the same as the one before."""
    return np.diff(values, prepend=-1) == 0


def _without_duplicates(table: RecordTable, history: _History) -> _History:
    again = _repeats(history.unit) & _repeats(history.day) & _repeats(history.kind)
    if again.any():
        table.warn(
            f"left out {counted(int(again.sum()), 'duplicate')}, with the same asset, day and type "
            f"as another event ({table.lines(history.row[again])})."
        )
    return history.only(~again)


def _ends_of_lives(table: RecordTable, history: _History) -> Ints:
    """The events that end a life, which began with the event before. Warns of the others."""
    kind, before = history.kind, np.roll(history.kind, 1)
    follows = _repeats(history.unit)
    same_day = follows & _repeats(history.day)
    in_service = follows & (before != REMOVAL)
    idle = in_service & ~same_day & (kind == INSTALL) & (before != INSTALL)
    warnings = {
        "no installation comes before {}, so the age of the unit then is unknown. The life that "
        "ended there is left out. Add the installations to use it.": ~in_service
        & (kind != INSTALL),
        "another event of the same asset falls on the day of {}. They count as one renewal, and as "
        "a failure if either is one.": same_day & (kind < REMOVAL),
        "an installation follows a failure or a preventive order on a later day, in {}. The unit "
        "is taken to have been out of service in between.": idle,
        "an installation follows another, in {}. The life between them is taken as a suspension. "
        "If it ended in a failure, add that event.": in_service
        & (kind == INSTALL)
        & (before == INSTALL),
    }
    for text, concerned in warnings.items():
        if len(rows := history.row[concerned]):
            table.warn(text.format(f"{counted(len(rows), 'event')} ({table.lines(rows)})"))
    return np.flatnonzero(in_service & ~same_day & ~idle)


def _event_column(table: RecordTable) -> str | None:
    """The column of event types. An export may also have a status, such as "closed"."""
    if "status" in table.named:
        return table.claim("event", [table.named["status"]])
    given = {as_code(code) for codes in table.options.codes.values() for code in codes}
    known = given | EVENTS.keys()
    named = table.headed("event", "failed", "status")
    shares = {
        heading: np.mean([as_code(text) in known for text in texts])
        for heading in table.unused()
        if len(texts := table.sample(heading))
    }
    mostly_known = [heading for heading, share in shares.items() if share > 0.5]
    best = [heading for heading in mostly_known if heading in named]
    return table.claim("event", best or mostly_known or table.headed("event", "failed") or named)


def _has_work_words(table: RecordTable, *others: str) -> bool:
    """Whether a column speaks of installations or preventive work, as a plain status does not."""
    work = PREVENTIVE_WORDS.union(others, (w for w, kind in EVENTS.items() if kind == "install"))
    return any(work & table.sample_codes(h) for h in table.headed("event", "failed", "status"))


def _event_kinds(table: RecordTable, heading: str) -> Ints:
    """The kind of each row. Kinds from IGNORED on renew nothing."""
    column = table.categories(heading)
    texts, codes = column.texts, column.codes()
    known = EVENTS | _kinds_as_given(table, heading, set(codes))
    kinds = [KINDS.index(known[code]) if code in known else _UNKNOWN for code in codes]
    by_row = np.array(kinds, dtype=np.intp)[column.positions]

    order = ("failure", "preventive", "install", "removal", "ignore")
    options = listed(option(f"{kind}_code") for kind in order)
    unknown = [index for index, kind in enumerate(kinds) if kind == _UNKNOWN]
    doubtful = [texts[index] for index in unknown if codes[index] not in NO_RENEWAL_WORDS]
    if FAILURE not in kinds and doubtful:
        table.reject_column(
            heading,
            f"no event is known to be a failure, and the meaning of {quoted(doubtful)} is unknown.",
            f"Give each to {options}.",
        )
    for index in unknown[:10]:
        rows = np.flatnonzero(column.positions == index)
        table.warn(
            f"left out {counted(len(rows), 'event')} of the unknown type {shown(texts[index])} "
            f"({table.lines(rows)}). Say what it is with {options}.",
            heading,
        )
    if rest := unknown[10:]:
        events = counted(int(np.isin(column.positions, rest).sum()), "event")
        types = quoted([texts[index] for index in rest])
        table.warn(f"also left out {events} of the unknown types {types}.", heading)
    read = [
        f"{quoted(of_kind)} as {kind.replace('ignore', 'ignored')} ({np.sum(by_row == number):,})"
        for number, kind in enumerate(KINDS)
        if (of_kind := [text for text, k in zip(texts, kinds, strict=True) if k == number])
    ]
    table.notes.append(f"Column {shown(heading)} was read with {', '.join(read)}.")
    return by_row


def _kinds_as_given(table: RecordTable, heading: str, present: set[str]) -> dict[str, str]:
    """The kind of each code that an option names."""
    kinds: dict[str, str] = {}
    for kind, texts in table.options.codes.items():
        found = any(as_code(text) in present for text in texts)
        for text in texts:
            code, subject = as_code(text), f"{option(f'{kind}_code')} {shown(text)}"
            if (other := kinds.setdefault(code, kind)) != kind:
                problem = f"{subject} is also given to {option(f'{other}_code')}."
                table.reject_column(heading, problem, "Keep one.")
            elif code not in present:
                problem = f"{subject} matches no row."
                remedy = "Check its spelling, or leave it out."
                if kind == "failure" and not found:
                    table.reject_column(heading, problem, remedy)
                else:
                    table.warn(f"{problem} {remedy}", heading)
            elif kind == "failure" and EVENTS.get(code) in ("preventive", "install"):
                table.reject_column(
                    heading,
                    f"{subject} names an event that is not a failure.",
                    "Correct the option, or rename the event in the file.",
                )
    return kinds

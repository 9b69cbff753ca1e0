"""The layout of work orders: a row for each event, with its asset, date and type.

A life runs from one renewal of an asset to the next. The life since the last renewal is
right-censored on the as-of date, and its length is the asset's current age.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from maintopt.errors import option
from maintopt.files.records.ages import conversion
from maintopt.files.records.categories import Categories, groups_of
from maintopt.files.records.conditions import causes, covariates
from maintopt.files.records.days import last_day, read_days
from maintopt.files.records.events import FAILURE, IGNORED, INSTALL, PREVENTIVE, REMOVAL, Events
from maintopt.files.records.failure_log import with_failures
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

_ENDS = np.array([End.FAILURE, End.PREVENTIVE, End.RENEWAL, End.RENEWAL])
_UNKNOWN = len(KINDS)
_REPLACEMENTS = ("", "replace", "replaced", "replacement", "change", "changed", "exchanged")
"""Beside a log of failures, the types of order that do not say why a unit was renewed."""
_NOT_FAILURES = PREVENTIVE_WORDS | NO_RENEWAL_WORDS | UNFAILED_MODES


def _are_work_orders(table: RecordTable, span: Span | None) -> bool:
    if "date" in table.named or table.log_source:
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
    return (
        bool(table.headed("event"))
        or "event" in table.named
        or not table.headed("end", "date", "time")
    )


def read_work_orders(table: RecordTable) -> RowLives | None:
    """The lives, and the age of each unit that is in service on the as-of date."""
    span = None if table.named.keys() & {"date", "time", "start", "end"} else dated_span(table)
    if not _are_work_orders(table, span):
        return None
    events = _events(table, span)
    days = events.day
    as_of = last_day(table, days.max())
    if as_of < days.min():
        raise table.refusal(
            f"{option('as_of', iso(as_of))} is before the first event, on {iso(days.min())}.",
            "Give the date of the export.",
            "as_of",
            table.options.as_of,
        )
    if len(late := np.unique(events.row[days > as_of])):
        table.warn(
            f"left out {counted(len(late), 'event')} after {option('as_of', iso(as_of))} "
            f"({table.lines(late)})."
        )
    if len(events.by.texts) > 1:
        parts = events.part.positions * len(events.asset.texts) + events.asset.positions
        if len(pd.unique(events.unit)) > len(pd.unique(parts)):
            table.warn(
                f"some assets have events in more than one group of {shown(table.named['by'])}. "
                "Each group is taken as a separate part of the asset, with a history of its own."
            )
    order = events.order()
    order = order[((events.kind < IGNORED) & (days <= as_of))[order]]
    return _lives(table, _without_duplicates(table, events.only(order)), as_of)


def _events(table: RecordTable, span: Span | None) -> Events:
    """The orders that were done, with any failures from a separate log."""
    leave_out_undone(table)
    date, event, asset = _columns(table, span)
    days = read_days(table, date)
    untyped = PREVENTIVE if table.log_source else FAILURE
    kinds = _event_kinds(table, event) if event else np.full(table.size, untyped)
    events = Events(
        np.arange(table.size),
        days,
        kinds,
        _assets(table, asset),
        table.by(),
        table.parts(needed=kinds < REMOVAL),
        causes(table),
        covariates(table, needed=(kinds < IGNORED) & (kinds != REMOVAL)),
    )
    table.raise_mistakes()
    if table.log_source:
        events = with_failures(table, events, table.log_source, date, asset)
    if "component" not in table.named:
        return events
    whole = events.part.where([not text for text in events.part.texts]) & (events.kind < IGNORED)
    if len(rows := events.row[whole]) and not whole.all():
        table.warn(
            f"an installation or removal that names no part ({table.lines(rows)}) is taken to be "
            "that of the whole asset, with one of each kind of part. If assets differ in their "
            "parts, give each part a row.",
            table.named["component"],
        )
        return events.for_each_part(whole)
    return events


def _lives(table: RecordTable, events: Events, as_of: float) -> RowLives:
    """A stretch from each event that leaves its unit in service to the next, or to `as_of`."""
    units = events.unit
    is_last = np.diff(units, append=-1) != 0
    # A unit that waits for an installation does not age.
    runs = is_last | np.roll(_ends_a_life(table, events), -1)
    days = (np.where(is_last, as_of, np.roll(events.day, -1)) - events.day) * runs
    first = np.flatnonzero(events.kind != REMOVAL)
    running = is_last[first]
    last = first + ~running
    factor, unit = conversion(table, "days")
    length, end = days[first] * factor, np.where(running, End.OPEN, _ENDS[events.kind[last]])
    table.notes.append(
        f"Work orders up to {iso(as_of)} give lives in {unit}, with "
        f"{counted(int(running.sum()), 'unit')} still running."
        + " Each failure and each preventive order is taken to leave its unit as new."
        * table.options.repairs_renew
    )
    groups, group = groups_of(events.by, events.part)
    latest = first[running]
    position, since = pd.factorize(events.day[latest])
    current = {
        "asset": events.asset.only(latest).values(),
        "group": np.array(groups, dtype=object)[group[latest]],
        "since": np.array([iso(day) for day in since], dtype=object)[position],
        "current_age": length[running],
    }
    if "component" in table.named:
        current["component"] = events.part.only(latest).values()
    is_new = ~_repeats(units[first])
    assets = events.asset.only(first[is_new]).values()
    return RowLives(
        events.row[last],
        length,
        np.where(end == End.FAILURE, length, np.inf),
        unit=unit,
        current_ages=pd.DataFrame(current),
        history=History(np.cumsum(is_new) - 1, length, end, assets),
        groups=(groups, group[first]),
        mode=events.mode and events.mode.only(last),
        covariates={name: values[first] for name, values in events.covariates.items()},
    )


def _columns(table: RecordTable, span: Span | None) -> tuple[str, str | None, str | None]:
    dates = [heading for heading in table.headed("date", "start") if not table.holds_years(heading)]
    if table.log_source:
        dates = dates or list(filter(table.holds_dates, table.unused()))
    date = table.claim("date", [span.start] if span else dates)
    event = _event_column(table)
    asset = table.claim("asset", table.asset_columns())
    others = [heading for heading in table.unused() if not (span and heading == span.end)]
    if date and event is None and not (table.log_source or _is_failure_log(table, date, others)):
        missing = "event"
    else:
        missing = "asset" if asset is None and (others or "by" in table.named) else ""
    if date is None or missing:
        joins = f"{option('failures')} goes with dated work orders"
        doubt = joins if table.log_source else "these look like work orders"
        every = (
            f" If every row is a failure, give the others to {column_option('ignore')}. If the "
            f"failures are in another file, name it with {option('failures')}."
        )
        raise table.refusal(
            f"{doubt}, but no column is known to hold the {missing or 'date'}. "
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
    modes = table.mode_columns()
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


def _assets(table: RecordTable, heading: str | None) -> Categories:
    if heading is None:
        table.warn("there is no asset column, so all events are taken to be those of one unit.")
        return replace(Categories.blank(table.size), texts=["unit"])
    categories = table.names(heading, "asset")
    names = pd.Series(categories.texts, dtype=object)
    folded = names.str.casefold()
    if (repeated := folded.duplicated()).any():
        table.warn(
            "names that differ only in case are taken as one asset: "
            f"{quoted(list(names[folded.duplicated(keep=False)]))}."
        )
    return Categories(list(names[~repeated]), pd.factorize(folded)[0][categories.positions])


def _repeats(values: Ints | Floats) -> Flags:
    """Whether each value is the same as the one before."""
    return np.diff(values, prepend=-1) == 0


def _without_duplicates(table: RecordTable, history: Events) -> Events:
    again = _repeats(history.unit) & _repeats(history.day) & _repeats(history.kind)
    if not again.any():
        return history
    rows, part = np.unique(history.row[again]), " part," * ("component" in table.named)
    table.warn(
        f"left out {counted(len(rows), 'duplicate')}, with the same asset,{part} day and type "
        f"as another event ({table.lines(rows)})."
    )
    return history.only(~again)


def _ends_a_life(table: RecordTable, history: Events) -> Flags:
    """The events that end a life, which began with the event before. Warns of the others."""
    kind, before = history.kind, np.roll(history.kind, 1)
    follows = _repeats(history.unit)
    same_day = follows & _repeats(history.day)
    in_service = follows & (before != REMOVAL)
    idle = in_service & ~same_day & (kind == INSTALL) & (before != INSTALL)
    as_new, same = "", "They count as one renewal, and as a failure if either is one."
    if not table.options.repairs_renew:
        as_new = (
            " The unit is taken to be new at that event. If it was not, its later failures seem "
            "to come at too young an age."
        )
        same = "A failure is taken to come first."
    warnings = {
        "no installation comes before {}, so the age of the unit then is unknown. The life that "
        "ended there is left out. Add the installations to use it." + as_new: ~in_service
        & (kind != INSTALL),
        "another event of the same asset falls on the day of {}. " + same: same_day
        & (kind < REMOVAL),
        "an installation follows a failure or a preventive order on a later day, in {}. The unit "
        "is taken to have been out of service in between.": idle,
        "an installation follows another, in {}. The life between them is taken as a suspension. "
        "If it ended in a failure, add that event.": in_service
        & (kind == INSTALL)
        & (before == INSTALL),
    }
    for text, concerned in warnings.items():
        if len(rows := np.unique(history.row[concerned])):
            table.warn(text.format(f"{counted(len(rows), 'event')} ({table.lines(rows)})"))
    return in_service & ~same_day & ~idle


def _event_column(table: RecordTable) -> str | None:
    """The column of event types. An export may also have a status, such as "closed"."""
    if "status" in table.named:
        return table.claim("event", [table.named["status"]])
    known = EVENTS | table.given_kinds
    named = table.headed("event", "failed", "status")
    shares = {
        heading: np.mean([as_code(text) in known for text in texts])
        for heading in table.unused()
        if len(texts := table.sample(heading))
    }
    mostly_known = [heading for heading, share in shares.items() if share > 0.5]
    best = [heading for heading in mostly_known if heading in named]
    if table.log_source:
        # The orders need no type, and "Type" may as well be that of the machine.
        named = [h for h in named if shares.get(h) or table.meanings[h] == "event"]
        return table.claim("event", best or mostly_known or named)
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
    if table.log_source:
        known = dict.fromkeys(_REPLACEMENTS, "preventive") | known
    kinds = [KINDS.index(known[code]) if code in known else _UNKNOWN for code in codes]
    by_row = np.array(kinds, dtype=np.intp)[column.positions]

    order = ("failure", "preventive", "install", "removal", "ignore")
    options = listed(option(f"{kind}_code") for kind in order)
    unknown = [index for index, kind in enumerate(kinds) if kind == _UNKNOWN]
    doubtful = [texts[index] for index in unknown if codes[index] not in NO_RENEWAL_WORDS]
    if FAILURE not in kinds and doubtful and not (table.log_source and PREVENTIVE in kinds):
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

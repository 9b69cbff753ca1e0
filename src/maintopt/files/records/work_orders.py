"""Lives and current ages from a history of events: asset, date and type."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maintopt.files.records.dates import iso
from maintopt.files.records.events import (
    FAILURE,
    IGNORED,
    INSTALL,
    REMOVAL,
    event_column,
    event_kinds,
    has_work_words,
)
from maintopt.files.records.headings import meaning
from maintopt.files.records.numbers import converted, holds_dates
from maintopt.files.records.sheet import Mask, Sheet, some
from maintopt.files.records.spans import Spans
from maintopt.numerics import Floats, Ints
from maintopt.wording import counted, shown


@dataclass(frozen=True)
class _History:
    """Events in order of unit, day and kind."""

    row: Ints
    unit: Ints
    day: Floats
    kind: Ints

    def only(self, keep: Mask | Ints) -> "_History":
        return _History(self.row[keep], self.unit[keep], self.day[keep], self.kind[keep])


def are_work_orders(sheet: Sheet) -> bool:
    if "date" in sheet.given:
        return True
    if sheet.given.keys() & {"time", "start", "end"}:
        return False
    if sheet.meaning("start", "low"):
        # One date for each end of a life, unless they are the two ends of a job.
        return _has_asset_history(sheet)
    if not sheet.meaning("date"):
        return False
    # Hours beside work orders are those of the job, or of a meter.
    return not sheet.meaning("time") or has_work_words(sheet)


def _has_asset_history(sheet: Sheet) -> bool:
    """Whether rows with a start date are typed events, rather than lives."""
    starts = sheet.meaning("start")
    if not starts or "install" in starts[0].lower() or not holds_dates(sheet, starts[0]):
        return False
    typed = sheet.meaning("event") or "event" in sheet.given
    return bool(typed) or not sheet.meaning("end", "date", "time")


def read_work_orders(sheet: Sheet) -> tuple[Spans, pd.DataFrame]:
    """The lives, and the age of each unit that is in service on the as-of date."""
    date, event, asset = _columns(sheet)
    days, kinds = sheet.days(date), event_kinds(sheet, event)
    names, assets = _assets(sheet, asset)
    groups, group = sheet.groups()
    sheet.check()
    as_of = sheet.as_of(days.max())
    if as_of < days.min():
        raise sheet.refusal(
            f"--as-of {iso(as_of)} is before the first event, on {iso(days.min())}. Give the date "
            "of the export."
        )
    if len(late := np.flatnonzero(days > as_of)):
        sheet.warn(
            f"left out {counted(len(late), 'event')} after --as-of {iso(as_of)} "
            f"({sheet.lines(late)})."
        )
    units = group * len(names) + assets
    if len(groups) > 1 and len(pd.unique(units)) > len(names):
        sheet.warn(
            f"some assets have events in more than one group of {shown(sheet.given['by'])}. Each "
            "group is taken as a separate part of the asset, with a history of its own."
        )

    history = _History(np.arange(sheet.size), units, days, kinds)
    history = history.only(np.lexsort((kinds, days, units)))
    history = _without_duplicates(
        sheet, history.only((history.kind < IGNORED) & (history.day <= as_of))
    )
    ends = _ends_of_lives(sheet, history)
    running = history.only((np.diff(history.unit, append=-1) != 0) & (history.kind != REMOVAL))
    factor, unit = converted(sheet, "days")
    ages = (as_of - running.day) * factor

    low = np.concatenate([(history.day[ends] - history.day[ends - 1]) * factor, ages])
    failed = np.concatenate([history.kind[ends] == FAILURE, np.zeros(len(ages), dtype=bool)])
    rows = np.concatenate([history.row[ends], running.row])
    sheet.notes.append(
        f"Work orders up to {iso(as_of)} give lives in {unit}, with {counted(len(ages), 'unit')} "
        "still running. Each failure and each preventive order is taken to leave its unit as new."
    )
    position, since = pd.factorize(running.day)
    current = {
        "asset": np.array(names, dtype=object)[assets[running.row]],
        "group": np.array(groups, dtype=object)[group[running.row]],
        "since": np.array([iso(day) for day in since], dtype=object)[position],
        "current_age": ages,
    }
    return Spans(rows, low, np.where(failed, low, np.inf), unit=unit), pd.DataFrame(current)


def _columns(sheet: Sheet) -> tuple[str, str, str | None]:
    date = sheet.take("date", sheet.meaning("date", "start"))
    event = event_column(sheet)
    assets = sheet.meaning("asset")
    # In an export, a bare "ID" or "Name" is as likely that of the order.
    specific = [heading for heading in assets if heading.lower() not in ("id", "name")]
    by = [sheet.given["by"]] if "by" in sheet.given else []
    grouping = [heading for heading in by if meaning(heading) == "asset"]
    asset = sheet.take("asset", specific or grouping or assets)
    if date is None or event is None or (asset is None and (sheet.unused() or by)):
        missing = "event" if event is None else "asset"
        raise sheet.refusal(
            f"these look like work orders, but no column is known to hold the {missing}. The "
            f"columns are {some([shown(h) for h in sheet.cells])}. Name it with "
            f"--{missing}-column, or add one."
        )
    for heading in sheet.meaning("time", "count"):
        sheet.warn(
            f"column {shown(heading)} is not used: each row is one event, and lives come from the "
            "dates. If it holds the lives, name it with --time-column."
        )
    return date, event, asset


def _assets(sheet: Sheet, heading: str | None) -> tuple[list[str], Ints]:
    if heading is None:
        sheet.warn("there is no asset column, so all events are taken to be those of one unit.")
        return ["unit"], np.zeros(sheet.size, dtype=np.intp)
    labels = sheet.labels(heading)
    sheet.reject(
        labels.where([not t for t in labels.texts]), heading, "names no asset. Fill it in."
    )
    names = pd.Series(labels.texts, dtype=object)
    folded = names.str.casefold()
    if (repeated := folded.duplicated()).any():
        sheet.warn(
            "names that differ only in case are taken as one asset: "
            f"{some([shown(name) for name in names[folded.duplicated(keep=False)]])}."
        )
    return list(names[~repeated]), pd.factorize(folded)[0][labels.positions]


def _repeats(values: Ints | Floats) -> Mask:
    """Whether each value is the same as the one before."""
    return np.diff(values, prepend=-1) == 0


def _without_duplicates(sheet: Sheet, history: _History) -> _History:
    again = _repeats(history.unit) & _repeats(history.day) & _repeats(history.kind)
    if again.any():
        sheet.warn(
            f"left out {counted(int(again.sum()), 'duplicate')}, with the same asset, day and type "
            f"as another event ({sheet.lines(history.row[again])})."
        )
    return history.only(~again)


def _ends_of_lives(sheet: Sheet, history: _History) -> Ints:
    """The events that end a life, which began with the event before. Reports the other events."""
    kind, before = history.kind, np.roll(history.kind, 1)
    follows = _repeats(history.unit)
    same_day = follows & _repeats(history.day)
    in_service = follows & (before != REMOVAL)
    idle = in_service & ~same_day & (kind == INSTALL) & (before != INSTALL)
    reports = {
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
    for text, concerned in reports.items():
        if len(rows := history.row[concerned]):
            sheet.warn(text.format(f"{counted(len(rows), 'event')} ({sheet.lines(rows)})"))
    return np.flatnonzero(in_service & ~same_day & ~idle)

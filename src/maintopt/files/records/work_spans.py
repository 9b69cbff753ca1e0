"""Tell the length of a job from the length of a life. Their columns often have the same headings.

The lives of an asset fill the time between its rows, and its jobs take up little of it.
"""

from typing import NamedTuple

import numpy as np

from maintopt.files.records.ages import conversion
from maintopt.files.records.days import rough_days
from maintopt.files.records.table import RecordTable, column_option, quoted
from maintopt.files.records.vocabulary import PREVENTIVE_WORDS, says, speaks_of_failure, time_unit
from maintopt.numerics import Floats
from maintopt.units import convert_time
from maintopt.wording import shown

_MOST_FOR_A_JOB, _LEAST_FOR_A_LIFE = 0.2, 0.5
"""Shares of the time from one row of an asset to its next."""
_LONG_JOB = 31
"""In days."""
_OF_A_LIFE = "install|commission|fitted|in_service|remov|einbau|pose|instalacion"
_OF_A_START = r"\w*start|\w*beginn|from$"
_OF_USE = "life|lives|age|tt?b?f|fail|operat|run|up|service|betrieb|lauf|lebens|between|flight"


class Span(NamedTuple):
    """The two columns of dates between which each row lasts."""

    start: str
    end: str
    is_job: bool


def dated_span(table: RecordTable) -> Span | None:
    """The span of each row, if there is one and its kind is evident. Refuses if it is in doubt."""
    dated = [h for h in table.headed("start", "end", "date", "time") if table.holds_dates(h)]
    starts = [h for h in dated if table.meanings[h] == "start" or says(h, _OF_A_START)]
    starts = starts or [heading for heading in dated[:1] if speaks_of_failure(heading)]
    ends = [heading for heading in dated if heading not in starts]
    ends = [h for h in ends if table.meanings[h] == "end" or says(h, r"end|\w*finish|to$")] or ends
    if len(starts) != 1 or len(ends) != 1 or says(starts[0], _OF_A_LIFE):
        return None
    start, end = starts[0], ends[0]
    first = rough_days(table, start)
    lengths = rough_days(table, end) - first
    if np.isnan(lengths).all():
        return None
    may_be_lives = table.meanings[start] == "start"
    if may_be_lives and (says(end, _OF_A_LIFE) or says(end, r"fail\w*_date|date_\w*fail")):
        return Span(start, end, is_job=False)
    is_short = np.nanmedian(lengths) <= _LONG_JOB
    if (share := _share_of_the_time(table, first, lengths)) is None:
        # With no asset that recurs, the doubt comes from work orders' words, or from rarity.
        is_brief = np.nanmedian(lengths) < (np.nanmax(first) - np.nanmin(first)) / 50
        in_doubt = _speaks_of_work(table) or (is_brief and not _speaks_of_lives(table))
        if not (may_be_lives and is_short and in_doubt and not table.headed("event", "time")):
            return None
    elif share >= _LEAST_FOR_A_LIFE:
        return Span(start, end, is_job=False) if may_be_lives else None
    elif (share <= _MOST_FOR_A_JOB and is_short) or not may_be_lives:
        return Span(start, end, is_job=True)
    raise table.refusal(
        f"{quoted([start, end])} may be the two ends of a job, or of a life.",
        f"For jobs, give {column_option('date', start)}. For lives, give "
        f"{column_option('start', start)}.",
        "date_column",
    )


def check_not_job_time(table: RecordTable, time: str, ages: Floats) -> None:
    """Refuse a column such as "Duration" that is far too short for the dates beside it."""
    dated = [heading for heading in table.headed("date", "start") if table.holds_dates(heading)]
    if "time" in table.named or not dated or says(time, _OF_USE):
        return
    unit = conversion(table, time_unit(time))[1] or ("h" if says(time, "dur|dauer") else "")
    if (factor := convert_time(1.0, unit, "days")) is None:
        return
    share = _share_of_the_time(table, rough_days(table, dated[0]), ages * factor)
    if share is not None and share < _MOST_FOR_A_JOB / 10:
        raise table.refusal(
            f"column {shown(time)} may hold lives, but is so short beside the time between the "
            "dates of an asset that it may be the length of each job.",
            f"For jobs, give {column_option('date', dated[0])}. For lives, give "
            f"{column_option('time', time)}.",
            "date_column",
        )


def _share_of_the_time(table: RecordTable, first: Floats, lengths: Floats) -> float | None:
    """The typical share that a row lasts of the time to its asset's next, if any asset recurs."""
    shares = []
    for heading in table.asset_columns():
        asset = table.categories(heading).positions
        order = np.lexsort((first, asset))
        gaps, spans = np.diff(first[order]), lengths[order][:-1]
        known = (np.diff(asset[order]) == 0) & (gaps > 0) & ~np.isnan(spans)
        if known.any():
            shares.append(float(np.median(spans[known] / gaps[known])))
    return min(shares, default=None)


def _speaks_of_lives(table: RecordTable) -> bool:
    statuses = table.headed("status", "failed", "censored", None)
    return any(map(table.holds_yes_or_no, statuses))


def _speaks_of_work(table: RecordTable) -> bool:
    words = PREVENTIVE_WORDS | {"cm", "corrective", "repair", "breakdown"}
    return any(
        says(heading, r"order|wo(?![a-z])|job|auftrag") or words & table.sample_codes(heading)
        for heading in table.unused()
    )

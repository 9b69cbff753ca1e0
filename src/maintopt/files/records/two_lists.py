"""The layout of two lists: the ages at failure, beside the ages at suspension.

Each list may have a column of counts, as in the FNRN sheet of the `reliability` package.
"""

from itertools import pairwise

import numpy as np

from maintopt.files.records.ages import common_unit, read_times
from maintopt.files.records.table import AGE_ZERO, RecordTable, RowLives
from maintopt.files.records.vocabulary import normalised, says
from maintopt.numerics import Floats

_COUNTING = r"(?:n|no|nr|num|number|count|qty|quantity|freq|frequency)(?![a-z])"
_Lists = list[tuple[str, str | None]]
"""The heading of each list, with that of its counts."""


def read_two_lists(table: RecordTable) -> RowLives | None:
    if table.named.keys() & {"time", "survivors", "suspensions"}:
        return None
    if not (lists := _with_counts(table) or _without_counts(table)):
        return None
    (failed, failed_count), (suspended, suspended_count) = lists
    table.take(failed, "the ages at failure")
    table.take(suspended, "the ages at suspension")
    first, second = read_times(table, [failed, suspended])
    table.reject(first == 0, failed, *AGE_ZERO)
    count = np.concatenate(
        [
            _counts(table, failed_count, first, "the number of failures"),
            _counts(table, suspended_count, second, "the number of suspensions"),
        ]
    )
    rows, low = np.tile(np.arange(table.size), 2), np.concatenate([first, second])
    high = np.concatenate([first, np.full(table.size, np.inf)])
    filled = ~np.isnan(low)
    unit = common_unit(table, failed, suspended)
    return RowLives(rows[filled], low[filled], high[filled], count[filled], unit=unit)


def _with_counts(table: RecordTable) -> _Lists:
    """Two lists of which at least one has its counts in the next column."""
    if table.headed("status", "start", "low", "end"):
        return []
    headings = table.unused()
    counts = [heading for heading in headings if says(heading, _COUNTING)]
    failed = [h for h in table.headed("time", "failures", "failed") if h not in counts]
    suspended = table.headed("suspension_time", "suspensions", "censored")
    suspended = [h for h in suspended if h not in counts and not table.holds_yes_or_no(h)]
    if len(failed) != 1 or len(suspended) != 1 or "fail" not in normalised(failed[0]):
        return []
    following = dict(pairwise(headings))
    lists = [(h, following[h] if following.get(h) in counts else None) for h in failed + suspended]
    # With no counts of its own, "Suspensions" beside a column of ages is itself a count.
    is_life_table = table.meanings[failed[0]] == "time" and not (
        lists[1][1] or table.meanings[suspended[0]] == "suspension_time"
    )
    return lists if any(count for _, count in lists) and not is_life_table else []


def _without_counts(table: RecordTable) -> _Lists:
    failed = table.headed("time") or table.headed("failures", "failed")
    suspended = table.headed("suspension_time")
    if not table.headed("start", "low", "end") and any("fail" in normalised(h) for h in failed):
        suspended += [
            h for h in table.headed("suspensions", "censored") if not table.holds_yes_or_no(h)
        ]
    if len(failed) != 1 or len(suspended) != 1 or table.headed("status"):
        return []
    if table.meanings[failed[0]] == "time" and table.headed("failures", "failed"):
        return []
    return [(failed[0], None), (suspended[0], None)]


def _counts(table: RecordTable, heading: str | None, ages: Floats, use: str) -> Floats:
    if heading is None:
        return np.ones(table.size)
    number = table.counts(table.take(heading, use), empty_is_zero=True)
    empty = ~table.filled(heading)
    table.reject(empty & ~np.isnan(ages), heading, "gives no number of units.", "Fill it in.")
    if not table.mistakes:
        table.reject((number > 0) & np.isnan(ages), heading, "has no age beside it.", "Add it.")
    return number

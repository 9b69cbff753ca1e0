"""The layout of cumulative ages: each row is an event of an asset, at its total age so far.

A life is the difference between two successive ages of one asset.
"""

import numpy as np
from scipy import special

from maintopt.files.records.ages import censoring_marks, common_unit, read_times
from maintopt.files.records.status import all_failures, failures, status_column
from maintopt.files.records.table import USES, RecordTable, RowLives, column_option
from maintopt.files.records.vocabulary import (
    END_WORDS,
    EVENTS,
    NO_RENEWAL_WORDS,
    is_cumulative,
    names_a_kind,
    says,
)
from maintopt.lifetime.fitting.lives import End, History
from maintopt.numerics import Flags, Floats
from maintopt.wording import shown

_OF_A_LIFE = "life|lives|to_fail|ttf|tbf|between|lebens|duration|dauer"
_OF_A_METER = r"odometer|meter|mileage|total|since_new|\w*stand$"
_UNLIKELY = np.log(0.05)


def read_cumulative(table: RecordTable) -> RowLives | None:
    if not (found := _evident_columns(table)):
        return None
    meter = table.take(found[0], USES["meter"])
    asset = table.claim("asset", found[1])
    if asset is None:
        table.warn("there is no asset column, so all events are taken to be those of one unit.")
    names = table.names(asset, "asset").positions if asset else np.zeros(table.size, np.intp)
    (ages,) = read_times(table, [meter], needed=meter)
    _, still_working, _ = censoring_marks(table, meter)
    status = status_column(table)
    failed = failures(table, status) if status else all_failures(table)
    unit = table.groups()[1] * table.size + names
    table.raise_mistakes()

    installed, ignored, removed, overhauled = _other_events(table, status)
    failed = failed & ~still_working & ~installed & ~ignored
    rows = np.lexsort((~failed, ages, unit))
    # An inspection renews nothing, but the last one shows how long the unit has run.
    rows = rows[~ignored[rows] | (np.diff(unit[rows], append=-1) != 0)]
    is_first = np.diff(unit[rows], prepend=-1) != 0
    lives = np.where(is_first, ages[rows], np.diff(ages[rows], prepend=0))
    if len(again := rows[(lives == 0) & failed[rows]]):
        table.warn(f"left out the failures that end a life of no length ({table.lines(again)}).")
    if failed[rows[np.roll(is_first, -1)]].all():
        table.warn(
            "every history ends at a failure. If the assets have run on since, lives come out too "
            'short: add a row for each, with its present age and the status "End".'
        )
    table.notes.append(
        f"The ages in {shown(meter)} are cumulative, so each life is the difference between two of "
        "one asset, and its first begins at 0."
        + " Each event is taken to leave the unit as new."
        * table.options.repairs_renew
    )
    end = np.select(
        [failed[rows], (installed | removed)[rows], np.roll(is_first, -1) & ~overhauled[rows]],
        [End.FAILURE, End.RENEWAL, End.OPEN],
        End.PREVENTIVE,
    )
    kept = ((lives > 0) | ~failed[rows]) & ~(is_first & installed[rows])
    rows, lives, end = rows[kept], lives[kept], end[kept]
    is_first = np.diff(unit[rows], prepend=-1) != 0
    assets = np.array(table.categories(asset).texts if asset else ["unit"], dtype=object)
    return RowLives(
        rows,
        lives,
        np.where(failed[rows], lives, np.inf),
        unit=common_unit(table, meter),
        history=History(np.cumsum(is_first) - 1, lives, end, assets[names[rows[is_first]]]),
    )


def _other_events(table: RecordTable, status: str | None) -> list[Flags]:
    """The rows of installations, of events that renew nothing, of removals and of overhauls."""
    wanted = ("install", "ignore", "removal", "preventive")
    if status is None:
        return [np.zeros(table.size, dtype=bool) for _ in wanted]
    column = table.categories(status)
    kinds = EVENTS | dict.fromkeys(NO_RENEWAL_WORDS, "ignore") | table.given_kinds
    found = [kinds.get(code) for code in column.codes()]
    return [column.where([k == kind for k in found]) for kind in wanted]


def _evident_columns(table: RecordTable) -> tuple[str, list[str]] | None:
    """The column of cumulative ages and the candidates for the asset, if there is no doubt."""
    if "meter" in table.named:
        return table.named["meter"], table.asset_columns()
    times = table.headed("time")
    if table.named.keys() & {"time", "date", "start", "end", "entry"} or len(times) != 1:
        return None
    if table.headed("start", "low", "entry", "count") or says(times[0], _OF_A_LIFE):
        return None
    recurring = [heading for heading in table.asset_columns() if _recurs(table, heading)]
    if is_cumulative(times[0]) and recurring and not names_a_kind(recurring[0]):
        return times[0], recurring
    # Only a history has repairs to read, so these are the events of one system.
    is_one_system = not table.options.repairs_renew and not recurring
    if is_one_system and is_cumulative(times[0]):
        return times[0], table.asset_columns()
    for status in table.headed("failed", "status", "event", None):
        if not END_WORDS & table.sample_codes(status):
            continue
        column = table.categories(status)
        ends = column.where([code in END_WORDS for code in column.codes()])
        if is_one_system and ends.sum() == 1 and not table.asset_columns():
            return times[0], []
        for heading in recurring or [h for h in table.headed(None) if h != status]:
            # Each asset's history closes with one row that says "End".
            names = table.categories(heading)
            closings = np.bincount(table.alike(heading), ends)
            if (closings == 1).all() and 1 < len(names.texts) < table.size:
                return times[0], [heading]
    return None


def _recurs(table: RecordTable, heading: str) -> bool:
    return bool(table.alike(heading).max() + 1 < table.size)


def check_not_cumulative(table: RecordTable, time: str, ages: Floats, failed: Flags) -> None:
    """Refuse ages that are read as lives but rise as cumulative ones do, or else warn of them."""
    if says(time, _OF_A_LIFE):
        return
    assets: list[str | None] = [*(table.asset_columns() or table.headed(None)[:1])]
    for asset in [*assets, None] if is_cumulative(time) else assets:
        unit = table.alike(asset)
        sizes, order = np.bincount(unit), np.argsort(unit, kind="stable")
        steps = np.diff(ages[order])[np.diff(unit[order]) == 0]
        if not len(steps):
            continue
        oldest = np.lexsort((~failed, ages, unit))[np.cumsum(sizes) - 1]
        are_closed = (~failed).sum() == len(sizes) and not failed[oldest].any()
        are_in_order = bool((steps > 0).all() or (steps < 0).all())
        is_meter = is_cumulative(time) or (says(time, _OF_A_METER) and asset is not None)
        # The chances that separate lives would fall in this order, or end so.
        rise = are_in_order and (is_meter or -special.gammaln(sizes + 1).sum() < _UNLIKELY)
        close = are_closed and len(sizes) > 1 and -np.log(sizes).sum() < _UNLIKELY
        if not (rise or close):
            continue
        if len(sizes) == 1 and asset and names_a_kind(asset):
            continue
        is_sorted = len(sizes) > 1 and bool((np.diff(ages) >= 0).all())
        subject = f"the ages of each {shown(asset)}" if asset else "the ages"
        doubt = f"{subject} in {shown(time)} may be cumulative, and not separate lives."
        meter = column_option("meter", time)
        is_weak = (is_sorted and not close and not is_meter) or (asset and names_a_kind(asset))
        if is_weak or "time" in table.named:
            table.warn(f"{doubt} They were read as lives. If they are cumulative, give {meter}.")
            return
        raise table.refusal(
            doubt,
            f"If they are cumulative, give {meter}. If each is a life from new, give "
            f"{column_option('time', time)}.",
            "meter_column",
        )

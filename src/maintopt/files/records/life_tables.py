"""Life tables, in which a row counts the failures at an age, and beside them the other units.

Those may be the suspensions at that age, a running number of survivors or of units at risk, or
all the units that were inspected once at that age.
"""

import numpy as np

from maintopt.files.records.table import AGE_ZERO, RecordTable, RowLives, column_option
from maintopt.files.records.vocabulary import says
from maintopt.numerics import Floats, Ints
from maintopt.plan.columns.cells import column_numbers
from maintopt.wording import counted, shown

_RUNNING = "surviv|superviv|uberleb|remain|alive|still|running|working|in_service"


def read_life_table(table: RecordTable, low: Floats, high: Floats, time: str) -> RowLives | None:
    """The lives of rows whose failures lie between `low` and `high`, if this is a life table."""
    failed = table.headed("failures", "failed")
    named = [table.named[role] for role in ("survivors", "suspensions") if role in table.named]
    suspended = named or table.headed("suspensions", "censored")
    at_risk, inspected = table.headed("at_risk"), table.headed("inspected")
    if named and "count" in table.named:
        failed = [table.named["count"]]
    elif "status" in table.named or "failure" in table.options.codes or "count" in table.named:
        failed = []
    if named and (len(failed) != 1 or len(named) > 1):
        raise table.refusal(
            "a life table needs one column that counts failures, and one for the other units.",
            f"Name the first with {column_option('count')}, and the second with either "
            f"{column_option('survivors')} or {column_option('suspensions')}.",
        )
    if len(failed) == 1 and not (suspended or at_risk or inspected):
        suspended, at_risk = _running_by_their_figures(table, failed[0])
    others = suspended or at_risk or inspected
    if len(failed) != 1 or not others or (table.headed("count") and not named):
        return None
    if len(suspended) == 2:
        # Survivors only repeat what the failures and the suspensions say.
        others = suspended = [heading for heading in suspended if not says(heading, _RUNNING)]
    if len(others) != 1 or not all(text[0].isdigit() for text in table.sample(others[0])[:1]):
        return None

    failures = table.counts(table.take(failed[0], "the number of failures"), empty_is_zero=True)
    table.reject((high == 0) & (failures > 0), time, *AGE_ZERO)
    heading, last = others[0], np.where(np.isinf(high), low, high)
    given = table.counts(heading, empty_is_zero=True)
    order, following = _in_order_of_age(table, last)
    if suspended and not _is_running(table, heading, given, failures, following):
        table.take(heading, "the number of suspensions")
        suspensions = given + _left_at_the_end(table, failures + given, order, following)
    elif suspended or at_risk:
        table.take(heading, "the running number of survivors" if suspended else "the units at risk")
        after = given if suspended else given - failures
        suspensions = after - np.where(following < 0, 0, (after + failures)[following])
        table.notes.append(
            f"{shown(heading)} is a running number. The units of its last row, and any that leave "
            "it without failing, are the suspensions."
        )
    else:
        table.take(heading, "the number of units inspected")
        low, suspensions = np.zeros(table.size), given - failures
        table.notes.append("Each unit was inspected once, and had failed before then or not yet.")
    if (suspensions < 0).any():
        row = table.lines(np.flatnonzero(suspensions < 0)[:1])
        problem = f"it counts too few units for the failures at or just after {row}."
        table.reject_column(heading, problem, "Correct the counts.")
    return RowLives(
        np.tile(np.arange(table.size), 2),
        np.concatenate([low, last]),
        np.concatenate([high, np.full(table.size, np.inf)]),
        np.concatenate([failures, suspensions]),
    )


def _running_by_their_figures(table: RecordTable, failed: str) -> tuple[list[str], list[str]]:
    """Columns of any heading that fall by each row's failures: after them, and before them."""
    failures = column_numbers(table.cells[failed])
    if table.size < 3 or not np.isfinite(failures).all() or failures.max() < 2:
        return [], []
    for heading in table.headed(None):
        if np.isfinite(values := column_numbers(table.cells[heading])).all():
            if np.array_equal(-np.diff(values), failures[1:]):
                return [heading], []
            if np.array_equal(-np.diff(values), failures[:-1]):
                return [], [heading]
    return [], []


def _in_order_of_age(table: RecordTable, ages: Floats) -> tuple[Ints, Ints]:
    """The rows by group and age, and for each row the next in its group, or -1."""
    group = table.alike(*table.covariates)
    order, following = np.lexsort((ages, group)), np.full(table.size, -1)
    following[order[:-1]] = np.where(np.diff(group[order]) == 0, order[1:], -1)
    return order, following


def _is_running(
    table: RecordTable, heading: str, given: Floats, failures: Floats, following: Ints
) -> bool:
    """Whether a column counts the same units again in each row. Refuses if that is unclear."""
    if table.named.keys() & {"survivors", "suspensions"}:
        return "survivors" in table.named
    rows = np.flatnonzero(following >= 0)
    if table.mistakes or not given[following[rows]].any():
        return False
    fall = given[rows] - given[following[rows]]
    adds_up = np.array_equal(fall, failures[following[rows]])
    if says(heading, _RUNNING) or table.meanings[heading] is None:
        if adds_up or (fall < 0).any():
            return adds_up
    elif not (adds_up and len(rows) > 2 and fall.any()):
        return False
    raise table.refusal(
        f"column {shown(heading)} may be a running number of survivors, which counts the same "
        "units again in each row, or the units that were last seen at each age.",
        f"Give {column_option('survivors', heading)} for the first, or "
        f"{column_option('suspensions', heading)} for the second.",
        heading,
    )


def _left_at_the_end(table: RecordTable, gone: Floats, order: Ints, following: Ints) -> Floats:
    """The units that a column of those at risk still has once each group's last row is done."""
    left = np.zeros(table.size)
    for heading in table.headed("at_risk")[:1]:
        ends = order[following[order] < 0]
        left[ends] = np.maximum(table.counts(heading, empty_is_zero=True) - gone, 0)[ends]
        if left.any():
            table.take(heading, "the units at risk")
            still = counted(int(left.sum()), "unit")
            table.notes.append(f"The {still} still at risk after the last row are suspensions.")
    return left

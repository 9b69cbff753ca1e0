"""Share out what a layout has read among the groups of the records."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from maintopt.errors import option
from maintopt.files.records.conditions import causes, covariates, failure_modes
from maintopt.files.records.table import RecordTable, RowLives
from maintopt.lifetime.fitting.lives import End, History, Lives
from maintopt.numerics import Flags, Ints


def grouped(
    table: RecordTable, read: RowLives
) -> tuple[dict[str | None, Lives], dict[str | None, History]]:
    """The lives of each group, and its history if the layout has one."""
    low, high, count, entry = np.broadcast_arrays(read.low, read.high, read.count, read.entry)
    if read.groups is None:
        read = _with_columns(table, read, count > 0)
    names, group = read.groups or ([], read.rows)
    table.raise_mistakes()
    # A unit that has not yet run says nothing about lives.
    informative = np.flatnonzero((count > 0) & ((low > 0) | np.isfinite(high)))
    if not len(informative):
        raise table.refusal(
            "the records hold no life longer than zero.",
            "Add the failures and the units that still run; for work orders, also the "
            f"installations and {option('as_of')}.",
        )
    failed = np.isfinite(high) & (count > 0)
    mode = failure_modes(table, read.mode, failed, read.rows) if read.mode else None
    lives = Lives(low, high, count, entry, read.covariates, mode)
    # Among work orders, the units that still run come last.
    is_open = read.history.end == End.OPEN if read.history and read.current_ages is not None else 0
    rows = informative[np.argsort((2 * group + is_open)[informative], kind="stable")]
    parts = (lives.only(rows[part]) for part in _runs(group[rows], len(names)))
    histories = _histories(read, lives, _runs(group, len(names))) if read.history else []
    return dict(zip(names, parts, strict=True)), dict(zip(names, histories, strict=False))


def _with_columns(table: RecordTable, read: RowLives, counted: Flags) -> RowLives:
    """The lives with the group, cause and covariates of their rows."""
    (names, group), mode = table.groups(), causes(table)
    needed = np.zeros(table.size, dtype=bool)
    needed[read.rows[counted]] = True
    return replace(
        read,
        groups=(names, group[read.rows]),
        mode=mode and mode.only(read.rows),
        covariates={name: values[read.rows] for name, values in covariates(table, needed).items()},
    )


def _runs(group: Ints, groups: int) -> list[slice]:
    """Where each group lies among rows that are in the order of their groups."""
    edges = np.searchsorted(group, np.arange(groups + 1)).tolist()
    return [slice(*ends) for ends in pairwise(edges)]


def _histories(read: RowLives, lives: Lives, parts: list[slice]) -> list[History]:
    whole = read.history
    assert whole is not None
    open_before = np.append(0, np.cumsum((whole.end == End.OPEN) & (read.current_ages is not None)))
    found = []
    for part in parts:
        unit, own = whole.unit[part], lives.only(part)
        first, last = (unit[0], unit[-1]) if len(unit) else (0, -1)
        found.append(
            History(
                unit - first,
                whole.length[part],
                whole.end[part],
                whole.assets[first : last + 1],
                np.arange(open_before[part.start], open_before[part.stop]),
                own.covariates,
                own.mode,
            )
        )
    return found

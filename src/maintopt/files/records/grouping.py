"""Share out what a layout has read among the groups of the records."""

from itertools import pairwise

import numpy as np

from maintopt.errors import option
from maintopt.files.records.table import RecordTable, RowLives
from maintopt.lifetime.fitting.lives import End, History, Lives
from maintopt.numerics import Ints


def grouped(
    table: RecordTable, read: RowLives
) -> tuple[dict[str | None, Lives], dict[str | None, History]]:
    """The lives of each group, and its history if the layout has one."""
    names, group = table.groups()
    low, high, count, entry = np.broadcast_arrays(read.low, read.high, read.count, read.entry)
    lives = Lives(low, high, count, entry)
    table.raise_mistakes()
    # A unit that has not yet run says nothing about lives.
    informative = np.flatnonzero((count > 0) & ((low > 0) | np.isfinite(high)))
    if not len(informative):
        raise table.refusal(
            "the records hold no life longer than zero.",
            "Add the failures and the units that still run; for work orders, also the "
            f"installations and {option('as_of')}.",
        )
    group = group[read.rows]
    rows = informative[np.argsort(group[informative], kind="stable")]
    parts = (lives.only(rows[part]) for part in _runs(group[rows], len(names)))
    histories = _histories(read, lives, _runs(group, len(names))) if read.history else []
    return dict(zip(names, parts, strict=True)), dict(zip(names, histories, strict=False))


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

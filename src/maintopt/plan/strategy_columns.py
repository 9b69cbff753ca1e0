"""In which rows of a user's table the columns of `STRATEGY_KEYS` count.

Registers have long had columns such as "standby" or "inspection cost" for their own ends. So such a
column is read only in the rows that call for it, and is otherwise carried to the output.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from maintopt.lifetime import law_keys
from maintopt.numerics import Flags, Ints
from maintopt.plan.columns import cells as read
from maintopt.plan.columns.cells import Cells
from maintopt.plan.columns.headings import key_of, keyed
from maintopt.plan.columns.lookalikes import may_hold_numbers
from maintopt.plan.keys import LABEL_KEYS, REDUNDANCY_KEYS, STRATEGY_KEYS
from maintopt.plan.origins import Rows
from maintopt.plan.siblings import anywhere, numbered, varies
from maintopt.policies import POLICIES
from maintopt.wording import counted, listed, shown

_RESTORATION_KEYS = ("restoration", "restoration_type", "max_repairs")
_COUNTS_ONLY = {
    "standby": "with units_needed",
    "common_cause": "with units_needed",
    "fixed_cost": "for an asset with several options",
    **dict.fromkeys(
        _RESTORATION_KEYS, "under imperfect_repair, with neither repair_age nor repair_interval"
    ),
}


@dataclass
class StrategyColumns:
    """The columns of `STRATEGY_KEYS` that count in some row."""

    headings: dict[str, str] = field(default_factory=dict)
    cells: dict[str, Cells] = field(default_factory=dict)
    """By heading, and emptied where they do not count."""
    carried: list[str] = field(default_factory=list)
    """The headings of those that hold something in other rows too."""
    blank: list[str] = field(default_factory=list)
    """The headings of those that were left empty in the blank workbook, which has them all."""
    idle: list[str] = field(default_factory=list)
    """The keys that no row calls for."""
    warnings: list[str] = field(default_factory=list)


def strategy_columns(
    cells: Mapping[str, Cells], headings: Mapping[str, str], stated: Mapping[str, str], rows: Rows
) -> StrategyColumns:
    """`headings` has the heading of each other key, and `stated` the user's own key for a heading.

    Raises:
        InputError: if two columns mean a key that counts.
    """
    return _Reader(cells, headings, stated, rows).read()


class _Reader:
    def __init__(
        self,
        cells: Mapping[str, Cells],
        headings: Mapping[str, str],
        stated: Mapping[str, str],
        rows: Rows,
    ) -> None:
        self._stated, self._rows, self._found = stated, rows, StrategyColumns()
        self._known = {key: cells[heading] for key, heading in headings.items()}
        self._spare = {h: column for h, column in cells.items() if h not in headings.values()}
        self._nowhere = np.zeros(len(rows), bool)
        self._policy = np.full(len(rows), read.UNSTATED, np.int8)
        if "policy" in self._known:
            self._policy = read.column_codes(self._known["policy"], POLICIES)
        self._asset: Ints | None = None

    def read(self) -> StrategyColumns:
        for key in STRATEGY_KEYS:
            if np.count_nonzero(where := self._calling_for(key)):
                self._take(key, where)
            else:
                self._found.idle.append(key)
        if set(STRATEGY_KEYS) <= self._spare.keys():
            unused = (key for key in STRATEGY_KEYS if key not in self._found.headings)
            self._found.blank = [key for key in unused if not read.written(self._spare[key]).any()]
        return self._found

    def _columns(self, key: str) -> list[Cells]:
        meant = (h for h in self._spare if self._stated.get(h, key_of(h)) == key)
        return [self._spare[heading] for heading in meant]

    def _written(self, key: str) -> Flags:
        return read.written(self._known[key]) if key in self._known else self._nowhere

    def _users(self, key: str) -> list[str]:
        return [name for name, policy in POLICIES.items() if key in policy.own_keys()]

    def _calling_for(self, key: str) -> Flags:
        if key in law_keys():  # Of a law that the user has registered.
            return ~self._nowhere
        if key in LABEL_KEYS:
            return ~self._nowhere if self._tells_rows_apart(key) else self._nowhere
        if key == "units_needed":
            columns = self._columns(key)
            is_prose = bool(columns) and not any(map(may_hold_numbers, columns))
            return self._nowhere if is_prose else ~self._nowhere
        if key in REDUNDANCY_KEYS:
            return self._in_any_mode(self._written("units_needed"))
        where = self._nowhere
        if "policy" in self._known:
            where = np.isin(self._policy, [list(POLICIES).index(one) for one in self._users(key)])
        if key in _RESTORATION_KEYS and where.any():
            return where & ~self._written("repair_age") & ~self._written("repair_interval")
        if key == "fixed_cost" and self._asset is not None and "option" in self._known:
            return where | varies(self._asset, read.column_names(self._known["option"]))
        return where

    def _tells_rows_apart(self, key: str) -> bool:
        if "name" not in self._known or not (columns := self._columns(key)):
            return False
        if self._asset is None:
            self._asset = numbered(read.column_names(self._known["name"]))
        return any(varies(self._asset, read.column_names(column)).any() for column in columns)

    def _in_any_mode(self, where: Flags) -> Flags:
        if self._asset is None or "failure_mode" not in self._known:
            return where
        option = read.column_names(self._known["option"]) if "option" in self._known else None
        whole = numbered(read.column_names(self._known["name"]), option)
        return anywhere(whole, where)

    def _take(self, key: str, where: Flags) -> None:
        heading = keyed(list(self._spare), self._rows, None, self._stated, [key]).get(key)
        if heading is None:
            return
        column = self._spare[heading]
        if not where.all():
            if (stray := read.written(column) & ~where).any():
                self._found.carried.append(heading)
                self._warn(key, heading, stray)
            is_numeric = column.dtype.kind in "fiu"
            column = np.where(where, column, np.nan if is_numeric else np.array("", object))
        self._found.headings[key], self._found.cells[heading] = heading, column
        self._known[key] = column

    def _warn(self, key: str, heading: str, stray: Flags) -> None:
        if self._asset is not None and "option" in self._known and key != "fixed_cost":
            # The options of an asset are often copies of one row.
            stray = stray & ~varies(self._asset, read.column_names(self._known["option"]))
        if not stray.any():
            return
        row, more = int(stray.argmax()), int(stray.sum()) - 1
        only = _COUNTS_ONLY.get(key) or f"under the policy {listed(self._users(key))}"
        self._found.warnings.append(
            f"{self._rows.place(row, '', heading)}: {key} counts only {only}, so "
            f"{shown(self._spare[heading][row])} is only carried to the output."
            + (f" The same goes for {counted(more, 'more row')}." if more else "")
        )

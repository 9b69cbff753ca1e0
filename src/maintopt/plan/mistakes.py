"""Mistakes in a table of assets, gathered a column at a time and told in the order of the rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintopt.plan.origins import Rows
from maintopt.plan.table import AssetTable

Mask = NDArray[np.bool_]
Text = str | Callable[[int], str]
"""What is wrong and the way out, or a function that gives this for a row."""

MOST_LISTED = 20


class _Kind(NamedTuple):
    key: str | None
    listed: dict[int, str]
    total: int


@dataclass
class ValidationErrors:
    kinds: list[_Kind] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(kind.total for kind in self.kinds)

    def add(self, where: Mask, key: str | None, text: Text) -> None:
        """Note one kind of mistake. Only the first few of its rows are put into words."""
        if (rows := np.flatnonzero(where)).size:
            first = rows[:MOST_LISTED].tolist()
            listed = {row: text if isinstance(text, str) else text(row) for row in first}
            self.kinds.append(_Kind(key, listed, rows.size))

    def followed_by(self, other: "ValidationErrors", offset: int = 0) -> "ValidationErrors":
        """Both sets, where the other's rows start at `offset`."""
        moved = [
            kind._replace(listed={row + offset: text for row, text in kind.listed.items()})
            for kind in other.kinds
        ]
        return ValidationErrors(self.kinds + moved)

    def lines(self, table: AssetTable) -> list[str]:
        found, counts = [], []
        for key, listed, total in self.kinds:
            if total > 1 and _for_want_of_a_column(table, key, listed):
                row, text = next(iter(listed.items()))
                found.append((row, f"{table.place(row, key)}: {text} {_also(total - 1)}"))
                continue
            found += [(row, f"{table.place(row, key)}: {text}") for row, text in listed.items()]
            if more := total - len(listed):
                counts.append(
                    f"... and {more:,} more like the mistake at {table.place(max(listed), key)}."
                )
        return [line for _, line in sorted(found, key=lambda pair: pair[0])] + counts


def _for_want_of_a_column(table: AssetTable, key: str | None, listed: dict[int, str]) -> bool:
    """Whether these are all one mistake: the user's table has no column for the key."""
    origin, _ = table.origin(min(listed))
    return (
        isinstance(origin, Rows)
        and key is not None
        and key not in origin.headings
        and len(set(listed.values())) == 1
    )


def _also(others: int) -> str:
    rows = "1 more row needs" if others == 1 else f"{others:,} more rows need"
    return f"The table has no such column, and {rows} it too."

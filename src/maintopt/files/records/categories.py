"""Columns of names, held so that work is done once for each name and not for each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.files.records.vocabulary import as_code
from maintopt.numerics import Flags, Ints


@dataclass(frozen=True)
class Categories:
    """A column as its distinct texts, in order, and the position of each row's text among them."""

    texts: list[str]
    positions: Ints

    def codes(self) -> list[str]:
        return [as_code(text) for text in self.texts]

    def where(self, chosen: list[bool]) -> Flags:
        """The rows whose text is one of those chosen."""
        return np.array(chosen, dtype=bool)[self.positions]

    def values(self) -> NDArray[Any]:
        """The text of each row."""
        return np.array(self.texts, dtype=object)[self.positions]

    def only(self, rows: Flags | Ints) -> "Categories":
        return Categories(self.texts, self.positions[rows])

    @staticmethod
    def blank(size: int) -> "Categories":
        """What stands in for a column that the table does not have."""
        return Categories([""], np.zeros(size, dtype=np.intp))


Groups = tuple[list[str | None], Ints]
"""The names of the groups, and the group of each row."""


def groups_of(by: Categories, part: Categories) -> Groups:
    """A group for each kind of part within each value of `by`, as in "North / seal"."""
    if part.texts == [""]:
        return [text or None for text in by.texts], by.positions
    parts = len(part.texts)
    pairs, positions = np.unique(by.positions * parts + part.positions, return_inverse=True)
    names = (filter(None, (by.texts[n // parts], part.texts[n % parts])) for n in pairs)
    return [" / ".join(name) for name in names], positions

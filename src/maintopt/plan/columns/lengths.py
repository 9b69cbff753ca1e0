"""Lengths of time that are written with their unit in the cell: 5 years, 18000 h, Quarterly."""

import re
from dataclasses import dataclass

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns.cells import UNREADABLE, Cells, written
from maintopt.units import convert_time, length_in_words

# Not the e of 1e5.
_LETTER = re.compile(r"[^\W\d_eE]")


@dataclass(frozen=True)
class Lengths:
    """A column of which some cells name a unit."""

    amounts: Cells
    """The cells without their units."""
    units: list[str]
    unit_of_row: Ints
    """Positions in `units`, and -1 for a cell that names none."""

    @property
    def is_bare(self) -> Flags:
        return (self.unit_of_row < 0) & written(self.amounts)

    def in_unit(self, numbers: Floats, unit: str) -> Floats:
        """The `numbers` read from `amounts`, in this unit; UNREADABLE if they cannot be."""
        factors = np.array([*(convert_time(1.0, own, unit) or np.nan for own in self.units), 1.0])
        factor = factors[self.unit_of_row]
        return np.where(np.isnan(factor), UNREADABLE, numbers * factor)


def lengths_in(cells: Cells) -> Lengths | None:
    """The column with its units split off, or None if no cell names one."""
    import pandas as pd

    if cells.dtype != object:
        return None
    texts = [cell for cell in cells.tolist() if isinstance(cell, str)]
    if not _LETTER.search("".join(texts)):
        return None
    found = {text: length for text in dict.fromkeys(texts) if (length := length_in_words(text))}
    if not found:
        return None
    units = list(dict.fromkeys(unit for _, unit in found.values()))
    only_text = [cell if isinstance(cell, str) else "" for cell in cells.tolist()]
    which = pd.Index(list(found), dtype=object).get_indexer(only_text)
    amounts = np.array([amount for amount, _ in found.values()], dtype=object)
    positions = np.array([*(units.index(unit) for _, unit in found.values()), -1])
    return Lengths(np.where(which < 0, cells, amounts[which]), units, positions[which])

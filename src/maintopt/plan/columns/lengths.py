"""Lengths of time that are written with their unit in the cell: 5 years, 18000 h, Quarterly."""

import re
from dataclasses import dataclass

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan.columns.cells import UNREADABLE, Cells, InvalidValue, written
from maintopt.units import convert_time, length_in_words
from maintopt.wording import shown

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


def not_a_length(cell: object) -> InvalidValue | None:
    """Why a cell that seems to name a unit of time cannot be read; None for any other cell."""
    text, remedy = str(cell).strip(), 'Write a plain number, or a length such as "6 months".'
    if length_in_words(text):
        return InvalidValue(
            f"{shown(cell)} cannot be put in the unit and decimal mark of the table.",
            "Write it as a plain number, in the unit of the life.",
        )
    if re.match("(?i)bi-? ?(annual|month|week|year)", text):
        return InvalidValue(f"{shown(cell)} may mean twice in a period, or once in two.", remedy)
    if isinstance(cell, str) and re.match(r"[\d.,]++ ?[^\W\d_eE]", text):
        return InvalidValue(f"{shown(cell)} is not a number with one known unit.", remedy)
    return None

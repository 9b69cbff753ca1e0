"""One pass of checks over a table, beginning with each value by itself."""

from collections.abc import Callable

import numpy as np

from maintopt.numerics import Floats
from maintopt.plan.columns.cells import UNREADABLE
from maintopt.plan.mistakes import Mask, Text, ValidationErrors
from maintopt.plan.settings import LARGEST, SMALLEST
from maintopt.plan.table import AssetTable
from maintopt.wording import shown

_Range = tuple[Callable[[Floats], Mask], str]

_MOST = {"count": 1e15, "crew_hours": 1e9}
"""Floats skip whole numbers not far above the first, and HiGHS fails far above the second."""
_POSITIVE: _Range = (lambda x: x > 0, "above 0")
_NOT_NEGATIVE: _Range = (lambda x: x >= 0, "0 or more")
_RANGES: dict[str, _Range] = {
    "count": (lambda x: (x >= 1) & (x == np.floor(x)), "a whole number, 1 or more"),
    "repairs": (lambda x: (x >= 0) & (x == np.floor(x)), "a whole number, 0 or more, or inf"),
    "chance_share": (lambda x: (x >= 0) & (x < 1), "0 or more and below 1: 0.25 for 25%"),
    "mu": (np.isfinite, "finite"),
    **dict.fromkeys(
        (
            *("location", "chance_rate", "repair_age", "min_interval", "current_age", "crew_hours"),
            *("preventive_cost", "failure_cost", "downtime_cost", "repair_cost"),
            *("preventive_time", "failure_time"),
        ),
        _NOT_NEGATIVE,
    ),
}


class Validator:
    """A table under examination. A value that is refused is set aside, and causes no more noise.

    In a draft, the values marked unreadable have been reported already.
    """

    def __init__(self, table: AssetTable, *, is_draft: bool) -> None:
        self.table = table
        self.mistakes = ValidationErrors()
        self._sound = dict(table.numbers)
        self._given = {key: ~np.isnan(column) for key, column in table.numbers.items()}
        self._nowhere = np.zeros(len(table), dtype=bool)
        for key, column in table.numbers.items():
            if is_draft:
                self._set_aside(column == UNREADABLE, key)
            self._check_range(key)

    def __getitem__(self, key: str) -> Floats:
        """The values of a key, with NaN for those absent or refused."""
        return self._sound[key] if key in self._sound else self.table[key]

    def given(self, key: str) -> Mask:
        """Which assets have the key, rightly or wrongly."""
        return self._given.get(key, self._nowhere)

    def sound(self, key: str) -> Mask:
        """Which assets have the key, with no fault found in it so far."""
        return ~np.isnan(self._sound[key]) if key in self._sound else self._nowhere

    def refuse(self, where: Mask, key: str, text: Text) -> None:
        """Report the sound values of `key` in these rows. `text` follows the value."""
        if key in self._sound and where.any():
            values, where = self[key], where & self.sound(key)
            self.mistakes.add(
                where,
                key,
                lambda row: f"{shown(values[row])} {text if isinstance(text, str) else text(row)}",
            )
            self._set_aside(where, key)

    def require(self, where: Mask, key: str, text: Text) -> None:
        """Report the rows among these that lack `key`, and from then on take it as given."""
        if (lacking := where & ~self.given(key)).any():
            self.mistakes.add(
                lacking,
                key,
                lambda row: f"{key} is missing. {text if isinstance(text, str) else text(row)}",
            )
            self._given[key] = self.given(key) | lacking

    def _set_aside(self, where: Mask, key: str) -> None:
        if where.any():
            self._sound[key] = np.where(where, np.nan, self[key])

    def _check_range(self, key: str) -> None:
        if key != "repairs":
            self.refuse(
                np.isinf(self[key]),
                key,
                "is not a finite number. Give one, or leave it out if it does not apply.",
            )
        within, words = _RANGES.get(key, _POSITIVE)
        self.refuse(~within(self[key]), key, f"is out of range. It must be {words}.")
        if most := _MOST.get(key):
            self.refuse(self[key] > most, key, f"is too many. Give at most {most:g}.")
        size = np.abs(self[key])
        self.refuse(
            ((size > LARGEST) & (size < np.inf)) | ((size < SMALLEST) & (size > 0)),
            key,
            f"is too extreme to use. Keep its size between {SMALLEST} and {LARGEST}.",
        )

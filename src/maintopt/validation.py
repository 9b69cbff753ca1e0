"""Checks on whole columns of asset keys, with which laws and policies validate their own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, constant
from maintopt.wording import shown

Text = str | Callable[[int], str]
"""A sentence, or a function that gives the sentence for a row."""

MOST_LISTED = 20
SMALLEST, LARGEST = 1e-100, 1e100
"""Products of a few numbers between these neither overflow nor underflow."""


@dataclass(frozen=True)
class Range:
    """The values that a key may take.

    Attributes:
        contains: Tells, for an array of values, which of them are in the range.
        words: Completes the sentence "It must be ...".
        infinite: Whether the key may be infinite.
        most: A limit that only the arithmetic imposes.
    """

    contains: Callable[[Floats], Flags]
    words: str
    infinite: bool = False
    most: float = np.inf


POSITIVE = Range(lambda x: x > 0, "above 0")
NOT_NEGATIVE = Range(lambda x: x >= 0, "0 or more")
FINITE = Range(np.isfinite, "finite")


class Fault(NamedTuple):
    problem: str
    remedy: str
    value: object = None

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}".strip()


class FaultKind(NamedTuple):
    """One kind of mistake: the first few rows that have it, and the numbers of them all."""

    key: str | None
    listed: dict[int, Fault]
    rows: Ints

    @property
    def total(self) -> int:
        return len(self.rows)


@dataclass
class ValidationErrors:
    """The mistakes in a table, which are found a column at a time."""

    kinds: list[FaultKind] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(kind.total for kind in self.kinds)

    def add(
        self,
        where: Flags,
        key: str | None,
        problem: Text,
        remedy: Text = "",
        values: np.ndarray | None = None,
    ) -> None:
        """Note one kind of mistake. Only the first few of its rows are put into words."""
        if np.count_nonzero(where):
            rows = np.flatnonzero(where)
            listed = {
                row: Fault(
                    _for_row(problem, row),
                    _for_row(remedy, row),
                    None if values is None else values.item(row),
                )
                for row in rows[:MOST_LISTED].tolist()
            }
            self.kinds.append(FaultKind(key, listed, rows))

    def followed_by(self, other: "ValidationErrors", offset: int = 0) -> "ValidationErrors":
        """Both sets, where the other's rows start at `offset`."""
        moved = [
            kind._replace(
                listed={row + offset: fault for row, fault in kind.listed.items()},
                rows=kind.rows + offset,
            )
            for kind in other.kinds
        ]
        return ValidationErrors(self.kinds + moved)


def _for_row(text: Text, row: int) -> str:
    return text if isinstance(text, str) else text(row)


class Validator:
    """The numeric keys of some assets, while they are checked.

    `validator[key]` gives a column, with NaN where the key is absent. A value that is refused
    becomes NaN too, so that one mistake does not cause several messages.
    """

    def __init__(self, columns: Mapping[str, Floats], size: int) -> None:
        self.errors = ValidationErrors()
        self._valid = dict(columns)
        self._given = {key: ~np.isnan(column) for key, column in columns.items()}
        self._nowhere = np.zeros(size, dtype=bool)

    def __getitem__(self, key: str) -> Floats:
        if key in self._valid:
            return self._valid[key]
        return constant(np.nan, len(self._nowhere))

    def given(self, key: str) -> Flags:
        """Return which assets have the key, rightly or wrongly."""
        return self._given.get(key, self._nowhere)

    def valid(self, key: str) -> Flags:
        """Return which assets have the key, with no fault found in it so far."""
        return ~np.isnan(self._valid[key]) if key in self._valid else self._nowhere

    def refuse(self, where: Flags, key: str, problem: Text, remedy: Text) -> None:
        """Report the values of `key` in some rows.

        Args:
            where: The rows. Those without a valid value of the key are passed over.
            key: The key at fault.
            problem: What is wrong. It follows the value, as in "is out of range."
            remedy: What the user should do.
        """
        if key in self._valid and np.count_nonzero(where):
            values, where = self[key], where & self.valid(key)
            self.errors.add(
                where,
                key,
                lambda row: f"{shown(values[row])} {_for_row(problem, row)}",
                remedy,
                values,
            )
            self.set_aside(where, key)

    def require(self, where: Flags, key: str, remedy: Text) -> None:
        """Report the rows that lack `key`, and from then on take it as given.

        Args:
            where: The rows that need the key.
            key: The key.
            remedy: What the user should do.
        """
        if np.count_nonzero(lacking := where & ~self.given(key)):
            self.errors.add(lacking, key, f"{key} is missing.", remedy)
            self._given[key] = self.given(key) | lacking

    def set_aside(self, where: Flags, key: str) -> None:
        """Leave the values of `key` in the rows `where` out of the later checks."""
        if np.count_nonzero(where):
            self._valid[key] = np.where(where, np.nan, self[key])

    def check_range(self, key: str, allowed: Range) -> None:
        """Refuse the values of `key` that are outside the range `allowed`."""
        if not allowed.infinite:
            self.refuse(
                np.isinf(self[key]),
                key,
                "is not a finite number.",
                "Give one, or leave it out if it does not apply.",
            )
        outside = ~allowed.contains(self[key])
        self.refuse(outside, key, "is out of range.", f"It must be {allowed.words}.")
        if allowed.most < np.inf:
            too_many = self[key] > allowed.most
            self.refuse(too_many, key, "is too many.", f"Give at most {allowed.most:g}.")
        size = np.abs(self[key])
        self.refuse(
            ((size > LARGEST) & (size < np.inf)) | ((size < SMALLEST) & (size > 0)),
            key,
            "is too extreme to use.",
            f"Keep its size between {SMALLEST} and {LARGEST}.",
        )

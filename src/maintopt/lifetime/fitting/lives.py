"""What is known of the lives of some units: the data that a law is fitted to."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.numerics import Flags, Floats, Ints, distinct_rows

UNKNOWN_MODE = "unknown"
"""The mode of a failure for which the records name no cause."""


@dataclass(frozen=True, eq=False)
class Lives:
    """Rows of units whose life ended between the ages `low` and `high`.

    | Kind of row | Bounds |
    | --- | --- |
    | Exact failure | `low == high` |
    | Right-censored (a suspension) | `high` is infinite |
    | Interval-censored (failed between two inspections) | `0 < low < high` |
    | Left-censored (failed before the first inspection) | `low == 0` |

    Attributes:
        low: The greatest age at which the units are known to have worked.
        high: The least age by which they are known to have failed.
        count: The number of units in each row.
        entry: The age at which observation began, or 0 if they were seen from new. A row with a
            later entry is left-truncated.
        covariates: For each covariate, its value in each row: a number, or the text of a category.
        mode: The failure mode of each row, which is "" for a suspension, if the records give modes.
    """

    low: Floats
    high: Floats
    count: Floats
    entry: Floats
    covariates: dict[str, NDArray[Any]] = field(default_factory=dict)
    mode: NDArray[Any] | None = None

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known age or between two inspections."""
        return round(float(self.count[np.isfinite(self.high)].sum()))

    @property
    def suspensions(self) -> int:
        """The number of units that were still working when last seen."""
        return round(float(self.count[np.isinf(self.high)].sum()))

    @property
    def modes(self) -> list[str]:
        """The failure modes that occur, in alphabetical order."""
        return [] if self.mode is None else sorted(set(self.mode) - {""}, key=str.casefold)

    def only(self, rows: Flags | Ints | slice) -> "Lives":
        """These rows alone."""
        return Lives(
            self.low[rows],
            self.high[rows],
            self.count[rows],
            self.entry[rows],
            {name: values[rows] for name, values in self.covariates.items()},
            None if self.mode is None else self.mode[rows],
        )

    def of_mode(self, mode: str) -> "Lives":
        """The lives as one failure mode sees them, with the other failures as suspensions.

        Another failure between two inspections is suspended halfway, as in an actuarial table.
        """
        other = np.isfinite(self.high) & (self.mode != mode)
        return replace(
            self,
            low=np.where(other, (self.low + self.high) / 2, self.low),
            high=np.where(other, np.inf, self.high),
            mode=None if self.mode is None else np.where(other, "", self.mode),
        )


class End(IntEnum):
    """How a stretch of a `History` ends."""

    FAILURE = 0
    PREVENTIVE = 1
    RENEWAL = 2
    """A removal or an installation, after which a new unit takes the place."""
    OPEN = 3
    """The end of the records, with the unit still in service."""
    OTHER_FAILURE = 4
    """A failure by another mode. It does to the age what a failure does, but is not counted."""


@dataclass(frozen=True, eq=False)
class History:
    """The stretches between the events of repairable units, in order of unit and then of time.

    A unit is new at the start of its first stretch. A stretch may have no length, as when an
    overhaul falls on the day of a failure, but then it does not end in a failure. The others are
    the `Lives` of the same records, so every reading of the repairs explains the same failures.

    Attributes:
        unit: The unit of each stretch, as a position in `assets`.
        length: How long each stretch lasted.
        end: The `End` of each stretch.
        assets: The name of the asset of each unit.
        current_rows: For work orders, the row of the records' current ages for each open stretch.
        covariates: For each covariate, its value over each stretch.
        mode: The failure mode that ends each stretch, or "", if the records give modes.
    """

    unit: Ints
    length: Floats
    end: Ints
    assets: NDArray[Any] = field(default_factory=lambda: np.empty(0, dtype=object))
    current_rows: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    covariates: dict[str, NDArray[Any]] = field(default_factory=dict)
    mode: NDArray[Any] | None = None

    def of_mode(self, mode: str) -> "History":
        """The history in which only the failures by one mode count."""
        other = (self.end == End.FAILURE) & (self.mode != mode)
        return replace(self, end=np.where(other, End.OTHER_FAILURE, self.end))


def thinned(lives: Lives, most: int) -> Lives:
    """The lives with ties merged, and a systematic sample of at most `most` rows of each kind.

    The sampled rows share the whole count of their kind.
    """
    kind = np.where(np.isinf(lives.high), 0, np.where(lives.low == lives.high, 1, 2))
    rows, place = distinct_rows(kind, lives.low, lives.high, lives.entry)
    count = np.bincount(place, lives.count).astype(float)
    for code in range(3):
        if len(alike := np.flatnonzero(kind[rows] == code)) > most:
            running = np.cumsum(count[alike])
            each = running[-1] / most
            chosen = np.searchsorted(running, (np.arange(most) + 0.5) * each)
            count[alike] = each * np.bincount(chosen, minlength=len(alike))
    rows, count = rows[count > 0], count[count > 0]
    return Lives(lives.low[rows], lives.high[rows], count, lives.entry[rows])

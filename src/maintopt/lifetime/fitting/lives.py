"""What is known of the lives of some units: the data that a law is fitted to."""

from dataclasses import dataclass

import numpy as np

from maintopt.numerics import Floats, distinct_rows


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
    """

    low: Floats
    high: Floats
    count: Floats
    entry: Floats

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known age or between two inspections."""
        return round(float(self.count[np.isfinite(self.high)].sum()))

    @property
    def suspensions(self) -> int:
        """The number of units that were still working when last seen."""
        return round(float(self.count[np.isinf(self.high)].sum()))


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

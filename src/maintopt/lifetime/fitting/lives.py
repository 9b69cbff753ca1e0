"""What is known of the lives of some units: the data that a law is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Lives:
    """Rows of ``count`` units each, whose life ended between the ages ``low`` and ``high``.

    An exact failure has ``low == high``, and a suspension ``high = inf``. A failure found by an
    inspection has ``low < high``, with ``low = 0`` if it was the first inspection. ``entry`` is
    the age at which the units came under observation: 0 if they were new.
    """

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    count: NDArray[np.float64]
    entry: NDArray[np.float64]

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known age or between two inspections."""
        return round(float(self.count[np.isfinite(self.high)].sum()))

    @property
    def suspensions(self) -> int:
        """The number of units that were still working when last seen."""
        return round(float(self.count[np.isinf(self.high)].sum()))

"""Age replacement of a Weibull asset to 30 digits, and the checking of answers against it.

An answer is an interval, `inf` to run to failure, or NaN where the tool gave none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from mpmath import MPContext

COST_TOLERANCE, INTERVAL_TOLERANCE = 1e-6, 0.01
mp = MPContext()
mp.dps = 30


class Reference:
    def __init__(self, shape: float, scale: float, preventive: float, failure: float) -> None:
        self.shape, self.scale = mp.mpf(shape), mp.mpf(scale)
        self.preventive, self.failure = mp.mpf(preventive), mp.mpf(failure)

    def _cycle(self, age: float) -> tuple[float, float]:
        """The chance that a cycle ends in failure, and its mean length."""
        cumulative_hazard, power = (age / self.scale) ** self.shape, 1 / self.shape
        if cumulative_hazard > 200:  # Survival is far below the working precision.
            return mp.one, self.scale * mp.gamma(1 + power)
        return -mp.expm1(-cumulative_hazard), self.scale * power * mp.gammainc(
            power, 0, cumulative_hazard
        )

    def cost(self, interval: float) -> float:
        failed, length = self._cycle(mp.mpf(interval))
        return (self.preventive * (1 - failed) + self.failure * failed) / length

    def _first_order_condition(self, log_age: float) -> float:
        """Has the sign of the cost's derivative, and rises with age."""
        age = self.scale * mp.exp(log_age)
        failed, length = self._cycle(age)
        rate = self.shape / age * (age / self.scale) ** self.shape
        return mp.log((rate * length - failed) * (self.failure / self.preventive - 1))

    @cached_property
    def interval(self) -> float:
        if self.shape <= 1 or self.failure <= self.preventive:
            return mp.inf
        low, high = -1, 1
        while self._first_order_condition(low) > 0:
            low *= 2
        while self._first_order_condition(high) < 0:
            high *= 2
        root = mp.findroot(
            self._first_order_condition, (low, high), solver="pegasus", tol=1e-24, maxsteps=200
        )
        return self.scale * mp.exp(root)

    @cached_property
    def least_cost(self) -> float:
        return self.cost(self.interval)

    @cached_property
    def prevention_pays(self) -> bool:
        """If not, the curve is so flat that only an answer's cost can be checked."""
        return self.cost(mp.inf) > self.least_cost * (1 + 2 * COST_TOLERANCE)


@dataclass
class ErrorCounts:
    checked: int = 0
    failures: int = 0
    """Assets with no answer, or with one that is not above zero."""
    wrong: int = 0
    """By cost, by interval or by both."""
    wrong_cost: int = 0
    wrong_interval: int = 0
    worst_excess: float = 0.0


class AnswerChecker:
    """Solves each asset of a fleet at most once, however many tools' answers it checks."""

    def __init__(self, assets: pd.DataFrame) -> None:
        self._inputs = assets[["shape", "scale", "preventive_cost", "failure_cost"]].to_numpy(float)
        self._known: dict[int, Reference] = {}

    def reference(self, row: int) -> Reference:
        if row not in self._known:
            self._known[row] = Reference(*self._inputs[row].tolist())
        return self._known[row]

    def count_errors(self, intervals: np.ndarray, rows: np.ndarray) -> ErrorCounts:
        counts = ErrorCounts(checked=len(rows))
        for row in rows.tolist():
            answer, reference = float(intervals[row]), self.reference(row)
            if not answer > 0:
                counts.failures += 1
                continue
            excess = float(reference.cost(answer) / reference.least_cost - 1)
            too_costly = excess > COST_TOLERANCE
            too_far = (
                reference.prevention_pays
                and abs(answer / reference.interval - 1) > INTERVAL_TOLERANCE
            )
            counts.wrong += too_costly or too_far
            counts.wrong_cost += too_costly
            counts.wrong_interval += too_far
            counts.worst_excess = max(counts.worst_excess, excess)
        return counts


def disagreements(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The rows on which two sets of intervals differ by over 1e-4, or either has no answer."""
    return np.flatnonzero(~np.isclose(first, second, rtol=1e-4, atol=0))

"""A line search for the price of the limits, by the secant method.

Left to itself, the master halves the range of that price in each round, and each round pays for a
proof that every asset's interval is its global optimum. This search proves nothing. It only hands
the master two columns that lie closely on either side of the limits, so that one round may do.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.problem import Guess, Problem
from maintopt.solvers.global_search.master import RestrictedMaster
from maintopt.solvers.global_search.pricing import Decision, Pricing, PricingSubproblem

_COSTLY_CASES = 2000
_MOST_SEARCHES, _MOST_STEPS = 4, 12
_LONGEST_STEP, _SHORT_STEP, _OVERSHOOT = 3.0, 0.5, 1.5e-5
"""In the logarithm of the price. After a short step, each asset starts from its last interval.
Each step overshoots, so that the last two lie on either side of the limits."""
_FIRST_SLOPE = -0.4
"""A guess at the elasticity of the limited quantities to the price."""
_FASTEST_DRIFT = 2.0
"""An interval with a greater elasticity has jumped, and says nothing of its next move."""


def is_costly(problem: Problem) -> bool:
    """Whether the rounds of pricing that a search saves would take longer than the search."""
    cases = problem.cells.fleet.size
    # The ratios of several prices are left to the master, whose rounds are cheap without noise.
    return cases >= _COSTLY_CASES and (cases > problem.size or len(problem.limits) == 1)


@dataclass
class PriceSearch:
    """It moves all the limits' duals by one factor. Their sum is the *price*."""

    pricing: PricingSubproblem
    latest: Guess | None
    """A price, and the intervals that are best at it."""
    slope: float = _FIRST_SLOPE
    searches: int = 0

    @classmethod
    def of(cls, pricing: Pricing) -> Self | None:
        """A search for this pricing, if it would save time."""
        if isinstance(pricing, PricingSubproblem) and is_costly(pricing.problem):
            return cls(pricing, pricing.problem.guess)
        return None

    def resume_from(self, master: RestrictedMaster, duals: Floats, interval: Floats) -> None:
        """Start the next search from these intervals, which are the best at these duals."""
        if (price := float(duals[master.quantities > 0].sum())) > 0:
            self.latest = Guess(interval, price)

    def add_columns(self, master: RestrictedMaster, duals: Floats) -> float | None:
        """Add columns that close in on the limits, and return the last price that was tried."""
        limits = master.quantities > 0
        shares = duals * limits
        if self.latest and not self.searches and not shares.any() and limits.any():
            shares[np.argmax(master.heights(-1) * limits)] = 1.0
        if self.searches == _MOST_SEARCHES or not shares.any():
            return None
        self.searches += 1
        start = self.latest or Guess(np.full(master.problem.size, np.nan), shares.sum())
        return self._secant(master, duals * ~limits, shares / shares.sum(), start)

    @ignore_float_errors()
    def _secant(
        self, master: RestrictedMaster, fixed: Floats, shares: Floats, start: Guess
    ) -> float:
        objective_prices, limit_prices = master.cut(fixed).prices, master.cut(shares).prices
        near, at = start.interval, np.log(start.price)
        low, high, drift, before = -np.inf, np.inf, np.zeros(1), None
        for _ in range(_MOST_STEPS):
            price = float(np.exp(at))
            interval = self.pricing.best(objective_prices + price * limit_prices, near)[0]
            decision = Decision.of_intervals(interval)
            master.add_column(decision, self.pricing.values(decision))
            excess = np.log(shares @ master.heights(-1))
            low, high = (at, high) if excess > 0 else (low, at)
            if before is not None:
                if not (slope := (excess - before[1]) / (at - before[0])) < 0:
                    break
                self.slope, drift = slope, np.log(interval / before[2]) / (at - before[0])
                drift = np.where(np.abs(drift) < _FASTEST_DRIFT, drift, 0.0)
            if high - low < 4 * _OVERSHOOT or not np.isfinite(excess):
                break
            step = np.clip(-excess / self.slope, -_LONGEST_STEP, _LONGEST_STEP)
            step += np.copysign(_OVERSHOOT, step)
            if not low < at + step < high:
                step = (low + high) / 2 - at
            near = interval * np.exp(drift * step if abs(step) < _SHORT_STEP else np.nan)
            before, at = (at, excess, interval), at + step
        return price

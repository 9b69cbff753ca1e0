"""Long-run rates from independent cycles, as ratios with confidence intervals."""

from typing import NamedTuple

import numpy as np
from scipy import special

from maintopt.analysis.simulation.process import Rules, batches, follow
from maintopt.numerics import Floats, Ints, take_rows
from maintopt.problem.fleet import Fleet

QUANTITIES = ("cost_rate", "downtime", "failure_rate")


class Estimates(NamedTuple):
    """Rows are `QUANTITIES`, and columns are assets. NaN where an asset was left out."""

    rate: Floats
    error: Floats
    """The standard error."""
    jump: Floats
    """The most that one more failure would move the rate."""

    def interval(self, confidence: float) -> tuple[Floats, Floats]:
        """The normal interval, widened to the upper side of the score interval for a count.

        With no failure seen there is no variance, but it still has room for z² of them.
        """
        z = -special.ndtri((1 - confidence) / 2)
        unseen = z**2 * self.jump / 2
        half = unseen + np.hypot(z * self.error, unseen)
        return np.maximum(self.rate - half, 0.0), self.rate + half

    def total(self) -> "Estimates":
        """Over the assets that have a figure, which are independent."""
        parts = (
            np.nansum(self.rate, axis=1),
            np.sqrt(np.nansum(self.error**2, axis=1)),
            np.fmax.reduce(self.jump, axis=1),
        )
        none = np.isnan(self.rate).all(axis=1)
        return Estimates(*(np.where(none, np.nan, part)[:, None] for part in parts))


def estimate(
    fleet: Fleet, rules: Rules, cycles: Ints, events: Floats, random: np.random.Generator
) -> tuple[Estimates, Floats]:
    """The rates of one unit of each asset, and the failures that they rest on."""
    found, seen = np.full((3, len(QUANTITIES), fleet.size), np.nan), np.zeros(fleet.size)
    for rows, owner, life in batches(fleet, cycles, events):
        tally, own = follow(take_rows(rules, rows[owner]), life, random), take_rows(rules, rows)
        calendar = tally.up + tally.down
        failure_cost = own.failure_cost + own.downtime_cost * own.failure_time
        ratios = (
            (tally.cost, calendar, failure_cost),
            (tally.down, calendar, own.failure_time),
            (tally.failures, tally.up, 1.0),
        )
        for place, (amount, time, per_failure) in enumerate(ratios):
            rate, error, elapsed = _ratio(amount, time, owner)
            # Under age replacement a failure also changes the length of its cycle.
            shift = own.by_age * rate * (elapsed / cycles[rows] + own.failure_time * (place < 2))
            found[:, place, rows] = rate, error, (per_failure + shift) / elapsed
        seen[rows] = np.bincount(owner, tally.failures)
        found[..., rows[np.bincount(owner, tally.unfinished) > 0]] = np.nan
    return Estimates(*found), seen


def _ratio(amount: Floats, time: Floats, owner: Ints) -> tuple[Floats, Floats, Floats]:
    """Each asset's amount per time, its standard error, and the time that it rests on."""
    cycles, elapsed = np.bincount(owner), np.bincount(owner, time)
    rate = np.bincount(owner, amount) / elapsed
    residual = amount - rate[owner] * time
    scale = cycles / (cycles - 1) / elapsed**2
    # A ratio is biased by about 1/cycles, which would add up over a fleet as the errors do not.
    bias = -scale * np.bincount(owner, residual * time)
    return rate - bias, np.sqrt(scale * np.bincount(owner, residual**2)), elapsed

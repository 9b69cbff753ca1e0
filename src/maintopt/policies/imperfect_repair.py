"""Volodarsky's imperfect repair: every x, set the unit's age back to α; after n repairs, renew."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Floats
from maintopt.policies.policy import Curves, Frequencies, Policy


@dataclass(frozen=True)
class _Repairs(Policy):
    """cost rate = (Cp + n·Cr + Cf·N) / xp, and θ = N / xp.

    A cycle lasts xp = α + (n + 1)·x and has N = (n + 1)·Λ(x + α) − n·Λ(α) failures. Both are
    divided by n + 1 here, so that n = ∞ needs no case of its own.
    """

    renewal_share: Floats
    """1 / (n + 1): the share of the stops that renew the unit."""

    own_keys = ("repair_cost", "repair_age", "repairs", "repair_interval")
    renews_at_failure = False

    @property
    def repair_share(self) -> Floats:
        return 1 - self.renewal_share

    def _between_stops(self, curves: Curves, after: Floats, before: Floats) -> Frequencies:
        """For a unit that is aged `before` when a repair starts and `after` when it ends."""
        share = self.repair_share
        failures = curves.cumulative_hazard(before) - share * curves.cumulative_hazard(after)
        time = before - share * after
        rate = failures / time
        return Frequencies(1 / time, rate, rate)


@dataclass(frozen=True)
class ImperfectRepair(_Repairs):
    """Given the depth α, the decision is the interval x."""

    repair_age: Floats

    unimodal = True

    @classmethod
    def from_keys(cls, keys: Mapping[str, Floats]) -> Self:
        return cls(_renewal_share(keys), keys["repair_age"])

    @property
    def virtual_age(self) -> Floats:
        return self.repair_age

    @property
    def shortest(self) -> Floats:
        # Any shorter, and the interval is lost in the rounding of x + α.
        return 1e-6 * self.repair_age

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        return self._between_stops(curves, self.repair_age, interval + self.repair_age)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """λ(x + α)·xp − N = (Cp + n·Cr) / Cf."""
        peak, share = interval + self.repair_age, self.repair_share
        failures = life.cumulative_hazard(peak) - share * life.cumulative_hazard(self.repair_age)
        return life.hazard(peak) * (peak - share * self.repair_age) - failures - ratio


@dataclass(frozen=True)
class RepairDepth(_Repairs):
    """Given the interval x, the decision is the age x + α at which each stop comes."""

    repair_interval: Floats

    @classmethod
    def from_keys(cls, keys: Mapping[str, Floats]) -> Self:
        return cls(_renewal_share(keys), keys["repair_interval"])

    @property
    def shortest(self) -> Floats:
        # A repair to age zero is a replacement, so α stays just above it.
        return (1 + 1e-9) * self.repair_interval

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        return self._between_stops(curves, interval - self.repair_interval, interval)

    def longest(self, life: Life) -> Floats:
        # Stops do not thin out with age here, so endless failures are no way round a budget.
        last = np.where(np.isinf(life.final_hazard), 1e9 * life.mean, np.inf)
        return np.minimum(super().longest(life), last)


def _renewal_share(keys: Mapping[str, Floats]) -> Floats:
    return 1 / (given_or(keys["repairs"], np.inf) + 1)

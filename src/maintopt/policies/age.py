"""Age replacement: renew at a failure or at age T, whichever comes first."""

from dataclasses import dataclass

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats
from maintopt.policies.policy import Curves, Frequencies, Policy


@dataclass(frozen=True)
class AgeReplacement(Policy):
    """cost rate = (Cp·R + Cf·F) / (U + Tp·R + Tf·F), and θ = F / U."""

    preventive_time: Floats
    failure_time: Floats

    unimodal = True

    @property
    def instant(self) -> Flags:
        return (self.preventive_time == 0) & (self.failure_time == 0)

    def failure_margin(self, preventive: Floats, failure: Floats, rate: Floats | float) -> Floats:
        return failure - preventive - rate * (self.failure_time - self.preventive_time)

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failed, uptime = curves.cdf(interval), curves.restricted_mean(interval)
        survived = 1 - failed
        cycle = uptime
        if self.preventive_time.any() or self.failure_time.any():
            cycle = uptime + self.preventive_time * survived + self.failure_time * failed
        return Frequencies(survived / cycle, failed / cycle, failed / uptime)

    def without_prevention(self, life: Life) -> Frequencies:
        mean = life.mean
        return Frequencies(np.zeros_like(mean), 1 / (mean + self.failure_time), 1 / mean)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """With no durations, λ·U − F = γ/(1 − γ)."""
        hazard, failed = life.hazard(interval), life.cdf(interval)
        return (
            (1 - ratio) * (hazard * life.restricted_mean(interval) - failed)
            + hazard * (self.preventive_time - ratio * self.failure_time)
            - ratio
        )

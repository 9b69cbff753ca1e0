"""Bazovsky's approximation: the failure rate of age replacement, and one action every T."""

from dataclasses import dataclass

from maintopt.lifetime import Life
from maintopt.numerics import Floats
from maintopt.policies.policy import Curves, Frequencies, Policy


@dataclass(frozen=True)
class FixedSchedule(Policy):
    """cost rate = Cf·θ + Cp / T, and θ = F / U."""

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failure_rate = curves.cdf(interval) / curves.restricted_mean(interval)
        return Frequencies(1 / interval, failure_rate, failure_rate)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """R·(λ·U − F)·(T/U)² = γ."""
        uptime = life.restricted_mean(interval)
        ageing = life.hazard(interval) * uptime - life.cdf(interval)
        return life.survival(interval) * ageing * (interval / uptime) ** 2 - ratio

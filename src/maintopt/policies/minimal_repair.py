"""Minimal repair: renew every T, and mend failures in between without changing the hazard."""

from dataclasses import dataclass

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats
from maintopt.policies.policy import Curves, Frequencies, Policy


@dataclass(frozen=True)
class MinimalRepair(Policy):
    """cost rate = (Cp + Cf·Λ) / (T + Tp), and θ = Λ / T."""

    preventive_time: Floats

    renews_at_failure = False
    unimodal = True

    @property
    def instant(self) -> Flags:
        return self.preventive_time == 0

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failures, cycle = curves.cumulative_hazard(interval), interval + self.preventive_time
        return Frequencies(1 / cycle, failures / cycle, failures / interval)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """λ·(T + Tp) − Λ = γ. For Weibull with no durations, T = η·(γ/(b − 1))^(1/b)."""
        cycle = interval + self.preventive_time
        return life.hazard(interval) * cycle - life.cumulative_hazard(interval) - ratio

"""Periodic replacement with minimal repair."""

from dataclasses import dataclass

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats
from maintopt.policies.policy import Curves, Policy, Words
from maintopt.policies.rates import Frequencies


@dataclass(frozen=True)
class MinimalRepair(Policy):
    """Renew every T, and mend failures without changing the hazard (Barlow and Hunter, 1960).

        cost rate = (Cp + Cf·Λ(T)) / (T + Tp)
        θ         = Λ(T) / T

    | Symbol | Name |
    | --- | --- |
    | Cp, Cf | `preventive_cost` and `failure_cost`, each with its `downtime_cost` |
    | Tp | `preventive_time` |
    | Λ | The `cumulative_hazard`: the expected failures up to T |
    """

    preventive_time: Floats

    renews_at_failure = False
    unimodal = True
    gains_from_life = True
    takes_modes = True
    takes_discount = True
    words = Words(
        "Replace {name} every {time}, and repair failures in between.",
        "Replace; repair in between",
        "a repair after a failure leaves the unit as old as it was",
        brief="Replace every {time}",
    )

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failures, cycle = curves.cumulative_hazard(interval), interval + self.preventive_time
        return Frequencies(1 / cycle, failures / cycle, failures / interval)

    def cycle_with_modes(
        self, curves: Curves, interval: Floats, failure_time: Floats
    ) -> tuple[float, Floats, Floats]:
        return 1.0, interval, interval + self.preventive_time

    @property
    def instant(self) -> Flags:
        return self.preventive_time == 0

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """λ·(T + Tp) − Λ = γ. For Weibull with no durations, T = η·(γ/(b − 1))^(1/b)."""
        cycle = interval + self.preventive_time
        return life.hazard(interval) * cycle - life.cumulative_hazard(interval) - ratio

    def failures_by(self, life: Life, age: Floats) -> Floats:
        return life.minimal_repairs(age)

"""Overhauls on a fixed schedule."""

from dataclasses import dataclass

from maintopt.lifetime import Life
from maintopt.numerics import Floats
from maintopt.policies.policy import Curves, Policy, Words
from maintopt.policies.processes.renewals import Process
from maintopt.policies.rates import Frequencies


@dataclass(frozen=True)
class FixedSchedule(Policy):
    """One overhaul every T, with the failure rate of age replacement (Bazovsky, 1961).

        cost rate = Cp / T + Cf·θ
        θ         = F(T) / U(T)

    | Symbol | Name |
    | --- | --- |
    | Cp, Cf | `preventive_cost` and `failure_cost`, each with its `downtime_cost` |
    | F | The `cdf` of the life |
    | U | The `restricted_mean` life: the integral of 1 − F from 0 to T |
    """

    gains_from_life = True
    words = Words(
        "Overhaul {name} every {time}.",
        "Overhaul on schedule",
        "an overhaul is paid for once in each interval, and failures come as under age "
        "replacement (Bazovsky's approximation)",
        brief="Overhaul every {time}",
    )

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failure_rate = curves.cdf(interval) / curves.restricted_mean(interval)
        return Frequencies(1 / interval, failure_rate, failure_rate)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """R·(λ·U − F)·(T/U)² = γ."""
        in_service = life.restricted_mean(interval)
        ageing = life.hazard(interval) * in_service - life.cdf(interval)
        return life.survival(interval) * ageing * (interval / in_service) ** 2 - ratio

    def process(self, interval: Floats) -> Process:
        return Process(interval, includes_job=True)

"""Policies from outside the package."""

from dataclasses import dataclass

import numpy as np

import maintopt


@dataclass(frozen=True)
class UsedSpares(maintopt.Policy):
    """Every T, fit a spare that is already aged `spare_age`. Repair failures minimally."""

    spare_age: np.ndarray

    renews_at_failure = False
    words = maintopt.Words(
        "Fit a used spare to {name} every {time}.",
        "Fit a used spare",
        "a unit is exchanged for a used one",
    )

    @property
    def virtual_age(self):
        return self.spare_age

    def frequencies(self, curves, interval):
        worn = curves.cumulative_hazard(interval + self.spare_age)
        rate = (worn - curves.cumulative_hazard(self.spare_age)) / interval
        return maintopt.Frequencies(1 / interval, rate, rate)

    def process(self, interval):
        return maintopt.Process(interval, repairs=np.inf, repair_age=self.spare_age)

    def failures_by(self, life, age):
        return life.cumulative_hazard(age)


@dataclass(frozen=True)
class Congested(maintopt.Policy):
    """Minimal repair in a workshop whose queue costs `congestion`·(failure frequency)²."""

    congestion: np.ndarray

    renews_at_failure = False
    words = maintopt.Words("Renew {name} every {time}.", "Renew", "repairs wait in a queue")

    def frequencies(self, curves, interval):
        rate = curves.cumulative_hazard(interval) / interval
        return maintopt.Frequencies(1 / interval, rate, rate)

    def cost_rate(self, frequencies, costs):
        return super().cost_rate(frequencies, costs) + self.congestion * frequencies.corrective**2


maintopt.register_policy("used_spares", UsedSpares)
maintopt.register_policy("congested", Congested)

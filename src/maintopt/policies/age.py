"""Age replacement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats
from maintopt.policies.policy import Curves, Events, Policy, Words
from maintopt.policies.processes.renewals import Process
from maintopt.policies.rates import Frequencies


@dataclass(frozen=True)
class AgeReplacement(Policy):
    """Renew at failure or at age T, whichever comes first (Barlow and Hunter, 1960).

        cost rate = (Cp·R(T) + Cf·F(T)) / (U(T) + Tp·R(T) + Tf·F(T))
        θ         = F(T) / U(T)

    | Symbol | Name |
    | --- | --- |
    | Cp, Cf | `preventive_cost` and `failure_cost`, each with its `downtime_cost` |
    | Tp, Tf | `preventive_time`, `failure_time` |
    | R, F | The survival function, and the `cdf` 1 − R |
    | U | The `restricted_mean` life: the integral of R from 0 to T |
    """

    preventive_time: Floats
    failure_time: Floats

    unimodal = True
    gains_from_life = True
    takes_modes = True
    takes_discount = True
    words = Words(
        "Replace {name} at the age of {time}, or at failure if that comes first.",
        "Replace at this age",
        "a unit is replaced at a set age or at failure, and is then as good as new",
        brief="Replace at age {time}",
    )

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failed, in_service = curves.cdf(interval), curves.restricted_mean(interval)
        survived = 1 - failed
        cycle = in_service
        if self._takes_time:
            cycle = in_service + self.preventive_time * survived + self.failure_time * failed
        return Frequencies(survived / cycle, failed / cycle, failed / in_service)

    @cached_property
    def _takes_time(self) -> bool:
        return bool(self.preventive_time.any() or self.failure_time.any())

    def cycle_with_modes(
        self, curves: Curves, interval: Floats, failure_time: Floats
    ) -> tuple[Floats, Floats, Floats]:
        survived, in_service = 1 - curves.cdf(interval), curves.restricted_mean(interval)
        return survived, in_service, in_service + self.preventive_time * survived + failure_time

    def without_prevention(self, life: Life) -> Frequencies:
        mean = life.mean
        return Frequencies(np.zeros_like(mean), 1 / (mean + self.failure_time), 1 / mean)

    @property
    def instant(self) -> Flags:
        return (self.preventive_time == 0) & (self.failure_time == 0)

    def failure_margin(self, preventive: Floats, failure: Floats, rate: Floats | float) -> Floats:
        return failure - preventive - rate * (self.failure_time - self.preventive_time)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """With no durations, λ·U − F = γ/(1 − γ)."""
        hazard, failed = life.hazard(interval), life.cdf(interval)
        return (
            (1 - ratio) * (hazard * life.restricted_mean(interval) - failed)
            + hazard * (self.preventive_time - ratio * self.failure_time)
            - ratio
        )

    def process(self, interval: Floats) -> Process:
        return Process(interval, restarts_at_failure=True)

    def failures_by(self, life: Life, age: Floats) -> Floats:
        return life.renewal_function(age)

    def events_until_job(self, life: Life, age: Floats, wait: Floats) -> Events:
        """A failure ends the wait, so the job is done only if the unit survives."""
        survived = life.conditional_survival(age, wait)
        in_service = life.conditional_restricted_mean(age, wait)
        down = self.preventive_time * survived + self.failure_time * (1 - survived)
        return Events(survived, 1 - survived, in_service, in_service + down)

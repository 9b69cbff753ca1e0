"""Imperfect repair that takes back a share of the age."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import Keys, given_or
from maintopt.numerics import Flags, Floats
from maintopt.policies.checks import refuse_free_jobs
from maintopt.policies.policy import Curves, Events, Policy, Words
from maintopt.policies.processes.renewals import Process
from maintopt.policies.rates import Frequencies, weighted
from maintopt.validation import Range, Validator

_MOST_REPAIRS, _DEFAULT_MOST = 100, 20
RANGES = {
    "restoration": Range(lambda share: (share >= 0) & (share <= 1), "from 0 to 1: 0.6 for 60%"),
    "restoration_type": Range(lambda kind: (kind == 1) | (kind == 2), "1 or 2"),
    "max_repairs": Range(
        lambda n: (n >= 0) & (n == np.floor(n)), "a whole number, 0 or more", most=_MOST_REPAIRS
    ),
}


@dataclass(frozen=True, kw_only=True)
class Restoration(Policy):
    """Every T, take back the share ρ of the age; after n such repairs, renew (Kijima, 1989).

        v₀ = 0      vᵢ₊₁ = (1 − ρ)·(vᵢ + T) under type 2, and vᵢ + (1 − ρ)·T under type 1
        N         = Σ [Λ(vᵢ + T) − Λ(vᵢ)]      over i from 0 to n
        cost rate = (Cp + n·Cr + Cf·N) / ((n + 1)·T)
        θ         = N / ((n + 1)·T)

    | Symbol | Name |
    | --- | --- |
    | v | The effective age after a job |
    | ρ, n | `restoration`, `repairs` |
    | Cp, Cr, Cf | `preventive_cost`, `repair_cost`, `failure_cost` |
    | Λ | The `cumulative_hazard`. Failures are repaired minimally, and N counts them |
    """

    restoration: Floats
    restoration_type: Floats
    repairs: Floats

    renews_at_failure = False
    words = Words(
        "Stop {name} for preventive work every {time}.",
        "Repair on schedule",
        "a preventive repair takes back a share of the unit's age, and a repair after a failure "
        "leaves it as old as it was",
        brief="Repair every {time}",
    )

    @classmethod
    def from_keys(cls, keys: Keys) -> Self:
        return cls(
            restoration=np.array(keys["restoration"]),
            restoration_type=given_or(keys["restoration_type"], 2.0),
            repairs=given_or(keys["repairs"], most_repairs(keys)),
        )

    def stretch_ages(self) -> Iterator[tuple[Floats, Floats]]:
        """For each i, 1 for the units that have an i-th stretch, and vᵢ/T."""
        age, kept = np.zeros(len(self.repairs)), 1 - self.restoration
        for stretch in range(int(self.repairs.max(initial=0)) + 1):
            counts = stretch <= self.repairs
            yield 1.0 * counts, age * counts
            age = np.where(self.restoration_type == 1, age + kept, kept * (age + 1))

    def _failures(self, curve: Callable[[Floats], Floats], interval: Floats) -> Floats:
        total: Any = 0
        for counts, age in self.stretch_ages():
            total = total + weighted(counts, curve((age + 1) * interval))
            if age.any():
                total = total - weighted(1.0 * (age > 0), curve(np.where(age, age, 1.0) * interval))
        return total

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        rate = self._failures(curves.cumulative_hazard, interval) / ((self.repairs + 1) * interval)
        return Frequencies(1 / interval, rate, rate)

    @property
    def repair_share(self) -> Floats:
        return 1 - 1 / (self.repairs + 1)

    @property
    def age_factor(self) -> Floats:
        return 1 + np.maximum.reduce([age for _, age in self.stretch_ages()])

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """T·N′ − N = (Cp + n·Cr) / Cf."""
        excess = self._failures(lambda t: t * life.hazard(t) - life.cumulative_hazard(t), interval)
        return excess / (self.repairs + 1) - ratio

    def process(self, interval: Floats) -> Process:
        return Process(
            interval,
            repairs=self.repairs,
            restoration=self.restoration,
            restoration_type=self.restoration_type,
        )

    def failures_by(self, life: Life, age: Floats) -> Floats:
        return life.minimal_repairs(age)

    def events_until_job(self, life: Life, age: Floats, wait: Floats) -> Events:
        """The mean stretch of a cycle of such stretches, with `age` the time since the last job.

        A late job leaves the unit older in every later stretch, and this charges it for that.
        """
        since = age + wait
        failures = self._failures(life.minimal_repairs, since) / (self.repairs + 1)
        return Events(np.ones(since.shape), failures, since, since)

    def result_columns(self, life: Life, interval: Floats) -> dict[str, Floats]:
        repairs = np.where(np.isnan(interval), np.nan, self.repairs)
        return {
            "repairs": repairs,
            "replacement_age": (repairs + 1) * interval,
            "failure_free_cycle": np.exp(-self._failures(life.cumulative_hazard, interval)),
        }

    @classmethod
    def describe(
        cls,
        name: str,
        figures: Mapping[str, Any],
        time: Callable[[float], str],
        percent: Callable[[float], str],
    ) -> str:
        if np.isnan(repairs := figures["repairs"]):
            return ""
        if repairs == 0:
            return f"With no repairs, {name} is replaced at every stop."
        times = "at one stop" if repairs == 1 else f"at {repairs:,.0f} stops in a row"
        return (
            f"Repair {name} {times}, and replace it at the next, which is every "
            f"{time(figures['replacement_age'])}."
        )


def most_repairs(keys: Keys) -> Floats:
    return given_or(keys["max_repairs"], _DEFAULT_MOST)


def validate(validator: Validator, rows: Flags) -> None:
    """Check the assets under imperfect repair that have a `restoration`."""
    for key in ("repair_age", "repair_interval"):
        validator.refuse(
            rows,
            key,
            "contradicts restoration.",
            "Say what a repair does by only one of them. To fix the interval, give min_interval "
            "and max_interval.",
        )
    validator.refuse(
        rows & validator.valid("repairs"),
        "max_repairs",
        "would be ignored, because repairs fixes their number.",
        "Remove one of them.",
    )
    validator.refuse(
        rows & (validator["repairs"] > _MOST_REPAIRS),
        "repairs",
        "is too many with a restoration.",
        f"Give at most {_MOST_REPAIRS}, or leave it out to have it chosen.",
    )
    for key in ("preventive_cost", "failure_cost"):
        validator.require(rows, key, "A restoration needs preventive_cost and failure_cost.")
    repairs = rows & (validator["repairs"] != 0) & (validator["max_repairs"] != 0)
    validator.require(repairs, "repair_cost", "A repair needs a cost, unless repairs = 0.")
    refuse_free_jobs(validator, rows & (validator["preventive_cost"] == 0), "preventive_cost")

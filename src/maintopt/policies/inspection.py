"""Inspection for defects: the P-F interval."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import Keys
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Flags, Floats, Ints, not_negative
from maintopt.policies.checks import refuse_free_jobs, refuse_hazard_cap
from maintopt.policies.policy import DERIVED, Aim, Curves, Events, Job, Policy, Words
from maintopt.policies.processes.defects import Defects
from maintopt.policies.processes.simulated import Simulated
from maintopt.policies.rates import Costs, Frequencies, MoreFrequencies, weighted
from maintopt.validation import NOT_NEGATIVE, POSITIVE, Range, Validator

_NEGLIGIBLE = 1e-13
"""A defect that is missed so rarely adds nothing to the sum."""


@dataclass(frozen=True, kw_only=True)
class Inspection(Policy):
    """Look for defects every T, and mend those found: delay time (Christer and Waller, 1984).

        M         = k·Σ q·(1 − q)ⁿ⁻¹·[D(nT) − D((n − 1)T)]      over n from 1
        N         = k·T − M
        cost rate = (Ci + Cp·M + Cf·N) / (T + Ti)
        θ         = N / T

    | Symbol | Name |
    | --- | --- |
    | k | The rate at which defects arise: one over the mean of the asset's life law |
    | D | The restricted mean of the delay from defect to failure |
    | | That delay is Weibull, with the mean `pf_interval` and the variation `pf_cv` |
    | q | `detection`: the chance that one inspection finds a defect that is there |
    | M, N | The defects found, and the failures, in one interval |
    | Ci, Ti | `inspection_cost`, with its `downtime_cost`, and `inspection_time` |
    | Cp, Cf | `preventive_cost` and `failure_cost`, each with its `downtime_cost` |

    Its `preventive` frequency is that of mending a defect, and its own is that of inspections.
    """

    pf_interval: Floats
    pf_cv: Floats = 0.3  # type: ignore[assignment]
    detection: Floats = 1.0  # type: ignore[assignment]
    inspection_cost: Floats
    inspection_time: Floats
    defect_rate: Floats = field(metadata=DERIVED)

    ranges = {
        **Policy.ranges,
        "pf_interval": POSITIVE,
        "pf_cv": Range(lambda cv: (cv >= 0.01) & (cv <= 3), "from 0.01 to 3"),
        "detection": Range(lambda q: (q >= 0.05) & (q <= 1), "from 0.05 to 1: 0.9 for 90%"),
        "inspection_cost": NOT_NEGATIVE,
        "inspection_time": NOT_NEGATIVE,
    }
    time_keys = (*Policy.time_keys, "pf_interval", "inspection_time")
    estimated_keys = ("pf_interval", "inspection_cost")
    uses_own_life = False
    words = Words(
        "Inspect {name} every {time}, and mend any defect that is found.",
        "Inspect",
        "defects arise at random, and each becomes a failure after a delay unless an inspection "
        "finds it first",
        "Do not inspect",
    )

    @classmethod
    def varieties(cls, keys: Keys) -> Ints:
        return (keys["detection"] < 1).astype(np.intp)

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, aim: Aim) -> None:
        validator.require(
            rows, "pf_interval", "Give the mean time from a defect that can be found to a failure."
        )
        refuse_hazard_cap(validator, rows)
        if aim.objective == "cost" or aim.has_budget:
            for key in ("inspection_cost", "preventive_cost", "failure_cost"):
                validator.require(
                    rows, key, "Inspection needs inspection_cost, preventive_cost and failure_cost."
                )
        if aim.objective == "cost":
            loses = validator["downtime_cost"] * validator["inspection_time"] > 0
            free = rows & (validator["inspection_cost"] == 0) & ~loses
            refuse_free_jobs(validator, free, "inspection_cost")
        elif aim.objective == "downtime":
            for key in ("inspection_time", "failure_time"):
                validator.require(
                    rows, key, "Least downtime needs inspection_time and failure_time."
                )
            refuse_free_jobs(
                validator, rows & (validator["inspection_time"] == 0), "inspection_time"
            )

    @classmethod
    def doubts(cls, keys: Keys) -> dict[str, Flags]:
        return {
            "stands still for each inspection at no cost, which makes frequent inspections look "
            "cheap. Give a downtime_cost.": (keys["inspection_time"] > 0)
            & np.isnan(keys["downtime_cost"])
            & ~np.isnan(keys["inspection_cost"])
        }

    def with_life(self, life: Life) -> tuple[Self, Life]:
        absent = np.full(len(self.pf_cv), np.nan)
        delay = Weibull.from_keys(defaultdict(lambda: absent, mean=self.pf_interval, cv=self.pf_cv))
        return replace(self, defect_rate=1 / life.mean), Life(delay, np.zeros(len(absent)))

    @property
    def own_frequencies(self) -> int:
        return 1

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failure_rate = self.defect_rate * self._share_that_fail(curves, interval)
        inspections = 1 / (interval + self.inspection_time)
        in_service = interval * inspections if self.inspection_time.any() else 1
        found, failures = (self.defect_rate - failure_rate) * in_service, failure_rate * in_service
        return MoreFrequencies.of(found, failures, failure_rate, inspections)

    def _share_that_fail(self, curves: Curves, interval: Floats) -> Floats:
        """N / (k·T)."""
        if (self.detection == 1).all():
            return not_negative(1 - curves.restricted_mean(interval) / interval)
        return curves.own_curve(self, Inspection._share_that_fail_if_missed, interval)

    def _share_that_fail_if_missed(self, delay: Life, interval: Floats) -> Floats:
        """Σ q²·(1 − q)ⁿ⁻¹·(nT − D(nT)) / T, in which nothing cancels."""
        total, rows = np.zeros(interval.shape), np.arange(len(self.detection))
        weight, law, count = self.detection**2, delay.wear, 1
        assert isinstance(law, Weibull)
        while len(rows := rows[weight[rows] * count > _NEGLIGIBLE * self.detection[rows]]):
            age, shape = count * interval[..., rows], law.shape[rows]
            worn = (age / law.scale[rows]) ** shape
            failed = -age * np.expm1(-worn) - law.mean[rows] * special.gammainc(1 + 1 / shape, worn)
            total[..., rows] += weight[rows] * failed
            weight, count = weight * (1 - self.detection), count + 1
        return total / interval

    def without_prevention(self, life: Life) -> Frequencies:
        never = np.zeros_like(self.defect_rate)
        return MoreFrequencies.of(never, self.defect_rate, self.defect_rate, never)

    def spend_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        each = self.inspection_cost + weighted(self.inspection_time, costs.downtime_cost)
        return super().spend_rate(frequencies, costs) + weighted(
            costs.count * each, frequencies[-1]
        )

    def planned_downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        inspecting = weighted(costs.count * self.inspection_time, frequencies[-1])
        return super().planned_downtime(frequencies, costs) + inspecting

    def closed_form(self, life: Life, interval: Floats) -> tuple[Floats, Floats]:
        """For an exponential delay, M/kT = q·(1 − e⁻ˣ) / (x·(1 − (1 − q)·e⁻ˣ)) at x = T/mean."""
        x, chance = interval / self.pf_interval, self.detection
        found = -chance * np.expm1(-x) / (x * (1 - (1 - chance) * np.exp(-x)))
        return 1 - self._share_that_fail(life, interval), np.where(self.pf_cv == 1, found, np.nan)

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        return Defects(
            copies=costs.count,
            fixed_cost=np.zeros(len(interval)),
            downtime_cost=costs.downtime_cost,
            life=life,
            delay=self.with_life(life)[1],
            interval=interval,
            detection=self.detection,
            inspection_cost=self.inspection_cost,
            inspection_time=self.inspection_time,
            preventive_cost=costs.preventive_cost,
            preventive_time=costs.preventive_time,
            failure_cost=costs.failure_cost,
            failure_time=costs.failure_time,
        )

    def failures_by(self, life: Life, age: Floats) -> Floats:
        """N, with as many missed defects as there would be if every interval were this long."""
        share = self._share_that_fail(life, np.where(age > 0, age, self.pf_interval))
        return self.defect_rate * age * share

    def events_until_job(self, life: Life, age: Floats, wait: Floats) -> Events:
        """The `age` is the time since the last inspection, and the defects count from then."""
        failures = self.failures_by(life, since := age + wait)
        found, inspections = self.defect_rate * since - failures, np.ones(since.shape)
        return Events(found, failures, since, since + self.inspection_time, (inspections,))

    def failures_unrenewed(self, life: Life, age: Floats, wait: Floats) -> Floats:
        return self.failures_by(life, age + wait) - self.failures_by(life, age)

    def events_of_job(self, life: Life, age: Floats) -> Frequencies:
        """The inspection, and the mending of what it finds."""
        none = np.zeros(len(age))
        found = self.events_until_job(life, age, none).jobs
        return MoreFrequencies.of(found, none, none, none + 1)

    def job(self, costs: Costs) -> Job:
        lost = costs.downtime_cost * self.inspection_time
        return Job("inspect", costs.count, self.inspection_cost, lost)

    def result_columns(self, life: Life, interval: Floats) -> dict[str, Floats]:
        inspected = ~np.isnan(interval)
        fail = self._share_that_fail(life, np.where(inspected, interval, self.pf_interval))
        return {
            "defects_found": np.where(inspected, 1 - fail, 0.0),
            "half_pf_interval": self.pf_interval / 2,
        }

    @classmethod
    def describe(
        cls,
        name: str,
        figures: Mapping[str, Any],
        time: Callable[[float], str],
        percent: Callable[[float], str],
    ) -> str:
        if not figures["defects_found"]:
            return ""
        return (
            f"The inspections of {name} find {percent(figures['defects_found'])} of its defects in "
            "time. The rule of thumb, half the P-F interval, would inspect every "
            f"{time(figures['half_pf_interval'])}."
        )

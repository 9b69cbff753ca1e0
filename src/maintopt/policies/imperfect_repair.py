"""Imperfect preventive repair."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import Keys
from maintopt.numerics import Flags, Floats, Ints
from maintopt.policies import restoration
from maintopt.policies.checks import has_costs, refuse_free_jobs, require_costs_for_budget
from maintopt.policies.policy import Aim, Comparison, Curves, Policy, Words
from maintopt.policies.processes.renewals import Process
from maintopt.policies.rates import Frequencies
from maintopt.validation import NOT_NEGATIVE, POSITIVE, Range, Validator


@dataclass(frozen=True, kw_only=True)
class _Repairs(Policy):
    """Every x, set the unit's age back to α; after n such repairs, renew it (Volodarsky).

        cycle     = α + (n + 1)·x
        N         = (n + 1)·Λ(x + α) − n·Λ(α)
        cost rate = (Cp + n·Cr + Cf·N) / cycle
        θ         = N / cycle

    | Symbol | Name |
    | --- | --- |
    | x | `interval`, or `repair_interval` if it is given |
    | α | `repair_age` |
    | n | `repairs` |
    | Cp, Cr, Cf | `preventive_cost`, `repair_cost`, `failure_cost` |
    | Λ | The `cumulative_hazard`. Failures are repaired minimally, and N counts them |

    The code divides the cycle and N by n + 1, so that n = ∞ needs no case of its own.
    """

    repairs: Floats = np.inf  # type: ignore[assignment]

    renews_at_failure = False
    ranges = {
        "repair_cost": NOT_NEGATIVE,
        "repair_age": NOT_NEGATIVE,
        "repairs": Range(
            lambda n: (n >= 0) & (n == np.floor(n)),
            "a whole number, 0 or more, or inf",
            infinite=True,
        ),
        "repair_interval": POSITIVE,
        **restoration.RANGES,
    }
    time_keys = ("repair_age", "repair_interval")
    estimated_keys = ("repair_age", "restoration")
    chosen_key, choice_bounds = "repairs", ("max_repairs",)
    given_interval_key = "repair_interval"
    comparisons = (
        Comparison(
            "cost_rate_without_repairs",
            {"repairs": 0},
            lambda keys: (keys["repairs"] != 0) & (keys["preventive_cost"] > 0),
            "With no repairs (repairs = 0)",
        ),
    )
    words = Words(
        "Stop {name} for preventive work every {time}.",
        "Repair on schedule",
        "a preventive repair sets the unit back to a given age, and a repair after a failure "
        "leaves it as old as it was",
        brief="Repair every {time}",
    )

    @classmethod
    def with_given_interval(cls) -> type[Policy]:
        return RepairDepth

    @classmethod
    def varieties(cls, keys: Keys) -> Ints:
        return (keys["restoration"] >= 0).astype(np.intp)

    @classmethod
    def of_variety(cls, variety: int) -> type[Policy]:
        return restoration.Restoration if variety else cls

    @classmethod
    def most_to_choose(cls, keys: Keys) -> Floats:
        open_ = (keys["restoration"] >= 0) & np.isnan(keys["repairs"])
        return np.where(open_, restoration.most_repairs(keys), np.nan)

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, aim: Aim) -> None:
        restored = rows & validator.given("restoration")
        restoration.validate(validator, restored)
        rows = rows & ~restored
        for key in ("restoration_type", "max_repairs"):
            validator.refuse(rows, key, "would be ignored without restoration.", "Remove it.")
        costed = has_costs(validator)
        _validate_depth_or_interval(validator, rows)
        validator.require(
            rows & ~costed,
            "max_failure_rate",
            "Imperfect repair without costs finds the longest interval that meets this cap. Give "
            "it, or give preventive_cost, failure_cost and repair_cost.",
        )
        _validate_costs(validator, rows & costed)
        if aim.has_budget:
            require_costs_for_budget(validator, rows & ~costed)
        elif aim.has_limits and aim.objective == "cost" and costed.any():
            validator.require(
                rows & ~costed,
                "failure_cost",
                "Under shared limits, an asset without costs cannot be weighed against those with "
                "them. Give its costs, or move it to a plan of its own.",
            )

    @property
    def repair_share(self) -> Floats:
        return 1 - 1 / (self.repairs + 1)

    def _between_jobs(self, curves: Curves, after: Floats, before: Floats) -> Frequencies:
        """For a unit that is aged `before` when a repair starts and `after` when it ends."""
        share = self.repair_share
        failures = curves.cumulative_hazard(before) - share * curves.cumulative_hazard(after)
        time = before - share * after
        rate = failures / time
        return Frequencies(1 / time, rate, rate)

    def failures_by(self, life: Life, age: Floats) -> Floats:
        return life.minimal_repairs(age)

    def result_columns(self, life: Life, interval: Floats) -> dict[str, Floats]:
        depth = np.asarray(self.process(interval).repair_age)
        peak, jobs = interval + self.virtual_age, self.repairs + 1
        after, before = life.cumulative_hazard(depth), life.cumulative_hazard(peak)
        failures = after + np.where(before > after, jobs * (before - after), before - after)
        return {
            "repair_age": depth,
            "replacement_age": depth + jobs * (peak - depth),
            "failure_free_cycle": np.exp(-failures),
        }

    @classmethod
    def describe(
        cls,
        name: str,
        figures: Mapping[str, Any],
        time: Callable[[float], str],
        percent: Callable[[float], str],
    ) -> str:
        if figures.get("restoration", math.nan) >= 0:
            return restoration.Restoration.describe(name, figures, time, percent)
        depth, repairs = figures["repair_age"], figures.get("repairs", math.inf)
        if math.isnan(depth):
            return ""
        effect = f"Each repair sets {name} back to the age of {time(depth)}"
        if not math.isfinite(repairs):
            return f"{effect}; it is never replaced."
        end = (
            f"replaced at {time(figures['replacement_age'])}. "
            f"The chance of a cycle with no failure is {percent(figures['failure_free_cycle'])}."
        )
        if repairs == 0:
            return f"With no repairs, {name} is {end}"
        times = "once" if repairs == 1 else f"{repairs:,.0f} times"
        first = time(depth + figures["interval"])
        return f"{effect}. It is repaired {times}, starting at {first}, and {end}"


@dataclass(frozen=True, kw_only=True)
class ImperfectRepair(_Repairs):
    """Given the age α after a repair, the decision is the interval x."""

    repair_age: Floats

    unimodal = True

    @property
    def virtual_age(self) -> Floats:
        return self.repair_age

    @property
    def shortest(self) -> Floats:
        # With no replacement the cycle is x alone, which is lost in the rounding of x + α.
        return np.where(np.isinf(self.repairs), 1e-6, 1e-12) * self.repair_age

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        return self._between_jobs(curves, self.repair_age, interval + self.repair_age)

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats:
        """λ(x + α)·cycle − N = (Cp + n·Cr) / Cf."""
        peak, share = interval + self.repair_age, self.repair_share
        failures = life.cumulative_hazard(peak) - share * life.cumulative_hazard(self.repair_age)
        return life.hazard(peak) * (peak - share * self.repair_age) - failures - ratio

    def process(self, interval: Floats) -> Process:
        return Process(interval, repairs=self.repairs, repair_age=self.repair_age)


@dataclass(frozen=True, kw_only=True)
class RepairDepth(_Repairs):
    """Given the interval x, the decision is the age x + α at which each job comes."""

    repair_interval: Floats

    decision_name = "age_at_stop"
    decision_note = (
        "Where repair_interval is given, the decision and its band are the age at each stop: "
        "repair_age plus repair_interval."
    )

    @property
    def shortest(self) -> Floats:
        # A repair to age zero is a replacement, so α stays just above it.
        return (1 + 1e-9) * self.repair_interval

    def longest(self, life: Life) -> Floats:
        # Jobs do not thin out with age here, so endless failures are no way round a budget.
        last = np.where(np.isinf(life.final_hazard), 1e9 * life.mean, np.inf)
        return np.minimum(super().longest(life), last)

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        return self._between_jobs(curves, interval - self.repair_interval, interval)

    def process(self, interval: Floats) -> Process:
        depth = np.where(np.isinf(interval), 0.0, interval - self.repair_interval)
        return Process(self.repair_interval, repairs=self.repairs, repair_age=depth)

    def decision(self, columns: Keys) -> Floats:
        return columns["interval"] + columns["repair_age"]


def _validate_depth_or_interval(validator: Validator, rows: Flags) -> None:
    validator.require(
        rows & ~validator.given("repair_interval"),
        "repair_age",
        "Give the age to which a repair sets the unit back; or give repair_interval, to solve "
        "for that age; or give restoration, the share of the age that a repair takes back.",
    )
    validator.refuse(
        rows & validator.valid("repair_age"),
        "repair_interval",
        "contradicts repair_age.",
        "Give one of them, and the other is solved for.",
    )
    for key in ("min_interval", "max_interval"):
        validator.refuse(
            rows & validator.valid("repair_interval"),
            key,
            "contradicts repair_interval, which fixes the interval.",
            "Remove one of them.",
        )


def _validate_costs(validator: Validator, rows: Flags) -> None:
    validator.require(rows, "repairs", "Give the number of repairs between replacements, or inf.")
    replaces, repairs = rows & (validator["repairs"] < np.inf), rows & (validator["repairs"] > 0)
    validator.require(rows, "failure_cost", "Give it, or no costs at all and a max_failure_rate.")
    validator.require(
        replaces, "preventive_cost", "A replacement needs a cost, unless repairs = inf."
    )
    validator.require(repairs, "repair_cost", "A repair needs a cost, unless repairs = 0.")
    free = validator.valid("repair_age") & (replaces | repairs)
    free &= ~replaces | (validator["preventive_cost"] == 0)
    free &= ~repairs | (validator["repair_cost"] == 0)
    refuse_free_jobs(validator, free & replaces, "preventive_cost")
    refuse_free_jobs(validator, free & ~replaces, "repair_cost")

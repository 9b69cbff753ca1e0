"""Proof tests for hidden failures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import special

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import Keys
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Flags, Floats, Ints, not_negative, take_rows
from maintopt.policies.checks import refuse_free_jobs, refuse_hazard_cap
from maintopt.policies.policy import Aim, Curves, Events, Job, OwnLimit, Policy, Words
from maintopt.policies.processes.hidden_failures import HiddenFailures
from maintopt.policies.processes.simulated import Simulated
from maintopt.policies.rates import Costs, Frequencies, MoreFrequencies, weighted
from maintopt.policies.voting import too_few_active
from maintopt.validation import NOT_NEGATIVE, Range, Validator

_MOST_VOTERS = 20
_NODES, _WEIGHTS = special.roots_sh_legendre(20)
_EDGES = np.array([[1e-3], [0.1], [0.7], [2.5], [10.0], [40.0]])
"""Values of one unit's Λ, between which the chance that the function has failed is smooth."""
_ONSET = 1e-40
"""The Λ at which failures may be said to begin."""


@dataclass(frozen=True, kw_only=True)
class ProofTest(Policy):
    """Test every T for a failure that stays hidden until then, and mend what has failed.

        L         = T + Ti + Tf·(1 − R_g(T))
        u         = 1 − ∫R_g / L                                from 0 to T
        cost rate = n·(Ci + Cf·F(T)) / L + d·u                  with n·d·u for separate units
        R_g       = R^β·P(Binomial(n, R^(1 − β)) ≥ k)           or R, for separate units

    | Symbol | Name |
    | --- | --- |
    | u | The unavailability: the chance that a demand finds the function dead |
    | R, F | One unit's survival and `cdf`. R = e^(−t/mean) unless `test_renews` |
    | n, k, β | `count`, `units_needed`, `common_cause` |
    | Ci, Ti | `inspection_cost`, `inspection_time` |
    | Cf, Tf | `failure_cost`, `failure_time`: mending a unit that is found failed |
    | d | `downtime_cost`: the rate of demands times the loss from an unanswered one |

    A test that is passed leaves a unit's age alone, so in the long run failures come at the rate
    1/mean. Its `preventive` frequency is that of tests, and its own is u. A hidden failure stops
    nothing, so θ is 0.
    """

    inspection_cost: Floats
    inspection_time: Floats
    failure_time: Floats
    max_unavailability: Floats = np.nan  # type: ignore[assignment]
    test_renews: Floats = 0.0  # type: ignore[assignment]
    count: Floats = 1.0  # type: ignore[assignment]
    units_needed: Floats = 0.0  # type: ignore[assignment]
    """0 for separate units."""
    common_cause: Floats = 0.0  # type: ignore[assignment]

    ranges = {
        **dict.fromkeys(
            ("inspection_cost", "inspection_time", "failure_time", "downtime_cost"), NOT_NEGATIVE
        ),
        "max_unavailability": Range(
            lambda u: (u > 0) & (u < 1), "above 0 and below 1: 0.01 for 1%"
        ),
        "test_renews": Range(lambda flag: (flag == 0) | (flag == 1), "true or false"),
    }
    time_keys = ("inspection_time", "failure_time")
    estimated_keys = ("inspection_cost",)
    uses_own_life = False
    votes = True
    own_limit = OwnLimit("max_unavailability", "its unavailability")
    words = Words(
        "Test {name} every {time}, and mend it if it has failed.",
        "Test",
        "a failure stays hidden until the next test, which finds every failure",
        "Do not test",
    )

    @classmethod
    def own_keys(cls) -> tuple[str, ...]:
        return tuple(cls.ranges)

    @classmethod
    def has_downtime(cls) -> bool:
        return True

    @classmethod
    def varieties(cls, keys: Keys) -> Ints:
        return (keys["test_renews"] == 1) + 2 * (keys["units_needed"] > 0)

    @classmethod
    def validate(cls, validator: Validator, rows: Flags, aim: Aim) -> None:
        refuse_hazard_cap(validator, rows)
        for key, remedy in (
            ("preventive_cost", "Give the cost of a test as inspection_cost."),
            ("standby", "Give units_needed alone: the units of one function are all active."),
        ):
            validator.refuse(rows, key, "would be ignored by the proof_test policy.", remedy)
        validator.refuse(
            rows & (validator["units_needed"] > 0) & (validator["count"] > _MOST_VOTERS),
            "count",
            "is too many units for one voted function.",
            f"Give at most {_MOST_VOTERS}, or leave out units_needed for separate units.",
        )
        units = np.nan_to_num(validator["count"], nan=1.0)
        validator.refuse(
            rows & (validator["units_needed"] > units),
            "units_needed",
            lambda row: f"is more than the count, which is {units[row]:g}.",
            "Give the number of all the units as count.",
        )
        if aim.objective == "cost" or aim.has_budget:
            validator.require(rows, "inspection_cost", "Give the cost of one test of one unit.")
        if aim.objective == "cost":
            refuse_free_jobs(
                validator, rows & (validator["inspection_cost"] == 0), "inspection_cost"
            )
            bounded = validator.given("max_unavailability") | validator.given("max_interval")
            validator.require(
                rows & ~bounded & (not aim.has_limits),
                "downtime_cost",
                "Nothing would then be lost by never testing. Give the rate of demands times the "
                "loss from an unanswered one, or give a max_unavailability.",
            )
        elif aim.objective == "downtime":
            validator.require(rows, "inspection_time", "Least downtime needs the time of a test.")
            refuse_free_jobs(
                validator, rows & (validator["inspection_time"] == 0), "inspection_time"
            )

    def with_life(self, life: Life) -> tuple[Self, Life]:
        if self.test_renews.all():
            return self, life
        # As a Weibull law, since the exponential's equation for U loses the digits of a small u.
        return self, Life(Weibull(np.ones(len(life.mean)), life.mean), np.zeros(len(life.mean)))

    @property
    def own_frequencies(self) -> int:
        return 1

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        failed = dead = curves.cdf(interval)
        if self.units_needed.any():
            dead = (
                curves.own_curve(self, ProofTest._dead, interval)
                if self.failure_time.any()
                else failed
            )
        if self.units_needed.any() or self.test_renews.any():
            unseen = interval * curves.own_curve(self, ProofTest._share_dead, interval)
        else:
            unseen = not_negative(interval - curves.restricted_mean(interval))
        stopped = self.inspection_time + (
            self.failure_time * dead if self.failure_time.any() else 0
        )
        cycle = interval + stopped
        never = np.zeros(interval.shape)
        return MoreFrequencies.of(1 / cycle, failed / cycle, never, (unseen + stopped) / cycle)

    def _dead(self, life: Life, age: Floats) -> Floats:
        """1 − R_g."""
        if not self.units_needed.any():
            return life.cdf(age)
        exposure = life.minimal_repairs(age)
        return too_few_active(self.count, self.units_needed, self.common_cause, exposure)

    def _share_dead(self, life: Life, interval: Floats) -> Floats:
        """The mean of 1 − R_g up to T. It is integrated itself, since 1 − ∫R_g/T would cancel."""
        onset, edges = np.split(life.wear.age_at(np.vstack([_ONSET, _EDGES])), [1])
        # Where lives vary little, the first stretch would rise only between its last two nodes.
        onset = np.where(onset > 0.05 * edges[0], onset, 0.0)
        edges, onset = life.location + edges, life.location + onset
        rate = life.hazard(np.zeros_like(life.mean)) if not life.wear_only.all() else 0.0
        if np.any(by_chance := np.isfinite(rate) & (rate > 0)):
            early = np.where(by_chance, _EDGES / rate, edges)
            edges = np.sort(np.concatenate([edges, early]), axis=0)
        starts = np.sort(np.vstack([np.zeros_like(life.mean), life.location, onset, edges]), axis=0)
        total = np.maximum(interval - starts[-1], 0.0)
        for start, end in pairwise(starts):
            width = np.clip(interval, start, end) - start
            if len(rows := np.flatnonzero(width.reshape(-1, len(start)).any(axis=0))):
                some, units, width = take_rows(self, rows), life.take(rows), width[..., rows]
                # Crowded towards the start, where the chance may rise as a fractional power.
                total[..., rows] += width * sum(
                    2 * node * weight * some._dead(units, start[rows] + width * node**2)
                    for node, weight in zip(_NODES, _WEIGHTS, strict=True)
                )
        return total / interval

    def without_prevention(self, life: Life) -> Frequencies:
        never = np.zeros(len(self.count))
        return MoreFrequencies.of(never, never, never, never + 1)

    def cost_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        mending = weighted(costs.count * costs.failure_cost, frequencies.corrective)
        lost = weighted(costs.downtime_cost, self.downtime(frequencies, costs))
        return self.spend_rate(frequencies, costs) + mending + lost

    def spend_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return weighted(costs.count * self.inspection_cost, frequencies.preventive)

    def downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return np.where(self.units_needed > 0, 1.0, costs.count) * frequencies[-1]

    def usage(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return frequencies[-1]

    @property
    def own_ceiling(self) -> Floats:
        return self.max_unavailability

    def closed_form(self, life: Life, interval: Floats) -> tuple[Floats, Floats] | None:
        """With no ageing, R_g is a sum of exponentials, by inclusion and exclusion."""
        if self.test_renews.any() or not self.units_needed.any():
            return None
        units, needed, exact = self.count, self.units_needed, 0.0
        for working in range(1, int(units.max()) + 1):
            ways = special.comb(working - 1, needed - 1) * special.comb(units, working)
            x = (self.common_cause + (1 - self.common_cause) * working) * interval / life.mean
            exact = exact - (-1) ** np.abs(working - needed) * ways * np.expm1(-x) / x
        return 1 - self._share_dead(life, interval), np.where(units <= 8, exact, np.nan)

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        voted = self.units_needed > 0
        return HiddenFailures(
            copies=np.where(voted, 1.0, self.count),
            fixed_cost=np.zeros(len(interval)),
            downtime_cost=costs.downtime_cost,
            life=life,
            interval=interval,
            size=np.where(voted, self.count, 1.0),
            needed=np.where(voted, self.units_needed, 1.0),
            common_cause=self.common_cause,
            test_renews=self.test_renews == 1,
            inspection_cost=self.inspection_cost,
            inspection_time=self.inspection_time,
            failure_cost=costs.failure_cost,
            failure_time=self.failure_time,
        )

    def failures_by(self, life: Life, age: Floats) -> Floats:
        return life.cdf(age)

    def events_until_job(self, life: Life, age: Floats, wait: Floats) -> Events:
        """The `age` is the time since the last test. A failure since then is still unseen."""
        since = np.maximum(age + wait, 1e-15 * life.mean)
        frequencies = self.frequencies(life, since)
        cycle, tests = 1 / frequencies.preventive, np.ones(since.shape)
        return Events(tests, life.cdf(since), since, cycle, (frequencies[-1] * cycle,))

    def failures_unrenewed(self, life: Life, age: Floats, wait: Floats) -> Floats:
        return self.failures_by(life, age + wait) - self.failures_by(life, age)

    def between_jobs(self, life: Life, age: Floats, wait: Floats, rate: Floats) -> Frequencies:
        never, _, _, dead = super().between_jobs(life, age, wait, rate)  # type: ignore[misc]
        return MoreFrequencies.of(never, rate, never, dead)

    def job(self, costs: Costs) -> Job:
        return Job("test", costs.count, self.inspection_cost, np.zeros(len(costs.count)))

    def per_failure(self, frequencies: Frequencies, costs: Costs) -> Floats:
        """With the loss from the demands that it leaves unanswered."""
        dead = frequencies[-1] - self.inspection_time * frequencies.preventive
        lost = costs.downtime_cost * self.downtime(frequencies, costs) * dead / frequencies[-1]
        return costs.count * costs.failure_cost + lost / frequencies.corrective

    def result_columns(self, life: Life, interval: Floats) -> dict[str, Floats]:
        tested = ~np.isnan(interval)
        dead = np.where(tested, self.frequencies(life, np.where(tested, interval, 1.0))[-1], 1.0)
        # A cap of exactly 0.001 is met from below, and so in the band above it.
        band = np.clip(np.floor(-np.log10(dead * (1 - 1e-8))), 0, 4)
        return {"unavailability": dead, "sil": band}

    @classmethod
    def describe(
        cls,
        name: str,
        figures: Mapping[str, Any],
        time: Callable[[float], str],
        percent: Callable[[float], str],
    ) -> str:
        band = f"in the band of SIL {figures['sil']:.0f}" if figures["sil"] else "below SIL 1"
        assumed = (
            "each test leaves it as good as new"
            if figures.get("test_renews") == 1
            else "a test does not renew it, so that its failures come at a steady rate"
        )
        return (
            f"A demand finds {name} dead with the chance {figures['unavailability']:.2g}, which is "
            f"{band}. This assumes that {assumed}."
        )

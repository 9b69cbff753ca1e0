"""Several causes of one asset's failure, each with its own law, cost and duration."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.modes import ModesLife
from maintopt.numerics import Floats
from maintopt.policies.layers import Layer
from maintopt.policies.policy import Curves, Events, Policy
from maintopt.policies.processes.renewals import Renewals
from maintopt.policies.processes.simulated import Simulated
from maintopt.policies.rates import Costs, Frequencies, MoreFrequencies, weighted

_RARE = 1e-6


@dataclass(frozen=True, kw_only=True)
class FailureModes(Layer):
    """Competing failure modes: Λ = Σ Λₘ.

    Mode m causes Nₘ = ∫ λₘ·R of the failures in a cycle if a failure renews the unit, and else
    Λₘ(T). In the rates of the policy beneath, Cf·N becomes Σ Cfₘ·Nₘ, and Tf·N becomes Σ Tfₘ·Nₘ.
    Its own frequencies are those of each mode's failures.
    """

    mode_costs: Floats
    """By unit and mode after the first, whose `failure_cost` is the asset's own."""
    mode_times: Floats
    """By unit and mode, with the first."""

    uses_own_life = False

    @property
    def own_frequencies(self) -> int:
        return int(self.mode_times.shape[1])

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        def failures_of(mode: int) -> Floats:
            return curves.own_curve(
                self, lambda own, life, age: _caused(own, life, age, mode), interval
            )

        by_mode = [failures_of(mode) for mode in range(self.own_frequencies)]
        down: Any = sum(map(weighted, self.mode_times.T, by_mode))
        jobs, in_service, cycle = self.cycle_with_modes(curves, interval, down)
        failures = sum(by_mode)
        return MoreFrequencies.of(
            jobs / cycle, failures / cycle, failures / in_service, *(n / cycle for n in by_mode)
        )

    def without_prevention(self, life: Life) -> Frequencies:
        assert isinstance(life, ModesLife)
        if self.renews_at_failure:
            shares = [life.failures_from(m, 1e30 * life.mean) for m in range(self.own_frequencies)]
            cycle = life.mean + sum(map(weighted, self.mode_times.T, shares))
            by_mode, failure_rate = [share / cycle for share in shares], 1 / life.mean
        else:
            by_mode, failure_rate = [m.final_hazard for m in life.modes], life.final_hazard
        return MoreFrequencies.of(np.zeros(len(life.mean)), sum(by_mode), failure_rate, *by_mode)

    def mode_cost_rates(self, frequencies: Frequencies, costs: Costs) -> Iterator[Floats]:
        """The cost of each mode's failures in a unit of time."""
        amounts = (costs.failure_cost, *self.mode_costs.T)
        by_mode: list[Floats] = [*frequencies][3 : 3 + len(amounts)]
        for cost, time, frequency in zip(amounts, self.mode_times.T, by_mode, strict=True):
            yield weighted(costs.count * (cost + weighted(time, costs.downtime_cost)), frequency)

    def cost_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        spend = self.beneath(FailureModes).spend_rate(frequencies, costs)
        return sum(self.mode_cost_rates(frequencies, costs), spend)

    def failure_downtime(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return costs.count * sum(map(weighted, self.mode_times.T, frequencies[3:]))

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        events = self.beneath(FailureModes).simulated(life, interval, costs)
        assert isinstance(events, Renewals)
        by_mode = np.column_stack([costs.failure_cost, self.mode_costs])
        return replace(events, failure_cost=by_mode, failure_time=self.mode_times)

    def events_until_job(self, life: Life, age: Floats, wait: Floats) -> Events:
        assert isinstance(life, ModesLife)
        events = self.beneath(FailureModes).events_until_job(life, age, wait)
        if not self.renews_at_failure:
            caused = (m.minimal_repairs(age + wait) - m.minimal_repairs(age) for m in life.modes)
            return events._replace(own=tuple(caused))
        # For a unit far past its life that difference is lost in rounding, but it fails so soon
        # that the hazards hardly change.
        rare, soon = life.survival(age) < _RARE, age + events.operating_time
        weights = np.stack(
            [
                np.where(
                    rare,
                    mode.hazard(soon),
                    life.failures_from(number, age + wait) - life.failures_from(number, age),
                )
                for number, mode in enumerate(life.modes)
            ]
        )
        by_mode = events.failures * np.nan_to_num(weights / weights.sum(axis=0))
        longer = sum(
            n * (time - self.mode_times[:, 0])
            for n, time in zip(by_mode, self.mode_times.T, strict=True)
        )
        return events._replace(calendar_time=events.calendar_time + longer, own=tuple(by_mode))

    def between_jobs(self, life: Life, age: Floats, wait: Floats, rate: Floats) -> Frequencies:
        assert isinstance(life, ModesLife)
        worn = np.fmin([self.failures_unrenewed(mode, age, wait) for mode in life.modes], 1e100)
        by_mode = rate * np.nan_to_num(worn / worn.sum(axis=0))
        return MoreFrequencies.of(np.zeros(len(rate)), rate, rate, *by_mode)

    def per_failure(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return sum(self.mode_cost_rates(frequencies, costs)) / frequencies.corrective


def _caused(policy: Policy, life: Life, age: Floats, mode: int) -> Floats:
    assert isinstance(life, ModesLife)
    if policy.renews_at_failure:
        return life.failures_from(mode, age)
    return life.modes[mode].cumulative_hazard(age)

"""Costs that count for less the later they fall."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from maintopt.lifetime import Life, discounted
from maintopt.numerics import Floats, annuity, exp
from maintopt.policies.failure_modes import FailureModes
from maintopt.policies.layers import Layer
from maintopt.policies.policy import Curves, Policy
from maintopt.policies.processes.renewals import Renewals
from maintopt.policies.processes.simulated import Simulated
from maintopt.policies.rates import Costs, Frequencies, MoreFrequencies, weighted

_STIELTJES_STEPS = np.linspace(0, 1, 1001)[:, None]


@dataclass(frozen=True, kw_only=True)
class Discounted(Layer):
    """The cost rate is the equivalent steady cost from new: δ times the present value (Fox, 1966).

        age:                    (Cp·P + Σ Cfₘ·Qₘ) / (∫₀ᵀ R·e^(−δt) + P·A(Tp) + Σ Qₘ·A(Tfₘ))
        minimal repair, block:  (Cp·e^(−δT) + Σ Cfₘ·∫₀ᵀ e^(−δt) dΛₘ) / A(T + Tp)

    | Symbol | Name |
    | --- | --- |
    | δ | `discount`, the continuous rate in the unit's running time |
    | A(t) | The `annuity` (1 − e^(−δt))/δ |
    | P, Qₘ | R(T)·e^(−δT), and ∫₀ᵀ λₘ·R·e^(−δt) for the failure mode m |
    | Λₘ | The cumulative hazard or, under block replacement, the renewal function |

    After the frequencies of the policy beneath come the discounted ones: of jobs, and of each
    mode's failures. Only the cost rate uses them.
    """

    discount: Floats

    uses_own_life = False

    @property
    def _plain(self) -> Policy:
        return self.beneath(Discounted)

    @property
    def _modes(self) -> int:
        return self._plain.own_frequencies or 1

    @property
    def _ends_at_failure(self) -> bool:
        """Whether a cycle does, as under age replacement."""
        return self.renews_at_failure and not self.uses_renewal_function

    @property
    def own_frequencies(self) -> int:
        return self._plain.own_frequencies + 1 + self._modes

    @property
    def has_cost_ratio(self) -> bool:
        return self._classes[0] is Discounted and self._plain.linear_rates

    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        plain = self._plain.frequencies(curves, interval)
        jobs = exp(-self.discount * interval)
        if self._ends_at_failure:
            jobs = jobs * (1 - curves.cdf(interval))
        return MoreFrequencies.of(*plain, *self._discounted(curves, interval, jobs))

    def without_prevention(self, life: Life) -> Frequencies:
        never, nothing = np.full(len(self.discount), np.inf), np.zeros(len(self.discount))
        plain = self._plain.without_prevention(life)
        return MoreFrequencies.of(*plain, *self._discounted(life, never, nothing))

    def _discounted(self, curves: Curves, interval: Floats, jobs: Floats) -> list[Floats]:
        """The discounted frequencies, given the discounted `jobs` of one cycle."""

        def own_curve(curve: Callable[[Life, Floats, Floats], Floats]) -> Floats:
            return curves.own_curve(
                self, lambda own, life, age: curve(life, own.discount, age), interval
            )

        count = discounted.renewals if self.renews_at_failure else discounted.minimal_repairs
        count = discounted.first_failures if self._ends_at_failure else count
        failures = [own_curve(partial(count, mode=mode)) for mode in range(self._modes)]
        if self._ends_at_failure:
            stops = map(weighted, self._discounted_stops, (jobs, *failures))
            cycle = sum(stops, own_curve(discounted.time_in_service))
        else:
            cycle = annuity(self.discount, interval + self._preventive_time)
        return [events / cycle for events in (jobs, *failures)]

    @property
    def _preventive_time(self) -> Floats:
        return vars(self)["preventive_time"]

    @property
    def _discounted_stops(self) -> list[Floats]:
        """A(Tp), then A(Tf) for each mode."""
        own = vars(self)
        by_mode = own["mode_times"].T if "mode_times" in own else [own["failure_time"]]
        return [annuity(self.discount, time) for time in (self._preventive_time, *by_mode)]

    def _as_paid(self, frequencies: Frequencies) -> Frequencies:
        """The discounted frequencies, in the places where the policy beneath looks for its own."""
        jobs, *by_mode = [*frequencies][-1 - self._modes :]
        return MoreFrequencies.of(jobs, sum(by_mode), frequencies.failure_rate, *by_mode)

    def cost_rate(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return self._plain.cost_rate(self._as_paid(frequencies), costs)

    def mode_cost_rates(self, frequencies: Frequencies, costs: Costs) -> Iterator[Floats]:
        assert isinstance(self._plain, FailureModes)
        return self._plain.mode_cost_rates(self._as_paid(frequencies), costs)

    def per_failure(self, frequencies: Frequencies, costs: Costs) -> Floats:
        return self._plain.per_failure(frequencies, costs)

    def simulated(self, life: Life, interval: Floats, costs: Costs) -> Simulated:
        events = self._plain.simulated(life, interval, costs)
        assert isinstance(events, Renewals)
        return replace(events, discount=self.discount)

    # The cross-checks.

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats | None:
        """The cost rate equals the marginal cost of waiting, which is less the interest on Cp."""
        if self.uses_renewal_function or self._modes > 1:
            return None
        *_, jobs, failures = self.frequencies(life, interval)
        cost, hazard, rate = ratio * jobs + failures, life.hazard(interval), self.discount
        if not self._ends_at_failure:
            return hazard - rate * ratio - cost * np.exp(-rate * self._preventive_time)
        job, repair = self._discounted_stops
        longer = 1 - (hazard + rate) * job + hazard * repair
        return hazard - (hazard + rate) * ratio - cost * longer

    def frequency_bounds(self, life: Life, interval: Floats) -> tuple[Floats, Floats]:
        """The least and greatest that the discounted frequency of failures can be.

        They are lower and upper Stieltjes sums of the undiscounted curves, so they share nothing
        with the quadrature.
        """
        ages = interval * _STIELTJES_STEPS
        worth = np.exp(-self.discount * ages)

        def sums(curve: Any) -> Floats:
            steps = np.diff(curve(ages[1:]), axis=0, prepend=0.0)
            return np.stack([(worth[1:] * steps).sum(axis=0), (worth[:-1] * steps).sum(axis=0)])

        if not self._ends_at_failure:
            count = life.renewal_function if self.renews_at_failure else life.cumulative_hazard
            low, high = sums(count) / annuity(self.discount, interval + self._preventive_time)
            return low, high
        failures, (job, *repairs) = sums(life.cdf), self._discounted_stops
        cycle = sums(life.restricted_mean) + job * worth[-1] * life.survival(interval)
        cycle += failures * np.stack([np.min(repairs, axis=0), np.max(repairs, axis=0)])
        return failures[0] / cycle[1], failures[1] / cycle[0]

    def discounted_failures(self, life: Life, interval: Floats) -> Floats:
        """The frequency that `frequency_bounds` encloses."""
        return self._as_paid(self.frequencies(life, interval)).corrective

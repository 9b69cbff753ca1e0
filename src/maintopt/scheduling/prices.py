"""The price of doing a job before or after its ideal date.

A *stretch* runs from today, a replacement or a repair up to the next job. Its price is a relative
value, as in an average-cost Markov decision process:

    price(a, t) = v(a, t) − v(a, t*),  where  v(a, t) = C(a, t) − g·L(a, t)

| Symbol | Name | Meaning |
| --- | --- | --- |
| a | `start` | The unit's age when the stretch begins |
| t, t* | `length`, `ideal` | The time until the job, and the ideal such time |
| C | | The expected cost, downtime, spend or failures in the stretch |
| L | | The expected time that it covers, which is below t if a failure can end it |
| g | `rate` | The long-run rate of that quantity at the optimal interval |

Each policy supplies what C and L are made of, through `Policy.events_until_job`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.policies import Costs, Process
from maintopt.problem.fleet import Fleet

TODAY, REPLACED, REPAIRED = range(3)
"""How a stretch begins."""


@dataclass(frozen=True)
class Cases:
    """Assets with one set of parameter values each, and the optimal interval for each."""

    table: AssetTable
    fleet: Fleet
    interval: Floats
    tie_break_weight: float
    """What a job counts for in the cost of an asset that has no costs."""

    @classmethod
    def of(cls, table: AssetTable, interval: Floats, tie_break_weight: float = 0.0) -> Self:
        return cls(table, Fleet.of(table), interval, tie_break_weight)

    @property
    def costs(self) -> Costs:
        return self.fleet.costs

    @cached_property
    def process(self) -> Process:
        return self.fleet.processes(self.interval)

    @cached_property
    def starts(self) -> Floats:
        """The age at which a stretch begins, by how it begins."""
        today = given_or(self.table["current_age"], 0.0)
        return np.stack([today, np.zeros(len(today)), np.asarray(self.process.repair_age)])

    @cached_property
    def virtual_age(self) -> Floats:
        return self.fleet.each(lambda group: group.policy.virtual_age)

    @cached_property
    def frequencies(self) -> Floats:
        return self.fleet.frequencies(self.interval)

    def rate(self, quantity: str) -> Floats:
        """The long-run rate at the optimal interval."""
        tie_break_weight = self.tie_break_weight * (~self.costs.priced & (quantity == "cost_rate"))
        return self.fleet.rate(quantity, self.frequencies) + tie_break_weight / self.interval

    @ignore_float_errors()
    def price(self, quantity: str, start: Floats, length: Floats, ideal: Floats) -> Floats:
        """The price of stretches from age `start` and last `length` instead of `ideal`."""
        jobs, failures, uptime, time = (
            moved - kept
            for moved, kept in zip(
                self.events(start, length), self.events(start, ideal), strict=True
            )
        )
        per_job, per_failure, per_count = weights = self._marginal_rates(quantity)
        covered = uptime if quantity == "failure_rate" else time
        rate = self.rate(quantity)
        if not self.fleet.linear_rates:
            # Only the part of the rate that the events drive depends on the dates.
            rate = rate - self.fleet.rate(quantity, self.frequencies)
            rate += (np.stack(weights) * self.frequencies).sum(axis=0)
        price = per_job * jobs + (per_failure + per_count) * failures
        return np.where(np.isinf(self.interval), 0.0, price - rate * covered)

    def _marginal_rates(self, quantity: str) -> tuple[Floats, ...]:
        """The derivative of a quantity by each frequency, at the optimal interval."""
        if self.fleet.linear_rates:
            return self.costs.weights(quantity)
        steps = 1e-6 * np.eye(3)[:, :, None] * self.frequencies.max(axis=0)
        here = self.fleet.rate(quantity, self.frequencies)
        moved = (self.fleet.rate(quantity, self.frequencies + step) for step in steps)
        return tuple((rate - here) / steps[0, 0] for rate in moved)

    @ignore_float_errors()
    def events(self, start: Floats, length: Floats) -> Floats:
        """The expected jobs, failures, operating time and whole time of stretches."""
        start, length = np.broadcast_arrays(start, length)
        found = np.empty((4, *length.shape))
        for group in self.fleet.groups:
            found[..., group.rows] = group.policy.events_until_job(
                group.life, start[..., group.rows], length[..., group.rows]
            )
        return found

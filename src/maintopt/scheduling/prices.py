"""The price of moving a job.

A *stretch* runs from today, a replacement or a repair up to the next job. Ending it at another time
than the ideal one changes the expected amount of a quantity, and the expected time that the stretch
covers. Its price is the first change, less the plan's long-run rate times the second.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.policies import Costs
from maintopt.problem.fleet import Fleet, Group

TODAY, REPLACED, REPAIRED = range(3)
"""How a stretch begins."""


@dataclass(frozen=True)
class Cases:
    """Assets with one set of parameter values each, and the plan's interval for each."""

    table: AssetTable
    fleet: Fleet
    costs: Costs
    interval: Floats
    tie_break_weight: float
    """What a job counts for in the cost of an asset that has no costs."""

    @classmethod
    def of(cls, table: AssetTable, interval: Floats, tie_break_weight: float = 0.0) -> Self:
        fleet = Fleet.of(table)
        return cls(table, fleet, fleet.costs, interval, tie_break_weight)

    @cached_property
    def starts(self) -> Floats:
        """The age at which a stretch begins, by how it begins."""
        table, depth = self.table, np.asarray(self.fleet.processes(self.interval).repair_age)
        return np.stack([given_or(table["current_age"], 0.0), np.zeros(len(depth)), depth])

    @cached_property
    def virtual_age(self) -> Floats:
        return self.fleet.each(lambda group: group.policy.virtual_age)

    @cached_property
    def frequencies(self) -> Floats:
        return self.fleet.frequencies(self.interval)

    def rate(self, quantity: str) -> Floats:
        """The long-run rate at the plan's interval."""
        tie_break_weight = self.tie_break_weight * (~self.costs.priced & (quantity == "cost_rate"))
        return self.fleet.rate(quantity, self.frequencies) + tie_break_weight / self.interval

    @ignore_float_errors()
    def price(self, quantity: str, start: Floats, length: Floats, ideal: Floats) -> Floats:
        """Of stretches that begin at the age `start`, and have `length` in place of `ideal`."""
        stops, failures, uptime, time = (
            moved - kept
            for moved, kept in zip(
                self.events(start, length), self.events(start, ideal), strict=True
            )
        )
        per_stop, per_failure, per_count = weights = self._marginal_rates(quantity)
        covered = uptime if quantity == "failure_rate" else time
        rate = self.rate(quantity)
        if not self.fleet.linear_rates:
            # Only the part of the rate that the events drive depends on the dates.
            rate = rate - self.fleet.rate(quantity, self.frequencies)
            rate += (np.stack(weights) * self.frequencies).sum(axis=0)
        price = per_stop * stops + (per_failure + per_count) * failures
        return np.where(np.isinf(self.interval), 0.0, price - rate * covered)

    def _marginal_rates(self, quantity: str) -> tuple[Floats, ...]:
        """The derivative of a quantity by each frequency, at the plan's interval."""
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


@ignore_float_errors()
def failures_by(group: Group, age: Floats) -> Floats:
    """The expected failures up to this time since the unit was new, if no job intervenes."""
    return group.policy.failures_by(group.life, age)  # TRANSITIONAL


survival_from = Life.conditional_survival  # TRANSITIONAL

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
from maintopt.policies.age import AgeReplacement
from maintopt.policies.fixed_schedule import FixedSchedule
from maintopt.problem.costs import Costs, weigh
from maintopt.problem.fleet import Fleet, Group

TODAY, REPLACED, REPAIRED = range(3)
"""How a stretch begins."""
_CERTAIN_FAILURE = 1e30
_LEAST_SURVIVAL = 1e-5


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
        return cls(table, fleet, Costs.of(table, fleet), interval, tie_break_weight)

    @cached_property
    def starts(self) -> Floats:
        """The age at which a stretch begins, by how it begins."""
        table = self.table
        by_depth = np.where(np.isinf(self.interval), 0, self.interval - table["repair_interval"])
        depth = given_or(np.fmax(table["repair_age"], by_depth), 0.0)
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
        return (
            weigh(self.costs.weights(quantity), self.frequencies) + tie_break_weight / self.interval
        )

    @ignore_float_errors()
    def price(self, quantity: str, start: Floats, length: Floats, ideal: Floats) -> Floats:
        """Of stretches that begin at the age `start`, and have `length` in place of `ideal`."""
        stops, failures, uptime, time = (
            moved - kept
            for moved, kept in zip(
                self.events(start, length), self.events(start, ideal), strict=True
            )
        )
        per_stop, per_failure, per_count = self.costs.weights(quantity)
        covered = uptime if quantity == "failure_rate" else time
        price = per_stop * stops + (per_failure + per_count) * failures
        return np.where(np.isinf(self.interval), 0.0, price - self.rate(quantity) * covered)

    def events(self, start: Floats, length: Floats) -> Floats:
        """The expected jobs, failures, operating time and whole time of stretches."""
        start, length = np.broadcast_arrays(start, length)
        found = np.empty((4, *length.shape))
        for group in self.fleet.groups:
            found[..., group.rows] = _events(group, start[..., group.rows], length[..., group.rows])
        return found


@ignore_float_errors()
def failures_by(group: Group, age: Floats) -> Floats:
    """The expected failures up to this time since the unit was new, if no job intervenes."""
    life = group.life
    if isinstance(group.policy, FixedSchedule):
        return np.where(age > 0, age * life.cdf(age) / life.restricted_mean(age), 0.0)
    if group.policy.renews_at_failure:
        return life.renewal_function(age)
    return np.fmin(life.cumulative_hazard(age), _CERTAIN_FAILURE)


@ignore_float_errors()
def survival_from(life: Life, start: Floats, length: Floats) -> Floats:
    """The chance that a unit aged `start` lasts so much longer."""
    worn = life.cumulative_hazard(start + length) - life.cumulative_hazard(start)
    return np.exp(-np.where(length > 0, np.fmin(worn, np.inf), 0.0))


def _events(group: Group, start: Floats, length: Floats) -> Floats:
    """`Cases.events` for one group, leaving out what no date can change."""
    policy, life = group.policy, group.life
    if not isinstance(policy, AgeReplacement):
        failures = failures_by(group, start + length) - failures_by(group, start)
        return np.stack([np.ones(length.shape), failures, length, length])
    survived, uptime = survival_from(life, start, length), _uptime_from(life, start, length)
    down = policy.preventive_time * survived + policy.failure_time * (1 - survived)
    return np.stack([survived, 1 - survived, uptime, uptime + down])


def _uptime_from(life: Life, start: Floats, length: Floats) -> Floats:
    alive = life.survival(start)
    uptime = (life.restricted_mean(start + length) - life.restricted_mean(start)) / alive
    rare = alive < _LEAST_SURVIVAL
    if len(old := np.flatnonzero(rare.reshape(-1, rare.shape[-1]).any(axis=0))):
        # That difference is lost in rounding, so integrate, on nodes that crowd towards today.
        life, start, length = life.take(old), start[..., old], length[..., old]
        nodes, weights = np.polynomial.legendre.leggauss(64)
        total = sum(
            2 * weight * share**3 * length * survival_from(life, start, length * share**4)
            for share, weight in zip((nodes + 1) / 2, weights, strict=True)
        )
        uptime[..., old] = np.where(rare[..., old], total, uptime[..., old])
    return uptime

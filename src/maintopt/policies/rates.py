"""The records in which a policy states how often it acts, what that costs, and what it comes to."""

from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, Self, cast

import numpy as np

from maintopt.lifetime.distribution import Keys, given_or
from maintopt.numerics import Flags, Floats, constant

COST_KEYS = ("preventive_cost", "failure_cost", "repair_cost")


class Frequencies(NamedTuple):
    """The long-run events of one unit.

    Attributes:
        preventive: Preventive jobs in a unit of calendar time.
        corrective: Failures in a unit of calendar time.
        failure_rate: θ, the failures in a unit of operating time.
    """

    preventive: Floats
    corrective: Floats
    failure_rate: Floats


class MoreFrequencies(tuple[Floats, ...]):
    """`Frequencies`, followed by some that are a policy's own."""

    __slots__ = ()
    preventive, corrective, failure_rate = (property(itemgetter(place)) for place in range(3))

    @classmethod
    def of(cls, *frequencies: Any) -> Frequencies:
        return cast("Frequencies", cls(frequencies))


class Rates(NamedTuple):
    """The long-run rates of some assets, each for its whole `count`."""

    cost_rate: Floats
    downtime: Floats
    failure_rate: Floats
    spend_rate: Floats


QUANTITIES = Rates._fields


@dataclass(frozen=True)
class Costs:
    """What each event costs in money and time: one entry for each asset, and 0 for an absent key.

    In a Pyomo model the amounts of money are arrays of parameters or expressions.
    """

    preventive_cost: Floats
    failure_cost: Floats
    repair_cost: Floats
    preventive_time: Floats
    failure_time: Floats
    downtime_cost: Floats
    count: Floats
    repair_share: Floats
    """The share of the preventive jobs that cost `repair_cost` instead of `preventive_cost`."""
    priced: Flags
    """Whether the asset has costs at all."""
    mission_time: Floats
    """The plan's, over which a redundant group's failure rate is taken; 0 if it has none."""
    use_share: Floats
    """The asset's running time in a unit of the plan's. A policy's rates are in running time."""

    @classmethod
    def from_keys(
        cls,
        keys: Keys,
        repair_share: Floats,
        mission_time: float | None = None,
        use_share: Floats | float = 1.0,
    ) -> Self:
        amounts = (*COST_KEYS, "preventive_time", "failure_time", "downtime_cost")
        return cls(
            **{key: given_or(keys[key], 0.0) for key in amounts},
            count=given_or(keys["count"], 1.0),
            repair_share=repair_share,
            priced=~np.isnan(keys["failure_cost"]) | ~np.isnan(keys["inspection_cost"]),
            mission_time=constant(mission_time or 0.0, len(repair_share)),
            use_share=np.broadcast_to(use_share, len(repair_share)),
        )

    @cached_property
    def _full_time(self) -> bool:
        return bool((self.use_share == 1).all())

    def in_plan_time(self, rate: Floats) -> Floats:
        """A rate in each asset's running time, as one in the plan's time."""
        return rate if self._full_time else self.use_share * rate

    @cached_property
    def per_job(self) -> Floats:
        """The cost of one job on every unit of the asset, with the time that it loses."""
        job = (1 - self.repair_share) * self.preventive_cost + self.repair_share * self.repair_cost
        return self.count * (job + self.downtime_cost * self.preventive_time)

    @cached_property
    def per_failure(self) -> Floats:
        """The cost of one failure of every unit of the asset, with the time that it loses."""
        return self.count * (self.failure_cost + self.downtime_cost * self.failure_time)

    def weights(self, quantity: str) -> Frequencies:
        """The coefficient of each frequency in a fleet's rate, under `linear_rates`."""
        return Frequencies(*map(self.in_plan_time, self._running_weights(quantity)))

    def _running_weights(self, quantity: str) -> Frequencies:
        nothing = np.zeros(len(self.count))
        if quantity == "failure_rate":
            return Frequencies(nothing, nothing, self.count)
        if quantity == "downtime":
            times = self.count * self.preventive_time, self.count * self.failure_time
            return Frequencies(*times, nothing)
        corrective = nothing if quantity == "spend_rate" else self.per_failure
        return Frequencies(self.per_job, corrective, nothing)


def weighted(weight: Floats, frequency: Floats) -> Floats:
    """weight × frequency, which is 0 for a weight of 0 even where the frequency is infinite.

    In a Pyomo model this also leaves out the terms that do not count.
    """
    if weight.dtype != object and frequency.dtype != object:
        return weight * frequency if weight.all() else np.where(weight, weight * frequency, 0.0)
    used = np.array([not isinstance(w, int | float) or w != 0 for w in weight.tolist()], bool)
    product = np.zeros(len(weight), dtype=object)
    product[used] = weight[used] * frequency[used]
    return product

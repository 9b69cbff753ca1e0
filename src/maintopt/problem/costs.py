"""What each action costs in money and time, which turns frequencies into rates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import HUGE, Fleet

QUANTITIES = ("cost_rate", "downtime", "failure_rate", "spend_rate")
COST_KEYS = ("preventive_cost", "failure_cost", "repair_cost")


@dataclass(frozen=True)
class Costs:
    """One entry a row. In the NLP, the three costs may be arrays of Pyomo expressions."""

    preventive_cost: Floats
    failure_cost: Floats
    repair_cost: Floats
    preventive_time: Floats
    failure_time: Floats
    downtime_cost: Floats
    count: Floats
    repair_share: Floats
    priced: Flags
    """Whether the row has costs at all."""

    @classmethod
    def of(cls, table: AssetTable, fleet: Fleet) -> Self:
        keys = (*COST_KEYS, "preventive_time", "failure_time", "downtime_cost")
        return cls(
            **{key: given_or(table[key], 0.0) for key in keys},
            count=given_or(table["count"], 1.0),
            repair_share=fleet.each(lambda group: group.policy.repair_share),
            priced=~np.isnan(table["failure_cost"]),
        )

    def weights(self, quantity: str) -> Floats:
        """The three rows by which `Frequencies` are multiplied, and summed, to give a quantity."""
        nothing = np.zeros(len(self.count))
        if quantity == "failure_rate":
            return np.stack([nothing, nothing, self.count])
        if quantity == "downtime":
            return self.count * np.stack([self.preventive_time, self.failure_time, nothing])
        stop = (1 - self.repair_share) * self.preventive_cost + self.repair_share * self.repair_cost
        preventive = stop + self.downtime_cost * self.preventive_time
        failure = self.failure_cost + self.downtime_cost * self.failure_time
        corrective = nothing if quantity == "spend_rate" else failure
        return np.stack([self.count * preventive, self.count * corrective, nothing])


def weigh(weights: Floats, frequencies: Floats) -> Floats:
    """The rate with these `Costs.weights`."""
    total = np.zeros(frequencies.shape[1:])
    for weight, frequency in zip(weights, frequencies, strict=True):
        if weight.any():
            total += weight * frequency
    return total


@ignore_float_errors()
def rate_of(table: AssetTable, quantity: str, interval: Floats) -> Floats:
    """One quantity for each row of a table, at its interval."""
    fleet = Fleet.of(table)
    rate = weigh(Costs.of(table, fleet).weights(quantity), fleet.frequencies(interval))
    return np.minimum(rate, HUGE)

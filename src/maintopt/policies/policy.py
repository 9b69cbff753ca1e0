"""What every policy provides: how often it acts, as arithmetic on four curves.

The same lines run on arrays of numbers and on arrays of Pyomo expressions; only the curves differ.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Flags, Floats

DURATION_KEYS = ("preventive_time", "failure_time", "downtime_cost")


class Curves(Protocol):
    """F, U, Λ and H. A `Life` gives them exactly, and the NLP as algebra."""

    def cdf(self, age: Floats) -> Floats: ...
    def restricted_mean(self, age: Floats) -> Floats: ...
    def cumulative_hazard(self, age: Floats) -> Floats: ...
    def renewal_function(self, age: Floats) -> Floats: ...


class Frequencies(NamedTuple):
    """Long-run events for one unit. Every cost and downtime is linear in the first two."""

    preventive: Floats
    """Preventive actions in a unit of calendar time."""
    corrective: Floats
    """Failures in a unit of calendar time."""
    failure_rate: Floats
    """θ: failures in a unit of operating time."""


@dataclass(frozen=True)
class Policy(ABC):
    """A policy for many units: each field is an array with one entry a unit."""

    own_keys: ClassVar[tuple[str, ...]] = DURATION_KEYS
    """The plan keys that it uses and some other policy does not."""
    renews_at_failure: ClassVar[bool] = True
    """Whether a failure brings a new unit, or a repair that leaves the hazard as it was."""
    uses_renewal_function: ClassVar[bool] = False
    """Whether its cost curve may dip again before each multiple of the mean life."""
    unimodal: ClassVar[bool] = False
    """Whether it has a `failure_margin`, which proves that a rising hazard gives one dip."""

    @classmethod
    def from_keys(cls, keys: Mapping[str, Floats]) -> Self:
        """Build it from plan keys, which are NaN where absent."""
        return cls(*(given_or(keys[f.name], 0.0) for f in fields(cls)))

    @abstractmethod
    def frequencies(self, curves: Curves, interval: Floats) -> Frequencies:
        """How often it acts at a finite interval."""

    def without_prevention(self, life: Life) -> Frequencies:
        """The limit of `frequencies` as the interval grows: running to failure."""
        rate = 1 / life.mean if self.renews_at_failure else life.final_hazard
        return Frequencies(np.zeros_like(rate), rate, rate)

    def failure_margin(self, preventive: Floats, failure: Floats, rate: Floats | float) -> Floats:
        """k, where a `rate` of these weights has slope preventive frequency × (k·λ − rate)."""
        return failure

    @property
    def instant(self) -> Flags | bool:
        """Whether its frequencies take no account of durations."""
        return True

    @property
    def virtual_age(self) -> Floats | float:
        """The greatest age that a unit reaches, less the interval."""
        return 0.0

    @property
    def repair_share(self) -> Floats | float:
        """The share of preventive actions that cost `repair_cost` instead of `preventive_cost`."""
        return 0.0

    @property
    def shortest(self) -> Floats | float:
        """The least interval that has a meaning."""
        return 0.0

    def longest(self, life: Life) -> Floats | float:
        """The greatest interval that has a meaning."""
        return np.inf if self.renews_at_failure else life.oldest * (1 - 1e-9) - self.virtual_age

    def first_order_condition(self, life: Life, ratio: Floats, interval: Floats) -> Floats | None:
        """The first-order condition: zero at an optimum, with the sign of the objective's slope.

        `ratio` is the weight of a preventive action in the objective over that of a failure. It
        uses the hazard, which `frequencies` does not, so it checks an answer independently.
        """
        return None

"""What the simulation asks of a policy's events."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from maintopt.lifetime import Life
from maintopt.numerics import Flags, Floats, Ints

MOST_EVENTS = 5000
"""An asset is left out if one cycle or history is expected to have more events than this."""
MOST_STEPS = 4 * MOST_EVENTS
JUST_BEFORE = 1 - 1e-12
"""An event on the horizon itself is outside it."""


class Tally(NamedTuple):
    """The totals of each cycle or history: cost, time down and up, and number of failures."""

    cost: Floats
    down: Floats
    up: Floats
    failures: Floats
    unfinished: Floats
    """1 where it had too many events to follow to its end."""

    @classmethod
    def empty(cls, size: int) -> Self:
        return cls(*np.zeros((5, size)))


class Effect(NamedTuple):
    """The most that one failure adds to a tally, for which a confidence interval leaves room."""

    cost: Floats
    time: Floats
    stoppages: float = 1.0
    """0 if it is hidden, and so no part of the failure rate."""
    ends_cycle: Flags | bool = False


class Units(Protocol):
    """Units in service, which a group stops and starts. Times are each unit's own running time."""

    fails_at: Floats
    due_at: Floats

    def fail(self, rows: Ints, now: Floats, cause: Ints) -> tuple[Floats, Floats]:
        """Mend these units, which failed as the units `cause` did. Return cost and duration."""

    def survive(self, rows: Ints, now: Floats) -> None:
        """Let these units run on past the failure that was drawn for them."""

    def maintain(self, rows: Ints, now: Floats) -> tuple[Floats, Floats]:
        """Do the planned job on these units. Return its cost and duration."""


@dataclass(frozen=True, kw_only=True)
class Simulated(ABC):
    """The events of some assets, with one entry for each in every field.

    The numbers of events and the times here are rough. They only share out the work. A
    `failure_rate` that is passed in is the predicted one of a single unit.
    """

    copies: Floats
    """How many independent copies of what is followed make up the asset."""
    fixed_cost: Floats
    """For one copy, in a unit of time."""
    downtime_cost: Floats

    caveat: ClassVar[str] = ""
    """What to know before comparing it with its formula, with `{}` for the assets' names."""

    def take(self, rows: Ints) -> Self:
        parts = ((field.name, getattr(self, field.name)) for field in fields(self))
        return replace(
            self, **{k: v[rows] if isinstance(v, np.ndarray) else v.take(rows) for k, v in parts}
        )

    @abstractmethod
    def follow(self, random: np.random.Generator, horizon: Floats | None = None) -> Tally:
        """Follow each from new up to its `horizon` or, without one, through one cycle.

        Cycles are independent, and a long-run rate is their mean amount over their mean length.
        The tally leaves out the `fixed_cost`.
        """

    @property
    @abstractmethod
    def exact(self) -> Flags:
        """Whether the policy's cost, downtime and failure rate, in three rows, are exact for it."""

    @property
    @abstractmethod
    def effect(self) -> Effect: ...

    @property
    @abstractmethod
    def typical_time(self) -> Floats:
        """The interval, or the mean life if that is shorter."""

    @abstractmethod
    def cycle_events(self, failure_rate: Floats) -> Floats:
        """The events in one cycle."""

    @abstractmethod
    def history_events(self, failure_rate: Floats, horizon: float | Floats) -> Floats:
        """The events from new up to the horizon."""

    def paid_time(self, cycle: Floats, owner: Ints) -> Floats:
        """The time over which the cost of each `owner`'s cycle is spread, discounted if that is."""
        return cycle

    @property
    def never_renewed(self) -> Flags | bool:
        """Whether it has no cycles."""
        return False

    @property
    def cycle_worth(self) -> Floats | float:
        """How many plain cycles of one unit its own cycle stands for."""
        return 1.0

    @property
    def own_formula(self) -> Flags | bool:
        """Whether its policy works out a rate in a way that these events know nothing of."""
        return False


@dataclass(frozen=True, kw_only=True)
class SimulatedUnit(Simulated):
    """The events of a single unit, which may also serve in a redundant group."""

    @abstractmethod
    def in_service(self, random: np.random.Generator, under_way: Flags) -> Units:
        """The units as new or, if `under_way`, each at a random point of its cycle."""

    @property
    @abstractmethod
    def settling_time(self) -> Floats:
        """The running time in which a unit forgets its state."""

    @property
    @abstractmethod
    def instant(self) -> Flags:
        """Whether no job or repair takes any time."""


def is_memoryless(life: Life) -> Flags:
    """Whether the hazard is constant, so that a working unit is as good as new."""
    hazard = life.hazard(np.array([[0.0], [0.1], [1.0], [10.0]]) * life.wear.mean)
    return np.logical_and.reduce(np.isclose(hazard, life.final_hazard, rtol=1e-12, atol=0))


def draw_steady_wait(life: Life, random: np.random.Generator) -> Floats:
    """The time from a random moment to the next of a long run of renewals, by bisection."""
    target = random.random(len(life.mean)) * life.mean
    wait, factor = life.mean, 1e8
    for _ in range(24):
        factor **= 0.5
        wait = np.where(life.restricted_mean(wait) < target, wait * factor, wait / factor)
    return wait


def draw_common_cause(
    share: Floats, exposed: Ints, random: np.random.Generator
) -> tuple[Flags, Flags]:
    """Whether each failure that was drawn takes its own unit alone, and whether it takes them all.

    This is the beta-factor model by thinning. Each of the `exposed` units is struck by the common
    failures of all, so most of those that are drawn must pass without effect.
    """
    chance = random.random(len(share))
    return chance >= share, chance < share / exposed

"""The choice of one path for each asset, as the relaxation, the heuristic and the MILP see it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.evaluator import LIMIT_TOLERANCE, Plane
from maintopt.scheduling.network import Network

HOURS_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Work:
    """What jobs take, and what there is. A *path* is the arcs that all the assets take."""

    network: Network
    hours: Floats
    """Of one job on each asset."""
    crew: Floats
    closed: Flags
    group: Ints
    """Of each asset. Group 0 has no set-up."""
    setup_cost: Floats
    """By group."""

    @cached_property
    def arc_hours(self) -> Floats:
        return self.hours[self.network.asset] * self.network.job

    @cached_property
    def in_blackout(self) -> Flags:
        return np.append(self.closed, False)[self.network.period]

    @cached_property
    def by_asset(self) -> list[tuple[Ints, Network]]:
        """Each asset's arcs, and those as a network of their own."""
        order = np.argsort(self.network.asset, kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(self.network.asset))[:-1])
        return [(arcs, self.network.take(arcs)) for arcs in parts]

    def load(self, path: Ints) -> Floats:
        periods = len(self.crew)
        return np.bincount(self.network.period[path], self.arc_hours[path], periods + 1)[:-1]

    def overtime(self, path: Ints) -> Floats:
        over = self.load(path) - self.crew
        return np.where(over > HOURS_TOLERANCE, over, 0.0)

    def stops(self, path: Ints) -> Floats:
        """By group and period, the horizon included, the jobs that share a set-up."""
        path = path[self.network.stops[path]]
        stops = np.zeros((len(self.setup_cost), len(self.crew) + 1))
        np.add.at(stops, (self.group[self.network.asset[path]], self.network.period[path]), 1.0)
        return stops

    def setups(self, path: Ints) -> Floats:
        """The money spent on set-ups in each period, and at the horizon."""
        return self.setup_cost @ (self.stops(path) > 0)


@dataclass
class SchedulingProblem:
    """Minimise the highest of `planes`, with each of `limits` at most zero.

    Both lists grow as calendars are offered, so the linear model is always a relaxation.
    """

    work: Work
    allowed: Flags
    objective: Callable[[Ints, float], tuple[float, Plane]]
    excess: Callable[[Ints, float], list[Plane]]
    limits: list[Plane]
    overtime: bool = False
    """Whether the crew may work overtime, whose hours then add to the objective."""
    planes: list[Plane] = field(default_factory=list)
    best: Ints | None = None
    value: float = np.inf
    bound: float = 0.0

    @property
    def gap(self) -> float:
        if self.best is None:
            return 1.0
        return max(0.0, 1 - self.bound / self.value) if self.value > 0 else 0.0

    def offer(self, path: Ints) -> bool:
        """Judge a calendar, and keep it if it is the best. Say whether that taught anything."""
        work, known = self.work, len(self.planes) + len(self.limits)
        setups, over = float(work.setups(path).sum()), float(work.overtime(path).sum())
        value, plane = self.objective(path, setups)
        if all(old.at(path, setups) < value - 1e-9 * abs(value) for old in self.planes):
            self.planes.append(plane)
        holds = all(limit.at(path, setups) <= LIMIT_TOLERANCE for limit in self.limits)
        for limit in self.excess(path, setups):
            if (excess := limit.at(path, setups)) > LIMIT_TOLERANCE:
                holds = False
                if all(abs(old.at(path, setups) - excess) > 1e-10 for old in self.limits):
                    self.limits.append(limit)
        holds = holds and bool(self.allowed[path].all()) and (self.overtime or not over)
        if holds and value + over < self.value:
            self.best, self.value = path, value + over
        return len(self.planes) + len(self.limits) > known

"""The events of a group of unlike units, each under a policy of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.policies.processes.simulated import Effect, SimulatedUnit, Units
from maintopt.policies.processes.standby import Standby


@dataclass(frozen=True)
class _Members:
    """The members of copies of one group, with the predicted failure rate of each."""

    units: tuple[SimulatedUnit, ...]
    failure_rates: Floats

    def take(self, rows: Ints) -> Self:
        return type(self)(tuple(unit.take(rows) for unit in self.units), self.failure_rates)


@dataclass(frozen=True, kw_only=True)
class UnlikeUnits(Standby):
    """Copies of one group, all of whose members run. Its `unit` is the slowest to settle."""

    members: _Members

    @classmethod
    def of_members(
        cls, units: list[SimulatedUnit], failure_rates: Floats, needed: int, downtime_cost: float
    ) -> Self:
        size = np.array([float(len(units))])
        return cls(
            copies=np.ones(1),
            fixed_cost=np.zeros(1),
            downtime_cost=np.array([downtime_cost]),
            unit=max(units, key=lambda unit: float(unit.settling_time[0])),
            size=size,
            needed=np.array([float(needed)]),
            running=size,
            common_cause=np.zeros(1),
            members=_Members(tuple(units), failure_rates),
        )

    @property
    def exact(self) -> Flags:
        apart = np.logical_and.reduce([unit.exact & unit.instant for unit in self.members.units])
        return np.stack([apart[0], apart[1], apart[2] & (self.needed == self.size)])

    @property
    def effect(self) -> Effect:
        costs, times = zip(*(unit.effect[:2] for unit in self.members.units), strict=True)
        return Effect(np.max(costs, axis=0), np.max(times, axis=0))

    @property
    def never_renewed(self) -> Flags | bool:
        return any(np.any(unit.never_renewed) for unit in self.members.units)

    @property
    def own_formula(self) -> Flags | bool:
        return any(np.any(unit.own_formula) for unit in self.members.units)

    def history_events(self, failure_rate: Floats, horizon: float | Floats) -> Floats:
        pairs = zip(self.members.units, self.members.failure_rates[:, None], strict=True)
        return np.sum([unit.history_events(rate, horizon) for unit, rate in pairs], axis=0)

    def _in_service(self, random: np.random.Generator, under_way: Flags) -> Units:
        pairs = zip(self.members.units, under_way, strict=True)
        return _SideBySide([unit.in_service(random, own) for unit, own in pairs])


class _SideBySide:
    """`Units` of several kinds, numbered member after member."""

    def __init__(self, parts: list[Units]) -> None:
        self._parts, self._each = parts, len(parts[0].fails_at)
        self.fails_at = np.concatenate([part.fails_at for part in parts])
        self.due_at = np.concatenate([part.due_at for part in parts])

    def fail(self, rows: Ints, now: Floats, cause: Ints) -> tuple[Floats, Floats]:
        return self._stopped(rows, now, failed=True)

    def maintain(self, rows: Ints, now: Floats) -> tuple[Floats, Floats]:
        return self._stopped(rows, now, failed=False)

    def survive(self, rows: Ints, now: Floats) -> None:
        raise AssertionError("Only a common cause lets a unit pass its failure.")

    def _stopped(self, rows: Ints, now: Floats, failed: bool) -> tuple[Floats, Floats]:
        found, (member, copy) = np.empty((2, len(rows))), np.divmod(rows, self._each)
        for number, part in enumerate(self._parts):
            if len(some := np.flatnonzero(member == number)):
                own, at = copy[some], now[some]
                found[:, some] = part.fail(own, at, own) if failed else part.maintain(own, at)
                self.fails_at[rows[some]] = part.fails_at[own]
                self.due_at[rows[some]] = part.due_at[own]
        return found[0], found[1]

"""Groups of unlike assets, whose downtime and reliability take the place of their members' own.

    pⱼ(t)        = (1 − u_f,ⱼ)·e^(−θⱼ·t)
    W(t)         = (1 − Σu_p,ⱼ)·P(at least k of all work) + Σ u_p,ⱼ·P(at least k of the others work)
    downtime     = 1 − W(0)
    failure rate = −ln(W(t) / W(0)) / t
    cost rate    = the members' own + d·downtime

| Symbol | Name |
| --- | --- |
| k, d | The group's `units_needed` and `downtime_cost` |
| θⱼ | The failure rate of member j |
| u_p,ⱼ, u_f,ⱼ | Its downtime for planned work (one member at a time), and after failures |
| t | The `mission_time`. With none, the failure rate is its limit as t goes to 0 |

The members have their cases in common: the i-th case of each belongs to the same scenarios. What
the group adds is counted with its first member. The same lines run on numbers and on expressions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from maintopt.numerics import Floats, Ints, log_of_complement, one_minus_exp, take_rows
from maintopt.plan import Plan
from maintopt.problem.fleet import HUGE, Fleet


class Member(NamedTuple):
    """What a group needs to know of one member."""

    planned: Floats
    failed: Floats
    failure_rate: Floats

    @classmethod
    def of(cls, fleet: Fleet, frequencies: Floats) -> Self:
        """For each row of a fleet."""
        parts = np.zeros((2, *frequencies.shape[1:]), dtype=frequencies.dtype)
        for group in fleet.groups:
            own = group.own(frequencies[..., group.rows]), take_rows(fleet.costs, group.rows)
            parts[0][..., group.rows] = group.policy.planned_downtime(*own)
            parts[1][..., group.rows] = group.policy.failure_downtime(*own)
        # The formulas of some policies go on past a unit that is always down.
        failed = parts[1] if parts.dtype == object else np.minimum(parts[1], 1.0)
        return cls(parts[0], failed, frequencies[2])


@dataclass(frozen=True)
class UnlikeGroup:
    name: str
    members: Ints
    """Rows of the problem, in rising order."""
    needed: int
    downtime_cost: float
    use_share: float = 1.0
    """That of its members, which all have the same."""

    def rate(self, quantity: str, members: Sequence[Member], mission_time: Floats) -> Any:
        """What the group adds to a quantity. It is huge where planned work leaves no time."""
        if quantity == "spend_rate":
            return 0.0
        planned: Any = sum(member.planned for member in members)
        down = self._stopped(members, [member.failed for member in members])
        if quantity != "failure_rate":
            found = down if quantity == "downtime" else self.downtime_cost * down
        elif mission_time.dtype != object and not mission_time.any():
            found = self._stopping_rate(members) / (1 - down)
        else:
            later = [
                m.failed + (1 - m.failed) * one_minus_exp(m.failure_rate * mission_time)
                for m in members
            ]
            stopped = self._stopped(members, later)
            found = (log_of_complement(down) - log_of_complement(stopped)) / mission_time
        found = self.use_share * found
        if found.dtype == object:
            return found
        return np.where(planned > 1, HUGE, np.fmin(found, HUGE))

    def _stopped(self, members: Sequence[Member], failed: list[Floats]) -> Any:
        """1 − W, from the chance that each member has failed."""
        return _over_planned_work(members, lambda some: sum(self._working(failed, some)))

    def _stopping_rate(self, members: Sequence[Member]) -> Any:
        """−dW/dt at 0: a member fails while just enough others work."""
        failed = [member.failed for member in members]

        def among(some: list[int]) -> Any:
            return sum(
                members[one].failure_rate
                * (1 - failed[one])
                * self._working(failed, [other for other in some if other != one])[-1]
                for one in some
            )

        return _over_planned_work(members, among)

    def _working(self, failed: list[Floats], some: list[int]) -> list[Any]:
        """The chances that exactly 0, 1, ... k − 1 of `some` members work."""
        chances: list[Any] = [1] + [0] * (self.needed - 1)
        for one in some:
            fewer = [0, *chances[:-1]]
            chances = [
                same * failed[one] + less * (1 - failed[one])
                for same, less in zip(chances, fewer, strict=True)
            ]
        return chances


def _over_planned_work(members: Sequence[Member], chance: Any) -> Any:
    """The mean of `chance(members in service)` over the time, as each is taken out in turn."""
    every = list(range(len(members)))
    total = (1 - sum(member.planned for member in members)) * chance(every)
    for out, member in enumerate(members):
        total = total + member.planned * chance([one for one in every if one != out])
    return total


def groups_of(plan: Plan) -> tuple[UnlikeGroup, ...]:
    rows = {name: row for row, name in enumerate(plan.table.names)} if plan.groups else {}
    return tuple(
        UnlikeGroup(
            group.name,
            np.sort([rows[name] for name in group.members]),
            int(group.units_needed),
            float(group.downtime_cost),
            float(plan.table.use_share[rows[group.members[0]]]),
        )
        for group in plan.groups
    )


def among(groups: tuple[UnlikeGroup, ...], rows: Ints) -> tuple[UnlikeGroup, ...]:
    """The groups that have all their members in these rising `rows`, numbered anew."""
    whole = (group for group in groups if np.isin(group.members, rows).all())
    return tuple(replace(group, members=np.searchsorted(rows, group.members)) for group in whole)


def first_members(groups: tuple[UnlikeGroup, ...], size: int) -> Ints:
    """For each row, the first member of its group, or the row itself."""
    first = np.arange(size)
    for group in groups:
        first[group.members] = group.members[0]
    return first


def with_groups(
    groups: tuple[UnlikeGroup, ...],
    quantity: str,
    rates: Floats,
    fleet: Fleet,
    owner: Ints,
    frequencies: Floats,
) -> Floats:
    """The `rates` of a fleet's rows, with what each group adds or replaces."""
    rates = rates.copy()
    for group in groups:
        cases = [np.flatnonzero(owner == member) for member in group.members]
        members = [Member.of(fleet.take(own), frequencies[..., own]) for own in cases]
        if quantity in REPLACED:
            rates[..., np.concatenate(cases)] = 0.0
        rates[..., cases[0]] += group.rate(quantity, members, fleet.costs.mission_time[cases[0]])
    return rates


REPLACED = ("downtime", "failure_rate")

"""The simulated events of all a plan's assets, as their policies give them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from maintopt.numerics import Flags, Floats, Ints, take_rows
from maintopt.policies.processes.simulated import Simulated, Tally
from maintopt.policies.processes.unlike import UnlikeUnits
from maintopt.problem.fleet import Fleet
from maintopt.problem.groups import UnlikeGroup, groups_of
from maintopt.problem.kinds import life_of
from maintopt.results.result import Result

_BATCH = 2**16


@dataclass(frozen=True)
class Assets:
    """The events of each group of a fleet, with its rows."""

    groups: tuple[tuple[Ints, Simulated], ...]
    failure_rate: Floats
    """As predicted for one unit. It only shares out the draws: no figure depends on it."""
    use_share: Floats
    """Events are in each asset's running time, which is this share of the plan's."""

    @classmethod
    def of(cls, result: Result) -> Self:
        table = result.plan.table
        fleet = Fleet.of(table)
        decision, groups = fleet.decisions(result.assets), []
        for group in fleet.groups:
            rows = group.rows
            own = life_of(table, rows), decision[rows], take_rows(fleet.costs, rows)
            groups.append((rows, group.policy.simulated(*own)))
        alone = cls(tuple(groups), fleet.frequencies(decision)[2], table.use_share)
        return alone._with(groups_of(result.plan))

    def _with(self, unlike: tuple[UnlikeGroup, ...]) -> Self:
        """With the members of each group taken out, and the group as one asset at the end."""
        if not unlike:
            return self
        apart = ~np.isin(np.arange(self.size), np.concatenate([group.members for group in unlike]))
        place = np.cumsum(apart) - 1
        groups = [
            (place[rows[apart[rows]]], own.take(np.flatnonzero(apart[rows])))
            for rows, own in self.groups
            if apart[rows].any()
        ]
        for number, group in enumerate(unlike, place[-1] + 1):
            units: list[Any] = [
                own.take(np.flatnonzero(rows == member))
                for member in group.members
                for rows, own in self.groups
                if member in rows
            ]
            rates = self.failure_rate[group.members]
            whole = UnlikeUnits.of_members(units, rates, group.needed, group.downtime_cost)
            groups.append((np.array([number]), whole))
        return type(self)(
            tuple(groups),
            np.append(self.failure_rate[apart], np.zeros(len(unlike))),
            np.append(self.use_share[apart], [group.use_share for group in unlike]),
        )

    @property
    def size(self) -> int:
        return len(self.failure_rate)

    def each(self, value: Callable[[Simulated], Any], *shape: int) -> Floats:
        """What each group says of its assets, which are on the last axis."""
        found = np.empty((*shape, self.size))
        for rows, events in self.groups:
            found[..., rows] = value(events)
        return found

    def events(self, horizon: float | None = None) -> Floats:
        """Roughly the events of each asset up to the horizon or, without one, in a cycle."""
        found = np.empty(self.size)
        for rows, own in self.groups:
            rate, share = self.failure_rate[rows], self.use_share[rows]
            found[rows] = (
                own.history_events(rate, horizon * share) if horizon else own.cycle_events(rate)
            )
        return found

    def caveats(self) -> dict[str, Flags]:
        found: dict[str, Flags] = {}
        for rows, own in self.groups:
            if own.caveat:
                found.setdefault(own.caveat, np.zeros(self.size, dtype=bool))[rows] = True
        return found

    def default_horizon(self) -> float:
        """Ten intervals (or mean lives, if shorter) of the median asset, to one digit."""
        typical = self.each(lambda own: own.typical_time) / self.use_share
        return float(f"{10 * np.median(typical):.0e}")

    def follow(
        self, copies: Ints, random: np.random.Generator, horizon: float | None = None
    ) -> Iterator[tuple[Ints, Simulated, Ints, Tally]]:
        """Follow `copies` of each asset, in batches.

        Each batch gives its assets, their events, each copy's position among them, and its tally.
        """
        events = self.events(horizon)
        for all_rows, group in self.groups:
            # A batch runs until its longest copy ends, so assets with as many events go together.
            order = np.argsort(events[all_rows], kind="stable")
            order = order[copies[all_rows[order]] > 0]
            batch = np.cumsum(copies[all_rows[order]]) // _BATCH
            for some in np.split(order, np.flatnonzero(np.diff(batch)) + 1):
                if len(rows := all_rows[some]):
                    owner, own = np.repeat(np.arange(len(rows)), copies[rows]), group.take(some)
                    running = None if horizon is None else horizon * self.use_share[rows][owner]
                    tally = own.take(owner).follow(random, running)
                    if own.fixed_cost.any():
                        time = tally.up + tally.down
                        time = time if horizon else own.paid_time(time, owner)
                        tally.cost[:] += own.fixed_cost[owner] * time
                    yield rows, own, owner, tally


def predictions(result: Result) -> pd.DataFrame:
    """The result's figures for each of the `Assets`: a group of unlike assets is one of them."""
    assets, groups = result.assets, result.groups
    if result.plan.table.discount_rate:
        assets, groups = _with_groups_undiscounted(result)
    if not result.plan.groups:
        return assets
    members = [name for group in result.plan.groups for name in group.members]
    apart = assets[~assets["name"].isin(members)]
    groups = groups.assign(policy="group", action="preventive", interval=np.nan)
    columns = ["name", "policy", "action", "interval", "cost_rate", "downtime", "failure_rate"]
    return pd.concat([part[columns] for part in (apart, groups) if len(part)], ignore_index=True)


def _with_groups_undiscounted(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A redundant group is never as new all at once, so it has no cycle to discount."""
    table, assets, groups = result.plan.table, result.assets, result.groups
    fleet = Fleet.of(replace(table, discount_rate=0.0))
    plain = fleet.rates(fleet.decisions(assets)).cost_rate
    extra = plain - assets["cost_rate"].to_numpy()
    if unlike := groups_of(result.plan):
        more = [extra[group.members].sum() for group in unlike]
        groups = groups.assign(cost_rate=groups["cost_rate"] + more)
    redundant = (table["units_needed"] > 0) & fleet.costs.priced
    return assets.assign(cost_rate=assets["cost_rate"].mask(redundant, plain)), groups

"""Each period alone: the most rewarding set-ups and jobs that fit into its hours.

That is a knapsack problem with set-ups, solved for all the periods at once by dynamic programming
over the hours. At a positive temperature every choice counts with the weight exp(reward /
temperature), and the same recursion gives the chance of each job and each set-up.
"""

from typing import NamedTuple

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.rows import ROW_TOLERANCE, JobRows

_MAX_STATES = 4_000_000
"""The most assets times periods times steps of hours."""


class Packing(NamedTuple):
    reward: float
    jobs: Floats
    """The chance of each job, by asset and period."""
    setups: Floats
    """The chance of each set-up, by group and period."""


class Knapsacks:
    """The tightest rows that the jobs of each period use, in whole steps that never forbid more."""

    def __init__(self, problem: SchedulingProblem) -> None:
        resources = problem.resources
        self._group, self._groups = resources.group, len(resources.setup_cost)
        self._members = [np.flatnonzero(self._group == group) for group in range(self._groups)]
        hours, room = _tightest(problem)
        limited = np.flatnonzero(room < hours.sum())
        most = room[limited].max(initial=0.0)
        step = max(_common_step(hours), most / 128)
        step = max(step, most * len(hours) * len(limited) / _MAX_STATES)
        self._sizes = np.floor(hours / step + 1e-9).astype(np.intp)
        # Steps that lose much of the jobs' hours would say little that a price does not.
        self._limited = limited if step * self._sizes.sum() > 0.8 * hours.sum() else limited[:0]
        self._room = np.floor((room[self._limited] + 2 * ROW_TOLERANCE) / step).astype(np.intp)
        self._unlimited = np.setdiff1d(np.arange(len(room) + 1), self._limited)
        self.contested = resources.setup_costs[self._group] > 0
        """By asset and period, whether a job needs a set-up or limited hours."""
        self.contested[:, self._limited] = True

    def pack(self, rewards: Floats, setup_costs: Floats, temperature: float) -> Packing:
        """The best total reward, less set-ups. The chances are left at zero without temperature."""
        jobs, setups, total = np.zeros(rewards.shape), np.zeros(setup_costs.shape), 0.0
        unit = temperature or 1.0
        for periods, solve in ((self._limited, self._by_hours), (self._unlimited, self._freely)):
            if len(periods):
                reward, jobs[:, periods], setups[:, periods] = solve(
                    rewards[:, periods] / unit, setup_costs[:, periods] / unit, temperature > 0
                )
                total += unit * reward
        return Packing(total, jobs, setups)

    def _freely(self, rewards: Floats, costs: Floats, soft: bool) -> Packing:
        larger = np.logaddexp if soft else np.maximum
        gains = larger(rewards, 0.0)
        profits = np.array([gains[members].sum(axis=0) for members in self._members]) - costs
        best = larger(profits, 0.0)
        setups = soft * np.exp(profits - best)
        return Packing(best.sum(), setups[self._group] * np.exp(rewards - gains), setups)

    def _by_hours(self, rewards: Floats, costs: Floats, soft: bool) -> Packing:
        states, sizes = self._room.max() + 1, self._sizes.tolist()
        full = self._room, np.arange(len(self._room))
        best, choices = np.zeros((states, len(self._room))), []
        for group, members in enumerate(self._members):
            if len(members):
                opened, taken = best - costs[group], []
                for asset in members[self._sizes[members] < states].tolist():
                    added = opened[: states - sizes[asset]] + rewards[asset]
                    taken.append((asset, _keep_larger(opened[sizes[asset] :], added, soft)))
                choices.append((group, _keep_larger(best, opened, soft), taken))
        jobs, setups = np.zeros(rewards.shape), np.zeros(costs.shape)
        chance = np.zeros(best.shape, dtype=np.float32)
        chance[full] = 1.0
        for group, share, taken in reversed(choices if soft else []):
            within = chance * share
            chance -= within
            setups[group] = within.sum(axis=0)
            for asset, moved in reversed(taken):
                moved *= within[sizes[asset] :]
                jobs[asset] = moved.sum(axis=0)
                within[sizes[asset] :] -= moved
                within[: states - sizes[asset]] += moved
            chance += within
        return Packing(best[full].sum(), jobs, setups)


def _keep_larger(kept: Floats, other: Floats, soft: bool) -> Floats:
    """Make `kept` the (soft) maximum of the two, and give the chance that `other` is chosen."""
    # Single precision is much faster, and the bound never rests on the soft values.
    lead = (other - kept).astype(np.float32) if soft else kept[:0]
    np.maximum(kept, other, out=kept)
    if not soft:
        return lead
    lead.clip(-30, 30, out=lead)
    odds = np.exp(lead)
    total = odds + 1
    kept += np.log(total) - np.maximum(lead, 0)
    return odds / total


def _common_step(hours: Floats) -> float:
    """The longest time, in whole minutes, of which all the hours are multiples."""
    return max(np.gcd.reduce(np.round(60 * hours).astype(np.int64)), 1) / 60


def _tightest(problem: SchedulingProblem) -> tuple[Floats, Floats]:
    """The least that each asset's job takes of one hard row of its period, and those capacities."""
    resources, network = problem.resources, problem.resources.network
    assets, periods = len(resources.hours), len(resources.crew)
    found, highest = (np.zeros(assets), np.full(periods, np.inf)), 0.0
    # What a job uses seldom depends on the stretch before it, but the least is always safe.
    arcs: Ints = np.flatnonzero(problem.allowed & network.job)
    by_period = np.split(arcs, network.period[arcs].searchsorted(np.arange(1, periods)))
    for rows in problem.rows:
        hard = isinstance(rows, JobRows) and -np.inf < rows.priority < problem.elastic
        if not hard or not len(arcs) or np.isinf(rows.capacity).all():
            continue
        row, hours = np.zeros(periods, dtype=np.intp), np.full(assets, np.inf)
        for period, some in enumerate(by_period):
            used = rows.matrix(some)
            row[period] = (used.sum(axis=0) / np.maximum(rows.capacity, 1e-9)).argmax()
            chosen = 1.0 * (np.arange(len(rows.capacity)) == row[period])
            np.minimum.at(hours, network.asset[some], used @ chosen)
        hours[np.isinf(hours)] = 0.0
        room = rows.capacity[row]
        if (load := hours.sum() / max(np.median(room), 1e-9)) > highest and (room >= 0).all():
            found, highest = (hours, room), load
    return found

"""A lower bound by Lagrangian relaxation.

The constraints that couple the assets are moved into the objective with multipliers: the crew's
hours, each job's need for its set-up, the shared limits and the cuts of the statistic. What remains
is a shortest path for each asset, and a continuous knapsack for each set-up.

The multipliers are improved by the volume algorithm (Barahona and Anbil, 2000), a subgradient
method that steps along a running average of the subgradients. Any multipliers give a true bound, so
how well it converges affects only the speed.
"""

from time import monotonic
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.scheduling.problem import Cut, SchedulingProblem

_MEMORY = 0.97
"""The weight of the past in the running averages."""


class Multipliers(NamedTuple):
    cuts: Floats
    """The weights of the objective's cuts, which add up to 1."""
    limits: Floats
    crew: Floats
    """The price of an hour in each period."""
    shares: Floats
    """By asset and period, what a job pays towards its set-up."""


class LagrangianRelaxation:
    """The best multipliers so far, and their `bound`.

    `mean_setups` is the running average of the relaxed set-ups, by group and period. It estimates
    their values in the LP relaxation.
    """

    def __init__(self, problem: SchedulingProblem, limit_prices: Floats) -> None:
        self._problem, resources = problem, problem.resources
        network, periods = resources.network, len(resources.crew)
        self._forbidden = np.where(problem.allowed, 0.0, np.inf)
        self._limited = np.isfinite(resources.crew)
        self._crew = np.where(self._limited, resources.crew, 0.0)
        self._asset_period = network.asset * (periods + 1) + network.period
        has_setup_cost = resources.setup_cost[resources.group] > 0
        self._shares_setup = network.needs_setup & has_setup_cost[network.asset]
        shares = np.zeros((len(resources.hours), periods + 1))
        self.multipliers = Multipliers(np.ones(1), limit_prices, np.zeros(periods), shares)
        self.mean_setups = np.zeros((len(resources.setup_cost), periods + 1))
        self.bound, self._step_factor = -np.inf, 0.05

    def priced_objective(self, multipliers: Multipliers) -> Cut:
        """The weighted cuts of the objective, plus the limits times their multipliers."""
        problem = self._problem
        pairs = [
            *zip(multipliers.cuts, problem.cuts, strict=False),
            *zip(multipliers.limits, problem.limits, strict=False),
        ]
        arcs = self._forbidden.copy()
        for weight, cut in pairs:
            if weight:
                arcs += weight * cut.arcs
        constant = sum(weight * cut.constant for weight, cut in pairs)
        return Cut(constant, arcs, sum(weight * cut.setup for weight, cut in pairs))

    def _arc_costs(self, multipliers: Multipliers, objective: Cut) -> Floats:
        hours = self._problem.resources.hours[:, None] * np.append(multipliers.crew, 0.0)
        charges = (hours + multipliers.shares).ravel()[self._asset_period]
        return objective.arcs + charges * self._problem.resources.network.needs_setup

    def _knapsacks(self, shares: Floats) -> Floats:
        """Solve each set-up's knapsack: the jobs that pay most an hour, while the crew lasts."""
        resources = self._problem.resources
        room = np.append(resources.crew, np.inf)
        if self._problem.overtime or not resources.setup_cost.any() or np.isinf(room).all():
            return np.ones(shares.shape)
        hours, group = np.maximum(resources.hours, 1e-12), resources.group
        order = np.argsort(-shares.T / hours, axis=1)
        order = np.take_along_axis(order, np.argsort(group[order], axis=1, kind="stable"), 1)
        totals = np.bincount(group, hours)
        # The hours of the jobs that come before each one within its group.
        before = hours[order].cumsum(1) - hours[order] - (totals.cumsum() - totals)[group[order]]
        served = np.empty(order.shape)
        np.put_along_axis(served, order, (room[:, None] + 1e-6 - before) / hours[order], axis=1)
        return served.T.clip(0.0, 1.0)

    def _solve(self, multipliers: Multipliers) -> tuple[float, list[Floats], Floats, Ints]:
        """The bound at these multipliers, its subgradient, and the relaxed set-ups and paths."""
        problem, resources = self._problem, self._problem.resources
        objective = self.priced_objective(multipliers)
        path = resources.network.shortest_paths(cost := self._arc_costs(multipliers, objective))
        profit = np.zeros(self.mean_setups.shape) - objective.setup * resources.setup_cost[:, None]
        served = self._knapsacks(multipliers.shares)
        np.add.at(profit, resources.group, multipliers.shares * served)
        opened = (profit > 0) * 1.0
        crew_value = multipliers.crew @ self._crew
        bound = objective.constant + cost[path].sum() - crew_value - (profit * opened).sum()
        setups = float((resources.setup_cost @ opened).sum())
        jobs = np.bincount(
            self._asset_period[path], self._shares_setup[path], multipliers.shares.size
        )
        heights = np.array([cut.at(path, setups) for cut in problem.cuts])
        subgradient = [
            heights - heights @ multipliers.cuts,
            np.array([limit.at(path, setups) for limit in problem.limits]),
            (resources.load(path) - self._crew) * self._limited,
            jobs.reshape(multipliers.shares.shape) - opened[resources.group] * served,
        ]
        return float(bound), subgradient, opened, path

    def improve(self, steps: int, deadline: float) -> None:
        """Take subgradient steps, and then give the problem the best bound and its paths."""
        problem, old = self._problem, self.multipliers
        self.multipliers = Multipliers(
            np.pad(old.cuts, (0, len(problem.cuts) - len(old.cuts))),
            np.pad(old.limits, (0, len(problem.limits) - len(old.limits))),
            old.crew,
            old.shares,
        )
        self.bound, average, self.mean_setups, path = self._solve(self.multipliers)
        # Each part of the subgradient is scaled by the typical effect of one job on it.
        units = [
            _typical_size(problem.cuts[-1].arcs - problem.cuts[0].arcs),
            np.array([_typical_size(limit.arcs) for limit in problem.limits]),
            problem.resources.hours.mean() or 1.0,
            1.0,
        ]
        unimproved = 0
        for _ in range(steps):
            directions = [
                np.where((price <= 0) & (slope < 0), 0.0, slope / unit)
                for price, slope, unit in zip(self.multipliers, average, units, strict=True)
            ]
            # Polyak's step length, towards a target that is `room` above the bound.
            room = problem.value - self.bound
            if problem.incumbent is None or self.bound > problem.value / 2:
                room = min(room, 0.05 * max(abs(self.bound), 20.0 * problem.overtime) or np.inf)
            size = sum((direction**2).sum() for direction in directions)
            if not size or room <= 0 or monotonic() > deadline:
                break
            step = self._step_factor * (room if np.isfinite(room) else 1.0) / size
            cuts, limits, crew, shares = (
                np.maximum(price + step * direction / unit, 0.0)
                for price, direction, unit in zip(self.multipliers, directions, units, strict=True)
            )
            crew = np.minimum(crew, 1.0) if problem.overtime else crew
            cuts = cuts / cuts.sum() if cuts.any() else self.multipliers.cuts
            bound, subgradient, opened, tried = self._solve(
                trial := Multipliers(cuts, limits, crew, shares)
            )
            average = [
                _MEMORY * a + (1 - _MEMORY) * b for a, b in zip(average, subgradient, strict=True)
            ]
            self.mean_setups = _MEMORY * self.mean_setups + (1 - _MEMORY) * opened
            if bound > self.bound:
                self.multipliers, self.bound, path, unimproved = trial, bound, tried, 0
                self._step_factor = min(1.05 * self._step_factor, 2.0)
            elif (unimproved := unimproved + 1) % 20 == 0:
                self._step_factor = max(0.75 * self._step_factor, 1e-3)
        problem.bound = max(problem.bound, self.bound)
        problem.evaluate(path)

    def reduced_costs(self) -> Floats:
        """For each arc, the least by which a calendar that uses it exceeds the bound."""
        network = self._problem.resources.network
        through = network.cost_through(
            self._arc_costs(self.multipliers, self.priced_objective(self.multipliers))
        )
        least = np.full(len(self._problem.resources.hours), np.inf)
        np.minimum.at(least, network.asset, through)
        return through - least[network.asset]


def _typical_size(coefficients: Floats) -> float:
    sizes = np.abs(coefficients[coefficients != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0

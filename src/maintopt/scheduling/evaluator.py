"""What a calendar comes to in every scenario, and the planes that tell a linear model so.

A quantity's rate under a calendar is its rate under the plan, plus the prices of the calendar's
stretches spread over the horizon. Limits and statistics apply to those rates as they do in a plan.
"""

from dataclasses import dataclass, replace

import numpy as np

from maintopt.numerics import Floats, Ints, argmin_by_group
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import Regret, WorstCase
from maintopt.scheduling.network import Network
from maintopt.scheduling.prices import Cases
from maintopt.scheduling.stretches import Stretches
from maintopt.solvers.solution import Solution

LIMIT_TOLERANCE = 1e-7
"""A limit holds if its rate is no more than this share above the ceiling."""


@dataclass(frozen=True)
class Plane:
    """A linear function of the chosen arcs and of the money spent on set-ups."""

    constant: float
    arcs: Floats
    setup: float = 0.0

    def at(self, path: Ints, setups: float) -> float:
        return float(self.constant + self.arcs[path].sum() + self.setup * setups)


class ScheduleEvaluator:
    def __init__(
        self,
        problem: Problem,
        answer: Solution,
        cases: Cases,
        stretches: Stretches,
        network: Network,
        horizon: float,
    ) -> None:
        self.limits, self._statistic = problem.limits, problem.statistic
        self.quantities = problem.quantities
        self._stretches, self._network, self._horizon = stretches, network, horizon
        self._assets = problem.size
        in_money = {"cost_rate": bool(cases.costs.priced.any()), "spend_rate": True}
        self.setup_rates = [in_money.get(name, False) / horizon for name in self.quantities]
        """What a unit of money spent on set-ups adds to each quantity."""
        self._owner, self._cell = problem.case_owner, problem.scenarios.cell
        self._cell_of = np.repeat(np.arange(len(problem.owner)), problem.cells.sizes)
        self._rates, self._prices = self._tables(cases, self._owner)
        self._allowance = problem.cells.regret_offset / (answer.value or 1.0)
        """Under regret, how far a case's own optimum is above that of its cell's first case."""

    def _tables(self, cases: Cases, owner: Ints) -> tuple[Floats, Floats]:
        prices = [self._stretches.prices(cases, owner, name) for name in self.quantities]
        rates = [cases.rate(name) for name in self.quantities]
        return np.stack(rates), np.stack(prices) / self._horizon

    def add_scenario(self, cases: Cases) -> None:
        """One more case for each asset, to count in the limits and in the statistic `max`."""
        assets = np.arange(self._assets)
        rates, prices = self._tables(cases, assets)
        cells = self._cell_of[-1] + 1 + assets
        self._rates = np.concatenate([self._rates, rates], axis=-1)
        self._prices = np.concatenate([self._prices, prices], axis=-1)
        self._owner, self._cell_of = np.append(self._owner, assets), np.append(self._cell_of, cells)
        self._cell = np.vstack([self._cell, cells])
        self._allowance = np.append(self._allowance, np.zeros(self._assets))
        if type(self._statistic) is WorstCase:
            self._statistic = WorstCase(np.zeros(len(self._cell)))

    def _values(self, quantity: int, path: Ints) -> Floats:
        uses = np.zeros((self._prices.shape[1], self._assets))
        np.add.at(uses, (self._network.slot[path], self._network.asset[path]), 1.0)
        return self._rates[quantity] + (self._prices[quantity] * uses[:, self._owner]).sum(axis=0)

    def _chosen(self, values: Floats) -> Ints:
        """By scenario and asset, the worst case of the cell."""
        return argmin_by_group(-values, self._cell_of)[self._cell]

    def _plane(self, quantity: int, weights: Floats, setup: float) -> Plane:
        used = np.flatnonzero(weights)
        by_asset = np.zeros((self._assets, self._prices.shape[1]))
        np.add.at(by_asset, self._owner[used], (self._prices[quantity][:, used] * weights[used]).T)
        arcs = by_asset[self._network.asset, self._network.slot]
        return Plane(weights @ self._rates[quantity], arcs, setup * self.setup_rates[quantity])

    def _spread(self, chosen: Ints, slopes: Floats) -> Floats:
        """The weight on each case, when the scenarios have these."""
        return np.bincount(chosen.ravel(), np.repeat(slopes, self._assets), len(self._owner))

    def objective(self, path: Ints, setups: float) -> tuple[float, Plane]:
        """The statistic, and a plane that touches it there and is nowhere above it."""
        statistic, values = self._statistic, self._values(0, path)
        shared, counted = setups * self.setup_rates[0], len(statistic.weight)
        chosen = self._chosen(values)[:counted]
        if isinstance(statistic, Regret):
            value, weights, setup = self._regret(statistic, values, shared)
        elif statistic.squares_assets:
            weights = self._spread(chosen, statistic.weight)
            value, weights, setup = (
                weights @ values**2 + shared**2,
                2 * weights * values,
                2 * shared,
            )
        else:
            totals = values[chosen].sum(axis=1) + shared
            value, slopes = float(statistic.value(totals)), statistic.slopes(totals)
            weights, setup = self._spread(chosen, slopes), slopes.sum()
        plane = self._plane(0, weights, setup)
        constant = plane.constant + value - plane.at(path, setups)
        return float(value), replace(plane, constant=constant)

    def _regret(
        self, statistic: Regret, values: Floats, shared: float
    ) -> tuple[float, Floats, float]:
        """The worst ratio over every mix of the cells' cases, by Dinkelbach's method."""
        ratio = 1.0
        for _ in range(50):
            chosen = self._chosen(values - ratio * self._allowance)[: len(statistic.benchmark)]
            optima = statistic.benchmark + self._allowance[chosen].sum(axis=1)
            ratios = (values[chosen].sum(axis=1) + shared) / optima
            if ratio == ratios[worst := ratios.argmax()]:
                break
            ratio = ratios[worst]
        weights = np.bincount(chosen[worst], minlength=len(values)) / optima[worst]
        return ratio, weights, 1 / optima[worst]

    def excess(self, path: Ints, setups: float) -> list[Plane]:
        """For each limit, the share by which it is passed in this calendar's worst scenario."""
        planes = []
        for quantity, limit in enumerate(self.limits, 1):
            chosen = self._chosen(values := self._values(quantity, path))
            worst = chosen[values[chosen].sum(axis=1).argmax()]
            weights = np.bincount(worst, minlength=len(values)) / limit.ceiling
            plane = self._plane(quantity, weights, 1 / limit.ceiling)
            planes.append(replace(plane, constant=plane.constant - 1))
        return planes

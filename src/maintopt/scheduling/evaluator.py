"""The exact objective and limits of a calendar, and the cuts that stand for them in the search."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from maintopt.numerics import Floats, Ints, argmin_by_group
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import Regret, WorstCase
from maintopt.scheduling.network import Network, StretchLengths
from maintopt.scheduling.prices import Cases
from maintopt.scheduling.problem import Cut
from maintopt.solvers.solution import Solution


class ScheduleEvaluator:
    """Works out a calendar's objective and limits in every scenario, with a cut for each.

    A quantity's rate under a calendar is its long-run rate at the optimal intervals, plus the
    prices of the calendar's stretches divided by the horizon. The plan's limits and its statistic
    apply to those rates as they do to the long-run ones. Quantity 0 is the objective.
    A limit that is named in `by_period` is left to `PeriodLimit`.
    """

    def __init__(
        self,
        problem: Problem,
        answer: Solution,
        cases: Cases,
        stretches: StretchLengths,
        network: Network,
        horizon: float,
        by_period: Collection[str] = (),
    ) -> None:
        kept = [n for n, limit in enumerate(problem.limits) if limit.name not in by_period]
        self.limits, self._statistic = [problem.limits[n] for n in kept], problem.statistic
        self.quantities = [problem.objective, *(limit.quantity for limit in self.limits)]
        self._stretches, self._network, self._horizon = stretches, network, horizon
        self._assets = problem.size
        in_money = {"cost_rate": bool(cases.costs.priced.any()), "spend_rate": True}
        self.setup_rates = [in_money.get(name, False) / horizon for name in self.quantities]
        """What a unit of money spent on set-ups adds to each quantity."""
        self._owner, self._cell = problem.case_owner, problem.scenarios.cell
        self._cell_of = np.repeat(np.arange(len(problem.owner)), problem.cells.sizes)
        self._rates, self._prices = self._tables(cases, self._owner)
        self._last_cuts: dict[int, tuple[Floats, Floats]] = {}
        """By quantity, the weights and arcs of its last cut, which the next one often repeats."""
        self._regret_offset = problem.cells.regret_offset / (answer.value or 1.0)
        """Under regret, how far a case's own optimum is above that of its cell's first case."""

    def _tables(self, cases: Cases, owner: Ints) -> tuple[Floats, Floats]:
        prices = [self._stretches.prices(cases, owner, name) for name in self.quantities]
        rates = [cases.rate(name) for name in self.quantities]
        return np.stack(rates), np.stack(prices) / self._horizon

    def add_scenario(self, cases: Cases) -> None:
        """Add one more case for each asset, which counts in the limits and the statistic `max`."""
        assets = np.arange(self._assets)
        rates, prices = self._tables(cases, assets)
        cells = self._cell_of[-1] + 1 + assets
        self._rates = np.concatenate([self._rates, rates], axis=-1)
        self._prices = np.concatenate([self._prices, prices], axis=-1)
        self._owner, self._cell_of = np.append(self._owner, assets), np.append(self._cell_of, cells)
        self._cell = np.vstack([self._cell, cells])
        self._regret_offset = np.append(self._regret_offset, np.zeros(self._assets))
        if type(self._statistic) is WorstCase:
            self._statistic = WorstCase(np.zeros(len(self._cell)))

    def _values(self, quantity: int, path: Ints) -> Floats:
        uses = np.zeros((self._prices.shape[1], self._assets))
        np.add.at(uses, (self._network.slot[path], self._network.asset[path]), 1.0)
        return self._rates[quantity] + (self._prices[quantity] * uses[:, self._owner]).sum(axis=0)

    def _worst_cases(self, values: Floats) -> Ints:
        """By scenario and asset, the worst case of the cell."""
        return argmin_by_group(-values, self._cell_of)[self._cell]

    def _cut(self, quantity: int, weights: Floats, setup: float) -> Cut:
        last, arcs = self._last_cuts.get(quantity, (weights[:0], weights[:0]))
        if not np.array_equal(last, weights):
            used = np.flatnonzero(weights)
            by_asset = np.zeros((self._assets, self._prices.shape[1]))
            prices = self._prices[quantity][:, used] * weights[used]
            np.add.at(by_asset, self._owner[used], prices.T)
            arcs = by_asset[self._network.asset, self._network.slot]
            self._last_cuts[quantity] = weights, arcs
        return Cut(weights @ self._rates[quantity], arcs, setup * self.setup_rates[quantity])

    def _case_weights(self, cases: Ints, slopes: Floats) -> Floats:
        """The weight on each case, given the weight of each scenario in `slopes`."""
        return np.bincount(cases.ravel(), np.repeat(slopes, self._assets), len(self._owner))

    def objective(self, path: Ints, setups: float) -> tuple[float, Cut]:
        """The statistic of a calendar, and a cut that equals it there and is nowhere above it."""
        statistic, values = self._statistic, self._values(0, path)
        shared, counted = setups * self.setup_rates[0], len(statistic.weight)
        cases = self._worst_cases(values)[:counted]
        if isinstance(statistic, Regret):
            value, weights, setup = self._regret(statistic, values, shared)
        elif statistic.squares_assets:
            weights = self._case_weights(cases, statistic.weight)
            value, weights, setup = (
                weights @ values**2 + shared**2,
                2 * weights * values,
                2 * shared,
            )
        else:
            totals = values[cases].sum(axis=1) + shared
            value, slopes = float(statistic.value(totals)), statistic.slopes(totals)
            weights, setup = self._case_weights(cases, slopes), slopes.sum()
        cut = self._cut(0, weights, setup)
        constant = cut.constant + value - cut.at(path, setups)
        return float(value), replace(cut, constant=constant)

    def _regret(
        self, statistic: Regret, values: Floats, shared: float
    ) -> tuple[float, Floats, float]:
        """The worst ratio over all combinations of cases, by the method of Dinkelbach (1967)."""
        ratio = 1.0
        for _ in range(50):
            cases = self._worst_cases(values - ratio * self._regret_offset)[
                : len(statistic.benchmark)
            ]
            optima = statistic.benchmark + self._regret_offset[cases].sum(axis=1)
            ratios = (values[cases].sum(axis=1) + shared) / optima
            if ratio == ratios[worst := ratios.argmax()]:
                break
            ratio = ratios[worst]
        weights = np.bincount(cases[worst], minlength=len(values)) / optima[worst]
        return ratio, weights, 1 / optima[worst]

    def limit_cuts(self, path: Ints, setups: float) -> list[Cut]:
        """For each limit, a cut for its relative excess in this calendar's worst scenario."""
        cuts = []
        for quantity, limit in enumerate(self.limits, 1):
            cases = self._worst_cases(values := self._values(quantity, path))
            worst = cases[values[cases].sum(axis=1).argmax()]
            weights = np.bincount(worst, minlength=len(values)) / limit.ceiling
            cut = self._cut(quantity, weights, 1 / limit.ceiling)
            cuts.append(replace(cut, constant=cut.constant - 1))
        return cuts

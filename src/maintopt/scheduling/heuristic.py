"""Good calendars quickly: each asset in turn takes its best path around the others."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.evaluator import LIMIT_TOLERANCE
from maintopt.scheduling.prices import TODAY
from maintopt.scheduling.problem import HOURS_TOLERANCE, SchedulingProblem
from maintopt.scheduling.relaxation import Prices, Relaxation

_MOST_MOVED = 20


class RawAssets:
    """A calendar in the making, guided by the relaxation's prices."""

    def __init__(
        self,
        problem: SchedulingProblem,
        relaxation: Relaxation,
        seed: int,
        kept: Flags | None = None,
    ) -> None:
        """Of the arcs `kept`, it uses only those that the best calendar so far does."""
        self._problem, self._work, self._relaxation = problem, problem.work, relaxation
        self._random = np.random.default_rng(seed)
        self._paths = [np.zeros(0, dtype=np.intp)] * len(self._work.hours)
        self._free = np.append(self._work.crew, np.inf)
        self._stops = np.zeros(relaxation.stops.shape)
        # Of equal paths, the one with fewest jobs leaves most room.
        self._extra = 1e-9 * (abs(relaxation.bound) or 1.0) * self._work.network.job
        if kept is not None:
            others = kept.copy()
            others[problem.best] = False
            self._extra[others] = np.inf
        self._price(relaxation.prices)
        self._toll = np.append(relaxation.prices.crew, 0.0)
        # An hour of overtime outweighs any saving, unless overtime is what is minimised.
        worth = 100 * (abs(relaxation.bound) or 1.0)
        self._fine = 1.0 if problem.overtime else worth / (self._work.hours.mean() or 1.0)

    def _price(self, prices: Prices) -> None:
        blend = self._relaxation.blend(prices)
        self._prices, self._setup = prices, blend.setup * self._work.setup_cost
        self._cost = blend.arcs + self._extra

    @property
    def path(self) -> Ints:
        return np.sort(np.concatenate(self._paths))

    def build(self, deadline: float) -> None:
        """Place every asset, improve on that while there is time, and offer the results."""
        problem, work = self._problem, self._work
        # Stop as often as the relaxation does, in each part of the horizon.
        running = self._relaxation.stops.cumsum(axis=1) + self._random.random((len(self._stops), 1))
        planned = np.diff(np.floor(running), prepend=0.0)
        self._stops += planned
        sizes = work.hours * self._random.uniform(0.5, 1.5, len(work.hours))
        # Assets with the fewest dates for their first job choose first, then the largest.
        choices = np.bincount(
            work.network.asset, np.isfinite(self._cost) & (work.network.begins == TODAY)
        )
        for asset in np.lexsort((-sizes, choices)):
            self._move(asset)
        self._stops -= planned
        for share in (1.0, 0.6, 0.0):
            self._toll *= share
            if monotonic() < deadline:
                self._sweep()
                self._drop_stops(deadline)
            problem.offer(self.path)
        self._meet_limits()

    def _book(self, asset: int, path: Ints) -> None:
        work, network = self._work, self._work.network
        for arcs, sign in ((self._paths[asset], -1), (path, 1)):
            periods = network.period[arcs[network.stops[arcs]]]
            self._free[periods] -= sign * work.hours[asset]
            self._stops[work.group[asset], periods] += sign
        self._paths[asset] = path

    def _move(self, asset: int, barred: int | None = None) -> None:
        work, (arcs, network) = self._work, self._work.by_asset[asset]
        self._book(asset, arcs[:0])
        hours, group = work.hours[asset], work.group[asset]
        over = np.clip(hours - self._free - HOURS_TOLERANCE / 2, 0.0, hours)
        price = (
            self._fine * over + hours * self._toll + self._setup[group] * (self._stops[group] == 0)
        )
        if barred is not None:
            price[barred] += 1e3 * self._setup[group]
        cost = self._cost[arcs] + price[network.period] * network.stops
        self._book(asset, arcs[network.cheapest(cost)])

    def _sweep(self) -> None:
        for asset in self._random.permutation(len(self._paths)):
            self._move(asset)

    def _total(self, assets: Ints) -> float:
        arcs = np.concatenate([self._paths[asset] for asset in assets])
        tolls = self._toll[self._work.network.period[arcs]] @ self._work.arc_hours[arcs]
        over = np.maximum(-self._free - HOURS_TOLERANCE, 0.0).sum()
        setups = (self._setup @ (self._stops > 0)).sum()
        return float(self._cost[arcs].sum() + tolls + self._fine * over + setups)

    def _drop_stops(self, deadline: float) -> None:
        """Try to do without each set-up, which no one asset can bring about."""
        for group, period in self._random.permutation(np.argwhere(self._stops > 0)):
            if not self._setup[group] or self._stops[group, period] < 2 or monotonic() > deadline:
                continue
            assets = self._members(group, period)
            before, paths = self._total(assets), [self._paths[asset] for asset in assets]
            for asset in assets:
                self._move(asset, barred=period)
            if self._total(assets) >= before:
                for asset, old in zip(assets, paths, strict=True):
                    self._book(asset, old)

    def anneal(self, moves: int, deadline: float, settled: Callable[[], bool]) -> None:
        """From the best calendar so far, undo two nearby stops and place their assets afresh."""
        problem, work, random = self._problem, self._work, self._random
        if problem.best is None:
            return
        owner, began = work.network.asset[problem.best], monotonic()
        for asset in range(len(self._paths)):
            self._book(asset, problem.best[owner == asset])
        guide, self._toll = self._toll, 0.0 * self._toll
        heat = 1.2 * (problem.value - problem.bound) / max((self._stops > 0).sum(), 1)
        for move in range(moves):
            progress = max(move / moves, (monotonic() - began) / max(deadline - began, 1e-9))
            if progress >= 1 or not len(stops := np.argwhere(self._stops > 0)):
                break
            group, period = stops[random.integers(len(stops))]
            reach = np.where(stops[:, 0] == group, 8, 2)
            near = stops[np.abs(stops[:, 1] - period) <= reach]
            other, then = near[random.integers(len(near))]
            assets = np.union1d(self._members(group, period), self._members(other, then))
            assets = random.permutation(assets)[:_MOST_MOVED]
            before, paths = self._total(assets), [self._paths[asset] for asset in assets]
            for asset in assets:
                self._book(asset, paths[0][:0])
            # Set-ups that are on offer for nothing draw the assets to the same dates.
            offered = np.zeros(self._stops.shape)
            shifted = np.clip(period + random.integers(-3, 4), 0, len(work.crew))
            offered[group, random.choice([then, shifted])] = 1
            offered[other, random.choice([then, period])] = other != group
            self._stops += offered
            self._toll = guide * random.uniform(0.5, 1.0)
            for asset in assets:
                self._move(asset)
            self._toll = 0.0 * guide
            self._stops -= offered
            if self._total(assets) > before + heat * (1 - progress) * random.exponential():
                for asset, old in zip(assets, paths, strict=True):
                    self._book(asset, old)
            if move % 100 == 99:
                self._sweep()
                problem.offer(self.path)
                if settled():
                    return
        self._sweep()
        problem.offer(self.path)
        self._meet_limits()

    def _members(self, group: int, period: int) -> Ints:
        network, path = self._work.network, np.concatenate(self._paths)
        assets = network.asset[path[(network.period[path] == period) & network.stops[path]]]
        return assets[self._work.group[assets] == group]

    def _excess(self) -> Floats:
        path, setups = self.path, (self._work.setup_cost @ (self._stops > 0)).sum()
        return np.array([limit.at(path, setups) for limit in self._problem.limits])

    def _meet_limits(self) -> None:
        """Raise the prices of broken limits, and move assets only until they hold."""
        floor = 1e-2 * (abs(self._relaxation.bound) or 1.0)
        for rise in 0.03 * 2.0 ** np.arange(9):
            if not (broken := self._excess() > LIMIT_TOLERANCE).any():
                return
            limits = np.pad(self._prices.limits, (0, len(broken) - len(self._prices.limits)))
            self._price(self._prices._replace(limits=limits + broken * rise * (limits + floor)))
            for asset in self._random.permutation(len(self._paths)):
                self._move(asset)
                if (self._excess() <= LIMIT_TOLERANCE).all():
                    break
            self._problem.offer(self.path)

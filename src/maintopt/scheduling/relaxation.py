"""A lower bound: put prices on what the assets share, and let each take its cheapest path.

The prices are improved by the volume algorithm (Barahona and Anbil, 2000). Any prices give a true
bound, so how well it converges affects only the speed.
"""

from time import monotonic
from typing import NamedTuple

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.scheduling.evaluator import Plane
from maintopt.scheduling.problem import SchedulingProblem

_MEMORY = 0.97


class Prices(NamedTuple):
    planes: Floats
    """Weights that add up to 1."""
    limits: Floats
    crew: Floats
    """Of an hour in each period."""
    shares: Floats
    """By asset and period, what a job pays towards its set-up."""


class Relaxation:
    def __init__(self, problem: SchedulingProblem, limit_prices: Floats) -> None:
        self._problem, work = problem, problem.work
        network, periods = work.network, len(work.crew)
        self._barred = np.where(problem.allowed, 0.0, np.inf)
        self._limited = np.isfinite(work.crew)
        self._crew = np.where(self._limited, work.crew, 0.0)
        self._place = network.asset * (periods + 1) + network.period
        self._shares = network.stops & (work.setup_cost[work.group] > 0)[network.asset]
        shares = np.zeros((len(work.hours), periods + 1))
        self.prices = Prices(np.ones(1), limit_prices, np.zeros(periods), shares)
        self.stops = np.zeros((len(work.setup_cost), periods + 1))
        """How often each group has lately stopped in each period."""
        self.bound, self._pace = -np.inf, 0.05

    def blend(self, prices: Prices) -> Plane:
        """The objective plus the priced limits."""
        problem = self._problem
        pairs = [
            *zip(prices.planes, problem.planes, strict=False),
            *zip(prices.limits, problem.limits, strict=False),
        ]
        arcs = self._barred.copy()
        for weight, plane in pairs:
            if weight:
                arcs += weight * plane.arcs
        constant = sum(weight * plane.constant for weight, plane in pairs)
        return Plane(constant, arcs, sum(weight * plane.setup for weight, plane in pairs))

    def _cost(self, prices: Prices, blend: Plane) -> Floats:
        hours = self._problem.work.hours[:, None] * np.append(prices.crew, 0.0)
        tolls = (hours + prices.shares).ravel()[self._place]
        return blend.arcs + tolls * self._problem.work.network.stops

    def _served(self, shares: Floats) -> Floats:
        """The jobs that a set-up would take: those that pay most an hour, while the crew lasts."""
        work = self._problem.work
        room = np.append(work.crew, np.inf)
        if self._problem.overtime or not work.setup_cost.any() or np.isinf(room).all():
            return np.ones(shares.shape)
        hours = np.maximum(work.hours, 1e-12)
        order = np.argsort(-shares.T / hours, axis=1)
        order = np.take_along_axis(order, np.argsort(work.group[order], axis=1, kind="stable"), 1)
        groups = np.bincount(work.group, hours)
        before = (
            hours[order].cumsum(axis=1)
            - hours[order]
            - (groups.cumsum() - groups)[work.group[order]]
        )
        served = np.empty(order.shape)
        np.put_along_axis(served, order, (room[:, None] + 1e-6 - before) / hours[order], axis=1)
        return served.T.clip(0.0, 1.0)

    def _solve(self, prices: Prices) -> tuple[float, list[Floats], Floats, Ints]:
        """The bound at these prices, its slopes, the set-ups that pay, and the cheapest path."""
        problem, work = self._problem, self._problem.work
        blend = self.blend(prices)
        path = work.network.cheapest(cost := self._cost(prices, blend))
        profit = np.zeros(self.stops.shape) - blend.setup * work.setup_cost[:, None]
        served = self._served(prices.shares)
        np.add.at(profit, work.group, prices.shares * served)
        stops = (profit > 0) * 1.0
        bound = (
            blend.constant + cost[path].sum() - prices.crew @ self._crew - (profit * stops).sum()
        )
        setups = float((work.setup_cost @ stops).sum())
        jobs = np.bincount(self._place[path], self._shares[path], prices.shares.size)
        heights = np.array([plane.at(path, setups) for plane in problem.planes])
        slopes = [
            heights - heights @ prices.planes,
            np.array([limit.at(path, setups) for limit in problem.limits]),
            (work.load(path) - self._crew) * self._limited,
            jobs.reshape(prices.shares.shape) - stops[work.group] * served,
        ]
        return float(bound), slopes, stops, path

    def improve(self, steps: int, deadline: float) -> None:
        problem, old = self._problem, self.prices
        self.prices = Prices(
            np.pad(old.planes, (0, len(problem.planes) - len(old.planes))),
            np.pad(old.limits, (0, len(problem.limits) - len(old.limits))),
            old.crew,
            old.shares,
        )
        self.bound, heading, self.stops, path = self._solve(self.prices)
        # Each kind of slope is measured in what one job typically does to it.
        units = [
            _typical(problem.planes[-1].arcs - problem.planes[0].arcs),
            np.array([_typical(limit.arcs) for limit in problem.limits]),
            problem.work.hours.mean() or 1.0,
            1.0,
        ]
        misses = 0
        for _ in range(steps):
            ways = [
                np.where((price <= 0) & (slope < 0), 0.0, slope / unit)
                for price, slope, unit in zip(self.prices, heading, units, strict=True)
            ]
            room = problem.value - self.bound
            if problem.best is None or self.bound > problem.value / 2:
                room = min(room, 0.05 * max(abs(self.bound), 20.0 * problem.overtime) or np.inf)
            size = sum((way**2).sum() for way in ways)
            if not size or room <= 0 or monotonic() > deadline:
                break
            step = self._pace * (room if np.isfinite(room) else 1.0) / size
            planes, limits, crew, shares = (
                np.maximum(price + step * way / unit, 0.0)
                for price, way, unit in zip(self.prices, ways, units, strict=True)
            )
            crew = np.minimum(crew, 1.0) if problem.overtime else crew
            planes = planes / planes.sum() if planes.any() else self.prices.planes
            bound, slopes, stops, tried = self._solve(trial := Prices(planes, limits, crew, shares))
            heading = [
                _MEMORY * a + (1 - _MEMORY) * b for a, b in zip(heading, slopes, strict=True)
            ]
            self.stops = _MEMORY * self.stops + (1 - _MEMORY) * stops
            if bound > self.bound:
                self.prices, self.bound, path, misses = trial, bound, tried, 0
                self._pace = min(1.05 * self._pace, 2.0)
            elif (misses := misses + 1) % 20 == 0:
                self._pace = max(0.75 * self._pace, 1e-3)
        problem.bound = max(problem.bound, self.bound)
        problem.offer(path)

    def penalties(self) -> Floats:
        """By arc: any calendar that uses it is at least this far above the bound."""
        network = self._problem.work.network
        through = network.through(self._cost(self.prices, self.blend(self.prices)))
        least = np.full(len(self._problem.work.hours), np.inf)
        np.minimum.at(least, network.asset, through)
        return through - least[network.asset]


def _typical(coefficients: Floats) -> float:
    sizes = np.abs(coefficients[coefficients != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0

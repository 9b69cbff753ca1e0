"""A lower bound by Lagrangian decomposition (Guignard and Kim, 1987).

Each job is chosen twice: by its asset, as part of a shortest path, and by its period, as part of a
knapsack with set-ups. The asset pays a `share` for the job and the period receives it. The rows and
the cuts of the statistic are moved into the objective with prices.

Any multipliers give a true bound. To find good ones, each minimum is replaced by a soft minimum at
some temperature (Nesterov, 2005), the smooth bound is maximised by L-BFGS-B, and the temperature is
lowered. The bound itself is always worked out with hard minima over all the arcs.
"""

from contextlib import suppress
from functools import cached_property
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.knapsack import Knapsacks
from maintopt.scheduling.problem import SchedulingProblem

_HUGE = 1e30
_REACH = 20.0
"""An arc whose reduced cost is more than this many temperatures is too unlikely to count."""


class Multipliers(NamedTuple):
    cuts: Floats
    """The weights of the objective's cuts, in proportion."""
    prices: Floats
    """The price of a unit of each row."""
    shares: Floats
    """By asset and period, what a job pays for its place in the period."""

    def padded(self, problem: SchedulingProblem) -> "Multipliers":
        """With zeros for the cuts and rows that the problem has gained since."""
        rows = sum(len(rows.capacity) for rows in problem.rows)
        cuts = np.pad(self.cuts, (0, len(problem.cuts) - len(self.cuts)))
        return Multipliers(cuts, np.pad(self.prices, (0, rows - len(self.prices))), self.shares)


class Core:
    """The problem over some of the arcs, or over all of them."""

    def __init__(self, problem: SchedulingProblem, arcs: Ints | None = None) -> None:
        self.resources = resources = problem.resources
        network, self.rows, self.cuts = resources.network, problem.stack(), list(problem.cuts)
        if arcs is not None:
            network, self.rows = network.take(arcs), self.rows.take(arcs)
        self.network, self.arcs = network, slice(None) if arcs is None else arcs
        self.capacity = np.nan_to_num(self.rows.capacity, posinf=0.0)
        self.highest_prices = np.where(np.isinf(self.rows.capacity), 0.0, self.rows.penalty)
        costs = (cut.arcs[self.arcs] for cut in self.cuts)
        self.cut_arcs = [c if c.max(initial=0) <= _HUGE else np.minimum(c, _HUGE) for c in costs]
        self._shape = len(resources.hours), len(resources.crew) + 1

    @cached_property
    def _place(self) -> Ints:
        place = self.network.asset * self._shape[1] + self.network.period
        return np.where(self.network.needs_setup, place, np.prod(self._shape))

    def priced(self, multipliers: Multipliers) -> tuple[float, Floats, Floats]:
        """A constant, the cost of each arc without its share, and the cost of each set-up."""
        weights, prices = multipliers.cuts / multipliers.cuts.sum(), multipliers.prices
        constant, setup = -prices @ self.capacity, self.rows.setups @ prices
        arcs = np.zeros(len(self.network))
        if prices.any():
            arcs += self.rows.charges(prices)
        for weight, cut, costs in zip(weights, self.cuts, self.cut_arcs, strict=True):
            if weight:
                constant, setup = constant + weight * cut.constant, setup + weight * cut.setup
                arcs += weight * costs
        return constant, arcs, self.resources.setup_costs * setup

    def by_arc(self, jobs: Floats) -> Floats:
        """The value of each arc's job, given values by asset and period."""
        return np.append(jobs, 0.0)[self._place]

    def by_job(self, flow: Floats) -> Floats:
        return np.bincount(self._place, flow, np.prod(self._shape) + 1)[:-1].reshape(self._shape)

    def excess(self, flow: Floats, setups: Floats) -> Floats:
        spend = (setups * self.resources.setup_costs).sum(axis=0)
        return self.rows.moment(flow) + spend @ self.rows.setups - self.capacity


class LagrangianRelaxation:
    """The latest multipliers, and the best bound so far.

    Attributes:
        floor: The bound when each asset is alone.
        reduced_costs: For each arc, the least by which a calendar that uses it exceeds `bound`.
        path: The assets' shortest paths at the latest multipliers.
    """

    def __init__(self, problem: SchedulingProblem) -> None:
        self.problem, resources = problem, problem.resources
        shares = np.zeros((len(resources.hours), len(resources.crew) + 1))
        self._multipliers = Multipliers(np.ones(1), np.zeros(0), shares)
        self._chances, self.bound = shares + 0.05, -np.inf
        self._measure()
        self.floor = self.bound

    @cached_property
    def knapsacks(self) -> Knapsacks:
        return Knapsacks(self.problem)

    @property
    def multipliers(self) -> Multipliers:
        return self._multipliers.padded(self.problem)

    def _measure(self) -> None:
        problem, multipliers = self.problem, self.multipliers
        whole, network = Core(problem), problem.resources.network
        constant, cost, setup_costs = whole.priced(multipliers)
        reward = 0.0
        if multipliers.shares.any() or (setup_costs < 0).any():
            cost += whole.by_arc(multipliers.shares)
            reward = self.knapsacks.pack(multipliers.shares, setup_costs, 0.0).reward
        cost[~problem.allowed] = np.inf
        through, least = network.cost_through(cost), np.full(len(problem.resources.hours), np.inf)
        last = np.flatnonzero(~network.job)
        np.minimum.at(least, network.asset[last], through[last])
        # Of paths that differ only by rounding, the one that spends later is the better.
        for part in network.by_period:
            early = len(problem.resources.crew) - network.period[part.start]
            cost[part] += 1e-12 * abs(constant) * early
            through[part] -= least.take(network.asset[part])
        self.path = network.shortest_paths(cost)
        self._latest = np.maximum(through, 0.0, out=through)
        self._latest[self.path] = 0.0
        # Large multipliers cancel, and the rounding of that must not raise the bound.
        bound = constant + least.sum() - reward - 1e-13 * (abs(constant) + reward)
        if bound > self.bound:
            self.bound, self.reduced_costs = float(bound), self._latest
        problem.bound = max(problem.bound, self.bound)
        problem.evaluate(self.path)

    def price_broken_rows(self, deadline: float) -> None:
        """Try the full penalty on the rows that are broken even so, which may prove an excess."""
        problem, path = self.problem, self.problem.incumbent
        kept: Flags | bool = True
        for _ in range(5):
            if path is None or monotonic() > deadline:
                return
            spend, rows = problem.resources.setup_spend(path), problem.stack()
            broken = np.concatenate([block.excess(path, spend) for block in rows.blocks]) > 0
            if np.ndim(kept) and np.shape(kept) != broken.shape:
                kept = True
            kept = kept & broken & np.isfinite(rows.penalty)
            self._multipliers = self.multipliers._replace(prices=np.where(kept, rows.penalty, 0.0))
            self._measure()
            path = self.path

    def near(self, reach: float, most: int) -> Flags:
        """The arcs within `reach` at the latest multipliers, or about the `most` nearest."""
        if most < len(self._latest):
            reach = min(reach, np.partition(self._latest, most)[most])
        return self._latest <= reach

    def core(self, reach: float, most: int) -> Ints:
        """The `near` arcs and the incumbent's, as far as they make whole paths."""
        near = self.near(reach, most)
        if self.problem.incumbent is not None:
            near[self.problem.incumbent] = True
        return np.flatnonzero(self.problem.resources.network.on_whole_paths(near))

    def improve(self, temperature: float, steps: int, deadline: float) -> None:
        """Raise the smooth bound at this temperature, and give the problem the true one."""
        core = Core(self.problem, self.core(_REACH * temperature, 600_000))
        old = self.multipliers
        old = old._replace(cuts=old.cuts / old.cuts.sum())
        _, cost, _ = core.priced(old)
        flow = core.network.soft_paths(cost + core.by_arc(old.shares), temperature)[1] + 1e-4
        # Each multiplier is measured in units that give the smooth bound a curvature near 1.
        spread = [flow @ (arcs - core.cut_arcs[0]).clip(-1e9, 1e9) ** 2 for arcs in core.cut_arcs]
        rows = (
            core.rows.moment(flow, 2) + core.resources.setup_costs.max(0) ** 2 @ core.rows.setups**2
        )
        curvature = [
            np.full(len(spread), max(*spread, temperature**2)),
            np.where(rows > 0, rows, 1.0),
            self._chances.ravel() + 0.003,
        ]
        unit = temperature / np.sqrt(np.concatenate(curvature))
        start = np.concatenate([part.ravel() for part in old])
        ends = np.cumsum([len(old.cuts), len(old.prices)])
        free = np.where(self.knapsacks.contested, np.inf, 0.0).ravel()
        lowest = np.concatenate([1e-12 * (old.cuts > 0), 0 * old.prices, -free])
        highest = np.concatenate([np.ones(len(old.cuts)), core.highest_prices, free])
        best = np.inf

        def loss(move: Floats) -> tuple[float, Floats]:
            nonlocal best
            if monotonic() > deadline:
                raise TimeoutError
            cuts, prices, shares = np.split((start + unit * move).clip(lowest, highest), ends)
            trial = Multipliers(cuts, prices, shares.reshape(old.shares.shape))
            bound, slopes, chances = self._smooth(core, trial, temperature)
            if -bound < best:
                best, self._multipliers, self._chances = -bound, trial, chances
            return -bound / temperature, -slopes * unit / temperature

        bounds = Bounds((lowest - start) / unit, (highest - start) / unit)
        options = {"maxfun": steps, "maxiter": steps, "ftol": 0.0, "gtol": 1e-4}
        with suppress(TimeoutError):
            minimize(loss, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        if best < np.inf:
            self._measure()

    def _smooth(
        self, core: Core, multipliers: Multipliers, temperature: float
    ) -> tuple[float, Floats, Floats]:
        """The smooth bound, its gradient, and the chance of each job."""
        constant, cost, setup_costs = core.priced(multipliers)
        length, flow = core.network.soft_paths(cost + core.by_arc(multipliers.shares), temperature)
        packing = self.knapsacks.pack(multipliers.shares, setup_costs, temperature)
        spend = (packing.setups * core.resources.setup_costs).sum()
        pairs = zip(core.cuts, core.cut_arcs, strict=True)
        heights = np.array([cut.constant + flow @ arcs + cut.setup * spend for cut, arcs in pairs])
        total, jobs = multipliers.cuts.sum(), core.by_job(flow)
        slopes = [
            (heights - heights @ multipliers.cuts / total) / total,
            core.excess(flow, packing.setups),
            (jobs - packing.jobs).ravel(),
        ]
        return constant + length - packing.reward, np.concatenate(slopes), (jobs + packing.jobs) / 2

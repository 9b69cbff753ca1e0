"""Good calendars quickly, by local search guided by the Lagrangian multipliers.

The basic move gives one asset its shortest path while all the others stay as they are. `construct`
places the assets greedily and then repeats that move for each in turn, which is block coordinate
descent. `large_neighbourhood_search` (Shaw, 1998) removes and reinserts several assets at once, and
accepts the result by the rule of simulated annealing.
"""

from collections.abc import Callable
from time import monotonic

import numpy as np

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.lagrangian import LagrangianRelaxation, Multipliers
from maintopt.scheduling.prices import TODAY
from maintopt.scheduling.problem import HOURS_TOLERANCE, LIMIT_TOLERANCE, SchedulingProblem

_MAX_REMOVED = 20


class LocalSearch:
    """A calendar that is being improved. Of the arcs in `fixed`, it uses only the incumbent's."""

    def __init__(
        self,
        problem: SchedulingProblem,
        relaxation: LagrangianRelaxation,
        seed: int,
        fixed: Flags | None = None,
    ) -> None:
        resources, scale = problem.resources, abs(relaxation.bound) or 1.0
        self._problem, self._resources, self._relaxation = problem, resources, relaxation
        self._random = np.random.default_rng(seed)
        self._paths = [np.zeros(0, dtype=np.intp)] * len(resources.hours)
        self._free_hours = np.append(resources.crew, np.inf)
        self._jobs = np.zeros(relaxation.mean_setups.shape)
        """The number of jobs that share each set-up, by group and period."""
        # Of equal paths, the one with fewest jobs leaves most room.
        self._arc_penalty = 1e-9 * scale * resources.network.job
        if fixed is not None:
            others = fixed.copy()
            others[problem.incumbent] = False
            self._arc_penalty[others] = np.inf
        self._set_multipliers(relaxation.multipliers)
        self._crew_price = np.append(relaxation.multipliers.crew, 0.0)
        # An hour of overtime outweighs any saving, unless overtime is what is minimised.
        mean_hours = resources.hours.mean() or 1.0
        self._overtime_penalty = 1.0 if problem.overtime else 100 * scale / mean_hours

    def _set_multipliers(self, multipliers: Multipliers) -> None:
        objective = self._relaxation.priced_objective(multipliers)
        self._multipliers = multipliers
        self._setup_cost = objective.setup * self._resources.setup_cost
        self._cost = objective.arcs + self._arc_penalty

    @property
    def path(self) -> Ints:
        return np.sort(np.concatenate(self._paths))

    def construct(self, deadline: float) -> None:
        """Place every asset, improve on that while there is time, and evaluate the results."""
        resources, network = self._resources, self._resources.network
        # Round the relaxation's fractional set-ups at random, and treat those as already paid for.
        offset = self._random.random((len(self._jobs), 1))
        running = self._relaxation.mean_setups.cumsum(axis=1) + offset
        prepaid = np.diff(np.floor(running), prepend=0.0)
        self._jobs += prepaid
        sizes = resources.hours * self._random.uniform(0.5, 1.5, len(resources.hours))
        # Assets with the fewest dates for their first job choose first, then the largest.
        choices = np.bincount(network.asset, np.isfinite(self._cost) & (network.begins == TODAY))
        for asset in np.lexsort((-sizes, choices)):
            self._reschedule(asset)
        self._jobs -= prepaid
        for share in (1.0, 0.6, 0.0):
            self._crew_price *= share
            if monotonic() < deadline:
                self._sweep()
                self._drop_setups(deadline)
            self._problem.evaluate(self.path)
        self._restore_limits()

    def _assign(self, asset: int, path: Ints) -> None:
        """Give an asset this path, and keep the free hours and the set-ups up to date."""
        resources, network = self._resources, self._resources.network
        for arcs, sign in ((self._paths[asset], -1), (path, 1)):
            periods = network.period[arcs[network.needs_setup[arcs]]]
            self._free_hours[periods] -= sign * resources.hours[asset]
            self._jobs[resources.group[asset], periods] += sign
        self._paths[asset] = path

    def _reschedule(self, asset: int, avoided: int | None = None) -> None:
        """Give an asset its shortest path around the others, if possible avoiding one period."""
        resources, (arcs, network) = self._resources, self._resources.by_asset[asset]
        self._assign(asset, arcs[:0])
        hours, group = resources.hours[asset], resources.group[asset]
        over = np.clip(hours - self._free_hours - HOURS_TOLERANCE / 2, 0.0, hours)
        setup = self._setup_cost[group] * (self._jobs[group] == 0)
        price = self._overtime_penalty * over + hours * self._crew_price + setup
        if avoided is not None:
            price[avoided] += 1e3 * self._setup_cost[group]
        cost = self._cost[arcs] + price[network.period] * network.needs_setup
        self._assign(asset, arcs[network.shortest_paths(cost)])

    def _sweep(self) -> None:
        for asset in self._random.permutation(len(self._paths)):
            self._reschedule(asset)

    def _total(self, assets: Ints) -> float:
        """The part of the penalised objective that moving these assets can change."""
        arcs = np.concatenate([self._paths[asset] for asset in assets])
        periods = self._resources.network.period[arcs]
        crew_cost = self._crew_price[periods] @ self._resources.arc_hours[arcs]
        over = np.maximum(-self._free_hours - HOURS_TOLERANCE, 0.0).sum()
        setups = (self._setup_cost @ (self._jobs > 0)).sum()
        return float(self._cost[arcs].sum() + crew_cost + self._overtime_penalty * over + setups)

    def _drop_setups(self, deadline: float) -> None:
        """Try to move all the jobs out of each shared set-up, which no single move would do."""
        for group, period in self._random.permutation(np.argwhere(self._jobs > 0)):
            if (
                not self._setup_cost[group]
                or self._jobs[group, period] < 2
                or monotonic() > deadline
            ):
                continue
            assets = self._members(group, period)
            before, paths = self._total(assets), [self._paths[asset] for asset in assets]
            for asset in assets:
                self._reschedule(asset, avoided=period)
            if self._total(assets) >= before:
                for asset, old in zip(assets, paths, strict=True):
                    self._assign(asset, old)

    def large_neighbourhood_search(
        self, moves: int, deadline: float, converged: Callable[[], bool]
    ) -> None:
        """From the incumbent, repeatedly remove and reinsert the assets of two nearby set-ups."""
        problem, resources, random = self._problem, self._resources, self._random
        if problem.incumbent is None:
            return
        owner, began = resources.network.asset[problem.incumbent], monotonic()
        for asset in range(len(self._paths)):
            self._assign(asset, problem.incumbent[owner == asset])
        crew_price, self._crew_price = self._crew_price, 0.0 * self._crew_price
        temperature = 1.2 * (problem.value - problem.bound) / max((self._jobs > 0).sum(), 1)
        for move in range(moves):
            progress = max(move / moves, (monotonic() - began) / max(deadline - began, 1e-9))
            if progress >= 1 or not len(setups := np.argwhere(self._jobs > 0)):
                break
            group, period = setups[random.integers(len(setups))]
            reach = np.where(setups[:, 0] == group, 8, 2)
            near = setups[np.abs(setups[:, 1] - period) <= reach]
            other, then = near[random.integers(len(near))]
            assets = np.union1d(self._members(group, period), self._members(other, then))
            assets = random.permutation(assets)[:_MAX_REMOVED]
            before, paths = self._total(assets), [self._paths[asset] for asset in assets]
            for asset in assets:
                self._assign(asset, paths[0][:0])
            # Treating two set-ups as already paid for draws the assets to the same dates.
            prepaid = np.zeros(self._jobs.shape)
            shifted = np.clip(period + random.integers(-3, 4), 0, len(resources.crew))
            prepaid[group, random.choice([then, shifted])] = 1
            prepaid[other, random.choice([then, period])] = other != group
            self._jobs += prepaid
            self._crew_price = crew_price * random.uniform(0.5, 1.0)
            for asset in assets:
                self._reschedule(asset)
            self._crew_price = 0.0 * crew_price
            self._jobs -= prepaid
            if self._total(assets) > before + temperature * (1 - progress) * random.exponential():
                for asset, old in zip(assets, paths, strict=True):
                    self._assign(asset, old)
            if move % 100 == 99:
                self._sweep()
                problem.evaluate(self.path)
                if converged():
                    return
        self._sweep()
        problem.evaluate(self.path)
        self._restore_limits()

    def _members(self, group: int, period: int) -> Ints:
        network, path = self._resources.network, np.concatenate(self._paths)
        assets = network.asset[path[(network.period[path] == period) & network.needs_setup[path]]]
        return assets[self._resources.group[assets] == group]

    def _excess(self) -> Floats:
        path, setups = self.path, (self._resources.setup_cost @ (self._jobs > 0)).sum()
        return np.array([limit.at(path, setups) for limit in self._problem.limits])

    def _restore_limits(self) -> None:
        """Raise the multipliers of broken limits, and move assets only until they hold."""
        floor = 1e-2 * (abs(self._relaxation.bound) or 1.0)
        for rise in 0.03 * 2.0 ** np.arange(9):
            if not (broken := self._excess() > LIMIT_TOLERANCE).any():
                return
            old = self._multipliers
            limits = np.pad(old.limits, (0, len(broken) - len(old.limits)))
            self._set_multipliers(old._replace(limits=limits + broken * rise * (limits + floor)))
            for asset in self._random.permutation(len(self._paths)):
                self._reschedule(asset)
                if (self._excess() <= LIMIT_TOLERANCE).all():
                    break
            self._problem.evaluate(self.path)

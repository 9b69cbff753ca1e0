"""Calendars that keep the rows, by local search.

The one move gives an asset its shortest path while all the others stay as they are. An excess has a
fine, and a row that stays broken gets dearer for all its users until some make way, as in the
negotiated routing of McMurchie and Ebeling (1995).
"""

from time import monotonic

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.scheduling.lagrangian import Core, Multipliers
from maintopt.scheduling.prices import TODAY
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.rows import ROW_TOLERANCE, Stack

_ROUNDS = 40


class LocalSearch:
    """A calendar that is being improved. `scale` is about what it costs to move one job.

    If `arcs` are given, only they are used. They must give every asset a whole path.
    """

    def __init__(
        self,
        problem: SchedulingProblem,
        multipliers: Multipliers,
        scale: float,
        random: np.random.Generator,
        arcs: Ints | None = None,
    ) -> None:
        self._problem, self._random, self._scale = problem, random, scale
        self._resources = resources = problem.resources
        self._multipliers, self._arcs = multipliers, arcs
        self._by_asset = resources.by_asset if arcs is None else resources.split(arcs)
        self._paths = [np.zeros(0, dtype=np.intp)] * len(resources.hours)
        self._evaluated = self._paths[0]
        self._read_problem()

    def _read_problem(self) -> None:
        """Take in the problem's cuts and rows, which evaluating a calendar may add to."""
        problem, core = self._problem, Core(self._problem, self._arcs)
        self._rows, self._multipliers = problem.stack(), self._multipliers.padded(problem)
        unpriced = self._multipliers._replace(prices=np.zeros(len(core.capacity)))
        _, cost, self._setup_costs = core.priced(unpriced)
        # Of equal paths, the one with fewest jobs leaves most room.
        self._cost = np.zeros(len(problem.allowed))
        self._cost[core.arcs] = cost + 1e-7 * self._scale * core.network.job
        self._own: dict[int, tuple[Ints, Stack]] = {}
        # What is much of a row is judged by the amounts that likely arcs use of it.
        likely = problem.allowed[core.arcs] / (1 + (np.maximum(cost, 0.0) / self._scale) ** 2) ** 2
        sizes = np.sqrt(
            core.rows.moment(likely, 2) / np.maximum(core.rows.moment(likely, 0), 1e-300)
        )
        self._unit_price = self._scale / np.where(sizes > 0, sizes, 1.0)
        self._used = self._rows.used_by(self.path)
        self._jobs = self._resources.jobs_per_setup(self.path)
        """The number of jobs that share each set-up, by group and period."""

    @property
    def path(self) -> Ints:
        return np.sort(np.concatenate(self._paths))

    def run(self, start: Ints | None, deadline: float) -> Ints:
        """Mend and improve a calendar, or make one, and evaluate the results.

        A first calendar is made, and mended for as long again, even if the deadline has passed.
        """
        resources, network, began = self._resources, self._resources.network, monotonic()
        strict = np.minimum(1e4 * self._unit_price, self._rows.penalty)
        if start is None:
            # Assets with the fewest dates for their first job choose first, then the largest.
            first = self._problem.allowed & (network.begins == TODAY)
            choices = np.bincount(network.asset[first])
            for asset in np.lexsort((-resources.hours, choices)):
                self._reschedule(asset, strict, self._multipliers.prices)
        else:
            for asset, arcs in enumerate(resources.split(start)):
                self._assign(asset, arcs)
        self._evaluate()
        grace = 2 * monotonic() - began if start is None else -np.inf
        self._mend(max(deadline, grace), hurry=grace > deadline)
        for _ in range(3 * (monotonic() < deadline)):
            before, strict = self.path, np.minimum(1e4 * self._unit_price, self._rows.penalty)
            for asset in self._random.permutation(len(self._paths)):
                if monotonic() < deadline:
                    self._reschedule(asset, strict, 0 * strict)
            if np.array_equal(before, self.path):
                break
            self._evaluate()
        return self.path

    def _mend(self, deadline: float, hurry: bool) -> None:
        """Raise the fines until no row is broken: gently, unless time is short."""
        network, began, history = self._resources.network, monotonic(), 0 * self._unit_price
        for attempt in range(_ROUNDS):
            broken = self._spare() < -ROW_TOLERANCE
            if not broken.any() or monotonic() >= deadline:
                break
            progress = max(attempt / _ROUNDS, (monotonic() - began) / (deadline - began), hurry)
            history = np.pad(history, (0, len(broken) - len(history)))
            history += 0.15 * 150**progress * broken * self._unit_price
            fines = np.minimum(0.5 * 2500**progress * self._unit_price, self._rows.penalty)
            uses = abs(self._rows.take(path := self.path).charges(broken * 1.0))
            assets = np.unique(network.asset[path[uses > 0]])
            for asset in self._random.permutation(assets if len(assets) else len(self._paths)):
                if monotonic() > deadline or (self._spare()[broken] >= -ROW_TOLERANCE).all():
                    break
                self._reschedule(asset, fines, self._multipliers.prices + history)
            if attempt % 2 == 0 or (self._spare() >= -ROW_TOLERANCE).all():
                self._evaluate()
        self._evaluate()

    def _evaluate(self) -> None:
        if not np.array_equal(path := self.path, self._evaluated):
            self._evaluated = path
            if self._problem.evaluate(path):
                self._read_problem()

    def _spare(self) -> Floats:
        spend = (self._resources.setup_costs * (self._jobs > 0)).sum(axis=0)
        return self._rows.capacity - self._used - spend @ self._rows.setups

    def _assign(self, asset: int, path: Ints) -> None:
        """Give an asset this path, and keep the use of the rows and the set-ups up to date."""
        network = self._resources.network
        for arcs, sign in ((self._paths[asset], -1), (path, 1)):
            if len(arcs):
                self._used += sign * self._rows.used_by(arcs)
                periods = network.period[arcs[network.needs_setup[arcs]]]
                self._jobs[self._resources.group[asset], periods] += sign
        self._paths[asset] = path

    def _reschedule(self, asset: int, fines: Floats, prices: Floats) -> None:
        """Give an asset its shortest path around the others, unless its own is no worse."""
        resources, network, old = self._resources, self._resources.network, self._paths[asset]
        if asset not in self._own:
            arcs = self._by_asset[asset]
            arcs = arcs[self._problem.allowed[arcs]]
            self._own[asset] = arcs, self._rows.take(arcs)
        (arcs, rows), group = self._own[asset], resources.group[asset]
        self._assign(asset, old[:0])
        spare = self._spare() + ROW_TOLERANCE / 2
        over = np.maximum(-spare, 0.0)

        def tariff(amounts: Floats, row: Ints | slice) -> Floats:
            excess = np.maximum(amounts - spare[row], 0.0) - over[row]
            return amounts * prices[row] + fines[row] * excess

        unopened, everything = self._jobs[group] == 0, slice(None)
        setup_use = (unopened * resources.setup_costs[group])[:, None] * rows.setups
        setups = unopened * self._setup_costs[group]

        def total(path: Ints) -> float:
            periods = network.period[path[network.needs_setup[path]]]
            use = self._rows.used_by(path) + setup_use[periods].sum(axis=0)
            return self._cost[path].sum() + setups[periods].sum() + tariff(use, everything).sum()

        charges = setups + tariff(setup_use, everything).sum(axis=1)
        cost = charges[network.period[arcs]] * network.needs_setup[arcs]
        cost += self._cost[arcs] + rows.costs(tariff)
        new = arcs[_shortest_path(network.tail[arcs], network.head[arcs], cost)]
        # Arcs that share a row are fined apart, so only the whole paths can be compared.
        stays = bool(len(old) and self._problem.allowed[old].all())
        stays = stays and (np.array_equal(new, old) or total(old) <= total(new))
        self._assign(asset, old if stays else new)


def _shortest_path(tails: Ints, heads: Ints, cost: Floats) -> list[int]:
    """One asset's best arcs. For so few, a plain loop is faster than arrays for each period."""
    first = min(tails.min(), heads.min())
    tail, head = (tails - first).tolist(), (heads - first).tolist()
    nodes = max(tails.max(), heads.max()) - first + 1
    distance, into = [np.inf] * nodes, [-1] * nodes
    distance[tail[0]] = 0.0
    for arc, (start, end, length) in enumerate(zip(tail, head, cost.tolist(), strict=True)):
        if distance[start] + length < distance[end]:
            distance[end], into[end] = distance[start] + length, arc
    path = [into[head[-1]]]
    while into[tail[path[-1]]] >= 0:
        path.append(into[tail[path[-1]]])
    return path[::-1]

"""The optimisation problem that a plan states, as arrays: what every method solves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from maintopt.numerics import Flags, Floats, Ints, concatenated_ranges, ignore_float_errors
from maintopt.plan import Limits, Plan
from maintopt.plan.table import AssetTable
from maintopt.policies import Costs
from maintopt.problem.fleet import HUGE, Fleet
from maintopt.problem.groups import UnlikeGroup, among, first_members, groups_of, with_groups
from maintopt.problem.scenarios import Scenarios
from maintopt.problem.statistics import Statistic

OBJECTIVES = {"cost": "cost_rate", "downtime": "downtime"}
LIMIT_TOLERANCE = 1e-9
"""A limit holds if its total is no more than this share above the ceiling."""
BINDING_SLACK = 1e-6
"""A limit binds if no more than this share of its ceiling is left."""
_BLOCK = 60_000
"""A large noisy problem is evaluated so many cells at a time, which bounds the memory."""


@dataclass(frozen=True)
class Limit:
    """A ceiling on the sum of one quantity over the assets, in every scenario."""

    name: str
    quantity: str
    ceiling: float


def shared_limits(limits: Limits) -> tuple[Limit, ...]:
    found = []
    if limits.reliability is not None and limits.mission_time is not None:
        ceiling = -float(np.log(limits.reliability)) / limits.mission_time
        found.append(Limit("reliability", "failure_rate", ceiling))
    if limits.downtime is not None:
        found.append(Limit("downtime", "downtime", limits.downtime))
    if limits.budget is not None:
        found.append(Limit("budget", "spend_rate", limits.budget))
    return tuple(found)


@dataclass(frozen=True)
class Cells:
    """The objective and each limited quantity of some cells, as functions of the interval."""

    fleet: Fleet
    """One row a case."""
    sizes: Ints
    quantities: tuple[str, ...]
    """Names from `Rates`. The objective is the first."""
    tie_break_weight: Floats
    """The objective gains this over the interval, so that with no costs the longest is best."""
    regret_offset: Floats
    """Is taken off a case's objective before the worst of its cell is chosen."""
    squared: bool

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def single(self) -> bool:
        """Whether each cell is just one case."""
        return len(self.sizes) == self.fleet.size

    def take(self, cells: Ints) -> Self:
        cases = cells if self.single else concatenated_ranges(self.starts[cells], self.sizes[cells])
        return type(self)(
            self.fleet.take(cases),
            self.sizes[cells],
            self.quantities,
            self.tie_break_weight[cases],
            self.regret_offset[cases],
            self.squared,
        )

    @ignore_float_errors()
    def case_values(self, interval: Floats) -> Floats:
        """The quantities on a new first axis, at one interval for each case."""
        frequencies = self.fleet.frequencies(interval)
        values = np.stack([self.fleet.rate(quantity, frequencies) for quantity in self.quantities])
        if self.tie_break_weight.any():
            values[0] += self.tie_break_weight / interval
        np.minimum(values, HUGE, out=values)
        if self.squared:
            values[0] = np.minimum(values[0] ** 2, HUGE)
        return values

    def values(self, interval: Floats) -> Floats:
        """The quantities on a new first axis, at one interval for each cell."""
        values = self.case_values(
            interval if self.single else np.repeat(interval, self.sizes, axis=-1)
        )
        if self.regret_offset.any():
            values[0] -= self.regret_offset
        return values if self.single else np.maximum.reduceat(values, self.starts, axis=-1)


class Guess(NamedTuple):
    """The answer to a problem that is nearly the same, and in which some limit binds."""

    interval: Floats
    price: float
    """The sum of the limits' shadow prices."""


class Mixes(NamedTuple):
    """What comes of giving each asset either of two intervals."""

    totals: Callable[[Flags], Floats]
    """By quantity and scenario, if these assets take the second."""
    rise: Callable[[int], Floats]
    """From the first to the second in one scenario, by quantity and asset."""
    mean_rise: Callable[[], Floats]
    """That of the objective over all the scenarios, by asset."""


@dataclass(frozen=True)
class Problem:
    """Minimise a statistic of the scenarios' objectives, with each limit held in each scenario."""

    scenarios: Scenarios
    cells: Cells
    objective: str
    statistic: Statistic
    limits: tuple[Limit, ...]
    low: Floats
    high: Floats
    """Each asset's longest interval. It is infinite where the asset may run to failure."""
    groups: tuple[UnlikeGroup, ...] = ()
    """Only `values` knows of these. The `cells` of their members have the members' own rates."""
    guess: Guess | None = None
    """Where a search may start. No proof rests on it."""

    @classmethod
    def nominal(cls, plan: Plan) -> Self:
        limits = shared_limits(plan.limits)
        return cls.certain(plan.table, OBJECTIVES[plan.objective], limits, groups_of(plan))

    @classmethod
    def certain(
        cls,
        table: AssetTable,
        objective: str,
        limits: tuple[Limit, ...] = (),
        groups: tuple[UnlikeGroup, ...] = (),
    ) -> Self:
        """With every input exactly as in the table."""
        scenarios = Scenarios.nominal(table)
        return cls.of(scenarios, objective, Statistic(scenarios.weight), limits, groups)

    @classmethod
    def of(
        cls,
        scenarios: Scenarios,
        objective: str,
        statistic: Statistic,
        limits: tuple[Limit, ...],
        groups: tuple[UnlikeGroup, ...] = (),
    ) -> Self:
        fleet = Fleet.of(scenarios.cases)
        cells = _cells(fleet, scenarios.sizes, objective, limits, statistic)
        low, high = fleet.bounds(scenarios.cases)
        if fleet.size > (size := scenarios.cell.shape[1]):
            first = cells.starts[np.searchsorted(scenarios.owner, np.arange(size))]
            low, high = np.maximum.reduceat(low, first), np.minimum.reduceat(high, first)
        return cls(scenarios, cells, objective, statistic, limits, low, high, groups)

    def aiming(self, objective: str, statistic: Statistic, limits: tuple[Limit, ...]) -> Self:
        """Another objective and other limits for the same assets and scenarios."""
        cells = _cells(self.cells.fleet, self.cells.sizes, objective, limits, statistic)
        return replace(self, cells=cells, objective=objective, statistic=statistic, limits=limits)

    def without_ceilings(self) -> Self:
        """With the same quantities, which no limit holds down."""
        limits = tuple(replace(limit, ceiling=np.inf) for limit in self.limits)
        return replace(self, limits=limits) if limits else self

    def cells_of(self, assets: Ints) -> Ints:
        if len(self.owner) == self.size:
            return assets
        starts = np.searchsorted(self.owner, assets)
        return concatenated_ranges(
            starts, np.searchsorted(self.owner, assets, side="right") - starts
        )

    def take(self, assets: Ints) -> Self:
        """Only these assets, in rising order, and the groups that are whole among them.

        The limits stay as they are.
        """
        cells, old = self.cells_of(assets), self.scenarios
        cases = (
            cells
            if self.cells.single
            else concatenated_ranges(self.cells.starts[cells], old.sizes[cells])
        )
        if len(self.owner) == self.size:
            owner = np.arange(len(assets))
            cell = np.tile(owner, (len(old.cell), 1))
        else:
            owner = np.searchsorted(assets, old.owner[cells])
            cell = old.cell.take(assets, axis=1)
            cell += np.searchsorted(owner, np.arange(len(assets))) - self.first_cell[assets]
        scenarios = Scenarios(old.cases.take(cases), old.sizes[cells], owner, cell, old.weight)
        return replace(
            self,
            scenarios=scenarios,
            cells=self.cells.take(cells),
            low=self.low[assets],
            high=self.high[assets],
            groups=among(self.groups, assets),
            guess=None,
        )

    @property
    def size(self) -> int:
        """The number of assets."""
        return len(self.low)

    @property
    def terms(self) -> int:
        """Roughly how many nonlinear terms its NLP has."""
        statistic, scenarios = self.statistic, len(self.scenarios.weight)
        rows = scenarios if statistic.averages and not statistic.linear else 0
        return max(self.cells.fleet.size, rows * self.size // 4)

    @property
    def costs(self) -> Costs:
        """One row a case."""
        return self.cells.fleet.costs

    @property
    def owner(self) -> Ints:
        return self.scenarios.owner

    @cached_property
    def case_owner(self) -> Ints:
        return np.repeat(self.owner, self.cells.sizes)

    @cached_property
    def lead(self) -> Ints:
        """For each row, the first of the rows that are options of the same asset."""
        return self.scenarios.cases.take(self.first_case).lead

    @cached_property
    def first_cell(self) -> Ints:
        """Where each asset's cells start."""
        return np.searchsorted(self.owner, np.arange(self.size))

    @cached_property
    def first_case(self) -> Ints:
        """Where each asset's cases start."""
        counts = np.bincount(self.case_owner, minlength=self.size)
        return np.cumsum(counts) - counts

    @cached_property
    def cache(self) -> dict[str, Any]:
        """Costly work that solvers keep for the next time that they are given this very problem."""
        return {}

    @property
    def quantities(self) -> list[str]:
        """The objective, then what each limit caps: the order of `values`."""
        return [self.objective, *(limit.quantity for limit in self.limits)]

    @cached_property
    def ceilings(self) -> Floats:
        return np.array([limit.ceiling for limit in self.limits])

    def values(self, interval: Floats) -> Floats:
        """By quantity and cell, at one interval for each asset. NaN marks an option not taken."""
        interval = interval[..., self.owner]
        if not (unused := np.isnan(interval)).any():
            return self._with_groups(self._cell_values(interval), interval)
        interval = np.where(unused, np.inf, interval)
        return np.where(unused, 0.0, self._with_groups(self.cells.values(interval), interval))

    def _cell_values(self, interval: Floats) -> Floats:
        if (count := len(self.owner)) <= max(self.size, 10 * _BLOCK):
            return self.cells.values(interval)
        values = np.empty((len(self.cells.quantities), *interval.shape))
        for start in range(0, count, _BLOCK):
            some = np.arange(start, min(start + _BLOCK, count))
            values[..., some] = self.cells.take(some).values(interval[..., some])
        return values

    @ignore_float_errors()
    def _with_groups(self, values: Floats, interval: Floats) -> Floats:
        if not self.groups:
            return values
        cells, fleet = self._grouped
        frequencies, owner = fleet.frequencies(interval[..., cells]), self.owner[cells]
        for row, quantity in zip(values, self.cells.quantities, strict=True):
            own = with_groups(self.groups, quantity, row[..., cells], fleet, owner, frequencies)
            row[..., cells] = np.minimum(own, HUGE)
        return values

    @cached_property
    def _grouped(self) -> tuple[Ints, Fleet]:
        """The cells of the groups' members. All the cases of such a cell are alike."""
        cells = np.flatnonzero(self.in_groups[self.owner])
        return cells, self.cells.fleet.take(self.cells.starts[cells])

    @cached_property
    def in_groups(self) -> Flags:
        found = np.zeros(self.size, dtype=bool)
        for group in self.groups:
            found[group.members] = True
        return found

    @cached_property
    def tied_to(self) -> Ints:
        """For each row, the first of the rows that are decided together with it."""
        return first_members(self.groups, self.size)[self.lead]

    def totals(self, values: Floats) -> Floats:
        """Sums of cells' `values` over the assets, with scenarios on the last axis."""
        cell = self.scenarios.cell
        sums = [values.take(cell[some], axis=-1).sum(axis=-1) for some in self._scenario_blocks]
        return np.concatenate(sums, axis=-1)

    def cell_weights(self, weights: Floats) -> Floats:
        """The weight that falls on each cell when the scenarios have these."""
        found = np.zeros(len(self.owner))
        for some in self._scenario_blocks:
            used = some.start + np.flatnonzero(weights[some])
            np.add.at(found, self.scenarios.cell[used].ravel(), weights[used].repeat(self.size))
        return found

    @property
    def _scenario_blocks(self) -> list[slice]:
        """Few enough scenarios at a time that their cells stay in the processor's cache."""
        count, step = len(self.scenarios.cell), max(_BLOCK // max(self.size, 1), 1)
        return [slice(start, start + step) for start in range(0, max(count, 1), step)]

    def mixes(self, choices: Floats) -> Mixes:
        first, second = self.values(choices).swapaxes(0, 1)
        cell = self.scenarios.cell
        return Mixes(
            lambda which: self.totals(np.where(which[self.owner], second, first)),
            lambda scenario: second[:, cell[scenario]] - first[:, cell[scenario]],
            lambda: (second[0] - first[0])[cell].mean(axis=0),
        )

    def excess(self, totals: Floats) -> Floats:
        """The share by which each limit is passed in its worst scenario; negative if it holds."""
        return totals[1:].max(axis=-1) / self.ceilings - 1

    def holds(self, totals: Floats) -> bool:
        return bool((self.excess(totals) <= LIMIT_TOLERANCE).all())


def _cells(
    fleet: Fleet,
    sizes: Ints,
    objective: str,
    limits: tuple[Limit, ...],
    statistic: Statistic,
) -> Cells:
    quantities, costs = (objective, *(limit.quantity for limit in limits)), fleet.costs
    # Beside assets with costs, the tie-break must decide its own asset's interval and nothing else.
    strength = 1e-40 if costs.priced.any() else 1.0
    tie_break_weight = strength * (~costs.priced & (objective == "cost_rate"))
    return Cells(
        fleet, sizes, quantities, tie_break_weight, np.zeros(fleet.size), statistic.squares_assets
    )

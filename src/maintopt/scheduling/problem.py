"""The choice of one path for each asset, as the relaxation, the heuristic and the MILP see it.

Here a `path` is a whole calendar: the arcs of the paths of all the assets, in one array.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose

import numpy as np
from scipy.sparse import csr_array

from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.network import Network
from maintopt.scheduling.rows import ROW_TOLERANCE, JobRows, Rows, Stack
from maintopt.solvers.solution import relative_gap

LIMIT_TOLERANCE = 1e-7
"""A limit holds if its rate is no more than this share above the ceiling."""
_FAR_TOO_MUCH = 1e6


@dataclass(frozen=True)
class Cut:
    """A cutting plane: a linear function of the chosen arcs and the money spent on set-ups."""

    constant: float
    arcs: Floats
    setup: float = 0.0

    def at(self, path: Ints, setups: float) -> float:
        return float(self.constant + self.arcs[path].sum() + self.setup * setups)


@dataclass(frozen=True)
class Resources:
    """What the assets share: the crew's hours and the set-ups.

    Attributes:
        network: The arcs that use them.
        hours: The hours of one job on each asset.
        crew: The hours available in each period.
        closed: Whether each period is in a blackout.
        group: The set-up group of each asset. Group 0 needs no set-up.
        setup_cost: The cost of one set-up, by group, or by group and period with the horizon last.
        rows: Whatever else couples the assets.
        forbidden: Whether each arc is ruled out, however large the crew.
    """

    network: Network
    hours: Floats
    crew: Floats
    closed: Flags
    group: Ints
    setup_cost: Floats
    rows: tuple[Rows, ...] = ()
    forbidden: Flags | None = None

    @cached_property
    def setup_costs(self) -> Floats:
        """The cost of one set-up, by group and period with the horizon last."""
        groups = len(self.setup_cost)
        return self.setup_cost.reshape(groups, -1) + np.zeros((groups, len(self.crew) + 1))

    @cached_property
    def crew_rows(self) -> JobRows:
        network = self.network
        uses = (self.hours > 0)[network.asset] & network.job
        ends = np.zeros(len(uses) + 1, dtype=np.int32)
        np.cumsum(uses, dtype=np.int32, out=ends[1:])
        entries = (self.hours[network.asset[uses]], network.period[uses], ends)
        amounts = csr_array(entries, shape=(len(uses), len(self.crew)))
        return JobRows(name="crew", capacity=self.crew, amounts=amounts)

    @cached_property
    def in_blackout(self) -> Flags:
        return np.append(self.closed, False)[self.network.period]

    @cached_property
    def by_asset(self) -> list[Ints]:
        """Each asset's arcs, in rising order."""
        return self.split(np.arange(len(self.network), dtype=np.int32))

    def split(self, arcs: Ints) -> list[Ints]:
        """Each asset's among these arcs, in the order given."""
        # Narrow integers are sorted by radix, in linear time.
        owner = self.network.asset[arcs].astype(np.min_scalar_type(len(self.hours)))
        ends = np.bincount(owner, minlength=len(self.hours)).cumsum()
        return np.split(arcs[np.argsort(owner, kind="stable")], ends[:-1])

    def covers_every_asset(self, arcs: Ints | Flags) -> bool:
        covered = np.zeros(len(self.hours), dtype=bool)
        covered[self.network.asset[arcs]] = True
        return bool(covered.all())

    def overtime(self, path: Ints) -> Floats:
        hours = self.hours[self.network.asset[path]] * self.network.job[path]
        over = np.bincount(self.network.period[path], hours, len(self.crew) + 1)[:-1] - self.crew
        return np.where(over > ROW_TOLERANCE, over, 0.0)

    def jobs_per_setup(self, path: Ints) -> Floats:
        """By group and period, the horizon included, the number of jobs that share a set-up."""
        path = path[self.network.needs_setup[path]]
        jobs = np.zeros((len(self.setup_cost), len(self.crew) + 1))
        np.add.at(jobs, (self.group[self.network.asset[path]], self.network.period[path]), 1.0)
        return jobs

    def setup_spend(self, path: Ints) -> Floats:
        """The money spent on set-ups in each period, and at the horizon."""
        return (self.setup_costs * (self.jobs_per_setup(path) > 0)).sum(axis=0)


@dataclass
class SchedulingProblem:
    """Minimise the highest of `cuts` plus the weighted excess of the elastic rows.

    The cuts and the rows grow as calendars are evaluated, as in the cutting-plane method of Kelley
    (1960), so the linear model is always a relaxation of the true one.

    Attributes:
        resources: The arcs and the set-ups.
        allowed: Whether each arc may be used.
        objective: Gives the exact objective and its cut, from a path and its spend on set-ups.
        cuts: The cuts of the objective that are known so far.
        blocks: The rows that are known so far, of every priority.
        elastic: The priority of the rows that may be exceeded. Those of a higher one are ignored.
        incumbent: The best feasible path so far.
        value: The objective of the incumbent.
        bound: A lower bound on the objective of any feasible path.
    """

    resources: Resources
    allowed: Flags
    objective: Callable[[Ints, float], tuple[float, Cut]]
    cuts: list[Cut]
    blocks: list[Rows]
    elastic: float = np.inf
    incumbent: Ints | None = None
    value: float = np.inf
    bound: float = 0.0

    @property
    def overtime(self) -> bool:
        """Whether the objective is the least excess of some rows, such as the crew's."""
        return self.elastic < np.inf

    @property
    def rows(self) -> list[Rows]:
        return [rows for rows in self.blocks if rows.priority <= self.elastic]

    def stack(self) -> Stack:
        return Stack(self.rows, len(self.resources.crew), self.elastic)

    @property
    def gap(self) -> float:
        return 1.0 if self.incumbent is None else relative_gap(self.value, self.bound)

    def broken(self, path: Ints | None = None) -> list[tuple[Rows, Floats]]:
        """The blocks that a path or the incumbent breaks, each with the excess of every row."""
        if (path := self.incumbent if path is None else path) is None:
            return []
        spend = self.resources.setup_spend(path)
        return [(rows, over) for rows in self.rows if (over := rows.excess(path, spend)).any()]

    def evaluate(self, path: Ints) -> bool:
        """Evaluate a calendar exactly and keep it if it is the best. True if the model grew."""
        known = len(self.cuts) + len(self.blocks)
        setups = float(self.resources.setup_spend(path).sum())
        value, cut = self.objective(path, setups)
        if all(old.at(path, setups) < value - 1e-9 * abs(value) for old in self.cuts):
            self.cuts.append(cut)
        for rows in self.rows:
            while rows.more and (more := rows.more(path)):
                self.blocks.append(replace(more, more=None))
        for rows, excess in self.broken(path):
            value += (rows.weight * excess).sum() if rows.priority == self.elastic else np.inf
        if value < self.value and self.allowed[path].all():
            self.incumbent, self.value = path, float(value)
        return len(self.cuts) + len(self.blocks) > known


def limit_rows(resources: Resources, limit_cuts: Callable[[Ints, float], list[Cut]]) -> list[Rows]:
    """The shared limits as rows that always hold, and that grow by the cuts of broken limits."""
    given = limit_cuts(np.zeros(0, dtype=np.intp), 0.0)
    scale = ROW_TOLERANCE / LIMIT_TOLERANCE

    def as_rows(cuts: list[Cut]) -> Rows:
        amounts = np.minimum(scale * np.column_stack([cut.arcs for cut in cuts]), _FAR_TOO_MUCH)
        return JobRows(
            name="limits",
            capacity=np.array([-scale * cut.constant for cut in cuts]),
            priority=-np.inf,
            setups=np.tile([scale * cut.setup for cut in cuts], (len(resources.crew) + 1, 1)),
            amounts=csr_array(amounts),
            more=more,
        )

    def more(path: Ints) -> Rows | None:
        setups = float(resources.setup_spend(path).sum())
        cuts = [
            cut
            for cut in limit_cuts(path, setups)
            if (excess := cut.at(path, setups)) > LIMIT_TOLERANCE
            and not any(isclose(old.at(path, setups), excess, abs_tol=1e-10) for old in given)
        ]
        given.extend(cuts)
        return as_rows(cuts) if cuts else None

    return [as_rows(given)] if given else []

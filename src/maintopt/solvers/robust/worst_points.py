"""The points of a box that have been found to be worst, and how they become scenarios."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from maintopt.numerics import Flags, Floats, concatenated_ranges
from maintopt.problem.layout import Layout
from maintopt.problem.problem import Problem
from maintopt.problem.scenarios import Scenarios
from maintopt.problem.statistics import Regret
from maintopt.solvers.robust.box import Box


class WorstPoints:
    """A growing set of points of a box.

    Points with the same levels of the shared factors form one scenario, an envelope, in which each
    asset takes whichever of them is worst for itself.
    """

    def __init__(self, box: Box) -> None:
        self._box = box
        self._envelopes: dict[tuple[bool, bytes], list[Floats]] = {}

    def add(self, point: Floats, in_regret: bool = False, alone: bool = False) -> None:
        """Add a point. One that is `alone` gets a scenario of its own."""
        factors = self._box.factors
        positions = factors.positions(point)
        levels = positions if alone else positions[factors.shared]
        self._envelopes.setdefault((in_regret, levels.tobytes()), []).append(point)

    def add_worst(
        self, quantities: Iterable[str], interval: Floats, known: dict[str, float] | None = None
    ) -> None:
        """Add the worst point for each quantity, unless it is no worse than its `known` total."""
        for quantity in quantities:
            point, rates = self._box.worst_rate(quantity, interval)
            if known is None or rates.sum() > known[quantity] * (1 + 1e-9):
                self.add(point)

    @property
    def distinct(self) -> list[Floats]:
        return list(
            {p.tobytes(): p for points in self._envelopes.values() for p in points}.values()
        )

    @property
    def layouts(self) -> list[Layout]:
        """One for each scenario."""
        return [Layout.of_envelope(np.stack(points)) for points in self._envelopes.values()]

    @property
    def in_regret(self) -> Flags:
        """Whether each scenario counts in the regret, or only in the limits."""
        return np.array([in_regret for in_regret, _ in self._envelopes], dtype=bool)

    def added_to(self, problem: Problem) -> Problem:
        """The problem with these scenarios too. They count only in the limits and in `max`."""
        if not self._envelopes:
            return problem
        old = problem.scenarios
        new = Layout.joined(self.layouts).scenarios(self._box.table, self._box.factors)
        sizes, owner = np.append(old.sizes, new.sizes), np.append(old.owner, new.owner)
        order = np.argsort(owner, kind="stable")
        cases = concatenated_ranges((np.cumsum(sizes) - sizes)[order], sizes[order])
        scenarios = Scenarios(
            old.cases.followed_by(new.cases).take(cases),
            sizes[order],
            owner[order],
            np.argsort(order)[np.vstack([old.cell, new.cell + len(old.owner)])],
            np.append(old.weight, new.weight),
        )
        statistic = replace(problem.statistic, weight=scenarios.weight)
        if isinstance(statistic, Regret):
            uncounted = np.full(len(new.weight), np.inf)
            statistic = replace(statistic, benchmark=np.append(statistic.benchmark, uncounted))
        wider = Problem.of(scenarios, problem.objective, statistic, problem.limits, problem.groups)
        regret_offset = np.append(problem.cells.regret_offset, np.zeros(len(new.cases)))[cases]
        return replace(wider, cells=replace(wider.cells, regret_offset=regret_offset))

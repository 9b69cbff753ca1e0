"""Each asset's globally best interval, when its cells' quantities carry given prices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.numerics import Floats
from maintopt.problem.problem import Problem
from maintopt.solvers.global_search.chunks import Chunk, Part, parts_of
from maintopt.solvers.parallel.workers import parallel_map


@dataclass(frozen=True)
class PricingSubproblem:
    """Questions that each asset of a problem answers alone, asked a chunk at a time."""

    problem: Problem

    def best(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there."""
        interval, value = self.ask(Chunk.best, lambda part: (prices[:, part.cells],), "Scanning")
        return interval, value

    def ask(
        self, task: Callable[..., Floats], arguments: Callable[[Part], tuple[Any, ...]], label: str
    ) -> Floats:
        """The two rows that `task(chunk, *arguments(part))` gives, for all the assets."""
        problem = self.problem
        if not (parts := problem.cache.get("parts")):
            parts = problem.cache["parts"] = parts_of(problem)
        calls = ((part.chunk(problem), *arguments(part)) for part in parts)
        found = np.empty((2, problem.size))
        for part, rows in zip(parts, parallel_map(task, calls, len(parts), label), strict=True):
            found[0][part.assets], found[1][part.assets] = rows
        return found

"""Each asset's globally best interval, when its cells' quantities carry given prices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.numerics import Floats
from maintopt.plan.programme import Programme
from maintopt.solving.chunks import Chunk, Part, parts_of
from maintopt.solving.workers import spread


@dataclass(frozen=True)
class Scan:
    """Questions that each asset of a programme answers alone, asked a chunk at a time."""

    programme: Programme

    def best(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there."""
        interval, value = self.ask(Chunk.best, lambda part: (prices[:, part.cells],), "Scanning")
        return interval, value

    def ask(
        self, task: Callable[..., Floats], arguments: Callable[[Part], tuple[Any, ...]], label: str
    ) -> Floats:
        """The two rows that `task(chunk, *arguments(part))` gives, for all the assets."""
        programme = self.programme
        if not (parts := programme.workings.get("parts")):
            parts = programme.workings["parts"] = parts_of(programme)
        calls = ((part.chunk(programme), *arguments(part)) for part in parts)
        found = np.empty((2, programme.size))
        for part, rows in zip(parts, spread(task, calls, len(parts), label), strict=True):
            found[0][part.assets], found[1][part.assets] = rows
        return found

"""Each asset's globally best interval, when its cells' quantities carry given prices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.numerics import Floats
from maintopt.plan.programme import Programme
from maintopt.solving.chunks import Chunk, Cut, cuts_of
from maintopt.solving.workers import spread


@dataclass(frozen=True)
class Scan:
    """Questions that each asset of a programme answers alone, asked a chunk at a time."""

    programme: Programme

    def best(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each asset's best interval at these prices, and its priced value there."""
        interval, value = self.ask(Chunk.best, lambda cut: (prices[:, cut.cells],), "Scanning")
        return interval, value

    def ask(
        self, task: Callable[..., Floats], arguments: Callable[[Cut], tuple[Any, ...]], label: str
    ) -> Floats:
        """The two rows that `task(chunk, *arguments(cut))` gives, for all the assets."""
        programme = self.programme
        if not (cuts := programme.workings.get("cuts")):
            cuts = programme.workings["cuts"] = cuts_of(programme)
        calls = ((cut.chunk(programme), *arguments(cut)) for cut in cuts)
        found = np.empty((2, programme.size))
        for cut, part in zip(cuts, spread(task, calls, len(cuts), label), strict=True):
            found[0][cut.assets], found[1][cut.assets] = part
        return found

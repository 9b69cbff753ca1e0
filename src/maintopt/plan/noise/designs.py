"""The scenarios that each design makes of a plan's noise, or why it cannot."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from maintopt.errors import InputError
from maintopt.numerics import Floats, Ints
from maintopt.plan.noise import grids
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.grids import ARRAYS, MOST_CASES, MOST_SCENARIOS, column_count
from maintopt.plan.noise.keys import Noise, Refused, Robust
from maintopt.plan.noise.moves import Move, Roster
from maintopt.plan.noise.sampling import DEFAULT_SAMPLES, drawn, unit_points
from maintopt.plan.settings import Locate


def most_scenarios(assets: int) -> int:
    return min(MOST_SCENARIOS, MOST_CASES // assets)


def sample_size(robust: Robust, assets: int, locate: Locate) -> int:
    samples = robust.samples or DEFAULT_SAMPLES
    if samples > (most := most_scenarios(assets)):
        raise InputError(
            f"{locate('robust.samples')}: {samples:,} samples are too many, as this plan may have "
            f"{most:,} scenarios. Set fewer samples"
            + ("." if robust.design == "bootstrap" else ', or use design "box".')
        )
    return samples


@dataclass(frozen=True)
class Designer:
    robust: Robust
    entries: Mapping[int, Noise]
    moves: Mapping[int, Move]
    """Like `entries`, by the entry's number."""
    factors: Factors
    roster: Roster
    locate: Locate

    def design(self) -> Design:
        """Raises InputError if the design cannot hold the noise."""
        match self.robust.design:
            case "box":
                points = grids.box_points(self.factors, self.robust.seed)
            case "factorial":
                points = self._factorial()
            case "sample" | "bootstrap":
                points = self._sample()
            case name:
                points = grids.orthogonal_array(name)[:, self._columns(name) - 1].astype(float)
        return Design(points, np.full(len(points), 1 / len(points)))

    def _factorial(self) -> Floats:
        count = grids.combinations(self.factors.sizes)
        if count > (most := most_scenarios(len(self.roster.table))):
            needed = f"{count:,}" if count < np.inf else "over 10^18"
            raise InputError(
                f"{self.locate('robust.design')}: the factorial of {len(self.factors):,} factors "
                f"has {needed} scenarios, and this plan may have {most:,}. "
                f"{self._instead(len(self.factors))}"
            )
        return grids.factorial(self.factors.sizes).astype(float)

    def _sample(self) -> Floats:
        samples = sample_size(self.robust, len(self.roster.table), self.locate)
        drawn_count = sum(move.factor_count for move in self.moves.values())
        # The factors after those of the noise are fits, and scenario k takes refit k of each.
        points = np.tile(np.arange(samples, dtype=float)[:, None], len(self.factors))
        if drawn_count:
            points[:, :drawn_count] = unit_points(samples, drawn_count, self.robust.seed)
        start, problems = 0, []
        for number, move in self.moves.items():
            own = points[:, start : start + move.factor_count]
            start += move.factor_count
            try:
                own[:] = drawn(self.entries[number], move, self.roster, own)
            except Refused as fault:
                problems.append(f"{self.locate(f'noise.{number}.distribution')}: {fault}")
        if problems:
            raise InputError(*problems)
        return points

    def _columns(self, name: str) -> Ints:
        """Each factor's column of an orthogonal array, counted from 1."""
        width, problems = column_count(name), []
        wishes = [self.entries[number].column or 0 for number in self.moves]
        needed = max(len(self.factors), *wishes)
        if len(self.factors) > width:
            problems.append(
                f"{self.locate('robust.design')}: {name} has {width} columns, and the noise has "
                f"{len(self.factors):,} factors. {self._instead(needed)}"
            )
        taken: dict[int, int] = {}
        for (number, move), column in zip(self.moves.items(), wishes, strict=True):
            if len(move.levels) != 3:
                problems.append(
                    f"{move.place}: {name} needs three levels, not {len(move.levels)}. Give "
                    f"three. {self._instead(needed).replace('Use', 'Or use')}"
                )
            if not column or len(self.factors) > width:
                continue
            place = self.locate(f"noise.{number}.column")
            if move.factor_count > 1:
                problems.append(
                    f"{place}: one column cannot hold {move.factor_count:,} factors, one for each "
                    "asset. Remove column, write an entry for each asset, or set shared = true."
                )
            elif column > width:
                problems.append(
                    f"{place}: {name} has no column {column}, only 1 to {width}. "
                    f"{self._instead(needed)}"
                )
            elif taken.setdefault(column, number) != number:
                problems.append(
                    f"{place}: column {column} is already taken at "
                    f"{self.locate(f'noise.{taken[column]}.column')}. Give each factor its own."
                )
        if problems:
            raise InputError(*problems)
        columns = np.repeat(wishes, [move.factor_count for move in self.moves.values()])
        free = np.setdiff1d(np.arange(1, width + 1), columns)
        columns[columns == 0] = free[: np.count_nonzero(columns == 0)]
        return columns

    def _instead(self, columns: int) -> str:
        """A design that would serve."""
        if (self.factors.sizes == 3).all():
            for name in ARRAYS:
                if columns <= column_count(name):
                    return f'Use design "{name}" or "box".'
        return 'Use design "box".'

"""Checks that noise keeps every asset's values in range."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.numerics import Floats, Ints
from maintopt.plan.checks import value_mistakes
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.moves import WHOLE_KEYS, Move
from maintopt.plan.settings import Limits
from maintopt.plan.table import AssetTable
from maintopt.wording import shown

_TAKES_CV = np.array([("mean", "cv") in law.forms for law in LAWS.values()])
_CASES_AT_ONCE = 500_000


class Fault(NamedTuple):
    point: int
    asset: int
    key: str
    text: str


@dataclass(frozen=True)
class Ranges:
    """Holds a table that is sound as stated to the same checks under its factors."""

    table: AssetTable
    factors: Factors
    objective: str | None

    def box_problems(self, moves: Sequence[Move]) -> list[str]:
        """Mistakes anywhere between the lowest levels and the highest."""
        problems, parameters = [], self.factors.parameters
        for move in moves:
            alone = np.full((len(move.levels), len(parameters), 1), np.nan)
            alone[:, parameters.index(move.parameter), 0] = np.arange(len(move.levels))
            if fault := next(self._faults(alone, move.assets), None):
                problems.append(self.worded(fault, move, "this noise", "Narrow the noise."))
        if problems or len(parameters) == 1:
            return problems
        faults = self._faults(self._corners(), np.arange(len(self.table)))
        return self.blamed(faults, moves, "with the other noise, this", "Narrow the noise.")

    def design_faults(self, design: Design, *, whole: bool) -> Iterator[Fault]:
        """Faults by scenario. `whole` says whether counts must be whole numbers there."""
        assets = np.arange(len(self.table))
        step = max(1, _CASES_AT_ONCE // len(assets))
        for start in range(0, len(design.positions), step):
            points = self.factors.coordinates(design.positions[start : start + step])
            for fault in self._faults(points, assets, whole=whole):
                yield fault._replace(point=start + fault.point)

    def blamed(
        self, faults: Iterator[Fault], moves: Sequence[Move], cause: str, way_out: str
    ) -> list[str]:
        """The first fault of each move that has one."""
        problems: dict[str, str] = {}
        for fault in faults:
            move = culprit(fault, moves)
            problems.setdefault(move.place, self.worded(fault, move, cause, way_out))
        return list(problems.values())

    def worded(self, fault: Fault, move: Move, cause: str, way_out: str) -> str:
        return (
            f"{move.place}: {cause} goes too far for asset {shown(self.table.names[fault.asset])}. "
            f"{way_out} At {fault.key}, {fault.text}"
        )

    def _corners(self) -> Floats:
        """Under each law, corners that put every two parameters at all four pairs of extremes."""
        factors = self.factors
        last = np.where(factors.factor >= 0, factors.sizes[factors.factor] - 1, np.nan)
        count = len(factors.parameters)
        corners = np.vstack([np.zeros(count), np.ones(count), np.eye(count)])[..., None] * last
        if "law" not in factors.parameters:
            return corners
        law = factors.parameters.index("law")
        levels = np.repeat(np.arange(len(factors.levels[law])), len(corners))
        corners = np.tile(corners, (len(factors.levels[law]), 1, 1))
        corners[:, law] = np.minimum(levels[:, None], last[law])
        return corners

    def _faults(self, points: Floats, assets: Ints, *, whole: bool = True) -> Iterator[Fault]:
        """`points` holds coordinates by point, parameter and entry of `assets`."""
        points = np.broadcast_to(points, (*points.shape[:2], len(assets)))
        step = max(1, _CASES_AT_ONCE // len(assets))
        for start in range(0, len(points), step):
            some = points[start : start + step]
            coordinates = some.swapaxes(0, 1).reshape(some.shape[1], -1)
            cases = self.factors.cases(self.table, np.tile(assets, len(some)), coordinates)
            # Limits only ask which keys are given, and noise does not change that.
            found = value_mistakes(
                _as_written(cases, whole), self.objective, Limits(), is_draft=False
            )
            for kind in found.kinds:
                for case, text in kind.listed.items():
                    point, asset = divmod(case, len(assets))
                    yield Fault(start + point, int(assets[asset]), kind.key or "", text)


def culprit(fault: Fault, moves: Sequence[Move]) -> Move:
    """The move of the key at fault or, if that stands still, of the law or any other key."""
    return min(
        (move for move in moves if fault.asset in move.assets),
        key=lambda move: (move.parameter != fault.key, move.parameter != "law"),
    )


def _as_written(cases: AssetTable, whole: bool) -> AssetTable:
    """Without what noise may do but a user may not: an unused cv, a fraction of a count."""
    changes = {"cv": np.where(_TAKES_CV[cases.law], cases["cv"], np.nan)}
    for key, least in () if whole else WHOLE_KEYS.items():
        changes[key] = np.where(cases[key] >= least, np.floor(cases[key]), cases[key])
    return cases.replace(**{key: changes[key] for key in changes if key in cases.numbers})

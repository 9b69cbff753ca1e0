"""Checks that noise keeps every asset's values in range."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from maintopt.errors import Mistake
from maintopt.lifetime import LAWS
from maintopt.numerics import Floats, Ints
from maintopt.plan.keys import is_whole_number, range_of
from maintopt.plan.noise.factors import Design, Factors
from maintopt.plan.noise.perturbations import Perturbation
from maintopt.plan.settings import Limits
from maintopt.plan.table import AssetTable
from maintopt.plan.value_checks import value_mistakes
from maintopt.wording import shown

_CASES_AT_ONCE = 500_000
_NARROW = "Narrow the noise."


class RangeFault(NamedTuple):
    """A value of one asset that is out of range at one point of the factors."""

    point: int
    asset: int
    key: str
    text: str


@dataclass(frozen=True)
class RangeChecker:
    """Repeats the checks on values, which the table passes as stated, under its noise."""

    table: AssetTable
    factors: Factors
    objective: str | None

    def box_problems(self, perturbations: Sequence[Perturbation]) -> list[Mistake]:
        """Mistakes anywhere between the lowest levels and the highest."""
        problems, parameters = [], self.factors.parameters
        for perturbation in perturbations:
            count = len(perturbation.levels)
            alone = np.full((count, len(parameters), 1), np.nan)
            alone[:, parameters.index(perturbation.parameter), 0] = np.arange(count)
            if fault := next(self._faults(alone, perturbation.assets), None):
                problems.append(self._mistake(fault, perturbation, "this noise", _NARROW))
        if problems or len(parameters) == 1:
            return problems
        faults = self._faults(self._corners(), np.arange(len(self.table)))
        return self.first_mistakes(faults, perturbations, "with the other noise, this", _NARROW)

    def design_faults(self, design: Design, *, whole: bool) -> Iterator[RangeFault]:
        """Faults by scenario. `whole` says whether counts must be whole numbers there."""
        size = len(self.table)
        step = size if design.is_held else max(1, _CASES_AT_ONCE // len(design.weight))
        for assets in np.split(np.arange(size), range(step, size, step)):
            factor = self.factors.factor[:, assets]
            if not len(kept := np.unique(factor[factor >= 0])):
                continue
            own = replace(self.factors, factor=np.where(factor >= 0, kept.searchsorted(factor), -1))
            positions = design.of_factors(kept).positions
            for start in range(0, len(positions), few := max(1, _CASES_AT_ONCE // len(assets))):
                points = own.coordinates(positions[start : start + few])
                for fault in self._faults(points, assets, whole=whole):
                    yield fault._replace(point=start + fault.point)

    def first_mistakes(
        self,
        faults: Iterator[RangeFault],
        perturbations: Sequence[Perturbation],
        cause: str,
        advice: str,
    ) -> list[Mistake]:
        """The first fault of each perturbation that causes one, as a mistake."""
        problems: dict[str, Mistake] = {}
        for fault in faults:
            perturbation = responsible(fault, perturbations)
            problems.setdefault(
                perturbation.place, self._mistake(fault, perturbation, cause, advice)
            )
        return list(problems.values())

    def _mistake(
        self, fault: RangeFault, perturbation: Perturbation, cause: str, advice: str
    ) -> Mistake:
        name = shown(self.table.names[fault.asset])
        problem = f"{cause} goes too far for asset {name}. At {fault.key}, {fault.text}"
        return Mistake(perturbation.place, problem, advice, perturbation.parameter)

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

    def _faults(self, points: Floats, assets: Ints, *, whole: bool = True) -> Iterator[RangeFault]:
        """`points` holds coordinates by point, parameter and entry of `assets`."""
        points = np.broadcast_to(points, (*points.shape[:2], len(assets)))
        step = max(1, _CASES_AT_ONCE // len(assets))
        for start in range(0, len(points), step):
            some = points[start : start + step]
            coordinates = some.swapaxes(0, 1).reshape(some.shape[1], -1)
            cases = self.factors.cases(self.table, np.tile(assets, len(some)), coordinates)
            cases, case_of = cases.by_mode()
            # Limits only ask which keys are given, and noise does not change that.
            found = value_mistakes(
                _as_written(cases, whole), self.objective, Limits(), is_raw=False
            )
            for kind in found.kinds:
                for case, text in kind.listed.items():
                    point, asset = divmod(int(case_of[case]), len(assets))
                    yield RangeFault(start + point, int(assets[asset]), kind.key or "", str(text))


def responsible(fault: RangeFault, perturbations: Sequence[Perturbation]) -> Perturbation:
    """The perturbation of the key at fault; failing that, of the law; failing that, of any key."""
    moving = (each for each in perturbations if fault.asset in each.assets)
    return min(moving, key=lambda each: (each.parameter != fault.key, each.parameter != "law"))


def _as_written(cases: AssetTable, whole: bool) -> AssetTable:
    """Remove what noise may produce but a user may not write: an unused cv, a fractional count."""
    takes_cv = np.array([("mean", "cv") in law.key_sets() for law in LAWS.values()])
    changes = {"cv": np.where(takes_cv[cases.law], cases["cv"], np.nan)}
    for key in () if whole else filter(is_whole_number, cases.numbers):
        rounded = np.floor(cases[key])
        changes[key] = np.where(range_of(key).contains(rounded), rounded, cases[key])
    return cases.replace(**{key: changes[key] for key in changes if key in cases.numbers})

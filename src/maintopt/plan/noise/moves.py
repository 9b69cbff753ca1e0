"""From noise on named assets to factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan.noise.factors import Factors
from maintopt.plan.noise.keys import Noise, Refused
from maintopt.plan.settings import Locate
from maintopt.plan.table import AssetTable
from maintopt.wording import closest, shown

WHOLE_KEYS = {"count": 1, "repairs": 0}
"""The parameters that are whole numbers, each with its least value."""


@dataclass(frozen=True)
class Move:
    """An entry of noise, or a column of scenarios, with the assets that it moves."""

    parameter: str
    assets: Ints
    levels: Floats
    """By level and entry of `assets`."""
    shared: bool
    continuous: bool
    place: str
    joins: bool = False
    """Whether it belongs to the one shared factor of the move before it."""

    @property
    def factor_count(self) -> int:
        return 0 if self.joins else 1 if self.shared else len(self.assets)


@dataclass(frozen=True)
class Roster:
    """Finds the assets that noise is meant for."""

    table: AssetTable

    @cached_property
    def rows(self) -> dict[str, int]:
        return dict(zip(self.table.names, range(len(self.table)), strict=True))

    def having(self, parameter: str) -> Flags:
        if parameter == "law":
            return self.having("mean") & self.having("cv")
        return ~np.isnan(self.table[parameter])

    def stated(self, parameter: str) -> Floats:
        return self.table.law.astype(float) if parameter == "law" else self.table[parameter]

    def everyone_with(self, parameter: str) -> Ints:
        if not len(rows := np.flatnonzero(self.having(parameter))):
            raise Refused(f"no asset has {_needed(parameter)}. {_supply(parameter)}")
        return rows

    def named(self, names: Sequence[str], parameter: str) -> Ints:
        """The rows of these assets, in the plan's order."""
        if unknown := [name for name in names if name not in self.rows]:
            raise Refused(self.not_an_asset(unknown[0], len(unknown) - 1))
        rows = np.sort([self.rows[name] for name in names])
        if len(lacking := rows[~self.having(parameter)[rows]]):
            raise Refused(self.lacks(lacking, parameter))
        if len(repeated := rows[1:][rows[1:] == rows[:-1]]):
            raise Refused(f"{self.called(repeated[:1])} is named twice. Name it once.")
        return rows

    def not_an_asset(self, name: str, others: int = 0) -> str:
        guess = closest(name, self.rows)
        way_out = f"Did you mean {shown(guess)}?" if guess else "Use a name from the plan."
        return f"{shown(name)}{_and_more(others)} is not an asset. {way_out}"

    def lacks(self, rows: Ints, parameter: str) -> str:
        return f"{self.called(rows)} does not have {_needed(parameter)}. {_supply(parameter)}"

    def called(self, rows: Ints) -> str:
        return f"asset {shown(self.table.names[rows[0]])}{_and_more(len(rows) - 1)}"


def _and_more(others: int) -> str:
    return f" (and {others:,} more)" if others else ""


def _needed(parameter: str) -> str:
    return "mean and cv, which noise on the law needs" if parameter == "law" else parameter


def _supply(parameter: str) -> str:
    if parameter == "law":
        return "Give the life in that form."
    return "Give it a stated value, or move a key that is given."


def moves_of(
    entries: Mapping[int, Noise], roster: Roster, locate: Locate
) -> tuple[dict[int, Move], list[str]]:
    """The move of each entry that names something, by its number, and the others' mistakes."""
    moves, problems = {}, []
    for number, noise in entries.items():
        try:
            if noise.assets is None:
                assets = roster.everyone_with(noise.parameter)
            else:
                assets = roster.named(noise.assets, noise.parameter)
        except Refused as fault:
            key = "parameter" if noise.assets is None else "assets"
            problems.append(f"{locate(f'noise.{number}.{key}')}: {fault}")
            continue
        levels = _levels(noise, roster.stated(noise.parameter)[assets])
        # Nothing lies between laws, or between some repairs and repairs without end.
        continuous = noise.parameter != "law" and np.inf not in (noise.levels or ())
        place = locate(f"noise.{number}.{'spread' if noise.levels is None else 'levels'}")
        moves[number] = Move(noise.parameter, assets, levels, noise.shared, continuous, place)
    return moves, problems


@ignore_float_errors()
def _levels(noise: Noise, stated: Floats) -> Floats:
    if noise.levels is not None:
        values = [list(LAWS).index(x) if isinstance(x, str) else x for x in noise.levels]
        return np.broadcast_to(np.array(values, float)[:, None], (len(values), len(stated)))
    step = np.where(np.isinf(stated), 0, np.abs(stated) * (noise.spread or 0))
    levels = np.stack([stated - step, stated, stated + step])
    if noise.parameter in WHOLE_KEYS:
        return np.where(np.isclose(levels, levels.round(), 1e-12, 1e-12), levels.round(), levels)
    return levels


def factors_of(moves: Sequence[Move], roster: Roster) -> tuple[Factors, list[str]]:
    """Factors in the order of the moves, then of the assets; and what is moved twice."""
    parameters = tuple(dict.fromkeys(move.parameter for move in moves))
    factor = np.full((len(parameters), len(roster.table)), -1, dtype=np.intp)
    levels = tuple(
        np.tile(roster.stated(key), (max(len(m.levels) for m in moves if m.parameter == key), 1))
        for key in parameters
    )
    counts = [move.factor_count for move in moves]
    starts, problems = np.cumsum([0, *counts]), []
    for move, start in zip(moves, starts, strict=False):
        parameter = parameters.index(move.parameter)
        if len(twice := move.assets[factor[parameter, move.assets] >= 0]):
            earlier = moves[np.searchsorted(starts, factor[parameter, twice[0]], "right") - 1]
            problems.append(
                f"{move.place}: {move.parameter} of {roster.called(twice)} is already moved at "
                f"{earlier.place}. Move it only once."
            )
        factor[parameter, move.assets] = (
            start - 1 if move.joins else start + np.arange(move.factor_count)
        )
        levels[parameter][: len(move.levels), move.assets] = move.levels
    sizes = np.repeat([len(move.levels) for move in moves], counts)
    continuous = np.repeat([move.continuous for move in moves], counts)
    return Factors(parameters, factor, levels, sizes, continuous), problems

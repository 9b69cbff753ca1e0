"""Inputs that may be misjudged, and how far each can be before the decision goes wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from maintopt.analysis.alone import best_intervals
from maintopt.lifetime import LAWS
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Curve, Flags, Floats, Ints, bracketed_root, ignore_float_errors
from maintopt.plan.table import AssetTable
from maintopt.policies import COST_KEYS, POLICIES
from maintopt.problem.fleet import Fleet

DURATION_KEYS = ("preventive_time", "failure_time")
MONEY_KEYS = (*COST_KEYS, "downtime_cost")


def life_keys() -> tuple[str, ...]:
    wear = dict.fromkeys(key for law in LAWS.values() for key in law.estimated_keys())
    return (*wear, "location", "chance_rate", "chance_share")


def input_keys() -> tuple[str, ...]:
    own = dict.fromkeys(key for policy in POLICIES.values() for key in policy.estimated_keys)
    return ("cost_ratio", *MONEY_KEYS, *DURATION_KEYS, *life_keys(), *own)


LIFE_KEYS, INPUTS = life_keys(), input_keys()  # TRANSITIONAL: frozen at import.

_ERRORS = np.array([1.05, 1.12, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e6])
"""The factors tried in turn. An input that may be out by the last has an open end."""
_PRECISION = 1e-6

Fault = Callable[[Ints, Floats], Floats]
"""From assets and the intervals chosen for them: above zero where the choice is wrong."""


@dataclass(frozen=True)
class Inputs:
    """Pairs of an asset and one of its inputs. Each array has one entry a pair."""

    table: AssetTable
    objective: str
    asset: Ints
    key: Ints
    """Positions in `input_keys()`."""
    stated: Floats
    unit: Floats
    """The size of a shift, for an input that may be zero or negative; otherwise NaN."""
    logarithmic: Flags
    least: Floats
    most: Floats

    @classmethod
    @ignore_float_errors()
    def of(cls, table: AssetTable, objective: str, keys: tuple[str, ...] = ()) -> Self:
        """Those of `keys` that each asset has and that bear on the objective."""
        fleet = Fleet.of(table)
        preventive, failure, _ = fleet.costs.weights("cost_rate")
        ratio = np.where(preventive * failure > 0, preventive / failure, np.nan)
        life = fleet.mean_lives()
        parts = []
        for key in keys or input_keys():
            stated = ratio if key == "cost_ratio" else table[key]
            counts = objective == "cost_rate" or key not in ("cost_ratio", *MONEY_KEYS)
            asset = np.flatnonzero(~np.isnan(stated) & counts)
            own = table.take(asset)
            shifts = (stated[asset] <= 0) | (key == "mu")
            unit = np.where(shifts, _unit(own, key, life[asset]), np.nan)
            logarithmic = np.array([key in law.logarithmic for law in LAWS.values()])[own.law]
            code = np.full(len(asset), input_keys().index(key))
            parts.append((asset, code, stated[asset], unit, logarithmic, *_valid_range(own, key)))
        return cls(table, objective, *map(np.concatenate, zip(*parts, strict=True)))

    @property
    def names(self) -> Floats:
        return np.array(input_keys(), dtype=object)[self.key]

    def values(self, pairs: Ints, error: Floats, way: Floats) -> Floats:
        """The inputs when out by a factor `error` of at least 1, upwards (1) or downwards (−1)."""
        stated, unit = self.stated[pairs], self.unit[pairs]
        shift = np.where(self.logarithmic[pairs], np.log(error), unit * (error - 1))
        moved = np.where(np.isnan(unit), stated * error**way, stated + way * shift)
        least, most = np.fmin(self.least[pairs], stated), np.fmax(self.most[pairs], stated)
        return np.clip(moved, least, most)

    def chosen(self, pairs: Ints, values: Floats) -> Floats:
        """The intervals chosen by someone who believes these values."""
        table, key = self.table.take(self.asset[pairs]), self.key[pairs]
        names = input_keys()
        columns = {
            names[code]: np.where(key == code, values, table[names[code]])
            for code in np.unique(key[key > 0])
        }
        table = table.replace(**columns)
        if (key == 0).any():
            table = _dearer_stops(table, np.where(key == 0, values / self.stated[pairs], 1.0))
        return best_intervals(table, self.objective)

    @ignore_float_errors()
    def bearable(self, pairs: Ints, way: Floats, fault: Fault) -> Floats:
        """The error at which each choice first goes wrong. NaN if no valid value makes it."""

        def family(rows: Ints) -> Curve:
            some = pairs[rows]
            return lambda error: fault(
                self.asset[some], self.chosen(some, self.values(some, error, way[rows]))
            )

        safe, unsafe = np.ones(len(pairs)), np.full(len(pairs), np.nan)
        rows = np.arange(len(pairs))
        for error in _ERRORS:
            trial = np.full(len(pairs), error)
            moving = self.values(pairs, trial, way) != self.values(pairs, safe, way)
            if not len(rows := rows[moving[rows]]):
                break
            wrong = family(rows)(trial[rows]) > 0
            unsafe[rows[wrong]], safe[rows[~wrong]] = error, error
            rows = rows[~wrong]
        if len(ends := np.flatnonzero(~np.isnan(unsafe))):
            unsafe[ends] = bracketed_root(
                lambda r: family(ends[r]), safe[ends], unsafe[ends], _PRECISION
            )
        return unsafe


def _dearer_stops(table: AssetTable, factor: Floats) -> AssetTable:
    """With the whole cost of a preventive stop, lost time included, multiplied by `factor`."""
    lost = given_or(table["downtime_cost"] * table["preventive_time"], 0.0)
    return table.replace(
        preventive_cost=factor * table["preventive_cost"] + (factor - 1) * lost,
        repair_cost=factor * table["repair_cost"],
    )


def _unit(table: AssetTable, key: str, life: Floats) -> Floats:
    """A natural size for the input, which does not depend on the plan's units."""
    money = np.fmax.reduce([table[cost] for cost in COST_KEYS])
    money = np.where(money > 0, money, 1.0)
    sizes = dict.fromkeys(COST_KEYS, money) | {
        "mu": np.fmax(np.abs(table["mu"]), table["sigma"]),
        "downtime_cost": money / life,
        "chance_rate": 1 / life,
        "chance_share": np.ones(len(table)),
    }
    return sizes.get(key, life)


def _valid_range(table: AssetTable, key: str) -> Floats:
    """The least and greatest value that a plan may give the key, by row."""
    ends = np.repeat([[0.0], [1 - 1e-9 if key == "chance_share" else np.inf]], len(table), axis=1)
    for code, law in enumerate(LAWS.values()):
        if (own := law.valid_range(key, table)) is not None:
            for end, limit in zip(ends, own, strict=True):
                np.copyto(end, limit, where=table.law == code)
    return ends

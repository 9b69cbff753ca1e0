"""One-at-a-time sensitivity analysis: how wrong each input may be before the decision is wrong.

Each asset is optimised alone, within its own bounds and cap and with no shared limit. One input is
then moved by growing factors, and the asset is optimised again each time. The first factor that
gives a wrong decision brackets the critical error, which a root search refines.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from maintopt.lifetime import LAWS
from maintopt.lifetime.distribution import given_or
from maintopt.numerics import Curve, Flags, Floats, Ints, bracketed_root, ignore_float_errors
from maintopt.plan.keys import range_of
from maintopt.plan.table import AssetTable
from maintopt.policies import COST_KEYS, POLICIES
from maintopt.problem.fleet import Fleet
from maintopt.problem.problem import Problem
from maintopt.results.near_optimal import bands
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Nodes
from maintopt.solvers.solution import NEGLIGIBLE_SAVING

_ROUNDING = 1e-8
"""An interval that is only this share outside a band or a cap counts as inside it."""
_BLOCK = 10_000
"""The number of rows that are scanned at a time, which bounds the memory."""
_ERROR_FACTORS = np.array([1.05, 1.12, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e6])
"""The factors that are tried in turn. If even the last does no harm, the range has no end."""
_PRECISION = 1e-6
_MONEY_KEYS = (*COST_KEYS, "downtime_cost")

_Violation = Callable[[Ints, Floats], Floats]
"""Takes assets and the intervals chosen for them, and is above zero where a choice is wrong."""


@dataclass(frozen=True)
class Optima:
    """Each row's optimum and near-optimal band; NaN where its bounds and cap leave no interval."""

    interval: Floats
    """Infinite for run to failure."""
    value: Floats
    low: Floats
    high: Floats
    """The band's ends. Run to failure has a band too: the intervals that are nearly as good."""

    @classmethod
    def of(cls, table: AssetTable, objective: str, tolerance: float) -> Self:
        parts = [_with_band(block, objective, tolerance) for block in _blocks(table)]
        return cls(*np.concatenate([np.empty((4, 0)), *parts], axis=1))

    def columns(self) -> dict[str, Floats]:
        cases = [np.isnan(self.interval), np.isinf(self.interval)]
        return {
            "action": np.select(cases, ["infeasible", "run_to_failure"], "preventive"),
            "interval": finite(self.interval),
            "band_low": finite(self.low),
            "band_high": finite(self.high),
        }


def _best_intervals(table: AssetTable, objective: str) -> Floats:
    """`Optima.interval`, without the cost of finding the bands."""
    parts = [_best(block, objective)[1:] for block in _blocks(table)]
    return np.concatenate([np.empty(0), *(np.where(ok, best, np.nan) for best, ok in parts)])


def within(interval: Floats, low: Floats, high: Floats) -> Flags:
    return (interval >= low * (1 - _ROUNDING)) & (interval <= high * (1 + _ROUNDING))


def finite(values: Floats) -> Floats:
    """The values with NaN for infinity, which is how a table of results shows an open end."""
    return np.where(np.isfinite(values), values, np.nan)


def _blocks(table: AssetTable) -> list[AssetTable]:
    return [table.take(slice(start, start + _BLOCK)) for start in range(0, len(table), _BLOCK)]


@ignore_float_errors()
def _best(table: AssetTable, objective: str) -> tuple[PricingSubproblem, Floats, Flags]:
    """The search that was made, each row's best interval, and whether the row is feasible."""
    problem = Problem.certain(table, objective)
    feasible = problem.low <= problem.high
    scan = PricingSubproblem(replace(problem, high=np.maximum(problem.low, problem.high)))
    interval, value = scan.best(np.ones((1, len(table))))
    last = scan.problem.values(scan.problem.high)[0]
    idle = np.isinf(problem.high) & (last - value <= NEGLIGIBLE_SAVING * last)
    return scan, np.where(idle, np.inf, interval), feasible


@ignore_float_errors()
def _with_band(table: AssetTable, objective: str, tolerance: float) -> Floats:
    scan, interval, feasible = _best(table, objective)
    # The band of run to failure is that of the last finite node, if the curve has levelled there.
    nodes = Nodes(scan.problem).nodes
    farthest = np.where(np.isfinite(nodes), nodes, 0.0).max(axis=0)
    centre = np.where(np.isinf(interval), farthest, interval)
    value, at_centre = scan.problem.values(np.stack([interval, centre]))[0]
    ends = np.where(at_centre <= value * (1 + tolerance), bands(scan, centre, tolerance), np.inf)
    return np.where(feasible, np.stack([interval, value, *ends]), np.nan)


@ignore_float_errors()
def accuracy(table: AssetTable, objective: str, true: Optima) -> pd.DataFrame:
    """For each input, the range of estimates that still lead to an interval in the true band."""

    def outside_band(assets: Ints, chosen: Floats) -> Floats:
        # Both are NaN where infinity meets infinity, which is inside.
        beyond = np.fmax(true.low[assets] / chosen, chosen / true.high[assets])
        distance = np.clip(np.log(np.nan_to_num(beyond, nan=0.0)), -1, 1) - _ROUNDING
        return np.where(np.isnan(chosen), 1.0, distance)

    inputs = _Inputs.of(table, objective)
    stated, count = inputs.stated, len(inputs.stated)
    pairs, direction = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    error = inputs.critical_error(pairs, direction, outside_band)
    ends = inputs.perturbed(pairs, error, direction).reshape(2, count)
    additive = inputs.logarithmic | (stated <= 0)
    factors = np.where(additive, np.nan, np.maximum(ends / stated, 0.0))
    margins = np.where(additive, error.reshape(2, count), np.maximum(factors, 1 / factors)) - 1
    nearer, farther = np.sort(margins, axis=0)
    frame = pd.DataFrame(
        {
            "name": table.names[inputs.asset],
            "input": inputs.names,
            "stated": stated,
            "low": ends[0],
            "high": ends[1],
            "low_factor": factors[0],
            "high_factor": factors[1],
            "additive": additive,
            "margin": np.where(np.isinf(nearer), np.nan, nearer),
        }
    )
    # The margins are rounded, so that inputs with the same effect keep their usual order.
    order = np.lexsort((farther.round(4), nearer.round(4), inputs.asset))
    return frame.take(order).reset_index(drop=True)


@ignore_float_errors()
def break_even(table: AssetTable, objective: str, true: Optima) -> pd.DataFrame:
    """For assets that run to failure, the cost or duration of a failure that would change that."""
    key = "failure_cost" if objective == "cost_rate" else "failure_time"
    idle = table.take(np.isinf(true.interval))
    inputs = _Inputs.of(idle, objective, (key,))
    pairs, up = np.arange(len(inputs.asset)), np.ones(len(inputs.asset))
    error = inputs.critical_error(
        pairs, up, lambda _, chosen: np.where(np.isinf(chosen), -1.0, 1.0)
    )
    value, paying = inputs.perturbed(pairs, error, up), np.flatnonzero(~np.isnan(error))
    interval = np.full(len(pairs), np.nan)
    interval[paying] = inputs.optimal_intervals(
        paying, inputs.perturbed(pairs, 1.001 * error, up)[paying]
    )
    return pd.DataFrame(
        {
            "name": idle.names[inputs.asset],
            "input": inputs.names,
            "stated": inputs.stated,
            "break_even": value,
            "factor": np.where(inputs.stated > 0, value / inputs.stated, np.nan),
            "by_standing_idle": interval < idle["preventive_time"][inputs.asset],
        }
    )


def _input_keys() -> tuple[str, ...]:
    """Every input that may be misjudged. Laws and policies can be registered at any time."""
    wear = (key for law in LAWS.values() for key in law.estimated_keys())
    life = (*wear, "location", "chance_rate", "chance_share")
    own = (key for policy in POLICIES.values() for key in policy.estimated_keys)
    durations = ("preventive_time", "failure_time")
    return tuple(dict.fromkeys(("cost_ratio", *_MONEY_KEYS, *durations, *life, *own)))


@dataclass(frozen=True)
class _Inputs:
    """Pairs of an asset and one of its inputs. Each array has one entry for each pair."""

    table: AssetTable
    objective: str
    asset: Ints
    key: Ints
    """Positions in `_input_keys()`."""
    stated: Floats
    unit: Floats
    """An input that may be zero or negative is shifted in units of this. Others have NaN."""
    logarithmic: Flags
    least: Floats
    most: Floats

    @classmethod
    @ignore_float_errors()
    def of(cls, table: AssetTable, objective: str, keys: tuple[str, ...] = ()) -> Self:
        """Those of `keys` that each asset has and that bear on the objective."""
        fleet = Fleet.of(table)
        preventive, failure, _ = fleet.costs.weights("cost_rate")
        linear = fleet.each(lambda group: group.policy.has_cost_ratio) > 0
        ratio = np.where(linear & (preventive * failure > 0), preventive / failure, np.nan)
        life = fleet.mean_lives()
        parts = []
        every_key = _input_keys()
        for key in keys or every_key:
            stated = ratio if key == "cost_ratio" else table[key]
            relevant = objective == "cost_rate" or key not in ("cost_ratio", *_MONEY_KEYS)
            asset = np.flatnonzero(~np.isnan(stated) & relevant)
            own = table.take(asset)
            shifts = (stated[asset] <= 0) | (key == "mu")
            unit = np.where(shifts, _shift_unit(own, key, life[asset]), np.nan)
            logarithmic = np.array([key in law.logarithmic for law in LAWS.values()])[own.law]
            code = np.full(len(asset), every_key.index(key))
            parts.append((asset, code, stated[asset], unit, logarithmic, *_valid_range(own, key)))
        return cls(table, objective, *map(np.concatenate, zip(*parts, strict=True)))

    @property
    def names(self) -> Floats:
        return np.array(_input_keys(), dtype=object)[self.key]

    def perturbed(self, pairs: Ints, error: Floats, direction: Floats) -> Floats:
        """The inputs when wrong by the factor `error`, in the `direction` 1 (up) or −1 (down)."""
        stated, unit = self.stated[pairs], self.unit[pairs]
        shift = np.where(self.logarithmic[pairs], np.log(error), unit * (error - 1))
        moved = np.where(np.isnan(unit), stated * error**direction, stated + direction * shift)
        least, most = np.fmin(self.least[pairs], stated), np.fmax(self.most[pairs], stated)
        return np.clip(moved, least, most)

    def optimal_intervals(self, pairs: Ints, values: Floats) -> Floats:
        """The intervals that would be optimal if the inputs had these values."""
        table, key = self.table.take(self.asset[pairs]), self.key[pairs]
        names = _input_keys()
        columns = {
            names[code]: np.where(key == code, values, table[names[code]])
            for code in np.unique(key[key > 0])
        }
        table = table.replace(**columns)
        if (key == 0).any():
            table = _with_job_cost_scaled(
                table, np.where(key == 0, values / self.stated[pairs], 1.0)
            )
        return _best_intervals(table, self.objective)

    @ignore_float_errors()
    def critical_error(self, pairs: Ints, direction: Floats, violation: _Violation) -> Floats:
        """The least error factor that makes each decision wrong; NaN if no valid value does."""

        def family(rows: Ints) -> Curve:
            some = pairs[rows]
            return lambda error: violation(
                self.asset[some],
                self.optimal_intervals(some, self.perturbed(some, error, direction[rows])),
            )

        safe, unsafe = np.ones(len(pairs)), np.full(len(pairs), np.nan)
        rows = np.arange(len(pairs))
        for error in _ERROR_FACTORS:
            trial = np.full(len(pairs), error)
            moving = self.perturbed(pairs, trial, direction) != self.perturbed(
                pairs, safe, direction
            )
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


def _with_job_cost_scaled(table: AssetTable, factor: Floats) -> AssetTable:
    """The table with the cost of a preventive job, lost time included, multiplied by `factor`."""
    lost = given_or(table["downtime_cost"] * table["preventive_time"], 0.0)
    return table.replace(
        preventive_cost=factor * table["preventive_cost"] + (factor - 1) * lost,
        repair_cost=factor * table["repair_cost"],
    )


def _shift_unit(table: AssetTable, key: str, life: Floats) -> Floats:
    """A natural size for the input, which does not depend on the plan's units."""
    money = np.fmax.reduce([table[cost] for cost in COST_KEYS])
    money = np.where(money > 0, money, 1.0)
    sizes = dict.fromkeys(COST_KEYS, money) | {
        "mu": np.fmax(np.abs(table["mu"]), table["sigma"]),
        "downtime_cost": money / life,
        "chance_rate": 1 / life,
    }
    return np.ones(len(table)) if _is_share(key) else sizes.get(key, life)


def _is_share(key: str) -> bool:
    return key != "cost_ratio" and not range_of(key).contains(np.array(1.5))


def _valid_range(table: AssetTable, key: str) -> Floats:
    """The least and greatest value that a plan may give the key, by row."""
    ends = np.repeat([[0.0], [1 - 1e-9 if _is_share(key) else np.inf]], len(table), axis=1)
    for code, law in enumerate(LAWS.values()):
        if (own := law.valid_range(key, table)) is not None:
            for end, limit in zip(ends, own, strict=True):
                np.copyto(end, limit, where=table.law == code)
    return ends

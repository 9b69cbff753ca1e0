"""A plan as a block in someone else's linear or integer model."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from maintopt.embedding.host import require_block_and_plan
from maintopt.errors import InputError
from maintopt.memory import LinearSize
from maintopt.model.breakpoints import AssetCurves, Points
from maintopt.model.linear import add_linear_block
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.plan.columns.cells import InvalidValue, as_number
from maintopt.problem.problem import Problem
from maintopt.problem.size import size_of
from maintopt.results.limits import diagnose
from maintopt.solvers.global_search.scan import kinks
from maintopt.solvers.robust.robust_problem import (
    solve_problem,
    with_options_chosen,
    with_worst_points,
)
from maintopt.wording import shown

Lists = Iterable[float] | Mapping[str, Iterable[float]]

_STATISTICS = ("mean", "max", "cvar")
_ENDLESS = 100
"""Running to failure shows in `interval` as this many mean lives, or longest intervals."""
_DEAREST = 20
"""The default range ends where an asset's objective is this many times that at its best."""
_UNUSABLE = 1e90
_BOX_POINTS = 9


@ignore_float_errors()
def add_linear_plan(
    block: Any,
    plan: Plan,
    intervals: Lists | None = None,
    *,
    tolerance: float = 1e-3,
    ranges: Lists | None = None,
) -> None:
    """Add a plan's intervals, rates and limits to a Pyomo block, all linear, with no objective.

    An asset with `intervals` or `allowed_intervals` takes one of them, by the binaries
    `chosen[asset, interval]`. The rates of any other asset are piecewise linear.

    Args:
        block: A model, a `Block`, or one member of an indexed `Block`.
        plan: The plan.
        intervals: The intervals to choose from: one list, or lists by asset name. `math.inf` is
            run to failure.
        tolerance: The largest relative error of a piecewise linear rate.
        ranges: The (low, high) between which a piecewise linear interval may lie: one pair, or
            pairs by asset name. By default it lies around the asset's optimum.

    Raises:
        InputError: If an argument is wrong, an asset has no interval, or the statistic is not
            mean, max or cvar.
    """
    _refuse_misuse(block, plan, tolerance)
    plan = with_options_chosen(plan)
    names, nominal = plan.table.names.tolist(), Problem.nominal(plan)
    own = plan.table.texts.get(allowed.KEY, [""] * len(names))
    lists = {name: given for name, given in zip(names, own, strict=True) if given}
    chosen = _by_name("intervals", intervals, names)
    counts = {name: len(given) for name, given in (lists | chosen).items()}
    _require_room(plan, sum(counts.get(name, _BOX_POINTS) for name in names))
    lists = {name: (*given, math.inf) for name, given in lists.items()}
    for name, given in chosen.items():
        if stray := sorted(set(given) - set(lists.get(name, given))):
            raise InputError.at(
                "intervals",
                f'{stray[0]:g} is not among the allowed_intervals of "{name}".',
                "Leave it out, or change the plan.",
                "intervals",
                stray[0],
            )
        lists[name] = given
    spans = _by_name("ranges", ranges, names)
    best = np.full(len(names), np.inf)
    if any(name not in lists and name not in spans for name in names):
        found = solve_problem(plan, nominal).answer
        best = found.interval if found else best

    problem = _problem_at(plan, nominal, [np.array([at]) for at in best])
    if (problem.low > problem.high).any():
        raise InputError(*(shortfall.message for shortfall in diagnose(plan, problem)))
    seeds = []
    for asset, name in enumerate(names):
        curves = AssetCurves.of(problem, nominal, asset)
        seeds.append(
            _choices(curves, name, np.array(lists[name]))
            if name in lists
            else _seeds(curves, name, spans.get(name), float(best[asset]))
        )
    problem = _problem_at(plan, nominal, seeds)
    points: list[Points] = []
    for asset, name in enumerate(names):
        curves = AssetCurves.of(problem, nominal, asset)
        if name in lists:
            points.append(curves.at(seeds[asset]))
        else:
            endless = name not in spans and _may_run_to_failure(curves)
            points.append(curves.piecewise(seeds[asset], tolerance, endless))
    _require_room(plan, sum(len(own.interval) for own in points))
    longest = np.array([at[np.isfinite(at)].max(initial=0) for at in seeds])
    far = _ENDLESS * np.maximum(nominal.cells.fleet.mean_lives(), longest)
    add_linear_block(block, plan, problem, points, far)


def _refuse_misuse(block: Any, plan: Plan, tolerance: float) -> None:
    require_block_and_plan(block, plan)
    if plan.groups:
        problem = (
            "a group of unlike assets ties their intervals together, which has no linear form."
        )
        raise InputError.at("groups", problem, "Use maintopt.add_plan.", "groups")
    if plan.factors is not None and plan.robust.statistic not in _STATISTICS:
        raise InputError.at(
            "statistic",
            f"{plan.robust.statistic} has no linear form.",
            "Use mean, max or cvar.",
            "statistic",
            plan.robust.statistic,
        )
    if not 1e-6 <= as_number(tolerance) <= 0.5:
        raise InputError.at(
            "tolerance",
            f"{shown(tolerance)} is out of range.",
            "Give a share from 1e-6 to 0.5.",
            "tolerance",
            tolerance,
        )
    if taken := [name for name in ("assets", "interval", "chosen") if hasattr(block, name)]:
        raise InputError.at(
            "block", f'it already has "{taken[0]}".', "Give each plan a new Block()."
        )


def _require_room(plan: Plan, points: int) -> None:
    """Refuse a block that would not fit in memory, if its assets have so many points in all."""
    limits, size = plan.limits, size_of(plan)
    rows = sum(limit is not None for limit in (limits.reliability, limits.budget))
    rows += plan.factors is not None and plan.robust.statistic != "mean"
    replace(LinearSize(**vars(size)), intervals=points // size.assets, rows=rows).require_room()


def _by_name(key: str, given: Lists | None, names: list[str]) -> dict[str, tuple[float, ...]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, _read(key, given))
    if unknown := set(given) - set(names):
        name = min(unknown, key=str)
        raise InputError.at(
            key, f"the plan has no asset {shown(name)}.", "Use one of its names.", key, name
        )
    return {name: _read(key, entries) for name, entries in given.items()}


def _read(key: str, given: Iterable[float]) -> tuple[float, ...]:
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    entries = list(given) if listed else []
    endless = (math.inf,) if key == "intervals" and math.inf in entries else ()
    finite = [entry for entry in entries if entry not in endless]
    try:
        found = () if endless and not finite else allowed.read_list(finite if listed else given)
    except InvalidValue as error:
        raise InputError(error.at(key, key, given)) from None
    if key == "ranges" and (len(entries) != 2 or entries[0] > entries[1]):
        raise InputError.at(key, f"{shown(given)} is not a range.", "Give (low, high).", key, given)
    return found + endless


def _problem_at(plan: Plan, nominal: Problem, seeds: list[Floats]) -> Problem:
    """Under `box`, it holds the points that are worst at each asset's seeds."""
    if plan.factors is None:
        return nominal
    rows = np.arange(max(map(len, seeds)))
    intervals = np.column_stack([at[np.minimum(rows, len(at) - 1)] for at in seeds])
    return with_worst_points(plan, None, intervals)


def _choices(curves: AssetCurves, name: str, given: Floats) -> Floats:
    """Those of the given intervals that the asset's bounds and cap allow."""
    low, high = curves.problem.low[0], curves.problem.high[0]
    kept = given[(given >= low) & (given <= high * (1 + 1e-12))]
    if len(kept):
        kept = kept[curves.at(kept).cells.max(axis=(1, 2)) < _UNUSABLE]
    if not len(kept):
        raise InputError.at(
            "intervals",
            f'"{name}" can take none of them.',
            f"Its bounds and cap allow {low:.4g} to {high:.4g}: add a finite interval in "
            "that range.",
            "intervals",
        )
    return kept


def _seeds(curves: AssetCurves, name: str, span: tuple[float, ...] | None, best: float) -> Floats:
    """The first breakpoints: the ends of the range, its kinks, and a few between."""
    low, high = curves.problem.low[0], curves.problem.high[0]
    if span is None:
        centre = np.clip(best if best < math.inf else curves.mean_life, low, high)
        ends = np.clip([centre / 100, max(4 * centre, 4 * curves.mean_life)], low, high)
        tried = np.append(centre, np.geomspace(ends[0], ends[1], 200))
        heights = curves.at(tried).cells[:, 0].max(axis=1)
        tried = tried[heights <= (_DEAREST * heights[0] or _UNUSABLE)]
        span = (tried.min(), tried.max())
    first, last = max(span[0], low), min(span[-1], high)
    if first > last or curves.at(np.array([first, last])).rates.max() > _UNUSABLE:
        raise InputError.at(
            "ranges",
            f'"{name}" cannot take {span[0]:g} to {span[-1]:g}.',
            "Give a range in which its rates are finite, and that its bounds and cap allow: "
            f"{low:.4g} to {high:.4g}.",
            "ranges",
            span,
        )
    inner = np.append(kinks(curves.nominal), best)
    inner = np.append(inner, np.geomspace(first, last, _BOX_POINTS)[1:-1])
    return np.unique([first, last, *inner[(inner > first * 1.0001) & (inner < last / 1.0001)]])


def _may_run_to_failure(curves: AssetCurves) -> bool:
    endless = curves.at(np.array([np.inf]))
    finite = max(endless.cells.max(), endless.rates.max()) < _UNUSABLE
    return bool(np.isinf(curves.problem.high[0]) and finite)

"""How freely each interval may be chosen around its optimum.

- The near-optimal band is the connected range of intervals in which the asset's own objective is
  within the tolerance of its value at the chosen interval (Volodarsky, 2014).
- The safe range is the connected range that keeps every shared limit, with the other assets held.
- The round interval is a value in the band that a planner would use: 500, not 493.05.

Both ranges are sublevel sets of a curve. They are found directly where the curve is known to be
unimodal, and otherwise from its values on the scan's nodes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import repeat

import numpy as np

from maintopt.numerics import (
    Curve,
    Family,
    Flags,
    Floats,
    Ints,
    bracketed_root,
    brent_minimum,
    concatenated_ranges,
    ignore_float_errors,
    in_blocks,
)
from maintopt.plan import Plan, allowed
from maintopt.problem.problem import LIMIT_TOLERANCE, Mixes, Problem
from maintopt.problem.statistics import Regret
from maintopt.results.columns import Columns, as_planned
from maintopt.results.robustness import worst_total
from maintopt.solvers.global_search import unimodal
from maintopt.solvers.global_search.pricing import Chunk, PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian, Nodes
from maintopt.solvers.robust.regret import own_optima
from maintopt.solvers.robust.robust_problem import RobustProblem
from maintopt.solvers.solution import Solution
from maintopt.solvers.variants import within_bounds

_PRECISION = 1e-9
_ROUNDING_STEPS = (100, 50, 10, 5, 1, 0.1, 0.01)
"""From coarse to fine, in hundredths of the place value of the interval's leading digit."""
_ROUNDED_AT_ONCE = 16_384
"""Arrays of this size stay in the processor's cache."""
_MOST_REPAIR_PASSES = 6
_MixesOf = Callable[[Floats], Mixes]


@ignore_float_errors()
def near_optimal_columns(
    plan: Plan, scan: PricingSubproblem, answer: Solution, binding: bool
) -> tuple[Columns, Floats]:
    """The bands, the round intervals and, if a shared limit is `binding`, the safe ranges.

    With them come the totals at the round intervals, by quantity and scenario.
    """
    problem, interval = scan.problem, answer.interval
    restricted = allowed.restricted(plan.table)
    band = np.stack([interval] * 2) if restricted.all() else bands(scan, interval, plan.tolerance)
    if restricted.any():
        choices = within_bounds(problem, allowed.as_matrix(plan.table.texts[allowed.KEY]))
        band = np.where(restricted, _band_of_choices(plan, problem, choices, interval), band)
    if problem.groups:
        band[:, problem.in_groups] = _bands_of_members(problem, interval, plan.tolerance)
    own = partial(_own_objectives, scan, interval)
    rounded, at_optimum, at_rounded = no_worse_than_today(
        plan, problem, problem.mixes, own, interval, band
    )
    low, high = as_planned(plan, band)
    columns = {
        "band": _band_pairs(low, high),
        "band_low": low,
        "band_high": high,
        **rounding_columns(plan, rounded, at_optimum, at_rounded),
    }
    if binding:
        safe = ranges_within_limits(scan, interval)
        if restricted.any():
            inside = (choices >= safe[0]) & (choices <= safe[1])
            safe = np.where(restricted, _ends(choices, inside, interval), safe)
        safe[:, problem.in_groups] = np.nan
        columns["safe_low"], columns["safe_high"] = as_planned(plan, safe)
    if _is_additive(problem) and not problem.limits:
        return columns, at_rounded.sum(keepdims=True)[None]
    return columns, problem.totals(problem.values(rounded))


def rounding_columns(
    plan: Plan, rounded: Floats, at_optimum: Floats, at_rounded: Floats
) -> Columns:
    loss = np.where(np.isfinite(rounded), at_rounded / at_optimum - 1, np.nan)
    return {"round_interval": as_planned(plan, rounded), "rounding_loss": loss}


def no_worse_than_today(
    plan: Plan, problem: Problem, mixes: _MixesOf, own: Curve, interval: Floats, band: Floats
) -> tuple[Floats, Floats, Floats]:
    """The round intervals, and each asset's objective at its optimum and at its round interval.

    No one is told to round to something worse than they do now. Such an asset keeps today's
    interval or, where others share its limits, its optimum, around which they are rounded again.

    Only `mixes` and `own`, which gives both objectives, look at the cases. So for a plan in chunks
    the `problem` may be the nominal one.
    """
    restricted, today = allowed.restricted(plan.table), plan.table["current_interval"]
    # An interval that the user fixed, or chose from a list, is not rounded.
    held = restricted | ~np.isnan(plan.table.given_interval)
    free = np.where(held, interval, band) if held.any() else band
    near = (today >= free[0]) & (today <= free[1]) & np.isfinite(today)
    at_today = own(np.where(near, today, interval))[1] if near.any() else 0
    while True:
        rounded = np.where(restricted, interval, _all_rounded(plan, problem, mixes, interval, free))
        at_optimum, at_rounded = own(rounded)
        worse = near & (at_rounded > np.maximum(at_today, at_optimum) * (1 + _PRECISION))
        if not worse.any():
            return rounded, at_optimum, at_rounded
        if not problem.limits and not problem.groups:
            return (
                np.where(worse, today, rounded),
                at_optimum,
                np.where(worse, at_today, at_rounded),
            )
        near &= ~worse
        free = np.where(worse, interval, free)


def _own_objectives(scan: PricingSubproblem, best: Floats, other: Floats) -> Floats:
    """Each asset's objective, or its group's, at its `best` interval and at the `other`."""
    found = _own_objective_at(scan, best, other)
    for member in np.flatnonzero(scan.problem.in_groups).tolist():
        both = np.array([[best[member]], [other[member]]])
        found[:, member] = of_group(scan.problem, best, member)(both).ravel()
    return found


def of_group(problem: Problem, interval: Floats, member: int) -> Curve:
    """The objective of a member's whole group, as its own interval alone changes."""
    rows = np.flatnonzero(problem.tied_to == problem.tied_to[member])
    part = problem.take(rows)

    def curve(at: Floats) -> Floats:
        totals = part.totals(part.values(np.where(rows == member, at, interval[rows]))[0])
        return part.statistic.value(totals)[..., None]

    return curve


def _bands_of_members(problem: Problem, interval: Floats, tolerance: float) -> Floats:
    ends = []
    for member in np.flatnonzero(problem.in_groups).tolist():
        curve, at = of_group(problem, interval, member), interval[[member]]
        nodes = Nodes(problem.take(np.array([member]))).nodes

        def family(rows: Ints, curve: Curve = curve) -> Curve:
            return lambda points: curve(points[..., None])[..., 0]

        ends.append(_sublevel_range(family, nodes, curve(nodes), at, curve(at) * (1 + tolerance)))
    return np.hstack(ends)


def _band_of_choices(plan: Plan, problem: Problem, choices: Floats, interval: Floats) -> Floats:
    """The band among allowed intervals: the adjacent choices that are within the tolerance."""
    objective = own_objective(problem)(np.arange(problem.size))
    level = objective(interval) * (1 + plan.tolerance)
    too_costly = in_blocks(
        lambda some: objective(np.where(np.isnan(some), interval, some)) > level,
        choices,
        problem.size * int(np.bincount(problem.case_owner).max()),
    )
    below = np.where(too_costly & (choices < interval), choices, 0.0).max(axis=0)
    above = np.fmin.reduce(np.where(too_costly & (choices > interval), choices, np.nan), axis=0)
    return _ends(choices, (choices > below) & ~(choices >= above), interval)


def _ends(choices: Floats, inside: Flags, interval: Floats) -> Floats:
    """The shortest and longest of the choices `inside`; infinite for run to failure."""
    kept = np.where(inside & np.isfinite(interval), choices, interval)
    return np.stack(
        [np.minimum(kept.min(axis=0), interval), np.maximum(kept.max(axis=0), interval)]
    )


def _band_pairs(low: Floats, high: Floats) -> Floats:
    """(low, high) for each asset, with None for an open end; None for run to failure."""
    pairs = np.fromiter(zip(low.data, high.data, strict=True), object, len(low))
    endless = np.flatnonzero(np.isnan(high))
    pairs[endless] = np.fromiter(zip(low[endless].data, repeat(None)), object)
    pairs[np.flatnonzero(np.isnan(low))] = None
    return pairs


def bands(scan: PricingSubproblem, interval: Floats, tolerance: float) -> Floats:
    """The two ends of each near-optimal band: NaN for run to failure, infinite for no end."""
    return scan.map_chunks(
        _bands_of_chunk, lambda part: (interval[part.assets], tolerance), "Finding bands"
    )


def _bands_of_chunk(chunk: Chunk, interval: Floats, tolerance: float) -> Floats:
    if not chunk.unimodal:
        return _scanned_bands(chunk.nodes, interval, tolerance)
    problem = chunk.problem
    ends = unimodal.range_below(problem, 0, interval, tolerance=tolerance)
    if len(rest := _unresolved(ends, interval)):
        ends[:, rest] = _scanned_bands(Nodes(problem.take(rest)), interval[rest], tolerance)
    return ends


def _unresolved(ends: Floats, interval: Floats) -> Ints:
    """The assets whose range the unimodal search did not find."""
    return np.flatnonzero(np.isnan(ends).any(axis=0) & np.isfinite(interval))


def _scanned_bands(scan: Nodes, interval: Floats, tolerance: float) -> Floats:
    problem = scan.problem
    family = own_objective(problem)
    every = family(np.arange(problem.size))
    if problem.statistic.linear and problem.cells.single:
        weights = problem.cell_weights(problem.statistic.weight)
        heights = Lagrangian(problem, weights[None]).of_values(scan.values[:1])
    else:
        heights = in_blocks(every, scan.nodes, problem.cells.fleet.size)
    return _sublevel_range(family, scan.nodes, heights, interval, every(interval) * (1 + tolerance))


def _is_additive(problem: Problem) -> bool:
    """Whether the objective is the sum of one curve for each asset."""
    return (
        problem.cells.fleet.size == problem.size and problem.statistic.linear and not problem.groups
    )


def _own_objective_at(scan: PricingSubproblem, first: Floats, second: Floats) -> Floats:
    """`own_objective` at two intervals for each asset."""
    if _is_additive(problem := scan.problem):
        return np.stack([problem.values(first)[0], problem.values(second)[0]])
    both = np.stack([first, second])
    return scan.map_chunks(
        _own_objective_of_chunk, lambda part: (both[:, part.assets],), "Rounding"
    )


def _own_objective_of_chunk(chunk: Chunk, intervals: Floats) -> Floats:
    return own_objectives_at(chunk.problem, intervals)


def own_objectives_at(problem: Problem, intervals: Floats) -> Floats:
    return own_objective(problem)(np.arange(problem.size))(intervals)


@ignore_float_errors()
def ranges_within_limits(
    scan: PricingSubproblem, interval: Floats, totals: Floats | None = None
) -> Floats:
    """The two ends of each asset's safe range. A chunk is given the `totals` of its whole plan."""
    problem = scan.problem
    values, ceilings = problem.values(interval), problem.ceilings[:, None]
    totals = problem.totals(values) if totals is None else totals
    room = np.maximum(ceilings * (1 + LIMIT_TOLERANCE) - totals[1:], 0.0)
    if len(problem.scenarios.cell) == 1:
        room = room.min(axis=1, keepdims=True)
    # A cell may rise by the least room in any scenario that it is part of.
    allowed = np.full(values[1:].shape, np.inf)
    for by_cell, by_scenario in zip(allowed, room, strict=True):
        np.minimum.at(by_cell, problem.scenarios.cell, by_scenario[:, None])
    allowed += values[1:]
    return scan.map_chunks(
        _ranges_of_chunk,
        lambda part: (interval[part.assets], allowed[:, part.cells]),
        "Finding safe ranges",
    )


def _ranges_of_chunk(chunk: Chunk, interval: Floats, allowed: Floats) -> Floats:
    if not chunk.unimodal:
        return _scanned_ranges(chunk.nodes, interval, allowed)
    problem = chunk.problem
    low, high = np.stack(
        [unimodal.range_below(problem, k, interval, level) for k, level in enumerate(allowed, 1)],
        axis=1,
    )
    ends = np.stack([low.max(axis=0), high.min(axis=0)])
    if len(rest := _unresolved(ends, interval)):
        own = allowed[:, problem.cells_of(rest)]
        ends[:, rest] = _scanned_ranges(Nodes(problem.take(rest)), interval[rest], own)
    return ends


@ignore_float_errors()
def _scanned_ranges(scan: Nodes, interval: Floats, allowed: Floats) -> Floats:
    problem = scan.problem
    ceilings = problem.ceilings[:, None]
    counts = np.bincount(problem.owner)
    starts = np.cumsum(counts) - counts

    def excess(cell_values: Floats, cells: Ints | slice, first: Ints) -> Floats:
        over = np.moveaxis(cell_values[1:], 0, -2) - allowed[:, cells]
        return np.maximum.reduceat((over / ceilings).max(axis=-2), first, axis=-1)

    def family(assets: Ints) -> Curve:
        sizes = counts[assets]
        chosen = concatenated_ranges(starts[assets], sizes)
        cells, first = problem.cells.take(chosen), np.cumsum(sizes) - sizes
        return lambda at: excess(cells.values(np.repeat(at, sizes, axis=-1)), chosen, first)

    heights = excess(scan.values, slice(None), starts)
    return _sublevel_range(family, scan.nodes, heights, interval, np.zeros(problem.size))


def own_objective(problem: Problem) -> Family:
    """Each asset's objective alone: with noise, the plan's statistic over the asset's own cases.

    For regret it is the largest ratio to the case's own optimum, so that a tolerance of 5% means
    5% more cost and not 5% more regret.
    """
    statistic, cells = problem.statistic, problem.cells
    counts = np.bincount(problem.case_owner)
    cases = replace(
        cells, sizes=np.ones(cells.fleet.size, dtype=np.intp), quantities=cells.quantities[:1]
    )
    weight = np.repeat(problem.cell_weights(statistic.weight), cells.sizes)
    in_scenario = np.zeros(len(cells.sizes), dtype=bool)
    in_scenario[problem.scenarios.cell] = True
    counted = np.repeat(in_scenario, cells.sizes)
    optimum = None
    if isinstance(statistic, Regret):
        optimum = own_optima(problem.scenarios.cases, problem.objective)[0]

    def family(assets: Ints) -> Curve:
        # Assets with fewer cases than the most are padded with cases that do not count.
        steps = np.arange(counts[assets].max(initial=1))
        chosen = problem.first_case[assets, None] + np.minimum(steps, counts[assets, None] - 1)
        used = (steps < counts[assets, None]) & counted[chosen]
        some, own = cases.take(chosen.ravel()), replace(statistic, weight=weight[chosen] * used)
        if optimum is not None:
            own = replace(own, benchmark=np.maximum(optimum[chosen], 1e-150))  # type: ignore[call-arg]

        def curve(interval: Floats) -> Floats:
            values = some.case_values(np.repeat(interval, len(steps), axis=-1))[0]
            return own.value(values.reshape(*interval.shape, len(steps)) * used)

        return curve

    return family


@ignore_float_errors()
def _sublevel_range(
    family: Family, nodes: Floats, heights: Floats, interval: Floats, level: Floats
) -> Floats:
    """The nearest points on either side of each interval at which its curve exceeds `level`."""
    ends = np.stack([nodes[0], nodes[-1]])
    above = heights > level
    peaks, peak_assets = _hidden_peaks(family, nodes, heights, level)
    below_unsafe = np.where(above & (nodes < interval), nodes, 0.0).max(axis=0)
    above_unsafe = np.where(above & (nodes > interval), np.minimum(nodes, 1e140), np.inf).min(
        axis=0
    )
    before = peaks < interval[peak_assets]
    np.maximum.at(below_unsafe, peak_assets[before], peaks[before])
    np.minimum.at(above_unsafe, peak_assets[~before], peaks[~before])
    unsafe = np.stack([below_unsafe, above_unsafe])
    safe = np.stack(
        [
            np.minimum(np.where(nodes > unsafe[0], nodes, np.inf).min(axis=0), interval),
            np.maximum(np.where(nodes < unsafe[1], nodes, 0.0).max(axis=0), interval),
        ]
    )
    side, assets = np.nonzero((unsafe > 0) & np.isfinite(unsafe) & np.isfinite(interval))

    def excess(rows: Ints) -> Curve:
        curve, own = family(assets[rows]), level[assets[rows]]
        return lambda at: curve(at) - own

    ends[side, assets] = bracketed_root(
        excess, safe[side, assets], unsafe[side, assets], _PRECISION
    )
    return np.where(np.isfinite(interval), ends, np.nan)


def _hidden_peaks(
    family: Family, nodes: Floats, heights: Floats, level: Floats
) -> tuple[Floats, Ints]:
    """The peaks between two nodes that pass `level` although no node near them does."""
    middle = heights[1:-1]
    rise = middle - np.minimum(heights[:-2], heights[2:])
    near = (middle >= np.maximum(heights[:-2], heights[2:])) & np.isfinite(nodes[2:])
    node, assets = np.nonzero(near & (middle <= level) & (middle + rise > level))
    around = node + np.arange(3)[:, None]

    def negated(rows: Ints) -> Curve:
        curve = family(assets[rows])
        return lambda at: -curve(at)

    peaks, least = brent_minimum(negated, nodes[around, assets], -heights[around, assets], 1e-5)
    passing = -least > level[assets]
    return peaks[passing], assets[passing]


@ignore_float_errors()
def _round_intervals(
    plan: Plan, problem: Problem, mixes: _MixesOf, interval: Floats, band: Floats
) -> Floats:
    """The roundest intervals that together keep every limit.

    They stay within halfway to the ends of each band, which costs about a quarter of the tolerance.
    """
    choices, up = np.empty(band.shape), np.empty(len(interval), bool)
    for coarsest in range(len(_ROUNDING_STEPS) if problem.limits else 1):
        for start in range(0, len(interval), _ROUNDED_AT_ONCE):
            some, steps = slice(start, start + _ROUNDED_AT_ONCE), _ROUNDING_STEPS[coarsest:]
            choices[:, some], up[some] = _round_neighbours(interval[some], band[:, some], steps)
        if not problem.limits:
            return np.where(up, choices[1], choices[0])
        rounded = _within_limits(problem, mixes(choices), choices, up)
        if rounded is not None and safe_in_box(plan, problem, rounded):
            return rounded
    return interval


def _all_rounded(
    plan: Plan, problem: Problem, mixes: _MixesOf, interval: Floats, band: Floats
) -> Floats:
    """The members of groups are rounded first and all together, since their rates do not add up."""
    if problem.groups:
        nearest = _round_intervals(plan, replace(problem, limits=()), mixes, interval, band)
        rounded = np.where(problem.in_groups, nearest, interval)
        if problem.holds(problem.totals(problem.values(rounded))):
            interval = rounded
        band = np.where(problem.in_groups, interval, band)
    return _round_intervals(plan, problem, mixes, interval, band)


def _round_neighbours(
    interval: Floats, band: Floats, steps: tuple[float, ...]
) -> tuple[Floats, Flags]:
    """The roundest number below and above each interval, and whether the upper is the better."""
    room = np.sqrt(interval * np.minimum(band, 4 * interval))
    # Dividing by a power of ten gives the float that prints as the round number; 0.1 × 3 does not.
    exponent = np.floor(np.log10(interval)) - 4
    place = 10 ** np.abs(exponent)
    times, over = np.where(exponent > 0, place, 1.0), np.where(exponent < 0, place, 1.0)
    units, sizes = interval * over / times, np.rint(100 * np.array(steps))
    choices, rank = np.empty((2, len(interval))), np.zeros((2, len(interval)), np.int8)
    for side, sign in enumerate((1, -1)):
        # Rounding up is rounding the negative down.
        signed, end = sign * units + 1e-9, sign * room[side] * over / times - 1e-9
        # Each step divides the one before, so once a step fits, so do all the finer ones.
        for size in sizes:
            if not np.count_nonzero(beyond := np.floor(signed / size) * size < end):
                break
            rank[side] += beyond
        size = sizes.take(rank[side], mode="clip")
        value = sign * np.floor(signed / size) * size * times / over
        fits = (value >= room[0]) & (value <= room[1])
        choices[side] = np.where(fits, value, interval)
        rank[side][~fits] = len(steps)
    nearer = np.abs(choices[1] - interval) < np.abs(choices[0] - interval)
    return choices, (rank[1] < rank[0]) | ((rank[1] == rank[0]) & nearer)


def _within_limits(problem: Problem, mixes: Mixes, choices: Floats, up: Floats) -> Floats | None:
    """Greedy repair: round the other way the assets that mend a broken limit most cheaply.

    Returns None if some limit is still broken after a few passes.
    """
    up, cost_of_up = up.copy(), cache(mixes.mean_rise)
    for _ in range(_MOST_REPAIR_PASSES):
        totals = mixes.totals(up)
        if (excess := problem.excess(totals)).max() <= 0:
            return np.where(up, choices[1], choices[0])
        quantity, flip = 1 + excess.argmax(), np.where(up, -1, 1)
        relief = -flip * mixes.rise(totals[quantity].argmax())[quantity]
        helpful = np.flatnonzero(relief > 0)
        helpful = helpful[np.argsort((flip * cost_of_up() / relief)[helpful], kind="stable")]
        needed = excess.max() * problem.ceilings[quantity - 1]
        up[helpful[: np.searchsorted(relief[helpful].cumsum(), needed) + 1]] ^= True
    return None


def safe_in_box(plan: Plan, problem: Problem, interval: Floats) -> bool:
    """Whether the limits hold over the whole uncertainty box.

    The problem has only the points that are worst near the optimum, and rounding may move those.
    """
    if plan.factors is None or plan.robust.design != "box":
        return True
    robust = RobustProblem.of(plan)
    return all(worst_total(robust, x.quantity, interval)[1] <= x.ceiling for x in problem.limits)

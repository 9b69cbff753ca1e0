"""How far each interval can move before its objective is noticeably worse, or a limit breaks."""

from dataclasses import replace

import numpy as np

from maintopt.numerics import (
    Curve,
    Family,
    Floats,
    Ints,
    bracketed_root,
    brent_minimum,
    concatenated_ranges,
    ignore_float_errors,
)
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.problem.statistics import Regret
from maintopt.solvers.global_search import unimodal
from maintopt.solvers.global_search.chunks import Chunk
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian, Nodes
from maintopt.solvers.robust.regret import own_optima

_PRECISION = 1e-9


def bands(scan: PricingSubproblem, interval: Floats, tolerance: float) -> Floats:
    """The ends of the connected range round each interval in which the asset's own objective is
    within `tolerance` of its value there. NaN for run to failure; infinite for no upper end.
    """
    return scan.ask(_bands, lambda part: (interval[part.assets], tolerance), "Finding bands")


def _bands(chunk: Chunk, interval: Floats, tolerance: float) -> Floats:
    if not chunk.unimodal:
        return _scanned_bands(chunk.nodes, interval, tolerance)
    problem = chunk.problem
    ends = unimodal.range_below(problem, 0, interval, tolerance=tolerance)
    if len(rest := _unsettled(ends, interval)):
        ends[:, rest] = _scanned_bands(Nodes(problem.take(rest)), interval[rest], tolerance)
    return ends


def _unsettled(ends: Floats, interval: Floats) -> Ints:
    return np.flatnonzero(np.isnan(ends).any(axis=0) & np.isfinite(interval))


def _scanned_bands(scan: Nodes, interval: Floats, tolerance: float) -> Floats:
    problem = scan.problem
    family = own_objective(problem)
    every = family(np.arange(problem.size))
    if problem.statistic.linear and problem.cells.single:
        weights = problem.cell_weights(problem.statistic.weight)
        heights = Lagrangian(problem, weights[None]).of_values(scan.values[:1])
    else:
        heights = _in_blocks(every, scan)
    return _range_below(family, scan.nodes, heights, interval, every(interval) * (1 + tolerance))


def is_plain(problem: Problem) -> bool:
    """Whether each asset has one case, and the statistic is linear."""
    return problem.cells.fleet.size == problem.size and problem.statistic.linear


def own_values(scan: PricingSubproblem, first: Floats, second: Floats) -> Floats:
    """`own_objective` at two intervals for each asset."""
    if is_plain(problem := scan.problem):
        return np.stack([problem.values(first)[0], problem.values(second)[0]])
    both = np.stack([first, second])
    return scan.ask(_own_values, lambda part: (both[:, part.assets],), "Rounding")


def _own_values(chunk: Chunk, intervals: Floats) -> Floats:
    return own_objective(chunk.problem)(np.arange(chunk.problem.size))(intervals)


@ignore_float_errors()
def ranges_within_limits(scan: PricingSubproblem, interval: Floats) -> Floats:
    """The range round each interval that keeps every shared limit, with the others held."""
    problem = scan.problem
    values, ceilings = problem.values(interval), problem.ceilings[:, None]
    room = np.maximum(ceilings * (1 + LIMIT_TOLERANCE) - problem.totals(values)[1:], 0.0)
    # A cell may rise by the least room in any scenario that it is part of.
    allowed = np.full(values[1:].shape, np.inf)
    for by_cell, by_scenario in zip(allowed, room, strict=True):
        np.minimum.at(by_cell, problem.scenarios.cell, by_scenario[:, None])
    allowed += values[1:]
    return scan.ask(
        _ranges, lambda part: (interval[part.assets], allowed[:, part.cells]), "Finding safe ranges"
    )


def _ranges(chunk: Chunk, interval: Floats, allowed: Floats) -> Floats:
    if not chunk.unimodal:
        return _scanned_ranges(chunk.nodes, interval, allowed)
    problem = chunk.problem
    low, high = np.stack(
        [unimodal.range_below(problem, k, interval, level) for k, level in enumerate(allowed, 1)],
        axis=1,
    )
    ends = np.stack([low.max(axis=0), high.min(axis=0)])
    if len(rest := _unsettled(ends, interval)):
        ends[:, rest] = _scanned_ranges(Nodes(problem.take(rest)), interval[rest], allowed[:, rest])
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
    return _range_below(family, scan.nodes, heights, interval, np.zeros(problem.size))


def own_objective(problem: Problem) -> Family:
    """Each asset's objective alone: with noise, the plan's statistic over the asset's own cases.

    For regret it is the largest ratio to the case's own optimum, so that a tolerance of 5% means
    5% more cost and not 5% more regret.
    """
    statistic, cells = problem.statistic, problem.cells
    counts = np.bincount(problem.case_owner)
    cases = replace(
        cells, sizes=np.ones(cells.fleet.size, dtype=np.intp), weights=cells.weights[:1]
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


def _in_blocks(curve: Curve, scan: Nodes) -> Floats:
    blocks = min(len(scan.nodes), 1 + len(scan.nodes) * scan.problem.cells.fleet.size // 2**18)
    return np.concatenate([curve(part) for part in np.array_split(scan.nodes, blocks)])


@ignore_float_errors()
def _range_below(
    family: Family, nodes: Floats, heights: Floats, interval: Floats, level: Floats
) -> Floats:
    """From each interval, outwards to where its curve first passes `level` or its nodes end."""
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

    def depth(rows: Ints) -> Curve:
        curve = family(assets[rows])
        return lambda at: -curve(at)

    peaks, depths = brent_minimum(depth, nodes[around, assets], -heights[around, assets], 1e-5)
    return peaks[-depths > level[assets]], assets[-depths > level[assets]]

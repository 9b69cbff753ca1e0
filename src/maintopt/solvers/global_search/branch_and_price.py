"""Branch and price (Barnhart and others, 1998) over continuous intervals: the method `direct`.

Column generation bounds each node. Where its combination splits an asset between two distant
intervals, the search branches on the range of that asset's interval.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.problem import Guess, Problem
from maintopt.solvers.global_search.column_generation import (
    Relaxation,
    Start,
    column_generation,
    independent_optima,
    root_relaxation,
)
from maintopt.solvers.global_search.master import Row
from maintopt.solvers.global_search.price_search import is_costly
from maintopt.solvers.global_search.pricing import Decision, PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import OPTIMAL_GAP, Solution, drop_negligible_prevention

_CUTOFF_SHARE = 1 - OPTIMAL_GAP / 5
_MOST_NODES, _FEWEST_NODES = 60, 4
_LEAST_CUT, _WIDEST = 0.1, 10.0
"""A branch cuts off at least this share of the range in ln T, taken up to so far either way."""


@dataclass(frozen=True)
class _Node:
    """A problem with narrowed bounds on its intervals, after column generation."""

    problem: Problem
    bound: float
    """Infinite if the limits cannot be met."""
    rows: list[Row]
    interval: Floats
    """The mean of the intervals that the master combines for each asset."""
    solution: Solution | None = None
    """Those intervals, if they meet the limits."""
    split_loss: Floats = field(default_factory=lambda: np.zeros(0))
    """What each asset loses by taking one interval. It is empty if the node is pruned."""
    longer_share: Floats = field(default_factory=lambda: np.zeros(0))
    """The share of each asset's combination that is longer than its mean interval."""
    price: float = 0.0
    """The sum of the limits' shadow prices."""
    branch_at: Floats = field(default_factory=lambda: np.zeros(0))
    """Where to divide each asset's range."""


def branch_and_price(pricing: PricingSubproblem, any_will_do: bool = False) -> Solution | None:
    """The best intervals with a lower bound, or None if the limits cannot be met."""
    problem = pricing.problem
    if (problem.low > problem.high).any():
        return None
    guess = problem.guess if is_costly(problem) else None
    start = independent_optima(pricing, None if guess is None else guess.interval)
    best = start.solution if start.solution.separable else _search_tree(problem, start, any_will_do)
    if best and problem.groups:
        best = replace(best, separable=False)
    return best and drop_negligible_prevention(problem, best)


def _search_tree(problem: Problem, start: Start, any_will_do: bool) -> Solution | None:
    root = _node_of(root_relaxation(PricingSubproblem(problem), start, any_will_do))
    best, explored = root.solution, 0
    pruned_bound = np.inf
    open_nodes = [(max(root.bound, start.bound), 0, root)] if np.isfinite(root.bound) else []
    # A node costs more with each asset, and with each kind of law and policy.
    affordable = min(2000 // problem.size, 300 // len(problem.cells.fleet.groups))
    budget = np.clip(affordable, _FEWEST_NODES, _MOST_NODES)

    def cutoff() -> float:
        if best is None:
            return np.inf
        return -np.inf if any_will_do else best.value * _CUTOFF_SHARE

    def explore(child: Problem, parent: _Node) -> _Node:
        nonlocal best, explored
        explored += 1
        interval = np.clip(parent.interval, child.low, child.high)
        child = replace(child, guess=Guess(interval, parent.price) if parent.price else None)
        first = Decision.of_intervals(interval)
        node = _node_of(column_generation(PricingSubproblem(child), parent.rows, first, cutoff()))
        if node.solution and (best is None or node.solution.value < best.value):
            best = node.solution
        return node

    # A diving heuristic finds good intervals even where there is no time to prove them best.
    if open_nodes and problem.size > 4:
        node = root
        while len(node.split_loss) and node.bound < cutoff() and explored < budget // 2 + 1:
            node = explore(_dive(node), node)
    while open_nodes and open_nodes[0][0] < cutoff() and explored < budget * (1 if best else 3):
        bound, _, parent = heapq.heappop(open_nodes)
        for child in _branches(parent):
            node = explore(child, parent)
            if len(node.split_loss):
                heapq.heappush(open_nodes, (max(bound, node.bound), explored, node))
            else:
                pruned_bound = min(pruned_bound, node.bound)
    if best is None and open_nodes:
        raise SolverError(
            "No intervals that meet the limits were found, but they could not be ruled out either. "
            "The limits are at the very edge of what is attainable. Loosen one a little."
        )
    lowest = min(pruned_bound, open_nodes[0][0] if open_nodes else np.inf)
    return best and replace(best, bound=min(lowest, best.value))


def _node_of(relaxation: Relaxation) -> _Node:
    master, bound, _, combination = relaxation
    problem = master.problem
    interval, values = master.columns[-1].interval, master.values[-1]
    if combination is None:
        return _Node(problem, bound, master.rows, interval)
    shares, prices, limit_prices, stalled = combination
    if stalled:
        return _Node(problem, np.inf, master.rows, interval)

    totals = problem.totals(values)
    value = float(problem.statistic.value(totals[0]))
    solution = Solution(interval, value, bound, prices, limit_prices, separable=False)
    # A limit that has no price yet can still be broken by taking the mean interval.
    weights = prices.copy()
    weights[1:] += 1e-3 * value / problem.ceilings[:, None] / np.bincount(problem.owner).max()
    loss = Lagrangian(problem, weights).of_values(np.abs(values - master.combined_values(shares)))
    for group in problem.groups:
        # A group's loss is charged to the member whose intervals lie furthest apart.
        used = np.flatnonzero(shares[:, master.bundle[group.members[0]]])
        tried = np.minimum([master.columns[one].interval[group.members] for one in used], 1e300)
        apart = np.ptp(np.log(tried), axis=0) if len(used) else np.zeros(len(group.members))
        loss[group.members] = loss[group.members].sum() * (np.arange(len(apart)) == apart.argmax())
    longer_share, shortest, longest = np.zeros(problem.size), interval, interval
    for share, column in zip(shares, master.columns, strict=False):
        longer_share += share[master.bundle] * (column.interval > interval)
        own = np.where(share[master.bundle] > 0, column.interval, interval)
        shortest, longest = np.minimum(shortest, own), np.maximum(longest, own)
    feasible = solution if problem.holds(totals) else None
    price = float(limit_prices.sum())
    at = _away_from_ends(interval, shortest, longest)
    return _Node(problem, bound, master.rows, interval, feasible, loss, longer_share, price, at)


@ignore_float_errors()
def _away_from_ends(mean: Floats, shortest: Floats, longest: Floats) -> Floats:
    """The mean, unless it is so near an end that a branch there would cut off next to nothing."""
    shortest, longest = np.maximum(shortest, mean / _WIDEST), np.minimum(longest, mean * _WIDEST)
    margin = (longest / shortest) ** _LEAST_CUT
    return np.where(np.isfinite(mean), np.clip(mean, shortest * margin, longest / margin), mean)


def _branches(node: _Node) -> list[Problem]:
    """Divide the range of the asset that loses most by taking one interval."""
    problem, asset = node.problem, int(node.split_loss.argmax())
    shorter, longer = problem.high.copy(), problem.low.copy()
    low, high, at = problem.low[asset], problem.high[asset], node.branch_at[asset]
    shorter[asset] = longer[asset] = at if low < at < high else min(np.sqrt(low * high), 4 * low)
    return [replace(problem, high=shorter), replace(problem, low=longer)]


def _dive(node: _Node) -> Problem:
    """Send each split asset to one side of its mean, in numbers that follow the master's shares."""
    split = node.split_loss >= 0.01 * node.split_loss.max()
    running = np.round(np.cumsum(node.longer_share * split))
    longer = np.diff(running, prepend=0.0) > 0
    return replace(
        node.problem,
        low=np.where(split & longer, node.interval, node.problem.low),
        high=np.where(split & ~longer, node.interval, node.problem.high),
    )

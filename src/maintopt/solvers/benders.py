"""The best variants under shared limits, by generalised Benders decomposition (Geoffrion, 1972).

Column generation gives a Lagrangian bound and each variant's reduced cost. The assets with the
smallest reduced costs form a core, for which a master MILP proposes variants. The intervals of
each proposal are then optimised, and the prices of that subproblem return to the MILP as cuts. The
core grows until the reduced costs of the assets outside it prove that they are right as they are.
"""

import time
from dataclasses import replace

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.problem.statistics import MeanSquare
from maintopt.solvers.global_search.column_generation import (
    Relaxation,
    column_generation,
    independent_optima,
    root_relaxation,
)
from maintopt.solvers.global_search.master import Cut
from maintopt.solvers.global_search.pricing import Decision
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.highs import LinearProgram
from maintopt.solvers.solution import OPTIMAL_GAP, Solution, drop_negligible_prevention
from maintopt.solvers.variants import Variants

_SECONDS = 20.0
"""After this long, the best solution so far is returned with its gap."""
_CUTOFF_SHARE = 1 - OPTIMAL_GAP / 2
_FIRST_CORE_SIZE = 100
_MOST_BINARIES = 3_000_000
"""The core grows no further than this, which bounds the memory that HiGHS takes."""
_PRICE_FACTORS = (0.5, 0.8, 0.95, 1.05, 1.25, 2.0)
_ROW_SIZE = 1e3
"""Rows are scaled to this, so that HiGHS's absolute tolerances are a negligible share of them."""
_LARGEST_COEFFICIENT = 1e3 * _ROW_SIZE
"""Coefficients are cut off here, which can only lower the bound."""
_HIGHS_OPTIONS = {
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}


@ignore_float_errors()
def best_variants(variants: Variants, any_will_do: bool = False) -> Solution | None:
    """The best solution with a lower bound, or None if the limits cannot be met."""
    if variants.stranded.any():
        return None
    start = independent_optima(variants)
    best: Solution | None = start.solution
    if not start.solution.separable:
        root = root_relaxation(variants, start)
        if np.isinf(root.bound):
            return None
        scale = max(start.solution.value, root.bound) or 1.0
        best = _Benders(variants, root, scale, any_will_do).solve()
        best = best and _settle_tiny_assets(variants, best, root.cut.prices)
    best = best and replace(best, separable=best.separable and not variants.problem.groups)
    problem = replace(variants.problem, high=variants.longest)
    return best and drop_negligible_prevention(problem, best)


class _Benders:
    """The state of the search. `scale` is the rough size of the statistic."""

    def __init__(
        self, variants: Variants, root: Relaxation, scale: float, any_will_do: bool
    ) -> None:
        self._variants, self._root, self._scale = variants, root, scale
        self._any_will_do = any_will_do
        self._rounded = _round_combination(root)
        self._best: Solution | None = None
        self._deadline = time.monotonic() + _SECONDS
        self._cuts = [root.cut, *self._cuts_around(root.cut)]
        self._rows_used = 0

    def solve(self) -> Solution | None:
        variants, root = self._variants, self._root
        minima = variants.minima(root.cut.prices)
        taken = np.arange(len(minima))[:, None] == self._rounded.variant
        # The least that any other variant of each asset adds to the bound.
        reduced_cost = np.where(taken, np.inf, minima).min(axis=0) - minima.min(axis=0)
        # Ties are shuffled, so that the core holds identical assets that were rounded each way.
        assets = np.flatnonzero(variants.available.any(axis=0))
        shuffled = np.random.default_rng(0).permutation(assets)
        order = shuffled[np.argsort(reduced_cost[shuffled], kind="stable")]
        binaries = variants.available.sum(axis=0)[order].cumsum()
        largest = max(int((binaries <= _MOST_BINARIES).sum()), 1)
        bound, size = root.bound, min(_FIRST_CORE_SIZE, largest)
        while True:
            core = np.isin(np.arange(len(reduced_cost)), order[:size])
            bound_outside = root.bound + reduced_cost[order[size:]].min(initial=np.inf)
            bound = max(bound, min(self._solve_core(core), bound_outside))
            if size >= largest or self._done(bound):
                break
            size = min(4 * size, largest)
        if self._best is None and np.isfinite(bound):
            raise SolverError(
                "No choices that meet the limits were found, but they could not be ruled "
                "out either. The limits are at the very edge of what is attainable. Loosen one a "
                "little."
            )
        return self._best and replace(self._best, bound=min(bound, self._best.value))

    def _done(self, bound: float) -> bool:
        if self._best is None:
            return time.monotonic() > self._deadline + 2 * _SECONDS
        return (
            self._any_will_do
            or bound >= self._best.value * _CUTOFF_SHARE
            or time.monotonic() > self._deadline
        )

    def _solve_core(self, core: Flags) -> float:
        """Search the variants of the core, and return a lower bound on all their combinations."""
        milp = _MasterMilp(self._variants, core, self._rounded.variant, self._scale)
        cuts_added, bound, bound_of_excluded = 0, self._root.bound, np.inf
        while True:
            self._turn_new_rows_into_cuts()
            for cut in self._cuts[cuts_added:]:
                milp.add_cut(cut)
            cuts_added = len(self._cuts)
            proposal, milp_bound = milp.solve(max(self._deadline - time.monotonic(), _SECONDS / 4))
            bound = max(bound, milp_bound)
            if proposal is None or self._done(bound):
                return min(bound, bound_of_excluded)
            bound_of_excluded = min(bound_of_excluded, self._solve_subproblem(proposal, bound))
            if self._done(bound):
                return min(bound, bound_of_excluded)
            if self._best and self._best.value > 100 * self._scale:
                # A blend of variants was nearly free, and gave no idea of the size of one.
                self._scale = self._best.value
                return self._solve_core(core)
            milp.exclude(proposal)

    def _turn_new_rows_into_cuts(self) -> None:
        master = self._root.master
        rows = np.arange(len(master.rows))
        self._cuts += [master.cut(1.0 * (rows == row)) for row in rows[self._rows_used :]]
        self._rows_used = len(rows)

    def _solve_subproblem(self, variant: Ints, bound: float) -> float:
        """Optimise the intervals of a proposal, collect its cuts, and return its lower bound."""
        variants, master = self._variants, self._root.master
        problem = variants.problem
        start = variants.start(variant, self._rounded.interval, self._root.cut.prices)
        if variants.fix_all_intervals:
            master.add_violated_rows(values := variants.values(start))
            totals = problem.totals(values)
            value = float(problem.statistic.value(totals[0]))
            prices, unknown = self._root.cut.prices, np.full(len(problem.limits), np.nan)
            solution = Solution(start.interval, value, value, prices, unknown, separable=False)
            return self._record(solution if problem.holds(totals) else None)
        relaxed = column_generation(variants.only(variant), master.rows, start)
        self._cuts += [relaxed.cut, *self._cuts_around(relaxed.cut)[2:4]]
        if relaxed.bound >= (self._best.value * _CUTOFF_SHARE if self._best else np.inf):
            return relaxed.bound
        try:
            found = variants.solve_fixed(variant)
        except SolverError:  # At the very edge of the limits, where the gap must stay open.
            return max(bound, relaxed.bound)
        return self._record(found and replace(found, separable=False))

    def _record(self, solution: Solution | None) -> float:
        """Keep the solution if it is the best so far, and return its bound."""
        if solution and (self._best is None or solution.value < self._best.value):
            self._best = solution
        return solution.bound if solution else np.inf

    def _cuts_around(self, cut: Cut) -> list[Cut]:
        """The cut at other prices for the limits, which outline the curves of free intervals."""
        # The tangents of a mean square have constants of their own, which must not be scaled.
        curved = isinstance(self._variants.problem.statistic, MeanSquare)
        if self._variants.fix_all_intervals or curved or not (cut.optimality and cut.constant):
            return []
        return [
            Cut(np.vstack([cut.prices[:1], factor * cut.prices[1:]]), factor * cut.constant, True)
            for factor in _PRICE_FACTORS
        ]


class _MasterMilp:
    """A binary for each variant of the `core` assets, and a last variable for the statistic.

    The assets outside the core keep the variants `held`.
    """

    def __init__(self, variants: Variants, core: Flags, held: Ints, scale: float) -> None:
        self._variants, self._held, self._unit = variants, held, scale / _ROW_SIZE
        self._outside = variants.available.any(axis=0) & ~core
        self._asset, self._variant = np.nonzero((variants.available & core).T)
        count = len(self._asset)
        binary = np.arange(count + 1) < count
        self._program = LinearProgram(
            "choose among the options or allowed intervals",
            cost=1.0 * ~binary,
            lower=np.zeros(count + 1),
            upper=np.where(binary, 1.0, np.inf),
            integer=binary,
            options=_HIGHS_OPTIONS,
        )
        # Each asset takes exactly one variant.
        starts = np.flatnonzero(np.diff(self._asset, prepend=-1))
        ones = np.ones(len(starts))
        self._program.add_rows(ones, ones, starts, np.arange(count), np.ones(count))

    def add_cut(self, cut: Cut) -> None:
        minima, least = self._variants.minima(cut.prices), self._variants.decide(cut.prices)[1]
        as_held = minima[self._held, np.arange(len(least))]
        floor = np.where(self._outside, as_held, least).sum() + cut.constant
        unit = self._unit if cut.optimality else -cut.constant / _ROW_SIZE
        rises = (minima[self._variant, self._asset] - least[self._asset]) / unit
        row = np.append(np.minimum(rises, _LARGEST_COEFFICIENT), -1.0 * cut.optimality)
        margin = 0.0 if cut.optimality else 5e-10 * _ROW_SIZE
        self._program.add_ceilings(
            row[None], np.array([margin - min(floor / unit, _LARGEST_COEFFICIENT)])
        )

    def exclude(self, variant: Ints) -> None:
        """Add a no-good cut, which rules out just this combination."""
        taken = 1.0 * (self._variant == variant[self._asset])
        self._program.add_ceilings(taken[None], np.array([taken.sum() - 1]))

    def solve(self, seconds: float) -> tuple[Ints | None, float]:
        """The best variants found, if any, and a lower bound that is infinite if none exist."""
        values, bound, _ = self._program.solve(seconds)
        if values is None:
            return None, bound * self._unit
        taken, variant = values[:-1] > 0.5, self._held.copy()
        variant[self._asset[taken]] = self._variant[taken]
        return variant, bound * self._unit


def _round_combination(relaxation: Relaxation) -> Decision:
    """Share out the master's columns among the assets of each bundle, in the master's shares."""
    assert relaxation.combination is not None
    shares, bundle = relaxation.combination.shares, relaxation.master.bundle
    assets = np.arange(len(bundle))
    position = (assets - np.searchsorted(bundle, bundle) + 0.5) / np.bincount(bundle)[bundle]
    position = position[relaxation.master.problem.tied_to]
    used = np.flatnonzero(shares.any(axis=1))
    chosen = (shares[used].cumsum(axis=0)[:-1, bundle] < position).sum(axis=0)
    variants, intervals = zip(*(relaxation.master.columns[column] for column in used), strict=True)
    return Decision(np.array(variants)[chosen, assets], np.array(intervals)[chosen, assets])


def _settle_tiny_assets(variants: Variants, solution: Solution, prices: Floats) -> Solution:
    """Give the assets that are too small for the MILP to see their own best variant, if safe."""
    problem = variants.problem
    priced = Lagrangian(problem, prices).of_values(problem.values(solution.interval))
    priced = np.bincount(problem.lead, priced, problem.size)
    tiny = variants.available.any(axis=0) & (priced < 10 * OPTIMAL_GAP * solution.value)
    tiny = tiny[problem.lead]
    if not tiny.any():
        return solution
    own_best = variants.decide(prices)[0].interval
    moved = solution.moved_to(problem, np.where(tiny, own_best, solution.interval))
    safe = problem.holds(problem.totals(problem.values(moved.interval)))
    return moved if safe and moved.value <= solution.value else solution

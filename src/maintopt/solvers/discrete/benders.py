"""The best plan when some assets may take only their allowed intervals.

Prices give a bound, and show which assets are in doubt. A MILP chooses for those. Each plan that it
proposes is completed by the direct method, whose prices return to it as cuts (Benders' method).
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan import allowed
from maintopt.plan.table import AssetTable
from maintopt.problem.problem import Problem
from maintopt.solvers.discrete.candidates import CandidateIntervals, Cut, Pricing, pinned, price
from maintopt.solvers.discrete.milp import Milp
from maintopt.solvers.global_search.branch_and_price import branch_and_price, each_alone
from maintopt.solvers.global_search.master import Master
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import OPTIMAL_GAP, Solution, drop_negligible_prevention

Search = Callable[[Problem], Solution | None]

SECONDS = 20.0
"""After this long, the best plan so far is returned with its gap."""
_CLOSE = 1 - OPTIMAL_GAP / 2
_FIRST_CORE = 100
_NEARBY_PRICES = (0.5, 0.8, 0.95, 1.05, 1.25, 2.0)


def search_freely(problem: Problem) -> Solution | None:
    return branch_and_price(PricingSubproblem(problem))


def global_search_for(table: AssetTable) -> Search:
    """What finds the optimum of a problem of these assets, among any allowed intervals."""
    if allowed.KEY not in table.texts:
        return search_freely
    return partial(search_choices, lists=allowed.as_matrix(table.texts[allowed.KEY]))


@ignore_float_errors()
def search_choices(problem: Problem, lists: Floats) -> Solution | None:
    """The best plan, with a bound on how much better any can be; None if there is no plan."""
    menu = CandidateIntervals.of(problem, lists)
    if menu.stranded.any():
        return None
    first, alone, _ = each_alone(problem, menu.best)
    answer: Solution | None = alone
    if not alone.separable:
        root = price(menu, master := Master(problem, [first]), alone.interval)
        if np.isinf(root.bound):
            return None
        answer = _Choosing(menu, master, root, max(alone.value, root.bound) or 1.0).solve()
        answer = answer and _with_specks_settled(menu, answer, root.cut.prices)
    high = np.where(menu.listed, np.fmax.reduce(menu.choices), problem.high)
    return answer and drop_negligible_prevention(replace(problem, high=high), answer)


class _Choosing:
    def __init__(
        self, menu: CandidateIntervals, master: Master, root: Pricing, size: float
    ) -> None:
        self._menu, self._master, self._root, self._size = menu, master, root, size
        self._best: Solution | None = None
        self._end = time.monotonic() + SECONDS
        self._cuts = [root.cut, *self._nearby(root.cut)]
        self._rows = 0

    def solve(self) -> Solution | None:
        """Free the assets that are most in doubt, and more of them until the bound is met."""
        menu, root = self._menu, self._root
        heights = menu.heights(root.cut.prices)
        others = np.where(menu.choices == root.interval, np.inf, heights).min(axis=0)
        penalty = np.where(menu.listed, others - heights.min(axis=0), np.nan)
        """The least that moving each asset adds to the bound."""
        # Among like assets, the core must hold some on each side of the blend.
        shuffled = np.random.default_rng(0).permutation(np.flatnonzero(menu.listed))
        order, count = shuffled[np.argsort(penalty[shuffled], kind="stable")], _FIRST_CORE
        bound = root.bound
        while True:
            core = np.isin(np.arange(len(penalty)), order[:count])
            outside = root.bound + penalty[order[count:]].min(initial=np.inf)
            bound = max(bound, min(self._among(core), outside))
            if count >= len(order) or self._done(bound):
                break
            count *= 4
        if self._best is None and np.isfinite(bound):
            raise SolverError(
                "No plan of allowed intervals within the limits was found, but none was ruled "
                "out: they are at the very edge of what is attainable. Loosen one a little."
            )
        return self._best and replace(self._best, bound=min(bound, self._best.value))

    def _done(self, bound: float) -> bool:
        if self._best is None:
            return time.monotonic() > self._end + 2 * SECONDS
        return bound >= self._best.value * _CLOSE or time.monotonic() > self._end

    def _among(self, core: Flags) -> float:
        """Search the choices of the core, and return a bound on them."""
        milp = Milp(self._menu, core, self._root.interval, self._size)
        added, tried, bound = 0, np.inf, self._root.bound
        """`tried` is the least bound of the proposals that are excluded."""
        while True:
            self._cut_new_rows()
            for cut in self._cuts[added:]:
                milp.add(cut)
            added = len(self._cuts)
            interval, floor = milp.solve(max(self._end - time.monotonic(), SECONDS / 4))
            bound = max(bound, floor)
            if interval is None or self._done(bound):
                return min(bound, tried)
            tried = min(tried, self._complete(interval, bound))
            if self._done(bound):
                return min(bound, tried)
            milp.exclude(interval)

    def _cut_new_rows(self) -> None:
        master = self._master
        for number in range(self._rows, len(master.rows)):
            alone = 1.0 * (np.arange(len(master.rows)) == number)
            self._cuts.append(Cut(*master.prices(alone), master.rows[number].quantity == 0))
        self._rows = len(master.rows)

    def _complete(self, interval: Floats, bound: float) -> float:
        """Judge a proposal with exact curves, learn from it, and return a bound on its value."""
        menu, problem = self._menu, self._menu.problem
        if menu.listed.all():
            self._master.add_broken_rows(values := problem.values(interval))
            totals = problem.totals(values)
            value = float(problem.statistic.value(totals[0]))
            unknown = np.full(len(problem.limits), np.nan)
            answer = Solution(interval, value, value, self._root.cut.prices, unknown, False)
            return self._keep(answer if problem.holds(totals) else None)
        start = np.where(menu.listed, interval, self._root.interval)
        own = price(menu.only(interval), Master(problem, self._master.rows), start)
        self._cuts += [own.cut, *self._nearby(own.cut)[2:4]]
        if np.isinf(own.bound) or (self._best and own.bound >= self._best.value * _CLOSE):
            return own.bound
        try:
            found = branch_and_price(PricingSubproblem(pinned(problem, interval)))
        except SolverError:  # At the very edge of the limits, where the bound must stay open.
            return max(bound, own.bound)
        return self._keep(found and replace(found, separable=False))

    def _keep(self, answer: Solution | None) -> float:
        if answer and (self._best is None or answer.value < self._best.value):
            self._best = answer
        return answer.bound if answer else np.inf

    def _nearby(self, cut: Cut) -> list[Cut]:
        """The same cut at other prices for the limits, which outline the free assets' curves."""
        if self._menu.listed.all() or not (cut.of_statistic and cut.constant):
            return []
        return [
            Cut(np.vstack([cut.prices[:1], factor * cut.prices[1:]]), factor * cut.constant, True)
            for factor in _NEARBY_PRICES
        ]


def _with_specks_settled(menu: CandidateIntervals, answer: Solution, prices: Floats) -> Solution:
    """Assets too small for the MILP's gap to see take their own best choice, if that is safe."""
    problem = menu.problem
    share = Lagrangian(problem, prices).of_values(problem.values(answer.interval))
    if not (specks := menu.listed & (share < 10 * OPTIMAL_GAP * answer.value)).any():
        return answer
    moved = answer.moved_to(problem, np.where(specks, menu.best(prices)[0], answer.interval))
    safe = problem.holds(problem.totals(problem.values(moved.interval)))
    return moved if safe and moved.value <= answer.value else answer

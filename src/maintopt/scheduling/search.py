"""Find the best calendar, by lexicographic optimisation.

First the excess of the rows is minimised, one priority after another, and then the statistic. Each
is minimised in the same steps, until the gap is small enough:

1. Local search gives a first calendar, in a large network from the cheapest arcs if it can.
2. Lagrangian decomposition gives a lower bound, and a reduced cost for each arc.
3. Belief propagation gives good calendars, and it and HiGHS improve the best, a window at a time.
4. Once reduced-cost fixing leaves few arcs, HiGHS solves a core problem: the MILP over the arcs of
   least reduced cost. The core doubles until it holds all that could improve on the incumbent.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic

import numpy as np
from scipy.sparse import csr_array

from maintopt.errors import SolverError, option
from maintopt.numerics import Flags, Ints
from maintopt.scheduling.evaluator import ScheduleEvaluator
from maintopt.scheduling.heuristic import LocalSearch
from maintopt.scheduling.lagrangian import LagrangianRelaxation
from maintopt.scheduling.milp import solve_milp
from maintopt.scheduling.prices import TODAY
from maintopt.scheduling.problem import Cut, Resources, SchedulingProblem, limit_rows
from maintopt.scheduling.propagation import propagate
from maintopt.scheduling.rows import JobRows, Rows
from maintopt.solvers.solution import OPTIMAL_GAP

CORE_SIZE = 8000
"""The arcs in the first core problem. A calendar with no more than this counts as small."""
EXTRA_GAP = 0.02
"""By default a large calendar may leave this share of its cost above the ideal unproved."""
_ROUNDS, _STEPS, _PATIENCE = 9, 45, 8
_MAX_CORE = 256_000
"""With more arcs than this, HiGHS would overrun both the time limit and the memory."""
_THIN_CORE = 200_000
"""The arcs on which a first calendar is tried, if the network has several times as many."""
_BLACKOUT_PENALTY = 1e-3
"""Added to the overtime for each job in a blackout, even one that takes no hours."""
_SOONEST = 10
"""The priority of doing the assets that are past their limits as soon as possible."""

Tolerance = Callable[[float], float]
"""How far the bound may stay below a value of the objective."""


def best_calendar(
    resources: Resources,
    evaluator: ScheduleEvaluator,
    past_limit: Flags,
    gap: float | None,
    deadline: float,
    start: Ints | None = None,
    up_to: float = np.inf,
) -> tuple[SchedulingProblem, bool]:
    """The solved problem, and whether the excess of the soft rows is proven to be the least.

    If some rows that are not soft cannot hold, the problem is that of their least excess, and has
    `overtime` set. It has no incumbent if no excess would help. A `gap` is a share of the whole
    objective. Without one the search stops at `EXTRA_GAP`, or for a small calendar at the optimum.
    The search begins from `start`, which may break rows, and stops after the priority `up_to`.
    """
    network = resources.network
    blocks = [*limit_rows(resources, evaluator.limit_cuts), resources.crew_rows, *resources.rows]
    if past_limit.any():
        blocks.append(_delay_rows(resources, _allowed(resources, blocks, _SOONEST), past_limit))
    ideal, cut = evaluator.objective(np.zeros(0, dtype=np.intp), 0.0)
    share = EXTRA_GAP * (len(network) > CORE_SIZE)

    def tolerance(value: float) -> float:
        return share * abs(value - ideal) if gap is None else gap * value

    def main(allowed: Flags) -> SchedulingProblem:
        return SchedulingProblem(resources, allowed, evaluator.objective, [cut], blocks)

    # Most calendars need no excess at all, and then a first attempt shows it.
    problem = main(_allowed(resources, [rows for rows in blocks if not rows.soft], np.inf))
    path, proven = start, True
    if resources.covers_every_asset(problem.allowed) and (start is None or up_to == np.inf):
        search = Search(problem, tolerance, deadline)
        path = search.begin(start, (3 * monotonic() + deadline) / 4)
        if problem.incumbent is not None and up_to == np.inf:
            search.finish()
            return problem, True
        if problem.incumbent is not None:
            path = problem.incumbent
        elif start is not None:
            path = start
    for priority in sorted({rows.priority for rows in blocks if -np.inf < rows.priority <= up_to}):
        soft = any(rows.soft for rows in blocks if rows.priority == priority)
        until = (2 * monotonic() + deadline) / 3 if soft and up_to == np.inf else deadline
        least = _least_excess(resources, blocks, priority, path, gap or 0.0, until)
        if (path := least.incumbent) is None or (least.value > 0 and not soft):
            if least.bound > 1e-6 and (path is not None or np.isinf(least.bound)):
                return least, True
            raise _undecided(least)
        proven &= least.gap <= OPTIMAL_GAP or (
            priority == _SOONEST and least.bound > least.value - 0.99
        )
        spend = resources.setup_spend(path)
        blocks[:] = [
            replace(rows, capacity=rows.capacity + rows.excess(path, spend))
            if rows.priority == priority
            else rows
            for rows in blocks
        ]
    if up_to < np.inf:
        return least, proven
    search = Search(problem := main(_allowed(resources, blocks, np.inf)), tolerance, deadline)
    search.begin(path, deadline)
    search.finish()
    return problem, proven


def _allowed(resources: Resources, blocks: list[Rows], elastic: float) -> Flags:
    """The arcs that fit by themselves into the rows that must hold."""
    allowed = ~resources.in_blackout | (elastic <= 0)
    if resources.forbidden is not None:
        allowed &= ~resources.forbidden
    for rows in blocks:
        if isinstance(rows, JobRows) and -np.inf < rows.priority < elastic:
            allowed[rows.too_large()] = False
    return resources.network.on_whole_paths(allowed)


def _delay_rows(resources: Resources, allowed: Flags, past_limit: Flags) -> Rows:
    """One row for the periods by which these assets' first jobs are later than they could be."""
    network = resources.network
    first = (network.begins == TODAY) & past_limit[network.asset]
    earliest = np.full(len(past_limit), len(resources.crew))
    np.minimum.at(earliest, network.asset[first & allowed], network.period[first & allowed])
    delay = first * np.maximum(network.period - earliest[network.asset], 0.0)
    amounts = csr_array(delay[:, None])
    return JobRows(
        name="delay", capacity=np.zeros(1), priority=_SOONEST, soft=True, amounts=amounts
    )


def _least_excess(
    resources: Resources,
    blocks: list[Rows],
    priority: float,
    start: Ints | None,
    gap: float,
    deadline: float,
) -> SchedulingProblem:
    cut = Cut(0.0, _BLACKOUT_PENALTY * (priority == 0) * resources.in_blackout)
    allowed = _allowed(resources, blocks, priority)
    least = SchedulingProblem(
        resources, allowed, lambda path, _: (cut.at(path, 0.0), cut), [cut], blocks, priority
    )
    if not resources.covers_every_asset(allowed):
        return replace(least, bound=np.inf)
    if start is not None:
        least.evaluate(start)
    if least.value > 0:
        # Delays are whole periods, so a gap below 1 is closed.
        search = Search(least, lambda v: 0.99 if priority == _SOONEST else gap * v, deadline)
        search.begin(start, deadline)
        search.finish()
    return least


def _undecided(least: SchedulingProblem) -> SolverError:
    if least.incumbent is None:
        nearest = "None of those tried keeps the shared limits"
    elif (broken := least.broken()) and least.elastic == 0:
        hours = sum(excess.sum() for _, excess in broken)
        nearest = f"The nearest needs {hours:.4g} hours of overtime"
    elif broken:
        nearest = f"The nearest does not keep to the {broken[0][0].name}"
    else:
        nearest = "The nearest has a job in a blackout"
    return SolverError(
        f"Within the time limit no calendar was found, nor shown to be impossible. {nearest}. "
        f"Raise {option('time_limit')}, or use a longer period or a shorter horizon."
    )


class Search:
    """Improves a problem's incumbent and bound until they are close enough or time is up."""

    def __init__(self, problem: SchedulingProblem, tolerance: Tolerance, deadline: float) -> None:
        self._problem, self._tolerance, began = problem, tolerance, monotonic()
        self._random = np.random.default_rng(0)
        self._relaxation = relaxation = LagrangianRelaxation(problem)
        # A step that has begun still makes a few such passes over all the arcs.
        self._deadline = deadline - 2 * (monotonic() - began)
        self._jobs = max(problem.resources.network.job[relaxation.path].sum(), 1)
        self._scale = 0.01 * abs(relaxation.floor) / self._jobs or 1.0
        """About what each job costs above its ideal."""

    @property
    def _slack(self) -> float:
        value = 0.0 if self._problem.incumbent is None else self._problem.value
        return max(self._tolerance(value), OPTIMAL_GAP / 2 * value)

    def _converged(self) -> bool:
        return self._problem.value - self._problem.bound <= self._slack

    def _over(self) -> bool:
        return self._converged() or monotonic() > self._deadline

    def _by(self, share: float) -> float:
        """The time at which this share of what is left has passed."""
        return (1 - share) * monotonic() + share * self._deadline

    def begin(self, start: Ints | None, deadline: float) -> Ints:
        """Make or mend a first calendar, which may still break some rows."""
        problem, relaxation = self._problem, self._relaxation
        if start is not None:
            problem.evaluate(start)
        if problem.incumbent is not None and self._converged():
            return problem.incumbent
        local = partial(LocalSearch, problem, relaxation.multipliers, self._scale, self._random)
        if thin := start is None and not problem.overtime and len(problem.allowed) > 3 * _THIN_CORE:
            path = local(self._thin_core()).run(None, (monotonic() + deadline) / 2)
        # That calendar is only a safeguard: it is too poor to set the scale of the later steps.
        if not thin or problem.incumbent is None or monotonic() < deadline:
            path = local().run(start, deadline)
        value = problem.objective(path, problem.resources.setup_spend(path).sum())[0]
        extra = (problem.value if problem.overtime else value) - relaxation.floor
        if 0 < extra < np.inf:
            self._scale = extra / self._jobs
        return path

    def _thin_core(self) -> Ints:
        """The cheapest arcs, and every first and last one, by which work can make way."""
        network = self._problem.resources.network
        thin = self._relaxation.near(np.inf, _THIN_CORE) | (network.begins == TODAY) | ~network.job
        return np.flatnonzero(network.on_whole_paths(thin & self._problem.allowed))

    def finish(self) -> None:
        problem, relaxation = self._problem, self._relaxation
        if self._over():
            return
        small = problem.allowed.sum() <= CORE_SIZE
        if problem.overtime:
            relaxation.price_broken_rows(self._deadline)
        temperature, until = 0.5 * self._scale, self._by(0.35)
        for left in range(3 if small else _ROUNDS, 0, -1):
            if self._converged() or monotonic() > until:
                break
            relaxation.improve(
                temperature,
                _STEPS // (4 if small else 1),
                monotonic() + (until - monotonic()) * min(2 / left, 1),
            )
            temperature *= 0.3 if small else 0.55
        if relaxation.bound > relaxation.floor and not problem.overtime:
            proven = (relaxation.bound - relaxation.floor) / self._jobs
            self._scale = min(self._scale, max(proven, 0.1 * self._scale))
        if not small:
            self._improve()
        self._solve_core_problems()

    def _improve(self) -> None:
        """Date all the jobs afresh, and then those of one window after another, while it helps."""
        problem, periods = self._problem, len(self._problem.resources.crew)
        likely, stalled = self._relaxation.core(8 * self._scale, 300_000), 0
        for steps in (120, 400):
            if not self._over():
                self._propagate(likely, False, steps)
            if problem.incumbent is None or self._useful().sum() <= 2 * CORE_SIZE:
                return
        width = periods / 10
        while not self._over() and stalled < _PATIENCE and self._useful().sum() > 2 * CORE_SIZE:
            before, began = problem.value, monotonic()
            self._propagate(*self._window(likely, periods * self._random.uniform(0.2, 0.5)), 120)
            # HiGHS gets half as much time, and windows as wide as it can solve in that.
            until = min(monotonic() + max((monotonic() - began) / 2, 0.2), self._deadline)
            while not self._over() and (began := monotonic()) < until:
                arcs = self._window(likely, width, few=True)[0]
                limit = min(began + 1.0, self._deadline)
                if (path := solve_milp(problem, arcs, 0.01 * self._scale, limit)[0]) is not None:
                    problem.evaluate(path)
                width = np.clip(width * (1.1 if monotonic() < began + 0.4 else 0.8), 1, periods)
            stalled = 0 if problem.value < before else stalled + 1

    def _window(self, likely: Ints, width: float, few: bool = False) -> tuple[Ints, Flags]:
        """The arcs whose jobs are in a random window or join a set-up outside it.

        Those set-ups are given too. With `few`, only assets with a job in the window may move.
        """
        resources, path = self._problem.resources, self._problem.incumbent
        assert path is not None
        network, periods = resources.network, np.arange(len(resources.crew) + 1)
        inside = np.abs(periods - self._random.uniform(0, len(periods))) <= width / 2
        paid = (resources.jobs_per_setup(path) > 0) & ~inside
        dates = (paid | inside | (resources.setup_costs == 0))[resources.group]
        chosen = dates[network.asset[likely], network.period[likely]] | ~network.needs_setup[likely]
        if few:
            chosen &= np.isin(
                network.asset[likely], network.asset[path[inside[network.period[path]]]]
            )
        usable = np.zeros(len(network), dtype=bool)
        usable[likely[chosen]] = usable[path] = True
        return np.flatnonzero(network.on_whole_paths(usable)), paid

    def _propagate(self, arcs: Ints, paid: Flags | bool, steps: int) -> None:
        temperature, random = self._random.uniform(0.4, 0.55) * self._scale, self._random
        path, prices = propagate(
            self._relaxation, arcs, paid, temperature, steps, random, self._by(0.7)
        )
        LocalSearch(self._problem, prices, self._scale, random).run(path, self._deadline)

    def _useful(self) -> Flags:
        """A calendar that uses an arc costs at least the bound plus that arc's reduced cost."""
        least = self._relaxation.bound + self._relaxation.reduced_costs
        return np.isfinite(least) & (least <= self._problem.value * (1 + 1e-9))

    def _solve_core_problems(self) -> None:
        problem, size = self._problem, CORE_SIZE
        floor, reduced_costs = self._relaxation.bound, self._relaxation.reduced_costs
        while not self._over() and size <= _MAX_CORE:
            # Among arcs of equal reduced cost, those that lead to the horizon come first.
            order = np.lexsort((problem.resources.network.job, reduced_costs))
            useful, core = self._useful(), np.zeros(len(order), dtype=bool)
            core[order[:size]] = True
            core &= useful
            complete = not (useful & ~core).any()
            if problem.incumbent is not None:
                core[problem.incumbent] = True
            outside = floor + reduced_costs[~core].min(initial=np.inf)
            arcs = np.flatnonzero(problem.resources.network.on_whole_paths(core))
            path, bound, first = None, np.inf, problem.incumbent is None
            if problem.resources.covers_every_asset(arcs):
                gap = self._slack * (0.9 if complete else 0.3)
                path, bound = solve_milp(problem, arcs, gap, self._deadline)
            if bound == np.inf and problem.incumbent is not None:
                # The incumbent is on a row's edge, where HiGHS's tolerance is tighter than ours.
                bound = problem.value
            problem.bound = max(problem.bound, min(bound, outside))
            slack = self._slack
            if path is None or not problem.evaluate(path):
                # A better incumbent can call for a smaller gap.
                if complete and (first or self._slack >= slack):
                    return
                size *= 2

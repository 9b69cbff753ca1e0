"""Find the best calendar, by lexicographic optimisation.

The priorities are: no overtime; then the least delay of assets that are already past their limits;
then the least statistic. Each is minimised in the same three steps, until the gap is small enough:

1. Lagrangian relaxation gives a lower bound, and a reduced cost for each arc.
2. Local search gives good calendars.
3. HiGHS solves a core problem: the MILP over the arcs of least reduced cost. Reduced-cost fixing
   removes the arcs that cannot improve on the incumbent, and the core doubles until it holds all
   the others.
"""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic

import numpy as np

from maintopt.errors import SolverError, option
from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.evaluator import ScheduleEvaluator
from maintopt.scheduling.heuristic import LocalSearch
from maintopt.scheduling.lagrangian import LagrangianRelaxation
from maintopt.scheduling.milp import solve_milp
from maintopt.scheduling.prices import TODAY
from maintopt.scheduling.problem import (
    HOURS_TOLERANCE,
    Cut,
    Resources,
    SchedulingProblem,
)
from maintopt.solvers.solution import OPTIMAL_GAP

CORE_SIZE = 8000
"""The arcs in the first core problem. A calendar with no more than this counts as small."""
_ROUNDS, _STEPS, _MOVES_PER_ASSET = 7, 200, 100
_BLACKOUT_PENALTY = 1e-3
"""Added to the overtime for each job in a blackout, even one that takes no hours."""


def best_calendar(
    resources: Resources,
    evaluator: ScheduleEvaluator,
    past_limit: Flags,
    limit_prices: Floats,
    gap: float,
    deadline: float,
) -> tuple[SchedulingProblem, bool]:
    """The solved problem, and whether the assets `past_limit` are proven to be done soonest.

    If the crew cannot do the work, the problem is that of the least overtime, and has `overtime`
    set. It has no incumbent if no amount of overtime would help.
    """
    network = resources.network
    everything = np.ones(len(network), dtype=bool)
    nothing = np.zeros(0, dtype=np.intp)
    limits = evaluator.limit_cuts(nothing, 0.0)
    fits = (
        resources.arc_hours <= np.append(resources.crew, np.inf)[network.period] + HOURS_TOLERANCE
    )
    allowed = network.on_whole_paths(~resources.in_blackout & fits)
    cuts = [evaluator.objective(nothing, 0.0)[1]]
    main = SchedulingProblem(
        resources, allowed, evaluator.objective, evaluator.limit_cuts, limits, cuts
    )
    if resources.covers_every_asset(allowed):
        relaxation = LagrangianRelaxation(main, limit_prices)
        relaxation.improve(0, deadline)
        LocalSearch(main, relaxation, 0).construct(monotonic())

    def auxiliary(arcs: Floats, allowed: Flags, overtime: bool) -> SchedulingProblem:
        """The same constraints with another objective, which has this cost for each arc."""
        cut = Cut(0.0, arcs)
        return SchedulingProblem(
            resources,
            allowed,
            lambda path, _: (cut.at(path, 0.0), cut),
            evaluator.limit_cuts,
            limits,
            [cut],
            overtime,
        )

    if (start := main.incumbent) is None:
        least = auxiliary(_BLACKOUT_PENALTY * resources.in_blackout, everything, overtime=True)
        _minimise(least, np.zeros(0), gap, deadline)
        if least.bound > 1e-6 and (least.incumbent is not None or np.isinf(least.bound)):
            return least, True
        if least.incumbent is None or least.value > 0:
            raise _undecided(least)
        main.evaluate(start := least.incumbent)
    if not past_limit.any():
        _minimise(main, limit_prices, gap, deadline)
        return main, True

    first = (network.begins == TODAY) & past_limit[network.asset]
    earliest = np.full(len(past_limit), len(resources.crew))
    np.minimum.at(earliest, network.asset[first & allowed], network.period[first & allowed])
    delay = np.where(first, network.period - earliest[network.asset], 0.0)
    soonest = auxiliary(delay, allowed, overtime=False)
    soonest.evaluate(start)
    _minimise(soonest, np.zeros(0), 0.0, (2 * monotonic() + deadline) / 3, integral=True)
    assert soonest.incumbent is not None
    limits.append(Cut(-1.0, delay / (soonest.value + 0.5)))
    allowed = network.on_whole_paths(allowed & (delay <= soonest.value))
    main = replace(main, allowed=allowed, incumbent=None, value=np.inf)
    main.evaluate(soonest.incumbent)
    _minimise(main, limit_prices, gap, deadline, fixed=first)
    return main, soonest.bound > soonest.value - 0.99


def _undecided(least: SchedulingProblem) -> SolverError:
    if least.incumbent is None:
        nearest = "None of those tried keeps the shared limits"
    elif hours := least.resources.overtime(least.incumbent).sum():
        nearest = f"The nearest needs {hours:.4g} hours of overtime"
    else:
        nearest = "The nearest has a job in a blackout"
    return SolverError(
        f"Within the time limit no calendar was found, nor shown to be impossible. {nearest}. "
        f"Raise {option('time_limit')}, or use a longer period or a shorter horizon."
    )


def _minimise(
    problem: SchedulingProblem,
    limit_prices: Floats,
    gap: float,
    deadline: float,
    integral: bool = False,
    fixed: Flags | None = None,
) -> None:
    """Improve the incumbent and the bound until the gap or the deadline is reached.

    `integral` says that the objective takes only whole values, so that a gap below 1 is closed.
    Among the arcs in `fixed`, local search keeps to those of the incumbent.
    """
    gap = max(gap, OPTIMAL_GAP / 2)

    def converged() -> bool:
        return problem.gap <= gap or (integral and problem.bound > problem.value - 0.99)

    small = problem.allowed.sum() <= CORE_SIZE
    began = monotonic()
    construct_by, improve_by = (began + share * (deadline - began) for share in (0.25, 0.9))
    relaxation = LagrangianRelaxation(problem, limit_prices)
    for seed in range(1 if small else _ROUNDS):
        relaxation.improve(0 if converged() else _STEPS // (5 if small else 1), construct_by)
        if converged():
            return
        LocalSearch(problem, relaxation, seed, fixed).construct(construct_by)
        if converged() or monotonic() > construct_by:
            break
    if not small and not converged():
        moves = _MOVES_PER_ASSET * len(problem.resources.hours)
        LocalSearch(problem, relaxation, 0, fixed).large_neighbourhood_search(
            moves, improve_by, converged
        )
    if not converged():
        _solve_core_problems(problem, relaxation, gap, deadline, converged)


def _solve_core_problems(
    problem: SchedulingProblem,
    relaxation: LagrangianRelaxation,
    gap: float,
    deadline: float,
    converged: Callable[[], bool],
) -> None:
    floor, reduced_costs, size = relaxation.bound, relaxation.reduced_costs(), CORE_SIZE
    # Among arcs of equal reduced cost, those that lead to the horizon come first.
    order = np.lexsort((problem.resources.network.job, reduced_costs))
    while not converged() and monotonic() < deadline:
        # A calendar that uses an arc costs at least `floor` plus that arc's reduced cost.
        useful = np.isfinite(reduced_costs) & (floor + reduced_costs <= problem.value * (1 + 1e-9))
        core = np.zeros(len(useful), dtype=bool)
        core[order[:size]] = True
        core &= useful
        complete = not (useful & ~core).any()
        if problem.incumbent is not None:
            core[problem.incumbent] = True
        outside = floor + reduced_costs[~core].min(initial=np.inf)
        arcs: Ints = np.flatnonzero(problem.resources.network.on_whole_paths(core))
        path, bound = None, np.inf
        if problem.resources.covers_every_asset(arcs):
            path, bound = solve_milp(problem, arcs, gap * (0.9 if complete else 0.3), deadline)
        if np.isinf(bound) and bound > 0 and problem.incumbent is not None:
            # The incumbent is on the edge of a limit, where HiGHS's tolerance is tighter than ours.
            bound = problem.value
        problem.bound = max(problem.bound, min(bound, outside))
        if path is None or not problem.evaluate(path):
            if complete:
                return
            size *= 2

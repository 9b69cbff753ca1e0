"""The best calendar, in order of priority: no overtime, overdue assets first, least statistic."""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from maintopt.errors import SolverError
from maintopt.numerics import Flags, Floats, Ints
from maintopt.scheduling.evaluator import Plane, ScheduleEvaluator
from maintopt.scheduling.heuristic import RawAssets
from maintopt.scheduling.milp import solve_milp
from maintopt.scheduling.prices import TODAY
from maintopt.scheduling.problem import SchedulingProblem, Work
from maintopt.scheduling.relaxation import Relaxation
from maintopt.solvers.solution import OPTIMAL_GAP

SMALL = 8000
"""So many arcs go to HiGHS whole. Of more, it first gets the most promising."""
_ROUNDS, _STEPS, _MOVES_AN_ASSET = 7, 200, 100
_BLACKOUT_FINE = 1e-3
"""Added to the overtime for each job in a blackout, even one that takes no hours."""


@dataclass(frozen=True)
class Found:
    problem: SchedulingProblem
    """Its `overtime` is set if the work cannot be done; its `best` is None if nothing helps."""
    soonest: bool = True
    """Whether it is proven that the assets past their limits cannot be done sooner."""


def best_calendar(
    work: Work,
    judge: ScheduleEvaluator,
    past_limit: Flags,
    limit_prices: Floats,
    gap: float,
    deadline: float,
) -> Found:
    network = work.network
    everything = np.ones(len(network), dtype=bool)
    nothing = np.zeros(0, dtype=np.intp)
    limits = judge.excess(nothing, 0.0)
    fits = work.arc_hours <= np.append(work.crew, np.inf)[network.period] + 1e-6
    allowed = network.usable(~work.in_blackout & fits)
    main = SchedulingProblem(work, allowed, judge.objective, judge.excess, limits)
    main.planes.append(judge.objective(nothing, 0.0)[1])
    if len(np.unique(network.asset[allowed])) == len(work.hours):
        relaxation = Relaxation(main, limit_prices)
        relaxation.improve(0, deadline)
        RawAssets(main, relaxation, 0).build(monotonic())

    def aside(arcs: Floats, allowed: Flags, overtime: bool) -> SchedulingProblem:
        plane = Plane(0.0, arcs)
        return SchedulingProblem(
            work,
            allowed,
            lambda path, _: (plane.at(path, 0.0), plane),
            judge.excess,
            limits,
            overtime,
            [plane],
        )

    if (start := main.best) is None:
        least = aside(_BLACKOUT_FINE * work.in_blackout, everything, overtime=True)
        _minimise(least, np.zeros(0), gap, deadline)
        if least.bound > 1e-6 and (least.best is not None or np.isinf(least.bound)):
            return Found(least)
        if least.best is None or least.value > 0:
            raise _undecided(least)
        main.offer(start := least.best)
    if not past_limit.any():
        _minimise(main, limit_prices, gap, deadline)
        return Found(main)

    first = (network.begins == TODAY) & past_limit[network.asset]
    earliest = np.full(len(past_limit), len(work.crew))
    np.minimum.at(earliest, network.asset[first & allowed], network.period[first & allowed])
    delay = np.where(first, network.period - earliest[network.asset], 0.0)
    soonest = aside(delay, allowed, overtime=False)
    soonest.offer(start)
    _minimise(soonest, np.zeros(0), 0.0, (2 * monotonic() + deadline) / 3, whole=True)
    assert soonest.best is not None
    limits.append(Plane(-1.0, delay / (soonest.value + 0.5)))
    main = replace(main, allowed=network.usable(allowed & (delay <= soonest.value)))
    main.best, main.value = None, np.inf
    main.offer(soonest.best)
    _minimise(main, limit_prices, gap, deadline, kept=first)
    return Found(main, soonest.bound > soonest.value - 0.99)


def _undecided(least: SchedulingProblem) -> SolverError:
    if least.best is None:
        nearest = "None of those tried keeps the shared limits"
    elif hours := least.work.overtime(least.best).sum():
        nearest = f"The nearest needs {hours:.4g} hours of overtime"
    else:
        nearest = "The nearest has a job in a blackout"
    return SolverError(
        f"Within the time limit no calendar was found, nor shown to be impossible. {nearest}. "
        "Raise time_limit, or use a longer period or a shorter horizon."
    )


def _minimise(
    problem: SchedulingProblem,
    limit_prices: Floats,
    gap: float,
    deadline: float,
    whole: bool = False,
    kept: Flags | None = None,
) -> None:
    """Until the gap or the deadline. Drafts keep the best calendar's choice among arcs `kept`."""
    gap = max(gap, OPTIMAL_GAP / 2)

    def settled() -> bool:
        return problem.gap <= gap or (whole and problem.bound > problem.value - 0.99)

    small = problem.allowed.sum() <= SMALL
    began = monotonic()
    drafted, annealed = (began + share * (deadline - began) for share in (0.25, 0.9))
    relaxation = Relaxation(problem, limit_prices)
    for seed in range(1 if small else _ROUNDS):
        relaxation.improve(0 if settled() else _STEPS // (5 if small else 1), drafted)
        if settled():
            return
        RawAssets(problem, relaxation, seed, kept).build(drafted)
        if settled() or monotonic() > drafted:
            break
    if not small and not settled():
        moves = _MOVES_AN_ASSET * len(problem.work.hours)
        RawAssets(problem, relaxation, 0, kept).anneal(moves, annealed, settled)
    if settled():
        return

    floor, penalties, most = relaxation.bound, relaxation.penalties(), SMALL
    # Among arcs that look alike, those that lead to the horizon come first.
    order = np.lexsort((problem.work.network.job, penalties))
    while not settled() and monotonic() < deadline:
        # A calendar with an arc that is left out costs at least `floor` plus that arc's penalty.
        useful = np.isfinite(penalties) & (floor + penalties <= problem.value * (1 + 1e-9))
        chosen = np.zeros(len(useful), dtype=bool)
        chosen[order[:most]] = True
        chosen &= useful
        complete = not (useful & ~chosen).any()
        if problem.best is not None:
            chosen[problem.best] = True
        outside = floor + penalties[~chosen].min(initial=np.inf)
        arcs: Ints = np.flatnonzero(problem.work.network.usable(chosen))
        path, bound = None, np.inf
        if len(np.unique(problem.work.network.asset[arcs])) == len(problem.work.hours):
            path, bound = solve_milp(problem, arcs, gap * (0.9 if complete else 0.3), deadline)
        if np.isinf(bound) and bound > 0 and problem.best is not None:
            # The best calendar is on the edge of a limit, where HiGHS is the stricter judge.
            bound = problem.value
        problem.bound = max(problem.bound, min(bound, outside))
        if path is None or not problem.offer(path):
            if complete:
                return
            most *= 2

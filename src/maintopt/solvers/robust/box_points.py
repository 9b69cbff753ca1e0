"""More points of the box, for intervals other than the plan's own optimum."""

from dataclasses import replace

import numpy as np

from maintopt.numerics import Floats, concatenated_ranges, ignore_float_errors
from maintopt.plan import Plan
from maintopt.problem.costs import rate_of
from maintopt.problem.layout import Layout
from maintopt.problem.problem import Problem
from maintopt.problem.scenarios import Scenarios
from maintopt.problem.statistics import Regret
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust.box import Box
from maintopt.solvers.robust.regret import excess_over

_MOST_STEPS = 8


@ignore_float_errors()
def with_worst_points(plan: Plan, problem: Problem, intervals: Floats) -> Problem:
    """The problem, with its limits and `max` true over the box at each row of `intervals`.

    A solved problem holds only the points that are worst near its answer.
    """
    if plan.factors is None or plan.robust.design != "box":
        return problem
    box, factors = Box(plan.table, plan.factors), plan.factors
    watched = list(enumerate((limit.quantity for limit in problem.limits), start=1))
    watched += [(0, problem.objective)] * (plan.robust.statistic == "max")
    envelopes: dict[bytes, list[Floats]] = {}
    for interval in intervals:
        known = problem.totals(problem.values(interval)).max(axis=-1)
        for number, quantity in watched:
            point, rates = box.worst_rate(quantity, interval)
            if rates.sum() > known[number] * (1 + 1e-9):
                shared_levels = factors.positions(point)[factors.shared].tobytes()
                envelopes.setdefault(shared_levels, []).append(point)
    if not envelopes:
        return problem
    layout = Layout.joined([Layout.of_envelope(np.stack(each)) for each in envelopes.values()])
    return _extended(problem, layout.scenarios(plan.table, factors))


@ignore_float_errors()
def worst_ratio(plan: Plan, problem: Problem, interval: Floats, known: float) -> float:
    """The largest ratio, over the box, of these intervals' objective to that point's optimum."""
    assert plan.factors is not None
    box, objective = Box(plan.table, plan.factors), problem.objective
    for _ in range(_MOST_STEPS):
        point, _ = box.worst(excess_over(known, interval, objective))
        cases = box.factors.cases(box.table, np.arange(problem.size), point)
        best = branch_and_price(
            PricingSubproblem(Problem.certain(cases, objective, problem.limits))
        )
        ratio = float(rate_of(cases, objective, interval).sum() / best.value) if best else known
        if ratio <= known * (1 + 1e-9):
            break
        known = ratio
    return known


def _extended(problem: Problem, more: Scenarios) -> Problem:
    """With `more` scenarios, which count only in limits and worst cases."""
    old = problem.scenarios
    sizes, owner = np.append(old.sizes, more.sizes), np.append(old.owner, more.owner)
    order = np.argsort(owner, kind="stable")
    cases = concatenated_ranges((np.cumsum(sizes) - sizes)[order], sizes[order])
    scenarios = Scenarios(
        old.cases.followed_by(more.cases).take(cases),
        sizes[order],
        owner[order],
        np.argsort(order)[np.vstack([old.cell, more.cell + len(old.owner)])],
        np.append(old.weight, more.weight),
    )
    statistic = replace(problem.statistic, weight=scenarios.weight)
    if isinstance(statistic, Regret):
        uncounted = np.full(len(more.weight), np.inf)
        statistic = replace(statistic, benchmark=np.append(statistic.benchmark, uncounted))
    wider = Problem.of(scenarios, problem.objective, statistic, problem.limits)
    regret_offset = np.append(problem.cells.regret_offset, np.zeros(len(more.cases)))[cases]
    return replace(wider, cells=replace(wider.cells, regret_offset=regret_offset))

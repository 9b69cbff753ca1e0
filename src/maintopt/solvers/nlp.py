"""The method `ipopt`: solve the Pyomo NLP within the basin that the global search found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Expression, Objective, Param, Var
from pyomo.opt import SolverFactory, check_optimal_termination

from maintopt.errors import NotConverged, option
from maintopt.ipopt.runtime import collector_paused
from maintopt.model.caps import add_caps
from maintopt.model.rates import Domain, add_intervals, frequencies
from maintopt.model.totals import add_limits, add_statistic, add_totals
from maintopt.numerics import Floats
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.solvers.domains import basin, past_caps
from maintopt.solvers.global_search.scan import Lagrangian
from maintopt.solvers.solution import OPTIMAL_GAP, Solution

_MOST_ROWS = 100
"""The most scenarios that get a constraint for each limit. The rest are checked afterwards."""
_DEPTH_OF_TERMS = 3
"""How far below a row its terms lie, as in a weighted sum of sums."""
_OPTIONS = {
    "max_iter": 300,
    "tol": 1e-10,
    "constr_viol_tol": 1e-6,
    # "Acceptable" counts as optimal, so it must be strict too.
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-4,
    # Bounds and limits hold as written.
    "bound_relax_factor": 0.0,
    # A large push or barrier would throw a good start out of its basin.
    "bound_push": 1e-8,
    "bound_frac": 1e-8,
    "mu_init": 1e-6,
}


@dataclass(frozen=True)
class IpoptRun:
    answer: Solution
    model_error: float
    """The relative difference between the NLP's objective and the exact one, at the answer."""
    iterations: int
    seconds: float
    """The time spent inside IPOPT."""


@collector_paused()
def solve_nlp(problem: Problem, found: Solution) -> IpoptRun | None:
    """IPOPT's answer near the one `found`; None if no interval is left to choose."""
    domain = basin(problem, found)
    if not domain.free.any():
        return None
    try:
        run = _run(problem, found, domain)
        if found.separable or run.answer.value <= found.value * (1 + OPTIMAL_GAP / 10):
            return run
    except NotConverged:
        pass
    # Where limits hold an asset on a concave stretch, a neighbouring optimum can be very near.
    low = np.maximum(domain.low, found.interval * (1 - 2e-3))
    high = np.minimum(domain.high, found.interval * (1 + 2e-3))
    start = np.where(domain.free, np.clip(found.interval, low, high), found.interval)
    return _run(problem, found, replace(domain, low=low, high=high, start=start), mu_init=1e-4)


def _run(problem: Problem, found: Solution, domain: Domain, **options: float) -> IpoptRun:
    model = _model(problem, found, domain)
    try:
        return _solved(model, problem, found, domain, _OPTIONS | options)
    finally:
        _dismantle(model)


def _dismantle(model: Any) -> None:
    """Free the algebra term by term, so that the progress display does not stall.

    Blocks and scalar components refer to themselves, so it would otherwise be left to the garbage
    collector, which takes twice as long, and in one step.
    """
    pieces = [row.expr for row in model.component_data_objects((Objective, Constraint, Expression))]
    _remove_algebra(model)
    for _ in range(_DEPTH_OF_TERMS):
        pieces = [part for piece in pieces for part in getattr(piece, "args", ())]
    while pieces:
        pieces.pop()


def _remove_algebra(model: Any) -> None:
    for named in model.component_data_objects((Objective, Expression)):
        named.set_value(0)
    model.scaling_factor.clear()
    for component in list(model.component_objects((Constraint, Expression, Var))):
        component.parent_block().del_component(component)


def _solved(
    model: Any, problem: Problem, found: Solution, domain: Domain, options: dict[str, float]
) -> IpoptRun:
    iterations, seconds = 0, 0.0
    for _ in range(4):
        results = SolverFactory("maintopt.ipopt").solve(model, options=options)
        if not check_optimal_termination(results):
            raise NotConverged(
                f"IPOPT stopped without an optimum ({results.solver.termination_condition}). "
                f"Try {option('method', 'direct')}."
            )
        iterations += results.solver.iterations
        seconds += results.solver.ipopt_seconds
        interval = _intervals(model, domain, found)
        values = problem.values(interval)
        if problem.holds(totals := problem.totals(values)):
            answer = replace(
                found, interval=interval, value=float(problem.statistic.value(totals[0]))
            )
            if found.separable:
                exact, size = (
                    (_equalising_prices(problem, found) * values).sum(),
                    float(problem.size),
                )
            else:
                exact, size = problem.statistic.reported(answer.value), answer.value or 1.0
            error = abs(results.problem.upper_bound - exact) / size
            return IpoptRun(answer, float(error), iterations, seconds)
        # The model's curves differ slightly from the exact ones, so tighten the limit by as much.
        for ceiling, excess in zip(model.ceiling.values(), problem.excess(totals), strict=True):
            ceiling.value *= 1 - 1.5 * max(float(excess), 0.0)
    raise NotConverged(f"IPOPT's intervals break a limit. Try {option('method', 'direct')}.")


def _model(problem: Problem, found: Solution, domain: Domain) -> Any:
    model = ConcreteModel()
    domain, capped = past_caps(problem, domain, found.interval)
    interval = add_intervals(model, range(problem.size), domain)
    ends, cap = domain.ends, problem.scenarios.cases["max_failure_rate"]
    add_caps(
        model, problem.cells.fleet.take(capped), interval[capped], ends[:, capped], cap[capped]
    )
    rates = frequencies(problem.cells.fleet, problem.case_owner, interval, domain)
    totals = add_totals(model, problem, problem.costs, interval, rates, domain.start)
    if np.isfinite(problem.ceilings).all():
        # Aim just inside each limit, unless the global optimum only just meets it.
        excess = problem.excess(problem.totals(problem.values(found.interval)))
        aims = problem.ceilings * (1 + np.maximum(excess + LIMIT_TOLERANCE / 2, -LIMIT_TOLERANCE))
        by_number = dict(enumerate(aims.tolist()))
        model.ceiling = Param(list(by_number), initialize=by_number, mutable=True)
        add_limits(totals, list(model.ceiling.values()), _MOST_ROWS)
    # Pyomo would keep a first expression for good, out of the reach of `_dismantle`.
    model.objective = Objective(expr=0)
    if found.separable:
        prices = _equalising_prices(problem, found)
        model.objective.set_value(sum(map(lambda t, p: t.weighted(p), totals, prices)))
        model.scaling_factor[model.objective] = 1.0
    else:
        add_statistic(totals[0], _MOST_ROWS)
        model.objective.set_value(model.statistic)
        totals[0].scale(found.value, model.objective)
    return model


def _equalising_prices(problem: Problem, found: Solution) -> Floats:
    """Prices that make each asset count as 1.

    Where assets are independent this moves no optimum, and cheap ones are solved as accurately as
    expensive ones.
    """
    size = np.abs(Lagrangian(problem, found.prices).of_values(problem.values(found.interval)))
    return found.prices / np.where(size > 0, size, 1.0)[problem.owner]


def _intervals(model: Any, domain: Domain, found: Solution) -> Floats:
    interval = domain.start.copy()
    interval[domain.free] = [variable.value for variable in model.interval.values()]
    # An interior-point method stops just short of a bound that binds.
    reach = 1e-3 if found.separable else 1e-6
    for bound in (domain.low, domain.high):
        on_bound = domain.free & (bound == found.interval) & np.isclose(interval, bound, reach, 0)
        interval[on_bound] = bound[on_bound]
    return interval

"""`solve`: the global search, the chosen method, the cross-checks, and then the result."""

from dataclasses import dataclass, field, replace

import numpy as np

from maintopt.errors import InputError, NotConverged, SolverError, option
from maintopt.plan import Plan, allowed
from maintopt.plan.plan import require_plan
from maintopt.problem.choices import at_bound_warnings, with_choices_as_rows
from maintopt.problem.problem import Problem
from maintopt.problem.size import require_writable, size_of
from maintopt.results.assembly import infeasible_result, make_result
from maintopt.results.breakdown import alternatives
from maintopt.results.chunked import Chunked, goes_in_chunks, solve_in_chunks
from maintopt.results.result import Result
from maintopt.solvers import cross_checks
from maintopt.solvers.cross_checks import Check, Sample, require_passed
from maintopt.solvers.grid_search import MOST_ASSETS, fits_grid, three_level_search
from maintopt.solvers.parallel.workers import Scheduler, import_while_waiting, working_on
from maintopt.solvers.robust.robust_problem import solve_problem
from maintopt.solvers.solution import Solution, SolvedProblem, drop_negligible_prevention
from maintopt.wording import remedy, shown

METHODS = ("auto", "ipopt", "direct", "grid")
_LARGE_FLEET, _LARGE_MODEL = 1000, 20_000
"""Above so many assets or terms, `auto` answers by the direct method and IPOPT checks a sample."""


@dataclass
class _Solved:
    """The solution of one method, with the checks that it has made on the way."""

    method: str
    answer: Solution
    checks: list[Check | None] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    solver: dict[str, float] = field(default_factory=dict)


def solve(
    plan: Plan,
    method: str = "auto",
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
) -> Result:
    """Find the best interval for each asset, and cross-check it.

    Args:
        plan: The assets, with any limits and noise.
        method: `ipopt` solves the Pyomo NLP around the global optimum. `direct` is the global
            search alone (branch and price), and builds no model. `grid` is the published
            three-level search, for up to ten assets. `auto` is `ipopt`, or `direct` for a large
            fleet. A plan with `allowed_intervals` is solved by HiGHS, whatever the method.
        workers: The number of processes on this machine over which to spread a large fleet.
        scheduler: Where else to spread it: the address of a Dask scheduler, a Dask client or
            cluster, or any `concurrent.futures.Executor`. It is left open. Neither this nor
            `workers` changes the result.

    Returns:
        The intervals and their rates. If the limits cannot be met, its status is `infeasible`.

    Raises:
        InputError: If the method is unknown or cannot take a plan of this size, or if the workers
            or the scheduler cannot be used.
        SolverError: If the solver fails or a cross-check disagrees.
    """
    require_plan(plan)
    if method not in METHODS:
        problem = f"{shown(method)} is not a method."
        raise InputError.at("method", problem, remedy(method, METHODS), key="method", value=method)
    with working_on(workers, scheduler):
        candidates = with_choices_as_rows(plan)
        nominal = Problem.nominal(candidates)
        if allowed.KEY not in plan.table.texts and not candidates.table.has_options:
            _refuse_if_too_large(nominal, method)
            if method == "ipopt":
                require_writable(size_of(plan).searched_cases)
            if method in ("auto", "ipopt"):
                import_while_waiting("maintopt.solvers.nlp")
        divisible = method in ("auto", "direct") and goes_in_chunks(candidates, nominal)
        if divisible and (chunked := solve_in_chunks(candidates, nominal)):
            return _from_chunks(candidates, nominal, chunked, method)
        found = solve_problem(candidates, nominal)
        if found.answer is None:
            result = infeasible_result(candidates, found.problem)
            listed = allowed.KEY in plan.table.texts
            return replace(result, plan=plan, method="highs" if listed else result.method)
        if not candidates.table.has_options:
            return _finished(candidates, nominal, found, method)
        rows = np.flatnonzero(~np.isnan(found.answer.interval))
        chosen = candidates.with_rows(rows)
        result = _finished(chosen, Problem.nominal(chosen), found.take(rows), method)
        warnings = (*result.warnings, *at_bound_warnings(candidates.table, rows))
        return replace(result, alternatives=alternatives(candidates, rows), warnings=warnings)


def _finished(plan: Plan, nominal: Problem, found: SolvedProblem, method: str) -> Result:
    """The checked result, from the global search's answer to a plan with one row an asset."""
    if allowed.KEY in plan.table.texts:
        return _among_allowed(plan, nominal, found, method)
    problem, direct, search_warning = found
    assert direct is not None
    _refuse_if_too_large(problem, method)
    solved = _by_method(problem, direct, method)
    checks = _cross_checked(problem, solved)
    result = make_result(plan, nominal, problem, solved.answer, solved.method)
    warnings = (*result.warnings, *solved.warnings, *filter(None, [search_warning]))
    return replace(result, checks=checks, warnings=warnings, solver=solved.solver)


def _from_chunks(plan: Plan, nominal: Problem, found: Chunked, method: str) -> Result:
    some, answer = found.sample()
    by_ipopt = cross_checks.against_ipopt(some, answer) if method == "auto" else None
    checks = _cross_checked(some, _Solved("direct", answer, [by_ipopt]))
    result = make_result(plan, nominal, nominal, found.answer, "direct", figures=found.figures)
    return replace(result, checks=checks, _problem=found.problem)


def _among_allowed(plan: Plan, nominal: Problem, found: SolvedProblem, method: str) -> Result:
    problem, answer, search_warning = found
    assert answer is not None
    if (free := solve_problem(plan, nominal, keep_to_variants=False).answer) is None:
        raise SolverError("The limits are at the very edge of what is attainable. Loosen one.")
    checks = require_passed(cross_checks.allowed_intervals(plan.table, problem, answer, free))
    result = make_result(plan, nominal, problem, answer, "highs", free)
    warnings = (*result.warnings, *filter(None, [search_warning]))
    if method != "auto":
        warnings += (f"The method {method} cannot keep to allowed_intervals, so HiGHS was used.",)
    return replace(result, checks=checks, warnings=warnings)


def _refuse_if_too_large(problem: Problem, method: str) -> None:
    if method == "ipopt":
        require_writable(problem.terms)
    if method == "grid" and problem.groups:
        why = "grid adds up the assets one by one, which a group of unlike assets does not allow."
        raise InputError.at("method", why, f"Use {option('method', 'auto')}.", "method", method)
    if method == "grid" and not fits_grid(problem):
        raise InputError.at(
            "method",
            f"grid tries all 3^{problem.size} combinations in every scenario at each step, which "
            f"is too many (it serves up to {MOST_ASSETS} assets, and fewer with noise).",
            f"Use {option('method', 'auto')}.",
            key="method",
            value=method,
        )


def _by_method(problem: Problem, direct: Solution, method: str) -> _Solved:
    if method == "grid":
        return _by_grid(problem, direct)
    if method == "direct":
        return _Solved("direct", direct)
    if method == "auto" and (problem.size > _LARGE_FLEET or problem.terms > _LARGE_MODEL):
        return _Solved("direct", direct, [cross_checks.against_ipopt(problem, direct)])

    from maintopt.solvers.nlp import solve_nlp

    try:
        run = solve_nlp(problem, direct)
    except NotConverged:
        if method == "ipopt":
            raise
        warning = "IPOPT did not converge on this plan, so the method direct was used instead."
        return _Solved("direct", direct, warnings=[warning])
    if run is None:
        return _Solved("direct", direct)
    checks = [
        cross_checks.exact_model(run.model_error),
        cross_checks.against_direct(run.answer, direct, problem),
    ]
    answer = replace(run.answer, bound=run.answer.value) if direct.separable else run.answer
    return _Solved(
        "ipopt", answer, [*checks], [], {"iterations": run.iterations, "seconds": run.seconds}
    )


def _by_grid(problem: Problem, direct: Solution) -> _Solved:
    interval = three_level_search(problem)
    if not problem.holds(problem.totals(problem.values(interval))):
        raise SolverError(
            "The grid search stalled outside the limits, although they can be met. "
            f"Use {option('method', 'auto')}."
        )
    answer = drop_negligible_prevention(problem, direct.moved_to(problem, interval))
    # One asset in the wrong local minimum spoils the optimum, however small that asset is.
    agrees = cross_checks.against_direct(answer, direct, problem)
    if direct.separable:
        answer = replace(answer, bound=min(answer.bound, answer.value * (1 - agrees.difference)))
    if not agrees.passed:
        unknown = np.full(len(problem.limits), np.nan)
        answer = replace(answer, separable=False, limit_prices=unknown)
    return _Solved("grid", answer)


def _cross_checked(problem: Problem, solved: _Solved) -> tuple[Check, ...]:
    answer, sample = solved.answer, Sample.of(problem, solved.answer)
    found = [check for check in solved.checks if check]
    if not any(check.against == "exact" for check in found):
        found.insert(0, cross_checks.recomputed_rates(sample))
    found += cross_checks.closed_forms(problem, answer, sample)
    if apart := cross_checks.apart_from_groups(problem, answer):
        found.append(cross_checks.dense_grid(Sample.of(*apart) if problem.groups else sample))
    found += cross_checks.groups_on_a_grid(problem, answer)
    if solved.method != "grid" and (published := cross_checks.three_level(problem, answer)):
        found.append(published)
    return require_passed(found)

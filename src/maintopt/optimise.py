"""One solve: find the basin, run the chosen method, cross-check, and report."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from maintopt.errors import InputError, NotConverged, SolverError
from maintopt.plan import Plan, allowed
from maintopt.plan.given import require_plan
from maintopt.problem.problem import Problem
from maintopt.results.allowed_intervals import beside_free, choice_checks
from maintopt.results.assembly import infeasible_result, make_result
from maintopt.results.result import Result
from maintopt.solvers import cross_checks
from maintopt.solvers.cross_checks import Check, Sample
from maintopt.solvers.grid_search import MOST_ASSETS, fits_grid, three_level_search
from maintopt.solvers.parallel.workers import working_on
from maintopt.solvers.robust.robust_problem import solve_problem
from maintopt.solvers.solution import Solution, drop_negligible_prevention
from maintopt.wording import remedy, shown

if TYPE_CHECKING:
    from distributed import Client

METHODS = ("auto", "ipopt", "direct", "grid")
_LARGE_FLEET, _LARGE_MODEL = 1000, 20_000
"""Above so many assets or terms, `auto` answers by the direct method and IPOPT checks a sample."""


@dataclass
class _Solved:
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
    scheduler: "str | Client | None" = None,
) -> Result:
    """The best interval for each asset, cross-checked.

    `method` is `ipopt` (the Pyomo NLP), `direct` (scanning and pricing alone), `grid` (the
    published three-level search), or `auto`: IPOPT, except for large fleets.
    A plan with `allowed_intervals` is solved by HiGHS, whatever the method.
    A plan whose limits cannot be met gives a result with the status `infeasible`.

    A large fleet is spread over `workers` local processes, or over the Dask cluster whose address
    or client is `scheduler`. The answer is the same.

    Raises:
        InputError: if the method is unknown or cannot take a plan of this size, or the cluster
            cannot be used.
        SolverError: if the solver fails or a cross-check disagrees.
    """
    require_plan(plan)
    if method not in METHODS:
        raise InputError(f"method: {shown(method)} is not a method. {remedy(method, METHODS)}")
    with working_on(workers, scheduler):
        return _solved(plan, method)


def _solved(plan: Plan, method: str) -> Result:
    nominal = Problem.nominal(plan)
    if allowed.KEY in plan.table.texts:
        return _among_allowed(plan, nominal, method)
    _refuse_if_too_large(nominal, method)
    problem, direct, doubt = solve_problem(plan, nominal)
    if direct is None:
        return infeasible_result(plan, problem)
    _refuse_if_too_large(problem, method)
    solved = _by_method(problem, direct, method)
    done = _cross_checked(problem, solved)
    result = make_result(plan, nominal, problem, solved.answer, solved.method)
    warnings = (*result.warnings, *solved.warnings, *filter(None, [doubt]))
    return replace(result, checks=done, warnings=warnings, solver=solved.solver)


def _among_allowed(plan: Plan, nominal: Problem, method: str) -> Result:
    problem, answer, doubt = solve_problem(plan, nominal)
    if answer is None:
        return replace(infeasible_result(plan, problem), method="highs")
    if (free := solve_problem(plan, nominal, keep_to_variants=False).answer) is None:
        raise SolverError("The limits are at the very edge of what is attainable. Loosen one.")
    done = agreed(choice_checks(plan, problem, answer, free))
    result = make_result(plan, nominal, problem, answer, "highs")
    other = f"The method {method} cannot keep to allowed_intervals, so the answer is HiGHS's."
    warnings = (*result.warnings, *filter(None, [doubt, other * (method != "auto")]))
    return beside_free(replace(result, checks=done, warnings=warnings), problem, free)


def _refuse_if_too_large(problem: Problem, method: str) -> None:
    if method == "ipopt":
        problem.require_writable()
    if method == "grid" and not fits_grid(problem):
        raise InputError(
            f"method: grid tries all 3^{problem.size} combinations in every scenario at each "
            f"step, which is too many (it serves up to {MOST_ASSETS} assets, and fewer with "
            "noise). Use the method ipopt or direct."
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
        warning = "IPOPT did not converge on this plan, so the answer is the direct method's."
        return _Solved("direct", direct, warnings=[warning])
    if run is None:
        return _Solved("ipopt", direct)
    done = [
        cross_checks.exact_model(run.model_error),
        cross_checks.against_direct(run.answer, direct, problem),
    ]
    answer = replace(run.answer, bound=run.answer.value) if direct.separable else run.answer
    return _Solved(
        "ipopt", answer, [*done], [], {"iterations": run.iterations, "seconds": run.seconds}
    )


def _by_grid(problem: Problem, direct: Solution) -> _Solved:
    interval = three_level_search(problem)
    if not problem.holds(problem.totals(problem.values(interval))):
        raise SolverError(
            "The grid search stalled outside the limits, although they can be met. "
            "Use the method ipopt or direct."
        )
    answer = drop_negligible_prevention(problem, direct.moved_to(problem, interval))
    # One asset in the wrong dip is no optimum, however small it is beside the others.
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
        found.insert(0, cross_checks.exact_afresh(sample))
    found += [*cross_checks.closed_forms(problem, answer, sample), cross_checks.dense_grid(sample)]
    if solved.method != "grid" and (published := cross_checks.three_level(problem, answer)):
        found.append(published)
    return agreed(found)


def agreed(found: list[Check]) -> tuple[Check, ...]:
    """The checks, if all passed."""
    if failed := [check for check in found if not check.passed]:
        lines = (f"{c.against}: {c.detail} They differ by {c.difference:.2g}." for c in failed)
        raise SolverError("\n".join(["A cross-check disagrees, so there is no answer.", *lines]))
    return tuple(found)

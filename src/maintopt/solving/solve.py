"""One solve: find the basin, run the chosen method, cross-check, and report."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from maintopt.errors import InputError, NotConverged, SolverError
from maintopt.plan import Plan, allowed
from maintopt.plan.given import require_plan
from maintopt.plan.programme import Programme
from maintopt.plan.wording import remedy, shown
from maintopt.solving import checks
from maintopt.solving.answer import Answer, drop_idle_work
from maintopt.solving.checks import Check, Sample
from maintopt.solving.choices.outcome import beside_free, choice_checks
from maintopt.solving.grid import MOST_ASSETS, fits_grid, three_level_search
from maintopt.solving.outcome import infeasible_result, make_result
from maintopt.solving.result import Result
from maintopt.solving.robust.programmes import free_solution, plan_solution
from maintopt.solving.workers import working_on

if TYPE_CHECKING:
    from distributed import Client

METHODS = ("auto", "ipopt", "direct", "grid")
_LARGE_FLEET, _LARGE_MODEL = 1000, 20_000
"""Above so many assets or terms, `auto` answers by the direct method and IPOPT checks a sample."""


@dataclass
class _Solved:
    method: str
    answer: Answer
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
    nominal = Programme.nominal(plan)
    if allowed.KEY in plan.table.texts:
        return _among_allowed(plan, nominal, method)
    _refuse_if_too_large(nominal, method)
    programme, direct, doubt = plan_solution(plan, nominal)
    if direct is None:
        return infeasible_result(plan, programme)
    _refuse_if_too_large(programme, method)
    solved = _by_method(programme, direct, method)
    done = _cross_checked(programme, solved)
    result = make_result(plan, nominal, programme, solved.answer, solved.method)
    warnings = (*result.warnings, *solved.warnings, *filter(None, [doubt]))
    return replace(result, checks=done, warnings=warnings, solver=solved.solver)


def _among_allowed(plan: Plan, nominal: Programme, method: str) -> Result:
    programme, answer, doubt = plan_solution(plan, nominal)
    if answer is None:
        return replace(infeasible_result(plan, programme), method="highs")
    if (free := free_solution(plan, nominal).answer) is None:
        raise SolverError("The limits are at the very edge of what is attainable. Loosen one.")
    done = agreed(choice_checks(plan, programme, answer, free))
    result = make_result(plan, nominal, programme, answer, "highs")
    other = f"The method {method} cannot keep to allowed_intervals, so the answer is HiGHS's."
    warnings = (*result.warnings, *filter(None, [doubt, other * (method != "auto")]))
    return beside_free(replace(result, checks=done, warnings=warnings), programme, free)


def _refuse_if_too_large(programme: Programme, method: str) -> None:
    if method == "ipopt":
        programme.require_writable()
    if method == "grid" and not fits_grid(programme):
        raise InputError(
            f"method: grid tries all 3^{programme.size} combinations in every scenario at each "
            f"step, which is too many (it serves up to {MOST_ASSETS} assets, and fewer with "
            "noise). Use the method ipopt or direct."
        )


def _by_method(programme: Programme, direct: Answer, method: str) -> _Solved:
    if method == "grid":
        return _by_grid(programme, direct)
    if method == "direct":
        return _Solved("direct", direct)
    if method == "auto" and (programme.size > _LARGE_FLEET or programme.terms > _LARGE_MODEL):
        return _Solved("direct", direct, [checks.against_ipopt(programme, direct)])

    from maintopt.solving.by_ipopt import solve_nlp

    try:
        run = solve_nlp(programme, direct)
    except NotConverged:
        if method == "ipopt":
            raise
        warning = "IPOPT did not converge on this plan, so the answer is the direct method's."
        return _Solved("direct", direct, warnings=[warning])
    if run is None:
        return _Solved("ipopt", direct)
    done = [
        checks.exact_model(run.model_error),
        checks.against_direct(run.answer, direct, programme),
    ]
    answer = replace(run.answer, bound=run.answer.value) if direct.separable else run.answer
    return _Solved(
        "ipopt", answer, [*done], [], {"iterations": run.iterations, "seconds": run.seconds}
    )


def _by_grid(programme: Programme, direct: Answer) -> _Solved:
    interval = three_level_search(programme)
    if not programme.holds(programme.totals(programme.values(interval))):
        raise SolverError(
            "The grid search stalled outside the limits, although they can be met. "
            "Use the method ipopt or direct."
        )
    answer = drop_idle_work(programme, direct.moved_to(programme, interval))
    # One asset in the wrong dip is no optimum, however small it is beside the others.
    agrees = checks.against_direct(answer, direct, programme)
    if direct.separable:
        answer = replace(answer, bound=min(answer.bound, answer.value * (1 - agrees.difference)))
    if not agrees.passed:
        unknown = np.full(len(programme.limits), np.nan)
        answer = replace(answer, separable=False, limit_prices=unknown)
    return _Solved("grid", answer)


def _cross_checked(programme: Programme, solved: _Solved) -> tuple[Check, ...]:
    answer, sample = solved.answer, Sample.of(programme, solved.answer)
    found = [check for check in solved.checks if check]
    if not any(check.against == "exact" for check in found):
        found.insert(0, checks.exact_afresh(sample))
    found += [*checks.closed_forms(programme, answer, sample), checks.dense_grid(sample)]
    if solved.method != "grid" and (published := checks.three_level(programme, answer)):
        found.append(published)
    return agreed(found)


def agreed(found: list[Check]) -> tuple[Check, ...]:
    """The checks, if all passed."""
    if failed := [check for check in found if not check.passed]:
        lines = (f"{c.against}: {c.detail} They differ by {c.difference:.2g}." for c in failed)
        raise SolverError("\n".join(["A cross-check disagrees, so there is no answer.", *lines]))
    return tuple(found)

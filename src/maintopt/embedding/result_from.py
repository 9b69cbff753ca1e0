"""A checked `Result` from a model that the user solved."""

from dataclasses import replace
from typing import Any

import numpy as np

from maintopt.embedding.host import number, require_block_and_plan
from maintopt.embedding.options import chosen_rows, labels_of, renamed
from maintopt.embedding.state import (
    Evaluator,
    is_linear,
    life_inputs,
    numbers,
    plan_as_modelled,
    read_intervals,
)
from maintopt.errors import SolverError
from maintopt.model.life import KINK_WIDTH
from maintopt.numerics import Flags, Floats, ignore_float_errors
from maintopt.plan import Plan
from maintopt.policies import QUANTITIES
from maintopt.problem.fleet import rate_of
from maintopt.problem.problem import Problem
from maintopt.results.assembly import infeasible_result, make_result, no_assets
from maintopt.results.breakdown import alternatives
from maintopt.results.limits import as_stated, told_apart
from maintopt.results.result import Result, Shortfall
from maintopt.solvers.cross_checks import Check
from maintopt.solvers.domains import mean_lives
from maintopt.solvers.global_search.scan import kinks
from maintopt.solvers.robust.robust_problem import (
    solve_problem,
    with_options_chosen,
    with_worst_points,
    worst_regret_ratio,
)
from maintopt.solvers.solution import NEGLIGIBLE_SAVING, OPTIMAL_GAP, Solution
from maintopt.validation import MOST_LISTED
from maintopt.wording import shown, some_names

_METHOD = "model"
_TOLERANCE = 1e-6
"""The share by which a solver may pass a limit, and a fitted curve may be off."""
_LEVEL = 1e-4
"""A solver stops on a long tail about this near its limit."""
_AS_GOOD_AS_NEVER = 1e5
"""In mean lives."""


@ignore_float_errors()
def result_from(block: Any, plan: Plan) -> Result:
    """Check a solved block against the exact curves, and describe it as `solve` would.

    Args:
        block: A block that `build_model`, `add_plan` or `add_linear_plan` filled, once a solver
            has set its variables. Its lives, costs and targets are taken as they are now.
        plan: The plan from which the block was made.

    Returns:
        A result whose status is `optimal` if no other intervals could do better, `feasible` with
        the `gap` if they could, and `infeasible` if the intervals break a limit, a cap or a bound.

    Raises:
        InputError: If the block holds no plan, holds other assets, or has not been solved.
        SolverError: If the block's expressions disagree with the exact curves.
    """
    require_block_and_plan(block, plan)
    plan = with_options_chosen(plan) if is_linear(block) else plan
    if not plan.table.has_options:
        interval = read_intervals(block, plan)
        return _checked(block, plan_as_modelled(block, plan), interval)
    names, labelled = plan.table.names, renamed(plan, labels_of(plan.table))
    interval, labelled = read_intervals(block, labelled), plan_as_modelled(block, labelled)
    rows, every = chosen_rows(block, plan.table), renamed(labelled, names)
    best = solve_problem(every, Problem.nominal(every)).answer
    result = _checked(
        block, labelled.with_rows(rows), interval[rows], best.bound if best else np.inf
    )
    own_names = dict(zip(labelled.table.names, names, strict=True))
    assets, modes = (
        table.assign(name=table["name"].map(own_names)) if len(table) else table
        for table in (result.assets, result.modes)
    )
    return replace(
        result,
        plan=every.with_rows(rows),
        assets=assets,
        modes=modes,
        alternatives=alternatives(every, rows),
    )


def _checked(block: Any, plan: Plan, interval: Floats, bound: float = np.inf) -> Result:
    """The result of a plan with one row an asset. `bound` is one on the other options."""
    nominal = Problem.nominal(plan)
    problem, best, doubt = solve_problem(plan, nominal)
    if best is None:
        return replace(infeasible_result(plan, problem), method=_METHOD)
    best = replace(best, bound=min(best.bound, bound))
    if broken := _broken_bounds(plan, problem, interval):
        return _infeasible(plan, broken)
    interval = _back_to_kinks(problem, interval)
    evaluate = Evaluator()
    checks = [_rates_check(block, evaluate, plan, nominal, interval)]
    interval = np.clip(interval, problem.low, problem.high)
    problem = with_worst_points(plan, problem, interval[None])
    if broken := _broken_limits(plan, problem, interval):
        return _infeasible(plan, broken)
    answer = _solution_at(plan, problem, best, interval)
    checks.append(_statistic_check(block, evaluate, problem, answer))
    short, long = (_on_default_bound(block, side, plan, interval) for side in ("lower", "upper"))
    idle, level = _runs_to_failure(problem, interval, long)
    if not is_linear(block) and idle.any():
        endless = np.where(idle, np.inf, interval)
        problem = with_worst_points(plan, problem, endless[None])
        if not _broken_limits(plan, problem, endless):
            answer = _solution_at(plan, problem, best, endless)

    result = make_result(plan, nominal, problem, answer, _METHOD)
    if answer.gap > OPTIMAL_GAP:
        result = _without_bands(result, ~np.isclose(answer.interval, best.interval, 1e-3, 0))
    held = (
        _bound_warning(plan, short, "lower", "min_interval"),
        _bound_warning(plan, long & ~level, "upper", "max_interval"),
    )
    warnings = (*result.warnings, *filter(None, [doubt, *held]))
    return replace(result, checks=tuple(checks), warnings=warnings)


def _back_to_kinks(problem: Problem, interval: Floats) -> Floats:
    """A solver stops a hair to either side of a kink, and past it the hazard may be infinite."""
    owner, kink, moved = problem.case_owner, kinks(problem)[0], interval.copy()
    near = np.isclose(interval[owner], kink, 3 * KINK_WIDTH, 0)
    np.minimum.at(moved, owner[near], kink[near])
    return moved


def _solution_at(plan: Plan, problem: Problem, best: Solution, interval: Floats) -> Solution:
    """These intervals beside the best. The optimum's prices say nothing about others."""
    answer = best.moved_to(problem, interval)
    if plan.factors is not None and (plan.robust.statistic, plan.robust.design) == (
        "regret",
        "box",
    ):
        known = 1.0 if problem.cells.regret_offset.any() else answer.value
        answer = replace(answer, value=worst_regret_ratio(plan, interval, known))
    if answer.gap <= OPTIMAL_GAP:
        return answer
    return replace(
        answer,
        prices=best.prices * np.nan,
        limit_prices=best.limit_prices * np.nan,
        separable=False,
    )


def _on_default_bound(block: Any, side: str, plan: Plan, interval: Floats) -> Flags:
    """The assets whose interval ends on a bound that the block chose, and not the user."""
    bounds = {} if (inputs := life_inputs(block)) is None else inputs.default_bound
    ends = [number(bounds[side, n]) if (side, n) in bounds else np.inf for n in plan.table.names]
    return np.isclose(interval, ends, 1e-4, 0)


def _runs_to_failure(problem: Problem, interval: Floats, held: Flags) -> tuple[Flags, Flags]:
    """The assets that are better run to failure, and those whose interval makes no difference."""
    now, then = problem.values(np.stack([interval, problem.high])).swapaxes(0, 1)

    def every_cell(flags: Flags) -> Flags:
        return np.bincount(problem.owner, ~flags) == 0

    no_worse = every_cell(then[0] <= now[0] * (1 + NEGLIGIBLE_SAVING))
    lives = interval / mean_lives(problem)
    level = every_cell(np.isclose(then[0], now[0], _LEVEL, 0)) & (lives > 1)
    far = lives >= _AS_GOOD_AS_NEVER
    no_worse &= ~problem.in_groups | far
    idle = np.isinf(problem.high) & (far & (no_worse | level) | no_worse & (level | held))
    return idle, level | far


def _bound_warning(plan: Plan, held: Flags, side: str, key: str) -> str | None:
    if not held.any():
        return None
    return (
        f"The model stopped at the default {side} bound on the interval of "
        f"{some_names(plan.table.names[held])}, and may do better beyond it. Give the asset a "
        f"{key} of your own, and make the block again."
    )


def _without_bands(result: Result, moved: Flags) -> Result:
    """Bands surround an optimum, and rounding knows nothing of the host's constraints."""
    assets = result.assets.assign(round_interval=np.nan, rounding_loss=np.nan)
    assets.loc[moved, ["band_low", "band_high"]] = np.nan
    assets.loc[moved, "band"] = None
    return replace(result, assets=assets, rounding=None)


def _rates_check(
    block: Any, evaluate: Evaluator, plan: Plan, nominal: Problem, interval: Floats
) -> Check:
    """Each asset's rates in the model, against the exact ones."""
    linear, worst = is_linear(block), 0.0
    tolerance = _TOLERANCE + (numbers(block.asset_error, plan) if linear else 0.0)
    typical = np.clip(mean_lives(nominal), nominal.low, nominal.high)
    for quantity in QUANTITIES:
        exact = rate_of(plan.table, quantity, interval)
        found = np.array(
            [evaluate(block.component(f"asset_{quantity}")[n]) for n in plan.table.names]
        )
        # A rate near zero has few digits, so it is judged beside one at the mean life.
        size = exact + 0.01 * rate_of(plan.table, quantity, typical)
        error = np.where(found == exact, 0.0, np.abs(found - exact) / size)
        if (wrong := ~(error <= tolerance)).any():
            at = wrong.argmax()
            raise SolverError(
                f"The model's {quantity} of {shown(plan.table.names[at])} at an interval of "
                f"{interval[at]:.6g} is {found[at]:.9g}, but the exact one is {exact[at]:.9g}. "
                "Check that the block was made from this plan, that its expressions are "
                "unchanged, and that neither the interval nor the life is far from those for "
                "which the block was made."
            )
        worst = max(worst, float(error.max()))
    return Check("exact", worst, True, "Each asset's rates in the model, against the exact curves.")


def _statistic_check(block: Any, evaluate: Evaluator, problem: Problem, answer: Solution) -> Check:
    """A worst case or tail rests on variables above it, which meet it only if it is minimised."""
    statistic, found = problem.statistic, evaluate(block.statistic)
    exact = statistic.reported(answer.value)
    error = (exact - found) / (answer.value or 1.0)
    error = abs(error) if statistic.linear else np.maximum(error, 0.0)
    stated = number(block.error) if is_linear(block) else 0.0
    detail = "The model's statistic, against the exact curves."
    check = Check.within("statistic", error, 2 * _TOLERANCE + 1.1 * stated, detail)
    if not check.passed:
        raise SolverError(
            f"The model's statistic is {found:.9g}, but the exact one at its intervals is "
            f"{exact:.9g}. Solve the model again if it has changed. A worst case over a box and "
            "the benchmarks of regret are set when the block is made: for those, make it again "
            "from a plan with these lives and costs, and with bounds near these intervals."
        )
    return check


def _infeasible(plan: Plan, broken: list[Shortfall]) -> Result:
    return Result(
        plan, "infeasible", _METHOD, no_assets(), diagnosis=tuple(broken), warnings=plan.warnings
    )


def _broken_bounds(plan: Plan, problem: Problem, interval: Floats) -> list[Shortfall]:
    short = interval < problem.low * (1 - _TOLERANCE)
    long = interval > problem.high * (1 + _TOLERANCE)
    cases, first = problem.scenarios.cases, problem.first_case
    longest = np.fmin.reduceat(cases["max_interval"], first)
    found = []
    for asset in np.flatnonzero(short | long)[:MOST_LISTED]:
        name, cap = plan.table.names[asset], plan.table["max_failure_rate"][asset]
        end = float((problem.low if short[asset] else problem.high)[asset])
        key, target = "min_interval" if short[asset] else "max_interval", end
        if long[asset] and cap > 0 and longest[asset] != end:
            key, target = "max_failure_rate", float(cap)
        message = (
            f"The model gives {shown(name)} an interval of {told_apart(interval[asset], end)}, "
            f"but its {key} allows {'at least' if short[asset] else 'at most'} {end:.6g}. "
            "Restore the variable's bounds, or change the plan."
        )
        found.append(Shortfall(key, target, None, message, name))
    return found


def _broken_limits(plan: Plan, problem: Problem, interval: Floats) -> list[Shortfall]:
    worst, found = problem.totals(problem.values(interval))[1:].max(axis=-1), []
    for limit, total in zip(problem.limits, worst, strict=True):
        if total > limit.ceiling * (1 + _TOLERANCE):
            target, reached = getattr(plan.limits, limit.name), float(as_stated(plan, limit, total))
            message = (
                f"The model's intervals break the {limit.name} limit of {target:.10g}: they give "
                f"{told_apart(reached, target)}{' at worst' * (plan.factors is not None)}. Other "
                "intervals can meet it: check that the solver succeeded with the limit active, "
                "or tighten the target."
            )
            found.append(Shortfall(limit.name, target, None, message))
    return found

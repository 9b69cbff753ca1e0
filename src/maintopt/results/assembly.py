"""From an answer, or the lack of one, to a `Result`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from maintopt.numerics import Flags, Floats
from maintopt.plan import Plan, allowed
from maintopt.problem.costs import QUANTITIES
from maintopt.problem.fleet import SHORTEST_SHARE
from maintopt.problem.problem import Problem
from maintopt.results import columns
from maintopt.results.limits import diagnose, limit_reports, stranded_as_crossed
from maintopt.results.near_optimal import near_optimal_columns
from maintopt.results.noise_diagnosis import diagnose_noise
from maintopt.results.result import Result
from maintopt.results.robustness import compare
from maintopt.solvers.discrete.benders import global_search_for
from maintopt.solvers.discrete.candidates import pinned
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.solution import OPTIMAL_GAP, Solution


def make_result(
    plan: Plan, nominal: Problem, problem: Problem, answer: Solution, method: str
) -> Result:
    interval = answer.interval
    found = columns.decision_columns(plan, nominal, interval)
    limits = limit_reports(plan, problem, answer)
    binding = any(limit.binding for limit in limits) or bool((answer.limit_prices > 0).any())
    listed = allowed.restricted(plan.table)
    # Between choices, a limit can decide the answer and still have slack.
    binding |= bool(limits and listed.any() and not answer.separable)
    near_optimal, rounding = near_optimal_columns(plan, PricingSubproblem(problem), answer, binding)
    found |= near_optimal
    today, saving = columns.today_columns(plan, nominal, interval, found[nominal.objective])
    found |= columns.bound_columns(plan, problem, answer)
    if "binding" in found and listed.any():
        found["binding"] = np.where(listed, np.array(None), found["binding"])
        found["binding_price"] = np.where(listed, np.nan, found["binding_price"])
    found |= columns.repair_columns(plan, nominal, interval) | today
    warnings = [*plan.warnings, *_warnings(plan, nominal, interval, found["failure_rate"])]
    robustness = None
    if plan.factors is not None:
        robustness, plain = compare(plan, _as_allowed(plan, nominal), interval)
        found["nominal_interval"] = columns.as_planned(plan, plain)
        warnings += [check.warning for check in robustness.whole_range if check.warning]
    totals = {quantity: _total(found[quantity]) for quantity in QUANTITIES}
    mission_time, failure_rate = plan.limits.mission_time, found["failure_rate"].sum()
    has_objective = totals[nominal.objective] is not None
    return Result(
        plan,
        "optimal" if answer.gap <= OPTIMAL_GAP else "feasible",
        method,
        columns.asset_frame(plan, found),
        objective=problem.statistic.reported(answer.value) if has_objective else None,
        gap=answer.gap,
        reliability=float(np.exp(-mission_time * failure_rate)) if mission_time else None,
        limits=limits,
        rounding=rounding if has_objective else None,
        saving=saving,
        robustness=robustness,
        warnings=tuple(warnings),
        # The copy leaves the solvers' caches behind.
        _problem=None if plan.factors is None else replace(problem),
        **totals,  # type: ignore[arg-type]
    )


def infeasible_result(plan: Plan, problem: Problem) -> Result:
    empty = {name: np.zeros(0) for name in ("name", "policy", "action", "interval", *QUANTITIES)}
    noisy, problem = plan.factors is not None, stranded_as_crossed(plan, problem)
    shortfalls, noise = diagnose_noise(plan, problem) if noisy else (diagnose(plan, problem), None)
    return Result(
        plan,
        "infeasible",
        "direct",
        pd.DataFrame(empty),
        diagnosis=shortfalls,
        noise_diagnosis=noise,
        warnings=plan.warnings,
    )


def _as_allowed(plan: Plan, nominal: Problem) -> Problem:
    """The problem without noise, bounded so that its optimum keeps to any allowed intervals."""
    if not (listed := allowed.restricted(plan.table)).any():
        return nominal
    if (best := global_search_for(plan.table)(nominal)) is None:
        return replace(nominal, high=nominal.low / 2)
    return pinned(nominal, np.where(listed, best.interval, np.nan))


def _total(rates: Floats) -> float | None:
    known = ~np.isnan(rates)
    return float(rates[known].sum()) if known.any() else None


def _warnings(plan: Plan, nominal: Problem, interval: Floats, failure_rate: Floats) -> list[str]:
    mean = nominal.cells.fleet.mean_lives()
    doubts = {
        "runs to failure at no long-run cost, because under repair its hazard falls to zero with "
        "age. If a unit is not kept for ever, give a max_interval.": (
            np.isinf(interval) & (failure_rate == 0)
        ),
        "spends longer in preventive work than in service, because a stop costs less than running. "
        "Give a downtime_cost or a min_interval.": interval < plan.table["preventive_time"],
        "is at the shortest interval that is considered, which no one could keep. "
        "Give a min_interval.": (
            (interval <= 1.01 * SHORTEST_SHARE * mean) & np.isnan(plan.table["min_interval"])
        ),
    }
    return [f"{some_names(plan, which)} {doubt}" for doubt, which in doubts.items() if which.any()]


def some_names(plan: Plan, which: Flags) -> str:
    """The first of these assets, and how many more there are."""
    more = int(which.sum()) - 1
    return f'"{plan.table.names[which.argmax()]}"' + (f" (like {more:,} more)" if more else "")

"""Builds the `Result` from a solver's solution, or from the finding that there is none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from maintopt.numerics import Flags, Floats
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.fitted_laws import in_place_of_refits
from maintopt.policies import QUANTITIES
from maintopt.problem.problem import Problem
from maintopt.results import columns
from maintopt.results.breakdown import failure_modes
from maintopt.results.case_figures import CaseFigures, case_figures
from maintopt.results.groups import as_counted, group_table
from maintopt.results.limits import diagnose, limit_reports, with_allowed_intervals_in_bounds
from maintopt.results.result import Result
from maintopt.results.robustness import compare_with_nominal, diagnose_noise
from maintopt.solvers.search import global_optimum, usable_rows
from maintopt.solvers.solution import OPTIMAL_GAP, Solution
from maintopt.solvers.variants import pinned

_AS_GOOD_AS_ZERO = 1e-9
"""In mean lives."""


def make_result(
    plan: Plan,
    nominal: Problem,
    problem: Problem,
    answer: Solution,
    method: str,
    free: Solution | None = None,
    figures: CaseFigures | None = None,
) -> Result:
    """The result of a feasible plan, without its cross-checks.

    `nominal` is the problem at the stated inputs, and `problem` the one that was solved. If the
    plan has allowed intervals, `free` is the solution without them. If the `figures` of its cases
    are given, the nominal problem can stand in for `problem`.
    """
    interval = answer.interval
    found = columns.decision_columns(plan, nominal, interval)
    if "option" in plan.table.texts:
        options = plan.table.texts["option"]
        found = {"option": np.where(options == "", np.array(None), options)} | found
    if free is not None:
        first = {key: found[key] for key in ("action", "interval")}
        found = first | {"free_interval": columns.as_planned(plan, free.interval)} | found
    known = figures.totals["robust"].totals if figures and figures.totals else None
    limits = limit_reports(plan, problem, answer, known)
    binding = any(limit.binding for limit in limits) or bool((answer.limit_prices > 0).any())
    restricted = allowed.restricted(plan.table)
    # Among allowed intervals, a limit can decide the answer and still have slack.
    binding |= bool(limits and restricted.any() and not answer.separable)
    figures = figures or case_figures(plan, problem, answer, binding)
    found |= figures.near_optimal
    today, saving = columns.current_practice_columns(
        plan, nominal, interval, found[nominal.objective]
    )
    found |= figures.bounds
    if "binding" in found and restricted.any():
        found["binding"] = np.where(restricted, np.array(None), found["binding"])
        found["binding_price"] = np.where(restricted, np.nan, found["binding_price"])
    found |= columns.policy_columns(plan, nominal, interval) | today
    warnings = [*plan.warnings, *_warnings(plan, nominal, interval, found["failure_rate"])]
    if plan.robust.design == "bootstrap":
        warnings += in_place_of_refits(plan.fits)
    robustness = None
    if plan.factors is not None:
        robustness, nominal_interval = compare_with_nominal(
            plan, _as_allowed(plan, nominal), interval, problem, figures.totals
        )
        found["nominal_interval"] = columns.as_planned(plan, nominal_interval)
        warnings += [check.warning for check in robustness.whole_range if check.warning]
    groups = group_table(plan, nominal, interval)
    totals = {q: _total(as_counted(q, found[q], nominal, groups)) for q in QUANTITIES}
    mission_time, failure_rate = plan.limits.mission_time, totals["failure_rate"] or 0.0
    has_objective = totals[nominal.objective] is not None
    return Result(
        plan,
        "optimal" if answer.gap <= OPTIMAL_GAP else "feasible",
        method,
        columns.asset_frame(plan, found, columns.yearly_columns(plan, nominal, interval, found)),
        objective=problem.statistic.reported(answer.value) if has_objective else None,
        free_objective=problem.statistic.reported(free.value) if free and has_objective else None,
        gap=answer.gap,
        reliability=float(np.exp(-mission_time * failure_rate)) if mission_time else None,
        limits=limits,
        rounding=figures.rounding(answer.value) if has_objective else None,
        saving=saving,
        robustness=robustness,
        warnings=tuple(warnings),
        groups=groups,
        modes=failure_modes(plan, nominal, interval, found["cost_rate"]),
        # The copy leaves the solvers' caches behind.
        _problem=None if plan.factors is None else replace(problem),
        **totals,  # type: ignore[arg-type]
    )


def infeasible_result(plan: Plan, problem: Problem) -> Result:
    """The result that says why no intervals meet the plan's limits."""
    if plan.table.has_options:
        # An option that has no interval is no cause of anything while its asset has another.
        usable, lead = usable_rows(problem, plan.table), plan.table.lead
        stranded = (np.bincount(lead, usable)[lead] == 0) & (lead == np.arange(len(lead)))
        rows = np.flatnonzero(usable | stranded)
        plan, problem = plan.with_rows(rows), problem.take(rows)
    noisy, problem = plan.factors is not None, with_allowed_intervals_in_bounds(plan, problem)
    shortfalls, noise = diagnose_noise(plan, problem) if noisy else (diagnose(plan, problem), None)
    return Result(
        plan,
        "infeasible",
        "direct",
        no_assets(),
        diagnosis=shortfalls,
        noise_diagnosis=noise,
        warnings=plan.warnings,
    )


def no_assets() -> pd.DataFrame:
    """The table of a result that has no intervals."""
    names = ("name", "policy", "action", "interval", *QUANTITIES)
    return pd.DataFrame({name: np.zeros(0) for name in names})


def _as_allowed(plan: Plan, nominal: Problem) -> Problem:
    """The problem without noise, bounded so that its optimum keeps to any allowed intervals."""
    if not (restricted := allowed.restricted(plan.table)).any():
        return nominal
    if (best := global_optimum(nominal, plan.table)) is None:
        return replace(nominal, high=nominal.low / 2)
    return pinned(nominal, np.where(restricted, best.interval, np.nan))


def _total(rates: Floats) -> float | None:
    known = rates[~np.isnan(rates)]
    return float(known.sum()) if len(known) else None


def _warnings(plan: Plan, nominal: Problem, interval: Floats, failure_rate: Floats) -> list[str]:
    """Warnings about intervals that are optimal in the model but of no use in practice."""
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
            (interval <= _AS_GOOD_AS_ZERO * mean) & np.isnan(plan.table["min_interval"])
        ),
    }
    for code, policy in plan.table.policies:
        own = plan.table.policy == code
        doubts |= {doubt: own & which for doubt, which in policy.doubts(plan.table).items()}
    return [f"{_first_name(plan, which)} {doubt}" for doubt, which in doubts.items() if which.any()]


def _first_name(plan: Plan, which: Flags) -> str:
    """The first of these assets, and how many more there are."""
    more = int(which.sum()) - 1
    return f'"{plan.table.names[which.argmax()]}"' + (f" (like {more:,} more)" if more else "")

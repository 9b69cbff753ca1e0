"""One calendar: solve the plan, price the dates, choose among them, and check the choice."""

from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from maintopt.analysis.wording import some
from maintopt.errors import InputError, SolverError
from maintopt.plan import Plan, allowed
from maintopt.plan.calendar import CalendarSettings, read_calendar
from maintopt.plan.given import require_plan
from maintopt.plan.settings import in_python
from maintopt.problem.problem import Problem
from maintopt.results.assembly import infeasible_result
from maintopt.scheduling.checks import Checker, confirm_policies
from maintopt.scheduling.chosen import Chosen
from maintopt.scheduling.evaluator import ScheduleEvaluator
from maintopt.scheduling.inputs import Inputs
from maintopt.scheduling.network import MOST_ARCS, build_network, too_large
from maintopt.scheduling.periods import Periods, lay_out
from maintopt.scheduling.prices import Cases
from maintopt.scheduling.problem import SchedulingProblem, Work
from maintopt.scheduling.reliability import limits_table
from maintopt.scheduling.result import Calendar
from maintopt.scheduling.search import SMALL, best_calendar
from maintopt.scheduling.stretches import Stretches
from maintopt.scheduling.tables import calendar_tables, overtime_table
from maintopt.solvers.robust.robust_problem import solve_problem
from maintopt.solvers.solution import OPTIMAL_GAP
from maintopt.wording import listed

_TIME_LIMIT, _GAP = 60.0, 0.01
_BOX_ROUNDS = 12


def calendar(plan: Plan, **settings: Any) -> Calendar:
    """The period of every preventive job in the horizon.

    `settings` are keys of [calendar], and override the plan's; one that is None is ignored.
    If the crew cannot do the work, or the limits cannot be met, the status is `infeasible`.

    Raises:
        InputError: if a setting is wrong, or the calendar is too large or its periods too long.
        SolverError: if time runs out with no calendar, or a cross-check disagrees.
    """
    require_plan(plan)
    began, given = monotonic(), _settings(plan, settings)
    table = plan.table
    rough = lay_out(given, plan.time_unit, np.inf)
    if given.period and (size := len(table) * len(rough) ** 2 // 2) > 4 * MOST_ARCS:
        raise too_large(size)
    problem, answer, doubt = solve_problem(plan, Problem.nominal(plan))
    if answer is None:
        reasons = tuple(one.message for one in infeasible_result(plan, problem).diagnosis)
        return Calendar(plan, "infeasible", diagnosis=reasons, warnings=plan.warnings)

    interval, owner = answer.interval, problem.case_owner
    periods = lay_out(given, plan.time_unit, np.fmin(interval, table["repair_interval"]).min())
    inputs = Inputs(plan, given, np.isfinite(interval), [*plan.warnings, *filter(None, [doubt])])
    inputs.warn(np.isnan(table["current_age"]), "There is no current_age for {}: taken as new.")
    nominal = Cases.of(table, interval)
    confirm_policies(nominal)
    cases = Cases(
        problem.scenarios.cases,
        problem.cells.fleet,
        problem.costs,
        interval[owner],
        _pull(nominal),
    )
    lengths = len(np.unique(np.round(np.subtract.outer(periods.times, periods.times), 6))) // 2
    if (size := 6 * lengths * len(owner) * (1 + len(problem.limits))) > 4 * MOST_ARCS:
        raise too_large(size)
    stretches = Stretches.of(nominal, cases, problem, answer, periods)
    network = build_network(stretches, periods.closed, *inputs.repairs())
    inputs.check_periods(nominal, stretches, periods, network.asset)
    work = Work(network, inputs.hours(), periods.crew, periods.closed, *inputs.groups())
    judge = ScheduleEvaluator(problem, answer, cases, stretches, network, periods.horizon)
    inputs.warn(
        inputs.planned & (work.hours > work.crew.max() + 1e-6),
        "A job on {} takes more hours than any period has. Use a longer period, or split a "
        "count over several rows.",
    )
    if work.setup_cost.any() and not judge.setup_rates[0]:
        inputs.warnings.append("Cost is not what is minimised, so set-ups count only as spend.")

    seconds = given.time_limit or _TIME_LIMIT
    gap = given.gap if given.gap is not None else _GAP * (len(network) > SMALL)
    if given.gap is None and gap:
        inputs.assumed.append(f"The search stops at a gap of {gap:.0%}, or after {seconds:g} s.")
    checker = Checker(plan, problem, cases, interval, judge)
    prices = np.nan_to_num(answer.limit_prices, posinf=0.0)
    for _ in range(_BOX_ROUNDS):
        deadline = max(began + seconds, monotonic() + seconds / 10)
        found = best_calendar(work, judge, stretches.past_limit, prices, gap, deadline)
        scheduling, path = found.problem, found.problem.best
        said: dict[str, Any] = {"assumptions": (*periods.assumed, *inputs.assumed)}
        if scheduling.overtime or path is None:
            refusal = _infeasible(plan, problem, periods, scheduling)
            return replace(refusal, warnings=tuple(inputs.warnings), **said)
        chosen, setups = Chosen.of(network, path, stretches, periods), work.setups(path).sum()
        if (limits := checker.limits(chosen, setups, scheduling.value)) is not None:
            break
    else:
        raise SolverError(
            f"New worst cases still turn up after {_BOX_ROUNDS} rounds. Use the design sample."
        )

    checker.confirm(chosen, stretches, work, path)
    if not found.soonest:
        inputs.warnings.append("Time ran out before overdue jobs were shown to be the earliest.")
    ideal, bound = judge.objective(path[:0], 0.0)[0], min(scheduling.bound, scheduling.value)
    reported, extra = problem.statistic.reported, scheduling.value - ideal
    optimal = scheduling.gap <= OPTIMAL_GAP and found.soonest
    tables = calendar_tables(plan, nominal, stretches, periods, work, path, chosen)
    held, local_minima = limits_table(limits, plan.limits, periods, tables["periods"])
    if _statistic_is_money(plan) and nominal.costs.priced.all():
        # The dates suit the statistic, and at the stated parameters might even seem to save.
        above = extra * periods.horizon
        tables |= {"extra_cost": above, "moving_cost": above - tables["setup_cost"]}
    return Calendar(
        plan,
        "optimal" if optimal else "feasible",
        objective=reported(scheduling.value),
        ideal=reported(ideal),
        bound=reported(bound),
        gap=scheduling.gap,
        extra_gap=min((scheduling.value - bound) / extra, 1.0) if extra > 1e-9 * ideal else 0.0,
        limits=held,
        warnings=(*inputs.warnings, *local_minima),
        **tables,
        **said,
    )


def _statistic_is_money(plan: Plan) -> bool:
    noisy = plan.factors is not None and plan.robust.statistic in ("mean", "max", "cvar")
    return noisy and plan.objective == "cost"


def _settings(plan: Plan, changes: dict[str, Any]) -> CalendarSettings:
    stated = {key: value for key, value in changes.items() if value is not None}
    settings, problems = read_calendar(
        vars(plan.calendar or CalendarSettings()) | stated, in_python
    )
    if problems or settings is None:
        raise InputError(*problems)
    return settings


def _pull(nominal: Cases) -> float:
    """A job without a cost counts for just enough not to be done needlessly."""
    if not nominal.costs.priced.any():
        return 1.0
    costs = nominal.costs.weights("cost_rate")[:2]
    return 1e-4 * float(costs[costs > 0].min()) if costs.any() else 1.0


def _infeasible(
    plan: Plan, problem: Problem, periods: Periods, least: SchedulingProblem
) -> Calendar:
    if least.best is None and not problem.limits:
        raise InputError(
            "calendar: on every date of these periods, some asset's cost is unbounded. Use a "
            "shorter period."
        )
    if least.best is None:
        names = listed([limit.name for limit in problem.limits], "and")
        reason = (
            f"No dates in these periods keep the {names} within target, however large the crew. "
            "Use a shorter period or a longer horizon, or ease the limit."
        )
        return Calendar(plan, "infeasible", diagnosis=(reason,))
    short = overtime_table(plan, periods, least.work, least.best)
    total = short["overtime"].sum()
    reasons = [
        f"The crew cannot do the work. The least overtime is {total:.6g} hours."
        if least.gap <= 1e-4
        else f"The crew cannot do the work. It can with {total:.6g} hours of overtime, and "
        f"cannot with less than {max(total - least.value + least.bound, 0):.6g}."
    ]
    reasons += [
        f"Period {row.period}, from {row.start}, is {'a blackout and ' * row.blackout}"
        f"{row.overtime:.6g} hours short, with jobs on {some(np.array(row.assets, dtype=object))}."
        for row in short.itertuples()
    ]
    if allowed.restricted(plan.table).any():
        reasons.append(
            "Jobs keep to allowed_intervals, counted from each current_age, so they cannot be "
            "spread freely. Allow more intervals, or use min_interval and max_interval instead."
        )
    return Calendar(plan, "infeasible", overtime=short, diagnosis=tuple(reasons))

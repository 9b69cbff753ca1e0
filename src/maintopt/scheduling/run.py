"""One calendar: find the intervals, price the dates, choose among them and check the choice."""

from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from maintopt.errors import InputError, SolverError, option
from maintopt.optimise import solve
from maintopt.plan import Plan
from maintopt.plan.calendar import CalendarSettings, read_calendar
from maintopt.plan.plan import require_plan
from maintopt.plan.settings import in_python
from maintopt.problem.choices import with_choices_as_rows
from maintopt.problem.problem import Problem
from maintopt.problem.size import size_of
from maintopt.results.assembly import infeasible_result
from maintopt.results.result import Result
from maintopt.scheduling.evaluator import ScheduleEvaluator
from maintopt.scheduling.inputs import AssetInputs
from maintopt.scheduling.network import StretchLengths, build_network, check_size
from maintopt.scheduling.periods import Periods, make_periods
from maintopt.scheduling.prices import Cases
from maintopt.scheduling.problem import HOURS_TOLERANCE, Resources
from maintopt.scheduling.result import Calendar, calendar_tables, infeasible_calendar, limits_table
from maintopt.scheduling.schedule import LimitCheck, Schedule, check_dates, check_prices
from maintopt.scheduling.search import CORE_SIZE, best_calendar
from maintopt.solvers.robust.robust_problem import solve_problem
from maintopt.solvers.solution import OPTIMAL_GAP

_TIME_LIMIT, _GAP = 60.0, 0.01
_BOX_ROUNDS = 12


def calendar(plan: Plan, **settings: Any) -> Calendar:
    """Give every preventive job a date, within the crew's hours and around blackouts.

    The optimal intervals, options and numbers of repairs are found first. Jobs, which include
    inspections and proof tests, are then moved from their ideal dates where the crew,
    blackouts or shared set-ups call for it, at the least cost.

    Args:
        plan: The assets and their limits. A calendar also uses each asset's `current_age`,
            `use_per_year`, `crew_hours` and `setup_group`. A `last_replaced` is counted to `start`.
        **settings: Keys of the plan's `[calendar]` section, listed below. They override the plan's
            own, and one that is None is ignored.

    Keyword Args:
        start (date | str): The first day, as in "2027-01-04". The default is today.
        period (str | float): The length of a period, as in "1 week", or a number in the plan's time
            unit. The default is a week, or a day or an hour if the intervals are short and neither
            `crew_hours` nor `use_per_period` is given.
        horizon (str | float): How far ahead to date jobs, written like `period`. The default is 52
            periods, or 12 if they are months or years, or as many as `crew_hours` lists.
        use_per_period (float): How much an asset ages in a period, in the plan's time unit. It is
            needed for units such as km, unless the plan has a `time_per_year`. By default assets
            age round the clock, or by their `use_per_year`.
        crew_hours (float | list[float]): The hours available in every period, or a list with a
            number for each. By default there is no limit.
        blackouts (list): Days and ranges on which no job can be done, as in
            `["2027-05-03", "2027-08-02..2027-08-15"]`.
        setup_cost (float | dict[str, float]): What a `setup_group` pays once in each period in
            which it has jobs: one number, or one for each group by name. The default is 0.
        repairs_done (dict[str, int]): By asset name, the imperfect repairs since it was last
            replaced. The default is 0.
        time_limit (float): Seconds after which the best calendar so far is returned. The default
            is 60.
        gap (float): The search stops when a better calendar could save at most this share of the
            objective. The default is 0.01, or 0 for a small calendar.

    Returns:
        The dated jobs. If it is proven that the crew cannot do the work, or that the limits cannot
        be met, the status is `infeasible` and `diagnosis` says why.

    Raises:
        InputError: If a setting is wrong, the calendar is too large, its periods are too long
            for an asset's bounds, or the plan has a group of unlike assets.
        SolverError: If time runs out with neither a calendar nor a proof that there is none, or if
            a cross-check disagrees.
    """
    require_plan(plan)
    if plan.groups:
        raise InputError.at(
            "group",
            "a calendar cannot price the dates of a group of unlike assets, since what a late job "
            "costs depends on the dates of the other members.",
            "Remove the [[group]] tables to date the members as separate assets, or give like "
            "units as one asset with a count and units_needed.",
            "group",
        )
    began, given = monotonic(), _settings(plan, settings)
    # Mistakes in the settings are found before any time goes into the intervals.
    rough = make_periods(given, plan.time_unit, np.inf, plan.time_per_year)
    _refuse_two_uses(plan, given, rough)
    if plan.table.is_dated.any() and (start := rough.edges[0].date()) != plan.as_of:
        plan = plan.replace(as_of=start)
    if with_choices_as_rows(plan).table.has_options:
        if (chosen := solve(plan, "direct")).status == "infeasible":
            return _no_intervals(plan, chosen)
        plan = chosen.plan
    table = plan.table
    if given.period:
        check_size(len(table) * len(rough) ** 2 // 2)
        check_size(int(5 * len(rough) * size_of(plan).searched_cases))
    problem, answer, solver_warning = solve_problem(plan, Problem.nominal(plan))
    if answer is None:
        return _no_intervals(plan, infeasible_result(plan, problem))

    interval, owner = answer.interval, problem.case_owner
    shortest = (np.fmin(interval, table.given_interval) / table.use_share).min()
    periods = make_periods(given, plan.time_unit, shortest, plan.time_per_year)
    inputs = AssetInputs(
        plan, given, np.isfinite(interval), [*plan.warnings, *filter(None, [solver_warning])]
    )
    inputs.warn(np.isnan(table["current_age"]), "There is no current_age for {}: taken as new.")
    if plan.discount_rate:
        inputs.assumed.append(
            "The intervals and dates allow for the discount_rate. Sums of money are not discounted."
        )
    if "use_per_year" in table.numbers:
        inputs.assumed.append("An asset with a use_per_year runs evenly through the year.")
    nominal = Cases.of(table, interval)
    check_prices(nominal)
    repairs, done = inputs.repairs(nominal)
    nominal = replace(nominal, repairs_done=done)
    weighted = replace(nominal, tie_break_weight=_tie_break_weight(nominal))
    cases = weighted.varied(problem.scenarios.cases, owner, problem.cells.fleet)
    lengths = len(np.unique(np.round(np.subtract.outer(periods.times, periods.times), 6))) // 2
    check_size(6 * lengths * len(owner) * (1 + len(problem.limits)))
    stretches = StretchLengths.of(nominal, cases, problem, answer, periods)
    network = build_network(stretches, periods.closed, repairs, done)
    inputs.check_periods(nominal, stretches, periods, network.asset)
    hours = inputs.hours(nominal.job.units)
    resources = Resources(network, hours, periods.crew, periods.closed, *inputs.groups())
    evaluator = ScheduleEvaluator(problem, answer, cases, stretches, network, periods.horizon)
    inputs.warn(
        inputs.planned & (resources.hours > resources.crew.max() + HOURS_TOLERANCE),
        "A job on {} takes more hours than any period has. Use a longer period, or split a "
        "count over several rows.",
    )
    if resources.setup_cost.any() and not evaluator.setup_rates[0]:
        inputs.warnings.append("Cost is not the objective, so set-ups count only towards a budget.")

    seconds = given.time_limit or _TIME_LIMIT
    gap = given.gap if given.gap is not None else _GAP * (len(network) > CORE_SIZE)
    if given.gap is None and gap:
        inputs.assumed.append(f"The search stops at a gap of {gap:.0%}, or after {seconds:g} s.")
    assumptions = (*periods.assumed, *inputs.assumed)
    check = LimitCheck(plan, problem, weighted, cases, evaluator)
    prices = np.nan_to_num(answer.limit_prices, posinf=0.0)
    for _ in range(_BOX_ROUNDS):
        deadline = max(began + seconds, monotonic() + seconds / 10)
        solved, soonest = best_calendar(
            resources, evaluator, stretches.past_limit, prices, gap, deadline
        )
        if (path := solved.incumbent) is None or solved.overtime:
            refusal = infeasible_calendar(plan, problem, periods, solved)
            return replace(refusal, warnings=tuple(inputs.warnings), assumptions=assumptions)
        schedule = Schedule.of(network, path, stretches, periods)
        setups = resources.setup_spend(path).sum()
        if (limits := check.limits(schedule, setups, solved.value)) is not None:
            break
    else:
        raise SolverError(
            f"After {_BOX_ROUNDS} searches, each calendar still has a new worst case within the "
            f"ranges that you gave. Use {option('design', 'sample')}."
        )

    check_dates(schedule, stretches, resources, path)
    if not soonest:
        inputs.warnings.append(
            "Time ran out before it was proven that the assets past their limits cannot be done "
            "any sooner."
        )
    ideal, bound = evaluator.objective(path[:0], 0.0)[0], min(solved.bound, solved.value)
    reported, extra = problem.statistic.reported, solved.value - ideal
    optimal = solved.gap <= OPTIMAL_GAP and soonest
    failures = schedule.failures(nominal, periods.use)
    tables = calendar_tables(plan, nominal, stretches, periods, resources, path, schedule, failures)
    stoppages = failures @ nominal.stoppages[schedule.arcs.asset]
    limit_table, unreliable = limits_table(limits, plan.limits, periods, stoppages)
    if _statistic_is_money(plan) and nominal.costs.priced.all():
        # The dates minimise the statistic, so at the stated parameters a move could seem to save.
        above = extra * periods.horizon
        tables |= {"extra_cost": above, "moving_cost": above - tables["setup_cost"]}
    return Calendar(
        plan,
        "optimal" if optimal else "feasible",
        objective=reported(solved.value),
        ideal=reported(ideal),
        bound=reported(bound),
        gap=solved.gap,
        extra_gap=min((solved.value - bound) / extra, 1.0) if extra > 1e-9 * ideal else 0.0,
        limits=limit_table,
        warnings=(*inputs.warnings, *unreliable),
        assumptions=assumptions,
        **tables,
    )


def _refuse_two_uses(plan: Plan, settings: CalendarSettings, periods: Periods) -> None:
    """An asset's use is a share of the plan's year, so the periods must add up to that year."""
    if settings.use_per_period is None or "use_per_year" not in plan.table.numbers:
        return
    yearly = periods.horizon * 365 * 86_400 / (periods.edges[-1] - periods.edges[0]).total_seconds()
    if abs(yearly / (plan.time_per_year or yearly) - 1) > 0.01:
        raise InputError.at(
            "calendar.use_per_period",
            f"it comes to {yearly:,.0f} a year, but each use_per_year is a share of a year of "
            f"{plan.time_per_year:,.0f}.",
            f"Remove it, and give time_per_year = {yearly:.0f} instead.",
            "use_per_period",
            settings.use_per_period,
        )


def _no_intervals(plan: Plan, result: Result) -> Calendar:
    reasons = tuple(one.message for one in result.diagnosis)
    return Calendar(plan, "infeasible", diagnosis=reasons, warnings=plan.warnings)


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


def _tie_break_weight(nominal: Cases) -> float:
    """The cost given to a job that has none: just enough that it is not done needlessly."""
    if not nominal.costs.priced.any():
        return 1.0
    costs = np.stack([nominal.costs.per_job, nominal.costs.per_failure])
    return 1e-4 * float(costs[costs > 0].min()) if costs.any() else 1.0

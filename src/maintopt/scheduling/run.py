"""One calendar: find the intervals, price the dates, choose among them and check the choice."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from maintopt.errors import InputError, SolverError, option
from maintopt.plan import Plan
from maintopt.plan.calendar import CalendarSettings, read_calendar
from maintopt.plan.plan import require_plan
from maintopt.plan.settings import in_python
from maintopt.results.result import Result
from maintopt.scheduling.dated_limits import DatedLimits
from maintopt.scheduling.left_out import DueWork, with_due_work
from maintopt.scheduling.preparation import Prepared, limits_by_period, prepare
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.recovery import Recovery
from maintopt.scheduling.result import Calendar
from maintopt.scheduling.schedule import LimitCheck, Schedule, check_dates
from maintopt.scheduling.search import CORE_SIZE, EXTRA_GAP, best_calendar
from maintopt.scheduling.shortfalls import left_out_sentences
from maintopt.scheduling.tables import calendar_tables, limits_table
from maintopt.solvers.solution import OPTIMAL_GAP
from maintopt.wording import listed, some_names

_TIME_LIMIT = 60.0
_BOX_ROUNDS = 12
_NO_LIMIT = {"reliability": 1e-300, "downtime": 1e9}


def calendar(plan: Plan, **settings: Any) -> Calendar:
    """Give every preventive job a date, within the crew's hours and around blackouts.

    The optimal intervals, options and numbers of repairs are found first. Jobs, which include
    inspections and proof tests, are then moved from their ideal dates where the crew,
    blackouts or shared set-ups call for it, at the least cost.

    Args:
        plan: The assets and their limits. A calendar also uses each asset's `current_age`,
            `use_per_year`, `crew_hours`, `trade` and `setup_group`. A `last_replaced` is counted
            to `start`.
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
        crew_hours (float | list[float] | dict): The hours available in every period, or a list
            with a number for each; or either for each trade, as in `{"fitter": 40, "rigger": 8}`.
            By default there is no limit. A job that needs more than a period has runs over several.
        blackouts (list): Days and ranges on which no job can be done, as in
            `["2027-05-03", "2027-08-02..2027-08-15"]`.
        shutdowns (list): Days and ranges, like `blackouts`, in which set-ups and the downtime of
            jobs are free.
        shutdown_hours (float | dict[str, float]): The crew's hours in each period of a shutdown.
        pins (dict | str | DataFrame | list): Jobs whose dates are agreed: a date or a list of dates
            by asset; or an earlier work list, as its file or as `Calendar.jobs`; or a list of both.
        pins_until (date | str): The last day up to which the jobs of that work list are kept.
        setup_cost (float | dict[str, float]): What a `setup_group` pays once in each period in
            which it has jobs: one number, or one for each group by name. The default is 0.
        repairs_done (dict[str, int]): By asset name, the imperfect repairs since it was last
            replaced. The default is 0.
        limits (str): "long_run" (the default) if the plan's limits hold as long-run rates, or
            "each_period" if reliability and downtime must hold in every period.
        cash_per_year (float | list[float]): The most to spend on jobs and set-ups in each year from
            the start: one number, or one for each year.
        cash_per_period (float | list[float]): The same for each period.
        time_limit (float): Seconds after which the best calendar so far is returned. The default
            is 60.
        gap (float): The search stops when a better calendar could save at most this share of the
            objective. By default it stops at an `extra_gap` of 0.02, or of 0 for a small calendar.

    Returns:
        The dated jobs. If it is proven that the crew cannot do the work, or that the limits cannot
        be met, the status is `infeasible` and `diagnosis` says why.

    Raises:
        InputError: If a setting is wrong, the calendar is too large, its periods are too long
            for an asset's bounds, a pin cannot be placed, or a trade is unknown.
        SolverError: If time runs out with neither a calendar nor a proof that there is none, or if
            a cross-check disagrees.
    """
    require_plan(plan)
    began, given = monotonic(), _settings(plan, settings)
    prepared = prepare(plan, given)
    if not isinstance(prepared, Result):
        return _choose_dates(prepared, began)
    if (dated := _despite_the_long_run(plan, given, prepared, began)) is not None:
        return dated
    reasons = tuple(one.message for one in prepared.diagnosis)
    return Calendar(prepared.plan, "infeasible", diagnosis=reasons, warnings=plan.warnings)


def _despite_the_long_run(
    plan: Plan, given: CalendarSettings, refusal: Result, began: float
) -> Calendar | None:
    """Dates that keep a limit in every period although no intervals keep it in the long run.

    Young units or a shutdown can make that possible.
    """
    names = {one.limit for one in refusal.diagnosis} & set(limits_by_period(given))
    if not names:
        return None
    with suppress(SolverError):
        eased = prepare(plan.replace(**{name: _NO_LIMIT[name] for name in names}), given)
        if isinstance(eased, Result):
            return None
        eased.inputs.warnings.append(
            f"The {listed(sorted(names), 'and')} limit holds on these dates, but cannot be kept in "
            f"the long run, so the intervals ignore it. {refusal.diagnosis[0].message}"
        )
        stated = eased.plan.replace(**{name: getattr(plan.limits, name) for name in names})
        dated = _choose_dates(replace(eased, plan=stated), began)
        if dated.status != "infeasible" and dated.breaches.empty:
            return dated
    return None


def _choose_dates(prepared: Prepared, began: float) -> Calendar:
    """Search until a calendar holds over the whole box of uncertain values, if there is one."""
    plan, problem, inputs = prepared.plan, prepared.problem, prepared.inputs
    periods, stretches, resources = prepared.periods, prepared.stretches, prepared.resources
    given, network, evaluator = inputs.settings, resources.network, prepared.evaluator
    seconds = given.time_limit or _TIME_LIMIT
    if given.gap is None and len(network) > CORE_SIZE:
        inputs.assumed.append(
            f"The search stops when at most {EXTRA_GAP:.0%} of the cost above the ideal dates "
            f"could still be saved, or after {seconds:g} s."
        )
    check = LimitCheck(plan, problem, prepared.weighted, prepared.cases, evaluator)
    search = partial(
        best_calendar, evaluator=evaluator, past_limit=stretches.past_limit, gap=given.gap
    )
    on_dates, path = DatedLimits.of(prepared), None
    # The checks and the tables take about as long as the preparation did.
    until = began + seconds - min(monotonic() - began, seconds / 4)
    for _ in range(_BOX_ROUNDS):
        deadline = max(until, monotonic() + seconds / 10)
        recovery = Recovery(prepared, on_dates.each, on_dates.cash_rows, search, deadline)
        solved, soonest, fastest = recovery.best(path)
        if (path := solved.incumbent) is None or solved.overtime:
            refusal = on_dates.refusal(solved)
            # A larger crew would also finish long jobs sooner, and so could repeat them sooner.
            drawn_out = len(refusal.breaches) and (prepared.work.is_long & inputs.planned).any()
            if drawn_out and isinstance(whole := prepare(plan, given, long_jobs=False), Prepared):
                return _choose_dates(whole, began)
            return replace(
                refusal, warnings=tuple(inputs.warnings), assumptions=prepared.assumptions
            )
        solved, path = with_due_work(prepared, solved, search, deadline, seconds / 10)
        schedule = Schedule.of(network, path, stretches, periods)
        setups = resources.setup_spend(path).sum()
        limits, loads = check.limits(schedule, setups, solved.value), on_dates.loads(path)
        if limits is not None and loads is not None:
            check_dates(schedule, stretches, resources, path)
            dated = _dated(prepared, solved, soonest, schedule, on_dates.values(loads) + limits)
            return on_dates.added_to(dated, path, loads, fastest)
    raise SolverError(
        f"After {_BOX_ROUNDS} searches, each calendar still has a new worst case within the "
        f"ranges that you gave. Use {option('design', 'sample')}."
    )


def _dated(
    prepared: Prepared,
    solved: SchedulingProblem,
    soonest: bool,
    schedule: Schedule,
    limits: list[tuple[str, float, float]],
) -> Calendar:
    """The answer, from a calendar that has passed its checks."""
    plan, inputs, nominal = prepared.plan, prepared.inputs, prepared.nominal
    periods, path = prepared.periods, solved.incumbent
    assert path is not None
    if not soonest:
        inputs.warnings.append(
            "Time ran out before it was proven that the assets past their limits cannot be done "
            "any sooner."
        )
    ideal, bound = prepared.evaluator.objective(path[:0], 0.0)[0], min(solved.bound, solved.value)
    reported, extra = prepared.problem.statistic.reported, solved.value - ideal
    # Young units can keep a limit in every period for less than the ideal intervals cost.
    movable = max(extra, ideal - bound)
    optimal = solved.gap <= OPTIMAL_GAP and soonest
    failures = schedule.failures(nominal, periods.use)
    tables = calendar_tables(prepared, path, schedule, failures)
    stoppages = failures @ nominal.stoppages[schedule.arcs.asset]
    limit_table, unreliable = limits_table(limits, plan.limits, periods, stoppages)
    limit_table["each_period"] = limit_table["name"].isin(limits_by_period(inputs.settings))
    if limits_by_period(inputs.settings):
        unreliable = []
    if mission := plan.limits.mission_time:
        tables["periods"]["reliability"] = np.exp(-mission * stoppages / np.diff(periods.use))
    if _statistic_is_money(plan) and nominal.costs.priced.all():
        # The dates minimise the statistic, so at the stated parameters a move could seem to save.
        above = extra * periods.horizon
        tables |= {"extra_cost": above, "moving_cost": above - tables["setup_cost"]}
    if len(long := tables["jobs"]["name"][tables["jobs"]["periods"] > 1].unique()):
        inputs.assumed.append(
            f"A job on {some_names(long)} runs over several periods, since one has too few hours. "
            "It is priced and paid for in the first."
        )
    left_out = DueWork(prepared, solved).table()
    shortfalls = tuple(left_out_sentences(left_out))
    return Calendar(
        plan,
        "optimal" if optimal else "feasible",
        objective=reported(solved.value),
        ideal=reported(ideal),
        bound=reported(bound),
        gap=solved.gap,
        extra_gap=min((solved.value - bound) / movable, 1.0) if movable > 1e-9 * ideal else 0.0,
        limits=limit_table,
        warnings=(*shortfalls, *inputs.warnings, *unreliable),
        shortfalls=shortfalls,
        left_out=left_out,
        assumptions=prepared.assumptions,
        **tables,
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

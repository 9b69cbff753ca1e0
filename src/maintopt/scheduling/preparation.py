"""All that comes before the search: the intervals, the periods, and the dates with their prices."""

from dataclasses import dataclass, replace

import numpy as np

from maintopt.errors import InputError
from maintopt.optimise import solve
from maintopt.plan import Plan
from maintopt.plan.calendar import CalendarSettings
from maintopt.problem.choices import with_choices_as_rows
from maintopt.problem.problem import Problem
from maintopt.problem.size import size_of
from maintopt.results.assembly import infeasible_result
from maintopt.results.result import Result
from maintopt.scheduling.arcs import JobRules, build_network
from maintopt.scheduling.backups import backup_rows, last_period_out
from maintopt.scheduling.evaluator import ScheduleEvaluator
from maintopt.scheduling.inputs import AssetInputs
from maintopt.scheduling.network import Network, StretchLengths, check_size
from maintopt.scheduling.periods import Periods, make_periods
from maintopt.scheduling.pins import Pins, read_pins
from maintopt.scheduling.prices import REPLACED, TODAY, Cases
from maintopt.scheduling.problem import Resources
from maintopt.scheduling.rows import Rows
from maintopt.scheduling.schedule import check_prices
from maintopt.scheduling.work import Work
from maintopt.solvers.robust.robust_problem import solve_problem
from maintopt.solvers.solution import Solution


@dataclass(frozen=True)
class Prepared:
    """What the search chooses among.

    Attributes:
        plan: With only the chosen options.
        answer: The optimal intervals of `problem`.
        nominal: The assets at their stated parameters.
        weighted: The same, with a slight cost for a job that has none.
        cases: The assets in every scenario.
    """

    plan: Plan
    problem: Problem
    answer: Solution
    periods: Periods
    inputs: AssetInputs
    nominal: Cases
    weighted: Cases
    cases: Cases
    stretches: StretchLengths
    resources: Resources
    evaluator: ScheduleEvaluator
    work: Work
    pins: Pins

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.periods.assumed, *self.inputs.assumed)


def prepare(plan: Plan, given: CalendarSettings, long_jobs: bool = True) -> Prepared | Result:
    """The choice of dates, or the result that says why no intervals keep the limits.

    Without `long_jobs`, every job is done within one period, whatever overtime that takes.
    """
    # Mistakes in the settings are found before any time goes into the intervals.
    rough = make_periods(given, plan.time_unit, np.inf, plan.time_per_year)
    _refuse_two_uses(plan, given, rough)
    agreed = read_pins(given, plan.table)
    if plan.table.is_dated.any() and (start := rough.edges[0].date()) != plan.as_of:
        plan = plan.replace(as_of=start)
    if with_choices_as_rows(plan).table.has_options:
        if (chosen := solve(plan, "direct")).status == "infeasible":
            return chosen
        plan = chosen.plan
    plan, table = plan.with_sources(given.work_lists), plan.table
    if given.period:
        check_size(len(table) * len(rough) ** 2 // 2)
        check_size(int(5 * len(rough) * size_of(plan).searched_cases))
    problem, answer, solver_warning = solve_problem(plan, Problem.nominal(plan))
    if answer is None:
        return infeasible_result(plan, problem)

    interval, owner = answer.interval, problem.case_owner
    shortest = (np.fmin(interval, table.given_interval) / table.use_share).min()
    periods = make_periods(given, plan.time_unit, shortest, plan.time_per_year)
    inputs = AssetInputs(
        plan, given, np.isfinite(interval), [*plan.warnings, *filter(None, [solver_warning])]
    )
    inputs.note_ages_and_money()
    nominal = Cases.of(table, interval, problem.groups)
    check_prices(nominal)
    repairs, done = inputs.repairs(nominal)
    nominal = replace(nominal, repairs_done=done)
    weighted = replace(nominal, tie_break_weight=_tie_break_weight(nominal))
    cases = weighted.varied(problem.scenarios.cases, owner, problem.cells.fleet)
    lengths = len(np.unique(np.round(np.subtract.outer(periods.times, periods.times), 6))) // 2
    check_size(6 * lengths * len(owner) * (1 + len(problem.limits)))
    stretches = StretchLengths.of(nominal, cases, problem, answer, periods)
    pins = Pins.of(agreed, table, inputs.planned, periods, given)
    inputs.warnings += pins.warnings
    ample = np.full(periods.trade_hours.shape, np.inf)
    crewed = periods if long_jobs else replace(periods, trade_hours=ample, stated_hours=ample)
    work = replace(_work(inputs, nominal, stretches, crewed, pins), periods=periods)
    rules = JobRules(periods.closed, work.last, work.free & ~pins.running, pins.lag)
    network = build_network(stretches, rules, repairs, done)
    stuck = np.bincount(network.asset[network.begins == TODAY], minlength=len(table)) == 0
    pins.refuse(stuck)
    inputs.check_periods(nominal, stretches, periods, stuck)
    resources = _resources(inputs, nominal, network, work, pins)
    evaluator = ScheduleEvaluator(
        problem, answer, cases, stretches, network, periods.horizon, limits_by_period(given)
    )
    if resources.setup_cost.any() and not evaluator.setup_rates[0]:
        inputs.warnings.append("Cost is not the objective, so set-ups count only towards a budget.")

    return Prepared(
        plan,
        problem,
        answer,
        periods,
        inputs,
        nominal,
        weighted,
        cases,
        stretches,
        resources,
        evaluator,
        work,
        pins,
    )


def limits_by_period(settings: CalendarSettings) -> tuple[str, ...]:
    """The names of the limits that hold in each period, instead of as long-run rates."""
    return ("reliability", "downtime") if settings.limits == "each_period" else ()


def _work(
    inputs: AssetInputs, nominal: Cases, stretches: StretchLengths, periods: Periods, pins: Pins
) -> Work:
    step, units = periods.horizon / len(periods), nominal.job.units
    every_period = inputs.planned & (stretches.longest[REPLACED] < 2 * step)
    fixed, interval = pins.flags | every_period[:, None], stretches.due[REPLACED] / step
    work = Work.of(inputs.hours(units, periods.trades), periods, fixed, interval)
    inputs.note_work(work, units * nominal.duration / nominal.table.use_share)
    return work


def _resources(
    inputs: AssetInputs, nominal: Cases, network: Network, work: Work, pins: Pins
) -> Resources:
    periods, (group, setup_cost) = work.periods, inputs.groups()
    crew, rows = periods.crew, list[Rows]()
    if len(periods.trades) > 1 or (work.is_long & inputs.planned).any():
        crew = np.full(len(periods), np.inf)
        rows.append(work.rows(network))
    if nominal.groups:
        last = last_period_out(work, nominal.duration / nominal.table.use_share, pins.lag)
        rows.append(backup_rows(nominal.groups, network, last))
    if periods.shutdown.any():
        paid = np.tile(np.append(~periods.shutdown, True), (len(setup_cost), 1))
        asset, period = np.nonzero(pins.running)
        paid[group[asset], period] = True
        setup_cost = setup_cost[:, None] * paid
    hours = work.hours.sum(axis=0)
    return Resources(network, hours, crew, periods.closed, group, setup_cost, tuple(rows))


def _refuse_two_uses(plan: Plan, settings: CalendarSettings, periods: Periods) -> None:
    """An asset's use is a share of the plan's year, so the periods must add up to that year."""
    if settings.use_per_period is None or "use_per_year" not in plan.table.numbers:
        return
    yearly = periods.use_per_year
    if abs(yearly / (plan.time_per_year or yearly) - 1) > 0.01:
        raise InputError.at(
            "calendar.use_per_period",
            f"it comes to {yearly:,.0f} a year, but each use_per_year is a share of a year of "
            f"{plan.time_per_year:,.0f}.",
            f"Remove it, and give time_per_year = {yearly:.0f} instead.",
            "use_per_period",
            settings.use_per_period,
        )


def _tie_break_weight(nominal: Cases) -> float:
    """The cost given to a job that has none: just enough that it is not done needlessly."""
    if not nominal.costs.priced.any():
        return 1.0
    costs = np.stack([nominal.costs.per_job, nominal.costs.per_failure])
    return 1e-4 * float(costs[costs > 0].min()) if costs.any() else 1.0

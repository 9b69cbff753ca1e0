"""What `calendar` returns, and its tables."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from maintopt import hooks
from maintopt.errors import InputError, option
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan import Limits, Plan, allowed
from maintopt.plan.columns.cells import column_names
from maintopt.results.columns import as_planned, asset_frame
from maintopt.results.serialization import Serializable, plain
from maintopt.scheduling.network import Network
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.prices import TODAY, Cases
from maintopt.scheduling.problem import HOURS_TOLERANCE, SchedulingProblem
from maintopt.scheduling.schedule import Schedule
from maintopt.validation import MOST_LISTED
from maintopt.wording import listed, shown, some_names


@dataclass(frozen=True, eq=False, repr=False)
class Calendar(Serializable):
    """The date of every preventive job in the horizon, and what keeping to those dates costs.

    If the status is `infeasible` there are no jobs, the figures are None, and `diagnosis` says why.
    The tables are at the stated parameters, and suppose that every job is done as dated.

    Attributes:
        plan: The plan that was dated, with only the chosen options.
        status: `optimal`, `feasible` (within `gap` of the best) or `infeasible`.
        objective: The plan's statistic under this calendar, set-ups included.
        ideal: The same with every job on its ideal date, and no set-ups.
        bound: No calendar has a lower objective than this.
        gap: The greatest share of the whole objective that a better calendar could save.
        extra_gap: The same saving as a share of `objective` less `ideal`, which is the part that
            dates can change.
        extra_cost: The money spent above the ideal over the horizon: `moving_cost` plus
            `setup_cost`. Under the statistics `mean`, `max` and `cvar` it is the rise in that
            statistic; otherwise it is at the stated parameters. None if no asset has costs.
        moving_cost: The expected cost of doing jobs before or after their ideal dates.
        setup_cost: The cost of all set-ups, including those of jobs left until the horizon.
        extra_downtime: The expected downtime that moving the jobs adds, in the plan's time unit.
        jobs: One row for each job, by date: `date`, `period`, `name`, `action` (`replace`,
            `repair`, `inspect` or `test`), `count`, `setup_group`, `crew_hours`, `age`, `shift`
            from the ideal date, `spend`, `moving_cost` and `overdue`. The age is in the
            asset's own running time, and the shift in the plan's time.
        periods: One row for each period: `period`, `start`, `blackout`, `jobs`, `crew_load`,
            `crew_hours`, `expected_failures`, `spend` (set-ups included), `setup_cost` and
            `failure_cost`.
        assets: One row for each asset, with its `action`, `interval`, `current_age`, number of
            `jobs`, `first_date`, `moving_cost` and `expected_failures`. It is `overdue` if it is
            past its interval today, `past_limit` if it is also past its cap or `max_interval`, and
            `deferred` if a job falls due and is left until the horizon.
        limits: One row for each shared limit: `name`, `target`, and its long-run `value` in the
            worst scenario. Reliability also has `horizon_average` and `horizon_lowest`, from the
            failures that are expected on these dates.
        overtime: If the crew cannot do the work, one row for each period that is short of hours:
            `period`, `start`, `blackout`, `crew_load`, `crew_hours`, `overtime` and `assets`.
        diagnosis: If the status is `infeasible`, the reasons.
        assumptions: The defaults that stand in for settings that were not given.
        warnings: What to check before relying on these dates.
        shortfalls: The first of the `warnings`, which say what work is left out, and then in
            which periods a limit cannot yet be kept.
        left_out: One row for each asset whose work falls due and gets no date: `name`,
            `due_date`, `reason` and `remedy`.
        breaches: One row for each period in which a limit cannot yet be kept: `limit`, `period`,
            `start`, `value`, `target`, and the worn `assets` that count most.
        crew: If there are trades, one row for each in each period: `period`, `start`, `trade`,
            `crew_load` and `crew_hours`.
        cash: One row for each year or period with a cash budget: `limit`, `start`, `last_date`,
            `spend` and `budget`.
        time_per_year: How much of the plan's time passes in a year of these periods. It turns
            `objective`, `ideal` and `bound` into yearly figures.
    """

    plan: Plan
    status: str
    objective: float | None = None
    ideal: float | None = None
    bound: float | None = None
    gap: float | None = None
    extra_gap: float | None = None
    extra_cost: float | None = None
    moving_cost: float | None = None
    setup_cost: float | None = None
    extra_downtime: float | None = None
    jobs: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    assets: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    overtime: pd.DataFrame = field(default_factory=pd.DataFrame)
    diagnosis: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    shortfalls: tuple[str, ...] = ()
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    breaches: pd.DataFrame = field(default_factory=pd.DataFrame)
    crew: pd.DataFrame = field(default_factory=pd.DataFrame)
    cash: pd.DataFrame = field(default_factory=pd.DataFrame)
    time_per_year: float | None = None

    def __repr__(self) -> str:
        return f"<Calendar: {self.status}, {len(self.jobs):,} jobs>"

    def _repr_html_(self) -> str:
        return hooks.notebook_html(self)

    def to_ics(self, path: str | os.PathLike[str]) -> None:
        """Write the jobs as events that a calendar program imports.

        An event is known by the plan's title, the asset's name and the job's place among that
        asset's jobs. Importing a later calendar of the same plan therefore moves the events, and
        does not double them. The file is written whole or not at all.

        Args:
            path: The file to write. Its name must end in .ics.

        Raises:
            InputError: If the calendar is infeasible, or `path` cannot be written or is an input.
        """
        hooks.write_ics(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the calendar in plain Python values, as `to_json` writes it."""
        own = {name: value for name, value in vars(self).items() if name != "plan"}
        own["input_notes"] = self.plan.input_notes
        own["currency"] = self.plan.currency
        return plain({"title": self.plan.title, "time_unit": self.plan.time_unit, **own})


def calendar_tables(
    prepared: Prepared, path: Ints, schedule: Schedule, failures: Floats
) -> dict[str, Any]:
    """The fields of `Calendar` that say what is done, and what it costs."""
    plan, nominal, stretches = prepared.plan, prepared.nominal, prepared.stretches
    periods, resources = prepared.periods, prepared.resources
    table, costs, work, arcs = plan.table, nominal.costs, nominal.job, schedule.arcs
    asset, job, count = arcs.asset, arcs.job, len(periods)
    # The horizon takes the place of the last period here, and is then left out.
    starts = asset, np.minimum(arcs.period, count - 1)
    last, pinned = prepared.work.last[starts], job & prepared.pins.flags[starts]
    dates = np.array([*periods.written(periods.dates), None], dtype=object)[arcs.period]
    agreed = zip(asset[pinned].tolist(), arcs.period[pinned].tolist(), strict=True)
    moments = [prepared.pins.placed[one].moment for one in agreed]
    dates[pinned] = periods.written(pd.DatetimeIndex(moments))
    lag = np.where(pinned, prepared.pins.lag[starts], 0.0)
    length = schedule.length + np.diff(lag, prepend=0.0)
    load, trade = prepared.work.load(asset, arcs.period), prepared.work.trade_names
    if not any(periods.trades) and "trade" in table.extra:
        trade = column_names(table.extra["trade"])
    money = np.where(costs.priced, 1.0, np.nan)
    moving, downtime = (
        schedule.nominal_prices(nominal, name) for name in ("cost_rate", "downtime")
    )
    repair, spend = _is_repair(nominal, arcs), job_spend(nominal, arcs)
    overdue = stretches.past_limit | (stretches.due[TODAY] < -1e-6 * nominal.starts[TODAY])
    first, setups = arcs.begins == TODAY, resources.setup_spend(path)

    jobs = pd.DataFrame(
        {
            "date": dates,
            "period": arcs.period.astype(np.int64) + 1,
            "name": table.names[asset],
            "action": np.where(repair, "repair", np.asarray(work.action)[asset]).astype(object),
            "count": work.units[asset].astype(np.int64),
            "setup_group": table.texts.get("setup_group", np.full(len(table), "", object))[asset],
            "crew_hours": resources.hours[asset],
            "age": schedule.start_ages(nominal) + length * table.use_share[asset],
            "shift": length - schedule.ideal,
            "spend": spend * money[asset],
            "moving_cost": moving * money[asset],
            "overdue": first & overdue[asset],
            "last_date": np.array(_last_dates(periods), dtype=object)[last],
            "periods": last + 1 - arcs.period,
            "trade": trade[asset],
            "pinned": pinned,
            "shutdown": arcs.free,
        }
    )
    own = {f"{k} (input)" if k in jobs else k: cells[asset] for k, cells in table.extra.items()}
    own.pop("trade (input)", None)
    jobs = pd.concat([jobs, pd.DataFrame(own, jobs.index)], axis=1)
    known = 1.0 if costs.priced.any() else np.nan
    by_period = pd.DataFrame(
        {
            "period": np.arange(count) + 1,
            "start": periods.written(periods.edges[:-1]),
            "blackout": periods.closed,
            "jobs": np.bincount(arcs.period[job], minlength=count),
            "crew_load": load.sum(axis=0),
            "crew_hours": np.where(np.isinf(periods.crew), np.nan, periods.crew),
            "expected_failures": failures @ work.units[asset],
            "spend": known * np.bincount(arcs.period, spend, count + 1)[:-1] + setups[:-1],
            "setup_cost": setups[:-1],
            "failure_cost": known * failures @ nominal.per_failure[asset],
            "last_date": _last_dates(periods),
            "shutdown": periods.shutdown,
            "reliability": np.nan,
            "downtime": np.nan,
        }
    )
    planned = np.isfinite(nominal.interval)
    by_asset = {
        "action": np.where(planned, "preventive", "run_to_failure").astype(object),
        "interval": as_planned(plan, nominal.interval),
        "current_age": nominal.current_age,
        "overdue": overdue,
        "past_limit": stretches.past_limit,
        "jobs": np.bincount(asset[job], minlength=len(table)),
        "first_date": dates[first],
        "deferred": arcs.needs_setup[~job],
        "moving_cost": np.bincount(asset, moving) * money,
        "expected_failures": np.bincount(asset, failures.sum(axis=0)) * work.units,
    }
    moved = float(moving[costs.priced[asset]].sum()) if costs.priced.any() else None
    return {
        "jobs": jobs[job].sort_values(["period", "date"], kind="stable", ignore_index=True),
        "periods": by_period,
        "crew": _crew_table(periods, load) if any(periods.trades) else pd.DataFrame(),
        "assets": asset_frame(plan, by_asset),
        "moving_cost": moved,
        "setup_cost": float(setups.sum()),
        "extra_cost": None if moved is None else moved + float(setups.sum()),
        "extra_downtime": float(downtime.sum()),
        "time_per_year": _time_per_year(plan, periods),
    }


def _crew_table(periods: Periods, load: Floats) -> pd.DataFrame:
    """A row for each period and trade, from their `load`."""
    period = np.repeat(np.arange(len(periods)), len(load))
    return pd.DataFrame(
        {
            "period": period + 1,
            "start": periods.written(periods.edges[period]),
            "trade": list(periods.trades) * len(periods),
            "crew_load": load.T.ravel(),
            "crew_hours": periods.trade_hours.T.ravel(),
        }
    )


def _is_repair(nominal: Cases, arcs: Network) -> Flags:
    """A job that leaves some age behind is still a replacement if its policy pays for it as one."""
    return arcs.repair & (nominal.costs.repair_share > 0)[arcs.asset]


def job_spend(nominal: Cases, arcs: Network) -> Floats:
    """What the job that ends each arc costs, with the time that it loses."""
    asset, work = arcs.asset, nominal.job
    price = np.where(_is_repair(nominal, arcs), nominal.costs.repair_cost[asset], work.cost[asset])
    return work.units[asset] * (price + work.lost[asset] * ~arcs.free) * arcs.job


def _time_per_year(plan: Plan, periods: Periods) -> float:
    """The plan's own figure, unless a `use_per_period` says otherwise."""
    found = periods.horizon * (pd.Timedelta(days=365) / (periods.edges[-1] - periods.edges[0]))
    stated = plan.time_per_year
    return stated if stated and abs(found / stated - 1) < 0.02 else found


def _last_dates(periods: Periods) -> list[str]:
    """The last day of each period or, if periods are not whole days, the moment when it ends."""
    whole_days = (periods.edges == periods.edges.normalize()).all()
    return periods.written(periods.edges[1:] - pd.Timedelta(days=int(whole_days)))


def limits_table(
    rows: list[tuple[str, float, float]], limits: Limits, periods: Periods, stoppages: Floats
) -> tuple[pd.DataFrame, list[str]]:
    """`Calendar.limits`, and a warning if reliability misses its target within the horizon.

    Today's ages and late jobs can put a mission's reliability below its long-run value.
    """
    table = pd.DataFrame(rows, columns=["name", "target", "value"])
    table[["horizon_average", "horizon_lowest"]] = np.nan
    if limits.reliability is None or not (mission := limits.mission_time):
        return table, []
    failed = np.append(0.0, stoppages.cumsum())
    window = min(mission, periods.horizon)
    starts = np.minimum(periods.use[:-1], periods.horizon - window)
    before, after = np.interp([starts, starts + window], periods.use, failed)
    rates = (after - before) / window
    average, lowest = (
        np.exp(-mission * failed[-1] / periods.horizon),
        np.exp(-mission * rates.max()),
    )
    table.loc[table["name"] == "reliability", ["horizon_average", "horizon_lowest"]] = (
        average,
        lowest,
    )
    if lowest >= limits.reliability * (1 - 1e-6):
        return table, []
    day = periods.written(periods.edges[:-1])[rates.argmax()]
    return table, [
        f"The reliability limit of {limits.reliability:.12g} holds only as a long-run rate. With "
        f"today's ages and these dates, reliability averages {average:.6g} over the horizon, "
        f"and falls to {lowest:.6g} for a mission from {day}. To keep the limit in every "
        f"period, use {option('limits', 'each_period')}. To limit an asset's hazard on every date, "
        "give it a max_failure_rate."
    ]


def infeasible_calendar(prepared: Prepared, least: SchedulingProblem) -> Calendar:
    """Say why there is no calendar, from the solved problem of the `least` overtime."""
    plan, problem = prepared.plan, prepared.problem
    if least.incumbent is None and not problem.limits:
        raise InputError.at(
            "calendar",
            "whichever of these periods its jobs are in, some asset's cost is infinite.",
            "Use a shorter period.",
            "period",
        )
    if least.incumbent is None:
        names = listed([limit.name for limit in problem.limits], "and")
        reason = (
            f"No dates in these periods keep the {names} within target, however large the crew. "
            "Use a shorter period or a longer horizon, or ease the limit."
        )
        return Calendar(plan, "infeasible", diagnosis=(reason,))
    if clashes := _clashes(prepared, least):
        return Calendar(plan, "infeasible", diagnosis=tuple(clashes))
    short = _overtime_table(prepared, least.incumbent)
    total = short["overtime"].sum()
    reasons = [
        f"The crew cannot do the work. The least overtime is {total:.6g} hours."
        if least.gap <= 1e-4
        else f"The crew cannot do the work. It can with {total:.6g} hours of overtime, and "
        f"cannot with less than {max(total - least.value + least.bound, 0):.6g}."
    ]
    if any(prepared.periods.trades):
        by_trade = short.groupby("trade", sort=False)["overtime"].sum()
        shares = [f"{hours:.6g} for {shown(trade)}" for trade, hours in by_trade.items()]
        reasons[0] += f" Of those hours, it needs {listed(shares, 'and')}."
    reasons += [
        f"Period {row.period}, from {row.start}, is {'a blackout and ' * row.blackout}"
        f"{row.overtime:.6g} hours short{f' for {shown(row.trade)}' * bool(row.trade)}, "
        f"with jobs on {some_names(row.assets)}."
        for row in short.itertuples()
    ]
    pinned = prepared.pins.flags[:, short["period"] - 1].any(axis=1)
    if (pinned := pinned & np.isin(plan.table.names, short["assets"].sum() or [])).any():
        reasons.append(
            f"The jobs on {some_names(plan.table.names[pinned])} are pinned there. Move a pin, or "
            "give the crew those hours."
        )
    if allowed.restricted(plan.table).any():
        reasons.append(
            "Jobs keep to allowed_intervals, counted from each current_age, so they cannot be "
            "spread freely. Allow more intervals, or use min_interval and max_interval instead."
        )
    return Calendar(plan, "infeasible", overtime=short, diagnosis=tuple(reasons))


def _clashes(prepared: Prepared, least: SchedulingProblem) -> list[str]:
    """A sentence for each period in which too many members of a group must be out."""
    periods, said = prepared.periods, []
    for over in (over for rows, over in least.broken() if rows.name == "groups"):
        for number, period in np.argwhere(over.reshape(-1, len(periods)))[:MOST_LISTED]:
            said.append(
                f"Too many members of {shown(prepared.problem.groups[number].name)} would be out "
                f"of service together in period {period + 1}, from "
                f"{periods.written(periods.edges)[period]}, however large the crew. Move their "
                "pins, widen their bounds or use a shorter period."
            )
    return said


def _overtime_table(prepared: Prepared, path: Ints) -> pd.DataFrame:
    """The periods and trades of which this calendar needs more than the crew can give."""
    periods, work, arcs = prepared.periods, prepared.work, prepared.resources.network.take(path)
    names, taken = prepared.plan.table.names[arcs.asset], work.of_jobs(arcs.asset, arcs.period)
    load = work.load(arcs.asset, arcs.period)
    over = np.where(load - periods.trade_hours > HOURS_TOLERANCE, load - periods.trade_hours, 0.0)
    short = over > 0
    # A job in a blackout is listed even if it takes no hours.
    short[0] |= periods.closed & np.isin(np.arange(len(periods)), arcs.period) & ~short.any(axis=0)
    period, trade = np.nonzero(short.T)
    busy = taken[:, trade * len(periods) + period].toarray() > 0
    busy |= (arcs.period[:, None] == period) & (work.hours.sum(axis=0) == 0)[arcs.asset, None]
    return pd.DataFrame(
        {
            "period": period + 1,
            "start": periods.written(periods.edges[period]),
            "blackout": periods.closed[period],
            "crew_load": load[trade, period],
            "crew_hours": periods.trade_hours[trade, period],
            "overtime": over[trade, period],
            "assets": [names[own].tolist() for own in busy.T],
            "trade": np.array(periods.trades, dtype=object)[trade],
        }
    )

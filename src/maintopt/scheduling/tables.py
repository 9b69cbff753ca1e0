"""The tables of a calendar that has been found."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from maintopt.errors import option
from maintopt.numerics import Flags, Floats, Ints
from maintopt.plan import Limits, Plan
from maintopt.plan.columns.cells import column_names
from maintopt.results.columns import as_planned, asset_frame
from maintopt.results.overdue_units import AGES_ON_RECORD
from maintopt.scheduling.network import Network
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.prices import TODAY, Cases
from maintopt.scheduling.schedule import Schedule

_ADVICE = " To keep the limit in every period, use "


def calendar_tables(
    prepared: Prepared, path: Ints, schedule: Schedule, failures: Floats
) -> dict[str, Any]:
    """The fields of `Calendar` that say what is done, and what it costs."""
    plan, nominal, periods, arcs = prepared.plan, prepared.nominal, prepared.periods, schedule.arcs
    stretches, priced, asset = prepared.stretches, nominal.costs.priced, arcs.asset
    moving = schedule.nominal_prices(nominal, "cost_rate")
    load, setups = prepared.work.load(asset, arcs.period), prepared.resources.setup_spend(path)
    overdue = stretches.past_limit | (stretches.due[TODAY] < -1e-6 * nominal.starts[TODAY])
    jobs = _jobs_table(prepared, schedule, moving, overdue)
    planned = np.isfinite(nominal.interval)
    by_asset = {
        "action": np.where(planned, "preventive", "run_to_failure").astype(object),
        "interval": as_planned(plan, nominal.interval),
        "current_age": nominal.current_age,
        "overdue": overdue,
        "past_limit": stretches.past_limit,
        "jobs": np.bincount(asset[arcs.job], minlength=len(plan.table)),
        "first_date": _dates(prepared, arcs)[arcs.begins == TODAY],
        "deferred": arcs.needs_setup[~arcs.job],
        "moving_cost": np.where(priced, np.bincount(asset, moving), np.nan),
        "expected_failures": np.bincount(asset, failures.sum(axis=0)) * nominal.job.units,
    }
    moved = float(moving[priced[asset]].sum()) if priced.any() else None
    return {
        "jobs": jobs[arcs.job].sort_values(["period", "date"], kind="stable", ignore_index=True),
        "periods": _periods_table(prepared, arcs, failures, load, setups),
        "crew": _crew_table(periods, load) if any(periods.trades) else pd.DataFrame(),
        "assets": asset_frame(plan, by_asset),
        "moving_cost": moved,
        "setup_cost": float(setups.sum()),
        "extra_cost": None if moved is None else moved + float(setups.sum()),
        "extra_downtime": float(schedule.nominal_prices(nominal, "downtime").sum()),
        "time_per_year": _time_per_year(plan, periods),
    }


def _dates(prepared: Prepared, arcs: Network) -> Floats:
    """That of the job that ends each arc, which a pin may set. It is None at the horizon."""
    periods, pins = prepared.periods, prepared.pins.placed
    dates = np.array([*periods.written(periods.dates), None], dtype=object)[arcs.period]
    jobs = zip(arcs.asset.tolist(), arcs.period.tolist(), strict=True)
    agreed = {row: pins[job].moment for row, job in enumerate(jobs) if job in pins}
    dates[list(agreed)] = periods.written(pd.DatetimeIndex(list(agreed.values())))
    return dates


def _jobs_table(
    prepared: Prepared, schedule: Schedule, moving: Floats, overdue: Flags
) -> pd.DataFrame:
    """A row for each stretch, even one that ends at the horizon."""
    table, nominal, periods = prepared.plan.table, prepared.nominal, prepared.periods
    arcs, asset, work = schedule.arcs, schedule.arcs.asset, nominal.job
    # The horizon takes the place of the last period here.
    starts = asset, np.minimum(arcs.period, len(periods) - 1)
    last, pinned = prepared.work.last[starts], arcs.job & prepared.pins.flags[starts]
    lag = np.where(pinned, prepared.pins.lag[starts], 0.0)
    length = schedule.length + np.diff(lag, prepend=0.0)
    blackouts, trade = prepared.inputs.settings.blackouts or (), prepared.work.trade_names
    if not any(periods.trades) and "trade" in table.extra:
        trade = column_names(table.extra["trade"])
    repair, money = _is_repair(nominal, arcs), np.where(nominal.costs.priced, 1.0, np.nan)
    jobs = pd.DataFrame(
        {
            "date": _dates(prepared, arcs),
            "period": arcs.period.astype(np.int64) + 1,
            "name": table.names[asset],
            "action": np.where(repair, "repair", np.asarray(work.action)[asset]).astype(object),
            "count": work.units[asset].astype(np.int64),
            "setup_group": table.text("setup_group")[asset],
            "crew_hours": prepared.resources.hours[asset],
            "age": schedule.start_ages(nominal) + length * table.use_share[asset],
            "shift": length - schedule.ideal,
            "spend": job_spend(nominal, arcs) * money[asset],
            "moving_cost": moving * money[asset],
            "overdue": (arcs.begins == TODAY) & overdue[asset],
            "last_date": np.array(_last_dates(periods, blackouts), dtype=object)[last],
            "periods": last + 1 - arcs.period,
            "trade": trade[asset],
            "pinned": pinned,
            "shutdown": arcs.free,
        }
    )
    own = {f"{k} (input)" if k in jobs else k: cells[asset] for k, cells in table.extra.items()}
    own.pop("trade (input)", None)
    return pd.concat([jobs, pd.DataFrame(own, jobs.index)], axis=1)


def _periods_table(
    prepared: Prepared, arcs: Network, failures: Floats, load: Floats, setups: Floats
) -> pd.DataFrame:
    nominal, periods, count = prepared.nominal, prepared.periods, len(prepared.periods)
    known = 1.0 if nominal.costs.priced.any() else np.nan
    spend = np.bincount(arcs.period, job_spend(nominal, arcs), count + 1)
    return pd.DataFrame(
        {
            "period": np.arange(count) + 1,
            "start": periods.written(periods.edges[:-1]),
            "blackout": periods.closed,
            "jobs": np.bincount(arcs.period[arcs.job], minlength=count),
            "crew_load": load.sum(axis=0),
            "crew_hours": np.where(np.isinf(periods.crew), np.nan, periods.crew),
            "expected_failures": failures @ nominal.job.units[arcs.asset],
            "spend": known * spend[:-1] + setups[:-1],
            "setup_cost": setups[:-1],
            "failure_cost": known * failures @ nominal.per_failure[arcs.asset],
            "last_date": _last_dates(periods),
            "shutdown": periods.shutdown,
            "reliability": np.nan,
            "downtime": np.nan,
        }
    )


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
    found, stated = periods.use_per_year, plan.time_per_year
    return stated if stated and abs(found / stated - 1) < 0.02 else found


def _last_dates(periods: Periods, blackouts: Iterable[tuple[date, date]] = ()) -> list[str]:
    """Each period's last day outside these blackouts or, if it is not whole days, when it ends."""
    ends, day = periods.edges[1:], pd.Timedelta(days=1)
    for first, last in sorted(blackouts, key=lambda days: days[1], reverse=True):
        since, until = pd.Timestamp(first), pd.Timestamp(last) + day
        ends = ends.where((ends <= since) | (ends > until), since)
    return periods.last_dates(ends)


def limits_table(
    rows: list[tuple[str, float, float]], limits: Limits, periods: Periods, stoppages: Floats
) -> tuple[pd.DataFrame, list[str]]:
    """`Calendar.limits`, and a warning if reliability misses its target within the horizon.

    Today's ages and late jobs can put a mission's reliability below its long-run value.
    """
    table = pd.DataFrame(rows, columns=["name", "target", "value"])
    on_dates = ["horizon_average", "horizon_lowest"]
    table[on_dates] = np.nan
    if limits.reliability is None or not (mission := limits.mission_time):
        return table, []
    failed = np.append(0.0, stoppages.cumsum())
    window = min(mission, periods.horizon)
    starts = np.minimum(periods.use[:-1], periods.horizon - window)
    before, after = np.interp([starts, starts + window], periods.use, failed)
    rates = (after - before) / window
    average, lowest = np.exp(-mission * np.array([failed[-1] / periods.horizon, rates.max()]))
    table.loc[table["name"] == "reliability", on_dates] = average, lowest
    if lowest >= limits.reliability * (1 - 1e-6):
        return table, []
    day = periods.written(periods.edges[:-1])[rates.argmax()]
    return table, [
        f"The reliability limit of {limits.reliability:.12g} holds only as a long-run rate. With "
        f"today's ages and these dates, reliability averages {average:.6g} over the horizon, "
        f"and falls to {lowest:.6g} for a mission from {day}. To limit an "
        "asset's hazard on every date, give it a max_failure_rate."
        f"{_ADVICE}{option('limits', 'each_period')}."
    ]


def without_advice(warning: str) -> str:
    """A warning as the sheet `assumptions` has always had it, for programs that read that sheet."""
    return warning.partition(_ADVICE)[0].partition(f" {AGES_ON_RECORD}")[0]

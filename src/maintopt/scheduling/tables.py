"""A calendar's tables, at the stated parameters."""

from typing import Any

import numpy as np
import pandas as pd

from maintopt.numerics import Ints
from maintopt.plan import Plan
from maintopt.results.columns import as_planned, asset_frame
from maintopt.scheduling.chosen import Chosen
from maintopt.scheduling.periods import Periods
from maintopt.scheduling.prices import TODAY, Cases
from maintopt.scheduling.problem import Work
from maintopt.scheduling.stretches import Stretches


def calendar_tables(
    plan: Plan,
    nominal: Cases,
    stretches: Stretches,
    periods: Periods,
    work: Work,
    path: Ints,
    chosen: Chosen,
) -> dict[str, Any]:
    """The fields of `Calendar` that say what is done, and what it costs."""
    table, costs, arcs = plan.table, nominal.costs, chosen.arcs
    asset, job, count = arcs.asset, arcs.job, len(periods)
    dates = np.array([*periods.written(periods.dates), None], dtype=object)
    money = np.where(costs.priced, 1.0, np.nan)
    moving, downtime = (chosen.own_prices(nominal, name) for name in ("cost_rate", "downtime"))
    stop = np.where(arcs.repair, costs.repair_cost[asset], costs.preventive_cost[asset])
    spend = costs.count[asset] * (stop + (costs.downtime_cost * costs.preventive_time)[asset]) * job
    failures = chosen.failures(nominal, periods.use)
    overdue = stretches.past_limit | (stretches.due[TODAY] < -1e-6 * nominal.starts[TODAY])
    first, setups = arcs.begins == TODAY, work.setups(path)

    jobs = pd.DataFrame(
        {
            "date": dates[arcs.period],
            "period": arcs.period + 1,
            "name": table.names[asset],
            "action": np.where(arcs.repair, "repair", "replace").astype(object),
            "count": costs.count[asset].astype(np.int64),
            "setup_group": table.texts.get("setup_group", np.full(len(table), "", object))[asset],
            "crew_hours": work.hours[asset],
            "age": nominal.starts[arcs.begins, asset] + chosen.length,
            "shift": chosen.length - chosen.ideal,
            "spend": spend * money[asset],
            "moving_cost": moving * money[asset],
            "overdue": first & overdue[asset],
        }
    )
    known = 1.0 if costs.priced.any() else np.nan
    by_period = pd.DataFrame(
        {
            "period": np.arange(count) + 1,
            "start": periods.written(periods.edges[:-1]),
            "blackout": periods.closed,
            "jobs": np.bincount(arcs.period[job], minlength=count),
            "crew_load": work.load(path),
            "crew_hours": np.where(np.isinf(work.crew), np.nan, work.crew),
            "expected_failures": failures @ costs.count[asset],
            "spend": known * np.bincount(arcs.period, spend, count + 1)[:-1] + setups[:-1],
            "setup_cost": setups[:-1],
            "failure_cost": known * failures @ costs.weights("cost_rate")[1][asset],
        }
    )
    planned = np.isfinite(nominal.interval)
    by_asset = {
        "action": np.where(planned, "preventive", "run_to_failure").astype(object),
        "interval": as_planned(plan, nominal.interval),
        "current_age": nominal.starts[TODAY],
        "overdue": overdue,
        "past_limit": stretches.past_limit,
        "jobs": np.bincount(asset[job], minlength=len(table)),
        "first_date": dates[arcs.period[first]],
        "deferred": arcs.stops[~job],
        "moving_cost": np.bincount(asset, moving) * money,
        "expected_failures": np.bincount(asset, failures.sum(axis=0)) * costs.count,
    }
    moved = float(moving[costs.priced[asset]].sum()) if costs.priced.any() else None
    return {
        "jobs": jobs[job].sort_values("period", kind="stable", ignore_index=True),
        "periods": by_period,
        "assets": asset_frame(plan, by_asset),
        "moving_cost": moved,
        "setup_cost": float(setups.sum()),
        "extra_cost": None if moved is None else moved + float(setups.sum()),
        "extra_downtime": float(downtime.sum()),
    }


def overtime_table(plan: Plan, periods: Periods, work: Work, path: Ints) -> pd.DataFrame:
    """The periods in which this calendar needs more than the crew can give."""
    network, over = work.network, work.overtime(path)
    short = np.union1d(np.flatnonzero(over), network.period[path[work.in_blackout[path]]])
    names = plan.table.names[network.asset[path]]
    return pd.DataFrame(
        {
            "period": short + 1,
            "start": periods.written(periods.edges[short]),
            "blackout": periods.closed[short],
            "crew_load": work.load(path)[short],
            "crew_hours": work.crew[short],
            "overtime": over[short],
            "assets": [names[network.period[path] == period].tolist() for period in short],
        }
    )

"""Why there is no calendar: the least overtime, or the members of a group that clash."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from maintopt.errors import InputError
from maintopt.numerics import Floats, Ints
from maintopt.plan import allowed
from maintopt.scheduling.preparation import Prepared
from maintopt.scheduling.problem import SchedulingProblem
from maintopt.scheduling.result import Calendar
from maintopt.scheduling.rows import ROW_TOLERANCE
from maintopt.validation import MOST_LISTED
from maintopt.wording import listed, shown, some_names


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
    short = _overtime_table(prepared, _put_off(least, least.incumbent))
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
    work, named = prepared.work, np.isin(plan.table.names, short["assets"].sum() or [])
    whole = named & ~work.is_long & ~work.fits.any(axis=1) & ~prepared.periods.closed.all()
    if whole.any():
        reasons.append(
            f"A job on {some_names(plan.table.names[whole])} is counted in one period, since it is "
            "too long to run over several at these hours. More hours in every period would let it."
        )
    if (pinned := named & prepared.pins.flags[:, short["period"] - 1].any(axis=1)).any():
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


def _put_off(least: SchedulingProblem, path: Ints) -> Ints:
    """Where the overtime could as well be worked later, work it then: that gives most notice."""
    resources, network = least.resources, least.resources.network
    short = np.zeros(len(network), dtype=bool)
    for rows, over in least.broken(path):
        short[path] |= rows.matrix(path) @ over > 0
    for asset in np.unique(network.asset[short])[:MOST_LISTED]:
        arcs = np.flatnonzero((network.asset == asset) & least.allowed)
        own, others = network.take(arcs), path[network.asset[path] != asset]
        cost = 1e-9 * own.job * (len(resources.crew) - own.period) + least.cuts[0].arcs[arcs]
        for rows in least.rows:
            room = np.maximum(rows.capacity - rows.use(others, resources.setup_spend(others)), 0.0)
            cost += rows.take(arcs).costs(partial(_beyond, room))
        trial = replace(least, incumbent=None, value=np.inf)
        trial.evaluate(later := np.sort(np.append(others, arcs[own.shortest_paths(cost)])))
        path = later if trial.value <= least.value * (1 + 1e-9) else path
    return path


def _beyond(room: Floats, amounts: Floats, rows: Ints) -> Floats:
    return np.maximum(amounts - room[rows], 0.0)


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
    over = np.where(load - periods.trade_hours > ROW_TOLERANCE, load - periods.trade_hours, 0.0)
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

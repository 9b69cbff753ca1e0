"""The tables of a calendar that people read: its jobs, its periods, its trades and its cash."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from maintopt.report.answers.calendar.jobs import marks, own_texts
from maintopt.report.description import (
    EVERYWHERE,
    PAGE,
    TERMINAL,
    Column,
    Description,
    Heading,
    Paragraph,
    Table,
)
from maintopt.report.formatting import column_format, in_format, percent, with_unit
from maintopt.scheduling import Calendar

_TERMINAL_ROWS, _MOST_PRINTED_JOBS, _MOST_OWN = 60, 400, 3


def work_list(calendar: Calendar) -> Description:
    jobs, unit, currency = calendar.jobs, calendar.plan.time_unit, calendar.plan.currency
    described, own = calendar.plan.table.description_heading, own_texts(calendar)
    columns = [Column("Date", jobs["date"], numeric=False, wraps=False)]
    if (long := jobs["periods"] > 1).any():
        until = ("to " + jobs["last_date"]).where(long, "")
        columns.append(Column("Until", until, numeric=False, wraps=False, under=True))
    columns.append(Column("Asset", jobs["name"], numeric=False))
    if described:
        columns.append(Column("Description", own.pop(described), numeric=False, under=True))
    columns += [
        Column(heading, cells, numeric=False, media=PAGE)
        for heading, cells in list(own.items())[:_MOST_OWN]
    ]
    actions = [
        ", ".join(filter(None, pair)) for pair in zip(jobs["action"], marks(jobs), strict=True)
    ]
    columns.append(Column("Action", actions, numeric=False))
    if (jobs["trade"] != "").any():
        columns.append(Column("Trade", jobs["trade"], numeric=False, under=True))
    if (jobs["count"] > 1).any():
        columns.append(Column("Units", jobs["count"], media=~TERMINAL))
    columns.append(Column("Crew", jobs["crew_hours"], "hours"))
    if jobs["spend"].notna().any():
        columns.append(Column("Spend", jobs["spend"], currency, media=~TERMINAL))
    # In a terminal, words take the room of the age, and then of the cost.
    words = sum(column.under for column in columns)
    media = [~TERMINAL if words > most else EVERYWHERE for most in (0, 1)]
    cost = with_unit("shift", currency)
    columns += [
        Column("Age", jobs["age"], unit, media=media[0]),
        Column("Shift", jobs["shift"], unit, write=_to_the_largest(jobs["shift"])),
        Column("Cost of", jobs["moving_cost"], cost, is_money=True, media=media[1]),
    ]
    yield Heading("Work list")
    yield Table(columns, noun="job", terminal_rows=_TERMINAL_ROWS, page_rows=_MOST_PRINTED_JOBS)
    said = "The shift is how long after its ideal date a job is done. Below 0, it is early."
    yield Paragraph(said, "aside")
    if len(jobs) > _MOST_PRINTED_JOBS:
        yield Paragraph("To print every job, use the workbook.", "aside", media=PAGE)


def _to_the_largest(values: pd.Series) -> Callable[[float], str]:
    """Three digits of the largest value, however small the others are."""
    form = column_format([values.round(9).abs().max() * 1.0001], 3)
    return lambda value: in_format(value, form)


def by_period(calendar: Calendar) -> Description:
    """A row for each period with work, and one for each run of like periods without."""
    periods, currency = calendar.periods, calendar.plan.currency
    busy, state = (periods["jobs"] > 0) | (periods["crew_load"] > 0), states(periods)
    runs = periods.assign(state=state).groupby(
        (busy | busy.shift(fill_value=True) | (state != state.shift())).cumsum()
    )
    amounts = runs[list(periods.select_dtypes("number"))].sum(min_count=1)
    amounts = amounts.assign(periods=runs.size())

    def column(heading: str, name: str, unit: str = "", digits: int = 4) -> Column:
        values, is_money = amounts[name], name in ("spend", "failure_cost")
        total = values.sum(skipna=False)
        return Column(heading, list(values), unit, total, digits=digits, is_money=is_money)

    starts = list(runs["start"].first() + runs["state"].first())
    columns = [
        Column("From", starts, total="Total", numeric=False),
        column("Periods", "periods"),
        column("Jobs", "jobs"),
        column("Work", "crew_load", "hours"),
        column("Crew", "crew_hours", "hours"),
        column("Spend", "spend", currency),
    ]
    limited = []
    if calendar.plan.limits.reliability:
        limited.append(Column("Lowest", list(runs["reliability"].min()), "reliability"))
    if calendar.plan.limits.downtime and periods["downtime"].notna().any():
        limited.append(Column("Most", list(100 * runs["downtime"].max()), "% down", digits=3))
    columns += limited or [
        column("Expected", "expected_failures", "failures", 3),
        column("Cost of", "failure_cost", with_unit("failures", currency)),
    ]
    yield Table(columns, "By period", terminal_rows=_TERMINAL_ROWS)


def states(periods: pd.DataFrame) -> pd.Series:
    """What follows the date of a period that is not an ordinary one."""
    shutdown = periods.get("shutdown", False)
    words = np.select([periods["blackout"], shutdown], [" blackout", " shutdown"], "")
    return pd.Series(words, periods.index, dtype=object)


def by_trade(calendar: Calendar) -> Description:
    if calendar.crew.empty:
        return
    crew = calendar.crew
    full = (crew["crew_load"] > 0) & (crew["crew_load"] >= crew["crew_hours"] - 1e-6)
    trades = crew.assign(full=full).groupby("trade", sort=False)
    sums = trades[["crew_load", "crew_hours", "full"]].sum(min_count=1)
    used = sums["crew_load"] / sums["crew_hours"]
    columns = [
        Column("Trade", list(sums.index), numeric=False),
        Column("Work", list(sums["crew_load"]), "hours"),
        Column("Crew", list(sums["crew_hours"]), "hours"),
        Column("Used", list(used), write=lambda share: percent(share, 2)),
        Column("Busiest period", list(trades["crew_load"].max()), "hours"),
        Column("Full", list(sums["full"]), "periods"),
    ]
    yield Table(columns, "By trade", "trade")


def cash(calendar: Calendar) -> Description:
    """The budgets of years. Those of periods are drawn on the chart of spend."""
    if calendar.cash.empty:
        return
    years = calendar.cash[calendar.cash["limit"] == "cash_per_year"]
    currency = calendar.plan.currency
    amounts = {"Spend": years["spend"], "Budget": years["budget"]}
    amounts["Left"] = years["budget"] - years["spend"]
    columns = [
        Column("Year from", list(years["start"]), numeric=False),
        *(Column(name, list(sums), currency, is_money=True) for name, sums in amounts.items()),
    ]
    yield Table(columns, "Cash by year", "year")

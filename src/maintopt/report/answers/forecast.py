"""The description of a forecast: each year's jobs, failures and cost, and the spares to stock."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from maintopt.analysis.forecast import Forecast
from maintopt.report.answers.inputs import input_notes_and_warnings
from maintopt.report.answers.solve.findings import nothing_to_follow
from maintopt.report.description import (
    PAGE,
    WORKBOOK,
    Charts,
    Column,
    Description,
    Findings,
    FindingsSheet,
    Heading,
    Only,
    Paragraph,
    Sheet,
    Table,
    Tile,
    Tiles,
    Title,
    Verdict,
    describe,
)
from maintopt.report.formatting import Units, number, percent
from maintopt.wording import counted

_RULES = (
    "A job on the very end of a year counts in the next.",
    "Every job is done on time, at the plan's exact interval. Jobs and repairs are taken to last "
    "no time, but any downtime_cost of theirs is counted.",
)


@describe.register
def describe_forecast(forecast: Forecast) -> Description:
    plan, years = forecast.result.plan, forecast.years
    units = Units.of(plan)
    yield Title(plan.title, "Forecast", "The coming years")
    if forecast.status == "infeasible":
        yield from nothing_to_follow(forecast.result)
        return
    yield Only(WORKBOOK, _sheets(forecast))
    yield Verdict(_verdict(forecast, units))
    yield Only(PAGE, _opening(forecast, units))
    first = Column("Year", years["year"].astype(str), total="Total", numeric=False)
    yield Heading("By year")
    yield Table([first, *_figures(years, units)], noun="year", terminal_rows=len(years))
    if len(forecast.assets) > len(years):
        yield Only(~WORKBOOK, _by_asset(forecast, units))
    if len(forecast.spares):
        yield from _spares(forecast, units)
    yield Heading("Assumptions")
    start = "today" if plan.as_of == date.today() else f"on {plan.as_of}, the day of the ages"
    yield Findings([*forecast.notes, f"Year 1 starts {start}.", *_RULES, *_money_rules(forecast)])
    yield from input_notes_and_warnings(plan)


def _sheets(forecast: Forecast) -> Description:
    yield Sheet("years", forecast.years)
    yield Sheet("assets", forecast.assets, main=True)
    yield Sheet("spares", forecast.spares)
    yield FindingsSheet()


def _verdict(forecast: Forecast, units: Units) -> str:
    years = forecast.years
    span = "year" if len(years) == 1 else counted(len(years), "year")
    jobs, failures = (number(years[key].sum(), 3) for key in ("preventive", "failures"))
    said = (
        f"In the next {span}, expect {jobs} preventive job{'s' * (jobs != '1')} and {failures} "
        f"failure{'s' * (failures != '1')}"
    )
    if (cost := years["cost"]).isna().any():
        return f"{said}."
    said += f", at a cost of {units.money(cost.sum())}."
    if cost.max() > 1.01 * cost.mean():
        said += f" The dearest is year {_dearest(years)}, at {units.money(cost.max())}."
    if forecast.present_value is not None:
        rate = percent(units.discount_rate, 6)
        said += f" The present value at {rate} is {units.money(forecast.present_value)}."
    return said


def _dearest(years: pd.DataFrame) -> int:
    """The first, of years that differ only by rounding."""
    return int(years["year"][years["cost"] >= (1 - 1e-6) * years["cost"].max()].iloc[0])


def _opening(forecast: Forecast, units: Units) -> Description:
    from maintopt.report.charts.forecast import cost_chart, count_charts

    years = forecast.years
    tiles = [
        Tile(label, number(years[key][0], 3), f"{number(years[key].mean(), 3)} in a mean year")
        for label, key in (("Jobs in year 1", "preventive"), ("Failures in year 1", "failures"))
    ]
    if priced := (cost := years["cost"]).notna().all():
        tiles[:0] = [
            Tile(
                "Cost in year 1", units.money(cost[0]), f"{units.money(cost.mean())} in a mean year"
            ),
            Tile("Dearest year", f"Year {_dearest(years)}", units.money(cost.max())),
        ]
    yield Tiles(tiles)
    if priced:
        yield Charts({"cost": cost_chart(years, units.currency)}, wide=True)
    yield Charts(count_charts(years))


def _figures(frame: pd.DataFrame, units: Units) -> Iterator[Column]:
    for heading, key in (("Jobs", "preventive"), ("Failures", "failures")):
        yield Column(heading, frame[key].round(4), total=frame[key].sum(), digits=3)
    money = {"cost": "Cost", "failure_cost": "Cost of failures", "present_value": "Present value"}
    for key, heading in money.items():
        if key in frame and frame[key].notna().any():
            yield Column(heading, frame[key], units.currency, frame[key].sum(), is_money=True)


def _by_asset(forecast: Forecast, units: Units) -> Description:
    totals = forecast.assets.groupby("name", sort=False).sum(min_count=1)
    totals = totals.sort_values(["cost", "failures"], ascending=False).reset_index()
    names = Column("Asset", totals["name"], total="Total", numeric=False)
    yield Heading(f"By asset, over {counted(len(forecast.years), 'year')}")
    yield Table([names, *_figures(totals, units)], noun="asset")


def _spares(forecast: Forecast, units: Units) -> Description:
    spares = forecast.spares
    columns = [
        Column("Asset", spares["name"], numeric=False),
        Column("Stock", spares["stock"]),
        Column("Lead time", [units.spoken(time) for time in spares["lead_time"]]),
        Column("Worst", spares["worst_year"], "year"),
        Column("Failures in", spares["demand"].round(4), "a lead time", digits=2),
        Column("Cover", 100 * spares["chance"], "%", digits=3),
    ]
    yield Heading("Spares")
    yield Table(columns, noun="asset")
    yield Paragraph(
        "The stock covers the failures in one lead time of the asset's worst year, with a chance "
        f"of at least {percent(forecast.service_level, 8)}. Order parts for planned jobs apart.",
        "aside",
    )


def _money_rules(forecast: Forecast) -> Iterator[str]:
    if forecast.present_value is not None:
        yield "Costs are not discounted. A present value is discounted from the middle of its year."
    if forecast.spares.empty:
        yield "To be told how many spares to stock, give an asset a lead_time."

"""The table of a result's assets."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from maintopt.numerics import Ints
from maintopt.plan import allowed
from maintopt.report import actions
from maintopt.report.description import EVERYWHERE, TERMINAL, Column, Description, Medium, Table
from maintopt.report.formatting import Units, band, percent
from maintopt.results.result import Result

ALL_ON_A_PAGE = 24
"""Up to this many assets all get a row and a curve on a page."""


def asset_table(result: Result, rows: Ints | None = None, title: str = "") -> Description:
    """Every asset with the totals, or only those in `rows`."""
    columns = list(_columns(result, ranges_as_text=True))
    if rows is not None and len(rows) < len(result.assets):
        columns = [replace(column, values=column.values[rows], total=None) for column in columns]
    yield Table(columns, title, "asset", stacked=True)


def searchable_table(result: Result) -> Table:
    """Every asset of a fleet, in columns that can be sorted."""
    columns = list(_columns(result, ranges_as_text=False))
    return Table(columns, noun="asset", page_rows=ALL_ON_A_PAGE)


def _columns(result: Result, ranges_as_text: bool) -> Iterator[Column]:
    """A column with nothing to say is left out. A terminal has room for fewer than a page."""
    plan, assets, units = result.plan, result.assets, Units.of(result.plan)
    preventive = assets["action"] == "preventive"

    def times(heading: str, key: str, **style: Any) -> Column:
        return Column(heading, assets[key].to_numpy(float), units.time_unit, **style)

    def ranges(heading: str, kind: str, digits: int, media: Medium) -> Column:
        ends = assets[[f"{kind}_low", f"{kind}_high"]].to_numpy(float)
        write = partial(band, digits=digits)
        return Column(heading, ends, units.time_unit, write=write, media=media)

    yield Column("Asset", actions.labels(plan.table), total="Total", numeric=False)
    if in_words := ranges_as_text and actions.has_strategies(plan):
        rows, write = np.arange(len(assets)), actions.instructions(result)
        yield Column("What to do", rows, numeric=False, wraps=False, write=write)
    else:
        yield Column("Policy", assets["policy"].to_numpy(), numeric=False, media=TERMINAL)
        yield Column("What to do", actions.actions(result), numeric=False, media=~TERMINAL)
        yield times("Interval", "interval", blank="run to failure", media=TERMINAL)
    if preventive.any():
        if not in_words:
            yield times("Interval", "interval", media=~TERMINAL)
        if not assets["round_interval"].equals(assets["interval"]):
            yield times("Rounded", "round_interval", digits=7, media=~TERMINAL)
        if ranges_as_text:
            yield ranges(f"Within {percent(plan.tolerance)}", "band", 3, EVERYWHERE)
        if "safe_low" in assets and ranges_as_text:
            yield ranges("Safe range", "safe", 4, ~TERMINAL)
        elif "safe_low" in assets:
            yield from (times("Safe from", "safe_low"), times("Safe to", "safe_high"))
    never = "never" if actions.checked(plan.table).any() else "to failure"
    if allowed.KEY in plan.table.texts:
        yield times("If free", "free_interval", blank=never, media=TERMINAL)
    if result.robustness and result.robustness.nominal:
        yield times("Nominal", "nominal_interval", blank=never, media=TERMINAL)
    if result.saving:
        yield times("Today", "current_interval", digits=7, media=~TERMINAL)
    yield from _rates(result, units, always_failures=not ranges_as_text)


def _rates(result: Result, units: Units, always_failures: bool) -> Iterator[Column]:
    assets, per = result.assets, units.per_heading
    if result.cost_rate is not None:
        media = EVERYWHERE if units.minimised == "cost" else TERMINAL
        yield Column("Cost", assets["cost_rate"].to_numpy(), per, result.cost_rate, media=media)
    if result.downtime or units.minimised == "downtime":
        media = EVERYWHERE if units.minimised == "downtime" else TERMINAL
        shares, total = 100 * assets["downtime"].to_numpy(), 100 * (result.downtime or 0.0)
        yield Column("Downtime", shares, "% of time", total, digits=3, media=media)
    if result.saving:
        unit, scale = units.scaled
        savings, total = scale * assets["saving"].to_numpy(), scale * result.saving.saving
        yield Column("Saving", savings, unit, total, digits=3, media=~TERMINAL)
    media = EVERYWHERE if always_failures or result.objective is None else TERMINAL
    # A hidden failure stops nothing and so counts as 0, which would read as "never fails".
    failures = np.where(actions.proof_tested(result.plan.table), np.nan, assets["failure_rate"])
    yield Column(
        "Failures", failures, per, result.failure_rate, digits=3, blank="hidden", media=media
    )

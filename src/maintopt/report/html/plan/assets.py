"""Tables of assets: the advice for a few, and compact columns for a whole fleet."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.problem.problem import OBJECTIVES
from maintopt.report.figures import Units, number, percent
from maintopt.report.policies import WORDS
from maintopt.report.table import Column
from maintopt.results.result import Result

FEW = 24
"""Up to this many assets all get a row and a curve."""
_FEATURED = 8
_ACTIONS = {name: words.action for name, words in WORDS.items()} | {"": "Run to failure"}


class Featured(NamedTuple):
    rows: Ints
    heading: str


def featured(result: Result) -> Featured:
    """The assets that get a row and a curve: all of a few, or those with most to gain."""
    assets, key = result.assets, OBJECTIVES[result.plan.objective]
    if len(assets) <= FEW:
        return Featured(np.arange(len(assets)), "")
    avoided = (assets["without_prevention"] - assets[key]).replace(np.inf, np.nan)
    rankings = {
        "most to gain against today": assets["saving"] if result.saving else assets[key] * 0,
        "most to gain against running to failure": avoided,
        f"the highest {result.plan.objective}": assets[key],
        "most failures": assets["failure_rate"],
    }
    for reason, gain in rankings.items():
        if len(top := gain[gain > 1e-9 * assets[key].fillna(0)].nlargest(_FEATURED)):
            which = "asset" if len(top) == 1 else f"{len(top)} assets"
            return Featured(top.index.to_numpy(), f"The {which} with {reason}")
    return Featured(np.arange(_FEATURED), f"The first {_FEATURED} assets")


def between(low: float, high: float, digits: int = 3, unit: str = "") -> str:
    """A range of intervals, of which NaN is an open end."""
    first, last, unit = number(low, digits), number(high, digits), unit and f" {unit}"
    if math.isnan(low):
        return "-"
    if math.isnan(high):
        return f"{first}{unit} or more"
    if first == last:
        return f"only {number(high)}{unit}"
    return f"up to {last}{unit}" if low < 1e-6 * high else f"{first} to {last}{unit}"


def _actions(assets: pd.DataFrame) -> Ints:
    """Positions in `_ACTIONS`."""
    policy = assets["policy"].where(assets["action"] == "preventive", "")
    return pd.Index(list(_ACTIONS)).get_indexer(pd.Index(policy))


def advice(result: Result, rows: Ints) -> list[Column]:
    """What to do to these assets. A column with nothing to say is left out."""
    plan, units = result.plan, Units.of(result.plan)
    assets, unit = result.assets.iloc[rows], units.time_unit
    names = [
        f"{name} (×{count:,.0f})" if count > 1 else name
        for name, count in zip(assets["name"], plan.table["count"][rows], strict=True)
    ]
    words = list(_ACTIONS.values())
    columns = [
        Column("Asset", names, total="Total", numeric=False),
        Column("What to do", [words[code] for code in _actions(assets)], numeric=False),
    ]

    def add(heading: str, key: str, digits: int = 4) -> None:
        columns.append(Column(heading, [number(x, digits) for x in assets[key]], unit))

    def add_range(heading: str, kind: str, digits: int) -> None:
        ends = zip(assets[f"{kind}_low"], assets[f"{kind}_high"], strict=True)
        columns.append(Column(heading, [between(*pair, digits) for pair in ends], unit))

    if assets["interval"].notna().any():
        add("Interval", "interval")
        if not assets["round_interval"].equals(assets["interval"]):
            add("Rounded", "round_interval", 7)
        add_range(f"Within {percent(plan.tolerance)}", "band", 3)
        if "safe_low" in assets:
            add_range("Safe range", "safe", 4)
    if result.saving:
        add("Today", "current_interval", 7)
    write, per = (number, units.per_heading) if plan.objective == "cost" else (percent, "of time")
    if (total := getattr(result, key := OBJECTIVES[plan.objective])) is not None:
        heading = plan.objective.capitalize()
        columns.append(Column(heading, list(map(write, assets[key])), per, write(total)))
    else:
        failures = list(map(number, assets["failure_rate"]))
        columns.append(Column("Failures", failures, per, number(result.failure_rate)))
    if result.saving:
        savings = [write(x, 3) for x in assets["saving"]]
        columns.append(Column("Saving", savings, per, write(result.saving.saving, 3)))
    return columns


def searchable(result: Result) -> list[dict[str, Any]]:
    """Every asset, for the `searchable` macro."""
    plan, assets, units = result.plan, result.assets, Units.of(result.plan)
    per, scale = units.plotted
    figures = [
        ("Interval", "interval", units.time_unit, 1, 4),
        ("Rounded", "round_interval", units.time_unit, 1, 7),
        ("Safe from", "safe_low", units.time_unit, 1, 4),
        ("Safe to", "safe_high", units.time_unit, 1, 4),
        *([("Today", "current_interval", units.time_unit, 1, 7)] if result.saving else []),
        (plan.objective.capitalize(), OBJECTIVES[plan.objective], per, scale, 4),
        *([("Saving", "saving", per, scale, 3)] if result.saving else []),
        ("Failures", "failure_rate", units.per_heading, 1, 3),
    ]
    text = {"unit": "", "numeric": False}
    actions = {"values": _actions(assets).tolist(), "labels": list(_ACTIONS.values())}
    return [
        {"heading": "Asset", "values": assets["name"].tolist(), **text},
        {"heading": "What to do", **actions, **text},
        *(
            {
                "heading": heading,
                "unit": unit,
                "numeric": True,
                "exact": True,
                "values": _rounded(assets[key].to_numpy(float) * factor, digits),
            }
            for heading, key, unit, factor, digits in figures
            if key in assets and assets[key].notna().any()
        ),
    ]


@ignore_float_errors()
def _rounded(values: Floats, digits: int) -> list[float | None]:
    """As `number` rounds them, so that they are short in JSON."""
    places = np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 300)
    entries = (np.round(values * 10**places) / 10**places).astype(object)
    entries[~np.isfinite(values)] = None
    return list(entries)

"""Findings about single assets: a sentence each for a few, and a summary for many."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from maintopt.plan import allowed
from maintopt.plan.keys import NUMERIC_KEYS
from maintopt.policies import POLICIES
from maintopt.policies.redundancy import Redundancy
from maintopt.report.formatting import (
    Units,
    minimised_quantity,
    number,
    percent,
    small_step,
)
from maintopt.results.result import Result
from maintopt.wording import first_few, listed

FEW = 3
"""Up to this many assets get a sentence each."""


def allowed_intervals(result: Result, units: Units) -> Iterator[str]:
    """What keeping to the allowed intervals costs."""
    if allowed.KEY not in result.plan.table.texts:
        return
    free, planned = result.free_objective, result.objective
    if free is not None and planned is not None:
        if planned <= free * (1 + 1e-5):
            yield "Keeping to the allowed intervals costs next to nothing."
        else:
            share = f" adds {percent(planned / free - 1)}" if free > 0 else " has a cost"
            yield (
                f"Keeping to the allowed intervals{share}: if any interval could be chosen, the "
                f"{minimised_quantity(result.plan)} would be {units.optimum(free)}."
            )
    assets = result.assets
    if len(to_failure := assets[assets["interval"].isna() & assets["free_interval"].notna()]):
        more = f" (and {len(to_failure) - 1:,} more)" if len(to_failure) > 1 else ""
        first = to_failure.iloc[0]
        yield (
            f"With any interval allowed, preventive work would pay for {_name(first)}{more}, "
            f"at {units.time(first['free_interval'])}."
        )


def near_optimal(result: Result, units: Units, beside_table: bool = False) -> Iterator[str]:
    """How far each interval may be moved at little cost."""
    assets = result.assets.assign(is_listed=allowed.restricted(result.plan.table))
    rows = assets[assets["band_low"] != assets["band_high"]]
    rows = rows[rows["action"] == "preventive"]
    within = f"within {percent(result.plan.tolerance)}"
    if len(rows) > FEW or (beside_table and len(rows) and "safe_low" not in rows):
        kind = "allowed interval" if rows["is_listed"].any() else "interval"
        what = units.minimised + (", allowing for the uncertainty" if result.robustness else "")
        effect = f"adds at most {percent(result.plan.tolerance)} to its {what}"
        if result.objective is None:
            effect = f"is {within} of the recommended one"
        yield f"Any {kind} in an asset's {percent(result.plan.tolerance)} band {effect}."
        if "safe_low" in rows:
            yield (
                "A shared limit is only just met, so move an interval only between its safe_low "
                "and safe_high, which are in the full table of assets."
            )
    else:
        for row in rows.to_dict("records"):
            which = "any allowed interval" if row["is_listed"] else "any interval"
            span = _range(row, "band", units)
            sentence = f'For "{row["name"]}", {which} {span} is {within} of the best'
            if not math.isnan(row.get("safe_low", math.nan)):
                safe = _range(row, "safe", units)
                sentence += f"; with the other intervals unchanged, the limits hold only {safe}"
            yield f"{sentence}."
    yield from _rounding(result, rows, units)


def _rounding(result: Result, rows: pd.DataFrame, units: Units) -> Iterator[str]:
    if len(rows) > FEW:
        rounded = "The rounded intervals (round_interval in the full table of assets)"
    else:
        pairs = zip(rows["name"], rows["round_interval"], strict=True)
        each = [f'{units.time(interval, 7)} for "{name}"' for name, interval in pairs]
        opening = "Rounded intervals" if each[1:] else "A rounded interval"
        rounded = f"{opening} of {listed(each, 'and')}" if each else ""
    if rounded and (rows["round_interval"] != rows["interval"]).any():
        s, band = ("s", "its band") if len(rows) == 1 else ("", "their bands")
        keeps = f"keep{s} every limit" if result.limits else f"stay{s} in {band}"
        loss = result.rounding.loss if result.rounding else None
        price = "next to nothing" if loss is not None and loss < 1e-5 else percent(loss, 2)
        yield f"{rounded} {keeps}{'' if loss is None else f', and add{s} {price}'}."


def _range(row: dict[str, float], kind: str, units: Units) -> str:
    low, high = row[f"{kind}_low"], row[f"{kind}_high"]
    if math.isnan(high):
        return f"from {units.time(low, 3)} up"
    if low == high:
        return f"at {units.time(high)}"
    if low < 1e-6 * high:
        return f"up to {units.time(high)}"
    return f"from {number(low, 3)} to {units.time(high, 3 if kind == 'band' else 4)}"


def bounds(result: Result, units: Units) -> Iterator[str]:
    """Where an asset's own bound or cap binds, and at what price; and the caps that do not."""
    assets = result.assets
    if "binding" not in assets:
        return
    for key, held in assets.groupby("binding"):
        if key == Redundancy.own_limit.key:
            yield (
                f"Planned work decides the interval of {_names(held)}: it takes one unit at a "
                "time, and already fills all the time. Only a shorter job would allow more of it."
            )
        elif len(held) > FEW:
            yield f"The {key} decides the interval of {_names(held)}."
        else:
            for index, row in held.iterrows():
                yield _bound(row, key, result.plan.table[key][index], units)
    if "max_failure_rate_slack" in assets:
        spare = assets["max_failure_rate_slack"]
        clear = assets[(spare > 0) & (assets["binding"] != "max_failure_rate")]
        if len(clear):
            least = ("at least " if len(clear) > 1 else "") + units.rate(spare[clear.index].min())
            yield f"The max_failure_rate is met for {_names(clear)}, with {least} to spare."


def _bound(row: Any, key: str, bound: float, units: Units) -> str:
    is_time = key.endswith("_interval")
    amount = units.time if is_time else units.rate if key == "max_failure_rate" else number
    held = f"The {key} of {amount(bound, 12)} decides the interval of {_name(row)}"
    if not (bound > 0 and 0 < row["binding_price"] < math.inf):
        return f"{held}."
    step = small_step(bound)
    each = units.time(step) if is_time else number(step)
    way = "lowering" if key == "min_interval" else "raising"
    return f"{held}: {way} it by {each} would save {units.price(row['binding_price'] * step)}."


def policy_details(result: Result, units: Units) -> Iterator[str]:
    """What each policy has to add about a few assets, and where other settings would cost less."""
    assets, table = result.assets, result.plan.table
    preventive = (assets["action"] == "preventive").to_numpy()
    restored = table["restoration"] >= 0
    for code, policy in enumerate(POLICIES.values()):
        for rows in (
            np.flatnonzero(preventive & (table.policy == code) & (restored == kind))
            for kind in (False, True)
        ):
            for at in rows if len(rows) <= FEW else ():
                keys = {key: table[key][at] for key in NUMERIC_KEYS}
                # Another asset's policy may have given the result a column with a key's name.
                row = assets.iloc[at]
                figures = row.to_dict() | keys | row.dropna().to_dict()
                if said := policy.describe(_name(figures), figures, units.time, percent):
                    yield said
        for comparison in policy.comparisons:
            if comparison.column not in assets:
                continue
            saves = assets[comparison.column] < assets["cost_rate"] * (1 - 1e-6)
            if len(cheaper := assets[saves & (table.policy == code)]):
                other, own = cheaper[[comparison.column, "cost_rate"]].sum()
                proviso = ", if the shared limits are ignored" if result.limits else ""
                yield (
                    f"{comparison.words}, {_names(cheaper)} would cost {units.cost(other)} "
                    f"instead of {units.cost(own)}{proviso}."
                )


def _name(row: Any) -> str:
    return f'"{row["name"]}"'


def _names(assets: pd.DataFrame) -> str:
    return first_few(assets["name"].to_numpy(), FEW, lambda name: f'"{name}"')

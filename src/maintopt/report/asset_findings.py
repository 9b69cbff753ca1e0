"""Sentences about single assets: one each for a few, and a summary for many."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from maintopt.report.figures import Units, number, percent, small_step, stated
from maintopt.report.policies import WORDS
from maintopt.results.result import Result
from maintopt.wording import counted, first_few, listed

FEW = 3
"""Up to this many assets get a sentence each."""


def decisions(result: Result, units: Units, beside_table: bool = False) -> Iterator[str]:
    idle = result.assets["action"] == "run_to_failure"
    kept = result.assets[~idle]
    if len(kept) <= FEW:
        for _, row in kept.iterrows():
            advice = WORDS[row["policy"]].advice
            yield advice.format(name=_name(row), time=units.time(row["interval"]))
    elif not beside_table:
        shortest, longest = units.time(kept["interval"].min()), units.time(kept["interval"].max())
        span = shortest if shortest == longest else f"{shortest} to {longest}"
        yield f"Maintain {counted(len(kept), 'asset')} preventively, at intervals of {span}."
    if idle.any():
        proviso = " within the limits" if any(limit.binding for limit in result.limits) else ""
        names = _names(result.assets[idle])
        yield f"Run {names} to failure: preventive work does not pay{proviso}."


def bounds(result: Result, units: Units) -> Iterator[str]:
    """Where an asset's own bound or cap binds, and at what price; and the caps that do not."""
    assets = result.assets
    if "binding" not in assets:
        return
    for key, held in assets.groupby("binding"):
        if len(held) > FEW:
            yield f"The {key} binds for {_names(held)}."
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
    amount = units.rate if key == "max_failure_rate" else units.time
    held = f"The {key} of {amount(bound, 12)} binds for {_name(row)}"
    if not (bound > 0 and 0 < row["binding_price"] < math.inf):
        return f"{held}."
    step = small_step(bound)
    each = number(step) if key == "max_failure_rate" else units.time(step)
    way = "less" if key == "min_interval" else "more"
    return f"{held}: each {each} {way} would save {units.price(row['binding_price'] * step)}."


def repairs(result: Result, units: Units) -> Iterator[str]:
    """The cycle under imperfect repair, and where replacement alone would be cheaper."""
    assets = result.assets
    if "repair_age" not in assets:
        return
    repaired = assets[assets["repair_age"].notna()]
    if len(repaired) <= FEW:
        for index, row in repaired.iterrows():
            yield _cycle(row, result.plan.table["repairs"][index], units)
    wasteful = assets[assets["cost_rate_without_repairs"] < assets["cost_rate"] * (1 - 1e-6)]
    if len(wasteful):
        without, planned = wasteful[["cost_rate_without_repairs", "cost_rate"]].sum()
        yield (
            f"With no repairs (repairs = 0), {_names(wasteful)} would cost {units.rate(without)} "
            f"instead of {number(planned)}{', shared limits aside' if result.limits else ''}."
        )


def _cycle(row: Any, count: float, units: Units) -> str:
    effect = f"Each repair sets {_name(row)} back to the age of {units.time(row['repair_age'])}"
    if not math.isfinite(count):
        return f"{effect}; it is never replaced."
    end = (
        f"replaced at {units.time(row['replacement_age'])}. "
        f"The chance of a cycle with no failure is {percent(row['failure_free_cycle'])}."
    )
    if count == 0:
        return f"With no repairs, {_name(row)} is {end}"
    first = units.time(row["repair_age"] + row["interval"])
    times = "once" if count == 1 else f"{stated(count)} times"
    return f"{effect}. It is repaired {times}, starting at {first}, and {end}"


def due(result: Result, units: Units) -> Iterator[str]:
    assets = result.assets
    if "due_in" not in assets:
        return
    if assets["overdue"].any():
        yield f"Work is overdue on {_names(assets[assets['overdue']])}."
    coming = assets[assets["due_in"].notna() & ~assets["overdue"]]
    if dates := [
        f"{_name(row)} " + (f"in {units.time(row['due_in'])}" if row["due_in"] else "now")
        for _, row in coming.nsmallest(FEW, "due_in").iterrows()
    ]:
        yield f"Work is next due on {listed(dates, 'and')}."


def _name(row: Any) -> str:
    return f'"{row["name"]}"'


def _names(assets: pd.DataFrame) -> str:
    return first_few(assets["name"].to_numpy(), FEW, lambda name: f'"{name}"')

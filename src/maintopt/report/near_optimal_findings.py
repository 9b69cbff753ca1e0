"""Sentences on how freely the intervals may be chosen."""

import math
from collections.abc import Iterator

from maintopt.plan import allowed
from maintopt.report.figures import Units, number, percent
from maintopt.results.result import Result
from maintopt.wording import listed

_MOST_NAMED = 3


def restriction(result: Result, units: Units) -> Iterator[str]:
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
                f"Keeping to the allowed intervals{share}: with free intervals, the objective "
                f"would be {units.optimum(free)}."
            )
    assets = result.assets
    if len(idle := assets[assets["interval"].isna() & assets["free_interval"].notna()]):
        more = f" (and {len(idle) - 1:,} more)" if len(idle) > 1 else ""
        yield (
            f'With free intervals, preventive work would pay for "{idle["name"].iloc[0]}"{more}, '
            f"at {units.time(idle['free_interval'].iloc[0])}."
        )


def near_optimal(result: Result, units: Units, beside_table: bool = False) -> Iterator[str]:
    assets = result.assets.assign(is_listed=allowed.restricted(result.plan.table))
    rows = assets[assets["band_low"] != assets["band_high"]]
    rows = rows[rows["action"] == "preventive"]
    within = f"within {percent(result.plan.tolerance)}"
    many = len(rows) > _MOST_NAMED
    if many or (beside_table and len(rows) and "safe_low" not in rows):
        kind = "allowed interval" if rows["is_listed"].any() else "interval"
        what = "objective" if result.robustness else units.minimised
        effect = f"adds at most {percent(result.plan.tolerance)} to its {what}"
        if result.objective is None:
            effect = f"is {within} of its planned one"
        yield f"Any {kind} in an asset's band {effect}."
        if "safe_low" in rows:
            yield (
                "A shared limit binds, so move an interval only between its safe_low and "
                "safe_high (in --json and --out)."
            )
    else:
        for row in rows.to_dict("records"):
            which = "any allowed interval" if row["is_listed"] else "anything"
            sentence = f'For "{row["name"]}", {which} {_range(row, "band", units)} is {within}'
            if "safe_low" in row:
                safe = _range(row, "safe", units)
                sentence += f"; with the rest unchanged, the limits hold only {safe}"
            yield f"{sentence}."
    if many:
        rounded = "The round intervals (round_interval in --json and --out)"
    else:
        pairs = zip(rows["name"], rows["round_interval"], strict=True)
        each = [f'{units.time(interval, 7)} for "{name}"' for name, interval in pairs]
        opening = "Round intervals" if each[1:] else "A round interval"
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

"""The top of the page: what to do, what it costs and saves, and whether the limits hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from maintopt.plan import allowed
from maintopt.problem.problem import OBJECTIVES
from maintopt.report.asset_findings import decisions
from maintopt.report.figures import Units, number, percent
from maintopt.report.findings import findings
from maintopt.report.near_optimal_findings import near_optimal
from maintopt.report.robust_findings import robust_findings
from maintopt.results.result import Result
from maintopt.units import HOURS, time_unit_named
from maintopt.wording import counted, listed

_OWN_LIMITS = ("min_interval", "max_interval", "max_failure_rate")


class Tile(NamedTuple):
    label: str
    value: str
    note: str
    tone: str = ""


@dataclass(frozen=True)
class Decision:
    advice: list[str]
    tiles: list[Tile]
    basis: str
    """The terms in which the tiles are reckoned."""
    key: str
    """What the table's ranges mean."""
    unproven: list[str]
    details: list[str]

    @classmethod
    def of(cls, result: Result) -> Self:
        units = Units.of(result.plan)
        advice, said = list(decisions(result, units)), findings(result)
        unproven = said[:1] if result.status == "feasible" else []
        elsewhere = {
            *advice,
            *unproven,
            *near_optimal(result, units),
            *robust_findings(result, units),
        }
        tiles = [
            _outlay(result, units),
            *_against_today(result, units),
            *_against_failure(result, units),
            _limits(result),
        ]
        details = [sentence for sentence in said if sentence not in elsewhere]
        key = " ".join(_key(result))
        return cls(advice, tiles, _basis(result, units), key, unproven, details)


def title(result: Result) -> str:
    if result.plan.title:
        return result.plan.title
    return result.plan.sources[0].name if result.plan.sources else "Maintenance intervals"


def _year(units: Units) -> float | None:
    """A year in the plan's unit of time, if that is a length of time."""
    hours = HOURS.get(time_unit_named(units.time_unit) or "")
    return HOURS["years"] / hours if hours else None


def _amount(value: float, units: Units) -> tuple[str, str]:
    """A cost or downtime, or a difference of them, as a figure and its unit."""
    if units.minimised == "downtime":
        return percent(value), "of the time"
    year = _year(units)
    value, unit = (value * year, "a year") if year else (value, units.per)
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if size <= value < 1000 * size:
            return f"{number(value / size, 3)} {word}", unit
    return number(value), unit


def _outlay(result: Result, units: Units) -> Tile:
    value = getattr(result, OBJECTIVES[units.minimised])
    if value is None:
        return Tile("Failures", *_amount(result.failure_rate or 0.0, units))
    figure, unit = _amount(value, units)
    if units.minimised == "downtime":
        summed = ", summed over the units" if _units_in(result) > 1 else ""
        return Tile("Downtime", figure, unit + summed)
    own = f", or {units.rate(value)}" if _year(units) not in (None, 1) else ""
    return Tile("Cost", figure, unit + own)


def _units_in(result: Result) -> float:
    return float(np.nan_to_num(result.plan.table["count"], nan=1.0).sum())


def _saving(against: str, before: float, after: float, scope: str, units: Units) -> Tile:
    label = f"Against {against}"
    if math.isinf(before):
        note = f"The {units.minimised} would otherwise grow without end{scope}"
        return Tile(label, "Far better", note, "good")
    if abs(before - after) <= 1e-6 * before:
        return Tile(label, "No change", f"The same {units.minimised}{scope}")
    figure, note = _amount(abs(before - after), units)
    if before > 0 and units.minimised == "downtime":
        figure = percent(abs(1 - after / before))
        note = f"of the downtime, from {percent(before)} to {percent(after)}"
    elif before > 0:
        note += f" ({percent(abs(1 - after / before))})"
    if after < before:
        return Tile(label, f"Saves {figure}", note + scope, "good")
    return Tile(label, f"Adds {figure}", note + scope)


def _scope(some: int, result: Result) -> str:
    every = len(result.assets)
    return f", for {some:,} of {counted(every, 'asset')}" if some < every else ""


def _against_today(result: Result, units: Units) -> Iterator[Tile]:
    if saving := result.saving:
        scope = _scope(saving.assets, result)
        scope += ". Today's intervals break a limit." if saving.broken_limits else ""
        yield _saving("today", saving.current, saving.planned, scope, units)


def _against_failure(result: Result, units: Units) -> Iterator[Tile]:
    idle = result.assets["without_prevention"]
    planned = result.assets[OBJECTIVES[units.minimised]]
    # One asset whose failures would grow without end must not hide the saving on the others.
    if not (compared := np.isfinite(idle)).any():
        compared = idle.notna()
    if compared.any():
        before, after = float(idle[compared].sum()), float(planned[compared].sum())
        scope = _scope(int(compared.sum()), result)
        yield _saving("running to failure", before, after, scope, units)


def _limits(result: Result) -> Tile:
    names = [limit.name for limit in result.limits]
    names += ["the assets' own bounds"] * any(
        key in result.plan.table.numbers for key in _OWN_LIMITS
    )
    if not names:
        return Tile("Limits", "None set", "No target, budget or bound applies")
    robustness = result.robustness
    if robustness and (weak := [x.limit for x in robustness.whole_range if not x.holds]):
        note = f"They hold in the scenarios, but {listed(weak, 'and')} can break between them"
        return Tile("Limits", "At risk", note, "bad")
    where = ", in every scenario" if robustness else ""
    return Tile("Limits", "All hold", listed(names, "and").capitalize() + where, "good")


def _basis(result: Result, units: Units) -> str:
    said = ["Figures are long-run averages"]
    said += [", at the stated inputs." if result.robustness else "."]
    if units.minimised == "cost" and (year := _year(units)) not in (None, 1):
        said += [f" A year is taken as {units.time(year or 0.0)} of use."]
    if np.isinf(idle := result.assets["without_prevention"]).any() and np.isfinite(idle).any():
        said += [
            f" Running to failure leaves out {counted(int(np.isinf(idle).sum()), 'asset')} whose "
            f"{units.minimised} would then grow without end."
        ]
    if not result.saving and result.objective is not None:
        said += [" Today's intervals were not given, so there is no comparison with them."]
    return "".join(said)


def _key(result: Result) -> Iterator[str]:
    assets, plan = result.assets, result.plan
    if assets["interval"].isna().all():
        return
    if (assets["round_interval"] - assets["interval"]).abs().max() > 0:
        effects = ["keep every limit"] if result.limits else ["stay in their ranges"]
        if result.rounding:
            loss = result.rounding.loss
            effects.append(f"add {'next to nothing' if loss < 1e-5 else percent(loss, 2)}")
        yield f"The rounded intervals {listed(effects, 'and')}."
    kind = "allowed interval" if allowed.KEY in plan.table.texts else "interval"
    within = percent(plan.tolerance)
    effect = f"adds at most {within} to that asset's {plan.objective}"
    if result.objective is None:
        effect = "is nearly as long as the limits allow"
    elif result.robustness:
        effect += ", as this plan judges it under the noise"
    yield f'Any {kind} under "Within {within}" {effect}.'
    if "safe_low" in assets:
        yield "To keep the limits, move only one interval, and only within its safe range."
    elif result.limits:
        yield "Such a move can still break a limit."

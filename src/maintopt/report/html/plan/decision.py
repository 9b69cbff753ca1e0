"""The top of the page: what to do, what it costs and saves, and whether the limits hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from maintopt.plan.programme import OBJECTIVES
from maintopt.plan.units import HOURS, time_unit_named
from maintopt.plan.wording import listed
from maintopt.report.asset_findings import FEW, decisions
from maintopt.report.figures import Units, counted, number, percent
from maintopt.report.findings import findings
from maintopt.report.latitude_findings import latitude
from maintopt.report.robust_findings import robust_findings
from maintopt.solving.result import Result

_OWN_LIMITS = ("min_interval", "max_interval", "max_failure_rate")


class Tile(NamedTuple):
    label: str
    value: str
    note: str
    tone: str = ""


@dataclass(frozen=True)
class Decision:
    advice: str
    tiles: list[Tile]
    basis: str
    """The terms in which the tiles are reckoned."""
    unproven: list[str]
    details: list[str]

    @classmethod
    def of(cls, result: Result) -> Self:
        units = Units.of(result.plan)
        advice, said = list(decisions(result, units)), findings(result)
        unproven = said[:1] if result.status == "feasible" else []
        elsewhere = {*advice, *unproven, *robust_findings(result, units)}
        if (result.assets["action"] == "preventive").sum() > FEW:
            # For many assets, these sentences name the columns of a file.
            elsewhere |= set(latitude(result, units))
            said += _latitude(result)
        tiles = [
            _outlay(result, units),
            *_against_today(result, units),
            *_against_failure(result, units),
            _limits(result),
        ]
        details = [sentence for sentence in said if sentence not in elsewhere]
        return cls(" ".join(advice), tiles, _basis(result, units), unproven, details)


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
    return (
        (number(value * year), "a year") if (year := _year(units)) else (number(value), units.per)
    )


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
    if math.isinf(before):
        note = f"{units.minimised.capitalize()} would grow without end{scope}"
        return Tile(f"Saving against {against}", "No limit", note, "good")
    if abs(before - after) <= 1e-6 * before:
        return Tile(f"Saving against {against}", "None", f"The same {units.minimised}{scope}")
    figure, unit = _amount(abs(before - after), units)
    share = f", {percent(abs(1 - after / before))}" if before > 0 else ""
    if after < before:
        return Tile(f"Saving against {against}", figure, f"{unit}{share} less{scope}", "good")
    note = f"{unit}{share and f'{share} more'}{scope}"
    return Tile(f"Extra {units.minimised} against {against}", figure, note)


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
    names += ["each asset's own"] * any(key in result.plan.table.numbers for key in _OWN_LIMITS)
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
    if not result.saving and result.objective is not None:
        said += [" Today's intervals were not given, so there is no comparison with them."]
    return "".join(said)


def _latitude(result: Result) -> Iterator[str]:
    assets = result.assets
    if "safe_low" in assets:
        yield (
            "A shared limit binds. Move only one interval at a time, and only within its safe "
            "range."
        )
    if result.rounding and (assets["round_interval"] - assets["interval"]).abs().max() > 0:
        loss = result.rounding.loss
        price = "next to nothing" if loss < 1e-5 else percent(loss, 2)
        keep = "keep every limit, and " if result.limits else ""
        yield f"The round intervals {keep}add {price}."

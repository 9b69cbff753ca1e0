"""What a result means, in plain sentences. They hold users' text as given: escape it to show it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from maintopt.plan.recorded import RecordedLife
from maintopt.report.asset_findings import bounds, decisions, due, repairs
from maintopt.report.figures import Units, number, percent, probability, small_step, stated
from maintopt.report.near_optimal_findings import near_optimal, restriction
from maintopt.report.robust_findings import aim, noise_findings, robust_findings
from maintopt.results.result import LimitReport, Result, Saving
from maintopt.wording import counted, listed

_MOST_FITS = 5
_CHECKS = {
    "exact": "exact curves",
    "direct": "direct method",
    "ipopt": "IPOPT",
    "three_level_grid": "three-level search",
}
_METHODS = {
    "ipopt": "IPOPT",
    "highs": "HiGHS",
    "direct": "the direct method",
    "grid": "the three-level grid search",
}


def verdict(result: Result) -> str:
    """The status and the objective, in one sentence."""
    if result.status == "infeasible":
        noise = (
            f" under the noise (design {result.plan.robust.design})"
            if result.noise_diagnosis
            else ""
        )
        return f"Infeasible: no choice of intervals meets the limits{noise}."
    units = Units.of(result.plan)
    opening = f"{result.status.capitalize()}, by {_METHODS[result.method]}"
    if result.objective is None:
        return f"{opening}: with no costs given, the intervals are as long as the limits allow."
    least = "least " if result.status == "optimal" else ""
    return f"{opening}: the {least}{aim(result.plan)} is {units.optimum(result.objective)}."


def findings(result: Result, *, beside_table: bool = False) -> list[str]:
    """A sentence or two for each finding. Those that concern many assets are summarised.

    `beside_table` leaves out what a table of every asset's interval and band shows.
    """
    if result.status == "infeasible":
        noise = result.noise_diagnosis
        return [
            *(shortfall.message for shortfall in result.diagnosis),
            *(noise_findings(noise, result.diagnosis[0].limit) if noise else ()),
        ]
    units = Units.of(result.plan)
    return [
        *_gap(result),
        *decisions(result, units, beside_table),
        *restriction(result, units),
        *near_optimal(result, units, beside_table),
        *_fits(result),
        *robust_findings(result, units),
        *_worth(result, units),
        *(_limit(limit, result, units) for limit in result.limits),
        *bounds(result, units),
        *repairs(result, units),
        *(_saving(result.saving, len(result.assets), units) if result.saving else ()),
        *due(result, units),
    ]


def cross_checks(result: Result) -> list[str]:
    """One sentence for those that passed, and one for each that did not."""
    said = [
        f"A cross-check FAILED, with a relative difference of {number(c.difference, 2)}. {c.detail}"
        for c in result.checks
        if not c.passed
    ]
    if passed := [check for check in result.checks if check.passed]:
        names = dict.fromkeys(
            _CHECKS.get(check.against, check.against.replace("_", " "))
            + (" (sample)" if "sample" in check.detail else "")
            for check in passed
        )
        largest = number(max(abs(check.difference) for check in passed), 1)
        said.append(
            f"Cross-checks passed: {', '.join(names)}. Largest relative difference: {largest}."
        )
    return said


def _gap(result: Result) -> Iterator[str]:
    if result.status == "feasible":
        opening = "This plan meets the limits, but is not shown to be the best"
        if result.gap is None or not result.gap < 1:
            yield f"{opening}."
        else:
            yield f"{opening}: another could save at most {percent(result.gap, 2)}."


def _fits(result: Result) -> Iterator[str]:
    if len(fits := result.plan.fits) > _MOST_FITS:
        yield f"{len(fits):,} life laws were fitted to records. They are listed in --json."
        return
    for life in fits:
        more = f" and {len(life.assets) - 1:,} more" if life.assets[1:] else ""
        values = (f"{key} {number(value)}" for key, value in life.fit.parameters.items())
        yield (
            f'The life of "{life.assets[0]}"{more} is {life.fit.law} with {listed(values, "and")}, '
            f"fitted to {counted(int(life.lives.failures), 'failure')} and "
            f"{counted(int(life.lives.suspensions), 'suspension')} in {_records(life)}."
        )


def _records(life: RecordedLife) -> str:
    """Without its folder, which means nothing to whoever is handed the report."""
    return replace(life, file=PurePath(life.file).name).source


def _worth(result: Result, units: Units) -> Iterator[str]:
    idle = float(result.assets["without_prevention"].sum(skipna=False))
    if math.isfinite(idle) and (result.assets["action"] == "preventive").any():
        without = f"With no preventive work, the {units.minimised} would be {units.objective(idle)}"
        if result.robustness:
            yield f"{without} at the stated inputs."
            return
        barred = result.status == "optimal" and idle < (result.objective or 0.0)
        yield f"{without}{', but a bound or limit rules that out' if barred else ''}."


def _limit(limit: LimitReport, result: Result, units: Units) -> str:
    target, slack = stated(limit.target), number(limit.slack, 3)
    step = small_step(1 - limit.target if limit.name == "reliability" else limit.target)
    if limit.name == "reliability":
        mission = units.time(result.plan.limits.mission_time or 0.0, 12)
        subject = f"The reliability target of {target} over {mission}"
        value, each = probability(limit.value), f"each {number(step)} of reliability"
    elif limit.name == "downtime":
        subject = f"The downtime limit of {percent(limit.target, 12)}"
        value, slack = percent(limit.value, 4), percent(limit.slack)
        each = f"each {percent(step)} taken off it"
    else:
        subject = f"The budget of {target} {units.per}"
        value, each = number(limit.value), f"each {number(step)} taken off it"
    if not limit.binding:
        where = " in the worst scenario" if result.robustness else ""
        return f"{subject} is met at {value}{where}, with {slack} to spare."
    if limit.price is None or result.objective is None:
        return f"{subject} binds."
    return f"{subject} binds: {each} costs {units.price(limit.price * step)}."


def _saving(saving: Saving, assets: int, units: Units) -> Iterator[str]:
    today = "today's intervals"
    if saving.assets < assets:
        today += f" (known for {counted(saving.assets, 'asset')})"
    if math.isinf(saving.current):
        yield f"At {today}, the {units.minimised} is unbounded."
    elif abs(saving.saving) <= 1e-6 * saving.current:
        yield f"The plan has the same {units.minimised} as {today}."
    else:
        change = units.change(abs(saving.saving), 4)
        effect = f"saves {change}" if saving.saving > 0 else f"costs an extra {change}"
        share = f", or {percent(abs(saving.share))}" if saving.share else ""
        yield f"Against {today}, the plan {effect}{share}."
    if broken := saving.broken_limits:
        limits = "limits" if broken[1:] else "limit"
        yield f"Today's intervals break the {listed(broken, 'and')} {limits}."

"""What a result means as a whole, in plain sentences."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from maintopt.plan.recorded import FittedLife
from maintopt.plan.records import RecordedLife
from maintopt.report import actions
from maintopt.report.answers.inputs import input_notes_and_warnings, typical_unit
from maintopt.report.answers.solve import assets, decision, noise, strategies
from maintopt.report.decisions import Decisions
from maintopt.report.description import (
    PAGE,
    TERMINAL,
    TERMINAL_ROWS,
    WORKBOOK,
    Description,
    Findings,
    Medium,
    Verdict,
)
from maintopt.report.formatting import (
    Units,
    minimised_quantity,
    number,
    percent,
    probability,
    small_step,
    stated,
)
from maintopt.results.result import LimitReport, Result
from maintopt.wording import counted, first_few, listed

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
        where = f" in every scenario of the {result.plan.robust.design} design"
        where = where if result.noise_diagnosis else ""
        return f"Infeasible: no choice of intervals meets the limits{where}."
    units = Units.of(result.plan)
    opening = f"{result.status.capitalize()}, by {_METHODS[result.method]}"
    if result.objective is None:
        return f"{opening}: with no costs given, the intervals are as long as the limits allow."
    least = "least " if result.status == "optimal" else ""
    quantity = minimised_quantity(result.plan)
    said = f"{opening}: the {least}{quantity} is {units.optimum(result.objective)}"
    if units.year not in (None, 1) and units.of_statistic == units.costs:
        said += f" ({units.plan_cost(result.objective)})"
    return f"{said}."


def findings(found: Decisions) -> Iterator[Findings]:
    """What a feasible result means. Findings that concern many assets are summarised.

    A page says some of these in its opening or beside a chart instead.
    """
    result, units = found.result, found.units
    # A terminal that lists every asset need not repeat the intervals and bands in sentences.
    tabulated = TERMINAL if len(result.assets) <= TERMINAL_ROWS else Medium(0)
    yield Findings(decision.summary(found), media=WORKBOOK)
    yield Findings(decision.overdue(found, whole=True), media=WORKBOOK)
    yield Findings(optimality_gap(result), media=~PAGE)
    yield Findings(decision.advice(found, beside_table=True), media=tabulated)
    yield Findings(decision.advice(found), media=~(PAGE | tabulated))
    yield Findings(decision.on_keeping(found))
    yield Findings(assets.allowed_intervals(result, units))
    yield Findings(assets.near_optimal(result, units, beside_table=True), media=tabulated)
    yield Findings(assets.near_optimal(result, units), media=~(PAGE | tabulated))
    yield Findings(_fits(result))
    yield Findings(noise.findings(result, units), media=~PAGE)
    yield Findings(_without_prevention(result, units))
    yield Findings(_limit(limit, result, units) for limit in result.limits)
    yield Findings(assets.bounds(result, units))
    yield Findings(assets.policy_details(result, units))
    yield Findings(strategies.caveats(result))
    yield Findings(decision.coming(found), media=~tabulated)


def why_infeasible(result: Result) -> Iterator[str]:
    yield from (shortfall.message for shortfall in result.diagnosis)
    if result.noise_diagnosis:
        units = Units.of(result.plan)
        yield from noise.diagnosis(result.noise_diagnosis, result.diagnosis[0].limit, units)


def nothing_to_follow(result: Result) -> Description:
    """All that a forecast or a simulation can say of an infeasible result."""
    yield Verdict(verdict(result), "infeasible")
    yield Findings(why_infeasible(result))
    yield from input_notes_and_warnings(result.plan)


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


def optimality_gap(result: Result) -> Iterator[str]:
    if result.status == "feasible":
        opening = "These intervals meet the limits, but are not proven to be the best"
        if result.gap is None or not result.gap < 1:
            yield f"{opening}."
        else:
            yield f"{opening}: others could save at most {percent(result.gap, 2)}."


def _fits(result: Result) -> Iterator[str]:
    readings = {(PurePath(life.file).name, life.notes[:1]): None for life in result.plan.fits}
    for file, notes in list(readings)[:_MOST_FITS]:
        yield from (f"{file or 'The records'}: {note}" for note in notes)
    if len(fits := result.plan.fits) > _MOST_FITS:
        yield f"{len(fits):,} life laws were fitted to records. The JSON result lists them."
        repairs = Counter(life.repair for life in fits if isinstance(life, FittedLife))
        if set(repairs) - {"perfect"}:
            counts = (f"{repair} for {count:,}" for repair, count in repairs.items())
            yield f"Repairs were read as {listed(counts, 'and')}."
        return
    for life in fits:
        assets = first_few(life.assets, 1, '"{}"'.format)
        values = (f"{key} {number(value)}" for key, value in life.fit.parameters.items())
        yield (
            f"The life of {assets} is {life.fit.law} with {listed(values, 'and')}, "
            f"fitted to {counted(int(life.lives.failures), 'failure')} and "
            f"{counted(int(life.lives.suspensions), 'suspension')} in {_records(life)}."
            + "".join(f" {sentence}" for sentence in _model(life))
        )


def _model(life: RecordedLife) -> Iterator[str]:
    """What was fitted, if it is more than one life that every repair renews."""
    if not isinstance(life, FittedLife):
        return
    if life.repair != "perfect":
        effect = "renews the unit"
        if life.restoration is not None:
            effect = f"takes back {percent(life.restoration)} of it"
        yield (
            f"Repairs were read as {life.repair}: a failure leaves the age as it was, and a "
            f"preventive order {effect}."
        )
    if life.shape_range:
        yield "The shape was held between {:g} and {:g}.".format(*life.shape_range)
    if life.regression:
        typical = typical_unit(life.regression)
        effects = [
            f"{number(math.exp(beta))} for {name} {value}"
            if value
            else f"exp({number(beta)} × the rise in {name})"
            for name, own in life.regression.coefficients.items()
            for value, beta in (own if isinstance(own, dict) else {"": own}).items()
            if beta
        ]
        yield (
            f"That is at {typical}. Each asset's own life is multiplied by "
            f"{first_few(effects or ['1'], _MOST_FITS)}."
        )


def _records(life: RecordedLife) -> str:
    """Their source without its folder, which means nothing to whoever is handed the report."""
    return replace(life, file=PurePath(life.file).name).source


def _without_prevention(result: Result, units: Units) -> Iterator[str]:
    if result.plan.groups:
        # The members' own figures leave out what their group would lose.
        return
    unmaintained = float(result.assets["without_prevention"].sum(skipna=False))
    if math.isfinite(unmaintained) and (result.assets["action"] == "preventive").any():
        amount = units.objective(unmaintained)
        work = "work or checks" if actions.checked(result.plan.table).any() else "work"
        without = f"With no preventive {work}, the {units.minimised} would be {amount}"
        if result.robustness:
            yield f"{without} at the stated inputs."
            return
        barred = result.status == "optimal" and unmaintained < (result.objective or 0.0)
        yield f"{without}{', but a bound or limit rules that out' if barred else ''}."


def _limit(limit: LimitReport, result: Result, units: Units) -> str:
    target, slack = stated(limit.target), number(limit.slack, 3)
    step = small_step(1 - limit.target if limit.name == "reliability" else limit.target)
    if limit.name == "reliability":
        mission = units.time(result.plan.limits.mission_time or 0.0, 12)
        subject = f"The reliability target of {target} over {mission}"
        value, each = probability(limit.value), f"each further {number(step)} of reliability"
    elif limit.name == "downtime":
        subject = f"The downtime limit of {percent(limit.target, 12)}"
        if units.year not in (None, 1):
            subject += f" ({units.time(limit.target * (units.year or 0.0), 3)} a year)"
        value, slack = percent(limit.value, 4), percent(limit.slack)
        each = f"lowering it by {percent(step)}"
    else:
        scale = units.costs[1]
        step = small_step(limit.target * scale) / scale
        subject = f"The budget of {units.cost(limit.target, 12)}"
        value, slack = units.cost(limit.value), units.cost(limit.slack, 3)
        each = f"lowering it by {units.cost(step)}"
    if not limit.binding:
        where = " in the worst scenario" if result.robustness else ""
        return f"{subject} is met at {value}{where}, with {slack} to spare."
    if limit.price is None or result.objective is None:
        return f"{subject} is only just met."
    return f"{subject} is only just met, and {each} would cost {units.price(limit.price * step)}."

"""What the noise does to an answer.

If the plan is feasible, the robust intervals are compared with the nominal ones, which ignore the
noise. If it is not, the diagnosis says at which levels a limit fails, how much of the noise could
be borne, and which input is most worth measuring.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from maintopt.lifetime import LAWS
from maintopt.numerics import Flags, Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.noise.factors import Design
from maintopt.plan.noise.keys import FITTED_DESIGNS
from maintopt.plan.table import AssetTable
from maintopt.problem.fleet import HUGE, Fleet, rate_of
from maintopt.problem.problem import Problem
from maintopt.results.limits import as_stated, diagnose, in_words
from maintopt.results.result import NoiseDiagnosis, PlanFigures, RangeCheck, Robustness, Shortfall
from maintopt.solvers.robust.box import Box, Height
from maintopt.solvers.robust.robust_problem import RobustProblem
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import Solution

_MOST_FACTORS = 60
"""Beyond this many, a scenario's levels are not listed."""
_BROKEN = 1 + 1e-7
"""A limit counts as broken above this multiple of its ceiling."""
_UNORDERED_DESIGNS = ("table", *FITTED_DESIGNS)
"""These give scenarios with no range from low to high between them."""


class ScenarioTotals(NamedTuple):
    totals: Floats
    """By quantity and scenario."""
    broken: Flags
    """By scenario, whether an asset is outside its own bounds."""

    def plus(self, other: Self) -> Self:
        """With those of some other assets."""
        return type(self)(self.totals + other.totals, self.broken | other.broken)


@ignore_float_errors()
def scenario_totals(problem: Problem, intervals_of: dict[str, Floats]) -> dict[str, ScenarioTotals]:
    """For each set of intervals. Each of the problem's cells must be a single case."""
    found, bounds = {}, None
    for which, chosen in intervals_of.items():
        broken = np.zeros(len(problem.scenarios.weight), bool)
        # An asset's bounds are the tightest of its cases', so they mostly settle it.
        if ((chosen > problem.high * _BROKEN) | (chosen * _BROKEN < problem.low)).any():
            low, high = bounds = bounds or problem.cells.fleet.bounds(problem.scenarios.cases)
            of_case = chosen[problem.owner]
            broken = problem.totals((of_case > high * _BROKEN) | (of_case * _BROKEN < low)) > 0
        found[which] = ScenarioTotals(problem.totals(problem.values(chosen)), broken)
    return found


def nominal_optimum(nominal: Problem) -> Solution | None:
    """It is kept, since a plan in chunks starts from it too."""
    if "optimum" not in nominal.cache:
        nominal.cache["optimum"] = global_optimum(nominal)
    found: Solution | None = nominal.cache["optimum"]
    return found


@ignore_float_errors()
def compare_with_nominal(
    plan: Plan,
    nominal: Problem,
    interval: Floats,
    solved: Problem,
    known: dict[str, ScenarioTotals] | None = None,
) -> tuple[Robustness, Floats]:
    """The comparison, and the nominal intervals (NaN if there are none within the limits).

    No case is evaluated if the `scenario_totals` of both are `known`.
    """
    robust = replace(RobustProblem.of(plan), statistic="mean")
    box, design = robust.box, robust.design
    intervals_of = {"robust": interval}
    if nominal_solution := nominal_optimum(nominal):
        intervals_of["nominal"] = nominal_solution.interval
    names = list(design.names) or [str(number) for number in range(1, len(design.weight) + 1)]
    if robust.whole_box:
        worst = _worst_points(plan, robust, intervals_of)
        names, weight = [*names, *worst], np.append(design.weight, np.zeros(len(worst)))
        design = Design(np.vstack([design.positions, *worst.values()]), weight)
    weight = design.weight
    if known is None:
        # These have other cells than the design's, or other values in them.
        if robust.whole_box or plan.robust.statistic in ("asset_mse", "regret"):
            solved = robust.problem(robust.points(design.positions, weight))
        known = scenario_totals(solved, intervals_of)

    table = {"scenario": names, "weight": weight}
    table |= _levels(box, design.positions) if len(box.factors) <= _MOST_FACTORS else {}
    figures = {}
    for which, chosen in intervals_of.items():
        totals, broken = known[which]
        found = {robust.objective: np.where(totals[0] >= HUGE, np.inf, totals[0])}
        for limit, total in zip(robust.limits, totals[1:], strict=True):
            found[limit.quantity if limit.name == "budget" else limit.name] = as_stated(
                plan, limit, total
            )
            broken = broken | (total > limit.ceiling * _BROKEN)
        prefix = "nominal_" * (which == "nominal")
        table |= {prefix + name: column for name, column in (found | {"broken": broken}).items()}
        figures[which] = PlanFigures(
            at_nominal=float(nominal.values(chosen)[0].sum()),
            mean=float(weight @ totals[0]),
            worst=float(found[robust.objective].max()),
            worst_reliability=float(found["reliability"].min()) if "reliability" in found else None,
            broken_in=tuple(names[scenario] for scenario in np.flatnonzero(broken)),
        )
    least = figures["nominal"].at_nominal if nominal_solution else None
    checked = not robust.whole_box and plan.robust.design not in _UNORDERED_DESIGNS
    robustness = Robustness(
        plan.robust.statistic,
        plan.robust.design,
        figures["robust"],
        figures.get("nominal"),
        figures["robust"].at_nominal / least - 1 if least else None,
        pd.DataFrame(table),
        _factor_effects(plan, robust, interval),
        _range_checks(plan, robust, interval) if checked else (),
    )
    return robustness, intervals_of.get("nominal", np.full(len(interval), np.nan))


def _levels(box: Box, positions: Floats) -> dict[str, Floats]:
    """Each moved parameter at these positions; nothing if there are too many to read."""
    if len(box.factors) > _MOST_FACTORS:
        return {}
    values = np.moveaxis(box.factors.values(box.table, positions), -1, 0)
    return {
        name: np.array(list(LAWS))[value.astype(int)] if name.split(".")[-1] == "law" else value
        for name, value in zip(box.factors.use_names(box.table), values, strict=True)
    }


def _moved_levels(box: Box, positions: Floats) -> dict[str, float | str]:
    """The `_levels` of one point, without the factors that it leaves as stated."""
    found, positions = _levels(box, positions).items(), positions[box.factors.uses[0]]
    return {name: v.item() for (name, v), at in zip(found, positions, strict=False) if at == at}


def _worst_points(
    plan: Plan, robust: RobustProblem, intervals_of: dict[str, Floats]
) -> dict[str, Floats]:
    """The worst point of the box for the objective and each limit, for each set of intervals."""
    box, points = robust.box, {}
    quantities = {plan.objective: robust.objective} | {x.name: x.quantity for x in robust.limits}
    for which, interval in intervals_of.items():
        for name, quantity in quantities.items():
            point, _ = box.worst_rate(quantity, interval)
            points[f"worst {name} ({which})"] = box.factors.positions(point)
    if "max_failure_rate" in plan.table.numbers:
        points["worst hazard"] = box.factors.positions(box.tightest()[1])
    return points


def worst_total(robust: RobustProblem, quantity: str, interval: Floats) -> tuple[Floats, float]:
    """The point of the box at which a quantity is highest, and the plan's total there."""
    point, rates = robust.box.worst_rate(quantity, interval)
    return point, robust.total_at(point, quantity, interval) if robust.groups else rates.sum()


def _range_checks(plan: Plan, robust: RobustProblem, interval: Floats) -> tuple[RangeCheck, ...]:
    """Each limit at the worst point of the box, which a sampled design need not contain."""
    box, checks = robust.box, []
    advice = 'Use design = "box" to be safe over the whole range.'
    for limit in robust.limits:
        point, total = worst_total(robust, limit.quantity, interval)
        worst = float(as_stated(plan, limit, total))
        target, reached = in_words(plan, limit.name, worst)
        holds = bool(total <= limit.ceiling * _BROKEN)
        message = (
            f"The {limit.name} limit of {target} holds in the scenarios of "
            f"{plan.robust.design}, but between the same low and high levels it can reach "
            f"{reached}. {advice}"
        )
        at = _moved_levels(box, box.factors.positions(point))
        checks.append(RangeCheck(limit.name, holds, worst, at, "" if holds else message))
    if "max_failure_rate" in plan.table.numbers:
        cases = box.factors.cases(box.table, np.arange(len(interval)), box.tightest()[1])
        over = interval > Fleet.of(cases).longest_within(cases["max_failure_rate"]) * _BROKEN
        message = (
            f'The max_failure_rate of "{plan.table.names[over.argmax()]}" holds in the scenarios '
            f"of {plan.robust.design}, but not everywhere between low and high. {advice}"
        )
        checks.append(
            RangeCheck("max_failure_rate", not over.any(), None, {}, message * over.any().item())
        )
    return tuple(checks)


def _factor_effects(plan: Plan, robust: RobustProblem, interval: Floats) -> pd.DataFrame:
    """One-at-a-time sensitivity: each factor's swing of the objective and the failure rate."""
    table, factors = robust.box.table, robust.box.factors
    steps = np.arange(factors.sizes.max())[:, None]
    quantities = (robust.objective, "failure_rate")
    totals = np.zeros((len(quantities), len(steps), len(factors)))
    for parameter, factor in enumerate(factors.factor):
        # The parameters that one factor moves, such as a refitted shape and scale, go together.
        first = (factors.factor == factor).argmax(axis=0) == parameter
        if not len(moved := np.flatnonzero((factor >= 0) & first)):
            continue
        assets = np.tile(moved, len(steps))
        coordinates = np.full((len(factors.parameters), len(assets)), np.nan)
        together = factors.factor[:, assets] == factor[assets]
        position = np.minimum(steps, factors.sizes[factor[moved]] - 1).ravel()
        cases = factors.cases(table, assets, np.where(together, position, coordinates))
        places = (np.repeat(steps, len(moved)), factor[assets])
        for total, quantity in zip(totals, quantities, strict=True):
            np.add.at(total, places, rate_of(cases, quantity, interval[assets]))
    # A group's rates are no sum over its members.
    members = [row for group in robust.groups for row in group.members]
    for factor, step in product(set(factors.factor[:, members].ravel()) - {-1}, steps.ravel()):
        alone = np.where(
            np.arange(len(factors)) == factor, min(step, factors.sizes[factor] - 1), np.nan
        )
        totals[:, step, factor] = [
            robust.total_at(factors.coordinates(alone), q, interval) for q in quantities
        ]
    swing = np.ptp(totals, axis=1)
    frame = pd.DataFrame(
        {
            "factor": factors.names(table),
            "effect": swing[0],
            "share": swing[0] / (swing[0].sum() or 1.0),
            "effect_on_failure_rate": swing[1],
        }
    )
    return frame.sort_values("effect", ascending=False, kind="stable", ignore_index=True)


@ignore_float_errors()
def diagnose_noise(plan: Plan, problem: Problem) -> tuple[tuple[Shortfall, ...], NoiseDiagnosis]:
    """The limits that cannot be met, and how the noise contributes to the first of them."""
    robust = RobustProblem.of(plan)
    box, factors = robust.box, robust.box.factors
    best_for = cache(lambda limit, kept: robust.best_for(limit, kept).answer)
    shortfalls = diagnose(plan, problem, best_for)
    first, positions = shortfalls[0], robust.design.positions
    limit = next((limit for limit in robust.limits if limit.name == first.limit), None)
    if limit is None:
        asset = int((problem.low > problem.high).argmax())
        height = _own_limit_violation(asset, problem.low[asset])
        worst = box.tightest()[1] if robust.whole_box else None
    else:
        kept = tuple(other for other in robust.limits if other.name in first.together_with)
        best = best_for(limit, kept)
        assert best is not None
        height = _rate(limit.quantity, best.interval)
        worst = box.worst_rate(limit.quantity, best.interval)[0] if robust.whole_box else None
    if worst is not None:
        positions = factors.positions(worst)[None]

    totals, without = _totals_without_each(robust, positions, height)
    point = positions[totals.argmax()]
    matters = np.abs(without[totals.argmax()] - totals.max()) > 1e-9 * abs(totals.max())
    remaining = without.max(axis=0)
    helps = remaining.min() < totals.max() - 1e-9 * abs(totals.max()) and not robust.groups
    return shortfalls, NoiseDiagnosis(
        levels=_moved_levels(box, np.where(matters, point, np.nan)),
        bearable_share=robust.bearable_share(),
        measure=factors.names(box.table)[remaining.argmin()] if helps else None,
        best_if_measured=float(as_stated(plan, limit, remaining.min()))
        if limit and helps
        else None,
    )


def _rate(quantity: str, interval: Floats) -> Height:
    return lambda cases, assets: rate_of(cases, quantity, interval[assets])


def _own_limit_violation(asset: int, shortest: float) -> Height:
    """One asset's hazard at its shortest interval over its cap or, with no cap, low over high."""

    def height(cases: AssetTable, assets: Ints) -> Floats:
        fleet, ages = Fleet.of(cases), np.full(len(assets), shortest)
        peak = fleet.peak_hazard(ages) / cases["max_failure_rate"]
        crossing = np.divide(*fleet.bounds(cases))
        return (assets == asset) * np.minimum(np.where(np.isnan(peak), crossing, peak), 1e100)

    return height


def _totals_without_each(
    robust: RobustProblem, positions: Floats, height: Height
) -> tuple[Floats, Floats]:
    """Each scenario's total, and by scenario and factor what it is with that factor as stated."""
    table, factors = robust.box.table, robust.box.factors
    layout = robust.points(positions, np.zeros(len(positions)))
    owner, coordinates = layout.owner, layout.coordinates
    heights = height(factors.cases(table, owner, coordinates), owner)
    change = np.zeros((len(factors), len(positions)))
    for parameter, factor in enumerate(factors.factor):
        together = factors.factor[:, owner] == factor[owner]
        stated = factors.cases(table, owner, np.where(together, np.nan, coordinates))
        gain = (together.argmax(axis=0) == parameter) * (height(stated, owner) - heights)
        np.add.at(change, factor[factor >= 0], gain[layout.cell[:, factor >= 0]].T)
    totals = heights[layout.cell].sum(axis=1)
    return totals, totals[:, None] + change.T

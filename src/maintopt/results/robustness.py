"""The robust plan beside the nominal one: scenario by scenario, factor by factor, over the box."""

from dataclasses import replace

import numpy as np
import pandas as pd

from maintopt.lifetime import LAWS
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan
from maintopt.problem.costs import rate_of
from maintopt.problem.fleet import HUGE, Fleet
from maintopt.problem.problem import Problem
from maintopt.results.limits import as_stated, told_apart
from maintopt.results.result import PlanFigures, RangeCheck, Robustness
from maintopt.solvers.global_search.branch_and_price import branch_and_price
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.robust.box import Box
from maintopt.solvers.robust.robust_problem import RobustProblem

_MOST_FACTORS = 60
"""Beyond this many, a scenario's levels are not listed."""
_BROKEN = 1 + 1e-7
_UNORDERED_DESIGNS = ("table", "bootstrap")


@ignore_float_errors()
def compare(plan: Plan, nominal: Problem, interval: Floats) -> tuple[Robustness, Floats]:
    """The comparison, and the nominal plan's intervals (NaN if it is infeasible)."""
    question = replace(RobustProblem.of(plan), statistic="mean")
    box, design = question.box, question.design
    plain = branch_and_price(PricingSubproblem(nominal))
    plans = {"robust": interval} | ({"nominal": plain.interval} if plain else {})
    positions, weight = design.positions, design.weight
    names = list(design.names) or [str(number) for number in range(1, len(weight) + 1)]
    if question.whole_box:
        worst = _worst_points(plan, question, plans)
        positions, names = np.vstack([positions, *worst.values()]), [*names, *worst]
        weight = np.append(weight, np.zeros(len(worst)))
    problem = question.problem(question.points(positions, weight))
    cases = problem.scenarios.cases
    low, high = problem.cells.fleet.bounds(cases)

    table = {"scenario": names, "weight": weight, **levels(box, positions)}
    figures = {}
    for which, chosen in plans.items():
        totals, of_case = problem.totals(problem.values(chosen)), chosen[problem.owner]
        found = {problem.objective: np.where(totals[0] >= HUGE, np.inf, totals[0])}
        broken = problem.totals((of_case > high * _BROKEN) | (of_case * _BROKEN < low)) > 0
        for limit, total in zip(problem.limits, totals[1:], strict=True):
            found[limit.quantity if limit.name == "budget" else limit.name] = as_stated(
                plan, limit, total
            )
            broken |= total > limit.ceiling * _BROKEN
        prefix = "nominal_" * (which == "nominal")
        table |= {prefix + name: column for name, column in (found | {"broken": broken}).items()}
        figures[which] = PlanFigures(
            at_nominal=float(nominal.values(chosen)[0].sum()),
            mean=float(weight @ totals[0]),
            worst=float(found[problem.objective].max()),
            worst_reliability=float(found["reliability"].min()) if "reliability" in found else None,
            broken_in=tuple(names[scenario] for scenario in np.flatnonzero(broken)),
        )
    ours, theirs = figures["robust"], figures.get("nominal")
    checked = not question.whole_box and plan.robust.design not in _UNORDERED_DESIGNS
    robustness = Robustness(
        plan.robust.statistic,
        plan.robust.design,
        ours,
        theirs,
        ours.at_nominal / theirs.at_nominal - 1 if theirs and theirs.at_nominal else None,
        pd.DataFrame(table),
        _effects(plan, question, interval),
        _range_checks(plan, question, interval) if checked else (),
    )
    return robustness, plain.interval if plain else np.full(len(interval), np.nan)


def levels(box: Box, positions: Floats) -> dict[str, Floats]:
    """Each moved parameter at these positions; nothing if there are too many to read."""
    if len(box.factors) > _MOST_FACTORS:
        return {}
    values = np.moveaxis(box.factors.values(box.table, positions), -1, 0)
    return {
        name: np.array(list(LAWS))[value.astype(int)] if name.split(".")[-1] == "law" else value
        for name, value in zip(box.factors.use_names(box.table), values, strict=True)
    }


def moved_levels(box: Box, positions: Floats) -> dict[str, float | str]:
    """The `levels` of one point, without the factors that it leaves as stated."""
    found, positions = levels(box, positions).items(), positions[box.factors.uses[0]]
    return {name: v.item() for (name, v), at in zip(found, positions, strict=False) if at == at}


def _worst_points(
    plan: Plan, question: RobustProblem, plans: dict[str, Floats]
) -> dict[str, Floats]:
    box, points = question.box, {}
    aims = {plan.objective: question.objective} | {x.name: x.quantity for x in question.limits}
    for which, interval in plans.items():
        for name, quantity in aims.items():
            point, _ = box.worst_rate(quantity, interval)
            points[f"worst {name} ({which})"] = box.factors.positions(point)
    if "max_failure_rate" in plan.table.numbers:
        points["worst hazard"] = box.factors.positions(box.tightest()[1])
    return points


def _range_checks(plan: Plan, question: RobustProblem, interval: Floats) -> tuple[RangeCheck, ...]:
    """Each limit at the worst point of the box, which a sampled design need not contain."""
    box, checks = question.box, []
    advice = 'Use design = "box" to be safe over the whole range.'
    for limit in question.limits:
        point, rates = box.worst_rate(limit.quantity, interval)
        target, worst = getattr(plan.limits, limit.name), float(as_stated(plan, limit, rates.sum()))
        holds = bool(rates.sum() <= limit.ceiling * _BROKEN)
        message = (
            f"The {limit.name} limit of {target:.10g} holds in the scenarios of "
            f"{plan.robust.design}, but between the same low and high levels it can reach "
            f"{told_apart(worst, target)}. {advice}"
        )
        at = moved_levels(box, box.factors.positions(point))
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


def _effects(plan: Plan, question: RobustProblem, interval: Floats) -> pd.DataFrame:
    """How far each factor alone swings the objective and the failure rate, largest first."""
    table, factors = question.box.table, question.box.factors
    steps = np.arange(factors.sizes.max())[:, None]
    quantities = (question.objective, "failure_rate")
    totals = np.zeros((len(quantities), len(steps), len(factors)))
    for parameter, factor in enumerate(factors.factor):
        moved = np.flatnonzero(factor >= 0)
        assets = np.tile(moved, len(steps))
        coordinates = np.full((len(factors.parameters), len(assets)), np.nan)
        # The parameters that one factor moves, such as a refitted shape and scale, go together.
        together = factors.factor[:, assets] == factor[assets]
        position = np.minimum(steps, factors.sizes[factor[moved]] - 1).ravel()
        cases = factors.cases(table, assets, np.where(together, position, coordinates))
        first = together.argmax(axis=0) == parameter
        places = (np.repeat(steps, len(moved)), factor[assets])
        for total, quantity in zip(totals, quantities, strict=True):
            np.add.at(total, places, first * rate_of(cases, quantity, interval[assets]))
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

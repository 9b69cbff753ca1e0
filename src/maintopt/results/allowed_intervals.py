"""An answer among allowed intervals: its cross-checks, and what the restriction costs."""

from dataclasses import replace

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.results.columns import as_planned
from maintopt.results.result import Result
from maintopt.solvers import cross_checks
from maintopt.solvers.cross_checks import Check, Sample
from maintopt.solvers.discrete.candidates import within_bounds
from maintopt.solvers.solution import NEGLIGIBLE_SAVING, Solution

_MOST_ENUMERATED = 4e6
"""Combinations × scenarios × assets."""
_TOLERANCE = 3 * NEGLIGIBLE_SAVING


def beside_free(result: Result, problem: Problem, free: Solution) -> Result:
    assets = result.assets.copy(deep=False)
    if "free_interval" in assets:
        assets = assets.rename(columns={"free_interval": "free_interval (input)"})
    place = list(assets.columns).index("interval") + 1
    assets.insert(place, "free_interval", as_planned(result.plan, free.interval))
    objective = None if result.objective is None else problem.statistic.reported(free.value)
    return replace(result, assets=assets, free_objective=objective)


@ignore_float_errors()
def choice_checks(plan: Plan, problem: Problem, answer: Solution, free: Solution) -> list[Check]:
    found = [cross_checks.exact_afresh(Sample.of(problem, answer))]
    below = max(free.bound - answer.value, 0.0) / (free.bound or 1.0)
    detail = "How far the objective is below the lower bound on plans with free intervals."
    found.append(Check.within("free_intervals", below, _TOLERANCE, detail))
    listed = allowed.restricted(plan.table)
    if listed.all():
        lists = allowed.as_matrix(plan.table.texts[allowed.KEY])
        return found + _enumerated(problem, answer, within_bounds(problem, lists))
    assets = np.flatnonzero(~listed)
    prices = answer.prices[:, problem.cells_of(assets)]
    rest = replace(answer, interval=answer.interval[assets], prices=prices)
    return [*found, cross_checks.dense_grid(Sample.of(problem.take(assets), rest))]


def _enumerated(problem: Problem, answer: Solution, choices: Floats) -> list[Check]:
    counts = np.count_nonzero(~np.isnan(choices), axis=0)
    cell = problem.scenarios.cell
    if np.log(counts).sum() + np.log(cell.size) > np.log(_MOST_ENUMERATED):
        return []
    ordered = np.sort(choices, axis=0)
    values = problem.values(np.where(np.isnan(ordered), ordered[0], ordered))
    totals = np.zeros((len(values), 1, len(cell)))
    for asset, count in enumerate(counts):
        own = values[:, :count, cell[:, asset]]
        totals = (totals[:, :, None] + own[:, None]).reshape(len(values), -1, len(cell))
    ceilings = problem.ceilings[:, None] * (1 + LIMIT_TOLERANCE)
    kept = (totals[1:].max(axis=-1) <= ceilings).all(axis=0)
    best = problem.statistic.value(totals[0, kept]).min(initial=np.inf)
    apart = max(answer.bound - best, best - answer.value, 0.0) / (answer.value or 1.0)
    detail = f"The objective, against the best of all {len(kept):,} combinations of intervals."
    return [Check.within("enumeration", apart, _TOLERANCE, detail)]

"""When no plan is safe: where it fails, how much noise is bearable, and what to measure."""

from dataclasses import replace

import numpy as np

from maintopt.numerics import Floats, Ints, ignore_float_errors
from maintopt.plan import Plan
from maintopt.plan.table import AssetTable
from maintopt.problem.costs import rate_of
from maintopt.problem.fleet import Fleet
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.results.limits import as_stated, diagnose
from maintopt.results.result import NoiseDiagnosis, Shortfall
from maintopt.results.robustness import moved_levels
from maintopt.solvers.robust.box import Box, Height
from maintopt.solvers.robust.robust_problem import RobustProblem


@ignore_float_errors()
def diagnose_noise(plan: Plan, problem: Problem) -> tuple[tuple[Shortfall, ...], NoiseDiagnosis]:
    question = RobustProblem.of(plan)
    box, factors = question.box, question.box.factors
    shortfalls = diagnose(plan, problem, lambda limit, kept: question.best_for(limit, kept).answer)
    first, positions = shortfalls[0], question.design.positions
    limit = next((limit for limit in question.limits if limit.name == first.limit), None)
    if limit is None:
        asset = int((problem.low > problem.high).argmax())
        height = _crowding(asset, problem.low[asset])
        worst = box.tightest()[1] if question.whole_box else None
    else:
        kept = tuple(other for other in question.limits if other.name in first.together_with)
        best = question.best_for(limit, kept).answer
        assert best is not None
        height = _rate(limit.quantity, best.interval)
        worst = box.worst_rate(limit.quantity, best.interval)[0] if question.whole_box else None
    if worst is not None:
        positions = factors.positions(worst)[None]

    totals, without = _totals_without_each(question, positions, height)
    point = positions[totals.argmax()]
    matters = np.abs(without[totals.argmax()] - totals.max()) > 1e-9 * abs(totals.max())
    remaining = without.max(axis=0)
    helps = remaining.min() < totals.max() - 1e-9 * abs(totals.max())
    return shortfalls, NoiseDiagnosis(
        levels=moved_levels(box, np.where(matters, point, np.nan)),
        bearable_share=_bearable_share(question),
        measure=factors.names(box.table)[remaining.argmin()] if helps else None,
        best_if_measured=float(as_stated(plan, limit, remaining.min()))
        if limit and helps
        else None,
    )


def _rate(quantity: str, interval: Floats) -> Height:
    return lambda cases, assets: rate_of(cases, quantity, interval[assets])


def _crowding(asset: int, shortest: float) -> Height:
    """How far one asset's hazard passes its cap at its shortest interval, or its bounds cross."""

    def height(cases: AssetTable, assets: Ints) -> Floats:
        fleet, ages = Fleet.of(cases), np.full(len(assets), shortest)
        peak = fleet.peak_hazard(ages) / cases["max_failure_rate"]
        crossing = np.divide(*fleet.bounds(cases))
        return (assets == asset) * np.minimum(np.where(np.isnan(peak), crossing, peak), 1e100)

    return height


def _totals_without_each(
    question: RobustProblem, positions: Floats, height: Height
) -> tuple[Floats, Floats]:
    """Each scenario's total, and by scenario and factor what it is with that factor as stated."""
    table, factors = question.box.table, question.box.factors
    layout = question.points(positions, np.zeros(len(positions)))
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


def _bearable_share(question: RobustProblem) -> float | None:
    """The largest share of the noise under which the limits can be met, to three decimals."""
    table, factors = question.box.table, question.box.factors

    def feasible(share: float) -> bool:
        less = replace(question, box=Box(table, factors.scaled(table, share)), statistic="mean")
        if not question.limits:
            return less.solve().answer is not None
        first, *others = question.limits
        best = less.best_for(first, tuple(others)).answer
        return best is not None and best.value <= first.ceiling * (1 + LIMIT_TOLERANCE)

    if not feasible(0.0):
        return None
    low, high = 0, 1000
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if feasible(middle / 1000) else (low, middle)
    return low / 1000

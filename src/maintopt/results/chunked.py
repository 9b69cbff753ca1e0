"""A large sampled plan whose assets share no limit, solved a few assets at a time.

Its statistic is a weighted mean of the scenarios, under which each asset can be judged alone. The
weights of `mean` are given, and those of `max` and `cvar` are searched for first. A chunk returns
only figures by asset and sums by scenario.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.memory import budget
from maintopt.numerics import Floats, ignore_float_errors
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.keys import CHUNKED_STATISTICS, SAMPLED_DESIGNS
from maintopt.policies import POLICIES
from maintopt.problem.problem import Problem
from maintopt.problem.size import size_of
from maintopt.problem.statistics import named_statistic
from maintopt.results.case_figures import CaseFigures, case_figures
from maintopt.results.columns import Columns, bound_columns
from maintopt.results.robustness import ScenarioTotals, scenario_totals
from maintopt.solvers.robust import chunks
from maintopt.solvers.robust.chunks import ChunkedProblem, over_chunks, problem_of
from maintopt.solvers.robust.scenario_weights import worst_weights
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import OPTIMAL_GAP, Solution

_FEWEST_CHUNKS = 3
_CHECKED_ASSETS = 12, 256
"""The fewest and the most assets from which the cross-checks choose. The fewest are too many for
the three-level search, which would judge them as a plan of their own."""
_USELESS_GAP = 0.01


class Chunked(NamedTuple):
    problem: ChunkedProblem
    answer: Solution
    """Its prices are by scenario."""
    figures: CaseFigures

    def sample(self) -> tuple[Problem, Solution]:
        """Some assets, spread through the plan and one with noise, and their part of the answer."""
        interval, weight = self.answer.interval, self.answer.prices[0]
        count = np.clip(chunks.CASES_IN_A_CHUNK // len(weight), *_CHECKED_ASSETS)
        rows = np.unique(np.linspace(0, len(interval) - 1, count).astype(np.intp))
        if (factors := self.problem.plan.factors) is not None:
            rows = np.union1d(rows, (factors.factor >= 0).any(axis=0).argmax())
        answer = _part(some := self.problem.take(rows), interval[rows], weight)
        return some, replace(answer, bound=answer.value * (1 - self.answer.gap))


def goes_in_chunks(plan: Plan, nominal: Problem) -> bool:
    """Whether the plan is large, and nothing but the statistic couples its assets."""
    robust, table = plan.robust, plan.table
    if plan.design is None or robust.design not in SAMPLED_DESIGNS:
        return False
    cases = len(table) * len(plan.design.weight)
    if len(table) <= _CHECKED_ASSETS[1] or cases <= _FEWEST_CHUNKS * chunks.CASES_IN_A_CHUNK:
        return False
    if robust.statistic not in CHUNKED_STATISTICS:
        return False
    if nominal.limits or nominal.groups or table.has_options or allowed.KEY in table.texts:
        return False
    # A worker could not tell what the codes of a user's own laws and policies stand for.
    if any(not k.__module__.startswith("maintopt.") for k in (*LAWS.values(), *POLICIES.values())):
        return False
    # The tie-break of an asset with no costs depends on the other assets.
    return nominal.objective != "cost_rate" or bool(nominal.costs.priced.all())


@ignore_float_errors()
def solve_in_chunks(plan: Plan, nominal: Problem) -> Chunked | None:
    """The optimum of a plan that `goes_in_chunks`, or None if it takes the whole problem.

    That is so if an asset's own limits clash, or if a gap remains that branching may close.
    """
    assert plan.design is not None
    if (certain := global_optimum(nominal)) is None:
        return None
    weight, worst = plan.design.weight, None
    statistic = named_statistic(plan.robust.statistic, weight, plan.robust.tail)
    if not statistic.linear:
        enough = OPTIMAL_GAP if size_of(plan).bytes <= budget() else _USELESS_GAP
        worst = worst_weights(plan, certain.interval)
        if worst is None or worst.bound < worst.value * (1 - enough):
            return None
        weight = worst.weight
    ends, rounded = np.empty((3, nominal.size)), np.zeros(len(weight))
    # A chunk lacks the columns of the bounds that none of its assets has.
    bounds = {key: np.array(own) for key, own in bound_columns(plan, nominal, certain).items()}
    near: list[Columns] = []
    totals: dict[str, ScenarioTotals] = {}
    for rows, found in over_chunks(
        _finish,
        plan,
        lambda rows: (certain.interval[rows], worst and (worst.interval[rows], weight)),
        "Finding bands" if worst else "Solving",
    ):
        if found is None:
            return None
        ends[:, rows], own = found
        rounded += own.rounded
        near.append(own.near_optimal)
        for key, column in own.bounds.items():
            bounds.setdefault(key, np.full(nominal.size, None if key == "binding" else np.nan))
            bounds[key][rows] = column
        for which, more in (own.totals or {}).items():
            totals[which] = totals[which].plus(more) if which in totals else more
    interval, low, high = ends
    value = float(statistic.value(totals["robust"].totals[0]))
    columns = {key: np.concatenate([part[key] for part in near]) for key in near[0]}
    figures = CaseFigures(columns, rounded, bounds, statistic, totals)
    bound = min(float(worst.bound), value) if worst else value
    answer = Solution(interval, value, bound, weight[None], np.zeros(0), separable=not worst)
    return Chunked(ChunkedProblem(plan, low, high), answer, figures)


def _finish(
    plan: Plan, nominal: Floats, known: tuple[Floats, Floats] | None
) -> tuple[Floats, CaseFigures] | None:
    """A chunk's intervals with their low and high bounds, and its figures.

    It is solved here, unless its intervals and the scenarios' weights are `known`.
    """
    problem = problem_of(plan)
    if (answer := _part(problem, *known) if known else global_optimum(problem)) is None:
        return None
    figures = case_figures(plan, problem, answer, binding=False)
    totals = scenario_totals(problem, {"robust": answer.interval, "nominal": nominal})
    return np.stack([answer.interval, problem.low, problem.high]), figures._replace(totals=totals)


def _part(some: Problem, interval: Floats, weight: Floats) -> Solution:
    """The answer of some assets, priced by the scenarios' weights. It has no bound of its own."""
    noisy = len(some.scenarios.weight) > 1
    prices = some.cell_weights(weight if noisy else np.ones(1))[None]
    unrated = Solution(interval, 0.0, 0.0, prices, np.zeros(0), some.statistic.linear)
    return unrated.moved_to(some, interval)

"""A large sampled plan, solved a few assets at a time.

At some prices of the objective and the limits in each scenario, each asset can be judged alone.
Those of `mean` are given if no limit binds, and any others are searched for first. A chunk returns
only figures by asset and sums by scenario.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintopt.lifetime import LAWS
from maintopt.lifetime.renewal import has_band
from maintopt.memory import budget
from maintopt.numerics import Floats, ignore_float_errors, spread_rows
from maintopt.plan import Plan, allowed
from maintopt.plan.noise.keys import CHUNKED_STATISTICS, SAMPLED_DESIGNS
from maintopt.policies import POLICIES
from maintopt.problem.problem import BINDING_SLACK, Problem
from maintopt.problem.size import size_of
from maintopt.problem.statistics import Statistic, named_statistic
from maintopt.results.case_figures import CaseFigures, case_figures
from maintopt.results.columns import Columns, as_planned, bound_columns
from maintopt.results.near_optimal import (
    no_worse_than_today,
    own_objectives_at,
    ranges_within_limits,
    rounding_columns,
)
from maintopt.results.robustness import ScenarioTotals, nominal_optimum, scenario_totals
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.unimodal import is_unimodal
from maintopt.solvers.robust import chunks
from maintopt.solvers.robust.chunks import ChunkedProblem, cell_prices, over_chunks, problem_of
from maintopt.solvers.robust.scenario_weights import Weighted, best_at, worst_weights
from maintopt.solvers.search import global_optimum
from maintopt.solvers.solution import OPTIMAL_GAP, Solution

_FEWEST_CHUNKS = 3
_CHECKED_ASSETS = 12, 256
"""The fewest and the most assets from which the cross-checks choose. The fewest are too many for
the three-level search, which would judge them as a plan of their own."""
_USELESS_GAP = 0.01
_PROBED_SCENARIOS, _MOST_SCANNED = 64, 0.05


class Chunked(NamedTuple):
    problem: ChunkedProblem
    answer: Solution
    """Its prices are by scenario."""
    figures: CaseFigures

    def sample(self) -> tuple[Problem, Solution]:
        """Some assets, spread through the plan and one with noise, and their part of the answer."""
        interval, prices = self.answer.interval, self.answer.prices
        count = np.clip(chunks.CASES_IN_A_CHUNK // prices.shape[1], *_CHECKED_ASSETS)
        rows = spread_rows(len(interval), count)
        if (factors := self.problem.plan.factors) is not None:
            rows = np.union1d(rows, (factors.factor >= 0).any(axis=0).argmax())
        answer = _part(some := self.problem.take(rows), interval[rows], prices)
        return some, replace(answer, bound=answer.value * (1 - self.answer.gap))


def goes_in_chunks(plan: Plan, nominal: Problem) -> bool:
    """Whether the plan is large, and only the statistic and the limits couple its assets."""
    robust, table = plan.robust, plan.table
    if plan.design is None or robust.design not in SAMPLED_DESIGNS:
        return False
    cases = len(table) * len(plan.design.weight)
    if len(table) <= _CHECKED_ASSETS[1] or cases <= _FEWEST_CHUNKS * chunks.CASES_IN_A_CHUNK:
        return False
    if robust.statistic not in CHUNKED_STATISTICS:
        return False
    if nominal.groups or table.has_options or allowed.KEY in table.texts:
        return False
    # A worker could not tell what the codes of a user's own laws and policies stand for.
    if any(not k.__module__.startswith("maintopt.") for k in (*LAWS.values(), *POLICIES.values())):
        return False
    # The tie-break of an asset with no costs depends on the other assets.
    return nominal.objective != "cost_rate" or bool(nominal.costs.priced.all())


@ignore_float_errors()
def solve_in_chunks(plan: Plan, nominal: Problem) -> Chunked | None:
    """The optimum of a plan that `goes_in_chunks`, or None if it takes the whole problem.

    That is so if it may be infeasible, or if a gap remains that branching may close. It is
    also so if the limits are quicker to price in a whole problem that fits in memory.
    """
    assert plan.design is not None
    even, fits = plan.design.weight, size_of(plan).bytes <= budget()
    statistic = named_statistic(plan.robust.statistic, even, plan.robust.tail)
    certain = nominal_optimum(nominal)
    if certain is None and not fits:
        # The stated inputs are not among the scenarios, so these may yet keep the limits.
        certain = global_optimum(nominal.without_ceilings())
    if certain is None:
        return None
    if statistic.linear and not certain.limit_prices.any():
        prices = np.vstack([even, np.zeros((len(nominal.limits), len(even)))])
        found = _gathered(plan, nominal, certain, statistic, prices)
        if found is None:
            return None
        assert found.figures.totals is not None
        if not _binds(nominal, found.figures.totals["robust"].totals):
            return _rounded_within_limits(nominal, found)
    if nominal.limits and fits and _costly_to_rebuild(plan, nominal):
        return None
    if (worst := worst_weights(plan, nominal, certain)) is None:
        return None
    if worst.bound == np.inf and not fits:
        _refuse_as_infeasible(plan, nominal, worst.prices)
    if not np.inf > worst.bound >= worst.value * (1 - (OPTIMAL_GAP if fits else _USELESS_GAP)):
        return None
    found = _gathered(plan, nominal, certain, statistic, worst.prices, worst)
    return found and _rounded_within_limits(nominal, found)


def _costly_to_rebuild(plan: Plan, nominal: Problem) -> bool:
    """Whether the whole problem would keep nodes or tables that chunks make anew in each round."""
    assert plan.design is not None
    groups = nominal.cells.fleet.groups
    if any(g.policy.uses_renewal_function and not has_band(g.life).all() for g in groups):
        return True
    first = np.arange(len(plan.design.weight)) < _PROBED_SCENARIOS
    some = problem_of(
        plan.chunk(spread_rows(nominal.size, _CHECKED_ASSETS[1]), first / first.sum())
    )
    return bool((~is_unimodal(some) & (some.low < some.high)).mean() > _MOST_SCANNED)


def _binds(nominal: Problem, totals: Floats) -> bool:
    return bool((nominal.excess(totals) >= -BINDING_SLACK).any())


def _refuse_as_infeasible(plan: Plan, nominal: Problem, prices: Floats) -> None:
    """The diagnosis takes the whole problem, so say what is known without it."""
    names = [x.name for x, own in zip(nominal.limits, prices[1:], strict=True) if own.any()]
    size_of(plan).require_room(
        f"no intervals keep the {' and '.join(names)} limit{'s' * (len(names) > 1)} in every "
        "scenario. To find how near they can come, "
    )


def _gathered(
    plan: Plan,
    nominal: Problem,
    certain: Solution,
    statistic: Statistic,
    prices: Floats,
    worst: Weighted | None = None,
) -> Chunked | None:
    """The figures of the `worst` weights' intervals, or else of the best at these prices."""
    ends, rounded = np.empty((3, nominal.size)), np.zeros(prices.shape)
    limit_prices = prices[1:].sum(axis=1) * nominal.ceilings
    binding = worst and (limit_prices.any() or _binds(nominal, worst.totals))
    used = worst.totals if worst and binding else None
    # A chunk lacks the columns of the bounds that none of its assets has.
    bounds = {key: np.array(own) for key, own in bound_columns(plan, nominal, certain).items()}
    near: list[Columns] = []
    totals: dict[str, ScenarioTotals] = {}
    for rows, found in over_chunks(
        _finish,
        plan,
        lambda rows: (certain.interval[rows], prices, worst and worst.interval[rows], used),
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
    answer = Solution(interval, value, bound, prices, limit_prices, separable=not worst)
    return Chunked(ChunkedProblem(plan, low, high), answer, figures)


def _finish(
    plan: Plan, nominal: Floats, prices: Floats, interval: Floats | None, used: Floats | None
) -> tuple[Floats, CaseFigures] | None:
    """A chunk's intervals with their low and high bounds, and its figures.

    It is solved here unless given its intervals. If a limit binds, `used` has the plan's totals.
    """
    problem = problem_of(plan)
    if (problem.low > problem.high).any():
        return None
    interval = best_at(problem, prices)[0] if interval is None else interval
    figures = case_figures(
        plan, problem.without_ceilings(), _part(problem, interval, prices), False
    )
    if used is not None:
        safe = as_planned(plan, ranges_within_limits(PricingSubproblem(problem), interval, used))
        figures.near_optimal.update(safe_low=safe[0], safe_high=safe[1])
    totals = scenario_totals(problem, {"robust": interval, "nominal": nominal})
    return np.stack([interval, problem.low, problem.high]), figures._replace(totals=totals)


def _rounded_within_limits(nominal: Problem, found: Chunked) -> Chunked:
    """Each chunk has rounded as if there were room. If there is not, round them all together."""
    problem, answer, figures = found
    if (nominal.excess(figures.rounded) <= 0).all():
        return found
    interval, near = answer.interval, figures.near_optimal
    band = np.stack([near["band_low"], np.nan_to_num(near["band_high"], nan=np.inf)])

    def own(other: Floats) -> Floats:
        return problem.by_asset(own_objectives_at, np.stack([interval, other]))

    rounding = no_worse_than_today(problem.plan, nominal, problem.mixes, own, interval, band)
    near, rounded = near | rounding_columns(problem.plan, *rounding), problem.totals_at(rounding[0])
    return found._replace(figures=figures._replace(near_optimal=near, rounded=rounded))


def _part(some: Problem, interval: Floats, prices: Floats) -> Solution:
    """The answer of some assets, at prices by scenario. It has no bound of its own."""
    alone, limit_prices = some.statistic.linear and not prices[1:].any(), np.zeros(len(some.limits))
    unrated = Solution(interval, 0.0, 0.0, cell_prices(some, prices), limit_prices, alone)
    return unrated.moved_to(some, interval)

"""Cross-checks: other routes to the same answer, each of which must agree with it."""

from dataclasses import dataclass, replace

import numpy as np

from maintopt.errors import NotConverged, SolverError
from maintopt.numerics import Floats, Ints, ignore_float_errors, in_blocks, spread_rows, take_rows
from maintopt.plan import allowed
from maintopt.plan.table import AssetTable
from maintopt.policies import Policy
from maintopt.policies.discounting import Discounted
from maintopt.problem.fleet import HUGE, Group, rate_of
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian, kinks
from maintopt.solvers.grid_search import fits_grid, grid_size, three_level_search
from maintopt.solvers.solution import NEGLIGIBLE_SAVING, OPTIMAL_GAP, Solution, SolvedProblem
from maintopt.solvers.variants import within_bounds

_SAMPLED_CASES = 200
_IPOPT_SAMPLE = 12
_SUMMED_CASES = 24
_MOST_IPOPT_TERMS = 200_000
"""A check is not worth more memory than this model takes, which is about 1.5 GB."""
_ROOTS_CHECKED = 10_000
_INTERVAL_TOLERANCE = 1e-3
_VALUE_TOLERANCE = 1e-6
_GRID_POINTS = 240
_GRID_STEPS = np.linspace(-1, 1, _GRID_POINTS // 2)[:, None]
_DISCRETE_TOLERANCE = 3 * NEGLIGIBLE_SAVING
_MOST_ENUMERATED = 4e6
"""Combinations × scenarios × assets."""


@dataclass(frozen=True)
class Check:
    """One comparison of a solution with an independent computation.

    Attributes:
        against: The name of that computation, such as `closed_form` or `grid`.
        difference: The relative difference between the two.
        passed: Whether the difference is within the tolerance of this check.
        detail: A sentence that says what was compared.
    """

    against: str
    difference: float
    passed: bool
    detail: str

    @classmethod
    def within(cls, against: str, difference: float, tolerance: float, detail: str) -> "Check":
        return cls(against, float(difference), bool(difference <= tolerance), detail)


@dataclass(frozen=True)
class Sample:
    """Some assets, spread through the plan, to be judged one by one at the answer's prices."""

    problem: Problem
    answer: Solution
    whole: bool

    @classmethod
    def of(cls, problem: Problem, answer: Solution, cases: int = _SAMPLED_CASES) -> "Sample":
        count = max(2, cases * problem.size // problem.cells.fleet.size)
        if count >= problem.size:
            return cls(problem, answer, True)
        return cls(*_only(spread_rows(problem.size, count), problem, answer), False)

    @property
    def which(self) -> str:
        return "each asset" if self.whole else f"a sample of {self.problem.size} assets"

    def priced(self, interval: Floats) -> Floats:
        return Lagrangian(self.problem, self.answer.prices).of_values(self.problem.values(interval))


def require_passed(checks: list[Check]) -> tuple[Check, ...]:
    """The checks, or a `SolverError` if any of them failed."""
    if failed := [check for check in checks if not check.passed]:
        lines = (f"{c.against}: {c.detail} They differ by {c.difference:.2g}." for c in failed)
        raise SolverError("\n".join(["A cross-check disagrees, so there is no answer.", *lines]))
    return tuple(checks)


def exact_model(error: float) -> Check:
    detail = "The NLP's objective, against the exact curves at the same intervals."
    return Check.within("exact", error, _VALUE_TOLERANCE, detail)


def recomputed_rates(sample: Sample) -> Check:
    """Work the rates out again from the plan's own numbers, with nothing tabulated or kept."""
    problem = sample.problem
    interval, table = sample.answer.interval[problem.case_owner], problem.scenarios.cases
    fresh = rate_of(table, problem.objective, interval)
    fleet = problem.cells.fleet
    kept = fleet.rate(problem.objective, fleet.frequencies(interval))
    detail = f"The rates of {sample.which}, recomputed from the inputs with exact curves."
    return Check.within("exact", _relative(np.abs(fresh - kept), fresh).max(), 1e-7, detail)


def against_direct(answer: Solution, direct: Solution, problem: Problem) -> Check:
    """IPOPT's answer may be no worse than the direct method's, nor better than its bound."""
    if direct.separable:
        sample = Sample(problem, direct, True)
        ours, theirs = sample.priced(np.stack([answer.interval, direct.interval]))
        difference = _relative(np.abs(ours - theirs), theirs).max()
    else:
        apart = max(answer.value - direct.value, direct.bound - answer.value, 0.0)
        difference = apart / (direct.value or 1.0)
    detail = "IPOPT's objective, against that of the direct method and its lower bound."
    return Check.within("direct", difference, _VALUE_TOLERANCE, detail)


def apart_from_groups(problem: Problem, answer: Solution) -> tuple[Problem, Solution] | None:
    """The assets that can be judged one by one, if there are any."""
    if not problem.groups:
        return problem, answer
    assets = np.flatnonzero(~problem.in_groups)
    return _only(assets, problem, answer) if len(assets) else None


@ignore_float_errors()
def groups_on_a_grid(problem: Problem, answer: Solution) -> list[Check]:
    """No random combination of a group's intervals may beat what the search of it found."""
    if not problem.groups:
        return []
    savings, random = [], np.random.default_rng(0)
    for group in problem.groups:
        part, theirs = _only(group.members, problem, answer)
        centre, least = PricingSubproblem(part).best(theirs.prices)
        centre = np.where(
            np.isfinite(centre), centre, part.cells.fleet.mean_lives()[part.first_case]
        )
        steps = random.uniform(-1, 1, (_GRID_POINTS, part.size)) ** 3
        points = np.clip(centre * 30**steps, part.low, part.high)
        heights = Lagrangian(part, theirs.prices).of_values(part.values(points)).sum(axis=-1)
        savings.append(1 - heights.min() / least.sum() if least.sum() else 0.0)
    detail = f"What the best of {_GRID_POINTS} other combinations of intervals saves on each group."
    return [Check.within("grid", max(0, *savings), NEGLIGIBLE_SAVING, detail)]


def against_ipopt(problem: Problem, answer: Solution) -> Check | None:
    """IPOPT on a few assets of a large fleet, with prices in place of the limits."""
    from maintopt.solvers.nlp import solve_nlp

    if (apart := apart_from_groups(problem, answer)) is None:
        return None
    problem, answer = apart
    sample = Sample.of(problem, answer, _IPOPT_SAMPLE)
    if sample.problem.terms > _MOST_IPOPT_TERMS:
        return None
    part, interval = sample.problem.without_ceilings(), sample.answer.interval
    if not answer.separable:
        interval, _ = PricingSubproblem(part).best(sample.answer.prices)
    try:
        run = solve_nlp(part, replace(sample.answer, interval=interval, separable=True))
    except NotConverged:
        return None
    if run is None:
        return None
    ours, theirs = sample.priced(np.stack([interval, run.answer.interval]))
    difference = _relative(np.abs(ours - theirs), theirs).max()
    detail = f"The objective of {sample.which}, against IPOPT's on the Pyomo NLP."
    return Check.within("ipopt", difference, _VALUE_TOLERANCE, detail)


@ignore_float_errors()
def dense_grid(sample: Sample) -> Check:
    """No point of a grid that shares no node with the scan may beat what the scan found."""
    problem, answer = sample.problem, sample.answer
    if answer.separable:
        centre, ours = answer.interval, sample.priced(answer.interval)
    else:
        centre, ours = PricingSubproblem(problem).best(answer.prices)
    fleet = problem.cells.fleet
    mean = fleet.mean_lives()[problem.first_case]
    centre = np.where(np.isfinite(centre), centre, mean)
    points = np.concatenate([centre * 1e4 ** (_GRID_STEPS**3), mean * 2.01 * (1.01 + _GRID_STEPS)])
    points = np.vstack([np.clip(points, problem.low, problem.high), problem.high])
    saving = _relative(ours - in_blocks(sample.priced, points, fleet.size).min(axis=0), ours).max()
    what = "the objective" if answer.separable else "the priced objective"
    detail = f"What the best of {_GRID_POINTS} other intervals saves on {what} of {sample.which}."
    return Check.within("grid", max(saving, 0.0), 1.1 * NEGLIGIBLE_SAVING, detail)


def three_level(problem: Problem, answer: Solution) -> Check | None:
    """The published search may stall, but it must not find anything below our bound."""
    plain = not problem.limits and len(problem.scenarios.weight) == 1
    if plain or problem.groups or not fits_grid(problem) or grid_size(problem) > 2e4:
        return None
    interval = three_level_search(problem)
    totals = problem.totals(problem.values(interval))
    if not problem.holds(totals):
        return None
    value = float(problem.statistic.value(totals[0]))
    ours = answer.value if answer.gap <= OPTIMAL_GAP else answer.bound
    detail = "What the three-level grid search saves over all the assets."
    return Check.within(
        "three_level_grid", max(1 - value / (ours or 1.0), 0) * (ours > 0), 3e-6, detail
    )


@ignore_float_errors()
def closed_forms(problem: Problem, answer: Solution, sample: Sample) -> list[Check]:
    checks = []
    if answer.separable and problem.cells.fleet.size == problem.size:
        checks += _first_order(Sample.of(problem, answer, _ROOTS_CHECKED))
    interval = sample.answer.interval[sample.problem.case_owner]
    misses = [_renewal_errors(group, interval) for group in sample.problem.cells.fleet.groups]
    if sum(map(len, misses)):
        detail = "The renewal function, against its closed form."
        worst = np.concatenate(misses).max()
        checks.append(Check.within("closed_form", worst, _VALUE_TOLERANCE, detail))
    errors = [_closed_form_errors(group, interval) for group in sample.problem.cells.fleet.groups]
    if len(known := np.concatenate(errors)):
        detail = "The shares of defects found and of time in service, against their closed forms."
        checks.append(Check.within("closed_form", known.max(), 1e-9, detail))
    return checks + _at_caps(problem, answer) + _present_values(sample)


@ignore_float_errors()
def allowed_intervals(
    table: AssetTable, problem: Problem, answer: Solution, free: Solution
) -> list[Check]:
    """The checks of a solution among allowed intervals. `free` is the optimum without them."""
    below = max(free.bound - answer.value, 0.0) / (free.bound or 1.0)
    detail = "How far the objective is below the lower bound that holds for any intervals."
    checks = [
        recomputed_rates(Sample.of(problem, answer)),
        Check.within("free_intervals", below, _DISCRETE_TOLERANCE, detail),
    ]
    if len(unlisted := np.flatnonzero(~allowed.restricted(table) & ~problem.in_groups)):
        checks.append(dense_grid(Sample.of(*_only(unlisted, problem, answer))))
    if len(unlisted) or problem.groups:
        return checks + groups_on_a_grid(problem, answer)
    choices = within_bounds(problem, allowed.as_matrix(table.texts[allowed.KEY]))
    return checks + _enumeration(problem, answer, choices)


def _enumeration(problem: Problem, answer: Solution, choices: Floats) -> list[Check]:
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
    return [Check.within("enumeration", apart, _DISCRETE_TOLERANCE, detail)]


def _only(assets: Ints, problem: Problem, answer: Solution) -> tuple[Problem, Solution]:
    """The problem of just these assets, with their intervals and prices."""
    some, theirs, _ = SolvedProblem(problem, answer).take(assets)
    assert theirs is not None
    return some, theirs


def _first_order(sample: Sample) -> list[Check]:
    problem, answer = sample.problem, sample.answer
    interval = answer.interval
    near = (np.abs(kinks(problem) / interval - 1) < 2 * _INTERVAL_TOLERANCE).any(axis=0)
    inside = (interval > problem.low * 1.002) & (interval < problem.high / 1.002) & ~near
    preventive, corrective, _ = problem.costs.weights(problem.objective)
    ratio = preventive / corrective
    usable = inside & np.isfinite(ratio) & (ratio > 0)
    errors = np.full(problem.size, np.nan)
    for group in problem.cells.fleet.groups:
        policy = group.policy
        known = policy.has_cost_ratio if problem.objective == "cost_rate" else policy.linear_rates
        some = np.flatnonzero(usable[group.rows] & known)
        errors[group.rows[some]] = _distance_to_root(group, some, ratio, interval)
    # A curve too flat to show its lowest point in double precision is not held to the root.
    if len(far := np.flatnonzero(errors > _INTERVAL_TOLERANCE)):
        heights = Lagrangian(problem, answer.prices)(far)(interval[far] * [[0.99], [1], [1.01]])
        errors[far[np.ptp(heights, axis=0) < 1e-10 * heights[1]]] = np.nan
    if not (count := np.count_nonzero(~np.isnan(errors))):
        return []
    detail = f"{count:,} of the intervals, against the root of the first-order condition."
    return [Check.within("closed_form", np.nanmax(errors), _INTERVAL_TOLERANCE, detail)]


def _present_values(sample: Sample) -> list[Check]:
    interval, errors = sample.answer.interval[sample.problem.case_owner], []
    for group in sample.problem.cells.fleet.groups:
        if not isinstance(group.policy, Discounted):
            continue
        some = group.take(np.arange(0, len(group.rows), 1 + len(group.rows) // _SUMMED_CASES))
        policy, life, chosen = some.policy, some.life, interval[some.rows]
        assert isinstance(policy, Discounted)
        ages = np.where(np.isinf(chosen), life.mean, chosen)
        found, (low, high) = (
            policy.discounted_failures(life, ages),
            policy.frequency_bounds(life, ages),
        )
        errors.append(_relative(np.abs(found - np.clip(found, low, high)), found + 1e-9 / ages))
    if not errors:
        return []
    detail = "How far the discounted failures lie outside their lower and upper Stieltjes sums."
    return [Check.within("quadrature", np.concatenate(errors).max(), _VALUE_TOLERANCE, detail)]


def _at_caps(problem: Problem, answer: Solution) -> list[Check]:
    cases = problem.scenarios.cases
    if "max_failure_rate" not in cases.numbers:
        return []
    cap = cases["max_failure_rate"]
    by_case = problem.cells.fleet.each(
        lambda g: g.policy.interval_to(g.life.exact_age_at_hazard(cap[g.rows]))
    )
    by_case = np.where(cases["max_interval"] < by_case, np.nan, by_case)
    exact = np.minimum.reduceat(by_case, problem.first_case)
    held = np.isfinite(exact) & (answer.interval == problem.high) & np.isfinite(answer.interval)
    if not held.any():
        return []
    mean = problem.cells.fleet.mean_lives()[problem.first_case]
    error = (np.abs(answer.interval - exact) / (exact + 1e-3 * mean))[held & (exact < 1e9 * mean)]
    detail = "The intervals that a cap sets, against the closed form for the age at that cap."
    return [Check.within("closed_form", error.max(initial=0), _VALUE_TOLERANCE, detail)]


def _distance_to_root(group: Group, inside: Ints, ratio: Floats, interval: Floats) -> Floats:
    """One Newton step on the first-order condition, as a share of the interval."""
    rows, step = group.rows[inside], 1e-5
    points = interval[rows] * np.array([[1.0], [1 + step]])
    policy, life = take_rows(group.policy, inside), group.life.take(inside)
    condition = policy.first_order_condition(life, ratio[rows], points)
    if condition is None:
        return np.full(len(rows), np.nan)
    return np.abs(step * condition[0] / (condition[1] - condition[0]))


def _closed_form_errors(group: Group, interval: Floats) -> Floats:
    if type(group.policy).closed_form is Policy.closed_form:
        return np.zeros(0)
    some = group.take(np.flatnonzero(np.isfinite(interval[group.rows])))
    pair = some.policy.closed_form(some.life, interval[some.rows]) if len(some.rows) else None
    errors = np.zeros(0) if pair is None else np.abs(pair[0] - pair[1])
    return errors[~np.isnan(errors)]


def _renewal_errors(group: Group, interval: Floats) -> Floats:
    inside = np.flatnonzero(np.isfinite(interval[group.rows]))
    if not group.policy.uses_renewal_function or not len(inside):
        return np.zeros(0)
    life, age = group.life.take(inside), interval[group.rows[inside]]
    exact = life.exact_renewal_function(age)
    return (
        np.zeros(0)
        if exact is None
        else np.abs(life.renewal_function(age) - exact) / (exact + 1e-5)
    )


@ignore_float_errors()
def _relative(difference: Floats, size: Floats) -> Floats:
    return np.where((difference == 0) | (size >= HUGE), 0.0, difference / np.abs(size))

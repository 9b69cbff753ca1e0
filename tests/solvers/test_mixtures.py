"""The shortcuts for many scenarios, against the scan of every node in every scenario."""

import numpy as np
import pandas as pd
import pytest

from maintopt import Plan
from maintopt.problem.layout import Layout
from maintopt.results.near_optimal import bands, ranges_within_limits
from maintopt.solvers.global_search import unimodal, worst_scenarios
from maintopt.solvers.global_search.pricing import PricingSubproblem
from maintopt.solvers.global_search.scan import Lagrangian, Nodes
from maintopt.solvers.robust.robust_problem import RobustProblem
from maintopt.solvers.search import global_optimum


def noisy_problem(statistic, size=60, samples=12, seed=0, spread=0.3, rivals=0, **limits):
    """Its first scenario may give each asset the worst of some `rivals`, as a box does."""
    random = np.random.default_rng(seed)

    def sometimes(share, low, high):
        return np.where(random.random(size) < share, 10 ** random.uniform(low, high, size), np.nan)

    assets = pd.DataFrame(
        {
            "law": random.choice(["weibull", "gamma", "normal"], size),
            "policy": random.choice(["age", "age", "minimal_repair"], size),
            "mean": 100.0,
            "cv": sometimes(1, -1.5, -0.15),
            "chance_rate": sometimes(0.2, -4, -2),
            "preventive_cost": 1.0,
            "failure_cost": sometimes(1, 0.05, 2),
            "preventive_time": sometimes(0.2, -2, 0.5),
            "min_interval": sometimes(0.15, 0.5, 1.7),
            "max_interval": sometimes(0.15, 1.7, 2.5),
        }
    )
    noise = [{"parameter": key, "spread": spread} for key in ("mean", "cv")]
    plan = Plan.from_frame(
        assets, noise=noise, statistic=statistic, design="sample", samples=samples, **limits
    )
    robust = RobustProblem.of(plan)
    if not rivals:
        return robust.problem(robust.design_layout)
    points = plan.factors.coordinates(plan.design.positions[:rivals])
    return robust.problem(Layout.joined([Layout.of_envelope(points), robust.design_layout]))


def both_ways(monkeypatch, work, *arguments, **keys):
    """What `work` gives by the scan, then by the shortcuts, and the problem."""
    scanned = work(PricingSubproblem(noisy_problem(*arguments, **keys)))
    with monkeypatch.context() as patch:
        patch.setattr(unimodal, "_MANY_CASES", 0)
        problem = noisy_problem(*arguments, **keys)
        assert unimodal.is_unimodal(problem).mean() > 0.5
        return scanned, work(PricingSubproblem(problem)), problem


@pytest.mark.parametrize(("samples", "spread"), [(12, 0.3), (3, 0.4)])
def test_the_lowest_of_several_minima_is_found(monkeypatch, samples, spread):
    def best(pricing):
        return pricing.best(np.ones((1, len(pricing.problem.owner))))

    scanned, (interval, value), problem = both_ways(
        monkeypatch, best, "mean", size=200, samples=samples, spread=spread
    )
    assert value == pytest.approx(scanned[1], rel=1e-9)
    reached = np.bincount(problem.owner, problem.values(interval)[0])
    assert reached == pytest.approx(scanned[1], rel=1e-9)


@pytest.mark.parametrize("on_the_rest", [0, 1])
def test_a_minimum_at_a_kink_is_found(monkeypatch, on_the_rest):
    def best(pricing):
        prices = np.zeros((2, len(pricing.problem.owner)))
        prices[0] = on_the_rest
        prices[:, pricing.problem.scenarios.cell[0]] = [[1], [0.5]]
        return prices, *pricing.best(prices)

    scanned, (prices, interval, value), problem = both_ways(
        monkeypatch, best, "max", size=200, samples=4, rivals=4, budget=1.0
    )
    assert value == pytest.approx(scanned[2], rel=1e-9)
    priced = Lagrangian(problem, prices)(np.arange(200))
    assert priced(interval) == pytest.approx(scanned[2], rel=1e-9)
    # Only at a kink does a curve rise in proportion to the step, on both sides.
    steps = np.array([[1 - 1e-6], [1 + 1e-6]])
    kinks = np.flatnonzero((priced(interval * steps) > value * (1 + 1e-9)).all(axis=0))
    assert len(kinks)
    assert np.isfinite(unimodal.best(problem, prices)[0, kinks]).all()


@pytest.mark.parametrize("statistic", ["mean", "mse", "max", "cvar"])
def test_bands_are_those_of_the_scan(monkeypatch, statistic):
    interval = global_optimum(noisy_problem("mean")).interval
    scanned, walked, _ = both_ways(
        monkeypatch, lambda p: bands(p, interval, 0.05), statistic, rivals=3
    )
    assert walked == pytest.approx(scanned, rel=1e-6, nan_ok=True)


def test_safe_ranges_are_those_of_the_scan(monkeypatch):
    interval = global_optimum(noisy_problem("mean")).interval
    priced = noisy_problem("mean", rivals=2, budget=1.0)
    spend = priced.totals(priced.values(interval))[1].max()
    scanned, found, _ = both_ways(
        monkeypatch,
        lambda p: ranges_within_limits(p, interval),
        "mean",
        rivals=2,
        budget=1.001 * spend,
    )
    assert found == pytest.approx(scanned, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(("statistic", "limits"), [("max", {"budget": 0.2}), ("cvar", {})])
def test_the_worst_scenarios_give_the_optimum_of_all(monkeypatch, statistic, limits):
    problem = noisy_problem(statistic, size=8, samples=100, **limits)
    whole, counts = global_optimum(problem), []

    def solve(some):
        counts.append(len(some.scenarios.weight))
        return global_optimum(some) if counts[-1] < 100 else None

    monkeypatch.setattr(worst_scenarios, "_MANY_CASES", problem.cells.fleet.size)
    answer = worst_scenarios.over_worst_scenarios(problem, solve)
    assert max(counts) <= 50
    assert answer.value == pytest.approx(whole.value, rel=1e-6)
    assert answer.bound <= whole.value * (1 + 1e-9)
    assert problem.holds(problem.totals(problem.values(answer.interval)))


def test_a_problem_has_the_same_values_in_blocks(monkeypatch):
    problem = noisy_problem("mean", budget=1.0)
    interval = np.linspace(10, 200, 2 * problem.size).reshape(2, -1)
    whole = problem.values(interval)
    monkeypatch.setattr("maintopt.problem.problem._BLOCK", 47)
    assert problem.values(interval) == pytest.approx(whole, rel=1e-12)


def test_a_case_priced_on_a_limit_alone_does_not_force_a_scan():
    asset = {"shape": 3.0, "scale": 100.0, "preventive_cost": 1.0, "failure_cost": 10.0}
    noise = [{"parameter": "scale", "spread": 0.1}]
    plan = Plan.from_frame(
        pd.DataFrame([asset]),
        noise=noise,
        design="sample",
        samples=4,
        reliability=0.5,
        mission_time=1,
    )
    robust = RobustProblem.of(plan)
    problem = robust.problem(robust.design_layout)
    prices = np.array([[0.0, 1, 1, 1], [5.0, 0, 0, 0]])
    assert unimodal.best(problem, prices)[1] == pytest.approx(Nodes(problem).best(prices)[1])

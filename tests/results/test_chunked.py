from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import minimize

from maintopt import InputError, Limits, Plan, solve
from maintopt.plan.noise import designs
from maintopt.problem.problem import Problem
from maintopt.problem.statistics import CVaR
from maintopt.report.decisions import Decisions, decision_table
from maintopt.results import chunked
from maintopt.solvers.robust import chunks, scenario_weights

SIZE, SAMPLES = 24, 16


@pytest.fixture
def plan(monkeypatch):
    """The last chunk has no noise, and only the second has bounds."""
    monkeypatch.setattr(designs, "_MOST_HELD_FACTORS", 0)
    monkeypatch.setattr(designs, "_MOST_HELD_DRAWS", 0)
    rng, names = np.random.default_rng(0), [f"a{n}" for n in range(SIZE)]
    frame = pd.DataFrame({"name": names, "shape": rng.uniform(2, 4, SIZE), "scale": 1000.0})
    frame = frame.assign(preventive_cost=1, failure_cost=rng.uniform(4, 20, SIZE))
    frame["current_interval"], frame.loc[3, "shape"] = 400, 0.7
    frame.loc[7, "max_interval"], frame.loc[8, "max_failure_rate"] = 100, 1e-4
    noise = [
        {"parameter": "shape", "spread": 0.2, "assets": names[:18], "distribution": "normal"},
        {"parameter": "scale", "spread": 0.3, "assets": names[:18], "shared": True},
    ]
    return Plan.from_frame(frame, noise=noise, design="sample", samples=SAMPLES)


def in_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CASES_IN_A_CHUNK", 6 * SAMPLES)
    monkeypatch.setattr(chunked, "_CHECKED_ASSETS", (12, 12))
    monkeypatch.setattr(scenario_weights, "_FIRST_SCENARIOS", 4)
    monkeypatch.setattr(scenario_weights, "_SPARE_SCENARIOS", 4)
    monkeypatch.setattr(chunked, "_MOST_SCANNED", 1)


def test_chunks_give_the_result_of_the_whole_plan(plan, monkeypatch):
    whole = solve(plan, "direct")
    in_chunks(monkeypatch)
    parts = solve(plan, "direct")
    assert parts.robustness.nominal.broken_in == whole.robustness.nominal.broken_in != ()
    for figures in (
        lambda result: result.assets.drop(columns="band"),
        lambda result: result.robustness.scenarios,
        lambda result: result.robustness.factors,
        decision_table,
    ):
        assert_frame_equal(figures(parts), figures(whole), rtol=1e-6)
    assert (parts.status, parts.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-12))
    assert vars(parts.rounding) == pytest.approx(vars(whole.rounding))
    assert [c.against for c in parts.checks] == [c.against for c in whole.checks]
    assert isinstance(parts._problem, chunks.ChunkedProblem)
    with ThreadPoolExecutor(2) as executor:
        assert solve(plan, "direct", scheduler=executor).to_json() == parts.to_json()


@pytest.mark.parametrize("robust", [{"statistic": "max"}, {"statistic": "cvar", "tail": 0.3}])
def test_chunks_give_the_worst_scenarios_of_the_whole_plan(plan, robust, monkeypatch):
    whole = solve(plan := plan.replace(**robust), "direct")
    in_chunks(monkeypatch)
    sizes, build = [], Problem.of
    monkeypatch.setattr(
        Problem, "of", lambda s, *rest: sizes.append(s.cell.size) or build(s, *rest)
    )
    parts = solve(plan, "direct")
    assert_frame_equal(decision_table(parts), decision_table(whole), rtol=1e-4)
    own = [Decisions(result).statistic(np.arange(SIZE)) for result in (parts, whole)]
    assert own[0] == pytest.approx(own[1], rel=1e-4)
    assert max(sizes) <= 13 * SAMPLES
    found, expected = (result.assets.drop(columns="band") for result in (parts, whole))
    assert_frame_equal(found, expected, rtol=1e-4, atol=1e-6)
    assert (parts.status, parts.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-6))
    assert parts.rounding.objective == pytest.approx(whole.rounding.objective)
    assert [c.against for c in parts.checks] == [c.against for c in whole.checks]
    with ThreadPoolExecutor(2) as executor:
        assert solve(plan, "direct", scheduler=executor).to_json() == parts.to_json()


def like_assets(noise, statistic="max", **columns):
    frame = pd.DataFrame({"name": [f"a{n}" for n in range(SIZE)], "scale": 1.0} | columns)
    noise = [{"parameter": key, "spread": spread} for key, spread in noise.items()]
    return Plan.from_frame(
        frame, noise=noise, statistic=statistic, design="sample", samples=SAMPLES
    )


@pytest.mark.parametrize("least_shape", [2.0, 0.86])
def test_the_worst_case_of_minimal_repair_is_that_of_its_formula(least_shape, monkeypatch):
    """A unit that wears in just one scenario would cost without end there, if it ran to failure."""
    stated = np.linspace(least_shape, 3, SIZE)
    costs = {"preventive_cost": 1, "failure_cost": 5}
    plan = like_assets({"shape": 0.2}, shape=stated, policy="minimal_repair", **costs)
    shape = plan.factors.values(plan.table, plan.design.positions)

    def room(x):
        return x[-1] - (np.exp(-x[:-1]) + 5 * np.exp((shape - 1) * x[:-1])).sum(axis=1)

    start, limit = np.append(np.zeros(SIZE), 150), {"type": "ineq", "fun": room}
    best = minimize(lambda x: x[-1], start, constraints=limit, tol=1e-10, options={"maxiter": 500})
    in_chunks(monkeypatch)
    result = solve(plan, "direct")
    assert isinstance(result._problem, chunks.ChunkedProblem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.fun, rel=1e-6))
    assert result.objective * (1 - result.gap) <= best.fun * (1 + 1e-9)


def test_a_gap_is_closed_by_the_whole_problem_or_else_reported(monkeypatch):
    """Each asset's best interval costs about as much as running to failure."""
    costs = {"preventive_cost": 1, "failure_cost": np.linspace(2.2, 3, SIZE)}
    plan = like_assets({"failure_cost": 0.3}, shape=3.0, policy="block", **costs)
    in_chunks(monkeypatch)
    whole = solve(plan, "direct")
    assert isinstance(whole._problem, Problem)
    monkeypatch.setattr(chunked, "budget", lambda: 0)
    parts = solve(plan, "direct")
    assert (parts.status, type(parts._problem)) == ("feasible", chunks.ChunkedProblem)
    assert parts.objective * (1 - parts.gap) <= whole.objective
    assert parts.objective == pytest.approx(whole.objective, rel=1e-3)


@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_a_chunk_with_no_interval_makes_the_plan_infeasible(plan, statistic, monkeypatch):
    in_chunks(monkeypatch)
    least = np.full(SIZE, np.nan)
    least[8] = 1.01 * solve(plan, "direct").assets["interval"][8]
    table = plan.table.replace(min_interval=least)
    result = solve(plan.replace(assets=table, statistic=statistic), "direct")
    assert (result.status, result.diagnosis[0].asset) == ("infeasible", "a8")


def failures_within(ceiling, **others):
    return Limits(reliability=np.exp(-1), mission_time=1 / ceiling, **others)


@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_a_limit_in_chunks_has_the_optimum_and_price_of_its_formula(statistic, monkeypatch):
    costs = {"preventive_cost": 1, "failure_cost": 5, "policy": "minimal_repair"}
    plan = like_assets({"shape": 0.2}, statistic, shape=np.linspace(2, 3, SIZE), **costs)
    shape = plan.factors.values(plan.table, plan.design.positions)

    def failures(log_interval):
        return np.exp((shape - 1) * log_interval).sum(axis=1)

    def least(ceiling):
        def room(x):
            cost = np.exp(-x[:-1]).sum() + 5 * failures(x[:-1])
            counted = cost if statistic == "max" else cost.mean()
            return np.append(x[-1] - counted, ceiling - failures(x[:-1]))

        start, limit = np.append(np.full(SIZE, -1.0), 150), {"type": "ineq", "fun": room}
        return minimize(lambda x: x[-1], start, constraints=limit, tol=1e-10).fun

    in_chunks(monkeypatch)
    result = solve(plan.replace(limits=failures_within(5)), "direct")
    assert isinstance(result._problem, chunks.ChunkedProblem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least(5), rel=1e-6))
    for column in ("interval", "round_interval"):
        assert failures(np.log(result.assets[column].to_numpy())).max() <= 5
    per_failure = (least(4.99) - least(5.01)) / 0.02
    assert result.limits[0].price == pytest.approx(per_failure * 5 * np.e, rel=1e-3)


@pytest.mark.parametrize(
    ("statistic", "limits", "binding"),
    [
        ("mean", failures_within(1), [False]),
        ("mean", failures_within(0.006), [True]),
        ("cvar", failures_within(0.005, budget=1), [True, False]),
    ],
)
def test_chunks_keep_limits_as_the_whole_plan_does(plan, statistic, limits, binding, monkeypatch):
    whole = solve(plan := plan.replace(statistic=statistic, limits=limits), "direct")
    in_chunks(monkeypatch)
    parts = solve(plan, "direct")
    assert isinstance(parts._problem, chunks.ChunkedProblem)
    assert [limit.binding for limit in parts.limits] == binding
    found, expected = ([r.limits[0].value, r.limits[0].price or 0] for r in (parts, whole))
    assert found == pytest.approx(expected, rel=1e-3)
    assert parts.rounding.objective == pytest.approx(whole.rounding.objective)
    losses = [result.assets["rounding_loss"].to_numpy() for result in (parts, whole)]
    assert losses[0] == pytest.approx(losses[1], abs=1e-5, nan_ok=True)
    for figures in (
        lambda result: result.assets.drop(columns=["band", "rounding_loss"]),
        lambda result: result.robustness.scenarios,
        lambda result: decision_table(result).drop(columns="what_to_do"),
    ):
        assert_frame_equal(figures(parts), figures(whole), rtol=1e-3, atol=1e-6)
    with ThreadPoolExecutor(2) as executor:
        assert solve(plan, "direct", scheduler=executor).to_json() == parts.to_json()


def test_a_plan_too_large_to_diagnose_is_said_to_be_infeasible(monkeypatch):
    """At the shortest interval each unit fails at a rate of 0.5 over its scale squared."""
    costs = {"preventive_cost": 1, "failure_cost": 1, "policy": "minimal_repair"}
    plan = like_assets({"scale": 0.2}, shape=2.0, min_interval=0.5, **costs)
    least = (0.5 / plan.factors.values(plan.table, plan.design.positions) ** 2).sum(axis=1).max()
    in_chunks(monkeypatch)
    monkeypatch.setenv("MAINTOPT_MEMORY_GB", "0.3")
    assert solve(plan.replace(limits=failures_within(1.01 * least)), "direct").status == "optimal"
    with pytest.raises(InputError, match="no intervals keep the reliability limit in every"):
        solve(plan.replace(limits=failures_within(0.99 * least)), "direct")


@pytest.mark.parametrize("tail", [1, 20, 27, 150, 200])
def test_cvar_of_many_scenarios_is_the_mean_of_the_highest(tail):
    totals = np.random.default_rng(0).random((3, 200))
    found = CVaR(np.full(200, 1 / 200), tail / 200).value(totals)
    assert found == pytest.approx(np.sort(totals)[:, -tail:].mean(axis=1), rel=1e-12)

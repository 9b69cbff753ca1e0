from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from maintopt import Plan, solve
from maintopt.plan.noise import designs
from maintopt.report.decisions import decision_table
from maintopt.results import chunked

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
    monkeypatch.setattr(chunked, "_CASES_IN_A_CHUNK", 6 * SAMPLES)
    monkeypatch.setattr(chunked, "_CHECKED_ASSETS", (12, 12))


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
    assert isinstance(parts._problem, chunked.UnbuiltProblem)
    assert "_whole" not in vars(parts._problem)
    with ThreadPoolExecutor(2) as executor:
        assert solve(plan, "direct", scheduler=executor).to_json() == parts.to_json()


def test_a_chunk_with_no_interval_makes_the_plan_infeasible(plan, monkeypatch):
    in_chunks(monkeypatch)
    least = np.full(SIZE, np.nan)
    least[8] = 1.01 * solve(plan, "direct").assets["interval"][8]
    result = solve(plan.replace(assets=plan.table.replace(min_interval=least)), "direct")
    assert (result.status, result.diagnosis[0].asset) == ("infeasible", "a8")

"""The work that a box takes. Its answers are checked in `test_robust.py`."""

import numpy as np
import pandas as pd
import pytest

from maintopt import Plan
from maintopt.solvers.robust.robust_problem import RobustProblem

NOISE = [{"parameter": key, "spread": 0.2} for key in ("shape", "scale")]


def fleet(shapes, **settings):
    frame = pd.DataFrame({"name": [f"unit {n}" for n in range(len(shapes))], "shape": shapes})
    frame = frame.assign(scale=100.0, preventive_cost=1.0, failure_cost=20.0)
    return RobustProblem.of(Plan.from_frame(frame, noise=NOISE, design="box", **settings))


def test_each_asset_climbs_a_slanting_ridge_to_its_own_peak():
    # The lines change from sweep to sweep for the second and third asset, but not for the first.
    shape, scale, slant = np.array([[2.9, 3.3, 2.7], [111, 87, 104], [0, 0.5, -0.6]])

    def height(cases, assets):
        x, y = (cases["shape"] - shape[assets]) / 0.6, (cases["scale"] - scale[assets]) / 20
        return 1 - x**2 - y**2 + slant[assets] * x * y

    box = fleet([3.0] * 3).box
    point, heights = box.worst(height)
    assert heights == pytest.approx(1, abs=1e-9)
    assert box.cases_at(point)["shape"] == pytest.approx(shape, rel=1e-4)
    assert box.cases_at(point)["scale"] == pytest.approx(scale, rel=1e-4)


def test_no_line_is_searched_twice():
    tried = []

    def height(cases, _):
        if len(cases) > 1:
            tried.append((cases["shape"].tobytes(), cases["scale"].tobytes()))
        return -cases["shape"] - cases["scale"]

    _, heights = fleet([3.0]).box.worst(height)
    assert heights == pytest.approx([-2.4 - 80])
    assert len(tried) == len(set(tried)) > 1


def test_assets_that_may_improve_with_age_take_no_second_round(monkeypatch):
    rounds, optimum = [], RobustProblem.optimum
    monkeypatch.setattr(RobustProblem, "optimum", lambda *own: rounds.append(1) or optimum(*own))
    limit = {"reliability": np.exp(-0.0275), "mission_time": 1}
    answer = fleet([1.2, 1.22, 3, 4, 5], statistic="max", **limit).solve().answer
    assert answer.limit_prices[0] > 0
    assert len(rounds) == 1

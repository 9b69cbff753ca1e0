"""The work that a box takes. Its answers are checked in `test_robust.py`."""

import numpy as np
import pandas as pd
import pytest

from maintopt import Plan
from maintopt.problem.fleet import rate_of
from maintopt.solvers.global_search import price_search, unimodal
from maintopt.solvers.global_search.pricing import PricingSubproblem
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


def one_asset_box(*keys, **asset):
    noise = [{"parameter": key, "spread": 0.2} for key in keys]
    asset = {"name": "pump", "preventive_cost": 1.0, "failure_cost": 20.0} | asset
    return RobustProblem.of(Plan([asset], noise=noise, robust={"design": "box"})).box


WEIBULL = {"shape": 3.0, "scale": 100.0}


@pytest.mark.parametrize("quantity", ["failure_rate", "cost_rate", "downtime", "spend_rate"])
@pytest.mark.parametrize(
    ("keys", "asset"),
    [
        (("shape", "scale"), WEIBULL | {"preventive_time": 1.0, "failure_time": 5.0}),
        (("shape", "scale"), WEIBULL | {"policy": "block"}),
        (("mean", "cv"), {"law": "gamma", "mean": 90.0, "cv": 0.4, "policy": "minimal_repair"}),
        (("mu", "sigma"), {"law": "normal", "mu": 90.0, "sigma": 30.0}),
        # Here a longer life costs more: a failure is cheaper than a job, or stops the spending.
        (("shape", "scale"), WEIBULL | {"preventive_cost": 90.0, "preventive_time": 9.0}),
        (("shape", "scale"), WEIBULL | {"failure_cost": 1.5, "failure_time": 900.0}),
    ],
)
def test_no_point_of_a_grid_is_worse_than_the_worst(keys, asset, quantity):
    box, steps = one_asset_box(*keys, **asset), np.linspace(0, 2, 9)
    grid = np.reshape(np.meshgrid(steps, steps), (2, -1))
    cases = box.factors.cases(box.table, np.zeros(81, int), grid)
    highest = rate_of(cases, quantity, np.full(81, 70.0)).max()
    assert box.worst_rate(quantity, np.array([70.0]))[1] >= highest * (1 - 1e-12)


def test_only_the_shortest_scale_is_tried_for_failures(monkeypatch):
    scales = []

    def spy(cases, *rest):
        scales.extend(cases["scale"])
        return rate_of(cases, *rest)

    monkeypatch.setattr("maintopt.solvers.robust.box.rate_of", spy)
    one_asset_box("shape", "scale", **WEIBULL).worst_rate("failure_rate", np.array([70.0]))
    assert set(scales) == {80}


@pytest.mark.parametrize("statistic", ["mean", "max"])
@pytest.mark.parametrize("limit", [{"reliability": 0.93, "mission_time": 1}, {"budget": 0.9}])
def test_the_search_for_a_price_proves_the_same_optimum_sooner(monkeypatch, statistic, limit):
    proofs, decide = [], PricingSubproblem.decide
    monkeypatch.setattr(PricingSubproblem, "decide", lambda *own: proofs.append(1) or decide(*own))
    robust = fleet(np.linspace(1.2, 6, 40), statistic=statistic, **limit)
    plain, rounds = robust.solve().answer, len(proofs)
    monkeypatch.setattr(price_search, "_COSTLY_CASES", 0)
    monkeypatch.setattr(unimodal, "_MANY_CASES", 0)
    searched = robust.solve().answer
    assert searched.value == pytest.approx(plain.value, rel=1e-8)
    assert searched.limit_prices == pytest.approx(plain.limit_prices, rel=1e-3)
    assert searched.limit_prices[0] > 0
    assert searched.bound <= plain.value * (1 + 1e-9)
    assert searched.gap < 1e-7
    assert len(proofs) - rounds < rounds / 2

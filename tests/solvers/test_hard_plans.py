"""Plans at the edges of the search, and random ones before an independent judge."""

import json
from dataclasses import replace

import brute
import numpy as np
import pytest
from random_plans import Judge, verdict
from scipy.optimize import brentq

import maintopt


def solved(name):
    return maintopt.solve(maintopt.read_plan(brute.CASES / f"solver-faults/{name}.toml"))


def test_a_unit_that_is_mostly_down():
    # Both kinds of stop take 200, so the downtime 200/(U + 200) fixes U, and with it F = U/mean.
    in_service = 200 / 0.95 - 200
    failed, result = in_service / 30000, solved("mostly-down")
    assert result.status == "optimal"
    assert result.assets["interval"][0] == pytest.approx(-30000 * np.log1p(-failed), rel=1e-6)
    assert result.objective == pytest.approx((1 + 799 * failed) / (in_service + 200), rel=1e-6)


def test_an_interval_that_is_best_at_zero_is_named():
    result = solved("towards-zero")
    assert (result.status, result.objective) == ("optimal", pytest.approx(635383.487, rel=1e-7))
    assert any(warning.startswith('"a" is at the shortest') for warning in result.warnings)


def test_regret_under_a_binding_budget_is_proved():
    shapes, job, stop = 4.602 * np.linspace(0.74, 1.26, 53), 0.001426, 30.29

    def cost(at, shape):
        return (job + 85.86 * (at / 27280) ** shape) / (at + stop)

    at = np.geomspace(job / 1.05401e-06 - stop, 2e4, 20_000)[:, None]
    costs = cost(at, shapes)
    regret = (costs / costs.min(axis=0)).max(axis=1) - 1
    result = solved("loose-regret")
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.objective == pytest.approx(regret.min(), rel=1e-3)


def test_the_bearable_share_of_noise():
    pump = {"name": "pump", "policy": "minimal_repair", "shape": 2, "scale": 100}
    pump |= {"preventive_cost": 1, "failure_cost": 4}
    limits = {"budget": 0.02, "reliability": np.exp(-0.008), "mission_time": 1}
    plan = maintopt.Plan([pump], limits, noise=[{"parameter": "scale", "spread": 0.4}])
    # The budget needs an interval of 50, at which the failure rate is 50/scale².
    share = brentq(lambda s: 50 / (100 - 40 * s) ** 2 - 0.008, 0, 1)
    found = json.loads(maintopt.solve(plan).to_json())["noise_diagnosis"]["bearable_share"]
    assert found == np.floor(1000 * share) / 1000


SLOW_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in (5, 9, 11)]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 7, 8, 10, 213, *SLOW_SEEDS])
def test_a_random_plan(seed):
    assert verdict(seed)[1] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "status"),
    [
        pytest.param(304, "optimal", id="regret whose floors are never tight"),
        pytest.param(1966, "optimal", id="a mean that lies at the end of its range"),
        pytest.param(1977, "infeasible", id="a column that is ruinous for one asset"),
    ],
)
def test_a_random_plan_that_strains_the_search(seed, status):
    result, objection = verdict(seed)
    assert objection is None
    assert result.status == status


def test_the_judge_objects_to_wrong_answers():
    pump = {"name": "pump", "policy": "age", "shape": 3, "scale": 100}
    plan = {"assets": [pump | {"preventive_cost": 1, "failure_cost": 9}], "limits": {}}
    judge, result = Judge(plan, plan["assets"]), maintopt.solve(maintopt.Plan(**plan))
    assert judge.objection(result) is None
    assert "infeasible" in judge.objection(replace(result, status="infeasible"))
    assert "claims" in judge.objection(replace(result, objective=0.999 * result.objective))
    intervals = 0.8 * result.assets["interval"]
    cost = brute.totals(plan["assets"], intervals)["cost_rate"]
    worse = replace(result, objective=cost, assets=result.assets.assign(interval=intervals))
    assert "other intervals give" in judge.objection(worse)

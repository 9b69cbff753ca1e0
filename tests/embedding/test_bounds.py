"""The default bounds of an interval, and IPOPT alone between them."""

import numpy as np
import pyomo.environ as pyo
import pytest
from embedding.hosts import pump, solved
from lifetime import exact

import maintopt


@pytest.mark.parametrize("scale", [1e-3, 100, 1e9])
@pytest.mark.parametrize(("policy", "lives"), [("age", 5), ("block", 11), ("minimal_repair", 101)])
def test_the_bounds_are_bounds_and_near_the_life(policy, lives, scale):
    variable = maintopt.build_model(pump(policy=policy, scale=scale)).interval["pump"]
    assert variable.domain is pyo.Reals
    assert 0 < variable.lb < 1e-3 * scale
    assert 3 * scale < variable.ub < lives * scale


@pytest.mark.parametrize("ratio", [3, 10, 300])
@pytest.mark.parametrize("shape", [1.5, 2.5, 4, 10])
@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_ipopt_alone_finds_a_single_minimum_from_any_start(policy, shape, ratio):
    asset = {"name": "unit", "policy": policy, "law": "weibull", "shape": shape, "scale": 1}
    asset |= {"preventive_cost": 1, "failure_cost": ratio}
    _, cost = exact.optimum(asset, 0.005, 4)
    model = maintopt.build_model(maintopt.Plan([asset | {"scale": 5000}]))
    for start in np.geomspace(0.02, 1, 5):
        model.interval["unit"].value = 5000 * float(start)
        assert 5000 * pyo.value(solved(model).objective) == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(("side", "sense"), [("lower", 1), ("upper", -1)])
def test_an_answer_held_by_a_default_bound_says_so(side, sense):
    plan = pump(policy="fixed_schedule", failure_cost=40)
    model = maintopt.build_model(plan)
    model.objective.expr = sense * model.interval["pump"]
    (warning,) = [w for w in maintopt.result_from(solved(model), plan).warnings if "bound" in w]
    assert f'default {side} bound on the interval of "pump"' in warning


def test_a_bound_of_the_hosts_is_not_taken_for_running_to_failure():
    plan = pump(policy="block", shape=1)
    model = maintopt.build_model(plan)
    model.interval["pump"].setub(500)
    result = maintopt.result_from(solved(model), plan)
    assert (result.status, result.assets["interval"][0]) == ("feasible", pytest.approx(500))

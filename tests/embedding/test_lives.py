"""Life parameters as mutable Params and as a host's expressions."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from embedding.hosts import PUMP, pump, solved
from lifetime import exact
from scipy.optimize import minimize_scalar

import maintopt

KEYS = ("shape", "scale", "mu", "sigma", "rate", "mean", "location", "chance_rate", "chance_share")
SCALE_ONLY = {"lognormal": "mu", "cosine": "mean"}
SCALE_ONLY |= dict.fromkeys(("weibull", "gamma", "gompertz", "loglogistic"), "scale")


def can_vary(policy, life, key):
    if policy == "block":
        return key == (SCALE_ONLY | {"exponential": "rate"}).get(life)
    return (life, key) != ("gamma", "shape")


def rates_at(model, interval):
    model.interval["unit"].set_value(interval, skip_validation=True)
    return [pyo.value(rate) for rate in (model.cost_rate, model.downtime, model.failure_rate)]


@pytest.mark.parametrize("life", exact.LIVES)
@pytest.mark.parametrize("policy", exact.POLICIES)
def test_each_param_changes_the_rates_rightly_or_is_refused(policy, life):
    asset = exact.asset_of(policy, life)
    model = maintopt.build_model(maintopt.Plan([asset]))
    for key in asset.keys() & KEYS:
        new = asset[key] * 1.2 + 0.05
        if can_vary(policy, life, key):
            model.component(key)["unit"] = asset[key] = new
        else:
            with pytest.raises(maintopt.InputError, match=f'{key} of "unit": it cannot change'):
                model.component(key)["unit"] = new
            assert pyo.value(model.life_inputs.value[key, "unit"]) == asset[key]
    for interval in (0.2, 0.7, 1.3):
        expected = [float(rate) for rate in exact.rates(asset, interval)]
        assert rates_at(model, interval) == pytest.approx(expected, rel=1e-6, abs=1e-11)


@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 12.5, 40])
def test_a_weibull_cost_rate_is_short_and_smooth(shape):
    model = pyo.ConcreteModel()
    model.maintenance = pyo.Block()
    maintopt.add_plan(model.maintenance, pump(policy="age", shape=shape, preventive_time=1))
    printed = str(model.maintenance.asset_cost_rate["pump"].expr)
    assert len(printed) < 8000
    assert "abs" not in printed
    assert "maintenance.shape[pump]" in printed
    assert "maintenance.scale[pump]" in printed


def test_the_curves_have_names_and_say_whether_they_are_fitted():
    assets = [PUMP | {"policy": "age"}, PUMP | {"name": "fan", "policy": "age", "law": "gamma"}]
    model = maintopt.build_model(maintopt.Plan(assets))
    model.interval["pump"].value = model.interval["fan"].value = 100
    assert pyo.value(model.cdf["pump"]) == pytest.approx(1 - math.exp(-1))
    assert pyo.value(model.restricted_mean["pump"]) == pytest.approx(
        50 * math.pi**0.5 * math.erf(1)
    )
    assert pyo.value(model.cdf["fan"]) == pytest.approx(1 - 2 * math.exp(-1))
    assert 'For "fan" it is an approximation' in model.cdf.doc
    assert "pump" not in model.cdf.doc


@pytest.mark.parametrize("factor", [1e-3, 0.1, 30, 1e4])
@pytest.mark.parametrize("policy", ["age", "minimal_repair", "block"])
def test_a_new_scale_gives_the_new_optimum(policy, factor):
    asset = {"name": "unit", "policy": policy, "preventive_cost": 1, "failure_cost": 12}
    asset |= exact.LIVES["weibull"]
    interval, cost = exact.optimum(asset)
    plan = maintopt.Plan([asset])
    model = solved(maintopt.build_model(plan))
    model.scale["unit"] = 1.1 * factor
    if policy == "block":  # Its curve has several minima, so it needs a start in the first.
        model.interval["unit"].value *= factor
    result = maintopt.result_from(solved(model), plan)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost / factor, rel=1e-6))
    assert model.interval["unit"].value == pytest.approx(interval * factor, rel=1e-3)
    assert (result.plan.table["scale"][0], plan.table["scale"][0]) == (1.1 * factor, 1.1)


@pytest.mark.parametrize(
    ("key", "values"),
    [("failure_cost", [1, 1.05, 2, 5, 50, 1, 9]), ("shape", [0.8, 1, 1.5, 2.5, 6, 1, 3])],
)
def test_a_sweep_leaves_and_finds_running_to_failure(key, values):
    asset = {"name": "unit", "policy": "age", "law": "weibull", "shape": 2.5, "scale": 1}
    asset |= {"preventive_cost": 1, "failure_cost": 9, key: values[0]}
    plan = maintopt.Plan([asset])
    model = maintopt.build_model(plan)
    for value in values:
        model.component(key)["unit"] = asset[key] = value
        least = exact.rates(asset, np.geomspace(0.05, 100, 4000))[0].min()
        result = maintopt.result_from(solved(model), plan)
        assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=3e-6))
        assert pyo.value(model.objective) == pytest.approx(least, rel=3e-6)


@pytest.mark.parametrize(
    ("life", "key", "value"),
    [
        ({"law": "weibull", "mean": 1, "cv": 0.4}, "mean", 3),
        ({"law": "gamma", "mean": 1, "shape": 4}, "mean", 3),
        ({"law": "normal", "mean": 1, "cv": 0.3}, "mean", 3),
        ({"law": "gamma", "scale": 0.2, "shape": 4, "location": 0.2}, "location", 0.5),
    ],
)
def test_other_ways_to_state_a_life(life, key, value):
    asset = {"name": "unit", "preventive_cost": 1, "failure_cost": 12} | life
    model = maintopt.build_model(maintopt.Plan([asset]))
    model.component(key)["unit"] = value
    expected = maintopt.solve(maintopt.Plan([asset | {key: value}]), "direct").objective
    assert pyo.value(solved(model).objective) == pytest.approx(expected, rel=1e-6)


def test_noise_moves_with_its_parameter():
    plan = pump(None, [{"parameter": "scale", "levels": [80, 100, 125]}], {"statistic": "max"})
    model = maintopt.build_model(plan)
    model.scale["pump"] = 300
    result = maintopt.result_from(solved(model), plan)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 / 240))


def test_noise_on_a_logarithm_keeps_its_distance():
    asset = exact.asset_of("age", "lognormal")
    noise = [{"parameter": "mu", "levels": [-0.25, -0.05, 0.15]}]
    plan = maintopt.Plan([asset], noise=noise, robust={"statistic": "max"})
    model = maintopt.build_model(plan)
    model.mu["unit"] = 0.45
    _, cost = exact.optimum(asset | {"mu": 0.25})
    assert maintopt.result_from(solved(model), plan).objective == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("longest", [None, 90])
def test_a_cap_follows_the_life(longest):
    plan = pump(failure_cost=0.01, max_failure_rate=0.004, max_interval=longest)
    model = maintopt.build_model(plan)
    for scale in (100, 50, 300):
        model.scale["pump"] = scale
        expected = min(0.002 * scale**2, longest or math.inf)  # The hazard is 2·T/scale².
        result = maintopt.result_from(solved(model), plan)
        assert result.status == "optimal"
        assert result.assets["interval"][0] == pytest.approx(expected, rel=1e-5)


def loaded(plan, money=1.0, **variable):
    model = pyo.ConcreteModel()
    model.speed = pyo.Var(**variable)
    model.upkeep = pyo.Block()
    maintopt.add_plan(model.upkeep, plan, scale={"pump": 100 / model.speed**3})
    model.cost = pyo.Objective(expr=money * (model.upkeep.cost_rate - 0.27 * model.speed))
    return model


@pytest.mark.parametrize("money", [1e-4, 1, 1e5])
@pytest.mark.parametrize(
    "variable",
    [{"bounds": (0.2, 4), "initialize": 1}, {"bounds": (0.2, 4)}, {"initialize": 0.5}],
    ids=["bounded", "no value", "no bounds"],
)
def test_a_scale_may_be_the_hosts(variable, money):
    asset = PUMP | {"policy": "age", "law": "weibull"}
    least = minimize_scalar(lambda at: float(exact.rates(asset, at)[0]), (20, 60, 200)).fun
    plan = maintopt.Plan([asset])
    model = solved(loaded(plan, money, **variable))
    speed = (0.27 / 3 / least) ** 0.5  # The least cost rate grows as speed³.
    assert model.speed.value == pytest.approx(speed, rel=1e-4)
    result = maintopt.result_from(model.upkeep, plan)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least * speed**3, 1e-3))
    assert "pump" not in model.upkeep.scale


def test_limits_and_caps_hold_at_the_hosts_values():
    plan = pump({"reliability": math.exp(-0.01), "mission_time": 1}, max_failure_rate=0.012)
    model = loaded(plan, bounds=(1.1, 1.1), initialize=1)
    result = maintopt.result_from(solved(model).upkeep, plan)
    assert result.assets["interval"][0] == pytest.approx(0.006 * (100 / 1.1**3) ** 2, rel=1e-5)
    assert result.reliability == pytest.approx(math.exp(-0.006))


def test_a_number_serves_for_any_parameter():
    model, plan = pyo.ConcreteModel(), pump(law="gamma", shape=3)
    maintopt.add_plan(model, plan, shape=2, location={"pump": 10})
    model.interval["pump"].fix(110)
    expected = (1 + 4 * (1 - math.log(2))) / 110
    assert maintopt.result_from(model, plan).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "key", "message"),
    [
        ({"law": "gamma"}, "shape", "fitted to numbers. Only its scale can. Give it as a number"),
        ({"policy": "block"}, "shape", "fitted to numbers"),
        ({"law": "gamma", "max_failure_rate": 0.005}, "scale", "max_failure_rate has no closed"),
        ({"scale": None, "mean": 90}, "shape", "given by its mean"),
        ({"scale": None, "mean": 90}, "scale", "by shape and mean, so it has no scale"),
        ({}, "mu", "Give shape or scale instead"),
    ],
)
def test_an_expression_that_cannot_be_kept_is_refused(changes, key, message):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=2)
    value = 50 * model.x if key == "scale" else model.x
    with pytest.raises(maintopt.InputError, match=f'{key} of "pump": .*{message}'):
        maintopt.add_plan(model, pump(**changes), **{key: value})
    assert list(model.component_map()) == ["x"]


def test_other_bad_life_inputs():
    model = pyo.ConcreteModel()
    with pytest.raises(maintopt.InputError, match='Did you mean "scale"'):
        maintopt.add_plan(model, pump(), scael=3)
    with pytest.raises(maintopt.InputError, match="not a value of a life parameter"):
        maintopt.add_plan(model, pump(), scale="3")
    with pytest.raises(maintopt.InputError, match=r"scale.*-3"):
        maintopt.add_plan(model, pump(), scale=-3)
    maintopt.add_plan(model, pump(policy="age"))
    for key, value, message in (("scale", 0, "positive"), ("shape", 0.1, "above 0.3")):
        with pytest.raises(maintopt.InputError, match=f'{key} of "pump".*must be {message}'):
            model.component(key)["pump"] = value


def test_the_hosts_components_are_never_replaced():
    model, plan = pyo.ConcreteModel(), pump()
    model.scale, model.life_inputs = pyo.Var(initialize=7), pyo.Block()
    theirs = model.scale, model.life_inputs
    maintopt.add_plan(model, plan)
    assert model.scale is theirs[0]
    assert model.life_inputs is theirs[1]
    model.maintopt_scale["pump"] = 200
    model.cost = pyo.Objective(expr=model.cost_rate)
    assert maintopt.result_from(solved(model), plan).objective == pytest.approx(0.02)


def test_a_host_may_take_the_name_of_a_life_parameter_afterwards():
    plan = pump()
    model = maintopt.build_model(plan)
    model.scale = pyo.Var(initialize=7)
    assert maintopt.result_from(solved(model.clone()), plan).objective == pytest.approx(0.04)


def test_a_copy_has_lives_of_its_own():
    model = maintopt.build_model(pump(law="gamma"))
    for twin in (model.clone(), pickle.loads(pickle.dumps(model))):
        twin.scale["pump"] = 200
        assert twin.interval["pump"].ub == pytest.approx(2 * model.interval["pump"].ub, rel=1e-5)
        with pytest.raises(maintopt.InputError):
            twin.shape["pump"] = 3

import json
import math

import pyomo.environ as pyo
import pytest
from embedding.hosts import pump, pushed, solved

import maintopt

SHAPES = [{"parameter": "shape", "levels": [1.5, 2, 3]}]


def test_the_optimum_at_the_models_own_costs_and_targets():
    plan = pump({"budget": 1})
    model = maintopt.build_model(plan)
    model.preventive_cost["pump"], model.budget_target = 4, 0.02
    result = maintopt.result_from(solved(model), plan)
    assert (result.status, result.method) == ("optimal", "model")
    assert result.objective == pytest.approx(4 / 200 + 4 * 200 / 100**2)
    # The cost is b + 0.0016/b at a budget of b.
    assert (result.limits[0].target, result.limits[0].price) == pytest.approx((0.02, 3), rel=1e-3)
    assert plan.limits.budget == 1


def test_the_gap_is_what_the_hosts_constraint_costs():
    plan = pump({"budget": 0.04}, max_interval=500)
    result = maintopt.result_from(pushed(plan, 25), plan)
    assert (result.status, result.objective, result.gap) == (
        "feasible",
        pytest.approx(0.05),
        pytest.approx(0.2),
    )
    assert (result.limits[0].binding, result.limits[0].price) == (True, None)
    (asset,) = json.loads(result.to_json())["assets"]
    assert (asset["interval"], asset["band"], asset["round_interval"]) == (
        pytest.approx(25),
        None,
        None,
    )


@pytest.mark.parametrize("policy", ["age", "minimal_repair", "block", "fixed_schedule"])
def test_run_to_failure(policy):
    plan = pump(policy=policy, shape=1, failure_cost=1)
    result = maintopt.result_from(solved(maintopt.build_model(plan)), plan)
    assert (result.status, result.assets["action"][0]) == ("optimal", "run_to_failure")


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [("mean", 0.15), ("max", 0.25), ("regret", 0.25 / (2 * math.sqrt(24) / 100) - 1)],
)
def test_noise_on_a_cost(statistic, expected):
    noise = [{"parameter": "failure_cost", "levels": [1, 4, 6] if statistic != "mean" else [3, 4]}]
    regret = statistic == "regret"
    plan = pump(None, noise, {"statistic": statistic})
    if regret:
        plan = pump(None, [noise[0] | {"levels": [4, 16, 24]}], plan.robust, failure_cost=16)
    model = pushed(plan, 100)
    model.failure_cost["pump"] = 16
    if regret:
        model.robust.worst.value = 9  # The host need not minimise the statistic.
    result = maintopt.result_from(model if regret else solved(model), plan)
    assert (result.status, result.objective) == ("feasible", pytest.approx(expected, rel=1e-6))


def test_a_limit_broken_only_inside_the_box():
    plan = pump({"reliability": math.exp(-0.04), "mission_time": 1}, SHAPES)
    model = maintopt.build_model(plan)
    model.interval["pump"].fix(300)
    result = maintopt.result_from(model, plan)
    assert (result.status, result.diagnosis[0].limit) == ("infeasible", "reliability")
    assert f"{math.exp(-0.09):.4g} at worst" in result.diagnosis[0].message


@pytest.mark.parametrize(
    ("key", "bound"), [("max_interval", 60), ("min_interval", 80), ("max_failure_rate", 0.012)]
)
def test_a_broken_bound(key, bound):
    plan = pump(**{key: bound})
    model = maintopt.build_model(plan)
    model.interval["pump"].fix(70)
    (found,) = maintopt.result_from(model, plan).diagnosis
    assert (found.limit, found.target, found.asset) == (key, bound, "pump")


def test_a_model_of_other_lives_or_other_noise_disagrees():
    model = solved(maintopt.build_model(pump()))
    with pytest.raises(maintopt.SolverError, match='cost_rate of "pump"'):
        maintopt.result_from(model, pump(scale=101))
    with pytest.raises(maintopt.SolverError, match="statistic"):
        maintopt.result_from(model, pump(None, SHAPES))


def test_an_unsolved_or_foreign_model():
    plan = pump(max_interval=30)
    model = maintopt.build_model(plan)
    with pytest.raises(maintopt.InputError, match="no solver has set"):
        maintopt.result_from(model, plan)
    with pytest.raises(maintopt.InputError, match="holds no plan"):
        maintopt.result_from(pyo.ConcreteModel(), plan)
    with pytest.raises(maintopt.InputError, match='"fan" is an asset of only one'):
        maintopt.result_from(model, pump(name="fan"))
    solved(model)
    solved(maintopt.build_model(pump()))  # Pyomo now calls every other variable stale.
    assert maintopt.result_from(model, plan).assets["interval"][0] == pytest.approx(30)


@pytest.mark.parametrize("intervals", [None, [25, 200]])
def test_a_linear_block(intervals):
    model, plan = pyo.ConcreteModel(), pump()
    maintopt.add_linear_plan(model, plan, intervals)
    model.push = pyo.Constraint(expr=model.interval["pump"] <= 25)
    model.cost = pyo.Objective(expr=model.statistic)
    with pytest.raises(maintopt.InputError, match="no solver has set"):
        maintopt.result_from(model, plan)
    pyo.SolverFactory("highs").solve(model)
    result = maintopt.result_from(model, plan)
    assert (result.objective, result.gap) == pytest.approx((0.05, 0.2))


def test_an_optimum_where_the_hazard_jumps_to_infinity():
    plan = pump(policy="age", shape=0.5, location=80, failure_cost=40)
    result = maintopt.result_from(solved(maintopt.build_model(plan)), plan)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1 / 80))


def test_every_table_has_the_assets_own_name():
    wear = {"name": "pump", "option": "keep", "failure_mode": "wear", "shape": 3, "scale": 100}
    wear |= {"preventive_cost": 10, "failure_cost": 90}
    seal = wear | {"failure_mode": "seal", "shape": 2}
    plan = maintopt.Plan([wear, seal, wear | {"option": "buy", "fixed_cost": 50}])
    model = maintopt.build_model(plan)
    model.option_chosen.fix()
    model.one_option.deactivate()
    pyo.SolverFactory("maintopt.ipopt").solve(model)
    result = maintopt.result_from(model, plan)
    assert {*result.assets["name"], *result.modes["name"]} == {"pump"}

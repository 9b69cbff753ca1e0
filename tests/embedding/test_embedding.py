import math
import pickle

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest
from embedding.hosts import PUMP, pump, pushed, solved
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import maintopt


def test_every_kind_of_block_in_one_model():
    model, plan = pyo.ConcreteModel(), pump()
    model.scaling_factor = theirs = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    maintopt.add_plan(model, plan)
    model.site = pyo.Block([1, 2])
    model.site[2].line = pyo.Block()
    maintopt.add_plan(model.site[1], plan, failure_cost=1)
    maintopt.add_plan(model.site[2].line, plan, failure_cost=16)
    model.ruled = pyo.Block([25], rule=lambda b, k: maintopt.add_plan(b, plan, failure_cost=k))
    loose = pyo.Block()
    maintopt.add_plan(loose, plan, failure_cost=100)
    model.loose = loose
    blocks = [model, model.site[1], model.site[2].line, model.ruled[25], loose]
    model.cost = pyo.Objective(expr=sum(block.cost_rate for block in blocks))
    solved(model)
    assert [b.interval["pump"].value for b in blocks] == pytest.approx(
        [50, 100, 25, 20, 10], rel=1e-5
    )
    assert model.scaling_factor is theirs
    assert model.interval["pump"] in theirs


def test_an_abstract_model():
    model = pyo.AbstractModel()
    model.upkeep = pyo.Block(rule=lambda block: maintopt.add_plan(block, pump()))
    model.cost = pyo.Objective(rule=lambda m: m.upkeep.cost_rate)
    assert pyo.value(solved(model.create_instance()).cost) == pytest.approx(0.04)


def test_it_adds_only_documented_components(request):
    limits = {"reliability": 0.5, "mission_time": 1, "budget": 1, "downtime": 0.5}
    noise = [{"parameter": "scale", "spread": 0.2}]
    block = pyo.ConcreteModel()
    before = set(vars(block))
    maintopt.add_plan(block, pump(limits, noise, {"statistic": "cvar"}, preventive_time=1))
    page = (request.config.rootpath / "docs/analyst/pyomo.md").read_text(encoding="utf-8")
    added = set(vars(block)) - before
    assert added == set(block.component_map())
    assert [name for name in added if f"`{name}`" not in page and f"`{name}[" not in page] == []


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({}, 'already has "spend_rate"'),
        ({"failure_cost": {"pmup": 3}}, 'no asset "pmup". Did you mean "pump"'),
        ({"failure_cost": "3"}, "is not a cost"),
        ({"repair_cost": -1}, "is not a cost"),
    ],
)
def test_a_refusal_leaves_the_block_alone(costs, message):
    model = pyo.ConcreteModel()
    model.spend_rate = pyo.Var()
    with pytest.raises(maintopt.InputError, match=message):
        maintopt.add_plan(model, pump(), **costs)
    assert list(model.component_map()) == ["spend_rate"]


def test_what_is_no_block_or_no_smooth_plan_is_refused():
    with pytest.raises(maintopt.InputError, match="one member of an indexed"):
        maintopt.add_plan(pyo.Block([1, 2]), pump())
    with pytest.raises(maintopt.InputError, match="use read_plan"):
        maintopt.add_plan(pyo.Block(), "line.toml")
    with pytest.raises(maintopt.InputError, match="add_linear_plan"):
        maintopt.add_plan(pyo.Block(), pump(allowed_intervals=[13, 26]))


@pytest.mark.parametrize("shape", [0.7, 1, 1.1])
def test_an_optimum_on_a_kink_is_found_and_can_be_left(shape):
    plan = pump(shape=shape, location=80, failure_cost=400, max_interval=1000)
    assert solved(maintopt.build_model(plan)).interval["pump"].value == pytest.approx(80, rel=1e-6)
    for at in (0.1, 79, 81, 900):
        expected = (1 + 400 * (max(at - 80, 0) / 100) ** shape) / at
        assert pyo.value(pushed(plan, at).cost_rate) == pytest.approx(expected, rel=1e-6)


def test_a_change_of_cost_moves_an_optimum_off_its_kink():
    model = maintopt.build_model(pump(shape=1, location=80, failure_cost=40, max_interval=500))
    solved(model).failure_cost["pump"] = 1
    assert solved(model).interval["pump"].value == pytest.approx(500)


def test_a_fitted_curve_holds_when_the_bounds_are_loosened():
    model = maintopt.build_model(pump(law="gamma", min_interval=40, max_interval=60))
    variable = model.interval["pump"]
    assert variable.bounds == (40, 60)
    variable.bounds = None, None
    assert variable.bounds == (None, None)
    for at in (1e-8, 1, 5000, 2e9, 4e9):
        variable.set_value(at)
        assert pyo.value(model.cost_rate) == pytest.approx(
            (1 + 4 * (at / 100 - math.log1p(at / 100))) / at
        )


@pytest.mark.parametrize("at", [5, 400])
@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_the_statistic_holds_where_the_worst_shape_changes_sides(statistic, at):
    plan = pump(None, [{"parameter": "shape", "levels": [1.5, 2, 3]}], {"statistic": statistic})
    costs = (1 + 4 * (at / 100) ** np.array([1.5, 2, 3])) / at
    assert pyo.value(pushed(plan, at).statistic) == pytest.approx(
        getattr(costs, statistic)(), rel=1e-6
    )


def test_a_limit_holds_over_the_box_far_from_the_optimum():
    limits = {"reliability": math.exp(-0.04), "mission_time": 1}
    model = maintopt.build_model(pump(limits, [{"parameter": "shape", "levels": [1.5, 2, 3]}]))
    model.objective.expr = -model.interval["pump"]
    assert solved(model).interval["pump"].value == pytest.approx(200)  # T²/100³ = 0.04


def test_costs_and_targets_are_mutable():
    model = maintopt.build_model(pump({"reliability": 0.9, "mission_time": 1, "budget": 1}))
    model.preventive_cost["pump"] = 4
    assert solved(model).interval["pump"].value == pytest.approx(100, rel=1e-5)
    model.reliability_target, model.mission_time = math.exp(-0.006), 2
    assert solved(model).interval["pump"].value == pytest.approx(30, rel=1e-5)
    model.reliability_target, model.budget_target = 0.5, 0.02
    assert solved(model).interval["pump"].value == pytest.approx(200, rel=1e-5)


def test_an_asset_that_ran_to_failure_answers_a_change_of_cost():
    def cost(at):
        cycle = quad(lambda age: math.exp(-((age / 100) ** 2)), 0, at)[0]
        return (9 - 8 * math.exp(-((at / 100) ** 2))) / cycle

    model = maintopt.build_model(pump(policy="age", failure_cost=1))
    model.failure_cost["pump"] = 9
    expected = minimize_scalar(cost, bounds=(1, 200)).x
    assert solved(model).interval["pump"].value == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("form", ["one", "dict", "indexed"])
def test_a_cost_may_be_the_hosts(form):
    model, names = pyo.ConcreteModel(), ["pump", "fan"]
    model.x = pyo.Var(bounds=(0.1, 100), initialize=1)
    model.each = pyo.Expression(names, rule=lambda m, _: m.x)
    costs = {"one": model.x, "dict": dict.fromkeys(names, 1 * model.x), "indexed": model.each}
    model.upkeep = pyo.Block()
    plan = maintopt.Plan([PUMP, PUMP | {"name": "fan"}])
    maintopt.add_plan(model.upkeep, plan, failure_cost=costs[form])
    # Two pumps at their best cost 0.04·√x, so the sum is least at x = 9.
    model.cost = pyo.Objective(expr=model.upkeep.cost_rate + 0.54 / model.x)
    assert solved(model).x.value == pytest.approx(9, rel=1e-4)
    result = maintopt.result_from(model.upkeep, plan)
    assert (result.status, result.cost_rate) == ("optimal", pytest.approx(0.12, rel=1e-4))


@pytest.mark.parametrize("copied", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_a_model_of_its_own(copied):
    noise = [{"parameter": "scale", "spread": 0.2}]
    plan = pump({"reliability": 0.5, "mission_time": 1}, noise, {"statistic": "max"})
    model = maintopt.build_model(plan)
    twin = copied(model)
    twin.failure_cost["pump"] = 16
    assert solved(twin).interval["pump"].value == pytest.approx(20, rel=1e-5)
    assert solved(model).interval["pump"].value == pytest.approx(40, rel=1e-5)
    assert maintopt.result_from(twin, plan).objective == pytest.approx(0.1)


def test_another_solver_can_read_the_nl_file(tmp_path, caplog):
    limits = {"reliability": 0.5, "mission_time": 1}
    model = maintopt.build_model(pump(limits, law="gamma", location=10))
    model.write(str(tmp_path / "pump.nl"))
    model.write(str(tmp_path / "pump.gms"))
    model.write(str(tmp_path / "pump.bar"))
    assert not caplog.records
    read = casadi.NlpBuilder()
    read.import_nl(str(tmp_path / "pump.nl"))
    figures = casadi.Function("figures", read.x, [read.f, *read.g])
    for at in (30, 300, 3e4):
        failures = (at - 10) / 100 - math.log1p((at - 10) / 100)
        expected = [(1 + 4 * failures) / at, failures / at]
        assert [float(found) for found in figures(at)] == pytest.approx(expected, rel=1e-6)
    assert read.g_ub == pytest.approx([math.log(2)])

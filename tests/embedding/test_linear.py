"""The linear forms, against independent curves and enumeration."""

import math
import pickle
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from brute import random_asset, rates, wear_law

from maintopt import InputError, Plan, add_linear_plan

PUMP = {"name": "pump", "shape": 2.5, "scale": 60, "preventive_cost": 100, "failure_cost": 900}
GEAR = {"name": "gear", "shape": 3.2, "scale": 110, "preventive_cost": 400, "failure_cost": 2500}
LIMITS = {"reliability": math.exp(-0.004), "mission_time": 1}


def host(plan, *args, **options):
    model = pyo.ConcreteModel()
    model.upkeep = pyo.Block()
    add_linear_plan(model.upkeep, plan, *args, **options)
    model.objective = pyo.Objective(expr=model.upkeep.statistic)
    return model


def solved(model):
    result = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-8})
    assert pyo.check_optimal_termination(result)
    return model.upkeep


@pytest.mark.parametrize("seed", range(4))
def test_piecewise_form_is_within_its_stated_error_wherever_it_is_pushed(seed):
    rng = np.random.default_rng(seed)
    asset = random_asset(rng, "a")
    asset.pop("max_interval", None)
    typical = asset.get("location", 0) + wear_law(asset).median()
    model = host(Plan([asset]), ranges=(0.1 * typical, 3 * typical), tolerance=2e-3)
    assert 0 < (error := pyo.value(model.upkeep.error)) <= 2e-3
    for interval in typical * rng.uniform(0.1, 3, 6):
        model.upkeep.interval["a"].fix(interval)
        exact = rates(asset, interval)["cost_rate"]
        assert pyo.value(solved(model).cost_rate) == pytest.approx(exact, rel=error)


def test_host_milp_matches_enumeration_and_keeps_the_true_limit():
    model = host(Plan([PUMP, GEAR], LIMITS), tolerance=5e-3)
    model.months = pyo.Var(model.upkeep.assets, within=pyo.PositiveIntegers)
    model.whole = pyo.ConstraintList()
    for name, interval in model.upkeep.interval.items():
        model.whole.add(interval == 4 * model.months[name])
    weeks = 4.0 * np.arange(1, 40)
    pump, gear = rates(PUMP, weeks), rates(GEAR, weeks)
    cost, failures = (pump[key][:, None] + gear[key] for key in ("cost_rate", "failure_rate"))
    model = pickle.loads(pickle.dumps(model.clone()))
    for ceiling in (0.004, 0.0025):
        model.upkeep.reliability_target = math.exp(-ceiling)
        best = np.unravel_index(np.where(failures <= ceiling, cost, np.inf).argmin(), cost.shape)
        assert [v.value for v in solved(model).interval.values()] == pytest.approx(weeks[[*best]])


@pytest.mark.parametrize("ceiling", [0.001, 0.002, 0.003])
def test_a_coarse_form_does_not_break_a_limit(ceiling):
    # Chords of this concave failure rate lie below it.
    asset = PUMP | {"shape": 1.5, "scale": 200}
    plan = Plan([asset], {"reliability": math.exp(-ceiling), "mission_time": 1})
    interval = solved(host(plan, tolerance=0.05, ranges=(1, 900))).interval["pump"].value
    assert 0.9 * ceiling < rates(asset, interval)["failure_rate"] <= ceiling


@pytest.mark.parametrize("statistic", ["mean", "max", "cvar"])
def test_choices_are_exact_under_noise(statistic):
    weeks, costs, failures = [8, 13, 17, 26, 39], [], []
    for a, b in product([0.8, 1, 1.2], repeat=2):
        pump, gear = rates(PUMP | {"scale": 60 * a}, weeks), rates(GEAR | {"scale": 110 * b}, weeks)
        costs.append(pump["cost_rate"][:, None] + gear["cost_rate"])
        failures.append(pump["failure_rate"][:, None] + gear["failure_rate"])
    worst = np.sort(costs, axis=0)[-{"mean": 9, "max": 1, "cvar": 3}[statistic] :].mean(axis=0)
    noise = [{"parameter": "scale", "spread": 0.2}]
    plan = Plan([PUMP, GEAR], LIMITS, noise=noise, robust={"statistic": statistic, "tail": 1 / 3})
    best = worst[np.max(failures, axis=0) <= 0.004].min()
    assert pyo.value(solved(host(plan, weeks)).statistic) == pytest.approx(best, rel=1e-7)


def test_two_blocks_in_a_model_and_running_to_failure():
    model = host(Plan([PUMP], allowed_intervals=[1, 2]))
    model.other = pyo.Block()
    add_linear_plan(model.other, Plan([PUMP]), [1, 2])
    model.objective.expr += model.other.statistic
    assert solved(model).chosen["pump", math.inf].value == pytest.approx(1)
    assert pyo.value(model.upkeep.cost_rate) == pytest.approx(900 / (60 * math.gamma(1.4)))
    assert model.other.interval["pump"].value == pytest.approx(2)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"intervals": {"pomp": [4]}}, "no asset"),
        ({}, {"intervals": [0]}, "above 0"),
        ({}, {"intervals": [99]}, "none of them"),
        ({}, {"ranges": (9, 3)}, "not a range"),
        ({}, {"tolerance": 0}, "tolerance"),
        ({"allowed_intervals": [4]}, {"intervals": [5]}, "not among"),
        ({"noise": [{"parameter": "scale", "spread": 0.1}], "statistic": "mse"}, {}, "no linear"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(InputError, match=message):
        host(Plan([PUMP | {"max_interval": 50}]).replace(**changes), **options)

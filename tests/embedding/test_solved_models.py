from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from brute import CASES, PUBLISHED
from lifetime import exact

import maintopt

TWO_UNITS = pd.read_csv(CASES / "two-units/expected.csv")
TIMES = ("scale", "location", "mean", "repair_age", "preventive_time", "failure_time")
MONEY = ("preventive_cost", "failure_cost", "repair_cost", "downtime_cost")


def solve(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    return pyo.value(model.objective)


@cache
def table(name):
    objective = "downtime" if name == "downtime" else "cost"
    return maintopt.read_plan(CASES / f"{name}.csv", objective=objective)


@pytest.mark.parametrize(
    ("name", "row"),
    [
        pytest.param(name, row, id=f"{name}-{row.name}")
        for name in ("policies", "hard", "downtime")
        for row in pd.read_csv(CASES / f"{name}.expected.csv").itertuples()
    ],
)
def test_reference_assets(name, row):
    plan = table(name)
    model = maintopt.build_model(plan.replace(assets=plan.table.take([row.Index])))
    expected = row.downtime if name == "downtime" else row.cost_rate
    assert solve(model) == pytest.approx(expected, rel=1e-6, abs=0)
    if row.action == "preventive":
        assert model.interval[row.name].value == pytest.approx(row.interval, rel=1e-3)


@pytest.mark.parametrize(
    "row", list(TWO_UNITS[TWO_UNITS["statistic"].isna()].itertuples()), ids=lambda row: row.plan
)
def test_the_published_two_unit_system(row):
    model = maintopt.build_model(maintopt.read_plan(PUBLISHED / f"{row.plan}.toml"))
    assert solve(model) == pytest.approx(row.objective, rel=1e-6)
    assert pyo.value(model.reliability) >= 0.98
    if not np.isnan(row.interval1):
        found = [variable.value for variable in model.interval.values()]
        assert found == pytest.approx([row.interval1, row.interval2], rel=1e-3)


def in_units(asset, time, money):
    factors = dict.fromkeys(TIMES, time) | dict.fromkeys(MONEY, money)
    factors |= {"chance_rate": 1 / time, "downtime_cost": money / time}
    if asset["law"] == "normal":
        factors |= {"mu": time, "sigma": time}
    scaled = asset | {key: asset[key] * factors[key] for key in asset.keys() & factors}
    if asset["law"] == "lognormal":
        scaled["mu"] += np.log(time)
    return scaled


@pytest.mark.parametrize("life", [life for life in exact.LIVES if life != "exponential"])
@pytest.mark.parametrize("policy", exact.POLICIES)
def test_ipopt_reaches_the_optimum_from_a_cold_start(policy, life):
    asset = exact.asset_of(policy, life)
    interval, cost = exact.optimum(asset)
    # Keep to the first dip, where the curve ripples or falls again at great age.
    falls_again = life in ("lognormal", "mixed") and policy.endswith("repair")
    if policy == "block" or falls_again:
        asset["max_interval"] = 1.05
    for time, money, start in ((1e-3, 1e9, 0.05), (1e9, 1e-6, 1.0)):
        scaled = in_units(asset, time, money)
        if "max_interval" in asset:
            scaled["max_interval"] *= time
        model = maintopt.build_model(maintopt.Plan([scaled]))
        model.interval["unit"].set_value(start * time)
        assert solve(model) * time / money == pytest.approx(cost, rel=1e-6)
        assert model.interval["unit"].value / time == pytest.approx(interval, rel=1e-3)

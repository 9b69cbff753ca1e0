import pickle

import numpy as np
import pandas as pd
import pytest

from maintopt.errors import InputError
from maintopt.plan import Noise, Plan, Robust

COSTS = {"preventive_cost": 100, "failure_cost": 900}
PUMP = {"name": "pump", "shape": 2.5, "scale": 1000, "count": 10, **COSTS}
FAN = {"name": "fan", "mean": 500, "cv": 0.8, "min_interval": 90, "max_interval": 110, **COSTS}
SCALE = {"parameter": "scale", "spread": 0.2}
COST = {"parameter": "failure_cost", "spread": 0.2}


def plan_with(*noise, **robust):
    return Plan([PUMP, FAN], noise=noise, robust=robust)


def refusal(*noise, **robust):
    with pytest.raises(InputError) as caught:
        plan_with(*noise, **robust)
    (problem,) = caught.value.problems
    return problem


def values(plan):
    found = plan.factors.values(plan.table, plan.design.positions).T.tolist()
    return dict(zip(plan.factors.names(plan.table), found, strict=True))


@pytest.mark.parametrize(
    ("noise", "robust", "words"),
    [
        ([SCALE | {"spread": 1}], {}, 'key "spread": this noise goes too far for asset "pump"'),
        ([SCALE | {"spread": -1}], {}, "0 or more"),
        ([SCALE | {"levels": [1, 2]}], {}, "contradicts spread"),
        ([{"parameter": "scale"}], {}, "spread or levels is missing"),
        ([{"spread": 0.1}], {}, "parameter is missing"),
        ([{"parameter": "scale", "sprad": 0.1}], {}, 'Did you mean "spread"?'),
        ([{"parameter": "scale", "levels": [1]}], {}, "two or more"),
        ([{"parameter": "count", "levels": [1, 2.5, 4]}], {}, "2.5 is out of range"),
        ([SCALE | {"parameter": "scael"}], {}, 'Did you mean "scale"?'),
        ([SCALE | {"parameter": "current_age"}], {}, "no effect"),
        ([SCALE | {"parameter": "location"}], {}, "no asset has location"),
        ([SCALE | {"parameter": "law"}], {}, "a law has no spread"),
        ([SCALE | {"assets": ["pumps"]}], {}, 'Did you mean "pump"?'),
        ([SCALE | {"assets": ["fan"]}], {}, '"fan" does not have scale'),
        ([SCALE | {"assets": ["pump", "pump"]}], {}, "named twice"),
        ([SCALE | {"shared": "no"}], {}, "not true or false"),
        ([COST, COST | {"assets": ["fan"]}], {}, "already moved at noise 1"),
        (
            [{"parameter": "law", "levels": ["gamma", "normal"], "assets": ["pump"]}],
            {},
            "mean and cv",
        ),
        (
            [
                {"parameter": "law", "levels": ["gamma", "normal"]},
                {"parameter": "cv", "spread": 0.3},
            ],
            {},
            "1.04 is out of range for the normal law",
        ),
        (
            [{"parameter": key, "spread": 0.15} for key in ("min_interval", "max_interval")],
            {},
            "103.5 is above max_interval, 93.5",
        ),
        (
            [SCALE | {"spread": 0.9, "distribution": "normal"}],
            {"design": "sample"},
            "a normal draw",
        ),
        (
            [{"parameter": "scale", "levels": [1, 2], "distribution": "normal"}],
            {"design": "sample"},
            "needs a spread",
        ),
        (
            [{"parameter": "scale", "levels": [1, 2], "distribution": "triangular"}],
            {"design": "sample"},
            "outside the levels",
        ),
        (
            [COST, COST | {"parameter": "preventive_cost"}, SCALE],
            {"design": "L9"},
            '5 factors. Use design "L27"',
        ),
        ([SCALE | {"column": 14}], {"design": "L27"}, 'Use design "L81"'),
        (
            [SCALE | {"column": 1}, COST | {"column": 1, "shared": True}],
            {"design": "L9"},
            "already taken",
        ),
        ([COST | {"column": 1}], {"design": "L9"}, "cannot hold 2 factors"),
        ([{"parameter": "scale", "levels": [1, 2]}], {"design": "L9"}, 'use design "box"'),
        (
            [{"parameter": "failure_cost", "levels": range(500)}],
            {"design": "factorial"},
            "250,000 scenarios",
        ),
        ([SCALE], {"design": "sample", "samples": 10**6}, "too many"),
        ([SCALE], {"design": "jackknife"}, "not a design"),
        ([SCALE], {"design": "table"}, "needs a table"),
        ([SCALE], {"tail": 0}, "above 0"),
        ([SCALE], {"scenarios": pd.DataFrame({"scale": [1]})}, "cannot be combined"),
        ([], {"scenarios": "file.csv"}, "give a DataFrame"),
    ],
)
def test_a_mistake_gets_one_message(noise, robust, words):
    assert words in refusal(*noise, **robust)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"pump.scale": [1, -5]}, 'row 1, column "pump.scale": this scenario goes too far'),
        ({"count": [1, 2.5]}, "whole number"),
        ({"fan.scale": [1]}, "does not have scale"),
        ({"scale": ["big"]}, "not a finite number"),
        ({"law": ["weibul"]}, 'Did you mean "weibull"?'),
        ({"scale": [1], "pump.scale": [2]}, "already moved"),
        ({"scale": [1, 2], "weight": [1, 0]}, "above 0"),
        ({"scale": [1, 2], "weight": [1, None]}, "weight is missing"),
        ({"scale": [1, 2], "scenario": ["a", "a"]}, "already the name"),
        ({"weight": [1]}, "nothing is moved"),
        ({"scale": []}, "no scenarios"),
        ({"asset": ["pump"], "scale": [1]}, 'needs a column "scenario"'),
        ({"scenario": [1, 1], "asset": ["pump", "pump"], "scale": [1, 2]}, "already has a row"),
        ({"scenario": [1, 1], "asset": ["pump", "x"], "scale": [1, 2]}, "not an asset"),
        ({"scenario": [1, 1], "asset": ["pump", "fan"], "scale": [1, 2]}, "does not have scale"),
        ({"scenario": [1, 1], "asset": ["pump", "fan"], "failure_cost": [1, -2]}, "row 1"),
        (
            {"scenario": 1, "asset": ["pump", "fan"], "failure_cost": 5, "weight": [1, 2]},
            "contradicts",
        ),
    ],
)
def test_a_mistake_in_a_table_of_scenarios_gets_one_message(columns, words):
    assert words in refusal(scenarios=pd.DataFrame(columns))


def test_a_wide_table_keeps_stated_values_in_empty_cells():
    columns = {"scenario": ["dry", "wet"], "weight": [3, 1], "pump.scale": [None, 700]}
    plan = plan_with(scenarios=pd.DataFrame(columns | {"failure_cost": [50, None]}))
    assert values(plan) == {"pump.scale": [1000, 700], "failure_cost": [50, 900]}
    assert (plan.design.names, plan.design.weight.tolist()) == (("dry", "wet"), [0.75, 0.25])
    assert plan.robust.design == "table"
    assert values(pickle.loads(pickle.dumps(plan)).replace(statistic="max")) == values(plan)
    assert plan.replace(noise=()).factors is None


def test_a_long_table_has_a_factor_for_each_asset_and_key():
    rows = [["b", "fan", 5, "cosine", 1], ["a", "pump", 6, None, 4], ["b", "pump", 7, None, None]]
    frame = pd.DataFrame(rows, columns=["scenario", "asset", "failure_cost", "law", "weight"])
    plan = plan_with(scenarios=frame)
    assert values(plan) == {
        "pump.failure_cost": [7, 6],
        "fan.failure_cost": [5, 900],
        "fan.law": [5, 0],
    }
    assert (plan.design.names, plan.design.weight.tolist()) == (("b", "a"), [0.2, 0.8])


def test_a_spread_rises_even_for_a_negative_value():
    unit = {"name": "u", "law": "lognormal", "mu": -2, "sigma": 0.3, **COSTS}
    plan = Plan([unit], noise=[Noise(parameter="mu", spread=0.5)])
    assert values(plan) == {"u.mu": [-3, -2, -1]}


def test_a_count_may_be_fractional_between_its_levels():
    plan = plan_with(
        {"parameter": "count", "spread": 0.3, "distribution": "normal"}, design="sample"
    )
    assert (np.array(values(plan)["pump.count"]) % 1 > 0).all()


def test_keys_that_the_design_does_not_use_are_no_mistake():
    noise = COST | {"column": 99, "distribution": "normal", "spread": 0}
    plan = plan_with(noise, statistic="sum", samples=7, tail=0.5)
    assert plan.robust == Robust(samples=7, tail=0.5)
    assert values(plan)["fan.failure_cost"] == [900] * 9


def test_without_noise_a_plan_is_nominal():
    idle = plan_with(statistic="max")
    assert (idle.factors, idle.design) == (None, None)
    assert "no effect without [[noise]]" in idle.warnings[0]
    nominal = plan_with(SCALE, design="L9").replace(noise=())
    assert (nominal.factors, nominal.robust, nominal.warnings) == (None, Robust(), ())

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

from maintopt.errors import InputError
from maintopt.lifetime import LAWS
from maintopt.plan import Asset, Limits, Plan
from maintopt.plan.noise.scenario_table import ScenarioTable

COSTS = {"preventive_cost": 1, "failure_cost": 5}
PUMP = Asset(name="pump", shape=2.5, scale=1000, **COSTS)


def frame(**columns):
    return pd.DataFrame({"shape": [2.0, 3.0], "scale": [10, 20], **COSTS, **columns})


def problems(assets, **settings):
    with pytest.raises(InputError) as caught:
        Plan(assets, **settings)
    return caught.value.problems


def test_assets_become_columns():
    table = Plan([PUMP, {"name": "lamp", "rate": 0.1, "policy": "block", **COSTS}]).table
    assert table.names.tolist() == ["pump", "lamp"]
    assert [list(LAWS)[code] for code in table.law] == ["weibull", "exponential"]
    assert table.policy.tolist() == [0, 1]
    np.testing.assert_array_equal(table["rate"], [np.nan, 0.1])
    assert set(table.numbers) == {"shape", "scale", "rate", *COSTS}
    assert np.isnan(table["count"]).all()
    assert table["count"].strides == (0,)
    with pytest.raises(KeyError):
        table["shpe"]


def test_places_and_extra_columns_survive_take_and_pickle():
    plan = Plan.from_frame(frame(site=["east", "west"]).set_axis([7, 9]), budget=2)
    copy = pickle.loads(pickle.dumps(plan))
    table = copy.table.take([1, 1, 0])
    assert copy.limits == Limits(budget=2)
    assert table.names.tolist() == ["2", "2", "1"]
    assert table.extra["site"].tolist() == ["west", "west", "east"]
    assert table.place(1, "scale") == 'row 9, column "scale"'


def test_a_plan_cannot_be_changed_even_through_its_frame():
    source = frame()
    plan = Plan(source)
    source.loc[0, "shape"] = -1.0
    assert plan.table["shape"][0] == 2
    with pytest.raises(ValueError, match="read-only"):
        plan.table["shape"][0] = -1
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.objective = "downtime"


def test_a_table_goes_to_a_frame_and_back():
    first = Plan(frame(name=["007", "b"], law=["gamma", None], site=["x", "y"])).table.to_frame()
    assert first["law"].tolist() == ["gamma", "weibull"]
    pd.testing.assert_frame_equal(Plan(first).table.to_frame(), first)


def test_frames_of_any_dtype():
    source = frame(name=[417.0, 418.0], count=[2, None], location=["1.5", " "])
    for variant in (source, source.convert_dtypes(), source.astype("category")):
        table = Plan(variant).table
        assert table.names.tolist() == ["417", "418"]
        np.testing.assert_array_equal(table["count"], [2, np.nan])
        np.testing.assert_array_equal(table["location"], [1.5, np.nan])
    assert Plan(frame(name=["a", "b"]).set_index("name")).table.names.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "cells", [[True, False], pd.to_timedelta([1, 2], "h"), ["1_0", "nan"], [1j, 2j], [np.inf] * 2]
)
def test_frames_refuse_what_is_not_a_number(cells):
    found = problems(frame(scale=cells))
    assert [line.split(":")[0] for line in found] == [f'row {n}, column "scale"' for n in (0, 1)]


def test_a_misspelt_column_is_a_warning_unless_it_is_needed():
    (warning,) = Plan(frame(max_intervl=5, notes="x", date="y")).warnings
    assert 'Did you mean "max_interval"?' in warning
    assert problems(frame().rename(columns={"shape": "shpe"})) == [
        'column "shpe": "shpe" is not an asset key. Did you mean "shape"?'
    ]
    found = problems(frame().rename(columns={"shape": "shpe", "scale": "scal"}))
    assert [line.split(":")[0] for line in found] == ['column "shpe"', 'column "scal"']


def test_a_missing_column_is_one_mistake():
    (found,) = problems(frame().drop(columns="failure_cost"))
    assert "no such column" in found


def test_replace_checks_again():
    plan = Plan([PUMP], {"reliability": 0.9, "mission_time": 8}, title="Line")
    tighter = plan.replace(reliability=0.99, budget=3)
    assert tighter.limits == Limits(reliability=0.99, mission_time=8, budget=3)
    assert (tighter.title, plan.limits.reliability) == ("Line", 0.9)
    assert tighter.replace(budget=None).limits.budget is None
    with pytest.raises(InputError, match="preventive_time is missing"):
        plan.replace(objective="downtime")
    with pytest.raises(InputError, match='Did you mean "budget"'):
        plan.replace(budgte=1)
    with pytest.raises(InputError, match="already the name"):
        plan.replace(assets=plan.table.take([0, 0]))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": "costs"}, 'Did you mean "cost"?'),
        ({"tolerance": 5}, "0.05 for 5%"),
        ({"title": 3}, "not text"),
        ({"limits": 3}, "not a set of limits"),
        ({"limits": Limits(reliability=1, mission_time=8)}, "below 1"),
        ({"limits": Limits(reliability=0.9)}, "needs mission_time"),
        ({"limits": Limits(mission_time=8)}, "without reliability"),
        ({"limits": {"reliabilty": 0.9, "mission_time": 8}}, 'Did you mean "reliability"?'),
        ({"limits": {"budget": 0}}, "above 0"),
        ({"limits": {"budget": True}}, "not a finite number"),
        ({"limits": {"budget": np.inf}}, "too extreme"),
    ],
)
def test_wrong_settings(settings, words):
    (found,) = problems([PUMP], **settings)
    assert words in found


@pytest.mark.parametrize("assets", [[], pd.DataFrame(), frame()[:0], "plan.toml", None, [3], PUMP])
def test_no_assets(assets):
    (found,) = problems(assets)
    assert found.startswith("asset")


@pytest.mark.parametrize(
    ("settings", "place", "key", "value"),
    [
        ({"tolerance": 5}, "tolerance", "tolerance", 5),
        ({"limits": {"budget": -1}}, "limits.budget", "budget", -1),
        ({"allowed_intervals": [4, 0]}, "allowed_intervals", "allowed_intervals", [4, 0]),
        ({"calendar": {"period": "soon"}}, "calendar.period", "period", "soon"),
        ({"robust": {"tail": 2}}, "robust.tail", "tail", 2),
        ({"noise": [{"parameter": "scale", "spread": -1}]}, 'noise 1, key "spread"', "spread", -1),
        (
            {"robust": {"scenarios": pd.DataFrame({"scale": [9, "x"]})}},
            'scenarios, row 1, column "scale"',
            "scale",
            "x",
        ),
    ],
)
def test_a_mistake_gives_its_place_key_value_and_remedy(settings, place, key, value):
    with pytest.raises(InputError) as caught:
        Plan([PUMP], **settings)
    (mistake,) = caught.value.mistakes
    assert (mistake.place, mistake.key, mistake.value) == (place, key, value)
    assert mistake.problem
    assert mistake.remedy


def test_a_frame_of_scenarios_is_parsed_once_and_gives_its_unit(monkeypatch):
    parsed, parse = [], ScenarioTable.of_table
    monkeypatch.setattr(ScenarioTable, "of_table", lambda t: parsed.append(t) or parse(t))
    plan = Plan([PUMP], robust={"scenarios": pd.DataFrame({"scale (h)": [900, 1100]})})
    assert plan.replace(title="Line").time_unit == plan.time_unit == "h"
    assert len(parsed) == 1

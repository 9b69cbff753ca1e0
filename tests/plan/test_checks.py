"""Each wrong asset gives exactly one message, at the right key; each unusual right one, none."""

from math import inf, nan

import numpy as np
import pytest

from maintopt.errors import InputError
from maintopt.lifetime import LAWS
from maintopt.plan import Limits, Plan
from maintopt.plan.checks import table_problems

PUMP = {"name": "pump", "shape": 2.5, "scale": 1000, "preventive_cost": 1, "failure_cost": 5}
NO_LIFE = {"shape": None, "scale": None}
NO_COSTS = {"preventive_cost": None, "failure_cost": None}
TIMES = {"preventive_time": 1, "failure_time": 8}
REPAIR = {"policy": "imperfect_repair", "repair_cost": 0.3, "repair_age": 100, "repairs": 3}
CAPPED = {"policy": "imperfect_repair", "repair_age": 100, "max_failure_rate": 0.01, **NO_COSTS}


def problems(*changes, **settings):
    try:
        Plan([PUMP | change for change in changes], **settings)
    except InputError as error:
        return error.problems
    return []


def assert_only(found, key, words):
    assert len(found) == 1, found
    assert f'key "{key}":' in found[0]
    assert words in found[0]


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"name": None}, "name", "missing"),
        ({"name": " "}, "name", "missing"),
        ({"name": 417}, "name", "not text"),
        ({"name": None, "nmae": "pump"}, "nmae", 'Did you mean "name"?'),
        ({"shape": None, "shpe": 2}, "shpe", 'Did you mean "shape"?'),
        ({"shape": None, "beta": 2}, "beta", 'Did you mean "shape"?'),
        ({"colour": "red"}, "colour", "The keys are"),
        ({**REPAIR, "policy": None, "polcy": "imperfect_repair"}, "polcy", '"policy"'),
        ({"law": "weibul"}, "law", 'Did you mean "weibull"?'),
        ({"law": 3}, "law", "Use weibull, exponential"),
        ({**REPAIR, "policy": "imperfect"}, "policy", "not a policy"),
        ({"scale": True}, "scale", "true is not a finite number"),
        ({"scale": "1000"}, "scale", "is text"),
        ({"scale": [1, 2]}, "scale", "not a finite number"),
        ({"scale": nan}, "scale", "nan is not"),
        ({"scale": inf}, "scale", "inf is not"),
        ({"scale": -inf}, "scale", "-inf is not"),
        ({"scale": 10**400}, "scale", "not a finite number"),
        ({"scale": 0}, "scale", "above 0"),
        ({"scale": 1e101}, "scale", "too extreme"),
        ({"scale": 1e-101}, "scale", "too extreme"),
        ({"shape": 0.01}, "shape", "from 0.05 to 1000"),
        ({"shape": None}, "shape", "missing"),
        ({"mean": 900}, "mean", "one key too many"),
        ({"sigma": 1}, "sigma", "would be ignored"),
        ({"law": "exponential", "shape": None}, "scale", "takes rate, or mean"),
        (NO_LIFE, "shape", "no life"),
        ({**NO_LIFE, "mean": 900}, "law", '"cosine" if it wears out'),
        ({**NO_LIFE, "mu": 9, "sigma": 1}, "law", '"lognormal"'),
        ({**NO_LIFE, "law": "normal", "mean": 9, "cv": 1}, "cv", "normal law"),
        ({**NO_LIFE, "law": "normal", "mu": -31, "sigma": 1}, "mu", "times sigma"),
        ({**NO_LIFE, "law": "lognormal", "mu": 5000, "sigma": 1}, "mu", "logarithm"),
        ({**NO_LIFE, "law": "lognormal", "mu": 5, "sigma": 11}, "sigma", "0.001 to 10"),
        ({"location": -1}, "location", "0 or more"),
        ({"location": "Hall 3"}, "location", "age before which"),
        ({"chance_share": 0.2}, "chance_rate", "missing"),
        ({"chance_share": 0.2, "chance_rate": 0}, "chance_rate", "above 0"),
        ({"chance_share": 1, "chance_rate": 0.1}, "chance_share", "below 1"),
        ({"count": 1.5}, "count", "whole"),
        ({"count": 0}, "count", "whole"),
        ({"min_interval": 5, "max_interval": 4}, "min_interval", "above max_interval, 4"),
        ({"min_interval": 5, "max_interval": -4}, "max_interval", "above 0"),
        ({"downtime_cost": 5}, "downtime_cost", "duration"),
        ({"failure_cost": None}, "failure_cost", "missing"),
        ({"preventive_cost": 0}, "preventive_cost", "min_interval"),
        ({"preventive_cost": 0, "min_interval": 0}, "preventive_cost", "min_interval"),
        ({"preventive_cost": 0, **TIMES}, "preventive_cost", "min_interval"),
        ({"repairs": 2}, "repairs", "ignored by the age policy"),
        ({**REPAIR, "failure_time": 2}, "failure_time", "ignored by the imperfect_repair"),
        ({**REPAIR, "repair_age": None}, "repair_age", "repair_interval"),
        ({**REPAIR, "repair_interval": 5}, "repair_interval", "contradicts"),
        ({**REPAIR, "repairs": None}, "repairs", "missing"),
        ({**REPAIR, "repairs": 0.5}, "repairs", "whole"),
        ({**REPAIR, "repair_cost": None}, "repair_cost", "repairs = 0"),
        ({**REPAIR, "preventive_cost": None}, "preventive_cost", "repairs = inf"),
        ({**REPAIR, "failure_cost": None}, "failure_cost", "missing"),
        ({**REPAIR, "repairs": inf, "repair_cost": 0}, "repair_cost", "min_interval"),
        ({**REPAIR, "repairs": 0, "preventive_cost": 0}, "preventive_cost", "min_interval"),
        ({**CAPPED, "max_failure_rate": None}, "max_failure_rate", "without costs"),
        (
            {**REPAIR, "repair_age": None, "repair_interval": 5, "max_interval": 9},
            "max_interval",
            "contradicts",
        ),
    ],
)
def test_one_mistake_gives_one_message(change, key, words):
    assert_only(problems(change), key, words)


@pytest.mark.parametrize(
    "change",
    [
        {"failure_cost": 0, "location": 0, "chance_rate": 0, "current_age": 0, "count": 3.0},
        {"preventive_cost": 0, "min_interval": 1},
        {"preventive_cost": 0, "preventive_time": 1, "downtime_cost": 9},
        {"min_interval": 4, "max_interval": 4},
        {"shape": np.float32(2), "scale": np.int64(9), "law": "Weibull"},
        {**NO_LIFE, "law": "lognormal", "mu": -0.5, "sigma": 0.5},
        REPAIR | {"repair_age": 0},
        REPAIR | {"repairs": inf, "preventive_cost": None},
        REPAIR | {"repairs": 0, "repair_cost": None},
        REPAIR | {"repair_cost": 0},
        CAPPED,
        CAPPED | {"repair_age": None, "repair_interval": 50},
    ],
)
def test_unusual_assets_are_accepted(change):
    assert problems(change) == []


@pytest.mark.parametrize(("law", "form"), [(n, f) for n, law in LAWS.items() for f in law.forms])
def test_every_form_of_every_law_is_accepted(law, form):
    keys = {key: 1.5 if key == "shape" else 0.5 for key in form}
    assert problems({**NO_LIFE, "law": law, **keys}) == []


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"preventive_time": 1}, "failure_time", "missing"),
        (TIMES | {"preventive_time": 0}, "preventive_time", "min_interval"),
        (TIMES | {"failure_cost": None}, "failure_cost", "both costs"),
        (TIMES | NO_COSTS | {"downtime_cost": 3}, "downtime_cost", "without costs"),
        (REPAIR, "policy", "no durations"),
    ],
)
def test_least_downtime(change, key, words):
    assert_only(problems(change, objective="downtime"), key, words)


def test_limits_need_what_they_limit():
    budget, mission = {"budget": 1}, {"reliability": 0.9, "mission_time": 8}
    assert problems(TIMES | NO_COSTS, objective="downtime") == []
    found = problems(TIMES | NO_COSTS, objective="downtime", limits=budget)
    assert_only(found, "preventive_cost", "budget")
    assert_only(problems(CAPPED, limits=budget), "preventive_cost", "budget")
    assert_only(problems({}, limits={"downtime": 0.1}), "failure_time", "downtime limit")
    assert problems({}, TIMES | {"name": "fan"}, limits={"downtime": 0.1}) == []
    assert problems(CAPPED, limits=mission) == []
    assert problems(CAPPED, {"name": "fan"}) == []
    assert_only(problems(CAPPED, {"name": "fan"}, limits=mission), "failure_cost", "shared limits")


def test_many_mistakes_of_a_kind_end_in_a_count():
    found = problems(*({"name": f"a{n}", "scale": -1} for n in range(50)))
    assert len(found) == 21
    assert "30 more" in found[-1]


def test_control_characters_are_spelt_out():
    (found,) = problems({"name": "a\x1b[2J\n", "law": "\x9b"})
    assert found.isprintable()


@pytest.mark.parametrize("bad", [-1, -inf, inf])
def test_perturbed_tables_can_be_checked_again(bad):
    table = Plan([PUMP | {"name": "fan"}, PUMP]).table
    assert table_problems(table, "cost", Limits()) == []
    (found,) = table_problems(table.replace(scale=[5, bad]), "cost", Limits())
    assert str(found).startswith(f'asset "pump", key "scale": {bad} is')

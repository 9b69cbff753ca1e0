from pathlib import Path

import pytest

from maintopt import Plan, read_plan

PUMP = {"name": "pump", "shape": 2.5, "scale": 18000, "preventive_cost": 400, "failure_cost": 3000}
INSTANCES = Path(__file__).parents[2] / "instances"


def warnings(keys, limits=None, unit="h"):
    return Plan([PUMP | keys], limits, time_unit=unit).warnings


@pytest.mark.parametrize(
    ("keys", "limits", "unit", "words"),
    [
        ({"preventive_cost": 3000, "failure_cost": 400}, None, "h", "swapped"),
        ({"current_interval": 12}, None, "h", "in months, write 8760"),
        ({"current_interval": 365}, None, "h", "in days, write 8760"),
        ({"current_interval": 1}, None, "h", "in years, write 8760"),
        ({"current_interval": 12}, None, "", "another unit"),
        ({"max_interval": 12}, None, "h", "in months, write 8760"),
        ({"scale": 2, "current_interval": 8760}, None, "years", "in hours, write 1."),
        ({"scale": 2, "current_age": 365}, None, "years", "in days, write 1."),
        ({"scale": 2, "failure_time": 24}, None, "years", "in hours, write 0.00274"),
        ({"scale": 24, "failure_time": 36}, None, "months", "in hours"),
        ({"failure_time": 24}, {"downtime": 2}, "h", "For 2%, write 0.02"),
        ({"failure_time": 24, "count": 10}, {"downtime": 2}, "h", "For 2%, write 0.02"),
        ({}, {"budget": 438}, "h", "yearly budget, write 0.05"),
        ({"scale": 750}, {"budget": 365}, "days", "yearly budget, write 1."),
        ({}, {"budget": 438}, "", "for a year"),
    ],
)
def test_a_slip_is_named(keys, limits, unit, words):
    (warning,) = warnings(keys, limits, unit)
    assert words in warning


@pytest.mark.parametrize(
    ("keys", "limits"),
    [
        ({"policy": "minimal_repair", "preventive_cost": 9000, "failure_cost": 100}, None),
        ({"preventive_cost": 4000, "failure_time": 24, "downtime_cost": 900}, None),
        ({"current_interval": 2190, "max_interval": 730, "current_age": 40000}, None),
        ({"current_interval": 168, "failure_cost": 4e6}, None),
        ({"failure_time": 200, "count": 400}, {"downtime": 2}),
        ({}, {"budget": 1}),
    ],
)
def test_an_unusual_but_sound_plan_gets_no_warning(keys, limits):
    assert not warnings(keys, limits)


def test_the_examples_have_no_slips():
    for path in [INSTANCES / "fleet.csv", *INSTANCES.glob("*.toml")]:
        assert all("refits" in warning for warning in read_plan(path).warnings), path


def test_a_fleet_gets_one_warning_for_each_kind():
    fleet = [PUMP | {"name": f"p{n}", "current_interval": 12 if n else 8760} for n in range(50)]
    (warning,) = Plan(fleet, time_unit="h").warnings
    assert 'asset "p1"' in warning
    assert "48 more assets" in warning


def test_a_life_known_only_by_its_mean_is_a_guess():
    costs = {"preventive_cost": 1, "failure_cost": 9, "mean": 900}
    plan = Plan([{"name": "belt", "law": "cosine", **costs}, {"name": "fan", "cv": 0.4, **costs}])
    (note,) = plan.input_notes
    assert 'for "belt" is a guess' in note

"""The keys of inspections, proof tests, redundancy and restoration. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

from maintopt import InputError, Plan, read_plan
from maintopt.plan.keys import STRATEGY_KEYS

PUMP = {"name": "pump", "shape": 2.5, "scale": 18000, "preventive_cost": 400, "failure_cost": 3000}
PAIR = PUMP | {"count": 2, "units_needed": 1}
BEARING = {"name": "bearing", "policy": "inspection", "mean": 40000, "pf_interval": 500}
BEARING |= {"inspection_cost": 20, "preventive_cost": 400, "failure_cost": 9000}
VALVE = {"name": "valve", "policy": "proof_test", "mean": 4e6, "inspection_cost": 900}
VALVE |= {"failure_cost": 100, "downtime_cost": 150}
OLD = "name,shape,scale,preventive_cost,failure_cost"


def refusal(assets, **settings):
    with pytest.raises(InputError) as caught:
        Plan(assets, **settings)
    return str(caught.value)


def table(tmp_path, text, **options):
    (path := tmp_path / "assets.csv").write_text(text, encoding="utf-8")
    return read_plan(path, **options)


@pytest.mark.parametrize("key", [key for key in STRATEGY_KEYS if key != "units_needed"])
def test_a_column_that_no_row_calls_for_is_carried_whatever_it_holds(tmp_path, key):
    headings = [key, f"{key} (years)", f"{key} ($)", f"{key}s"]
    cells = ["007", "see note", "£5", '"1,5"']
    plan = table(tmp_path, f"{OLD},{','.join(headings)}\na,2,1.250,1,8,{','.join(cells)}\n")
    assert {h: column[0] for h, column in plan.table.extra.items()} == {
        heading: cell.strip('"') for heading, cell in zip(headings, cells, strict=True)
    }
    assert (plan.table["scale"][0], plan.time_unit, plan.warnings) == (1.25, "", ())
    assert len(plan.table.numbers) == 4
    assert not plan.table.texts


def test_a_column_counts_only_in_the_rows_that_call_for_it():
    repaired = PUMP | {"policy": "imperfect_repair", "repair_cost": 50, "repairs": 2}
    rows = [
        repaired | {"name": "a", "restoration": "60%"},
        repaired | {"name": "b", "restoration": "in 2019", "repair_age": 900},
    ]
    plan = Plan(pd.DataFrame(rows))
    np.testing.assert_array_equal(plan.table["restoration"], [0.6, np.nan])
    assert plan.table.extra["restoration"].tolist() == ["60%", "in 2019"]
    (warning,) = plan.warnings
    assert "row 1" in warning
    assert "only carried" in warning


def test_units_in_headings_and_cells(tmp_path):
    plan = table(
        tmp_path,
        "name,option,policy,MTBF (h),P-F interval,Inspection time (min),Detection (%),"
        "Inspection cost (EUR),PM cost,CM cost,Fixed cost (EUR/year)\n"
        "a,walk round,inspection,9000,3 weeks,30,90,5,100,900,\n"
        "a,sensor,inspection,9000,6 weeks,,99,1,100,900,876\n",
        convert_to="h",
    )
    keys = ("pf_interval", "inspection_time", "detection", "fixed_cost")
    expected = [[504, 1008], [0.5, np.nan], [0.9, 0.99], [np.nan, 0.1]]
    np.testing.assert_allclose([plan.table[key] for key in keys], expected)


def test_words_are_held_as_numbers_and_given_back():
    worn = VALVE | {"shape": 2}
    rows = [PAIR | {"standby": "Cold"}, PAIR | {"name": "b", "standby": "active"}]
    rows += [worn | {"test_renews": True}, worn | {"name": "d", "test_renews": "no"}]
    for plan in (Plan(rows), Plan(pd.DataFrame(rows)), Plan(Plan(rows).table.to_frame())):
        np.testing.assert_array_equal(plan.table["standby"], [1, 0, np.nan, np.nan])
        np.testing.assert_array_equal(plan.table["test_renews"], [np.nan, np.nan, 1, 0])
        assert plan.table.to_frame()["standby"][:2].tolist() == ["cold", "active"]


@pytest.mark.parametrize(
    ("asset", "words"),
    [
        (PAIR | {"units_needed": 3}, "3 is more than the count, which is 2"),
        (PUMP | {"units_needed": 2}, "2 is more than the count, which is 1"),
        (PAIR | {"units_needed": 1.5}, "a whole number"),
        (PAIR | {"count": 101}, "at most 100"),
        (PAIR | {"standby": 1}, 'neither "active" nor "cold"'),
        (PAIR | {"standby": "cold", "common_cause": 0.1}, 'contradicts standby = "cold"'),
        (PAIR | {"common_cause": 10}, "0.1 for 10%"),
        (PUMP | {"standby": "cold"}, "without units_needed"),
        (PUMP | {"pf_interval": 50}, "set policy to inspection"),
        (PUMP | {"fixed_cost": 1}, "no options"),
        (PUMP | {"option": "as is"}, "no other entry has this name"),
        (VALVE | {"test_renews": "perhaps", "shape": 2}, "neither false nor true"),
        (VALVE | {"test_renews": True}, "a mean alone"),
    ],
)
def test_a_key_that_cannot_be_used_is_refused(asset, words):
    assert words in refusal([asset])


@pytest.mark.parametrize("key", ["count", "units_needed", "standby", "max_repairs"])
def test_the_make_up_of_a_group_cannot_be_uncertain(key):
    assert "cannot be uncertain" in refusal([PAIR], noise=[{"parameter": key, "levels": [2, 3]}])


@pytest.mark.parametrize(
    ("asset", "limits"),
    [
        (BEARING | {"current_interval": 168, "max_interval": 200}, {"budget": 5}),
        (BEARING | {"inspection_time": 1}, {"downtime": 0.01}),
        (VALVE | {"current_interval": 8760, "max_interval": 17520}, {"downtime": 0.01}),
        (VALVE | {"count": 2000}, {"downtime": 1.5, "budget": 400}),
    ],
)
def test_usual_checks_earn_no_warning_and_no_note(asset, limits):
    plan = Plan([asset], limits, time_unit="h")
    assert (plan.warnings, plan.input_notes) == ((), ())


def test_a_test_interval_in_years_is_still_a_slip():
    (warning,) = Plan([VALVE | {"current_interval": 1}], time_unit="h").warnings
    assert "in years, write 8760" in warning


def test_the_mission_time_follows_the_limits():
    plan = Plan([PAIR], {"reliability": 0.9, "mission_time": 8})
    table = plan.table.take([0, 0]).replace(scale=5).followed_by(plan.table)
    assert table.mission_time == 8
    assert plan.replace(reliability=None, mission_time=None).table.mission_time is None

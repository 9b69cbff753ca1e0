"""Options and failure modes, with their noise. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from maintopt import InputError, Plan, read_plan

NAN = np.nan
PUMP = {"name": "pump", "shape": 2.5, "scale": 1000, "preventive_cost": 40, "failure_cost": 300}
FAN = PUMP | {"name": "fan", "scale": 500}
KEEP = PUMP | {"option": "keep"}
BUY = PUMP | {"option": "buy", "scale": 2000, "fixed_cost": 0.1}
WEAR = PUMP | {"failure_mode": "wear"}
SEAL = {"name": "pump", "failure_mode": "seal", "rate": 0.001, "failure_cost": 50}
CRACK = {"name": "pump", "failure_mode": "crack", "shape": 4, "scale": 3000, "failure_cost": 900}
SCALE = {"parameter": "scale", "spread": 0.1}


def at(plan, positions):
    """The plan's rows with its factors at these positions."""
    coordinates = plan.factors.coordinates(np.array(positions, float))
    return plan.factors.cases(plan.table, np.arange(len(plan.table)), coordinates)


def test_the_options_of_an_asset_become_adjacent_and_keep_their_places():
    plan = Plan(pd.DataFrame([KEEP, FAN, BUY]))
    table = plan.table
    assert (table.names.tolist(), table.lead.tolist()) == (["pump", "pump", "fan"], [0, 0, 2])
    assert [table.place(row) for row in range(3)] == ["row 0", "row 2", "row 1"]
    assert table.has_options
    assert not Plan([PUMP, FAN]).table.has_options
    assert "2 assets" in repr(plan)


def test_modes_become_one_row_that_has_the_keys_of_any_of_them():
    rows = [SEAL, FAN, WEAR | {"count": 3, "policy": "minimal_repair"}, CRACK | {"count": 3}]
    first = Plan(rows)
    for plan in (first, first.replace(title="x"), Plan(first.table.to_frame())):
        table, (wear, crack) = plan.table, plan.table.modes
        assert table.to_frame()["policy"].tolist() == ["minimal_repair"] * 3 + ["age"]
        assert_array_equal([table["count"], table["preventive_cost"]], [[3, NAN], [40, 40]])
        costs = [mode["failure_cost"] for mode in (table, wear, crack)]
        assert_array_equal(costs, [[50, 300], [300, NAN], [900, NAN]])
        assert (crack.law[1], crack.texts["failure_mode"].tolist()) == (-1, ["crack", ""])
    joined = Plan([FAN]).table.followed_by(first.table).take([1, 0])
    assert_array_equal(joined.modes[1]["scale"], [3000, NAN])


def test_each_option_has_its_own_modes():
    rows = [WEAR | {"option": "keep"}, BUY, SEAL | {"option": "keep"}]
    table = Plan(pd.DataFrame(rows)).table
    assert table.texts["option"].tolist() == ["keep", "buy"]
    assert_array_equal(table.modes[0]["rate"], [0.001, NAN])


def test_one_mode_with_a_duration_is_enough_for_a_downtime_cost():
    plan = Plan([WEAR | {"downtime_cost": 5}, SEAL | {"failure_time": 2}])
    assert_array_equal(
        [plan.table["failure_time"], plan.table.modes[0]["failure_time"]], [[NAN], [2]]
    )


def test_a_cheap_or_rare_first_mode_is_no_slip():
    rare = SEAL | {"rate": 1e-7, "failure_cost": 5, "current_interval": 400}
    assert not Plan([rare, WEAR]).warnings


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([WEAR, SEAL | {"preventive_cost": 41}], ["row 1", "41 contradicts 40 at row 0"]),
        ([WEAR | {"policy": "age"}, SEAL | {"policy": "minimal_repair"}], ['contradicts "age"']),
        ([WEAR | {"policy": "block"}, SEAL], ["failure_mode", '"block"', "its own name"]),
        ([WEAR | {"chance_share": 0.1, "chance_rate": 1}, SEAL], ["chance_share", "failure_mode"]),
        ([WEAR, SEAL, CRACK | {"count": 0}], ['row 2, column "count"']),
        ([WEAR | {"preventive_cost": None}, SEAL], ["row 0", "preventive_cost is missing"]),
        ([WEAR, SEAL | {"failure_cost": None}], ["row 1", "failure_cost is missing"]),
        ([WEAR, SEAL, SEAL], ["row 2", "at row 1, with the same failure_mode"]),
        ([WEAR, PUMP], ["row 1", "failure_mode is missing"]),
        ([WEAR, SEAL, WEAR | {"name": "Pump", "failure_mode": "x"}], ['"Pump" is nearly "pump"']),
        ([KEEP, PUMP], ["row 1", "option is missing"]),
        ([KEEP, BUY, KEEP], ["row 2", "at row 0, with the same option"]),
    ],
)
def test_a_mistake_among_such_rows_is_told_once(rows, words):
    with pytest.raises(InputError) as caught:
        Plan(pd.DataFrame(rows))
    (problem,) = caught.value.problems
    assert all(word in str(problem) for word in words), problem


def test_an_asset_is_skipped_whole_if_one_of_its_modes_is_bad():
    frame = pd.DataFrame([WEAR, SEAL | {"rate": -1}, FAN])
    assert Plan.from_frame(frame, skip_bad_rows=True).table.names.tolist() == ["fan"]


def test_one_factor_moves_every_option_and_mode_that_has_the_key():
    rows = [*(mode | {"option": "keep"} for mode in (SEAL, WEAR, CRACK)), BUY, FAN]
    plan = Plan(rows, noise=[SCALE])
    assert plan.factors.names(plan.table) == ["pump.scale", "fan.scale"]
    assert not plan.factors.shared.any()
    cases = at(plan, [0, 2])
    scales = [mode["scale"] for mode in (cases, *cases.modes)]
    assert_allclose(scales, [[NAN, 1800, 550], [900, NAN, NAN], [2700, NAN, NAN]])
    assert_allclose(plan.factors.values(plan.table, np.array([0.0, 2.0])), [900, 550])
    half = plan.factors.scaled(plan.table, 0.5)
    assert_allclose(half.cases(plan.table, [0], np.zeros((1, 1))).modes[1]["scale"], [2850])


def test_noise_that_goes_too_far_for_a_later_mode_is_refused():
    with pytest.raises(InputError, match='too far for asset "pump"'):
        Plan([FAN, WEAR, SEAL], noise=[{"parameter": "rate", "spread": 1.5}])


def test_a_large_box_gives_each_asset_every_mix_of_the_factors_of_all_its_options():
    cheap = {"option": "cheap", "rate": 0.01, "preventive_cost": 1, "failure_cost": 9}
    rows = [row | {"name": f"p{n}"} for n in range(5) for row in (KEEP, cheap)]
    plan = Plan(rows, noise=[SCALE, SCALE | {"parameter": "rate"}])
    assert len(plan.factors) == 10
    assert len(plan.design.weight) < 3**10
    for n in range(5):
        _, times = np.unique(plan.design.positions[:, [n, 5 + n]], axis=0, return_counts=True)
        assert len(times) == 9
        assert len(set(times)) == 1


@pytest.mark.parametrize(
    "scenarios",
    [
        {"pump.scale": [None, 700], "pump.fixed_cost": [None, 0.2]},
        {"scenario": ["a", "b"], "asset": "pump", "scale": [None, 700], "fixed_cost": [None, 0.2]},
    ],
)
def test_scenarios_move_every_option_and_outlast_the_choice(scenarios):
    plan = Plan([FAN, KEEP, BUY], robust={"scenarios": pd.DataFrame(scenarios)})
    usual, harsh = (at(plan, positions) for positions in plan.design.positions)
    assert_allclose([usual["scale"], harsh["scale"]], [[500, 1000, 2000], [500, 700, 700]])
    assert_allclose(harsh["fixed_cost"], [NAN, NAN, 0.2])
    chosen = plan.with_rows([0, 1])
    for same in (chosen, chosen.replace(title="x")):
        assert_allclose(at(same, same.design.positions[1])["scale"], [500, 700])


def test_each_mode_is_fitted_and_refitted_to_its_own_records():
    lives = 100 * np.random.default_rng(1).weibull(3, 40)
    short, long = (pd.DataFrame({"time": size * lives, "failed": 1}) for size in (1, 50))
    costs = {"name": "pump", "preventive_cost": 1, "failure_cost": 9}
    rows = [costs | {"failure_mode": "a", "records": short}]
    rows += [costs | {"failure_mode": "b", "records": long}]
    plan = Plan(rows, robust={"design": "bootstrap", "samples": 6})
    assert plan.table.modes[0]["scale"] == pytest.approx(50 * plan.table["scale"], 1e-5)
    cases = [at(plan, positions) for positions in plan.design.positions]
    ratios = np.array([case.modes[0]["scale"][0] / case["scale"][0] for case in cases])
    assert len(plan.factors) == 1
    assert ratios.std() > 0.5
    assert (abs(ratios - 50) < 15).all()


def test_with_rows_keeps_the_scenarios_of_the_factors_that_are_left():
    noise = [{"parameter": "fixed_cost", "spread": 0.5}, SCALE]
    plan = Plan([KEEP, BUY, FAN], noise=noise, robust={"design": "L9"}, allowed_intervals=[5, 9])
    chosen = plan.with_rows([0, 2])
    assert_array_equal(chosen.design.positions, plan.design.positions[:, 1:])
    assert [entry.parameter for entry in chosen.noise] == ["scale"]
    assert_allclose(at(chosen, [0, 2])["scale"], [900, 550])
    assert not chosen.table.has_options
    assert "allowed_intervals" not in chosen.replace(allowed_intervals=None).table.texts
    assert plan.with_rows([1, 2]).replace(title="x").table["fixed_cost"][0] == 0.1
    bare = plan.replace(noise=noise[:1]).with_rows([0, 2])
    assert (bare.factors, bare.design, bare.noise, bare.replace().warnings) == (None, None, (), ())


def test_with_rows_makes_repeated_rows_alternatives():
    plan = Plan([PUMP, FAN | {"max_interval": 9}], noise=[SCALE | {"parameter": "max_interval"}])
    wide = plan.with_rows([0, 0, 1], max_interval=[1, 2, 9])
    for same in (wide, wide.replace(title="x")):
        assert same.table.lead.tolist() == [0, 0, 2]
        assert_allclose(at(same, [0])["max_interval"], [1, 2, 8.1])


def test_options_may_come_from_a_plan_file_with_their_lines(tmp_path):
    entry = (
        "[[asset]]\nname = 'a'\noption = '{}'\nrate = 1\npreventive_cost = 1\nfailure_cost = 2\n"
    )
    (path := tmp_path / "plan.toml").write_text(entry.format("x") + entry.format("y"))
    assert "line 9" in read_plan(path).table.place(1, "option")

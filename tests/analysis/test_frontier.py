import json

import numpy as np
import pytest
from typer.testing import CliRunner

from maintopt import InputError, Noise, Plan, frontier
from maintopt.cli import app

# Minimal repair with shape 2 has θ = T/scale² and cost = Cp/T + Cf·θ.
UNIT = {
    "name": "u",
    "policy": "minimal_repair",
    "shape": 2,
    "scale": 100,
    "preventive_cost": 1,
    "failure_cost": 4,
}


def test_each_point_has_its_closed_form():
    found = frontier(Plan([UNIT]), mission_time=10)
    points = found.points
    interval = np.append(50, -np.log(points["target"][1:]) / 10 * 100**2)
    assert len(points) == 10
    assert found.intervals["u"].to_numpy() == pytest.approx(interval, rel=1e-6)
    assert points["objective"].to_numpy() == pytest.approx(1 / interval + 4e-4 * interval, rel=1e-6)
    price = (1 / interval**2 - 4e-4) * 1e3 / points["reliability"].to_numpy()
    assert points["price"].to_numpy() == pytest.approx(price, rel=1e-3, abs=1e-9)
    assert interval[-1] == pytest.approx(5, rel=0.02)


def test_the_other_limits_stay_and_end_the_frontier():
    plan = Plan([UNIT], {"budget": 0.05, "reliability": 0.99, "mission_time": 10})
    found = frontier(plan, points=4)
    assert found.best_attainable == pytest.approx(np.exp(-10 * 20 / 100**2))
    assert list(found.points["status"]) == ["optimal"] * 4 + ["infeasible"]
    assert found.points["target"].iloc[-1] == 0.99


def test_with_noise_the_target_holds_in_the_worst_case():
    plan = Plan([UNIT], noise=[Noise(parameter="scale", spread=0.2)])
    found = frontier(plan, [0.98], mission_time=10)
    assert found.intervals["u"][1] == pytest.approx(-np.log(0.98) / 10 * 80**2, rel=1e-6)


def test_an_asset_that_does_not_age_has_one_point():
    found = frontier(Plan([{**UNIT, "policy": "age", "shape": 1}]))
    assert found.mission_time == 10
    assert list(found.points["reliability"]) == pytest.approx([np.exp(-0.1)])


@pytest.mark.parametrize("wrong", [{"points": 1}, {"targets": [1.5]}, {"mission_time": -1}])
def test_bad_options_are_refused(wrong):
    with pytest.raises(InputError, match="out of range"):
        frontier(Plan([UNIT]), **wrong)


def test_the_command(tmp_path):
    table = tmp_path / "u.csv"
    table.write_text(f"{','.join(UNIT)}\n{','.join(map(str, UNIT.values()))}\n")
    words = ["frontier", str(table), "--mission-time", "10", "--targets", "0.99"]
    run = CliRunner().invoke(app, [*words, "--json", "--out", str(tmp_path / "f.xlsx")])
    (_, point) = json.loads(run.stdout)["points"]
    assert point["intervals"] == pytest.approx([-np.log(0.99) * 1e3])
    assert "10.05" in CliRunner().invoke(app, words).stdout
    assert CliRunner().invoke(app, [*words[:-1], "high"]).exit_code == 2


def test_allowed_intervals_limit_what_is_attainable():
    found = frontier(Plan([UNIT], allowed_intervals=[20, 40, 60]), mission_time=10, points=3)
    assert found.best_attainable == pytest.approx(np.exp(-10 * 20 / 100**2))
    assert list(found.intervals["u"].iloc[[0, -1]]) == [60, 20]

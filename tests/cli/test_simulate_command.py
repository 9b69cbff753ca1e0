import json
from pathlib import Path

import openpyxl
from typer.testing import CliRunner

from maintopt.cli import app

INSTANCES = Path(__file__).parents[2] / "instances"


def simulate(name, *flags):
    arguments = [INSTANCES / name, "--cycles", 2000, "--runs", 100, *flags]
    return CliRunner().invoke(app, ["simulate", *map(str, arguments)])


def test_the_seed_decides_the_output():
    first, again, other = (simulate("age.toml", "--json", "--seed", n).stdout for n in (1, 1, 2))
    assert first == again
    assert json.loads(first)["totals"] != json.loads(other)["totals"]


def test_the_report_and_the_workbook(tmp_path):
    run = simulate("robust.toml", "--horizon", 500, "--out", tmp_path / "out.xlsx")
    assert run.exit_code == 0
    assert "Cost over 500" in run.stdout
    assert "allow for noise" in run.stdout
    assert "spread" in openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames


def test_an_infeasible_plan_exits_3_and_writes_nothing(tmp_path):
    run = simulate("two-units.toml", "--reliability", 0.9999, "--json", "--out", tmp_path / "o.csv")
    assert run.exit_code == 3
    assert json.loads(run.stdout)["diagnosis"]
    assert not list(tmp_path.iterdir())


def test_a_bad_horizon_exits_2():
    run = simulate("age.toml", "--horizon", -1)
    assert run.exit_code == 2
    assert "horizon: -1" in run.stderr

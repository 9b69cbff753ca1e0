import json

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from maintopt.cli import app

HEADER = "name,policy,shape,scale,preventive_cost,failure_cost,min_interval,max_failure_rate\n"
PUMP = "[red]pump,minimal_repair,2,1000,100,400,,\n"


@pytest.fixture
def run(tmp_path):
    def stability(rows, *flags):
        (tmp_path / "plan.csv").write_text(HEADER + rows)
        arguments = ["stability", str(tmp_path / "plan.csv"), *map(str, flags)]
        return CliRunner().invoke(app, arguments, env={"COLUMNS": "80"})

    return stability


@pytest.mark.parametrize(("assets", "whom"), [(1, "inspections"), (4, "4 assets with inspections")])
def test_an_inspected_life_is_not_said_to_vary_too_much(tmp_path, assets, whom):
    costs = {"inspection_cost": 20, "preventive_cost": 400, "failure_cost": 4000}
    belt = {"policy": "inspection", "mean": 500, "pf_interval": 60, **costs}
    pd.DataFrame([belt] * assets).to_csv(tmp_path / "belts.csv", index=False)
    done = CliRunner().invoke(app, ["stability", str(tmp_path / "belts.csv")])
    report = " ".join(done.stdout.split())
    assert f"Laws are not compared for {whom}" in report
    assert "coefficient of variation" not in report
    assert "vary too much" not in report


def test_a_few_assets_get_sentences_and_tables(run):
    done = run(PUMP + "fuse,age,1,50,1,9,,\n", "--budget", 5)
    report = " ".join(done.stdout.split())
    assert "[red]pump - The best interval is 500" in report
    assert "any interval from 364.9 to 685.1" in report
    assert "would not pay at any failure_cost" in report
    assert "shared limits are left aside" in report
    assert "lognormal hazard falls to zero" in report
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_a_fleet_is_summarised(run):
    done = run("".join(f"unit {n},age,3,{100 + n},100,300,,\n" for n in range(40)))
    assert "The life law does not matter for 40 assets." in done.stdout
    assert "unit 30" not in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_json_and_files(run, tmp_path):
    done = run(PUMP, "--json", "--tolerance", 0.25, "--out", tmp_path / "out.csv")
    band = json.loads(done.stdout)["bands"][0]
    assert [band["band_low"], band["band_high"]] == pytest.approx([250, 1000])
    ratio = pd.read_csv(tmp_path / "out.csv").set_index("input").loc["cost_ratio"]
    assert [ratio["low_factor"], ratio["high_factor"]] == pytest.approx([0.25, 4], rel=1e-5)
    run(PUMP, "--out", tmp_path / "out.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames
    assert sheets == ["bands", "accuracy", "laws", "losses", "equivalence", "inputs"]
    assert run(PUMP, "--out", tmp_path / "plan.csv").exit_code != 0
    assert (tmp_path / "plan.csv").read_text() == HEADER + PUMP


def test_an_asset_with_no_interval_is_infeasible(run, tmp_path):
    rows = "pump,age,2,1000,100,400,900,0.0002\n"
    done = run(rows, "--json", "--out", tmp_path / "out.csv")
    assert done.exit_code == 3
    assert json.loads(done.stdout)["diagnosis"][0]["asset"] == "pump"
    assert not (tmp_path / "out.csv").exists()
    assert "cannot be met" in run(rows).stdout

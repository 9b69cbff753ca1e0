import json
from pathlib import Path

import openpyxl
from typer.testing import CliRunner

from maintopt.cli import app

PLAN = Path(__file__).parents[2] / "instances" / "calendar.toml"


def calendar(*arguments):
    return CliRunner().invoke(app, ["calendar", *map(str, arguments)])


def test_the_report_and_the_workbook(tmp_path):
    run = calendar(PLAN, "--out", tmp_path / "work.xlsx", "--setup-cost", "filler=100")
    assert (run.exit_code, run.stderr) == (0, "")
    assert "replace, overdue" in run.stdout
    assert openpyxl.load_workbook(tmp_path / "work.xlsx").sheetnames[:2] == ["jobs", "periods"]


def test_a_bare_table_says_what_was_assumed(tmp_path):
    table = tmp_path / "fleet.csv"
    table.write_text(
        "name,policy,shape,scale,preventive_cost,failure_cost\npump,minimal_repair,2,6720,1,4\n"
    )
    run = calendar(table, "--json")
    found = json.loads(run.stdout)
    # The best interval is 6720·√(1/4) hours, which is 20 weeks.
    assert [job["period"] for job in found["jobs"]] == [21, 41]
    assert "A period is 1 week." in found["assumptions"]
    assert "taken as new" in run.stderr


def test_too_small_a_crew_exits_3_with_the_diagnosis(tmp_path):
    run = calendar(PLAN, "--json", "--crew-hours", 10, "--out", tmp_path / "work.csv")
    assert run.exit_code == 3
    # The compressor takes 12 hours, and one job can keep it within 120 days of the horizon.
    assert [period["overtime"] for period in json.loads(run.stdout)["overtime"]] == [2]
    assert not (tmp_path / "work.csv").exists()


def test_a_wrong_flag_exits_2():
    run = calendar(PLAN, "--start", "4/1/2027")
    assert run.exit_code == 2
    assert "2027-01-04" in run.stderr

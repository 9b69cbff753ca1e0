"""`maintopt forecast`, as a user runs it."""

import json
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from maintopt.cli import app

PLAN = """
time_unit = "months"
currency = "€"

[[asset]]
name = "<b>pumps"
policy = "minimal_repair"
count = 10
shape = 2
scale = 24
preventive_cost = 1000
failure_cost = 200
max_interval = 12
lead_time = 6
"""


@pytest.fixture(autouse=True)
def plan(scratch_folder):
    Path("plan.toml").write_text(PLAN, encoding="utf-8")


def run(line):
    return CliRunner().invoke(app, ["forecast", "plan.toml", *line.split()])


def test_the_json_has_the_years_the_assets_and_the_spares():
    answer = json.loads(run("--years 2 --service-level 99% --json").stdout)
    second = {"year": 2, "failures": 2.5, "preventive": 10, "cost": 10_500, "failure_cost": 500}
    assert answer["years"][1] == pytest.approx(second)
    assert [(row["name"], row["preventive"]) for row in answer["assets"]] == [
        ("<b>pumps", 0),
        ("<b>pumps", 10),
    ]
    # At a mean of 1.25, four spares suffice with chance 0.9909, and three with 0.9617.
    assert answer["spares"][0]["stock"] == 4


def test_the_text_the_report_and_the_workbook():
    done = run("--years 2 --report page.html --out book.xlsx")
    assert "10 preventive jobs and 5 failures, at a cost of €11,000" in " ".join(
        done.stdout.split()
    )
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Expected cost" in page
    assert "<b>pumps" not in page
    assert openpyxl.load_workbook("book.xlsx").sheetnames[:3] == ["years", "assets", "spares"]


def test_an_infeasible_plan_gives_its_diagnosis():
    done = run("--budget 1 --json")
    assert done.exit_code == 3
    assert json.loads(done.stdout)["diagnosis"][0]["limit"] == "budget"


def test_year_1_is_said_to_start_on_the_plans_day():
    assert "Year 1 starts today." in run("--years 2").stdout
    Path("plan.toml").write_text("as_of = 2020-03-01\n" + PLAN, encoding="utf-8")
    assert "Year 1 starts on 2020-03-01," in run("--years 2").stdout

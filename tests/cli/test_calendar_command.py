import json
import math
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from maintopt.cli import app

PLAN = Path(__file__).parents[2] / "instances" / "calendar.toml"
# Each is best replaced every 280·√(1/4) = 140 days. The mill is overdue.
REGISTER = """name,Description,Area,policy,shape,scale,preventive_cost,failure_cost,current_age,\
crew_hours,trade,max_interval
pump,Feed pump,=1+1,minimal_repair,2,280,100,400,126,4,fitter,
mill,Ball mill,South,minimal_repair,2,280,100,400,150,16,rigger,{most}
"""
DATES = ("--time-unit", "days", "--start", "2027-01-04", "--horizon", "6 weeks")


def calendar(*arguments):
    return CliRunner().invoke(app, ["calendar", *map(str, arguments)])


@pytest.fixture
def two(tmp_path):
    def run(*flags, most=""):
        (tmp_path / "two.csv").write_text(REGISTER.format(most=most))
        return calendar(tmp_path / "two.csv", *DATES, *flags)

    return run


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


def test_too_small_a_crew_exits_3_with_the_overtime_by_trade(two, tmp_path):
    out = tmp_path / "work.csv"
    # The mill takes 16 hours, of which the six weeks hold 12.
    run = two("--json", "--crew-hours", "fitter=8,rigger=2", "--out", out, most=160)
    assert (run.exit_code, out.exists()) == (3, False)
    found = json.loads(run.stdout)
    assert {row["trade"] for row in found["overtime"]} == {"rigger"}
    assert sum(row["overtime"] for row in found["overtime"]) == pytest.approx(4)
    assert '4 for "rigger"' in found["diagnosis"][0]


def test_the_workbook_opens_on_a_work_list_with_real_dates_and_the_users_columns(two, tmp_path):
    run = two("--crew-hours", "fitter=8,rigger=12", "--out", tmp_path / "work.xlsx")
    assert "2 jobs from 2027-01-04 to 2027-02-14, spending 200." in run.stdout
    book = openpyxl.load_workbook(tmp_path / "work.xlsx")
    headings, mill, pump = (row[:7] for row in list(book.active.values)[3:6])
    assert headings == ("Date", "Finish by", "Asset", "Description", "Area", "Action", "Trade")
    assert mill[:4] == (datetime(2027, 1, 4), datetime(2027, 1, 17), "mill", "Ball mill")
    assert pump[:3] == (datetime(2027, 1, 18), datetime(2027, 1, 24), "pump")
    assert (book.active["E6"].value, book.active["E6"].data_type) == ("=1+1", "s")
    assert next(book["jobs"].values)[-2:] == ("Description", "Area")


def test_work_that_is_left_out_is_said_first_everywhere(two, tmp_path):
    flags, said = ("--crew-hours", "fitter=8,rigger=1"), 'Work on "mill", due on 2027-01-04, has no'
    run = two(*flags, "--out", tmp_path / "work.xlsx", "--report", tmp_path / "work.html")
    assert run.stdout.startswith(f"Work that is left out:\n- {said}")
    assert "Give the crew more hours" in " ".join(run.stdout.split())
    assert openpyxl.load_workbook(tmp_path / "work.xlsx").active["A2"].value.startswith(said)
    page = (tmp_path / "work.html").read_text(encoding="utf-8")
    assert page.index("Work that is left out") < page.index('class="lead"')
    assert two(*flags, "--json").stderr.startswith(f"warning: {said}")


def test_each_flag_for_dates_hours_and_cash_takes_effect(two):
    run = two(
        *("--json", "--crew-hours", "fitter=8,8,8,8,8,5,rigger=0", "--pin", "pump=2027-02-09"),
        *("--shutdowns", "2027-01-11..2027-01-17", "--shutdown-hours", "rigger=20"),
        *("--cash-per-year", 250, "--cash-per-period", "0,100,0,0,0,100"),
        *("--limits", "each_period", "--reliability", 0.9, "--mission-time", 7),
    )
    found = json.loads(run.stdout)
    jobs = [(job["name"], job["date"], job["pinned"], job["shutdown"]) for job in found["jobs"]]
    assert jobs == [("mill", "2027-01-11", False, True), ("pump", "2027-02-09", True, False)]
    assert [row["crew_hours"] for row in found["crew"][-2:]] == [5, 0]
    assert [row["budget"] for row in found["cash"]] == [250, 0, 100, 0, 0, 0, 100]
    failures = (157**2 - 150**2 + 133**2 - 126**2) / 280**2
    assert found["periods"][0]["reliability"] == pytest.approx(math.exp(-failures))


def test_a_work_list_keeps_its_dates_and_is_not_overwritten(two, tmp_path):
    agreed = tmp_path / "agreed.csv"
    two("--pin", "pump=2027-02-09", "--out", agreed)
    jobs = json.loads(two("--pins", agreed, "--json").stdout)["jobs"]
    assert [job["date"] for job in jobs] == ["2027-01-04", "2027-02-09"]
    assert "would be overwritten" in two("--pins", agreed, "--out", agreed).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--pin", "2027-02-09"), "--pin pump=2027-03-01"),
        (("--pin", "pump=2028-02-09"), "2028-02-09"),
        (("--crew-hours", "fitter=8,riger=8"), "rigger"),
        (("--crew-hours", "fitter=8,fitter=9"), "given twice"),
        (("--limits", "weekly"), "each_period"),
    ],
)
def test_wrong_flags_exit_2_with_the_remedy(two, flags, words):
    run = two(*flags)
    assert (run.exit_code, words in run.stderr.replace('"', "")) == (2, True), run.stderr


def test_the_help_shows_allowed_intervals():
    assert "--allowed-intervals" in calendar("--help").stdout


def test_a_wrong_flag_exits_2():
    run = calendar(PLAN, "--start", "4/1/2027")
    assert run.exit_code == 2
    assert "2027-01-04" in run.stderr

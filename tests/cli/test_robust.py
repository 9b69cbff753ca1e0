import json
import re
import runpy

import openpyxl
import pandas as pd
import pytest
from brute import CASES, PUBLISHED
from typer.testing import CliRunner

import maintopt
from maintopt.cli import app

EXPECTED = pd.read_csv(CASES / "two-units/expected.csv").dropna(subset="printed").set_index("plan")
PRINTED = pd.read_csv(PUBLISHED / "two-units.csv")

# The cost rate is 100/T + c·T/1e6, with c from 100 to 1600: least at T = 1e4/√c, at 0.02·√c.
PUMP = """
time_unit = "h"
[[asset]]
name = "pump"
policy = "minimal_repair"
shape = 2
scale = 1000
preventive_cost = 100
failure_cost = 400
[[noise]]
parameter = "failure_cost"
levels = [100, 400, 1600]
"""


def solve(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)], env={"COLUMNS": "80"})


def words(run):
    return " ".join(run.stdout.split())


@pytest.fixture
def pump(tmp_path):
    (tmp_path / "pump.toml").write_text(PUMP)
    return tmp_path / "pump.toml"


@pytest.mark.parametrize(
    ("statistic", "verdict"),
    [
        ("mean", "mean cost is 4,635 a year (0.5292 an hour)"),
        ("max", "worst-case cost is 7,008 a year (0.8 an hour)"),
        ("regret", "worst regret in cost is 25%"),
        # 0.3308 an hour squared, times 8,760².
        ("mse", "mean squared cost is 25,38"),
    ],
)
def test_the_verdict_is_in_the_unit_of_the_statistic(pump, statistic, verdict):
    assert verdict in words(solve(pump, "--statistic", statistic, "--design", "factorial"))


def test_robust_stands_beside_nominal(pump):
    report = words(solve(pump, "--statistic", "max"))
    assert re.search(r"Worst cost a year \S+ pump Replace every 10 days 250 h 7,008 ", report)
    assert "pump 250 182 to 343 500 4,380" in report
    assert "cost is 25% above that of the nominal intervals" in report
    assert "Worst cost, a year 7,008 8,760 " in report
    assert report.count("failure_cost at 1,600 7,008 8,760 ") == 1
    assert "failure_cost 3,285 100.0%" in report


def test_a_design_that_misses_the_worst_case_is_reported(tmp_path):
    run = solve(PUBLISHED / "competing-all-30.toml", "--out", tmp_path / "plan.xlsx")
    assert "reliability limit can break: at worst 0.9767" in words(run)
    assert '"box"' in run.stderr
    assert max(map(len, run.stdout.splitlines())) <= 80
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (book["scenarios"].max_row, book["factors"].max_row) == (1 + 27, 1 + 10)


def test_an_infeasible_plan_is_diagnosed():
    run = solve(PUBLISHED / "competing-all-50.toml")
    noise = json.loads(solve(PUBLISHED / "competing-all-50.toml", "--json").stdout)[
        "noise_diagnosis"
    ]
    assert run.exit_code == 3
    assert "0.974" in run.stdout
    assert "unit1.shape at 1.25" in words(run)
    assert f"cut to {100 * noise['bearable_share']:.3g}% of its present size" in words(run)
    assert f"most worth measuring better is {noise['measure']}" in words(run)


def test_the_comparison_prints_ours_beside_the_published(capsys):
    runpy.run_path(str(PUBLISHED / "compare.py"), run_name="__main__")
    lines = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines() if line)
    for plan, row in EXPECTED.iterrows():
        if row.status == "infeasible":
            assert lines[plan].split() == ["infeasible", "infeasible"]
        else:
            figures = [float(figure) for figure in re.findall(r"[\d.]+", lines[plan])[:4]]
            expected = [*map(float, row.printed.split("/")), row.interval1, row.interval2]
            assert figures == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    "row",
    list(PRINTED.query("difference in ('unsafe', 'dearer')").itertuples()),
    ids=lambda r: r.plan,
)
def test_the_reasons_given_for_a_difference_are_true(row, tmp_path):
    text = (PUBLISHED / f"{row.plan}.toml").read_text()
    for interval in (row.interval1, row.interval2):
        pinned = f"max_interval = {interval}\nmin_interval = {interval}"
        text = text.replace("min_interval = 1\nmax_interval = 400", pinned, 1)
    (tmp_path / "pinned.toml").write_text(text)
    result = maintopt.solve(maintopt.read_plan(tmp_path / "pinned.toml"), "direct")
    if row.difference == "unsafe":
        assert result.status == "infeasible"
    else:
        assert result.objective > 1.001 * EXPECTED.objective[row.plan]

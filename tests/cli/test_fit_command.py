import csv
import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from maintopt.cli import app
from maintopt.files.fitting import fit as fit_records

RECORDS = Path(__file__).parents[1] / "cases" / "records"
EXPECTED = list(csv.DictReader((RECORDS / "expected.csv").read_text().splitlines()))
REASONS = {
    "ambiguous-codes.csv": "--failure-code",
    "only-failure-is-last.csv": "--shape",
    "no-failures.csv": "no failure",
    "negative-time.csv": "line 3",
}


def fit(name, *flags):
    return CliRunner().invoke(app, ["fit", str(RECORDS / name), *map(str, flags)])


def prose(run):
    return " ".join(run.stdout.split())


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['file']} {case['flags']}")
def test_reference_records(case):
    run = fit(case["file"], *case["flags"].split(), "--json")
    if case["refused_because"]:
        assert (run.exit_code, run.stdout) == (2, "")
        assert case["file"] in run.stderr
        assert REASONS[case["file"]] in run.stderr
        return
    (found,) = json.loads(run.stdout)["fits"]
    figures = found["parameters"] | {"log_likelihood": found["log_likelihood"]}
    assert figures == pytest.approx({key: float(case[key]) for key in figures}, 5e-6)


def test_the_report_ends_with_lines_for_a_plan():
    run = fit("bearings.csv")
    assert "The data show wear-out" in prose(run)
    assert "law itself is uncertain" not in prose(run)
    pasted = tomllib.loads(run.stdout.split("\n\n")[-1])
    assert pasted == {"law": "weibull", "shape": 2.10185, "scale": 81.8746}


def test_doubts_are_spelt_out():
    said = prose(fit("automotive.csv", "--law", "best"))
    for words in ("do not show wear-out", "law itself is uncertain", "AICs are close"):
        assert words in said
    assert "The data disagree" in prose(fit("bearings.csv", "--shape", 6))


def test_work_orders_list_current_ages():
    assert "P-005" in fit("work-orders.csv", "--as-of", "2026-06-30").stdout


def test_a_group_with_no_fit_does_not_lose_the_others(tmp_path):
    path, out = tmp_path / "sites.csv", tmp_path / "fits.csv"
    path.write_text("site,time,status\nA,7,S\nA,12,F\nA,26,F\nA,31,F\nA,40,S\nB,9,S\n")
    run = fit(path, "--by", "site", "--law", "best", "--json", "--out", out)
    found = json.loads(run.stdout)
    assert [entry["group"] for entry in found["fits"]] == ["A"] * 5
    assert (aics := [entry["aic"] for entry in found["fits"]]) == sorted(aics)
    assert {entry["group"] for entry in found["unfitted"]} == {"B"}
    assert 'group "B": no failure' in run.stderr
    table = pd.read_csv(out).set_index(["group", "law"])
    assert table.loc[("A", "weibull"), "shape"] == pytest.approx(2.33154, 1e-5)
    assert "no failure" in table.loc[("B", "weibull"), "reason"]
    assert 'name = "A"' in fit(path, "--by", "site").stdout
    assert fit(path, "--out", path).exit_code == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--law weibul", 'Did you mean "weibull"'),
        ("--law normal --shape 2", "no shape"),
        ("--shape nan", "out of range"),
        ("--confidence 95", "0.95"),
    ],
)
def test_bad_flags(flags, words):
    run = fit("bearings.csv", *flags.split())
    assert run.exit_code == 2
    assert words in run.stderr


def test_a_dataframe():
    fits = fit_records(pd.DataFrame({"time": [2, 4, 9], "status": list("FFS")}), "exponential")
    assert fits.best.parameters == pytest.approx({"mean": 7.5})
    assert list(fits.groups[None].plot_points()["failed"]) == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    "case",
    list(csv.DictReader((RECORDS / "layouts" / "expected.csv").read_text().splitlines())),
    ids=lambda case: case["file"],
)
def test_the_layouts_of_real_files(case):
    run = fit(f"layouts/{case['file']}", *case["flags"].split(), "--json")
    assert run.exit_code == 0, run.stderr
    (found,) = json.loads(run.stdout)["fits"]
    for key, value in (found["parameters"] | found).items():
        if key in ("failures", "suspensions", "shape", "scale"):
            assert value == pytest.approx(float(case[key]), rel=1e-5)

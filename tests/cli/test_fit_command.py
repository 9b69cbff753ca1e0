import csv
import json
import math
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


def test_the_weibayes_bound(tmp_path):
    # Units that have run 300 and 400 all survive with the chance exp(-(500 / scale)^2).
    path, page, book = (tmp_path / name for name in ("new.csv", "fit.html", "fit.xlsx"))
    path.write_text("hours,status\n300,S\n400,S\n")
    run = fit(path, "--shape", 2, "--confidence", 0.9, "--json")
    (bound,) = json.loads(run.stdout)["lower_bounds"]
    assert math.exp(-((500 / bound["scale_low"]) ** 2)) == pytest.approx(0.1)
    assert bound["mean_low"] == pytest.approx(bound["scale_low"] * math.sqrt(math.pi) / 2)

    run = fit(path, "--shape", 2, "--report", page, "--out", book)
    assert "the scale is at least 288.9, at 95% confidence" in prose(run)
    assert "the scale would be 500" in prose(run)
    assert "Weibayes" in page.read_text()
    assert pd.read_excel(book, engine="calamine")["scale_low"][0] == pytest.approx(
        500 / math.sqrt(math.log(20))
    )
    assert "--shape" in fit(path).stderr


def test_the_weibayes_bound_counts_only_the_time_observed():
    frame = pd.DataFrame({"entry": [30], "age": [50], "status": "S", "count": 4})
    bound = fit_records(frame, shape=2).groups[None].lower_bound
    assert bound.scale_if_one_failed == pytest.approx(80)


def test_every_answer_says_how_the_columns_were_read(tmp_path):
    said, page = '"Hours" as the age and "Status" as the status', tmp_path / "fit.html"
    run = fit("layouts/stray-cell.csv", "--skip-bad-rows", "--report", page)
    assert f'{said}. Set aside: "Site".' in prose(run)
    assert "Set aside" in page.read_text()
    assert "line 6" in run.stderr
    assert "bias" not in run.stderr
    found = json.loads(fit("layouts/stray-cell.csv", "--skip-bad-rows", "--json").stdout)
    used = {"Hours": "the age", "Status": "the status"}
    assert found["columns"] == {"used": used, "set_aside": ["Site"]}

    plan = tmp_path / "plan.toml"
    plan.write_text(
        'time_unit = "h"\n[records]\nskip_bad_rows = true\n[[asset]]\nname = "pump"\n'
        f"records = '{RECORDS / 'layouts' / 'stray-cell.csv'}'\n"
        "preventive_cost = 1\nfailure_cost = 9\n"
    )
    assert said in prose(CliRunner().invoke(app, ["solve", str(plan), "--method", "direct"]))


def test_the_log_of_failures_is_never_overwritten(tmp_path):
    orders, log = tmp_path / "orders.csv", tmp_path / "failures.csv"
    days = ("2020-01-01", "2020-04-01", "2020-09-01", "2021-06-01")
    orders.write_text("asset,date\n" + "".join(f"A,{day}\n" for day in days))
    log.write_text(text := "asset,date\nA,2020-04-01\nA,2020-09-01\n")
    assert fit(orders, "--failures", log).exit_code == 0
    assert fit(orders, "--failures", log, "--out", log).exit_code == 2
    assert log.read_text() == text

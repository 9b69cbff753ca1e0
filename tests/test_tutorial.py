"""The figures in the engineer's walk-throughs agree with SciPy's fit and a plain search."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from typer.testing import CliRunner

from maintopt.cli import app

ROOT = Path(__file__).parents[1]
FITTING = (ROOT / "docs/engineer/fitting.md").read_text(encoding="utf-8")
WORK_LIST = (ROOT / "docs/engineer/work-list.md").read_text(encoding="utf-8")


@pytest.fixture
def run(monkeypatch):
    monkeypatch.chdir(ROOT)

    def run(start):
        (command,) = re.findall(rf"^maintopt ({start}.*)$", FITTING, re.MULTILINE)
        result = CliRunner().invoke(app, [*shlex.split(command), "--json"])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


def best_age(lives, preventive, failure):
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    return best_weibull_age(shape, scale, preventive, failure)


def best_weibull_age(shape, scale, preventive, failure):
    ages = np.linspace(0, scale, 20_001)
    alive = np.exp(-((ages / scale) ** shape))
    cost = failure - (failure - preventive) * alive[1:]
    return ages[1:][np.argmin(cost / integrate.cumulative_trapezoid(alive, ages))]


def test_from_bearing_lives(run):
    (fit,) = run("fit instances/records/bearings")["fits"]
    assert fit["parameters"] == pytest.approx({"shape": 2.102, "scale": 81.87}, rel=1e-3)
    best = best_age(np.loadtxt("instances/records/bearings.csv", skiprows=1), 100, 1000)
    (asset,) = run("solve instances/bearings")["assets"]
    assert asset["interval"] == pytest.approx(best, rel=1e-3)
    assert f"at {best:.1f} million" in FITTING


def test_from_work_orders(run):
    orders = pd.read_csv("instances/records/fan-orders.csv", parse_dates=["Date"], dayfirst=True)
    orders = orders[orders["Order type"] != "ZINS"].sort_values("Date")
    following = orders.groupby("Equipment").shift(-1)
    days = (following.Date.fillna(pd.Timestamp("2026-06-30")) - orders.Date).dt.days
    failed = following["Order type"] == "ZBRK"
    best = best_age(stats.CensoredData(days[failed], right=days[~failed]), 400, 3000)

    (fit,) = run("fit instances/records/fan-orders")["fits"]
    assert (fit["failures"], fit["suspensions"]) == (failed.sum(), (~failed).sum()) == (22, 13)
    assert f"at {best:.0f} days" in FITTING
    answer = run("solve instances/fans")
    (asset,) = answer["assets"]
    assert (
        len(answer["overdue_units"]) == (days[following.Date.isna()] > asset["interval"]).sum() == 3
    )
    assert 'the design "posterior"' in answer["warnings"][-1]
    assert 300 < asset["interval"] < 0.95 * best


def test_from_work_orders_and_costs(run):
    orders = pd.read_csv("instances/records/pump-orders.csv", parse_dates=["date"])
    orders = orders[orders["model"] == "slurry"]
    following = orders.groupby("asset").shift(-1)
    days = (following["date"].fillna(pd.Timestamp("2026-06-30")) - orders["date"]).dt.days
    failed = following["event"] == "breakdown"
    best = best_age(stats.CensoredData(days[failed], right=days[~failed]), 900, 6000)
    first = run("solve instances/registers/pump-costs")["assets"][0]
    assert first["interval"] == pytest.approx(best, rel=1e-3)
    assert first["overdue_by"] == pytest.approx(
        days[orders["asset"] == "P-101"].iloc[-1] - best, 1e-3
    )
    assert f"{best:.1f} days" in FITTING


def test_from_patched_machines(run):
    answer = run("solve instances/compressors")
    shape, scale = (answer["fits"][0]["parameters"][key] for key in ("shape", "scale"))
    best = scale * (9000 / 2500 / (shape - 1)) ** (1 / shape)
    assert answer["assets"][0]["interval"] == pytest.approx(best, rel=1e-6)
    assert f"every {best:.0f} days" in FITTING


def test_the_plans_shown_are_the_plans_solved():
    shown = re.findall(r"```toml\n(.*?)```", FITTING, re.DOTALL)
    for name, text in zip(["compressors", "conveyors", "bearings", "fans"], shown, strict=True):
        plan = tomllib.loads((ROOT / f"instances/{name}.toml").read_text(encoding="utf-8"))
        del plan["title"]
        assert tomllib.loads(text) == plan


def register():
    return pd.read_excel(ROOT / "instances/excel/register.xlsx", header=2, engine="openpyxl")


def test_the_register_shown_is_the_workbook():
    lines = [line.strip("| ").split(" | ") for line in re.findall(r"(?m)^\| \w.*", WORK_LIST)]
    assets = register()
    assert lines[0] == list(assets)
    assert [[*line[:2], *map(float, line[2:])] for line in lines[1:]] == assets.to_numpy().tolist()


def test_from_the_register_to_the_work_list(tmp_path, monkeypatch):
    """The plan file of the last step must give the dates that the flags gave."""
    monkeypatch.chdir(tmp_path)
    plan = ROOT / "instances/register.toml"
    assert re.search(r"```toml\n(.*?)```", WORK_LIST, re.DOTALL)[1] in plan.read_text("utf-8")
    done = CliRunner().invoke(app, ["calendar", str(plan), "--out", "work-list.xlsx"])
    assert done.exit_code == 0, done.output
    jobs = pd.read_excel(
        "work-list.xlsx", sheet_name="jobs", parse_dates=["date"], engine="openpyxl"
    )

    shown = re.findall(r"(?m)^(\d{4}-\d\d-\d\d) ", WORK_LIST)
    assert jobs["date"].dt.strftime("%Y-%m-%d").tolist() == shown
    assert jobs.groupby("date")["crew_hours"].sum().max() <= 14
    assert not jobs["date"].between("2027-03-22", "2027-04-04").any()
    assert set(jobs["name"]) == set(register()["Tag"]) - {"C-501"}

    assets = register().set_index("Tag")[["Beta", "Eta (days)", "PM cost", "CM cost"]]
    on_the_page = set()
    for job in jobs.itertuples():
        best = best_weibull_age(*assets.loc[job.name])
        assert job.age > best if job.overdue else abs(job.age - best) < 7
        if printed := re.search(rf"(?m)^{job.name} .*age .*\n  .* ([\d.]+) days  ", WORK_LIST):
            assert float(printed[1]) == pytest.approx(best, rel=1e-3)
            on_the_page.add(job.name)
    assert on_the_page == {"G-301", "P-101", "P-102"}

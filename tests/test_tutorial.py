"""The tutorial's commands run, and its figures agree with SciPy's fit and a plain search."""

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
TEXT = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.fixture
def run(monkeypatch):
    monkeypatch.chdir(ROOT)

    def run(start):
        (command,) = re.findall(rf"^maintopt ({start}.*)$", TEXT, re.MULTILINE)
        result = CliRunner().invoke(app, [*shlex.split(command), "--json"])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


def best_age(lives, preventive, failure):
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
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
    assert f"at {best:.1f} million" in TEXT


def test_from_work_orders(run):
    orders = pd.read_csv("instances/records/fan-orders.csv", parse_dates=["Date"], dayfirst=True)
    orders = orders[orders["Order type"] != "ZINS"].sort_values("Date")
    following = orders.groupby("Equipment").shift(-1)
    days = (following.Date.fillna(pd.Timestamp("2026-06-30")) - orders.Date).dt.days
    failed = following["Order type"] == "ZBRK"
    best = best_age(stats.CensoredData(days[failed], right=days[~failed]), 400, 3000)

    (fit,) = run("fit instances/records/fan-orders")["fits"]
    assert (fit["failures"], fit["suspensions"]) == (failed.sum(), (~failed).sum()) == (22, 13)
    assert f"at {best:.0f} days" in TEXT
    (asset,) = run("solve instances/fans")["assets"]
    assert 300 < asset["interval"] < 0.95 * best


def test_the_plans_shown_are_the_plans_solved():
    shown = re.findall(r"```toml\n(.*?)```", TEXT, re.DOTALL)
    for name, text in zip(["bearings", "fans"], shown, strict=True):
        plan = tomllib.loads((ROOT / f"instances/{name}.toml").read_text(encoding="utf-8"))
        del plan["title"]
        assert tomllib.loads(text) == plan

"""Bands, safe ranges, round intervals, and repairs under a cap."""

import json

import brute
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import maintopt
from maintopt import Plan, solve
from maintopt.solvers import nlp

UNIT = {"name": "unit", "policy": "minimal_repair", "shape": 2, "scale": 100}
UNIT |= {"preventive_cost": 1, "failure_cost": 4}
CAPS = pd.read_csv(brute.CASES / "failure-rate-cap.csv")


def around(tolerance):
    """For shape 2, cost/optimum = (x + 1/x)/2."""
    level = 1 + tolerance
    return level + np.array([-1, 1]) * np.sqrt(level**2 - 1)


@pytest.mark.parametrize(
    ("name", "objective"), [("policies", "cost"), ("hard", "cost"), ("downtime", "downtime")]
)
def test_the_reference_bands(name, objective):
    found = solve(maintopt.read_plan(brute.CASES / f"{name}.csv", objective=objective)).assets
    expected = pd.read_csv(brute.CASES / f"{name}.expected.csv")
    ends = ["band_low", "band_high"]
    np.testing.assert_allclose(found[ends], expected[ends], rtol=1e-3)
    kept = found.dropna(subset="interval")
    assert (kept["round_interval"] >= kept["band_low"]).all()
    assert not (kept["round_interval"] > kept["band_high"]).any()
    assert kept["rounding_loss"].between(-1e-9, 0.03).all()


@pytest.mark.parametrize("tolerance", [0.01, 0.05, 0.5])
def test_the_band_follows_the_tolerance(tolerance):
    assert solve(Plan([UNIT], tolerance=tolerance)).assets["band"][0] == pytest.approx(
        50 * around(tolerance)
    )


def test_the_json_has_null_for_an_open_end_and_for_no_band():
    assets = json.loads(solve(maintopt.read_plan(brute.CASES / "hard.csv")).to_json())["assets"]
    bands = {asset["name"]: asset["band"] for asset in assets}
    assert bands["optimum-far-out"] == [pytest.approx(114.121, rel=1e-5), None]
    assert bands["no-ageing"] is None


def test_a_band_stops_at_a_peak_that_only_just_passes_it():
    unit = {"name": "unit", "policy": "fixed_schedule", "shape": 2.5, "scale": 300}
    unit |= {"chance_rate": 3e-4, "chance_share": 0.25, "preventive_cost": 10, "failure_cost": 75}
    grid = np.linspace(50, 1300, 20_000)
    cost = brute.rates(unit, grid)["cost_rate"]
    dip, peak = cost[grid < 200].min(), np.argmax(cost * (grid > 200))
    plan = Plan([unit | {"max_interval": 900}], tolerance=cost[peak] / dip * (1 - 1e-5) - 1)
    assert solve(plan).assets["band_high"][0] == pytest.approx(grid[peak], rel=0.02)


@pytest.mark.parametrize(
    ("statistic", "scale"),
    [("max", 80), ("mean", np.mean(np.array([80.0, 100, 120]) ** -2) ** -0.5)],
)
def test_a_robust_band_is_that_of_the_statistic(statistic, scale):
    noise = [{"parameter": "scale", "spread": 0.2}]
    result = solve(Plan([UNIT], noise=noise, robust={"statistic": statistic}))
    assert result.assets["band"][0] == pytest.approx(scale / 2 * around(0.05))


def test_the_range_that_keeps_the_limits():
    # θ = T/10⁴ sums to at most 0.006, and the spend 1/T to at most 0.08.
    limits = {"reliability": np.exp(-0.006), "mission_time": 1, "budget": 0.08}
    found = solve(Plan([UNIT, UNIT | {"name": "twin"}], limits)).assets
    assert found["safe_high"].tolist() == pytest.approx([30, 30], rel=1e-5)
    assert found["safe_low"].tolist() == pytest.approx([1 / (0.08 - 1 / 30)] * 2, rel=1e-5)


def test_the_textbook_interval_rounds_to_500():
    unit = {"name": "unit", "shape": 2.5, "scale": 1000, "preventive_cost": 1, "failure_cost": 5}
    result = solve(Plan([unit]))
    cost = brute.totals([unit], [500.0])["cost_rate"]
    assert result.assets["round_interval"][0] == 500
    assert result.rounding.objective == pytest.approx(cost)
    assert result.rounding.loss == pytest.approx(cost / 0.00346204274 - 1, rel=1e-3)


@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("size", [1, 2, 40])
def test_round_intervals_keep_the_limits_together(size, both):
    scales = np.random.default_rng(size).uniform(0.3, 900, size)
    assets = [UNIT | {"name": str(n), "scale": scale} for n, scale in enumerate(scales)]
    ceiling, budget = 0.37 * (1 / scales).sum(), 1.02 / 0.37 * (1 / scales).sum()
    limits = {
        "reliability": np.exp(-ceiling),
        "mission_time": 1,
        "budget": budget if both else None,
    }
    found = solve(Plan(assets, limits)).assets
    rounded = found["round_interval"]
    assert (rounded / scales**2).sum() <= ceiling
    assert not both or (1 / rounded).sum() <= budget
    assert (rounded >= found["band_low"]).all()
    assert all(value == float(f"{value:.3g}") for value in rounded)


def capped(row, **keys):
    life = row.drop("age_at_cap").dropna().to_dict()
    return Plan([{"name": "unit", "policy": "imperfect_repair", **life, **keys}])


@pytest.mark.parametrize("method", ["ipopt", "direct"])
@pytest.mark.parametrize("case", range(len(CAPS)))
def test_the_three_design_questions(case, method):
    row = CAPS.iloc[case]
    reached = row["age_at_cap"]
    by_depth = solve(capped(row, repair_age=0.1, repairs=3), method)
    assert by_depth.objective is None
    assert by_depth.assets["interval"][0] == pytest.approx(reached - 0.1, abs=1e-7)
    assert by_depth.assets["replacement_age"][0] == pytest.approx(4 * reached - 0.3, abs=4e-7)
    by_interval = solve(capped(row, repair_interval=0.15), method).assets.iloc[0]
    assert by_interval["interval"] == 0.15
    assert by_interval["repair_age"] == pytest.approx(reached - 0.15, abs=1e-7)


@pytest.mark.parametrize("repairs", [0, 2, np.inf])
def test_the_chance_of_a_cycle_with_no_failure(repairs):
    found = solve(capped(CAPS.iloc[3], repair_age=0.2, repairs=repairs)).assets.iloc[0]
    survival = stats.gamma(2, scale=0.5).sf
    chance = survival(0.5) * (survival(0.5) / survival(0.2)) ** repairs
    assert found["failure_free_cycle"] == pytest.approx(chance)
    assert found["replacement_age"] == pytest.approx(0.5 + 0.3 * repairs)


def test_the_nlp_finds_the_cap_by_itself(monkeypatch):
    seen, read = [], nlp._intervals

    def spy(model, *others):
        seen.append((model.interval[0].value, model.interval[0].ub))
        return read(model, *others)

    monkeypatch.setattr(nlp, "_intervals", spy)
    solve(capped(CAPS.iloc[4], repair_age=0.1), "ipopt")
    law = stats.gamma(4, scale=0.25)
    reached = optimize.brentq(lambda age: law.pdf(age) / law.sf(age) - 1, 0.1, 2)
    ((value, bound),) = seen
    assert value == pytest.approx(reached - 0.1, rel=1e-8)
    assert bound > 1.05 * value


@pytest.mark.parametrize("keys", [{"repair_age": 0.7}, {"repair_interval": 0.7}])
def test_when_repair_cannot_meet_the_cap(keys):
    result = solve(capped(CAPS.iloc[0], **keys))
    assert result.status == "infeasible"
    assert "replace instead, by the age of 0.6366" in result.diagnosis[0].message

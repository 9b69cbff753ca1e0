"""Minimal repair of a Weibull unit with shape 2 has closed forms for everything:
cost = Cp/T + Cf·T/η², θ = T/η², hazard 2T/η² and spend Cp/T.
"""

import json

import brute
import numpy as np
import pandas as pd
import pytest

import maintopt
from maintopt import InputError, Plan, SolverError, solve
from maintopt.solvers import nlp
from maintopt.solvers.global_search import scan

UNIT = {
    "name": "unit",
    "policy": "minimal_repair",
    "shape": 2,
    "scale": 100,
    "preventive_cost": 1,
    "failure_cost": 4,
}
BOTH = pytest.mark.parametrize("method", ["ipopt", "direct"])


def cost(interval):
    return 1 / interval + 4e-4 * interval


def slope(interval):
    return -1 / interval**2 + 4e-4


def reliability(interval, mission=10):
    return {"reliability": np.exp(-mission * interval * 1e-4), "mission_time": mission}


@BOTH
def test_a_binding_reliability_limit_and_its_price(method):
    result = solve(Plan([UNIT], reliability(20)), method)
    (limit,) = result.limits
    assert result.assets["interval"][0] == pytest.approx(20, rel=1e-7)
    assert limit.binding
    assert limit.value >= limit.target
    assert limit.price == pytest.approx(-slope(20) / (1e-3 * limit.target), rel=1e-3)


@BOTH
def test_a_binding_budget_and_its_price(method):
    result = solve(Plan([UNIT | {"count": 3}], {"budget": 3 / 80}), method)
    assert result.objective == pytest.approx(3 * cost(80), rel=1e-7)
    assert result.limits[0].price == pytest.approx(slope(80) * 80**2, rel=1e-3)


@BOTH
def test_a_binding_downtime_limit(method):
    # Downtime is 2/(T + 2), and the cost (1 + 4e-4·T²)/(T + 2).
    result = solve(Plan([UNIT | {"preventive_time": 2}], {"downtime": 0.02}), method)
    assert result.assets["interval"][0] == pytest.approx(98, rel=1e-7)
    assert result.objective == pytest.approx((1 + 4e-4 * 98**2) / 100, rel=1e-7)


def test_a_slack_limit_has_no_price():
    (limit,) = solve(Plan([UNIT], {"budget": 0.05})).limits
    assert (limit.binding, limit.price) == (False, None)
    assert limit.slack == pytest.approx(0.05 - 1 / 50)


@pytest.mark.parametrize(
    ("key", "value", "interval", "price"),
    [
        ("max_interval", 30, 30, -slope(30)),
        ("min_interval", 70, 70, slope(70)),
        ("max_failure_rate", 0.008, 40, -slope(40) / 2e-4),
    ],
)
def test_an_assets_own_limit_and_its_price(key, value, interval, price):
    asset = solve(Plan([UNIT | {key: value}])).assets.iloc[0]
    assert asset["interval"] == pytest.approx(interval, rel=1e-12)
    assert asset["binding"] == key
    assert asset["binding_price"] == pytest.approx(price, rel=1e-4)
    assert asset[f"{key}_slack"] == pytest.approx(0, abs=1e-12)


def test_slack_of_an_assets_own_limits():
    loose = {"min_interval": 0, "max_interval": 90, "max_failure_rate": 0.03}
    asset = solve(Plan([UNIT | loose])).assets.iloc[0]
    assert asset["binding"] is None
    assert [asset[f"{key}_slack"] for key in loose] == pytest.approx([50, 40, 0.02])


def test_an_unattainable_limit_says_the_best_value():
    result = solve(Plan([UNIT | {"min_interval": 30}], reliability(20)))
    (shortfall,) = result.diagnosis
    assert (result.status, result.objective, shortfall.limit) == ("infeasible", None, "reliability")
    assert shortfall.best == pytest.approx(np.exp(-0.03))
    assert json.loads(result.to_json())["assets"] == []


def test_limits_in_conflict_say_the_best_of_each_given_the_other():
    result = solve(Plan([UNIT], reliability(20) | {"budget": 1 / 40}))
    best = {shortfall.limit: shortfall.best for shortfall in result.diagnosis}
    assert best == pytest.approx({"reliability": np.exp(-0.04), "budget": 1 / 20}, rel=1e-6)


def test_a_cap_below_the_hazard_at_min_interval():
    (shortfall,) = solve(Plan([UNIT | {"min_interval": 60, "max_failure_rate": 0.01}])).diagnosis
    assert (shortfall.limit, shortfall.asset) == ("max_failure_rate", "unit")
    assert shortfall.best == pytest.approx(0.012)


def test_a_limit_that_is_met_exactly_is_met():
    fuse = {"name": "fuse", "law": "exponential", "rate": 0.01}
    fuse |= {"preventive_cost": 1, "failure_cost": 5}
    result = solve(Plan([fuse], {"reliability": np.exp(-0.01), "mission_time": 1}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.05))


@BOTH
def test_an_asset_that_runs_to_failure_takes_its_share_of_a_limit_and_no_more(method):
    fuse = {"name": "fuse", "shape": 1, "scale": 1000, "preventive_cost": 1, "failure_cost": 1e9}
    result = solve(Plan([fuse, UNIT], reliability(30)), method)
    assert result.assets["action"].tolist() == ["run_to_failure", "preventive"]
    assert result.assets["interval"][1] == pytest.approx(20, rel=1e-5)


@BOTH
def test_a_tiny_asset_follows_the_price_of_the_limit(method):
    tiny = UNIT | {"name": "tiny", "scale": 1e14, "preventive_cost": 2}
    result = solve(Plan([UNIT, tiny], reliability(20)), method)
    # The price raises Cf from 4 to 25 for both.
    assert result.assets["interval"][1] == pytest.approx(1e14 * np.sqrt(2 / 25), rel=1e-3)


@BOTH
def test_a_limit_can_split_identical_assets(method):
    unit = {"policy": "fixed_schedule", "shape": 2.5, "scale": 300, "chance_rate": 3e-4}
    unit |= {"chance_share": 0.25, "preventive_cost": 10, "failure_cost": 75}
    assets, ceilings = [unit | {"name": name} for name in "ab"], {"failure_rate": 1.7e-3}
    result = solve(Plan(assets, {"reliability": np.exp(-1.7e-3), "mission_time": 1}), method)
    assert result.status == "optimal"
    assert sorted(result.assets["action"]) == ["preventive", "run_to_failure"]
    assert result.objective == pytest.approx(brute.best_pair(assets, ceilings, 2000), rel=1e-4)


def test_a_local_answer_is_only_called_feasible():
    plan = maintopt.read_plan(brute.PUBLISHED / "mixed-unbounded.toml", reliability=0.99)
    local, best = solve(plan, "grid"), solve(plan)
    assert (local.status, best.status) == ("feasible", "optimal")
    assert local.gap == pytest.approx(1 - best.objective / local.objective, abs=1e-6)
    assert local.gap > 0.1


def test_the_grid_refuses_a_large_system():
    with pytest.raises(InputError, match='Use method="auto"'):
        solve(Plan([UNIT | {"name": str(n)} for n in range(30)], {"budget": 1}), "grid")


def test_a_large_fleet_is_solved_directly_and_sampled_by_ipopt():
    result = solve(Plan([UNIT | {"name": str(n)} for n in range(1500)], reliability(30_000, 0.01)))
    assert (result.status, result.method) == ("optimal", "direct")
    assert result.objective == pytest.approx(1500 * cost(20), rel=1e-7)
    assert "ipopt" in {check.against for check in result.checks}


def test_the_saving_on_todays_interval():
    today = {"current_interval": 100, "current_age": 60, "max_interval": 90}
    result = solve(Plan([UNIT | today, UNIT | {"name": "new", "current_age": 20}]))
    assert result.saving.saving == pytest.approx(cost(100) - cost(50))
    assert (result.saving.assets, result.saving.broken_limits) == (1, ("max_interval",))
    assert result.assets["due_in"].tolist() == pytest.approx([0, 30])
    assert result.assets["overdue"].tolist() == [True, False]


def test_a_wrong_answer_from_ipopt_is_an_error(monkeypatch):
    right = nlp._intervals
    monkeypatch.setattr(nlp, "_intervals", lambda *given: 1.01 * right(*given))
    with pytest.raises(SolverError, match=r"(?s)exact.*direct.*closed_form.*grid"):
        solve(Plan([UNIT]), "ipopt")


def test_a_dip_that_the_scan_misses_is_an_error(monkeypatch):
    monkeypatch.setattr(scan, "_unsorted_nodes", lambda problem: np.full((1, 1), np.inf))
    with pytest.raises(SolverError, match="grid"):
        solve(Plan([UNIT | {"policy": "block"}]), "direct")


@BOTH
def test_a_curve_that_levels_out_before_its_bound_gets_the_bound(method):
    unit = UNIT | {"policy": "age", "failure_cost": 1, "max_interval": 5000}
    assert solve(Plan([unit]), method).assets["interval"][0] == 5000


@BOTH
def test_a_stop_that_is_cheaper_than_running_is_flagged(method):
    result = solve(Plan([UNIT | {"shape": 1, "preventive_time": 50}]), method)
    assert result.objective == pytest.approx(1 / 50)
    assert any("longer in preventive work" in warning for warning in result.warnings)


def test_a_dip_just_before_the_end_of_a_cosine_life():
    unit = {"name": "unit", "law": "cosine", "mean": 1, "chance_rate": 1.3, "chance_share": 0.035}
    ages = np.linspace(1, np.pi / 2, 100_000)
    survival = 0.035 * np.exp(-1.3 * ages) + 0.965 * np.cos(ages)
    uptime = 0.035 * (1 - np.exp(-1.3 * ages)) / 1.3 + 0.965 * np.sin(ages)
    result = solve(Plan([unit | {"preventive_cost": 0.89, "failure_cost": 1}]))
    assert result.objective == pytest.approx(((1 - 0.11 * survival) / uptime).min(), rel=1e-9)


def test_repairs_at_a_given_interval_cannot_meet_a_smaller_budget():
    repairs = {"repair_interval": 10, "repairs": np.inf, "repair_cost": 0.5}
    result = solve(Plan([UNIT | repairs | {"policy": "imperfect_repair"}], {"budget": 0.01}))
    assert result.diagnosis[0].best == pytest.approx(0.5 / 10)


@pytest.mark.parametrize("shape", [2, 4, 8, 20])
def test_the_best_reliability_within_a_budget_for_steep_wear(shape):
    """The budget sets T = Cp / budget, and then θ = (T / scale)^shape / T."""
    keys = {"shape": shape, "scale": 100, "preventive_cost": 45, "failure_cost": 900}
    limits = {"budget": 0.5, "reliability": 0.999999, "mission_time": 1}
    result = solve(Plan([{"name": "u", "policy": "minimal_repair", **keys}], limits), "direct")
    best = {shortfall.limit: shortfall.best for shortfall in result.diagnosis}
    assert -np.log(best["reliability"]) == pytest.approx(0.9**shape / 90, rel=1e-5)


def test_a_limit_is_met_at_a_trillion_times_the_cost():
    keys = {"law": "gamma", "shape": 4, "scale": 250, "preventive_cost": 1e15, "failure_cost": 900}
    unit = {"name": "u", "policy": "minimal_repair", "preventive_time": 2, "failure_time": 12}
    result = solve(Plan([unit | keys], {"downtime": 0.02}), "direct")
    assert (result.status, result.downtime) == ("optimal", pytest.approx(0.02, rel=1e-6))


def test_a_large_fleet_finds_the_price_of_its_limit():
    scale, job, failure = np.random.default_rng(0).uniform([50, 1, 5], [500, 9, 90], (2500, 3)).T
    # Under minimal repair with shape 2, a price on failures just adds to their cost.
    best = scale * np.sqrt(job / (failure + 30))
    limits = maintopt.Limits(reliability=np.exp(-0.01 * (best / scale**2).sum()), mission_time=0.01)
    columns = {"scale": scale, "preventive_cost": job, "failure_cost": failure}
    assets = pd.DataFrame({"policy": "minimal_repair", "shape": 2, **columns})
    result = solve(Plan.from_frame(assets, limits=limits), "direct")
    assert result.status == "optimal"
    cost = (job / best + failure * best / scale**2).sum()
    assert result.objective == pytest.approx(cost, rel=1e-9)
    # At a minimum, an error in the cost allows its square root in the intervals.
    assert result.assets["interval"].to_numpy() == pytest.approx(best, rel=1e-9**0.5)
    assert result.limits[0].price == pytest.approx(30 / (0.01 * limits.reliability), rel=1e-4)

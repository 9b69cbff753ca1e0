"""Inspections, proof tests, redundancy, failure modes, restoration and options as real events."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from maintopt import Plan, read_plan, simulate, solve

CASES = Path(__file__).parents[1] / "cases" / "strategies"
SETTINGS = {"cycles": 40_000, "runs": 100, "confidence": 0.9999}
COSTS = {"preventive_cost": 1, "failure_cost": 10}
WEAR = {"shape": 2.5, "scale": 1}
CHANCE = {"law": "exponential", "mean": 1}
PAIR = {"count": 2, "units_needed": 1}
INSPECT = {"policy": "inspection", "pf_interval": 0.8, "inspection_cost": 0.2, **COSTS}
TEST = {"policy": "proof_test", "inspection_cost": 0.2, "failure_cost": 3, "downtime_cost": 9}
RESTORE = {"policy": "imperfect_repair", "restoration": 0.6, "repairs": 3, "repair_cost": 0.3}


def every(interval):
    return {"min_interval": interval, "max_interval": interval}


def simulated(*rows, **settings):
    result = solve(Plan([{"name": "a", **row} for row in rows]), "direct")
    return simulate(result, **SETTINGS | settings)


def rates(*rows, **settings):
    return simulated(*rows, **settings).rates.set_index("quantity")


def assert_holds(row, expected, width):
    """The confidence interval has the expected value, and is narrow enough to mean something."""
    assert row["low"] <= expected <= row["high"]
    assert row["high"] - row["low"] < 2 * width * expected


def assert_mean_cost(expected, *rows, horizon):
    spread = simulated(*rows, horizon=horizon, cycles=200, runs=20_000).total_spread
    assert spread["mean"] == pytest.approx(expected, abs=4 * spread["sd"] / math.sqrt(20_000))


@pytest.mark.parametrize(
    ("case", "approximate"),
    [
        ("inspection", {"inspection-5"}),
        ("proof-test", {"proof-test-2"}),
        ("modes", set()),
        ("restoration", set()),
        ("options", set()),
    ],
)
def test_every_exact_formula_of_the_samples_agrees(case, approximate):
    found = simulate(solve(read_plan(CASES / f"{case}.toml"), "direct"), **SETTINGS).rates
    assert set(found["name"][~found["exact"]]) == approximate
    assert found["simulated"].notna().all()
    assert found["within"][found["exact"]].all()


@pytest.mark.parametrize(
    "asset",
    [
        {**INSPECT, **WEAR, "detection": 0.4, "inspection_time": 0.1, "downtime_cost": 2},
        {**INSPECT, **WEAR, "detection": 0.4, "pf_interval": 3, "pf_cv": 1.2, **PAIR},
        {**TEST, **CHANCE, "inspection_time": 0.05, "failure_time": 0.2, "count": 3},
        {**TEST, **CHANCE, "count": 3, "units_needed": 2, "common_cause": 0.3, "failure_time": 0.2},
        {**TEST, **WEAR, "count": 4, "units_needed": 2, "common_cause": 0.2, "test_renews": True},
        {**RESTORE, **WEAR, **COSTS, "restoration_type": 1},
        {**RESTORE, **WEAR, **COSTS, **PAIR},
        {**WEAR, **COSTS, "count": 3, "units_needed": 3},
        {**WEAR, **COSTS, "policy": "block", "count": 3, "units_needed": 2, "standby": "cold"},
    ],
)
def test_exact_formulas_agree_where_failures_are_common(asset):
    found = rates({**asset, **every(0.6)})
    assert found.loc["cost_rate", "exact"]
    assert_holds(found.loc["cost_rate"], found.loc["cost_rate", "predicted"], 0.04)
    assert found["within"][found["exact"]].all()


def test_mending_defects_takes_time_that_the_formula_leaves_out():
    found = rates({**INSPECT, **CHANCE, **every(0.8), "pf_cv": 1, "failure_time": 0.5})
    fail = 1 / math.e  # 1 − (1 − e^(−T/h))·h/T
    assert_holds(found.loc["downtime"], 0.5 * fail / (1 + 0.5 * fail), 0.05)
    assert list(found["exact"]) == [False, False, True]
    assert not found.loc["downtime", "within"]


@pytest.mark.parametrize("units", [1, 2])
def test_a_passed_test_leaves_the_unit_as_worn_as_it_was(units):
    tests = 0.7 * np.arange(20)

    def dead(time):
        alive = np.exp(-(tests**2.5))
        return ((alive - np.exp(-((tests + time) ** 2.5))).sum() / alive.sum()) ** units

    found = rates({**TEST, **WEAR, **every(0.7), "count": units, "units_needed": 1})
    assert_holds(found.loc["downtime"], integrate.quad(dead, 0, 0.7)[0] / 0.7, 0.04)
    assert not found.loc["downtime", "exact"]


@pytest.mark.parametrize(
    ("standby", "states", "running"),
    [("active", [1, 2 * 0.4, 0.4**2], 2), ("cold", [1, 0.4, 0.4**2 / 2], 1)],
)
def test_a_pair_that_runs_to_failure_is_the_machine_repair_model(standby, states, running):
    """Its steady state depends on the repair time only through the mean."""
    asset = {**CHANCE, **COSTS, **PAIR, "standby": standby, "failure_time": 0.4}
    found = rates({**asset, "downtime_cost": 5})
    both, one, none = np.array(states) / sum(states)
    assert_holds(found.loc["downtime"], none, 0.08)
    assert_holds(found.loc["failure_rate"], one / (1 - none), 0.08)
    assert_holds(found.loc["cost_rate"], 10 * (running * both + one) + 5 * none, 0.04)
    assert not found["exact"].any()


def test_planned_stops_take_one_unit_at_a_time():
    asset = {"law": "exponential", "mean": 1e12, **COSTS, **every(1), "preventive_time": 0.3}
    assert rates({**asset, **PAIR}, cycles=200).loc["downtime", "simulated"] == 0
    series = rates({**asset, "count": 2, "units_needed": 2}, cycles=200)
    assert series.loc["downtime", "simulated"] == pytest.approx(0.6 / 1.3, rel=1e-6)


def test_a_planned_stop_waits_for_a_partner_s_repair():
    asset = {**CHANCE, **COSTS, **PAIR, **every(0.5), "failure_time": 0.4, "preventive_time": 1e-9}
    found = simulated(asset)
    # Each unit would have 1/(e^0.5 − 1) jobs for each failure, but none while the other is mended.
    unhindered = 2 / 1.4 * (10 + 1 / math.expm1(0.5))
    assert 2 / 1.4 * 10 < found.rates["simulated"][0] < found.rates["high"][0] < unhindered
    assert "waits for a partner's repair" in found.notes[0]


def test_a_common_cause_stops_the_group_and_leaves_each_unit_s_failure_rate_alone():
    found = rates({**CHANCE, **COSTS, "count": 3, "units_needed": 1, "common_cause": 0.2})
    assert_holds(found.loc["failure_rate"], 0.2, 0.08)
    assert_holds(found.loc["cost_rate"], 30, 0.03)


def test_each_failure_mode_has_its_own_cost_and_duration():
    slow = {"law": "exponential", "mean": 2, "failure_cost": 40, "failure_time": 0.9}
    found = rates(
        {**CHANCE, **COSTS, "failure_mode": "seal", "failure_time": 0.15},
        {**slow, "failure_mode": "shaft"},
    )
    cycle = 1 / 1.5 + (2 * 0.15 + 0.9) / 3
    assert_holds(found.loc["cost_rate"], (2 * 10 + 40) / 3 / cycle, 0.03)
    assert_holds(found.loc["downtime"], 0.4 / cycle, 0.03)
    assert found["exact"].all()


def test_the_history_of_inspections_counts_each_defect_once():
    # Two inspections, and then half an interval in which nothing can be found.
    found, late = 2 * 0.8 * (1 - 1 / math.e), 0.4 - 0.8 * (1 - math.exp(-0.5))
    expected = 2 * 0.2 + found + 10 * (1.6 - found + late)
    assert_mean_cost(expected, {**INSPECT, **CHANCE, **every(0.8), "pf_cv": 1}, horizon=2)


def test_the_history_of_proof_tests_may_end_between_them():
    def unseen(time):
        return time + math.expm1(-time)

    expected = 4 * (0.2 + 3 * -math.expm1(-0.3) + 9 * (unseen(0.3) + 0.1)) + 9 * unseen(0.2)
    asset = {**TEST, **CHANCE, **every(0.3), "inspection_time": 0.1}
    assert_mean_cost(expected, asset, horizon=1.8)


def test_a_function_that_is_never_tested_stays_dead():
    asset = {**TEST, **CHANCE, "inspection_cost": 1000}
    assert_mean_cost(9 * (3 + math.expm1(-3)), asset, horizon=3)
    assert simulated(asset).rates["simulated"].isna().all()


@pytest.mark.parametrize(("kind", "ages"), [(1, [0, 0.2, 0.4, 0.6]), (2, [0, 0.2, 0.28, 0.312])])
def test_the_history_of_restoration_follows_the_effective_age(kind, ages):
    failures = sum((age + 0.5) ** 2.5 - age**2.5 for age in ages) + 0.25**2.5
    asset = {**RESTORE, **WEAR, **COSTS, **every(0.5), "restoration_type": kind}
    assert_mean_cost(3 * 0.3 + 1 + 10 * failures, asset, horizon=2.25)


def test_a_fixed_cost_is_paid_once_for_the_whole_count():
    options = (
        {**CHANCE, **COSTS, "count": 3, "option": "better", "fixed_cost": 7},
        {**CHANCE, **COSTS, "count": 3, "option": "as it is", "mean": 0.1},
    )
    assert_holds(rates(*options).loc["cost_rate"], 37, 0.03)
    assert_mean_cost(2 * 37, *options, horizon=2)


def test_a_group_of_unlike_assets_against_two_independent_units():
    """With no planned work the units never wait, and the pair is down while both are."""
    pumps = [
        {"name": name, "law": "exponential", "mean": mean, "failure_time": down}
        | {"preventive_cost": 10, "failure_cost": cost}
        for name, mean, down, cost in (("a", 100, 10, 300), ("b", 60, 20, 50))
    ]
    fan = {"name": "fan", "shape": 3, "scale": 80, "preventive_cost": 5, "failure_cost": 60}
    group = {"name": "feed", "members": ["a", "b"], "units_needed": 1, "downtime_cost": 40}
    found = simulate(Plan([pumps[0], fan, pumps[1]], groups=[group]), confidence=0.999, runs=100)
    rows = found.rates.set_index(["name", "quantity"])
    assert list(found.spread["name"]) == ["fan", "feed"]
    down = 10 / 110 * 20 / 80
    for quantity, expected in (("downtime", down), ("cost_rate", 300 / 110 + 50 / 80 + 40 * down)):
        row = rows.loc["feed", quantity]
        assert row["low"] < expected < row["high"] < 1.03 * expected
        assert row["predicted"] == pytest.approx(expected)
    assert found.totals["predicted"][0] == pytest.approx(found.result.cost_rate)

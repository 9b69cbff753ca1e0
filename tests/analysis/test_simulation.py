import json
import math

import numpy as np
import pytest
from scipy import stats

from maintopt import InputError, Plan, Policy, solve
from maintopt.analysis.simulation import simulate
from maintopt.policies.minimal_repair import MinimalRepair

SURE = 0.99999
COSTS = {"preventive_cost": 1, "failure_cost": 10}
WEAR = {"shape": 2.5, "scale": 1}
LIVES = [
    WEAR,
    {"law": "exponential", "mean": 1},
    {"law": "gamma", "shape": 3, "scale": 0.3},
    {"law": "normal", "mu": 1, "sigma": 0.5},
    {"law": "lognormal", "mu": 0, "sigma": 0.5},
    {"law": "cosine", "mean": 1},
    {**WEAR, "location": 0.2, "chance_rate": 0.4},
    {"shape": 5, "scale": 0.6, "location": 0.1, "chance_rate": 3, "chance_share": 0.4},
]
REPAIR = {"policy": "imperfect_repair", "repair_cost": 0.3}


def every(interval):
    return {"min_interval": interval, "max_interval": interval}


def solved(*assets):
    named = [{"name": f"a{n}", **COSTS, **asset} for n, asset in enumerate(assets)]
    return solve(Plan(named), "direct")


def rates(result, **settings):
    settings = {"cycles": 100_000, "runs": 100, "confidence": SURE, **settings}
    return simulate(result, **settings).rates.set_index("quantity")


@pytest.mark.parametrize(
    "policy",
    [
        {"preventive_time": 0.05, "failure_time": 0.2, "downtime_cost": 7, "count": 3},
        {"policy": "block", "preventive_time": 0.05, "downtime_cost": 7},
        {"policy": "minimal_repair", "preventive_time": 0.05},
        {**REPAIR, "repair_age": 0.4, "repairs": 2},
        {**REPAIR, "repair_age": 0.4, "repairs": math.inf},
    ],
)
def test_exact_policies_agree_under_every_law(policy):
    found = rates(solved(*({**life, **policy, **every(0.8)} for life in LIVES)))
    assert found["exact"].all()
    assert found["within"].all()
    assert (found["high"] - found["simulated"] <= 0.03 * found["simulated"]).all()


def test_run_to_failure_and_a_chosen_repair_depth_agree():
    idle = [{**life, "preventive_cost": 20, "failure_time": 0.1} for life in LIVES]
    mended = {"law": "exponential", "mean": 2, "policy": "minimal_repair"}
    depth = {**WEAR, **REPAIR, "repair_interval": 0.2, "repairs": 3}
    found = rates(solved(*idle, mended, depth))
    assert list(found.loc["cost_rate", "action"]) == ["run_to_failure"] * 9 + ["preventive"]
    assert found["exact"].all()
    assert found["within"].all()


def test_minimal_repair_goes_on_where_survival_underflows():
    old = {"law": "gamma", "shape": 2, "scale": 1, "policy": "minimal_repair", **every(1000)}
    row = rates(solved(old), cycles=200, horizon=1).loc["failure_rate"]
    assert row["simulated"] == pytest.approx(1 - math.log(1001) / 1000, rel=0.01)


@pytest.mark.parametrize(("interval", "most"), [(0.8, 0.98), (0.05, 1.0)])
def test_intervals_cover_the_truth_even_when_failures_are_rare(interval, most):
    asset = {**WEAR, "failure_cost": 1e4, **every(interval)}
    found = rates(solved(*[asset] * 600), cycles=1000, confidence=0.95, horizon=0.1)
    assert 0.93 <= found.loc["cost_rate", "within"].mean() <= most
    assert (found["few_failures"] == (interval < 0.1)).all()


def test_a_total_over_few_cycles_is_not_biased():
    result = solved(*[{"shape": 0.7, "scale": 1}] * 5000)
    total = simulate(result, cycles=200, runs=100, horizon=0.01, confidence=0.999).totals.iloc[0]
    assert total["low"] < 5000 * 10 / math.gamma(1 + 1 / 0.7) < total["high"] < 1.01 * total["low"]


@pytest.mark.parametrize("interval", [0.5, 1, 2])
def test_a_fixed_schedule_really_costs_what_block_replacement_does(interval):
    erlang = {"law": "gamma", "shape": 2, "scale": 0.5, "policy": "fixed_schedule"}
    row = rates(solved({**erlang, **every(interval)}), cycles=400_000).loc["cost_rate"]
    renewals = interval - (1 - math.exp(-4 * interval)) / 4
    assert row["low"] < (1 + 10 * renewals) / interval < row["high"] < row["predicted"]
    assert not row["exact"]
    assert not row["within"]


@pytest.mark.parametrize("policy", ["block", "minimal_repair"])
def test_failure_downtime_stops_ageing_but_not_the_calendar(policy):
    asset = {"law": "exponential", "mean": 1, "failure_time": 0.2, "policy": policy, **every(2)}
    found, k = rates(solved(asset)), np.arange(1, 11)
    failures = stats.gamma.cdf(2 - 0.2 * (k - 1), k).sum()
    # At a hazard of 1, the expected time in service equals the expected failures.
    for quantity, truth in (("cost_rate", (1 + 10 * failures) / 2), ("downtime", 1 - failures / 2)):
        row = found.loc[quantity]
        assert row["low"] < truth < row["high"] < row["predicted"]
        assert not row["exact"]


def test_cost_over_a_horizon_follows_the_poisson_law():
    asset = {"law": "exponential", "mean": 1}
    found = simulate(solved({**asset, "count": 3}, asset), horizon=5, runs=20_000)
    for row, mean in ((found.spread.iloc[0], 15), (found.total_spread, 20)):
        assert [row["mean"], row["sd"]] == pytest.approx([10 * mean, 10 * mean**0.5], rel=0.02)
        expected = 10 * stats.poisson.ppf([0.05, 0.5, 0.95], mean)
        assert [row["p05"], row["p50"], row["p95"]] == pytest.approx(expected, abs=10)


def test_a_history_has_repairs_then_a_replacement():
    asset = {"shape": 2, "scale": 1, **REPAIR, "repair_age": 0.5, "repairs": 2, **every(0.5)}
    found = simulate(solved({**asset, "failure_cost": 2}), horizon=2.5, runs=50_000, cycles=200)
    failures = 1 + 0.75 + 0.75 + 0.25
    assert found.total_spread["mean"] == pytest.approx(2 * failures + 2 * 0.3 + 1, rel=0.01)


def test_a_huge_count_keeps_its_mean_and_variance():
    asset = {"law": "exponential", "mean": 1, "count": 10**6}
    found = simulate(solved(asset), horizon=4, max_draws=200_000)
    assert found.total_spread["mean"] == pytest.approx(4e7, rel=0.02)
    assert found.total_spread["sd"] == pytest.approx(2e4, rel=0.06)
    assert "scaled up" in found.notes[-1]


def test_what_cannot_be_followed_is_named_and_left_out_of_totals():
    busy = {**WEAR, "policy": "minimal_repair", **every(1000)}
    fading = {"shape": 0.5, "scale": 1, "policy": "minimal_repair"}
    found = simulate(solved(WEAR, busy, fading), cycles=1000, horizon=100, runs=400)
    assert list(found.totals["assets"]) == [1, 1, 1]
    assert found.totals["predicted"][0] == found.rates["predicted"][0]
    assert found.spread["mean"][2] == pytest.approx(10 * 100**0.5, rel=0.06)
    notes = " ".join(found.notes)
    assert '"a2": a unit that is never' in notes
    assert '"a1": a cycle has more' in notes
    assert json.loads(found.to_json())["rates"][3]["within"] is None


def test_a_large_fleet_keeps_to_the_draws():
    found = simulate(solved(*[WEAR] * 80), max_draws=10_000)
    assert found.rates["cycles"].sum() / 3 <= 10_000
    assert "27 more: raise max_draws" in found.notes[0]


def test_an_asset_without_costs_has_its_other_rates():
    asset = {"name": "a", **WEAR, "policy": "imperfect_repair", "repair_age": 0.2}
    found = rates(solve(Plan([{**asset, "max_failure_rate": 2}]), "direct"))
    assert math.isnan(found.loc["cost_rate", "simulated"])
    assert found.loc["failure_rate", "within"]


def test_every_bad_setting_is_reported():
    with pytest.raises(InputError) as caught:
        simulate(solved(WEAR), seed=-1, horizon=math.nan, runs=1, cycles=2.5, confidence=95)
    mistakes = caught.value.mistakes
    assert [m.key for m in mistakes] == ["seed", "horizon", "runs", "cycles", "confidence"]
    assert (mistakes[2].value, mistakes[2].remedy) == (
        1,
        "Give a whole number from 100 to 1,000,000.",
    )


def test_a_policy_s_own_formula_for_a_rate_is_not_called_exact(monkeypatch):
    def with_surcharge(self, frequencies, costs):
        return Policy.cost_rate(self, frequencies, costs) + frequencies.corrective**2

    monkeypatch.setattr(MinimalRepair, "cost_rate", with_surcharge)
    found = simulate(solved(WEAR, {**WEAR, "policy": "minimal_repair"}), cycles=200, runs=100)
    assert list(found.rates.query("quantity == 'cost_rate'")["exact"]) == [True, False]
    assert found.notes[0].startswith('The policy of "a1" has its own formula')

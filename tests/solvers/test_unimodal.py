"""Newton's method and the chunks, against closed forms and against the scan of every node."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from maintopt import Noise, Plan, solve
from maintopt.lifetime.weibull import Weibull
from maintopt.problem.problem import Problem
from maintopt.results.near_optimal import ranges_within_limits
from maintopt.solvers.global_search import pricing, unimodal
from maintopt.solvers.global_search.pricing import PricingSubproblem

LAWS = ["weibull", "gamma", "normal", "lognormal", "cosine", "exponential"]


def awkward_fleet(size, seed, *, timed=True):
    random = np.random.default_rng(seed)

    def sometimes(share, values):
        return np.where(random.random(size) < share, values, np.nan)

    def spread(low, high):
        return 10 ** random.uniform(low, high, size)

    law, mean = random.choice(LAWS, size), spread(-2, 5)
    policy = random.choice(["age", "age", "minimal_repair", "imperfect_repair"], size)
    repaired, chance = policy == "imperfect_repair", sometimes(0.2, spread(-2, 0.3) / mean)
    cv = np.where(law == "normal", spread(-1.7, -0.02), spread(-1.7, 0.3))
    return pd.DataFrame(
        {
            "law": law,
            "policy": policy,
            "mean": mean,
            "cv": np.where(np.isin(law, ["cosine", "exponential"]), np.nan, cv),
            "location": sometimes(0.15, mean * spread(-2, 0.5)),
            "chance_rate": chance,
            "chance_share": sometimes(0.3 * (chance > 0), 0.2),
            "preventive_cost": 1.0,
            "failure_cost": spread(-0.2, 4),
            "preventive_time": sometimes(0.3 * timed * ~repaired, mean * spread(-4, -1)),
            "failure_time": sometimes(0.3 * timed * ~repaired, mean * spread(-4, -0.5)),
            "repair_cost": np.where(repaired, 0.4, np.nan),
            "repair_age": np.where(repaired, mean * spread(-2, -0.3), np.nan),
            "repairs": np.where(repaired, random.choice([0, 2, np.inf], size), np.nan),
            "min_interval": sometimes(0.15, mean * spread(-2, -0.5)),
            "max_interval": sometimes(0.2, mean * spread(-0.5, 1)),
        }
    )


def scan_all(problem):
    return np.zeros(problem.size, dtype=bool)


def scanned(plan, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(unimodal, "is_unimodal", scan_all)
        return solve(plan, "direct")


def test_newton_agrees_with_the_scan_on_awkward_assets(monkeypatch):
    plan = Plan(awkward_fleet(2000, seed=0))
    assert unimodal.is_unimodal(Problem.nominal(plan)).mean() > 0.6
    ours, theirs = solve(plan, "direct").assets, scanned(plan, monkeypatch).assets
    assert list(ours["action"]) == list(theirs["action"])
    for column, tolerance in {"cost_rate": 1e-9, "band_low": 1e-6, "band_high": 1e-6}.items():
        np.testing.assert_allclose(ours[column], theirs[column], rtol=tolerance)


def test_newton_agrees_with_the_scan_under_limits(monkeypatch):
    fleet = awkward_fleet(600, seed=1, timed=False).query(
        "law in ['weibull', 'normal'] and cv < 0.6"
    )
    fleet = fleet.assign(mean=100.0, repair_age=fleet["repair_age"] * 0 + 10).drop(
        columns=["location", "chance_rate", "chance_share", "min_interval", "max_interval"]
    )
    free = solve(Plan(fleet), "direct")
    limits = {"reliability": 0.9, "mission_time": -np.log(0.9) / (0.6 * free.failure_rate)}
    plan = Plan(fleet, limits | {"budget": 2 * free.spend_rate})
    ours, theirs = solve(plan, "direct"), scanned(plan, monkeypatch)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    interval = ours.assets["interval"].fillna(np.inf).to_numpy()
    looser = plan.replace(reliability=0.8999)
    ends = ranges_within_limits(PricingSubproblem(Problem.nominal(looser)), interval)
    monkeypatch.setattr(unimodal, "is_unimodal", scan_all)
    expected = ranges_within_limits(PricingSubproblem(Problem.nominal(looser)), interval)
    np.testing.assert_allclose(ends, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"law": "lognormal"},
        {"policy": "block"},
        {"policy": "fixed_schedule"},
        {"chance_rate": 0.01, "chance_share": 0.3},
        {"cv": 1.5, "location": 20},
    ],
)
def test_what_may_have_several_dips_is_scanned(keys):
    unit = {"name": "u", "mean": 100, "cv": 0.3, "preventive_cost": 1, "failure_cost": 9}
    assert unimodal.is_unimodal(Problem.nominal(Plan([unit]))).all()
    assert not unimodal.is_unimodal(Problem.nominal(Plan([unit | keys]))).any()


def test_a_large_fleet_has_its_closed_form_in_every_chunk():
    random, size = np.random.default_rng(2), 40_000
    shape, scale, ratio = (random.uniform(*ends, size) for ends in ((1.1, 8), (1, 1e4), (2, 500)))
    fleet = pd.DataFrame({"shape": shape, "scale": scale, "failure_cost": ratio})
    assets = solve(Plan(fleet.assign(preventive_cost=1, policy="minimal_repair"))).assets
    best = scale * (ratio * (shape - 1)) ** (-1 / shape)
    np.testing.assert_allclose(assets["interval"], best, rtol=1e-8)
    for end in (assets["band_low"] / best, assets["band_high"] / best):
        np.testing.assert_allclose((shape - 1 + end**shape) / (shape * end), 1.05, rtol=1e-7)


def test_small_chunks_that_are_not_kept_change_nothing(monkeypatch):
    fleet = awkward_fleet(60, seed=3).query("law == 'weibull' or law == 'gamma'")
    noise = [Noise(parameter="failure_cost", spread=0.3)]
    plan = Plan(fleet, noise=noise, robust={"design": "sample", "samples": 4})
    whole = solve(plan, "direct").assets
    monkeypatch.setattr(pricing, "_SCANNED_CASES", 12)
    monkeypatch.setattr(pricing, "_CACHED_CASES", 30)
    parts = solve(plan, "direct").assets
    for column in ("cost_rate", "band_low", "band_high"):
        np.testing.assert_allclose(parts[column], whole[column], rtol=1e-6)


def test_the_series_for_many_uptimes_has_full_precision():
    shape, worn = np.geomspace(0.05, 1000, 60), np.geomspace(1e-9, 500, 90)[:, None]
    exact = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, worn)
    uptime = Weibull(shape, np.ones(60)).restricted_mean(worn ** (1 / shape))
    np.testing.assert_allclose(uptime, exact, rtol=1e-12)

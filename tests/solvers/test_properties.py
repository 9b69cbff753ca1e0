"""Seeded properties over shapes 0.5 to 40, scales 1e-3 to 1e9 and cost ratios 1 to 1e6."""

import brute
import numpy as np
import pandas as pd
import pytest

import maintopt

POLICIES = ["age", "block", "minimal_repair", "fixed_schedule", "imperfect_repair"]


def fleet(seed, size, policies=POLICIES):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "name": [f"asset {number}" for number in range(size)],
            "policy": rng.choice(policies, size),
            "law": rng.choice(["weibull", "weibull", "gamma"], size),
            "shape": 0.5 * 80 ** rng.random(size),
            "scale": 10 ** rng.uniform(-3, 9, size),
            "preventive_cost": 10 ** rng.uniform(-3, 6, size),
        }
    )
    frame["failure_cost"] = frame["preventive_cost"] * 1e6 ** (rng.random(size) ** 2)
    repaired = frame["policy"] == "imperfect_repair"
    frame["repair_cost"] = (0.3 * frame["preventive_cost"]).where(repaired)
    frame["repair_age"] = (0.1 * frame["scale"]).where(repaired)
    frame["repairs"] = np.where(repaired, 3, np.nan)
    return frame


def records(frame):
    return [row.dropna().to_dict() for _, row in frame.iterrows()]


@pytest.mark.parametrize("method", ["ipopt", "direct"])
@pytest.mark.parametrize(("time", "money"), [(3600, 1), (1, 1e-4), (1 / 8760, 137)])
def test_changing_units_changes_nothing_else(time, money, method):
    frame = fleet(1, 60)
    other = frame.copy()
    other[["scale", "repair_age"]] *= time
    other[["preventive_cost", "failure_cost", "repair_cost"]] *= money
    first, second = (maintopt.solve(maintopt.Plan(f), method).assets for f in (frame, other))
    assert first["action"].equals(second["action"])
    np.testing.assert_allclose(second["interval"], first["interval"] * time, rtol=1e-4)
    np.testing.assert_allclose(second["cost_rate"], first["cost_rate"] * money / time, rtol=1e-9)


@pytest.mark.parametrize("method", ["ipopt", "direct"])
def test_no_point_of_an_independent_grid_beats_the_answer(method):
    frame = fleet(2, 90, ["age", "fixed_schedule", "minimal_repair"])
    frame["max_interval"] = (30 * frame["scale"]).where(frame["policy"] == "minimal_repair")
    result = maintopt.solve(maintopt.Plan(frame), method)
    for asset, (_, found) in zip(records(frame), result.assets.iterrows(), strict=True):
        grid = brute.rates(asset, brute.grid_for(asset, 2000))["cost_rate"]
        assert found["cost_rate"] <= grid.min() * (1 + 1e-6)
        own = brute.totals([asset], [found["interval"]])["cost_rate"]
        assert found["cost_rate"] == pytest.approx(own, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_tightening_a_limit_never_lowers_the_cost(seed):
    frame = fleet(10 + seed, 4)
    frame["shape"] += 1
    free = maintopt.solve(maintopt.Plan(frame))
    mission = 0.1 / free.failure_rate
    costs = [free.objective]
    for share in (0.95, 0.7, 0.4):
        limits = {"reliability": np.exp(-0.1 * share), "mission_time": mission}
        result = maintopt.solve(maintopt.Plan(frame, limits))
        if result.status != "infeasible":
            assert result.reliability >= limits["reliability"] - 1e-10
        costs.append(result.objective or np.inf)
    assert (np.array(costs[1:]) >= np.array(costs[:-1]) * (1 - 1e-8)).all()


@pytest.mark.parametrize("seed", [*range(24), 124])
def test_two_assets_under_limits_match_an_exhaustive_grid(seed):
    rng = np.random.default_rng(seed)
    assets = [brute.random_asset(rng, name) for name in ("a", "b")]
    free = maintopt.solve(maintopt.Plan(assets), "direct")
    ceilings = {"failure_rate": free.failure_rate * rng.uniform(0.3, 0.98)}
    limits = {"reliability": np.exp(-ceilings["failure_rate"]), "mission_time": 1}
    if seed % 2 and free.spend_rate:
        ceilings["spend_rate"] = limits["budget"] = free.spend_rate * rng.uniform(1, 2.5)
    result, best = maintopt.solve(maintopt.Plan(assets, limits)), brute.best_pair(assets, ceilings)
    if result.status == "infeasible":
        assert best == np.inf
        return
    own = brute.totals(assets, result.assets["interval"])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(own["cost_rate"], rel=1e-6)
    assert result.objective <= best * (1 + 1e-6)
    assert all(own[key] <= ceiling * (1 + 1e-7) for key, ceiling in ceilings.items())

"""Scenarios that are drawn from fits. The records are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from maintopt import InputError, Plan, solve

RECORDS = Path(__file__).parents[3] / "instances" / "records"
COSTS = {"preventive_cost": 100, "failure_cost": 1000}


def lives(failures, suspensions=(), **columns):
    status = ["F"] * len(failures) + ["S"] * len(suspensions)
    return pd.DataFrame({"time": [*failures, *suspensions], "status": status, **columns})


FEW, VAGUE = lives([400, 620, 700, 910], [950] * 3), lives([100, 900], [1000] * 20)


def plan_of(*assets, records=None, design="posterior", **robust):
    rows = [{"name": f"a{number}", **COSTS, **asset} for number, asset in enumerate(assets)]
    return Plan(rows, records=records, robust={"design": design, **robust})


def drawn(plan, key):
    """By scenario and asset."""
    return plan.factors.levels[plan.factors.parameters.index(key)]


def test_draws_are_seeded_and_shared_by_the_assets_of_one_fit():
    assets = {"records": FEW}, {"records": FEW}, {"records": FEW.copy()}
    first, again, other = (drawn(plan_of(*assets, seed=seed), "shape") for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()
    assert (first[:, 0] == first[:, 1]).all()
    assert abs(np.corrcoef(first[:, 0], first[:, 2])[0, 1]) < 0.3


def test_a_range_cuts_the_draws():
    plan = plan_of({"records": lives([500])}, records={"shape_range": [1.5, 4]})
    assert stats.kstest(drawn(plan, "shape")[:, 0], stats.loguniform(1.5, 4).cdf).statistic < 0.01


def test_a_fixed_shape_leaves_a_gamma_hazard():
    plan = plan_of({"records": FEW, "shape": 2})
    expected_failures = (FEW["time"] ** 2).sum() / drawn(plan, "scale")[:, 0] ** 2
    assert (drawn(plan, "shape") == 2).all()
    assert stats.kstest(expected_failures, stats.gamma(4).cdf).statistic < 0.01


@pytest.mark.parametrize("statistic", ["mean", "max"])
@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_shapes_near_zero_do_not_hide_the_best_interval(policy, statistic):
    plan = plan_of({"records": VAGUE, "policy": policy}, statistic=statistic)
    shape, scale = drawn(plan, "shape"), drawn(plan, "scale")
    assert shape.min() < 0.2
    interval = np.geomspace(10, 1e12 if policy == "age" else 1e6, 2000)
    worn = (interval / scale) ** shape
    if policy == "age":
        in_service = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, worn)
        cost = (100 - 900 * np.expm1(-worn)) / in_service
    else:
        cost = (100 + 1000 * worn) / interval
    least = getattr(np, statistic)(cost, axis=0).min()
    assert solve(plan, "direct").objective == pytest.approx(least, rel=2e-3)


def test_a_huge_mean_life_does_not_raise_the_shortest_interval():
    asset = {"name": "a", "policy": "minimal_repair", "shape": 3, "scale": 1, **COSTS}
    noise = [{"parameter": "shape", "levels": [0.05, 3]}]
    interval = np.linspace(0.3, 1, 2000)
    least = ((100 + 500 * (interval**0.05 + interval**3)) / interval).min()
    result = solve(Plan([asset], noise=noise, robust={"design": "factorial"}), "direct")
    assert result.objective == pytest.approx(least, rel=1e-6)


def test_each_failure_mode_has_its_own_posterior():
    causes = ["seal", "seal", "seal", "shaft", "shaft", "shaft", ""]
    records = lives([200, 500, 900, 700, 750, 800], [950], cause=causes)
    plan = plan_of({"records": records}, records={"mode_column": "cause"})
    at = plan.factors.parameters.index("shape")
    modes = plan.factors.levels[at], plan.factors.mode_levels[0][at]
    for cause, shapes in zip(("seal", "shaft"), modes, strict=True):
        alone = records.assign(status=np.where(records["cause"] == cause, "F", "S"))
        expected = drawn(plan_of({"records": alone.drop(columns="cause")}), "shape")
        assert stats.ks_2samp(shapes[:, 0], expected[:, 0]).statistic < 0.02


def loaded():
    rng = np.random.default_rng(0)
    load = rng.uniform(0, 2, 40)
    return lives(1000 * np.exp(-load) * rng.weibull(3, 40), load=load)


def test_refits_with_covariates_doubt_an_extrapolation_more():
    records = loaded()
    assets = ({"records": records, "load": load} for load in (1, 5))
    plan = plan_of(*assets, records={"covariate": ["load"]}, design="bootstrap", samples=32)
    inside, outside = np.log(drawn(plan, "scale")).T
    assert outside.std() > 3 * inside.std()
    assert [inside.mean(), outside.mean()] == pytest.approx(
        np.log(1000) - np.array([1, 5]), abs=0.6
    )


@pytest.mark.parametrize(
    ("design", "asset", "options", "words"),
    [
        ("posterior", {"records": FEW, "law": "gamma"}, {}, "this one is gamma"),
        ("posterior", {"records": lives([500], [900])}, {}, "needs a range"),
        ("posterior", {"shape": 2, "scale": 9}, {}, "no asset has any"),
        ("posterior", {"records": loaded(), "load": 1}, {"covariate": ["load"]}, "covariates"),
        ("bootstrap", {"records": FEW}, {"shape_range": [1, 3]}, "ignore shape_range"),
    ],
)
def test_a_design_that_would_mislead_is_refused(design, asset, options, words):
    with pytest.raises(InputError, match=words):
        plan_of(asset, records=options, design=design)


@pytest.mark.parametrize("design", ["posterior", "bootstrap"])
def test_partial_repair_is_refused(design):
    asset = {"records": str(RECORDS / "compressor-orders.csv"), "repair_cost": 30}
    with pytest.raises(InputError, match="doubt about the restoration"):
        plan_of(asset, records={"repair": "partial", "as_of": "2026-06-30"}, design=design)


def test_few_failures_earn_advice_unless_it_is_followed():
    def advised(plan):
        return any(
            'use the design "posterior"' in warning for warning in solve(plan, "direct").warnings
        )

    assert advised(Plan([{"name": "a", "records": FEW, **COSTS}]))
    assert advised(plan_of({"records": FEW}, design="bootstrap", samples=4))
    assert not advised(plan_of({"records": FEW}))
    assert not advised(Plan([{"name": "a", "records": lives(range(5, 25)), **COSTS}]))

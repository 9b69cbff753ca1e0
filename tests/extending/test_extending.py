"""A law and a policy that are defined outside the package are full members of the product."""

import pickle
import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import integrate, optimize, stats

import maintopt
from maintopt.lifetime import LAWS
from maintopt.plan.keys import KEYS, NUMERIC_KEYS
from maintopt.policies import POLICIES
from maintopt.problem.fleet import Fleet

COSTS = {"preventive_cost": 100, "failure_cost": 900}
HJORTH = {"law": "hjorth", "wear": 2e-4, "infant": 0.01}


@pytest.fixture(autouse=True)
def registered():
    before = [(registry, registry.copy()) for registry in (LAWS, POLICIES, KEYS, NUMERIC_KEYS)]
    for name in ("hjorth_law.py", "own_policies.py"):
        runpy.run_path(str(Path(__file__).with_name(name)))
    yield
    for registry, old in before:
        registry.clear()
        registry.update(old) if isinstance(registry, dict) else registry.extend(old)


def hjorth(age):
    return 2e-4 * age**2 / 2 + 0.01 * np.log1p(age)


def least(cost, low=1, high=3000):
    found = optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-8})
    return found.x, found.fun


def age_cost(survival):
    return lambda t: (900 - 800 * survival(t)) / integrate.quad(survival, 0, t, epsrel=1e-11)[0]


def solved(asset, method="auto"):
    result = maintopt.solve(maintopt.Plan([{"name": "pump", **COSTS, **asset}]), method)
    assert result.status == "optimal"
    return result.assets["interval"][0], result.objective


def assert_optimum(found, expected):
    assert found[0] == pytest.approx(expected[0], rel=1e-4)
    assert found[1] == pytest.approx(expected[1], rel=1e-7)


@pytest.mark.parametrize("method", ["ipopt", "direct"])
def test_a_law_needs_only_its_cumulative_hazard(method):
    expected = least(age_cost(lambda t: np.exp(-hjorth(t))), high=150)
    assert_optimum(solved(HJORTH, method), expected)


def test_a_new_law_and_policy_are_solved_simulated_dated_and_reported(tmp_path):
    table = tmp_path / "assets.csv"
    table.write_text(
        "name,policy,law,wear,infant,spare_age,preventive_cost,failure_cost,current_age\n"
        "pump,used_spares,hjorth,2e-4,0.01,10,100,900,15\n"
    )
    plan = maintopt.read_plan(table, time_unit="days")
    interval, cost = least(lambda t: (100 + 900 * (hjorth(t + 10) - hjorth(10))) / t)

    result = maintopt.solve(plan, "ipopt")
    assert_optimum((result.assets["interval"][0], result.objective), (interval, cost))

    simulated = maintopt.simulate(plan, seed=1, cycles=40_000).rates.set_index("quantity")
    assert simulated["simulated"]["cost_rate"] == pytest.approx(cost, rel=0.03)

    jobs = maintopt.calendar(plan, start="2030-01-07", period="day", horizon="80 days").jobs
    days = (pd.to_datetime(jobs["date"]) - pd.Timestamp("2030-01-07")).dt.days
    assert list(days) == pytest.approx([interval - 5, 2 * interval - 5], abs=1.5)

    maintopt.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Fit a used spare" in page
    assert "a unit is exchanged for a used one" in page
    assert {"wear", "infant"} <= set(maintopt.stability(plan).accuracy["input"])


@pytest.mark.parametrize("method", ["ipopt", "direct"])
def test_rates_need_not_be_linear_in_the_frequencies(method):
    queued = {"name": "a", "policy": "congested", "congestion": 1e6, "shape": 2, "scale": 300}
    plain = {"name": "b", "policy": "minimal_repair", "shape": 2, "scale": 300}
    plan = maintopt.Plan([queued | COSTS, plain | COSTS], time_unit="days")
    interval, cost = least(lambda t: 100 / t + 900 * t / 300**2 + 1e6 * (t / 300**2) ** 2)

    assets = maintopt.solve(plan, method).assets
    assert_optimum((assets["interval"][0], assets["cost_rate"][0]), (interval, cost))
    assert assets["interval"][1] == pytest.approx(100, rel=1e-4)

    model = maintopt.build_model(plan)
    model.interval["a"] = 50
    expected = 2 + 900 * 50 / 300**2 + 1e6 * (50 / 300**2) ** 2
    assert pyo.value(model.asset_cost_rate["a"]) == pytest.approx(expected, rel=1e-8)
    jobs = maintopt.calendar(plan, start="2030-01-07", period="day", horizon="90 days").jobs
    assert jobs.loc[jobs["name"] == "a", "age"].iloc[0] == pytest.approx(interval, abs=1)


@pytest.mark.parametrize("policy", ["age", "block", "minimal_repair"])
@pytest.mark.parametrize(
    ("frozen", "own"),
    [
        (stats.weibull_min(2.5, scale=1000), {"shape": 2.5, "scale": 1000}),
        (stats.weibull_min(2.5, 200, 1000), {"shape": 2.5, "scale": 1000, "location": 200}),
        (stats.gamma(a=6, scale=100), {"law": "gamma", "shape": 6, "scale": 100}),
        (stats.norm(1000, 400), {"law": "normal", "mu": 1000, "sigma": 400}),
    ],
)
def test_a_frozen_scipy_distribution_gives_what_our_own_law_gives(frozen, own, policy):
    found = solved({"law": frozen, "policy": policy})
    assert found == pytest.approx(solved(own | {"policy": policy}), rel=1e-4)
    assert found[1] == pytest.approx(solved(own | {"policy": policy})[1], rel=1e-6)


@pytest.mark.parametrize(
    "frozen", [stats.fisk(4, scale=1000), stats.triang(0.7, scale=1500), stats.uniform(100, 900)]
)
def test_a_scipy_law_that_we_do_not_have(frozen):
    assert_optimum(solved({"law": frozen}), least(age_cost(frozen.sf), high=900))


def test_running_to_failure_under_a_scipy_law_uses_its_mean_or_final_hazard():
    assert solved({"law": stats.lomax(3, scale=1000)})[1] == pytest.approx(900 / 500, rel=1e-8)
    steady = {"law": stats.expon(scale=250), "policy": "minimal_repair"}
    assert solved(steady)[1] == pytest.approx(900 / 250, rel=1e-8)


def test_a_scipy_law_can_be_sent_to_a_worker():
    plan = maintopt.Plan([maintopt.Asset(name="a", law=stats.fisk(4, scale=10), **COSTS)])
    fleet = pickle.loads(pickle.dumps(Fleet.of(plan.table)))
    assert fleet.mean_lives() == pytest.approx(stats.fisk(4, scale=10).mean(), rel=1e-9)


@pytest.mark.parametrize(
    ("asset", "key", "words"),
    [
        ({"law": "hjorth", "wear": 1}, "infant", "takes wear and infant"),
        (HJORTH | {"wear": -1}, "wear", "above 0"),
        (HJORTH | {"policy": "used_spares"}, "spare_age", "needs it"),
        (HJORTH | {"spare_age": 3}, "spare_age", "set policy to used_spares"),
        ({"law": stats.lomax(0.9)}, "law", "no finite mean"),
        ({"law": stats.gamma([1, 2])}, "law", "arrays"),
        ({"law": stats.gamma(-1)}, "law", "not valid"),
        ({"law": stats.gamma(2), "scale": 5}, "scale", "already gives"),
    ],
)
def test_mistakes_in_new_keys_are_reported_as_data(asset, key, words):
    with pytest.raises(maintopt.InputError) as caught:
        maintopt.Plan([{"name": "pump", **COSTS, **asset}])
    (mistake,) = caught.value.mistakes
    assert (mistake.key, "pump" in mistake.place) == (key, True)
    assert words in str(mistake)


def test_what_cannot_be_registered():
    @dataclass(frozen=True)
    class NoCurve(maintopt.Distribution):
        size: np.ndarray

    for name, law, words in [
        ("weibull", LAWS["hjorth"], "taken"),
        ("My Law", LAWS["hjorth"], "lower case"),
        ("mine", NoCurve, "cumulative_hazard"),
        ("mine", dict, "not a subclass"),
    ]:
        with pytest.raises(maintopt.InputError, match=words):
            maintopt.register_law(name, law)

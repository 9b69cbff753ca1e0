import tomllib
from itertools import product

import brute
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from numpy.polynomial import Polynomial
from scipy import optimize, special

import maintopt
from maintopt import Plan, solve

EXPECTED = pd.read_csv(brute.CASES / "two-units/expected.csv").dropna(subset="statistic")
STALLED = [("mixed-costs-50", "max"), ("competing-costs-mix", "max")]
"""These reference rows stop short of the optimum on a ridge, so SLSQP finishes them."""
STATISTICS = ["mean", "max", "mse", "asset_mse", "regret", "cvar"]
UNIT = {"name": "unit", "policy": "minimal_repair", "shape": 2, "scale": 100}
UNIT |= {"preventive_cost": 1, "failure_cost": 4}


def published(name, **settings):
    return maintopt.read_plan(brute.PUBLISHED / f"{name}.toml", **settings)


def published_min_max(name, start):
    document = tomllib.loads((brute.PUBLISHED / f"{name}.toml").read_text())
    columns = {1: (1, 0, 0), 2: (0, 1, 0), 3: (1, 1, 0), 4: (2, 1, 0), 5: (0, 0, 1)}
    columns |= {8: (0, 1, 1), 11: (0, 2, 1)}
    grid = np.array(start)[:, None] * np.linspace(0.97, 1.03, 9)
    curves = []
    for row in product(range(3), repeat=3):
        assets = [dict(asset) for asset in document["asset"]]
        for noise, asset in product(document["noise"], assets):
            if asset["name"] in noise.get("assets", [asset["name"]]):
                level = np.dot(row, columns[noise["column"]]) % 3 - 1
                asset[noise["parameter"]] *= 1 + noise["spread"] * level
        costs = (brute.rates(a, t)["cost_rate"] for a, t in zip(assets, grid, strict=True))
        curves.append([Polynomial.fit(np.linspace(0.97, 1.03, 9), c, 6) for c in costs])
    above = {"type": "ineq", "fun": lambda x: [x[2] - f(x[0]) - g(x[1]) for f, g in curves]}
    found = optimize.minimize(
        lambda x: x[2], [1, 1, 1], method="SLSQP", constraints=above, tol=1e-14
    )
    return found.x[:2] * start, found.fun


def weibull_age(interval, shape, scale, failure_cost, preventive_cost=1.0):
    """The cost rate and failure rate of age replacement, in closed form."""
    worn = (interval / scale) ** shape
    failed = -np.expm1(-worn)
    uptime = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, worn)
    return (preventive_cost * (1 - failed) + failure_cost * failed) / uptime, failed / uptime


def least(curve, low, high):
    found = optimize.minimize_scalar(curve, bounds=(low, high), options={"xatol": 1e-9})
    return found.x, found.fun


@pytest.mark.parametrize(
    "row", list(EXPECTED.itertuples()), ids=lambda r: f"{r.plan}-{r.statistic}"
)
def test_the_published_runs(row):
    result = solve(published(row.plan, statistic=row.statistic))
    assert result.status == row.status
    if (row.plan, row.statistic) in STALLED:
        intervals, lowest = published_min_max(row.plan, [row.interval1, row.interval2])
        assert lowest < row.objective * (1 - 1e-6)
        row = row._replace(objective=lowest, interval1=intervals[0], interval2=intervals[1])
    if row.status == "optimal":
        assert result.method == "ipopt"
        assert result.objective == pytest.approx(row.objective, rel=1e-6)
        intervals = [row.interval1, row.interval2]
        np.testing.assert_allclose(result.assets["interval"], intervals, rtol=1e-3)
        assert {"exact", "direct", "grid", "three_level_grid"} <= {c.against for c in result.checks}


@pytest.mark.parametrize("design", ["box", "L9", "factorial", "sample"])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_zero_noise_gives_the_nominal_answer(statistic, design):
    noise = [{"parameter": "scale", "spread": 0}]
    result = solve(Plan([UNIT], noise=noise, robust={"statistic": statistic, "design": design}))
    assert result.assets["interval"][0] == pytest.approx(50, rel=1e-4)
    expected = {"mse": 0.04**2, "asset_mse": 0.04**2, "regret": 0}.get(statistic, 0.04)
    assert result.objective == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("method", ["ipopt", "direct", "grid"])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_each_statistic_against_a_plain_search(statistic, method):
    shapes, scales = np.array(list(product([1.5, 2.5, 3.5], [70, 100, 130]))).T
    best = [
        least(lambda t, s=s: weibull_age(t, *s, 8)[0], 5, 200)[1]
        for s in zip(shapes, scales, strict=True)
    ]

    def value(interval):
        costs = weibull_age(interval, shapes, scales, 8)[0]
        ranked = np.sort(costs)[::-1]
        return {
            "mean": costs.mean(),
            "max": costs.max(),
            "regret": (costs / best).max() - 1,
            "cvar": (ranked[0] + ranked[1] + 0.25 * ranked[2]) / 2.25,
        }.get(statistic, (costs**2).mean())

    asset = UNIT | {"policy": "age", "shape": 2.5, "failure_cost": 8}
    noise = [{"parameter": "shape", "spread": 0.4}, {"parameter": "scale", "spread": 0.3}]
    robust = {"statistic": statistic, "design": "factorial", "tail": 0.25}
    result, (interval, lowest) = (
        solve(Plan([asset], noise=noise, robust=robust), method),
        least(value, 5, 200),
    )
    assert result.assets["interval"][0] == pytest.approx(interval, rel=1e-4)
    assert result.objective == pytest.approx(lowest, rel=2e-5 if method == "grid" else 1e-6)


def test_regret_is_measured_from_optima_that_keep_the_limits():
    # θ = T/η² ≤ 0.004 holds the optimum to 25.6 at η = 80 and to 57.6 at η = 120.
    limits = {"reliability": np.exp(-0.004), "mission_time": 1}
    noise = [{"parameter": "scale", "spread": 0.2}]
    for design in ("factorial", "box"):
        plan = Plan([UNIT], limits, noise=noise, robust={"statistic": "regret", "design": design})
        regret = (1 / 25.6 + 4 * 25.6 / 120**2) / (1 / 57.6 + 4 * 57.6 / 120**2) - 1
        assert solve(plan).objective == pytest.approx(regret, rel=1e-6)


def test_regret_over_the_box_balances_every_asset_of_a_fleet():
    # The optimum is 2·√(Cp·Cf)/η at T = η·√(Cp/Cf), and the worst η is at an end of its range.
    scales = np.linspace(50, 400, 20)
    assets = [UNIT | {"name": str(n), "scale": scale} for n, scale in enumerate(scales)]
    noise = [{"parameter": "scale", "spread": 0.3}]
    result = solve(Plan(assets, noise=noise, robust={"statistic": "regret"}))
    assert result.status == "optimal"
    ends = scales * np.array([[0.7], [1.3]])

    def excess(ratio):
        curves = (lambda t, e=e: (1 / t + 4 * t / e**2 - ratio * 4 / e).max() for e in ends.T)
        return sum(least(curve, 1, 400)[1] for curve in curves)

    assert result.objective == pytest.approx(optimize.brentq(excess, 1, 2) - 1, rel=1e-5)


def test_one_interval_for_whichever_law_is_true():
    asset = {"name": "unit", "mean": 1, "cv": 0.5, "preventive_cost": 0.1, "failure_cost": 1}
    shape = optimize.brentq(
        lambda b: special.gamma(1 + 2 / b) / special.gamma(1 + 1 / b) ** 2 - 1.25, 1, 5
    )
    laws = [
        {"law": "weibull", "shape": shape, "scale": 1 / special.gamma(1 + 1 / shape)},
        {"law": "gamma", "shape": 4, "scale": 0.25},
        {"law": "lognormal", "mu": -np.log(1.25) / 2, "sigma": np.sqrt(np.log(1.25))},
    ]
    grid = np.linspace(0.25, 0.5, 25_000)
    costs = np.array([brute.rates(asset | law, grid)["cost_rate"] for law in laws])
    regret = (costs / costs.min(axis=1, keepdims=True)).max(axis=0) - 1
    noise = [{"parameter": "law", "levels": [law["law"] for law in laws]}]
    result = solve(Plan([asset], noise=noise, robust={"statistic": "regret"}))
    assert result.assets["interval"][0] == pytest.approx(grid[regret.argmin()], rel=1e-4)
    assert result.objective == pytest.approx(regret.min(), rel=1e-3)


def test_the_worst_case_need_not_be_a_corner():
    # A new unit's hazard at age 60, (b/η)·0.6^(b − 1), is highest at b = −1/ln 0.6 = 1.96.
    capped = UNIT | {
        "shape": 3,
        "max_failure_rate": 0.6 ** (-1 / np.log(0.6) - 1) / -np.log(0.6) / 100,
    }
    noise = [{"parameter": "shape", "levels": [1.3, 4]}]
    result = solve(Plan([capped | {"failure_cost": 0.1}], noise=noise))
    assert result.assets["interval"][0] == pytest.approx(60, rel=1e-7)


def test_a_limit_is_kept_at_an_inner_worst_point():
    # Run to failure, θ = 1/(η·Γ(1 + 1/b)), which is highest near b = 2.17.
    asset = UNIT | {"policy": "age", "failure_cost": 1}
    _, gamma = least(lambda shape: special.gamma(1 + 1 / shape), 1, 5)
    noise = [{"parameter": "shape", "levels": [1.2, 6]}]
    result = solve(Plan([asset], {"reliability": 0.5, "mission_time": 1}, noise=noise))
    assert result.assets["action"][0] == "run_to_failure"
    assert result.limits[0].value == pytest.approx(np.exp(-1 / (100 * gamma)), rel=1e-10)


def test_regret_over_the_box_is_at_least_that_over_its_factorial():
    box, factorial = (
        solve(published("competing-costs-50", statistic="regret", design=design), "direct")
        for design in ("box", "factorial")
    )
    assert box.objective >= factorial.objective * (1 - 1e-6)


@pytest.mark.parametrize("statistic", ["max", "mean"])
def test_a_box_answer_for_fifty_assets_survives_random_points_and_corners(statistic):
    rng = np.random.default_rng(0)
    stated = {
        "shape": rng.uniform(1.8, 4, 50),
        "scale": rng.uniform(500, 3000, 50),
        "failure_cost": rng.uniform(1.5, 12, 50),
    }
    frame = pd.DataFrame({"name": range(50), "preventive_cost": 1, **stated}).astype({"name": str})
    plan = Plan(
        frame,
        {"reliability": np.exp(-0.012), "mission_time": 1},
        noise=[{"parameter": key, "spread": 0.25} for key in stated],
        robust={"statistic": statistic},
    )
    result = solve(plan)
    assert (result.status, result.method, result.limits[0].binding) == ("optimal", "ipopt", True)
    interval = result.assets["interval"].to_numpy()
    shares = np.vstack([list(product([-1, 1], repeat=3)), rng.uniform(-1, 1, (100_000, 3))])
    points = (value * (1 + 0.25 * shares[:, [k]]) for k, value in enumerate(stated.values()))
    # The sum of each asset's own worst is at least that of any mix of these points.
    cost, failure_rate = (rate.max(axis=0).sum() for rate in weibull_age(interval, *points))
    assert failure_rate <= 0.012 * (1 + 1e-9)
    assert failure_rate == pytest.approx(0.012, rel=1e-6)
    assert result.robustness.robust.worst == pytest.approx(cost, rel=1e-6)
    levels = np.array(list(product([0.75, 1, 1.25], repeat=3)))
    factorial = (value * levels[:, [k]] for k, value in enumerate(stated.values()))
    mean = weibull_age(interval, *factorial)[0].mean(axis=0).sum()
    assert result.objective == pytest.approx(cost if statistic == "max" else mean, rel=1e-6)


@pytest.mark.parametrize("design", ["box", "factorial"])
def test_a_cap_holds_in_every_scenario(design):
    noise = [{"parameter": "scale", "spread": 0.2}]
    plan = Plan([UNIT | {"max_failure_rate": 0.008}], noise=noise, robust={"design": design})
    result = solve(plan)
    assert result.assets["interval"][0] == pytest.approx(0.004 * 80**2)
    assert result.assets["nominal_interval"][0] == pytest.approx(40)
    assert result.robustness.nominal.broken_in
    assert not result.robustness.robust.broken_in


def test_the_comparison_with_the_nominal_plan():
    limits = {"reliability": np.exp(-0.006), "mission_time": 1}
    noise = [{"parameter": "failure_cost", "spread": 0.1}, {"parameter": "scale", "spread": 0.2}]
    found = solve(Plan([UNIT], limits, noise=noise, robust={"design": "factorial"})).robustness
    assert found.price_of_robustness == pytest.approx((1 / 38.4 + 4e-4 * 38.4) / 0.04 - 1)
    assert found.nominal.worst == pytest.approx(1 / 50 + 4.4 * 50 / 80**2)
    assert found.nominal.worst_reliability == pytest.approx(np.exp(-50 / 80**2))
    table = found.scenarios
    assert table["nominal_broken"].tolist() == (table["unit.scale"] == 80).tolist()
    assert found.factors["factor"].tolist() == ["unit.scale", "unit.failure_cost"]
    swings = [4 * 38.4 * (80**-2 - 120**-2), 0.8e-4 * 38.4]
    assert found.factors["effect"].tolist() == pytest.approx(swings)


@pytest.mark.parametrize(
    ("name", "worst"), [("mixed-all-30", 0.9792), ("competing-all-30", 0.9767)]
)
def test_the_published_array_misses_the_worst_case(name, worst):
    result = solve(published(name))
    (check,) = result.robustness.whole_range
    assert (check.holds, round(check.worst, 4)) == (False, worst)
    assert any("box" in warning for warning in result.warnings)
    assert solve(published(name, design="box")).robustness.robust.worst_reliability >= 0.98 - 1e-10


def test_the_published_infeasible_run():
    result = solve(published("competing-all-50"))
    assert round(result.diagnosis[0].best, 4) == 0.9743
    assert 0.8 < result.noise_diagnosis.bearable_share < 1


@pytest.mark.parametrize("design", ["box", "factorial"])
def test_the_diagnosis_of_too_much_noise(design):
    # θ = 30/η² ≤ 0.004 down to η = 86.6, which is 0.446 of the way to 70.
    limits = {"reliability": np.exp(-0.004), "mission_time": 1}
    noise = [{"parameter": "failure_cost", "spread": 0.5}, {"parameter": "scale", "spread": 0.3}]
    plan = Plan([UNIT | {"min_interval": 30}], limits, noise=noise, robust={"design": design})
    result = solve(plan)
    found = result.noise_diagnosis
    assert result.diagnosis[0].best == pytest.approx(np.exp(-30 / 70**2))
    assert (found.levels, found.measure) == ({"unit.scale": 70}, "unit.scale")
    assert found.bearable_share == 0.446
    assert found.best_if_measured == pytest.approx(np.exp(-0.003))


def test_the_diagnosis_of_a_cap_under_noise():
    asset = UNIT | {"min_interval": 30, "max_failure_rate": 0.008}
    result = solve(Plan([asset], noise=[{"parameter": "scale", "spread": 0.3}]))
    assert result.diagnosis[0].best == pytest.approx(60 / 70**2)
    assert result.noise_diagnosis.bearable_share == 0.446


@pytest.mark.parametrize("statistic", ["asset_mse", "mse", "mean", "max"])
def test_the_public_model_of_a_robust_plan(statistic):
    row = EXPECTED.set_index(["plan", "statistic"]).loc["mixed-all-30", statistic]
    model = maintopt.build_model(published("mixed-all-30", statistic=statistic))
    model.interval["unit1"].value, model.interval["unit2"].value = 40, 100
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    assert pyo.value(model.statistic) == pytest.approx(row["objective"], rel=1e-6)

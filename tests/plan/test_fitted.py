import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

from maintopt import InputError, Noise, Plan, read_plan, solve

RECORDS = Path(__file__).parents[1] / "cases" / "records"
COSTS = {"preventive_cost": 10, "failure_cost": 90}


def unit(file, name="unit", **keys):
    return {"name": name, "records": RECORDS / file, **COSTS, **keys}


def life(plan, row=0):
    return [plan.table["shape"][row], plan.table["scale"][row]]


def age_cost(interval, shape, scale):
    uptime = integrate.quad_vec(lambda t: np.exp(-((t / scale) ** shape)), 0, interval)[0]
    return (90 - 80 * np.exp(-((interval / scale) ** shape))) / uptime


def test_records_give_the_plan_of_their_published_fit():
    result = solve(Plan([unit("bearings.csv")]))
    best = optimize.minimize_scalar(age_cost, bounds=(5, 90), args=(2.10185, 81.8746))
    assert result.assets["interval"][0] == pytest.approx(best.x, rel=1e-4)
    (fit,) = json.loads(result.to_json())["fits"]
    assert (fit["assets"], fit["law"], fit["failures"]) == (["unit"], "weibull", 23)


def test_a_plan_file_finds_its_records_and_takes_options(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "r.csv").write_text(
        "time;status\n7,000;0\n12,000;1\n26,000;1\n31,000;1\n40,000;0\n"
    )
    path = tmp_path / "plan.toml"
    path.write_text(
        '[[asset]]\nname = "a"\nrecords = "data/r.csv"\npreventive_cost = 1\nfailure_cost = 9\n'
    )
    with pytest.raises(InputError, match=r"with failure_code.*under \[records\]"):
        read_plan(path, decimal="comma")
    plan = read_plan(path, failure_code="1", decimal="comma")
    assert life(plan) == pytest.approx([2.33154, 33.5847], rel=1e-4)
    assert tmp_path / "data" / "r.csv" in plan.sources


def test_a_stated_shape_is_fixed():
    plan = Plan([unit("only-failure-is-last.csv", shape=2)])
    assert life(plan) == pytest.approx([2, 2265.04], rel=1e-4)


def test_best_takes_the_law_of_least_aic():
    times = np.exp(np.random.default_rng(1).normal(3, 1.2, 400))
    plan = Plan([{**unit(""), "records": pd.DataFrame({"time": times}), "law": "best"}])
    assert plan.table.to_frame()["law"][0] == "lognormal"
    assert plan.table["sigma"][0] == pytest.approx(np.log(times).std(), rel=1e-6)


def test_work_orders_give_the_unit_of_time_and_the_current_age():
    orders = pd.read_csv(RECORDS / "work-orders.csv")
    last = pd.Timestamp(orders["date"][orders["asset"] == "P-005"].max())
    pump = unit("work-orders.csv", "P-005", as_of="2026-06-30")
    plan = Plan([pump])
    assert (plan.time_unit, life(plan)) == ("days", pytest.approx([2.1623, 708.74], rel=1e-4))
    assert plan.table["current_age"][0] == (pd.Timestamp("2026-06-30") - last).days
    hourly = Plan([pump], time_unit="h")
    assert life(hourly) == pytest.approx([2.1623, 24 * 708.74], rel=1e-4)
    assert any("multiplied by 24" in warning for warning in hourly.warnings)


def test_groups_are_found_by_name():
    frame = pd.DataFrame({"model": ["a", "a", "b", "b"], "time": [1.0, 3.0, 10.0, 50.0]})
    base = {**COSTS, "records": frame, "law": "exponential"}
    assets = [{"name": "a", **base}, {"name": "z", "records_group": "b", **base}]
    assert Plan(assets, records={"by": "model"}).table["mean"] == pytest.approx([2, 30])


@pytest.mark.parametrize(
    ("asset", "words"),
    [
        (unit("no-failures.csv"), 'key "records".*no-failures.csv.*failure'),
        (unit("negative-time.csv"), "negative-time.csv, line 3"),
        (unit("missing.csv"), "no such file"),
        (unit("bearings.csv", scale=5), "scale contradicts records"),
        (unit("bearings.csv", law="cosine"), "cannot be fitted"),
        (unit("bearings.csv", law="lognormal", shape=2), "no shape"),
        (unit("bearings.csv", shape=-1), "shape"),
        (unit("bearings.csv", records_group="x"), "not in groups"),
        (unit("bearings.csv", records=None, law="best"), "needs records"),
        (unit("", records=None, shape=2, scale=9, as_of="2026-01-01"), "needs records"),
    ],
)
def test_each_mistake_gets_one_message(asset, words):
    with pytest.raises(InputError, match=words) as caught:
        Plan([asset])
    assert len(caught.value.problems) == 1


def test_miles_are_not_hours():
    with pytest.raises(InputError, match="Set time_unit"):
        Plan([unit("automotive.csv")], time_unit="h")


def test_records_that_show_no_wear_out_are_flagged():
    assert "constant failure rate" in Plan([unit("automotive.csv")]).warnings[0]


@pytest.mark.parametrize(("statistic", "summary"), [("mean", np.mean), ("max", np.max)])
def test_bootstrap_minimises_over_its_refits(statistic, summary):
    robust = {"design": "bootstrap", "samples": 30, "statistic": statistic}
    result = solve(Plan([unit("bearings.csv")], robust=robust))
    refits = result.robustness.scenarios[["unit.shape", "unit.scale"]].to_numpy().T
    best = optimize.minimize_scalar(
        lambda t: summary(age_cost(t, *refits)), bounds=(5, 90), options={"xatol": 1e-8}
    )
    assert result.objective == pytest.approx(best.fun, rel=1e-6)
    # The standard error of ln(shape) in a complete sample of n is 0.78 / √n.
    assert np.log(refits[0]).std() == pytest.approx(0.78 / 23**0.5, rel=0.4)
    assert list(result.robustness.factors["factor"]) == ["unit.life"]


def test_bootstrap_is_seeded_shares_doubt_and_takes_other_noise():
    assets = [unit("bearings.csv", "a"), unit("bearings.csv", "b"), unit("ties.csv", "c")]
    noise = [Noise(parameter="failure_cost", spread=0.2, assets=["a"])]
    plan = Plan(assets, noise=noise, robust={"design": "bootstrap", "samples": 16})
    assert plan.factors.names(plan.table) == ["a.failure_cost", "life", "c.life"]
    objective = solve(plan, "direct").objective
    assert solve(plan.replace(seed=0), "direct").objective == objective
    assert solve(plan.replace(seed=1), "direct").objective != objective
    with pytest.raises(InputError, match="already moved"):
        plan.replace(noise=[Noise(parameter="scale", spread=0.1)])


def test_bootstrap_needs_records():
    with pytest.raises(InputError, match="no asset has any"):
        Plan([{"name": "a", "shape": 2, "scale": 9, **COSTS}], robust={"design": "bootstrap"})

"""Running hours and discounting, on synthetic assets, against closed forms and brute force."""

import brute_strategies
import numpy as np
import pyomo.environ as pyo
import pytest
from random_plans import WITH_MONEY, verdict

import maintopt
from maintopt import InputError, Plan, SolverError
from maintopt.lifetime import discounted
from maintopt.problem.fleet import Fleet

PUMP = {"name": "pump", "policy": "age", "law": "weibull", "shape": 2.5, "scale": 10.0}
PUMP |= {"preventive_cost": 100, "failure_cost": 900}
TIMED = {"preventive_time": 0.05, "failure_time": 0.3}
SEAL = {"failure_mode": "seal", "law": "weibull", "shape": 1.4, "scale": 25, "failure_cost": 400}
PAIR = TIMED | {"count": 2, "units_needed": 1, "standby": "active", "downtime_cost": 5000}
RATE = 0.08
DELTA = np.log1p(RATE)
QUANTITIES = brute_strategies.NAMES


def plan_of(*assets, **settings):
    rows = []
    for asset in assets:
        rows.append({key: value for key, value in asset.items() if key != "modes"})
        rows += [{"name": asset["name"]} | mode for mode in asset.get("modes", [])]
    return Plan(rows, time_unit="years", **settings)


def rates_at(plan, *intervals):
    return Fleet.of(plan.table).rates(np.array(intervals)[:, None])


@pytest.mark.parametrize(
    "keys",
    [
        TIMED | {"downtime_cost": 700, "count": 3},
        {"location": 2.0, "chance_rate": 0.03},
        {"chance_rate": 0.5, "chance_share": 0.2, "use_per_year": 0.1},
        {"policy": "minimal_repair", "shape": 9.0, "preventive_time": 0.4},
        {"policy": "block", "shape": 6.0},
        TIMED | {"failure_mode": "wear", "modes": [SEAL | {"failure_time": 0.1}]},
        {"policy": "minimal_repair", "failure_mode": "wear", "modes": [SEAL]},
        PAIR | {"use_per_year": 0.3},
    ],
)
def test_discounted_rates_by_brute_force(keys):
    asset, intervals = PUMP | keys, np.array([0.5, 4.0, 11.0, 27.0])
    limits = {"mission_time": 1.0, "reliability": 0.01}
    found = rates_at(plan_of(asset, discount_rate=RATE, limits=limits), *intervals)
    expected = brute_strategies.rates(asset | {"year": 1, "discount_rate": RATE}, intervals)
    for quantity in QUANTITIES:
        assert getattr(found, quantity)[:, 0] == pytest.approx(expected[quantity], rel=3e-6)


@pytest.mark.parametrize(
    ("keys", "failures"),
    [
        # With the Laplace transform q of the life, renewals come to δ·q/(1 − q).
        ({"law": "gamma", "shape": 3}, DELTA / ((1 + 10 * DELTA) ** 3 - 1)),
        ({"law": "gamma", "shape": 200, "scale": 0.02, "policy": "block"},
         DELTA / ((1 + 0.02 * DELTA) ** 200 - 1)),
        ({"shape": 3, "policy": "minimal_repair"}, 6 * DELTA / (10 * DELTA) ** 3),
        ({"law": "gompertz", "shape": 0.1, "scale": 1.001 / DELTA, "policy": "minimal_repair"},
         0.1 * DELTA / 0.001),
        ({"law": "gompertz", "shape": 0.1, "scale": 0.999 / DELTA, "policy": "minimal_repair"},
         np.inf),
        ({"law": "gompertz", "shape": 0.1, "scale": 2, "policy": "minimal_repair"}, np.inf),
    ],
)  # fmt: skip
def test_the_discounted_cost_of_running_to_failure(keys, failures):
    found = rates_at(plan_of(PUMP | keys, discount_rate=RATE), np.inf).cost_rate.item()
    assert found == pytest.approx(900 * failures, rel=1e-6)


@pytest.mark.parametrize("method", ["direct", "ipopt"])
def test_the_example_of_relife(method):
    """The figures are those in the README of relife, by RTE."""
    life = {"law": "gompertz", "shape": 0.00390781, "scale": 1 / 0.07579546, "preventive_cost": 10}
    assets = [life | {"name": str(cost), "failure_cost": cost} for cost in (900, 500, 100)]
    result = maintopt.solve(plan_of(*assets, discount_rate=np.expm1(0.04)), method=method)
    assert list(result.assets["interval"]) == pytest.approx([20.9186, 25.5494, 41.6086], abs=1e-4)
    assert {"closed_form", "quadrature"} <= {check.against for check in result.checks}


def test_a_wrong_present_value_is_caught(monkeypatch):
    right = discounted.renewals
    monkeypatch.setattr(discounted, "renewals", lambda *given, mode: 1.01 * right(*given))
    with pytest.raises(SolverError, match="Stieltjes"):
        maintopt.solve(plan_of(PUMP | {"policy": "block"}, discount_rate=RATE), method="direct")


@pytest.mark.parametrize(
    "keys",
    [
        TIMED,
        PAIR,
        {"policy": "inspection", "pf_interval": 1, "inspection_cost": 5, "failure_time": 0.1},
        {"policy": "imperfect_repair", "restoration": 0.6, "repairs": 2, "repair_cost": 20},
    ],
)
def test_part_time_use_scales_the_rates_and_not_the_interval(keys):
    whole, part = (
        maintopt.solve(plan_of(PUMP | keys | use), method="direct").assets.iloc[0]
        for use in ({}, {"use_per_year": 0.25})
    )
    assert part["interval"] == pytest.approx(whole["interval"], rel=1e-6)
    assert list(part[[*QUANTITIES]]) == pytest.approx(list(whole[[*QUANTITIES]] / 4), rel=1e-6)


def test_a_budget_counts_running_time():
    """Under minimal repair, the spend is Cp/T while the unit runs."""
    asset = PUMP | {"policy": "minimal_repair", "use_per_year": 0.25}
    result = maintopt.solve(plan_of(asset, limits={"budget": 2.0}))
    assert result.assets["interval"].item() == pytest.approx(0.25 * 100 / 2.0)


def test_a_fixed_cost_is_paid_all_year():
    random = {"name": "fan", "law": "exponential", "mean": 10, "preventive_cost": 100}
    plain = random | {"option": "plain", "failure_cost": 900, "use_per_year": 0.1}
    guarded = plain | {"option": "guarded", "failure_cost": 200, "fixed_cost": 20}
    result = maintopt.solve(plan_of(plain, guarded, discount_rate=RATE))
    assert list(result.alternatives["cost_rate"]) == pytest.approx([9, 2 + 20])
    assert result.assets["option"].item() == "plain"


def test_a_discounted_block_follows_its_costs_and_refuses_another_life():
    asset = PUMP | {"use_per_year": 0.5}
    model = maintopt.build_model(plan := plan_of(asset, discount_rate=RATE))
    with pytest.raises(InputError, match="discount_rate"):
        model.scale["pump"] = 20
    model.failure_cost["pump"] = 3000
    pyo.SolverFactory("maintopt.ipopt").solve(model)
    dearer = asset | {"failure_cost": 3000, "year": 1, "discount_rate": RATE}
    least = brute_strategies.rates(dearer, np.linspace(1, 4, 3001))["cost_rate"].min()
    assert pyo.value(model.cost_rate) == pytest.approx(least, rel=1e-6)
    assert maintopt.result_from(model, plan).status == "optimal"


def test_the_simulation_discounts_and_counts_running_time():
    plan = plan_of(
        PUMP | TIMED | {"use_per_year": 0.5, "downtime_cost": 700},
        PUMP | {"name": "fan", "policy": "minimal_repair"},
        PUMP | {"name": "pair", "count": 2, "units_needed": 2},
        discount_rate=0.2,
    )
    found = maintopt.simulate(maintopt.solve(plan, method="direct"), cycles=20_000, runs=100)
    costs = found.rates[found.rates["quantity"] == "cost_rate"]
    assert list(costs["predicted"][:2]) == list(found.result.assets["cost_rate"][:2])
    assert costs["predicted"].iloc[2] > 1.3 * found.result.assets["cost_rate"].iloc[2]
    assert found.rates["difference"].abs().max() < 0.05
    assert any('"pair", both' in note for note in found.notes)


def test_a_horizon_is_in_the_plans_time():
    asset = PUMP | {"law": "exponential", "rate": 0.5, "use_per_year": 0.2}
    del asset["shape"], asset["scale"]
    found = maintopt.simulate(plan_of(asset), horizon=100, cycles=200)
    assert found.total_spread["mean"] == pytest.approx(900 * 0.5 * 0.2 * 100, rel=0.03)


@pytest.mark.parametrize("seed", [2, 3, 7])
def test_a_random_plan_with_money(seed):
    assert verdict(WITH_MONEY + seed)[1] is None

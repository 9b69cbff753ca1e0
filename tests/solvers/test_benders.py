"""Plans with allowed intervals, against enumeration with independent rates."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from brute import grid_for, random_asset, rates, wear_law

import maintopt
from maintopt import InputError, Plan, read_plan, solve
from maintopt.report.answers.solve import describe_result
from maintopt.report.workbook import sheets

WEEKS = [4, 13, 26, 52]
PUMP = {"name": "pump", "shape": 2.5, "scale": 60, "preventive_cost": 100, "failure_cost": 900}
GEAR = {"name": "gear", "shape": 3.2, "scale": 110, "preventive_cost": 400, "failure_cost": 2500}
SEAL = {"name": "seal", "shape": 4, "scale": 30, "preventive_cost": 15, "failure_cost": 120}


def options(asset):
    """The intervals to try: its list within its bounds, or a fine grid."""
    if "allowed_intervals" not in asset:
        return grid_for(asset, 3000)
    listed = [*asset["allowed_intervals"], 1e12 * wear_law(asset).median()]
    return np.array([at for at in listed if at <= asset.get("max_interval", np.inf)])


def every_total(assets, tried=None):
    """Each quantity's total, with an axis for each asset."""
    each = [rates(a, at) for a, at in zip(assets, tried or map(options, assets), strict=True)]
    return {key: sum(np.ix_(*(one[key] for one in each))) for key in each[0]}


def failure_limit(ceiling):
    return {"reliability": np.exp(-ceiling), "mission_time": 1}


@pytest.mark.parametrize("seed", range(9))
def test_small_plans_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    assets = [random_asset(rng, name) for name in "abc"]
    # From seed 5 on, the first asset stays continuous.
    for asset in assets[seed >= 5 :]:
        shares = np.array([0.2, 0.45, 0.75, 1.3])
        asset["allowed_intervals"] = (wear_law(asset).median() * shares).tolist()
    total = every_total(assets)
    at_best = total["failure_rate"].flat[total["cost_rate"].argmin()]
    ceiling = 0.55 * at_best + 0.4501 * total["failure_rate"].min()
    kept = total["failure_rate"] <= ceiling
    budget = np.quantile(total["spend_rate"][kept], 0.6) * 1.0001
    best = total["cost_rate"][kept & (total["spend_rate"] <= budget)].min()

    result = solve(Plan(assets, failure_limit(ceiling) | {"budget": budget}))
    assert (result.status, result.method) == ("optimal", "highs")
    assert best * (1 - (2e-3 if seed >= 5 else 3e-6)) <= result.objective <= best * (1 + 3e-6)
    assert result.failure_rate <= ceiling * (1 + 1e-8)
    for asset, interval in list(zip(assets, result.assets["interval"], strict=True))[seed >= 5 :]:
        assert np.isnan(interval) or interval in asset["allowed_intervals"]


@pytest.mark.parametrize(
    ("design", "statistic"), list(product(["box", "factorial"], ["mean", "max"]))
)
def test_noise_matches_enumeration(design, statistic):
    weeks = [8, 13, 17, 21, 26, 39, 52]
    pump, gear = ({**asset, "allowed_intervals": weeks} for asset in (PUMP, GEAR))
    scenarios = [
        every_total([pump | {"scale": 60 * a}, gear | {"scale": 110 * b}])
        for a, b in product([0.8, 1, 1.2], repeat=2)
    ]
    cost, failures = (np.array([s[k] for s in scenarios]) for k in ("cost_rate", "failure_rate"))
    best = getattr(cost, statistic)(axis=0)[failures.max(axis=0) <= 0.005].min()
    noise = [{"parameter": "scale", "spread": 0.2}]
    robust = {"design": design, "statistic": statistic}
    result = solve(Plan([pump, gear], failure_limit(0.005), noise=noise, robust=robust))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert set(result.assets["nominal_interval"]) <= set(weeks)


def test_like_assets_split_between_two_intervals():
    count, own = 600, rates(PUMP, [13, 26])
    ceiling = count * own["failure_rate"].mean() * 1.0003
    longer = np.floor((ceiling - count * own["failure_rate"][0]) / np.diff(own["failure_rate"])[0])
    frame = pd.DataFrame([PUMP | {"name": str(n), "failure_cost": 600} for n in range(count)])
    result = solve(Plan.from_frame(frame, allowed_intervals=WEEKS, **failure_limit(ceiling)))
    assert result.status == "optimal"
    assert result.assets["interval"].value_counts().to_dict() == {26: longer, 13: count - longer}


def test_reports_the_cost_of_the_restriction_and_bands_of_allowed_intervals():
    weeks = [4, 18, 21, 24, 52]
    cost = rates(PUMP, weeks)["cost_rate"]
    near = np.array(weeks)[cost <= 1.05 * cost.min()]
    result = solve(Plan([PUMP], allowed_intervals=weeks), "ipopt")
    row = result.assets.iloc[0]
    assert row["interval"] == row["round_interval"] == weeks[cost.argmin()]
    assert row["band"] == (near[0], near[-1])
    free = rates(PUMP, np.linspace(15, 30, 3000))["cost_rate"].min()
    assert result.to_dict()["free_objective"] == pytest.approx(free, rel=1e-6)
    assert "HiGHS" in result.warnings[0]
    assert "enumeration" in [check.against for check in result.checks]


def test_runs_to_failure_if_no_allowed_interval_pays_and_bounds_permit():
    result = solve(Plan([PUMP], allowed_intervals=[1, 2]))
    assert result.assets["action"][0] == "run_to_failure"
    assert sheets(describe_result(result))["findings"]["finding"].str.contains("would pay").any()
    bounded = Plan([PUMP | {"max_interval": 99}], allowed_intervals=[1, 2])
    assert solve(bounded).assets["interval"][0] == 2


@pytest.mark.parametrize("noise", [None, [{"parameter": "failure_cost", "spread": 0.1}]])
def test_infeasible_plans_say_why(noise):
    settings = {"allowed_intervals": [13, 26], "noise": noise}
    (shortfall,) = solve(Plan([PUMP], failure_limit(1e-4), **settings)).diagnosis
    assert shortfall.best == pytest.approx(np.exp(-rates(PUMP, 13)["failure_rate"]), rel=1e-9)
    (shortfall,) = solve(Plan([GEAR, PUMP | {"max_failure_rate": 1e-3}], **settings)).diagnosis
    assert (shortfall.asset, shortfall.limit) == ("pump", "max_failure_rate")
    assert shortfall.best == pytest.approx(2.5 / 60 * (13 / 60) ** 1.5)
    for bounds in ({"max_interval": 10}, {"min_interval": 30, "max_interval": 40}):
        (shortfall,) = solve(Plan([PUMP | bounds], **settings)).diagnosis
        assert (shortfall.asset, shortfall.limit) == ("pump", "allowed_intervals")


def test_an_assets_own_list_wins_and_survives_a_new_default():
    plan = Plan([PUMP | {"allowed_intervals": [26, 4]}, GEAR], allowed_intervals=[13])
    assert plan.table.texts["allowed_intervals"].tolist() == [(4, 26), (13,)]
    for default, expected in (([52], (52,)), (None, "")):
        lists = plan.replace(allowed_intervals=default).table.texts["allowed_intervals"]
        assert lists.tolist() == [(4, 26), expected]
    again = Plan.from_frame(plan.table.to_frame())
    assert again.table.texts["allowed_intervals"].tolist() == [(4, 26), (13,)]
    assert "allowed_intervals" in maintopt.stability(Plan([PUMP], allowed_intervals=[4])).notes[0]


def test_cells_of_a_table(tmp_path):
    def read(heading, *cells, **flags):
        rows = [f"a{n},2.5,60,100,900,{cell}" for n, cell in enumerate(cells)]
        head = f"name,shape,scale (days),preventive_cost,failure_cost,{heading}"
        (path := tmp_path / "fleet.csv").write_text("\n".join([head, *rows]))
        return read_plan(path, **flags).table.texts["allowed_intervals"].tolist()

    cells = ("4; 13; 26", "4 13 26", '"4, 13, 26"', '"4,13,26"', "", "6.5")
    assert read("Allowed intervals", *cells) == [(4, 13, 26)] * 4 + ["", (6.5,)]
    assert read("allowed_intervals (weeks)", "1; 2", convert_to="days") == [(7, 14)]
    with pytest.raises(InputError, match="convert_to"):
        read("allowed_intervals (weeks)", "1; 2")
    for cell, fault in (('"4,13"', "ambiguous"), ("4; x", "not a number"), ("0 4", "above 0")):
        with pytest.raises(InputError, match=f"line 2.*{fault}"):
            read("allowed_intervals", cell)


@pytest.mark.parametrize("bad", [[], 4, "4, 13", [4, "13"], [-1], [np.inf], [True]])
def test_bad_lists_are_refused(bad):
    with pytest.raises(InputError, match="allowed_intervals"):
        Plan([PUMP], allowed_intervals=bad)
    with pytest.raises(InputError, match=r"pump.*allowed_intervals"):
        Plan([PUMP | {"allowed_intervals": bad}])


def test_simulates_the_allowed_answer():
    simulated = maintopt.simulate(Plan([SEAL], allowed_intervals=[4, 26]))
    best = [4, 26][rates(SEAL, [4, 26])["cost_rate"].argmin()]
    assert simulated.result.assets["interval"][0] == best


def test_a_budget_is_not_met_by_failing_without_bound():
    asset = PUMP | {"policy": "minimal_repair"}
    (shortfall,) = solve(Plan([asset], {"budget": 1}, allowed_intervals=WEEKS)).diagnosis
    assert shortfall.best == pytest.approx(100 / 52)

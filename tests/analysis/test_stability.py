import json
import runpy

import numpy as np
import pandas as pd
import pytest
from brute import CASES, PUBLISHED
from scipy.optimize import brentq
from scipy.special import gamma

import maintopt
from maintopt.analysis.stability import stability

LAWS = pd.read_csv(CASES / "law-equivalence.csv")
ENDS = ["band_low", "interval", "band_high"]
PUMP = {"name": "pump", "shape": 2, "scale": 1000, "preventive_cost": 100, "failure_cost": 400}
REPAIRED = PUMP | {"policy": "minimal_repair"}


def analyse(asset, **settings):
    return stability(maintopt.Plan([asset], **settings))


def factors(result, key):
    return list(result.accuracy.set_index("input").loc[key, ["low_factor", "high_factor"]])


def closed_band(b):
    def excess(x):
        return (b - 1 + x**b) / (b * x) - 1.05

    return np.array([brentq(excess, 0.1, 1), brentq(excess, 1, 10)])


@pytest.mark.parametrize(("b", "ratio"), [(2, [0.533, 1.877]), (4, [0.461, 1.986])])
def test_minimal_repair_matches_its_closed_form(b, ratio):
    result, x = analyse(REPAIRED | {"shape": b}), closed_band(b)
    assert factors(result, "cost_ratio") == pytest.approx(ratio, abs=6e-4)
    assert factors(result, "preventive_cost") == pytest.approx(x**b, rel=1e-5)
    assert factors(result, "failure_cost") == pytest.approx(x[::-1] ** -b, rel=1e-5)
    assert factors(result, "scale") == pytest.approx(x, rel=1e-5)
    order = [key for key in result.accuracy["input"] if key != "shape"]
    assert order == ["scale", "cost_ratio", "preventive_cost", "failure_cost"]


def test_the_cost_ratio_includes_lost_time():
    timed = {"preventive_time": 1e-5, "failure_time": 2e-5, "downtime_cost": 1e7}
    result = analyse(REPAIRED | timed)
    assert result.accuracy.set_index("input")["stated"]["cost_ratio"] == pytest.approx(200 / 600)
    assert factors(result, "cost_ratio") == pytest.approx(closed_band(2) ** 2, rel=1e-5)


def test_least_downtime_asks_about_durations_and_not_costs():
    timed = {"preventive_time": 1e-4, "failure_time": 4e-4}
    result = analyse(REPAIRED | timed, objective="downtime")
    assert set(result.accuracy["input"]) == {"shape", "scale", *timed}
    assert factors(result, "preventive_time") == pytest.approx(closed_band(2) ** 2, rel=1e-5)


def test_lognormal_mu_shifts_by_the_logarithm_of_the_band():
    life = {"law": "lognormal", "mu": -1, "sigma": 0.3, "shape": None, "scale": None}
    result = analyse(PUMP | life)
    low, best, high = result.bands.loc[0, ENDS]
    mu = result.accuracy.set_index("input").loc["mu"]
    assert mu["additive"]
    assert [mu["low"], mu["high"]] == pytest.approx(np.log([low / best, high / best]) - 1, abs=1e-5)


def test_a_binding_cap_leaves_no_room_to_overrate_the_life():
    # The hazard 2T/scale² meets the cap at T = 100, and the longest interval is best.
    capped = {"policy": "imperfect_repair", "repair_age": 20, "max_failure_rate": 2e-4}
    result = analyse({"name": "press", "shape": 2, "scale": 1000} | capped)
    assert factors(result, "scale") == pytest.approx([((80 / 1.05 + 20) / 100) ** 0.5, 1], rel=1e-5)
    assert not result.losses["allowed"].all()


def test_run_to_failure_is_inside_an_open_band():
    result = analyse(PUMP | {"failure_cost": 130})
    assert result.bands.loc[0, "action"] == "preventive"
    assert np.isnan(result.bands.loc[0, "band_high"])
    assert np.isnan(factors(result, "failure_cost")[0])


@pytest.mark.parametrize("name", ["hard", "policies"])
def test_each_end_is_where_solve_leaves_the_band(name):
    assets = pd.read_csv(CASES / f"{name}.csv").iloc[::3]
    result = stability(maintopt.Plan(assets))
    expected = pd.read_csv(CASES / f"{name}.expected.csv").set_index("name")
    ends = result.accuracy.query("input != 'cost_ratio'").melt(
        ["name", "input", "stated"], ["low", "high"], "side"
    )
    ends = ends[ends["value"].notna() & ends["name"].map(expected["interval"]).notna()]
    assert len(ends) > 30
    low, high = expected.loc[ends["name"], ["band_low", "band_high"]].fillna(np.inf).to_numpy().T
    outwards = np.where(ends["side"] == "low", -1, 1) * np.abs(ends["value"].to_numpy())
    for nudge, inside in ((-1e-4, True), (0.02, False)):
        wrong = assets.set_index("name").loc[ends["name"]].reset_index(drop=True).astype(object)
        for row, (key, value) in enumerate(
            zip(ends["input"], ends["value"] + nudge * outwards, strict=True)
        ):
            wrong.loc[row, key] = min(value, 0.9999) if key == "chance_share" else value
        plan = maintopt.Plan(wrong.assign(name=[f"a{row}" for row in wrong.index]))
        chosen = maintopt.solve(plan, "direct").assets["interval"].fillna(np.inf).to_numpy()
        slack = 1e-4 if inside else 0
        found = (chosen >= low * (1 - slack)) & (chosen <= high * (1 + slack))
        assert ends[found != inside].empty


def test_break_even_of_the_cosine_law():
    # The least cost is Cf·√(2γ − γ²)/m against Cf/m, and must save a millionth.
    worn = {"name": "belt", "law": "cosine", "mean": 10, "preventive_cost": 100, "failure_cost": 50}
    ratio = 1 - np.sqrt(1 - (1 - 1e-6) ** 2)
    assert analyse(worn).break_even.loc[0, "break_even"] == pytest.approx(100 / ratio, rel=1e-5)


def test_without_ageing_prevention_never_pays():
    assert np.isnan(analyse(PUMP | {"shape": 1}).break_even.loc[0, "break_even"])
    timed = PUMP | {"shape": 1, "preventive_time": 5, "failure_time": 5}
    assert analyse(timed).break_even.loc[0, "by_standing_idle"]
    idle = analyse(timed, objective="downtime").break_even.iloc[0]
    assert (idle["input"], np.isnan(idle["break_even"])) == ("failure_time", True)


def test_the_table_of_laws_matches():
    assets = LAWS.iloc[:, :7].assign(name=[f"row {row}" for row in LAWS.index])
    own = stability(maintopt.Plan(assets)).laws.merge(assets[["name", "law"]])
    assert own[ENDS].to_numpy() == pytest.approx(LAWS[ENDS].to_numpy(), rel=1e-3)


def test_another_law_is_taken_at_the_same_mean_and_cv():
    cv = np.sqrt(gamma(1 + 2 / 2.1) / gamma(1 + 1 / 2.1) ** 2 - 1)
    asset = {"name": "a", "law": "lognormal", "mean": 1, "cv": cv}
    result = analyse(asset | {"preventive_cost": 0.1, "failure_cost": 1})
    laws = result.laws.set_index("law")
    assert list(laws.loc["weibull", ENDS]) == pytest.approx([0.28024, 0.38193, 0.52288], rel=1e-3)
    assert laws.loc["cosine", "interval"] == pytest.approx(np.arccos(0.9))
    t = laws.loc["weibull", "interval"]
    loss = result.losses.set_index(["trusted", "true"])["loss"]["weibull", "cosine"]
    assert 1 + loss == pytest.approx((1 - 0.9 * np.cos(t)) / np.sin(t) / np.sqrt(0.19))
    rivals = laws.drop("cosine")
    common = result.equivalence.loc[0, ["common_low", "common_high"]]
    assert list(common) == [rivals["band_low"].max(), rivals["band_high"].min()]


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"shape": 3, "failure_cost": 300}, "equivalent"),
        ({"failure_cost": 1e6}, "law_matters"),
        ({"shape": 0.1}, "not_compared"),
    ],
)
def test_verdicts(changes, verdict):
    assert analyse(PUMP | changes).equivalence.loc[0, "verdict"] == verdict


def test_the_normal_law_is_left_out_where_it_cannot_have_the_cv():
    result = analyse(PUMP | {"shape": 0.9, "location": 0})
    assert "normal" not in set(result.laws["law"])
    assert json.loads(result.to_json())["bands"][0]["interval"] is None


def test_the_published_tables_are_printed_with_their_misprints():
    script = runpy.run_path(str(PUBLISHED / "compare.py"))
    assert "0.7298 to 1.3702" in "\n".join(script["stability_of_minimal_repair"]())
    laws = list(script["equivalent_laws"]())[2:]
    assert len(laws) == len(LAWS)
    assert [line.split()[-3:] for line in laws if "misprint" in line] == [
        ["1.282", "misprint:", "1.52"]
    ]
    caps = [line.split()[2:4] for line in script["cap_formulas"]()][2:]
    assert [ours for _, ours in caps] == ["0.6366", "0.6842", "0.6366", "0.5674"]
    assert caps[0][0] == f"{1 / (2 * np.pi):.4f}"

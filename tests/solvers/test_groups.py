"""Groups of unlike assets, against an enumeration of their states and a search by scipy."""

from itertools import product

import brute
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize

import maintopt

TIMES = {"preventive_time": 8, "failure_time": 60}
ASSETS = [
    {"name": "electric", "shape": 3, "scale": 2500, "preventive_cost": 900, "failure_cost": 4000},
    {"name": "diesel", "shape": 2.2, "scale": 1500, "preventive_cost": 300, "failure_cost": 2000},
    {"name": "steam", "shape": 4, "scale": 4000, "preventive_cost": 500, "failure_cost": 1500},
]
ASSETS = [asset | TIMES for asset in ASSETS]
FAN = {"name": "fan", "shape": 2.5, "scale": 9000, "preventive_cost": 100, "failure_cost": 900}


def plan_of(members, needed, others=(), **settings):
    group = maintopt.Group("feed", [asset["name"] for asset in members], needed, 4000)
    return maintopt.Plan([members[0], *others, *members[1:]], groups=[group], **settings)


def figures(members, needed, intervals, mission=100):
    """The group's cost rate, downtime and reliability."""
    each = [brute.rates(asset, at) for asset, at in zip(members, intervals, strict=True)]
    planned = [
        one["spend_rate"] / a["preventive_cost"] * 8 for one, a in zip(each, members, strict=True)
    ]

    if sum(planned) > 1:
        return np.inf, np.inf, 0.0

    def works(time):
        up = [
            (1 - one["downtime"] + out) * np.exp(-one["failure_rate"] * time)
            for one, out in zip(each, planned, strict=True)
        ]
        total = 0.0
        for state in product((0, 1), repeat=len(members)):
            chance = np.prod([p if on else 1 - p for p, on in zip(up, state, strict=True)])
            spared = sum(
                out * (sum(state) - on >= needed) for out, on in zip(planned, state, strict=True)
            )
            total += chance * ((1 - sum(planned)) * (sum(state) >= needed) + spared)
        return total

    cost = sum(one["cost_rate"] for one in each) + 4000 * (1 - works(0))
    return float(cost), 1 - works(0), works(mission) / works(0)


def least(function, size):
    options = {"xatol": 1e-5, "fatol": 1e-10}
    return optimize.minimize(
        lambda x: function(np.exp(x)), np.full(size, 6.5), method="Nelder-Mead", options=options
    )


@pytest.mark.parametrize(("size", "needed"), [(2, 1), (3, 2), (3, 1), (2, 2)])
def test_the_members_are_chosen_together(size, needed):
    members = ASSETS[:size]
    best = least(lambda at: figures(members, needed, at)[0], size)
    result = maintopt.solve(
        plan_of(members, needed, limits={"reliability": 0.1, "mission_time": 100})
    )
    assert (result.status, result.method) == ("optimal", "ipopt")
    assert (result.objective, result.cost_rate) == pytest.approx((best.fun, best.fun), rel=1e-6)
    np.testing.assert_allclose(result.assets["interval"], np.exp(best.x), rtol=1e-3)
    _, downtime, reliability = figures(members, needed, result.assets["interval"])
    group = result.groups.iloc[0]
    assert (group["downtime"], result.downtime) == pytest.approx((downtime, downtime), rel=1e-6)
    assert (group["reliability"], result.reliability) == pytest.approx((reliability, reliability))
    for end in ("band_low", "band_high"):
        moved = [result.assets[end][0], *result.assets["interval"][1:]]
        if not np.isnan(moved[0]):
            assert figures(members, needed, moved)[0] == pytest.approx(1.05 * best.fun, rel=1e-5)


def test_with_no_mission_the_failure_rate_is_that_of_a_short_one():
    result = maintopt.solve(plan_of(ASSETS, 2))
    reliability = figures(ASSETS, 2, result.assets["interval"], mission=0.01)[2]
    assert result.failure_rate == pytest.approx(-np.log(reliability) / 0.01, rel=1e-3)


@pytest.mark.parametrize("statistic", ["mean", "max", "regret"])
def test_noise_on_the_members(statistic):
    noise = [{"parameter": "scale", "levels": [1100, 1500], "assets": ["diesel"]}]
    noise += [{"parameter": "failure_cost", "levels": [4000, 9000], "assets": ["electric"]}]
    cases = [
        [ASSETS[0] | {"failure_cost": cost}, ASSETS[1] | {"scale": scale}]
        for scale, cost in product((1100, 1500), (4000, 9000))
    ]
    robust = {"statistic": statistic, "design": "factorial"}
    result = maintopt.solve(plan_of(ASSETS[:2], 1, noise=noise, robust=robust))
    units = [
        least(lambda at, c=c: figures(c, 1, at)[0], 2).fun if statistic == "regret" else 1
        for c in cases
    ]

    def value(at):
        costs = np.array([figures(case, 1, at)[0] for case in cases]) / units
        return costs.mean() if statistic == "mean" else costs.max()

    ours = result.objective + (statistic == "regret")
    assert (result.status, value(result.assets["interval"])) == ("optimal", pytest.approx(ours))
    assert ours <= least(value, 2).fun * (1 + 1e-6)


@pytest.mark.slow
def test_beside_options_and_a_box_of_noise_on_other_assets():
    fans = [
        FAN | {"option": "as is"},
        FAN | {"option": "better", "scale": 15000, "fixed_cost": 0.02},
    ]
    settings = {
        "limits": {"reliability": 0.9985, "mission_time": 100},
        "robust": {"statistic": "max"},
    }
    noise = [{"parameter": "scale", "spread": 0.2, "assets": ["fan"]}]
    result = maintopt.solve(plan_of(ASSETS[:2], 1, fans, noise=noise, **settings))
    worst = [
        fan | {"scale": 0.8 * fan["scale"], "option": None, "fixed_cost": None} for fan in fans
    ]
    each = [
        maintopt.solve(plan_of(ASSETS[:2], 1, [fan], limits=settings["limits"])) for fan in worst
    ]
    assert result.objective == pytest.approx(
        min(each[0].objective, each[1].objective + 0.02), rel=2e-6
    )
    assert result.limits[0].binding


def test_the_model_has_the_group():
    plan = maintopt.read_plan(brute.CASES / "strategies/unlike-pair.toml")
    model = maintopt.build_model(plan)
    for variable in model.interval.values():
        variable.value *= 0.7
    pyo.assert_optimal_termination(pyo.SolverFactory("maintopt.ipopt").solve(model))
    assert pyo.value(model.cost_rate) == pytest.approx(7.9132314, rel=1e-6)
    assert pyo.value(model.reliability) == pytest.approx(0.999824, abs=1e-9)
    assert maintopt.result_from(model, plan).status == "optimal"


def test_limits_that_a_group_cannot_meet():
    result = maintopt.solve(plan_of(ASSETS[:2], 2, limits={"downtime": 1e-7}))
    best = least(lambda at: 1e4 * figures(ASSETS[:2], 2, at)[1], 2).fun / 1e4
    assert result.diagnosis[0].best == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": [{"parameter": "scale", "spread": 0.2}]}, "design box.*factorial"),
        ({"allowed_intervals": [500, 1000]}, "allowed_intervals for its members"),
    ],
)
def test_what_a_group_cannot_have_is_refused(settings, message):
    with pytest.raises(maintopt.InputError, match=f'group "feed".*{message}'):
        maintopt.solve(plan_of(ASSETS[:2], 1, **settings))

import numpy as np
import pytest
from lifetime import exact
from lifetime.exact import column, keys_of, life_of

from maintopt.policies import POLICIES
from maintopt.policies.imperfect_repair import RepairDepth


def policy_of(asset):
    return POLICIES[asset["policy"]].from_keys(keys_of(asset))


def costs(asset):
    """Of a preventive stop and of a failure, for the assets of `exact.asset_of`."""
    if asset["policy"] == "imperfect_repair":
        return (1 + 3 * 0.5) / 4, 12
    return 1 + 20 * 0.002, 12 + 20 * 0.01


@pytest.mark.parametrize("life", exact.LIVES)
@pytest.mark.parametrize("policy", exact.POLICIES)
def test_rates_match_quadrature(policy, life):
    asset, intervals = exact.asset_of(policy, life), [1e-3, 0.2, 0.7, 1.4]
    found = policy_of(asset).frequencies(life_of(asset), column(intervals))
    stops, failures, failure_rate = (part.ravel() for part in found)
    stop, failure = costs(asset)
    downtime = asset.get("preventive_time", 0) * stops + asset.get("failure_time", 0) * failures
    np.testing.assert_allclose(
        [stop * stops + failure * failures, downtime, failure_rate],
        exact.rates(asset, intervals),
        rtol=1e-6 if policy == "block" else 1e-9,
    )


@pytest.mark.parametrize("life", ["exponential", "gamma", "mixed"])
@pytest.mark.parametrize("policy", exact.POLICIES)
def test_running_to_failure_is_the_limit_of_long_intervals(policy, life):
    asset = exact.asset_of(policy, life)
    limit = policy_of(asset).without_prevention(life_of(asset))
    cost, _, failure_rate = exact.rates(asset, [1e11])
    assert limit.preventive == 0
    np.testing.assert_allclose(costs(asset)[1] * limit.corrective, cost, rtol=1e-8)
    np.testing.assert_allclose(limit.failure_rate, failure_rate, rtol=1e-8)


@pytest.mark.parametrize(
    ("life", "rate"), [("weibull", np.inf), ("normal", np.inf), ("lognormal", 0)]
)
def test_endless_minimal_repair_fails_at_the_final_hazard(life, rate):
    asset = exact.asset_of("minimal_repair", life)
    assert policy_of(asset).without_prevention(life_of(asset)).failure_rate == rate


@pytest.mark.parametrize("life", [life for life in exact.LIVES if life != "exponential"])
@pytest.mark.parametrize("policy", [one for one in exact.POLICIES if one != "block"])
def test_the_first_order_condition_changes_sign_at_the_optimum(policy, life):
    asset = exact.asset_of(policy, life)
    around = exact.optimum(asset)[0] * column([1 - 1e-5, 1 + 1e-5])
    before, after = policy_of(asset).first_order_condition(
        life_of(asset), np.divide(*costs(asset)), around
    )
    assert before < 0 < after


def test_endless_repairs_are_the_limit_of_many():
    asset = exact.asset_of("imperfect_repair", "gamma")
    found = policy_of(asset | {"repairs": np.inf}).frequencies(life_of(asset), column([0.4]))
    cost = 0.5 * found.preventive + 12 * found.corrective
    assert cost.item() == pytest.approx(exact.rates(asset | {"repairs": 1e10}, 0.4)[0], rel=1e-8)


def test_solving_for_depth_uses_the_same_rates():
    asset = exact.asset_of("imperfect_repair", "weibull")
    policy = RepairDepth.from_keys(keys_of({"repairs": 3, "repair_interval": 0.4}))
    found = policy.frequencies(life_of(asset), column([0.4 + asset["repair_age"]]))
    cost = np.dot(costs(asset), [found.preventive.item(), found.corrective.item()])
    assert cost == pytest.approx(exact.rates(asset, 0.4)[0], rel=1e-12)

import itertools
import math
import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize, minimize_scalar

from maintopt.policies import POLICIES

MODELS = Path(__file__).parents[1] / "models"


def run(name):
    return runpy.run_path(str(MODELS / f"{name}.py"), run_name="__main__")


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_has_a_model(policy):
    assert list(MODELS.glob(f"{policy}*.py"))


def assert_both(found, expected):
    """Our block and the plain model each give these intervals, and last this cost rate."""
    for *intervals, rate in found:
        assert intervals == pytest.approx(expected[:-1], rel=1e-5)
        assert rate == pytest.approx(expected[-1], rel=1e-6)


def test_age_replacement():
    found = run("age_replacement")
    for cost in (500, 1000, 2000):
        # At the optimum, the cost rate is (Cf − Cp)·λ(T).
        angle = math.acos(1 - 100 / cost)
        expected = 2000 * angle, (cost - 100) * math.tan(angle) / 2000
        assert_both([found["ours"][cost], found["by_hand"][cost]], expected)


def test_block_replacement():
    # T·H′ − H = Cp/Cf, with x = 2T/scale and the lift's hire shared among the lamps.
    x = brentq(lambda x: (1 - (1 + x) * math.exp(-x)) / 4 - 3 / 30, 0.1, 10)
    found = run("block_replacement")
    expected = 2000 * x, 200 * 30 * (1 - math.exp(-x)) / 8000
    assert_both([found["ours"], found["by_hand"]], expected)


def test_minimal_repair():
    found, wear = run("minimal_repair"), 400 / 1000**2 + 400 / 2000**2
    assert_both(found["alone"], (500, 1000, 0.6))
    shared = math.sqrt(200 / wear)
    assert_both(found["together"], (shared, shared, 2 * math.sqrt(200 * wear)))


def test_fixed_schedule():
    def figures(intervals, target):
        units = [(2.5, 300, 0.0003), (3.5, 500, 0.0006)]
        theta = [age_frequencies(t, *unit)[1] for t, unit in zip(intervals, units, strict=True)]
        cost = np.dot(theta, [75, 145]) + np.dot(1 / np.array(intervals), [10, 35])
        return cost, 1 + 8 * sum(theta) / math.log(target)

    found, published = run("fixed_schedule"), (117.076, 266.874)
    stricter, cost = least(lambda x: figures(x, 0.99), np.array([50.0, 150]))
    expected = {0.98: (*published, figures(published, 0.98)[0]), 0.99: (*stricter, cost)}
    for target in expected:
        assert_both([found["ours"][target], found["by_hand"][target]], expected[target])
    assert pyo.value(found["model"].reliability) == pytest.approx(0.99, abs=1e-8)


def test_imperfect_repair():
    # λ·xp − N = (Cp + n·Cr)/Cf is a quadratic in the age u at a repair, and the cost rate is Cf·λ.
    age = brentq(lambda u: (4 * u**2 - 1200 * u + 3 * 200**2) / 1000**2 - 1, 200, 2000)
    found = run("imperfect_repair")
    assert_both(found["cheapest"], (age - 200, 800 * 2 * age / 1000**2))
    # The hazard meets the cap at age 500. A cycle then lasts 1,400 h and has 0.88 failures.
    assert_both(found["capped"], (300, (800 + 800 * 0.88) / 1400))


def least_of(cost, low, high):
    found = minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-10})
    return found.x, found.fun


def test_inspection():
    def cost(t):
        # A defect that arises s before an inspection is found by the n-th after that one.
        def found(s):
            return sum(0.7 * 0.3**n * math.exp(-(s + n * t) / 20) for n in range(40))

        return 50 / t + 0.2 * (1000 - 900 * quad(found, 0, t)[0] / t)

    answers = run("inspection")["answers"]
    # With sure detection, 1 − (1 + x)·e⁻ˣ = Ci / (k·h·(Cf − Cp)) at x = T/h.
    x = brentq(lambda x: 1 - (1 + x) * math.exp(-x) - 50 / (0.2 * 20 * 900), 0.01, 5)
    assert_both(answers[1], (20 * x, 0.2 * (1000 - 900 * math.exp(-x))))
    assert_both(answers[0.7], least_of(cost, 1, 20))


def test_proof_test():
    def unavailability(t):
        def dead(age):
            return 1 - math.exp(-0.1 * age / 40) * (1 - math.expm1(-0.9 * age / 40) ** 2)

        return quad(dead, 0, t)[0] / t

    def cost(t):
        return 2 * (300 - 800 * math.expm1(-t / 40)) / t + 100_000 * unavailability(t)

    found = run("proof_test")
    assert_both(found["cheapest"], least_of(cost, 0.1, 10))
    longest = brentq(lambda t: unavailability(t) - 0.001, 0.1, 10)
    assert_both(found["capped"], (longest, cost(longest)))


def test_restoration():
    def best(n):
        # N = (n + 1)·(1 + 0.3·n)·(T/scale)², so the cost rate is a/T + b·T.
        a, b = (1000 + 100 * n) / (n + 1), 800 * (1 + 0.3 * n) / 1000**2
        return math.sqrt(a / b), 2 * math.sqrt(a * b)

    found = run("restoration")
    for repairs in (1, 4, 8):
        assert_both(found["answers"][repairs], best(repairs))
    assert found["best"]["repairs"] == min(range(21), key=lambda n: best(n)[1])


def age_frequencies(interval, shape, scale, chance_rate=0):
    """Preventive replacements and failures in unit time, by quadrature."""

    def survival(age):
        return math.exp(-chance_rate * age - (age / scale) ** shape)

    survived, cycle = survival(interval), quad(survival, 0, interval)[0]
    return survived / cycle, (1 - survived) / cycle


def least(figures, start):
    """Minimise the first figure with the second at least zero, in multiples of `start`."""
    size = abs(figures(start)[0])
    found = minimize(
        lambda x: figures(x * start)[0] / size,
        np.ones(len(start)),
        method="SLSQP",
        bounds=[(0.1, 5)] * len(start),
        constraints={"type": "ineq", "fun": lambda x: figures(x * start)[1]},
        options={"ftol": 1e-13},
    )
    assert found.success
    assert figures(found.x * start)[1] == pytest.approx(0, abs=1e-8)
    return found.x * start, found.fun * size


def test_spare_parts():
    def figures(x):
        each = [age_frequencies(x[0], 2.5, 400), age_frequencies(x[1], 3, 700)]
        planned, failures = np.transpose(each) * [40, 25]
        spend = planned @ [100, 250] + x[2:] @ [0.4, 0.9]
        shortages = failures * np.exp(-x[2:] / (failures * [60, 90]))
        return spend + failures @ [600, 1200] + shortages @ [2000, 5000], 1 - spend / 32

    x, cost = least(figures, np.array([250.0, 400, 4, 3]))
    found = run("spare_parts")
    stock = [variable.value for variable in found["model"].stock.values()]
    assert [*found["result"].assets["interval"], *stock] == pytest.approx(x, rel=1e-4)
    assert pyo.value(found["model"].cost) == pytest.approx(cost, rel=1e-7)


def test_production_rate():
    def rates(speed, mill, press):
        planned, failures = age_frequencies(mill, 2.5, 900 / speed**3)
        repairs = (press / (600 / speed**2)) ** 2 / press
        cost = 4000 * planned + (14000 + 6000 * speed) * failures
        return cost + 3000 / press + (4000 + 1000 * speed) * repairs, failures + repairs

    def figures(x):
        cost, failures = rates(*x)
        return cost - 120 * x[0], 1 + 8 * failures / math.log(0.985)

    x, loss = least(figures, np.array([1.0, 400, 400]))
    found = run("production_rate")
    model, result = found["model"], found["result"]
    chosen = [model.speed.value, *result.assets["interval"]]
    assert chosen == pytest.approx(x, rel=1e-4)
    assert pyo.value(model.profit) == pytest.approx(-loss, rel=1e-7)
    # Away from rated speed, a shift on the clock is not eight hours of wear.
    assert x[0] > 1.1
    reliability = math.exp(-8 * rates(*chosen)[1])
    assert reliability == pytest.approx(0.985, abs=1e-7)
    assert pyo.value(model.maintenance.reliability) == pytest.approx(reliability, abs=1e-8)
    assert result.reliability == pytest.approx(reliability, abs=1e-8)
    assert result.status == "optimal"


def best_age(shape, scale, *costs):
    """The best age at which to replace, and its cost rate."""
    found = minimize_scalar(
        lambda age: np.dot(age_frequencies(age, shape, scale), costs),
        bounds=(0.05 * scale, 2 * scale),
    )
    return found.x, found.fun


def test_investment():
    def outcome(lining, spare, cooler):
        each = [
            best_age(2.5, 400 if lining else 250, 3000, 20000),
            best_age(2, 600, 5000, 25000 if spare else 60000),
            best_age(3, 750 if cooler else 500, 4000, 30000),
        ]
        intervals, rates = zip(*each, strict=True)
        capital = np.dot([lining, spare, cooler], [20000, 30000, 15000])
        return sum(rates) + capital / 3650, capital, [lining, spare, cooler], intervals

    ranked = sorted(outcome(*choice) for choice in itertools.product((0, 1), repeat=3))
    cost, _, bought, intervals = next(one for one in ranked if one[1] <= 45000)
    assert ranked[0][1] > 45000  # The budget decides.
    found = run("investment")
    assert [buy.value for buy in found["model"].buy.values()] == pytest.approx(bought, abs=1e-6)
    assert list(found["result"].assets["interval"]) == pytest.approx(intervals, rel=1e-4)
    assert pyo.value(found["model"].cost) == pytest.approx(cost, rel=1e-7)


def test_load_sharing():
    pumps = [(100, 2.0, 4000, 800, 6000), (150, 2.5, 9000, 1500, 9000), (200, 3, 7000, 2500, 20000)]

    def best_ages(flows):
        return [
            best_age(shape, scale * (rated / flow) ** 3, *costs)
            for flow, (rated, shape, scale, *costs) in zip(flows, pumps, strict=True)
        ]

    # A pump's least cost is k·flow³, so equal marginal costs put the flows in proportion to 1/√k.
    shares = np.array([rate**-0.5 for _, rate in best_ages([1, 1, 1])])
    flows = 380 * shares / shares.sum()
    intervals, rates = zip(*best_ages(flows), strict=True)
    found = run("load_sharing")
    assert [flow.value for flow in found["model"].flow.values()] == pytest.approx(flows, rel=1e-5)
    assert list(found["result"].assets["interval"]) == pytest.approx(intervals, rel=1e-4)
    assert found["result"].cost_rate == pytest.approx(sum(rates), rel=1e-7)
    in_proportion = best_ages([380 * pump[0] / 450 for pump in pumps])
    assert found["in_proportion"] == pytest.approx(sum(rate for _, rate in in_proportion), rel=1e-7)

import math
import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize

from maintopt.policies import POLICIES

MODELS = Path(__file__).parents[1] / "models"


def run(name):
    return runpy.run_path(str(MODELS / f"{name}.py"), run_name="__main__")


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_has_a_model(policy):
    assert list(MODELS.glob(f"{policy}*.py"))


def test_age_replacement():
    expected = {cost: 2000 * math.acos(1 - 100 / cost) for cost in (500, 1000, 2000)}
    assert run("age_replacement")["intervals"] == pytest.approx(expected, rel=1e-5)


def test_block_replacement():
    # T·H′ − H = Cp/Cf, with x = 2T/scale and the lift's hire shared among the lamps.
    x = brentq(lambda x: (1 - (1 + x) * math.exp(-x)) / 4 - 3 / 30, 0.1, 10)
    found = run("block_replacement")
    assert found["interval"] == pytest.approx(2000 * x, rel=1e-4)
    assert found["cost_rate"] == pytest.approx(200 * 30 * (1 - math.exp(-x)) / 8000, rel=1e-6)


def test_minimal_repair():
    found, wear = run("minimal_repair"), 400 / 1000**2 + 400 / 2000**2
    assert found["alone"] == pytest.approx({"press": 500, "lathe": 1000}, rel=1e-5)
    assert found["together"] == pytest.approx(math.sqrt(200 / wear), rel=1e-5)
    assert found["extra"] == pytest.approx(2 * math.sqrt(200 * wear) - 0.6, rel=1e-5)


def test_fixed_schedule():
    found = run("fixed_schedule")
    assert found["intervals"][0.98] == pytest.approx([117.076, 266.874], rel=1e-5)
    assert pyo.value(found["model"].reliability) == pytest.approx(0.99, abs=1e-8)


def test_imperfect_repair():
    # λ·xp − N = (Cp + n·Cr)/Cf is a quadratic in the age u at a repair.
    age = brentq(lambda u: (4 * u**2 - 1200 * u + 3 * 200**2) / 1000**2 - 1, 200, 2000)
    found = run("imperfect_repair")
    assert (found["cheapest"], found["capped"]) == pytest.approx((age - 200, 300), rel=1e-5)


def age_frequencies(interval, shape, scale):
    """Preventive replacements and failures in unit time, by quadrature."""
    survived = math.exp(-((interval / scale) ** shape))
    cycle = quad(lambda age: math.exp(-((age / scale) ** shape)), 0, interval)[0]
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
    # On the clock, where speed shortens each Weibull scale.
    def figures(x):
        speed, mill, press = x
        planned, failures = age_frequencies(mill, 2.5, 900 / speed**3)
        repairs = (press / (600 / speed**2)) ** 2 / press
        cost = 4000 * planned + (14000 + 6000 * speed) * failures
        cost += 3000 / press + (4000 + 1000 * speed) * repairs
        return cost - 90 * speed, 1 - 600 * (failures + repairs)

    x, loss = least(figures, np.array([1.0, 400, 400]))
    found = run("production_rate")
    speed = found["model"].speed.value
    on_the_clock = found["result"].assets["interval"] / [speed**3, speed**2]
    assert [speed, *on_the_clock] == pytest.approx(x, rel=1e-4)
    assert pyo.value(found["model"].profit) == pytest.approx(-loss, rel=1e-7)

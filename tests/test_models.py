import math
import runpy
from pathlib import Path

import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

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

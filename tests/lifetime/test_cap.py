import numpy as np
import pandas as pd
import pytest
from brute import CASES
from lifetime.exact import LIVES, life_of
from scipy import special, stats

from maintopt.lifetime.hazard_cap import age_at_cap, peak_hazard

AGES = np.geomspace(1e-3, 20, 100_000)


def at_cap(asset, cap):
    return age_at_cap(life_of(asset), np.array([cap], float)).item()


@pytest.mark.parametrize("row", pd.read_csv(CASES / "failure-rate-cap.csv").to_dict("records"))
def test_reference_ages(row):
    assert at_cap(row, row["max_failure_rate"]) == pytest.approx(row["age_at_cap"], abs=1e-7)


@pytest.mark.parametrize("mean", [1e-3, 1, 1e9])
@pytest.mark.parametrize("cap", [1e-4, 0.7, 1.99])
def test_closed_forms(mean, cap):
    forms = [
        ({"law": "cosine"}, np.arctan(cap)),
        ({"law": "gamma", "shape": 2}, cap / (4 - 2 * cap)),
    ]
    for b in (1.5, 40):
        age = (cap / (b * special.gamma(1 + 1 / b) ** b)) ** (1 / (b - 1))
        forms.append(({"law": "weibull", "shape": b}, age))
    for law, age in forms:
        assert at_cap(law | {"mean": mean}, cap / mean) / mean / age == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize(
    ("asset", "cap", "age"),
    [
        ({"law": "exponential", "rate": 2}, 2, np.inf),
        ({"law": "exponential", "rate": 2}, 1.9, 0),
        ({"law": "gamma", "shape": 2, "scale": 1}, 1.01, np.inf),
        ({"law": "weibull", "shape": 0.7, "scale": 1}, 100, 0),
        ({"law": "weibull", "shape": 0.7, "scale": 1, "location": 3}, 100, 3),
        (LIVES["competing"], 0.09, 0),
    ],
)
def test_caps_that_always_or_never_hold(asset, cap, age):
    assert at_cap(asset, cap) == pytest.approx(age)


@pytest.mark.parametrize("name", ["lognormal", "mixed"])
def test_a_hazard_that_rises_and_falls(name):
    if name == "lognormal":
        wear = stats.lognorm(0.3, scale=np.exp(-0.05))
        hazard = wear.pdf(AGES) / wear.sf(AGES)
    else:
        wear, chance = stats.weibull_min(3), 0.1 * np.exp(-0.8 * AGES)
        hazard = (0.8 * chance + 0.9 * wear.pdf(AGES)) / (chance + 0.9 * wear.sf(AGES))
    asset, peak = LIVES[name], hazard.max()
    for cap in (0.9 * peak, (1 - 1e-6) * peak):
        assert at_cap(asset, cap) == pytest.approx(AGES[(hazard > cap).argmax()], rel=2e-4)
    assert at_cap(asset, (1 + 1e-6) * peak) == np.inf
    for last in (60_000, 70_000, len(AGES) - 1):
        found = peak_hazard(life_of(asset), AGES[[last]]).item()
        assert found == pytest.approx(hazard[: last + 1].max(), rel=1e-7)


@pytest.mark.parametrize(("shape", "peak"), [(0.5, np.inf), (1, 0.5), (3, 6)])
def test_the_peak_of_a_monotone_hazard_is_at_an_end(shape, peak):
    life = life_of({"law": "weibull", "shape": shape, "scale": 2})
    assert peak_hazard(life, np.array([4.0])).item() == pytest.approx(peak)

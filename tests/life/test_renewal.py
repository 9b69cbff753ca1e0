import numpy as np
import pytest
from life import exact
from life.exact import column, life_of
from scipy import special


@pytest.mark.parametrize("shape", [0.5, 1, 1.5, 4, 40, 400])
@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e9, 0), (1, 0.5)])
def test_the_gamma_series(shape, scale, shift):
    location = shift * shape * scale
    life = life_of({"law": "gamma", "shape": shape, "scale": scale, "location": location})
    ages, count = column(np.geomspace(1e-5, 200, 120)) * life.mean, np.arange(1, 600)
    worn = np.maximum(ages - count * location, 0) / scale
    series = special.gammainc(count * shape, worn).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(life.renewals(ages), series, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(life.exact_renewals(ages[:, 0]), series[:, 0], rtol=1e-10)


def test_the_exponential_renews_at_a_steady_rate():
    ages = column(np.geomspace(1e-9, 1e9, 100))
    life = life_of({"law": "exponential", "mean": 4})
    np.testing.assert_allclose(life.renewals(ages), ages / 4, rtol=1e-7)


@pytest.mark.parametrize("asset", exact.LIVES.values(), ids=exact.LIVES)
def test_the_renewal_equation_solved_another_way(asset):
    ages = [1e-3, 0.2, 0.7, 1.1, 2.3, 6, 100, 1e6]
    expected = [exact.renewals(asset, age, steps=1500) for age in ages]
    np.testing.assert_allclose(life_of(asset).renewals(column(ages)), column(expected), rtol=1e-6)

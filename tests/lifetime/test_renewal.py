import pickle
from collections import defaultdict

import numpy as np
import pytest
from lifetime import exact
from lifetime.exact import column, life_of
from scipy import special

from maintopt.lifetime import LAWS, make_life, renewal

AGES = [0.01, 0.2, 0.7, 1.1, 2.3, 6, 30]


@pytest.mark.parametrize("shape", [0.5, 1, 1.5, 4, 40, 400])
@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e9, 0), (1, 0.5)])
def test_the_gamma_series(shape, scale, shift):
    location = shift * shape * scale
    life = life_of({"law": "gamma", "shape": shape, "scale": scale, "location": location})
    ages, count = column(np.geomspace(1e-5, 200, 120)) * life.mean, np.arange(1, 600)
    worn = np.maximum(ages - count * location, 0) / scale
    series = special.gammainc(count * shape, worn).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(life.renewal_function(ages), series, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(life.exact_renewal_function(ages[:, 0]), series[:, 0], rtol=1e-10)


def test_the_exponential_renews_at_a_steady_rate():
    ages = column(np.geomspace(1e-9, 1e9, 100))
    life = life_of({"law": "exponential", "mean": 4})
    np.testing.assert_allclose(life.renewal_function(ages), ages / 4, rtol=1e-7)


@pytest.mark.parametrize("asset", exact.LIVES.values(), ids=exact.LIVES)
def test_the_renewal_equation_solved_another_way(asset):
    ages = [1e-3, 0.2, 0.7, 1.1, 2.3, 6, 100, 1e6]
    expected = [exact.renewals(asset, age, steps=1500) for age in ages]
    np.testing.assert_allclose(
        life_of(asset).renewal_function(column(ages)), column(expected), rtol=1e-6
    )


def fleet_of(law, **keys):
    count = max(np.size(value) for value in keys.values())
    columns = {key: np.broadcast_to(value, count).astype(float) for key, value in keys.items()}
    return make_life(LAWS[law], defaultdict(lambda: np.full(count, np.nan), columns))


def test_gamma_shapes_inside_and_on_the_edges_of_bands_and_beyond_them():
    edges = np.array([-1.5, 0, 1.5, 3.75])
    inside = np.random.default_rng(1).uniform(-1.5, 5, 12)
    shape = np.exp(np.concatenate([edges - 1e-9, edges + 1e-9, inside, [8.2, 8.3]]))
    life = fleet_of("gamma", shape=shape, scale=7)
    ages = (
        column(np.concatenate([np.geomspace(1e-5, 100, 30), np.linspace(0.9, 3, 22)])) * life.mean
    )
    series = special.gammainc(np.arange(1, 330)[:, None, None] * shape, ages / 7).sum(axis=0)
    np.testing.assert_allclose(life.renewal_function(ages), series, rtol=4e-7, atol=1e-100)


@pytest.mark.parametrize(
    "asset",
    [{"law": "weibull", "shape": shape, "scale": 1} for shape in (1, 1.9, 3.3, 7, 19, 79)]
    + [{"law": "lognormal", "mu": 0, "sigma": sigma} for sigma in (0.017, 0.11, 0.5, 1, 1.7)]
    + [{"law": "normal", "mu": mu, "sigma": 1} for mu in (-21, -2, 0, 1.3, 6, 65)],
    ids=lambda asset: "-".join(map(str, asset.values())),
)
@pytest.mark.slow
def test_shapes_along_each_axis(asset):
    life = life_of(asset)
    ages = np.array([0.1, 0.6, 1, 1.97, 3.1]) * life.mean
    expected = [exact._extrapolated(asset, age, 2500)[-1] for age in ages]
    np.testing.assert_allclose(life.renewal_function(column(ages)), column(expected), rtol=2e-7)


@pytest.mark.parametrize("edge", np.arange(1, 12) * 5 / 32)
def test_neighbouring_bands_meet(edge):
    life = fleet_of("weibull", shape=np.exp(edge + np.array([-1e-13, 1e-13])), scale=1)
    below, above = life.renewal_function(column(np.geomspace(1e-3, 100, 200))).T
    np.testing.assert_allclose(below, above, rtol=5e-8)


def test_a_unit_keeps_its_bits_alone_in_a_fleet_and_in_another_process():
    shape, location = np.linspace(1.2, 5, 40), np.tile([0, 0, 0, 0.3], 10)
    life, ages = fleet_of("weibull", shape=shape, scale=2, location=location), column(AGES)
    whole, rows = life.renewal_function(ages), np.array([22, 3, 22])
    sent = pickle.dumps(life.take(rows))
    np.testing.assert_array_equal(life.take(rows).renewal_function(ages), whole[:, rows])
    np.testing.assert_array_equal(pickle.loads(sent).renewal_function(ages), whole[:, rows])
    assert len(sent) < len(pickle.dumps(life)) / 4
    renewal._band.cache_clear()
    alone = fleet_of("weibull", shape=shape[22], scale=2)
    np.testing.assert_array_equal(alone.renewal_function(ages), whole[:, [22]])


def test_lives_that_differ_only_in_scale_share_their_tables():
    scale = np.geomspace(1e-3, 1e6, 50)
    life = fleet_of("weibull", shape=3, scale=1.2 * scale, chance_rate=0.1 / scale)
    expected = [exact.renewals(exact.LIVES["competing"], age, steps=1500) for age in AGES]
    np.testing.assert_allclose(
        life.renewal_function(column(AGES) * scale) / column(expected), 1, rtol=1e-6
    )
    assert len(pickle.dumps(life)) < 10 * len(pickle.dumps(life.take(np.array([0]))))


def test_exponential_lives_with_and_without_a_location():
    life = fleet_of("exponential", rate=2, location=[0, 0.4])
    count, ages = np.arange(1, 99), column(AGES)
    series = special.gammainc(count, 2 * np.maximum(ages - 0.4 * count, 0)).sum(axis=1)
    np.testing.assert_allclose(life.renewal_function(ages), np.c_[2 * ages, series], rtol=1e-6)


def test_one_failure_is_certain_and_two_are_impossible():
    life = life_of({"law": "weibull", "shape": 3, "scale": 1, "location": 100})
    np.testing.assert_allclose(life.renewal_function(column([110.0, 150.0, 200.0])), 1, rtol=1e-12)

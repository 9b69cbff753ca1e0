import mpmath as mp
import numpy as np
import pytest
from lifetime.exact import column, life_of
from scipy import special, stats

from maintopt.lifetime import Weibull

LAWS = [
    *({"law": "weibull", "shape": b, "scale": s} for b, s in [(0.5, 1e-3), (2.5, 7), (40, 1e9)]),
    *({"law": "gamma", "shape": b, "scale": s} for b, s in [(0.5, 1e9), (3.3, 2), (40, 1e-3)]),
    *({"law": "normal", "mu": m, "sigma": s} for m, s in [(1e9, 5e7), (1, 0.5), (-1e-3, 1e-3)]),
    *({"law": "lognormal", "mu": m, "sigma": s} for m, s in [(-7, 0.05), (20, 1.5)]),
    {"law": "exponential", "rate": 1e-9},
    {"law": "cosine", "mean": 1e-3},
    *(
        {"law": "gompertz", "shape": a, "scale": s}
        for a, s in [(1e-30, 1e9), (0.004, 13), (900, 2)]
    ),
    *({"law": "loglogistic", "shape": b, "scale": s} for b, s in [(4, 1e-3), (40, 1e9)]),
]
WORN = [1e-12, 1e-4, 0.1, 1, 5, 12]


def label(asset):
    return "-".join(map(str, asset.values()))


def survival(asset, age):
    a = {key: mp.mpf(value) for key, value in asset.items() if key != "law"}
    t = max(mp.mpf(age) - a.get("location", 0), 0)
    wear = {
        "weibull": lambda: mp.exp(-((t / a["scale"]) ** a["shape"])),
        "gamma": lambda: mp.gammainc(a["shape"], t / a["scale"], regularized=True),
        "normal": lambda: mp.ncdf((a["mu"] - t) / a["sigma"]) / mp.ncdf(a["mu"] / a["sigma"]),
        "lognormal": lambda: mp.ncdf((a["mu"] - mp.log(t)) / a["sigma"]) if t else mp.mpf(1),
        "gompertz": lambda: mp.exp(-a["shape"] * mp.expm1(t / a["scale"])),
        "loglogistic": lambda: 1 / (1 + (t / a["scale"]) ** a["shape"]),
        "exponential": lambda: mp.exp(-a["rate"] * t),
        "cosine": lambda: mp.cos(t / a["mean"]) if t < mp.pi / 2 * a["mean"] else mp.mpf(0),
    }[asset["law"]]()
    chance = mp.exp(-a.get("chance_rate", 0) * age)
    if "chance_share" in a:
        return a["chance_share"] * chance + (1 - a["chance_share"]) * wear
    return chance * wear


def integrals(asset, ages):
    """The integrals of R and t·R up to each age, by Gauss's rule in log age."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    half = np.diff(np.log(ages)) / 2
    t = ages[:-1] * np.exp(half * (1 + nodes[:, None]))
    alive = np.vectorize(lambda age: float(survival(asset, age)))(t)
    return [
        np.cumsum(np.append(ages[0] ** n / n, half * (weights @ (t**n * alive)))) for n in (1, 2)
    ]


def panels(life):
    worn = [1e-12, 1e-8, 1e-5, 1e-3, 0.05, 0.5, 2, 6, 15, 40, 80]
    edges = life.wear.age_at(column(worn)).ravel()
    return np.unique(np.append(edges[-1] * np.geomspace(1e-16, 1, 5), edges))


@mp.workdps(60)
def check_curves(asset, ages, rtol=1e-9):
    life = life_of(asset)
    worn = [-mp.log(survival(asset, age)) for age in ages]
    step = 1 + mp.mpf(10) ** -22
    hazard = [
        (-mp.log(survival(asset, age * step)) - total) / (age * (step - 1))
        for age, total in zip(ages, worn, strict=True)
    ]
    failed = [-mp.expm1(-total) for total in worn]
    for curve, values in [
        (life.cumulative_hazard, worn),
        (life.hazard, hazard),
        (life.cdf, failed),
    ]:
        np.testing.assert_allclose(curve(column(ages)), column(values), rtol=rtol)
    return worn


@pytest.mark.parametrize("asset", LAWS, ids=label)
def test_curves_and_their_inverse_in_both_tails(asset):
    ages = life_of(asset).wear.age_at(column(WORN)).ravel().tolist()
    np.testing.assert_allclose(column(check_curves(asset, ages)), column(WORN), rtol=1e-7)
    if asset["law"] != "cosine":
        # A Gompertz hazard overflows within a thousand lives.
        check_curves(asset, [3 * ages[-1], (5 if asset["law"] == "gompertz" else 1e3) * ages[-1]])


@pytest.mark.parametrize("asset", LAWS, ids=label)
def test_uptime_and_moments(asset):
    life = life_of(asset)
    ages = panels(life)
    uptime, moment = integrals(asset, ages)
    np.testing.assert_allclose(life.restricted_mean(column(ages)).ravel(), uptime, rtol=1e-9)
    np.testing.assert_allclose(life.mean, uptime[-1], rtol=1e-9)
    np.testing.assert_allclose(life.wear.cv**2, 2 * moment[-1] / uptime[-1] ** 2 - 1, rtol=1e-8)


@pytest.mark.parametrize("law", ["weibull", "gamma", "normal", "lognormal", "gompertz"])
@pytest.mark.parametrize("cv", [0.03, 0.4, 0.95])
def test_mean_and_cv_are_the_true_moments(law, cv):
    life = life_of({"law": law, "mean": 250, "cv": cv})
    asset = {"law": law} | {key: value.item() for key, value in vars(life.wear).items()}
    uptime, moment = (total[-1] for total in integrals(asset, panels(life)))
    assert (uptime, np.sqrt(2 * moment / uptime**2 - 1)) == pytest.approx((250, cv), rel=1e-8)


@pytest.mark.parametrize("shape", [1.001, 1.3, 2])
def test_a_loglogistic_tail_with_no_variance(shape):
    life, ages = life_of({"law": "loglogistic", "shape": shape, "scale": 1}), [1e-9, 0.9, 3, 1e12]
    uptime = [t * mp.hyp2f1(1, 1 / mp.mpf(shape), 1 + 1 / mp.mpf(shape), -(t**shape)) for t in ages]
    np.testing.assert_allclose(life.restricted_mean(column(ages)), column(uptime), rtol=1e-10)
    assert life.wear.cv == np.inf


@pytest.mark.parametrize("cv", [0.03, 0.4, 15])
def test_a_loglogistic_law_has_the_mean_and_cv_that_it_is_given(cv):
    wear = life_of({"law": "loglogistic", "mean": 250, "cv": cv}).wear
    known = stats.fisk(wear.shape.item(), scale=wear.scale.item())
    assert (known.mean(), known.std()) == pytest.approx((250, 250 * cv), rel=1e-8)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ({"law": "weibull", "shape": 2}, {"scale": 12 / np.sqrt(np.pi)}),
        ({"law": "gamma", "shape": 4}, {"scale": 1.5}),
        ({"law": "exponential"}, {"rate": 1 / 6}),
        ({"law": "loglogistic", "shape": 2}, {"scale": 12 / np.pi}),
        ({"law": "gompertz", "shape": 1}, {"scale": 6 / 0.596347362323194}),  # Gompertz's constant
    ],
)
def test_a_mean_sets_the_scale(given, same):
    found = life_of(given | {"mean": 6}).survival(column([4]))
    assert found.item() == pytest.approx(float(survival(given | same, 4)), rel=1e-12)


@pytest.mark.parametrize("asset", [LAWS[i] for i in (1, 2, 4, 7, 9, 11, 12, 14, 16)], ids=label)
@pytest.mark.parametrize("kind", ["shifted", "competing", "mixed"])
def test_location_and_chance_failures(asset, kind):
    plain = life_of(asset)
    mean, after = plain.mean.item(), panels(plain)
    asset = asset | {"location": 0.4 * mean}
    if kind != "shifted":
        asset["chance_rate"] = 0.3 / mean
    if kind == "mixed":
        asset["chance_share"] = 0.2
    check_curves(asset, [mean * x for x in (1e-12, 0.3, 1.1, 1.4, 1.45, 1.9)])
    early, late = np.geomspace(1e-14, 0.4, 6), np.geomspace(2, 200, 5)
    ages = np.unique(np.concatenate([mean * early, 0.4 * mean + after[2:], mean * late]))
    life, uptime = life_of(asset), integrals(asset, ages)[0]
    np.testing.assert_allclose(life.restricted_mean(column(ages)).ravel(), uptime, rtol=1e-9)
    np.testing.assert_allclose(life.mean, uptime[-1], rtol=1e-9)


@pytest.mark.parametrize("ages", [(3000,), (3, 1000)])
def test_the_uptime_of_many_weibull_units_is_the_incomplete_gamma_function(ages):
    """Many ages are summed as series, which must be as exact as scipy's function is for a few."""
    random = np.random.default_rng(0)
    shape = np.exp(random.uniform(np.log(0.3), np.log(50), ages[-1]))
    worn = np.where(random.random(ages) < 0.5, random.uniform(0, 8, ages), random.random(ages) ** 9)
    age = 7 * worn ** (1 / shape)
    exact = 7 * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, (age / 7) ** shape)
    found = Weibull(shape, np.full(len(shape), 7.0)).restricted_mean(age)
    assert found == pytest.approx(exact, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "more", [{}, {"location": 2.0}, {"chance_rate": 0.05}], ids=["plain", "location", "chance"]
)
def test_ageing_is_the_slope_of_the_hazard_on_logarithmic_axes(more):
    life, age = life_of({"law": "weibull", "shape": 2.5, "scale": 7} | more), np.array([5.0])
    worn = 5 - more.get("location", 0)
    wear = 2.5 / 7 * (worn / 7) ** 1.5
    expected = 5 * (1.5 * wear / worn) / (wear + more.get("chance_rate", 0))
    assert life.ageing(age, life.hazard(age)) == pytest.approx(expected, rel=1e-5)

"""Fits against lifelines, scipy and closed forms. All data here are synthetic."""

import os
from importlib import import_module

import numpy as np
import pytest
from scipy import optimize, stats

from maintopt.lifetime import LAWS
from maintopt.lifetime.fitting import (
    FITTED_LAWS,
    Lives,
    Unfittable,
    bootstrap_parameters,
    fit_law,
    nonparametric_cdf,
    rank_laws,
    wear_out_test,
)

INF = np.inf
KINDS = ("censored", "inspected", "truncated")
SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    # Conditioning on survival to the entry, even at 0, cuts it off.
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "exponential": lambda mean: stats.expon(scale=mean),
    "gompertz": lambda shape, scale: stats.gompertz(shape, scale=scale),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
}


def lives_of(low, high, count=1, entry=0):
    return Lives(*(np.array(part, float) for part in np.broadcast_arrays(low, high, count, entry)))


def sample(kind, size=60, shape=2.2):
    rng = np.random.default_rng(5)
    life, stop = 10 * rng.weibull(shape, size), rng.uniform(6, 20, size)
    low, high = np.minimum(life, stop), np.where(life < stop, life, INF)
    if kind == "inspected":
        step = rng.uniform(1, 4, size)
        low = np.where(life < stop, life // step * step, stop)
        high = np.where(life < stop, low + step, INF)
    entry = rng.uniform(0, 6, size) * (kind == "truncated")
    seen = low >= entry
    return lives_of(low[seen], high[seen], rng.integers(1, 4, size)[seen], entry[seen])


def log_likelihood(lives, law):
    exact = lives.low == lives.high
    log_chance, before = law.logpdf(lives.low), law.logsf(lives.low[~exact])
    log_chance[~exact] = before + np.log(-np.expm1(law.logsf(lives.high[~exact]) - before))
    return lives.count @ (log_chance - law.logsf(lives.entry))


def newton_step(lives, fit):
    """The relative distance from a fit to the peak of scipy's likelihood."""
    found, h = np.array(list(fit.parameters.values())), 2e-5
    steps = h * np.eye(len(found))

    def slope(at):
        heights = [
            [log_likelihood(lives, SCIPY[fit.law](*found * (1 + at + side * s))) for s in steps]
            for side in (1, -1)
        ]
        return np.subtract(*heights) / (2 * h)

    here = slope(0)
    bend = np.array([(slope(10 * step) - here) / (10 * h) for step in steps])
    assert (np.linalg.eigvalsh(bend) < 0).all()
    return np.abs(np.linalg.solve(bend, here)).max()


@pytest.fixture
def lifelines():
    if os.environ.get("MAINTOPT_REQUIRE_LIFELINES"):
        return import_module("lifelines")
    return pytest.importorskip("lifelines", reason="No lifelines. `.ci/run lowest` runs these.")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("law", "fitter", "names"),
    [
        ("weibull", "WeibullFitter", ["rho_", "lambda_"]),
        ("lognormal", "LogNormalFitter", ["mu_", "sigma_"]),
        ("exponential", "ExponentialFitter", ["lambda_"]),
    ],
)
def test_agrees_with_lifelines(lifelines, kind, law, fitter, names):
    lives, other = sample(kind), getattr(lifelines, fitter)()
    other._scipy_fit_options = {"ftol": 1e-14}
    if kind == "inspected":
        other.fit_interval_censoring(np.maximum(lives.low, 1e-12), lives.high, weights=lives.count)
    else:
        entry = lives.entry if kind == "truncated" else None
        other.fit(lives.low, np.isfinite(lives.high), entry=entry, weights=lives.count)
    fit = fit_law(lives, law)
    assert list(fit.parameters.values()) == pytest.approx([getattr(other, n) for n in names], 5e-5)
    assert fit.aic == pytest.approx(other.AIC_, 1e-7)


@pytest.mark.parametrize("law", FITTED_LAWS)
@pytest.mark.parametrize("kind", KINDS)
def test_is_the_peak_of_scipys_likelihood(kind, law):
    lives = sample(kind)
    fit = fit_law(lives, law)
    assert newton_step(lives, fit) < 1e-6
    expected = log_likelihood(lives, SCIPY[law](**fit.parameters))
    assert fit.log_likelihood == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_condensing_many_rows_does_not_move_the_peak(kind):
    lives = sample(kind, 12_000)
    assert newton_step(lives, fit_law(lives, "weibull")) < 1e-6


@pytest.mark.parametrize("law", FITTED_LAWS)
def test_the_time_unit_does_not_matter(law):
    lives = sample("truncated")
    fit = fit_law(lives, law)
    for unit in (1e-9, 1e12):
        other = fit_law(
            Lives(lives.low * unit, lives.high * unit, lives.count, lives.entry * unit), law
        )
        assert [other.mean / unit, other.b10 / unit] == pytest.approx([fit.mean, fit.b10], 1e-7)


def test_a_fixed_shape_has_a_closed_form():
    lives = sample("truncated")
    exposure = lives.count @ (lives.low**3 - lives.entry**3)
    fit = fit_law(lives, "weibull", 3)
    assert fit.parameters == pytest.approx(
        {"shape": 3, "scale": np.cbrt(exposure / lives.failures)}
    )
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)
    for end in fit.confidence["scale"]:
        fall = fit.log_likelihood - log_likelihood(lives, SCIPY["weibull"](3, end))
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.parametrize(
    ("law", "key", "others", "make"),
    [
        ("weibull", "shape", (5, 90), lambda end, scale: (end, scale)),
        ("weibull", "scale", (0.3, 9), lambda end, shape: (shape, end)),
        ("weibull", "b10", (0.3, 9), lambda end, k: (k, end / (-np.log(0.9)) ** (1 / k))),
        ("gamma", "mean", (0.3, 30), lambda end, shape: (shape, end / shape)),
        ("lognormal", "mu", (0.1, 5), lambda end, sigma: (end, sigma)),
        ("loglogistic", "shape", (5, 90), lambda end, scale: (end, scale)),
        ("loglogistic", "scale", (0.3, 9), lambda end, shape: (shape, end)),
    ],
)
def test_intervals_end_where_the_profile_likelihood_has_fallen_enough(law, key, others, make):
    lives = lives_of([7, 12, 26, 31, 40], [INF, 12, 26, 31, INF])
    fit = fit_law(lives, law, confidence=0.9)
    for end in fit.intervals[key]:
        best = optimize.minimize_scalar(
            lambda other, end=end: -log_likelihood(lives, SCIPY[law](*make(end, other))),
            bounds=others,
        )
        assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), 1e-4)


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (lives_of([5, 9], INF), "no failure"),
        (lives_of([5, 9], [INF, 9]), "only failure is at 9"),
        (lives_of([9, 9], [9, INF], 4), "all 4 failures are at 9"),
        (lives_of([1, 3, 4], [6, 5, 9]), "could have been at the one age 5"),
        (lives_of([0, 0], [6, 9]), "no unit is known to have worked"),
        (lives_of([0, 4, 9], [0, 4, 9]), "age 0"),
        (lives_of([100, 100.00001], [100, 100.00001]), "too close together"),
        (lives_of([0, 5, 0, 9], [5, INF, 9, INF], [6, 4, 3, 7]), "spreads out"),
    ],
)
@pytest.mark.parametrize("law", ["weibull", "gamma", "lognormal"])
def test_hopeless_records_are_refused(lives, reason, law):
    with pytest.raises(Unfittable, match=reason):
        fit_law(lives, law)


@pytest.mark.parametrize("law", ["weibull", "gompertz", "loglogistic"])
def test_bounds_on_the_share_failed_are_where_the_profile_likelihood_has_fallen_enough(law):
    lives, age = sample("censored"), 4.0
    fit = fit_law(lives, law)
    shape = fit.parameters["shape"]
    for share in fit.failed_by_bounds(np.array([age])):
        best = optimize.minimize_scalar(
            lambda k, share=share[0]: (
                -log_likelihood(lives, SCIPY[law](k, age / SCIPY[law](k, 1).ppf(share)))
            ),
            bounds=(shape / 3, shape * 3),
        )
        assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), 2e-3)


def test_a_fixed_gompertz_shape_is_the_plans_shape():
    lives = sample("censored")
    best = optimize.minimize_scalar(
        lambda scale: -log_likelihood(lives, SCIPY["gompertz"](0.05, scale)), bounds=(2, 9)
    )
    assert fit_law(lives, "gompertz", 0.05).parameters["scale"] == pytest.approx(best.x, 1e-5)


def test_a_sharp_gompertz_law_is_recovered():
    ages = stats.gompertz.ppf(np.arange(0.5, 500) / 500, 1e-20, scale=3)
    fit = fit_law(lives_of(ages, ages), "gompertz")
    assert np.log(fit.parameters["shape"]) == pytest.approx(np.log(1e-20), 0.01)
    assert fit.confidence["shape"][0] < 1e-20 < fit.confidence["shape"][1]


def test_records_that_allow_no_ageing_leave_intervals_open():
    ages = stats.weibull_min.ppf(np.arange(0.5, 8) / 8, 1.05)
    gompertz, logistic = (fit_law(lives_of(ages, ages), law) for law in ("gompertz", "loglogistic"))
    assert gompertz.confidence["shape"][1] is gompertz.confidence["scale"][1] is None
    assert logistic.confidence["shape"][0] < 1
    assert logistic.intervals["mean"][1] is None


@pytest.mark.parametrize(
    ("law", "reason"), [("gompertz", "must rise with age"), ("loglogistic", "no finite mean")]
)
def test_early_failures_are_refused_by_laws_that_cannot_have_them(law, reason):
    with pytest.raises(Unfittable, match=reason):
        fit_law(sample("censored", shape=0.5), law)


def test_degenerate_truncation_is_refused():
    with pytest.raises(Unfittable, match="entry ages"):
        fit_law(lives_of([10.1, 10.2, 10.4, 500], [10.1, 10.2, 10.4, INF], entry=10), "weibull")


def test_ranking_survives_a_law_that_fails():
    fits, failed = rank_laws(sample("censored", shape=0.5))
    assert list(failed) == ["normal"]
    assert [fit.law for fit in fits][-1] == "exponential"


@pytest.mark.parametrize(
    ("shape", "verdict"), [(3, "wear_out"), (1, "not_shown"), (0.5, "early_failures")]
)
def test_wear_out(shape, verdict):
    ages = stats.weibull_min.ppf(np.arange(0.5, 30) / 30, shape)
    assert wear_out_test(lives_of(ages, ages)).verdict == verdict


@pytest.mark.parametrize("law", FITTED_LAWS)
def test_refits_of_thin_records_are_usable_in_a_plan(law):
    lives = lives_of([5, 9], [5, INF])
    drawn = bootstrap_parameters(lives, fit_law(lives, law), 300, np.random.default_rng(0))
    assert all(values.shape == (300,) and np.isfinite(values).all() for values in drawn.values())
    ranges = LAWS[law].computable
    if law == "normal":
        drawn, ranges = {"ratio": drawn["mu"] / drawn["sigma"]}, {"ratio": (-30, 10_000)}
    for key, (low, high) in ranges.items():
        assert low <= drawn[key].min() < drawn[key].max() <= high


def test_refits_scatter_as_theory_says():
    ages = stats.weibull_min.ppf(np.arange(0.5, 5000) / 5000, 2)
    lives = lives_of(ages, ages)
    shapes = bootstrap_parameters(lives, fit_law(lives, "weibull"), 500, np.random.default_rng(0))[
        "shape"
    ]
    assert shapes.mean() == pytest.approx(2, abs=0.005)
    assert shapes.std() == pytest.approx(2 * np.sqrt(6 / 5000) / np.pi, 0.1)


def test_plot_points_are_kaplan_meiers(lifelines):
    lives = sample("truncated")
    other = lifelines.KaplanMeierFitter().fit(
        lives.low, np.isfinite(lives.high), entry=lives.entry, weights=lives.count
    )
    ages, shares = nonparametric_cdf(lives)
    assert shares == pytest.approx(1 - other.predict(ages).to_numpy())
    # Intervals so short that they hold one failure each must give the same.
    low = np.where(np.isfinite(lives.high), lives.low - 1e-9, lives.low)
    inspected = nonparametric_cdf(Lives(low, lives.high, lives.count, lives.entry))
    assert inspected[1] == pytest.approx(shares, abs=1e-6)


def test_plot_points_of_overlapping_intervals():
    # The likelihood is p·(1 − p)³, whatever lies in the interval that covers both.
    ages, shares = nonparametric_cdf(lives_of([0, 2, 0], [1, 3, 3], [1, 3, 5]))
    assert (list(ages), list(shares)) == ([1, 3], pytest.approx([0.25, 1]))

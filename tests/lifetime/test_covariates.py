"""Regression on covariates, against scipy and lifelines. The lives are synthetic."""

import os
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from maintopt.errors import InputError
from maintopt.lifetime.fitting import Lives, Unfittable
from maintopt.lifetime.fitting.bootstrap import bootstrap_points
from maintopt.lifetime.fitting.covariates import covariate_wear_out, fit_covariates


def sample(inspected=False, size=150):
    rng = np.random.default_rng(4)
    load, site = rng.uniform(0, 2, size), rng.choice(["dry", "wet"], size, p=[0.3, 0.7])
    life = 5 * np.exp(-0.5 * load + 0.4 * (site == "dry")) * rng.weibull(2.5, size)
    low, high = np.minimum(life, 4), np.where(life < 4, life, np.inf)
    entry = np.where(rng.random(size) < 0.3, low / 3, 0)
    if inspected:
        found = (life < 4) & (entry == 0)
        low, high = np.where(found, np.floor(life), low), np.where(found, np.ceil(life), high)
    count = rng.integers(1, 3, size).astype(float)
    return Lives(low, high, count, entry, {"load": load, "site": site.astype(object)})


LAWS = {
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
}


@pytest.mark.parametrize("law", LAWS)
def test_the_fit_is_scipys_maximum(law):
    lives, family = sample(inspected=True), LAWS[law]
    load, dry = lives.covariates["load"], lives.covariates["site"] == "dry"

    def deviance(x):
        own = {"scale": np.exp(x[1] + x[2] * load + x[3] * dry)}
        before, after, entered = family.sf(
            [lives.low, lives.high, lives.entry], np.exp(x[0]), **own
        )
        density = family.pdf(lives.low, np.exp(x[0]), **own)
        chance = np.where(lives.low == lives.high, density, before - after)
        return -np.average(np.log(chance / entered), weights=lives.count)

    best = optimize.minimize(
        deviance, [0.3, 1.5, 0, 0], method="SLSQP", tol=1e-13, bounds=[(-1, 2)] * 4
    )
    fit = fit_covariates(lives, law)
    found = fit.parameters
    pair = (found["sigma"], np.exp(found["mu"])) if law == "lognormal" else found.values()
    slopes = fit.coefficients["load"], fit.coefficients["site"]["dry"]
    assert [*np.log(list(pair)), *slopes] == pytest.approx(best.x, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun * lives.count.sum(), abs=1e-6)
    assert fit.aic == pytest.approx(8 + 2 * best.fun * lives.count.sum())
    assert fit.coefficients["site"]["wet"] == 0


@pytest.mark.filterwarnings("ignore")
def test_the_fit_and_its_intervals_are_those_of_lifelines():
    required = os.environ.get("MAINTOPT_REQUIRE_LIFELINES")
    lifelines = (import_module if required else pytest.importorskip)("lifelines")
    lives = sample()
    frame = pd.DataFrame({"t": lives.low, "failed": lives.high < np.inf, "n": lives.count})
    frame = frame.assign(
        entry=lives.entry,
        load=lives.covariates["load"],
        dry=1.0 * (lives.covariates["site"] == "dry"),
    )
    theirs = lifelines.WeibullAFTFitter().fit(
        frame, "t", "failed", weights_col="n", entry_col="entry"
    )
    table = theirs.summary[["coef", "coef lower 95%", "coef upper 95%"]]
    fit = fit_covariates(lives)
    slopes, ends = fit.coefficients, fit.coefficient_intervals
    ours = {
        ("lambda_", "load"): [slopes["load"], *ends["load"]],
        ("lambda_", "dry"): [slopes["site"]["dry"], *ends["site"]["dry"]],
        ("lambda_", "Intercept"): np.log([fit.parameters["scale"], *fit.confidence["scale"]]),
        ("rho_", "Intercept"): np.log([fit.parameters["shape"], *fit.confidence["shape"]]),
    }
    for row, values in ours.items():
        assert values == pytest.approx(table.loc[row].to_numpy(), abs=1e-3)
    assert fit.log_likelihood == pytest.approx(theirs.log_likelihood_, abs=1e-4)


def test_two_exponential_groups_give_the_closed_form():
    age, kind = np.array([1.0, 2, 6, 3, 9]), np.array(list("aaabb"), object)
    fit = fit_covariates(Lives(age, age, np.ones(5), np.zeros(5), {"kind": kind}), "exponential")
    half = stats.norm.ppf(0.975) * np.sqrt(1 / 3 + 1 / 2)
    assert fit.parameters_for({"kind": "B"}) == pytest.approx({"mean": 6})
    ends = fit.coefficient_intervals["kind"]["b"]
    assert ends == pytest.approx(np.log(2) + np.array([-half, half]), rel=1e-5)


def test_a_covariate_far_from_zero_gives_the_same_lives():
    lives = sample()
    far = replace(
        lives, covariates=lives.covariates | {"load": 20_000 + 5 * lives.covariates["load"]}
    )
    expected = fit_covariates(lives).parameters_for({"load": 1, "site": "dry"})
    assert fit_covariates(far).parameters_for({"load": "20005", "site": "dry"}) == pytest.approx(
        expected
    )


def test_refits_scatter_as_the_information_says():
    fit = fit_covariates(sample())
    points = bootstrap_points(fit, 100, np.random.default_rng(0))
    assert points.std(axis=0) == pytest.approx(np.sqrt(np.diag(fit.covariance)), rel=0.3)


def test_wear_out_is_found():
    assert covariate_wear_out(sample()).verdict == "wear_out"


def test_an_assets_values_are_checked():
    fit = fit_covariates(sample())
    assert not fit.extrapolations({"load": 1, "site": "wet"})
    assert "extrapolation" in fit.extrapolations({"load": 3, "site": "wet"})[0]
    for values, words in [
        ({"load": 1, "site": "damp"}, 'no unit whose "site" is "damp"'),
        ({"load": "high", "site": "wet"}, "not a number"),
        ({"load": np.nan, "site": "wet"}, '"load" is missing'),
    ]:
        with pytest.raises(InputError, match=words):
            fit.parameters_for(values)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda x: 0 * x.low + 7, '"other" is 7 in every record'),
        (lambda x: 32 + 1.8 * x.covariates["load"], '"load" and "other" move together'),
        (lambda x: np.where(x.high < np.inf, "old", "new").astype(object), '"new" has failed'),
        (lambda x: 1.0 * (x.high < np.inf), '"other" is the same in every failure'),
    ],
)
def test_an_effect_that_cannot_be_seen_is_named(other, words):
    lives = sample()
    with pytest.raises(Unfittable, match=words):
        fit_covariates(replace(lives, covariates=lives.covariates | {"other": other(lives)}))


def test_too_few_failures_are_counted():
    age = np.array([1.0, 2.0])
    with pytest.raises(Unfittable, match=r"2 failures cannot.*at least 3"):
        fit_covariates(Lives(age, age, np.ones(2), np.zeros(2), {"load": age}))

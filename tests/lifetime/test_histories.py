"""Synthetic histories of repairs, against a likelihood that is written event by event."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from maintopt.lifetime.fitting import Unfittable, better_reading, fit_history, histories
from maintopt.lifetime.fitting.lives import End, History
from maintopt.lifetime.fitting.timeline import Timeline
from maintopt.lifetime.fitting.trend import (
    expected_cumulative_failures,
    laplace_trend,
    mean_cumulative_failures,
)

FALL = stats.chi2.ppf(0.95, 1) / 2
F, P, R, OPEN = End.FAILURE, End.PREVENTIVE, End.RENEWAL, End.OPEN


def history_of(*units):
    rows = [(unit, *stretch) for unit, stretches in enumerate(units) for stretch in stretches]
    unit, length, end = map(np.array, zip(*rows, strict=True))
    return History(unit, length.astype(float), end)


def simulated(repair, seed=1, units=6, cycles=6, shape=2.5, restoration=0.6):
    rng, found = np.random.default_rng(seed), []
    for _ in range(units):
        age, stretches = 0.0, []
        for cycle in range(cycles):
            left = rng.uniform(60, 200)
            while (
                wait := 100 * ((age / 100) ** shape + rng.exponential()) ** (1 / shape) - age
            ) < left:
                stretches.append((wait, F))
                age, left = (age + wait) * (repair != "perfect"), left - wait
            stretches.append((left, P if cycle < cycles - 1 else OPEN))
            age = (age + left) * (1 - restoration) * (repair == "partial")
        found.append(stretches)
    return history_of(*found)


def ages(history, restoration):
    """Of entry and exit. With no restoration, every event renews."""
    entry, age = [], 0.0
    for length, end in zip(history.length.tolist(), history.end.tolist(), strict=True):
        entry.append(age)
        kept = 0 if restoration is None else {F: 1, P: 1 - restoration}.get(end, 0)
        age = (age + length) * kept
    return np.array(entry), entry + history.length


def weibull_likelihood(history, shape, scale, restoration):
    entry, exit_ = (age / scale for age in ages(history, restoration))
    rates = shape / scale * exit_[history.end == F] ** (shape - 1)
    return np.log(rates).sum() + (entry**shape - exit_**shape).sum()


def maximum(function, start, bounds=None):
    options = {"xatol": 1e-5, "fatol": 1e-8}
    found = optimize.minimize(
        lambda x: -function(*x), start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return found.x, -found.fun


def test_the_example_of_the_nist_handbook():
    times = np.array([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478])
    history = history_of([*((gap, F) for gap in np.diff(times, prepend=0)), (22, OPEN)])
    found = fit_history(history, repair="minimal")
    assert found.fit.parameters["shape"] == pytest.approx(0.537229, rel=1e-6)
    assert found.fit.cumulative_hazard(np.array([1500.0])) == pytest.approx(10)
    assert (found.policy, found.current_ages.tolist()) == ("minimal_repair", [1500])
    laplace = (times.mean() - 750) / (1500 / math.sqrt(120))
    assert laplace_trend(found.timeline, 0.95).statistic == pytest.approx(laplace)


@pytest.mark.parametrize("repair", ["perfect", "minimal", "partial"])
def test_each_reading_is_recognised_and_is_the_maximum(repair):
    history = simulated(repair)
    found = fit_history(history, repair="best")
    fixed = {"perfect": [None], "minimal": [1.0], "partial": []}[repair]
    start = [2, 90, 0.5][: 3 - len(fixed)]
    best, height = maximum(lambda *x: weibull_likelihood(history, *x, *fixed), start)
    assert found.repair == repair
    assert list(found.fit.parameters.values()) == pytest.approx(best, rel=1e-4)
    assert found.fit.aic == pytest.approx(2 * len(best) - 2 * height, abs=1e-6)
    better = better_reading(history)
    assert (better and better.repair) == (None if repair == "perfect" else repair)


@pytest.mark.parametrize(("units", "cycles"), [(6, 6), (2, 4)])
def test_every_interval_allows_for_the_restoration(units, cycles):
    history = simulated("partial", units=units, cycles=cycles)
    fit = fit_history(history, repair="partial").fit
    best, limits = list(fit.parameters.values()), [(0.1, 30), (1, 1e4), (0, 1)]
    for place, key in enumerate(fit.parameters):
        for end in set(fit.confidence[key]) - {0.0, 1.0}:
            height = maximum(
                lambda *x, place=place, end=end: weibull_likelihood(
                    history, *np.insert(x, place, end)
                ),
                np.delete(best, place),
                limits[:place] + limits[place + 1 :],
            )[1]
            assert fit.log_likelihood - height == pytest.approx(FALL, abs=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_the_highest_peak_is_found_in_a_short_history(seed):
    history = simulated("partial", seed, units=1, cycles=5, shape=1.3)
    fit = fit_history(history, repair="partial").fit
    shapes, failed = np.geomspace(0.1, 30, 200), history.end == F
    for share in np.linspace(0, 1, 101):
        entry, exit_ = (age[:, None] / 100 for age in ages(history, share))
        rate = failed.sum() / (exit_**shapes - entry**shapes).sum(axis=0)
        heights = np.log(rate * shapes / 100 * exit_[failed] ** (shapes - 1)).sum(axis=0)
        assert heights.max() - failed.sum() <= fit.log_likelihood + 1e-6


def test_another_law_under_partial_repair():
    history = simulated("partial", units=2, cycles=4)

    def likelihood(mu, sigma, restoration):
        entry, exit_ = ages(history, restoration)
        law = {"s": sigma, "scale": math.exp(mu)}
        ends = np.where(
            history.end == F, stats.lognorm.logpdf(exit_, **law), stats.lognorm.logsf(exit_, **law)
        )
        return (ends - stats.lognorm.logsf(entry, **law)).sum()

    best, height = maximum(likelihood, [4.5, 0.3, 0.6], [(0, 9), (0.01, 5), (0, 1)])
    fit = fit_history(history, "lognormal", "partial").fit
    assert list(fit.parameters.values()) == pytest.approx(best, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(height, abs=1e-5)


def test_ages_follow_each_kind_of_event():
    history = history_of(
        [(10, F), (10, P), (30, F), (0, P), (5, R), (4, F), (3, OPEN)], [(8, OPEN)]
    )
    lives = Timeline(history).lives(0.5)
    assert lives.entry.tolist() == [0, 10, 10, 20, 0, 4, 0]
    assert lives.low.tolist() == [10, 20, 40, 25, 4, 7, 8]
    assert fit_history(history, repair="minimal").current_ages.tolist() == [7, 8]
    assert fit_history(history).current_ages.tolist() == [3, 8]


def test_the_trend_is_pooled_and_drops_a_failure_that_ends_the_records():
    line = Timeline(history_of([(8, F), (2, P), (15, F), (5, F), (0, OPEN)]))
    expected = (8 - 5 + 15 - 10) / math.sqrt((10**2 + 20**2) / 12)
    assert laplace_trend(line, 0.95).statistic == pytest.approx(expected)
    times, failures = mean_cumulative_failures(line)
    assert (times.tolist(), failures.tolist()) == ([8, 15, 20], [0.5, 1.5, 2.5])
    nodes = np.array([0.0, 5, 10, 20])
    assert expected_cumulative_failures(line, 1.0, np.square, nodes) == pytest.approx(nodes**2)


@pytest.mark.parametrize(
    ("stretches", "repair", "law", "missing"),
    [
        ([(9, F), (5, F), (3, F), (1, OPEN)], "partial", "weibull", "needs preventive orders"),
        ([(9, F), (5, P), (3, OPEN)], "minimal", "weibull", "at least 2 failures"),
        ([(9, F), (5, P), (3, F), (1, OPEN)], "partial", "weibull", "at least 3 failures"),
        ([(9, F), (5, P), (3, F), (1, OPEN)], "partial", "exponential", "changes with age"),
        ([(9, P), (3, OPEN)], "partial", "weibull", "no failure"),
    ],
)
def test_what_is_missing_is_named(stretches, repair, law, missing):
    with pytest.raises(Unfittable, match=missing):
        fit_history(history_of(stretches), law, repair)


def test_a_sample_of_a_long_history_settles_only_on_the_true_reading(monkeypatch):
    monkeypatch.setattr(histories, "_SCREENED_STRETCHES", 500)
    assert histories.is_beyond_doubt(simulated("perfect", units=100), "perfect")
    assert better_reading(simulated("minimal", units=100)).repair == "minimal"

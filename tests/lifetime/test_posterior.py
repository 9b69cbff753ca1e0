"""The Weibull posterior, against closed forms and a brute-force grid. The lives are synthetic."""

import numpy as np
import pytest
from scipy import special, stats

from maintopt.errors import InputError
from maintopt.lifetime.fitting import Lives, Unfittable
from maintopt.lifetime.fitting.posterior import posterior_fit, posterior_parameters

INF, TAILS = np.inf, [0.025, 0.975]


def lives_of(*rows):
    """From rows of low, high, count and entry."""
    return Lives(*np.array(rows, float).T)


EXACT = [(3, 3, 1, 0), (5, 5, 2, 0), (6, 6, 1, 0), (8, 8, 1, 0), (7, INF, 3, 0)]
KINDS = {
    "suspensions": (EXACT, None),
    "late entry": ([*EXACT, (9, 9, 1, 4), (10, INF, 2, 6)], None),
    "repaired": ([(4, 4, 1, 0), (7, 7, 1, 4), (8, 8, 1, 7), (9, 9, 1, 8), (10, INF, 1, 9)], (1, 9)),
    "inspections": ([(0, 3, 1, 0), (3, 6, 3, 0), (6, 9, 3, 1), (9, INF, 2, 0), (5, 5, 1, 0)], None),
    "one failure": ([(5, 5, 1, 0), (4, INF, 2, 0)], (1.5, 4)),
    "none from new": ([(5, 5, 1, 2), (7, 7, 1, 3), (8, INF, 1, 3)], (1.5, 4)),
}


def brute_force(rows, shapes):
    """Shapes, scales and weights on a grid on which the prior is flat."""
    edges = np.geomspace(*(shapes or (0.15, 15)), 301)
    shape, scale = np.meshgrid(np.sqrt(edges[1:] * edges[:-1]), np.geomspace(0.5, 400, 700))
    total = 0
    for low, high, count, entry in rows:
        before, after = (low / scale) ** shape, (high / scale) ** shape
        with np.errstate(divide="ignore"):
            last = np.log(shape * before if low == high else -np.expm1(before - after))
        total = total + count * (last - before + (entry / scale) ** shape)
    return shape.ravel(), scale.ravel(), special.softmax(total.ravel())


def figures(shape, scale):
    return {
        "shape": shape,
        "scale": scale,
        "mean": scale * special.gamma(1 + 1 / shape),
        "b10": scale * (-np.log(0.9)) ** (1 / shape),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_and_draws_match_a_grid(kind):
    rows, shapes = KINDS[kind]
    lives, (shape, scale, weight) = lives_of(*rows), brute_force(rows, shapes)
    fit = posterior_fit(lives, shape_range=shapes)
    drawn = figures(**posterior_parameters(lives, fit, 4096, np.random.default_rng(0)))
    for name, values in figures(shape, scale).items():
        ends = fit.intervals[name]
        assert [weight[values < end].sum() for end in ends] == pytest.approx(TAILS, abs=0.002)
        assert [np.mean(drawn[name] < end) for end in ends] == pytest.approx(TAILS, abs=0.003)
    failed = -np.expm1(-((4 / scale) ** shape))
    bounds = fit.failed_by_bounds(np.array([4.0]))
    assert [weight[failed < end].sum() for end in bounds] == pytest.approx(TAILS, abs=0.002)


@pytest.mark.parametrize(
    ("law", "shape", "key"), [("weibull", 2, "scale"), ("exponential", None, "mean")]
)
def test_a_known_shape_gives_the_chi_squared_interval(law, shape, key):
    lives, power = lives_of(*EXACT), shape or 1
    expected = (2 * lives.count @ lives.low**power / stats.chi2.ppf(TAILS[::-1], 10)) ** (1 / power)
    assert posterior_fit(lives, law, shape).confidence[key] == pytest.approx(expected, rel=1e-4)


def test_two_failures_give_the_closed_form():
    # The shape times the logarithm of their ratio has the distribution function tanh(x / 2).
    fit = posterior_fit(lives_of((2, 2, 1, 0), (5, 5, 1, 0)))
    expected = 2 * np.arctanh(TAILS) / np.log(2.5)
    assert fit.confidence["shape"] == pytest.approx(expected, rel=1e-3)


def test_with_a_range_the_shape_is_the_median():
    # One life alone says nothing of the shape, so the prior remains.
    fit = posterior_fit(lives_of((5, 5, 1, 0)), shape_range=(1, 4))
    assert fit.parameters == pytest.approx({"shape": 2, "scale": 5}, rel=1e-5)
    assert not fit.fixed_shape


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (KINDS["one failure"][0], "one failure"),
        ([(5, 5, 1, 0), (9, INF, 2, 0)], "one failure"),
        (KINDS["none from new"][0], "from new"),
        ([(5, 5, 3, 0)], "at one age"),
        ([(0, 3, 1, 0), (3, INF, 2, 0), (0, 6, 2, 0), (6, INF, 1, 0)], "after a given age"),
    ],
)
def test_an_improper_posterior_asks_for_a_range(rows, reason):
    with pytest.raises(Unfittable, match=f"{reason}.*shape_range"):
        posterior_fit(lives_of(*rows))


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"law": "gamma"}, '"gamma"'),
        ({"shape": 2, "shape_range": (1, 3)}, "contradicts"),
        ({"shape_range": (3, 1)}, "lower first"),
    ],
)
def test_impossible_requests_are_refused(choices, words):
    with pytest.raises(InputError, match=words):
        posterior_fit(lives_of(*EXACT), **choices)

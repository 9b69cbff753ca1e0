import numpy as np

from maintopt import numerics


def test_roots_are_found_from_the_safe_side_at_any_scale():
    roots = np.geomspace(1e-30, 1e30, 41)
    for sign in (1, -1):
        found = numerics.bracketed_root(
            lambda rows, sign=sign: lambda x: sign * ((x / roots[rows]) ** 3 - 1),
            roots / 1e3**sign,
            roots * 7.0**sign,
        )
        np.testing.assert_allclose(found, roots, rtol=1e-12)
        assert (sign * (found - roots) <= 0).all()


def test_a_jump_to_infinity_counts_as_a_root():
    found = numerics.bracketed_root(
        lambda rows: lambda x: np.where(x > 2, np.inf, -1.0), np.array([1.0]), np.array([9.0])
    )
    assert 2 - 1e-11 < found[0] <= 2


def test_minima_are_found_in_every_bracket():
    best = np.geomspace(1e-9, 1e9, 19)

    def family(rows):
        return lambda x: x / best[rows] + best[rows] / x

    points = best * np.array([[0.1], [0.7], [30]])
    found, least = numerics.brent_minimum(family, points, family(np.arange(19))(points))
    np.testing.assert_allclose(found, best, rtol=1e-6)
    np.testing.assert_allclose(least, 2, rtol=1e-12)


def test_every_dip_is_found_even_at_an_end():
    nodes = np.linspace(1, 14, 30)[:, None]
    _, found, _ = numerics.local_minima(lambda rows: np.cos, nodes[:-1] + 1, np.cos(nodes[:-1] + 1))
    np.testing.assert_allclose(found, [np.pi, 3 * np.pi, nodes[-2, 0] + 1], rtol=1e-6)


def test_nodes_rise_between_their_ends_without_repeats():
    nodes = numerics.sorted_nodes(np.array([[9.0], [3], [0], [3]]), np.ones(1), np.full(1, 5.0))
    np.testing.assert_allclose(nodes.ravel(), [1, 1 + 1e-6, 3, 5 - 5e-6, 5], rtol=1e-12)


def test_absent_values_are_alike():
    first, place = numerics.distinct_rows(np.array([2, 1, 2, 2]), np.array([np.nan, 0, np.nan, 0]))
    assert (first.tolist(), place.tolist()) == ([1, 3, 0], [2, 0, 2, 1])


def test_spans_are_joined():
    assert numerics.concatenated_ranges(np.array([5, 9, 0]), np.array([2, 0, 3])).tolist() == [
        5,
        6,
        0,
        1,
        2,
    ]


def test_the_first_least_of_each_group():
    assert numerics.argmin_by_group(np.array([3, 1, 1, 7]), np.array([1, 1, 1, 0])).tolist() == [
        3,
        1,
    ]


def test_only_a_run_of_consecutive_rows_becomes_a_slice():
    column, run = np.arange(9000.0) ** 2, np.arange(100, 5100)
    assert numerics.as_slice(run) == slice(100, 5100)
    swapped, repeated = run.copy(), run.copy()
    swapped[[7, 8]], repeated[7] = run[[8, 7]], run[8]
    for rows in (run, swapped, repeated, run[::-1], run - 5100, run - 200, column < 1e7, [3, 4]):
        assert np.array_equal(column[numerics.as_slice(rows)], column[rows])


def test_brent_stops_early_on_a_plateau_or_a_smooth_minimum_but_not_at_a_kink():
    def search(curve):
        tried, points = [], np.array([[1.0], [2.0], [4.0]])
        found, _ = numerics.brent_minimum(
            lambda rows: lambda x: tried.append(x) or curve(x), points, curve(points), 1e-10
        )
        return found[0], len(tried)

    assert search(lambda x: np.maximum(2.5 - x, 1))[1] < 6
    smooth, steps = search(lambda x: x + 5 / x)
    assert abs(smooth / 5**0.5 - 1) < 2e-7
    assert steps < 12
    assert abs(search(lambda x: np.maximum(x, 5 / x))[0] / 5**0.5 - 1) < 2e-10
    # A dip just before a plateau is a real minimum.
    assert (
        abs(search(lambda x: np.minimum(1 + 4 * (x - 1.6) ** 2, np.maximum(1.5, 3.5 - x)))[0] - 1.6)
        < 1e-6
    )

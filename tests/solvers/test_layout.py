import numpy as np
from numpy.testing import assert_array_equal

from maintopt.problem.layout import Layout


def test_a_large_sample_gives_each_asset_its_own_points_once():
    points = np.random.default_rng(0).random((3000, 2, 6))
    points[..., 1] = np.nan
    points[..., 3:5] = np.floor(3 * points[..., 3:5])
    points[:, 0, 2] = 1
    layout = Layout.of_points(points, np.ones(3000), [np.array([4, 5])])
    assert_array_equal(layout.coordinates[:, layout.cell].swapaxes(0, 1), points)
    assert (layout.owner[layout.cell] == np.arange(6)).all()
    assert np.bincount(layout.owner).tolist() == [3000, 1, 3000, 9, 3000, 3000]
    assert (layout.cell[:, 5] - layout.cell[:, 4] == 3000).all()


def test_points_on_levels_share_cases_whatever_follows_them():
    points = np.random.default_rng(0).integers(0, 3, (200, 2, 60)).astype(float)
    points[:, 1, 7] = np.nan
    points[-2, 0, 5] = 0.25
    for count in (198, 200):
        layout = Layout.of_points(points[:count], np.arange(count))
        assert_array_equal(layout.coordinates[:, layout.cell].swapaxes(0, 1), points[:count])
        assert (layout.owner[layout.cell] == np.arange(60)).all()
        assert layout.weight.tolist() == list(range(count))
        assert np.bincount(layout.owner[np.unique(layout.cell[:198])])[6:8].tolist() == [9, 3]

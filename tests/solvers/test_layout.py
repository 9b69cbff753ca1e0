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

import numpy as np

from napari_impulse._algorithms.detect.impulses.preparation import prepare


def test_a_hot_pixel_is_not_copied_into_the_gap_beside_it():
    plane = np.random.default_rng(0).normal(100, 1, (20, 20))
    plane[:, :8], plane[10, 8] = np.nan, 5000
    (bridged,), gaps = prepare(plane[None])
    np.testing.assert_array_equal(gaps[0], np.isnan(plane))
    assert np.isfinite(bridged).all()
    assert np.argwhere(bridged > bridged.max() / 10).tolist() == [[10, 8]]

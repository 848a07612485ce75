import numpy as np
import pytest
from scipy import ndimage

from napari_impulse._algorithms.detect.impulses.clusters import find_clusters


@pytest.mark.parametrize("share", [0.05, 0.3, 0.42, 0.9])
def test_agrees_with_scipy(share):
    rng = np.random.default_rng(0)
    mask = np.pad(rng.random((80, 90)) < share, [(0, 0), (0, 1)])
    image = np.where(mask, rng.random(mask.shape), -1).astype("f4")
    first, uphill, neighbours = find_clusters(np.flatnonzero(mask), image[mask], mask.shape[1])

    labels = ndimage.label(mask, np.ones((3, 3)))[0][mask]
    np.testing.assert_array_equal(first, np.unique(labels, return_index=True)[1][labels - 1])
    np.testing.assert_array_equal(image[mask][uphill], ndimage.maximum_filter(image, 3)[mask])
    around = ndimage.convolve(mask * 1, np.ones((3, 3), int), mode="constant")
    np.testing.assert_array_equal(neighbours, around[mask] - 1)

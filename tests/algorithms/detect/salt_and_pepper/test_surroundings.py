import numpy as np
import pytest
from scipy.ndimage import correlate

from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import (
    REACH,
    lines,
    mean_around,
    ring,
    sum_around,
)

LAYER = np.random.default_rng(0).integers(-100, 100, (70, 90), np.int8)


@pytest.mark.parametrize("stencils", [ring(0, 1), ring(4.5, 8), lines(2, 4), lines(6, 8)])
def test_the_largest_sum_matches_scipy_and_leaves_the_pixel_out(stencils):
    sums = []
    for stencil in stencils:
        weights = np.zeros((2 * REACH + 1,) * 2, int)
        weights[tuple(np.transpose(stencil) + REACH)] = 1
        assert not weights[REACH, REACH]
        sums.append(correlate(LAYER.astype(int), weights, mode="constant"))
    np.testing.assert_array_equal(sum_around(LAYER, stencils), np.max(sums, axis=0))


def test_the_mean_matches_scipy_and_leaves_the_pixel_out():
    sums, sizes = (
        correlate(layer, np.ones((25, 25)), mode="constant")
        for layer in (LAYER.astype(float), np.ones(LAYER.shape))
    )
    np.testing.assert_allclose(mean_around(LAYER, 12), (sums - LAYER) / sizes, atol=1e-5)

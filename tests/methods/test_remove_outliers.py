import os
from itertools import product

import numpy as np
import pytest
from scipy.ndimage import median_filter

from benchmarks import imagej
from napari_impulse import denoise
from napari_impulse.methods._remove_outliers import RemoveOutliers

RADII = [0, 0.5, 1, 1.49, 1.5, 1.75, 2, 2.49, 2.5, 2.85, 3, 4.3, 9]


@pytest.mark.parametrize(
    ("dtype", "step", "thresholds"),
    [
        ("uint8", 1, [0, 7.5, 50]),
        ("uint16", 257, [0, 2569.999, 2570]),
        ("float32", 0.1, [0, 0.3, 5]),  # differences within a rounding error of the threshold
    ],
)
def test_equals_imagej(dtype, step, thresholds):
    if reason := imagej.missing():
        (pytest.fail if os.environ.get("NAPARI_IMPULSE_REQUIRE_ALL") else pytest.skip)(reason)
    levels = np.random.default_rng(0).integers(0, 256, (23, 300))
    image = (levels * step - (9 if dtype == "float32" else 0)).astype(dtype)
    settings = list(product(RADII, thresholds, ["bright", "dark"]))
    for setting, expected in zip(settings, imagej.remove_outliers(image, settings), strict=True):
        np.testing.assert_array_equal(denoise(image, RemoveOutliers(*setting)), expected, setting)


@pytest.mark.parametrize("shape", [(1, 7), (2, 2), (500, 900)])
@pytest.mark.parametrize("dtype", ["uint16", "float64"])
def test_follows_the_rule_at_any_size(shape, dtype):
    image = np.random.default_rng(1).integers(0, 200, shape).astype(dtype)
    median = median_filter(image, 3, mode="nearest")
    expected = np.where(image > median + 50, median, image)
    np.testing.assert_array_equal(denoise(image, RemoveOutliers(radius=1)), expected)

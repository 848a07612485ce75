import statistics

import numpy as np
import pytest
from scipy.ndimage import correlate

from napari_impulse._algorithms.detect.statistics import (
    box_sizes,
    box_sums,
    least_step,
    upper_median,
)


def test_the_upper_median_leaves_out_nan():
    rows = np.random.default_rng(0).random((9, 8))
    rows[np.triu_indices(9, m=8)] = np.nan  # row n keeps n values
    expected = [statistics.median_high(row[:n]) if n else np.nan for n, row in enumerate(rows)]
    np.testing.assert_array_equal(upper_median(rows), expected)


def test_the_least_step_passes_over_ties_and_nan():
    assert least_step(np.array([[1, 1, 4, 6, np.nan], [2, 2, 2, 2, 2]])).tolist() == [2, np.inf]


@pytest.mark.parametrize("reach", [1, 7])
def test_box_sums_match_scipy(reach):
    planes = np.random.default_rng(0).integers(-1, 2, (2, 5, 20))
    box = np.ones((1, 2 * reach + 1, 2 * reach + 1))
    np.testing.assert_array_equal(box_sums(planes, reach), correlate(planes, box, mode="constant"))
    sizes = correlate(np.ones_like(planes), box, mode="constant")[0]
    np.testing.assert_array_equal(box_sizes(planes.shape, reach), sizes)

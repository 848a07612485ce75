import numpy as np
import pytest
from skimage import data

from napari_impulse._algorithms.fill.leave_one_out import Predictor


@pytest.mark.parametrize("count", [12, 20])
def test_the_kernel_solves_the_kriging_equations(count):
    picture = data.camera()[100:123, 200:230].astype(np.float32)
    errors = np.random.default_rng(0).exponential(20, picture.shape).astype(np.float32)
    predictor = Predictor(picture)
    mean, variance = predictor.predict(picture, errors, count)
    around = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if i or j]
    offsets = np.array(sorted(around, key=lambda at: np.hypot(*at))[:count])
    for pixel in [(0, 0), (9, 14), (22, 5), (13, 29)]:
        row, column = np.floor_divide(pixel, 4)
        level, table = predictor._mean[row, column], predictor._covariance[row, ..., column]
        used = offsets[((offsets + pixel >= 0) & (offsets + pixel < picture.shape)).all(axis=1)]
        at, lags = tuple((used + pixel).T), used[:, None] - used + 4
        to_centre = table[tuple((used + 4).T)].astype(float)
        weights = np.linalg.solve(
            table[lags[..., 0], lags[..., 1]] + np.diag(errors[at]), to_centre
        )
        assert mean[pixel] == pytest.approx(level + weights @ (picture[at] - level), abs=0.02)
        assert variance[pixel] == pytest.approx(table[4, 4] - weights @ to_centre, rel=0.01)


def test_it_follows_stripes_of_one_pixel():
    stripes = np.tile(np.float32([40, 200, 90]), (32, 11))
    mean, _ = Predictor(stripes).predict(stripes, np.zeros_like(stripes))
    assert np.abs(mean - stripes)[8:-8, 8:-8].max() < 5

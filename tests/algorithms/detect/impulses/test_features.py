import numpy as np
import pytest

from napari_impulse._algorithms.detect.impulses import features
from napari_impulse._algorithms.detect.impulses.noise import NoiseCurve
from napari_impulse._algorithms.detect.impulses.suspects import find_suspects
from napari_impulse._core.tiles import tiles_of

UNIT_NOISE = NoiseCurve(np.zeros((1, 1), "f4"), np.ones((1, 1), "f4"), np.zeros((1, 4)))


def described(plane):
    """The features of the plane's highest suspect."""
    planes = np.ascontiguousarray(plane[None], "f4")
    suspects = find_suspects(planes, None, UNIT_NOISE, *tiles_of(planes.shape, 99, 0))
    (columns,) = features.features_of(suspects, suspects.heights.argmax(keepdims=True))
    return columns[:, 0]


def uncompressed(values):
    return np.sign(values) * np.expm1(np.abs(values))


@pytest.fixture
def spot():
    plane = np.random.default_rng(0).normal(0, 1, (31, 31))
    plane[15:17, 15:17] += [[100, 60], [30, 10]]
    return plane


@pytest.mark.parametrize("turn", [np.fliplr, np.flipud, np.transpose, np.rot90])
def test_a_spot_looks_the_same_however_it_is_turned(spot, turn):
    np.testing.assert_allclose(described(turn(spot)), described(spot), atol=1e-3)


def test_a_dark_spot_differs_from_a_bright_one_only_in_its_sign(spot):
    assert np.count_nonzero(np.abs(described(-spot) - described(spot)) > 1e-3) == 1


@pytest.mark.parametrize("gain", [0.37, 3, 257])
def test_equal_falls_give_the_nearest_edge_at_any_gain(gain):
    plane = np.zeros((31, 31))
    plane[15, 15:20] = 101, 80, 59, 38, 19
    distances = described(gain * plane)[features._EDGES][:4]
    np.testing.assert_array_equal(distances, 0)


def test_edges_and_levels_of_a_short_run():
    plane = np.zeros((31, 31))
    plane[15, 15:19] = 100, 90, 70, 10
    values = uncompressed(described(plane))
    # Up, left, right and down. To the right, the steepest fall is the third, from 70 to 10.
    distances, depths, shoulders, feet = values[features._EDGES].reshape(4, 4)
    np.testing.assert_allclose(distances, [0, 0, 2, 0], atol=1e-2)
    np.testing.assert_allclose(depths / 2, [1, 1, 0.6, 1], atol=1e-2)
    np.testing.assert_allclose(shoulders / 4, [0, 0, 20 / 60, 0], atol=1e-2)
    np.testing.assert_allclose(feet / 4, [0, 0, 10 / 60, 0], atol=1e-2)
    near, far = 4 * values[features._LEVELS].reshape(2, -1)
    np.testing.assert_allclose(near, [1, 1, 1, 1, 0.9 / 0.7 - 0.5, 0.9 / 1.2 - 0.5], atol=1e-2)
    np.testing.assert_allclose(far, [1, 1, 1, 1, 0.5, 0.7 / 1.2 - 0.5], atol=1e-2)


def test_the_quick_logarithm_agrees_with_numpys():
    values = np.outer([1, -1, 0], np.geomspace(1e-4, 1e4, 999)).ravel().astype("f4")
    expected = np.sign(values) * np.log1p(np.abs(values))
    features._compress(values)
    np.testing.assert_allclose(values, expected, atol=2e-4)

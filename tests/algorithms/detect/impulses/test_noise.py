import numpy as np
import pytest

from napari_impulse._algorithms.detect.impulses.noise import NoiseCurve
from napari_impulse._algorithms.detect.impulses.preparation import prepare


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def sigma_at(plane, *levels, gaps=None):
    noise = NoiseCurve.of(plane[None].astype("f4"), gaps)
    return noise.at(np.array([[levels]], "f4"), np.empty((1, 1, len(levels)), "f4"))[0, 0]


def test_follows_shot_noise_whatever_the_impulses(rng):
    counts = rng.poisson(np.tile(np.geomspace(100, 10000, 400), (300, 1)))
    counts += 5000 * (rng.random(counts.shape) < 0.01)
    np.testing.assert_allclose(sigma_at(counts, 400, 1600, 6400), [20, 40, 80], rtol=0.12)


@pytest.mark.parametrize("mean", [0.0003, 0.01, 0.3])
def test_is_about_one_count_among_sparse_counts(rng, mean):
    assert sigma_at(rng.poisson(mean, (400, 400)), 0) == pytest.approx(1.4, rel=0.3)


def test_impulses_in_a_flat_area_are_not_its_noise(rng):
    plane = rng.normal(100, 3, (200, 200))
    plane[:100] = 1000 * (rng.random((100, 200)) < 0.02)
    assert sigma_at(plane, 0) < 4


def test_the_long_tail_of_photon_events_raises_it(rng):
    events = (rng.random((300, 300)) < 0.1) * rng.lognormal(0, 1.2, (300, 300))
    assert sigma_at(events, 0) > 0.9 * np.quantile(events[events > 0], 0.9) / 1.6


def test_gaps_do_not_lower_it(rng):
    plane = rng.normal(0, 1, (200, 200))
    plane[:, :170] = np.nan
    (bridged,), gaps = prepare(plane[None])
    assert sigma_at(bridged, 0, gaps=gaps) == pytest.approx(bridged[:, 170:].std(), rel=0.15)

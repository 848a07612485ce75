"""The measured density of random-valued noise, against the density that was added."""

import numpy as np
import pytest
from survey_scenes import GREY, mixed

from napari_impulse import add_noise
from napari_impulse._algorithms.detect.survey.outliers import density_of_outliers

ENDS = 0, 255


def test_few_outliers_give_the_right_density_on_average():
    flat = np.full((32, 32), 128, np.uint8)
    planes = (add_noise(flat, 0.1, kind="random-valued", rng=seed) for seed in range(100))
    mean = np.mean([density_of_outliers(plane, ENDS) for plane in planes])
    assert mean == pytest.approx(0.1, rel=0.15)


def test_salt_and_pepper_counts_unless_it_is_known():
    noisy = mixed(GREY // 2 + 60, 0.1, 0.2)
    assert density_of_outliers(noisy, ENDS, only_grey=True) == pytest.approx(0.1, rel=0.2)
    assert density_of_outliers(noisy, ENDS) > 0.25


def test_known_salt_and_pepper_alone_leaves_hardly_any():
    noisy = add_noise(np.zeros((32, 32), np.uint8), 0.5, rng=0)
    assert density_of_outliers(noisy, ENDS, only_grey=True) < 0.001

"""The papers' worked examples and tables."""

import numpy as np
import pytest

from napari_impulse import add_noise, denoise, methods, metrics

ALL_NOISY = [[0, 255, 0], [0, 255, 255], [255, 0, 255]]
MIXED = [[78, 90, 0], [120, 0, 255], [97, 255, 73]]
MOSTLY_WHITE = [[255, 255, 255], [0, 0, 255], [255, 255, 255]]
MOSTLY_BLACK = [[0, 0, 0], [0, 255, 255], [255, 0, 0]]
BALANCED = [[0, 255, 0], [0, 0, 255], [255, 255, 255]]
PLAIN_MDBUTMF = methods.MDBUTMF(recursive=False)
PLAIN_MDBUT = methods.MDBUT(recursive=False)


def mean_psnr(clean, method, amount, seeds=8):
    results = (denoise(add_noise(clean, amount, rng=seed), method) for seed in range(seeds))
    return np.mean([metrics.psnr(clean, result) for result in results])


@pytest.mark.parametrize(
    ("method", "window", "centre"),
    [
        (PLAIN_MDBUTMF, ALL_NOISY, 142),  # the paper prints 170, which is not the mean
        (PLAIN_MDBUTMF, MIXED, 90),
        (PLAIN_MDBUTMF, [[43, 67, 70], [55, 90, 79], [85, 81, 66]], 90),
        (PLAIN_MDBUTMF, MOSTLY_WHITE, 198),
        (PLAIN_MDBUTMF, MOSTLY_BLACK, 85),
        ("idbatmf", MOSTLY_WHITE, 255),
        ("idbatmf", MOSTLY_BLACK, 0),
        ("idbatmf", BALANCED, 142),
        ("idbatmf", [[255, 170, 210], [176, 0, 220], [188, 198, 80]], 188),
        ("idbatmf", [[68, 40, 88], [0, 48, 52], [88, 58, 48]], 48),
        (PLAIN_MDBUT, ALL_NOISY, 142),
        (PLAIN_MDBUT, MIXED, 90),
        (PLAIN_MDBUT, [[10, 10, 10], [10, 0, 10], [10, 200, 10]], 10),  # only 0 and 255 drop out
        (PLAIN_MDBUT, [[0, 255, 0], [0, 12, 255], [40, 0, 50]], 40),  # the centre counts
        (PLAIN_MDBUT, [[90, 95, 90], [45, 65, 21], [32, 90, 101]], 65),
    ],
)
def test_worked_examples(method, window, centre):
    assert denoise(np.array(window, np.uint8), method)[1, 1] == centre


@pytest.mark.parametrize(
    ("tenths", "published"),
    list(enumerate([37.91, 34.78, 32.29, 30.32, 28.18, 26.43, 24.30, 21.70, 18.40], start=1)),
)
def test_mdbutmf_matches_table_1(load, tenths, published):
    psnr = mean_psnr(load("classic/lena_256.tif"), "mdbutmf", tenths / 10)
    assert psnr == pytest.approx(published, abs=0.5)


@pytest.mark.parametrize(
    ("method", "published"),
    [("dba", [36.4, 26.41, 22.64, 17.14]), ("mdba", [36.94, 26.52, 22.47, 17.56])],
)
def test_decision_based_filters_match_table_1(load, method, published):
    lena = load("classic/lena_256.tif")
    psnrs = [mean_psnr(lena, method, amount) for amount in (0.1, 0.5, 0.7, 0.9)]
    assert psnrs == pytest.approx(published, abs=0.7)


@pytest.mark.parametrize(
    ("image", "method", "amount", "least"),
    [
        ("lena_256.tif", "amf", 0.5, 25.7),
        ("lena_256.tif", "psmf", 0.5, 24.5),
        ("lena.png", "amf-nlm", 0.2, 40.5),
        ("lena.png", "amf-nlm", 0.5, 34.1),
        ("lena.png", "amf-nlm", 0.8, 29.0),
        ("lena.png", "two-phase", 0.7, 28.8),
    ],
)
def test_quality_does_not_regress(load, image, method, amount, least):
    """A regression guard: these floors lie just below our own results, and come from no paper."""
    assert mean_psnr(load(f"classic/{image}"), method, amount, seeds=2) >= least


def test_mdbut_keeps_shadows(load):
    """A regression guard. With all values up to 15 dropped from the window, the coat has 24 dB."""
    assert mean_psnr(load("classic/cameraman.png"), "mdbut", 0.1) >= 33.5


def test_idbatmf_keeps_a_black_background(load):
    """A regression guard, at less noise than the paper's; docs/papers.md has its densities."""
    clean = load("real/mri_black_background.tif")[13]
    noisy = add_noise(clean, 0.3, rng=0)
    improved, plain = (
        metrics.ief(clean, noisy, denoise(noisy, method)) for method in ("idbatmf", PLAIN_MDBUTMF)
    )
    assert improved >= 3 * plain

"""Every windowed filter equals a plain implementation, or SciPy's, on generated cases."""

import numpy as np
import pytest
import reference
from filter_cases import RANGES, check, noisy_image
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import ndimage, optimize
from skimage.restoration import denoise_nl_means

from napari_impulse import denoise, methods
from napari_impulse._core.method import Context

BOTH = (False, True)
EXACT = [
    *((methods.MDBUTMF(recursive=r), reference.mdbutmf) for r in BOTH),
    *((methods.IDBATMF(6, r, c), reference.idbatmf) for r in BOTH for c in BOTH),
    (methods.IDBATMF(threshold=4), reference.idbatmf),
    *((methods.MDBUT(recursive=r), reference.mdbut) for r in BOTH),
    (methods.MDBUT(low=100, high=140.5), reference.mdbut),
    *((methods.DBUTMF(recursive=r), reference.dbutmf) for r in BOTH),
    (methods.DBA(), reference.dba),
    (methods.MDBA(), reference.mdba),
    (methods.SwitchingMean(), reference.switching_mean),
    (methods.SwitchingMedian(), reference.switching_median),
    (methods.AlphaTrimmed(), reference.alpha_trimmed),
    (methods.AlphaTrimmed(size=5, trim=7), reference.alpha_trimmed),
    (methods.AMF(), reference.amf),
    (methods.PSMF(), reference.psmf),
]
WITH_GAPS = EXACT[:12] + EXACT[14:16]
each_exact = pytest.mark.parametrize(("method", "plain"), EXACT, ids=[repr(m) for m, _ in EXACT])
each_dtype = pytest.mark.parametrize("dtype", RANGES)
seeded = settings(derandomize=True, deadline=None, max_examples=12, database=None)
cases = st.tuples(
    st.tuples(st.integers(1, 12), st.integers(1, 17)),
    st.integers(0, 10).map(lambda tenths: tenths / 10),
    st.integers(0, 1000),
)


@each_dtype
@each_exact
@seeded
@given(case=cases)
@example(case=((1, 1), 1.0, 0))
@example(case=((1, 9), 0.5, 1))
@example(case=((9, 1), 0.5, 2))
@example(case=((7, 7), 1.0, 3))
def test_equals_the_plain_implementation(method, plain, dtype, case):
    check(method, plain, noisy_image(dtype, *case))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("method", [m for m, _ in EXACT], ids=repr)
def test_bands_and_threads_leave_no_trace(method, workers, monkeypatch):
    image = noisy_image("uint8", (150, 40), 0.7, 0)
    whole = denoise(image, method, workers=1)
    map_rows = Context.map_rows
    monkeypatch.setattr(
        "napari_impulse._core.method.Context.map_rows",
        lambda context, function, shape, pixels=0: map_rows(context, function, shape, 7 * 40),
    )
    monkeypatch.setattr("napari_impulse._algorithms.windows.wavefront._TILE_ROWS", 7)
    np.testing.assert_array_equal(denoise(image, method, workers=workers), whole)


@pytest.mark.parametrize(("method", "plain"), WITH_GAPS, ids=[repr(m) for m, _ in WITH_GAPS])
def test_trimmed_filters_leave_gaps_out_of_the_window(method, plain):
    image = noisy_image("float32", (14, 15), 0.8, 5)
    image.flat[::7], image.flat[3::29], image.flat[5::31] = np.nan, np.inf, -np.inf
    check(method, plain, image)


@each_dtype
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"refine": False},
        {"as_printed": True},
        {"w_min": 5, "w_d": 5, "w_max": 7, "p": 0.6, "w1": 5, "w2": 1, "tw": 0.03, "h": 30},
    ],
    ids=str,
)
@seeded
@given(case=cases)
@example(case=((1, 1), 1.0, 0))
@example(case=((12, 12), 1.0, 1))
def test_amf_nlm(options, dtype, case):
    image = noisy_image(dtype, *case)
    exact = reference.amf_nlm(image, *RANGES[dtype], **options)
    result = denoise(image, methods.AdaptiveMedianNLM(**options), value_range=RANGES[dtype])
    if dtype == "float32":
        np.testing.assert_allclose(result, exact, rtol=1e-7)
    else:
        undecided = (abs(exact % 1 - 0.5) < 1e-9) & options.get("refine", True)
        np.testing.assert_array_equal(result[~undecided], np.floor(exact + 0.5)[~undecided])
        assert abs(result - exact).max() < 0.5 + 1e-9


@each_dtype
@pytest.mark.parametrize("size", [1, 3, 5, 11])
@pytest.mark.parametrize("shape", [(1, 1), (6, 1), (9, 601)])
def test_median_and_mean_equal_scipys(dtype, size, shape):
    image = noisy_image(dtype, shape, 0.3, size)
    median = ndimage.median_filter(image, size, mode="nearest")
    np.testing.assert_array_equal(denoise(image, methods.Median(size)), median)
    mean = ndimage.uniform_filter(image.astype(float), size, mode="nearest")
    mean = mean if dtype == "float32" else np.rint(mean)
    np.testing.assert_allclose(denoise(image, methods.Mean(size)), mean, atol=1e-7, rtol=0)


def test_nlm_equals_scikit_images_across_bands():
    image = ndimage.gaussian_filter(noisy_image("float32", (450, 310), 0.1, 0).astype(float), 1)
    expected = denoise_nl_means(image, patch_size=3, patch_distance=2, h=0.1)
    np.testing.assert_allclose(denoise(image, methods.NLM(3, 2, 25.5)), expected, atol=1e-4)


def test_two_phase_reaches_the_minimum_that_scipy_finds():
    rng = np.random.default_rng(0)
    noisy = np.add.outer(np.arange(10.0), np.arange(10.0)) * 5 + rng.uniform(40, 80, (10, 10))
    noisy[rng.random(noisy.shape) < 0.3] = 0
    noisy[rng.random(noisy.shape) < 0.3] = 255
    holes = np.isin(noisy, (0, 255)) & (reference.amf(noisy, 0, 255, 39) != noisy)

    def energy(values):
        u = noisy.copy()
        u[holes] = values
        edges = sum((abs(np.diff(u, axis=axis)) ** 1.3).sum() for axis in (0, 1))
        return abs(u - noisy).sum() + 5 * edges

    best = optimize.minimize(energy, np.full(holes.sum(), 100.0), method="L-BFGS-B")
    result = denoise(noisy, "two-phase")
    np.testing.assert_array_equal(result[~holes], noisy[~holes])
    assert energy(result[holes]) <= best.fun * 1.0001

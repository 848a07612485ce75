import tracemalloc

import dask.array as da
import numpy as np
import pytest
from skimage import data

from napari_impulse import repair

either = pytest.mark.parametrize("method", ["spline", "kriging"])


def scattered(shape, share):
    return np.random.default_rng(1).random(shape) < share


def ramp(rows, columns):
    return 100 + np.add.outer(0.3 * np.arange(rows), 0.2 * np.arange(columns))


@either
@pytest.mark.parametrize("dtype", ["u1", ">u2", "i2", "u4", "i8", "f2", "f4", "f8"])
def test_only_the_mask_changes_and_what_lies_under_it_does_not_matter(method, dtype):
    clean = data.camera()[100:140, 200:250].astype(dtype)
    mask = scattered(clean.shape, 0.2)
    repaired = repair(np.where(mask, 0, clean).astype(dtype), mask, method)
    assert repaired.dtype == clean.dtype.newbyteorder("=")
    np.testing.assert_array_equal(repaired[~mask], clean[~mask])
    np.testing.assert_array_equal(repaired, repair(clean, mask, method))


@either
@pytest.mark.parametrize(("scale", "offset"), [(1, 1e9), (1e-20, 0), (1e300, 0), (1e-300, 0)])
def test_units_do_not_matter(method, scale, offset):
    clean = data.camera()[100:160, 200:260].astype(float)
    mask = scattered(clean.shape, 0.3)
    mask[20:40, 20:40] = True
    moved = (repair(clean * scale + offset, mask, method) - offset) / scale
    np.testing.assert_allclose(moved, repair(clean, mask, method), atol=0.1)


@either
def test_fills_the_gaps_in_the_mask_and_leaves_the_others(method):
    clean = ramp(30, 30)
    image, mask = clean.copy(), np.zeros(clean.shape, bool)
    image[10, 10:14] = np.nan, np.inf, np.nan, -np.inf
    mask[10, 10:12] = True
    repaired = repair(image, mask, method)
    np.testing.assert_allclose(repaired[mask], clean[mask], atol=0.05)
    np.testing.assert_array_equal(repaired[~mask], image[~mask])


@either
@pytest.mark.parametrize("width", [1, 7, 14, 60, 150])
def test_a_wide_hole_across_tiles_follows_a_slope_without_a_seam(method, width):
    clean = ramp(300, 300)  # cut into tiles at 150
    mask = np.zeros(clean.shape, bool)
    mask[100:200, 150 - width // 2 : 151 + width // 2] = True
    error = repair(clean, mask, method) - clean
    assert np.abs(error).max() < 1  # of an 8-bit scale
    assert max(np.abs(np.diff(error, axis=axis)).max() for axis in (0, 1)) < 0.25


@either
@pytest.mark.parametrize("shape", [(1, 2), (1, 700), (700, 1), (3, 3), (600, 600)])
def test_one_good_pixel_is_enough(method, shape):
    image, mask = np.zeros(shape, np.uint8), np.ones(shape, bool)
    image[0, 0], mask[0, 0] = 77, False
    np.testing.assert_array_equal(repair(image, mask, method), 77)


@either
def test_a_plane_or_a_colour_without_a_good_pixel_stays(method):
    image = data.astronaut()[:20, :20]
    mask = scattered(image.shape, 0.2)
    mask[..., 1] = True
    repaired = repair(image, mask, method)
    np.testing.assert_array_equal(repaired[..., 1], image[..., 1])
    np.testing.assert_array_equal(repaired[..., 0], repair(image[..., 0], mask[..., 0], method))
    np.testing.assert_array_equal(repair(image, np.ones(image.shape), method), image)


@either
def test_dead_columns_leave_no_stripe(load, method):
    sinogram = load("real/neutron_sinogram_dead_columns.tif")
    mask = np.zeros(sinogram.shape, bool)
    mask[:, [314, 346]] = True
    profile = repair(sinogram, mask, method).mean(axis=0)
    stripes = np.abs(np.diff(profile, 2))  # centred on the next column
    assert stripes[[313, 345]].max() < np.percentile(stripes, 90)


@either
def test_does_not_amplify_noise(method):
    noisy = np.random.default_rng(0).poisson(1000, (150, 150)).astype(np.uint16)
    mask = scattered(noisy.shape, 0.05)
    mask[:, 0] = mask[50:53] = True
    assert repair(noisy, mask, method)[mask].std() < 0.7 * noisy.std()


@either
def test_does_not_ring_beside_a_star(method):
    sky = ramp(60, 60).astype(np.uint16)
    sky[30:32, 30:32] = 60000
    mask = np.zeros(sky.shape, bool)
    mask[30, 33] = mask[29, 29] = mask[28, 31] = True
    assert repair(sky, mask, method)[mask].min() >= sky[25:35, 25:35].min()


@pytest.mark.parametrize("form", [np.asarray, lambda array: da.from_array(array, (1, 16, 16))])
def test_the_mask_of_one_plane_applies_to_all(form):
    stack = data.camera()[:120, :50].reshape(3, 40, 50)
    labels = 7 * scattered((40, 50), 0.2).astype(np.int32)
    repaired = repair(form(stack), labels)
    assert type(repaired) is type(form(stack))
    np.testing.assert_array_equal(repaired, [repair(plane, labels) for plane in stack])


def test_a_mask_without_the_colour_axis_applies_to_all_colours_but_not_alpha():
    image = np.random.default_rng(0).integers(0, 256, (2, 20, 20, 4), np.uint8)
    mask = scattered((2, 20, 20), 0.2)
    repaired = repair(image, mask)
    np.testing.assert_array_equal(repaired, repair(image, np.stack([mask] * 4, axis=-1)))
    np.testing.assert_array_equal(repaired[..., 3], image[..., 3])


def test_threads_within_a_plane_change_nothing():
    image = data.camera() / 255
    mask = scattered(image.shape, 0.95)
    np.testing.assert_array_equal(*(repair(image, mask, workers=n) for n in (1, 3)))


def test_needs_a_small_multiple_of_the_plane():
    image = np.tile(data.camera().astype(np.uint16), (4, 4))
    mask = scattered(image.shape, 0.3)
    mask[500:600, 500:600] = True
    repair(image[:9, :9], mask[:9, :9])  # compiles
    tracemalloc.start()
    try:
        repair(image, mask, workers=1)
        assert tracemalloc.get_traced_memory()[1] < 5 * image.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("mask", "method", "error", "cause"),
    [
        (np.zeros((5, 4), bool), "spline", ValueError, r"\(5, 4\).*\(4, 5\)"),
        (np.full((4, 5), "x"), "spline", TypeError, "booleans or numbers"),
        (np.zeros((4, 5), bool), "median", ValueError, "'spline' or 'kriging'"),
    ],
)
def test_bad_input_is_refused(mask, method, error, cause):
    with pytest.raises(error, match=cause):
        repair(np.zeros((4, 5)), mask, method)


def test_the_map_of_one_row_serves_every_frame_of_one_row():
    frames = np.tile(np.arange(9.0), (12, 1, 1))
    dead = np.arange(9)[None] == 4
    np.testing.assert_allclose(repair(frames * ~dead, dead), frames, atol=0.05)

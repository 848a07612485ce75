"""True black and white, as `spline` tells them from salt and pepper."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import median_filter
from skimage import data

from napari_impulse import add_noise, denoise, repair
from napari_impulse._algorithms.detect.salt_and_pepper.bursts import find_bursts
from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import Surroundings
from napari_impulse._core.tiles import tiles_of
from napari_impulse.metrics import psnr


def clipped(image, gain, offset=0):
    return np.clip(gain * image + offset, 0, 255).round().astype(np.uint8)


def text(size, binary):
    page = Image.new("L", (256, 256), 255)
    pen = ImageDraw.Draw(page)
    pen.fontmode = "1" if binary else "L"
    words = "Pack my box with five dozen liquor jugs. " * 4
    for number, top in enumerate(range(4, 256 - size, size + 4)):
        pen.text((4, top), words[3 * number :], font=ImageFont.load_default(size), fill=0)
    return np.array(page)


def lined():
    image = clipped(data.camera()[:256, :256], 0.7, 40)
    image[40], image[:, 100] = 255, 0
    np.fill_diagonal(image, 255)
    return image


def draw(distribution, *arguments):
    return getattr(np.random.default_rng(0), distribution)(*arguments, size=(150, 150))


CLEAN = {
    "camera": data.camera,
    "astronaut": data.astronaut,
    "stars": lambda: data.hubble_deep_field()[:400, :400],
    "burnt out": lambda: clipped(data.camera(), 1.6, -50),
    "clipped texture": lambda: clipped(data.grass(), 4.0, -384),
    "scan": lambda: clipped(data.page(), 1.5, -40),
    "small print": lambda: text(14, binary=False),
    "binary print": lambda: text(14, binary=True),
    "thin lines": lined,
    "checkerboard": lambda: (np.indices((32, 32)).sum(axis=0) % 2 * 255).astype(np.uint8),
    "float": lambda: data.coins() - 7.5,
    "signed": lambda: draw("normal", 0, 30).astype(np.int16),
    "uniform": lambda: draw("integers", 0, 256).astype(np.uint8),
    "sparse counts": lambda: draw("poisson", 0.3).astype(np.uint16),
    "float counts": lambda: draw("poisson", 3).astype(np.float32),
    "rectified": lambda: np.maximum(draw("normal"), 0),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_image_comes_back_unchanged(name):
    clean = CLEAN[name]()
    np.testing.assert_array_equal(denoise(clean, "spline"), clean)


@pytest.mark.parametrize(
    "name",
    ["plant_12bit_saturated", "mri_black_background", "clean_zstack_dna", "clean_timelapse_golgi"],
)
def test_clean_instrument_data_come_back_unchanged(load, name):
    clean = load(f"real/{name}.tif")
    np.testing.assert_array_equal(denoise(clean, "spline"), clean)


def test_sparse_ion_counts_are_not_pepper(load):
    counts = load("real/imc_hot_pixels.ome.tiff")[:2]
    np.testing.assert_array_equal(denoise(counts, "spline"), counts)


def test_a_black_background(load):
    """A regression guard: the floor lies below our own result, and comes from no paper or peer."""
    clean = load("real/mri_black_background.tif")[13]
    assert psnr(clean, denoise(add_noise(clean, 0.6, rng=0), "spline")) >= 26


def test_a_burnt_out_sky_beside_a_black_coat():
    """A regression guard: the floor lies below our own result, and comes from no paper or peer."""
    clean = CLEAN["burnt out"]()
    assert psnr(clean, denoise(add_noise(clean, 0.6, rng=0), "spline")) >= 23


@pytest.mark.parametrize("salt", [0, 0.5, 1])
@pytest.mark.parametrize("gain", [1.0, 1.2])
def test_clipped_highlights_come_close_to_the_true_mask(gain, salt):
    clean = clipped(data.camera(), gain)
    noisy, hit = add_noise(clean, 0.6, salt_vs_pepper=salt, rng=0, return_mask=True)
    assert psnr(clean, denoise(noisy, "spline")) > psnr(clean, repair(noisy, hit)) - 0.7


@pytest.mark.parametrize("salt", [0, 0.5, 1])
@pytest.mark.parametrize("amount", [0.001, 0.03, 0.5, 0.95])
def test_costs_nothing_where_nothing_is_black_or_white(amount, salt):
    clean = clipped(data.camera()[:256, 128:384], 0.8, 25)
    noisy, hit = add_noise(clean, amount, salt_vs_pepper=salt, rng=0, return_mask=True)
    np.testing.assert_array_equal(denoise(noisy, "spline"), repair(noisy, hit))


@pytest.mark.parametrize("place", [(0, 0), (0, 7), (5, 5)])
@pytest.mark.parametrize("end", [0, 255])
def test_a_single_impulse_goes(place, end):
    noisy = np.full((12, 12), 90, np.uint8)
    noisy[place] = end
    np.testing.assert_array_equal(denoise(noisy, "spline"), 90)


@pytest.mark.parametrize("end", [0, 255])
def test_a_blank_page_comes_out_blank(end):
    noisy = add_noise(np.full((64, 64), end, np.uint8), 0.4, rng=0)
    np.testing.assert_array_equal(denoise(noisy, "spline"), end)


def test_thin_saturated_lines_stay():
    clean = lined()
    noisy, hit = add_noise(clean, 0.2, rng=0, return_mask=True)
    spared = np.isin(clean, (0, 255)) & ~hit
    assert np.mean(denoise(noisy, "spline")[spared] == clean[spared]) > 0.9


@pytest.mark.parametrize("size", [14, 30])
@pytest.mark.parametrize("binary", [False, True])
def test_text_comes_out_better_than_by_a_median(size, binary):
    clean = text(size, binary)
    noisy = add_noise(clean, 0.1, rng=0)
    restored = denoise(noisy, "spline")
    assert psnr(clean, restored) > max(psnr(clean, noisy), psnr(clean, median_filter(noisy, 3))) + 2
    assert np.isin(restored, (0, 255)).all() == binary


def test_a_burst_of_noise_in_part_of_the_plane():
    clean = clipped(data.camera(), 0.8, 25)
    noisy = clean.copy()
    noisy[100:200] = add_noise(clean[100:200], 0.4, rng=0)
    left = np.isin(denoise(noisy, "spline"), (0, 255)).sum()
    assert left < 0.01 * np.isin(noisy, (0, 255)).sum()


def test_values_beyond_a_given_range_count_as_its_ends():
    clean = np.full((40, 40), 120, np.uint8)
    noisy = add_noise(clean, 0.2, rng=0)
    np.testing.assert_array_equal(denoise(noisy, "spline", value_range=(10, 240)), clean)


@pytest.mark.parametrize("edge", [False, True])
def test_good_pixels_beyond_a_given_range_stay(edge):
    rng = np.random.default_rng(0)
    page = rng.integers(243, 253, (96, 96), np.uint8)
    page[30:60, 20:70] = rng.integers(2, 9, (30, 50))
    page[29, 20:70] = 120 if edge else 250
    noisy, hit = add_noise(page, 0.05, rng=0, return_mask=True)
    restored = denoise(noisy, "spline", value_range=(10, 240))
    assert np.mean(restored[~hit] != page[~hit]) < 0.01
    assert np.mean(np.abs(restored - page.astype(int)) > 20) < 0.005


@pytest.mark.parametrize(("salt", "rim"), [(0, None), (1, None), (0.5, None), (1, 0), (0.5, 0)])
@pytest.mark.parametrize(("amount", "width"), [(0.1, 2), (0.4, 20)])
def test_noise_inside_a_clean_rim(amount, width, salt, rim):
    clean = data.camera()[100:260, 150:310].clip(5, 250)
    inside = np.s_[width:-width, width:-width]
    noisy = clean.copy() if rim is None else np.full_like(clean, rim)
    noisy[inside], hit = add_noise(
        clean[inside], amount, salt_vs_pepper=salt, rng=0, return_mask=True
    )
    assert denoise(noisy, "spline", return_mask=True)[1][inside][hit].mean() > 0.97


def test_dense_pepper_on_a_flat_picture_is_no_sparse_counts():
    noisy = add_noise(np.full((64, 64), 90, np.uint8), 0.7, salt_vs_pepper=0, rng=0)
    np.testing.assert_array_equal(denoise(noisy, "spline"), 90)


def test_a_burst_needs_some_grey_and_a_plane_with_little_noise():
    pattern = 255 * draw("integers", 0, 2).astype(np.uint8)
    (tile,), rates = tiles_of(pattern.shape, 256, 0), np.full(2, 0.01)
    assert not find_bursts(Surroundings(pattern, (0, 255), tile), rates).any()
    pattern = np.where(np.random.default_rng(1).random(pattern.shape) < 0.3, 128, pattern)
    assert find_bursts(Surroundings(pattern, (0, 255), tile), rates).mean() > 0.9
    assert not find_bursts(Surroundings(pattern, (0, 255), tile), np.full(2, 0.2)).any()

import numpy as np
import pytest
from scipy.ndimage import median_filter
from skimage import data

from napari_impulse import add_noise, denoise
from napari_impulse.metrics import psnr

KEY = "random-valued"


def hit(image, amount):
    return add_noise(image, amount, kind=KEY, rng=0)


@pytest.mark.parametrize(("amount", "floor"), [(0.2, 37), (0.4, 32.5), (0.6, 28)])
def test_keeps_its_quality_on_lena(load, amount, floor):
    """A regression guard: the floor is our own earlier result."""
    lena = load("classic/lena.png")
    assert psnr(lena, denoise(hit(lena, amount), KEY)) >= floor


@pytest.mark.parametrize("name", ["camera", "brick", "coins", "text"])
@pytest.mark.parametrize("amount", [0.05, 0.4])
def test_beats_both_medians(name, amount):
    clean = getattr(data, name)()[20:170, 150:300]
    noisy = hit(clean, amount)
    median = max(psnr(clean, median_filter(noisy, size)) for size in (3, 5))
    assert psnr(clean, denoise(noisy, KEY)) > median + 2


def test_colours_help_each_other():
    clean = data.astronaut()[50:178, 150:278]
    noisy = hit(clean, 0.2)
    apart = denoise(noisy, KEY, rgb=False, axes=(0, 1))
    assert psnr(clean, denoise(noisy, KEY)) > psnr(clean, apart) + 0.5


@pytest.mark.parametrize("name", ["camera", "grass", "page", "hubble_deep_field"])
def test_a_clean_picture_hardly_changes(name):
    clean = getattr(data, name)()[:160, 150:310]
    assert denoise(clean, KEY, return_mask=True)[1].mean() < 0.002


def test_nearly_all_good_pixels_stay():
    noisy, struck = add_noise(data.camera()[:200, :200], 0.2, kind=KEY, rng=0, return_mask=True)
    assert denoise(noisy, KEY, return_mask=True)[1][~struck].mean() < 0.01


@pytest.mark.parametrize(
    ("scale", "offset", "dtype"), [(4, 32768, "u2"), (1, 1e9, "f8"), (1e-20, 0, "f4")]
)
def test_scale_and_offset_do_not_matter(scale, offset, dtype):
    noisy = hit(data.camera()[100:180, 200:280], 0.3)
    result = denoise((noisy * float(scale) + offset).astype(dtype), KEY)
    assert (
        np.mean(np.abs((result.astype(float) - offset) / scale - denoise(noisy, KEY)) > 1) < 0.002
    )


def test_values_outside_the_range_are_no_impulses():
    image = add_noise(np.full((40, 40), 50, np.uint8), 0.2, kind=KEY, value_range=(0, 100), rng=0)
    image[20, 20] = 200
    assert denoise(image, KEY, value_range=(0, 100))[20, 20] == 200
    assert np.array_equal(denoise(image, KEY, value_range=(210, 255)), image)


def test_a_plane_too_thin_to_measure_the_density_in_is_still_cleaned():
    clean = data.camera()[120:126, 150:342]
    assert psnr(clean, denoise(hit(clean, 0.2), KEY)) > psnr(clean, hit(clean, 0.2)) + 10
    noisy = np.full((4, 60), 100, np.uint8)
    noisy[1, 10], noisy[2, 40] = 230, 10
    np.testing.assert_array_equal(denoise(noisy, KEY), 100)

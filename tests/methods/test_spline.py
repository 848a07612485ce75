import numpy as np
import pytest
from skimage import data
from skimage.restoration import inpaint_biharmonic

from napari_impulse import add_noise, denoise
from napari_impulse._engine.job import Job
from napari_impulse.methods import Spline
from napari_impulse.metrics import psnr


@pytest.mark.parametrize(
    ("amount", "floor"), [(0.2, 41.5), (0.5, 35.9), (0.7, 32.6), (0.8, 30.6), (0.9, 27.6)]
)
def test_keeps_its_quality_on_lena(load, amount, floor):
    """A regression guard: the floor is our own earlier result."""
    lena = load("classic/lena.png")
    noisy, hit = add_noise(lena, amount, rng=0, return_mask=True)
    restored = denoise(noisy, "spline")
    assert psnr(lena, restored) >= floor
    np.testing.assert_array_equal(restored[~hit], lena[~hit])


@pytest.mark.parametrize(("name", "floor"), [("lena_color.tif", 35.7), ("baboon_color.tif", 26.6)])
def test_colours_lend_each_other_detail(load, name, floor):
    """A regression guard: the floor is our own earlier result."""
    clean = load(f"classic/{name}")
    assert psnr(clean, denoise(add_noise(clean, 0.5, rng=0), "spline")) >= floor


def test_unrelated_colours_do_no_harm():
    clean = np.stack([f()[100:300, 100:300] for f in (data.camera, data.brick, data.moon)], -1)
    noisy = add_noise(clean, 0.5, rng=0)
    apart = denoise(noisy, "spline", rgb=False, axes=(0, 1))
    assert psnr(clean, denoise(noisy, "spline")) > psnr(clean, apart) - 0.2


def test_is_as_good_as_biharmonic_inpainting():
    clean = data.camera()[80:240, 150:310]
    noisy, hit = add_noise(clean, 0.5, rng=0, return_mask=True)
    peer = 255 * inpaint_biharmonic(noisy, hit)
    assert psnr(clean, denoise(noisy, "spline")) > psnr(clean, peer, data_range=255) - 0.25


def test_shows_the_picture_at_99_percent():
    """A regression guard: the floor lies below our own result, and comes from no paper or peer."""
    clean = data.camera()
    noisy = add_noise(clean, 0.99, rng=0)
    assert np.corrcoef(clean.ravel(), denoise(noisy, "spline").ravel())[0, 1] > 0.9


def test_tells_what_it_found():
    assert Job(Spline(), None).describe(31, 100) == "31% salt and pepper, filled by spline"


@pytest.mark.parametrize("count", [3, 10])
@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_small_planes_come_out_of_a_stack_as_they_do_alone(dtype, count):
    crop = data.camera()[100:148, 200:256]
    framed = crop.copy()
    framed[6:-6, 6:-6] = add_noise(crop[6:-6, 6:-6], 0.4, salt_vs_pepper=0, rng=0)
    planes = [
        *(add_noise(crop, amount, rng=0) for amount in (0.3, 0.01, 0.98, 0.5, 0)),
        add_noise(255 * (crop > 100).astype(np.uint8), 0.1, rng=0),
        np.random.default_rng(0).poisson(1, crop.shape),
        np.zeros_like(crop),
        np.full_like(crop, 255),
        framed,
    ]
    stack = np.array(planes[:count], dtype)
    alone = [denoise(plane, "spline", value_range=(0, 255)) for plane in stack]
    np.testing.assert_array_equal(denoise(stack, "spline"), alone)

import io

import dask.array as da
import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

from napari_impulse import add_noise, denoise, diagnose
from napari_impulse._engine.job import Source
from napari_impulse.methods import Auto, HotPixels, RandomValued, Spline
from napari_impulse.metrics import psnr

CAMERA = data.camera()
GREY = CAMERA[80:272, 150:342]
COLOUR = data.astronaut()[30:190, 150:310]


def chosen(image, **options):
    return Auto().adapt(Source(image, **options))


def to_8_bit(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def as_jpeg(image, quality=90, **options):
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", quality=quality, **options)
    return np.array(Image.open(file))


def gain_over_medians(clean, noisy):
    medians = (ndimage.median_filter(noisy, size, axes=(0, 1)) for size in (3, 5))
    return psnr(clean, denoise(noisy)) - max(psnr(clean, median) for median in medians)


def lookalikes():
    """Pictures with no impulses, but with many extreme or lone pixels."""
    rng, shape = np.random.default_rng(0), GREY.shape
    for rate in (0.01, 0.1, 1, 3, 6):
        counts = rng.poisson(rate, shape)
        yield f"{rate} counts", counts.astype(np.uint16)
        yield f"{rate} counts, normalised", counts / counts.max()
        yield f"{rate} counts, amplified", to_8_bit(rng.normal(40 * counts, 8 * np.sqrt(counts)))
    for mean, sigma in [(128, 1), (128, 50), (128, 200), (0, 20), (50, 20), (240, 80)]:
        yield f"clipped noise {mean} {sigma}", to_8_bit(rng.normal(mean, sigma, shape))
    yield "uniform noise", rng.random(shape)
    yield "speckle", to_8_bit(GREY * rng.exponential(1, shape))
    yield "noisy JPEG", as_jpeg(to_8_bit(rng.normal(COLOUR, 25)))
    for share in (0.01, 0.5):
        yield f"mask {share}", to_8_bit(255 * (rng.random(shape) < share))
        yield f"particles {share}", (rng.random(shape) < share) * rng.normal(150, 20, shape)
    for steps in (1, 2, 7):
        yield f"posterised {steps}", np.rint(GREY / 255 * steps) / steps
        yield f"dithered {steps}", np.floor(GREY / 255 * steps + rng.random(shape)) / steps
    yield "error diffusion", np.array(Image.fromarray(GREY).convert("1").convert("L"))
    yield "web palette", np.array(Image.fromarray(COLOUR).convert("P").convert("RGB"))
    yield "labels", ndimage.label(ndimage.gaussian_filter(rng.random(shape), 2) > 0.52)[0]
    yield "markers", ndimage.label(rng.random(shape) < 0.01)[0]
    for pitch in (4, 10):
        on_grid = (np.indices(shape) % pitch == 0).all(axis=0)
        yield f"grid {pitch}", to_8_bit(np.where(on_grid, 255, GREY // 2))
    yield "dead columns", GREY * (np.arange(shape[1]) % 37 > 0).astype(np.uint8)
    for blur in (0.4, 1):
        stars = (rng.random(shape) < 0.005) * rng.pareto(1, shape) * 600
        yield f"stars {blur}", to_8_bit(rng.normal(ndimage.gaussian_filter(stars, blur) + 20, 3))
    page = Image.new("L", shape, 200)
    pen = ImageDraw.Draw(page)
    pen.fontmode = "1"
    for top in range(0, shape[0], 12):
        pen.text((0, top), "".join(rng.choice(list("abcdefghij.,:; "), 50)), fill=0)
    yield "print", np.array(page)
    for name in ("grass", "gravel", "page", "hubble_deep_field", "shepp_logan_phantom", "rocket"):
        yield name, getattr(data, name)()


@pytest.mark.parametrize("image", [pytest.param(image, id=name) for name, image in lookalikes()])
def test_lookalikes_get_the_cautious_method(image):
    assert chosen(image) == HotPixels()


def test_so_does_every_real_image(images, load):
    paths = [path for folder in images.iterdir() for path in folder.rglob("*.*")]
    assert len(paths) > 30
    assert [path.name for path in paths if chosen(load(path)) != HotPixels()] == []


@pytest.mark.parametrize("amount", [0.001, 0.02, 0.5, 0.99])
@pytest.mark.parametrize("salt", [0, 0.5, 1])
def test_salt_and_pepper_of_any_density_and_balance(amount, salt):
    assert chosen(add_noise(CAMERA, amount, salt_vs_pepper=salt, rng=0)) == Spline()


@pytest.mark.parametrize(
    "clean",
    [
        pytest.param(to_8_bit(1.6 * CAMERA - 50), id="true black and white"),
        pytest.param(np.full((32, 32), 100, np.uint8), id="flat"),
        pytest.param(to_8_bit(255 * data.horse()), id="two tones"),
        pytest.param(GREY.astype(np.uint16) + 3000, id="12 bits"),
        pytest.param(GREY.astype(np.int16) - 500, id="signed"),
        pytest.param(GREY * 1e-20 - 1e-19, id="tiny"),
        pytest.param(GREY * 7e305, id="huge"),
        pytest.param(np.where(GREY % 50 == 0, np.nan, GREY), id="gaps"),
        pytest.param(COLOUR, id="colour"),
    ],
)
def test_salt_and_pepper_on_any_picture(clean):
    assert chosen(add_noise(clean, 0.2, rng=0)) == Spline()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("amount", [0.01, 0.05, 0.2])
def test_salt_and_pepper_on_sharp_saturated_pictures(load, amount, seed):
    plant = load("real/plant_12bit_saturated.tif")
    for clean in (plant, data.checkerboard(), to_8_bit(255 * data.horse())):
        assert chosen(add_noise(clean, amount, rng=seed)) == Spline()


def test_salt_and_pepper_inside_the_value_range():
    clean = GREY.astype(np.int16) // 2 - 60
    noisy = add_noise(clean, 0.2, value_range=(-100, 100), rng=0)
    expected = denoise(noisy, Spline())
    assert np.array_equal(denoise(noisy, value_range=(-2000, 2000)), expected)


def test_salt_and_pepper_in_one_part():
    noisy = GREY.copy()
    noisy[:, :70] = add_noise(GREY[:, :70], 0.3, rng=0)
    assert gain_over_medians(GREY, noisy) > 8


@pytest.mark.parametrize("amount", [0.02, 0.2, 0.7])
@pytest.mark.parametrize("clean", [CAMERA, COLOUR], ids=["grey", "colour"])
def test_random_valued_noise(clean, amount):
    assert chosen(add_noise(clean, amount, kind="random-valued", rng=0)) == RandomValued()


@pytest.mark.parametrize("amount", [0.001, 0.01])
def test_hot_pixels_are_not_random_valued(amount):
    for clean in (CAMERA, CAMERA // 16):
        assert chosen(add_noise(clean, amount, kind="hot-pixels", rng=0)) == HotPixels()


@pytest.mark.parametrize("name", ["camera", "cell", "coins", "grass", "moon", "page"])
def test_grey_jpeg(name):
    clean = getattr(data, name)()[:192, 100:292]
    assert gain_over_medians(clean, as_jpeg(add_noise(clean, 0.2, rng=0))) >= 4


@pytest.mark.parametrize("subsampling", ["4:4:4", "4:2:2", "4:2:0"])
def test_colour_jpeg(subsampling):
    noisy = as_jpeg(add_noise(COLOUR, 0.2, rng=0), subsampling=subsampling)
    assert gain_over_medians(COLOUR, noisy) >= 4


def test_colour_jpeg_with_whole_pixels_hit():
    specks = add_noise(np.full(COLOUR.shape[:2], 1, np.uint8), 0.2, rng=0)[..., None]
    assert gain_over_medians(COLOUR, as_jpeg(np.where(specks == 1, COLOUR, specks))) >= 4


@pytest.mark.parametrize(("amount", "quality"), [(0.03, 90), (0.5, 90), (0.2, 75), (0.2, 100)])
def test_other_jpeg_settings(amount, quality):
    assert gain_over_medians(GREY, as_jpeg(add_noise(GREY, amount, rng=0), quality)) >= 4


@pytest.mark.parametrize("clean", [GREY, COLOUR], ids=["grey", "colour"])
def test_a_cropped_jpeg(clean):
    noisy = as_jpeg(add_noise(clean, 0.2, rng=0))[3:, 5:]
    grid = chosen(noisy).grid
    assert (grid.top, grid.left) == (8 - 3, 8 - 5)
    assert gain_over_medians(clean[3:, 5:], noisy) >= 4


def test_jpeg_blocks_without_an_impulse_stay():
    noisy, struck = add_noise(GREY, 0.02, rng=0, return_mask=True)
    changed = denoise(as_jpeg(noisy, 95), return_mask=True)[1]
    struck, changed = (mask.reshape(24, 8, 24, 8).any(axis=(1, 3)) for mask in (struck, changed))
    assert changed[struck].mean() > 0.9
    assert changed[~struck].mean() < 0.05


@pytest.mark.parametrize("clipped", [False, True])
@pytest.mark.parametrize("impulses_first", [False, True])
def test_with_gaussian_noise_only_the_impulses_go(impulses_first, clipped):
    clean = data.coins()[:192, :192]
    hit, struck = add_noise(clean, 0.2, rng=0, return_mask=True)
    grain = np.random.default_rng(1).normal(0, 12, clean.shape)
    noisy = hit + grain if impulses_first else np.where(struck, hit, clean + grain)
    result, changed = denoise(to_8_bit(noisy) if clipped else noisy, return_mask=True)
    assert changed[~struck].mean() < 0.01
    without_impulses = psnr(clean, clean + grain, data_range=255)
    assert psnr(clean, result, data_range=255) > without_impulses - 1


@pytest.mark.parametrize("offset", [0, 12, 118, 128])
def test_earlier_noise_that_passes_only_one_level(offset):
    clean = GREY / 2 + offset
    grainy = np.random.default_rng(1).normal(clean, 8)
    hit, struck = add_noise(GREY, 0.2, rng=0, return_mask=True)
    result = denoise(np.where(struck, hit, grainy))
    assert psnr(clean, result, data_range=255) > psnr(clean, grainy, data_range=255) - 1


def test_planes_that_differ_are_judged_apart():
    counts = np.random.default_rng(0).poisson(0.5, GREY.shape).astype(np.uint8)
    planes = [
        add_noise(GREY, 0.3, rng=0),
        counts,
        add_noise(GREY, 0.3, kind="random-valued", rng=0),
    ]
    methods = [Spline(), HotPixels(), RandomValued()]
    stack = da.from_array(np.stack(planes), (1, 64, 64))
    assert np.array_equal(denoise(stack).compute(), list(map(denoise, planes, methods)))
    assert "plane by plane" in diagnose(stack)


def test_blank_planes_have_no_say():
    assert chosen(np.stack([0 * GREY, add_noise(GREY, 0.3, rng=0)])) == Spline()
    assert chosen(np.full((20, 20), np.nan)) == HotPixels()


def test_a_clean_stack_is_not_scanned_for_its_range():
    shares = []
    stack = da.from_array(np.stack([GREY] * 9).astype(np.float32), (1, -1, -1))
    assert chosen(stack, progress=shares.append) == HotPixels()
    assert shares == []


def test_diagnose_words_the_finding():
    assert diagnose(GREY // 2 + 60) == "no impulse noise found"
    assert diagnose(add_noise(CAMERA, 0.3, rng=0)) == "30% salt and pepper, filled by spline"
    assert diagnose(add_noise(GREY, 0.3, kind="random-valued", rng=0)).endswith("valued impulses")
    assert diagnose(add_noise(GREY, 0.003, kind="hot-pixels", rng=0)).endswith("% hot pixels")
    assert "salt and pepper saved as JPEG" in diagnose(as_jpeg(add_noise(GREY, 0.2, rng=0)))

"""Raw colour mosaics are recognised, and filtered colour by colour."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

from napari_impulse import add_noise, denoise, diagnose, repair
from napari_impulse._engine.job import Job
from napari_impulse._engine.source import Source
from napari_impulse.methods import Median, Spline

GREY = data.camera()[:256, :256]
ROWS, COLUMNS = np.indices(GREY.shape)
COLOURS = np.tile([[1500, 3000], [3000, 1200]], (32, 32))


def bayer(colours):
    raw = colours[..., 1].copy()
    raw[::2, ::2], raw[1::2, 1::2] = colours[::2, ::2, 0], colours[1::2, 1::2, 2]
    return np.random.default_rng(0).poisson(raw).astype(np.uint16) + 512


def dithered(levels):
    thresholds = np.tile([[0.125, 0.625], [0.875, 0.375]], (128, 128))
    return np.floor(GREY / 255 * (levels - 1) + thresholds).astype(np.uint8) * (255 // (levels - 1))


def as_jpeg(image):
    file = io.BytesIO()
    Image.fromarray(image).save(file, "jpeg", quality=40)
    return np.asarray(Image.open(file))


ORDINARY = {
    "plain": GREY,
    "upscaled": GREY.repeat(2, 0).repeat(2, 1)[1:, 1:],
    "two-tone dither": dithered(2),
    "16-level dither": dithered(16),
    "jpeg": as_jpeg(GREY),
    "interlaced": np.where(ROWS % 2, 0.8 * np.roll(GREY, 5, axis=1), GREY),
    "odd columns": GREY + 20.0 * (COLUMNS % 2),
    "odd rows and columns": GREY + 20.0 * (COLUMNS % 2) + 8 * (ROWS % 2),
    "salt and pepper": add_noise(GREY, 0.5, rng=0),
    "sparse counts": np.random.default_rng(0).poisson(0.3, GREY.shape),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_image_is_no_mosaic(name):
    assert not Source(ORDINARY[name]).is_mosaic()


@pytest.mark.parametrize("gains", [(4000, 8000, 4800), (8000, 8000, 8000), (100, 200, 120)])
def test_a_photograph_behind_a_bayer_filter_is_one_in_every_phase(gains):
    raw = bayer((data.chelsea() / 255) ** 2.2 * gains)
    for crop in raw, raw[1:], raw[:, 1:], raw[1:, 1:], add_noise(raw, 0.2, rng=0):
        assert Source(crop).is_mosaic()


def test_so_is_a_small_subject_on_a_dark_ground():
    scene = np.zeros((256, 256, 3))
    scene[60:160, 60:160] = 1000, 2000, 800
    assert Source(bayer(scene + 1)).is_mosaic()


def test_repair_fills_from_the_same_colour():
    raw = np.random.default_rng(0).poisson(COLOURS).astype(np.uint16)
    holes = np.zeros(raw.shape, bool)
    holes[::7, ::9] = holes[:, 30] = True
    assert np.abs(repair(raw * ~holes, holes) - COLOURS)[holes].max() < 300
    assert np.abs(repair(raw * ~holes, holes, mosaic=False) - COLOURS)[holes].max() > 1000


def test_auto_says_so_and_restores_each_colour():
    raw = np.random.default_rng(0).poisson(COLOURS).astype(np.uint16)
    hot = np.zeros(raw.shape, bool)
    hot[5::13, 5::13] = True
    raw[hot] += 5000
    result, replaced = denoise(raw, return_mask=True)
    np.testing.assert_array_equal(replaced, hot)
    assert np.abs(result - COLOURS)[hot].max() < 300
    assert "raw colour mosaic" in diagnose(raw)
    assert "mosaic" not in diagnose(raw, mosaic=False)


@pytest.mark.parametrize("shape", [(63, 64), (1, 9)])
def test_a_classic_filter_splits_only_when_told(shape):
    raw = np.random.default_rng(0).poisson(COLOURS)[: shape[0], : shape[1]].astype(np.uint16)
    whole = ndimage.median_filter(raw, 3, mode="nearest")
    np.testing.assert_array_equal(denoise(raw, "median"), whole)
    same_colour = np.zeros((5, 5), bool)
    same_colour[::2, ::2] = True
    split = ndimage.median_filter(raw, footprint=same_colour, mode="nearest")
    result = denoise(raw, "median", mosaic=True)
    np.testing.assert_array_equal(result[2:-2, 2:-2], split[2:-2, 2:-2])
    np.testing.assert_array_equal(result[::2, 1::2], denoise(raw[::2, 1::2], "median"))


def test_a_header_counts_for_the_recommended_methods_unless_overruled():
    assert Job.plan(Spline(), Source(GREY, declared_mosaic=True)).mosaic
    assert not Job.plan(Median(), Source(GREY, declared_mosaic=True)).mosaic
    assert not Job.plan(Spline(), Source(GREY, declared_mosaic=True, mosaic=False)).mosaic


def test_bad_mosaic():
    with pytest.raises(ValueError, match="colour axis"):
        denoise(data.chelsea(), mosaic=True)
    with pytest.raises(TypeError, match="mosaic"):
        denoise(GREY, mosaic="RGGB")

"""What the survey makes of an image, before anything is filled."""

from unittest.mock import patch

import numpy as np
import pytest
from PIL import Image
from random_scenes import scene
from scipy import ndimage
from skimage import data
from survey_scenes import (
    GREY,
    chosen,
    in_part,
    kinds_sought,
    lookalikes,
    mixed,
    noisy,
    scattered,
    to_8_bit,
    with_grain,
)

from napari_impulse import add_noise, denoise, diagnose
from napari_impulse.methods._combined import Combined, OnlyHotPixels, OtherImpulses


@pytest.mark.parametrize("image", [pytest.param(image, id=name) for name, image in lookalikes()])
def test_lookalikes_are_searched_for_hot_pixels_only(image):
    assert kinds_sought(image) == {"hot"}


@pytest.mark.parametrize(
    "image",
    [
        np.random.default_rng(0).poisson(GREY / 40),
        scattered(GREY.shape, 0.1) * np.random.default_rng(0).normal(150, 20, GREY.shape),
    ],
    ids=["counts", "sparse particles"],
)
def test_black_that_is_plainly_no_pepper_raises_no_doubt(image):
    assert chosen(image) == OnlyHotPixels(doubt="")


@pytest.mark.parametrize(
    "step",
    [
        "_algorithms.detect.survey.sampling.median_where",
        "_algorithms.detect.survey.exact_levels._quantisation_step",
        "_algorithms.detect.survey.outliers._median",
        "_algorithms.detect.survey.full_search.find_salt_and_pepper",
        "methods._choice.suspect_tiles",
    ],
)
def test_a_smooth_clean_picture_is_spared_the_costly_steps(step):
    image = ndimage.gaussian_filter(GREY / 255, 2)
    with patch(f"napari_impulse.{step}", side_effect=AssertionError):
        assert kinds_sought(image) == {"hot"}


def test_real_images_are_searched_for_hot_pixels_only(images, load):
    folders = [images / name for name in ("classic", "set12", "real")]
    paths = [path for folder in folders for path in folder.rglob("*.*")]
    assert len(paths) > 30
    assert [path.name for path in paths if kinds_sought(load(path)) != {"hot"}] == []


def test_so_is_a_real_scanned_page(images):
    with Image.open(images / "field/scanned_page.tif") as page:
        assert kinds_sought(np.array(page.convert("L"))) == {"hot"}


@pytest.mark.parametrize(
    ("image", "kinds"), [pytest.param(*case, id=name) for name, *case in noisy()]
)
def test_each_kind_of_impulse_is_found(image, kinds):
    assert kinds_sought(image) == kinds


#: Scenes of `scripts/survey_sweep.py`, each by the one rule without which it is misjudged.
NEAR_MISSES = {
    "a few zeros prove nothing": ("clean counts", 62),
    "sparse counts are no flat picture": ("clean counts", 2),
    "nearly all black is judged by the rest": ("hot pixels", 78),
    "clipped grain and ink differ in their rates": ("clean print", 19),
    "one peak needs a picture under it": ("clean, amplified counts", 74),
    "scattered levels need as much grain in the picture": ("clean particles", 32),
    "a peak must be well away from the picture": ("clean, amplified counts", 85),
    "the picture is measured without the near peak": ("clean, amplified counts", 83),
    "the picture is measured without the far peak": ("salt and pepper, then grain", 13),
    "two peaks need not be common": ("salt and pepper, then grain", 55),
    "clumped tiles are not the usual ones": ("salt and pepper, then grain", 22),
    "JPEG's grid stands in for grain": ("salt and pepper, then JPEG", 59),
    "dark objects are no near misses": ("salt or pepper", 18),
    "one dark tile does not outweigh the others": ("rare salt or pepper", 75),
    "a buried level beats both its neighbours": ("salt or pepper", 25),
    "a buried level falls at random": ("salt or pepper", 45),
    "a hidden end with 1% of the pixels is searched": ("salt and pepper in a part", 60),
    "so is one with a quarter as many as the other": ("salt and pepper", 149),
    "a few particles show no picture": ("clean particles", 45),
    "a few grey levels have valleys anyway": ("clean, amplified counts", 78),
    "the grain is measured without the impulses": ("salt and pepper, then grain", 1),
    "a peak must rise above its valley": ("clean counts", 31),
    "a peak's pixels fall at random": ("clean print", 33),
    "the full search sees all of a small picture": ("salt and pepper in a part", 72),
    "hidden pixels have no say in the median": ("random values, salt and pepper", 45),
    "the top bin is left out": ("random values", 85),
}


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_scenes_that_one_rule_decides(name):
    image, kinds = scene(*NEAR_MISSES[name])
    assert kinds_sought(image) - {"hot", "part"} == kinds


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("amount", [0.01, 0.05, 0.2])
def test_salt_and_pepper_on_a_sharp_saturated_picture(load, amount, seed):
    plant = load("real/plant_12bit_saturated.tif")
    assert kinds_sought(add_noise(plant, amount, rng=seed)) - {"hot"} == {"pepper", "salt"}


def test_blank_planes_have_no_say():
    name, image, kinds = next(noisy())
    assert kinds_sought(np.stack([0 * image, image])) == kinds, name
    assert kinds_sought(np.full((20, 20), np.nan)) == {"hot"}


@pytest.mark.parametrize("shape", [(1, 2), (1, 90), (90, 1), (2, 2), (6, 6), (9, 40)])
@pytest.mark.parametrize("mosaic", [False, True])
def test_tiny_and_thin_planes_are_surveyed_without_a_warning(shape, mosaic):
    rng = np.random.default_rng(0)
    grey = add_noise(rng.integers(90, 110, shape, np.uint8), 0.5, rng=0)
    for image in (grey, 255 * (grey > 100).astype(np.uint8), np.where(grey > 95, grey, np.nan)):
        assert denoise(image, mosaic=mosaic).shape == shape


def test_a_doubt_about_one_colour_does_not_hide_the_noise_in_another():
    mask = to_8_bit(255 * scattered(GREY.shape, 0.01))
    noisy_grey = add_noise(GREY, 0.2, rng=0)
    assert kinds_sought(np.stack([mask, noisy_grey, noisy_grey], axis=-1)) == {"pepper", "salt"}


@pytest.mark.parametrize("is_inverted", [False, True])
def test_a_mask_without_specks_raises_no_doubt(is_inverted):
    mask = to_8_bit(255 * (data.horse() ^ is_inverted))
    assert chosen(mask) == OnlyHotPixels(doubt="")


SOFT = GREY // 2 + 60
PLANES = {
    "clean": SOFT,
    "counts": np.random.default_rng(0).poisson(0.5, SOFT.shape),
    "specks": 255 * scattered(SOFT.shape, 0.01),
    "pepper": add_noise(SOFT, 0.01, salt_vs_pepper=0, rng=0),
    "dense salt": add_noise(SOFT, 0.2, salt_vs_pepper=1, rng=0),
    "dense": add_noise(SOFT, 0.2, rng=0),
    "other levels": add_noise(SOFT, 0.2, value_range=(10, 240), rng=0),
    "in part": in_part(SOFT, np.arange(192) < 64, 0.3, 0.5),
    "random": add_noise(SOFT, 0.2, kind="random-valued", rng=0),
    "mixed": mixed(SOFT, 0.1, 0.2),
    "random, salt": np.where(scattered(SOFT.shape, 0.2), 255, mixed(SOFT, 0.1, 0)),
}


@pytest.mark.parametrize(
    ("names", "kinds"),
    [
        (("clean", "specks"), {"hot"}),
        (("pepper", "dense salt"), {"pepper", "salt", "hot"}),
        (("dense", "dense salt"), {"pepper", "salt"}),
        (("dense", "clean"), {"pepper", "salt", "hot"}),
        (("dense", "counts"), {"plane by plane"}),
        (("dense", "other levels"), {"plane by plane"}),
        (("dense", "in part"), {"plane by plane"}),
        (("dense", "mixed"), {"plane by plane"}),
        (("mixed", "random, salt"), {"pepper", "salt", "random"}),
        (("clean", "mixed"), {"plane by plane"}),
        (("clean", "random"), {"plane by plane"}),
        (("clean", "dense", "other levels"), {"plane by plane"}),
    ],
)
def test_planes_share_a_method_unless_they_contradict_each_other(names, kinds):
    assert kinds_sought(np.array([PLANES[name] for name in names], np.uint8)) == kinds


@pytest.mark.parametrize(
    ("salts", "shared"),
    [
        ([(255, True), (240, False)], 255),
        ([(255, False), (None, False)], 255),
        ([(255, False), (240, False)], None),
    ],
)
def test_planes_share_the_level_that_one_shows_or_that_none_contradicts(salts, shared):
    methods = [Combined((0, salt), 0, (True, found), OtherImpulses.NONE) for salt, found in salts]
    assert Combined.covering(methods).levels == (0, shared)


def test_planes_that_differ_only_in_their_levels_are_told_of_by_their_noise():
    assert "salt and pepper" in diagnose(np.stack([PLANES["dense"], PLANES["other levels"]]))


def test_a_plane_whose_sample_is_blank_stays_so_among_planes_that_are_judged_apart():
    stack = np.stack([PLANES["dense"], PLANES["other levels"], 0 * SOFT])[:, :72, :72]
    stack[2, 68:] = 100
    assert not denoise(stack)[2, :64].any()


def test_a_flat_ground_is_not_taken_for_the_level_of_pepper():
    clean = np.full(GREY.shape, 40, np.uint8)
    clean[:32, :32] = SOFT[32:64, 32:64]
    assert chosen(add_noise(clean, 0.2, rng=0)).levels == (0, 255)


def test_an_end_that_the_picture_hides_gets_the_rate_of_the_other():
    image = with_grain(GREY // 4 + 185, 8, after=True, clipped=True)
    assert chosen(image).rates == pytest.approx((0.1, 0.1), abs=0.02)

"""What the survey makes of an image, before anything is filled."""

import numpy as np
import pytest
from skimage import data
from survey_scenes import GREY, in_part, lookalikes, mixed, noisy, scattered, to_8_bit

from napari_impulse import add_noise, denoise
from napari_impulse._engine.job import Job
from napari_impulse._engine.source import Source
from napari_impulse.methods import Auto, RandomValued
from napari_impulse.methods._combined import Combined, OnlyHotPixels, OtherImpulses
from napari_impulse.methods._scattered import NearExtremes, SubsampledJpeg


def kinds_sought(image):
    """The kinds of impulse that `auto` goes on to search the whole image for."""
    match Job.plan(Auto(), Source(image)).method:
        case OnlyHotPixels():
            return {"hot"}
        case RandomValued():
            return {"random"}
        case NearExtremes(grid=None):
            return {"scattered"}
        case NearExtremes() | SubsampledJpeg():
            return {"JPEG"}
        case Combined(levels=(pepper, salt), others=others, least_rates=rates):
            kinds = {
                "pepper": pepper is not None,
                "salt": salt is not None,
                "hot": others is OtherImpulses.HOT_PIXELS,
                "random": others is OtherImpulses.RANDOM_VALUES,
                "part": any(rates),
            }
            return {kind for kind, is_sought in kinds.items() if is_sought}
    return {"plane by plane"}


@pytest.mark.parametrize("image", [pytest.param(image, id=name) for name, image in lookalikes()])
def test_lookalikes_are_searched_for_hot_pixels_only(image):
    assert kinds_sought(image) == {"hot"}


def test_so_is_every_real_image(images, load):
    folders = [images / name for name in ("classic", "set12", "real")]
    paths = [path for folder in folders for path in folder.rglob("*.*")]
    assert len(paths) > 30
    assert [path.name for path in paths if kinds_sought(load(path)) != {"hot"}] == []


@pytest.mark.parametrize(
    ("image", "kinds"), [pytest.param(*case, id=name) for name, *case in noisy()]
)
def test_each_kind_of_impulse_is_found(image, kinds):
    assert kinds_sought(image) == kinds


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
    assert Job.plan(Auto(), Source(mask)).method == OnlyHotPixels(doubt="")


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
        (("clean", "mixed"), {"plane by plane"}),
        (("clean", "random"), {"plane by plane"}),
        (("clean", "dense", "other levels"), {"plane by plane"}),
    ],
)
def test_planes_share_a_method_unless_they_contradict_each_other(names, kinds):
    assert kinds_sought(np.array([PLANES[name] for name in names], np.uint8)) == kinds

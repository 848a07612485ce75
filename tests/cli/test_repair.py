from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_impulse import repair


@pytest.mark.parametrize("mode", ["1", "L", "LA", "RGB", "RGBA"])
def test_a_painted_mask_applies_to_every_plane(run, noisy, either_way, mode):
    mask = np.zeros(noisy.shape[1:], bool)
    mask[:, 20] = True
    Image.fromarray(mask).convert("L").convert(mode).save("mask.png")
    run("repair noisy.tif --mask mask.png -o out.tif")
    assert_array_equal(tifffile.imread("out.tif"), repair(noisy, mask))


def test_the_mask_that_noise_saves_repairs_its_image(run, clean, either_way):
    run("noise clean.tif -o a.tif --seed 0 --mask")
    hits = tifffile.imread("a_mask.tif")
    assert "replaced by spline" in run("repair a.tif --mask a_mask.tif -o out.tif").out
    assert_array_equal(tifffile.imread("out.tif"), repair(tifffile.imread("a.tif"), hits))


def test_a_mask_for_each_channel_applies_to_every_frame(run, noisy, either_way):
    stack, mask = noisy[:4].reshape(2, 2, 40, 48), noisy[:2] == 0
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    tifffile.imwrite("mask.tif", mask.astype("u1"), imagej=True, metadata={"axes": "CYX"})
    run("repair a.tif --mask mask.tif -o out.tif")
    assert_array_equal(tifffile.imread("out.tif"), repair(stack, np.stack([mask, mask])))


@pytest.mark.parametrize(
    ("words", "code", "reason"),
    [
        ("--mask small.npy -o out.tif", 1, "noisy.tif: mask has the shape (3, 3)"),
        ("--mask missing.png -o out.tif", 1, "missing.png: There is no such file"),
        ("--mask clean.tif -o clean.tif --overwrite", 1, "never written over"),
        ("--mask clean.tif -o out.tif -m median", 2, "Use spline"),
    ],
)
def test_repair_explains_what_is_wrong(run, noisy, words, code, reason):
    np.save("small.npy", np.ones((3, 3), bool))
    assert reason in run(f"repair noisy.tif {words}", code=code).err


def test_a_colour_mask_marks_each_colour_and_stays_opaque(run, clean):
    Image.fromarray((np.moveaxis(clean[:4], 0, -1) // 16).astype("u1")).save("rgba.png")
    run("noise rgba.png -o a.png --seed 0 --mask")
    run("repair a.png --mask a_mask.png -o out.png")
    noisy, hits, result = map(imagecodecs.imread, ("a.png", "a_mask.png", "out.png"))
    assert hits.shape == (40, 48, 3)
    assert_array_equal(result[..., :3], repair(noisy[..., :3], hits))
    assert_array_equal(result[..., 3], noisy[..., 3])


@pytest.fixture
def frames():
    """Five frames of two channels: a pixel bad in both, one bad in the second, and a stray hit."""
    stack = np.random.default_rng(0).poisson(100, (5, 2, 48, 64)).astype("u2")
    stack[:, :, 10, 20] = stack[:, 1, 30, 5] = stack[2, :, 40, 40] = 4000
    return stack


def test_a_folder_of_frames_gives_one_map(run, frames):
    Path("darks").mkdir()
    for number, frame in enumerate(frames[:, 0]):
        imagecodecs.imwrite(f"darks/{number}.png", frame)
    assert "1 bad pixel (0.033%) in 5 frames" in run("bad-pixels darks -o map.png").out
    assert np.argwhere(imagecodecs.imread("map.png")).tolist() == [[10, 20]]
    assert "holds both" in run("bad-pixels darks/0.png -o single.png").err
    np.save("darks/odd.npy", frames[0])
    assert "frames of one kind" in run("bad-pixels darks -o other.png", code=1).err


def test_a_map_for_each_channel(run, frames, either_way):
    metadata = {"axes": "TCYX", "unit": "mm"}
    tifffile.imwrite("a.tif", frames, imagej=True, resolution=(4, 4), metadata=metadata)
    run("bad-pixels a.tif -o map.tif --per-channel --threshold 8")
    with tifffile.TiffFile("map.tif") as saved:
        assert np.argwhere(saved.asarray()).tolist() == [[0, 10, 20], [1, 10, 20], [1, 30, 5]]
        assert saved.pages.first.resolution == (4, 4)
    assert "15 values replaced" in run("repair a.tif --mask map.tif -o out.tif").out

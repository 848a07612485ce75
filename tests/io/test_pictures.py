import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, PngImagePlugin

from napari_impulse._io import FileError, open_image


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("samples", [(), (2,), (3,), (4,)])
def test_png_keeps_depth_and_alpha(tmp_path, pixels, convert, dtype, samples):
    data = pixels((8, 9, *samples), dtype)
    imagecodecs.imwrite(tmp_path / "a.png", data)
    copy = convert(convert(tmp_path / "a.png", "b.tif"), "c.png")
    assert_array_equal(imagecodecs.imread(copy), data, strict=True)


@pytest.mark.parametrize("name", ["a.png", "a.bmp"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_a_palette_gives_its_colours_or_greys(tmp_path, pixels, name, mode):
    picture = Image.fromarray(pixels((8, 9, 3), "u1")).convert(mode).quantize(16)
    picture.save(tmp_path / name)
    assert_array_equal(open_image(tmp_path / name).load(), np.asarray(picture.convert(mode)))


def test_png_keeps_resolution_and_text(tmp_path, pixels, convert):
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "Zellkern 核 IDAT")
    Image.fromarray(pixels((8, 9))).save(tmp_path / "a.png", dpi=(300, 150), pnginfo=text)
    with (
        Image.open(tmp_path / "a.png") as old,
        Image.open(convert(tmp_path / "a.png", "b.png")) as new,
    ):
        assert new.info == old.info


@pytest.mark.parametrize("name", ["b.png", "b.bmp"])
def test_jpeg_is_read_but_not_written(tmp_path, pixels, convert, name):
    Image.fromarray(pixels((8, 9, 3), "u1")).save(tmp_path / "a.JPG", dpi=(72, 72))
    with (
        Image.open(tmp_path / "a.JPG") as old,
        Image.open(convert(tmp_path / "a.JPG", name)) as new,
    ):
        assert_array_equal(np.asarray(new), np.asarray(old))
        assert new.info["dpi"] == pytest.approx((72, 72), abs=0.02)
    with pytest.raises(FileError, match=r"would change every pixel. Write \.png"):
        convert(tmp_path / "a.JPG", "b.jpg")


def test_an_animation_is_refused(tmp_path, pixels):
    first, second = map(Image.fromarray, pixels((2, 8, 9), "u1"))
    first.save(tmp_path / "a.png", save_all=True, append_images=[second])
    with pytest.raises(FileError, match="animation"):
        open_image(tmp_path / "a.png")

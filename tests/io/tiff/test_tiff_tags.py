"""What a TIFF's tags say of its values and its pixel size, and which of them are kept."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_impulse._io import open_image, save_image


def steps(path):
    return [(axis.step, axis.unit) for axis in open_image(path).metadata.axes]


@pytest.mark.parametrize("description", [None, "ImageJ=1.48v\nmin=0.0"])
@pytest.mark.parametrize(("density", "unit"), [(72, "inch"), (96, "inch"), (28.35, "centimeter")])
def test_a_screens_resolution_is_no_pixel_size(
    tmp_path, pixels, convert, description, density, unit
):
    options = {"resolution": (density, density), "resolutionunit": unit, "metadata": None}
    tifffile.imwrite(tmp_path / "a.tif", pixels((8, 9)), description=description, **options)
    assert "PhysicalSize" not in tifffile.tiffcomment(convert(tmp_path / "a.tif", "b.ome.tif"))
    with tifffile.TiffFile(convert(tmp_path / "a.tif", "b.tif")) as new:
        assert new.pages.first.resolution == pytest.approx((density, density))


def test_a_scanners_resolution_is_one(tmp_path, pixels):
    tifffile.imwrite(tmp_path / "a.tif", pixels((8, 9)), resolution=(400, 400), resolutionunit=2)
    assert steps(tmp_path / "a.tif") == [(1 / 400, "inch")] * 2


MAKERS = {
    "Gatan": [
        (65003, "s", 0, b"\xb5m"),
        (65004, "s", 0, b"\xb5m"),
        (65009, "d", 1, 0.25),
        (65010, "d", 1, 0.25),
    ],
    "FEI": [(34682, "s", 0, "[Scan]\r\nPixelWidth=2.5e-007\r\nPixelHeight=2.5e-007\r\n")],
    "Zeiss": [(34118, "s", 0, "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 250.0 nm\r\n")],
}


@pytest.mark.parametrize("tags", MAKERS.values(), ids=MAKERS)
def test_a_makers_own_scale_goes_first(tmp_path, pixels, convert, tags):
    options = {"resolution": (72, 72), "resolutionunit": "inch", "metadata": None}
    tifffile.imwrite(tmp_path / "a.tif", pixels((8, 9)), extratags=tags, **options)
    for name in ("b.tif", "b.ome.tif", "b.zarr"):
        metadata = open_image(convert(tmp_path / "a.tif", name)).metadata
        assert metadata.pixels_per("micrometer") == pytest.approx((4, 4))


def test_a_real_digital_micrograph_has_its_own_scale(images):
    metadata = open_image(images / "field/digital_micrograph.tif").metadata
    assert metadata.pixels_per("micrometer") == pytest.approx((1 / 0.16867,) * 2, rel=1e-4)


@pytest.mark.parametrize("byteorder", "<>")
def test_self_contained_tags_are_kept(tmp_path, pixels, convert, byteorder):
    tags = [(286, 5, 1, (3, 7)), (50000, "H", 3, (1, 2, 300)), (50001, 7, 5, b"\0\1\2\3\0")]
    tags += [(50002, "f", 1, 0.5), (50003, 10, 2, (-1, 2, 3, 4))]
    tifffile.imwrite(tmp_path / "a.tif", pixels((8, 9)), extratags=tags, byteorder=byteorder)
    with tifffile.TiffFile(convert(tmp_path / "a.tif", "b.tif")) as new:
        assert [new.pages.first.tags[tag[0]].value for tag in tags] == [tag[3] for tag in tags]


def test_tags_that_point_into_the_file_are_named(tmp_path, pixels):
    data = pixels((8, 9), "u1")
    Image.fromarray(data).save(tmp_path / "a.tif", tiffinfo={34665: {33434: 0.5}})
    assert save_image(tmp_path / "b.tif", data, like=tmp_path / "a.tif") == [
        "not carried over: the Exif tags"
    ]


@pytest.mark.parametrize("name", ["b.tif", "b.ome.tif"])
@pytest.mark.parametrize("storage", [{}, {"tile": (16, 16), "compression": "zlib"}])
def test_each_page_keeps_its_time_and_text(tmp_path, pixels, convert, name, storage):
    data, times = pixels((4, 20, 21)), [f"2024:01:01 10:00:0{n}" for n in range(4)]
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        for n, page in enumerate(data):
            writer.write(
                page, datetime=times[n], description=f"frame {n}", metadata=None, **storage
            )
    with tifffile.TiffFile(convert(tmp_path / "a.tif", name)) as new:
        assert_array_equal(new.asarray(), data)
        pages = [page.aspage() for page in new.pages]
        assert [page.tags.valueof("DateTime") for page in pages] == times
        assert all(f"frame {n}" in page.description for n, page in enumerate(pages))


@pytest.mark.parametrize("marks", [[], [1], [0, 1, 2, 254, 255]])
@pytest.mark.parametrize("colours", ["grey", "rainbow"])
def test_a_palette_on_measured_values_is_kept_and_not_applied(
    tmp_path, pixels, convert, colours, marks
):
    data, ramp = pixels((8, 9), "u1"), np.arange(256)
    waves = [127.5 + 127.5 * np.sin(ramp / 40 + phase) for phase in (0, 2, 4)]
    table = np.array([ramp] * 3 if colours == "grey" else waves).astype("u1")
    table[:, marks] = [[0], [255], [0]]
    colormap = table.astype("u2") * 257
    tifffile.imwrite(tmp_path / "a.tif", data, colormap=colormap, metadata=None)
    with tifffile.TiffFile(convert(tmp_path / "a.tif", "b.tif")) as new:
        assert_array_equal(new.asarray(), data, strict=True)
        assert_array_equal(new.pages.first.colormap, colormap)
    picture = Image.fromarray(data)
    picture.putpalette(table.T.tobytes())
    for source, target in (("a.png", "b.bmp"), ("a.bmp", "b.png")):
        picture.save(tmp_path / source)
        with Image.open(convert(tmp_path / source, target)) as new:
            assert_array_equal(np.asarray(new), data)
            assert new.convert("RGB").tobytes() == picture.convert("RGB").tobytes()


def test_imagejs_signed_values(tmp_path, pixels, convert):
    values, line = pixels((2, 8, 9), "i2"), {"cf": 0, "c0": -32768.0, "c1": 1.0}
    stored = (values.astype(int) + 32768).astype("u2")
    tifffile.imwrite(tmp_path / "a.tif", stored, imagej=True, metadata=line)
    assert_array_equal(np.load(convert(tmp_path / "a.tif", "b.npy")), values, strict=True)
    assert_array_equal(tifffile.imread(convert(tmp_path / "a.tif", "b.ome.tif")), values)
    save_image(tmp_path / "c.tif", stored, like=tmp_path / "a.tif")  # as napari's reader gives it
    for path in (convert(tmp_path / "a.tif", "b.tif"), tmp_path / "c.tif"):
        with tifffile.TiffFile(path) as new:
            assert_array_equal(new.asarray(), stored, strict=True)
            assert line.items() <= new.imagej_metadata.items()


def test_a_composite_with_a_look_up_table_stays_one(tmp_path, pixels, convert):
    text = "ImageJ=1.54f\nimages=2\nchannels=2\nmode=composite\nloop=false"
    options = {"colormap": pixels((3, 256)), "description": text, "metadata": None}
    tifffile.imwrite(tmp_path / "a.tif", pixels((2, 8, 9), "u1"), **options)
    assert tifffile.tiffcomment(convert(tmp_path / "a.tif", "b.tif")) == text


def test_zero_stays_white(tmp_path, pixels, convert):
    data = pixels((8, 9), "u1")
    tifffile.imwrite(tmp_path / "a.tif", data, photometric="miniswhite")
    for name in ("b.tif", "b.ome.tif", "b.png", "b.bmp"):
        with Image.open(convert(tmp_path / "a.tif", name)) as new:
            assert_array_equal(np.asarray(new), 255 - data)  # Pillow gives what is shown
    (remark,) = save_image(tmp_path / "b.npy", data, like=tmp_path / "a.tif")
    assert "that zero is white" in remark


@pytest.mark.parametrize("compression", ["raw", "group4", "packbits", "tiff_lzw"])
def test_a_one_bit_scan_stays_one(tmp_path, pixels, convert, compression):
    if compression == "group4" and tifffile.COMPRESSION(4) not in tifffile.TIFF.DECOMPRESSORS:
        pytest.skip("this tifffile cannot read fax compression")
    bits = pixels((20, 21), "u1") > 100
    Image.fromarray(bits).save(tmp_path / "a.tif", compression=compression, dpi=(300, 300))
    with Image.open(convert(tmp_path / "a.tif", "b.tif")) as new:
        assert (new.mode, new.info["dpi"]) == ("1", (300, 300))
        assert_array_equal(np.asarray(new), bits)
    with Image.open(convert(tmp_path / "a.tif", "b.png")) as new:
        assert_array_equal(np.asarray(new), 255 * bits)


def test_a_real_scan_in_which_zero_is_white_looks_the_same_when_saved(tmp_path, images):
    if tifffile.COMPRESSION(4) not in tifffile.TIFF.DECOMPRESSORS:
        pytest.skip("this tifffile cannot read fax compression")
    source = images / "field/scanned_page.tif"
    save_image(tmp_path / "b.tif", open_image(source).data(lazy=False), like=source)
    with Image.open(source) as old, Image.open(tmp_path / "b.tif") as new:
        assert (new.mode, new.info["dpi"]) == ("1", old.info["dpi"])
        assert_array_equal(np.asarray(new), np.asarray(old))


def test_a_photographs_orientation_is_kept(tmp_path, pixels, convert):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(pixels((8, 9, 3), "u1")).save(tmp_path / "a.jpg", exif=exif)
    with tifffile.TiffFile(convert(tmp_path / "a.jpg", "b.tif")) as new:
        assert new.pages.first.tags.valueof(274) == 6
    for source, name in (("a.jpg", "b.png"), ("b.tif", "c.png")):
        with Image.open(convert(tmp_path / source, name)) as new:
            assert new.getexif()[274] == 6


@pytest.mark.parametrize("name", ["b.ome.tif", "b.zarr", "b.h5"])
def test_the_no_data_value_survives_another_format(tmp_path, pixels, convert, name):
    tifffile.imwrite(tmp_path / "a.tif", pixels((8, 9), "f4"), extratags=[(42113, "s", 0, "-9999")])
    with tifffile.TiffFile(convert(convert(tmp_path / "a.tif", name), "c.tif")) as new:
        assert new.pages.first.nodata == -9999

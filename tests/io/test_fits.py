import gzip
import sys

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from napari_impulse._io import FileError, open_image

CARDS = [
    ("OBJECT", "M 31", "the target"),
    ("CTYPE1", "RA---TAN"),
    ("CDELT1", -1e-4),
    ("CUNIT1", "deg"),
]


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_a_copy_equals_its_source_byte_for_byte(tmp_path, pixels, convert, dtype):
    data, source = pixels((3, 8, 9), dtype), tmp_path / "a.fits"
    fits.writeto(source, data, fits.Header([*CARDS, ("HISTORY", "flat-fielded")]))
    assert_array_equal(open_image(source).load(), data, strict=True)
    assert convert(source, "b.fits").read_bytes() == source.read_bytes()


def test_scaled_integers_are_read_as_values_and_stored_as_they_were(tmp_path, pixels, convert):
    stored, source = pixels((2, 8, 9), "i2"), tmp_path / "a.fits"
    hdu = fits.PrimaryHDU(stored)
    hdu.header.update(BSCALE=0.01, BZERO=1234.5, BLANK=int(stored[0, 0, 0]))
    hdu.writeto(source)
    values = open_image(source).load()
    assert np.isnan(values[0, 0, 0])
    assert_allclose(values, fits.getdata(source, memmap=False), rtol=1e-6)
    assert convert(source, "b.fits").read_bytes() == source.read_bytes()


@pytest.mark.parametrize("series", [None, 1])
@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
def test_other_hdus_are_copied(tmp_path, pixels, convert, series, name):
    science, error = pixels((8, 9), "f4"), pixels((6, 7), "i2")
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])])
    images = [fits.ImageHDU(science, name="SCI"), fits.ImageHDU(error, name="ERR")]
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(CARDS)), *images, table]).writeto(
        tmp_path / name
    )
    file = open_image(tmp_path / name, series=series)
    assert_array_equal(file.load(), error if series else science)
    assert ("SCI" in file.remark) == (series is None)
    original = (tmp_path / name).read_bytes()
    original = gzip.decompress(original) if name.endswith("gz") else original
    assert convert(tmp_path / name, "b.fits", series).read_bytes() == original


@pytest.mark.parametrize("was_primary", [False, True])
def test_a_compressed_image_is_written_plain(tmp_path, pixels, convert, was_primary):
    data = pixels((2, 8, 9))
    header = (fits.PrimaryHDU if was_primary else fits.ImageHDU)(data, fits.Header(CARDS)).header
    fits.CompImageHDU(data, header).writeto(tmp_path / "a.fits.fz")
    with fits.open(convert(tmp_path / "a.fits.fz", "b.fits"), memmap=False) as hdus:
        hdus.verify("exception")
        assert_array_equal(hdus[1].data, data)
        assert hdus[1].header["OBJECT"] == "M 31"


def test_a_stale_checksum_is_dropped(tmp_path, pixels, convert):
    fits.writeto(tmp_path / "a.fits", pixels((8, 9)), checksum=True)
    assert "CHECKSUM" not in fits.getheader(convert(tmp_path / "a.fits", "b.fits"))


@pytest.mark.parametrize("name", ["b.tif", "b.zarr", "b.ome.zarr"])
@pytest.mark.parametrize("dtype", ["u2", "f8"])
def test_the_header_survives_another_format(tmp_path, pixels, convert, name, dtype):
    data = pixels((8, 9), dtype)
    fits.writeto(tmp_path / "a.fits", data, fits.Header(CARDS))
    back = convert(convert(tmp_path / "a.fits", name), "c.fits")
    assert_array_equal(fits.getdata(back, memmap=False), data)
    assert dict(fits.getheader(back)) == dict(fits.getheader(tmp_path / "a.fits"))


def test_without_astropy_it_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "a.fits").write_bytes(b"SIMPLE")
    monkeypatch.delitem(sys.modules, "napari_impulse._io.fits", raising=False)
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    with pytest.raises(FileError, match=r"napari-impulse\[fits\]"):
        open_image(tmp_path / "a.fits")

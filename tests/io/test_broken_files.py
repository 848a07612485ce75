"""Files that are cut off, or that claim too much."""

import struct
import tracemalloc
import zlib
from functools import partial

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

from napari_impulse._io import FileError, open_image


def pillow(path, data, **options):
    first, *rest = map(Image.fromarray, data)
    first.save(path, append_images=rest if path.suffix == ".tif" else [], **options)


def two_hdus(path, data):
    fits.HDUList([fits.PrimaryHDU(data), fits.ImageHDU(data)]).writeto(path)


def hdf5(path, data=None, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("frames", data=data, **options)


WRITERS = {
    "shaped.tif": tifffile.imwrite,
    "bare.tif": partial(tifffile.imwrite, metadata=None),
    "imagej.tif": partial(tifffile.imwrite, imagej=True),
    "one-directory.tif": partial(tifffile.imwrite, imagej=True, truncate=True),
    "tiled.tif": partial(tifffile.imwrite, tile=(16, 16), compression="zlib", bigtiff=True),
    "a.ome.tif": tifffile.imwrite,
    "pillow.tif": pillow,
    "libtiff.tif": partial(pillow, compression="tiff_lzw"),
    "a.png": pillow,
    "a.bmp": pillow,
    "a.jpg": pillow,
    "a.npy": np.save,
    "a.fits": two_hdus,
    "a.fits.gz": two_hdus,
    "a.fits.bz2": two_hdus,
    "a.h5": hdf5,
    "a.mrc": mrcfile.write,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_refused_by_name(tmp_path, pixels, caplog, name):
    path = tmp_path / name
    WRITERS[name](path, pixels((5, 24, 24), "u1"))
    content = path.read_bytes()
    assert_array_equal(open_image(path).load().shape[-2:], (24, 24))
    # Some writers leave unused bytes at the end, so the last cut is not just one byte short.
    for length in [0, 1, 5, *np.linspace(9, len(content) - 40, 40).astype(int)]:
        path.write_bytes(content[:length])
        with pytest.raises(FileError, match=name):
            open_image(path).load()
    assert not caplog.records


@pytest.mark.parametrize("part", ["zarr.json", "c/1/0/0"])
@pytest.mark.parametrize("compressors", ["auto", None])
def test_a_zarr_store_with_a_part_cut_off(tmp_path, pixels, part, compressors):
    path = tmp_path / "a.zarr"
    zarr.create_array(path, data=pixels((2, 24, 24)), chunks=(1, 24, 24), compressors=compressors)
    (path / part).write_bytes((path / part).read_bytes()[:100])
    with pytest.raises(FileError, match=r"a\.zarr: The file is cut off"):
        open_image(path).data(lazy=True).compute()


def huge_tiff(path, side=10**6):
    tifffile.imwrite(path, np.zeros((8, 8), "u1"), metadata=None, compression="zlib", tile=(16, 16))
    with tifffile.TiffFile(path, mode="r+") as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[name].overwrite(side)


def huge_png(path):
    Image.new("L", (8, 8)).save(path)
    content = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", 10**6, 10**6) + content[24:29]
    path.write_bytes(content[:12] + header + zlib.crc32(header).to_bytes(4) + content[33:])


def huge_npy(path):
    with path.open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)


def huge_fits(path):
    cards = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": 10**6, "NAXIS2": 10**6}
    fits.Header(cards).tofile(path)


def huge_mrc(path, **fields):
    with mrcfile.new(path, np.zeros((8, 8), "i1")) as file:
        for name, value in fields.items():
            file.header[name] = value


def deep_ome(path):
    tifffile.imwrite(path, np.zeros((8, 8), "u1"))
    xml = tifffile.tiffcomment(path).replace('SizeT="1"', f'SizeT="{10**10}"')
    tifffile.tiffcomment(path, xml)


def deep_imagej(path):
    description = f"ImageJ=1.54\nimages={10**10}\nframes={10**10}\n"
    tifffile.imwrite(path, np.zeros((8, 8), "u1"), description=description, metadata=None)


CLAIMS = {
    "a.tif": (huge_tiff, "over the limit"),
    "few-tiles.tif": (partial(huge_tiff, side=30_000), "too few strips or tiles"),
    "a.png": (huge_png, "over the limit"),
    "a.npy": (huge_npy, "over the limit"),
    "a.fits": (huge_fits, "over the limit"),
    "a.zarr": (partial(zarr.create_array, shape=(10**6, 10**6), dtype="u1"), "over the limit"),
    "deep.zarr": (partial(zarr.create_array, shape=(10**10, 8, 8), dtype="u1"), "over the limit"),
    "a.h5": (partial(hdf5, shape=(10**6, 10**6), dtype="u1", chunks=(8, 8)), "over the limit"),
    "deep.h5": (partial(hdf5, shape=(10**10, 8, 8), dtype="u1", chunks=True), "over the limit"),
    "a.mrc": (partial(huge_mrc, nx=10**6, ny=10**6), "over the limit"),
    "deep.mrc": (partial(huge_mrc, nz=10**9), "over the limit"),
    "extended.mrc": (partial(huge_mrc, nsymbt=2**30), "over the limit"),
    "deep.ome.tif": (deep_ome, "cut off"),
    "deep.tif": (deep_imagej, "cut off"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_header_that_claims_too_much_is_refused_before_allocating(tmp_path, name):
    write, reason = CLAIMS[name]
    write(tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match=reason):
            open_image(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("array", [np.arange(5), np.zeros((0, 5)), np.array([[None]])])
def test_an_array_that_is_no_image(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(FileError, match="holds no image"):
        open_image(tmp_path / "a.npy")

"""Read a TIFF's metadata at once, and its pages when they are asked for."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, RESUNIT

from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import damaged
from napari_impulse._io.image_file import (
    ImageFile,
    check_plane,
    choose_series,
    read_raw,
    version_of,
)
from napari_impulse._io.metadata import SAMPLES, UNKNOWN, Axis, Metadata
from napari_impulse._io.tiff import extras, imagej, integrity, ome
from napari_impulse._types import Array

_UNITS = {
    RESUNIT.INCH: "inch",
    RESUNIT.CENTIMETER: "cm",
    RESUNIT.MILLIMETER: "mm",
    RESUNIT.MICROMETER: "um",
}
#: So that tifffile reads this file's own pages: not those of others, nor any that it infers.
_FOREIGN_KINDS = "mmstack", "ndtiff", "scanimage"
_DECODED_TO_RGB = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_Reader = Callable[[Region], Array]


def read(path: Path, series: int | None) -> ImageFile:
    with _open(path) as tiff:
        integrity.check_chain(tiff)
        check_plane(tiff.pages.first.imagelength, tiff.pages.first.imagewidth)
        document = ome.Document(tiff.ome_metadata or "") if tiff.is_ome else None
        if not (ignored := _misleading_kinds(tiff, document)):
            return _choose_image(path, tiff, series, document, ignored)
    with _open(path, ignored) as tiff:  # anew, as tifffile remembers how it arranged the pages
        return _choose_image(path, tiff, series, document, ignored)


@contextmanager
def _open(path: Path, ignored: tuple[str, ...] = ()) -> Iterator[Any]:
    flags: dict[str, Any] = {f"is_{kind}": False for kind in (*_FOREIGN_KINDS, *ignored)}
    with integrity.logged_errors_raised(), tifffile.TiffFile(path, **flags) as tiff:
        yield tiff


def _choose_image(
    path: Path,
    tiff: Any,
    series: int | None,
    document: ome.Document | None,
    ignored: tuple[str, ...],
) -> ImageFile:
    images = [each for each in tiff.series if not each.keyframe.is_reduced] or tiff.series
    chosen = images[choose_series(len(images), series)]
    integrity.check_pages(chosen, tiff.filehandle.size)
    file = _plain_image(path, tiff, chosen, ignored)
    return replace(file, metadata=_with_description(file, tiff, chosen, document))


def _misleading_kinds(tiff: Any, document: ome.Document | None) -> tuple[str, ...]:
    """The descriptions by which tifffile should not arrange this file's pages."""
    if document and document.spans_files:
        return "ome", "imagej"  # they describe the whole set
    if document and document.plane_count() > len(tiff.pages):
        raise damaged(f"it has {len(tiff.pages)} of {document.plane_count():,} planes")
    if tiff.is_shaped and len(tiff.series) == len(tiff.pages) > 1:
        kinds = {(each.shape, each.dtype) for each in tiff.series}
        if len(kinds) == 1 and tiff.series[0].size == tiff.pages.first.size:
            return ("shaped",)  # a stack that was appended page by page
    return ()


def _plain_image(path: Path, tiff: Any, series: Any, ignored: tuple[str, ...]) -> ImageFile:
    """The pixels, with colours last, and what the tags say of them."""
    page, shape, index = series.keyframe, tuple(series.shape), tiff.series.index(series)
    shaped = tiff.shaped_metadata[index] if series.kind == "shaped" else None
    letters = _letters(series, shaped)
    dtype = np.dtype(tiff.byteorder + series.dtype.char)
    pixels: _Reader = partial(_read_pages, path, version_of(path), ignored, index)
    if series.dataoffset is not None:
        pixels = partial(read_raw, path, dtype=dtype, shape=shape, offset=series.dataoffset)
    options = extras.page_options(page)
    if planar := letters.endswith("SYX"):
        pixels = partial(_read_planar, pixels)
        shape, letters = (*shape[:-3], *shape[-2:], shape[-3]), letters[:-3] + "YXS"
    if _has_colour_palette(series):
        pixels = partial(_read_palette, pixels, _palette(page.colormap))
        shape, letters = (*shape, 3), letters + SAMPLES
    else:
        options |= extras.display_options(page, letters)
    own = extras.Extras(extras.file_options(tiff), options, planar, shaped=shaped)
    metadata = replace(_from_tags(page, shape, letters), native=own)
    remark = "only the full resolution is kept" if len(series.levels) > 1 else ""
    remark = "one file of an OME-TIFF set, taken on its own" if "ome" in ignored else remark
    return ImageFile(path, shape, dtype, metadata, pixels, remark=remark)


def _with_description(
    file: ImageFile, tiff: Any, series: Any, document: ome.Document | None
) -> Metadata:
    """Add what OME, ImageJ or another writer has put into the description."""
    metadata, own, page = file.metadata, file.metadata.native, series.keyframe
    if series.kind == "ome" and document:
        index = tiff.series.index(series)
        metadata = document.calibrate(metadata, index)
        if page.ndim == 2 or metadata.letters[-1] != "X":  # else its pages are split up
            own = replace(own, ome=document.for_copy(index, series.size // page.size))
    elif series.kind == "imagej":
        metadata = imagej.calibrate(metadata, file.shape, tiff.imagej_metadata)
        own = replace(own, imagej=tiff.imagej_metadata)
    elif document:  # of a set of files
        if document.images:
            metadata = replace(document.calibrate(metadata, 0), channel_names=())
        own = replace(own, page_options={"compression": own.page_options["compression"]})
    else:
        metadata = metadata.updated_from_json(own.shaped or {})
        text = "" if page.description == page.shaped_description else page.description
        own = replace(own, shaped=own.shaped or {}, description=text)
    return replace(metadata, native=own)


def _letters(series: Any, shaped: dict[str, Any] | None) -> str:
    """The series' axes, with S only for colour or alpha."""
    letters, page = str(series.axes).upper(), series.keyframe
    if series.kind == "imagej" and "Z" not in letters:
        letters = letters.replace("I", "Z")  # as ImageJ reads a stack that names no axis
    is_colour = page.photometric == PHOTOMETRIC.RGB or (
        page.photometric == PHOTOMETRIC.YCBCR and page.compression in _DECODED_TO_RGB
    )
    has_alpha = page.samplesperpixel == 2 and any(page.extrasamples)
    if letters.endswith("SYX") and shaped is not None and "axes" not in shaped:
        # Unless told otherwise, tifffile marks any stack of three or four planes as colour.
        return letters.replace(SAMPLES, UNKNOWN)
    if (is_colour and page.samplesperpixel <= 4) or has_alpha:
        return letters[:-1] + SAMPLES if letters.endswith("YXC") and is_colour else letters
    return letters.replace(SAMPLES, UNKNOWN if "C" in letters else "C")


def _from_tags(page: Any, shape: tuple[int, ...], letters: str) -> Metadata:
    named = Metadata.from_labels(shape, letters, rgb=False)
    if "XResolution" not in page.tags:
        return named
    unit = _UNITS.get(page.resolutionunit, "")
    steps = {
        letter: Axis.of(letter, density and 1 / density, unit)
        for letter, density in zip("XY", page.resolution, strict=True)
    }
    return replace(named, axes=tuple(steps.get(axis.letter, axis) for axis in named.axes))


def _has_colour_palette(series: Any) -> bool:
    """Whether the values are numbers of colours, and not data with a look-up table for show."""
    page = series.keyframe
    if page.photometric != PHOTOMETRIC.PALETTE or series.kind in ("ome", "imagej", "shaped"):
        return False
    steps = np.diff(page.colormap.astype(int))
    is_ramp = ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)).all()
    return bool(page.dtype == np.uint8 and not is_ramp)


def _palette(colormap: Array) -> Array:
    return (colormap.T >> (8 if colormap.max() > 255 else 0)).astype(np.uint8)


def _read_palette(pixels: _Reader, palette: Array, region: Region) -> Array:
    colours: Array = palette[pixels(region[:-1])]
    return colours


def _read_planar(pixels: _Reader, region: Region) -> Array:
    return np.moveaxis(pixels((*region[:-3], region[-1], *region[-3:-1])), -3, -1)


def _read_pages(
    path: Path, version: object, ignored: tuple[str, ...], index: int, region: Region
) -> Array:
    tiff, lock = _parse(path, version, ignored)
    series, shape = tiff.series[index], [span.stop - span.start for span in region]
    start = int(np.ravel_multi_index([span.start for span in region], series.shape))
    first, skipped = divmod(start, series.keyframe.size)
    count = -(-(skipped + math.prod(shape)) // series.keyframe.size)
    block = np.empty((count, *series.keyframe.shape), series.dtype)
    with lock, integrity.logged_errors_raised():
        tiff.filehandle.open()
        try:
            for number in range(count):
                block[number] = series[first + number].asarray()
        finally:
            tiff.filehandle.close()
    return block.reshape(-1)[skipped : skipped + math.prod(shape)].reshape(shape)


@lru_cache(maxsize=4)
def _parse(path: Path, version: object, ignored: tuple[str, ...]) -> tuple[Any, threading.Lock]:
    """A closed file that knows its pages: finding them anew for each would take quadratic time."""
    with _open(path, ignored) as tiff:
        len(tiff.series)  # finds them while the file is open
    return tiff, threading.Lock()

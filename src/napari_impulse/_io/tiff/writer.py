"""Write a TIFF of the kind that its source was, or else the simplest that keeps the metadata."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_impulse._io.chunks import cells, whole
from napari_impulse._io.errors import Refusal
from napari_impulse._io.metadata import UNKNOWN, Metadata
from napari_impulse._io.stream import Stream
from napari_impulse._io.tiff import imagej, ome
from napari_impulse._io.tiff.extras import Extras
from napari_impulse._types import Array

#: What a TIFF with 32-bit offsets holds, less room for the metadata.
_CLASSIC_BYTES = 2**32 - 2**26
_BYTES_PER_DIRECTORY = 512
_NO_EXTRAS = Extras({}, {}, planar=False)
_Options = dict[str, Any]


def check(ending: str, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> None:
    is_ome = ending.startswith(".ome")
    if (
        is_ome
        and not _extras(metadata).ome
        and not ome.holds(shape, dtype, metadata.with_named_axes())
    ):
        units = "".join({f" in {axis.unit}" for axis in metadata.axes if axis.unit})
        raise Refusal(
            f"OME-TIFF cannot hold {dtype.name} with the axes {metadata.letters}{units}. "
            "Write .tif or .zarr instead."
        )


def write(path: Path, ending: str, stream: Stream, metadata: Metadata) -> None:
    own = _extras(metadata)
    shape, letters = stream.shape, metadata.letters
    interleaved = letters[-3:-1] == "YX" and 1 < shape[-1] < 2**16
    page = shape[-3:] if interleaved else shape[-2:]
    is_colour = metadata.has_samples and shape[-1] > 2
    options: _Options = {"photometric": "rgb" if is_colour else "minisblack", "software": False}
    if interleaved:
        options["planarconfig"] = "separate" if own.planar else "contig"
    if metadata.has_samples and shape[-1] in (2, 4):
        options["extrasamples"] = ["unassalpha"]
    options |= _resolution(metadata) | own.page_options
    kind, described = _describe(ending, stream, metadata)
    file_options: _Options = {"ome": kind == "ome", "imagej": kind == "imagej", **own.file_options}
    if ending.endswith((".btf", ".tf8")):
        file_options["bigtiff"] = True
    _fit_size(file_options, options, stream, page)
    pages = _pages(stream, page, file_options.get("byteorder", "="), own.planar)
    if "tile" in options:
        pages = _tiles(pages, options["tile"], own.planar)
    if own.planar:
        shape = (*shape[:-3], shape[-1], *shape[-3:-1])
        if described["metadata"] is not None:
            described["metadata"]["axes"] = described["metadata"]["axes"][:-3] + "SYX"
    with tifffile.TiffWriter(path, **file_options) as writer:
        writer.write(pages, shape=shape, dtype=stream.dtype, **options, **described)


def _extras(metadata: Metadata) -> Extras:
    return metadata.native if isinstance(metadata.native, Extras) else _NO_EXTRAS


def _describe(ending: str, stream: Stream, metadata: Metadata) -> tuple[str, _Options]:
    """Choose the kind of TIFF, and give the arguments that carry its metadata."""
    own, named = _extras(metadata), metadata.with_named_axes()
    if own.ome:
        return "copy", {"description": own.ome, "metadata": None}
    facts = stream.shape, stream.dtype, named
    is_named = set(metadata.letters) - set("YXS" + UNKNOWN)
    is_lab_scale = any(axis.step and axis.unit != "inch" for axis in metadata.axes)
    needs_more = own.shaped is None and (own.imagej or is_named or is_lab_scale or metadata.notes)
    if needs_more and not ending.startswith(".ome"):
        fits = imagej.holds(*facts) and not own.planar
        if fits and (own.imagej or not metadata.channel_names):
            entries = imagej.escaped(own.imagej or imagej.entries_for(named))
            return "imagej", {"metadata": entries | {"axes": named.letters}}
    if ending.startswith(".ome") or (needs_more and ome.holds(*facts)):
        return "ome", {"metadata": ome.entries_for(named) | {"axes": named.letters}}
    if own.description and not (own.shaped or needs_more):
        # tifffile would add a second description, and some readers see only the last.
        return "plain", {"description": own.description.encode(), "metadata": None}
    entries = {"axes": metadata.letters} | (own.shaped or {})
    entries |= metadata.to_json() if needs_more else {}
    for stale in ("shape", "truncated"):
        entries.pop(stale, None)
    return "plain", {"description": own.description.encode() or None, "metadata": entries}


def _resolution(metadata: Metadata) -> _Options:
    """The resolution tags: in the metadata's own unit, which ImageJ's description names."""
    steps = [abs(metadata.axis(letter).step or 1) for letter in "XY"]
    if not all(2**-31 < step < 2**31 for step in steps):
        return {}
    unit = metadata.axis("X").unit
    return {
        "resolution": [1 / step for step in steps],
        "resolutionunit": unit if unit in ("inch", "centimeter") else "none",
    }


def _fit_size(
    file_options: _Options, options: _Options, stream: Stream, page: tuple[int, ...]
) -> None:
    """Past 4 GiB, write BigTIFF; or ImageJ's way, with one directory for all pages."""
    samples = math.prod(stream.shape)
    size = samples * stream.dtype.itemsize + samples // math.prod(page) * _BYTES_PER_DIRECTORY
    is_packed = options.get("compression", 1) != 1 or "tile" in options
    is_large = size * (2 if is_packed else 1) > _CLASSIC_BYTES  # LZW and tiles can grow data
    if not file_options["imagej"]:
        file_options["bigtiff"] = is_large or file_options.get("bigtiff", False)
        return
    file_options["bigtiff"] = False
    if is_large:
        options |= {"truncate": True, "compression": None, "predictor": None}
        options.pop("tile", None)


def _pages(stream: Stream, page: tuple[int, ...], byteorder: Any, planar: bool) -> Iterator[Array]:
    dtype = stream.dtype.newbyteorder(byteorder)
    for pixels in stream.pages(page):
        yield np.ascontiguousarray(np.moveaxis(pixels, -1, 0) if planar else pixels, dtype)


def _tiles(pages: Iterator[Array], tile: tuple[int, int], planar: bool) -> Iterator[Array]:
    for page in pages:
        for plane in page if planar else [page]:
            for region in cells(whole(plane.shape[:2]), tile):
                yield plane[region]

"""What a TIFF passes on to another TIFF, besides the shared metadata."""

from dataclasses import dataclass
from typing import Any

import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

_LOSSLESS = {
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
}
#: Tags that are copied besides those with text: orientation, position, XMP, ICC and GeoTIFF.
#: Others may hold offsets into the old file.
_COPIED = {274, 286, 287, 700, 34675, 33550, 33922, 34264, 34735, 34736}
_DESCRIPTION, _SOFTWARE, _COLOUR_MAP = 270, 305, 320


@dataclass(frozen=True)
class Extras:
    #: Arguments of `TiffWriter` and of its `write`.
    file_options: dict[str, Any]
    page_options: dict[str, Any]
    #: Whether the colours are stored as separate planes.
    planar: bool
    description: str = ""
    #: Whichever of these is set says which kind of TIFF it is.
    ome: bytes | None = None
    imagej: dict[str, Any] | None = None
    shaped: dict[str, Any] | None = None


def file_options(tiff: tifffile.TiffFile) -> dict[str, Any]:
    return {"byteorder": tiff.byteorder, "bigtiff": tiff.is_bigtiff}


def page_options(page: Any) -> dict[str, Any]:
    """How to write pages that are stored and tagged like this one, but never with loss."""
    options: dict[str, Any] = {
        "compression": page.compression if page.compression in _LOSSLESS else "zlib",
        "software": page.software.encode() or False,
        "extratags": [tag.astuple() for tag in page.tags if _is_copied(tag, page)],
    }
    if page.predictor > 1 and page.compression != COMPRESSION.NONE and page.dtype.itemsize < 8:
        options["predictor"] = True
    if page.is_tiled and page.tilelength % 16 == page.tilewidth % 16 == 0:
        options["tile"] = page.tilelength, page.tilewidth
    resolution = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if all(isinstance(each, tuple) and len(each) == 2 and all(each) for each in resolution):
        options |= {"resolution": resolution, "resolutionunit": page.resolutionunit}
    return options


def display_options(page: Any, letters: str) -> dict[str, Any]:
    """What the values stand for: a look-up table, inverted greys, inks or a kind of alpha."""
    if letters.endswith("S"):
        return {"extrasamples": page.extrasamples} if len(page.extrasamples) == 1 else {}
    if page.colormap is not None and page.colormap.shape == (3, 256**page.dtype.itemsize):
        return {"colormap": page.colormap, "photometric": page.photometric}
    is_special = page.photometric == PHOTOMETRIC.MINISWHITE or (
        page.axes == "YXS" and letters[-1] != "X"
    )
    return {"photometric": page.photometric} if is_special else {}


def _is_copied(tag: Any, page: Any) -> bool:
    if tag.code == _COLOUR_MAP:  # ImageJ gives deep images an 8-bit one, which tifffile refuses
        return bool(page.dtype.itemsize > 1 and tag.count == 3 * 256)
    is_text = tag.dtype == tifffile.DATATYPE.ASCII and tag.code not in (_DESCRIPTION, _SOFTWARE)
    return is_text or tag.code in _COPIED

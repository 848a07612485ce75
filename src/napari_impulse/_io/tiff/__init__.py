"""TIFF: plain, ImageJ's and OME's."""

from napari_impulse._io.tiff.reader import read
from napari_impulse._io.tiff.writer import check, write

__all__ = ["check", "read", "write"]

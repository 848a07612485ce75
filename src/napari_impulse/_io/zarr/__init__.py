"""Zarr arrays, of format 2 or 3, and OME-Zarr images."""

from napari_impulse._io.zarr.reader import read
from napari_impulse._io.zarr.writer import check, write

__all__ = ["check", "read", "write"]

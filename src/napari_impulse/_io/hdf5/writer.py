"""Write an image into a copy of its HDF5 file, or else into a new NeXus file."""

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from napari_impulse._io.chunks import cells, within
from napari_impulse._io.hdf5 import conventions, links
from napari_impulse._io.hdf5.reader import Hdf5Extras
from napari_impulse._io.metadata import (
    AXIS_NAMES,
    CHANNEL_NAMES,
    NODATA,
    NOTES,
    PIXEL_SIZE,
    SPACING,
    Metadata,
)
from napari_impulse._io.stream import Stream

#: Planes are gathered up to this size, so that a deep chunk is not compressed anew for each.
_SLAB_BYTES = 2**28


def check(ending: str, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> list[str]:
    """It holds any array."""
    own = metadata.native
    if not isinstance(own, Hdf5Extras):
        return metadata.beyond([PIXEL_SIZE, SPACING, AXIS_NAMES, CHANNEL_NAMES, NOTES, NODATA])
    lost = ["the lossy compression, which becomes gzip"] if own.is_lossy else []
    if own.linked:
        files = own.linked[0].name + (" and others" if own.linked[1:] else "")
        lost.append(f"the other data in {files}, to which the output only links")
    return lost


def write(path: Path, ending: str, stream: Stream, metadata: Metadata) -> None:
    """Copying the file keeps all else exactly: attributes, references, types and user block."""
    own = metadata.native
    if not isinstance(own, Hdf5Extras):
        with _writing(path, "w") as file:
            _fill(conventions.create_image(file, stream.shape, stream.dtype, metadata), stream)
        return
    shutil.copyfile(own.path, path)
    with _writing(path, "r+") as copy:
        with h5py.File(own.path, "r") as source:
            dataset = links.detach_image(source, copy, own.dataset)
        _fill(dataset, stream)


@contextmanager
def _writing(path: Path, mode: str) -> Iterator[Any]:
    """h5py reports a full disk in a text of many lines, and when closing as a RuntimeError."""
    try:
        # Without a cache for chunks: HDF5 crashes if it cannot empty that onto a full disk.
        with h5py.File(path, mode, rdcc_nbytes=0) as file:
            yield file
    except (OSError, RuntimeError) as error:
        if found := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from error
        raise


def _fill(dataset: Any, stream: Stream) -> None:
    """Write the blocks, gathered into slabs that are as deep as the dataset's chunks."""
    slabs = _slab_shape(dataset)
    slab = np.empty(0)
    for region, block in stream.blocks:
        if slabs is None:
            dataset[region] = block
            continue
        for part in cells(region, slabs):
            around = tuple(
                slice(start := span.start - span.start % step, min(start + step, size))
                for span, step, size in zip(part, slabs, stream.shape, strict=True)
            )
            if all(inner.start == outer.start for inner, outer in zip(part, around, strict=True)):
                slab = np.empty([span.stop - span.start for span in around], stream.dtype)
            slab[within(part, around)] = block[within(part, region)]
            if all(inner.stop == outer.stop for inner, outer in zip(part, around, strict=True)):
                dataset[around] = slab


def _slab_shape(dataset: Any) -> tuple[int, ...] | None:
    """The smallest run of pixels, in C order, that consists of whole chunks, if it fits."""
    axis = next((n for n, size in enumerate(dataset.chunks or ()) if size > 1), None)
    if axis is None:
        return None
    shape = (*dataset.chunks[: axis + 1], *dataset.shape[axis + 1 :])
    return shape if math.prod(shape) * dataset.dtype.itemsize <= _SLAB_BYTES else None

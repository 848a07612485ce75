"""Write an array, lazy or not, and perhaps a mask that is computed with it."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from napari_impulse._engine.arrays import as_array, native
from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import FileError, blaming
from napari_impulse._io.formats import ending_of, open_image, writer_for
from napari_impulse._io.metadata import Metadata
from napari_impulse._io.staging import Guard, flush, staged
from napari_impulse._io.stream import Stream, iter_blocks
from napari_impulse._types import AnyArray, Array, Progress


def save_image(
    path: Path,
    image: Any,
    *,
    like: Path | None = None,
    axis_labels: Sequence[str] | None = None,
    scale: Sequence[float] | None = None,
    units: Sequence[Any] | None = None,
    rgb: bool | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Save an array whole or not at all, in the format that its name asks for.

    The metadata come from the file `like`, which is never written over, as far as they fit the
    array; else from the other arguments. `progress` may raise to cancel.
    """
    image = as_array(image)
    metadata = Metadata.from_labels(image.shape, axis_labels, scale, units, rgb)
    if like is not None:
        metadata = _metadata_like(like, image, metadata)
    guard = Guard([like] if like else [], overwrite)
    write_image(path, image, metadata, guard, progress=progress)


def write_image(
    path: Path,
    image: AnyArray,
    metadata: Metadata,
    guard: Guard,
    *,
    mask: AnyArray = None,
    mask_path: Path | None = None,
    progress: Progress | None = None,
) -> int:
    """Write an image, and its mask if that has a path. Return how many samples the mask marks."""
    marked = 0
    regions: list[Region] = []

    def blocks(spool: IO[bytes] | None) -> Iterator[tuple[Region, Array]]:
        nonlocal marked
        arrays = [image] if mask is None else [image, mask]
        for region, (block, *marks) in iter_blocks(arrays, metadata.page_start, progress):
            marked += sum(int(np.count_nonzero(each)) for each in marks)
            if spool is not None:
                regions.append(region)
                spool.write(np.packbits(marks[0]).tobytes())
            yield region, block

    with ExitStack() as stack:
        place, spool = stack.enter_context(staged(path, guard)), None
        if mask_path is not None:
            # Entered last, it appears first: an image that is there means that its mask is too.
            mask_place = stack.enter_context(staged(mask_path, guard))
            stack.enter_context(blaming(mask_path))
            # Writers pull their pages, so the mask waits on disk until the image is written.
            spool = stack.enter_context(tempfile.TemporaryFile(dir=mask_place.parent))
        _write(path, place, Stream(image.shape, native(image.dtype), blocks(spool)), metadata)
        if mask_path is not None and spool is not None:
            shape, described = mask_form(image.shape, metadata)
            marks = Stream(shape, np.dtype(bool), _unspool(spool, regions, shape))
            _write(mask_path, mask_place, marks, described)
    return marked


def mask_form(shape: tuple[int, ...], metadata: Metadata) -> tuple[tuple[int, ...], Metadata]:
    """A mask's shape and metadata. Alpha never changes, and would make the mask transparent."""
    if metadata.has_samples:
        shape = shape[:-1] if shape[-1] == 2 else (*shape[:-1], 3)
    return shape, metadata.of_axes(range(len(shape)))


def _write(path: Path, place: Path, stream: Stream, metadata: Metadata) -> None:
    ending = ending_of(path)
    if stream.dtype.kind == "b" and ending != ".npy":  # as 0 and 255, which any viewer shows
        blocks = ((region, block * np.uint8(255)) for region, block in stream.blocks)
        stream = Stream(stream.shape, np.dtype(np.uint8), blocks)
    writer = writer_for(path, stream.shape, stream.dtype, metadata)
    with blaming(path):
        writer.write(place, ending, stream, metadata)
        flush(place)


def _unspool(
    spool: IO[bytes], regions: list[Region], shape: tuple[int, ...]
) -> Iterator[tuple[Region, Array]]:
    spool.seek(0)
    for region in regions:
        sizes = [span.stop - span.start for span in region]
        count = math.prod(sizes)
        packed = np.frombuffer(spool.read(-(-count // 8)), np.uint8)
        block = np.unpackbits(packed, count=count).view(bool).reshape(sizes)
        if len(shape) < len(sizes):
            yield region[:-1], block[..., 0]
        else:
            yield (*region[:-1], slice(0, shape[-1])), block[..., : shape[-1]]


def _metadata_like(path: Path, image: AnyArray, given: Metadata) -> Metadata:
    """A file's metadata, as far as they fit an array; a calibration that was given goes first."""
    try:
        file = open_image(path)
    except FileError:
        return given
    own = file.metadata
    if file.shape != image.shape:
        is_same_plane = _plane(file.shape, own) == _plane(image.shape, given)
        return _with_plane_of(own, given) if is_same_plane else given
    steps = [[(axis.step, axis.unit) for axis in each.axes] for each in (given, own)]
    if given.is_calibrated and steps[0] != steps[1]:
        axes = (
            replace(new, letter=old.letter) for new, old in zip(given.axes, own.axes, strict=True)
        )
        return replace(own, axes=tuple(axes), native=None)
    return own if native(file.dtype) == native(image.dtype) else replace(own, native=None)


def _plane(shape: tuple[int, ...], metadata: Metadata) -> list[int]:
    return [shape[axis] for axis in metadata.plane_axes]


def _with_plane_of(own: Metadata, given: Metadata) -> Metadata:
    """For a stack that was put together from files, or a slice that was taken from one."""
    axes = (
        own.axis(axis.letter) if axis.letter in "YX" and not given.is_calibrated else axis
        for axis in given.axes
    )
    return replace(given, axes=tuple(axes), notes=own.notes)

"""Take files of one shape for the frames of a stack."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from napari_impulse._engine.arrays import native
from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import FileError, blaming, reading
from napari_impulse._io.formats import open_image
from napari_impulse._io.image_file import ImageFile, check_size
from napari_impulse._io.metadata import UNKNOWN, Axis
from napari_impulse._types import Array


def open_frames(
    paths: Sequence[Path], *, series: int | None = None, rgb: bool | None = None
) -> ImageFile:
    """As `open_image`, with a new first axis. The metadata are those of the first file."""
    first = open_image(paths[0], series=series, rgb=rgb)
    for path in paths:
        file = open_image(path, series=series, rgb=rgb)
        if _form(file) != _form(first):
            raise FileError(
                f"{path}: It is {_form(file)}, but {first.path.name} is {_form(first)}. "
                "The frames of a stack must be alike."
            )
        if file.has_more:
            raise FileError(f"{path}: A stack would lose its other images. Choose with --series.")
    shape = len(paths), *first.shape
    metadata = replace(first.metadata, axes=(Axis(UNKNOWN), *first.metadata.axes), native=None)
    with blaming(first.path):
        check_size(shape, metadata)
    pixels = partial(_read_frames, [path.absolute() for path in paths], series)
    remark = "with the first file's header" if metadata.notes else first.remark
    return ImageFile(first.path, shape, native(first.dtype), metadata, pixels, remark=remark)


def _form(file: ImageFile) -> str:
    return f"{'×'.join(map(str, file.shape))} {file.dtype.name}"


def _read_frames(paths: list[Path], series: int | None, region: Region) -> Array:
    frames = []
    for path in paths[region[0]]:
        with reading(path):
            frames.append(open_image(path, series=series).read(region[1:]))
    return np.stack(frames)

"""Which module reads and writes a file, by its name."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from napari_impulse._io.errors import FileError, Refusal, blaming, reading
from napari_impulse._io.image_file import ImageFile, check_size
from napari_impulse._io.metadata import Metadata
from napari_impulse._io.stream import Stream

#: The module for each ending, longer endings first. They are imported when needed, as that is slow.
_MODULES = {
    **dict.fromkeys([".ome.tif", ".ome.tiff", ".ome.btf", ".tif", ".tiff", ".btf", ".tf8"], "tiff"),
    **dict.fromkeys([".png", ".bmp", ".jpg", ".jpeg"], "pictures"),
    ".npy": "npy",
    **dict.fromkeys([".ome.zarr", ".zarr"], "zarr"),
    **dict.fromkeys([".fits.gz", ".fits.fz", ".fits", ".fit", ".fts", ".fz"], "fits"),
}
#: Endings that are only read, and what is written in their place.
_STAND_INS = {".jpg": ".png", ".jpeg": ".png"} | dict.fromkeys(
    [".fits.gz", ".fits.fz", ".fz"], ".fits"
)
#: One ending for each format that can be written.
WRITABLE = (".tif", ".ome.tif", ".png", ".bmp", ".npy", ".zarr", ".ome.zarr", ".fits")
_ZARR_MARKS = ("zarr.json", ".zarray", ".zgroup")


class Format(Protocol):
    """What a format's module has."""

    def read(self, path: Path, series: int | None) -> ImageFile:
        """Read the header, and make sure that the pixels it promises are there."""

    def check(self, ending: str, shape: tuple[int, ...], dtype: np.dtype, meta: Metadata) -> None:
        """Raise a `Refusal` if the format cannot hold all of such an image."""

    def write(self, path: Path, ending: str, stream: Stream, metadata: Metadata) -> None: ...


def ending_of(path: Path) -> str:
    """A known ending in lower case, such as ".ome.tif", or else nothing."""
    name = path.name.lower()
    return next((ending for ending in _MODULES if name.endswith(ending)), "")


def split_name(path: Path) -> tuple[str, str]:
    """A name without its ending, and the ending under which it can be written again."""
    ending = ending_of(path)
    if not ending:
        return path.absolute().name, ".zarr" if is_zarr(path) else ""
    return path.name[: -len(ending)], _STAND_INS.get(ending, path.name[-len(ending) :])


def is_same_format(first: Path, second: Path) -> bool:
    return _MODULES.get(ending_of(first)) == _MODULES.get(ending_of(second))


def is_zarr(path: Path) -> bool:
    return any((path / mark).is_file() for mark in _ZARR_MARKS)


def open_image(path: Path, *, series: int | None = None, rgb: bool | None = None) -> ImageFile:
    """Open an image file without reading its pixels, or raise a `FileError`.

    `series` picks one of several images. `rgb` counts for a file that does not name its axes.
    """
    with reading(path):
        if not path.exists():
            raise Refusal("There is no such file or folder, and none matches it as a pattern.")
        ending = ".zarr" if is_zarr(path) else ending_of(path)
        if path.is_dir() and not is_zarr(path):
            raise Refusal(
                "It is no zarr store, or has lost its metadata."
                if ending.endswith(".zarr")
                else "It is a folder, with no image file to read."
            )
        if not ending:
            raise Refusal("Its format is unknown. Use TIFF, PNG, BMP, JPEG, NPY, zarr or FITS.")
        if not path.is_dir() and not path.stat().st_size:
            raise Refusal("The file is empty.")
        file = _module(ending).read(path.absolute(), series)
        if file.metadata.guessed and file.metadata.has_samples and rgb is False:
            axes = Metadata.from_labels(file.shape, rgb=False).axes
            file = replace(file, metadata=replace(file.metadata, axes=axes))
        check_size(file.shape, file.metadata)
    return replace(file, path=path)


def check_ending(path: Path) -> str:
    ending = ending_of(path)
    if ending in _STAND_INS:
        reason = "would change every pixel" if _STAND_INS[ending] == ".png" else "is only read"
        raise FileError(f"{path}: This format {reason}. Write {_STAND_INS[ending]} instead.")
    if not ending:
        raise FileError(f"{path}: Its format is unknown. End the name in {', '.join(WRITABLE)}.")
    return ending


def writer_for(path: Path, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> Format:
    """The format that a name asks for, if it can hold all of such an image."""
    ending = check_ending(path)
    with blaming(path):
        module = _module(ending)
        module.check(ending, shape, dtype, metadata)
    return module


def _module(ending: str) -> Format:
    try:
        return cast(Format, importlib.import_module(f"napari_impulse._io.{_MODULES[ending]}"))
    except ModuleNotFoundError as error:
        if not str(error.name).startswith("astropy"):
            raise
        raise Refusal("FITS needs astropy: pip install 'napari-impulse[fits]'") from None

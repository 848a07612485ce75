"""The files behind layers, and saving a result with its calibration."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from napari.layers import Image, Layer

from napari_impulse._io import FileError, find_images, open_image, save_image
from napari_impulse._io.image_file import ImageFile
from napari_impulse._widgets.layers import full_resolution
from napari_impulse._widgets.record import record_of
from napari_impulse._widgets.runner import Run

SAVE_FORMATS = {
    "TIFF": ".tif",
    "OME-TIFF": ".ome.tif",
    "OME-Zarr": ".ome.zarr",
    "FITS": ".fits",
    "PNG": ".png",
    "NumPy": ".npy",
}


def file_name(layer: Layer) -> str:
    """A name that needs no quotes in any shell."""
    words = re.findall(r"[^\W_]+", layer.name.replace("%", "pct"))
    return ("_".join(words)[:120] or "layer") + ".tif"


def own_file(layer: Layer) -> Path | None:
    """The file that the layer was opened from, if it holds just this layer."""
    file = _header(layer.source.path)
    is_same = file is not None and file.shape == full_resolution(layer).shape
    return Path(layer.source.path) if is_same else None


def saving(layer: Image, path: Path) -> Callable[[Run], None]:
    """The work of saving. napari reads no calibration, so it may come from the original file."""
    data, origin = full_resolution(layer), record_of(layer).get("origin")
    options = {name: getattr(layer, name) for name in ("axis_labels", "scale", "units", "rgb")}

    def work(run: Run) -> None:
        originals = find_images([origin]) if origin else []
        if path.exists() and any(each.exists() and path.samefile(each) for each in originals):
            raise ValueError(f"{path.name} is the original. Save the result under another name.")
        like = next(iter(originals), None)
        if all(options["scale"] == 1):
            options.update(_plane_calibration(like, data.shape, len(options["scale"])))
        save_image(path, data, like=like, overwrite=True, progress=run.progress, **options)

    return work


def _plane_calibration(path: Path | None, shape: tuple[int, ...], ndim: int) -> dict[str, Any]:
    """The pixel size for a stack that was put together from files, or a slice taken from one."""
    file = _header(path)
    if file is None or file.shape == shape:
        return {}
    axes = file.metadata.plane_axes
    if tuple(file.shape[axis] for axis in axes) != shape[ndim - 2 : ndim]:
        return {}
    y, x = (file.metadata.axes[axis] for axis in axes)
    if not (y.step and x.step):
        return {}
    blanks = [None] * (ndim - 2)
    return {"scale": [*blanks, y.step, x.step], "units": [*blanks, y.unit, x.unit]}


def _header(path: str | Path | None) -> ImageFile | None:
    try:
        return open_image(Path(path)) if path else None
    except FileError:
        return None

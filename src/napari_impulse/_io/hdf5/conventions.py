"""What NeXus, Data Exchange and common attributes say about a dataset."""

import json
import posixpath
import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from napari_impulse._io.metadata import UNKNOWN, Metadata, declared_values

#: The attribute with our JSON entry.
_ENTRY = "napari_impulse"
#: Positions along an axis give a step if they are this near to even, as a share of the step.
_EVENNESS = 1e-3
_MOST_POSITIONS = 2**20


def is_image(node: Any) -> bool:
    """Whether this is a dataset of numbers, of two or more dimensions."""
    is_array = isinstance(node, h5py.Dataset) and node.ndim > 1
    return is_array and all(node.shape) and node.dtype.kind in "buif"


def main_image(file: Any, groups: dict[str, Any]) -> str | None:
    """The path of the dataset that the file declares to be its image, if it does."""
    if is_image(file.get("/exchange/data")):
        return "/exchange/data"
    # NeXus: the attribute "default" leads from the root to an NXdata group, which has a signal.
    path = "/"
    for _ in groups:  # no more steps than there are groups, in case they form a circle
        step = _text(file[path].attrs.get("default"))
        if not step or not isinstance(file[path].get(step), h5py.Group):
            break
        path = posixpath.join(path, step)
    if declared := _signal(path, file[path]):
        return declared
    below = (name for name in groups if name.startswith(posixpath.join(path, "")))
    signals = {file[found]: found for name in below if (found := _signal(name, groups[name]))}
    return next(iter(signals.values())) if len(signals) == 1 else None


def to_metadata(file: Any, path: str) -> Metadata:
    """The axes, calibration and no-data values of the dataset at this path."""
    dataset, (folder, name) = file[path], posixpath.split(path)
    group, attributes = file[folder], dataset.attrs
    is_signal = _text(group.attrs.get("signal")) == name
    declared = group.attrs.get("axes") if is_signal else None
    names = _names(attributes.get("axes") if declared is None else declared)
    if len(names) != dataset.ndim:
        names = [dimension.label for dimension in dataset.dims]
    steps = [
        _step(dimension[0] if len(dimension) else group.get(axis) if axis else None, size)
        for axis, dimension, size in zip(names, dataset.dims, dataset.shape, strict=True)
    ]
    sizes = np.ravel(attributes.get("element_size_um", []))  # of ImageJ's HDF5 plugins: Z, Y, X
    if sizes.size == 3 and sizes.dtype.kind == "f" and dataset.ndim <= 3:
        steps = [(float(f"{size:.7g}"), "um") for size in sizes[-dataset.ndim :]]
    scale, units = zip(*steps, strict=True)
    metadata = Metadata.from_labels(dataset.shape, names, scale, units)
    if _ENTRY in attributes:
        metadata = metadata.updated_from_json({_ENTRY: json.loads(attributes[_ENTRY])})
    nodata = [declared_values(attributes.get(key)) for key in ("_FillValue", "missing_value")]
    return replace(metadata, nodata=tuple(dict.fromkeys(nodata[0] + nodata[1])))


def create_image(file: Any, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> Any:
    """Make /entry/data/data in an empty file, as the default signal of a NeXus file."""
    file.attrs["default"] = "entry"
    file.create_group("entry").attrs.update(NX_class="NXentry", default="data")
    group = file.create_group("entry/data")
    dataset = group.create_dataset("data", shape, dtype)
    names = ["."] * len(shape)  # NeXus's name for an axis without positions
    for index, (axis, size) in enumerate(zip(metadata.axes, shape, strict=True)):
        if metadata.guessed and not metadata.to_json():
            break  # names that were guessed from the shape are not to pass for known ones
        name = f"axis_{index}" if axis.letter == UNKNOWN else axis.letter.lower()
        positions = group.create_dataset(name, data=np.arange(size) * (axis.step or 1))
        if axis.unit:
            positions.attrs["units"] = axis.unit
        names[index] = dataset.dims[index].label = name
    group.attrs.update(NX_class="NXdata", signal="data", axes=names)
    if entry := metadata.to_json():
        dataset.attrs[_ENTRY] = json.dumps(entry[_ENTRY])
    if metadata.nodata:
        dataset.attrs["missing_value"] = metadata.nodata
    return dataset


def _signal(path: str, group: Any) -> str | None:
    """The path of an NXdata group's signal, if that is an image."""
    name = _text(group.attrs.get("signal"))
    if not name and _text(group.attrs.get("NX_class")) == "NXdata":
        # Before 2014, the dataset itself had the attribute.
        images = (each for each in group if is_image(group.get(each)))
        name = next((each for each in images if _text(group[each].attrs.get("signal")) == "1"), "")
    return posixpath.join(path, name) if name and is_image(group.get(name)) else None


def _text(value: Any) -> str:
    """An attribute as text, whichever of HDF5's kinds of string it is."""
    words = np.ravel([] if value is None else value).tolist()
    return ":".join(
        word.decode(errors="replace") if isinstance(word, bytes) else str(word) for word in words
    )


def _names(value: Any) -> list[str]:
    """The axes in an attribute, which is a list or a text such as "theta:y:x"."""
    return [name.strip().strip(".") for name in re.split("[:,]", _text(value))]


def _step(positions: Any, size: int) -> tuple[float | None, str]:
    """The step and unit of an axis, from its pixels' centres or edges, if they are even."""
    is_axis = isinstance(positions, h5py.Dataset) and positions.shape in ((size,), (size + 1,))
    if not is_axis or positions.dtype.kind not in "uif" or not 1 < size <= _MOST_POSITIONS:
        return None, ""
    values = positions[()].astype(float)
    step = (values[-1] - values[0]) / (len(values) - 1)
    # Rounding alone makes positions in float32 uneven.
    rounding = np.spacing(np.abs(positions[()]).max()) if positions.dtype.kind == "f" else 0
    if not (np.abs(np.diff(values) - step) <= _EVENNESS * abs(step) + rounding).all():
        return None, ""
    return float(f"{step:.12g}"), _text(positions.attrs.get("units"))

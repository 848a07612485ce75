"""OME-Zarr's metadata: version 0.5 keeps them under "ome", earlier ones at the top."""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_impulse._io.metadata import SAMPLES, Metadata

_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_COLOURS = {"red": "FF0000", "green": "00FF00", "blue": "0000FF", "alpha": "FFFFFF"}


def multiscale(attributes: dict[str, Any]) -> dict[str, Any] | None:
    """The entry that describes a group's image, if it is one."""
    return next(iter(attributes.get("ome", attributes).get("multiscales", ())), None)


def scale_of(entry: dict[str, Any], ndim: int) -> Any:
    """The scale of a level, or that which all levels share."""
    for step in entry.get("coordinateTransformations", ()):
        if "scale" in step:
            return np.array(step["scale"], float)
    return np.ones(ndim)


def to_metadata(attributes: dict[str, Any], shape: tuple[int, ...]) -> Metadata:
    """The axes, calibration and channel names of an image."""
    image = multiscale(attributes) or {}
    # Before version 0.4 an axis is just a name, and before 0.3 there are always these five.
    axes = [
        {"name": axis} if isinstance(axis, str) else axis for axis in image.get("axes", "tczyx")
    ]
    labels = [
        axis["type"] if axis.get("type") in ("time", "channel") else axis["name"] for axis in axes
    ]
    scale = scale_of(image["datasets"][0], len(shape)) * scale_of(image, len(shape))
    units = [axis.get("unit") for axis in axes]
    metadata = Metadata.from_labels(shape, labels, scale, units, rgb=False)
    channels = attributes.get("ome", attributes).get("omero", {}).get("channels", ())
    names = tuple(str(channel.get("label", "")) for channel in channels)
    is_named = any(names) and "C" in metadata.letters
    notes = str(attributes.get("notes", ""))
    return replace(metadata, channel_names=names if is_named else (), notes=notes, guessed=False)


def axis_order(metadata: Metadata) -> list[int] | None:
    """The axes in the order that the standard wants, if it has a place for each."""
    letters = metadata.with_named_axes().letters.replace(SAMPLES, "C")
    order = [letters.index(letter) for letter in _TYPES if letter in letters]
    return order if len(order) == len(letters) else None


def to_attributes(
    metadata: Metadata, order: list[int], shape: tuple[int, ...], dtype: np.dtype
) -> dict[str, Any]:
    """The attributes of a version 0.5 image with one level, "0"."""
    ordered = [metadata.with_named_axes().axes[index] for index in order]
    axes = []
    for axis in ordered:
        letter = axis.letter.replace(SAMPLES, "C")
        unit = {"unit": axis.unit} if axis.unit else {}
        axes.append({"name": letter.lower(), "type": _TYPES[letter], **unit})
    scale = {"type": "scale", "scale": [axis.step or 1.0 for axis in ordered]}
    image = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": [scale]}]}
    ome: dict[str, Any] = {"version": "0.5", "multiscales": [image]}
    channels = [(name, "FFFFFF") for name in metadata.channel_names]
    if metadata.has_samples and shape[-1] > 2:
        channels = list(_COLOURS.items())[: shape[-1]]
    if channels:
        low, high = (0, 1) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        window = {"min": low, "max": high, "start": low, "end": high}
        ome["omero"] = {
            "channels": [
                {"label": name, "color": colour, "window": window, "active": True}
                for name, colour in channels
            ]
        }
    return {"ome": ome} | ({"notes": metadata.notes} if metadata.notes else {})

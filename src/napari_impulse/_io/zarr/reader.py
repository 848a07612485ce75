"""Open a zarr array, or the full resolution of an OME-Zarr image."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import zarr

from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import Refusal
from napari_impulse._io.image_file import ImageFile, choose_series
from napari_impulse._io.metadata import Metadata
from napari_impulse._io.zarr import ngff
from napari_impulse._types import Array


@dataclass(frozen=True)
class Extras:
    path: Path
    array: Any
    group: Any = None  # of an OME-Zarr image


def read(path: Path, series: int | None) -> ImageFile:
    node: Any = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array) or ngff.multiscale(node.attrs.asdict()):
        choose_series(1, series)
    else:
        node = _member(node, series)
    group = None if isinstance(node, zarr.Array) else node
    if group is None:
        array, metadata = node, _plain_metadata(node)
    else:
        attributes = group.attrs.asdict()
        array = group[(ngff.multiscale(attributes) or {})["datasets"][0]["path"]]
        metadata = ngff.to_metadata(attributes, array.shape)
    metadata = replace(metadata, native=Extras(path / node.path, array, group))
    depth = math.prod(array.chunks[: metadata.page_start]) if array.ndim > 1 else 1
    return ImageFile(path, array.shape, array.dtype, metadata, partial(_cut, array), depth)


def dimension_names(array: Any) -> Any:
    return getattr(array.metadata, "dimension_names", None)


def _member(group: Any, series: int | None) -> Any:
    """One of the images in a group that is no image itself, as bioformats2raw writes them."""
    members = sorted(group.members(), key=lambda item: (len(item[0]), item[0]))
    images = [
        node
        for _, node in members
        if (node.ndim > 1 if isinstance(node, zarr.Array) else ngff.multiscale(node.attrs.asdict()))
    ]
    if not images:
        raise Refusal("This group holds no image itself. Give the path of one inside it.")
    return images[choose_series(len(images), series)]


def _plain_metadata(array: Any) -> Metadata:
    attributes = array.attrs.asdict()
    labels = dimension_names(array) or attributes.get("_ARRAY_DIMENSIONS")  # xarray's, in format 2
    return Metadata.from_labels(array.shape, labels).updated_from_json(attributes)


def _cut(array: Any, region: Region) -> Array:
    block: Array = array[region]
    return block

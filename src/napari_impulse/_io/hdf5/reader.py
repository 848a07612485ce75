"""Find the images in an HDF5 file, and read their pixels when they are asked for."""

import math
import posixpath
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from napari_impulse._core.types import Array
from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import Refusal
from napari_impulse._io.hdf5 import conventions, links
from napari_impulse._io.image_file import ImageFile, check_size
from napari_impulse._io.metadata import Metadata
from napari_impulse._io.series import Series, choose_series, no_such_series


@dataclass(frozen=True)
class Hdf5Extras:
    """What an HDF5 image passes on to another HDF5 file: the whole of its own."""

    path: Path
    dataset: str
    #: The other files that the rest of it leads to.
    linked: tuple[Path, ...]
    is_lossy: bool


def read(path: Path, series: Series) -> list[ImageFile]:
    """The dataset that `series` names, or the one that the file declares to be its image."""
    with _open(path) as file:
        name, count = _choose(file, series)
        dataset = file[name]
        check_size(dataset.shape, Metadata.from_labels(dataset.shape))
        metadata = conventions.to_metadata(file, name)
        own = Hdf5Extras(
            path, name, tuple(links.files_linked(file, dataset)), links.is_lossy(dataset)
        )
        is_all = len(links.own_links(file)) == name.count("/") and not dataset.attrs
        parts = () if is_all else ("the other HDF5 datasets and attributes",)
        image = ImageFile(
            path,
            dataset.shape,
            dataset.dtype,
            replace(metadata, native=own, native_parts=parts),
            partial(_read_region, path, name),
            depth=math.prod((dataset.chunks or ())[: metadata.page_start]),
            remarks=(f"the dataset {name}",) if count > 1 and series is None else (),
            name=name if count > 1 else "",
            linked=(*links.files_behind(dataset), *own.linked),
        )
    return [image]


def list_images(path: Path) -> list[str]:
    """The path of each dataset that could be an image."""
    with _open(path) as file:
        return _images(_walk(file))


def _open(path: Path) -> Any:
    if not h5py.is_hdf5(path):
        raise Refusal("It is no HDF5 file, whatever its name says. HDF4 is not read.")
    return h5py.File(path, "r")


def _walk(file: Any) -> dict[str, Any]:
    """Each group and dataset once, under its shortest path, also if it lies in a linked file."""
    paths, waiting = {file["/"]: "/"}, deque([file["/"]])
    while waiting:
        group = waiting.popleft()
        for name in group:
            node = group.get(name)
            if node is not None and node not in paths:
                paths[node] = posixpath.join(paths[group], name)
                if isinstance(node, h5py.Group):
                    waiting.append(node)
    return {path: node for node, path in paths.items()}


def _images(nodes: dict[str, Any]) -> list[str]:
    return sorted(path for path, node in nodes.items() if conventions.is_image(node))


def _choose(file: Any, series: Series) -> tuple[str, int]:
    """The path of the dataset to read, and how many images there are."""
    nodes = _walk(file)
    names = _images(nodes)
    if isinstance(series, str):
        path = posixpath.normpath("/" + series.lstrip("/"))
        _check_links(file, [path])
        if not conventions.is_image(file.get(path)):
            raise no_such_series(names, series)
        return path, len(names)
    if series is None:
        groups = {path: node for path, node in nodes.items() if isinstance(node, h5py.Group)}
        if declared := conventions.main_image(file, groups):
            return declared, len(names)
        _check_links(file, list(links.own_links(file)))  # a missing file may hold the image
    if not names:
        raise Refusal("It holds no image of two or more dimensions.")
    return names[choose_series(names, series)], len(names)


def _check_links(file: Any, paths: list[str]) -> None:
    """Refuse if one of these paths is an external link that leads nowhere."""
    for path, link in links.own_links(file).items():
        if path in paths and isinstance(link, h5py.ExternalLink) and file.get(path) is None:
            raise Refusal(
                f"{path} leads to {link.filename}, which is missing or lacks {link.path}. "
                "Put that file beside it, or name another dataset with --series."
            )


def _read_region(path: Path, name: str, region: Region) -> Array:
    with h5py.File(path, "r") as file:
        block: Array = file[name][region]
    return block

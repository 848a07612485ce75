"""Write a zarr array or an OME-Zarr image, with the levels and labels that its source had."""

import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_impulse._io.chunks import Region, cells, page_chunks, whole, within
from napari_impulse._io.errors import Refusal
from napari_impulse._io.metadata import UNKNOWN, Metadata
from napari_impulse._io.stream import Stream
from napari_impulse._io.zarr import ngff
from napari_impulse._io.zarr.reader import Extras, dimension_names
from napari_impulse._method import round_into
from napari_impulse._threads import count_workers
from napari_impulse._types import Array

_TILE = 1024  # the side of a chunk: a file of a few megabytes
_CHUNK_SAMPLES = 2**18  # small planes share a chunk, up to this size


def check(ending: str, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> None:
    is_copy = isinstance(metadata.native, Extras) and metadata.native.group is not None
    if ending == ".ome.zarr" and not is_copy and ngff.axis_order(metadata) is None:
        raise Refusal(
            f"OME-Zarr has no place for the axes {metadata.letters}. Write .zarr or .tif instead."
        )


def write(path: Path, ending: str, stream: Stream, metadata: Metadata) -> None:
    own = metadata.native if isinstance(metadata.native, Extras) else None
    if own and own.group is not None:
        _write_like_image(path, stream, metadata, own)
    elif ending == ".ome.zarr":
        _write_new_image(path, stream, metadata)
    else:
        names = [None if letter == UNKNOWN else letter.lower() for letter in metadata.letters]
        options: dict[str, Any] = {
            "dimension_names": None if metadata.guessed and not metadata.to_json() else names,
            "attributes": metadata.to_json(),
        }
        if own:
            options = _like(own.array) | {"zarr_format": own.array.metadata.zarr_format}
        chunks = _chunks(stream.shape, metadata)
        array = zarr.create_array(
            path, shape=stream.shape, dtype=stream.dtype, chunks=chunks, **options
        )
        _fill(array, stream.blocks)


def _write_new_image(path: Path, stream: Stream, metadata: Metadata) -> None:
    order = ngff.axis_order(metadata) or []
    attributes = ngff.to_attributes(metadata, order, stream.shape, stream.dtype)

    def ordered(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(values[axis] for axis in order)

    array = zarr.create_group(path, attributes=attributes).create_array(
        "0",
        shape=ordered(stream.shape),
        dtype=stream.dtype,
        chunks=ordered(_chunks(stream.shape, metadata)),
        dimension_names=[axis["name"] for axis in attributes["ome"]["multiscales"][0]["axes"]],
    )
    _fill(array, ((ordered(region), block.transpose(order)) for region, block in stream.blocks))


def _write_like_image(path: Path, stream: Stream, metadata: Metadata, own: Extras) -> None:
    attributes = own.group.attrs.asdict()
    group = zarr.create_group(
        path, zarr_format=own.group.metadata.zarr_format, attributes=attributes
    )
    above = None
    for level in (ngff.multiscale(attributes) or {})["datasets"]:
        old = own.group[level["path"]]
        chunks = _chunks(old.shape, metadata)
        array = group.create_array(
            level["path"], shape=old.shape, dtype=stream.dtype, chunks=chunks, **_like(old)
        )
        _fill(array, stream.blocks if above is None else _shrink(above, array))
        above = array
    if (own.path / "labels").is_dir():
        shutil.copytree(own.path / "labels", path / "labels", copy_function=shutil.copyfile)


def _like(array: Any) -> dict[str, Any]:
    options = {
        "attributes": array.attrs.asdict(),
        "compressors": array.compressors or None,
        "fill_value": array.fill_value,
    }
    if array.metadata.zarr_format == 2:
        separator = array.metadata.dimension_separator
        return options | {"chunk_key_encoding": {"name": "v2", "separator": separator}}
    return options | {"dimension_names": dimension_names(array)}


def _chunks(shape: tuple[int, ...], metadata: Metadata) -> tuple[int, ...]:
    """Flat chunks. A deep one would be read and written again for each of its planes."""
    chunks = page_chunks(shape, metadata.page_start, _CHUNK_SAMPLES)
    return tuple(min(size, _TILE) for size in chunks)


def _fill(array: Any, blocks: Iterable[tuple[Region, Array]]) -> None:
    """Write chunk by chunk, on threads that we can wait for.

    Given many chunks at once, zarr goes on writing after an error, into a folder that we delete.
    """
    threads = count_workers(None)
    pending: list[Any] = []
    with ThreadPoolExecutor(threads) as pool:
        for region, block in blocks:
            for cell in cells(region, array.chunks):
                # Two blocks may share a chunk, which the second must then find written.
                is_shared = any(
                    span.start % step for span, step in zip(cell, array.chunks, strict=True)
                )
                while len(pending) > (0 if is_shared else 2 * threads):
                    pending.pop(0).result()
                pending.append(pool.submit(array.__setitem__, cell, block[within(cell, region)]))
        for write in pending:
            write.result()


def _shrink(above: Any, level: Any) -> Iterator[tuple[Region, Array]]:
    """A pyramid's next level: each pixel is the mean of those that it covers."""
    edges = [_edges(*sizes) for sizes in zip(above.shape, level.shape, strict=True)]
    for region in cells(whole(level.shape), level.chunks):
        cuts = [each[span.start : span.stop + 1] for each, span in zip(edges, region, strict=True)]
        block = above[tuple(slice(int(cut[0]), int(cut[-1])) for cut in cuts)]
        for axis, cut in enumerate(cuts):
            if block.shape[axis] > len(cut) - 1:
                counts = np.diff(cut).reshape(-1, *[1] * (block.ndim - axis - 1))
                block = np.add.reduceat(block, cut[:-1] - cut[0], axis, np.float64) / counts
        yield region, block if block.dtype == level.dtype else round_into(block, level.dtype)


def _edges(large: int, small: int) -> Array:
    """Where each of `small` pixels starts among `large` ones, and where the last ends."""
    factor = round(large / small)
    if small in (large // factor, -(-large // factor)):
        return np.minimum(np.arange(small + 1) * factor, large)
    return np.arange(small + 1) * large // small

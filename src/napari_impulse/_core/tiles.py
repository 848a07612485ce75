"""Cut a plane into overlapping tiles."""

from dataclasses import dataclass
from itertools import pairwise, product
from types import EllipsisType

import numpy as np

from napari_impulse._core.types import Array

#: An index that cuts a rectangle from the last two axes.
Region = tuple[EllipsisType, slice, slice]


@dataclass(frozen=True)
class Tile:
    """Three indices: what a tile reads, what it writes, and the second within the first."""

    outer: Region
    inner: Region
    core: Region


def tiles_of(shape: tuple[int, ...], side: int, halo: int) -> list[Tile]:
    """Tiles of equal size, at most `side` and a `halo` around it, whose cores cover the plane."""
    return [
        Tile(*((..., rows, columns) for rows, columns in zip(down, across, strict=True)))
        for down, across in product(*(_spans(size, side, halo) for size in shape[-2:]))
    ]


def _spans(size: int, side: int, halo: int) -> list[tuple[slice, slice, slice]]:
    """The outer, inner and core slices of each tile along one axis."""
    count = -(-size // side)
    spans = []
    for start, stop in pairwise(size * step // count for step in range(count + 1)):
        first, last = max(start - halo, 0), min(stop + halo, size)
        spans.append((slice(first, last), slice(start, stop), slice(start - first, stop - first)))
    return spans


def framed(array: Array, width: int) -> Array:
    """A copy with a frame of zeros around each plane: `np.pad` without its overhead."""
    *stack, rows, columns = array.shape
    padded = np.zeros((*stack, rows + 2 * width, columns + 2 * width), array.dtype)
    padded[..., width:-width, width:-width] = array
    return padded


def float_type(dtype: np.dtype) -> np.dtype:
    """The smallest float that holds a pixel type exactly."""
    return np.promote_types(dtype, np.float32)

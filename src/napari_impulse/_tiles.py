"""Cut a plane into overlapping tiles, and bring each into float32 and back."""

from dataclasses import dataclass
from itertools import pairwise, product
from types import EllipsisType

import numpy as np

from napari_impulse._method import round_into
from napari_impulse._types import Array, Mask

Window = tuple[EllipsisType, slice, slice]


@dataclass(frozen=True)
class Tile:
    """Three indices: what a tile reads, what it writes, and the second within the first."""

    outer: Window
    inner: Window
    core: Window


def tiles_of(shape: tuple[int, ...], side: int, halo: int) -> list[Tile]:
    """Tiles of equal size, at most `side` and a `halo` around it, whose cores cover the plane."""
    return [
        Tile(*((..., rows, columns) for rows, columns in zip(down, across, strict=True)))
        for down, across in product(*(_spans(size, side, halo) for size in shape[-2:]))
    ]


def _spans(size: int, side: int, halo: int) -> list[tuple[slice, slice, slice]]:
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


@dataclass(frozen=True)
class Scale:
    """Maps a channel of a tile into [−1, 1], where float32 serves any offset and unit."""

    centre: float
    unit: float
    low: float
    high: float

    @classmethod
    def enter(cls, values: Array, holes: Mask | None, out: Array) -> "Scale":
        """Write the scaled values to `out`, with zero in the holes. One value must be good."""
        values = values.astype(float_type(values.dtype))
        centre = _typical(values, holes)
        if holes is not None:
            values.ravel()[np.flatnonzero(holes)] = centre
        low, high = float(values.min()), float(values.max())
        unit = max(high / 2 - low / 2, float(np.finfo(values.dtype).tiny))
        if unit > 1e30:  # a difference could overflow
            np.subtract(values / unit, centre / unit, out=out)
        else:
            values -= centre
            np.multiply(values, 1 / unit, out=out)
        return cls(centre, unit, low, high)

    def leave(self, scaled: Array, holes: Mask, out: Array) -> None:
        """Write the holes back as pixels, within the range of the good ones."""
        places = np.flatnonzero(holes)  # several times faster than indexing with a noisy mask
        with np.errstate(over="ignore"):
            values = np.multiply(scaled.take(places), self.unit, dtype=np.float64) + self.centre
        pixels = out.copy()
        pixels.ravel()[places] = round_into(values.clip(self.low, self.high), out.dtype)
        out[...] = pixels


def _typical(values: Array, holes: Mask | None) -> float:
    """A good value that is no outlier: precision is best around it."""
    sample = values[::7, ::7].ravel() if holes is None else values[::7, ::7][~holes[::7, ::7]]
    if holes is not None and not sample.size:
        sample = values[~holes]
    sample = np.sort(sample[:: sample.size // 32 + 1])
    return float(sample[sample.size // 2])

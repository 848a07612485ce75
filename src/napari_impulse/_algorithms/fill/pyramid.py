"""Halve and double an image with holes, to bridge the wide ones."""

import numpy as np

from napari_impulse._core.method import Context
from napari_impulse._core.tiles import Region, float_type
from napari_impulse._core.types import Array, Mask

#: A hole that holds no block of this side is narrow enough for one tile to solve.
_BLOCK = 8


def has_wide_holes(holes: Mask) -> Mask:
    """For each plane, whether some block of a grid over it has no good pixel."""
    count, rows, columns = holes.shape
    tall, wide = min(_BLOCK, rows), min(_BLOCK, columns)
    blocks = holes[:, : rows - rows % tall, : columns - columns % wide]
    strips = blocks.reshape(count, rows // tall, tall, -1).all(axis=2)
    if not strips.any():
        return np.zeros(count, bool)
    empty = np.asarray(strips.reshape(count, -1, wide).all(axis=2))
    return np.asarray(empty.any(axis=1))


def shrink(image: Array, holes: Mask, context: Context) -> tuple[Array, Mask]:
    """The mean of the good pixels in each 2×2 block, and which blocks have none."""
    channels, rows, columns = image.shape
    shape = channels, (rows + 1) // 2, (columns + 1) // 2
    means, empty = np.zeros(shape, float_type(image.dtype)), np.empty(shape, bool)

    def band(start: int, stop: int) -> None:
        total = means[:, start:stop]
        count = np.zeros_like(total)
        for y, x in np.ndindex(2, 2):
            corner = np.s_[:, 2 * start + y : 2 * stop : 2, x::2]
            good = ~holes[corner]
            there = np.s_[:, : good.shape[1], : good.shape[2]]
            total[there] += np.where(good, image[corner], 0) * means.dtype.type(0.25)
            count[there] += good
        empty[:, start:stop] = count == 0
        total /= np.maximum(count, 1) / 4

    context.map_rows(band, shape)
    return means, empty


def enlarge(coarse: Array, window: Region) -> Array:
    """A window of the image at twice the size, by linear interpolation."""
    (top, other_row), (left, other_column) = (
        _nearest_two(span, size) for span, size in zip(window[1:], coarse.shape[1:], strict=True)
    )
    first = min(left[0], other_column[0])
    part = coarse[..., first : left[-1] + 2]
    part = 0.75 * part[:, top] + 0.25 * part[:, other_row]
    fine: Array = 0.75 * part.take(left - first, 2) + 0.25 * part.take(other_column - first, 2)
    return fine


def _nearest_two(span: slice, size: int) -> tuple[Array, Array]:
    """For each fine index of a span, the nearest coarse index and the next nearest."""
    fine = np.arange(span.start, span.stop)
    return fine // 2, np.clip(fine // 2 + 2 * (fine % 2) - 1, 0, size - 1)

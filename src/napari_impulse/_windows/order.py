"""Order statistics of square windows of any size."""

from functools import lru_cache

import numpy as np
from numba import uintp

from napari_impulse._jit import inline, kernel
from napari_impulse._method import Context
from napari_impulse._types import Array
from napari_impulse._windows.pixels import Pixel, mean, ordered, widen

#: Bytes of the neighbouring windows that are sorted side by side.
_LANE_BYTES = 512


def trimmed_mean(plane: Array, out: Array, size: int, trim: int, context: Context) -> None:
    """Drop `trim` values at each end of every sorted window, and average the rest."""
    padded = np.pad(plane, size // 2, mode="edge")
    network = sorting_network(size * size if trim else 1)
    lanes = min(_LANE_BYTES // plane.itemsize, plane.shape[1])

    def filter_band(top: int, stop: int) -> None:
        windows = np.zeros((size * size, lanes), plane.dtype)
        totals = np.empty(lanes, np.float64 if plane.dtype.kind == "f" else np.int64)
        _trimmed_mean(padded[top:], out[top:stop], size, trim, network, windows, totals)

    context.map_rows(filter_band, plane.shape, 2**23 // size**2)


def median(plane: Array, out: Array, size: int, context: Context) -> None:
    trimmed_mean(plane, out, size, size * size // 2, context)


@lru_cache(maxsize=8)
def sorting_network(count: int) -> Array:
    """The pairs that Batcher's merge exchange puts in order, one after another, to sort."""
    pairs = [np.empty((0, 2), int)]
    top = bit = 1 << (count - 1).bit_length() >> 1
    while bit:
        merge, match, distance = top, 0, bit
        while distance:
            ranks = np.flatnonzero(np.arange(count - distance) & bit == match)
            pairs.append(np.column_stack([ranks, ranks + distance]))
            merge, match, distance = merge // 2, bit, merge - bit
        bit //= 2
    return np.concatenate(pairs).astype(np.uintp)


@kernel
def _trimmed_mean(
    padded: Array, out: Array, size: int, trim: int, network: Array, windows: Array, totals: Array
) -> None:
    """Column x of `windows` holds the window of pixel x, so every step works on whole rows."""
    height, width = out.shape
    count, lanes = windows.shape
    kept = count - 2 * trim
    for y in range(height):
        for left in range(0, width, lanes):
            used = uintp(min(lanes, width - left))
            for place in range(count):
                row, start = uintp(y + place // size), uintp(left + place % size)
                for x in range(used):
                    windows[place, x] = padded[row, start + x]
            for pair in range(len(network)):
                low, high = network[pair, 0], network[pair, 1]
                for x in range(lanes):
                    windows[low, x], windows[high, x] = ordered(windows[low, x], windows[high, x])
            if kept == 1:
                for x in range(used):
                    out[y, uintp(left) + x] = windows[trim, x]
                continue
            totals[:] = 0
            for rank in range(trim, trim + kept):
                for x in range(used):
                    totals[x] += widen(windows[rank, x])
            for x in range(used):
                out[y, uintp(left) + x] = mean(totals[x], kept)


@inline
def select(values: Array, count: int, rank: int) -> Pixel:
    """The value of this rank among the first `count`. It leaves the smaller ones before it."""
    first, last = 0, count - 1
    while first < last:
        pivot, left, right = values[rank], first, last
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < rank:
            first = left
        if rank < left:
            last = right
    return values[rank]

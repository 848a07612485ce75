"""Order statistics of square windows of any size."""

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
    lanes = _LANE_BYTES // plane.itemsize

    def filter_band(top: int, stop: int) -> None:
        windows = np.zeros((size * size, lanes), plane.dtype)
        totals = np.empty(lanes, np.float64 if plane.dtype.kind == "f" else np.int64)
        _trimmed_mean(padded[top : stop + size - 1], out[top:stop], size, trim, windows, totals)

    context.map_rows(filter_band, plane.shape, 2**23 // size**2)


def median(plane: Array, out: Array, size: int, context: Context) -> None:
    trimmed_mean(plane, out, size, size * size // 2, context)


@kernel
def _trimmed_mean(
    padded: Array, out: Array, size: int, trim: int, windows: Array, totals: Array
) -> None:
    """Column x of `windows` holds the window of pixel x, so every step works on whole rows."""
    height, width = out.shape
    kept = size * size - 2 * trim
    for y in range(height):
        for left in range(0, width, len(totals)):
            lanes = uintp(min(len(totals), width - left))
            for place in range(size * size):
                row, start = padded[y + place // size], uintp(left + place % size)
                for x in range(lanes):
                    windows[place, x] = row[start + x]
            if trim:
                _sort_columns(windows, lanes)
            result = out[y, left:]
            if kept == 1:
                for x in range(lanes):
                    result[x] = windows[trim, x]
                continue
            totals[:] = 0
            for rank in range(trim, trim + kept):
                for x in range(lanes):
                    totals[x] += widen(windows[rank, x])
            for x in range(lanes):
                result[x] = mean(totals[x], kept)


@inline
def _sort_columns(values: Array, lanes: int) -> None:
    """Batcher's merge exchange: which rows it compares does not depend on the data."""
    count = len(values)
    top = 1
    while 2 * top < count:
        top *= 2
    bit = top
    while bit:
        merge, match, distance = top, 0, bit
        while distance:
            for rank in range(count - distance):
                if rank & bit == match:
                    low, high = values[rank], values[rank + distance]
                    for x in range(lanes):
                        low[x], high[x] = ordered(low[x], high[x])
            merge, match, distance = merge // 2, bit, merge - bit
        bit //= 2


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

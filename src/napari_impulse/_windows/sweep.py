"""Apply a 3×3 rule to every pixel, from the noisy image or recursively, a vector at a time.

Indices in the inner loops are unsigned: numba wraps a signed index that is negative, and that
test keeps a loop from vectorising.
"""

from typing import Any

import numpy as np
from numba import uintp

from napari_impulse._jit import inline, kernel
from napari_impulse._method import Context
from napari_impulse._types import Array
from napari_impulse._windows.rules import apply_rule

#: Rows in one recursive wavefront: the bytes of the widest vector.
_LANES = 64
#: A diagonal also holds the row above the wavefront and the row below it.
_PITCH = _LANES + 2
#: Diagonals that are gathered, filtered and scattered while they are in the first-level cache.
_BLOCK = 64
#: Bytes of the padded rows that are filtered in one run, for the same reason.
_RUN_BYTES = 2**14
#: Pixels for one call from Python: a fraction of a millisecond.
_BAND_PIXELS = 2**20


def sweep(rule: Any, image: Array, out: Array, context: Context, recursive: bool = False) -> None:
    """Filter planes of shape (count, rows, columns). The noisy edge repeats beyond the border."""
    count, height, width = image.shape
    if recursive:
        # Each plane is one chain of dependencies, so threads can only take whole planes.
        groups = [slice(n, n + 1) for n in range(count)] if height > _LANES else [slice(None)]
        size = (width + 2 * _PITCH + _BLOCK) * _PITCH
        band = _LANES * max(1, 16 * _BAND_PIXELS // (_LANES * width))

        def filter_group(group: slice) -> None:
            noisy, done = np.zeros((2, size), image.dtype)
            for top in range(0, height, band):
                stop = min(top + band, height)
                _wavefronts(rule, image[group], out[group], top, stop, noisy, done)
                context.report(stop / height / len(groups))

        context.map(filter_group, groups)
    else:
        rows = max(2, _RUN_BYTES // ((width + 2) * image.itemsize))

        def filter_band(top: int, stop: int) -> None:
            padded, result = np.zeros((2, (rows + 2) * (width + 2) + 2 * _LANES), image.dtype)
            _runs(rule, image, out, top, stop, rows, padded, result)

        context.map_rows(filter_band, image.shape, _BAND_PIXELS)


@inline
def _filter_run(
    rule: Any, done: Array, noisy: Array, out: Array, start: int, count: int, down: int, right: int
) -> None:
    """The hot loop. In these flat arrays, neighbours lie `down` and `right` elements apart.

    Neighbours that come earlier in raster order are read from `done`, the rest from `noisy`.
    """
    above, here, below = uintp(start - down), uintp(start), uintp(start + down)
    side = uintp(right)
    for step in range(uintp(count)):
        up, at, low = above + step, here + step, below + step
        window = (
            done[up - side], done[up], done[up + side],
            done[at - side], noisy[at], noisy[at + side],
            noisy[low - side], noisy[low], noisy[low + side],
        )  # fmt: skip
        out[at] = apply_rule(rule, window)


@inline
def _copy(
    source: Array, start: int, step: int, to: Array, at: int, stride: int, count: int
) -> None:
    for index in range(count):
        to[uintp(at + index * stride)] = source[uintp(start + index * step)]


@kernel
def _runs(
    rule: Any,
    image: Array,
    out: Array,
    top: int,
    stop: int,
    rows: int,
    padded: Array,
    result: Array,
) -> None:
    """Pad a few rows and filter them as one long row, so that no border needs a slow loop."""
    count, height, width = image.shape
    pitch = width + 2
    for plane in range(count):
        for first in range(top, stop, rows):
            last = min(first + rows, stop)
            for y in range(first - 1, last + 1):
                row, at = image[plane, min(max(y, 0), height - 1)], (y - first + 1) * pitch
                padded[at], padded[at + width + 1] = row[0], row[width - 1]
                _copy(row, 0, 1, padded, at + 1, 1, width)
            whole_vectors = ((last - first) * pitch + _LANES - 3) // _LANES * _LANES
            _filter_run(rule, padded, padded, result, pitch + 1, whole_vectors, pitch, 1)
            for y in range(first, last):
                _copy(result, (y - first + 1) * pitch + 1, 1, out[plane, y], 0, 1, width)


@kernel
def _wavefronts(
    rule: Any, image: Array, out: Array, top: int, stop: int, noisy: Array, done: Array
) -> None:
    """Filter in raster order's result, though not in raster order.

    A pixel waits for its left and its upper right neighbour. If each row lags two pixels behind
    the one above, the pixels of such a diagonal are independent: they make one vector. Pixel
    (lane, x) lies on diagonal x + 1 + 2 × lane, at ``diagonal × _PITCH + lane``.
    """
    count, height, width = image.shape
    for plane in range(count):
        source, target = image[plane], out[plane]
        for first in range(top, stop, _LANES):
            lanes = min(_LANES, stop - first)
            # Lane 0 is the finished row above, between the noisy ends that pad it.
            above = source[max(first - 1, 0)]
            _copy(target[first - 1] if first else above, 0, 1, done, _PITCH, _PITCH, width)
            done[0], done[(width + 1) * _PITCH] = above[0], above[width - 1]
            for lane in range(1, lanes + 2):
                row, at = source[min(first + lane - 1, height - 1)], 2 * lane * _PITCH + lane
                noisy[at], noisy[at + (width + 1) * _PITCH] = row[0], row[width - 1]
            done[2 * _PITCH + 1] = noisy[2 * _PITCH + 1]
            end = width + 2 * lanes + 1
            for block in range(3, end, _BLOCK):
                # A window reaches three diagonals ahead.
                for lane in range(1, lanes + 2):
                    x, length, at = _stretch(lane, block + 3 if block > 3 else 0, block + 3, width)
                    _copy(
                        source[min(first + lane - 1, height - 1)], x, 1, noisy, at, _PITCH, length
                    )
                for diagonal in range(block, min(block + _BLOCK, end)):
                    _filter_diagonal(rule, noisy, done, diagonal, width)
                for lane in range(1, lanes + 1):
                    x, length, at = _stretch(lane, block, block, width)
                    _copy(done, at, _PITCH, target[first + lane - 1], x, 1, length)


@inline
def _stretch(lane: int, diagonal: int, block: int, width: int) -> tuple[int, int, int]:
    """A lane's pixels from a diagonal to the end of a block: first column, number and place."""
    lag = 1 + 2 * lane
    x = max(diagonal - lag, 0)
    return x, min(block + _BLOCK - lag, width) - x, (x + lag) * _PITCH + lane


@inline
def _filter_diagonal(rule: Any, noisy: Array, done: Array, diagonal: int, width: int) -> None:
    start = diagonal * _PITCH
    _filter_run(rule, done, noisy, done, start + 1, _LANES, 2 * _PITCH + 1, _PITCH)
    # The padding at either end of a row was filtered along with the rest. Undo that.
    for twice_lane in (diagonal, diagonal - width - 1):
        if twice_lane % 2 == 0 and 0 < twice_lane <= 2 * _LANES:
            done[start + twice_lane // 2] = noisy[start + twice_lane // 2]

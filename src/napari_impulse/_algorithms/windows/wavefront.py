"""Apply a 3×3 rule in place, with the result of raster order, but a vector at a time.

A pixel waits for its left and its upper right neighbour. If each row lags two pixels behind the
one above, the pixels of such a diagonal are independent: they make one vector. So rows are copied
into lanes of a skewed buffer, where pixel (lane, x) lies on diagonal ``x + 1 + 2 * lane``.
"""

from typing import Any

import numpy as np

from napari_impulse._algorithms.windows.run import copy_run, filter_run
from napari_impulse._jit import inline, kernel
from napari_impulse._method import Context
from napari_impulse._types import Array

#: Rows in one wavefront: the bytes of the widest vector.
_LANES = 64
#: A diagonal also holds the row above the wavefront and the row below it.
_PITCH = _LANES + 2
#: Diagonals that are gathered, filtered and scattered while they are in the first-level cache.
_BLOCK = 64
#: Pixels between two reports of progress.
_BAND_PIXELS = 2**24


def sweep_in_place(rule: Any, image: Array, out: Array, context: Context) -> None:
    """Filter planes of shape (count, rows, columns). The noisy edge repeats beyond the border."""
    count, height, width = image.shape
    # Each plane is one chain of dependencies, so threads can only take whole planes.
    step = -(-count // context.workers)
    groups = [slice(start, start + step) for start in range(0, count, step)]
    rows = _LANES * max(1, _BAND_PIXELS // (_LANES * width))

    def filter_group(group: slice) -> None:
        noisy, done = np.zeros((2, (width + 2 * _PITCH + _BLOCK) * _PITCH), image.dtype)
        for top in range(0, height, rows):
            stop = min(top + rows, height)
            _wavefronts(rule, image[group], out[group], top, stop, noisy, done)
            context.report(stop / height / len(groups))

    context.map(filter_group, groups)


@kernel
def _wavefronts(
    rule: Any, image: Array, out: Array, top: int, stop: int, noisy: Array, done: Array
) -> None:
    count, height, width = image.shape
    for plane in range(count):
        source, target = image[plane], out[plane]
        for first in range(top, stop, _LANES):
            lanes = min(_LANES, stop - first)
            # Lane 0 is the finished row above, between the noisy ends that pad it.
            above = source[max(first - 1, 0)]
            copy_run(target[first - 1] if first else above, 0, 1, done, _PITCH, _PITCH, width)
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
                    copy_run(
                        source[min(first + lane - 1, height - 1)], x, 1, noisy, at, _PITCH, length
                    )
                for diagonal in range(block, min(block + _BLOCK, end)):
                    _filter_diagonal(rule, noisy, done, diagonal, width)
                for lane in range(1, lanes + 1):
                    x, length, at = _stretch(lane, block, block, width)
                    copy_run(done, at, _PITCH, target[first + lane - 1], x, 1, length)


@inline
def _stretch(lane: int, diagonal: int, block: int, width: int) -> tuple[int, int, int]:
    """A lane's pixels from a diagonal to the end of a block: first column, number and place."""
    lag = 1 + 2 * lane
    x = max(diagonal - lag, 0)
    return x, min(block + _BLOCK - lag, width) - x, (x + lag) * _PITCH + lane


@inline
def _filter_diagonal(rule: Any, noisy: Array, done: Array, diagonal: int, width: int) -> None:
    start = diagonal * _PITCH
    filter_run(rule, done, noisy, start + 1, _LANES, (2 * _PITCH + 1, _PITCH), done, start + 1)
    # The padding at either end of a row was filtered along with the rest. Undo that.
    for twice_lane in (diagonal, diagonal - width - 1):
        if twice_lane % 2 == 0 and 0 < twice_lane <= 2 * _LANES:
            done[start + twice_lane // 2] = noisy[start + twice_lane // 2]

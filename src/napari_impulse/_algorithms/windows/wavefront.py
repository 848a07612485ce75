"""Apply a 3×3 rule in place, with the result of raster order, but on vectors and threads.

A pixel has to wait for its left and its upper right neighbour. Call ``x + 2 * y`` the pixel's
*diagonal*: it then waits only for pixels of earlier diagonals, and those of one diagonal do not
depend on each other. That is used at two scales.

- A *block* is a few rows and diagonals, so a parallelogram. It is copied into a buffer that holds
  each diagonal contiguously, with one *lane* for each row, and filtered a diagonal at a time.
- A *tile* is a larger parallelogram of blocks, and is one thread's task. It can start once the
  tiles to its left and above it are done, so each thread follows another down the plane.
"""

from typing import Any

import numpy as np
from numba import intp, uintp

from napari_impulse._algorithms.windows.run import filter_run
from napari_impulse._algorithms.windows.transpose import SIDE, transpose_square
from napari_impulse._core.jit import inline, kernel
from napari_impulse._core.method import Context
from napari_impulse._core.threads import run_graph
from napari_impulse._core.types import Array

#: The rows of a block: the bytes of the widest vector.
_LANES = 64
#: The diagonals of a block.
_STEPS = 256
#: A window reaches so many diagonals back, and as many ahead.
_REACH = 3
#: In a buffer, a diagonal also holds the row above the block and the row below it.
_PITCH = _LANES + 2
#: Where a block's first lane and first diagonal lie in a buffer.
_ORIGIN = _REACH * _PITCH + 1
#: The rows and diagonals of a tile. Smaller tiles let more threads work, but cost more calls.
_TILE_ROWS, _TILE_DIAGONALS = 256, 1024
#: Up to this many pixels, waking a second thread takes longer than it saves.
_UNTHREADED_PIXELS = 2**18


def sweep_in_place(rule: Any, image: Array, out: Array, context: Context) -> None:
    """Filter planes of shape (count, rows, columns). The noisy edge repeats beyond the border."""
    count, height, width = image.shape
    # So many planes are filtered together: one call takes the same tile of each.
    size = max(1, count // context.workers)
    # A narrow plane has no two tiles that could run side by side, so it is cut into rows only.
    diagonals = _TILE_DIAGONALS if width > _TILE_DIAGONALS else width + 2 * (height + _TILE_ROWS)
    # Each tile, with the two that it waits for.
    tiles = {
        (top, first, plane): [(top, first - diagonals, plane), (top - _TILE_ROWS, first, plane)]
        for top in range(0, height, _TILE_ROWS)
        for first in range(2 * top - 2 * top % diagonals, width + 2 * (top + _TILE_ROWS), diagonals)
        for plane in range(0, count, size)
    }

    def filter_tile(tile: tuple[int, int, int]) -> None:
        top, first, plane = tile
        planes = slice(plane, plane + size)
        noisy, done = np.zeros((2, (_STEPS + 2 * _REACH) * _PITCH), image.dtype)
        stop, end = min(top + _TILE_ROWS, height), first + diagonals
        _filter_tile(rule, image[planes], out[planes], top, stop, first, end, noisy, done)

    workers = context.workers if image.size > _UNTHREADED_PIXELS else 1
    run_graph(filter_tile, tiles, workers, context.report)


@kernel
def _filter_tile(
    rule: Any,
    image: Array,
    out: Array,
    top: int,
    stop: int,
    first: int,
    end: int,
    noisy: Array,
    done: Array,
) -> None:
    """Filter the rows from `top` to `stop` and the diagonals from `first` to `end` of each plane.

    The arrays have the shape (count, rows, columns), but `noisy` and `done`, which are the buffers
    for a block's input and its result.
    """
    count, height, width = image.shape
    source, target = image.ravel(), out.ravel()
    # Literal arguments would make numba compile `_copy_lanes` once more for each.
    zero, back, load, store = intp(0), intp(-_REACH), np.bool_(False), np.bool_(True)
    for plane in range(count):
        for y in range(top, stop, _LANES):
            lanes, row = min(_LANES, stop - y), plane * height + y
            # Beyond the border, the noisy edge stands in for the rows above and below the block.
            above, above_row = (target, row) if y else (source, row + 1)
            below_row = row - (y + lanes == height)
            # `x` is the column of the block's first pixel. Each next lane starts two to its left.
            last = min(end - 2 * y, width + 2 * (lanes - 1))
            for x in range(max(first - 2 * y, 0), last, _STEPS):
                steps = min(_STEPS, last - x)
                ahead = steps + _REACH
                _copy_lanes(source, noisy, load, width, row, x, zero, lanes, zero, ahead)
                _copy_lanes(source, noisy, load, width, below_row, x, lanes, lanes + 1, zero, ahead)
                _copy_lanes(target, done, load, width, row, x, zero, lanes, back, zero)
                _copy_lanes(above, done, load, width, above_row, x, zero - 1, zero, back, steps)
                # The noisy edge also pads each row at either end.
                for column, edge in ((zero - 1, zero), (width, width - 1)):
                    for lane in range(-1, lanes + 1):
                        step = column - x + 2 * lane
                        if back <= step < ahead:
                            value = image[plane, min(max(y + lane, 0), height - 1), edge]
                            noisy[_place(lane, step)] = done[_place(lane, step)] = value
                for step in range(steps):
                    _filter_diagonal(rule, noisy, done, step, x + step, width)
                _copy_lanes(target, done, store, width, row, x, zero, lanes, zero, steps)


@inline
def _filter_diagonal(rule: Any, noisy: Array, done: Array, step: int, x: int, width: int) -> None:
    """Filter all lanes of a block's diagonal, whose first lane lies in column `x`."""
    start = _place(intp(0), step)
    filter_run(rule, done, noisy, start, _LANES, (2 * _PITCH + 1, _PITCH), done, start)
    # The padding at either end of a row was filtered along with the rest. Undo that.
    for twice_lane in (x + 1, x - width):
        if twice_lane % 2 == 0 and 0 <= twice_lane < 2 * _LANES:
            done[start + twice_lane // 2] = noisy[start + twice_lane // 2]


@inline
def _place(lane: int, step: int) -> int:
    """Where a pixel lies in a buffer. `step` counts diagonals from the block's first."""
    return _ORIGIN + step * _PITCH + lane


@kernel
def _copy_lanes(
    pixels: Array,
    buffer: Array,
    store: Any,
    width: int,
    y: int,
    x: int,
    first_lane: int,
    end_lane: int,
    first_step: int,
    end_step: int,
) -> None:
    """Load some lanes and steps of the block at (y, x) into a buffer, or `store` them from it.

    `pixels` is a flat image of this width. Columns outside it are skipped.
    """
    for group in range(first_lane, end_lane, SIDE):
        # The steps at which all of this group's lanes are inside the image are copied in squares.
        start = max(first_step, 2 * (group + SIDE - 1) - x)
        stop = min(end_step, width + 2 * group - x)
        if group + SIDE > end_lane or stop - start < SIDE:
            start = stop = end_step
        for step in range(start, stop, SIDE):
            step = min(step, stop - SIDE)  # the last square may overlap the one before it
            at, place = (y + group) * width + x + step - 2 * group, _place(group, step)
            if store:
                transpose_square(buffer, place, _PITCH, pixels, at, width - 2)
            else:
                transpose_square(pixels, at, width - 2, buffer, place, _PITCH)
        # The rest of each lane, before and after the squares, is copied pixel by pixel.
        for lane in range(group, min(group + SIDE, end_lane)):
            at, place = (y + lane) * width + x - 2 * lane, _place(lane, intp(0))
            for low, high in ((first_step, start), (stop, end_step)):
                for step in range(max(low, 2 * lane - x), min(high, width + 2 * lane - x)):
                    if store:
                        pixels[uintp(at + step)] = buffer[uintp(place + step * _PITCH)]
                    else:
                        buffer[uintp(place + step * _PITCH)] = pixels[uintp(at + step)]

"""Apply a 3×3 rule to every pixel of a plane."""

from typing import Any

import numpy as np
from numba import uintp

from napari_impulse._jit import inline, kernel
from napari_impulse._method import Context
from napari_impulse._types import Array
from napari_impulse._windows.pixels import Pixel, for_floats, is_between
from napari_impulse._windows.rules import TrimmedMedian
from napari_impulse._windows.run import copy_run, filter_run
from napari_impulse._windows.wavefront import sweep_in_place

_VECTOR_BYTES = 64
_PAGE_BYTES = 4096
#: Bytes for one call from Python: about a millisecond.
_BAND_BYTES = 2**21


def sweep(
    rule: Any,
    image: Array,
    out: Array,
    context: Context,
    recursive: bool = False,
    shortcut: TrimmedMedian | None = None,
) -> None:
    """Filter planes of shape (count, rows, columns). The noisy edge repeats beyond the border.

    A `shortcut` is a cheaper rule that agrees with `rule` wherever its result is clean. Then
    `rule` has to run only on the few vectors in which a pixel is left.
    """
    if recursive:
        sweep_in_place(rule, image, out, context)
        return
    page, vector = _PAGE_BYTES // image.itemsize, _VECTOR_BYTES // image.itemsize
    address, width = image.ctypes.data, image.shape[2]

    def filter_band(top: int, stop: int) -> None:
        memory = np.zeros(5 * page + 6, image.dtype)
        # A processor takes a load for dependent on an earlier store to the same offset in another
        # page, which halves the speed. So place the result just behind the pixels being read.
        behind = address + (max(top, 1) * width - vector) * image.itemsize
        start = (behind - behind % _VECTOR_BYTES - memory.ctypes.data) % _PAGE_BYTES
        result, strip = memory[start // image.itemsize :][:page], memory[2 * page :]
        _filter_rows(rule, shortcut, image, out, top, stop, result, strip)

    context.map_rows(filter_band, image.shape, _BAND_BYTES // image.itemsize)


@kernel
def _filter_rows(
    rule: Any,
    shortcut: Any,
    image: Array,
    out: Array,
    top: int,
    stop: int,
    result: Array,
    strip: Array,
) -> None:
    count, height, width = image.shape
    source, target = image.ravel(), out.ravel()
    for plane in range(count):
        origin = plane * height * width
        # All rows as one long row. Windows wrap around at the sides, which are put right below.
        end = origin + min(stop, height - 1) * width - 1
        for start in range(origin + max(top, 1) * width + 1, end, len(result)):
            length = min(len(result), end - start)
            _filter(rule, shortcut, source, start, length, (width, 1), result)
            copy_run(result, 0, 1, target, start, 1, length)
        for side in range(4):
            upright = side < 2
            y, x = (top, side * (width - 1)) if upright else ((side - 2) * (height - 1), 0)
            total = (stop - top if upright else width) if top <= y < stop else 0
            step = width if upright else 1
            for done in range(0, total, len(result)):
                length = min(len(result), total - done)
                row, column = (y + done, x) if upright else (y, x + done)
                _gather_strip(image[plane], row, column, upright, length, strip)
                strides = (1, length + 2) if upright else (length + 2, 1)
                _filter(rule, shortcut, strip, length + 3, length, strides, result)
                copy_run(result, 0, 1, target, origin + row * width + column, step, length)


@inline
def _gather_strip(plane: Array, y: int, x: int, upright: bool, length: int, strip: Array) -> None:
    """Copy a stretch of the border and the lines on either side of it, padded all round."""
    height, width = plane.shape
    for line in range(3):
        for place in range(length + 2):
            dy, dx = (place, line) if upright else (line, place)
            row, column = min(max(y + dy - 1, 0), height - 1), min(max(x + dx - 1, 0), width - 1)
            strip[uintp(line * (length + 2) + place)] = plane[uintp(row), uintp(column)]


@kernel
def _filter(
    rule: Any,
    shortcut: Any,
    source: Array,
    start: int,
    length: int,
    strides: tuple[int, int],
    result: Array,
) -> None:
    if shortcut is None:
        filter_run(rule, source, source, start, length, strides, result, 0)
        return
    filter_run(shortcut, source, source, start, length, strides, result, 0)
    lanes = _lanes(shortcut.salt)
    for first in range(0, length, lanes):
        any_left = False
        for index in range(lanes):
            value = result[uintp(first + index)]
            any_left |= not is_between(value, shortcut.pepper, shortcut.salt)
        if any_left:
            count = min(lanes, length - first)
            filter_run(rule, source, source, start + first, count, strides, result, first)


@for_floats(lambda _: _VECTOR_BYTES // 4)
def _lanes(_: Pixel) -> int:
    """Pixels that are checked together: a constant to the compiler, so one vector or two."""
    return _VECTOR_BYTES

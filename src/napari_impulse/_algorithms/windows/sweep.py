"""Apply a 3×3 rule to every pixel of a plane."""

from typing import Any, NamedTuple

import numpy as np
from numba import intp, uintp

from napari_impulse._algorithms.windows.pixels import Pixel
from napari_impulse._algorithms.windows.run import copy_run, filter_run, window_at
from napari_impulse._algorithms.windows.shortcut import (
    MOST_LEFT,
    RUN,
    Shortcut,
    list_left,
    take_shortcut,
)
from napari_impulse._algorithms.windows.wavefront import sweep_in_place
from napari_impulse._jit import inline, kernel
from napari_impulse._method import Context
from napari_impulse._types import Array

#: Bytes for one call from Python: several huge pages, so that two threads seldom fault in one.
_BAND_BYTES = 2**23
#: A count is rounded up to this, as one more vector costs less than a few single pixels.
_LANES = 32


class _Scratch(NamedTuple):
    windows: Array  # gathered pixels
    results: Array
    left: Array  # a byte for each pixel of a run
    words: Array  # the same memory, eight at a time
    places: Array

    @classmethod
    def of(cls, dtype: np.dtype) -> "_Scratch":
        left = np.zeros(RUN, np.uint8)
        pixels = np.zeros(3 * (RUN + 2), dtype), np.empty(RUN, dtype)
        return cls(*pixels, left, left.view(np.uint64), np.empty(MOST_LEFT, np.intp))


def sweep(
    rule: Any,
    image: Array,
    out: Array,
    context: Context,
    recursive: bool = False,
    median_within: tuple[Pixel, Pixel] | None = None,
) -> None:
    """Filter planes of shape (count, rows, columns). The noisy edge repeats beyond the border.

    `median_within` promises that the rule keeps a pixel between these values, and gives any other
    the median of such neighbours, if it has some. The rule then runs only on the pixels left over.
    """
    if recursive:
        sweep_in_place(rule, image, out, context)
        return
    shortcut = Shortcut.between(*median_within) if median_within else None

    def filter_band(top: int, stop: int) -> None:
        _filter_rows(rule, shortcut, image, out, top, stop, _Scratch.of(image.dtype))

    # Smaller bands for a small plane, so that every thread gets one.
    pixels = max(2**18, min(_BAND_BYTES // image.itemsize, image[0].size // context.workers))
    context.map_rows(filter_band, image.shape, pixels)


@kernel
def _filter_rows(
    rule: Any, shortcut: Any, image: Array, out: Array, top: int, stop: int, scratch: _Scratch
) -> None:
    count, height, width = image.shape
    source, target = image.ravel(), out.ravel()
    strip, results = scratch.windows, scratch.results
    for plane in range(count):
        origin = plane * height * width
        # All rows as one long row. Windows wrap around at the sides, which are put right below.
        end = origin + min(stop, height - 1) * width - 1
        for start in range(origin + max(top, 1) * width + 1, end, RUN):
            length = min(RUN, end - start)
            if shortcut is not None:
                take_shortcut(shortcut, source, start, length, width, target, scratch.left)
                if _mend(rule, source, start, length, width, target, scratch):
                    continue
            _filter(rule, source, start, length, (width, 1), target, start)
        for side in range(4):
            upright = side < 2
            y, x = (top, side * (width - 1)) if upright else ((side - 2) * (height - 1), 0)
            total = (stop - top if upright else width) if top <= y < stop else 0
            step = width if upright else 1
            for done in range(0, total, RUN):
                length = min(RUN, total - done)
                row, column = (y + done, x) if upright else (y, x + done)
                _gather_strip(image[plane], row, column, upright, length, strip)
                strides = (1, length + 2) if upright else (length + 2, 1)
                _filter(rule, strip, length + 3, length, strides, results, intp(0))
                copy_run(results, 0, 1, target, origin + row * width + column, step, length)


@inline
def _mend(
    rule: Any, source: Array, start: int, length: int, width: int, target: Array, scratch: _Scratch
) -> bool:
    """Filter the pixels that the shortcut has left in a run, unless they are too many."""
    windows, results, _, words, places = scratch
    count = list_left(words, length, places)
    if count <= 0:
        return count == 0
    # One row for each place in the window, so that the rule still runs on vectors.
    for index in range(count):
        window = window_at(source, source, uintp(start + places[index]), uintp(width), uintp(1))
        for place in range(9):
            windows[uintp(place * MOST_LEFT + index)] = window[place]
    centres, strides = intp(4 * MOST_LEFT), (3 * MOST_LEFT, intp(MOST_LEFT))
    _filter(rule, windows, centres, count + -count % _LANES, strides, results, intp(0))
    for index in range(count):
        target[uintp(start + places[index])] = results[index]
    return True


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
    rule: Any, source: Array, start: int, count: int, strides: tuple[int, int], out: Array, to: int
) -> None:
    """Not inlined, and called with no literals, so that the rule is compiled only once."""
    filter_run(rule, source, source, start, count, strides, out, to)

"""Apply a 3×3 rule to every pixel of a plane."""

from typing import Any, NamedTuple

import numpy as np
from numba import intp, uintp

from napari_impulse._algorithms.windows.fast_median import (
    MAX_UNFINISHED,
    BitRange,
    list_unfinished,
    median_of_clean,
)
from napari_impulse._algorithms.windows.run import copy_run, filter_run, window_at
from napari_impulse._algorithms.windows.wavefront import sweep_in_place
from napari_impulse._core.jit import inline, kernel
from napari_impulse._core.method import Context
from napari_impulse._core.types import Array

#: Bytes for one call from Python. A plane has several such bands for each thread, so that a
#: thread whose core is busy with other work leaves its share to the rest.
_BAND_BYTES = 2**21
#: Pixels in one run of the hot loop: few enough to stay in the first-level cache.
_RUN = 4096
#: A count is rounded up to this, as one more vector costs less than a few single pixels.
_LANES = 32
#: Where the noise is too dense for the fast path, it is tried again only after so many runs.
_RETRY_AFTER = 15


class _Scratch(NamedTuple):
    """Working memory for one call of the kernel."""

    windows: Array  # pixels that are gathered from the border, or around unfinished pixels
    results: Array  # their new values
    unfinished: Array  # a byte for each pixel of a run
    words: Array  # the same memory, eight bytes at a time
    places: Array  # where the unfinished pixels are

    @classmethod
    def of(cls, dtype: np.dtype) -> "_Scratch":
        """New memory for pixels of this type."""
        unfinished = np.zeros(_RUN, np.uint8)
        pixels = np.zeros(3 * (_RUN + 2), dtype), np.empty(_RUN, dtype)
        places = np.empty(MAX_UNFINISHED, np.intp)
        return cls(*pixels, unfinished, unfinished.view(np.uint64), places)


def sweep(rule: Any, image: Array, out: Array, context: Context, recursive: bool = False) -> None:
    """Filter planes of shape (count, rows, columns). The noisy edge repeats beyond the border.

    If `recursive`, each window sees the new values of the pixels before it in raster order.
    """
    if recursive:
        sweep_in_place(rule, image, out, context)
        return
    clean, kept = _fast_path_ranges(rule)

    def filter_band(top: int, stop: int) -> None:
        _filter_rows(rule, clean, kept, image, out, top, stop, _Scratch.of(image.dtype))

    # Smaller bands for a small plane, so that every thread gets one.
    pixels = max(2**18, min(_BAND_BYTES // image.itemsize, image[0].size // context.workers))
    context.map_rows(filter_band, image.shape, pixels)


def _fast_path_ranges(rule: Any) -> tuple[BitRange | None, BitRange | None]:
    """The first two arguments of `median_of_clean`; both None if it cannot replace the rule."""
    if not hasattr(rule, "kept_range"):
        return None, None
    clean = BitRange.between(rule.pepper, rule.salt)
    if clean is None or rule.kept_range() is None:
        return clean, None
    kept = BitRange.between(*rule.kept_range())
    return (None, None) if kept is None else (clean, kept)


@kernel
def _filter_rows(
    rule: Any,
    clean: BitRange | None,
    kept: BitRange | None,
    image: Array,
    out: Array,
    top: int,
    stop: int,
    scratch: _Scratch,
) -> None:
    """Filter the rows from `top` to `stop` of every plane."""
    count, height, width = image.shape
    source, target = image.ravel(), out.ravel()
    runs_to_skip = 0
    for plane in range(count):
        origin = plane * height * width
        # The rows are filtered as one long row. Windows at the sides then wrap around, so the
        # border is filtered again afterwards.
        end = origin + min(stop, height - 1) * width - 1
        for start in range(origin + max(top, 1) * width + 1, end, _RUN):
            length = min(_RUN, end - start)
            if clean is not None:
                if runs_to_skip == 0:
                    unfinished = scratch.unfinished
                    median_of_clean(clean, kept, source, start, length, width, target, unfinished)
                    if _finish_run(rule, source, start, length, width, target, scratch):
                        continue
                runs_to_skip = runs_to_skip - 1 if runs_to_skip else _RETRY_AFTER
            _apply(rule, source, start, length, (width, intp(1)), target, start)
        _filter_border(rule, image[plane], target[origin:], top, stop, scratch)


@inline
def _finish_run(
    rule: Any, source: Array, start: int, length: int, width: int, target: Array, scratch: _Scratch
) -> bool:
    """Apply the rule to the pixels that the fast path left unfinished; False if too many are."""
    windows, results, _, words, places = scratch
    count = list_unfinished(words, length, places)
    if count <= 0:
        return count == 0
    # One row for each place in the window, so that the rule still runs on vectors.
    for index in range(count):
        window = window_at(source, source, uintp(start + places[index]), uintp(width), uintp(1))
        for place in range(9):
            windows[uintp(place * MAX_UNFINISHED + index)] = window[place]
    centres, strides = intp(4 * MAX_UNFINISHED), (3 * MAX_UNFINISHED, intp(MAX_UNFINISHED))
    _apply(rule, windows, centres, count + -count % _LANES, strides, results, intp(0))
    for index in range(count):
        target[uintp(start + places[index])] = results[index]
    return True


@inline
def _filter_border(
    rule: Any, plane: Array, target: Array, top: int, stop: int, scratch: _Scratch
) -> None:
    """Filter what lies between two rows of the left, right, top and bottom side, in that order."""
    height, width = plane.shape
    strip, results = scratch.windows, scratch.results
    for side in range(4):
        upright = side < 2
        y, x = (top, side * (width - 1)) if upright else ((side - 2) * (height - 1), 0)
        total = (stop - top if upright else width) if top <= y < stop else 0
        step = width if upright else 1
        for done in range(0, total, _RUN):
            length = min(_RUN, total - done)
            row, column = (y + done, x) if upright else (y, x + done)
            _gather_strip(plane, row, column, upright, length, strip)
            strides = (1, length + 2) if upright else (length + 2, 1)
            _apply(rule, strip, length + 3, length, strides, results, intp(0))
            copy_run(results, 0, 1, target, row * width + column, step, length)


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
def _apply(
    rule: Any, source: Array, start: int, count: int, strides: tuple[int, int], out: Array, to: int
) -> None:
    """`filter_run`, not inlined. Call it with no literals, so that it is compiled only once."""
    filter_run(rule, source, source, start, count, strides, out, to)

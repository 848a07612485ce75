"""What lies under the impulses: running medians of a plane."""

import numpy as np

from napari_impulse._core.jit import kernel
from napari_impulse._core.types import Array

#: How far `wide_median` of a 3×3 median looks from each pixel.
WIDE_REACH = 6


def mirrored(start: int, stop: int, size: int) -> Array:
    """The indices from `start` to `stop`, reflected at the ends of an axis of this size."""
    period = max(1, 2 * size - 2)
    indices = np.arange(start, stop) % period
    reflected: Array = np.minimum(indices, period - indices)
    return reflected


def median_of_nine(padded: Array, out: Array | None = None, spacing: int = 1) -> Array:
    """The median of 3×3 pixels that lie `spacing` apart. It means nothing along the rim."""
    out = np.empty_like(padded) if out is None else out
    flat, result = padded.reshape(-1), out.reshape(-1)
    down = spacing * padded.shape[-1]
    reach = down + spacing
    result[:reach], result[-reach:] = flat[:reach], flat[-reach:]
    _median_of_nine(flat, flat[down:], flat[2 * down :], spacing, result[reach:-reach])
    return out


def wide_median(smooth: Array, out: Array | None = None) -> Array:
    """From a 3×3 median, about that of 13×13 pixels. It ignores a spot or a track."""
    return median_of_nine(smooth, out, WIDE_REACH - 1)


def background_of(plane: Array) -> Array:
    """The wide median of a whole float32 plane."""
    padded = np.pad(plane, WIDE_REACH, "reflect")
    return wide_median(median_of_nine(padded))[WIDE_REACH:-WIDE_REACH, WIDE_REACH:-WIDE_REACH]


@kernel
def _median_of_nine(above: Array, row: Array, below: Array, spacing: int, out: Array) -> None:
    """Write the medians of windows whose three rows start at the same index of three arrays."""
    # The planes are taken as one long row, with unsigned indices, so that the loop vectorises.
    # The median of nine is the median of three values: the largest of the rows' minima, the
    # median of their medians, and the least of their maxima.
    step = np.uint64(spacing)
    for left in range(np.uint64(len(out))):
        centre, right = left + step, left + step + step
        a, b, c = min(above[left], above[centre]), max(above[left], above[centre]), above[right]
        d, e, f = min(row[left], row[centre]), max(row[left], row[centre]), row[right]
        g, h, i = min(below[left], below[centre]), max(below[left], below[centre]), below[right]
        low = max(max(min(a, c), min(d, f)), min(g, i))
        high = min(min(max(b, c), max(e, f)), max(h, i))
        a, d, g = max(a, min(b, c)), max(d, min(e, f)), max(g, min(h, i))
        middle = max(min(a, d), min(max(a, d), g))
        out[left] = max(min(low, middle), min(max(low, middle), high))

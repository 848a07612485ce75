"""The adaptive median filter."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from napari_impulse._algorithms.windows.pixels import Pixel
from napari_impulse._algorithms.windows.sorting import select
from napari_impulse._core.jit import inline, kernel
from napari_impulse._core.limits import MAX_WINDOW
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.parameters import parameter
from napari_impulse._core.types import Array, Mask


@dataclass(frozen=True)
class AMF(Method):
    """Adaptive median filter.

    The window grows from 3×3 until its median lies strictly between its minimum and its maximum.
    The pixel is kept if it does too, and else takes that median. If the largest window fails,
    the pixel takes its median.

    References
    ----------
    H. Hwang and R. A. Haddad, "Adaptive median filters: new algorithms and results", IEEE
    Transactions on Image Processing 4(4), 1995; from secondary descriptions.
    """

    info: ClassVar = Info(
        "amf", "AMF", Group.CLASSIC, "Salt and pepper of unknown values, up to about 70%."
    )
    needs_range: ClassVar = False

    max_size: int = parameter(
        7,
        "The side of the largest window.",
        label="Largest window",
        minimum=3,
        maximum=MAX_WINDOW,
        odd=True,
    )

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Filter every pixel."""
        adaptive_median(plane, np.ones(plane.shape, bool), out, self.max_size, context)


def adaptive_median(plane: Array, where: Mask, out: Array, size: int, context: Context) -> None:
    """Filter the pixels `where` with windows up to `size`, and copy the others."""
    padded = np.pad(plane, size // 2, mode="edge")

    def filter_band(top: int, stop: int) -> None:
        values = np.empty(size * size, plane.dtype)
        _filter_rows(padded[top:], where[top:stop], out[top:stop], size // 2, values)

    context.map_rows(filter_band, plane.shape, 2**22 // size**2)


@kernel
def _filter_rows(padded: Array, where: Mask, out: Array, reach: int, values: Array) -> None:
    """`adaptive_median` on a padded band of rows. `values` is working memory for one window."""
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            if where[y, x]:
                out[y, x] = _filter_pixel(padded, y + reach, x + reach, reach, values)
            else:
                out[y, x] = padded[y + reach, x + reach]


@inline
def _filter_pixel(padded: Array, y: int, x: int, reach: int, values: Array) -> Pixel:
    """One pixel's new value.

    Counting a window's minima and maxima tells whether its median is one of them, so only the
    window that passes has to be sorted.
    """
    centre = low = high = values[0] = padded[y, x]
    count = lows = highs = 1
    for radius in range(1, reach + 1):
        for dy in range(-radius, radius + 1):
            step = 1 if abs(dy) == radius else 2 * radius  # only the new ring
            for dx in range(-radius, radius + 1, step):
                value = values[count] = padded[y + dy, x + dx]
                count += 1
                lows = 1 if value < low else lows + (value == low)
                highs = 1 if value > high else highs + (value == high)
                low, high = min(low, value), max(high, value)
        if lows <= count // 2 and highs <= count // 2:
            return centre if low < centre < high else select(values, count, count // 2)
    return low if lows > count // 2 else high

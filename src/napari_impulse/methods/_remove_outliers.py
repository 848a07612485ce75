"""ImageJ's Remove Outliers."""

from dataclasses import dataclass

import numpy as np
from numba import uintp

from napari_impulse._algorithms.windows.sorting import (
    BAND_VALUES,
    Windows,
    padded_band,
    sort_windows,
)
from napari_impulse._core.jit import kernel
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.parameters import parameter
from napari_impulse._core.tiles import float_type
from napari_impulse._core.types import Array


@dataclass(frozen=True)
class RemoveOutliers(Method):
    """Give a pixel the median of a disc around it, if it is too far above or below that median.

    This is ImageJ's Process > Noise > Remove Outliers, pixel for pixel on 8-bit, 16-bit and
    32-bit float images. The disc holds 5, 9, 13, 21, 29 and 37 pixels at the radii 0.5, 1, 1.5,
    2, 2.5 and 3. The edge pixel repeats beyond the border. "Bright" always means high values,
    whereas ImageJ swaps the two under an inverting look-up table. Next to NaN the results may
    differ.

    References
    ----------
    C. A. Schneider, W. S. Rasband and K. W. Eliceiri, "NIH Image to ImageJ: 25 years of image
    analysis", Nature Methods 9, 671–675, 2012.
    """

    info = Info(
        "remove-outliers",
        "Remove Outliers",
        Group.CLASSIC,
        "ImageJ's filter, for a radius and a threshold that you know already.",
    )
    needs_range = False
    takes_batches = True

    radius: float = parameter(2.0, "The radius of the disc, in pixels.", minimum=0, maximum=100)
    threshold: float = parameter(
        50.0,
        "A pixel is replaced if it is further than this from the median, in the image's own units.",
        minimum=0,
    )
    which: str = parameter(
        "bright", "Whether to remove bright outliers or dark ones.", choices=("bright", "dark")
    )

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Filter bands of rows, of all planes at once."""
        disc = _disc(self.radius)
        # ImageJ compares in float32, and its rounding decides the close cases.
        exact = float_type(image.dtype)
        threshold = min(self.threshold, float(np.finfo(exact).max))
        rule = np.array([-1 if self.which == "bright" else 1, threshold], exact)

        def filter_band(top: int, stop: int) -> None:
            padded = padded_band(image, top, stop, len(disc) // 2)
            _remove_outliers(image, padded, out, top, stop, rule, Windows.of(disc, image))

        context.map_rows(filter_band, image.shape, BAND_VALUES // int(disc.sum()))


def _disc(radius: float) -> Array:
    """ImageJ's footprint for a radius, as a square mask."""
    # ImageJ nudges two stretches of radii up, so that each half pixel gives a rounder disc.
    if 1.5 <= radius < 1.75:
        radius = 1.75
    elif 2.5 <= radius < 2.85:
        radius = 2.85
    limit = int(radius * radius) + 1
    reach = int(limit**0.5)
    squares = np.arange(-reach, reach + 1) ** 2
    disc: Array = np.add.outer(squares, squares) <= limit
    return disc


@kernel
def _remove_outliers(
    image: Array, padded: Array, out: Array, top: int, stop: int, rule: Array, windows: Windows
) -> None:
    """Filter some rows of every plane. `rule` holds the sign, −1 for bright, and the threshold.

    Sorting every disc, many side by side, is faster than finding out which ones need it.
    """
    sign, threshold = rule[0], rule[1]
    exact = type(sign)
    values = windows.values
    count, lanes = values.shape
    width = image.shape[2]
    for plane in range(len(image)):
        band = padded[plane]
        for y in range(top, stop):
            row, result = image[plane, y], out[plane, y]
            for left in range(0, width, lanes):
                first, used = uintp(left), uintp(min(lanes, width - left))
                sort_windows(band, y - top, left, used, windows)
                for x in range(used):
                    pixel, median = row[first + x], values[count // 2, x]
                    is_outlier = sign * exact(pixel) + threshold < sign * exact(median)
                    result[first + x] = median if is_outlier else pixel

"""ImageJ's Remove Outliers."""

from dataclasses import dataclass

import numpy as np
from numba import uintp

from napari_impulse._jit import kernel
from napari_impulse._method import Context, Group, Info, Method
from napari_impulse._parameters import parameter
from napari_impulse._types import Array
from napari_impulse._windows.order import sorting_network
from napari_impulse._windows.pixels import ordered

#: So many neighbouring discs are sorted side by side.
_LANES = 256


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
    _needs_range = False

    radius: float = parameter(2.0, "The radius of the disc, in pixels.", minimum=0, maximum=100)
    threshold: float = parameter(
        50.0,
        "A pixel is replaced if it is further than this from the median, in the image's own units.",
        minimum=0,
    )
    which: str = parameter(
        "bright", "Whether to remove bright outliers or dark ones.", choices=("bright", "dark")
    )

    def _filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        disc = _disc(self.radius)
        reach = len(disc) // 2
        places = np.ascontiguousarray(np.argwhere(disc))
        lanes = min(_LANES, plane.shape[1])
        network = sorting_network(len(places))
        # ImageJ compares in float32, and its rounding decides the close cases.
        exact = np.promote_types(plane.dtype, np.float32)
        threshold = min(self.threshold, float(np.finfo(exact).max))
        rule = np.array([-1 if self.which == "bright" else 1, threshold], exact)

        def filter_band(top: int, stop: int) -> None:
            rows = plane.take(np.arange(top - reach, stop + reach), axis=0, mode="clip")
            padded = np.pad(rows, ((0, 0), (reach, reach)), mode="edge")
            windows = np.zeros((len(places), lanes), plane.dtype)
            _remove_outliers(plane[top:stop], padded, out[top:stop], places, network, rule, windows)

        context.map_rows(filter_band, plane.shape, 2**23 // len(places))


def _disc(radius: float) -> Array:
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
    band: Array,
    padded: Array,
    out: Array,
    places: Array,
    network: Array,
    rule: Array,
    windows: Array,
) -> None:
    """Sorting every disc, many side by side, is faster than finding out which ones need it."""
    sign, threshold = rule[0], rule[1]
    exact = type(sign)
    count, lanes = windows.shape
    height, width = band.shape
    for y in range(height):
        for left in range(0, width, lanes):
            first, used = uintp(left), uintp(min(lanes, width - left))
            for place in range(count):
                row, start = uintp(y + places[place, 0]), uintp(left + places[place, 1])
                for x in range(used):
                    windows[place, x] = padded[row, start + x]
            for pair in range(len(network)):
                low, high = network[pair, 0], network[pair, 1]
                for x in range(lanes):
                    windows[low, x], windows[high, x] = ordered(windows[low, x], windows[high, x])
            for x in range(used):
                pixel, median = band[y, first + x], windows[count // 2, x]
                is_outlier = sign * exact(pixel) + threshold < sign * exact(median)
                out[y, first + x] = median if is_outlier else pixel

"""Which of some scattered pixels touch each other."""

from typing import NamedTuple

import numpy as np

from napari_impulse._core.jit import kernel
from napari_impulse._core.types import Array


class Clusters(NamedTuple):
    """Each array has an entry for each pixel, and refers to pixels by their position in it."""

    #: The first pixel of its cluster. Pixels that share a side or a corner are in one cluster.
    first: Array
    #: The highest of the pixel and its neighbours.
    uphill: Array
    #: How many neighbours it has.
    neighbours: Array


def find_clusters(places: Array, values: Array, width: int) -> Clusters:
    """Link pixels, given as ascending flat indices into rows whose last column is empty."""
    first, uphill = np.arange(len(places)), np.arange(len(places))
    neighbours = np.zeros(len(places), np.intp)
    _link(places, values, width, first, uphill, neighbours)
    return Clusters(first, uphill, neighbours)


@kernel
def _link(
    places: Array, values: Array, width: int, first: Array, uphill: Array, neighbours: Array
) -> None:
    """Fill in the three arrays of `Clusters`, which start out as if no pixels touched."""
    # Union-find. `above` follows one row behind, so that no image of labels is needed.
    above = 0
    for pixel in range(len(places)):
        corner = places[pixel] - width - 1
        while places[above] < corner:
            above += 1
        for turn in range(4):  # up to three pixels in the row above, and the one to the left
            other = above + turn if turn < 3 else pixel - 1
            if other < 0 or other >= pixel:
                continue
            touches = places[other] <= corner + 2 if turn < 3 else places[other] == corner + width
            if not touches:
                continue
            neighbours[pixel] += 1
            neighbours[other] += 1
            # Of equal pixels the earlier counts as higher, so that a plateau has few peaks.
            if values[other] >= values[uphill[pixel]]:
                uphill[pixel] = other
            if values[pixel] > values[uphill[other]]:
                uphill[other] = pixel
            while first[other] != other:
                first[other] = first[first[other]]
                other = first[other]
            own = first[pixel]
            first[pixel] = first[own] = first[other] = own if own < other else other
    for pixel in range(len(places)):
        first[pixel] = first[first[pixel]]

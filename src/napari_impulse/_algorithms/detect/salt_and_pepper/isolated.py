"""Whether the stray black or white pixels of an image are impulses at all.

A clean image has strays too: clipped peaks, its own minimum and maximum, and counts of zero.
Unlike impulses, they continue the values around them.
"""

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import (
    Surroundings,
    ring,
    sum_around,
)
from napari_impulse._types import Array

_WIDE = ring(0, 4.5)
_NEAR = np.array(ring(0, 2.9)[0])
_MOST_PER_TILE = 64


def stray_windows(around: Surroundings, end: int, rate: float) -> Array:
    """The neighbours of some pixels at this end that have no more of their like than noise has.

    A neighbour at the same end, or beyond the border, is NaN.
    """
    at_end, core = around.at_ends[end], around.tile.core
    stray = np.zeros_like(at_end)
    if at_end[core].any():
        alike = sum_around(at_end, _WIDE)[core]
        stray[core] = at_end[core] & (alike <= 1 + int(1.5 * rate * len(_WIDE[0])))
    places = np.flatnonzero(stray)
    rows, columns = np.divmod(places[:: len(places) // _MOST_PER_TILE + 1, None], stray.shape[1])
    rows, columns = rows + _NEAR[:, 0], columns + _NEAR[:, 1]
    at = rows % stray.shape[0], columns % stray.shape[1]
    inside = (at[0] == rows) & (at[1] == columns)
    usable = inside & (around.grey[at] | around.at_ends[1 - end][at])
    return np.where(usable, around.values[at], np.float64("nan"))


def are_impulses(windows: Array, end: float, other_end: float, rate: float) -> bool:
    """Judge the strays' windows. `rate` is zero if strays are too rare to speak by their number."""
    span = other_end / 2 - end / 2  # halved, against overflow
    distances = np.sort((windows / 2 - end / 2) / span, axis=1)  # shares of the range, NaN last
    distances = distances[np.isfinite(distances[:, 0])]
    if not distances.size:
        return False
    greys = np.sort(distances[distances < 1])
    if rate > 0.5 and span > 0 and _are_sparse_counts(greys):
        return False
    steps = np.diff(greys)
    step = steps[steps > 0].min() if steps.any() else 0
    spread = np.maximum(np.nanmax(distances, axis=1) - distances[:, 0], step)
    blatant = distances[:, 0] > 2 * spread
    if blatant.mean() >= (0.05 if blatant.sum() >= 10 else 0.25):
        return True
    if not rate:
        return False
    # In texture no single stray is blatant, but many that lie far from their end are telling.
    medians = distances[np.arange(len(distances)), (np.isfinite(distances).sum(axis=1) - 1) // 2]
    apart = (medians > np.minimum(spread, 0.4)) & (medians > 5 * step)
    return bool(apart.mean() >= 0.1)


def _are_sparse_counts(greys: Array) -> bool:
    """Whether the sorted values are mostly a single count, and some are two or more."""
    if not greys.size:
        return False
    low, middle = greys[len(greys) // 5], greys[len(greys) // 2]
    return bool(middle < 1.001 * low and greys[-1] > 1.9 * low)

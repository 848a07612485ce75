"""Whether the isolated black or white pixels of a plane are impulses at all.

A clean image has such pixels too: clipped peaks, its own minimum and maximum, and counts of zero.
Unlike impulses, they continue the values around them.
"""

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import (
    Surroundings,
    ring,
    sum_around,
)
from napari_impulse._algorithms.detect.statistics import least_step
from napari_impulse._algorithms.scale import Scale
from napari_impulse._core.tiles import framed
from napari_impulse._core.types import Array, Mask

#: The neighbours that tell whether a pixel is isolated, and those that it is compared with.
_WIDE = ring(0, 4.5)
_NEAR = np.array(ring(0, 2.9)[0])
#: Enough to tell a share to within a tenth.
_MOST_PER_TILE = 64
#: A plain impulse is twice as far from all its neighbours as they are from each other. A quarter of
#: the isolated pixels must be plain, or a twentieth if ten or more are: a clean picture has fewer.
_PLAIN_SHARE, _MANY_PLAIN, _PLAIN_SHARE_OF_MANY = 0.25, 10, 0.05
#: In texture, this share must lie far from their neighbours' median: by more than the neighbours
#: span, or by this part of the range, and by several steps of the quantisation.
_FAR_SHARE, _FAR, _FAR_STEPS = 0.1, 0.4, 5


def isolated_windows(around: Surroundings, end: int, rates: Array) -> Array:
    """The neighbours of a sample of the isolated pixels at this end.

    A pixel is isolated if the noise explains how many others around it lie at the same end.

    The result is (plane, pixel, neighbour). It is NaN for a neighbour at the same end or beyond
    the border, and where a plane has fewer such pixels than another.
    """
    at_end, core = around.at_ends[end], around.tile.core
    count, rows, columns = at_end.shape
    if not at_end[core].any():
        return np.empty((count, 0, len(_NEAR)))
    most_alike = 1 + (1.5 * rates * len(_WIDE[0])).astype(np.int16)[:, None, None]
    isolated = np.zeros_like(at_end)
    isolated[core] = at_end[core] & (sum_around(at_end, _WIDE)[core] <= most_alike)
    places = np.flatnonzero(isolated)
    bounds = places.searchsorted(rows * columns * np.arange(count + 1))
    sizes = np.diff(bounds)[:, None]
    ranks = np.arange(min(sizes.max(), _MOST_PER_TILE)) * (sizes // _MOST_PER_TILE + 1)
    chosen = places[(bounds[:-1, None] + ranks)[ranks < sizes]]
    usable, values = framed(around.grey | around.at_ends[1 - end], 2), framed(around.values, 2)
    plane, row, column = np.unravel_index(chosen, at_end.shape)
    centres = np.ravel_multi_index((plane, row + 2, column + 2), usable.shape)
    at = centres[:, None] + _NEAR @ (columns + 4, 1)
    windows = np.full((*ranks.shape, len(_NEAR)), np.nan)
    windows[ranks < sizes] = np.where(usable.take(at), values.take(at), np.float64("nan"))
    return windows


def are_impulses(windows: Array, end: float, other_end: float, rates: Array) -> Mask:
    """For each plane, whether the pixels of its `isolated_windows` are impulses.

    A plane's rate is zero if too few of its pixels lie at the end to measure one.
    """
    if not windows.size:
        return np.zeros(len(windows), bool)
    # As shares of the range, with NaN last.
    distances = np.sort(Scale.between((end, other_end)).to_floats(windows))
    sizes = len(_NEAR) - np.isnan(distances).sum(axis=-1, keepdims=True)
    nearest = distances[..., 0]
    farthest, median = (
        np.take_along_axis(distances, rank, -1)[..., 0] for rank in (sizes - 1, (sizes - 1) // 2)
    )
    total = np.maximum(np.count_nonzero(sizes, axis=(1, 2)), 1)
    greys = np.sort(np.where(distances < 1, distances, np.nan).reshape(len(windows), -1))
    step = least_step(greys)[:, None]
    step[np.isinf(step)] = 0
    spread = np.maximum(farthest - nearest, step)
    plain = np.count_nonzero(nearest > 2 * spread, axis=1)
    found: Mask = plain / total >= np.where(
        plain >= _MANY_PLAIN, _PLAIN_SHARE_OF_MANY, _PLAIN_SHARE
    )
    far = (median > np.minimum(spread, _FAR)) & (median > _FAR_STEPS * step)
    found |= (rates > 0) & (np.count_nonzero(far, axis=1) / total >= _FAR_SHARE)
    for plane in np.flatnonzero(found & (rates > 0.5) & (end < other_end)):
        found[plane] = not _are_sparse_counts(greys[plane][np.isfinite(greys[plane])])
    return found


def _are_sparse_counts(greys: Array) -> bool:
    """Whether the sorted values are mostly a single count, and some are two or more."""
    if not greys.size:
        return False
    low, middle = greys[len(greys) // 5], greys[len(greys) // 2]
    return bool(middle < 1.001 * low and greys[-1] > 1.9 * low)

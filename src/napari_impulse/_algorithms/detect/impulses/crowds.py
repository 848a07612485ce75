"""Save the network from judging thousands of lone pixels that differ only in their noise."""

import numpy as np

from napari_impulse._algorithms.detect.impulses.suspects import Suspects
from napari_impulse._core.types import Array

#: Lone pixels are a crowd from this share of a tile on. Fewer take little time to judge.
_CROWD = 0.005
#: The rest of a lone pixel's cluster is lower than this in all, in σ: one pixel of noise at most.
_FAINT_REST = 4.5
#: On flat ground the two medians differ by less than so many σ, as noise alone makes them do.
_FLAT = 1.5
#: Heights count as equal within this share of an octave, which is about 1σ at the threshold.
_OCTAVE_SHARE = 0.25


def stand_ins(suspects: Suspects) -> Array:
    """For each suspect, the one whose verdict it gets: itself, or in a crowd one that is alike.

    Lone pixels on flat ground are alike if they have the same plane, sign, height, lift of their
    3×3 median to the nearest σ, and if both or neither have a neighbour.
    """
    chosen, heights = np.arange(len(suspects.places)), suspects.heights
    rest = np.bincount(suspects.clusters, heights).take(suspects.clusters) - heights
    lifts = (suspects.medians - suspects.wide_medians) / suspects.sigmas
    lone = np.flatnonzero(
        (rest < _FAINT_REST) & (np.abs(lifts) < _FLAT) & (suspects.peaks == chosen)
    )
    planes = suspects.planes.take(lone)
    lone = lone[np.bincount(planes).take(planes) > _CROWD * suspects.image[0].size]
    if not len(lone):
        return chosen
    traits = np.array(
        [
            suspects.planes[lone],
            suspects.signs[lone] < 0,
            np.log2(heights[lone]) / _OCTAVE_SHARE,
            lifts[lone] + _FLAT,
            rest[lone] > 0,
        ],
        np.intp,
    )
    kinds = np.ravel_multi_index(tuple(traits), traits.max(axis=1) + 1)
    firsts = np.full(kinds.max() + 1, len(chosen))
    np.minimum.at(firsts, kinds, lone)
    chosen[lone] = firsts[kinds]
    return chosen

"""Run the full search for salt and pepper on a crop, where the quick tests have found none.

Those miss it on a picture that is very sharp or largely saturated.
"""

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.search import find_salt_and_pepper
from napari_impulse._algorithms.detect.survey.randomness import is_uncorrelated
from napari_impulse._algorithms.detect.survey.sampling import (
    extremes_of,
    sample_tiles,
)
from napari_impulse._algorithms.scale import Scale
from napari_impulse._core.method import Context
from napari_impulse._core.types import Array

#: The side of the crop: one tile of the search.
_SIDE = 256
#: For each end. One end alone proves too little: counts are often zero, and hot pixels saturate.
#: Sweep: double loses 1, and spares 1 clean scene.
_LEAST_RATE = 0.002
#: The two rates must be within this factor. Where noise is clipped at one end and stars or print
#: saturate the other, they are not. Sweep: half loses 1.
_SIMILAR = 3


def has_salt_and_pepper(plane: Array, tiles: Array) -> bool:
    """Whether the restorers' own search finds both, at random, in the middle of a plane."""
    ends = extremes_of(tiles)
    if min(np.mean(tiles == end) for end in ends) < _LEAST_RATE:  # saves the search
        return False
    middle = tuple(slice(max(0, size - _SIDE) // 2, (size + _SIDE) // 2) for size in plane.shape)
    crop = Scale.between(ends).to_floats(plane[middle]).astype(np.float32)
    found = find_salt_and_pepper(crop[None], Context(0, 1))
    holes, is_binary = found.holes[0], found.is_binary[0]
    rarer, commoner = sorted(float(np.mean(holes & (crop == end))) for end in (0, 1))
    if is_binary or rarer < max(_LEAST_RATE, commoner / _SIMILAR):
        return False  # between two tones, dithering looks the same
    good = np.where(holes, np.nan, crop)
    return _shows_a_picture(good) and is_uncorrelated(sample_tiles(holes) > 0)


def _shows_a_picture(good: Array) -> bool:
    """Whether neighbours are more alike than any two pixels, unlike those of pure noise."""
    steps = np.diff(good)
    steps, values = steps[np.isfinite(steps)], good[np.isfinite(good)]
    # The squared difference of unrelated pixels is twice the variance. Half of that is asked.
    return bool(steps.size and np.mean(steps**2) < values.var())

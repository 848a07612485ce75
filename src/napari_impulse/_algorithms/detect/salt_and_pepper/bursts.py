"""Find stretches in which noise is denser than in the rest of the plane."""

import numpy as np

from napari_impulse._algorithms.detect.salt_and_pepper.surroundings import Surroundings, mean_around
from napari_impulse._core.types import Array, Mask

#: Bursts are sought in windows of 25×25 pixels.
_REACH = 12
_AREA = (2 * _REACH + 1) ** 2
#: In denser noise than this, true black and white look as disorderly as a burst.
_MOST_NOISE = 0.25
#: The least count of each end in a window, beyond what the plane's noise explains.
_LEAST_EXCESS = 6
#: Noise has no correlation between neighbours. By chance, a window shows up to this much.
_MOST_CORRELATION = 0.16


def find_bursts(around: Surroundings, rates: Array) -> Mask:
    """Where much black, much white and some grey lie mixed with no order at all."""
    if rates.sum() > _MOST_NOISE:
        return np.zeros_like(around.grey)
    excess = [
        mean_around(at, _REACH) - rate for at, rate in zip(around.at_ends, rates, strict=True)
    ]
    least = _LEAST_EXCESS / _AREA + 3 * np.sqrt(rates / _AREA)
    bursts: Mask = (excess[0] > least[0]) & (excess[1] > least[1])
    if bursts.any():
        bursts &= mean_around(around.grey, _REACH) > 0
        # In a picture, black and white pixels tend to agree with the next one, or to alternate.
        for step in ((0, 1), (1, 0), (1, 1), (1, -1)):
            agreement = mean_around(around.signs * np.roll(around.signs, step, (0, 1)), _REACH)
            bursts &= np.abs(agreement) < _MOST_CORRELATION * (excess[0] + excess[1])
    # A burst shows in all the windows that overlap it; chance passes a few windows only.
    return bursts if np.count_nonzero(bursts) > _AREA else np.zeros_like(bursts)

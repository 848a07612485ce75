"""Find impulses in a raw 2×2 colour mosaic.

Within one colour a star is only half as wide, and may look like a hot pixel. Across the colours, a
coloured detail may. So an impulse must pass for one in both views.
"""

import numpy as np

from napari_impulse._algorithms.detect.impulses.background import background_of
from napari_impulse._algorithms.detect.impulses.noise import NoiseCurve
from napari_impulse._algorithms.detect.impulses.preparation import prepare
from napari_impulse._algorithms.detect.impulses.search import judge_planes
from napari_impulse._algorithms.detect.impulses.verdicts import Heights, Prior, Verdicts
from napari_impulse._core.apply import MOSAIC_COLOURS
from napari_impulse._core.method import Context
from napari_impulse._core.types import Array

#: Within a colour, an impulse need only be plausible: the view across the colours decides.
_BOLDNESS_WITHIN_COLOUR = 2.0


def judge_mosaic(image: Array, heights: Heights, context: Context) -> Verdicts:
    """The verdicts across the colours, on those pixels that are impulses within their own."""
    levelled, allowed = np.zeros(image.shape, np.float32), np.zeros(image.shape, bool)
    for number, colour in enumerate(MOSAIC_COLOURS):
        if not image[colour].size:
            continue
        verdicts = judge_planes(image[colour], heights, context.part(0, 0.5).nth(number, 4))
        found = verdicts.impulses(Prior.HAS_HITS, (1, -1), _BOLDNESS_WITHIN_COLOUR)
        allowed[colour] = found.mask()
        levelled[colour] = [_in_sigmas(plane) for plane in image[colour]]
    return judge_planes(levelled, heights, context.part(0.5, 1)).within(allowed)


def _in_sigmas(plane: Array) -> Array:
    """A plane less its background, in units of its noise. So all colours come to look alike."""
    values, gaps = prepare(plane[None])
    background = np.ascontiguousarray(background_of(values[0]))[None]
    values -= background
    values /= NoiseCurve.of(values + background, gaps).at(background, np.empty_like(values))
    if gaps is not None:
        values[gaps] = np.nan
    levelled: Array = values[0]
    return levelled

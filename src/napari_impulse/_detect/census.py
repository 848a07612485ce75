"""Tell the impulses among a plane's peaks by the company that they keep.

A faint impulse and a glint in a photograph can look exactly alike. But a glint is the sharpest of
many soft peaks of its height, while a detector's faults are nearly all as sharp as the noise
allows. So the softness that passes for an impulse depends on which kind prevails.
"""

import numpy as np

from napari_impulse._detect.peaks import Peaks
from napari_impulse._types import Array, Mask

#: Softness times height. Noise alone gives an impulse about 2.5, and hardly ever 5.
_CLEARLY_SHARP, _CLEARLY_SOFT = 3.2, 5.0
#: However tall a peak is, it counts as sharp below the first softness, and as soft above the
#: second. Above the third, it is too soft to say anything about the sharp ones.
_SHARP, _SOFT, _REMOTE = 0.12, 0.2, 0.65
#: A fainter peak is less of a witness, as noise would hide its softness.
_FULL_WITNESS = 25.0
#: Sharp peaks at this share of all pixels mean radiation, which also leaves blurred spots.
_RIDDLED = 0.003


def pick_impulses(peaks: Peaks, area: int) -> Mask:
    """Which of all the peaks in a plane of so many pixels are impulses."""
    height, softness, foot = peaks
    blur = softness * height
    is_sharp = (blur < _CLEARLY_SHARP) | (softness < _SHARP)
    is_soft = (blur > _CLEARLY_SOFT) & (softness > _SOFT) & (softness < _REMOTE)
    has_foot = (foot * height > _CLEARLY_SOFT) & (foot > _SOFT)
    witness = is_sharp * np.minimum(height / _FULL_WITNESS, 1) ** 2
    sharp, soft, footed = (1 + _among_peers(height, kind) for kind in (witness, is_soft, has_foot))
    odds = sharp / soft
    # The sharpest of n soft peaks is sharper the more there are.
    limit = np.maximum(0.3 * soft**-0.25, 0.5 * np.minimum(odds, np.cbrt(odds)))
    foot_limit = np.clip(
        0.1 * sharp / footed, _SOFT, 1 if witness.sum() > _RIDDLED * area else 0.45
    )
    impulses: Mask = (softness < np.minimum(limit, 1)) & ~(has_foot & (foot > foot_limit))
    return impulses


def _among_peers(height: Array, weights: Array) -> Array:
    """For each peak, the sum of the weights of all that are at least about half as tall."""
    per_octave = 4
    classes = (per_octave * np.log2(np.clip(height, 1, 2**20))).astype(np.intp)
    from_the_top = np.cumsum(np.bincount(classes, weights)[::-1])[::-1]
    return from_the_top[np.maximum(classes - per_octave, 0)]

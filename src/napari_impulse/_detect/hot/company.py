"""Tell the impulses among a plane's peaks by the company that they keep.

A faint impulse and a glint in a photograph can look exactly alike. But a glint is the sharpest of
many soft peaks of its height, while a detector's faults are nearly all as sharp as the noise
allows. So the softness that passes for an impulse depends on which kind prevails.

The numbers were fitted on photographs, micrographs, neutron images and simulated star fields,
clean and with planted impulses.
"""

import numpy as np

from napari_impulse._detect.hot.peaks import Peaks
from napari_impulse._types import Array, Mask

#: Softness times height. Noise alone gives an impulse about 2.5.
_BEYOND_NOISE = 3.8
#: However tall a peak is, it counts as sharp below this softness.
_SHARP = 0.2
#: A peak that is softer than this says little about the sharp ones, and weighs so much.
_REMOTE, _REMOTE_WEIGHT = 0.45, 0.12
#: A fainter sharp peak is less of a witness, as the noise could hide its softness.
_FULL_WITNESS = 40.0
#: It vouches only for peaks that are up to so many octaves lower.
_OCTAVES_VOUCHED = 5
#: With as many sharp peaks as soft ones, this softness passes.
_AT_EVEN_ODDS = 0.37
#: A peak is marginal if it is lower or softer than this.
_BARELY_HIGH, _BARELY_SHARP = 8.5, 0.65
#: The shares of marginal peaks that rule out a continuum of real detail, and that show one.
_CONTINUUM = (0.35, 0.5)
#: Witnesses at this share of all pixels mean radiation, which also leaves blurred spots.
_RIDDLED = 0.002
#: The foot that always passes, and the most that does without radiation: stars 1.4 pixels wide.
_LEAST_FOOT, _MOST_FOOT = 0.1, 0.45


def pick_impulses(peaks: Peaks, area: int) -> Mask:
    """Which of all the peaks in a plane of so many pixels are impulses."""
    height, softness, foot, size = peaks
    has_foot = foot * height > _BEYOND_NOISE
    may_be_sharp = softness * height < _BEYOND_NOISE
    is_sharp = (softness < _SHARP) | (may_be_sharp & (size == 1))
    witness = (is_sharp & ~has_foot) * np.minimum(height / _FULL_WITNESS, 1) ** 2
    is_soft = (softness >= _SHARP) & ~may_be_sharp
    objection = is_soft * np.where(softness < _REMOTE, 1, _REMOTE_WEIGHT)

    sharp = 1 + _sum_over_peers(height, witness, _OCTAVES_VOUCHED)
    soft = 1 + _sum_over_peers(height, objection) - objection
    passes = softness < np.minimum(_AT_EVEN_ODDS * (sharp / soft) ** 1.5, 1)
    # Whatever the odds, if it is sharper than the sharpest of so many soft ones could be.
    passes |= softness < _SHARP * soft**-0.28
    passes |= _lacks_continuum(peaks, has_foot, area)

    # A foot is the mark of a lens, so it takes far better odds to overlook one.
    footed = 1 + _sum_over_peers(height, has_foot)
    most = 1 if witness.sum() > _RIDDLED * area else _MOST_FOOT
    foot_limit = np.clip(0.15 * sharp / footed, _LEAST_FOOT, most)
    impulses: Mask = passes & ~(has_foot & (foot > foot_limit))
    return impulses


def _lacks_continuum(peaks: Peaks, has_foot: Mask, area: int) -> Mask:
    """Real detail is mostly marginal. Without such, soft peaks are impulses on uneven ground."""
    is_marginal = has_foot | (peaks.height < _BARELY_HIGH) | (peaks.softness > _BARELY_SHARP)
    count = np.count_nonzero(is_marginal)
    # A handful of peaks proves nothing, and one marginal peak in 100 pixels is speckle.
    share = (count + 3) / (len(is_marginal) + 4) + 100 * count / area
    limit = np.interp(share, _CONTINUUM, (_BARELY_SHARP, 0))
    passes: Mask = (peaks.height >= _BARELY_HIGH) & (peaks.softness < limit)
    return passes


def _sum_over_peers(height: Array, weights: Array, octaves: int = 20) -> Array:
    """For each peak, the sum over all that are from about half as tall to some octaves taller."""
    per_octave = 4
    classes = (per_octave * np.log2(np.clip(height, 1, 2**20))).astype(np.intp)
    below = np.concatenate([[0], np.cumsum(np.bincount(classes, weights))])
    first, stop = classes - per_octave, classes + octaves * per_octave
    sums: Array = below.take(stop, mode="clip") - below.take(first, mode="clip")
    return sums

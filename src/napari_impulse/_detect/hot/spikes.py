"""Find what stands out in one frame and in neither of its two neighbours."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_impulse._detect.hot.background import WIDE_REACH, Units, median_of_nine, wide_median
from napari_impulse._detect.hot.peaks import Peaks
from napari_impulse._detect.hot.search import find_hot_pixels
from napari_impulse._method import Context
from napari_impulse._types import Array, Mask

#: How far a sharp thing may move from frame to frame. Blurred ones are safe at any speed.
_REACH = 4
#: A thing is there in another frame if it has this share of its height there.
_STILL_THERE = 0.5
#: Lasting only one frame is evidence in itself, so all but the softest peaks pass.
_SOFTEST = 0.8
#: A frame's excess over both neighbours has the far tail of this share of a plain difference.
_NOISE_OF_EXCESS = 0.85


def find_spikes(
    plane: Array,
    neighbours: Sequence[Array],
    threshold: float,
    signs: Sequence[int],
    context: Context,
) -> Mask:
    units = Units.of(plane)
    frame = units.convert(plane)
    # Brought to this frame's lighting, as lamps and beams flicker.
    before, after = (other + _ground(frame - other) for other in map(units.convert, neighbours))
    lasting = np.clip(frame, np.minimum(before, after), np.maximum(before, after))
    ground, excess = _ground(lasting), frame - lasting
    # On the ground, so that the noise can still be told from the brightness.
    noise = ground + _NOISE_OF_EXCESS * (frame - after)
    spikes = find_hot_pixels(
        excess + ground, threshold, signs, context, pick=_pick, noise_like=noise
    )
    if not spikes.any():
        return spikes

    where = np.nonzero(spikes)
    sign, least = np.sign(excess[where]), _STILL_THERE * np.abs(excess[where])
    stays = np.abs(lasting[where] - ground[where]) >= least
    moves = np.ones_like(stays)
    for other in (before, after):
        passing = np.pad(other - lasting, _REACH)
        windows = sliding_window_view(passing, (2 * _REACH + 1,) * 2)[where]
        moves &= (sign[:, None, None] * windows).max(axis=(1, 2)) >= least
    spikes[where] = ~(stays | moves)
    return spikes


def _ground(plane: Array) -> Array:
    padded = np.pad(plane, WIDE_REACH, "reflect")
    return wide_median(median_of_nine(padded))[WIDE_REACH:-WIDE_REACH, WIDE_REACH:-WIDE_REACH]


def _pick(peaks: Peaks, _area: int) -> Mask:
    return peaks.softness < _SOFTEST

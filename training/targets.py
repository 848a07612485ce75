"""What each of the network's outputs should say of each suspect, and how much that matters.

The outputs are, in this order: the verdict of `hot-pixels`, that of `cosmic-rays`, and the screen.
"""

import numpy as np

from napari_impulse._algorithms.detect.impulses.features import highest_neighbour
from napari_impulse._core.types import Array
from training.examples import Example

#: People also run `cosmic-rays` on frames that turn out to have no hits.
_WITHOUT_HITS = 0.15
#: A faint hit with soft edges is all that a faint star or punctum would be, whatever a simulator
#: knows. So `hot-pixels` is to leave it below the first height, in σ, and take it over the second.
_FAINT_HIT = 15, 20
#: The same for any impulse among sources so narrow that noise can hide their feet.
_FAINT_AMONG_NARROW = 11, 15
_NARROW_KINDS = "narrow stars", "powder", "crystal"
#: A peak has soft edges if a neighbour has this share of its height.
_SOFT = 0.2
#: For `hot-pixels`, missing an impulse with hard edges costs more than missing a soft one. Signal
#: that no simulator has thought of may look like a hit, but it has come through optics.
_HARD_STAKE, _SOFT_STAKE = 3.0, 0.6
#: What it costs to take a good pixel on the rim of an impulse, against any other good pixel.
_BESIDE_AN_IMPULSE = 0.3


def targets_of(example: Example) -> tuple[Array, Array]:
    """Which suspects are bad, and the stakes of each verdict. Both are (suspects, 3)."""
    labels, excess, peaks = example.labels, example.excess, example.peaks
    cautious = labels.copy()
    is_hit = example.is_soft & (highest_neighbour(example.features[peaks]) > _SOFT)
    otherwise = _FAINT_AMONG_NARROW if example.kind in _NARROW_KINDS else (0, 0)
    for end, label in ((1, np.nan), (0, 0)):
        least = np.where(is_hit, _FAINT_HIT[end], otherwise[end])
        cautious[(labels == 1) & (labels[peaks] == 1) & (excess[peaks] < least)] = label
    # Bright pixels hold the flux. The roots keep crowded frames from drowning out sparse ones.
    stakes = np.sqrt(example.counts) * np.minimum(example.heights / 6, 100) ** 0.3
    stakes /= np.sqrt(stakes.sum() + 30)
    columns = np.stack([cautious, labels, labels], axis=1)
    stakes = np.outer(stakes, [1, 1 if example.has_hits else _WITHOUT_HITS, 1]) * ~np.isnan(columns)
    stakes[:, 0] *= np.where(cautious == 1, np.where(example.is_soft, _SOFT_STAKE, _HARD_STAKE), 1)
    stakes[(columns == 0) & (labels[peaks, None] == 1)] *= _BESIDE_AN_IMPULSE
    return columns == 1, stakes.astype(np.float32)

"""What each of the network's outputs should say of each suspect, and how much that matters.

The outputs are, in this order: the verdict of `hot-pixels`, that of `cosmic-rays`, and the screen.
"""

import numpy as np

from napari_impulse._algorithms.detect.impulses.features import highest_neighbour
from napari_impulse._core.types import Array, Mask
from training.examples import Example

#: People also run `cosmic-rays` on frames that turn out to have no hits.
_WITHOUT_HITS = 0.15
#: A faint hit with soft edges is all that a faint star or punctum would be, whatever a simulator
#: knows. So `hot-pixels` is to leave it below the first height, in σ, and take it over the second.
_FAINT_HIT = 15, 20
#: The same for any impulse among sources so narrow that noise can hide their feet.
_FAINT_AMONG_NARROW = 11, 15
_NARROW_KINDS = "narrow stars", "powder", "crystal"
#: With no bright detail to show the optics, up to so many hits could as well be narrow stars.
_FEW_HITS = 12
#: A peak has soft edges if a neighbour has this share of its height.
_SOFT = 0.2
#: For `hot-pixels`, missing an impulse with hard edges costs more than missing a soft one. Signal
#: that no simulator has thought of may look like a hit, but it has come through optics.
_HARD_WEIGHT, _SOFT_WEIGHT = 3.0, 0.6
#: A hard cluster has a neighbour of at least this share of its peak's height. Such clusters are
#: rare, and each spoils several pixels. With less weight they are not told from narrow stars.
_PLATEAU, _CLUSTER_WEIGHT = 0.5, 12.0
#: What it costs to take a good pixel on the rim of an impulse, against any other good pixel.
_BESIDE_AN_IMPULSE = 0.3


def targets_of(example: Example) -> tuple[Array, Array]:
    """Which suspects are bad, and the sample weight of each verdict. Both are (suspects, 3)."""
    labels, excess, peaks = example.labels, example.excess, example.peaks
    cautious = labels.copy()
    neighbour = highest_neighbour(example.features[peaks])
    is_hit, is_cluster = example.is_soft & (neighbour > _SOFT), neighbour > _PLATEAU
    otherwise = _FAINT_AMONG_NARROW if example.kind in _NARROW_KINDS else (0, 0)
    leave_below, take_from = (
        np.where(is_hit, *limits) for limits in zip(_FAINT_HIT, otherwise, strict=True)
    )
    in_impulse = (labels == 1) & (labels[peaks] == 1)
    cautious[in_impulse & (excess[peaks] < take_from)] = np.nan  # either verdict will do
    cautious[in_impulse & (excess[peaks] < leave_below)] = 0
    if not _has_evidence(example, is_hit & in_impulse):
        cautious[is_hit & (labels == 1)] = 0
    # Bright pixels hold the flux. The roots keep crowded frames from drowning out sparse ones.
    weights = np.sqrt(example.counts) * np.minimum(example.heights / 6, 100) ** 0.3
    weights /= np.sqrt(weights.sum() + 30)
    columns = np.stack([cautious, labels, labels], axis=1)
    weights = np.outer(weights, [1, 1 if example.has_hits else _WITHOUT_HITS, 1]) * ~np.isnan(
        columns
    )
    hard = np.where(is_cluster, _CLUSTER_WEIGHT, _HARD_WEIGHT)
    weights[:, 0] *= np.where(cautious == 1, np.where(example.is_soft, _SOFT_WEIGHT, hard), 1)
    weights[(columns == 0) & (labels[peaks, None] == 1)] *= _BESIDE_AN_IMPULSE
    return columns == 1, weights.astype(np.float32)


def _has_evidence(example: Example, in_hit: Mask) -> bool:
    """Whether a frame has bright detail of its own to compare its hits with, or many hits."""
    peaks = example.counts * example.in_context
    is_bright_detail = (example.labels == 0) & (example.heights > _FAINT_HIT[0])
    return bool(peaks[is_bright_detail].any() or peaks[in_hit].sum() > _FEW_HITS)

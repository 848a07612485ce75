"""Contrast limits for the layers that we make. Those of a source are never changed."""

from typing import TypeAlias

import numpy as np
from scipy.ndimage import median_filter

from napari_impulse._core.types import Array
from napari_impulse._engine.missing import find_missing, measured
from napari_impulse._widgets.model.snapshot import Snapshot

Limits: TypeAlias = tuple[float, float]

#: An image that spans less than these shares of the contrast limits looks dim, or nearly black.
_DIM, _BLACK = 0.7, 0.125
#: Limits that take in this share of the data's range were set by napari, and not by the user.
_AUTOMATIC = 0.9
#: A plane is thinned out to about this many pixels a side, to judge its brightness.
_SAMPLE_SIDE = 256


def limits_for_result(source: Snapshot, before: Array, after: Array) -> Limits | None:
    """The result's own range, if the removed impulses were what had set the source's limits."""
    if source.has_added_noise:  # its limits are the clean original's, and right as they are
        return None
    low, high = source.look["contrast_limits"]
    old, new = _range_of(before, source), _range_of(after, source)
    span, old_span = new[1] - new[0], old[1] - old[0]
    # For 8 bits, napari sets 0 to 255 whatever the pixels are.
    is_automatic = high - low >= _AUTOMATIC * old_span and after.dtype != np.uint8
    too_dark = (_DIM if is_automatic else _BLACK) * (high - low)
    return new if 0 < span < min(_DIM * old_span, too_dark) else None


def limits_for_preview(source: Snapshot) -> Limits | None:
    """Limits that show the slice, if it is nearly black with the source's.

    They come from the source under a median filter, so they stay the same while the user tunes a
    method, pans and zooms.
    """
    if source.has_added_noise:
        return None
    shown = source.this_slice()
    steps = [max(1, (part.stop - part.start) // _SAMPLE_SIDE) for part in shown]
    thinned = tuple(slice(p.start, p.stop, step) for p, step in zip(shown, steps, strict=True))
    sample = np.asarray(source.data[thinned])
    missing = find_missing(sample, source.nodata)
    values = sample.astype(float) if missing is None else np.where(missing, np.nan, sample)
    if not (known := np.isfinite(values)).any():
        return None
    values[~known] = np.median(values[known])
    smooth = median_filter(values, 3, axes=source.axes)
    darkest, span = float(smooth.min()), float(np.ptp(smooth))
    low, high = source.look["contrast_limits"]
    if not 0 < span < _BLACK * (high - low):
        return None
    # The median has narrowed the noise and cut the peaks, so leave room for both.
    return darkest - span / 4, darkest + 1.5 * span


def limits_for_difference(differences: Array) -> Limits:
    """Limits around zero at which most differences show, however tall the tallest is."""
    sizes = np.abs(differences[np.isfinite(differences) & (differences != 0)])
    reach = float(np.percentile(sizes, 75)) if sizes.size else 1.0
    return -reach, reach


def _range_of(image: Array, source: Snapshot) -> Limits:
    """The lowest and the highest value, without missing data."""
    values = measured(image, find_missing(image, source.nodata))
    if not values.size:
        return 0, 0
    return float(np.fmin.reduce(values, None)), float(np.fmax.reduce(values, None))

"""Tell numbered objects from impulses. Small ones are lone pixels of every value, too."""

import numpy as np

from napari_impulse._core.types import Array


def are_labels(tiles: Array) -> bool:
    """Whether the tiles show small objects on a background, numbered in reading order."""
    is_object = tiles > tiles.min()
    if is_object.mean() > 0.5:  # no background
        return False
    values = tiles[is_object]
    steps = np.diff(values)
    # A picture falls about as often as it rises; the 8 is for chance among a few dozen steps.
    # Sweep: double the factor harms 1.
    is_rising = np.count_nonzero(steps > 0) > 2 * np.count_nonzero(steps < 0) + 8
    # A ramp rises too, but repeats its values. Sweep: double the share harms 1.
    return bool(is_rising and len(np.unique(values)) > len(values) / 3)

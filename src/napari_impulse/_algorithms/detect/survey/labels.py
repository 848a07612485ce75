"""Tell numbered objects from impulses. Small ones are lone pixels of every value, too."""

import numpy as np

from napari_impulse._core.types import Array


def are_labels(tiles: Array) -> bool:
    """Whether the tiles show small objects on a background, numbered in reading order."""
    is_object = tiles > tiles.min()
    if is_object.mean() > 0.5:
        return False
    values = tiles[is_object]
    steps = np.diff(values)
    # A picture falls about as often as it rises. A ramp does not, but it repeats its values.
    is_rising = np.count_nonzero(steps > 0) > 2 * np.count_nonzero(steps < 0) + 8
    return bool(is_rising and len(np.unique(values)) > len(values) / 3)

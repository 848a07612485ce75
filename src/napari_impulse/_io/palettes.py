"""Tell a look-up table for measured values from the palette of a colour picture."""

import numpy as np

from napari_impulse._core.types import Array

#: An entry lies on a gradient if it is this near to the mean of its neighbours, on a scale of 255.
#: Rounding accounts for 1.
_SMOOTH = 2
#: The share of a table's entries that may break the gradient, such as colours for annotations.
_OFF_GRADIENT = 0.25


def is_look_up_table(colours: Array) -> bool:
    """Whether neighbouring numbers have neighbouring colours, so that the numbers are the data.

    `colours` has a row of red, green and blue, from 0 to 255, for each entry.
    """
    steps = np.diff(colours.astype(int), axis=0)
    if ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).all():
        return True
    # Runs of one colour are the unused entries of a short palette, and prove nothing.
    is_used = steps[1:].any(axis=1) | steps[:-1].any(axis=1)
    is_off = np.abs(np.diff(steps, axis=0)).max(axis=1) > 2 * _SMOOTH
    return bool(is_off[is_used].mean() <= _OFF_GRADIENT) if is_used.any() else False

"""Salt and pepper in a JPEG that kept all its colour, or has none. The scale is 0 to 255."""

import numpy as np

from napari_impulse._algorithms.jpeg.blocks import TO_RGB, TO_YCC, mix, remove_ringing
from napari_impulse._algorithms.scale import WHITE
from napari_impulse._core.types import Array

#: The usual tables quantise the colour differences so much more coarsely than luma.
_COLOUR_RINGING = 1.35
#: The mean of a half-normal distribution: how far a clipped sample lay beyond the end.
_CLIPPED_OFF = 0.8


def without_impulses_and_ringing(
    noisy: Array, mean: Array, trust: Array, spread: float, ringing: float
) -> Array:
    """Put the predicted `mean` in place of what is not trusted, and smooth the ringing away.

    `spread` is the standard deviation of the impulses, and `ringing` that of JPEG's error.
    """
    # An impulse shows the ringing at its place. With that kept, the ringing stays as fine as
    # JPEG made it, and is much easier to tell from the picture.
    noisy = noisy + _CLIPPED_OFF * spread * ((noisy >= WHITE) - 1.0 * (noisy <= 0))
    error = noisy - WHITE * (noisy > WHITE / 2)
    mended = (trust * noisy + (1 - trust) * (mean + error)).astype(np.float32)
    if len(noisy) == 1:
        return remove_ringing(mended[0], ringing)[None]
    strengths = ringing * np.array([1, _COLOUR_RINGING, _COLOUR_RINGING])
    return mix(TO_RGB, np.stack([*map(remove_ringing, mix(TO_YCC, mended), strengths)]))

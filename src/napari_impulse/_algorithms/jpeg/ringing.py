"""Salt and pepper in a JPEG that kept all its colour, or has none. The scale is 0 to 255."""

import numpy as np

from napari_impulse._algorithms.jpeg.blocks import BLOCK, DCT, QUANTISATION
from napari_impulse._algorithms.jpeg.chroma import TO_RGB, TO_YCC, mix
from napari_impulse._algorithms.scale import WHITE
from napari_impulse._core.types import Array

#: The usual tables quantise the colour differences so much more coarsely than luma.
_COLOUR_RINGING = 1.35
#: The mean of a half-normal distribution: how far a clipped sample lay beyond the end.
_CLIPPED_OFF = 0.8
#: The spectrum of the ringing, with some white noise for clipping and for shifted blocks.
_SPECTRUM = (QUANTISATION**2 + 0.08).astype(np.float32)
#: The usual threshold, in standard deviations, for shrinking the coefficients of a sliding DCT.
_THRESHOLD = 2.7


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
        return _remove_ringing(mended[0], ringing)[None]
    strengths = ringing * np.array([1, _COLOUR_RINGING, _COLOUR_RINGING])
    return mix(TO_RGB, np.stack([*map(_remove_ringing, mix(TO_YCC, mended), strengths)]))


def _remove_ringing(plane: Array, ringing: float) -> Array:
    """Shrink the DCT of shifted blocks: by a threshold first, then by Wiener's rule."""
    variance = np.float32(ringing**2) * _SPECTRUM
    widths = [(BLOCK, 2 * BLOCK + -size % BLOCK) for size in plane.shape]
    padded = np.pad(plane, widths, "symmetric")
    smooth = _shrink(padded, variance, guide=_shrink(padded, variance))
    return smooth[BLOCK : BLOCK + plane.shape[0], BLOCK : BLOCK + plane.shape[1]]


def _shrink(plane: Array, variance: Array, guide: Array | None = None) -> Array:
    """One pass over the shifted grids: by a threshold, or by Wiener's rule if there is a guide."""
    rows, columns = (size // BLOCK - 1 for size in plane.shape)
    total, weights = np.zeros_like(plane), np.full_like(plane, 1e-20)

    def blocks(array: Array, top: int, left: int) -> Array:
        """A view of the blocks of the grid that starts at this offset."""
        part = array[top : top + rows * BLOCK, left : left + columns * BLOCK]
        return part.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2)

    for at in 2 * np.array(list(np.ndindex(BLOCK // 2, BLOCK // 2))):
        found = DCT @ blocks(plane, *at) @ DCT.T
        if guide is None:
            gain = (found**2 > _THRESHOLD**2 * variance).astype(np.float32)
        else:
            power = (DCT @ blocks(guide, *at) @ DCT.T) ** 2
            gain = power / (power + variance)
        gain[..., 0, 0] = 1
        # A block counts the more, the less noise it lets through.
        weight = 1 / (gain**2 * variance).sum(axis=(2, 3), keepdims=True)
        blocks(total, *at)[...] += weight * (DCT.T @ (gain * found) @ DCT)
        blocks(weights, *at)[...] += weight
    return total / weights

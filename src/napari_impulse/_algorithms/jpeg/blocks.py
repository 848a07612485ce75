"""Recognise JPEG's traces in decoded pixels, and undo the ringing that impulses caused in it.

Pictures are on a scale of 0 to 255.
"""

from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.detect.survey.sampling import SIDE
from napari_impulse._core.tiles import Tile
from napari_impulse._core.types import Array, Mask

BLOCK = 8
#: RGB to luma and the two colour differences, as JFIF defines them.
TO_YCC = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
TO_RGB = np.linalg.inv(TO_YCC)

_ORDER = np.arange(BLOCK)
_DCT = (np.cos(np.pi * np.outer(_ORDER, _ORDER + 0.5) / BLOCK) / 2).astype(np.float32)
_DCT[0] /= np.sqrt(2)
#: How the usual quantisation steps grow with frequency, scaled to a mean square of 1.
_STEPS = np.interp(_ORDER[:, None] + _ORDER, (2, 4, 9, 10), (13, 21, 88, 100))
_STEPS /= np.sqrt(np.mean(_STEPS**2))
#: The spectrum of the ringing, with some white noise for clipping and for shifted blocks.
_SPECTRUM = (_STEPS**2 + 0.08).astype(np.float32)
#: The usual threshold, in standard deviations, for shrinking the coefficients of a sliding DCT.
_THRESHOLD = 2.7


def mix(matrix: Array, channels: Array) -> Array:
    """Apply a matrix along the first axis. Unlike BLAS, this starts no threads."""
    mixed: Array = np.einsum("ab,b...->a...", matrix, channels)
    return mixed


@dataclass(frozen=True)
class Grid:
    """Where JPEG's blocks start, and the standard deviation of its error in a busy block."""

    top: int
    left: int
    ringing: float

    def explains(self, spread: float) -> bool:
        """Whether impulses could owe this standard deviation to JPEG, even in red or blue."""
        return spread < 3 * self.ringing + 3

    def within(self, tile: Tile) -> tuple[int, int]:
        """How far into a block the tile starts."""
        rows, columns = tile.outer[1], tile.outer[2]
        return (rows.start - self.top) % BLOCK, (columns.start - self.left) % BLOCK

    def whole_blocks(self, marked: Mask, tile: Tile) -> Mask:
        """Widen a mask of (rows, columns) to the blocks that it touches."""
        down, across = self.within(tile)
        rows, columns = np.arange(marked.shape[0])[:, None], np.arange(marked.shape[1])
        block = (rows + down) // BLOCK * marked.shape[1] + (columns + across) // BLOCK
        return np.isin(block, block[marked])


def find_grid(luma_tiles: Array) -> Grid | None:
    """On JPEG's own grid, and on no other, the DCT's coefficients are multiples of a step."""
    if luma_tiles.shape[1:] != (SIDE, SIDE):
        return None
    # Busy tiles have the most coefficients to show, but the decoder's clipping blurs them.
    unclipped = ((luma_tiles > 2) & (luma_tiles < 253)).mean(axis=(1, 2))
    tiles = luma_tiles[
        np.argsort(np.abs(np.diff(luma_tiles)).sum(axis=(1, 2)) * unclipped**4)[-128:]
    ]

    def coefficients(top: int, left: int) -> Array:
        found: Array = _DCT @ tiles[:, top : top + BLOCK, left : left + BLOCK] @ _DCT.T
        return found

    offsets = list(np.ndindex(BLOCK, BLOCK))
    zeros = np.array([np.count_nonzero(np.abs(coefficients(*at)) < 1.5) for at in offsets])
    for top, left in (0, 0), offsets[np.argmax(zeros)]:  # the second, if it has been cropped
        steps = np.apply_along_axis(_step, 0, coefficients(top, left)) / _STEPS
        if np.count_nonzero(steps) >= 8:
            return Grid(top, left, float(np.median(steps[steps > 0]) / np.sqrt(12)))
    return None


def _step(coefficients: Array) -> float:
    """The step of which these are multiples, or zero. Zeros fit any step, so do not count."""
    steps = np.arange(4.0, 256)[:, None]
    counts = np.abs(coefficients) > steps / 2
    agreement = (np.cos((2 * np.pi * coefficients / steps).astype(np.float32)) * counts).sum(1)
    significance = agreement / np.sqrt(counts.sum(axis=1) / 2 + 1)
    return float(steps[np.argmax(significance), 0]) if significance.max() > 5 else 0.0


def remove_ringing(plane: Array, ringing: float) -> Array:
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
        part = array[top : top + rows * BLOCK, left : left + columns * BLOCK]
        return part.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2)

    for at in 2 * np.array(list(np.ndindex(BLOCK // 2, BLOCK // 2))):
        found = _DCT @ blocks(plane, *at) @ _DCT.T
        if guide is None:
            gain = (found**2 > _THRESHOLD**2 * variance).astype(np.float32)
        else:
            power = (_DCT @ blocks(guide, *at) @ _DCT.T) ** 2
            gain = power / (power + variance)
        gain[..., 0, 0] = 1
        weight = 1 / (gain**2 * variance).sum(
            axis=(2, 3), keepdims=True
        )  # by the noise let through
        blocks(total, *at)[...] += weight * (_DCT.T @ (gain * found) @ _DCT)
        blocks(weights, *at)[...] += weight
    return total / weights

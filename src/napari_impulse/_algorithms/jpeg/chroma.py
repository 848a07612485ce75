"""JPEG's colour space, and what subsampling and clipping do in it. The scale is 0 to 255."""

from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.fill.leave_one_out import blur
from napari_impulse._algorithms.scale import WHITE
from napari_impulse._core.types import Array

#: RGB to luma and the two colour differences, as JFIF defines them.
TO_YCC = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
TO_RGB = np.linalg.inv(TO_YCC)


def mix(matrix: Array, channels: Array) -> Array:
    """Apply a matrix along the first axis. Unlike BLAS, this starts no threads."""
    mixed: Array = np.einsum("ab,b...->a...", matrix, channels)
    return mixed


def halved_axes(ycc_tiles: Array) -> tuple[bool, bool]:
    """Whether the colour differences lack the finest detail down the rows, and along them."""
    finest = [np.abs(np.diff(ycc_tiles, 4, axis)).sum(axis=(1, 2, 3)) for axis in (2, 3)]
    down, across = (bool(0 < detail[1:].mean() < 0.3 * detail[0]) for detail in finest)
    return down, across


def unclip(rgb: Array) -> Array:
    """Continue the samples that the decoder clipped, from the others and the nearby colour."""
    low, high = rgb <= 0, rgb >= WHITE
    weights = (~(low | high) + np.float32(1e-3)).astype(np.float32)
    floor = np.where(low, np.float32(-WHITE), rgb)
    ceiling = np.where(high, np.float32(2 * WHITE), rgb)
    for _ in range(3):
        tint = mix(TO_RGB[:, 1:], blur(mix(TO_YCC[1:], rgb), 1))
        luma = (weights * (rgb - tint)).sum(axis=0) / weights.sum(axis=0)
        rgb = (luma + tint).clip(floor, ceiling)
    return rgb


@dataclass(frozen=True)
class Subsampling:
    """Which axes were halved, and how far into a JPEG block the pixels at hand start."""

    halved: tuple[bool, bool]
    start: tuple[int, int]

    @property
    def own_share(self) -> float:
        """How much of its own colour a pixel keeps.

        Along a halved axis it is half of its pair, and gets three quarters of that pair back.
        """
        return float((3 / 8) ** sum(self.halved))

    @property
    def variance_gain(self) -> float:
        """The variance that all pixels add to one pixel's colour, in units of its own part.

        Along a halved axis, two pixels have the weight 3/8 and two 1/8: 2 + 2/9 times (3/8)².
        """
        return float((20 / 9) ** sum(self.halved))

    def apply(self, planes: Array) -> Array:
        """Average pairs, and interpolate linearly between them, as encoder and decoder do."""
        for is_halved, first in zip(self.halved, self.start, strict=True):
            planes = planes.swapaxes(-1, -2)
            if is_halved:
                planes = _halve_and_double(planes, first % 2)
        return planes

    def smooth(self, colour: Array, luma: Array) -> Array:
        """Smooth the colour, but keep the edges that it shares with luma (a guided filter)."""
        guide = self.apply(luma)
        guide_mean, colour_mean = blur(guide, 2), blur(colour, 2)
        covariance = blur(guide * colour, 2) - guide_mean * colour_mean
        slope = covariance / (blur(guide * guide, 2) - guide_mean**2 + 100)
        smooth: Array = blur(slope, 0.7) * luma + blur(colour_mean - slope * guide_mean, 0.7)
        return smooth


def _halve_and_double(rows: Array, odd: int) -> Array:
    """Subsample along the last axis and enlarge again. `odd` is 1 if the rows start mid-pair."""
    size = rows.shape[-1]
    padded = rows[..., np.arange(-2 - odd, size + 2 + (size + odd) % 2).clip(0, size - 1)]
    pairs = (padded[..., ::2] + padded[..., 1::2]) / 8
    halves = [3 * pairs[..., 1:-1] + beside for beside in (pairs[..., :-2], pairs[..., 2:])]
    return np.stack(halves, -1).reshape(*rows.shape[:-1], -1)[..., odd : odd + size]

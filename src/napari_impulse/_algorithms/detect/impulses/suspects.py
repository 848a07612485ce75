"""The cheap screen: which pixels stand out from their background enough to be worth judging."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from napari_impulse._algorithms.detect.impulses.background import (
    median_of_nine,
    mirrored,
    wide_median,
)
from napari_impulse._algorithms.detect.impulses.clusters import find_clusters
from napari_impulse._algorithms.detect.impulses.noise import NoiseCurve
from napari_impulse._core.jit import kernel
from napari_impulse._core.tiles import Tile
from napari_impulse._core.types import Array, Mask

#: The width of the mirrored frame around a tile, which is as far as any feature looks.
FRAME = 8
#: A pixel this many σ high is a suspect. Gaussian noise gets there about once in ten million.
SUSPECT_HEIGHT = 6.0
#: So is its neighbour from this height on, since a hit's faint rim holds much of its charge.
_RIM_HEIGHT = 2.5


@dataclass(frozen=True)
class Suspects:
    """The bright or the dark suspects in one tile of some planes."""

    #: 1 or −1. For dark suspects the images and the values are negated, so that they look bright.
    sign: int
    tile: Tile
    noise: NoiseCurve

    # Images of (planes, rows, columns), which cover `tile.outer` and a `FRAME` around it.
    image: Array
    smooth: Array  # the 3×3 median
    wide: Array  # the wide median
    sigma: Array  # the noise at the lower of the two
    smooth_sigma: Array  # the noise at the 3×3 median

    # An entry for each suspect.
    places: Array  # flat indices into the images, ascending
    planes: Array
    rows: Array  # in the whole plane
    columns: Array
    heights: Array  # over the lower of the two medians, in σ
    clusters: Array  # the first suspect of its cluster
    peaks: Array  # the suspect that it reaches in up to four steps uphill

    @property
    def in_core(self) -> Mask:
        """Which suspects belong to this tile. The others only show how clusters go on."""
        _, rows, columns = self.tile.inner
        inside: Mask = (self.rows >= rows.start) & (self.rows < rows.stop)
        inside &= (self.columns >= columns.start) & (self.columns < columns.stop)
        return inside

    @property
    def in_context(self) -> Mask:
        """The peaks that tell what the plane's sources look like, whatever the threshold is."""
        is_peak: Mask = self.peaks == np.arange(len(self.peaks))
        is_peak &= self.heights > SUSPECT_HEIGHT
        return is_peak


def find_suspects(
    planes: Array, gaps: Mask | None, noise: NoiseCurve, tile: Tile, least: float = SUSPECT_HEIGHT
) -> Iterator[Suspects]:
    """Yield the bright and then the dark suspects, if there are any, of at least this height.

    The two share their images, so the caller must be done with the first before it takes the next.
    """
    _, rows, columns = tile.outer
    shape = (len(planes), *(span.stop - span.start + 2 * FRAME for span in (rows, columns)))
    # One block, which the allocator keeps for the next tile. Several would be mapped anew.
    block = np.empty((5, *shape), np.float32)
    image, smooth, wide, sigma, smooth_sigma = block
    _cut_out(planes[tile.outer], image)
    wide_median(median_of_nine(image, smooth), wide)
    noise.at(np.minimum(smooth, wide, out=smooth_sigma), sigma)
    noise.at(smooth, smooth_sigma)
    measured = np.zeros(shape, bool)
    measured[:, FRAME:-FRAME, FRAME:-FRAME] = True if gaps is None else ~gaps[tile.outer]
    for sign in (1, -1):
        if sign < 0:
            np.negative(block[:3], out=block[:3])
        high, rim = np.empty((2, image.size), bool)
        _screen(block.reshape(5, -1), np.float32(least), high, rim)
        high &= measured.ravel()
        places = np.flatnonzero(_dilated(_dilated(high, 1), shape[2]) & rim & measured.ravel())
        if not len(places):
            continue
        values = image.take(places)
        heights = (values - np.minimum(smooth.take(places), wide.take(places))) / sigma.take(places)
        first, uphill, _ = find_clusters(places, values, shape[2])
        uphill = uphill[uphill]
        line, column = np.divmod(places, shape[2])
        plane, row = np.divmod(line, shape[1])
        where = places, plane, row + (rows.start - FRAME), column + (columns.start - FRAME)
        images = image, smooth, wide, sigma, smooth_sigma
        yield Suspects(sign, tile, noise, *images, *where, heights, first, uphill[uphill])


def _cut_out(outer: Array, out: Array) -> None:
    """Copy planes into the middle of `out`, and mirror them into its frame."""
    out[:, FRAME:-FRAME, FRAME:-FRAME] = outer
    for lines in (out[:, FRAME:-FRAME].swapaxes(1, 2), out):
        size = lines.shape[1] - 2 * FRAME
        lines[:, :FRAME] = lines[:, FRAME + mirrored(-FRAME, 0, size)]
        lines[:, -FRAME:] = lines[:, FRAME + mirrored(size, size + FRAME, size)]


def _dilated(mask: Mask, step: int) -> Mask:
    """A flat mask, grown by one step each way."""
    grown = mask.copy()
    grown[step:] |= mask[:-step]
    grown[:-step] |= mask[step:]
    return grown


@kernel
def _screen(images: Array, least: np.float32, high: Mask, rim: Mask) -> None:
    """Mark the pixels over `least` σ, and those over `_RIM_HEIGHT`, in the flattened images."""
    for index in range(len(high)):
        value, sigma = images[0, index], images[3, index]
        excess = value - min(images[1, index], images[2, index])
        high[index] = excess > least * sigma
        rim[index] = excess > np.float32(_RIM_HEIGHT) * sigma

"""Judge a plane by a sample of small tiles. Plain numpy: nothing here is compiled."""

import math

import numpy as np

from napari_impulse._types import Array, Mask, ValueRange

#: Two JPEG blocks. Small enough that most pictures have some calm tiles.
SIDE = 16
#: At 0.1% noise these hold some 30 impulses of each sign.
_SAMPLED_PIXELS = 2**16
#: Fewer impulses than this prove nothing.
FEWEST_HITS = 8


def sample_tiles(plane: Array, side: int = SIDE) -> Array:
    """Tiles spread evenly over the last two axes: (..., tile, row, column), as float64.

    NaN and infinity take their tile's median. A tile with many of them is left out.
    """
    height, width = min(side, plane.shape[-2]), min(side, plane.shape[-1])
    rows, columns = plane.shape[-2] // height, plane.shape[-1] // width
    count = min(rows * columns, _SAMPLED_PIXELS // (height * width))
    # A stride near the golden section visits every tile once, and never keeps to one column.
    stride = int(0.618 * rows * columns) + 1
    while math.gcd(stride, rows * columns) > 1:
        stride += 1
    top, left = np.divmod(np.arange(count) * stride % (rows * columns), columns)
    windows = np.lib.stride_tricks.sliding_window_view(plane, (height, width), (-2, -1))
    tiles = windows[..., top * height, left * width, :, :].astype(np.float64)
    return _without_gaps(tiles) if plane.dtype.kind == "f" else tiles


def _without_gaps(tiles: Array) -> Array:
    finite = np.isfinite(tiles)
    if finite.all():
        return tiles
    kept = (finite.mean(axis=(-2, -1)) > 0.75).reshape(-1, tiles.shape[-3]).all(axis=0)
    tiles, finite = tiles[..., kept, :, :], finite[..., kept, :, :]
    return np.where(finite, tiles, median_where(tiles, finite))


def extremes_of(values: Array) -> ValueRange:
    return float(values.min()), float(values.max())


def to_unit(values: Array, ends: ValueRange) -> Array:
    """Put the ends at 0 and 1."""
    with np.errstate(over="ignore"):  # halves cannot overflow, but what lies far outside can
        scaled: Array = (values.astype(np.float64) / 2 - ends[0] / 2) / (ends[1] / 2 - ends[0] / 2)
    return scaled


def median_where(tiles: Array, chosen: Mask) -> Array:
    """Each tile's median over its chosen pixels, ready to broadcast. Infinite if it has none."""
    flat = np.where(chosen, tiles, np.inf).reshape(*tiles.shape[:-2], math.prod(tiles.shape[-2:]))
    middle = np.maximum(per_tile(chosen) - 1, 0) // 2
    return np.take_along_axis(np.sort(flat), middle[..., None], -1)[..., None]


def per_tile(mask: Mask) -> Array:
    counts: Array = np.count_nonzero(mask, axis=(-2, -1))
    return counts


def inner(tiles: Array, reach: int) -> Array:
    """The pixels that are at least so far inside their tile."""
    return tiles[:, reach:-reach, reach:-reach]


def neighbours(tiles: Array, reach: int) -> list[Array]:
    """The pixels around each `inner` pixel, one array for each direction."""
    height, width = inner(tiles, reach).shape[1:]
    return [
        tiles[:, top : top + height, left : left + width]
        for top, left in np.ndindex(2 * reach + 1, 2 * reach + 1)
        if (top, left) != (reach, reach)
    ]


def is_clumped(hits: Mask) -> Mask:
    """Which tiles hold far more touching hits than chance explains: strokes, spots or edges."""
    rarer = hits ^ (hits.mean(axis=(1, 2), keepdims=True) > 0.5)
    pairs = per_tile(rarer[:, 1:] & rarer[:, :-1]) + per_tile(rarer[..., 1:] & rarer[..., :-1])
    expected = 2 * per_tile(rarer) ** 2 / math.prod(hits.shape[1:])
    clumped: Mask = pairs > expected + 3 * np.sqrt(expected) + 1
    return clumped


def falls_at_random(hits: Mask) -> bool:
    """Whether hits fall as noise does: at one rate in most tiles, and blind to each other."""
    counts, area = per_tile(hits), math.prod(hits.shape[1:])
    loose = ~is_clumped(hits)
    if counts[loose].sum() < FEWEST_HITS:
        return False
    # A trimmed mean, as true black or white fills some tiles and the median is often zero.
    typical = np.median(counts[loose])
    rate = counts[loose & (counts <= typical + 3 * math.sqrt(typical) + 3)].mean()
    leeway = 3 * math.sqrt(rate * (1 - rate / area)) + 0.05 * min(rate, area - rate) + 1.5
    usual = loose & (np.abs(counts - rate) <= leeway)
    is_even = np.count_nonzero(counts[usual]) > 2 * np.count_nonzero(~usual)
    return bool(is_even and counts[usual].sum() >= FEWEST_HITS and is_white(hits[usual]))


def is_white(hits: Mask) -> bool:
    """Whether pairs of hits lie at every offset as often as chance has it.

    Strokes and spots have too many close pairs, dithering too few, and grids a favourite offset.
    """
    area = math.prod(hits.shape[1:])
    rarer = hits if hits.mean() <= 0.5 else ~hits
    counts = per_tile(rarer)
    power = (np.abs(np.fft.rfft2(rarer.astype(np.float32))) ** 2).sum(axis=0)
    pairs = np.fft.irfft2(power, hits.shape[1:]).ravel()[1:]
    expected = (counts * (counts - 1)).sum() / (area - 1)
    # At half a tile's offset each pair counts twice, hence so many standard deviations.
    leeway = 6 * math.sqrt(expected) + 0.1 * expected + 0.05 * counts.sum() + 2.5
    return bool(np.abs(pairs - expected).max() <= leeway)

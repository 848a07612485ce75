"""Tell a raw Bayer frame from an ordinary image."""

import numpy as np

from napari_impulse._algorithms.detect.statistics import least_step, upper_median
from napari_impulse._core.types import Array, Mask

#: A tile is small enough to be of one hue, and has 64 pixels of each of the mosaic's four sites.
_TILE = 16
_MOST_TILES_A_SIDE = 8
_LEAST_TILES = 4
#: With fewer differences than this, their median could pass the test for contrast by chance.
_LEAST_PAIRS = 16
#: The colours must differ by so many times what pixels of one colour do. That is about two
#: standard deviations of the noise: a fainter pattern misleads no method.
_CONTRAST = 2
#: The two greens may differ by this share of the contrast. Offsets of the odd rows alone, or of
#: the odd columns alone, make them differ by twice the contrast.
_GREEN_IMBALANCE = 0.2


def looks_like_mosaic(plane: Array) -> bool:
    """Whether a plane, with NaN for missing data, shows the pattern of a Bayer filter.

    In such a frame the two pixels on one diagonal of each 2×2 cell (the greens) agree, and at
    least one of the others differs from them by more than the noise and the detail explain.
    """
    tiles = _sample_tiles(plane)
    known = tiles[np.isfinite(tiles)]
    if len(tiles) < _LEAST_TILES or not known.size:
        return False
    # Salt, pepper, clipping and the two tones of a dithered picture tell nothing of colour.
    tiles[~((known.min() < tiles) & (tiles < known.max()))] = np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        patterned = _shows_pattern(tiles)
        if np.count_nonzero(patterned) < _LEAST_TILES - 1:
            return False
        # Busy and unlit tiles cannot show the pattern, so a third of all is enough. Of a small
        # subject on a dark ground, most of the lit tiles are.
        levels = _medians(tiles)
        lit = levels > np.nanmin(levels) / 2 + np.nanmax(levels) / 2
    share_of_lit = int((patterned & lit).sum()) / max(int(lit.sum()), _LEAST_TILES)
    return bool(patterned.mean() >= 1 / 3 or share_of_lit >= 3 / 4)


def _sample_tiles(plane: Array) -> Array:
    """Tiles on a grid over the plane, as floats. Each starts at an even row and column."""
    tops, lefts = (
        2 * np.linspace(0, (size - _TILE) // 2, min(size // _TILE, _MOST_TILES_A_SIDE), dtype=int)
        for size in plane.shape
    )
    steps = np.arange(_TILE)
    rows, columns = np.add.outer(tops, steps), np.add.outer(lefts, steps)
    tiles = plane[rows[:, None, :, None], columns[None, :, None, :]]
    return np.asarray(tiles.reshape(-1, _TILE, _TILE), np.float64)


def _shows_pattern(tiles: Array) -> Mask:
    """For each tile, whether it has two equal greens and another colour."""
    corner = tiles[:, ::2, ::2]
    right, below, diagonal = (
        _medians(tiles[:, row::2, column::2] - corner) for row, column in ((0, 1), (1, 0), (1, 1))
    )
    # Either diagonal may hold the greens. Each row is (green, green, other, other).
    zero = np.zeros(len(tiles))
    sites = np.array([[zero, diagonal, right, below], [right, below, zero, diagonal]])
    contrast = np.abs(sites[:, 2:] - sites[:, :2].mean(axis=1, keepdims=True)).max(axis=1)
    greens_agree = np.abs(sites[:, 0] - sites[:, 1]) < _GREEN_IMBALANCE * contrast
    contrast = np.where(greens_agree, contrast, 0).max(axis=0)
    variation = np.maximum(
        _medians(np.abs(tiles[:, 2:] - tiles[:, :-2])),
        _medians(np.abs(tiles[:, :, 2:] - tiles[:, :, :-2])),
    )
    # Ordered dithering alternates between adjacent grey levels, so one step is no contrast.
    step = least_step(np.sort(tiles.reshape(len(tiles), -1)))
    return np.asarray(contrast > _CONTRAST * np.maximum(variation, step))


def _medians(tiles: Array) -> Array:
    """Each tile's median without its NaN, or NaN if too few values are left."""
    values = tiles.reshape(len(tiles), -1)
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    return np.where(counts >= _LEAST_PAIRS, upper_median(values), np.nan)

"""Fill holes with a spline in tension, tile by tile and from coarse to fine."""

from functools import partial

import numpy as np

from napari_impulse._algorithms.fill.pyramid import enlarge, has_wide_holes, shrink
from napari_impulse._algorithms.fill.solver import FRAME, Solver
from napari_impulse._method import Context
from napari_impulse._tiles import Scale, Tile, framed, tiles_of
from napari_impulse._types import Array, Mask

#: A tile's arrays stay in the cache, and a good pixel's pull has died away across the halo.
_SIDE, _HALO = 256, 12
#: Below this share of holes, a tile costs more in Python than in the solver, so tiles are larger.
_SPARSE = 0.05
#: The share of the first residual at which more steps no longer change the PSNR.
_TOLERANCE = 2e-3
#: How often the coupling of the colours is estimated anew from the fill.
_COLOUR_ROUNDS = 3
#: Added to the colours' correlation, so that no mixture of them counts as perfectly smooth.
_COLOUR_FLOOR = 0.02
#: Tension against the growth of differences from one pixel apart to two. Noise does not grow, and
#: a taut membrane averages it best; smooth shading doubles, and a stiff plate follows it best.
_GROWTH, _LOG_TENSION = (1.1, 1.25, 1.4, 1.55), np.log((15, 1.5, 0.3, 0.08))
#: What suits photographs, for an image with too few pairs of good pixels to tell.
_USUAL_TENSION, _LEAST_PAIRS = 0.15, 200


def fill_spline(
    image: Array, holes: Mask, out: Array, context: Context, tension: float | None = None
) -> None:
    """Copy (channels, rows, columns) to `out` with the holes filled. No channel is all holes."""
    tension = tension or _choose_tension(image, holes)
    coarse = None
    if has_wide_holes(holes):
        # The solver spreads news by a pixel or two a step, and never beyond a tile.
        coarse, coarse_holes = shrink(image, holes, context.part(0, 0.05))
        fill_spline(coarse.copy(), coarse_holes, coarse, context.part(0.05, 0.25), 4 * tension)
        context = context.part(0.25, 1)
    fill = partial(_fill_tile, image, holes, out, coarse, tension)
    side = 2 * _SIDE if np.count_nonzero(holes) < _SPARSE * holes.size else _SIDE
    context.map(fill, tiles_of(image.shape, side, _HALO))


def _choose_tension(image: Array, holes: Mask) -> float:
    rows, columns = image.shape[1:]
    if columns < rows and columns < 16:
        return _choose_tension(image.swapaxes(1, 2), holes.swapaxes(1, 2))
    step = max(1, min(image.size >> 14, rows // 8))
    good = ~holes[:, ::step]
    values = np.where(good, image[:, ::step], 0) * np.float64(2.0**-40)  # sums cannot overflow
    differences = []
    for lag in (1, 2):
        pairs = good[..., lag:] & good[..., :-lag]
        count = np.count_nonzero(pairs)
        total = (np.abs(values[..., lag:] - values[..., :-lag]) * pairs).sum()
        if count < _LEAST_PAIRS or not total:
            return _USUAL_TENSION
        differences.append(total / count)
    return float(np.exp(np.interp(differences[1] / differences[0], _GROWTH, _LOG_TENSION)))


def _fill_tile(
    image: Array, holes: Mask, out: Array, coarse: Array | None, tension: float, tile: Tile
) -> None:
    out[tile.inner] = image[tile.inner]
    if not holes[tile.inner].any():
        return
    values, hidden = image[tile.outer], holes[tile.outer]
    unknown: Mask | None = hidden
    if coarse is not None:
        values, unknown = np.where(hidden, enlarge(coarse, tile.outer), values), None
    free, good = framed(hidden, FRAME), framed(~hidden, FRAME)
    field = np.zeros(free.shape, np.float32)
    inside = field[:, FRAME:-FRAME, FRAME:-FRAME]
    scales = [
        Scale.enter(values[c], None if unknown is None else unknown[c], inside[c])
        for c in range(len(values))
    ]
    if coarse is not None:
        _pin_rim(free, tile)
    solver = Solver(field, free)
    if coarse is None:
        solver.guess()
    solver.relax(tension, _TOLERANCE)
    for _ in range(_COLOUR_ROUNDS if len(image) == 3 else 0):
        solver.relax(tension, 0.05, _coupling(inside))
    solver.confine(good)
    for c, scale in enumerate(scales):
        scale.leave(inside[c][tile.core], holes[c][tile.inner], out[c][tile.inner])


def _pin_rim(free: Mask, tile: Tile) -> None:
    """Hold the coarse fill where the tile was cut from the plane, so that neighbours agree."""
    for axis, outer, inner in zip((1, 2), tile.outer[1:], tile.inner[1:], strict=True):
        lines = free.swapaxes(0, axis)
        if inner.start - outer.start == _HALO:
            lines[: 2 * FRAME] = False
        if outer.stop - inner.stop == _HALO:
            lines[-2 * FRAME :] = False


def _coupling(colours: Array) -> Array | None:
    """The inverse covariance of the channels' Laplacians: detail that they share is cheap."""
    rows = colours[:, 1:-1:2]
    around = colours[:, :-2:2, 1:-1] + colours[:, 2::2, 1:-1] + rows[..., :-2] + rows[..., 2:]
    laplacian = (around - 4 * rows[..., 1:-1]).reshape(3, -1)
    covariance = np.einsum("an,bn->ab", laplacian, laplacian).astype(np.float64)
    variances = covariance.diagonal()
    if not variances.any():
        return None
    floor = _COLOUR_FLOOR * (variances + 0.05 * variances.mean())
    inverse: Array = np.linalg.inv(covariance + np.diag(floor))
    inverse /= inverse.max()
    return inverse.astype(np.float32)

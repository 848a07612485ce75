"""Fill holes with a spline in tension, tile by tile and from coarse to fine."""

from functools import partial

import numpy as np

from napari_impulse._algorithms.fill.pyramid import enlarge, has_wide_holes, shrink
from napari_impulse._algorithms.fill.solver import FRAME, Solver
from napari_impulse._algorithms.fill.sparse import fill_sparse
from napari_impulse._algorithms.scale import Scale
from napari_impulse._core.method import Context
from napari_impulse._core.tiles import Tile, float_type, framed, tiles_of
from napari_impulse._core.types import Array, Mask

#: A tile's arrays stay in the cache, and a good pixel's influence dies away within the halo.
_SIDE, _HALO = 256, 12
#: Below this share of holes, it is quicker to visit the holes alone. A tile then costs more in
#: Python than in the solver, so tiles are larger.
_SPARSE = 0.05
#: The share of the first residual at which more steps no longer change the PSNR.
_TOLERANCE = 2e-3
#: How often the coupling of the colours is estimated anew from the fill.
_COLOUR_ROUNDS = 3
#: A round need not be exact, as the next one changes the coupling.
_COLOUR_TOLERANCE = 0.05
#: Added to the colours' correlation, so that no mixture of them counts as perfectly smooth.
_COLOUR_FLOOR = 0.02
#: The tension, as a function of how much more pixels differ two steps apart than one step apart.
#: For pure noise that ratio is 1, and a high tension averages the noise best. For smooth shading it
#: is 2, and a low tension follows the shading best.
_GROWTH, _LOG_TENSION = (1.1, 1.25, 1.4, 1.55), np.log((15, 1.5, 0.3, 0.08))
#: What suits photographs, for an image with too few pairs of good pixels to tell.
_USUAL_TENSION, _LEAST_PAIRS = 0.15, 200


def fill_spline(image: Array, holes: Mask, out: Array, context: Context) -> None:
    """Copy an image or a batch to `out` with the holes filled. No channel is all holes."""
    is_colour = len(image) == 3 and not context.batch
    by_image = (1, *image.shape) if is_colour else (len(image), 1, *image.shape[1:])
    tensions = _choose_tensions(image.reshape(by_image), holes.reshape(by_image))
    _fill(image, holes, out, tensions, context)


def _fill(image: Array, holes: Mask, out: Array, tensions: Array, context: Context) -> None:
    """Fill grey planes, with a tension for each, or three colours, with one for all."""
    by_image = holes.reshape(len(tensions), -1)
    is_sparse = np.array([np.count_nonzero(one) < _SPARSE * one.size for one in by_image])
    is_wide = np.asarray(has_wide_holes(holes).reshape(len(tensions), -1).any(axis=1))
    paths = 2 * is_wide + is_sparse
    if (paths != paths[0]).any():
        # Planes that take the same path go together, so each comes out as it would alone.
        for chosen in (paths == path for path in np.unique(paths)):
            filled = np.empty_like(image[chosen])
            _fill(image[chosen], holes[chosen], filled, tensions[chosen], context)
            out[chosen] = filled
        return
    tiles = tiles_of(image.shape, 2 * _SIDE if is_sparse[0] else _SIDE, _HALO)
    if is_wide[0]:
        # The solver spreads values by only a pixel or two a step, and never beyond a tile.
        # So a wide hole is first filled at half the size.
        coarse, coarse_holes = shrink(image, holes, context.part(0, 0.05))
        _fill(coarse.copy(), coarse_holes, coarse, 4 * tensions, context.part(0.05, 0.25))
        context.part(0.25, 1).map(partial(_fill_tile, image, holes, out, coarse, tensions), tiles)
    elif is_sparse[0] and len(tensions) == len(image):
        context.map(partial(fill_sparse, image, holes, out, tensions), tiles)
    else:
        context.map(partial(_fill_tile, image, holes, out, None, tensions), tiles)


def _choose_tensions(images: Array, holes: Mask) -> Array:
    """The tension for each of (images, channels, rows, columns), from some of its rows."""
    rows, columns = images.shape[2:]
    if columns < rows and columns < 16:
        return _choose_tensions(images.swapaxes(2, 3), holes.swapaxes(2, 3))
    step = max(1, min(images[0].size >> 14, rows // 8))
    good = ~holes[:, :, ::step]
    values = np.where(good, images[:, :, ::step], 0).astype(float_type(images.dtype), copy=False)
    values *= 2.0**-20  # so that the sums cannot overflow
    means, is_known = np.ones((2, len(images))), np.ones(len(images), bool)
    for lag in (1, 2):
        pairs = good[..., lag:] & good[..., :-lag]
        differences = values[..., lag:] - values[..., :-lag]
        np.abs(differences, out=differences)
        differences *= pairs
        totals = differences.reshape(len(images), -1).sum(axis=1)
        counts = np.array([np.count_nonzero(image) for image in pairs])
        is_known &= (counts >= _LEAST_PAIRS) & (totals > 0)
        means[lag - 1, is_known] = totals[is_known] / counts[is_known]
    growth = np.divide(means[1], means[0], out=np.ones(len(images)), where=is_known)
    return np.where(is_known, np.exp(np.interp(growth, _GROWTH, _LOG_TENSION)), _USUAL_TENSION)


def _fill_tile(
    image: Array, holes: Mask, out: Array, coarse: Array | None, tensions: Array, tile: Tile
) -> None:
    """Solve one tile, starting from the coarse fill if there is one."""
    out[tile.inner] = image[tile.inner]
    if not holes[tile.inner].any():
        return
    values, hidden = image[tile.outer], holes[tile.outer]
    free, good = framed(hidden, FRAME), framed(~hidden, FRAME)
    field = np.zeros(free.shape, np.float32)
    inside = field[:, FRAME:-FRAME, FRAME:-FRAME]
    if coarse is None:
        scale = Scale.fit(values, hidden, inside)
    else:
        scale = Scale.fit(np.where(hidden, enlarge(coarse, tile.outer), values), None, inside)
        _pin_rim(free, tile)
    by_image = len(tensions), -1, *field.shape[1:]
    solver = Solver(field.reshape(by_image), free.reshape(by_image))
    if coarse is None:
        solver.guess()
    solver.relax(tensions, _TOLERANCE)
    for _ in range(_COLOUR_ROUNDS if len(tensions) < len(image) else 0):
        solver.relax(tensions, _COLOUR_TOLERANCE, _coupling(inside))
    solver.confine(good)
    scale.to_pixels(inside[tile.core], holes[tile.inner], out[tile.inner])


def _pin_rim(free: Mask, tile: Tile) -> None:
    """Hold the coarse fill where the tile was cut from the plane, so that neighbours agree."""
    for axis, outer, inner in zip((1, 2), tile.outer[1:], tile.inner[1:], strict=True):
        lines = free.swapaxes(0, axis)
        if inner.start - outer.start == _HALO:
            lines[: 2 * FRAME] = False
        if outer.stop - inner.stop == _HALO:
            lines[-2 * FRAME :] = False


def _coupling(colours: Array) -> Array | None:
    """The inverse covariance of the channels' Laplacians.

    Weighted by it, detail that the channels share adds little to the energy, and so is kept.
    """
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
